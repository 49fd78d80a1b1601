//! What the service needs of the types that ramal exports. These are functions and traits, not methods, so that they
//! stay out of ramal's public interface.

use crate::{
    FitRequest, ForecastRequest, ForecastRow, Interval, Quantile, SavedFit,
    models::Result,
    series::{Aggregate, Period},
};

/// Of the fields that fits, batches, backtests and hierarchies share.
pub trait CommonFields {
    fn publishes(&self) -> bool;
}

pub trait FitFields {
    /// The series that are forecast.
    fn targets(&self) -> &[String];
    fn range(&self) -> (Option<Period>, Option<Period>);
    fn horizon(&self) -> Option<usize>;
    fn aggregate(&self) -> Option<Aggregate>;
}

impl FitFields for FitRequest {
    fn targets(&self) -> &[String] {
        self.series.ids()
    }

    fn range(&self) -> (Option<Period>, Option<Period>) {
        (self.from, self.to)
    }

    fn horizon(&self) -> Option<usize> {
        self.horizon
    }

    fn aggregate(&self) -> Option<Aggregate> {
        self.aggregate
    }
}

pub fn is_update(changes: &ForecastRequest) -> bool {
    changes.update
}

/// Refuses a saved fit of a later release.
pub fn check_format(format: u32) -> Result<()> {
    SavedFit::check_format(format)
}

pub fn interval(level: f64, lower: f64, upper: f64) -> Interval {
    Interval { level, lower, upper }
}

pub fn quantile(probability: f64, value: f64) -> Quantile {
    Quantile { probability, value }
}

/// A row with no intervals and nothing optional.
pub fn row(series: String, period: Period, point: f64, mean: f64) -> ForecastRow {
    ForecastRow {
        series,
        period,
        point,
        mean,
        intervals: Vec::new(),
        quantiles: Vec::new(),
        volatility: None,
        baseline: None,
        base: None,
    }
}
