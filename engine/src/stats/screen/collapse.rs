//! Stretches in which a volume falls to a fraction of its usual level.
//!
//! ```text
//! share(stretch) = Σ y[t] / Σ usual[t]
//! ```
//!
//! A collapse is a fall of a quarter-year to a share under [`DEPTH`], and far beyond the series' usual changes from a
//! year before. It lasts through the rebound, until the share settles.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::input::ScreenInput;
use crate::stats::{
    moments::{self, average, median, robust_size},
    season::at_position,
};

/// A collapse takes the series below this share of its usual level...
pub const DEPTH: f64 = 0.5;
/// ...and this many of its usual year-on-year deviations away from it.
const DEVIATIONS: f64 = 4.0;
/// One value is never a collapse. Those that bear it out lie below this share.
const LOW: f64 = 0.7;
/// At this share of the old level or above, the series is not yet sliding, or has recovered.
const NORMAL: f64 = 0.85;
/// The rebound is also over once the level is this share of the highest level in the year that follows.
const SETTLED: f64 = 0.75;
/// Below this share of the old level, a flat stretch is the bottom and not a new normal, unless it lasts three years.
const TROUGH: f64 = 0.25;
/// The year-on-year deviation that is assumed until there are three changes to measure it from: a rough market's,
/// unless the changes from step to step are larger still.
const UNKNOWN_DEVIATION: f64 = 0.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Collapse {
    pub start: usize,
    /// The first step after the rebound; `None` when the data ends before that.
    pub end: Option<usize>,
    /// The lowest quarter-year, as a share of the usual level.
    pub depth: f64,
    /// The level at which the series went on, as a share of the level before.
    pub resumed_at: f64,
    /// Nothing in the stretch was observed: a long gap or exclusion, across which the level may have moved.
    pub is_gap: bool,
}

impl Collapse {
    pub fn steps(&self, length: usize) -> Range<usize> {
        self.start..self.end.unwrap_or(length)
    }
}

/// Σ value and Σ reference, over the pairs in which both are present.
fn sums(pairs: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    let present = pairs.filter(|(value, reference)| !(value + reference).is_nan());
    present.fold((0.0, 0.0), |sums, (value, reference)| (sums.0 + value, sums.1 + reference))
}

/// NaN when there is nothing to compare with.
fn ratio(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (values, references) = sums(pairs);
    if references > 0.0 { values / references } else { f64::NAN }
}

/// A series against the normal year that it is compared with.
struct Shares<'a> {
    values: &'a [f64],
    /// By position in the year.
    normal: Vec<f64>,
}

impl<'a> Shares<'a> {
    /// Against the last observed year before `end`, its shape averaged with that of the year before.
    fn new(values: &'a [f64], year: usize, end: usize) -> Self {
        let at = |position: usize, back: usize| {
            let past = at_position(&values[..end], year, position).rev();
            past.filter(|value| !value.is_nan()).nth(back).unwrap_or(f64::NAN)
        };
        let growth = ratio((0..year).map(|position| (at(position, 0), at(position, 1))));
        let typical = median(moments::observed(&values[..end]).rev().take(year));
        let normal = (0..year).map(|position| average([at(position, 0), at(position, 1) * growth]));
        Self { values, normal: normal.map(|value| if value.is_finite() { value } else { typical }).collect() }
    }

    /// The total over `length` steps as a share of the normal total; NaN when none is observed.
    fn over(&self, start: usize, length: usize) -> f64 {
        let steps = start..(start + length).min(self.values.len());
        ratio(steps.map(|t| (self.values[t], self.normal[t % self.normal.len()])))
    }

    /// The share over one of `parts` equal parts of a year, from step `start`.
    fn over_part(&self, start: usize, parts: usize) -> f64 {
        self.over(start, self.normal.len().div_ceil(parts))
    }

    /// The highest half-year that starts within `span` steps of `from`.
    fn highest(&self, from: usize, span: usize) -> f64 {
        let quarter = self.normal.len().div_ceil(4);
        let starts = (from..from + span).step_by(quarter).filter(|t| t + quarter <= self.values.len());
        starts.map(|t| self.over_part(t, 2)).fold(f64::NAN, f64::max)
    }

    /// From step `t` the series is back near its old level: for the month, the quarter and, if it is there, the half-year.
    fn has_recovered(&self, t: usize) -> bool {
        let year = self.normal.len();
        let remaining = self.values.len() - t;
        remaining >= year.div_ceil(4)
            && self.over_part(t, 12).min(self.over_part(t, 4)) >= NORMAL
            && (remaining < year.div_ceil(2) || self.over_part(t, 2) > NORMAL)
    }

    /// From step `t` the series keeps a lower level, which the year that follows does not much exceed.
    fn has_new_normal(&self, t: usize) -> bool {
        let year = self.normal.len();
        let month = self.over_part(t, 12);
        let level = self.over_part(t, 2);
        let ahead = self.highest(t + year.div_ceil(2), year);
        let is_flat = !(month + ahead).is_nan() && month.min(level) >= SETTLED * ahead.max(level);
        let outlasts_a_bottom = || t + 3 * year <= self.values.len() && self.highest(t, 3 * year) < level / DEPTH;
        is_flat && (level >= TROUGH || outlasts_a_bottom())
    }

    /// The first step from `start` on at which the series has settled.
    fn settles(&self, start: usize) -> Option<usize> {
        (start..self.values.len()).find(|t| self.has_recovered(*t) || self.has_new_normal(*t))
    }

    fn collapse(&self, start: usize, end: Option<usize>) -> Collapse {
        let stretch = start..end.unwrap_or(self.values.len());
        let depth = stretch.clone().map(|t| self.over_part(t, 4)).fold(1.0, f64::min);
        let resumed_at = end.map(|end| self.over_part(end, 2)).filter(|share| *share > 0.0).unwrap_or(1.0);
        Collapse { start, end, depth, resumed_at, is_gap: moments::count(&self.values[stretch]) == 0 }
    }
}

/// The collapses in order, and the gaps of a year or more, which is what an excluded collapse looks like.
pub fn find(input: &ScreenInput) -> Vec<Collapse> {
    if !input.is_volume() {
        return Vec::new();
    }
    let year = input.year();
    let first = input.values.iter().position(|value| !value.is_nan()).unwrap_or(0);
    let opening = opening_collapse(&input.values[first..], year);
    let opening = opening.map(|found| Collapse { start: first, end: found.end.map(|end| first + end), ..found });
    let mut found: Vec<Collapse> = opening.into_iter().collect();
    // Earlier collapses are blanked and the history before them rescaled, so that they do not hide later ones.
    let mut clean = input.values.to_vec();
    let mut from = 0;
    loop {
        if let Some(last) = found.last() {
            let Some(end) = last.end else { break };
            clean[..last.start].iter_mut().for_each(|value| *value *= last.resumed_at);
            clean[last.start..end].fill(f64::NAN);
            from = end + year.div_ceil(2);
        }
        let fall = Falls::new(input, &clean).next(from);
        found.push(match (next_gap(&clean, year, from), fall) {
            (Some(gap), _) if fall.is_none_or(|(start, _)| gap.start <= start) => {
                let shares = Shares::new(&clean, year, gap.start);
                let is_still_down = fall.is_some_and(|(start, _)| start < gap.end + year.div_ceil(4));
                shares.collapse(gap.start, if is_still_down { shares.settles(gap.end) } else { Some(gap.end) })
            }
            (_, Some((start, fall))) => {
                let shares = Shares::new(&clean, year, start);
                shares.collapse(start, shares.settles(fall + 1))
            }
            (_, None) => break,
        });
    }
    // A forecast needs two values outside them.
    let inside: usize = found.iter().map(|collapse| moments::count(&input.values[collapse.steps(clean.len())])).sum();
    let outside = moments::count(input.values).saturating_sub(inside);
    // Where most other values are zeros too, a run of them is chance.
    let is_outside = |step: &usize| found.iter().all(|collapse| !collapse.steps(clean.len()).contains(step));
    let zeros = (0..clean.len()).filter(is_outside).filter(|step| input.values[*step] == 0.0).count();
    found.retain(|collapse| collapse.is_gap || 2 * zeros < outside);
    if outside < 2 { Vec::new() } else { found }
}

/// The next long gap between two observed values.
fn next_gap(values: &[f64], year: usize, from: usize) -> Option<Range<usize>> {
    let observed = || (from..values.len()).filter(|t| !values[*t].is_nan());
    observed().zip(observed().skip(1)).map(|(before, after)| before + 1..after).find(|gap| gap.len() >= year.max(2))
}

/// A series against its own earlier years, in search of a fall.
struct Falls<'a> {
    values: &'a [f64],
    year: usize,
    /// The steps over which a fall is measured: a quarter-year, but at least two where a year has two.
    quarter: usize,
    lasting: usize,
    /// Added to both sums of a share, so that a few zeros among small counts are not infinitely far down.
    one_count: f64,
}

impl<'a> Falls<'a> {
    fn new(input: &ScreenInput, values: &'a [f64]) -> Self {
        let year = input.year();
        let quarter = year.div_ceil(4).max(2).min(year);
        Self { values, year, quarter, lasting: input.lasting(), one_count: f64::from(input.is_counts()) }
    }

    /// The lower of last year and the median of three, so that the year after a spike is no collapse.
    fn usual(&self, t: usize) -> f64 {
        if t < self.year {
            // In the first year only later years can tell a collapse from a low season.
            let later = at_position(self.values, self.year, t).skip(1).take(5).fold(f64::NAN, f64::max);
            return median(self.values[..t].iter().copied()).min(if later.is_nan() { 0.0 } else { later });
        }
        let years = [1, 2, 3].map(|back| t.checked_sub(back * self.year).map_or(f64::NAN, |past| self.values[past]));
        median(years).min(years[0])
    }

    fn pairs(&self, steps: Range<usize>) -> impl Iterator<Item = (f64, f64)> {
        (steps.start..steps.end.min(self.values.len())).map(|t| (self.values[t], self.usual(t)))
    }

    fn share(&self, steps: Range<usize>) -> f64 {
        ratio(self.pairs(steps))
    }

    /// The size of the log changes from a year before, over the ten years to step `end`.
    fn deviation(&self, end: usize) -> f64 {
        let past = end.saturating_sub(10 * self.year.max(2)).max(self.year)..end;
        let changes: Vec<f64> = past.map(|t| (self.values[t] / self.values[t - self.year]).ln()).collect();
        if moments::count(&changes) >= 3 {
            return robust_size(changes);
        }
        let steps = moments::differences(&moments::mapped(&self.values[..end], f64::ln), 1);
        let roughness = if moments::count(&steps) >= 2 { robust_size(steps) } else { 0.0 };
        roughness.max(UNKNOWN_DEVIATION)
    }

    /// Whether enough values in a row are low: from step `t` on, or with the one before if that was clearly down too.
    fn is_borne_out(&self, t: usize, deviation: f64) -> bool {
        // Within the fall, a year before is no longer usual.
        let share_at = |later: usize| self.values[later] / self.usual(t + (later - t) % self.year);
        let reach = t..(t + self.quarter.max(self.lasting)).min(self.values.len());
        let lows = reach.map(share_at).filter(|share| !share.is_nan()).take_while(|share| *share < LOW).count();
        let before = self.share(t - 1..t);
        let was_down = before < LOW && before.ln() < -DEVIATIONS * deviation;
        lows + usize::from(was_down) >= self.lasting
    }

    fn is_fall(&self, t: usize) -> bool {
        // The first test is implied by the second, and spares nearly every step the medians.
        let may_be_down =
            t < self.year || self.values[t - self.year].is_nan() || self.values[t] < DEPTH * self.values[t - self.year];
        if !(may_be_down && self.share(t..t + 1) < DEPTH && self.share(t..t + self.quarter) < DEPTH) {
            return false;
        }
        // Mostly-zero data has no usual level to fall from.
        let has_level = median(self.values[t.saturating_sub(self.year.max(3))..t].iter().copied()) > 0.0;
        let (total, usual) = sums(self.pairs(t..t + self.quarter));
        let log_share = ((total + self.one_count) / (usual + self.one_count)).ln();
        // Less than a quarter is less evidence.
        let deviations = if t + self.quarter > self.values.len() { DEVIATIONS + 1.0 } else { DEVIATIONS };
        // Two counts differ by at least their Poisson noise.
        let deviation = self.deviation(t).max((2.0 * self.one_count / self.usual(t)).sqrt());
        has_level && log_share < -deviations * deviation && self.is_borne_out(t, deviation)
    }

    /// The step where the next slide begins, and the step where it has become a collapse.
    fn next(&self, from: usize) -> Option<(usize, usize)> {
        let fall = (from.max(2)..self.values.len()).find(|t| self.is_fall(*t))?;
        let earliest = fall.saturating_sub(self.year / 4).max(from).max(1).min(fall);
        let growth = self.share(earliest.saturating_sub(self.year.div_ceil(2))..earliest).max(1.0);
        let is_sliding = |t: &usize| self.share(*t..t + 1) < NORMAL * growth;
        Some(((earliest..fall).rev().take_while(is_sliding).last().unwrap_or(fall), fall))
    }
}

/// Data that opens at the bottom does so below this share of a later year...
pub const OPENING_DEPTH: f64 = 0.15;
/// ...and at some time grows this many times over within a year.
const OPENING_LEAP: f64 = 4.0;
/// Yearly growth that stays within this factor for three years is a young series, not a rebound.
const STEADY_GROWTH: f64 = 2.0;

/// Data that begins at or near the bottom has no normal year before it, so it is compared with a later one.
fn opening_collapse(values: &[f64], year: usize) -> Option<Collapse> {
    if year < 4 || values.len() < 2 * year {
        return None;
    }
    let end = values.len().min(4 * year);
    let later = Shares::new(&values[end - year..end], year, year).normal;
    let normal = (0..year).map(|position| later[(position + year - end % year) % year]).collect();
    let shares = Shares { values, normal };
    let bottom =
        (0..=year / 4).find(|t| shares.over_part(*t, 2) < OPENING_DEPTH).filter(|_| moments::is_positive(&later))?;
    let growth: Vec<f64> =
        (bottom..end - year).map(|t| shares.over_part(t + year, 2) / shares.over_part(t, 2)).collect();
    let fastest = moments::range(&growth).1;
    // The last half-years are cut short by the end of the data.
    let slowest = moments::range(&growth[..growth.len() - year / 2]).0;
    let is_exponential = end >= 3 * year && fastest < STEADY_GROWTH * slowest;
    let leaps = fastest > OPENING_LEAP && !is_exponential;
    // Steady growth from near zero starts low and leaps too. A rebound follows a flat year, or else levels off.
    let gains: Vec<f64> = (0..=end - 2 * year).map(|t| shares.over(t + year, year) - shares.over(t, year)).collect();
    let levels_off = gains[gains.len() - 1] < DEPTH * moments::range(&gains).1;
    let was_flat = (bottom..=year / 4).any(|t| shares.over(t, year) < OPENING_DEPTH / 3.0);
    let collapse = shares.collapse(0, shares.settles(bottom + 1));
    // A market that goes on to multiply was only young.
    let is_outgrown = shares.highest(end, 3 * year) > OPENING_LEAP;
    (leaps && (levels_off || was_flat) && !is_outgrown && collapse.end.is_some()).then_some(collapse)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        series::{Kind, Period},
        stats::testing::{arrivals, assert_near, noise},
    };

    fn find_with_gaps(values: &[f64], year: usize) -> Vec<Collapse> {
        let start = Period::parse(if year == 12 { "2010-01" } else { "2010" }).unwrap();
        super::find(&ScreenInput::new(values, start, year, Kind::Arrivals))
    }

    fn find(values: &[f64], year: usize) -> Vec<Collapse> {
        find_with_gaps(values, year).into_iter().filter(|collapse| !collapse.is_gap).collect()
    }

    /// A fall in step 86, two years near zero, a year of rebound, then `resumed` of the old path.
    fn pandemic(length: usize, resumed: f64) -> Vec<f64> {
        let share = |t: usize| match t {
            ..85 => 1.0,
            85 => 0.75,
            86 => 0.35,
            87..110 => 0.001,
            _ => resumed * ((t - 109) as f64 / 12.0).min(1.0),
        };
        arrivals(1, length).iter().enumerate().map(|(t, value)| (value * share(t)).round()).collect()
    }

    #[test]
    fn the_fall_and_the_rebound_are_one_stretch() {
        for resumed in [1.0, 0.7, 0.35] {
            let found = find(&pandemic(160, resumed), 12);
            assert_eq!((found.len(), found[0].start), (1, 85), "{found:?}");
            assert!((117..=122).contains(&found[0].end.unwrap()) && found[0].depth < 0.01, "{found:?}");
            assert_near(found[0].resumed_at / resumed, 1.1, 0.12);
        }
    }

    #[test]
    fn data_that_ends_inside_leaves_it_open() {
        for length in [88, 90, 108, 116] {
            let found = find(&pandemic(length, 1.0), 12);
            assert_eq!((found.len(), found[0].start, found[0].end), (1, 85, None), "{length}");
        }
    }

    #[test]
    fn data_that_begins_just_before_or_inside_is_handled() {
        for first in [78, 84, 96] {
            let found = find(&pandemic(160, 1.0)[first..], 12);
            assert_eq!(found.len(), 1, "{first} {found:?}");
            assert!(
                found[0].start + first <= 86.max(first) && (116..=122).contains(&(found[0].end.unwrap() + first)),
                "{found:?}"
            );
        }
    }

    #[test]
    fn an_excluded_collapse_is_a_gap_to_bridge_and_no_shock() {
        for resumed in [0.3, 0.8] {
            let mut values = pandemic(160, resumed);
            values[85..121].fill(f64::NAN);
            let found = find_with_gaps(&values, 12);
            assert_eq!((found.len(), found[0].steps(160), find(&values, 12)), (1, 85..121, vec![]));
            assert_near(found[0].resumed_at / resumed, 1.1, 0.12);
        }
    }

    #[test]
    fn yearly_data_shows_it_too() {
        let found = find(&[90.0, 95.0, 103.0, 110.0, 118.0, 121.0, 30.0, 10.0, 45.0, 100.0, 115.0, 125.0], 1);
        assert_eq!((found.len(), found[0].start, found[0].end), (1, 6, Some(9)));
    }

    #[test]
    fn deep_seasons_noise_growth_and_spikes_are_no_collapse() {
        let base = arrivals(4, 120);
        let seasonal: Vec<f64> =
            base.iter().enumerate().map(|(t, value)| value * if t % 12 < 4 { 0.05 } else { 1.0 }).collect();
        let noisy = moments::mapped(&noise(5, 120), |e| (0.6 * e).exp());
        let growing: Vec<f64> = base.iter().zip(0..).map(|(value, t)| value * (0.06 * f64::from(t)).exp()).collect();
        let mut spiked = base.clone();
        spiked[60..64].iter_mut().for_each(|value| *value *= 4.0);
        for values in [&seasonal[..], &seasonal[4..], &noisy, &growing, &spiked] {
            assert_eq!(find(values, 12), []);
        }
    }
}
