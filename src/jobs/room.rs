//! Finding room in the memory budget for a claim, before its series are loaded.

use std::time::Duration;

use super::{kinds, leases::Lease};
use crate::{
    budget::{Budget, Share},
    store::{Claim, Materials, Result, Store},
};

/// What each worker may use without asking. Ordinary fits stay below it, and so never wait or make requests wait.
const ALLOWANCE: usize = 16 << 20;
/// Series of this many periods fit the allowance several times over, and are loaded at once.
const FREE_PERIODS: usize = 250_000;
/// How often a waiting claim looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(100);

/// The claim's materials, and the share to hold until its results are saved. `None` if it is no longer wanted.
pub async fn load(
    store: &Store,
    budget: &Budget,
    claim: &Claim,
    lease: &Lease<'_>,
) -> Result<Option<(Materials, Share)>> {
    let Some(materials) = store.materials(claim, FREE_PERIODS).await? else { return Ok(None) };
    let volume = if claim.is_summary() { store.job_volume(claim.job).await? } else { materials.volume };
    // A request that cannot be read fails its task, with the reason.
    let need = kinds::memory(claim, &materials.instructions, volume).unwrap_or(0);
    let share = tokio::select! {
        biased;
        share = reserve(budget, if need > ALLOWANCE { need } else { 0 }) => share,
        () = stopped(lease) => return Ok(None),
    };
    if materials.volume.periods <= FREE_PERIODS {
        return Ok(Some((materials, share)));
    }
    Ok(store.materials(claim, usize::MAX).await?.map(|materials| (materials, share)))
}

/// A job has been accepted, so it waits for longer than a request would.
async fn reserve(budget: &Budget, bytes: usize) -> Share {
    loop {
        let mut share = budget.share();
        if share.add(bytes).await.is_ok() {
            return share;
        }
    }
}

async fn stopped(lease: &Lease<'_>) {
    while !lease.is_stopped() {
        tokio::time::sleep(POLL).await;
    }
}
