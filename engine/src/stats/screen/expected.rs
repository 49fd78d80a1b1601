//! What each value would be, judged robustly and without the value itself (a Hampel filter with a season):
//!
//! ```text
//! x[t]        = ln y[t], or y[t] where ratios mean nothing
//! season[t]   = the median, over the nearest other years, of x less its moving average at that position
//! adjusted[t] = x[t] - season[t] - slope·t
//! expected[t] = the median of adjusted over the nearest values on both sides, with season and slope put back
//! ```
//!
//! A median follows a step or a steady climb, so only a value that leaves its neighbours on both sides stands out.

use std::ops::Range;

use super::input::ScreenInput;
use crate::stats::{
    moments::{self, differences, interpolated, mapped, median, paired, robust_size},
    season,
    transform::Power,
};

/// The season comes from this many other years, or for daily data weeks...
pub const OTHER_YEARS: usize = 5;
/// ...no further away than this.
pub const FURTHEST_YEAR: usize = 10;
/// The most neighbours that a value has: a week on each side.
const MOST_NEIGHBOURS: usize = 14;

pub struct Expectation {
    /// `Log` or `None`.
    pub scale: Power,
    /// The season's length; 1 when allowing for one does not help.
    pub season: usize,
    /// x. A zero takes half the least positive value.
    pub scaled: Vec<f64>,
    pub adjusted: Vec<f64>,
    /// The observed steps.
    pub steps: Vec<usize>,
    /// For each of `steps`: x less what was expected.
    pub errors: Vec<f64>,
    /// The neighbours on each side: one fewer than the shortest run of values that the median would follow.
    reach: usize,
}

/// The two middle values of a step's neighbours. The median lies halfway between them.
#[derive(Clone, Copy)]
pub struct Band {
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn including(self, value: f64) -> Self {
        Self { low: self.low.min(value), high: self.high.max(value) }
    }

    /// How far `value` lies outside: positive above, negative below.
    pub fn excess(self, value: f64) -> f64 {
        (value - self.high).max(0.0) + (value - self.low).min(0.0)
    }
}

/// The same position in other seasons, nearest first. Some may lie past the end of the series.
pub fn same_position(season: usize, step: usize) -> impl Iterator<Item = usize> + Clone {
    (1..=FURTHEST_YEAR).flat_map(move |years| [step.checked_sub(years * season), Some(step + years * season)]).flatten()
}

/// The same position in the nearest other seasons at which `values` has one.
pub fn other_years(values: &[f64], season: usize, step: usize) -> impl Iterator<Item = usize> {
    same_position(season, step)
        .filter(|other| values.get(*other).is_some_and(|value| !value.is_nan()))
        .take(OTHER_YEARS)
}

/// The lower and upper middle of at most [`MOST_NEIGHBOURS`] values; NaN when none is present.
///
/// Only the lower half is kept in order, and without a branch, since the screen spends most of its time here.
/// Inserting v turns sorted[i] into max(sorted[i - 1], min(sorted[i], v)).
pub fn middle(values: impl Iterator<Item = f64>) -> Band {
    let mut lowest = [f64::INFINITY; MOST_NEIGHBOURS / 2 + 1];
    let mut count = 0;
    for value in values.filter(|value| !value.is_nan()) {
        let mut below = f64::NEG_INFINITY;
        for slot in &mut lowest {
            // Unlike `min` and `max`, which allow for NaN, each of these is one instruction.
            let capped = if *slot < value { *slot } else { value };
            let inserted = if below > capped { below } else { capped };
            below = std::mem::replace(slot, inserted);
        }
        count += 1;
    }
    match count {
        0 => Band { low: f64::NAN, high: f64::NAN },
        _ => Band { low: lowest[(count - 1) / 2], high: lowest[count / 2] },
    }
}

fn seasonal_terms(calm: &[f64], season: usize) -> Vec<f64> {
    let trend = interpolated(&season::moving_average(&interpolated(calm), season));
    let detrended = paired(calm, &trend, |value, trend| value - trend);
    let term = |step: usize| {
        let Band { low, high } = middle(other_years(&detrended, season, step).map(|other| detrended[other]));
        if low.is_nan() { 0.0 } else { 0.5 * (low + high) }
    };
    (0..calm.len()).map(term).collect()
}

impl Expectation {
    /// `calm` is the input's values with its collapses missing.
    pub fn new(input: &ScreenInput, calm: &[f64], scale: Power) -> Self {
        let least = moments::observed(input.values).filter(|value| *value > 0.0).fold(f64::INFINITY, f64::min);
        let scaled = mapped(input.values, |value| {
            scale.apply(if value == 0.0 && scale == Power::Log { 0.5 * least } else { value })
        });
        let plain = Self {
            scale,
            season: 1,
            steps: (0..scaled.len()).filter(|step| !scaled[*step].is_nan()).collect(),
            reach: (input.lasting() - 1).max(2),
            adjusted: Vec::new(),
            errors: Vec::new(),
            scaled,
        };
        let (adjusted, errors) = plain.without(&vec![0.0; calm.len()]);
        let plain = Self { adjusted, errors, ..plain };
        if input.is_rate() || input.season < 2 || calm.len() <= input.season {
            return plain;
        }
        let calm_scaled = paired(&plain.scaled, calm, |scaled, calm| if calm.is_nan() { calm } else { scaled });
        let (adjusted, errors) = plain.without(&seasonal_terms(&calm_scaled, input.season));
        match robust_size(errors.iter().copied()) < robust_size(plain.errors.iter().copied()) {
            true => Self { season: input.season, adjusted, errors, ..plain },
            false => plain,
        }
    }

    /// The adjusted values and the errors, given the seasonal terms.
    fn without(&self, terms: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut adjusted = paired(&self.scaled, terms, |value, term| value - term);
        let slope = Some(median(differences(&adjusted, 1))).filter(|slope| slope.is_finite()).unwrap_or(0.0);
        // By the count of values, so that a long gap does not multiply the slope's error.
        self.steps.iter().enumerate().for_each(|(index, step)| adjusted[*step] -= slope * index as f64);
        let error = |(index, step): (usize, &usize)| {
            let Band { low, high } = self.band(index, |other| adjusted[other]);
            adjusted[*step] - 0.5 * (low + high)
        };
        let errors = self.steps.iter().enumerate().map(error).collect();
        (adjusted, errors)
    }

    /// The indices of the `index`th observed value and its neighbours. Near an end they lie to one side.
    fn window(&self, index: usize) -> Range<usize> {
        let width = 2 * self.reach + 1;
        let first = index.saturating_sub(self.reach).min(self.steps.len().saturating_sub(width));
        first..(first + width).min(self.steps.len())
    }

    /// Whether half or more of the `index`th observed value's neighbours, enough to move their median, lie across a
    /// gap of more than `longest` steps.
    pub fn is_cut_off(&self, index: usize, longest: usize) -> bool {
        let window = self.window(index);
        let is_joined = |later: &usize| self.steps[*later] - self.steps[later - 1] <= longest + 1;
        let before = (window.start + 1..=index).rev().take_while(is_joined).count();
        let after = (index + 1..window.end).take_while(is_joined).count();
        2 * (before + after) < window.len()
    }

    /// The middle of `value_at` over the neighbours of the `index`th observed value.
    pub fn band(&self, index: usize, value_at: impl Fn(usize) -> f64) -> Band {
        middle(self.window(index).filter(|other| *other != index).map(|other| value_at(self.steps[other])))
    }

    /// What the `index`th observed value was expected to be, in the series' units.
    pub fn value(&self, index: usize) -> f64 {
        self.scale.invert(self.scaled[self.steps[index]] - self.errors[index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::noise;

    #[test]
    fn the_middle_is_that_of_the_sorted_values_that_are_present() {
        for count in 1..=MOST_NEIGHBOURS {
            let values = mapped(&noise(count as u64, count), |value| (3.0 * value).round());
            let Band { low, high } = middle(values.iter().flat_map(|value| [f64::NAN, *value]));
            let sorted = moments::sorted(values);
            assert_eq!((low, high), (sorted[(count - 1) / 2], sorted[count / 2]));
        }
        assert!(middle([f64::NAN].into_iter()).low.is_nan());
    }
}
