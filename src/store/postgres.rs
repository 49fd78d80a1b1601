//! PostgreSQL: a transaction for each write, and LISTEN/NOTIFY to carry signals between processes.

use std::{str::FromStr, sync::Arc, time::Duration};

use sqlx::{
    ConnectOptions, Connection as _, PgPool, Row,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgListener, PgPoolOptions},
};

use super::{
    Error, Result, Signals,
    signals::Signal,
    sql::{Connection, Db, Dialect, args},
    transaction::{Durability, Write},
};

static MIGRATOR: Migrator = sqlx::migrate!("migrations/postgres");

pub static DIALECT: Dialect = Dialect {
    for_update: "FOR NO KEY UPDATE",
    skip_locked: "FOR NO KEY UPDATE SKIP LOCKED",
    // As a join, a plan made for a small table could go on to read all of a large one.
    listed: "= ANY (ARRAY(SELECT json_array_elements_text($1::json)))",
    placeholder: |number| format!("${number}"),
    before_copy: &[MAY_IDLE, "LOCK TABLE series, jobs IN EXCLUSIVE MODE"],
    after_copy: &[
        "SELECT setval(pg_get_serial_sequence('series', 'pk'), max(pk)) FROM series",
        "SELECT setval(pg_get_serial_sequence('jobs', 'pk'), max(pk)) FROM jobs",
    ],
};

const CONNECTIONS: u32 = 12;
const CHANNEL: &str = "ramal";
const TRIES: usize = 8;

/// A paused process must not hold row locks for long. Every statement of ours has an index in the order it needs,
/// which must be used even when the statistics have not yet caught up with a large import or batch.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '5s'; SET enable_seqscan = off; \
                       SET enable_bitmapscan = off; SET jit = off; SET client_min_messages = warning";

/// Each side of a copy waits while the other works.
const MAY_IDLE: &str = "SET LOCAL idle_in_transaction_session_timeout = 0";

pub struct Database {
    pool: PgPool,
    signals: Arc<Signals>,
}

impl Database {
    pub async fn open(url: &str, signals: Arc<Signals>) -> Result<Self> {
        let pool = connect(url).await?;
        let mut db = acquire(&pool).await?;
        if db.number("SELECT count(to_regclass('_sqlx_migrations'))", vec![]).await? > 0 {
            db.check_format(&MIGRATOR).await?;
        }
        drop(db);
        // The migrator holds an advisory lock, so processes that start together take turns.
        MIGRATOR.run(&pool).await?;
        tokio::spawn(listen(pool.clone(), signals.clone()));
        Ok(Self { pool, signals })
    }

    pub async fn connection(&self) -> Result<Db> {
        acquire(&self.pool).await
    }

    pub fn submit(&self, mut write: Box<dyn Write>) {
        let (pool, signals) = (self.pool.clone(), self.signals.clone());
        tokio::spawn(async move {
            let mut outcome = Err(Error::Contended);
            for _ in 0..TRIES {
                outcome = commit(&pool, &mut *write, &signals).await;
                if !matches!(outcome, Err(Error::Contended)) {
                    break;
                }
            }
            write.answer(outcome);
        });
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }
}

/// A connection that sees one moment of the database, and changes nothing.
pub async fn snapshot(url: &str) -> Result<Db> {
    let mut db = acquire(&connect(url).await?).await?;
    for statement in ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", MAY_IDLE] {
        db.execute(statement, vec![]).await?;
    }
    db.require_format(&MIGRATOR).await?;
    Ok(db)
}

async fn connect(url: &str) -> Result<PgPool> {
    let options = PgConnectOptions::from_str(url)?;
    // A pool would retry in silence and then report only a timeout.
    options.connect().await?.close().await?;
    let pool = PgPoolOptions::new()
        .max_connections(CONNECTIONS)
        .acquire_timeout(Duration::from_secs(5))
        .after_connect(|connection, _| Box::pin(async { sqlx::raw_sql(SESSION).execute(connection).await.map(drop) }));
    Ok(pool.connect_lazy_with(options))
}

async fn acquire(pool: &PgPool) -> Result<Db> {
    Ok(Db::new(Connection::Postgres(pool.acquire().await?)))
}

async fn commit(pool: &PgPool, write: &mut dyn Write, signals: &Signals) -> Result<()> {
    const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT (extract(epoch FROM now()) * 1000000)::bigint";
    let mut connection = pool.acquire().await?;
    let clock = sqlx::raw_sql(BEGIN).fetch_all(&mut *connection).await;
    let mut db = Db::new(Connection::Postgres(connection));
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
            signals.send(signal);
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

/// Passes on other processes' signals. While the connection is down, polling covers for it.
async fn listen(pool: PgPool, signals: Arc<Signals>) {
    while !pool.is_closed() {
        let Err(error): sqlx::Result<std::convert::Infallible> = async {
            let mut listener = PgListener::connect_with(&pool).await?;
            listener.listen(CHANNEL).await?;
            loop {
                signals.send(listener.recv().await?.payload().parse().map_or(Signal::Work, Signal::Ended));
            }
        }
        .await;
        tracing::debug!(%error, "not listening for notifications");
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

/// Sorts an error by its SQLSTATE.
pub fn classify(code: &str, message: String) -> Error {
    match (code, code.get(..2)) {
        ("53100", _) => Error::DiskFull,
        // Deadlock or serialisation failure.
        (_, Some("40")) => Error::Contended,
        // Connection, transaction state (read-only, idle too long), resources, shutdown, I/O.
        (_, Some("08" | "25" | "53" | "55" | "57" | "58")) => Error::Unavailable(message),
        _ => Error::Internal(message),
    }
}
