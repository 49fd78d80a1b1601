//! Seasonal adjustment by STL, exponential smoothing of what is left, and the last season repeated.

use serde::{Deserialize, Serialize};

use super::{
    Code, Data, Detail, Estimate, Estimator, Model, ModelSummary, Result, Run, RunSpec, Warning,
    distribution::Persistence,
    ets::{Component, Ets, EtsOptions},
};
use crate::{
    numeric::Control,
    stats::{
        moments::{self, mapped, paired},
        season,
        transform::Power,
    },
};

options! {
    /// Seasonal adjustment plus a trend model. `fixed` takes the trend model's `alpha`, `beta` and `phi`.
    DecompositionOptions {}
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Decomposition {
    /// The season multiplies the level; it is then found on logarithms.
    multiplicative: bool,
    season_length: usize,
    /// The season is estimated from this many periods, and repeats after them.
    length: usize,
    adjusted: Ets,
    /// How much larger errors are when the season has not already seen the value.
    widening: f64,
}

/// The seasonal factors or terms for `total` steps, from the history `values`.
fn seasonal_path(values: &[f64], season: usize, multiplicative: bool, total: usize) -> Vec<f64> {
    let scale = if multiplicative { Power::Log } else { Power::None };
    let parts = season::decompose(&mapped(values, |value| scale.apply(value)), season, false);
    let mut path = parts.map_or(vec![0.0; total], |parts| parts.season);
    (path.len()..total).for_each(|t| path.push(path[t - season]));
    mapped(&path, |term| scale.invert(term))
}

fn adjusted(data: &Data, season: &[f64], multiplicative: bool) -> Data {
    let values =
        paired(data.values(), season, |value, season| if multiplicative { value / season } else { value - season });
    Data { season: 1, ..data.with_values(values) }
}

impl DecompositionOptions {
    fn trend_options(&self) -> EtsOptions {
        EtsOptions { seasonal: Some(Component::None), fixed: self.fixed.clone(), ..EtsOptions::default() }
    }
}

impl Estimator for DecompositionOptions {
    type Model = Decomposition;

    fn check_options(&self) -> Result<()> {
        self.fixed.allow(&["alpha", "beta", "phi"])?;
        self.trend_options().check_options()
    }

    fn check(&self, data: &Data) -> Result<()> {
        data.require((2 * data.season).max(if self.fixed.is_empty() { 5 } else { 8 }), "decomposition")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Decomposition>> {
        let can_multiply = data.transform.keeps_zero() && moments::is_positive(data.values());
        let multiplicative =
            can_multiply && !matches!(Power::guerrero(data.values(), data.season), Power::BoxCox(0.8..));
        let season = seasonal_path(data.values(), data.season, multiplicative, data.length());
        let trend = self.trend_options().estimate(&adjusted(data, &season, multiplicative), control)?;
        let form = if multiplicative { "multiplicative" } else { "additive" };
        let label =
            if data.season > 1 { format!("STL ({form}) with {}", trend.summary.label) } else { trend.summary.label };
        let summary = ModelSummary {
            converged: trend.summary.converged,
            ..ModelSummary::new("decomposition", label, trend.summary.parameters)
        };
        // A seasonal term is a weighted mean of about k years: in sample it takes 1/k of the noise away, later it adds 1/k.
        let years = (moments::count(data.values()) as f64 / data.season as f64).clamp(2.0, 7.0);
        let widening = if data.season > 1 { ((years + 1.0) / (years - 1.0)).sqrt() } else { 1.0 };
        let model = Decomposition {
            multiplicative,
            season_length: data.season,
            length: data.length(),
            adjusted: trend.model,
            widening,
        };
        let warning = (data.season == 1)
            .then(|| Warning::new(Code::NoSeason, "The season length is 1, so only the trend model was fitted."));
        Ok(Estimate {
            warnings: warning.into_iter().collect(),
            ..Estimate::new(model, summary.with_option("seasonal", form))
        })
    }
}

impl Model for Decomposition {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        if self.multiplicative {
            data.require_values(|value| value > 0.0, "a multiplicative season", "fit again")?;
        }
        let history = &data.values()[..self.length.min(data.length())];
        let season = seasonal_path(history, self.season_length, self.multiplicative, data.length() + run_spec.horizon);
        let adjusted = adjusted(data, &season, self.multiplicative);
        let mut run = self.adjusted.run(&adjusted, run_spec, control)?.remove(0);
        run.one_step =
            paired(&run.one_step, &season, |fit, season| if self.multiplicative { fit * season } else { fit + season });
        // The seasonal term's own error adds the same variance at every step.
        let first_variance = run.forecast.steps.first().map_or(0.0, |first| first.deviation.powi(2));
        let extra = (self.widening.powi(2) - 1.0) * first_variance;
        if let Persistence::Covariance(covariance) = &mut run.forecast.persistence {
            // It is the same error whenever that position of the season comes round.
            let share = (self.widening.powi(2) - 1.0) * covariance.get(0).copied().unwrap_or(0.0);
            let is_shared = |row: usize, column: usize| row % self.season_length == column % self.season_length;
            *covariance =
                covariance.map_with_location(|row, column, entry| entry + share * f64::from(is_shared(row, column)));
        }
        run.forecast = run.forecast.map(|ahead, step| {
            let deviation = (step.deviation.powi(2) + extra).sqrt();
            let stretch = if step.deviation > 0.0 { deviation / step.deviation } else { 1.0 };
            let season = season[data.length() + ahead];
            let step = step.stretched(stretch);
            if self.multiplicative { step.scaled(season) } else { step.shifted(season) }
        });
        run.season = self.season_length;
        if run_spec.detail == Detail::States {
            run.states.extend([
                ("season".into(), season[..data.length()].to_vec()),
                ("adjusted".into(), adjusted.values().to_vec()),
            ]);
        }
        Ok(vec![run])
    }
}
