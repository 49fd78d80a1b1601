//! Running writes so that those which wait for a lock leave the connections to others.
//!
//! A transaction gives up a lock after a moment. It then stands in a second line, which has few connections, and tries
//! again in turn with the others there.

use std::{sync::Arc, time::Duration};

use sqlx::Row;
use tokio::{
    sync::Semaphore,
    time::{sleep, timeout},
};

use super::listen::CHANNEL;
use crate::store::{
    Error, Result, Signals,
    db::{
        pg_pool::Pool,
        sql::{Connection, Db, args},
        transaction::{Durability, Write},
    },
    signals::Signal,
};

/// The lock timeout is longer than an ordinary transaction holds a row, and short against an import.
const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '100ms'; \
                     SELECT (extract(epoch FROM now()) * 1000000)::bigint";

/// Tries of a transaction that meets a deadlock or a duplicate key.
const TRIES: usize = 8;
/// Connections for writes that have met a lock.
const LOCKED_OUT_AT_ONCE: usize = 2;
/// The pause before the next try doubles between these, since each try that fails is a line in the server's log.
const SHORTEST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_WAIT_FOR_A_TURN: Duration = Duration::from_secs(15);

pub struct Writers {
    pool: Arc<Pool>,
    turns: Semaphore,
    locked_out: Semaphore,
    signals: Arc<Signals>,
}

impl Writers {
    /// Takes no more than `at_once` of the pool's connections.
    pub fn new(pool: Arc<Pool>, at_once: u32, signals: Arc<Signals>) -> Arc<Self> {
        let turns = Semaphore::new(at_once as usize);
        Arc::new(Self { pool, turns, locked_out: Semaphore::new(LOCKED_OUT_AT_ONCE), signals })
    }

    pub fn submit(self: &Arc<Self>, mut write: Box<dyn Write>) {
        let writers = self.clone();
        tokio::spawn(async move {
            let mut outcome = writers.attempt(&mut *write).await;
            let mut pause = SHORTEST_PAUSE;
            while matches!(outcome, Err(Error::Locked)) && write.is_awaited() {
                sleep(pause).await;
                pause = (2 * pause).min(LONGEST_PAUSE);
                let _place = writers.locked_out.acquire().await;
                outcome = writers.attempt(&mut *write).await;
            }
            write.answer(outcome);
        });
    }

    async fn attempt(&self, write: &mut dyn Write) -> Result<()> {
        let turn = timeout(LONGEST_WAIT_FOR_A_TURN, self.turns.acquire()).await;
        let _turn = turn.map_err(|_| Error::Unavailable("all connections for writing are busy".into()))?;
        for _ in 0..TRIES {
            match self.commit(write).await {
                Err(Error::Contended) => {}
                outcome => return outcome,
            }
        }
        Err(Error::Contended)
    }

    async fn commit(&self, write: &mut dyn Write) -> Result<()> {
        let mut pooled = self.pool.acquire().await?;
        let (connection, watch) = pooled.begin_statement()?;
        let clock = watch.over(async { Ok(sqlx::raw_sql(BEGIN).fetch_all(connection).await?) }).await;
        let mut db = Db::new(Connection::Postgres(Box::new(pooled)));
        let outcome = async {
            db.now = clock?.last().ok_or(sqlx::Error::RowNotFound)?.try_get(0)?;
            if write.durability() == Durability::Deferred {
                db.execute("SET LOCAL synchronous_commit = off", vec![]).await?;
            }
            write.apply(&mut db).await?;
            db.execute("COMMIT", vec![]).await.map(drop)
        }
        .await;
        if outcome.is_ok() {
            for signal in std::mem::take(&mut db.signals) {
                self.signals.send(signal);
                // After the commit, since commits that notify flush one at a time. Polling covers for a failure.
                let payload = if let Signal::Ended(job) = signal { job.to_string() } else { String::new() };
                let _ = db.execute("SELECT pg_notify($1, $2)", args![CHANNEL, payload]).await;
            }
        } else {
            // This fails only on a broken connection, which the pool then discards.
            let _ = db.execute("ROLLBACK", vec![]).await;
        }
        outcome
    }
}
