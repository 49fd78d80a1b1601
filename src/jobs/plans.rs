//! Saving plans and starting their runs, on request or when their inputs change.

use std::time::Duration;

use sha2::{Digest, Sha256};

use super::{Error, Plannable, Result, Terms, accept::load, kinds::Division, needs, offload::unbounded};
use crate::{
    budget::{Budget, Share},
    forecast::{self, BatchRequest, FitRequest, HierarchyRequest},
    store::{self, Failure, JobKind, NewPlan, NewRun, Plan, SeriesFilter, Store, Targets, Trigger},
};

/// How often to look for plans whose inputs have changed.
const POLL: Duration = Duration::from_millis(500);

/// Checks the request, whose JSON is `text`, against its series as they are now. Returns whether the plan is new.
pub async fn save_plan<W: Plannable>(
    store: &Store,
    id: String,
    (request, text): (W, String),
    on_change: bool,
    time_limit: Duration,
    mut memory: Share,
) -> Result<bool> {
    if !request.publishes() {
        return Err(forecast::Error::invalid("a plan is there to publish; leave publish out, or post a job").into());
    }
    let stored = load(store, &request, &mut memory).await?;
    let checking = unbounded(move || Ok((request.coverage(), request.divide(stored)?.targets, memory)));
    let (coverage, targets, _memory) = checking.await?;
    if let Targets::EachOf(SeriesFilter { ids: Some(ids), .. }) = &targets {
        let existing = store.existing_ids(&ids.iter().map(String::as_str).collect::<Vec<_>>()).await?;
        if let Some(id) = ids.iter().find(|id| !existing.contains(*id)) {
            return Err(Error::UnknownSeries(id.clone()));
        }
    }
    Ok(store.save_plan(NewPlan { id, kind: W::KIND, request: text, on_change, coverage, time_limit }).await?)
}

/// Returns the job's id, unless a change left nothing to do. A request that the series no longer allow makes a failed
/// job, so that there is something to tell of it.
pub async fn run_plan(
    store: &Store,
    plan: Plan,
    trigger: Trigger,
    terms: Terms,
    mut memory: Share,
) -> Result<Option<String>> {
    memory.add(needs::of_plan(plan.request_size)).await?;
    let text = store.plan_request(&plan.id).await?;
    let checked = match plan.kind {
        JobKind::Fit => check::<FitRequest>(store, &text, memory).await,
        JobKind::Batch => check::<BatchRequest>(store, &text, memory).await,
        JobKind::Hierarchy => check::<HierarchyRequest>(store, &text, memory).await,
        _ => Err(store::Error::damaged("plan").into()),
    };
    let refused = |code: &str, error: &Error| {
        (Division::nothing(), digest(error.to_string().as_bytes()), Some(Failure::new(code, error)), None)
    };
    let (division, digest, refusal, _memory) = match checked {
        Ok((division, digest, memory)) => (division, digest, None, Some(memory)),
        Err(error @ Error::Store(_)) => return Err(error),
        Err(error) => refused(error.code(), &error),
    };
    let job = terms.job(plan.kind, text, true, division);
    Ok(store.start_run(NewRun { plan, trigger, job, digest, refusal }).await?)
}

/// The tasks of a full run, and a digest of the request and of every series that was loaded for it.
async fn check<W: Plannable>(store: &Store, text: &str, mut memory: Share) -> Result<(Division, i64, Share)> {
    let request: W = memory.work(|| serde_json::from_str(text))?;
    let stored = load(store, &request, &mut memory).await?;
    unbounded(move || {
        let versions: Vec<[i64; 2]> = stored.iter().map(|series| [series.head.pk, series.head.data_version]).collect();
        let whole = serde_json::to_string(&request)?;
        let division = request.divide(stored)?;
        let shared = (W::KIND, division.instructions.as_ref().unwrap_or(&whole), &division.layout, versions);
        let digest = digest(&serde_json::to_vec(&shared)?);
        Ok((division, digest, memory))
    })
    .await
}

fn digest(bytes: &[u8]) -> i64 {
    let hash: [u8; 32] = Sha256::digest(bytes).into();
    i64::from_le_bytes(std::array::from_fn(|index| hash[index]))
}

/// Runs for ever. Any number of processes may do this at once.
pub async fn run_plans_on_change(store: Store, budget: Budget) {
    let mut was_failing = false;
    loop {
        tokio::time::sleep(POLL).await;
        let due = store.due_plans().await;
        if let (Err(error), false) = (&due, was_failing) {
            tracing::warn!(%error, "the plans that are due cannot be read; they wait until they can");
        }
        was_failing = due.is_err();
        for id in due.unwrap_or_default() {
            match run_on_change(&store, &id, budget.share()).await {
                Ok(Some(job_id)) => tracing::info!(plan = id, job_id, "a plan's inputs changed, and it runs"),
                Ok(None) | Err(Error::Store(store::Error::NoPlan(_))) => {}
                Err(error) => tracing::warn!(plan = id, %error, "a plan's run could not be started this time"),
            }
        }
    }
}

async fn run_on_change(store: &Store, id: &str, memory: Share) -> Result<Option<String>> {
    let plan = store.plan(id).await?;
    // A plan has one such run at a time, so a full queue need not keep it out.
    let terms = Terms { idempotency_key: None, time_limit: plan.time_limit, max_queue: i64::MAX };
    run_plan(store, plan, Trigger::Change, terms, memory).await
}
