//! From a request and its series to a result. Windows, transforms, regressors, intervals, accuracy and diagnostics
//! are written here once, for every model. Use [ramal](https://docs.rs/ramal) instead; this crate makes no promise
//! from one release to the next.
//!
//! ramal exports some of these types. What only its service needs of them is in [`internal`], which it does not export.

mod analysis;
mod backtest;
mod batch;
mod builder;
mod checks;
mod fit;
mod fitted;
mod frozen;
pub mod future;
pub mod hierarchy;
mod history;
pub mod internal;
pub mod joint;
mod members;
pub mod memory;
mod others;
pub mod outlook;
mod prepare;
pub mod publish;
mod reforecast;
mod regressor;
mod regressor_values;
mod request;
mod result;
mod rows;
pub mod scenario;
pub mod seasonal;
mod stored_regressor;
pub mod structure;
mod suspects;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use analysis::{AnalysisRequest, AnalysisResult, CorrelogramRow, DecompositionRow, analyse};
pub use backtest::{BacktestRequest, BacktestResult, BacktestTask};
pub use batch::BatchRequest;
pub use fit::{Fit, SavedFit, fit};
pub use fitted::fitted;
pub use fitted::{FittedSeries, fitted_series};
pub use frozen::{FrozenFit, fit_to_save};
pub use hierarchy::{HierarchyRequest, HierarchyResult};
pub use reforecast::{ForecastRequest, Reforecast, reforecast};
pub use request::FitRequest;
pub use request::USUAL_LEVELS;
pub use result::{Accuracy, Basis, DataRow, FitResult, FittedRow, ForecastRow, Interval, Quantile};
pub use suspects::{doubtful_new_values, suspect_value_warning};

use ramal_engine::{models, numeric, series, stats};

use crate::series::{Kind, Location, Series};
pub use crate::{
    models::{
        Code, Error, Member, ModelSummary, Outlier, Parameter, RelatedSeries, Shock, SpatialWeight, StateCovariance,
        Warning,
    },
    numeric::Control,
    stats::{
        accuracy::Measures,
        diagnostic::{Diagnostic, Verdict},
        order_grid::OrderCell,
    },
};

/// A series as a request reads it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// The version of the series.
    pub version: i64,
    /// What it measures.
    pub kind: Kind,
    /// Where it is measured, which GSTAR's distance weights need.
    pub location: Option<Location>,
    /// Its values.
    pub series: Series,
}

impl Source {
    /// A series at version 1, with no location.
    pub fn new(series: Series, kind: Kind) -> Self {
        Self { version: 1, kind, location: None, series }
    }
}

/// The series that a request names, by id.
pub type Inputs = BTreeMap<String, Source>;

fn source<'a>(inputs: &'a Inputs, id: &str) -> Result<&'a Source, Error> {
    inputs.get(id).ok_or_else(|| Error::new("unknown_series", format!("series {id:?} does not exist; store it first")))
}
