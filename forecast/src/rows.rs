//! From each target's distribution to the rows of a forecast.

use super::{
    Code, Error, ForecastRow, Interval, Quantile, Warning,
    prepare::Prepared,
    request::{in_order, settle_levels},
};
use crate::{
    models::{Distribution, Probability, Result, Run, RunSpec, Spread, listing},
    series::Kind,
};

/// How far to forecast, and what of the distribution the rows show.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub horizon: usize,
    /// In percent.
    pub levels: Vec<f64>,
    pub quantiles: Vec<f64>,
}

impl Wanted {
    pub fn new(horizon: usize, levels: Option<&[f64]>, quantiles: &[f64]) -> Self {
        Self { horizon, levels: settle_levels(levels), quantiles: in_order(quantiles) }
    }

    pub fn points(horizon: usize) -> Self {
        Self::new(horizon, Some(&[]), &[])
    }

    pub fn run_spec(&self) -> RunSpec {
        let is_points = self.levels.is_empty() && self.quantiles.is_empty();
        RunSpec::new(self.horizon, if is_points { Spread::None } else { Spread::Margins })
    }
}

/// Kinds that cannot be negative are floored at zero.
pub fn as_published(distribution: Distribution, kind: Kind) -> Distribution {
    if kind == Kind::Other { distribution } else { distribution.map(|_, step| step.floored()) }
}

/// The rows of every target's forecast, and a warning if the floor raised any.
pub fn forecast_rows(
    prepared: &Prepared,
    runs: &[Run],
    wanted: &Wanted,
) -> Result<(Vec<ForecastRow>, Option<Warning>)> {
    let data = &prepared.data;
    let intervals: Vec<[Probability; 2]> = wanted.levels.iter().map(|level| Probability::interval(*level)).collect();
    let probabilities: Vec<Probability> =
        wanted.quantiles.iter().map(|probability| Probability::new(*probability)).collect();
    let all = || intervals.iter().flatten().chain(&probabilities).copied();
    let by_value = |a: &Probability, b: &Probability| a.value.total_cmp(&b.value);
    let lowest = all().min_by(by_value);
    let widest = lowest.zip(all().max_by(by_value)).map(<[Probability; 2]>::from);
    let mut rows = Vec::new();
    let mut floored = Vec::new();
    for ((target, kind), run) in data.targets.iter().zip(&prepared.kinds).zip(runs) {
        let mut least = run.forecast.steps.iter().map(|step| lowest.map_or(step.point, |lowest| step.quantile(lowest)));
        if *kind != Kind::Other && least.any(|value| value < 0.0) {
            floored.push(&target.id);
        }
        let published = as_published(run.forecast.clone(), *kind);
        for ((step, unfloored), offset) in published.steps.iter().zip(&run.forecast.steps).zip(data.length() as i64..) {
            let period = data.start + offset;
            if widest.is_some_and(|widest| !unfloored.is_sound(widest)) {
                return Err(Error::not_finite(&target.id, period));
            }
            let bounds = wanted.levels.iter().zip(&intervals).map(|(&level, [lower, upper])| Interval {
                level,
                lower: step.quantile(*lower),
                upper: step.quantile(*upper),
            });
            rows.push(ForecastRow {
                series: target.id.clone(),
                period,
                point: step.point,
                mean: step.mean,
                intervals: bounds.collect(),
                quantiles: probabilities
                    .iter()
                    .map(|at| Quantile { probability: at.value, value: step.quantile(*at) })
                    .collect(),
                volatility: step.volatility,
                baseline: None,
                base: None,
            });
        }
    }
    let message =
        format!("Some forecasts or bounds for {} were below zero, and were raised to zero.", listing(&floored));
    Ok((rows, (!floored.is_empty()).then(|| Warning::new(Code::FlooredAtZero, message).about_only(&floored))))
}
