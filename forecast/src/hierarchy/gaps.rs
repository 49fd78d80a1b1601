//! Estimates of the values that members lack, so that one late start or gap puts no step or hole in its groups' history.
//!
//! ```text
//! value[i, t] ≈ size[i] · index[t]
//! estimate[i, t] = index[t] · Σ value[i, s] / Σ index[s],  over the year of i's values s that lie nearest to t
//! ```
//!
//! The index carries the season and any collapse. It is fitted to all members by iterative proportional fitting.

use crate::stats::moments;

/// Most values are present, so the fit settles in a few rounds.
const ROUNDS: usize = 5;
/// Yearly data takes this many values in place of a year's.
const FEWEST_NEIGHBOURS: usize = 2;

pub struct Index {
    /// NaN where no member has a value.
    levels: Vec<f64>,
    neighbours: usize,
}

/// Σ value / Σ weight over the pairs that have a value; NaN if there is none, and zero if none has a weight.
fn ratio(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let present = pairs.filter(|(value, _)| !value.is_nan());
    match present.reduce(|sums, pair| (sums.0 + pair.0, sums.1 + pair.1)) {
        Some((values, weights)) if weights > 0.0 => values / weights,
        Some(_) => 0.0,
        None => f64::NAN,
    }
}

impl Index {
    /// `members` are all `length` long.
    pub fn new(members: &[&[f64]], length: usize, periods_a_year: usize) -> Self {
        let mut levels = vec![1.0; length];
        // Shares of a level mean nothing for values of both signs. Those are estimated by their neighbours' mean.
        if members.iter().all(|values| moments::is_non_negative(values)) {
            for _ in 0..ROUNDS {
                let size = |values: &&[f64]| ratio(values.iter().copied().zip(levels.iter().copied()));
                let sizes: Vec<f64> = members.iter().map(size).collect();
                let level = |step: usize| ratio(members.iter().map(|values| values[step]).zip(sizes.iter().copied()));
                levels = (0..length).map(level).collect();
            }
        }
        Self { levels, neighbours: periods_a_year.max(FEWEST_NEIGHBOURS) }
    }

    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// An estimate wherever `values` is missing, and zero elsewhere.
    pub fn estimates(&self, values: &[f64]) -> Vec<f64> {
        let present: Vec<usize> = (0..values.len()).filter(|step| !values[*step].is_nan()).collect();
        let estimate = |step: usize| {
            if !values[step].is_nan() || present.is_empty() {
                return 0.0;
            }
            let centre = present.partition_point(|other| *other < step);
            let nearest = moments::nearest(&present, centre, self.neighbours);
            self.levels[step] * ratio(nearest.iter().map(|other| (values[*other], self.levels[*other])))
        };
        (0..values.len()).map(estimate).collect()
    }
}
