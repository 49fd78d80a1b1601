//! What a model gives back.

use super::{Distribution, Regressor};
use crate::stats::{moments, transform::Power};

/// A named part of the forecast's points: a regressor, a holiday or a shock.
#[derive(Clone, Debug)]
pub struct Effect {
    pub name: String,
    /// What it adds at each step of the horizon, on the run's scale.
    pub values: Vec<f64>,
}

impl Effect {
    /// The name of what an ongoing shock takes away.
    pub const SHOCK: &str = "shock";
    /// The name of a yearly pattern that is kept apart from the model's own season.
    pub const SEASON: &str = "season";

    pub fn new(name: &str, values: Vec<f64>) -> Self {
        Self { name: name.into(), values }
    }

    /// coefficient·(x - its neutral value), over the steps after a history of `length`.
    pub fn of_regressor(regressor: &Regressor, length: usize, coefficients: impl Iterator<Item = f64>) -> Self {
        let neutral = regressor.neutral(length);
        let values = regressor.values[length..].iter().zip(coefficients);
        Self::new(&regressor.name, values.map(|(value, coefficient)| coefficient * (value - neutral)).collect())
    }

    /// Effects that add up on `scale`, as amounts of `points`, which are on the original one. What they add together
    /// is shared out at one rate, so their order does not matter:
    ///
    /// ```text
    /// amount[i] = effect[i] · (point - the point without any) / Σ effect
    /// ```
    pub fn in_own_units(mut effects: Vec<Self>, points: &[f64], scale: Power) -> Vec<Self> {
        for (step, &point) in points.iter().enumerate().filter(|_| scale != Power::None) {
            let total: f64 = effects.iter().map(|effect| effect.values[step]).sum();
            let size: f64 = effects.iter().map(|effect| effect.values[step].abs()).sum();
            // Effects that cancel have no rate of their own, and take that of a small change.
            let change = if total.abs() > 1e-6 * size { total } else { 1e-6 * size };
            let rate = if size > 0.0 { (point - scale.shift(point, -change)) / change } else { 0.0 };
            effects.iter_mut().for_each(|effect| effect.values[step] *= rate);
        }
        effects
    }
}

/// One series' pass through a model with frozen parameters.
#[derive(Clone, Default)]
pub struct Run {
    /// Each period's prediction from the ones before; NaN while the model is still starting.
    pub one_step: Vec<f64>,
    /// The errors that should be noise, on the model's own scale.
    pub innovations: Vec<f64>,
    /// The steps of the history whose values the model would not believe.
    pub set_aside: Vec<usize>,
    pub forecast: Distribution,
    /// What the points hold besides trend and season.
    pub effects: Vec<Effect>,
    /// The length of the season in the points; under 2 when they have none.
    pub season: usize,
    pub states: Vec<(String, Vec<f64>)>,
    /// The fit after each period's own value has been taken in.
    pub filtered: Option<Vec<f64>>,
    /// Smoothed disturbances: the measurement's first.
    pub disturbances: Vec<(String, Vec<f64>)>,
    /// What the model has to say of data that it was not fitted to.
    pub warnings: Vec<super::Warning>,
}

impl Run {
    /// A run whose innovations are the plain one-step errors.
    pub fn new(values: &[f64], one_step: Vec<f64>, forecast: Distribution) -> Self {
        Self {
            innovations: moments::paired(values, &one_step, |value, fit| value - fit),
            one_step,
            forecast,
            ..Self::default()
        }
    }

    pub fn with_states<'a>(self, states: impl IntoIterator<Item = (&'a str, Vec<f64>)>) -> Self {
        Self { states: states.into_iter().map(|(name, path)| (name.to_owned(), path)).collect(), ..self }
    }

    /// `values` without those that were set aside.
    pub fn believed(&self, values: &[f64]) -> Vec<f64> {
        let mut believed = values.to_vec();
        self.set_aside.iter().for_each(|step| believed[*step] = f64::NAN);
        believed
    }
}
