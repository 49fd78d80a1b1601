//! What a model is given. NaN marks a missing or excluded period.

use super::error::{Error, Result, listing};
use crate::{
    series::{Kind, Location, Period},
    stats::{moments, transform::Power},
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
    /// How many of the first values are real. The later ones, even within the history, stand in for values that are
    /// not out yet, and nothing is estimated from them.
    pub known: usize,
    /// An event, step or pulse: zero wherever it does not apply.
    pub is_indicator: bool,
}

impl Regressor {
    /// With values that are all known.
    pub fn new(name: String, values: Vec<f64>, is_indicator: bool) -> Self {
        Self { name, known: values.len(), values, variances: Vec::new(), is_indicator }
    }

    pub fn skip(&mut self, steps: usize) {
        self.values.drain(..steps);
        self.known = self.known.saturating_sub(steps);
        self.variances.drain(..steps.min(self.variances.len()));
    }

    /// The value against which its effect is measured: zero for an indicator, or else its mean over the history.
    pub fn neutral(&self, length: usize) -> f64 {
        if self.is_indicator { 0.0 } else { moments::mean(&self.values[..length]) }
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

    /// How many steps of the history have every regressor's real value.
    pub fn known_length(&self) -> usize {
        self.regressors.iter().map(|regressor| regressor.known).fold(self.length(), usize::min)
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

#[cfg(test)]
impl Data {
    pub fn monthly(values: Vec<f64>) -> Self {
        let targets = vec![Target { id: "test".into(), values, location: None }];
        let start = Period::parse("2005-01").unwrap();
        Self::new(targets, start, 12, Kind::Other)
    }
}
