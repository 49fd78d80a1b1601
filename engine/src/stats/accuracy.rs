//! Measures of forecast error.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    defined,
    moments::{average, differences},
    screen::Findings,
};

/// Measures of forecast error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Measures {
    /// The number of periods scored.
    pub count: usize,
    /// In percent; null when an actual is zero.
    pub mape: Option<f64>,
    /// In percent; null when an actual is zero.
    pub rmspe: Option<f64>,
    /// The root mean squared error.
    pub rmse: Option<f64>,
    /// The mean absolute error.
    pub mae: Option<f64>,
    /// The mean absolute error over the training data's mean absolute change from a season before, outside shocks and
    /// doubtful values.
    pub mase: Option<f64>,
}

/// One forecast beside what happened.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub actual: f64,
    pub predicted: f64,
    /// From [`mase_scale`].
    pub scale: f64,
}

/// The mean absolute change over a season, or over one period when the data is shorter than that. Shocks and outliers
/// are left out, whatever the model: they would make the scale large, and any later forecast look good.
pub fn mase_scale(training: &[f64], findings: &Findings, season: usize) -> f64 {
    let change =
        |values: &[f64], lag: usize| defined(average(differences(values, lag).iter().map(|change| change.abs())));
    let scale = |values: &[f64]| change(values, season).or_else(|| change(values, 1));
    scale(&findings.calm(training)).filter(|scale| *scale > 0.0).or_else(|| scale(training)).unwrap_or(f64::NAN)
}

/// What the measures are the means of, summed over the outcomes so far.
#[derive(Default)]
pub struct ErrorSums {
    count: usize,
    signed: f64,
    absolute: f64,
    squared: f64,
    percent: f64,
    squared_percent: f64,
    scaled: f64,
}

impl ErrorSums {
    /// An outcome counts only if both its actual and its forecast exist.
    pub fn add(&mut self, Outcome { actual, predicted, scale }: Outcome) {
        let error = actual - predicted;
        if error.is_nan() {
            return;
        }
        let percent = 100.0 * error.abs() / actual.abs();
        self.count += 1;
        self.signed += error;
        self.absolute += error.abs();
        self.squared += error * error;
        self.percent += percent;
        self.squared_percent += percent * percent;
        self.scaled += error.abs() / scale;
    }

    /// The mean of actual minus forecast.
    pub fn bias(&self) -> f64 {
        self.signed / self.count as f64
    }

    pub fn measures(&self) -> Measures {
        let mean = |sum: f64| defined(sum / self.count as f64);
        Measures {
            count: self.count,
            mape: mean(self.percent),
            rmspe: mean(self.squared_percent).map(f64::sqrt),
            rmse: mean(self.squared).map(f64::sqrt),
            mae: mean(self.absolute),
            mase: mean(self.scaled),
        }
    }
}

impl Measures {
    #[doc(hidden)]
    pub fn of(outcomes: impl Iterator<Item = Outcome>) -> Self {
        let mut sums = ErrorSums::default();
        outcomes.for_each(|outcome| sums.add(outcome));
        sums.measures()
    }

    /// The plain mean of each measure over several series.
    #[doc(hidden)]
    pub fn mean_of(rows: &[&Self]) -> Self {
        let mean = |field: fn(&Self) -> Option<f64>| {
            Some(rows.iter().map(|row| field(row)).sum::<Option<f64>>()? / rows.len() as f64)
        };
        Self {
            count: rows.iter().map(|row| row.count).sum(),
            mape: mean(|row| row.mape),
            rmspe: mean(|row| row.rmspe),
            rmse: mean(|row| row.rmse),
            mae: mean(|row| row.mae),
            mase: mean(|row| row.mase),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(pairs: &[(f64, f64)]) -> Measures {
        Measures::of(pairs.iter().map(|&(actual, predicted)| Outcome { actual, predicted, scale: 5.0 }))
    }

    #[test]
    fn only_observed_periods_count() {
        let found = score(&[(100.0, 90.0), (f64::NAN, 1.0), (50.0, 60.0), (7.0, f64::NAN)]);
        assert_eq!((found.count, found.mape, found.rmse, found.mase), (2, Some(15.0), Some(10.0), Some(2.0)));
    }

    #[test]
    fn a_zero_actual_leaves_percentages_undefined() {
        for predicted in [0.0, 2.0] {
            let found = score(&[(0.0, predicted), (4.0, 2.0)]);
            assert!(found.mape.is_none() && found.rmspe.is_none() && found.mae.is_some());
        }
    }
}
