//! The claims that this process is working on: keeping their leases alive, and stopping those no longer wanted.

use std::{
    collections::HashMap,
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
        let (mut renewed, mut healthy) = (None::<Instant>, true);
        loop {
            let due = renewed.is_none_or(|renewed| renewed.elapsed() >= lease / 5);
            match self.check(store, due.then_some(lease)).await {
                Ok(()) if due => (renewed, healthy) = (Some(Instant::now()), true),
                Err(error) if std::mem::take(&mut healthy) => tracing::warn!(%error, "the queue cannot be reached"),
                _ => {}
            }
            store.signals().wake_worker();
            tokio::time::sleep(POLL.min(lease / 5)).await;
        }
    }

    async fn check(&self, store: &Store, renew_for: Option<Duration>) -> Result<()> {
        let tokens: Vec<String> = self.held().keys().cloned().collect();
        if !tokens.is_empty() {
            let live = store.live_tokens(&tokens).await?;
            self.stop(|token, _| tokens.contains(token) && !live.contains(token));
        }
        match renew_for {
            Some(lease) => store.renew_and_recover(&tokens, lease).await,
            None => Ok(()),
        }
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
