//! The claims that this process is working on: keeping their leases alive, and stopping those no longer wanted.

use std::{
    collections::HashMap,
    ops::Range,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::{
    forecast::Control,
    store::{Claim, Result, Store},
};

/// How often to look for cancelled jobs and waiting work when no signal comes.
const POLL: Duration = Duration::from_millis(400);

#[derive(Default)]
pub struct Leases {
    held: Mutex<HashMap<String, Held>>,
}

struct Held {
    job: i64,
    control: Control,
    stopped: bool,
}

/// Stands for one claim among the [`Leases`] until dropped.
pub struct Lease<'a> {
    leases: &'a Leases,
    token: String,
}

impl Leases {
    fn held(&self) -> MutexGuard<'_, HashMap<String, Held>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn hold(&self, claim: &Claim) -> Lease<'_> {
        self.held().insert(claim.token.clone(), Held { job: claim.job, control: Control::default(), stopped: false });
        Lease { leases: self, token: claim.token.clone() }
    }

    /// Interrupts the claims that `which` picks by token and job.
    pub fn stop(&self, which: impl Fn(&String, i64) -> bool) {
        for (_, held) in self.held().iter_mut().filter(|(token, held)| which(token, held.job)) {
            held.stopped = true;
            held.control.cancel();
        }
    }

    /// Stops a job's claims as soon as it is known to have ended.
    pub async fn follow_signals(&self, store: &Store) {
        let mut ended = store.signals().ended();
        loop {
            if let Ok(ended) = ended.recv().await {
                self.stop(|_, job| job == ended);
            }
        }
    }

    /// Polls in place of signals that were missed, renews our leases and recovers others' expired ones.
    pub async fn tend(&self, store: &Store, lease: Duration) {
        let mut renewals = Renewals::new(lease, Instant::now());
        let mut healthy = true;
        loop {
            match self.check(store, &mut renewals).await {
                Ok(()) => healthy = true,
                Err(error) if std::mem::take(&mut healthy) => tracing::warn!(%error, "the queue cannot be reached"),
                Err(_) => {}
            }
            store.signals().wake_worker();
            tokio::time::sleep(POLL.min(lease / 5)).await;
        }
    }

    async fn check(&self, store: &Store, renewals: &mut Renewals) -> Result<()> {
        let tokens: Vec<String> = self.held().keys().cloned().collect();
        if !tokens.is_empty() {
            let live = store.live_tokens(&tokens).await?;
            self.stop(|token, _| tokens.contains(token) && !live.contains(token));
        }
        if renewals.is_due(Instant::now()) {
            store.renew_and_recover(&tokens, renewals.lease, renewals.time_to_recover()).await?;
            renewals.record(Instant::now());
        }
        Ok(())
    }
}

/// When to renew, and when an expired lease means a lost worker.
///
/// While one long write holds SQLite, or the database is away, nobody can renew. So a process whose own renewal was
/// held up recovers nothing until the others have had time to renew too.
struct Renewals {
    lease: Duration,
    last: Option<Instant>,
    recover_from: Instant,
}

impl Renewals {
    fn new(lease: Duration, now: Instant) -> Self {
        Self { lease, last: None, recover_from: now }
    }

    fn is_due(&self, now: Instant) -> bool {
        self.last.is_none_or(|last| now - last >= self.lease / 5)
    }

    /// Ends when the next renewal would count as held up.
    fn time_to_recover(&self) -> Range<Instant> {
        self.recover_from..self.last.unwrap_or(self.recover_from) + self.lease / 2
    }

    fn record(&mut self, now: Instant) {
        if now >= self.time_to_recover().end {
            self.recover_from = now + self.lease / 2;
        }
        self.last = Some(now);
    }
}

impl Lease<'_> {
    /// The control for the claim's next task, or `None` once the claim has been stopped.
    pub fn next_task(&self, time_limit: Duration) -> Option<Control> {
        let mut held = self.leases.held();
        let held = held.get_mut(&self.token).filter(|held| !held.stopped)?;
        held.control = Control::with_deadline(Instant::now() + time_limit);
        Some(held.control.clone())
    }

    pub fn is_stopped(&self) -> bool {
        self.leases.held().get(&self.token).is_none_or(|held| held.stopped)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.leases.held().remove(&self.token);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_hold_up_nothing_is_recovered_for_half_a_lease() {
        let start = Instant::now();
        let mut renewals = Renewals::new(Duration::from_secs(10), start);
        let recovers = [0, 2, 4, 30, 32, 34, 36, 38].map(|second| {
            let now = start + Duration::from_secs(second);
            let recovers = renewals.time_to_recover().contains(&now);
            renewals.record(now);
            recovers
        });
        assert_eq!(recovers, [true, true, true, false, false, false, true, true]);
    }
}
