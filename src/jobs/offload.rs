//! Calculations that a request waits for, kept off the async threads.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::sync::Semaphore;

use super::{Error, Result, isolate};
use crate::forecast::Control;

/// Runs a few calculations at a time, each under a deadline.
#[derive(Clone)]
pub struct Offload {
    permits: Arc<Semaphore>,
    /// For work that takes seconds, which so holds up none that is quick.
    slow_permits: Arc<Semaphore>,
    time_limit: Duration,
}

struct CancelOnDrop(Control);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Offload {
    pub fn new(at_once: usize, time_limit: Duration) -> Self {
        let [permits, slow_permits] = [at_once, at_once.div_ceil(2)].map(|count| Arc::new(Semaphore::new(count)));
        Self { permits, slow_permits, time_limit }
    }

    pub fn lane(&self, is_slow: bool) -> Self {
        Self { permits: if is_slow { &self.slow_permits } else { &self.permits }.clone(), ..self.clone() }
    }

    /// The work is cancelled when the future is dropped, as it is when the client hangs up.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce(&Control) -> Result<T> + Send + 'static) -> Result<T> {
        let permit = self.permits.clone().acquire_owned().await;
        let control = Control::with_deadline(Instant::now() + self.time_limit);
        let _guard = CancelOnDrop(control.clone());
        unbounded(move || {
            let _permit = permit;
            work(&control)
        })
        .await
    }
}

/// For quick work, which should not wait behind slow work.
pub async fn unbounded<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(|| isolate(work)).await.map_err(|error| Error::Panic(error.to_string()))?
}
