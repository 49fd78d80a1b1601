//! One step after which a series stands at a multiple of its old level: a redenomination, a change of unit, a new
//! way of counting. Everything here is in logarithms.

use std::f64::consts::LN_10;

use serde::{Deserialize, Serialize};

use super::{Subject, collapse::DEPTH};
use crate::stats::moments::{self, differences, median, robust_size};

/// The least factor for a volume.
const LEAST_SHIFT: f64 = 1.5;
/// The least factor for a rate: below the mark's 1.96 to the euro. A smaller jump is a devaluation, which is part of
/// the currency's risk.
const LEAST_REDENOMINATION: f64 = 1.8;
/// The jump must be this many of the series' usual steps...
const DEVIATIONS: f64 = 6.0;
/// ...and make up this share of the whole difference between before and after. One that is far more than that
/// difference is the way back from a stray value.
const SUDDEN: f64 = 0.7;
/// Values within this factor of each other count as one level, and a factor this near a power of ten as that power.
const SAME_LEVEL: f64 = 1.5;
/// The level on each side is the median of this many values.
const SIDE: usize = 3;
/// The most breaks that one series can have.
const MOST: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LevelBreak {
    /// The first step at the new level.
    pub step: usize,
    /// The new level over the old.
    pub factor: f64,
}

/// The observed values around one jump, which lies between `logs[at - 1]` and `logs[at]`.
struct Jump<'a> {
    subject: &'a Subject<'a>,
    steps: &'a [usize],
    /// Those before the jump are already in the units of the last of them.
    logs: &'a [f64],
    at: usize,
}

impl Jump<'_> {
    fn size(&self) -> f64 {
        self.logs[self.at] - self.logs[self.at - 1]
    }

    fn sides(&self, span: usize) -> (&[f64], &[f64]) {
        let (before, after) = self.logs.split_at(self.at);
        (&before[before.len().saturating_sub(span)..], &after[..after.len().min(span)])
    }

    /// The nearest values on each side, less those of a year before, or else of a year after, or else as they are.
    fn sides_without_season(&self) -> (Vec<f64>, Vec<f64>) {
        let nearest = self.at.saturating_sub(SIDE)..(self.at + SIDE).min(self.logs.len());
        let against = |years: isize| -> Option<Vec<f64>> {
            let contrasts = nearest.clone().map(|index| {
                let step = self.steps[index].checked_add_signed(years * self.subject.year() as isize)?;
                let other = self.steps.binary_search(&step).ok().filter(|other| !nearest.contains(other))?;
                Some(self.logs[index] - self.logs[other]).filter(|contrast| contrast.is_finite())
            });
            contrasts.collect::<Option<Vec<f64>>>().filter(|_| !self.subject.is_rate())
        };
        let mut before = against(-1).or_else(|| against(1)).unwrap_or_else(|| self.logs[nearest.clone()].to_vec());
        let after = before.split_off(self.at - nearest.start);
        (before, after)
    }

    /// Whether the series stood far higher at some earlier time, so that a jump up is a rebound.
    fn is_from_a_collapse(&self) -> bool {
        let level = median(self.sides(self.subject.year()).0.iter().copied());
        let years = self.logs[..self.at].rchunks(self.subject.year().max(SIDE));
        years.map(|year| median(year.iter().copied())).any(|earlier| level < earlier + DEPTH.ln())
    }

    /// A volume counted in thousands or millions from here on, or the other way round.
    fn change_of_unit(&self) -> Option<f64> {
        let (before, after) = self.sides_without_season();
        let is_level = |side: &[f64]| {
            let (low, high) = moments::range(side);
            side.len() >= 2 && high - low < SAME_LEVEL.ln()
        };
        let shift = median(after.iter().copied()) - median(before.iter().copied());
        let zeros = 3.0 * (shift / (3.0 * LN_10)).round();
        let is_exact = zeros != 0.0 && (shift - zeros * LN_10).abs() < SAME_LEVEL.ln();
        (is_exact && is_level(&before) && is_level(&after)).then(|| 10_f64.powf(zeros))
    }

    /// Whether `span` values on one side all lie beyond all those on the other, by this one jump.
    fn separates(&self, span: usize) -> bool {
        let (before, after) = self.sides(span);
        let (lower, higher) = if self.size() > 0.0 { (before, after) } else { (after, before) };
        let whole = || median(higher.iter().copied()) - median(lower.iter().copied());
        let usual_step = || robust_size([differences(before, 1), differences(after, 1)].concat());
        moments::range(lower).1 < moments::range(higher).0
            && (SUDDEN..=2.0 / SUDDEN).contains(&(self.size().abs() / whole()))
            && self.size().abs() >= DEVIATIONS * usual_step()
    }

    fn redenomination(&self) -> Option<f64> {
        let (before, after) = self.sides(SIDE);
        let is_lasting = before.len() >= SIDE && after.len() >= self.subject.lasting();
        let zeros = (self.size() / LN_10).round();
        // The rate moves in that period too, but by far less than this.
        let is_exact = zeros != 0.0 && (self.size() - zeros * LN_10).abs() < 0.5 * SAME_LEVEL.ln();
        let is_break = is_lasting && self.size().abs() >= LEAST_REDENOMINATION.ln() && self.separates(SIDE);
        is_break.then(|| if is_exact { 10_f64.powf(zeros) } else { self.size().exp() })
    }

    /// A whole year is compared on each side, so that the start of a high season is no shift.
    fn level_shift(&self) -> Option<f64> {
        let span = self.subject.year().max(2 * SIDE);
        let (before, after) = self.sides(span);
        let is_lasting = before.len().min(after.len()) >= SIDE.max(self.subject.lasting());
        // A deep fall is a collapse, from which a rebound is likely, wherever there was a normal year to fall from.
        let is_collapse = self.size() < DEPTH.ln() && self.at > span;
        let (before, after) = self.sides_without_season();
        let shift = median(after) - median(before);
        let is_shift = is_lasting && !is_collapse && shift * self.size().signum() >= LEAST_SHIFT.ln();
        (is_shift && shift.is_finite() && self.separates(span)).then(|| shift.exp())
    }

    fn factor(&self) -> Option<f64> {
        let is_large = self.size().is_finite() && self.size().abs() >= LEAST_SHIFT.ln();
        if !is_large || self.subject.is_explained(self.steps[self.at]) {
            return None;
        }
        if self.subject.is_rate() {
            return self.redenomination();
        }
        let is_unit_jump = self.size().abs() > 2.0 * LN_10;
        let factor = is_unit_jump.then(|| self.change_of_unit()).flatten().or_else(|| self.level_shift())?;
        // Across a long gap nobody saw a jump, and the gap is bridged as a collapse is.
        let is_seen = self.steps[self.at] - self.steps[self.at - 1] <= self.subject.year();
        (is_seen && (factor < 1.0 || !self.is_from_a_collapse())).then_some(factor)
    }
}

pub fn find(subject: &Subject) -> Vec<LevelBreak> {
    if !moments::is_non_negative(subject.values) {
        return Vec::new();
    }
    let steps: Vec<usize> = (0..subject.values.len()).filter(|step| !subject.values[*step].is_nan()).collect();
    let mut logs: Vec<f64> = moments::observed(subject.values).map(f64::ln).collect();
    let mut found = Vec::new();
    for at in 1..logs.len() {
        if let Some(factor) = (Jump { subject, steps: &steps, logs: &logs, at }).factor() {
            logs[..at].iter_mut().for_each(|log| *log += factor.ln());
            found.push(LevelBreak { step: steps[at], factor });
        }
    }
    // A series that leaps about all the time has no units to speak of.
    if found.len() > MOST { Vec::new() } else { found }
}
