//! Effects that add on one scale: taken out of the history, and put back on the forecast.

use crate::{
    models::{Effect, Marginal, Run},
    stats::transform::Power,
};

/// One layer's effects at each step of the history and the horizon.
pub struct Layer {
    /// Its name among the fitted values' states.
    pub state: &'static str,
    pub scale: Power,
    /// A value under this is raised to it before the effects are taken out, because a zero has no logarithm.
    pub floor: f64,
    pub parts: Vec<Effect>,
    pub total: Vec<f64>,
    /// Of the total, from estimated coefficients and from regressors that are themselves forecasts. Empty for none.
    pub variances: Vec<f64>,
}

impl Layer {
    pub fn new(state: &'static str, scale: Power, parts: Vec<Effect>, length: usize) -> Self {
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
