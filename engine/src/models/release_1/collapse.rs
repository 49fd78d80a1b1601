//! Release 1's search for collapses, which `stats::screen` has replaced.

use std::ops::Range;

use crate::stats::{
    moments::{self, average, median, robust_size},
    screen::Collapse,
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
