//! Work on stored data: accepting jobs, running them off the async threads, and using saved fits.

mod accept;
mod kinds;
mod leases;
mod listing;
mod metrics;
pub mod needs;
mod offload;
mod plans;
mod reading;
mod report;
mod retention;
mod room;
mod run;
mod saved;
mod scenarios;
mod sheets;
mod track_record;
mod wait;
mod webhook;
mod workers;

pub use accept::{Terms, accept};
pub use kinds::{BatchResult, Job, Kind, Plannable, Progress, Work};
pub use listing::{Columns, Listing};
pub use offload::Offload;
pub use plans::{PlanSettings, run_plan, run_plans_on_change, save_plan};
pub use reading::{Adjusted, Applied, Changes, Components, Publication, Read, Readable, Reader};
pub use report::report;
pub use retention::delete_old_jobs;
pub use saved::{FittedValues, SavedModel};
pub use scenarios::save_scenario;
pub use sheets::Sheets;
pub use track_record::{Scoring, TrackRecord};
pub use wait::wait;
pub use webhook::{Secrets, Webhook};
pub use workers::Workers;

use crate::{budget::Busy, forecast, store};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Forecast(#[from] forecast::Error),
    /// A series named in a request's body does not exist.
    #[error("there is no series {0:?}; store it with PUT /v1/series/{{id}} or POST /v1/imports, or correct the id")]
    UnknownSeries(String),
    #[error("the calculation stopped on a fault in ramal: {0}; please report it with the request")]
    Panic(String),
}

impl Error {
    /// What a job that fails with this is given.
    fn code(&self) -> &'static str {
        match self {
            Self::Forecast(error) => error.code(),
            Self::UnknownSeries(_) => "series_not_found",
            Self::Store(_) | Self::Panic(_) => "internal_error",
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<Busy> for Error {
    fn from(error: Busy) -> Self {
        Self::Store(error.into())
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Turns a panic into an error, so that it fails only the work that caused it.
fn isolate<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
        Err(Error::Panic(text.unwrap_or("unknown").to_owned()))
    })
}
