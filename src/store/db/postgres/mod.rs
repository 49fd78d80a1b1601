//! PostgreSQL: a transaction for each write, and LISTEN/NOTIFY to carry signals between processes.

mod lines;
mod listen;
mod options;
mod writers;

use std::{sync::Arc, time::Duration};

use sqlx::Connection as _;
use tokio::{task::JoinHandle, time::timeout};

use self::{lines::Lines, writers::Writers};
use super::{
    dialect::MAY_IDLE,
    pg_pool::{Pool, Server, no_answer},
    sql::{Connection, Db},
    transaction::Write,
};
use crate::store::db::migrations::POSTGRES as MIGRATOR;
use crate::store::{Error, Lane, Result, Signals};

/// With one connection that listens and one that asks about silent ones, a process has twelve at most.
const COMMON_CONNECTIONS: u32 = 8;
const RESERVED_CONNECTIONS: u32 = 2;
/// Of the common connections; the rest are always there for reads.
const WRITERS: u32 = 6;

const FIRST_CONNECTION: Duration = Duration::from_secs(30);

pub struct Database {
    common: Connections,
    reserved: Connections,
    listener: JoinHandle<()>,
    pub lines: Lines,
}

struct Connections {
    pool: Arc<Pool>,
    writers: Arc<Writers>,
}

impl Database {
    pub async fn open(url: &str, signals: Arc<Signals>) -> Result<Self> {
        let server = reach(url).await?;
        let connections = |size, writers| {
            let pool = Pool::new(server.clone(), size);
            Connections { writers: Writers::new(pool.clone(), writers, signals.clone()), pool }
        };
        let common = connections(COMMON_CONNECTIONS, WRITERS);
        let reserved = connections(RESERVED_CONNECTIONS, 1);
        migrate(&common.pool).await?;
        let listener = tokio::spawn(listen::listen(server.options.clone(), signals));
        Ok(Self { common, reserved, listener, lines: Lines::default() })
    }

    fn lane(&self, lane: Lane) -> &Connections {
        match lane {
            Lane::Common => &self.common,
            Lane::Reserved => &self.reserved,
        }
    }

    pub async fn connection(&self, lane: Lane) -> Result<Db> {
        acquire(&self.lane(lane).pool).await
    }

    pub fn submit(&self, lane: Lane, write: Box<dyn Write>) {
        self.lane(lane).writers.submit(write);
    }

    /// Fails while jobs could not run, though a reserved connection may still answer queries.
    pub async fn check_for_work(&self) -> Result<()> {
        if self.common.pool.is_cut_off() {
            self.common.pool.acquire().await?;
        }
        let mut pooled = self.reserved.pool.acquire().await?;
        let (connection, watch) = pooled.begin_statement()?;
        let query = sqlx::query_scalar("SELECT current_setting('transaction_read_only') = 'off'");
        let is_writable: bool = watch.over(async { Ok(query.fetch_one(connection).await?) }).await?;
        if !is_writable {
            pooled.discard();
            return Err(Error::Unusable("it is read-only, as a standby is".into()));
        }
        Ok(())
    }

    pub async fn close(&self) {
        self.listener.abort();
        tokio::join!(self.common.pool.close(), self.reserved.pool.close());
    }
}

/// A connection that sees one moment of the database, and changes nothing.
pub async fn snapshot(url: &str) -> Result<Db> {
    let mut db = acquire(&Pool::new(reach(url).await?, 1)).await?;
    for statement in ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", MAY_IDLE] {
        db.execute(statement, vec![]).await?;
    }
    db.require_format(&MIGRATOR).await?;
    Ok(db)
}

/// Connects once, so that a mistake in the URL shows at once and is not retried as a pool would.
async fn reach(url: &str) -> Result<Arc<Server>> {
    let server = Server::new(options::of(url)?);
    let session = timeout(FIRST_CONNECTION, server.open_session()).await.map_err(|_| no_answer())??;
    session.connection.close().await?;
    Ok(Arc::new(server))
}

async fn acquire(pool: &Arc<Pool>) -> Result<Db> {
    Ok(Db::new(Connection::Postgres(Box::new(pool.acquire().await?))))
}

async fn migrate(pool: &Arc<Pool>) -> Result<()> {
    let mut db = acquire(pool).await?;
    if db.number("SELECT count(to_regclass('_sqlx_migrations'))", vec![]).await? > 0 {
        db.check_format(&MIGRATOR).await?;
    }
    drop(db);
    let mut pooled = pool.acquire().await?;
    let (connection, watch) = pooled.begin_statement()?;
    // The migrator holds an advisory lock, so processes that start together take turns.
    watch.over(async { Ok(MIGRATOR.run(connection).await?) }).await
}
