//! Finding, measuring and separating a season.

use super::{
    distribution::chi_squared_tail,
    moments::{self, average, interpolated, mapped, paired},
};

/// The centred moving average over one season; NaN where the window is not whole.
pub fn moving_average(values: &[f64], season: usize) -> Vec<f64> {
    let half = season / 2;
    let mut totals = vec![(0.0, 0)];
    for value in values {
        let (sum, gaps) = totals[totals.len() - 1];
        totals.push(if value.is_nan() { (sum, gaps + 1) } else { (sum + value, gaps) });
    }
    let centred = |t: usize| {
        let before = totals[t.checked_sub(half)?];
        let after = *totals.get(t + half + 1)?;
        let ends = if season.is_multiple_of(2) { 0.5 * (values[t - half] + values[t + half]) } else { 0.0 };
        (before.1 == after.1).then(|| (after.0 - before.0 - ends) / season as f64)
    };
    (0..values.len()).map(|t| centred(t).unwrap_or(f64::NAN)).collect()
}

/// The values that fall at one position of the season.
pub fn at_position(values: &[f64], season: usize, position: usize) -> impl DoubleEndedIterator<Item = f64> + '_ {
    values.iter().skip(position).step_by(season).copied()
}

/// The value at the same position as `step` in the last season before `start`, which is not after `step`.
/// NaN if the values begin too late for that.
pub fn last_before(values: &[f64], season: usize, start: usize, step: usize) -> f64 {
    (start + (step - start) % season).checked_sub(season).map_or(f64::NAN, |past| values[past])
}

/// Whether every position of the season is observed at least `times` times.
pub fn is_covered(values: &[f64], season: usize, times: usize) -> bool {
    (0..season).all(|position| at_position(values, season, position).filter(|value| !value.is_nan()).count() >= times)
}

/// Each value against its surroundings: the difference from, or ratio to, the moving average.
fn detrended(values: &[f64], season: usize, as_ratio: bool) -> Vec<f64> {
    let trend = moving_average(&interpolated(values), season);
    paired(values, &trend, |value, trend| if as_ratio { value / trend } else { value - trend })
}

/// Classical seasonal indices by position from the first value: they sum to 0, or as ratios average 1.
pub fn indices(values: &[f64], season: usize, as_ratio: bool) -> Vec<f64> {
    let detrended = detrended(values, season, as_ratio);
    let raw: Vec<f64> = (0..season).map(|position| average(at_position(&detrended, season, position))).collect();
    let centre = moments::mean(&raw);
    mapped(&raw, |index| match index.is_nan() {
        true => f64::from(as_ratio),
        false if as_ratio => index / centre,
        false => index - centre,
    })
}

/// Additive indices from medians, which a few spikes do not move.
pub fn robust_indices(values: &[f64], season: usize) -> Vec<f64> {
    let detrended = detrended(values, season, false);
    let medians = (0..season).map(|position| moments::median(at_position(&detrended, season, position)));
    medians.map(|index| if index.is_nan() { 0.0 } else { index }).collect()
}

/// Fills gaps along the seasonally adjusted series, for methods that need every period. Never used for scoring.
pub fn fill_gaps(values: &[f64], season: usize) -> Vec<f64> {
    if moments::count(values) == values.len() || season < 2 {
        return interpolated(values);
    }
    let as_ratio = moments::is_positive(values);
    let indices = indices(values, season, as_ratio);
    let cycle = || indices.iter().cycle();
    let adjusted: Vec<f64> =
        values.iter().zip(cycle()).map(|(value, index)| if as_ratio { value / index } else { value - index }).collect();
    let restored = interpolated(&adjusted)
        .into_iter()
        .zip(cycle())
        .map(|(level, index)| if as_ratio { level * index } else { level + index });
    values.iter().zip(restored).map(|(value, estimate)| if value.is_nan() { estimate } else { *value }).collect()
}

/// Whether positions in the season differ by more than chance. Ranks (Kruskal-Wallis) keep a shock from deciding it.
pub fn is_present(values: &[f64], season: usize) -> bool {
    if season < 2 || !is_covered(values, season, 2) {
        return false;
    }
    // Short series cannot spare the half seasons that a moving average loses, so they are detrended by a line.
    let deviations = if moments::count(values) < 4 * season {
        let (level, slope) = moments::line(values);
        values.iter().zip(0..).map(|(value, t)| value - level - slope * f64::from(t)).collect()
    } else {
        detrended(values, season, moments::is_positive(values))
    };
    let (low, high) = moments::range(&deviations);
    if high - low < 1e-10 * moments::unit(values).min(1.0).max(high.abs()) {
        return false;
    }
    let ranks = moments::ranks(&deviations);
    let centre = moments::mean(&ranks);
    let between = (0..season).map(|position| {
        let group: Vec<f64> = at_position(&ranks, season, position).collect();
        moments::count(&group) as f64 * (moments::mean(&group) - centre).powi(2)
    });
    let statistic = between.filter(|term| !term.is_nan()).sum::<f64>() / moments::variance(&ranks);
    // With few seasons the statistic cannot get large, so the bar is lower.
    chi_squared_tail(statistic, season - 1) < if moments::count(&ranks) < 4 * season { 0.1 } else { 0.02 }
}

pub struct Decomposition {
    pub trend: Vec<f64>,
    pub season: Vec<f64>,
    /// NaN at a gap.
    pub remainder: Vec<f64>,
}

/// Additive STL (Cleveland and others, 1990). `None` without two whole seasons.
pub fn decompose(values: &[f64], season: usize, robust: bool) -> Option<Decomposition> {
    let filled = fill_gaps(values, season);
    let parts =
        stlrs::params().seasonal_length(11).robust(robust).fit(&filled, season.max(2)).ok().filter(|_| season > 1)?;
    let (season, trend, remainder, _) = parts.into_parts();
    Some(Decomposition { trend, season, remainder: paired(values, &remainder, |value, rest| value * 0.0 + rest) })
}

/// The share of the detrended variance that the season explains, from 0 to 1.
pub fn strength(values: &[f64], season: usize) -> f64 {
    let enough = moments::count(values) > 2 * season && is_covered(values, season, 2);
    let Some(parts) = enough.then(|| decompose(values, season, false)).flatten() else { return 0.0 };
    let detrended = moments::variance(&paired(&parts.season, &parts.remainder, |season, rest| season + rest));
    if detrended <= 1e-20 * moments::mean_square(values) {
        return 0.0;
    }
    (1.0 - moments::variance(&parts.remainder) / detrended).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{arrivals, assert_near, walk};

    #[test]
    fn a_season_is_found_where_there_is_one_and_seldom_elsewhere() {
        assert!([24, 36, 120].iter().all(|length| is_present(&arrivals(1, *length), 12)));
        assert!((0..100).filter(|seed| is_present(&walk(*seed, 120), 12)).count() <= 8);
        let line: Vec<f64> = (0..60).map(|t| 0.1 * f64::from(t) - 2.0).collect();
        assert!(!is_present(&line, 12) && !is_present(&line[..30], 12) && strength(&line, 12) == 0.0);
    }

    #[test]
    fn a_gap_is_filled_with_its_season() {
        let whole = arrivals(2, 96);
        let mut values = whole.clone();
        values[40..46].fill(f64::NAN);
        let filled = fill_gaps(&values, 12);
        (40..46).for_each(|t| assert_near(filled[t] / whole[t], 1.0, 0.1));
    }

    #[test]
    fn the_parts_add_up() {
        let values = arrivals(3, 60);
        let parts = decompose(&values, 12, true).unwrap();
        (0..60).for_each(|t| assert_near(parts.trend[t] + parts.season[t] + parts.remainder[t], values[t], 1e-9));
        assert!(decompose(&values[..20], 12, false).is_none());
    }
}
