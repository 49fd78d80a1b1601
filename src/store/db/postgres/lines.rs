//! A line for each series that is being written.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
};

use tokio::sync::{Mutex as Line, OwnedMutexGuard};

/// The database would let the writers of one series in one by one anyway. Here they wait without a connection.
#[derive(Default)]
pub struct Lines(Mutex<HashMap<String, Weak<Line<()>>>>);

impl Lines {
    /// Waits until earlier callers with this id have dropped their answers.
    pub async fn turn(&self, id: &str) -> OwnedMutexGuard<()> {
        self.line(id).lock_owned().await
    }

    fn line(&self, id: &str) -> Arc<Line<()>> {
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        lines.retain(|_, line| line.strong_count() > 0);
        lines.get(id).and_then(Weak::upgrade).unwrap_or_else(|| {
            let line = Arc::default();
            lines.insert(id.to_owned(), Arc::downgrade(&line));
            line
        })
    }
}
