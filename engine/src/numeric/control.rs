//! Stopping long computations from outside.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

/// A cancel flag and a deadline. A thread cannot be aborted, so computations poll this. Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupted {
    Cancelled,
    DeadlinePassed,
}

impl Control {
    /// Work under this control fails once `deadline` has passed.
    pub fn with_deadline(deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..Self::default() }
    }

    /// Stops the work under this control and its clones, at its next check.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Interrupted> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Interrupted::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Interrupted::DeadlinePassed)
        } else {
            Ok(())
        }
    }

    /// For use inside one pass over a long series, which may take seconds: looks every 64th step.
    #[inline]
    pub(crate) fn check_at(&self, step: usize) -> Result<(), Interrupted> {
        if step % 64 == 63 { self.check() } else { Ok(()) }
    }
}
