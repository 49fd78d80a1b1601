//! Sharing an async thread during a long loop.

use std::time::{Duration, Instant};

const LONGEST_TURN: Duration = Duration::from_millis(5);

pub struct Turn(Instant);

impl Turn {
    pub fn begin() -> Self {
        Self(Instant::now())
    }

    /// Lets other tasks run, if this one has had the thread for long.
    pub async fn pass_if_over(&mut self) {
        if self.0.elapsed() > LONGEST_TURN {
            tokio::task::yield_now().await;
            self.0 = Instant::now();
        }
    }
}
