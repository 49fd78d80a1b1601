//! What was read lately. A finished forecast and a version of a scenario never change, so nothing here goes stale, and a
//! dashboard that polls the same totals has them drawn once.

use std::{
    any::Any,
    sync::{Arc, Mutex, PoisonError},
};

use hashlink::LruCache;

use crate::forecast::scenario::Scenario;

/// The yearly totals of some ten thousand series. It is outside the memory budget.
const BYTES: usize = 16 << 20;
/// What each answer takes besides its own size.
const OVERHEAD: usize = 256;

type Answer = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
pub struct Recent(Mutex<Kept>);

struct Kept {
    /// Each with its size.
    answers: LruCache<String, (Answer, usize)>,
    bytes: usize,
}

impl Default for Kept {
    fn default() -> Self {
        Self { answers: LruCache::new_unbounded(), bytes: 0 }
    }
}

impl Recent {
    pub fn get<T: Send + Sync + 'static>(&self, key: &str) -> Option<Arc<T>> {
        let (answer, _) = self.0.lock().unwrap_or_else(PoisonError::into_inner).answers.get(key)?.clone();
        answer.downcast().ok()
    }

    /// An answer that would push out more than half of the others is not kept.
    pub fn keep<T: Send + Sync + 'static>(&self, key: String, answer: Arc<T>, size: usize) {
        let size = size + key.len() + OVERHEAD;
        if size > BYTES / 2 {
            return;
        }
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let replaced = kept.answers.insert(key, (answer, size)).map_or(0, |(_, size)| size);
        kept.bytes = kept.bytes + size - replaced;
        while kept.bytes > BYTES
            && let Some((_, (_, size))) = kept.answers.remove_lru()
        {
            kept.bytes -= size;
        }
    }

    pub fn scenario(&self, digest: i64) -> Option<Arc<Scenario>> {
        self.get(&format!("scenario {digest}"))
    }

    pub fn keep_scenario(&self, digest: i64, scenario: Arc<Scenario>, bytes: usize) {
        self.keep(format!("scenario {digest}"), scenario, bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_read_least_lately_makes_room() {
        let recent = Recent::default();
        for key in ["a", "b", "c"] {
            recent.keep(key.into(), Arc::new(key), BYTES / 3);
            recent.get::<&str>("a");
        }
        assert_eq!(["a", "b", "c"].map(|key| recent.get::<&str>(key).is_some()), [true, false, true]);
    }
}
