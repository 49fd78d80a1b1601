//! Stretches in which a volume falls to a fraction of its usual level, found without knowing any dates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    moments::{self, average, median, robust_size},
    season::at_position,
};

/// A collapse takes the series below this share of its usual level…
const DEPTH: f64 = 0.5;
/// …and this many of its usual year-on-year deviations away from it.
const DEVIATIONS: f64 = 4.0;
/// The rebound is over once the level is this share of the highest level in the year that follows.
const SETTLED: f64 = 0.75;
/// Below this share of the old level, a flat stretch is the bottom and not a new normal, unless it lasts three years.
const TROUGH: f64 = 0.25;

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
        let growth = Self::ratio((0..year).map(|position| (at(position, 0), at(position, 1))));
        let typical = median(moments::observed(&values[..end]).rev().take(year));
        let normal = (0..year).map(|position| average([at(position, 0), at(position, 1) * growth]));
        Self { values, normal: normal.map(|value| if value.is_finite() { value } else { typical }).collect() }
    }

    fn ratio(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
        let sums = pairs.filter(|(a, b)| !(a + b).is_nan()).fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a, sums.1 + b));
        if sums.1 > 0.0 { sums.0 / sums.1 } else { f64::NAN }
    }

    /// The total over `length` steps as a share of the normal total; NaN when none is observed.
    fn over(&self, start: usize, length: usize) -> f64 {
        let steps = start..(start + length).min(self.values.len());
        Self::ratio(steps.map(|t| (self.values[t], self.normal[t % self.normal.len()])))
    }

    /// The first step from `start` on at which the series has settled.
    fn settles(&self, start: usize) -> Option<usize> {
        let year = self.normal.len();
        let (quarter, half) = (year.div_ceil(4), year.div_ceil(2));
        let highest = |from: usize, span: usize| {
            let starts = (from..from + span).step_by(quarter).filter(|t| t + quarter <= self.values.len());
            starts.map(|t| self.over(t, half)).fold(f64::NAN, f64::max)
        };
        (start..self.values.len()).find(|&t| {
            let (now, level) = (self.over(t, year.div_ceil(12)), self.over(t, half));
            let recovered = now.min(self.over(t, quarter)) >= 0.85 && t + quarter <= self.values.len();
            let ahead = highest(t + half, year);
            let is_flat = now.min(level) >= SETTLED * ahead.max(level) && !ahead.is_nan() && !now.is_nan();
            let is_lasting = || t + 3 * year <= self.values.len() && highest(t, 3 * year) < 2.0 * level;
            recovered && (level > 0.85 || t + half > self.values.len()) || is_flat && (level >= TROUGH || is_lasting())
        })
    }

    fn collapse(&self, start: usize, end: Option<usize>) -> Collapse {
        let (year, stretch) = (self.normal.len(), start..end.unwrap_or(self.values.len()));
        let depth = stretch.clone().map(|t| self.over(t, year.div_ceil(4))).fold(1.0, f64::min);
        let resumed_at = end.map(|end| self.over(end, year.div_ceil(2))).filter(|share| *share > 0.0).unwrap_or(1.0);
        Collapse { start, end, depth, resumed_at, is_gap: moments::count(&self.values[stretch]) == 0 }
    }
}

/// Every collapse, in order, in a series that is never negative and has `year` periods to a year.
pub fn find(values: &[f64], year: usize) -> Vec<Collapse> {
    find_with_gaps(values, year).into_iter().filter(|collapse| !collapse.is_gap).collect()
}

/// The collapses, and the gaps of a year or more, which is what an excluded collapse looks like.
pub fn find_with_gaps(values: &[f64], year: usize) -> Vec<Collapse> {
    if moments::observed(values).any(|value| value < 0.0) {
        return Vec::new();
    }
    let mut found: Vec<Collapse> = opening_collapse(values, year).into_iter().collect();
    // Earlier collapses are blanked and the history before them rescaled, so that they do not hide later ones.
    let mut clean = values.to_vec();
    let mut from = 0;
    loop {
        if let Some(last) = found.last() {
            let Some(end) = last.end else { return found };
            clean[..last.start].iter_mut().for_each(|value| *value *= last.resumed_at);
            clean[last.start..end].fill(f64::NAN);
            from = end + year.div_ceil(2);
        }
        let fall = next_fall(&clean, year, from);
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
            (_, None) => return found,
        });
    }
}

/// The next long gap between two observed values.
fn next_gap(values: &[f64], year: usize, from: usize) -> Option<Range<usize>> {
    let observed = || (from..values.len()).filter(|t| !values[*t].is_nan());
    observed().zip(observed().skip(1)).map(|(before, after)| before + 1..after).find(|gap| gap.len() >= year.max(2))
}

/// The step where the next slide begins, and the step where it has become a collapse.
fn next_fall(values: &[f64], year: usize, from: usize) -> Option<(usize, usize)> {
    let quarter = year.div_ceil(4).max(2).min(year);
    // The lower of last year and the median of three, so that the year after a spike is no collapse.
    let usual = (0..values.len()).map(|t| {
        let years = [1, 2, 3].map(|back| t.checked_sub(back * year).map_or(f64::NAN, |past| values[past]));
        match median(years).min(years[0]) {
            // In the first year only later years can tell a collapse from a low season.
            _ if t < year => {
                let later = values.iter().skip(t + year).step_by(year).take(5).copied().fold(f64::NAN, f64::max);
                median(values[..t].iter().copied()).min(if later.is_nan() { 0.0 } else { later })
            }
            usual => usual,
        }
    });
    let usual: Vec<f64> = usual.collect();
    let share =
        |steps: Range<usize>| Shares::ratio(steps.take_while(|t| *t < values.len()).map(|t| (values[t], usual[t])));
    let usual_deviation = |end: usize| {
        let past = end.saturating_sub(10 * year.max(2)).max(year)..end;
        let changes: Vec<f64> = past.map(|t| (values[t] / values[t - year]).ln()).collect();
        if moments::count(&changes) < 3 { 0.3 } else { robust_size(changes) }
    };
    let fall = (from.max(2)..values.len()).find(|&t| {
        if !(share(t..t + 1) < DEPTH && share(t..t + quarter) < DEPTH) {
            return false;
        }
        // Mostly-zero data has no usual level to fall from.
        let is_regular = median(values[t.saturating_sub(year.max(3))..t].iter().copied()) > 0.0;
        let deviations = if t + quarter > values.len() { DEVIATIONS + 1.0 } else { DEVIATIONS };
        is_regular && share(t..t + quarter).ln() < -deviations * usual_deviation(t)
    })?;
    let earliest = fall.saturating_sub(year / 4).max(from).max(1).min(fall);
    let before = share(earliest.saturating_sub(year.div_ceil(2))..earliest).max(1.0);
    let is_sliding = |t: &usize| share(*t..t + 1) < 0.85 * before;
    Some(((earliest..fall).rev().take_while(is_sliding).last().unwrap_or(fall), fall))
}

/// Data that begins at or near the bottom has no normal year before it, so it is compared with a later one.
fn opening_collapse(values: &[f64], year: usize) -> Option<Collapse> {
    if year < 4 || values.len() < 2 * year {
        return None;
    }
    let end = values.len().min(4 * year);
    let later = Shares::new(&values[end - year..end], year, year).normal;
    let shares =
        Shares { values, normal: (0..year).map(|position| later[(position + year - end % year) % year]).collect() };
    let bottom = (0..=year / 4).find(|&t| shares.over(t, year / 2) < 0.15).filter(|_| moments::is_positive(&later))?;
    // Steady growth also starts low, but takes more than a year to climb this far.
    let jumps = (bottom..end - year).any(|t| shares.over(t + year, year / 2) > 4.0 * shares.over(t, year / 2));
    let collapse = shares.collapse(0, shares.settles(bottom + 1));
    (jumps && collapse.end.is_some()).then_some(collapse)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{arrivals, assert_near, noise};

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
        for length in [87, 90, 108, 116] {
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
