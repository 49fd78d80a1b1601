//! From a request and its series to a result. Windows, transforms, regressors, intervals, accuracy and diagnostics
//! are written here once, for every model.

#[cfg(feature = "server")]
mod analysis;
#[cfg(feature = "server")]
mod backtest;
#[cfg(feature = "server")]
mod batch;
mod builder;
mod checks;
mod fit;
mod fitted;
#[cfg(feature = "server")]
pub mod future;
#[cfg(feature = "server")]
pub mod hierarchy;
mod history;
mod prepare;
mod reforecast;
mod regressor;
mod regressor_values;
mod request;
mod result;
mod rows;
mod stored_regressor;
#[cfg(feature = "server")]
mod suspects;
#[cfg(all(test, feature = "server"))]
mod tests;

use std::collections::BTreeMap;

#[cfg(feature = "server")]
pub use analysis::{AnalysisRequest, AnalysisResult, CorrelogramRow, DecompositionRow, analyse};
#[cfg(feature = "server")]
pub use backtest::{BacktestRequest, BacktestResult, BacktestTask};
#[cfg(feature = "server")]
pub use batch::BatchRequest;
pub use fit::{Fit, SavedFit, fit};
pub use fitted::fitted;
#[cfg(feature = "server")]
pub use fitted::{FittedSeries, fitted_series};
#[cfg(feature = "server")]
pub use hierarchy::{HierarchyRequest, HierarchyResult};
pub use reforecast::{ForecastRequest, Reforecast, reforecast};
pub use request::FitRequest;
#[cfg(feature = "server")]
pub use request::USUAL_LEVELS;
pub use result::{Accuracy, Basis, DataRow, FitResult, FittedRow, ForecastRow, Interval, Quantile};
#[cfg(feature = "server")]
pub use suspects::{doubtful_new_values, suspect_value_warning};

use crate::series::{Kind, Location, Series};
pub use crate::{
    models::{Error, Member, ModelSummary, Outlier, Parameter, Shock, SpatialWeight, StateCovariance, Warning},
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
