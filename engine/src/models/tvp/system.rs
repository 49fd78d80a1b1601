//! The regression with moving coefficients as a state-space system, in units that make everything of order one.
//!
//! The states are the coefficients, then the last s - 1 seasonal terms, then each coefficient's long-run mean.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::{
    models::{Data, Error, Result},
    numeric::{
        diffuse::DiffuseStart,
        lanes::Real,
        state_space::{Design, Row, StateNoise, System},
    },
    stats::moments::mapped,
};

/// Keeps prediction variances above zero when the model fits exactly.
const LEAST_VARIANCE: f64 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StateLayout {
    pub intercept: bool,
    /// 1 for no season.
    pub season: usize,
    pub mean_reverting: bool,
    pub initial_variance: Option<f64>,
    /// The target's unit.
    pub unit: f64,
    /// The unit of each coefficient's regressor.
    pub sizes: Vec<f64>,
    /// Coefficients, or for mean reversion their means, that are known rather than estimated.
    pub known: Vec<Option<f64>>,
}

impl StateLayout {
    pub fn coefficients(&self) -> usize {
        self.sizes.len()
    }

    /// The coefficients and the season: the states that have a disturbance and a reported path.
    pub fn moving(&self) -> usize {
        self.coefficients() + usize::from(self.season > 1)
    }

    pub fn mean_state(&self, coefficient: usize) -> usize {
        self.coefficients() + self.season - 1 + coefficient
    }

    /// The regressors' coefficients, and their means if they revert to any.
    pub fn regressor_states(&self) -> Vec<usize> {
        let coefficients = usize::from(self.intercept)..self.coefficients();
        let means = coefficients.clone().filter(|_| self.mean_reverting).map(|state| self.mean_state(state));
        coefficients.chain(means).collect()
    }

    fn states(&self) -> usize {
        self.mean_state(if self.mean_reverting { self.coefficients() } else { 0 })
    }

    /// One unit of a moving state, in the caller's terms.
    pub fn state_unit(&self, state: usize) -> f64 {
        self.unit / self.sizes.get(state).unwrap_or(&1.0)
    }

    /// `parameters` are H, then each moving state's variance, then for mean reversion each coefficient's Φ.
    #[inline(always)]
    pub fn system<R: Real>(&self, parameters: &[R], zero: R) -> System<R> {
        let size = self.states();
        let count = self.coefficients();
        let (variances, persistences) = parameters[1..].split_at(self.moving());
        let mut transition: Vec<Row<R>> = (0..size).map(Row::Copy).collect();
        let (mut initial_state, mut initial_cov) = (vec![zero; size], vec![zero; size * size]);
        for (state, known) in self.known.iter().enumerate() {
            initial_state[state] = zero + known.unwrap_or(0.0) / self.state_unit(state);
        }
        for (state, &phi) in persistences.iter().enumerate() {
            transition[state] = Row::Sum(vec![(state, phi), (self.mean_state(state), -phi + 1.0)]);
            initial_cov[state * (size + 1)] = variances[state] / (-phi * phi + 1.0);
            initial_state[self.mean_state(state)] = initial_state[state];
        }
        if self.season > 1 {
            let terms = count..self.mean_state(0);
            let minus_one = zero - 1.0;
            terms.clone().skip(1).for_each(|state| transition[state] = Row::Copy(state - 1));
            transition[count] = Row::Sum(terms.map(|state| (state, minus_one)).collect());
        }
        let state_noise = StateNoise::Diagonal(variances.to_vec());
        System {
            transition,
            state_noise,
            observation_variance: parameters[0] + LEAST_VARIANCE,
            initial_state,
            initial_cov,
        }
    }

    /// A: one column for each state that starts unknown.
    fn unknown_directions(&self) -> DMatrix<f64> {
        let is_unknown = |state: &usize| self.known.get(*state).is_none_or(Option::is_none);
        let unknown: Vec<usize> = (0..self.mean_state(0)).filter(is_unknown).collect();
        DMatrix::from_fn(self.states(), unknown.len(), |row, column| {
            let state = unknown[column];
            let is_its_mean = self.mean_reverting && state < self.coefficients() && row == self.mean_state(state);
            // A finite first variance is given in the caller's units.
            let size = if self.initial_variance.is_some() { self.state_unit(state).recip() } else { 1.0 };
            if row == state || is_its_mean { size } else { 0.0 }
        })
    }

    pub fn names<'a>(&self, data: &'a Data) -> Vec<&'a str> {
        let regressors = data.regressors.iter().map(|regressor| regressor.name.as_str());
        self.intercept
            .then_some("intercept")
            .into_iter()
            .chain(regressors)
            .chain((self.season > 1).then_some("season"))
            .collect()
    }

    /// The data in these units, with the design for `horizon` more steps.
    pub fn observe(&self, data: &Data, horizon: usize) -> Result<Observed> {
        let values = mapped(data.values(), |value| value / self.unit);
        let mut loadings = Vec::with_capacity((values.len() + horizon) * self.moving());
        for t in 0..values.len() + horizon {
            let regressors = data.regressors.iter().map(|regressor| regressor.values[t]);
            let row = self.intercept.then_some(1.0).into_iter().chain(regressors).zip(&self.sizes);
            loadings.extend(row.map(|(value, size)| value / size).chain((self.season > 1).then_some(1.0)));
        }
        let design = Design::varying(self.moving(), loadings);
        let directions = self.unknown_directions();
        let transition = self
            .system(&vec![0.0; 1 + self.moving() + usize::from(self.mean_reverting) * self.coefficients()], 0.0)
            .transition;
        let start = DiffuseStart::new(directions, self.initial_variance, &transition, &design, &values, values.len());
        let names = self.names(data);
        match start.unresolved.iter().take(self.coefficients()).rposition(|size| *size > 0.0).map(|state| names[state])
        {
            Some(name) if name != "intercept" => Err(Error::new(
                "collinear_regressor",
                format!("regressor {name} cannot be told apart from the other terms and the season; leave it out"),
            )),
            _ if start.unresolved.iter().any(|size| *size > 0.0) => Err(Error::new(
                "too_few_values",
                "some part of the season is never observed; set model.seasonal to false, or fit on business_daily",
            )),
            _ => Ok(Observed { values, design, start }),
        }
    }
}

pub struct Observed {
    pub values: Vec<f64>,
    pub design: Design,
    pub start: DiffuseStart,
}
