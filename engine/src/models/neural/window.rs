//! The recent history as the network reads it: on one scale, without gaps, and with its season set apart.
//!
//! ```text
//! z[t] = √(y[t] / unit)        z[t] ≈ profile[t mod season] · adjusted[t]
//! ```
//!
//! Released weights were trained on exactly these numbers, so a change here needs weights under a new name.

use crate::stats::moments::{self, average, mapped, median};

/// In a collapse the unit stays at this share of the best year, so that the old level stays within the trained range.
const LEAST_UNIT: f64 = 0.3;
/// A year's say in the seasonal profile halves after this many years.
const PROFILE_HALF_LIFE: f64 = 4.0;
/// Rounds of reweighting; the third leaves a collapsed year next to no weight.
const PROFILE_ROUNDS: usize = 3;
/// A month whose squared profile is about this small tells less of the level than the months around it do.
const FAINT_SEASON: f64 = 0.02;

pub struct Window {
    pub season: usize,
    /// The value at which z is 1: the last year's mean.
    pub unit: f64,
    /// z, with NaN in the gaps.
    pub observed: Vec<f64>,
    /// z, with the gaps filled.
    pub roots: Vec<f64>,
    /// z without its season.
    pub adjusted: Vec<f64>,
    profile: Vec<f64>,
}

impl Window {
    /// From the last `length` of `values`, which are never negative and end with an observed one.
    pub fn new(values: &[f64], season: usize, length: usize) -> Self {
        let recent = &values[values.len().saturating_sub(length)..];
        let recent = &recent[recent.iter().position(|value| !value.is_nan()).unwrap_or(0)..];
        let last_year = moments::mean(&recent[recent.len().saturating_sub(season)..]);
        let best_year = recent.rchunks_exact(season).map(moments::mean).fold(moments::mean(recent), f64::max);
        let unit = last_year.max(LEAST_UNIT * best_year);
        let observed = mapped(recent, |value| if value == 0.0 { 0.0 } else { (value / unit).sqrt() });

        let trend = trend(&moments::interpolated(&observed), season);
        let profile = profile(&observed, &trend, season);
        let adjusted: Vec<f64> = (0..observed.len())
            .map(|t| {
                let factor = profile[t % season];
                let doubt = if factor < 1.0 { FAINT_SEASON * (1.0 - factor) } else { 0.0 };
                (observed[t] * factor + doubt * trend[t]) / (factor * factor + doubt)
            })
            .collect();
        let adjusted = moments::interpolated(&adjusted);
        let roots = (0..observed.len())
            .map(|t| if observed[t].is_nan() { adjusted[t] * profile[t % season] } else { observed[t] })
            .collect();
        Self { season, unit, observed, roots, adjusted, profile }
    }

    pub fn length(&self) -> usize {
        self.roots.len()
    }

    /// The seasonal factor at a step of the window or after it.
    pub fn factor(&self, t: usize) -> f64 {
        self.profile[t % self.season]
    }

    /// The adjusted level over the `span` steps that end `back` steps before the last. NaN before the window.
    pub fn level(&self, back: usize, span: usize) -> f64 {
        let end = self.length().saturating_sub(back);
        let mut sum = 0.0;
        let mut total = 0.0;
        for t in end.saturating_sub(span)..end {
            let weight = self.factor(t).powi(2) + FAINT_SEASON;
            sum += weight * self.adjusted[t];
            total += weight;
        }
        sum / total
    }
}

/// The centred moving average over a season, carried to both ends at the slope of the nearest year.
fn trend(values: &[f64], season: usize) -> Vec<f64> {
    let half = season / 2;
    if season == 1 || values.len() < 2 * season {
        return vec![moments::mean(values); values.len()];
    }
    let centred: Vec<f64> = values
        .windows(season + 1)
        .map(|year| (year.iter().sum::<f64>() - 0.5 * (year[0] + year[season])) / season as f64)
        .collect();
    let last = centred.len() - 1;
    let reach = last.min(season);
    let first_slope = (centred[reach] - centred[0]) / reach as f64;
    let last_slope = (centred[last] - centred[last - reach]) / reach as f64;
    let before = (1..=half).rev().map(|steps| (centred[0] - first_slope * steps as f64).max(0.5 * centred[0]));
    let after = (1..=half).map(|steps| (centred[last] + last_slope * steps as f64).max(0.5 * centred[last]));
    before.chain(centred.iter().copied()).chain(after).collect()
}

/// Seasonal factors by weighted least squares on the trend. A year that fits the others badly, as in a collapse,
/// counts for little, and the factors shrink towards 1 as far as they could be noise (James and Stein).
fn profile(roots: &[f64], trend: &[f64], season: usize) -> Vec<f64> {
    let mut profile = vec![1.0; season];
    if season == 1 || roots.len() < 2 * season {
        return profile;
    }
    let year_of = |t: usize| (roots.len() - 1 - t) / season;
    let recency: Vec<f64> = (0..=year_of(0)).map(|year| 0.5_f64.powf(year as f64 / PROFILE_HALF_LIFE)).collect();
    let mut weights = recency.clone();
    let mut usual_misfit = 0.0;
    for _ in 0..PROFILE_ROUNDS {
        for (position, factor) in profile.iter_mut().enumerate() {
            let steps = (position..roots.len()).step_by(season).filter(|t| !roots[*t].is_nan());
            let sum: f64 = steps.clone().map(|t| weights[year_of(t)] * trend[t] * roots[t]).sum();
            let total: f64 = steps.map(|t| weights[year_of(t)] * trend[t] * trend[t]).sum();
            *factor = if total > 0.0 { sum / total } else { 1.0 };
        }
        let misfits: Vec<f64> = (0..recency.len())
            .map(|year| {
                let end = roots.len() - year * season;
                average((end.saturating_sub(season)..end).map(|t| (roots[t] / trend[t] - profile[t % season]).powi(2)))
            })
            .collect();
        // The lower half of the years, because a collapse and its rebound can fill the other.
        let middle = median(misfits.iter().copied());
        usual_misfit = median(misfits.iter().copied().filter(|misfit| *misfit <= middle)).max(1e-12);
        for (year, misfit) in misfits.iter().enumerate() {
            let excess = if misfit.is_finite() { misfit / (4.0 * usual_misfit) } else { 0.0 };
            weights[year] = recency[year] / (1.0 + excess).powi(2);
        }
    }
    let centre = moments::mean(&profile);
    if centre <= 0.0 {
        return vec![1.0; season];
    }
    let years = weights.iter().sum::<f64>().powi(2) / weights.iter().map(|weight| weight * weight).sum::<f64>();
    let signal = average(profile.iter().map(|factor| (factor / centre - 1.0).powi(2)));
    let kept = (1.0 - usual_misfit / (years - 1.0).max(0.5) / signal).max(0.0);
    mapped(&profile, |factor| 1.0 + kept * (factor / centre - 1.0))
}
