//! Additive X-11: `value = trend + season + irregular`, by moving averages. Missing values are NaN.
//!
//! ```text
//! first season = 3×3 across years of (value - yearly average)
//! trend        = Henderson(value - first season)
//! season       = 3×5 across years of (value - trend)
//! ```
//!
//! This is done again with extreme irregulars drawn in, and last with the seasonal filter that suits the series.

use super::filters::{self, minus};
use crate::stats::{
    moments::{self, paired},
    season::robust_indices,
};

/// An irregular keeps its whole weight up to this many standard deviations...
const FULL_WEIGHT: f64 = 1.5;
/// ...and has none from this many. Both are X-11's defaults.
const NO_WEIGHT: f64 = 2.5;
/// The standard deviation is that of so many years around the value.
const DEVIATION_YEARS: usize = 5;
/// X-11 weighs the extremes twice, in its tables B and C.
const WEIGHINGS: usize = 2;

/// The spans of the 3×3, 3×5 and 3×9 seasonal filters.
const SHORT: usize = 3;
const USUAL: usize = 5;
const LONG: usize = 9;
/// X-11 takes the short filter under this moving seasonality ratio, and the long one over the next.
const SHORT_BELOW: f64 = 2.5;
const LONG_ABOVE: f64 = 6.5;

pub struct Parts {
    pub season: Vec<f64>,
    pub trend: Vec<f64>,
}

impl Parts {
    pub fn irregular(&self, values: &[f64]) -> Vec<f64> {
        minus(&minus(values, &self.trend), &self.season)
    }
}

/// The usual length of Henderson's average: 13 months or 5 quarters.
pub fn trend_terms(year: usize) -> usize {
    year + 1
}

/// One round of the filters, with no weights.
fn filtered(values: &[f64], year: usize, span: usize) -> Parts {
    // With a fixed season taken out first, a straight line is a fair bridge over a gap.
    let indices = robust_indices(values, year);
    let level: Vec<f64> = values.iter().zip(indices.iter().cycle()).map(|(value, index)| value - index).collect();
    let first_season = filters::season(&minus(values, &filters::yearly_average(&level, year)), year, SHORT);
    let trend = filters::henderson(&minus(values, &first_season), trend_terms(year));
    Parts { season: filters::season(&minus(values, &trend), year, span), trend }
}

/// What trend and season leave of `values`, extremes included.
pub fn irregular(values: &[f64], year: usize) -> Vec<f64> {
    filtered(values, year, USUAL).irregular(values)
}

/// The part of each irregular that is extreme: `(1 - weight)·irregular`.
fn extremes(irregular: &[f64], year: usize) -> Vec<f64> {
    let extreme_at = |step: usize| {
        let around = moments::nearest(irregular, step, DEVIATION_YEARS * year);
        let rough = moments::mean_square(around).sqrt();
        let ordinary = around.iter().filter(|value| value.abs() <= NO_WEIGHT * rough);
        let deviation = moments::average(ordinary.map(|value| value * value)).sqrt();
        let lost = (irregular[step].abs() / deviation - FULL_WEIGHT) / (NO_WEIGHT - FULL_WEIGHT);
        if lost > 0.0 { lost.min(1.0) * irregular[step] } else { 0.0 }
    };
    (0..irregular.len()).map(extreme_at).collect()
}

/// The filter for the moving seasonality ratio: the irregular's mean change from year to year over the season's.
fn suited_span(values: &[f64], parts: &Parts, year: usize) -> usize {
    let movement = |part: &[f64]| moments::average(moments::differences(part, year).into_iter().map(f64::abs));
    let season = paired(values, &parts.season, moments::where_observed);
    match movement(&parts.irregular(values)) / movement(&season) {
        ratio if ratio < SHORT_BELOW => SHORT,
        ratio if ratio > LONG_ABOVE => LONG,
        _ => USUAL,
    }
}

pub fn decompose(values: &[f64], year: usize) -> Parts {
    let mut tamed = values.to_vec();
    let mut parts = filtered(values, year, LONG);
    for _ in 0..WEIGHINGS {
        tamed = minus(values, &extremes(&parts.irregular(values), year));
        parts = filtered(&tamed, year, USUAL);
    }
    filtered(&tamed, year, suited_span(&tamed, &parts, year))
}
