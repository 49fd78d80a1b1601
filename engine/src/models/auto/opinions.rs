//! What each member forecasts, before they are combined.

use super::calibration::Situation;
use crate::models::{
    Run,
    neural::{Knots, MEDIAN},
};

/// The index of the 90% quantile among the knots.
pub const UPPER_DECILE: usize = MEDIAN + 2;

/// The members' forecasts, side by side.
pub struct Opinions {
    pub situation: Situation,
    /// How many values the series has.
    pub observations: usize,
    /// Each statistical member's name, weight and run. The weights sum to 1.
    pub statistical: Vec<(String, f64, Run)>,
    /// The network's quantiles of √y.
    pub network: Option<Vec<Knots>>,
    /// The series that the network read, when it read the series itself.
    pub network_input: Option<Vec<f64>>,
    /// For yearly data: the path on which its recent growth compounds.
    pub compounded: Option<Vec<f64>>,
    /// In an ongoing shock: what the normal year would have been.
    pub normal: Option<Vec<f64>>,
}

impl Opinions {
    /// The weighted mean over the statistical members for which `value` is present.
    pub fn weighted(&self, value: impl Fn(&Run) -> f64) -> f64 {
        let mut sum = 0.0;
        let mut total = 0.0;
        for (_, weight, run) in &self.statistical {
            let value = value(run);
            if !value.is_nan() {
                sum += weight * value;
                total += weight;
            }
        }
        sum / total
    }
}
