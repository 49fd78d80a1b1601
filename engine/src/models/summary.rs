//! How a fitted model describes itself.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::Data;
use crate::{
    series::Period,
    stats::{defined, distribution::normal_two_sided, screen::Collapse},
};

/// How a fitted model describes itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ModelSummary {
    /// The family that was fitted. After a fallback it is not the one asked for, and a warning says why.
    #[serde(rename = "type")]
    pub family: String,
    /// Its name in words, such as `ARIMA(0,1,1)`.
    pub label: String,
    /// Whether the optimiser reached an optimum within its step limit.
    pub converged: bool,
    /// On the transformed scale. Like the criteria, comparable only within one family, transform and differencing.
    pub log_likelihood: Option<f64>,
    /// Akaike's information criterion.
    pub aic: Option<f64>,
    /// The AIC corrected for small samples.
    pub aicc: Option<f64>,
    /// The Bayesian information criterion.
    pub bic: Option<f64>,
    /// (-2l + 2k)/T, as EViews prints it.
    pub aic_per_observation: Option<f64>,
    /// Those that were estimated or held.
    pub parameters: Vec<Parameter>,
    /// The model's options as they were settled, such as the orders that a search chose.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = Object)]
    pub options: Map<String, Value>,
    /// GSTAR's spatial weights.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub weights: Vec<SpatialWeight>,
    /// For `tvp`: P[T+1|T], the covariance of the final coefficients, for each ordered pair.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub state_covariance: Vec<StateCovariance>,
    /// The models that `auto` combined.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<Member>,
    /// The stretches that `auto` kept out of season and trend.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shocks: Vec<Shock>,
    /// The doubtful values that `auto` set aside.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outliers: Vec<Outlier>,
    /// The series that are published sooner, in order of id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub related: Vec<RelatedSeries>,
}

/// An estimate, with its z test where it has a standard error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Parameter {
    /// As `model.fixed` takes it.
    pub name: String,
    /// The estimate.
    pub value: f64,
    /// Null where the model gives none.
    pub std_error: Option<f64>,
    /// z: the estimate over its standard error.
    pub statistic: Option<f64>,
    /// The statistic's p-value.
    pub p_value: Option<f64>,
}

/// How much one location of a panel counts among another's neighbours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct SpatialWeight {
    /// The series' id.
    pub series: String,
    /// The neighbour's id.
    pub other: String,
    /// The weight.
    pub value: f64,
    /// Set for cross-correlation weights, which differ from lag to lag.
    pub lag: Option<usize>,
}

/// One entry of the covariance matrix of a regression's final coefficients.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct StateCovariance {
    /// `intercept`, or a regressor's name.
    pub state: String,
    /// The same for the column.
    pub other: String,
    /// Where the two are the same, the square of that coefficient's standard error.
    pub value: Option<f64>,
}

/// One of the models that `auto` combined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Member {
    /// The model's `type`.
    #[serde(rename = "type")]
    pub family: String,
    /// Its name in words, such as `ARIMA(0,1,1)`.
    pub label: String,
    /// The scale that it was fitted on.
    pub transform: String,
    /// Its share of the point.
    pub weight: f64,
}

/// A collapse, with its rebound.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Shock {
    /// The first period.
    pub from: Period,
    /// The last period.
    pub to: Period,
    /// The lowest quarter-year, in percent of the usual level.
    pub lowest_percent: f64,
    /// The data ends before the rebound does.
    pub ongoing: bool,
}

/// A value that lies far from what was expected of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Outlier {
    /// The period that it is for.
    pub period: Period,
    /// As it is stored.
    pub value: f64,
    /// What the periods around it, and the same period in other years, would have it be.
    pub expected: f64,
}

impl Shock {
    #[doc(hidden)]
    pub fn new(collapse: &Collapse, data: &Data) -> Self {
        let steps = collapse.steps(data.length());
        Self {
            from: data.start + steps.start as i64,
            to: data.start + (steps.end as i64 - 1),
            lowest_percent: 100.0 * collapse.depth,
            ongoing: collapse.end.is_none(),
        }
    }
}

impl Parameter {
    #[doc(hidden)]
    pub fn new(name: impl Into<String>, value: f64) -> Self {
        Self::tested(name, value, f64::NAN)
    }

    /// With a z test, when the standard error is defined.
    pub(crate) fn tested(name: impl Into<String>, value: f64, std_error: f64) -> Self {
        let statistic = defined(value / std_error).filter(|_| std_error.is_finite());
        Self {
            name: name.into(),
            value,
            std_error: defined(std_error),
            statistic,
            p_value: statistic.map(normal_two_sided),
        }
    }
}

/// A maximised log likelihood, with what the information criteria need.
#[derive(Clone, Copy, Debug)]
pub struct Likelihood {
    pub log: f64,
    pub parameters: usize,
    pub observations: usize,
}

impl Likelihood {
    /// For normal errors whose variance has been concentrated out. `squares` is in units of `unit`².
    pub fn concentrated(squares: f64, unit: f64, parameters: usize, observations: usize) -> Self {
        let count = observations as f64;
        // Exact fits tie at the floor, so the one with the fewest parameters wins.
        let log_variance = (squares / count).max(1e-20).ln() + 2.0 * unit.ln();
        Self { log: -0.5 * count * (TAU.ln() + log_variance + 1.0), parameters, observations }
    }

    pub fn aic(self) -> f64 {
        2.0 * (self.parameters as f64 - self.log)
    }

    /// Infinite when there are too few observations for the correction.
    pub fn aicc(self) -> f64 {
        let k = self.parameters as f64;
        self.aic() + 2.0 * k * (k + 1.0) / (self.observations as f64 - k - 1.0).max(0.0)
    }
}

impl ModelSummary {
    #[doc(hidden)]
    pub fn new(family: &str, label: impl Into<String>, parameters: Vec<Parameter>) -> Self {
        Self { family: family.into(), label: label.into(), converged: true, parameters, ..Self::default() }
    }

    pub(crate) fn with_likelihood(self, likelihood: Likelihood, converged: bool) -> Self {
        let k = likelihood.parameters as f64;
        let count = likelihood.observations as f64;
        Self {
            converged,
            log_likelihood: defined(likelihood.log),
            aic: defined(likelihood.aic()),
            aicc: defined(likelihood.aicc()),
            bic: defined(k * count.ln() - 2.0 * likelihood.log),
            aic_per_observation: defined(likelihood.aic() / count),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn with_option(mut self, name: &str, value: impl Serialize) -> Self {
        self.options.insert(name.into(), serde_json::to_value(value).unwrap_or_default());
        self
    }
}

impl Outlier {
    #[doc(hidden)]
    pub fn new(period: Period, value: f64, expected: f64) -> Self {
        Self { period, value, expected }
    }
}

/// A series that is published sooner than the target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RelatedSeries {
    /// Its id.
    pub series: String,
    /// How far past the target's last period it is known.
    pub periods_ahead: usize,
    /// Of its one-step errors with the target's; null if they have too few in common.
    #[schema(required)]
    pub correlation: Option<f64>,
}

impl RelatedSeries {
    #[doc(hidden)]
    pub fn new(series: &str, periods_ahead: usize, correlation: Option<f64>) -> Self {
        Self { series: series.into(), periods_ahead, correlation }
    }
}
