//! What a fit answers with.

use std::sync::Arc;

use serde::{Deserialize, Serialize, ser::SerializeMap};
use utoipa::ToSchema;

use super::{Diagnostic, Measures, ModelSummary, OrderCell, Warning};
use crate::series::{Aggregate, Frequency, Period};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FitResult {
    pub model: ModelSummary,
    /// The target series that were read.
    pub data: Vec<DataRow>,
    pub forecast: Vec<ForecastRow>,
    /// With `holdout`: what the fit that never saw those periods forecast for them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holdout_forecast: Vec<ForecastRow>,
    pub accuracy: Vec<Accuracy>,
    pub diagnostics: Vec<Diagnostic>,
    /// For a panel: the AIC of its residuals at each order. They are white noise if it is least at (0, 0).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub order_grid: Vec<OrderCell>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct DataRow {
    pub series: String,
    pub version: i64,
    pub frequency: Frequency,
    pub from: Period,
    pub to: Period,
    /// The number of values used: neither missing nor excluded.
    pub observations: usize,
    /// How its values reached a coarser grid.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aggregate: Option<Aggregate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ForecastRow {
    pub series: String,
    pub period: Period,
    /// The median.
    pub point: f64,
    /// The expectation.
    pub mean: f64,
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

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Quantile {
    pub probability: f64,
    pub value: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Interval {
    /// In percent.
    #[serde(serialize_with = "whole_if_possible")]
    pub level: f64,
    pub lower: f64,
    pub upper: f64,
}

/// Writes 95, not 95.0, as the caller did.
pub(super) fn whole_if_possible<S: serde::Serializer>(level: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if level.fract() == 0.0 { serializer.serialize_u8(*level as u8) } else { serializer.serialize_f64(*level) }
}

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Accuracy {
    /// For a panel, the row `(average)` holds the mean over the locations.
    pub series: String,
    pub basis: Basis,
    #[serde(flatten)]
    pub measures: Measures,
}

/// One period of the history. Each of the model's states is a further field.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct FittedRow {
    pub series: String,
    pub period: Period,
    pub actual: Option<f64>,
    /// The one-step forecast.
    pub fitted: Option<f64>,
    pub residual: Option<f64>,
    /// The value was kept out of the fit, by `exclude`, as a shock, or as doubtful.
    pub excluded: bool,
    #[serde(flatten, serialize_with = "as_fields")]
    #[schema(value_type = std::collections::BTreeMap<String, serde_json::Value>)]
    pub states: Vec<(Arc<str>, Option<f64>)>,
}

fn as_fields<S: serde::Serializer>(states: &[(Arc<str>, Option<f64>)], serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = serializer.serialize_map(Some(states.len()))?;
    states.iter().try_for_each(|(name, value)| fields.serialize_entry(name, value))?;
    fields.end()
}
