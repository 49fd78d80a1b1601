//! Finds the zeros that a total's formula gives for periods in which there was nothing to add up.

use std::collections::{BTreeMap, BTreeSet};

use ramal_engine::series::{Period, Series};

use crate::{
    cells::time::Stamp,
    sums::{self, Candidate, Sum},
};

/// At the end of a table, one detail in this many may hold a stray zero.
const DETAILS_PER_STRAY: usize = 10;
/// The share by which a total that goes on with zeros may differ from the rows next to it that do not.
const ROUGH_MISFIT: f64 = 0.1;
/// The most rows looked at for that: more than there are countries.
const LONGEST_GROUP: usize = 300;

/// For each series, the periods whose values are no observations. `dashes` has the periods in which each has a dash.
pub fn find(candidates: &[Candidate], sums: &[Sum], dashes: &[&[Stamp]]) -> Vec<BTreeSet<Period>> {
    let mut is_total = rough_totals(candidates);
    sums.iter().for_each(|sum| is_total[sum.total] = true);
    let table = Table { candidates, dashes, is_total };

    let unfilled = table.unfilled_periods();
    let in_unfilled = |each: &Candidate| {
        // A change from last year to nothing is -100%.
        let left = each.series.observations().filter(|(period, value)| *value <= 0.0 && unfilled.contains(period));
        left.map(|(period, _)| period).collect()
    };
    let mut false_values: Vec<BTreeSet<Period>> = candidates.iter().map(in_unfilled).collect();
    for sum in sums {
        let after_parts = table.zeros_after_parts(sum, &false_values);
        false_values[sum.total].extend(after_parts);
    }
    false_values
}

/// The series that look like totals though they may not add up exactly, as when a formula misses a row.
fn rough_totals(candidates: &[Candidate]) -> Vec<bool> {
    let size = |each: &Candidate| each.series.observations().map(|(_, value)| value.abs()).sum();
    let sizes: Vec<f64> = candidates.iter().map(size).collect();
    let is_called_total = sums::called_totals(candidates);
    let others = || (0..sizes.len()).filter(|&place| !is_called_total[place]);
    let size_of_others: f64 = others().map(|place| sizes[place]).sum();
    let has_several_others = others().count() > 1;

    let ends_in_zero = |place: usize| candidates[place].series.values().last() == Some(&0.0);
    let is_near_sum_of = |total: usize, neighbours: &mut dyn Iterator<Item = usize>| {
        let ends_earlier = |&part: &usize| candidates[part].series.end() < candidates[total].series.end();
        let parts: Vec<f64> = neighbours.take(LONGEST_GROUP).take_while(ends_earlier).map(|part| sizes[part]).collect();
        parts.len() > 1 && (parts.iter().sum::<f64>() - sizes[total]).abs() <= sizes[total] * ROUGH_MISFIT
    };
    let is_rough_total = |place: usize| {
        let is_credible = has_several_others && sizes[place] <= size_of_others * 2.0;
        is_called_total[place] && is_credible
            || ends_in_zero(place)
                && (is_near_sum_of(place, &mut (place + 1..sizes.len()))
                    || is_near_sum_of(place, &mut (0..place).rev()))
    };
    (0..sizes.len()).map(is_rough_total).collect()
}

/// The series without some of its periods; `None` if they were all it had.
pub fn without(series: &Series, periods: &BTreeSet<Period>) -> Option<Series> {
    let mut values = series.values().to_vec();
    periods.iter().for_each(|&period| values[(period - series.start()) as usize] = f64::NAN);
    Series::new(series.start(), values).ok()
}

struct Table<'a> {
    candidates: &'a [Candidate<'a>],
    dashes: &'a [&'a [Stamp]],
    is_total: Vec<bool>,
}

/// What the series have in a period in which some total is zero.
#[derive(Default)]
struct Contents {
    has_figures: bool,
    has_dash: bool,
    detail_zeros: usize,
}

impl Table<'_> {
    /// The periods in which totals are zero and the other series have nothing.
    fn unfilled_periods(&self) -> BTreeSet<Period> {
        let totals = self.candidates.iter().zip(&self.is_total).filter(|(_, is_total)| **is_total);
        let zeros = totals.flat_map(|(each, _)| each.series.observations().filter(|(_, value)| *value == 0.0));
        let mut periods: BTreeMap<Period, Contents> = zeros.map(|(period, _)| (period, Contents::default())).collect();
        if periods.is_empty() {
            return BTreeSet::new();
        }
        // The first and last period with figures, for each detail.
        let mut details: Vec<(Period, Period)> = Vec::new();
        for (place, each) in self.candidates.iter().enumerate().filter(|(_, each)| !each.measure.is_companion()) {
            let figures = || each.series.observations().filter(|(_, value)| *value != 0.0).map(|(period, _)| period);
            // A series of nothing but zeros may be the total of an empty group, so it counts for neither side.
            let Some(span) = figures().next().zip(figures().last()) else { continue };
            let is_detail = !self.is_total[place];
            details.extend(is_detail.then_some(span));
            for (period, value) in each.series.observations() {
                if let Some(contents) = periods.get_mut(&period) {
                    contents.has_figures |= value != 0.0;
                    contents.detail_zeros += usize::from(is_detail);
                }
            }
            for period in self.dashed_periods(place) {
                periods.entry(period).and_modify(|contents| contents.has_dash = true);
            }
        }
        let Some(first) = details.iter().map(|span| span.0).min() else { return BTreeSet::new() };
        let last = details.iter().map(|span| span.1).max().unwrap_or(first);
        let is_unfilled = |period: &Period, contents: &Contents| {
            let allowed_zeros = if *period > last { details.len() / DETAILS_PER_STRAY } else { 0 };
            // Between figures a dash means none, as in the months when borders were shut.
            let is_nil = contents.has_dash && (first..last).contains(period);
            !contents.has_figures && contents.detail_zeros <= allowed_zeros && !is_nil
        };
        periods.iter().filter(|(period, contents)| is_unfilled(period, contents)).map(|(period, _)| *period).collect()
    }

    /// The zeros with which a total goes on after all its parts have ended, while the rest of the table may not have.
    fn zeros_after_parts(&self, sum: &Sum, false_values: &[BTreeSet<Period>]) -> Vec<Period> {
        let total = self.candidates[sum.total].series;
        if total.values().last() != Some(&0.0) {
            return Vec::new();
        }
        let last_entry = |&part: &usize| {
            let periods = self.candidates[part].series.observations().map(|(period, _)| period);
            periods.filter(|period| !false_values[part].contains(period)).chain(self.dashed_periods(part)).max()
        };
        let end = sum.parts.iter().filter_map(last_entry).max();
        let later = total.observations().filter(|(period, value)| Some(*period) > end && *value == 0.0);
        later.map(|(period, _)| period).collect()
    }

    fn dashed_periods(&self, place: usize) -> impl Iterator<Item = Period> {
        let frequency = self.candidates[place].series.frequency();
        self.dashes[place].iter().filter_map(move |stamp| stamp.period()?.on_grid(frequency).ok())
    }
}
