//! Checking a request against the data, and queueing it with the versions that were checked.

use std::time::Duration;

use super::{
    Error, Result,
    kinds::{Division, Work},
    needs,
    offload::unbounded,
};
use crate::{
    budget::Share,
    models::check_range,
    store::{self, Charge, JobKind, NewJob, Store, StoredSeries},
};

/// The most periods, from first to last, in all the series that one request reads. They are loaded whole before the
/// request's own limits can be checked, and take up to twice their 320 MB on the way.
const MOST_PERIODS: usize = 40_000_000;
/// So few series cannot pass that limit, since each has at most 100,000 periods.
const FEW_SERIES: usize = MOST_PERIODS / 100_000;

/// What comes with a request, apart from its body.
#[derive(Clone)]
pub struct Terms {
    pub idempotency_key: Option<String>,
    pub time_limit: Duration,
    pub max_queue: i64,
}

impl Terms {
    pub(super) fn job(self, kind: JobKind, request: String, publish: bool, division: Division) -> NewJob {
        let Self { idempotency_key, time_limit, max_queue } = self;
        let Division { targets, pins, instructions, layout } = division;
        NewJob {
            kind,
            request,
            shared: None,
            instructions,
            layout,
            publish,
            pins,
            targets,
            idempotency_key,
            time_limit,
            max_queue,
        }
    }
}

/// Queues the request, whose JSON is `body`, and returns the job's id. `memory` covers the two.
pub async fn accept<W: Work>(
    store: &Store,
    request: W,
    body: String,
    terms: Terms,
    mut memory: Share,
) -> Result<String> {
    // A repeat must give the same job even if its series have since changed or gone.
    if let Some(key) = &terms.idempotency_key
        && let Some(id) = store.repeated_job(key, W::KIND, &body).await?
    {
        return Ok(id);
    }
    let stored = load(store, &request, &mut memory).await?;
    let publish = request.publishes();
    let (division, _memory) = unbounded(move || Ok((request.divide(stored)?, memory))).await?;
    store.submit(terms.job(W::KIND, body, publish, division)).await.map_err(named_in_body)
}

/// The series that the request is checked against.
pub(super) async fn load<W: Work>(store: &Store, request: &W, memory: &mut Share) -> Result<Vec<StoredSeries>> {
    let (required, optional) = memory.work(|| (request.required_ids(), request.optional_ids()));
    if required.len() + optional.len() > W::MOST_SERIES {
        return Ok(Vec::new());
    }
    let ids = [&required[..], &optional].concat();
    if ids.len() > FEW_SERIES {
        let periods = store.volume_of(&ids).await?.periods;
        check_range("the periods, first to last, of all the series that it reads", periods, 0, MOST_PERIODS)?;
    }
    let charge = Charge { memory, bytes_a_period: needs::OF_A_PERIOD_TO_CHECK };
    let stored = store.found_series(&ids, charge).await?;
    match required.into_iter().find(|id| stored.binary_search_by(|series| series.head.id.cmp(id)).is_err()) {
        Some(id) => Err(Error::UnknownSeries(id)),
        None => Ok(stored),
    }
}

pub fn named_in_body(error: store::Error) -> Error {
    if let store::Error::NoSeries(id) = error { Error::UnknownSeries(id) } else { error.into() }
}
