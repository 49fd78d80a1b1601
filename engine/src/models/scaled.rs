//! A model on a transformed scale, seen from the original one. Fits and `auto`'s members both go through this.

use serde::{Deserialize, Serialize};

use super::{
    Code, Data, Effect, Error, Estimate, Estimator, Marginal, Model, ModelSpec, Probability, Result, Run, RunSpec,
    Spread, Warning, release_1, spec::Fitted,
};
use crate::{
    numeric::Control,
    stats::{moments, transform::Power},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scaled {
    transform: Power,
    model: Fitted,
}

/// Drops the unobserved periods at the end, and counts them. To a model they are the first steps of the horizon.
fn trim(data: &mut Data) -> usize {
    let unobserved = |values: &[f64]| values.iter().rev().take_while(|value| value.is_nan()).count();
    let tail = data.targets.iter().map(|target| unobserved(&target.values)).min().unwrap_or(0);
    data.targets.iter_mut().for_each(|target| target.values.truncate(target.values.len() - tail));
    tail
}

impl Scaled {
    /// What the model is estimated from, which leaves out the steps at which a regressor has only a stand-in.
    fn checked(spec: &ModelSpec, data: &Data, transform: Power) -> Result<Data> {
        let mut data = data.transformed(if spec.capabilities().takes_transform { transform } else { Power::None })?;
        // `auto` leaves those steps out of its regression alone.
        if !matches!(spec, ModelSpec::Auto(_)) {
            data = data.first(data.known_length());
        }
        trim(&mut data);
        spec.check(&data)?;
        Ok(data)
    }

    /// `auto` with its default options, as release 1 fitted it.
    pub fn auto_of_release_1(data: &Data, control: &Control) -> Result<Self> {
        if moments::is_constant(data.values()) {
            return Ok(Self::estimate(&ModelSpec::default(), data, Power::None, control)?.model);
        }
        Ok(Self { transform: Power::None, model: Fitted::AutoOfRelease1(release_1::Auto::estimate(data, control)?) })
    }

    /// Whether a run acts on doubtful values in data that it was not fitted to, and warns of them.
    pub fn screens_its_data(&self) -> bool {
        matches!(self.model, Fitted::Auto(_))
    }

    pub fn check(spec: &ModelSpec, data: &Data, transform: Power) -> Result<()> {
        Self::checked(spec, data, transform).map(drop)
    }

    pub fn estimate(spec: &ModelSpec, original: &Data, transform: Power, control: &Control) -> Result<Estimate<Self>> {
        if transform != Power::None && !spec.capabilities().takes_transform {
            let estimate = Self::estimate(spec, original, Power::None, control)?;
            return Ok(estimate.ignoring(transform, Power::None, &format!("{} has a scale of its own", spec.name())));
        }
        let data = Self::checked(spec, original, transform)?;
        let is_constant = data.targets.len() == 1 && moments::is_constant(data.values());
        match spec {
            _ if is_constant => {
                let mut estimate = ModelSpec::Naive(Default::default()).estimate(&data, control)?;
                let message = format!("{} never changes, so the naive model repeats its value.", data.targets[0].id);
                estimate.warnings.push(Warning::new(Code::ConstantSeries, message).about(&data.targets[0].id));
                Ok(estimate.map(|model| Self { transform, model }))
            }
            // Shocks are found in the original values, so `auto` hands the transform to its members.
            ModelSpec::Auto(options) => {
                let estimate = options.estimate_on(&original.first(data.length()), transform, control)?;
                Ok(estimate.map(|model| Self { transform: Power::None, model: Fitted::Auto(model) }))
            }
            _ => Ok(spec.estimate(&data, control)?.map(|model| Self { transform, model })),
        }
    }

    /// Replaces a panel's values by the `one_step` that a run would give, without a run's copies of them.
    pub fn predict_panel_in_place(&self, locations: &mut [Vec<f64>], control: &Control) -> Result<()> {
        let Fitted::Gstar(model) = &self.model else { return Err(Error::failed("only gstar fits a panel")) };
        locations.iter_mut().flatten().for_each(|value| *value = self.transform.apply(*value));
        model.predict_in_place(locations, control)?;
        locations.iter_mut().flatten().for_each(|value| *value = self.transform.invert(*value));
        Ok(())
    }
}

impl Model for Scaled {
    fn run(&self, original: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let mut data = original.transformed(self.transform)?;
        let tail = trim(&mut data);
        data.require(1, "a forecast")?;
        let mut runs = self.model.run(&data, &RunSpec { horizon: run_spec.horizon + tail, ..*run_spec }, control)?;
        let interval = Probability::interval(80.0);
        let is_sound = |step: &Marginal| match run_spec.spread {
            Spread::None => (step.point + step.mean).is_finite(),
            Spread::Margins | Spread::Joint => step.is_sound(interval),
        };
        for (run, target) in runs.iter_mut().zip(&data.targets) {
            run.one_step.extend(run.forecast.steps[..tail].iter().map(|step| step.point));
            for path in
                run.states.iter_mut().map(|state| &mut state.1).chain(&mut run.filtered).chain([&mut run.innovations])
            {
                path.resize(original.length(), f64::NAN);
            }
            for value in run.one_step.iter_mut().chain(run.filtered.iter_mut().flatten()) {
                *value = self.transform.invert(*value);
            }
            run.forecast = std::mem::take(&mut run.forecast).skip(tail).map(|_, step| step.inverted(self.transform));
            run.effects.iter_mut().for_each(|effect| _ = effect.values.drain(..tail));
            run.effects =
                Effect::in_own_units(std::mem::take(&mut run.effects), &run.forecast.points(), self.transform);
            if let Some(step) = run.forecast.steps.iter().position(|step| !is_sound(step)) {
                return Err(Error::not_finite(&target.id, original.start + (original.length() + step) as i64));
            }
        }
        Ok(runs)
    }
}
