//! A write as a value, so that a database can group it with others or try it again.

use std::panic::AssertUnwindSafe;

use futures_util::{FutureExt, future::BoxFuture};
use tokio::sync::oneshot;

use super::sql::Db;
use crate::store::{Error, Result};

pub type Step<A, T> = for<'a> fn(&'a mut Db, &'a A) -> BoxFuture<'a, Result<T>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    /// On disk before the caller hears of it.
    Flushed,
    /// Flushed with the next write that is. For a write that a power cut may undo without harm.
    Deferred,
}

pub trait Write: Send {
    fn durability(&self) -> Durability;

    /// Whether the caller still waits for the answer.
    fn is_awaited(&self) -> bool;

    /// Runs the step inside an open transaction and keeps its output.
    fn apply<'a>(&'a mut self, db: &'a mut Db) -> BoxFuture<'a, Result<()>>;

    /// Tells the caller how the transaction ended.
    fn answer(self: Box<Self>, outcome: Result<()>);
}

struct Pending<A, T> {
    durability: Durability,
    input: A,
    step: Step<A, T>,
    output: Option<T>,
    caller: oneshot::Sender<Result<T>>,
}

pub fn prepare<A, T>(
    durability: Durability,
    input: A,
    step: Step<A, T>,
) -> (Box<dyn Write>, oneshot::Receiver<Result<T>>)
where
    A: Send + Sync + 'static,
    T: Send + 'static,
{
    let (caller, answer) = oneshot::channel();
    (Box::new(Pending { durability, input, step, output: None, caller }), answer)
}

impl<A: Send + Sync, T: Send> Write for Pending<A, T> {
    fn durability(&self) -> Durability {
        self.durability
    }

    fn is_awaited(&self) -> bool {
        !self.caller.is_closed()
    }

    fn apply<'a>(&'a mut self, db: &'a mut Db) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            // A panic must end in a rollback, not in a connection left inside a transaction.
            let outcome = AssertUnwindSafe((self.step)(db, &self.input)).catch_unwind().await;
            self.output = Some(outcome.unwrap_or_else(|_| Err(Error::Internal("a write panicked".into())))?);
            Ok(())
        })
    }

    fn answer(self: Box<Self>, outcome: Result<()>) {
        let Self { output, caller, .. } = *self;
        let output = outcome.and_then(|()| output.ok_or_else(|| Error::Internal("a write did not run".into())));
        // The caller may have gone; the write stands all the same.
        let _ = caller.send(output);
    }
}
