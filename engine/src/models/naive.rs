//! The benchmarks: the last value, the value a season ago, and the last value plus the average change.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{
    Data, Distribution, Estimate, Estimator, Fixed, Marginal, Model, ModelSummary, Parameter, Result, Run, RunSpec,
};
use crate::{numeric::Control, stats::moments::average};

options! {
    /// Repeats the last value.
    NaiveOptions {}
}

options! {
    /// Repeats the value of a season ago.
    SeasonalNaiveOptions {}
}

options! {
    /// The last value plus the average change so far.
    DriftOptions {}
}

/// y[t] = y[t - lag] + drift + e[t]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RandomWalk {
    lag: usize,
    drift: f64,
    variance: f64,
    drift_variance: f64,
}

/// For each of `length` steps, the latest earlier value at the same position in the season, and how many lags back
/// it is. NaN where there is none.
fn anchors(values: &[f64], lag: usize, length: usize) -> Vec<(f64, f64)> {
    let mut anchors = vec![(f64::NAN, f64::NAN); length];
    for t in lag..length {
        anchors[t] = match values.get(t - lag).filter(|value| !value.is_nan()) {
            Some(value) => (*value, 1.0),
            None => (anchors[t - lag].0, anchors[t - lag].1 + 1.0),
        };
    }
    anchors
}

fn check(data: &Data, fixed: &Fixed, names: &[&str], needed: usize, family: &str) -> Result<()> {
    fixed.allow(names)?;
    fixed.require(&["variance"], 0.0.., "zero or more")?;
    data.require(needed, family)
}

fn estimate(
    values: &[f64],
    lag: usize,
    drifts: bool,
    fixed: &Fixed,
    [family, label]: [&str; 2],
) -> Estimate<RandomWalk> {
    let changes =
        values.iter().zip(anchors(values, lag, values.len())).map(|(value, (anchor, steps))| (value - anchor, steps));
    let changes: Vec<(f64, f64)> = changes.filter(|(change, _)| !change.is_nan()).collect();
    let count = changes.len() as f64;
    let span = changes.iter().map(|change| change.1).sum::<f64>();
    let is_estimated = drifts && fixed.get("drift").is_none();
    let drift = if is_estimated {
        changes.iter().map(|change| change.0).sum::<f64>() / span
    } else {
        fixed.get("drift").unwrap_or(0.0)
    };
    let squares = average(changes.iter().map(|(change, steps)| (change - drift * steps).powi(2) / steps));
    let variance = fixed.get("variance").unwrap_or(squares * count / (count - f64::from(is_estimated)));
    let drift_variance = if is_estimated { variance / span } else { 0.0 };
    let std_error = if is_estimated { drift_variance.sqrt() } else { f64::NAN };
    let parameters = drifts.then(|| Parameter::tested("drift", drift, std_error)).into_iter();
    let summary = ModelSummary::new(family, label, parameters.chain([Parameter::new("variance", variance)]).collect());
    Estimate::new(RandomWalk { lag, drift, variance, drift_variance }, summary)
}

impl Estimator for NaiveOptions {
    type Model = RandomWalk;

    fn check(&self, data: &Data) -> Result<()> {
        check(data, &self.fixed, &["variance"], 2, "naive")
    }

    fn estimate(&self, data: &Data, _: &Control) -> Result<Estimate<RandomWalk>> {
        Ok(estimate(data.values(), 1, false, &self.fixed, ["naive", "Naive"]))
    }
}

impl Estimator for SeasonalNaiveOptions {
    type Model = RandomWalk;

    fn check(&self, data: &Data) -> Result<()> {
        check(data, &self.fixed, &["variance"], data.season + 1, "seasonal_naive")
    }

    fn estimate(&self, data: &Data, _: &Control) -> Result<Estimate<RandomWalk>> {
        Ok(estimate(data.values(), data.season, false, &self.fixed, ["seasonal_naive", "Seasonal naive"]))
    }
}

impl Estimator for DriftOptions {
    type Model = RandomWalk;

    fn check(&self, data: &Data) -> Result<()> {
        check(data, &self.fixed, &["drift", "variance"], 3, "drift")
    }

    fn estimate(&self, data: &Data, _: &Control) -> Result<Estimate<RandomWalk>> {
        Ok(estimate(data.values(), 1, true, &self.fixed, ["drift", "Random walk with drift"]))
    }
}

impl Model for RandomWalk {
    fn run(&self, data: &Data, run_spec: &RunSpec, _: &Control) -> Result<Vec<Run>> {
        let values = data.values();
        let anchors = anchors(values, self.lag, values.len() + run_spec.horizon);
        let (past, future) = anchors.split_at(values.len());
        // A position that was never observed, such as a weekend, takes the last value.
        let or_last = |(ahead, &(anchor, steps)): (usize, &(f64, f64))| match anchor.is_nan() {
            true => (values[values.len() - 1], (ahead / self.lag + 1) as f64),
            false => (anchor, steps),
        };
        let future: Vec<(f64, f64)> = future.iter().enumerate().map(or_last).collect();
        // Steps at one position of the season share their shocks, and all share the error of the drift.
        let covariance = |a: usize, b: usize| {
            let shared = if a % self.lag == b % self.lag { future[a.min(b)].1 } else { 0.0 };
            shared * self.variance + future[a].1 * future[b].1 * self.drift_variance
        };
        let steps = future
            .iter()
            .enumerate()
            .map(|(ahead, (anchor, steps))| Marginal::normal(anchor + steps * self.drift, covariance(ahead, ahead)));
        let forecast = Distribution::new(steps, run_spec, || DMatrix::from_fn(future.len(), future.len(), covariance));
        let one_step = past.iter().map(|(anchor, steps)| anchor + steps * self.drift).collect();
        Ok(vec![Run { season: self.lag, ..Run::new(values, one_step, forecast) }])
    }
}
