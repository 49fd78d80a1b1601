//! What is read from a joint forecast besides its rows: totals over stretches, sample paths, and the parts of each point.

mod changes;
pub(crate) mod components;
mod doubts;
mod paths;
mod stretches;
mod totals;
mod totals_request;

pub use changes::{ChangeRow, Parts, Reading, Vintage};
pub use components::{ComponentRow, Part, SeriesComponents};
pub use paths::{PathsRequest, SeriesPaths};
pub use stretches::{Days, year_before};
pub use totals::{TotalRow, Totals};
pub(crate) use totals_request::FURTHEST;
pub use totals_request::{By, Doubtful, TotalsRequest};
