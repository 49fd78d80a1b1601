//! The last line of defence: a forecast far beyond anything that its history supports, whatever model made it.
//!
//! ```text
//! supported = (3 + the years ahead) · the largest value that the screen believes
//! ```
//!
//! A point is implausible beyond that, and a 95% bound beyond three times that. Arrivals and rates are also implausible
//! as far below the last year's lowest value as such a bound is above the largest.

use super::{Code, Data, Marginal, Probability, Target, Warning, findings::rounded};
use crate::{
    series::Kind,
    stats::{moments, screen::Findings},
};

/// The multiple of the record that the next period may reach. Each year ahead adds one.
const AT_ONCE: f64 = 3.0;
/// A bound may lie this many times as far out as a point.
const BOUND: f64 = 3.0;

/// `implausible_forecast`, for the first of `steps` that is.
pub fn implausible(data: &Data, target: &Target, findings: &Findings, steps: &[Marginal]) -> Option<Warning> {
    let year = data.start.frequency().periods_per_year();
    let mut believed = findings.open(&target.values, data.start);
    findings.outliers().for_each(|doubt| believed[doubt.step] = doubt.expected);
    let record = moments::range(&moments::mapped(&believed, f64::abs)).1;
    let lately: Vec<f64> = moments::observed(&believed).rev().take(year.max(3)).collect();
    let lowest = if data.kind == Kind::Other { 0.0 } else { moments::range(&lately).0 };
    let interval = Probability::interval(95.0);

    steps.iter().zip(1..).find_map(|(step, ahead)| {
        let period = data.start + (data.length() - 1 + ahead) as i64;
        let multiple = AT_ONCE + ahead as f64 / year as f64;
        let [lower, upper] = interval.map(|probability| step.quantile(probability));
        let bound = if data.kind == Kind::Other && -lower > upper { lower } else { upper };
        let is_too_low = lowest > 0.0 && step.point < lowest / (BOUND * multiple) && !findings.closed.contains(period);
        let (what, value, against, yardstick) = if is_too_low {
            ("forecast", step.point, "the lowest value of the last year", lowest)
        } else if step.point.abs() > multiple * record {
            ("forecast", step.point, "the largest value so far", record)
        } else if bound.abs() > BOUND * multiple * record {
            ("95% bound", bound, "the largest value so far", record)
        } else {
            return None;
        };
        let message = format!(
            "The {what} of {} for {period} is {}, and {against} is {}. The history does not support that; check the \
             last values and the regressors, or try another model or a shorter horizon.",
            target.id,
            rounded(value),
            rounded(yardstick)
        );
        Some(Warning::new(Code::ImplausibleForecast, message).about(&target.id).at(period).with_value(value, yardstick))
    })
}
