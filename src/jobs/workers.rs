//! The pool of threads that claim tasks, run them and save the results.

use std::{
    sync::{Arc, LazyLock, Mutex},
    thread::JoinHandle,
    time::Duration,
};

use tokio::{runtime::Handle, sync::watch};

use super::{
    kinds,
    leases::{Lease, Leases},
    metrics::METRICS,
    room,
    run::{self, Calculate},
};
use crate::{
    budget::{Budget, Share},
    store::{self, Claim, Report, Store},
};

const STACK_SIZE: usize = 8 << 20;
const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// How long interrupted tasks get to notice, and to go back in the queue.
const TIME_TO_REQUEUE: Duration = Duration::from_secs(3);

pub struct Workers {
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
    supervisor: tokio::task::JoinHandle<()>,
}

struct Shared {
    store: Store,
    budget: Budget,
    runtime: Handle,
    lease: Duration,
    leases: Leases,
    calculate: Calculate,
    stopping: watch::Sender<bool>,
    /// Tasks on their last try run one at a time, so that one which kills the process does not take another with it.
    last_try: Mutex<()>,
}

impl Workers {
    /// Starts `count` threads. A worker that is silent for `lease` loses its tasks to another.
    pub fn start(store: Store, budget: Budget, count: usize, lease: Duration) -> std::io::Result<Self> {
        Self::start_with(store, budget, count, lease, kinds::calculate)
    }

    fn start_with(
        store: Store,
        budget: Budget,
        count: usize,
        lease: Duration,
        calculate: Calculate,
    ) -> std::io::Result<Self> {
        LazyLock::force(&METRICS);
        let runtime = Handle::current();
        let leases = Leases::default();
        let stopping = watch::Sender::new(false);
        let shared =
            Arc::new(Shared { store, budget, runtime, lease, leases, calculate, stopping, last_try: Mutex::new(()) });
        let spawn = |number| {
            let shared = shared.clone();
            std::thread::Builder::new()
                .name(format!("worker-{number}"))
                .stack_size(STACK_SIZE)
                .spawn(move || shared.work())
        };
        let threads = (0..count).map(spawn).collect::<std::io::Result<_>>()?;
        let supervised = shared.clone();
        let supervisor = tokio::spawn(async move {
            let Shared { store, leases, lease, .. } = &*supervised;
            tokio::join!(leases.follow_signals(store), leases.tend(store, *lease));
        });
        Ok(Self { shared, threads, supervisor })
    }

    /// The memory that they share with requests.
    pub fn budget(&self) -> Budget {
        self.shared.budget.clone()
    }

    /// How many workers there are, or `None` if any part of the pool has stopped.
    pub fn running(&self) -> Option<usize> {
        let whole = !self.supervisor.is_finished() && !self.threads.iter().any(JoinHandle::is_finished);
        whole.then_some(self.threads.len())
    }

    /// Takes no more tasks. Those that do not finish within `grace` go back in the queue, without losing a try.
    pub async fn stop(&self, grace: Duration) {
        self.shared.stopping.send_replace(true);
        let all_done = |interrupt: bool| async move {
            while !self.threads.iter().all(JoinHandle::is_finished) {
                self.shared.leases.stop(|_, _| interrupt);
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        let _ = tokio::time::timeout(grace, all_done(false)).await;
        if tokio::time::timeout(TIME_TO_REQUEUE, all_done(true)).await.is_err() {
            tracing::warn!("some tasks did not stop in time; they will run again when their leases end");
        }
        self.supervisor.abort();
    }
}

impl Shared {
    fn work(&self) {
        let mut stopping = self.stopping.subscribe();
        while !*stopping.borrow() {
            let last_try = self.last_try.try_lock().ok();
            match self.runtime.block_on(self.store.claim(self.lease, last_try.is_some())) {
                Ok(Some(claim)) => {
                    let _last_try = last_try.filter(|_| claim.is_last_try);
                    // There may be more, and each signal wakes only one worker.
                    self.store.signals().wake_worker();
                    self.work_on(&claim);
                    continue;
                }
                Ok(None) => {}
                Err(error) if error.is_transient() => tracing::debug!(%error, "no task can be claimed"),
                Err(error) => tracing::error!(%error, "no task can be claimed"),
            }
            drop(last_try);
            self.runtime.block_on(async {
                tokio::select! {
                    () = self.store.signals().work() => {}
                    _ = stopping.changed() => {}
                }
            });
        }
    }

    fn work_on(&self, claim: &Claim) {
        let _span = tracing::info_span!("job", job_id = %claim.job_id, kind = ?claim.kind).entered();
        let lease = self.leases.hold(claim);
        tracing::debug!(tasks = ?claim.tasks, "claimed");
        let report = self.insist(&lease, || self.run(claim, &lease));
        let saved = report.and_then(|(report, _memory)| {
            let report = Arc::new(report);
            let status =
                self.insist(&lease, || self.runtime.block_on(self.store.finish(claim.token.clone(), report.clone())))?;
            METRICS.record(claim, &report, status);
            Ok(status.map(|status| (status, report)))
        });
        match saved {
            Ok(Some((status, report))) => {
                let seconds = (claim.spent + report.spent).as_secs_f64();
                let code = report
                    .outputs
                    .last()
                    .and_then(|output| output.failure())
                    .filter(|_| status == store::Status::Failed);
                tracing::info!(?status, seconds, code = code.map(|failure| &failure.code), "job finished");
            }
            Ok(None) => {}
            Err(error) => tracing::error!(%error, "tasks were dropped, and will run again when their lease ends"),
        }
    }

    fn run(&self, claim: &Claim, lease: &Lease) -> store::Result<(Report, Share)> {
        let Some((materials, memory)) = self.runtime.block_on(room::load(&self.store, &self.budget, claim, lease))?
        else {
            return Ok((Report::default(), self.budget.share()));
        };
        Ok((run::run(&self.runtime, &self.store, claim, materials, lease, self.calculate)?, memory))
    }

    /// Tries again while the database is away or its disk is full, so that finished work is not thrown away.
    fn insist<T>(&self, lease: &Lease, mut attempt: impl FnMut() -> store::Result<T>) -> store::Result<T> {
        loop {
            match attempt() {
                Err(error) if error.is_transient() && !lease.is_stopped() => std::thread::sleep(RETRY_PAUSE),
                outcome => return outcome,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;
    use crate::{
        forecast::FitRequest,
        jobs::{Terms, accept, wait},
        store::{Status, tests::stocked_store},
    };

    #[tokio::test(flavor = "multi_thread")]
    async fn a_panic_fails_only_its_own_job() {
        static PANICKED: AtomicBool = AtomicBool::new(false);
        let (store, _folder) = stocked_store().await;
        let panic_once: Calculate = |task, packer| {
            assert!(PANICKED.swap(true, Ordering::Relaxed), "the first task panics");
            kinds::calculate(task, packer)
        };
        let workers =
            Workers::start_with(store.clone(), Budget::new(64 << 20), 1, Duration::from_secs(60), panic_once).unwrap();

        let mut outcomes = Vec::new();
        for _ in 0..2 {
            let body = r#"{"series": "s00", "model": {"type": "naive"}}"#;
            let terms = Terms { idempotency_key: None, time_limit: Duration::from_secs(60), max_queue: 10 };
            let fit: FitRequest = serde_json::from_str(body).unwrap();
            let id = accept(&store, fit, body.into(), terms, Budget::new(64 << 20).share()).await.unwrap();
            wait(&store, &id).await.unwrap();
            let job = store.job_state(&id).await.unwrap();
            outcomes.push((job.status, job.error.map(|error| error.code)));
        }

        assert_eq!(outcomes, [(Status::Failed, Some("internal_error".into())), (Status::Succeeded, None)]);
        assert_eq!(workers.running(), Some(1));
        workers.stop(Duration::ZERO).await;
    }
}
