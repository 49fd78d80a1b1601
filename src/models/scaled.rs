//! A model on a transformed scale, seen from the original one. Fits and `auto`'s members both go through this.

use serde::{Deserialize, Serialize};

use super::{Data, Error, Estimate, Estimator, Model, ModelSpec, Outlook, Result, Run, Warning, spec::Fitted};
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
    fn checked(spec: &ModelSpec, data: &Data, transform: Power) -> Result<Data> {
        let mut data = data.transformed(transform)?;
        trim(&mut data);
        spec.check(&data)?;
        Ok(data)
    }

    pub fn check(spec: &ModelSpec, data: &Data, transform: Power) -> Result<()> {
        Self::checked(spec, data, transform).map(drop)
    }

    pub fn estimate(spec: &ModelSpec, original: &Data, transform: Power, control: &Control) -> Result<Estimate<Self>> {
        let data = Self::checked(spec, original, transform)?;
        let is_constant = data.targets.len() == 1 && moments::is_constant(data.values());
        match spec {
            _ if is_constant => {
                let mut estimate = ModelSpec::Naive(Default::default()).estimate(&data, control)?;
                let message = format!("{} never changes, so the naive model repeats its value.", data.targets[0].id);
                estimate.warnings.push(Warning::new("constant_series", message));
                Ok(estimate.map(|model| Self { transform, model }))
            }
            // Shocks are found in the original values, so `auto` hands the transform to its members.
            ModelSpec::Auto(options) => {
                let estimate = options.combine(&original.first(data.length()), transform, control)?;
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
    fn run(&self, original: &Data, outlook: &Outlook, control: &Control) -> Result<Vec<Run>> {
        let mut data = original.transformed(self.transform)?;
        let tail = trim(&mut data);
        data.require(1, "a forecast")?;
        let mut runs =
            self.model.run(&data, &Outlook { horizon: outlook.horizon + tail, ..outlook.clone() }, control)?;
        for (run, target) in runs.iter_mut().zip(&data.targets) {
            run.one_step.extend(run.forecast.drain(..tail).map(|step| step.point));
            for path in
                run.states.iter_mut().map(|state| &mut state.1).chain(&mut run.filtered).chain([&mut run.innovations])
            {
                path.resize(original.length(), f64::NAN);
            }
            for value in run.one_step.iter_mut().chain(run.filtered.iter_mut().flatten()) {
                *value = self.transform.invert(*value);
            }
            run.forecast = run.forecast.drain(..).map(|step| step.inverted(self.transform)).collect();
            if let Some(step) = run.forecast.iter().position(|step| !step.is_sound()) {
                let period = original.start + (original.length() + step) as i64;
                return Err(Error::failed(format!(
                    "the forecast of {} for {period} is not finite: the model explodes, or the data never shows that part \
                     of the season; shorten the horizon, or try another model or transform",
                    target.id
                )));
            }
        }
        Ok(runs)
    }
}
