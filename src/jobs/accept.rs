//! Checking a request against the data, and queueing it with the versions that were checked.

use std::{collections::BTreeMap, time::Duration};

use serde_json::{Value, value::RawValue};

use super::{Error, Result, needs, offload::unbounded};
use crate::{
    budget::Share,
    forecast::{AnalysisRequest, BacktestRequest, BatchRequest, FitRequest, Inputs},
    store::{self, Charge, JobKind, NewJob, Pin, SeriesFilter, Store, Targets, inputs_of},
};

/// More than any valid request reads.
const MOST_SERIES_LOADED: usize = 1000;

pub enum Submission {
    Fit(FitRequest),
    Analysis(AnalysisRequest),
    Backtest(BacktestRequest),
    Batch(BatchRequest),
}

/// What comes with a request, apart from its body.
pub struct Terms {
    pub idempotency_key: Option<String>,
    pub time_limit: Duration,
    pub max_queue: i64,
}

impl Submission {
    fn kind(&self) -> JobKind {
        match self {
            Self::Fit(_) => JobKind::Fit,
            Self::Analysis(_) => JobKind::Analysis,
            Self::Backtest(_) => JobKind::Backtest,
            Self::Batch(_) => JobKind::Batch,
        }
    }

    /// The series that every task reads.
    fn series_ids(&self) -> Vec<String> {
        match self {
            Self::Fit(request) => request.series_ids(),
            Self::Analysis(request) => request.series_ids(),
            Self::Backtest(request) => request.series_ids(),
            Self::Batch(request) => request.regressor_ids(),
        }
    }

    fn check(self, inputs: &Inputs) -> Result<Targets> {
        match self {
            Self::Fit(request) => request.check(inputs)?,
            Self::Analysis(request) => request.check(inputs)?,
            Self::Backtest(request) => {
                request.check(inputs)?;
                return Ok(Targets::Tasks(request.task_count(inputs)? as i64));
            }
            Self::Batch(request) => {
                request.check()?;
                if let Some(select) = request.select {
                    let filter =
                        SeriesFilter { prefix: select.prefix, kind: select.kind, tag: select.tag, search: None };
                    return Ok(Targets::Selected(filter));
                }
                let mut ids = request.series.unwrap_or_default();
                ids.sort_unstable();
                ids.dedup();
                ids.shrink_to_fit();
                return Ok(Targets::Listed(ids));
            }
        }
        Ok(Targets::Tasks(1))
    }
}

/// Queues the request, whose JSON is `body`, and returns the job's id. `memory` covers the two.
pub async fn accept(
    store: &Store,
    submission: Submission,
    body: String,
    terms: Terms,
    mut memory: Share,
) -> Result<String> {
    let kind = submission.kind();
    // A repeat must give the same job even if its series have since changed or gone.
    if let Some(key) = &terms.idempotency_key
        && let Some(id) = store.repeated_job(key, kind, &body).await?
    {
        return Ok(id);
    }
    let ids = memory.work(|| submission.series_ids());
    // The check refuses a request for so many by its own limits, and needs no data to do so.
    let ids = if ids.len() > MOST_SERIES_LOADED { &[][..] } else { &ids };
    let charge = Charge { memory: &mut memory, bytes_a_period: needs::OF_A_PERIOD_TO_CHECK };
    let stored = store.current_series(ids, charge).await.map_err(named_in_body)?;
    let (job, _memory) = unbounded(move || {
        let plan = (kind == JobKind::Batch).then(|| without_series(&body)).transpose()?;
        let forecast_ids = if let Submission::Fit(request) = &submission { request.series.ids() } else { &[] };
        let pin = |series: &store::StoredSeries| {
            let store::Head { id, pk, version, .. } = &series.head;
            Pin { id: id.clone(), series: *pk, version: *version, target: forecast_ids.contains(id) }
        };
        let pins = stored.iter().map(pin).collect();
        let targets = submission.check(&inputs_of(stored))?;
        let Terms { idempotency_key, time_limit, max_queue } = terms;
        Ok((NewJob { kind, request: body, plan, pins, targets, idempotency_key, time_limit, max_queue }, memory))
    })
    .await?;
    store.submit(job).await.map_err(named_in_body)
}

/// A batch's request without its list of series, which is not parsed again.
fn without_series(body: &str) -> Result<String> {
    let mut fields: BTreeMap<String, &RawValue> = serde_json::from_str(body)?;
    fields.remove("series");
    let mut plan = BTreeMap::new();
    for (name, text) in fields {
        // Parsed, so that no padding is kept.
        plan.insert(name, serde_json::from_str::<Value>(text.get())?);
    }
    Ok(serde_json::to_string(&plan)?)
}

pub fn named_in_body(error: store::Error) -> Error {
    if let store::Error::NoSeries(id) = error { Error::UnknownSeries(id) } else { error.into() }
}
