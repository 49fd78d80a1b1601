//! All SQL: series and their versions, jobs, the queue, results, plans and alerts, on SQLite or PostgreSQL.
//!
//! Statements are written once against [`Db`]. What differs by database is in `db`.

mod alerts;
mod db;
mod error;
mod jobs;
mod plans;
mod results;
mod series;
mod signals;
#[cfg(test)]
pub mod tests;
mod time;

use std::sync::Arc;

pub use alerts::{
    list::{Alert, AlertCode, AlertFilter},
    outbox::Message,
};
pub use db::copy::{backup, copy};
use db::{
    dialect, postgres,
    sql::Db,
    sqlite,
    transaction::{self, Durability},
};
pub use error::{Error, Result};
pub use jobs::{
    kind::{JobKind, Tasks},
    materials::Materials,
    queue::{Claim, Report},
    read::{Job, JobFilter},
    state::{Counts, Failure, JobState, Status, abridged},
    submit::{NewJob, Pin, Targets, TaskSeries},
};
pub use plans::{
    dependencies::Dependencies,
    published::{Edition, IssuedForecast},
    runs::{NewRun, Start, Trigger},
    saved::{Coverage, NewPlan, Plan},
    scenarios::{NewScenario, NewestFit, ScenarioHead, ScenarioText},
};
pub use results::{
    document::Document,
    fits::{BatchItem, FitId, ItemStatus, StoredFit},
    packed_forecast::PackedForecast,
    packing::{Output, Packer},
    part::Part,
};
pub use series::{
    change::{Change, MetadataChange, Tally, Values},
    filter::SeriesFilter,
    head::{Head, Metadata, StoredSeries, inputs_of},
    read::{Charge, Volume},
    write::{Precondition, SeriesWrite},
};
pub use signals::Signals;
pub use time::Timestamp;

#[derive(Clone)]
pub struct Store {
    backend: Arc<Backend>,
    signals: Arc<Signals>,
}

enum Backend {
    Sqlite(sqlite::Database),
    Postgres(postgres::Database),
}

/// Which connections to use.
#[derive(Clone, Copy)]
enum Lane {
    Common,
    /// Kept for health checks and leases, which must not wait for any request.
    Reserved,
}

enum Vendor {
    Sqlite,
    Postgres,
}

impl Vendor {
    fn of(url: &str) -> Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", _)) => Ok(Self::Sqlite),
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres),
            _ => Err(Error::Unusable("the URL must start with sqlite:// or postgres://".into())),
        }
    }
}

impl Store {
    /// Opens the database, creating or upgrading its tables.
    pub async fn open(url: &str) -> Result<Self> {
        let signals = Arc::new(Signals::default());
        let backend = match Vendor::of(url)? {
            Vendor::Sqlite => Backend::Sqlite(sqlite::Database::open(url, signals.clone()).await?),
            Vendor::Postgres => Backend::Postgres(postgres::Database::open(url, signals.clone()).await?),
        };
        Ok(Self { backend: Arc::new(backend), signals })
    }

    /// Closes the connections, which leaves an SQLite database as one file.
    pub async fn close(&self) {
        match &*self.backend {
            Backend::Sqlite(database) => database.close().await,
            Backend::Postgres(database) => database.close().await,
        }
    }

    async fn checkpoint(&self) -> Result<()> {
        match &*self.backend {
            Backend::Sqlite(database) => database.checkpoint().await,
            Backend::Postgres(_) => Ok(()),
        }
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// Succeeds when the database answers a query and can be given work.
    pub async fn ping(&self) -> Result<()> {
        let sql = "SELECT pk FROM jobs ORDER BY pk LIMIT 1";
        self.read_in(Lane::Reserved).await?.all::<(i64,)>(sql, vec![]).await?;
        match &*self.backend {
            Backend::Sqlite(_) => Ok(()),
            Backend::Postgres(database) => database.check_for_work().await,
        }
    }

    fn dialect(&self) -> &'static dialect::Dialect {
        match &*self.backend {
            Backend::Sqlite(_) => &dialect::SQLITE,
            Backend::Postgres(_) => &dialect::POSTGRES,
        }
    }

    async fn read(&self) -> Result<Db> {
        self.read_in(Lane::Common).await
    }

    async fn read_in(&self, lane: Lane) -> Result<Db> {
        match &*self.backend {
            Backend::Sqlite(database) => database.reader(lane).await,
            Backend::Postgres(database) => database.connection(lane).await,
        }
    }

    /// Holds back this process's other writers of the series. SQLite has one line for all writes already.
    async fn turn_to_write(&self, id: &str) -> Option<impl Send + use<>> {
        match &*self.backend {
            Backend::Sqlite(_) => None,
            Backend::Postgres(database) => Some(database.lines.turn(id).await),
        }
    }

    /// Runs `step` in a transaction and answers once that is durable. Dropping the future does not interrupt it.
    ///
    /// The step may run more than once, after a rollback, so it must change nothing outside the database.
    async fn write<A, T>(&self, input: A, step: transaction::Step<A, T>) -> Result<T>
    where
        A: Send + Sync + 'static,
        T: Send + 'static,
    {
        self.write_with(Lane::Common, Durability::Flushed, input, step).await
    }

    async fn write_with<A, T>(
        &self,
        lane: Lane,
        durability: Durability,
        input: A,
        step: transaction::Step<A, T>,
    ) -> Result<T>
    where
        A: Send + Sync + 'static,
        T: Send + 'static,
    {
        let (write, answer) = transaction::prepare(durability, input, step);
        match &*self.backend {
            Backend::Sqlite(database) => database.submit(write),
            Backend::Postgres(database) => database.submit(lane, write),
        }
        answer.await.unwrap_or_else(|_| Err(Error::Unavailable("the connection closed during a write".into())))
    }
}
