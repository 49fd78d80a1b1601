//! The moving averages of X-11. Each gives a value for every step, gaps and ends included.

use std::f64::consts::PI;

use crate::stats::{
    moments::{self, interpolated},
    season::{at_position, moving_average},
};

/// The centred average over one year. Within half a year of an end it is the nearest whole one.
pub fn yearly_average(values: &[f64], year: usize) -> Vec<f64> {
    interpolated(&moving_average(&interpolated(values), year))
}

/// Henderson's weights, which leave a cubic as it is. With n = half + 2:
///
/// ```text
/// w[j] ∝ ((n-1)² - j²)·(n² - j²)·((n+1)² - j²)·(3n² - 16 - 11j²)
/// ```
fn henderson_weights(half: usize) -> Vec<f64> {
    let n = half as f64 + 2.0;
    let weight = |place: usize| {
        let square = (place as f64 - half as f64).powi(2);
        let taper: f64 = [n - 1.0, n, n + 1.0].iter().map(|edge| edge * edge - square).product();
        taper * (3.0 * n * n - 16.0 - 11.0 * square)
    };
    let weights: Vec<f64> = (0..=2 * half).map(weight).collect();
    let total: f64 = weights.iter().sum();
    moments::mapped(&weights, |weight| weight / total)
}

/// Musgrave's end weights, for the m places from `first` that have data. With c their centre, k the other places and
/// R the ratio of noise to trend movement:
///
/// ```text
/// u[j] = w[j] + Σ w[k] / m + (j - c)·D / (1 + D·m·(m² - 1)/12) · Σ (k - c)·w[k],    D = 4 / (π·R²)
/// ```
fn end_weights(weights: &[f64], first: usize, count: usize) -> Vec<f64> {
    /// X-11's R for 13 terms.
    const NOISE_RATIO: f64 = 3.5;
    let kept = first..first + count;
    let m = count as f64;
    let centre = first as f64 + (m - 1.0) / 2.0;
    let lost = || (0..weights.len()).filter(|place| !kept.contains(place));
    let lost_weight: f64 = lost().map(|place| weights[place]).sum();
    let lost_moment: f64 = lost().map(|place| (place as f64 - centre) * weights[place]).sum();
    let d = 4.0 / (PI * NOISE_RATIO * NOISE_RATIO);
    let slope = lost_moment * d / (1.0 + d * m * (m * m - 1.0) / 12.0);
    kept.map(|place| weights[place] + lost_weight / m + (place as f64 - centre) * slope).collect()
}

/// Henderson's trend of `terms` terms, kept within the values that it averages so that a cliff makes no overshoot.
pub fn henderson(values: &[f64], terms: usize) -> Vec<f64> {
    let values = interpolated(values);
    let half = terms / 2;
    let weights = henderson_weights(half);
    let trend_at = |step: usize| {
        let window = &values[step.saturating_sub(half)..(step + half + 1).min(values.len())];
        let weights = end_weights(&weights, half.saturating_sub(step), window.len());
        let average: f64 = window.iter().zip(weights).map(|(value, weight)| value * weight).sum();
        let (lowest, highest) = moments::range(window);
        if average.is_nan() { average } else { average.max(lowest).min(highest) }
    };
    (0..values.len()).map(trend_at).collect()
}

/// The 3×`span` average of one month's values over the years. Years without a value are stepped over, and each end is
/// extended with the mean of the years nearest to it.
fn across_years(values: &[f64], span: usize) -> Vec<f64> {
    let known: Vec<f64> = moments::observed(values).collect();
    if known.is_empty() {
        return vec![0.0; values.len()];
    }
    let half = span / 2 + 1;
    let nearest = known.len().min(half + 1);
    let before = vec![moments::mean(&known[..nearest]); half];
    let after = vec![moments::mean(&known[known.len() - nearest..]); half];
    let extended = [before, known, after].concat();
    let once: Vec<f64> = extended.windows(span).map(moments::mean).collect();
    let mut twice = once.windows(3).map(moments::mean);
    let smooth = values.iter().map(|value| if value.is_nan() { f64::NAN } else { twice.next().unwrap_or(f64::NAN) });
    interpolated(&smooth.collect::<Vec<_>>())
}

/// The season in detrended values: each month's 3×`span` average, centred so that a year sums to about zero.
pub fn season(detrended: &[f64], year: usize, span: usize) -> Vec<f64> {
    let of_month = |position| across_years(&at_position(detrended, year, position).collect::<Vec<_>>(), span);
    let by_month: Vec<Vec<f64>> = (0..year).map(of_month).collect();
    let raw: Vec<f64> = (0..detrended.len()).map(|step| by_month[step % year][step / year]).collect();
    minus(&raw, &yearly_average(&raw, year))
}

pub fn minus(left: &[f64], right: &[f64]) -> Vec<f64> {
    moments::paired(left, right, |left, right| left - right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_are_the_published_ones() {
        let is_near = |found: &[f64], known: &[f64]| minus(found, known).iter().all(|error| error.abs() < 1e-3);
        let weights = henderson_weights(6);
        assert!(is_near(&weights[..7], &[-0.019, -0.028, 0.0, 0.066, 0.147, 0.214, 0.240]));
        assert!(is_near(&end_weights(&weights, 0, 7), &[-0.092, -0.058, 0.012, 0.120, 0.244, 0.353, 0.421]));
    }
}
