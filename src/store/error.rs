//! Why the store refused or failed.

use sqlx::migrate::MigrateError;

use crate::{
    budget::Busy,
    series::{Frequency, SeriesError},
};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no series {0:?}; GET /v1/series lists the stored ones")]
    NoSeries(String),
    #[error("series {id:?} has no version {version}; its versions are 1 to {newest}")]
    NoVersion { id: String, version: i64, newest: i64 },
    #[error("there is no job {0:?}; it may have been deleted. GET /v1/jobs lists the stored ones")]
    NoJob(String),
    #[error("there is no fit {0:?}; a fit has its job's id, and GET /v1/batches/{{id}}/items lists a batch's fits")]
    NoFit(String),
    #[error("the job was deleted while it was being read")]
    Deleted,
    #[error("job {0} has not finished; wait for it with GET /v1/jobs/{0}?wait=60")]
    Unfinished(String),
    #[error("fit {id} has no result: {reason}")]
    FitFailed { id: String, reason: String },
    #[error("series {0:?} has no forecast from the end of its data; make one with POST /v1/fits, without `to`")]
    NoForecast(String),
    #[error(
        "plan {plan:?} owns series {series:?} and has no forecast of it; see POST /v1/plans/{plan}/runs?wait=60&strict=true"
    )]
    NoPlannedForecast { series: String, plan: String },
    #[error(
        "there is no hierarchy {0:?}; give a job's id from GET /v1/jobs?kind=hierarchy, or that of a plan which has run"
    )]
    NoHierarchy(String),
    #[error("there is no plan {0:?}; GET /v1/plans lists the stored ones")]
    NoPlan(String),
    #[error("the plan {0:?} has no forecast yet; run it with POST /v1/plans/{0}/runs")]
    NoRun(String),
    #[error("there is no scenario {0:?}; GET /v1/scenarios lists the stored ones")]
    NoScenario(String),
    #[error("plan {plan:?} publishes under scenario {scenario:?}; save the plan without it first")]
    ScenarioInUse { scenario: String, plan: String },
    #[error("there is no alert {0:?}; GET /v1/alerts lists the stored ones")]
    NoAlert(String),
    #[error("no series matches `select`; GET /v1/series with the same filters shows what is stored")]
    NothingSelected,
    #[error("the batch has {count} series and the limit is {limit}; split it into several batches")]
    BatchTooLarge { count: i64, limit: i64 },
    #[error("series {id:?}: {source}")]
    Series { id: String, source: SeriesError },
    #[error(
        "series {id:?} is {stored} and the new values are {given}; give `frequency={stored}` if that is what they \
         are, or use another id, or `mode=replace`"
    )]
    FrequencyMismatch { id: String, stored: Frequency, given: Frequency },
    #[error("{0}")]
    Precondition(String),
    #[error("this Idempotency-Key belongs to job {0}, which had another request; use a new key for a new request")]
    IdempotencyConflict(String),
    #[error("{0} jobs are waiting or running, which is the limit; try again shortly")]
    QueueFull(i64),
    #[error("the database's disk is full and nothing was changed; free some space and try again")]
    DiskFull,
    #[error(transparent)]
    Busy(#[from] Busy),
    /// Another transaction got in the way; the same one may succeed at once.
    #[error("the database was busy with conflicting writes; try again")]
    Contended,
    /// Another transaction holds a lock that this one needs, and has not let go within a moment.
    #[error("another write holds what this one needs; try again")]
    Locked,
    #[error("the database is not available ({0}); try again shortly")]
    Unavailable(String),
    #[error(
        "it has format {found}, from a newer release of ramal, and this release knows formats up to {known}; \
         nothing was changed. Run the newer release, or restore a backup made before the upgrade"
    )]
    Newer { found: i64, known: i64 },
    /// A URL or file that cannot serve as asked.
    #[error("{0}")]
    Unusable(String),
    #[error("{0}")]
    Internal(String),
}

impl Error {
    /// Whether the same call may succeed later with no change by the caller.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::DiskFull | Self::Contended | Self::Locked | Self::Unavailable(_))
    }

    pub fn damaged(what: &str) -> Self {
        Self::Internal(format!("a stored {what} cannot be read; the database is damaged"))
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::*;
        match &error {
            Database(cause) if cause.is_unique_violation() || cause.is_foreign_key_violation() => Self::Contended,
            Database(cause) => {
                let code = cause.code().unwrap_or_default();
                let message = cause.message().to_owned();
                if cause.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
                    of_sqlite(&code, message)
                } else {
                    of_postgres(&code, message)
                }
            }
            Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed => {
                Self::Unavailable(error.to_string())
            }
            Configuration(_) => Self::Unusable(error.to_string()),
            _ => Self::Internal(error.to_string()),
        }
    }
}

/// Sorts an error by the low byte of its extended result code.
fn of_sqlite(code: &str, message: String) -> Error {
    const BUSY: u32 = 5;
    const LOCKED: u32 = 6;
    const READONLY: u32 = 8;
    const IOERR: u32 = 10;
    const FULL: u32 = 13;
    const CANTOPEN: u32 = 14;
    match code.parse::<u32>().unwrap_or(0) & 0xff {
        FULL => Error::DiskFull,
        IOERR => Error::Unavailable(format!("{message}: its disk may be full or failing")),
        BUSY | LOCKED | READONLY | CANTOPEN => Error::Unavailable(message),
        _ => Error::Internal(message),
    }
}

/// Sorts an error by its SQLSTATE.
fn of_postgres(code: &str, message: String) -> Error {
    match (code, code.get(..2)) {
        ("53100", _) => Error::DiskFull,
        ("55P03", _) => Error::Locked,
        // Deadlock or serialisation failure.
        (_, Some("40")) => Error::Contended,
        // Connection, transaction state (read-only, idle too long), resources, shutdown, I/O.
        (_, Some("08" | "25" | "53" | "55" | "57" | "58")) => Error::Unavailable(message),
        _ => Error::Internal(message),
    }
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        Self::Unusable(error.to_string())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Unusable(error.to_string())
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(format!("stored JSON cannot be read or written: {error}"))
    }
}
