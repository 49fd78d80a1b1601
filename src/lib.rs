//! Forecasts for tourist arrivals and exchange rates.
//!
//! The crate is an HTTP service first. As a library it fits the same requests, written as the same JSON:
//!
//! ```
//! use ramal::{Control, Inputs, Kind, Period, Series, Source};
//!
//! let series = Series::new(Period::parse("2019")?, vec![120.0, 131.0, 139.0, 152.0, 160.0])?;
//! let inputs = Inputs::from([("visits".to_owned(), Source::new(series, Kind::Arrivals))]);
//! let request = serde_json::from_str(r#"{"series": "visits", "model": {"type": "drift"}}"#)?;
//! let forecast = ramal::fit(&request, &inputs, &Control::default())?.result.forecast;
//! assert_eq!((forecast[0].period.to_string(), forecast[0].point), ("2024".to_owned(), 170.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports, reason = "much is there for the server alone"))]

#[cfg(feature = "server")]
mod api;
#[cfg(feature = "server")]
mod budget;
#[cfg(feature = "server")]
mod chart;
#[cfg(feature = "server")]
mod cli;
#[cfg(feature = "server")]
mod export;
mod forecast;
mod import;
#[cfg(feature = "server")]
mod jobs;
mod models;
mod numeric;
mod series;
mod stats;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "server")]
mod web;

#[cfg(feature = "server")]
pub use cli::run_cli;
pub use forecast::{
    Accuracy, Basis, Control, DataRow, Diagnostic, Error, Fit, FitRequest, FitResult, FittedRow, ForecastRequest,
    ForecastRow, Inputs, Interval, Measures, Member, ModelSummary, OrderCell, Outlier, Parameter, Quantile, Reforecast,
    SavedFit, Shock, Source, SpatialWeight, StateCovariance, Verdict, Warning, fit, fitted, reforecast,
};
pub use series::{Aggregate, Frequency, Kind, Location, Period, Series, SeriesError};
