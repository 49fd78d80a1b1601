//! The rule for slow clients, both when they send and when they read.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::time::{Instant, Sleep, sleep};

/// The slowest transfer that can go on for ever, in bytes a second.
pub const SLOWEST: u32 = 1024;

/// Waiting for the client uses up its credit, and each byte moved earns some back. So neither a stall nor a trickle
/// holds a connection for long, while the time that the server itself takes does not count.
pub struct Pace {
    patience: Duration,
    credit: Duration,
    /// In bytes a second.
    pub slowest: u32,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl Pace {
    pub fn new(patience: Duration) -> Self {
        Self { patience, credit: patience, slowest: SLOWEST, waiting: None }
    }

    /// Passes on a poll of the transfer, or gives `None` once the client has run out of credit.
    pub fn check<T>(&mut self, cx: &mut Context, poll: Poll<T>, bytes: impl Fn(&T) -> usize) -> Poll<Option<T>> {
        let Poll::Ready(moved) = poll else {
            ready!(self.waiting.get_or_insert_with(|| Box::pin(sleep(self.credit))).as_mut().poll(cx));
            return Poll::Ready(None);
        };
        if let Some(waiting) = self.waiting.take() {
            self.credit = waiting.deadline().saturating_duration_since(Instant::now());
        }
        self.credit = (self.credit + Duration::from_secs(bytes(&moved) as u64) / self.slowest).min(self.patience);
        Poll::Ready(Some(moved))
    }
}
