//! Values that lie far from what was expected of them.
//!
//! ```text
//! excess = how far the value lies beyond the middle of its neighbours
//! limit  = √((deviations·σ)² + least²),  σ = the robust size of the errors around it
//! ```
//!
//! Beyond the limit a value is an outlier. Beyond [`BOUND`] of the limit it is drawn in to that distance, so that no
//! single value has more influence than that (Huber's rule).

use serde::{Deserialize, Serialize};

use super::{
    collapse::{Collapse, DEPTH},
    expected::{Band, Expectation, other_years, same_position},
    input::ScreenInput,
    limit::{FEWEST_VALUES, Limit, SAME_LEVEL, SLIP, VOLUME, WIDE, is_intermittent, power_of_ten},
};
use crate::{
    series::Kind,
    stats::{
        moments::{self, median, nearest, robust_size},
        season,
        transform::Power,
    },
};

/// For a volume, the share of the limit at which a value's influence stops growing.
const BOUND: f64 = 0.7;

/// σ is the larger of that over the [`WIDE`] nearest calm errors, and that over these few, which follows a rough spell.
const NEAR: usize = 12;
/// A value this many times the highest of the others, or as far under the lowest, is off the scale.
const BEYOND_RECORD: f64 = 2.0;
/// Inside a collapse ratios are wild, so a value must also be off by this share of the level before it.
const MATERIAL: f64 = 0.15;
/// A value has this many neighbours. In years or quarters a whole fall or rebound fits among them, so for this many
/// values from either end of a collapse they are no guide.
const TURNING: usize = 4;
/// The last value of a collapse may be the start of the rebound, unless it is this many times the old peak.
const BEYOND_RECOVERY: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    pub step: usize,
    pub expected: f64,
    /// The value drawn in, when it is not so far off as to be an outlier.
    pub bounded: Option<f64>,
    /// An outlier with its decimal point put back, when that brings it near to what was expected.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restored: Option<f64>,
}

impl Doubt {
    pub fn is_outlier(&self) -> bool {
        self.bounded.is_none()
    }

    /// No outlier, but with only the share `kept` of its distance from what was expected, in logarithms.
    pub(super) fn drawn_in(self, value: f64, kept: f64) -> Self {
        let bounded =
            if value > 0.0 { self.expected * (value / self.expected).powf(kept) } else { self.expected * (1.0 - kept) };
        Self { bounded: Some(bounded), restored: None, ..self }
    }

    /// In a unit that makes values `factor` times as large.
    pub(super) fn scaled(&self, factor: f64) -> Self {
        let scale = |value: f64| value * factor;
        Self {
            expected: scale(self.expected),
            bounded: self.bounded.map(scale),
            restored: self.restored.map(scale),
            ..*self
        }
    }
}

struct Judge<'a> {
    input: &'a ScreenInput<'a>,
    collapses: &'a [Collapse],
    expectation: Expectation,
    /// The values, with the collapses missing.
    calm: Vec<f64>,
    /// The indices of the observed values that lie outside the collapses.
    calm_indices: Vec<usize>,
    rule: Limit,
    is_counts: bool,
    /// The level against which `rule.least` is measured where the scale is not logarithmic.
    usual_size: f64,
}

impl<'a> Judge<'a> {
    fn new(input: &'a ScreenInput, collapses: &'a [Collapse]) -> Self {
        let mut calm = input.values.to_vec();
        collapses.iter().for_each(|collapse| calm[collapse.steps(input.values.len())].fill(f64::NAN));
        let is_intermittent = is_intermittent(&calm);
        let has_ratios = moments::is_non_negative(input.values) && !is_intermittent;
        let expectation = Expectation::new(input, &calm, if has_ratios { Power::Log } else { Power::None });
        // Among zeros only a spike of several times the usual positive value is doubtful.
        let rule = match is_intermittent {
            true => Limit { least: VOLUME.deviations, ..VOLUME },
            false => input.limit(),
        };
        Self {
            input,
            collapses,
            calm_indices: (0..expectation.steps.len())
                .filter(|index| !calm[expectation.steps[*index]].is_nan())
                .collect(),
            rule,
            is_counts: input.is_counts(),
            usual_size: median(moments::observed(&calm).map(f64::abs).filter(|size| *size > 0.0)),
            expectation,
            calm,
        }
    }

    fn collapse_at(&self, step: usize) -> Option<&Collapse> {
        self.collapses.iter().find(|collapse| collapse.steps(self.calm.len()).contains(&step))
    }

    /// The steps whose values, if they agree with the `index`th observed value, bear it out alone.
    fn witnesses(&self, index: usize) -> impl Iterator<Item = usize> {
        let steps = &self.expectation.steps;
        let last = steps.len() - 1;
        // A collapse moves fast, so in one only a value beyond both its next neighbours stands out. And at an end,
        // where nothing comes after, two values that agree are a real change.
        let witnesses = match index {
            _ if self.collapse_at(steps[index]).is_some() => [index.checked_sub(1), Some(index + 1)],
            _ if self.input.lasting() > 2 => [None, None],
            0 | 1 => [Some(1 - index), None],
            _ if index + 1 >= last => [Some(2 * last - 1 - index), None],
            _ => [None, None],
        };
        let witnesses = witnesses.into_iter().flatten().filter_map(|other| steps.get(other).copied());
        let long_standing = (index == last).then(|| self.at_long_standing_level()).flatten();
        witnesses.chain(self.before_recent_collapse(steps[index])).chain(long_standing)
    }

    /// A last value that returns to the level of the past two years is evidence for that level, whatever came just before.
    /// This is the step of their median.
    fn at_long_standing_level(&self) -> Option<usize> {
        let Expectation { steps, adjusted, .. } = &self.expectation;
        let (last, earlier) = steps.split_last()?;
        let span = 2 * self.input.year();
        let mut past: Vec<usize> = earlier.iter().rev().take(span).copied().collect();
        past.retain(|step| last - step <= span && !self.calm[*step].is_nan());
        past.sort_by(|a, b| adjusted[*a].total_cmp(&adjusted[*b]));
        let is_long = past.len() > TURNING && !self.input.is_rate() && self.collapse_at(*last).is_none();
        is_long.then(|| past[past.len() / 2])
    }

    /// Just after a collapse a value may be anywhere up to the old level. This is the last step at that level.
    fn before_recent_collapse(&self, step: usize) -> Option<usize> {
        let has_just_ended =
            |collapse: &&Collapse| collapse.end.is_some_and(|end| (end..end + TURNING).contains(&step));
        let collapse = self.collapses.iter().filter(|collapse| !collapse.is_gap).find(has_just_ended)?;
        self.calm[..collapse.start].iter().rposition(|value| !value.is_nan())
    }

    /// The range within which `value_at` the `index`th observed value is no surprise.
    fn band(&self, index: usize, value_at: impl Fn(usize) -> f64) -> Band {
        let neighbours = self.expectation.band(index, &value_at);
        self.witnesses(index).fold(neighbours, |band, step| band.including(value_at(step)))
    }

    /// In logarithms a zero would be infinitely far, so a fall to the share r counts as 2(√r - 1). That is the same
    /// for small falls, and is the scale on which the noise of counts is even.
    fn distance(&self, excess: f64) -> f64 {
        if self.expectation.scale == Power::Log && excess < 0.0 { -2.0 * (0.5 * excess).exp_m1() } else { excess.abs() }
    }

    /// The share of `excess` that no other year explains. A value that went half as far in any of them is a habit of
    /// the series: a holiday, or a month that varies much.
    fn unprecedented(&self, index: usize, excess: f64) -> f64 {
        let Expectation { scaled, adjusted, steps, .. } = &self.expectation;
        let step = steps[index];
        let against = |values: &[f64], other: usize| {
            let contrast =
                |t: usize| values[t] - (t + other).checked_sub(step).and_then(|t| values.get(t)).unwrap_or(&f64::NAN);
            let band = self.band(index, contrast);
            if band.low.is_nan() { 1.0 } else { band.excess(contrast(step)) / excess }
        };
        let has_season = self.input.season > 1 && !self.input.is_rate();
        let years: Vec<usize> = other_years(&self.calm, self.input.season, step).filter(|_| has_season).collect();
        // Of just two years that disagree, the wrong one is the one that is further from its own neighbours.
        if let [other] = years[..] {
            let standing_out = |index: usize| self.band(index, |t| scaled[t]).excess(scaled[steps[index]]).abs();
            if standing_out(steps.partition_point(|t| *t < other)) > standing_out(index) && self.expectation.season > 1
            {
                return 0.0;
            }
        }
        let seasonal = years.into_iter().map(|other| against(scaled, other));
        let seasonal = moments::sorted(seasonal.collect());
        let holidays = self.input.anniversaries(step).into_iter().filter(|other| !self.calm[*other].is_nan());
        let holidays = holidays.map(|other| against(adjusted, other));
        // One year among several may be another slip, so alone it explains no more than half.
        let seasonal = match seasonal[..] {
            [nearest, next, _, ..] => Some(nearest.max(0.25).min(next)),
            _ => seasonal.first().copied(),
        };
        seasonal.into_iter().chain(holidays).fold(1.0, |share: f64, left| share.min(2.0 * left)).max(0.0)
    }

    fn calm_around(&self, index: usize, count: usize) -> &[usize] {
        nearest(&self.calm_indices, self.calm_indices.partition_point(|other| *other < index), count)
    }

    fn least(&self, index: usize) -> f64 {
        match self.expectation.scale {
            Power::Log => self.rule.least,
            _ => self.rule.least * self.usual_size.max(self.expectation.value(index).abs()),
        }
    }

    /// σ
    fn deviation(&self, index: usize) -> f64 {
        let errors = &self.expectation.errors;
        let calm = self.calm_around(index, WIDE);
        let wide = robust_size(calm.iter().map(|other| errors[*other]));
        // A collapse's errors say nothing of the calm beside it, and in yearly data would hide slips for a decade.
        let near = match self.collapse_at(self.expectation.steps[index]) {
            Some(_) => robust_size(nearest(errors, index, NEAR).iter().copied()),
            None => robust_size(self.calm_around(index, NEAR).iter().map(|other| errors[*other])),
        };
        // A median of few errors is often too small.
        let estimated = wide.max(near) * (1.0 + 4.0 / calm.len().max(FEWEST_VALUES) as f64);
        let is_relative = self.expectation.scale == Power::Log;
        let poisson = if self.is_counts && is_relative { self.expectation.value(index).sqrt().recip() } else { 0.0 };
        estimated.max(poisson)
    }

    /// Whether `step` is one of the first of `collapse`, and another of those would show the collapse without it.
    fn may_be_bottom(&self, step: usize, collapse: &Collapse) -> bool {
        let values = self.input.values;
        let year = self.input.year();
        let first_steps = collapse.start..(collapse.start + TURNING).min(values.len());
        let is_deep = |t: usize| values[t] < DEPTH * season::last_before(values, year, collapse.start, t);
        first_steps.contains(&step) && first_steps.filter(|other| *other != step).any(is_deep)
    }

    /// Whether a value that is far off as a ratio is also off by an amount that matters.
    fn is_material(&self, index: usize) -> bool {
        let values = self.input.values;
        let steps = &self.expectation.steps;
        let error = |index: usize| values[steps[index]] - self.expectation.value(index);
        if let Some(collapse) = self.collapse_at(steps[index]) {
            let year_before = &values[collapse.start.saturating_sub(self.input.year())..collapse.start];
            let normal = if moments::count(year_before) > 0 { year_before } else { &self.calm[..] };
            let is_rebound = index + self.input.lasting() > steps.len()
                && error(index) > 0.0
                && values[steps[index]] < BEYOND_RECOVERY * moments::range(normal).1;
            let is_bottom = error(index) < 0.0 && self.may_be_bottom(steps[index], collapse);
            return !is_rebound && !is_bottom && error(index).abs() > MATERIAL * median(normal.iter().copied());
        }
        // A series of unknown kind may pass near zero in the ordinary way, as inflation does.
        let usual_error = || robust_size(self.calm_around(index, WIDE).iter().map(|other| error(*other)));
        self.input.kind != Kind::Other || error(index).abs() > BOUND * self.rule.deviations * usual_error()
    }

    /// Whether a value lies so far beyond both what was expected and all other calm values that a slip explains it
    /// better than any noise, however rough the series is.
    fn is_off_the_scale(&self, index: usize) -> bool {
        let steps = &self.expectation.steps;
        let value = self.input.values[steps[index]];
        let expected = self.expectation.value(index);
        let is_high = value > SLIP * expected;
        // A collapse has no floor.
        let is_low = value < expected / SLIP && self.collapse_at(steps[index]).is_none();
        // Small counts do that by chance.
        let is_chance = self.is_counts && (value.sqrt() - expected.max(0.0).sqrt()).abs() < self.rule.deviations;
        if self.input.kind != Kind::Arrivals || is_chance || !(is_high || is_low) {
            return false;
        }

        let around = self.calm_around(index, WIDE).iter().filter(|other| **other != index).map(|other| steps[*other]);
        let same_time = same_position(self.input.season, steps[index]).chain(self.input.anniversaries(steps[index]));
        let others = around.chain(same_time).filter_map(|step| self.calm.get(step).copied());
        let others: Vec<f64> = others.chain(self.witnesses(index).map(|step| self.input.values[step])).collect();
        let (lowest, record) = moments::range(&others);
        match is_high {
            true => record > 0.0 && value > BEYOND_RECORD * record,
            false => value < lowest / BEYOND_RECORD && lowest > expected / SLIP,
        }
    }

    fn judge(&self, index: usize) -> Option<Doubt> {
        let Expectation { scale, adjusted, scaled, steps, .. } = &self.expectation;
        let step = steps[index];
        let bound = if self.input.is_rate() { 1.0 } else { BOUND };
        let is_zero = *scale == Power::Log && self.input.values[step] == 0.0;
        if !is_zero && self.expectation.errors[index].abs() <= bound * self.least(index) {
            return None;
        }
        // Two zeros agree, whatever their seasons.
        if is_zero && self.witnesses(index).any(|other| self.input.values[other] == 0.0) {
            return None;
        }
        let excess = self.band(index, |other| adjusted[other]).excess(adjusted[step]);
        let distance = self.distance(if is_zero && excess < 0.0 { f64::NEG_INFINITY } else { excess });
        if distance <= bound * self.least(index) || self.input.is_explained(step) {
            return None;
        }
        // Across a gap of more than a year anything may have happened.
        if self.expectation.is_cut_off(index, self.input.year()) {
            return None;
        }
        let deviation = self.deviation(index);
        let limit = (self.rule.deviations * deviation).hypot(self.least(index));
        let is_off_the_scale = self.is_off_the_scale(index);
        if (distance <= bound * limit && !is_off_the_scale) || !self.is_material(index) {
            return None;
        }
        let distance = distance * self.unprecedented(index, excess);
        let bounded = scale.invert(scaled[step] - excess * (1.0 - bound * limit / distance));
        let expected = self.expectation.value(index);
        let value = self.input.values[step];
        let unit = power_of_ten((value / expected).ln(), (3.0 * deviation).min(SAME_LEVEL.ln()));
        let restored = unit.filter(|_| *scale == Power::Log).map(|unit| value / unit);
        let is_outlier = distance > limit || restored.is_some() || is_off_the_scale;
        (distance > bound * limit || is_off_the_scale).then(|| Doubt {
            step,
            expected,
            bounded: (!is_outlier).then_some(bounded),
            restored,
        })
    }
}

pub fn find(input: &ScreenInput, collapses: &[Collapse]) -> Vec<Doubt> {
    if moments::count(input.values) < FEWEST_VALUES || moments::is_constant(input.values) {
        return Vec::new();
    }
    let judge = Judge::new(input, collapses);
    (0..judge.expectation.steps.len()).filter_map(|index| judge.judge(index)).collect()
}
