//! Hints that save waiting for the next poll. The database holds the truth, so a lost hint costs only time.

use tokio::sync::{Notify, broadcast};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    /// Tasks are waiting in the queue.
    Work,
    /// The job with this key has finished, or was cancelled or deleted.
    Ended(i64),
}

pub struct Signals {
    work: Notify,
    ended: broadcast::Sender<i64>,
}

impl Default for Signals {
    fn default() -> Self {
        Self { work: Notify::new(), ended: broadcast::channel(1024).0 }
    }
}

impl Signals {
    pub(super) fn send(&self, signal: Signal) {
        match signal {
            Signal::Work => self.wake_worker(),
            Signal::Ended(job) => drop(self.ended.send(job)),
        }
    }

    /// Wakes one idle worker, or else the next to become idle.
    pub fn wake_worker(&self) {
        self.work.notify_one();
    }

    pub async fn work(&self) {
        self.work.notified().await;
    }

    /// The keys of jobs that end from now on.
    pub fn ended(&self) -> broadcast::Receiver<i64> {
        self.ended.subscribe()
    }
}
