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
    Collapse, Subject,
    collapse::DEPTH,
    expected::{Band, Expectation, other_years},
};
use crate::{
    series::{Frequency, Kind, Period, events::Event},
    stats::{
        moments::{self, median, nearest, robust_size},
        season,
        transform::Power,
    },
};

/// How far off an outlier is.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    deviations: f64,
    /// As a share of the level: however smooth a series is, it may move by this much.
    pub least: f64,
}

/// Normal noise passes five deviations once in a million values, and real arrivals once in some hundreds.
pub(super) const VOLUME: Limit = Limit { deviations: 5.0, least: 0.2 };
/// A rate's tails are far heavier, and its real jumps matter to its volatility.
pub(super) const RATE: Limit = Limit { deviations: 10.0, least: 0.05 };
/// For a volume, the share of the limit at which a value's influence stops growing.
const BOUND: f64 = 0.7;

/// σ is the larger of that over this many calm errors, and that over the few nearest, which follows a rough spell.
pub(super) const WIDE: usize = 60;
const NEAR: usize = 12;
/// With fewer values there is no telling what is usual.
const FEWEST_VALUES: usize = 5;
/// With more zeros than this share a series is intermittent: ratios mean nothing, and only a spike of several times
/// its usual positive value is doubtful.
const INTERMITTENT: f64 = 0.2;
/// Inside a collapse ratios are wild, so a value must also be off by this share of the level before it.
const MATERIAL: f64 = 0.15;
/// A value has this many neighbours. In years or quarters a whole fall or rebound fits among them, so for this many
/// values from either end of a collapse they are no guide.
const TURNING: usize = 4;
/// The last value of a collapse may be the start of the rebound, unless it is this many times the old peak.
const BEYOND_RECOVERY: f64 = 1.5;
/// A fixed-date holiday, or one on the nth weekday of a month, comes within this many days of a year later.
const HOLIDAY_DRIFT: i64 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    pub step: usize,
    pub expected: f64,
    /// The value drawn in, when it is not so far off as to be an outlier.
    pub bounded: Option<f64>,
}

impl Doubt {
    pub fn is_outlier(&self) -> bool {
        self.bounded.is_none()
    }
}

struct Judge<'a> {
    subject: &'a Subject<'a>,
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
    fn new(subject: &'a Subject, collapses: &'a [Collapse]) -> Self {
        let mut calm = subject.values.to_vec();
        collapses.iter().for_each(|collapse| calm[collapse.steps(subject.values.len())].fill(f64::NAN));
        let zeros = moments::observed(&calm).filter(|value| *value == 0.0).count();
        let is_intermittent = zeros > 1 && zeros as f64 > INTERMITTENT * moments::count(&calm) as f64;
        let has_ratios = moments::is_non_negative(subject.values) && !is_intermittent;
        let expectation = Expectation::new(subject, &calm, if has_ratios { Power::Log } else { Power::None });
        let rule = match is_intermittent {
            true => Limit { least: VOLUME.deviations, ..VOLUME },
            false if subject.is_rate() => RATE,
            false => VOLUME,
        };
        Self {
            subject,
            collapses,
            calm_indices: (0..expectation.steps.len())
                .filter(|index| !calm[expectation.steps[*index]].is_nan())
                .collect(),
            rule,
            is_counts: subject.is_counts(),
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
            _ if self.subject.lasting() > 2 => [None, None],
            0 | 1 => [Some(1 - index), None],
            _ if index + 1 >= last => [Some(2 * last - 1 - index), None],
            _ => [None, None],
        };
        let witnesses = witnesses.into_iter().flatten().filter_map(|other| steps.get(other).copied());
        witnesses.chain(self.before_recent_collapse(steps[index]))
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

    /// The steps at which the same holiday as at `step` may have fallen in other years.
    fn anniversaries(&self, step: usize) -> Vec<usize> {
        let start = self.subject.start;
        if self.subject.is_rate() || start.frequency().is_coarser_than(Frequency::Weekly) {
            return Vec::new();
        }
        let day = Period::containing(Frequency::Daily, (start + step as i64).date());
        let years = (-4..=4).filter(|years| *years != 0).map(|years| day + (365.25 * f64::from(years)) as i64);
        let mut days: Vec<Period> =
            years.flat_map(|day| (-HOLIDAY_DRIFT..=HOLIDAY_DRIFT).map(move |drift| day + drift)).collect();
        for event in Event::ALL {
            let Some(own) = event.days().find(|date| (day - *date).abs() <= 2 * HOLIDAY_DRIFT) else { continue };
            let others = event.days().filter(|date| *date != own && (*date - own).abs() < 5 * 365);
            days.extend(others.map(|date| date + (day - own)));
        }
        let steps = days.iter().map(|day| Period::containing(start.frequency(), day.date()) - start);
        let steps = steps.filter_map(|step| usize::try_from(step).ok());
        steps.filter(|step| self.calm.get(*step).is_some_and(|value| !value.is_nan())).collect()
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
        let has_season = self.subject.season > 1 && !self.subject.is_rate();
        let same_position: Vec<usize> =
            other_years(&self.calm, self.subject.season, step).filter(|_| has_season).collect();
        // Of just two years that disagree, the wrong one is the one that is further from its own neighbours.
        if let [other] = same_position[..] {
            let standing_out = |index: usize| self.band(index, |t| scaled[t]).excess(scaled[steps[index]]).abs();
            if standing_out(steps.partition_point(|t| *t < other)) > standing_out(index) && self.expectation.season > 1
            {
                return 0.0;
            }
        }
        let seasonal = same_position.into_iter().map(|other| against(scaled, other));
        let holidays = self.anniversaries(step).into_iter().map(|other| against(adjusted, other));
        seasonal.chain(holidays).fold(1.0, |share: f64, left| share.min(2.0 * left)).max(0.0)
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

    fn limit(&self, index: usize) -> f64 {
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
        (self.rule.deviations * estimated.max(poisson)).hypot(self.least(index))
    }

    /// Whether `step` is one of the first of `collapse`, and another of those would show the collapse without it.
    fn may_be_bottom(&self, step: usize, collapse: &Collapse) -> bool {
        let values = self.subject.values;
        let year = self.subject.year();
        let first_steps = collapse.start..(collapse.start + TURNING).min(values.len());
        let is_deep = |t: usize| values[t] < DEPTH * season::last_before(values, year, collapse.start, t);
        first_steps.contains(&step) && first_steps.filter(|other| *other != step).any(is_deep)
    }

    /// Whether a value that is far off as a ratio is also off by an amount that matters.
    fn is_material(&self, index: usize) -> bool {
        let values = self.subject.values;
        let steps = &self.expectation.steps;
        let error = |index: usize| values[steps[index]] - self.expectation.value(index);
        if let Some(collapse) = self.collapse_at(steps[index]) {
            let year_before = &values[collapse.start.saturating_sub(self.subject.year())..collapse.start];
            let normal = if moments::count(year_before) > 0 { year_before } else { &self.calm[..] };
            let is_rebound = index + self.subject.lasting() > steps.len()
                && error(index) > 0.0
                && values[steps[index]] < BEYOND_RECOVERY * moments::range(normal).1;
            let is_bottom = error(index) < 0.0 && self.may_be_bottom(steps[index], collapse);
            return !is_rebound && !is_bottom && error(index).abs() > MATERIAL * median(normal.iter().copied());
        }
        // A series of unknown kind may pass near zero in the ordinary way, as inflation does.
        let usual_error = || robust_size(self.calm_around(index, WIDE).iter().map(|other| error(*other)));
        self.subject.kind != Kind::Other || error(index).abs() > BOUND * self.rule.deviations * usual_error()
    }

    fn judge(&self, index: usize) -> Option<Doubt> {
        let Expectation { scale, adjusted, scaled, steps, .. } = &self.expectation;
        let step = steps[index];
        let bound = if self.subject.is_rate() { 1.0 } else { BOUND };
        let is_zero = *scale == Power::Log && self.subject.values[step] == 0.0;
        if !is_zero && self.expectation.errors[index].abs() <= bound * self.least(index) {
            return None;
        }
        // Two zeros agree, whatever their seasons.
        if is_zero && self.witnesses(index).any(|other| self.subject.values[other] == 0.0) {
            return None;
        }
        let excess = self.band(index, |other| adjusted[other]).excess(adjusted[step]);
        let distance = self.distance(if is_zero && excess < 0.0 { f64::NEG_INFINITY } else { excess });
        if distance <= bound * self.least(index) || self.subject.is_explained(step) {
            return None;
        }
        // Across a gap of more than a year anything may have happened.
        if self.expectation.is_cut_off(index, self.subject.year()) {
            return None;
        }
        let limit = self.limit(index);
        if distance <= bound * limit || !self.is_material(index) {
            return None;
        }
        let distance = distance * self.unprecedented(index, excess);
        let bounded = scale.invert(scaled[step] - excess * (1.0 - bound * limit / distance));
        let expected = self.expectation.value(index);
        (distance > bound * limit).then(|| Doubt { step, expected, bounded: (distance <= limit).then_some(bounded) })
    }
}

pub fn find(subject: &Subject, collapses: &[Collapse]) -> Vec<Doubt> {
    if moments::count(subject.values) < FEWEST_VALUES || moments::is_constant(subject.values) {
        return Vec::new();
    }
    let judge = Judge::new(subject, collapses);
    (0..judge.expectation.steps.len()).filter_map(|index| judge.judge(index)).collect()
}
