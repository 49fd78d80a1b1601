//! How far a series moves between two steps, beyond what it does between the same steps of other years:
//!
//! ```text
//! move(s, t) = ln y[t] - ln y[s] - the median, over the nearest other calm years, of the same difference
//! ```
//!
//! Unlike seasonal terms around a moving average, this is spoiled by a jump in another year only at that very step.

use super::{
    collapse::Collapse,
    expected::{Band, middle, same_position},
    input::ScreenInput,
    limit::{WIDE, is_intermittent},
};
use crate::{
    series::Kind,
    stats::moments::{self, median, robust_size},
};

/// With fewer other years their median is no defence against one that is wrong.
const FEWEST_FOR_MEDIAN: usize = 3;
/// A zero counts as this share of the least positive value: far down, but not infinitely.
const ZERO: f64 = 0.2;

pub struct Moves {
    /// ln y. Its owner brings it to one unit and blanks what is wrong, as those are found.
    pub logs: Vec<f64>,
    /// ln y as given, with the collapses missing.
    calm: Vec<f64>,
    /// 1 for none.
    season: usize,
    /// Whether allowing for the season makes the changes smaller.
    has_season: bool,
    /// The observed steps.
    pub steps: Vec<usize>,
    /// For each of `steps`: the move from the one before.
    pub changes: Vec<f64>,
    /// The usual change in the series' own units, if its kind is unknown, and else zero. Such a series may pass near
    /// zero in the ordinary way, as inflation does, and its ratios are then wild.
    pub plain_change: f64,
}

impl Moves {
    pub fn new(input: &ScreenInput, collapses: &[Collapse]) -> Self {
        let least = moments::observed(input.values).filter(|value| *value > 0.0).fold(f64::INFINITY, f64::min);
        let without_collapses = |mut values: Vec<f64>| {
            collapses.iter().for_each(|collapse| values[collapse.steps(input.values.len())].fill(f64::NAN));
            values
        };
        // Where zeros are usual, only the other values have a level.
        let zero = if is_intermittent(&without_collapses(input.values.to_vec())) { f64::NAN } else { ZERO * least };
        let logs = moments::mapped(input.values, |value| if value == 0.0 { zero } else { value }.ln());
        let calm = without_collapses(logs.clone());
        let steps: Vec<usize> = (0..logs.len()).filter(|step| !logs[*step].is_nan()).collect();
        let season = if input.is_rate() { 1 } else { input.season };

        let plain_change = match input.kind {
            Kind::Other => robust_size(moments::differences(input.values, season)),
            _ => 0.0,
        };
        let mut moves = Self { logs, calm, season, has_season: false, steps, changes: Vec::new(), plain_change };
        let plain = moves.measure_changes();
        moves.has_season = season > 1;
        let adjusted = moves.measure_changes();
        moves.has_season = robust_size(adjusted.iter().copied()) < robust_size(plain.iter().copied());
        moves.changes = if moves.has_season { adjusted } else { plain };
        moves
    }

    fn measure_changes(&self) -> Vec<f64> {
        let changes = self.steps.windows(2).map(|pair| self.between(pair[0], pair[1]));
        [f64::NAN].into_iter().chain(changes).collect()
    }

    /// ln y[to] - ln y[from] at `other` and the step as far from it, where both are calm.
    pub fn at_other(&self, from: usize, to: usize, other: usize) -> f64 {
        let start = (other + from).checked_sub(to).and_then(|start| self.calm.get(start));
        self.calm.get(other).zip(start).map_or(f64::NAN, |(end, start)| end - start)
    }

    /// What the series did between the same positions of the season in other years.
    pub fn in_other_years(&self, from: usize, to: usize) -> impl Iterator<Item = f64> + Clone {
        // Whole seasons between the two are left out, and so is the year of `from`, so that none spans the jump in question.
        let start = if from < to { to - (to - from) % self.season } else { from };
        let others = same_position(self.season, to).filter(move |other| self.season > 1 && other + start != from + to);
        let changes = others.map(move |other| self.at_other(start, to, other));
        changes.filter(|change| !change.is_nan()).take(super::expected::OTHER_YEARS)
    }

    /// What the season adds between two steps; zero if no other year tells.
    pub fn seasonal(&self, from: usize, to: usize) -> f64 {
        if !self.has_season {
            return 0.0;
        }
        let Band { low, high } = middle(self.in_other_years(from, to));
        if low.is_nan() { 0.0 } else { 0.5 * (low + high) }
    }

    pub fn between(&self, from: usize, to: usize) -> f64 {
        self.logs[to] - self.logs[from] - self.seasonal(from, to)
    }

    /// The same, but where there are few other years, only as much as holds whichever of them is wrong.
    fn surely_between(&self, from: usize, to: usize) -> f64 {
        let others: Vec<f64> = self.in_other_years(from, to).collect();
        let (low, high) = moments::range(&others);
        let band = match others.len() {
            _ if !self.has_season => return self.between(from, to),
            FEWEST_FOR_MEDIAN.. => return self.between(from, to),
            2 => Band { low, high },
            _ => Band { low, high }.including(0.0),
        };
        band.excess(self.logs[to] - self.logs[from])
    }

    /// How far `step` lies from the level of the `anchors`.
    pub fn off_level(&self, anchors: &[usize], step: usize) -> f64 {
        median(anchors.iter().map(|anchor| self.surely_between(*anchor, step)))
    }

    /// The robust size of the changes around the `index`th value; outside a collapse, without the collapses'.
    pub fn deviation(&self, index: usize) -> f64 {
        let is_calm = |index: usize| !self.calm[self.steps[index]].is_nan();
        let is_like = |other: &usize| is_calm(*other) || !is_calm(index - 1);
        let earlier = (1..index).rev().filter(is_like);
        let later = (index..self.steps.len()).filter(is_like).take(WIDE / 2);
        let around: Vec<f64> = later.chain(earlier).take(WIDE).map(|other| self.changes[other]).collect();
        // A median of few changes is often too small.
        robust_size(around.iter().copied()) * (1.0 + 4.0 / around.len() as f64)
    }
}
