//! Forecasts for tourist arrivals and exchange rates.
//!
//! The crate is an HTTP service first. As a library it fits the same requests, built in Rust or read from the same JSON:
//!
//! ```
//! use ramal::{Control, FitRequest, Inputs, Kind, Period, Series, Source};
//!
//! let series = Series::new(Period::parse("2019")?, vec![120.0, 131.0, 139.0, 152.0, 160.0])?;
//! let inputs = Inputs::from([("visits".to_owned(), Source::new(series, Kind::Arrivals))]);
//! let request = FitRequest::new("visits").with_model("drift")?.with_horizon(2);
//! let fit = ramal::fit(&request, &inputs, &Control::default())?;
//! let first = &fit.result.forecast[0];
//! assert_eq!((first.period.to_string(), first.point), ("2024".to_owned(), 170.0));
//!
//! // A saved fit takes in a new year with no refit.
//! let longer = Series::new(Period::parse("2019")?, vec![120.0, 131.0, 139.0, 152.0, 160.0, 175.0])?;
//! let current = Inputs::from([("visits".to_owned(), Source::new(longer, Kind::Arrivals))]);
//! let update = serde_json::from_str(r#"{"update": true}"#)?;
//! let again = ramal::reforecast(&request, &fit.saved, &update, &inputs, &current, &Control::default())?;
//! assert_eq!(again.forecast[0].point, 185.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The builder makes the same request as the JSON does:
//!
//! ```
//! use ramal::{FitRequest, Period};
//!
//! let request = FitRequest::new("bali")
//!     .with_model(r#"{"type": "arima", "order": [0, 1, 1]}"#)?
//!     .with_exclusion(Period::parse("2020-03")?, Period::parse("2022-12")?)
//!     .with_levels(&[90.0]);
//! let json = r#"{"series": "bali", "model": {"type": "arima", "order": [0, 1, 1]}, "levels": [90],
//!                "exclude": [{"from": "2020-03", "to": "2022-12"}]}"#;
//! assert_eq!(request, serde_json::from_str(json)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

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
#[cfg(feature = "server")]
mod jobs;
#[cfg(feature = "server")]
mod standalone;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "server")]
mod web;

#[cfg(feature = "server")]
pub use cli::run_cli;
pub use forecast::{
    Accuracy, Basis, Control, DataRow, Diagnostic, Error, Fit, FitRequest, FitResult, FittedRow, ForecastRequest,
    ForecastRow, Inputs, Interval, Measures, Member, ModelSummary, OrderCell, Outlier, Parameter, Quantile, Reforecast,
    RelatedSeries, SavedFit, Shock, Source, SpatialWeight, StateCovariance, Verdict, Warning, fit, fitted, reforecast,
};
use ramal_engine::series;
#[cfg(feature = "server")]
use ramal_engine::{models, stats};
use ramal_forecast as forecast;
#[cfg(feature = "server")]
use ramal_import as import;
pub use series::{Aggregate, Frequency, Kind, Location, Period, Series, SeriesError};
