//! Spreading fits over cores, with a count of those that are done.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::models::{Error, Result};

/// As for a server's workers.
const STACK_SIZE: usize = 8 << 20;

pub struct Threads {
    count: usize,
    begun: AtomicUsize,
    done: AtomicUsize,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        Self { count, begun: AtomicUsize::new(0), done: AtomicUsize::new(0) }
    }

    /// How many fits are done, and of how many so far.
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Ordering::Relaxed), self.begun.load(Ordering::Relaxed))
    }

    /// In the order of the `items`.
    pub fn map<I: Sync, T: Send>(&self, items: &[I], work: impl Fn(&I) -> T + Sync) -> Result<Vec<T>> {
        self.begun.fetch_add(items.len(), Ordering::Relaxed);
        let next = AtomicUsize::new(0);
        let take_turns = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let own = indices.map_while(|index| Some((index, work(items.get(index)?))));
            own.inspect(|_| _ = self.done.fetch_add(1, Ordering::Relaxed)).collect::<Vec<_>>()
        };
        let fault =
            || Error::new("internal_error", "a fit stopped on a fault in ramal; please report it with the data");
        let mut all = std::thread::scope(|scope| -> Result<_> {
            // This thread is one of them, and takes over the share of any that cannot be started.
            let spawn = |_| std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, take_turns).ok();
            let others: Vec<_> = (1..self.count.min(items.len())).filter_map(spawn).collect();
            let mut all = take_turns();
            for thread in others {
                all.extend(thread.join().map_err(|_| fault())?);
            }
            Ok(all)
        })?;
        all.sort_unstable_by_key(|(index, _)| *index);
        Ok(all.into_iter().map(|(_, outcome)| outcome).collect())
    }

    /// Runs `work` on a thread with a worker's stack, and `watch` on this one, which is told when the work has ended.
    pub fn watched<T: Send>(
        work: impl FnOnce() -> T + Send,
        watch: impl FnOnce(&dyn Fn() -> bool),
    ) -> std::io::Result<T> {
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work)?;
            watch(&|| thread.is_finished());
            thread
                .join()
                .map_err(|_| std::io::Error::other("a fit stopped on a fault in ramal; please report it with the data"))
        })
    }
}
