//! What a model is given and what it gives back. NaN marks a missing or excluded period.

use super::error::{Error, Result, listing};
use crate::{
    series::{Kind, Location, Period},
    stats::{distribution::normal_quantile, moments, transform::Power},
};

#[derive(Clone, Debug)]
pub struct Target {
    pub id: String,
    pub values: Vec<f64>,
    pub location: Option<Location>,
}

#[derive(Clone, Debug)]
pub struct Regressor {
    pub name: String,
    /// For the history and then the horizon; never missing where the target is observed or forecast.
    pub values: Vec<f64>,
    /// The variance of each value, when some are themselves forecasts; otherwise empty.
    pub variances: Vec<f64>,
}

impl Regressor {
    pub fn skip(&mut self, steps: usize) {
        self.values.drain(..steps);
        self.variances.drain(..steps.min(self.variances.len()));
    }

    pub fn variance_at(&self, t: usize) -> f64 {
        self.variances.get(t).copied().unwrap_or(0.0)
    }
}

#[derive(Clone, Debug)]
pub struct Data {
    /// All of one length; only GSTAR has more than one.
    pub targets: Vec<Target>,
    pub regressors: Vec<Regressor>,
    pub start: Period,
    pub season: usize,
    pub kind: Kind,
    /// The transform that the values have been through.
    pub transform: Power,
    /// The request's holdout, for models that choose between variants on one.
    pub holdout: Option<usize>,
    /// Fitted as one of `auto`'s members, whose parameters nobody reads: a rough optimum with no standard errors will do.
    pub is_member: bool,
}

impl Data {
    /// Untransformed and without regressors.
    pub fn new(targets: Vec<Target>, start: Period, season: usize, kind: Kind) -> Self {
        Self {
            targets,
            regressors: Vec::new(),
            start,
            season,
            kind,
            transform: Power::None,
            holdout: None,
            is_member: false,
        }
    }

    pub fn values(&self) -> &[f64] {
        &self.targets[0].values
    }

    pub fn length(&self) -> usize {
        self.values().len()
    }

    /// One series with other values and no regressors.
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        let target = Target { id: self.targets[0].id.clone(), values, location: None };
        Self { targets: vec![target], regressors: Vec::new(), ..*self }
    }

    pub fn first(&self, length: usize) -> Self {
        let mut data = self.clone();
        data.targets.iter_mut().for_each(|target| target.values.truncate(length));
        data
    }

    pub fn last(&self, length: usize) -> Self {
        let skipped = self.length().saturating_sub(length);
        let mut data = Self { start: self.start + skipped as i64, ..self.clone() };
        data.targets.iter_mut().for_each(|target| _ = target.values.drain(..skipped));
        data.regressors.iter_mut().for_each(|regressor| regressor.skip(skipped));
        data
    }

    pub fn transformed(&self, transform: Power) -> Result<Self> {
        self.require_values(
            |value| transform.allows(value),
            &format!("transform {transform}"),
            "use cube_root or none",
        )?;
        let mut data = Self { transform, ..self.clone() };
        data.targets
            .iter_mut()
            .flat_map(|target| &mut target.values)
            .for_each(|value| *value = transform.apply(*value));
        Ok(data)
    }

    pub fn require(&self, needed: usize, model: &str) -> Result<()> {
        self.targets.iter().try_for_each(|target| match moments::count(&target.values) {
            given if given < needed => Err(Error::new(
                "too_few_values",
                format!(
                    "{model} needs at least {needed} values and {} has {given} in range; widen the range{}",
                    target.id,
                    if given >= 2 { ", or fit model auto, which needs 2" } else { "" }
                ),
            )),
            _ => Ok(()),
        })
    }

    /// Refuses values that `what` cannot take, listing their periods.
    pub fn require_values(&self, allows: impl Fn(f64) -> bool, what: &str, way_out: &str) -> Result<()> {
        self.targets.iter().try_for_each(|target| {
            let refused = target.values.iter().zip(0..).filter(|(value, _)| !value.is_nan() && !allows(**value));
            match listing(refused.map(|(_, step)| self.start + step)) {
                periods if periods.is_empty() => Ok(()),
                periods => Err(Error::new(
                    "non_positive_values",
                    format!(
                        "{what} cannot take the zero or negative values of {} at {periods}; exclude them or {way_out}",
                        target.id
                    ),
                )),
            }
        })
    }
}

/// How much of a run is wanted beyond the forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Forecast,
    Diagnostics,
    States,
}

#[derive(Clone, Debug)]
pub struct Outlook {
    pub horizon: usize,
    /// In percent.
    pub levels: Vec<f64>,
    /// The normal quantile of each level's upper bound.
    pub quantiles: Vec<f64>,
    pub detail: Detail,
}

impl Outlook {
    pub fn new(horizon: usize, levels: &[f64], detail: Detail) -> Self {
        let quantiles = levels.iter().map(|level| normal_quantile(0.5 + level / 200.0)).collect();
        Self { horizon, levels: levels.to_vec(), quantiles, detail }
    }

    pub fn normal_step(&self, point: f64, variance: f64) -> Step {
        // NaN must stay NaN, so that a broken variance is caught and not passed off as certainty.
        let deviation = if variance < 0.0 { 0.0 } else { variance.sqrt() };
        let bounds = self.quantiles.iter().map(|z| (point - z * deviation, point + z * deviation)).collect();
        Step { point, mean: point, deviation, bounds, volatility: None }
    }
}

/// The forecast of one period.
#[derive(Clone, Debug)]
pub struct Step {
    pub point: f64,
    pub mean: f64,
    pub deviation: f64,
    /// One pair for each level.
    pub bounds: Vec<(f64, f64)>,
    pub volatility: Option<f64>,
}

impl Step {
    /// Back on the original scale: quantiles map directly and the mean is corrected.
    pub fn inverted(self, power: Power) -> Self {
        let (mean, deviation) = power.invert_moments(self.mean, self.deviation);
        Self { mean, deviation, ..self.mapped(|value| power.invert(value)) }
    }

    /// Through a function that never decreases. The deviation is left as it is.
    pub fn mapped(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.bounds.iter_mut().for_each(|bounds| *bounds = (function(bounds.0), function(bounds.1)));
        Self { point: function(self.point), mean: function(self.mean), ..self }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { deviation: self.deviation * factor, ..self.mapped(|value| value * factor) }
    }

    pub fn is_sound(&self) -> bool {
        let is_ordered = |(lower, upper): &(f64, f64)| (upper - lower).is_finite() && lower <= upper;
        (self.point + self.mean).is_finite() && self.bounds.iter().all(is_ordered)
    }
}

/// One series' pass through a model with frozen parameters. The vectors are as long as the history.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// Each period's prediction from the ones before; NaN while the model is still starting.
    pub one_step: Vec<f64>,
    /// The errors that should be noise, on the model's own scale.
    pub innovations: Vec<f64>,
    pub forecast: Vec<Step>,
    pub states: Vec<(String, Vec<f64>)>,
    /// The fit after each period's own value has been taken in.
    pub filtered: Option<Vec<f64>>,
    /// Smoothed disturbances: the measurement's first.
    pub disturbances: Vec<(String, Vec<f64>)>,
}

impl Run {
    /// A run whose innovations are the plain one-step errors.
    pub fn new(values: &[f64], one_step: Vec<f64>, forecast: Vec<Step>) -> Self {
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
}

#[cfg(test)]
impl Data {
    pub fn monthly(values: Vec<f64>) -> Self {
        let (targets, start) =
            (vec![Target { id: "test".into(), values, location: None }], Period::parse("2005-01").unwrap());
        Self::new(targets, start, 12, Kind::Other)
    }
}
