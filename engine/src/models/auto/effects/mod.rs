//! Effects, taken out before the members see the series and put back on their forecast. There are up to two layers,
//! each adding on a scale of its own:
//!
//! | Layer | Holds | File |
//! |---|---|---|
//! | regression | the caller's regressors, and for monthly arrivals the holidays that the data clearly shows | `terms`, `regression` |
//! | yearly pattern | for daily and weekly data: the season of the year and of the week, and holidays | `yearly`, `holidays` |

mod holidays;
mod regression;
mod terms;
mod yearly;

pub use regression::Regression;
use serde::{Deserialize, Serialize};

use self::{terms::Terms, yearly::YearlyPattern};
use super::clean::Screened;
use crate::{
    models::{Data, Effect, Marginal, ModelSummary, Parameter, Result, Run, Warning},
    numeric::Control,
    stats::transform::Power,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Effects {
    regression: Option<Terms>,
    yearly: Option<YearlyPattern>,
}

pub struct FoundEffects {
    pub effects: Effects,
    pub parameters: Vec<Parameter>,
    pub warnings: Vec<Warning>,
}

/// One layer's effects at each step of the history and the horizon.
pub struct Layer {
    /// Its name among the fitted values' states.
    state: &'static str,
    scale: Power,
    /// A value under this is raised to it before the effects are taken out, because a zero has no logarithm.
    floor: f64,
    parts: Vec<Effect>,
    total: Vec<f64>,
    /// Of the total, from estimated holidays and from regressors that are themselves forecasts. Empty for none.
    variances: Vec<f64>,
}

impl Layer {
    fn new(state: &'static str, scale: Power, parts: Vec<Effect>, length: usize) -> Self {
        let total = (0..length).map(|t| parts.iter().map(|part| part.values[t]).sum()).collect();
        Self { state, scale, floor: f64::NEG_INFINITY, parts, total, variances: Vec::new() }
    }

    pub fn remove(&self, values: &[f64]) -> Vec<f64> {
        let floored = values.iter().map(|value| if *value < self.floor { self.floor } else { *value });
        floored.zip(&self.total).map(|(value, effect)| self.scale.shift(value, -effect)).collect()
    }

    pub fn add(&self, step: usize, value: f64) -> f64 {
        self.scale.shift(value, self.total[step])
    }

    pub fn state(&self, length: usize) -> (&'static str, Vec<f64>) {
        (self.state, self.total[..length].to_vec())
    }

    /// The effect's own uncertainty adds to each quantile's distance from the point as variances add.
    fn restored(&self, t: usize, step: Marginal) -> Marginal {
        let scale = self.scale;
        let effect = self.total[t];
        let deviation = self.variances.get(t).map_or(0.0, |variance| variance.sqrt());
        let point = scale.shift(step.point, effect);
        step.reshaped(move |probability, quantile| {
            let own = scale.shift(quantile, effect) - point;
            let added = scale.shift(point, probability.score * deviation) - point;
            let moved = point + own.hypot(added).copysign(probability.score);
            if scale == Power::None { moved } else { moved.max(quantile.min(0.0)) }
        })
    }

    /// Puts the effects on a forecast from a history of `length` steps.
    pub fn restore(&self, mut run: Run, length: usize) -> Run {
        run.forecast =
            run.forecast.with_uncertain_effects(self.scale, self.variances.get(length..).unwrap_or_default());
        run.forecast = run.forecast.map(|ahead, step| self.restored(length + ahead, step));
        let future = self.parts.iter().map(|part| Effect::new(&part.name, part.values[length..].to_vec()));
        run.effects.extend(Effect::in_own_units(future.collect(), &run.forecast.points(), self.scale));
        run
    }
}

impl Effects {
    /// `transform` is the scale that the caller asked for, if any.
    pub fn find(data: &Data, screened: &Screened, transform: Power, control: &Control) -> Result<FoundEffects> {
        let mut values = screened.open(data);
        screened.findings.outliers().for_each(|doubt| values[doubt.step] = f64::NAN);
        let (regression, parameters) = Terms::find(data, screened, &values, transform, control)?;
        let warnings = terms::dropped(regression.as_ref(), data);
        if let Some(terms) = &regression {
            values = terms.layer(data, data.length()).remove(&values);
        }
        let yearly = YearlyPattern::find(data, &values, &screened.findings.collapses, control)?;
        Ok(FoundEffects { effects: Self { regression, yearly }, parameters, warnings })
    }

    pub fn has_yearly_pattern(&self) -> bool {
        self.yearly.is_some()
    }

    /// In the order in which they are taken out, for `length` steps from the data's start.
    pub fn layers(&self, data: &Data, length: usize) -> Vec<Layer> {
        let regression = self.regression.iter().map(|terms| terms.layer(data, length));
        regression.chain(self.yearly.iter().map(|pattern| pattern.layer(data.start, length))).collect()
    }

    pub fn described(&self, mut summary: ModelSummary) -> ModelSummary {
        if let Some(terms) = &self.regression {
            summary = summary.with_option("effects_transform", terms.scale);
        }
        if let Some(pattern) = &self.yearly {
            summary = summary.with_option("calendar", pattern.names());
        }
        summary
    }
}
