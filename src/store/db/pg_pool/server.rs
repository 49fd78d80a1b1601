//! Opening connections, and telling one that has gone silent from one whose statement is slow.
//!
//! After a failover or a dropped NAT entry a connection gives no error: it just never answers. A time limit on
//! statements would also end honest ones, and TCP keepalives are answered by any proxy on the way. So when a statement
//! has been quiet for a while, a new connection asks the server whether it is working on it.

use std::{
    future::poll_fn,
    pin::pin,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use sqlx::{ConnectOptions, Connection, PgConnection, Row, postgres::PgConnectOptions};
use tokio::{
    sync::Mutex,
    time::{sleep, timeout},
};

use crate::store::{Error, Result};

/// A paused process must not hold row locks for long. Every statement of ours has an index in the order it needs,
/// which must be used even when the statistics have not yet caught up with a large import or batch.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '5s'; SET enable_seqscan = off; \
                       SET enable_bitmapscan = off; SET jit = off; SET client_min_messages = warning";

/// Names a server process for good; a pid alone is used again, and by other servers.
const BACKEND: &str = "pid || ' ' || extract(epoch FROM backend_start)";

/// How long a statement may move no byte before the server is asked about it, and how long the asking may take.
const QUIET: Duration = Duration::from_secs(3);
/// Time for an answer that was on its way while the server was asked.
const LAST_CHANCE: Duration = Duration::from_secs(1);
/// How long a statement may stay quiet while the server cannot be asked.
const OUT_OF_REACH: Duration = Duration::from_secs(15);

pub struct Server {
    pub options: PgConnectOptions,
    /// Rises when a connection is found silent. Those opened earlier have probably gone the same way.
    era: AtomicU64,
    /// One connection at a time asks about others.
    asking: Mutex<()>,
}

pub struct Session {
    pub connection: PgConnection,
    pub backend: String,
    pub opened: Instant,
    pub era: u64,
}

enum Finding {
    Working,
    /// The server process has gone, or waits for us while we wait for it.
    NotWorking,
    OutOfReach,
}

impl Server {
    pub fn new(options: PgConnectOptions) -> Self {
        Self { options, era: AtomicU64::new(0), asking: Mutex::new(()) }
    }

    pub fn era(&self) -> u64 {
        self.era.load(Relaxed)
    }

    /// Gives up the connections that were opened in `era`.
    pub fn end_era(&self, era: u64) {
        if self.era.fetch_max(era + 1, Relaxed) == era {
            tracing::warn!("a connection to the database has gone silent; opening new ones");
        }
    }

    pub async fn open_session(&self) -> Result<Session> {
        let era = self.era();
        let mut connection = self.options.connect().await?;
        let sql = format!("{SESSION}; SELECT {BACKEND} FROM pg_stat_get_activity(pg_backend_pid())");
        let rows = sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).fetch_all(&mut connection).await?;
        let backend = rows.last().ok_or(sqlx::Error::RowNotFound)?.try_get(0)?;
        Ok(Session { connection, backend, opened: Instant::now(), era })
    }

    /// Runs a statement of the session `backend`, or gives `None` once that has gone silent.
    pub async fn watch<T>(&self, backend: &str, statement: impl Future<Output = T>) -> Option<T> {
        let wakings = AtomicU64::new(0);
        let mut statement = pin!(statement);
        let counted = poll_fn(|cx| {
            wakings.fetch_add(1, Relaxed);
            statement.as_mut().poll(cx)
        });
        // This polls the statement only when its own socket wakes it, so the count rises only while bytes move.
        let mut alone = FuturesUnordered::from_iter([counted]);
        tokio::select! {
            biased;
            outcome = alone.next() => outcome,
            () = self.until_silent(backend, &wakings) => None,
        }
    }

    async fn until_silent(&self, backend: &str, wakings: &AtomicU64) {
        let mut last_sign = Instant::now();
        loop {
            let before = wakings.load(Relaxed);
            let has_moved = || wakings.load(Relaxed) != before;
            sleep(QUIET).await;
            // Boxed, since it is rarely needed and would make every statement's future large.
            let finding = if has_moved() { Finding::Working } else { Box::pin(self.ask_about(backend)).await };
            match finding {
                Finding::Working => last_sign = Instant::now(),
                Finding::OutOfReach if last_sign.elapsed() < OUT_OF_REACH => {}
                Finding::NotWorking | Finding::OutOfReach => {
                    sleep(LAST_CHANCE).await;
                    if !has_moved() {
                        return;
                    }
                }
            }
        }
    }

    async fn ask_about(&self, backend: &str) -> Finding {
        let sql = format!(
            "SELECT 1 FROM pg_stat_activity WHERE {BACKEND} = $1 AND wait_event_type IS DISTINCT FROM 'Client'"
        );
        match self.finds_row(sql, backend).await {
            Ok(true) => Finding::Working,
            Ok(false) => Finding::NotWorking,
            Err(_) => Finding::OutOfReach,
        }
    }

    /// Ends the server's side of a silent connection, which may hold locks. If this fails, its timeouts do that.
    pub async fn dismiss(&self, backend: &str) {
        let sql = format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {BACKEND} = $1");
        let _ = self.finds_row(sql, backend).await;
    }

    async fn finds_row(&self, sql: String, backend: &str) -> Result<bool> {
        let asking = async {
            let _turn = self.asking.lock().await;
            let mut connection = self.options.connect().await?;
            let rows = sqlx::query(sqlx::AssertSqlSafe(sql)).bind(backend).fetch_all(&mut connection).await?;
            connection.close().await?;
            Ok(!rows.is_empty())
        };
        timeout(QUIET, asking).await.unwrap_or_else(|_| Err(no_answer()))
    }
}

pub fn no_answer() -> Error {
    Error::Unavailable("it does not answer".into())
}
