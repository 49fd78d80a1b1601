//! What a fit answers with.

use std::sync::Arc;

use serde::{Deserialize, Serialize, ser::SerializeMap};
use utoipa::ToSchema;

use super::{Diagnostic, Measures, ModelSummary, OrderCell, Warning};
use crate::series::{Aggregate, Frequency, Period};

/// What a fit answers with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FitResult {
    /// The model that was fitted.
    pub model: ModelSummary,
    /// The target series that were read.
    pub data: Vec<DataRow>,
    /// A row for each series and period ahead.
    pub forecast: Vec<ForecastRow>,
    /// With `holdout`: what the fit that never saw those periods forecast for them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holdout_forecast: Vec<ForecastRow>,
    /// A row for each series and basis.
    pub accuracy: Vec<Accuracy>,
    /// The tests of the residuals.
    pub diagnostics: Vec<Diagnostic>,
    /// For a panel: the AIC of its residuals at each order. They are white noise if it is least at (0, 0).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub order_grid: Vec<OrderCell>,
    /// What the reader should know.
    pub warnings: Vec<Warning>,
}

/// What a fit read of one series.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct DataRow {
    /// The series' id.
    pub series: String,
    /// The version of the series.
    pub version: i64,
    /// The grid that its periods lie on.
    pub frequency: Frequency,
    /// The first period.
    pub from: Period,
    /// The last period.
    pub to: Period,
    /// The number of values used: neither missing nor excluded.
    pub observations: usize,
    /// How its values reached a coarser grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aggregate: Option<Aggregate>,
}

/// One series' forecast for one period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ForecastRow {
    /// The series' id.
    pub series: String,
    /// The period that it is for.
    pub period: Period,
    /// The central forecast: the median, except in multiplicative smoothing and where series were made to add up.
    pub point: f64,
    /// The expectation.
    pub mean: f64,
    /// One for each level, narrowest first.
    pub intervals: Vec<Interval>,
    /// Those that the request asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub quantiles: Vec<Quantile>,
    /// From GARCH: the standard deviation of that period's return.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub volatility: Option<f64>,
    /// In a what-if: the point without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<f64>,
    /// In a hierarchy: the point before it was reconciled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base: Option<f64>,
}

/// The value that the actual stays under with some probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Quantile {
    /// From 0 to 1.
    pub probability: f64,
    /// In the series' own units.
    pub value: f64,
}

/// A central prediction interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Interval {
    /// In percent.
    #[serde(serialize_with = "whole_if_possible")]
    pub level: f64,
    /// The lower bound.
    pub lower: f64,
    /// The upper bound.
    pub upper: f64,
}

/// Writes 95, not 95.0, as the caller did.
pub(super) fn whole_if_possible<S: serde::Serializer>(level: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if level.fract() == 0.0 { serializer.serialize_u8(*level as u8) } else { serializer.serialize_f64(*level) }
}

/// Which predictions an accuracy row scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// Each period predicted from those before it, with parameters from the whole range.
    OneStep,
    /// The last periods, forecast by a fit that never saw them.
    Holdout,
    /// After each period's own value was taken in: a measure of fit, not of forecasting.
    Filtered,
}

/// One series' errors on one basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Accuracy {
    /// For a panel, the row `(average)` holds the mean over the locations.
    pub series: String,
    /// Which predictions are scored.
    pub basis: Basis,
    /// The errors.
    #[serde(flatten)]
    pub measures: Measures,
}

/// One period of the history. Each of the model's states is a further field.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct FittedRow {
    /// The series' id.
    pub series: String,
    /// The period that it is for.
    pub period: Period,
    /// Null where it is missing.
    pub actual: Option<f64>,
    /// The one-step forecast.
    pub fitted: Option<f64>,
    /// The actual less the one-step forecast.
    pub residual: Option<f64>,
    /// The value was kept out of the fit, by `exclude`, as a shock, or as doubtful.
    pub excluded: bool,
    /// The model's states by name, on the transformed scale.
    #[serde(flatten, serialize_with = "as_fields")]
    #[schema(value_type = std::collections::BTreeMap<String, serde_json::Value>)]
    pub states: Vec<(Arc<str>, Option<f64>)>,
}

fn as_fields<S: serde::Serializer>(states: &[(Arc<str>, Option<f64>)], serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = serializer.serialize_map(Some(states.len()))?;
    states.iter().try_for_each(|(name, value)| fields.serialize_entry(name, value))?;
    fields.end()
}
