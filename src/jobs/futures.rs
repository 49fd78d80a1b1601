//! The totals and paths of any fit. Those of a fit in a hierarchy are the reconciled ones.

use super::{Offload, Result, SavedHierarchy, SavedModel};
use crate::{
    budget::Share,
    forecast::future::{self, PathsRequest, SeriesPaths, Totals, TotalsRequest},
    store::{self, FitId, JobKind, JobState, Status, Store},
};

/// The hierarchy that reconciled this fit, and the fit's place in it.
pub(super) async fn hierarchy_of(store: &Store, fit: &FitId) -> Result<Option<(JobState, usize)>> {
    let Some(item) = fit.item else { return Ok(None) };
    let job = match store.job_state(&fit.job).await {
        Err(store::Error::NoJob(_)) => return Ok(None),
        job => job?,
    };
    let is_reconciled = job.kind == JobKind::Hierarchy && job.status == Status::Succeeded && item < job.total;
    Ok(is_reconciled.then_some((job, item as usize)))
}

pub async fn totals(
    store: &Store,
    offload: &Offload,
    fit: &FitId,
    request: TotalsRequest,
    memory: Share,
) -> Result<(Totals, Share)> {
    match hierarchy_of(store, fit).await? {
        Some((job, node)) => SavedHierarchy::open(store, job, memory).await?.totals(offload, Some(node), request).await,
        None => SavedModel::draw(store, offload, fit, memory, request, TotalsRequest::bytes, future::totals).await,
    }
}

pub async fn paths(
    store: &Store,
    offload: &Offload,
    fit: &FitId,
    request: PathsRequest,
    memory: Share,
) -> Result<(Vec<SeriesPaths>, Share)> {
    match hierarchy_of(store, fit).await? {
        Some((job, node)) => SavedHierarchy::open(store, job, memory).await?.paths(offload, node, request).await,
        None => SavedModel::draw(store, offload, fit, memory, request, PathsRequest::bytes, future::paths).await,
    }
}
