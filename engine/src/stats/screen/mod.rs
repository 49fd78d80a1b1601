//! The screen: everything in a series that a model should not take at face value, found without knowing any dates.
//!
//! | Finding | Is | File |
//! |---|---|---|
//! | `begins` | leading zeros, from before the series had begun | here |
//! | `closed` | months or days that are always zero or missing | `closed` |
//! | `breaks` | a redenomination, a change of unit, or a sudden lasting level | `explanation` |
//! | `collapses` | a fall to a fraction of the usual level, with its rebound | `collapse` |
//! | `doubts` | the values of a passing episode, and lone ones far from what `expected` says | `explanation`, `doubt` |
//!
//! Each is looked for in what the ones above it leave.

mod closed;
mod collapse;
mod doubt;
mod expected;
mod explanation;
mod input;
mod jumps;
mod limit;
mod moves;
mod stretch;
#[cfg(test)]
mod stretch_tests;
#[cfg(test)]
mod tests;

pub use closed::Closed;
pub use collapse::Collapse;
pub use doubt::Doubt;
pub use explanation::{LevelBreak, Undecided};
pub use input::ScreenInput;
pub use jumps::jumps;
pub use limit::is_intermittent;
use serde::{Deserialize, Serialize};

use self::limit::{VOLUME, power_of_ten};
use super::moments;
use crate::series::Period;

/// Among zeros, values under this share of the first open year are no sign that the series had begun.
const TRICKLE: f64 = 0.2;

/// What to look for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Search {
    pub shocks: bool,
    /// Doubtful values and level breaks.
    pub outliers: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Findings {
    /// The first step that is not a leading zero.
    pub begins: usize,
    pub closed: Closed,
    pub breaks: Vec<LevelBreak>,
    pub collapses: Vec<Collapse>,
    /// In today's units.
    pub doubts: Vec<Doubt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undecided: Option<Undecided>,
}

impl Search {
    pub const ALL: Self = Self { shocks: true, outliers: true };
}

/// After the leading zeros, and any trickle among them. At least two values stay, which is what a forecast needs.
fn begins(input: &ScreenInput) -> usize {
    let values = input.values;
    let first_above = |least: f64| values.iter().position(|value| *value > least).unwrap_or(0);
    let after_zeros = values.iter().rposition(|value| *value == 0.0).map_or(0, |last| last + 1);
    let opening =
        first_above(TRICKLE * moments::median(values[after_zeros..].iter().copied().take(input.year().max(3))));
    let has_opened = opening >= after_zeros
        && moments::median(values[..opening].iter().copied()) == 0.0
        && moments::count(&values[opening..]) > input.lasting();
    let first = if has_opened { opening } else { first_above(0.0) };
    if input.is_volume() && moments::count(&values[first..]) >= 2 { first } else { 0 }
}

pub fn screen(input: &ScreenInput, search: Search) -> Findings {
    let begins = begins(input);
    let mut findings = Findings { begins, closed: Closed::find(input, begins), ..Findings::default() };
    let collapses_in = |values: &[f64]| match search.shocks {
        true => collapse::find(&input.with_values(values)),
        false => Vec::new(),
    };
    let mut open = findings.open(input.values, input.start);
    findings.collapses = collapses_in(&open);
    if !search.outliers {
        return findings;
    }

    let stretches = explanation::find(&input.with_values(&open), &findings.collapses);
    findings.begins = begins.max(stretches.begins);
    findings.breaks = stretches.breaks;
    findings.undecided = stretches.undecided;
    let episodes: Vec<Doubt> =
        stretches.doubts.iter().map(|doubt| doubt.scaled(findings.unit_at(doubt.step))).collect();
    if findings.begins > begins || !findings.breaks.is_empty() || !episodes.is_empty() {
        open = mended(findings.open(input.values, input.start), &episodes);
        findings.collapses = collapses_in(&open);
    }
    findings.doubts = with_lone_doubts(episodes, &input.with_values(&open), &findings.collapses);
    // A bad value beside a collapse moves its ends and the level at which the series is thought to go on.
    if !findings.collapses.is_empty() && findings.outliers().next().is_some() {
        findings.collapses = collapses_in(&mended(open.clone(), &findings.doubts));
    }
    if search.shocks && input.year() == 1 {
        findings.believe_fall_of_last_year(&input.with_values(&open));
    }
    findings
}

/// `values` with the outliers among `doubts` replaced.
fn mended(mut values: Vec<f64>, doubts: &[Doubt]) -> Vec<f64> {
    for doubt in doubts.iter().filter(|doubt| doubt.is_outlier()) {
        values[doubt.step] = doubt.restored.unwrap_or(doubt.expected);
    }
    values
}

/// The values of `episodes` and the lone doubtful values of `input`, in which those are mended, in order.
fn with_lone_doubts(mut episodes: Vec<Doubt>, input: &ScreenInput, collapses: &[Collapse]) -> Vec<Doubt> {
    episodes.extend(doubt::find(input, collapses));
    episodes.sort_by_key(|doubt| (doubt.step, !doubt.is_outlier()));
    episodes.dedup_by_key(|doubt| doubt.step);
    episodes
}

impl Findings {
    /// The factor that brings the value at `step` to today's units.
    pub fn unit_at(&self, step: usize) -> f64 {
        self.breaks.iter().filter(|level_break| step < level_break.step).map(|later| later.factor).product()
    }

    /// `values` in today's units, and missing wherever the series had not begun or was closed.
    pub fn open(&self, values: &[f64], start: Period) -> Vec<f64> {
        let is_open = |step: usize| step >= self.begins && !self.closed.contains(start + step as i64);
        let open = values.iter().enumerate();
        open.map(|(step, value)| if is_open(step) { value * self.unit_at(step) } else { f64::NAN }).collect()
    }

    /// Judges the values again on `input`, which holds the open values with their known effects taken out.
    pub fn judge_again(&mut self, input: &ScreenInput) {
        let stretches = explanation::find(input, &self.collapses);
        if self.undecided.is_none_or(|undecided| self.breaks.iter().all(|found| found.step != undecided.step)) {
            self.undecided = stretches.undecided.filter(|_| stretches.breaks.is_empty());
        }
        let values = mended(input.values.to_vec(), &stretches.doubts);
        let fall = self.shocks().last().map(|shock| shock.start).filter(|start| start + 1 == values.len());
        self.doubts = with_lone_doubts(stretches.doubts, &input.with_values(&values), &self.collapses);
        self.doubts.retain(|doubt| Some(doubt.step) != fall);
    }

    /// A year's value is twelve months that agree, so a deep fall in the last is a collapse, unless it is a zero or
    /// a slipped decimal point.
    fn believe_fall_of_last_year(&mut self, input: &ScreenInput) {
        let Some(&Doubt { step, expected, bounded: None, .. }) = self.doubts.last() else { return };
        let depth = input.values[step] / expected;
        let before = moments::observed(&input.values[..step]).next_back().unwrap_or(expected);
        let is_slipped = |from: f64| power_of_ten((input.values[step] / from).ln(), VOLUME.least).is_some();
        let is_fall = depth > 0.0 && depth < collapse::DEPTH && !is_slipped(expected) && !is_slipped(before);
        let is_last = moments::count(&input.values[step..]) == 1;
        let is_new = self.collapses.iter().all(|collapse| collapse.end.is_some_and(|end| end < step));
        if input.is_volume() && is_last && is_new && is_fall {
            self.doubts.pop();
            self.collapses.push(Collapse { start: step, end: None, depth, resumed_at: 1.0, is_gap: false });
        }
    }

    /// The doubtful values that are too far off to use at all.
    pub fn outliers(&self) -> impl Iterator<Item = &Doubt> {
        self.doubts.iter().filter(|doubt| doubt.is_outlier())
    }

    /// The collapses that were observed, and are not merely long gaps.
    pub fn shocks(&self) -> impl Iterator<Item = &Collapse> {
        self.collapses.iter().filter(|collapse| !collapse.is_gap)
    }

    /// `values` without the leading zeros, the shocks and the outliers.
    pub fn calm(&self, values: &[f64]) -> Vec<f64> {
        let mut calm = values.to_vec();
        calm[..self.begins].fill(f64::NAN);
        self.shocks().for_each(|shock| calm[shock.steps(values.len())].fill(f64::NAN));
        self.outliers().for_each(|doubt| calm[doubt.step] = f64::NAN);
        calm
    }
}
