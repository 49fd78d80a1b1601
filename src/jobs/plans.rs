//! Saving plans and starting their runs, on request or when their inputs change.

use std::time::Duration;

use sha2::{Digest, Sha256};

use super::{Error, Plannable, Result, Terms, accept::load, isolate, kinds::Division, needs};
use crate::{
    budget::{Budget, Share},
    forecast::{self, BatchRequest, FitRequest, HierarchyRequest},
    store::{
        self, Dependencies, Failure, JobKind, NewJob, NewPlan, NewRun, Plan, SeriesFilter, Start, Store, Targets,
        Trigger,
    },
};

/// How often to look for plans whose inputs have changed.
const POLL: Duration = Duration::from_millis(500);

/// How often a run is prepared again because its plan was saved meanwhile.
const TRIES: usize = 8;

/// What a plan has besides its request.
pub struct PlanSettings {
    pub on_change: bool,
    pub scenario: Option<String>,
}

/// Checks the request, whose JSON is `text`, against its series as they are now. Returns whether the plan is new.
pub async fn save_plan<W: Plannable>(
    store: &Store,
    id: String,
    (request, text): (W, String),
    PlanSettings { on_change, scenario }: PlanSettings,
    time_limit: Duration,
    mut memory: Share,
) -> Result<bool> {
    if !request.publishes() {
        return Err(forecast::Error::invalid("a plan is there to publish; leave publish out, or post a job").into());
    }
    let coverage = memory.work(|| request.coverage());
    let Examined { dependencies, division } = match examine(store, request, scenario, &mut memory).await {
        Err(Error::Store(absent @ store::Error::NoScenario(_))) => {
            return Err(forecast::Error::new("scenario_not_found", absent.to_string()).into());
        }
        examined => examined?,
    };
    let targets = division?.targets;
    if let Targets::EachOf(SeriesFilter { ids: Some(ids), .. }) = &targets {
        let existing = store.existing_ids(&ids.iter().map(String::as_str).collect::<Vec<_>>()).await?;
        if let Some(id) = ids.iter().find(|id| !existing.contains(*id)) {
            return Err(Error::UnknownSeries(id.clone()));
        }
    }
    let plan = NewPlan { id, kind: W::KIND, request: text, on_change, coverage, dependencies, time_limit };
    Ok(store.save_plan(plan).await?)
}

/// Returns the job's id, unless a change left nothing to do. A request that the series no longer allow makes a failed
/// job, so that there is something to tell of it.
pub async fn run_plan(
    store: &Store,
    id: &str,
    trigger: Trigger,
    terms: Terms,
    budget: &Budget,
) -> Result<Option<String>> {
    for _ in 0..TRIES {
        let mut memory = budget.share();
        let plan = store.plan(id).await?;
        let saved_at = plan.updated_at;
        let run = match prepare(store, plan, trigger, terms.clone(), &mut memory).await {
            // The request that was read may be that of a plan of another kind, which has just replaced this one.
            Err(_) if store.plan(id).await?.updated_at != saved_at => continue,
            run => run?,
        };
        match store.start_run(run).await? {
            Start::Job(id) => return Ok(Some(id)),
            Start::Needless => return Ok(None),
            Start::Replaced => {}
        }
    }
    Err(store::Error::Contended.into())
}

async fn prepare(store: &Store, plan: Plan, trigger: Trigger, terms: Terms, memory: &mut Share) -> Result<NewRun> {
    memory.add(needs::of_plan(plan.request_size)).await?;
    let text = store.plan_request(&plan.id).await?;
    let examined = match plan.kind {
        JobKind::Fit => examine_text::<FitRequest>(store, &text, &plan, memory).await,
        JobKind::Batch => examine_text::<BatchRequest>(store, &text, &plan, memory).await,
        JobKind::Hierarchy => examine_text::<HierarchyRequest>(store, &text, &plan, memory).await,
        _ => Err(store::Error::damaged("plan").into()),
    };
    let Examined { dependencies, division } = examined?;
    let (division, refusal) = match division {
        Ok(division) => (division, None),
        Err(error) => (Division::nothing(), Some(Failure::new(error.code(), error))),
    };
    let is_read_by_workers = division.instructions.is_none() && refusal.is_none();
    let shared = (!is_read_by_workers).then(|| memory.work(|| digest(text.as_bytes())));
    let job = NewJob { shared, ..terms.job(plan.kind, text, true, division) };
    Ok(NewRun { plan, trigger, job, dependencies, refusal })
}

/// A plan's request, held against its series as they are now.
struct Examined {
    dependencies: Dependencies,
    /// The tasks of a full run, or why there can be none.
    division: Result<Division>,
}

async fn examine_text<W: Plannable>(store: &Store, text: &str, plan: &Plan, memory: &mut Share) -> Result<Examined> {
    examine::<W>(store, memory.work(|| serde_json::from_str(text))?, plan.scenario.clone(), memory).await
}

/// This is the one place that says what a plan's forecasts share: its request, but for a batch's choice of series,
/// every series that is loaded to check it, and its scenario.
async fn examine<W: Plannable>(
    store: &Store,
    request: W,
    scenario: Option<String>,
    memory: &mut Share,
) -> Result<Examined> {
    let scenario = match scenario {
        Some(id) => {
            memory.add(2 * store.scenario_head(&id).await?.size).await?;
            let text = store.scenario_text(&id).await?;
            Some((id, text))
        }
        None => None,
    };
    let ids = memory.work(|| [request.required_ids(), request.optional_ids()].concat());
    // Before the values, so that a write in between shows as a change.
    let versions = store.data_versions(&ids).await?;
    let whole = memory.work(|| serde_json::to_string(&request))?;
    let division = match load(store, &request, memory).await {
        Ok(stored) => tokio::task::block_in_place(|| isolate(|| request.divide(stored))),
        Err(error) => Err(error),
    };
    let mut shared = match division {
        Err(error @ Error::Store(_)) => return Err(error),
        Err(ref refusal) => refusal.to_string().into_bytes(),
        Ok(Division { ref instructions, ref layout, .. }) => {
            serde_json::to_vec(&(W::KIND, instructions.as_ref().unwrap_or(&whole), layout, &versions))?
        }
    };
    shared.extend(scenario.iter().flat_map(|(_, text)| text.digest.to_le_bytes()));
    let digest = memory.work(|| digest(&shared));
    Ok(Examined { dependencies: Dependencies { ids, versions, scenario, digest }, division })
}

pub(super) fn digest(bytes: &[u8]) -> i64 {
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
            match run_on_change(&store, &id, &budget).await {
                Ok(Some(job_id)) => tracing::info!(plan = id, job_id, "a plan's inputs changed, and it runs"),
                Ok(None) | Err(Error::Store(store::Error::NoPlan(_))) => {}
                Err(error) => tracing::warn!(plan = id, %error, "a plan's run could not be started this time"),
            }
        }
    }
}

async fn run_on_change(store: &Store, id: &str, budget: &Budget) -> Result<Option<String>> {
    let plan = store.plan(id).await?;
    // A plan has one such run at a time, so a full queue need not keep it out.
    let terms = Terms { idempotency_key: None, time_limit: plan.time_limit, max_queue: i64::MAX };
    run_plan(store, id, Trigger::Change, terms, budget).await
}
