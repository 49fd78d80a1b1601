//! The memory that requests in progress and running jobs share.
//!
//! A request adds to its [`Share`] what it is about to need, before it loads or builds anything large, and waits if
//! there is no room. A small share is free, and its work is quick enough for the async threads. A large one is the sign
//! to work on another thread.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A share up to this size is not counted.
const SMALL: usize = 256 << 10;
/// What a counted share needs besides: a thread, and the buffers of a streamed and compressed answer.
const OVERHEAD: usize = 1 << 20;
/// The unit of the semaphores, which count in 32 bits.
const KIB: usize = 1 << 10;
/// This fraction of the budget is kept for modest shares, and a modest share is at most this fraction of that.
const MODEST_FRACTION: usize = 8;
const LONGEST_WAIT: Duration = Duration::from_secs(300);

#[derive(Debug, thiserror::Error)]
#[error(
    "other requests and jobs have held the server's memory for {} seconds; try again, or raise --request-memory",
    LONGEST_WAIT.as_secs()
)]
pub struct Busy;

/// Two lines, each first come first served, so that a modest request does not wait behind a huge one.
#[derive(Clone)]
pub struct Budget {
    modest: Arc<Line>,
    huge: Arc<Line>,
}

struct Line {
    kibibytes: usize,
    free: Arc<Semaphore>,
    waiting: AtomicUsize,
}

impl Budget {
    pub fn new(bytes: usize) -> Self {
        let modest = bytes / MODEST_FRACTION;
        Self { modest: Line::new(modest), huge: Line::new(bytes - modest) }
    }

    /// An empty share.
    pub fn share(&self) -> Share {
        Share { budget: self.clone(), bytes: 0, held: None }
    }

    pub fn bytes_held(&self) -> usize {
        [&self.modest, &self.huge].iter().map(|line| (line.kibibytes - line.free.available_permits()) * KIB).sum()
    }

    pub fn requests_waiting(&self) -> usize {
        self.modest.waiting.load(Relaxed) + self.huge.waiting.load(Relaxed)
    }

    fn line_for(&self, bytes: usize) -> &Arc<Line> {
        if bytes / KIB <= self.modest.kibibytes / MODEST_FRACTION { &self.modest } else { &self.huge }
    }
}

impl Line {
    fn new(bytes: usize) -> Arc<Self> {
        let kibibytes = bytes / KIB;
        Arc::new(Self { kibibytes, free: Arc::new(Semaphore::new(kibibytes)), waiting: AtomicUsize::new(0) })
    }

    /// A share larger than the line takes all of it, and so runs alone.
    fn permits_for(&self, bytes: usize) -> usize {
        (bytes.saturating_add(OVERHEAD) / KIB).min(self.kibibytes)
    }

    async fn take(&self, permits: usize) -> Result<OwnedSemaphorePermit, Busy> {
        if let Ok(taken) = self.free.clone().try_acquire_many_owned(permits as u32) {
            return Ok(taken);
        }
        let _waiting = Counted::among(&self.waiting);
        let taken = tokio::time::timeout(LONGEST_WAIT, self.free.clone().acquire_many_owned(permits as u32)).await;
        taken.ok().and_then(Result::ok).ok_or(Busy)
    }
}

struct Counted<'a>(&'a AtomicUsize);

impl<'a> Counted<'a> {
    fn among(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Relaxed);
        Self(count)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// One request's part of the budget, until dropped. It must go wherever the memory goes, into other threads too.
pub struct Share {
    budget: Budget,
    bytes: usize,
    held: Option<(Arc<Line>, OwnedSemaphorePermit)>,
}

impl Share {
    /// The least that makes a share large.
    pub const LARGE: usize = SMALL + 1;

    /// Waits until there is room for `bytes` more.
    ///
    /// A share that has to wait first gives up what it holds, so that two cannot wait for each other. Add everything
    /// before loading any of it.
    pub async fn add(&mut self, bytes: usize) -> Result<(), Busy> {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes <= SMALL {
            return Ok(());
        }
        let line = self.budget.line_for(self.bytes).clone();
        let wanted = line.permits_for(self.bytes);
        if let Some((_, held)) = self.held.as_mut().filter(|(held_in, _)| Arc::ptr_eq(held_in, &line)) {
            let more = wanted.saturating_sub(held.num_permits());
            if let Ok(more) = line.free.clone().try_acquire_many_owned(more as u32) {
                held.merge(more);
                return Ok(());
            }
        }
        self.held = None;
        let taken = line.take(wanted).await?;
        self.held = Some((line, taken));
        Ok(())
    }

    /// Gives back all but `bytes`. A large share stays large.
    pub fn keep(&mut self, bytes: usize) {
        self.bytes = self.bytes.min(bytes);
        if let Some((line, held)) = &mut self.held {
            drop(held.split(held.num_permits().saturating_sub(line.permits_for(self.bytes))));
        }
    }

    pub fn is_large(&self) -> bool {
        self.held.is_some()
    }

    /// How much can be added without being counted.
    pub fn free_bytes(&self) -> usize {
        SMALL.saturating_sub(self.bytes)
    }

    /// Whether another request waits for what this one holds.
    pub fn is_wanted(&self) -> bool {
        self.held.as_ref().is_some_and(|(line, _)| line.waiting.load(Relaxed) > 0)
    }

    /// Does work that grows with the share. If that is large, this thread's other tasks move to another meanwhile.
    pub fn work<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.is_large() { tokio::task::block_in_place(work) } else { work() }
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;

    use futures_util::{FutureExt, poll};

    use super::*;

    const MIB: usize = 1 << 20;

    fn take(budget: &Budget, bytes: usize) -> Option<Share> {
        let mut share = budget.share();
        share.add(bytes).now_or_never()?.ok()?;
        Some(share)
    }

    #[tokio::test]
    async fn a_huge_share_waits_for_room_while_modest_and_small_ones_pass() {
        let budget = Budget::new(64 * MIB);
        let mut first = take(&budget, 40 * MIB).unwrap();
        let mut second = budget.share();
        let mut waiting = pin!(second.add(30 * MIB));
        assert!(poll!(&mut waiting).is_pending() && first.is_wanted());
        assert!(take(&budget, MIB).unwrap().is_large());
        assert!(!take(&budget, SMALL).unwrap().is_large());

        first.keep(20 * MIB);
        waiting.await.unwrap();
        assert!(!first.is_wanted());
        assert_eq!(budget.bytes_held(), 50 * MIB + 2 * OVERHEAD);
    }

    #[tokio::test]
    async fn shares_that_outgrow_the_budget_take_turns() {
        let budget = Budget::new(64 * MIB);
        let shares = [take(&budget, 20 * MIB).unwrap(), take(&budget, 20 * MIB).unwrap()];
        let grown = shares.map(|mut share| async move { share.add(usize::MAX).await.is_ok() });
        assert_eq!(futures_util::future::join_all(grown).await, [true, true]);
        assert_eq!(budget.bytes_held(), 0);
    }
}
