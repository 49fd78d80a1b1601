//! One number of a stretch of values, which can be taken step by step along a path.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Aggregate;

/// What is taken of a stretch's values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Statistic {
    Sum,
    Mean,
    Last,
    Max,
    Min,
}

impl From<Aggregate> for Statistic {
    fn from(aggregate: Aggregate) -> Self {
        match aggregate {
            Aggregate::Sum => Self::Sum,
            Aggregate::Mean => Self::Mean,
            Aggregate::Last => Self::Last,
        }
    }
}

impl Statistic {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Last => "last",
            Self::Max => "max",
            Self::Min => "min",
        }
    }

    /// Where a running statistic starts. That of a mean is the sum.
    pub fn start(self) -> f64 {
        if matches!(self, Self::Sum | Self::Mean) { 0.0 } else { f64::NAN }
    }

    pub fn next(self, so_far: f64, value: f64) -> f64 {
        match self {
            Self::Sum | Self::Mean => so_far + value,
            Self::Last => value,
            Self::Max => so_far.max(value),
            Self::Min => so_far.min(value),
        }
    }

    pub fn running(self, values: &[f64]) -> f64 {
        values.iter().fold(self.start(), |so_far, value| self.next(so_far, *value))
    }

    /// The statistic of `count` values from their running one. NaN of no values, except for their sum.
    pub fn finished(self, running: f64, count: usize) -> f64 {
        if self == Self::Mean { running / count as f64 } else { running }
    }

    /// Whether its expectation is the same statistic of the periods' expectations.
    pub fn is_linear(self) -> bool {
        !matches!(self, Self::Max | Self::Min)
    }
}
