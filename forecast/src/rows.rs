//! From each target's distribution to the rows of a forecast.

use super::{
    Code, Error, ForecastRow, Interval, Quantile, Warning, internal,
    prepare::Prepared,
    request::{in_order, settle_levels},
};
use crate::{
    models::{Marginal, Probability, Result, Run, RunSpec, Spread, listing},
    series::{Kind, Period},
};

/// How far to forecast, and what of the distribution the rows show.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub horizon: usize,
    /// In percent.
    pub levels: Vec<f64>,
    /// The two ends of each level's interval.
    bounds: Vec<[Probability; 2]>,
    pub quantiles: Vec<Probability>,
}

impl Wanted {
    pub fn new(horizon: usize, levels: Option<&[f64]>, quantiles: &[f64]) -> Self {
        let levels = settle_levels(levels);
        let bounds = levels.iter().map(|level| Probability::interval(*level)).collect();
        Self { horizon, levels, bounds, quantiles: in_order(quantiles).into_iter().map(Probability::new).collect() }
    }

    pub fn points(horizon: usize) -> Self {
        Self::new(horizon, Some(&[]), &[])
    }

    pub fn run_spec(&self) -> RunSpec {
        let is_points = self.levels.is_empty() && self.quantiles.is_empty();
        RunSpec::new(self.horizon, if is_points { Spread::None } else { Spread::Margins })
    }

    /// Of every bound and quantile that a row shows.
    pub fn probabilities(&self) -> impl Iterator<Item = Probability> {
        self.bounds.iter().flatten().chain(&self.quantiles).copied()
    }

    pub fn row(
        &self,
        series: &str,
        period: Period,
        point: f64,
        mean: f64,
        mut quantile: impl FnMut(Probability) -> f64,
    ) -> ForecastRow {
        let interval = |(&level, [lower, upper]): (&f64, &[Probability; 2])| Interval {
            level,
            lower: quantile(*lower),
            upper: quantile(*upper),
        };
        ForecastRow {
            intervals: self.levels.iter().zip(&self.bounds).map(interval).collect(),
            quantiles: self
                .quantiles
                .iter()
                .map(|at| Quantile { probability: at.value, value: quantile(*at) })
                .collect(),
            ..internal::row(series.into(), period, point, mean)
        }
    }
}

/// Kinds that cannot be negative are floored at zero.
pub fn as_published(step: &Marginal, kind: Kind) -> Marginal {
    if kind == Kind::Other { step.clone() } else { step.clone().floored() }
}

/// The rows of every target's forecast, and a warning if the floor raised any.
pub fn forecast_rows(
    prepared: &Prepared,
    runs: &[Run],
    wanted: &Wanted,
) -> Result<(Vec<ForecastRow>, Option<Warning>)> {
    let data = &prepared.data;
    let by_value = |a: &Probability, b: &Probability| a.value.total_cmp(&b.value);
    let lowest = wanted.probabilities().min_by(by_value);
    let widest = lowest.zip(wanted.probabilities().max_by(by_value)).map(<[Probability; 2]>::from);
    let mut rows = Vec::new();
    let mut floored = Vec::new();
    for ((target, kind), run) in data.targets.iter().zip(&prepared.kinds).zip(runs) {
        let steps = &run.forecast.steps[..wanted.horizon];
        let mut least = steps.iter().map(|step| lowest.map_or(step.point, |lowest| step.quantile(lowest)));
        if *kind != Kind::Other && least.any(|value| value < 0.0) {
            floored.push(&target.id);
        }
        for (unfloored, offset) in steps.iter().zip(data.length() as i64..) {
            let period = data.start + offset;
            if widest.is_some_and(|widest| !unfloored.is_sound(widest)) {
                return Err(Error::not_finite(&target.id, period));
            }
            let step = as_published(unfloored, *kind);
            let row = wanted.row(&target.id, period, step.point, step.mean, |at| step.quantile(at));
            rows.push(ForecastRow { volatility: step.volatility, ..row });
        }
    }
    let message =
        format!("Some forecasts or bounds for {} were below zero, and were raised to zero.", listing(&floored));
    Ok((rows, (!floored.is_empty()).then(|| Warning::new(Code::FlooredAtZero, message).about_only(&floored))))
}
