//! The screen: everything in a series that a model should not take at face value, found without knowing any dates.
//!
//! | Finding | Is | File |
//! |---|---|---|
//! | `begins` | leading zeros, from before the series had begun | here |
//! | `closed` | months or days that are always zero or missing | `closed` |
//! | `breaks` | a redenomination, a change of unit, or a sudden lasting level | `level_break` |
//! | `collapses` | a fall to a fraction of the usual level, with its rebound | `collapse` |
//! | `doubts` | lone values far from what `expected` says | `doubt` |
//!
//! Each is looked for in what the ones above it leave.

mod closed;
mod collapse;
mod doubt;
mod expected;
mod jumps;
mod level_break;
#[cfg(test)]
mod tests;

pub use closed::Closed;
pub use collapse::Collapse;
pub use doubt::Doubt;
pub use jumps::jumps;
pub use level_break::LevelBreak;
use serde::{Deserialize, Serialize};

use super::moments;
use crate::series::{Kind, Period};

/// A series to screen.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub values: &'a [f64],
    pub start: Period,
    pub season: usize,
    pub kind: Kind,
    /// The steps, in order, at which the caller's own events, steps or pulses account for a jump.
    pub explained: &'a [usize],
}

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
}

impl Search {
    pub const ALL: Self = Self { shocks: true, outliers: true };
}

impl<'a> Subject<'a> {
    pub fn new(values: &'a [f64], start: Period, season: usize, kind: Kind) -> Self {
        Self { values, start, season, kind, explained: &[] }
    }

    fn with_values<'b>(&self, values: &'b [f64]) -> Subject<'b>
    where
        'a: 'b,
    {
        Subject { values, ..*self }
    }

    fn year(&self) -> usize {
        self.start.frequency().periods_per_year()
    }

    fn is_rate(&self) -> bool {
        self.kind == Kind::ExchangeRate
    }

    /// An amount of something, for which zero means none.
    fn is_volume(&self) -> bool {
        !self.is_rate() && moments::is_non_negative(self.values)
    }

    /// Whole numbers are counts, which vary at least as a Poisson count does.
    fn is_counts(&self) -> bool {
        self.is_volume() && moments::is_whole(self.values)
    }

    /// How many values in a row make a change real: two, or for daily volumes more than a week, which outlasts most
    /// holidays and outages.
    fn lasting(&self) -> usize {
        let frequency = self.start.frequency();
        if frequency.is_daily() && !self.is_rate() { frequency.season_length() + 1 } else { 2 }
    }

    fn is_explained(&self, step: usize) -> bool {
        self.explained.binary_search(&step).is_ok()
    }
}

/// At least two values stay, which is what a forecast needs.
fn begins(subject: &Subject) -> usize {
    let first = subject.values.iter().position(|value| *value > 0.0).unwrap_or(0);
    if subject.is_volume() && moments::count(&subject.values[first..]) >= 2 { first } else { 0 }
}

pub fn screen(subject: &Subject, search: Search) -> Findings {
    let begins = begins(subject);
    let mut findings = Findings { begins, closed: Closed::find(subject, begins), ..Findings::default() };
    if search.outliers {
        findings.breaks = level_break::find(&subject.with_values(&findings.open(subject.values, subject.start)));
    }
    let mut open = findings.open(subject.values, subject.start);
    let collapses_in = |values: &[f64]| match search.shocks {
        true => collapse::find(&subject.with_values(values)),
        false => Vec::new(),
    };
    findings.collapses = collapses_in(&open);
    if search.outliers {
        findings.doubts = doubt::find(&subject.with_values(&open), &findings.collapses);
    }
    // A bad value beside a collapse moves its ends and the level at which the series is thought to go on.
    if !findings.collapses.is_empty() && findings.outliers().next().is_some() {
        findings.outliers().for_each(|doubt| open[doubt.step] = doubt.expected);
        findings.collapses = collapses_in(&open);
    }
    findings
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

    /// The doubtful values of `subject`, which holds the open values with their known effects taken out.
    pub fn doubts_in(&self, subject: &Subject) -> Vec<Doubt> {
        doubt::find(subject, &self.collapses)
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
