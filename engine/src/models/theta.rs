//! The Theta method: simple smoothing of the seasonally adjusted series, drifting at half its long-run slope
//! (Assimakopoulos and Nikolopoulos, 2000, in Hyndman and Billah's form).

use serde::{Deserialize, Serialize};

use super::{
    Data, Distribution, Estimate, Estimator, Marginal, Model, ModelSummary, Parameter, Result, Run, RunSpec,
    distribution::moving_average, ets::Ets,
};
use crate::{
    numeric::Control,
    stats::{moments, season},
};

options! {
    /// The Theta method.
    ThetaOptions {}
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Theta {
    alpha: f64,
    initial_level: f64,
    drift: f64,
    /// Of the seasonally adjusted one-step error.
    variance: f64,
    /// Each position's (factor, offset): value = adjusted·factor + offset.
    season: Vec<(f64, f64)>,
}

fn adjusted(values: &[f64], season: &[(f64, f64)]) -> Vec<f64> {
    values.iter().zip(season.iter().cycle()).map(|(value, (factor, offset))| (value - offset) / factor).collect()
}

impl Estimator for ThetaOptions {
    type Model = Theta;

    fn check_options(&self) -> Result<()> {
        self.fixed.allow(&["alpha", "drift"])?;
        self.fixed.require(&["alpha"], 0.0..=1.0, "from 0 to 1")
    }

    fn check(&self, data: &Data) -> Result<()> {
        data.require(4, "theta")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Theta>> {
        let as_ratio = data.transform.keeps_zero() && moments::is_positive(data.values());
        let is_seasonal = season::is_present(data.values(), data.season);
        let indices =
            if is_seasonal { season::indices(data.values(), data.season, as_ratio) } else { vec![f64::from(as_ratio)] };
        let season: Vec<_> =
            indices.into_iter().map(|index| if as_ratio { (index, 0.0) } else { (1.0, index) }).collect();
        let adjusted = adjusted(data.values(), &season);
        let (alpha, initial_level) = Ets::simple(&adjusted, &self.fixed, control)?;
        let drift = self.fixed.get("drift").unwrap_or(0.5 * moments::line(&adjusted).1);
        let mut model = Theta { alpha, initial_level, drift, variance: 0.0, season };
        let errors = moments::paired(&adjusted, &model.levels(&adjusted), |value, level| value - level);
        let count = moments::count(&errors) as f64;
        model.variance = moments::mean_square(&errors) * count / (count - 1.0 - model.season.len() as f64).max(1.0);
        let named =
            [("alpha", alpha), ("drift", drift), ("initial_level", initial_level), ("variance", model.variance)];
        let label = if is_seasonal { "Theta, seasonally adjusted" } else { "Theta" };
        Ok(Estimate::new(
            model,
            ModelSummary::new("theta", label, named.map(|(name, value)| Parameter::new(name, value)).into()),
        ))
    }
}

impl Theta {
    /// The level expected at each step, and at the one after the last.
    fn levels(&self, adjusted: &[f64]) -> Vec<f64> {
        let later = adjusted.iter().scan(self.initial_level, |level, value| {
            *level += self.drift + if value.is_nan() { 0.0 } else { self.alpha * (value - *level) };
            Some(*level)
        });
        std::iter::once(self.initial_level).chain(later).collect()
    }
}

impl Model for Theta {
    fn run(&self, data: &Data, run_spec: &RunSpec, _: &Control) -> Result<Vec<Run>> {
        let adjusted = adjusted(data.values(), &self.season);
        let length = data.length();
        let levels = self.levels(&adjusted);
        let season = |t: usize| self.season[t % self.season.len()];
        let forecast = (0..run_spec.horizon).map(|ahead| {
            let (steps, (factor, offset)) = (ahead as f64, season(length + ahead));
            let variance = self.variance * (1.0 + steps * self.alpha.powi(2));
            Marginal::normal((levels[length] + steps * self.drift) * factor + offset, variance * factor * factor)
        });
        let psi: Vec<f64> = (0..run_spec.horizon).map(|lag| if lag == 0 { 1.0 } else { self.alpha }).collect();
        let run = Run {
            one_step: (0..length).map(|t| levels[t] * season(t).0 + season(t).1).collect(),
            innovations: moments::paired(&adjusted, &levels, |value, level| value - level),
            forecast: Distribution::new(forecast, run_spec, || moving_average(&psi)),
            season: self.season.len(),
            ..Run::default()
        };
        Ok(vec![run.with_states([
            ("level", moments::mapped(&levels[1..], |level| level - self.drift)),
            ("adjusted", adjusted),
        ])])
    }
}
