//! A small quantile network, trained across thousands of series and built into the binary. Nothing is estimated from
//! the series that it forecasts. `docs/network.md` is its model card.

mod closure;
pub mod features;
mod network;
mod window;

pub use closure::Closure;
pub use network::{Knots, MEDIAN};
use serde::{Deserialize, Serialize};

use self::{
    features::{Features, MONTHLY, NetworkLayout, QUARTERLY, YEARLY},
    network::Ensemble,
};
use super::{
    Capabilities, Data, Distribution, Estimate, Estimator, Marginal, Model, ModelSummary, Result, Run, RunSpec,
    distribution::random_walk,
};
use crate::{
    numeric::Control,
    series::Kind,
    stats::{moments, season, transform::Power},
};

options! {
    /// A neural network, trained across series. It takes values that are never negative.
    NeuralOptions {}
}

/// The fewest values that show a level, a change and its noise.
pub const FEWEST_VALUES: usize = 3;
/// Each fitted value is a whole pass of the network, so only this many of the latest are given.
const MOST_FITTED: usize = 1_000;
/// Past the trained horizon each year keeps this share of the growth of the year before, as a damped trend does.
const DAMPING: f64 = 0.9;

/// A name for weights inside the binary.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Weights(String);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Neural {
    weights: Weights,
    /// For a season that no network knows, such as a week: its indices as ratios. The series is divided by them, and
    /// read by the network without a season. Otherwise empty.
    indices: Vec<f64>,
    #[serde(default)]
    closure: Option<Closure>,
}

/// The layout of the network that was trained on this season.
pub fn layout(season: usize) -> Option<&'static NetworkLayout> {
    [&MONTHLY, &QUARTERLY, &YEARLY].into_iter().find(|layout| layout.season == season)
}

impl Weights {
    pub fn current() -> Self {
        Self(network::CURRENT.into())
    }

    pub fn name(&self) -> &str {
        &self.0
    }

    /// The quantiles of √y over the `horizon` steps after `values`, which are never negative. A quantile below zero
    /// stands for zero.
    pub fn forecast(&self, layout: &NetworkLayout, values: &[f64], kind: Kind, horizon: usize) -> Result<Vec<Knots>> {
        let unobserved = values.iter().rev().take_while(|value| value.is_nan()).count();
        if unobserved == values.len() {
            return Ok(vec![[f64::NAN; 9]; horizon]);
        }
        let kind = f64::from(kind == Kind::Arrivals) - f64::from(kind == Kind::ExchangeRate);
        let features = Features::new(layout, &values[..values.len() - unobserved], kind);
        let reach = unobserved + horizon;
        let mut steps = Ensemble::named(&self.0, layout.season)?.quantiles(&features, reach.min(layout.horizon));
        extend(&mut steps, layout.season, reach);
        Ok(steps[unobserved..].iter().map(|knots| knots.map(|z| z * features.window.unit.sqrt())).collect())
    }
}

/// Past the trained horizon the last year repeats with damped growth g, and spreads widen as a random walk's do:
///
/// ```text
/// median[h] = median[h - season]·(1 + g·DAMPING^years)        spread[h] = spread[h - season]·√(h / (h - season))
/// ```
fn extend(steps: &mut Vec<Knots>, season: usize, horizon: usize) {
    let trained = steps.len();
    if horizon <= trained {
        return;
    }
    let total = |year: &[Knots]| year.iter().map(|knots| knots[MEDIAN].max(0.0)).sum::<f64>();
    let last = total(&steps[trained - season..]);
    let before = total(&steps[trained - 2 * season..trained - season]);
    // Relative to the larger, so that a climb from near zero does not compound.
    let growth = if last > 0.0 { (last - before) / last.max(before) } else { 0.0 };
    for step in trained..horizon {
        let earlier = steps[step - season];
        let years = ((step - trained) / season + 1) as i32;
        let median = earlier[MEDIAN] * (1.0 + growth * DAMPING.powi(years));
        let widening = ((step + 1) as f64 / (step + 1 - season) as f64).sqrt();
        steps.push(earlier.map(|knot| median + widening * (knot - earlier[MEDIAN])));
    }
}

fn require_non_negative(data: &Data) -> Result<()> {
    data.require_values(|value| value >= 0.0, "neural, which takes square roots,", "use model auto")
}

impl Estimator for NeuralOptions {
    type Model = Neural;

    /// The network was trained on square roots of the values as they are.
    fn capabilities(&self) -> Capabilities {
        Capabilities { takes_transform: false, assumes_normal_errors: false, ..Capabilities::PLAIN }
    }

    fn check_options(&self) -> Result<()> {
        self.fixed.allow::<&str>(&[])
    }

    fn check(&self, data: &Data) -> Result<()> {
        require_non_negative(data)?;
        data.require(FEWEST_VALUES, "neural")
    }

    fn estimate(&self, data: &Data, _: &Control) -> Result<Estimate<Neural>> {
        let needs_indices = layout(data.season).is_none()
            && data.kind != Kind::ExchangeRate
            && season::is_present(data.values(), data.season);
        let indices = if needs_indices { season::indices(data.values(), data.season, true) } else { Vec::new() };
        let weights = Weights::current();
        let summary = ModelSummary::new("neural", "Pooled network", Vec::new()).with_option("weights", weights.name());
        Ok(Estimate::new(Neural { weights, indices, closure: Some(Closure::CURRENT) }, summary))
    }
}

impl Model for Neural {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        require_non_negative(data)?;
        let length = data.length();
        let layout = layout(data.season).unwrap_or(&YEARLY);
        let index = |t: usize| if self.indices.is_empty() { 1.0 } else { self.indices[t % self.indices.len()] };
        let adjusted = data.values().iter().enumerate().map(|(t, value)| value / index(t));
        let adjusted: Vec<f64> = adjusted.map(|value| if value.is_finite() { value } else { f64::NAN }).collect();

        let mut one_step = vec![f64::NAN; length];
        for t in length.saturating_sub(MOST_FITTED).max(FEWEST_VALUES)..length {
            control.check_at(t)?;
            let knots = self.weights.forecast(layout, &adjusted[..t], data.kind, 1)?[0];
            one_step[t] = Power::Sqrt.invert(knots[MEDIAN]) * index(t);
        }

        let mut knots = self.weights.forecast(layout, &adjusted, data.kind, run_spec.horizon)?;
        if let Some(closure) = self.closure {
            closure.hold_down(&mut knots, &adjusted, data.start.frequency().periods_per_year());
        }
        let steps = knots.iter().zip(length..).map(|(knots, t)| {
            let distances = knots.map(|knot| knot - knots[MEDIAN]);
            Marginal::from_knots(Power::Sqrt.invert(knots[MEDIAN]), distances, Power::Sqrt).scaled(index(t))
        });
        let forecast = Distribution::new(steps, run_spec, || {
            // The network states margins alone. Half of the first step's variance is taken to pass, and all that the
            // variance gains after it to last.
            let variances: Vec<f64> =
                knots.iter().map(|knots| (knots[MEDIAN + 2] - knots[MEDIAN - 2]).powi(2)).collect();
            let passing = 0.5 * moments::range(&variances).0;
            let mut covariance = random_walk(&variances).add_scalar(-passing);
            covariance.set_diagonal(&variances.into());
            covariance
        });
        let season = layout.season.max(self.indices.len());
        Ok(vec![Run { season, ..Run::new(data.values(), one_step, forecast) }])
    }
}
