//! Forecasts from inside a collapse, as a share of the normal year that was expected when it began.
//!
//! No history says when such a thing ends. The share keeps its recent pace, slowing as it nears the old level; the
//! bounds reach from a relapse to, in time, a full recovery.

use crate::{
    models::{Distribution, Marginal, RunSpec, distribution::random_walk},
    stats::moments,
};

/// The part of the rebound's pace that is left after a year.
const PACE_AFTER_A_YEAR: f64 = 0.15;
/// The deviation of the square root of the share after a year at the bottom.
const YEARLY_DEVIATION: f64 = 0.4;
/// A relapse is less likely than a recovery, so the lower bounds reach only this part as far.
const RELAPSE: f64 = 0.6;

/// `values` is the collapse so far, and `baseline` the members' forecast from its start to the end of the horizon.
pub fn forecast(values: &[f64], baseline: &[Marginal], year: usize, run_spec: &RunSpec) -> Distribution {
    let (length, month) = (values.len(), year.div_ceil(12));
    let share = |end: usize, width: usize| {
        let seen = (0..end).rev().filter(|t| !values[*t].is_nan()).take(width);
        let (actual, expected) =
            seen.fold((0.0, 0.0), |sums, t| (sums.0 + values[t], sums.1 + baseline[t % year].point));
        if expected > 0.0 { actual / expected } else { f64::NAN }
    };
    let latest = Some(share(length, month)).filter(|share| share.is_finite()).unwrap_or(1.0);
    let width = year.div_ceil(6);
    // While it moves fast only the last period tells the level; otherwise a few smooth the noise.
    let smoothed = share(length, width);
    let now = if (0.8..1.25).contains(&(smoothed / latest)) { 0.5 * (smoothed + latest) } else { latest };
    // The pace over the last quarter and half year; a series that was still falling then has none.
    let pace_over = |span: usize| ((now - share(length.saturating_sub(span), width)) / span as f64).max(0.0);
    let pace = 0.5 * (pace_over(year.div_ceil(4)) + pace_over(year.div_ceil(2)));
    // The yearly rate at which the log share decays. Most falls seen for only a month or two pass quickly.
    let months = moments::count(values) as f64 * 12.0 / year as f64;
    let healing = 12.0 * (0.45 / months.max(1.0).powi(2)).max(0.004);

    let (gap, fade, mut gained) = ((1.0 - now).max(0.0), PACE_AFTER_A_YEAR.powf(1.0 / year as f64), 0.0);
    let steps = (length..baseline.len()).zip(1..).map(|(t, ahead)| {
        let old = baseline[t % year].clone();
        let years = f64::from(ahead) / year as f64;
        gained += pace * fade.powf(f64::from(ahead) - 0.5);
        let share = if gap > 0.0 { (1.0 - gap * (-gained / gap).exp()).powf((-healing * years).exp()) } else { now };
        let usual = old.point.max(0.0);
        let point = usual * share;
        // A full recovery may reach the path that the old growth would have taken.
        let lost_growth = if usual > 0.0 { (baseline[t].point / usual).max(1.0) } else { 1.0 };
        let deviation = YEARLY_DEVIATION * (gap.max(0.1) * years).sqrt();
        let mean = point + usual * deviation.powi(2) * (1.0 - share).max(0.0) / 2.0;
        let spread = usual * deviation * (2.0 * share.sqrt() + deviation);
        Marginal::with_moments(point, mean, spread, move |probability| {
            let z = probability.score;
            let at = |z: f64| usual * (share.sqrt() + z * deviation).max(0.0).powi(2);
            match z < 0.0 {
                true => at(z * RELAPSE),
                false => at(z).min((lost_growth * old.quantile(probability)).max(point * (1.0 + z * deviation))),
            }
        })
    });
    let variances: Vec<f64> = (1..=run_spec.horizon).map(|ahead| ahead as f64).collect();
    Distribution::new(steps, run_spec, || random_walk(&variances))
}
