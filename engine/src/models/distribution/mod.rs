//! What every model forecasts: a distribution for each period, and how the periods' errors move together.

mod marginal;
mod persistence;

pub use marginal::{KNOTS, Marginal, Probability, expectation};
use nalgebra::DMatrix;
pub use persistence::{PanelErrors, Persistence, correlation, moving_average, random_walk};

use super::{RunSpec, Spread};
use crate::stats::transform::Power;

/// One series over the horizon. Quantiles come from its steps, and joint paths from its persistence too.
#[derive(Clone, Default)]
pub struct Distribution {
    pub steps: Vec<Marginal>,
    pub persistence: Persistence,
}

impl Distribution {
    /// `covariance` is of the steps' errors, on any scale. It is calculated only when paths are wanted.
    pub fn new(
        steps: impl IntoIterator<Item = Marginal>,
        run_spec: &RunSpec,
        covariance: impl FnOnce() -> DMatrix<f64>,
    ) -> Self {
        let persistence = match run_spec.spread {
            Spread::Joint => Persistence::Covariance(covariance()),
            Spread::None | Spread::Margins => Persistence::NotAsked,
        };
        Self { steps: steps.into_iter().collect(), persistence }
    }

    pub fn points(&self) -> Vec<f64> {
        self.steps.iter().map(|step| step.point).collect()
    }

    /// Changes each step, which `change` gets with its index. The errors keep their correlation.
    pub fn map(self, mut change: impl FnMut(usize, Marginal) -> Marginal) -> Self {
        let steps = self.steps.into_iter().enumerate().map(|(index, step)| change(index, step));
        Self { steps: steps.collect(), ..self }
    }

    /// Allows, in how the errors persist, for effects whose own errors have these `variances` on `scale`.
    pub fn with_uncertain_effects(mut self, scale: Power, variances: &[f64]) -> Self {
        if let Persistence::Covariance(covariance) = &mut self.persistence
            && variances.iter().any(|variance| *variance > 0.0)
        {
            *covariance = persistence::with_effects(covariance, &self.steps, scale, variances);
        }
        self
    }

    /// Without the first `count` steps.
    pub fn skip(mut self, count: usize) -> Self {
        self.steps.drain(..count);
        Self { steps: self.steps, persistence: self.persistence.skip(count) }
    }
}
