//! The Kalman filter for one observed series. It allocates once, not at each step.

use nalgebra::DMatrix;

use super::{
    diffuse::DiffuseStart,
    lanes::Real,
    regression::dot,
    state_space::{Design, Row, StateNoise, System},
};

/// The one-step prediction of an observation.
#[derive(Clone, Copy)]
pub struct Prediction<R> {
    pub mean: R,
    /// F, without the part due to the unknown start.
    pub variance: R,
    /// The prediction still rests on the unknown start.
    pub is_diffuse: bool,
}

#[derive(Clone)]
pub struct Filter<'a, R> {
    system: &'a System<R>,
    design: &'a Design,
    start: &'a DiffuseStart,
    is_identity: bool,
    pub state: Vec<R>,
    /// P, row by row, without the part due to the unknown start.
    pub cov: Vec<R>,
    /// M = P·Z' at the last prediction.
    pub cross: Vec<R>,
    spare_vector: Vec<R>,
    spare_cov: Vec<R>,
}

impl<'a, R: Real> Filter<'a, R> {
    #[inline(always)]
    pub fn new(system: &'a System<R>, design: &'a Design, start: &'a DiffuseStart) -> Self {
        let state = system.initial_state.clone();
        let cov = system.initial_cov.clone();
        let mut rows = system.transition.iter().enumerate();
        let is_identity = rows.all(|(index, row)| matches!(row, Row::Copy(source) if *source == index));
        let (spare_vector, spare_cov) =
            if is_identity { (Vec::new(), Vec::new()) } else { (state.clone(), cov.clone()) };
        Self { system, design, start, is_identity, cross: state.clone(), spare_vector, spare_cov, state, cov }
    }

    /// Predicts step `t`, takes in its value if there is one, and moves on to the next step.
    #[inline(always)]
    pub fn step(&mut self, t: usize, value: Option<R>) -> Prediction<R> {
        let prediction = self.predict(t);
        if let Some(value) = value {
            self.update(t, value - prediction.mean, prediction.variance);
        }
        self.advance();
        prediction
    }

    /// The same, but the `held` states learn nothing from the value (Schmidt's filter). The others still allow for
    /// their being uncertain.
    pub fn step_holding(&mut self, t: usize, value: Option<R>, held: &[usize]) -> Prediction<R> {
        let prediction = self.predict(t);
        if let Some(value) = value {
            let (state, cov) = (self.state.clone(), self.cov.clone());
            self.update(t, value - prediction.mean, prediction.variance);
            for &row in held {
                self.state[row] = state[row];
                held.iter().map(|column| row * state.len() + column).for_each(|entry| self.cov[entry] = cov[entry]);
            }
        }
        self.advance();
        prediction
    }

    #[inline(always)]
    pub fn predict(&mut self, t: usize) -> Prediction<R> {
        let loadings = self.design.at(t);
        let size = self.state.len();
        let mut mean = self.state[0] * loadings[0];
        for (cross, entry) in self.cross.iter_mut().zip(&self.cov) {
            *cross = *entry * loadings[0];
        }
        for (index, &loading) in loadings.iter().enumerate().skip(1) {
            mean = mean + self.state[index] * loading;
            for (cross, entry) in self.cross.iter_mut().zip(&self.cov[index * size..]) {
                *cross = *cross + *entry * loading;
            }
        }
        let mut variance = self.system.observation_variance;
        for (cross, &loading) in self.cross.iter().zip(loadings) {
            variance = variance + *cross * loading;
        }
        Prediction { mean, variance, is_diffuse: self.start.step(t).is_some() }
    }

    #[inline(always)]
    pub fn update(&mut self, t: usize, error: R, variance: R) {
        let size = self.state.len();
        let Some(diffuse) = self.start.step(t) else {
            let precision = variance.inverse();
            let surprise = error * precision;
            for (index, &own) in self.cross.iter().enumerate() {
                self.state[index] = self.state[index] + own * surprise;
                for (entry, &other) in self.cov[index * size..][..size].iter_mut().zip(&self.cross) {
                    *entry = *entry - own * other * precision;
                }
            }
            return;
        };
        // With the whole variance κF∞ + F, `share` = κF∞ / (κF∞ + F) and `precision` is its inverse: 1 and 0 when κ = ∞.
        let scaled = (variance * self.start.inverse_scale + diffuse.variance).inverse();
        let share = scaled * diffuse.variance;
        let precision = scaled * self.start.inverse_scale;
        for (index, (&own, &own_gain)) in self.cross.iter().zip(&diffuse.gain).enumerate() {
            self.state[index] = self.state[index] + (share * own_gain + own * precision) * error;
            for ((entry, &other), &gain) in self.cov[index * size..].iter_mut().zip(&self.cross).zip(&diffuse.gain) {
                let unknown = variance * (own_gain * gain) - (other * own_gain + own * gain);
                *entry = *entry + share * unknown - own * other * precision;
            }
        }
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        let size = self.state.len();
        if !self.is_identity {
            self.apply_transition();
        }
        match &self.system.state_noise {
            StateNoise::Diagonal(variances) => {
                for (index, variance) in variances.iter().enumerate() {
                    self.cov[index * (size + 1)] = self.cov[index * (size + 1)] + *variance;
                }
            }
            StateNoise::RankOne(weights) => {
                for (index, &own) in weights.iter().enumerate() {
                    for (entry, &other) in self.cov[index * size..][..size].iter_mut().zip(weights) {
                        *entry = *entry + own * other;
                    }
                }
            }
        }
    }

    /// a ← T·a and P ← T·P·T', one triangle at a time so that P stays exactly symmetric.
    #[inline(always)]
    fn apply_transition(&mut self) {
        let rows = &self.system.transition;
        let size = self.state.len();
        let zero = self.system.observation_variance.constant(0.0);
        for (index, row) in rows.iter().enumerate() {
            let moved = match row {
                Row::Copy(source) => &self.cov[source * size..][..size],
                Row::Sum(_) => {
                    for (column, entry) in self.spare_vector.iter_mut().enumerate() {
                        *entry = row.apply(&self.cov[column * size..], zero);
                    }
                    &self.spare_vector[..]
                }
            };
            for (column, other) in rows[..=index].iter().enumerate() {
                let entry = other.apply(moved, zero);
                (self.spare_cov[index * size + column], self.spare_cov[column * size + index]) = (entry, entry);
            }
        }
        for (entry, row) in self.spare_vector.iter_mut().zip(rows) {
            *entry = row.apply(&self.state, zero);
        }
        std::mem::swap(&mut self.state, &mut self.spare_vector);
        std::mem::swap(&mut self.cov, &mut self.spare_cov);
    }
}

impl Filter<'_, f64> {
    /// The covariance of the forecast errors over `horizon` steps from step `first`, at which the filter stands:
    ///
    /// ```text
    /// cov[h, k] = Z[h]·T^(h - k)·P[k]·Z[k]'  for h > k,        cov[k, k] = F[k]
    /// ```
    pub fn forecast_covariance(mut self, first: usize, horizon: usize) -> DMatrix<f64> {
        let mut covariance = DMatrix::zeros(horizon, horizon);
        for earlier in 0..horizon {
            covariance[(earlier, earlier)] = self.step(first + earlier, None).variance;
            let mut carried = self.cross.clone();
            for later in earlier + 1..horizon {
                carried = self.system.transition.iter().map(|row| row.apply(&carried, 0.0)).collect();
                covariance[(later, earlier)] = dot(self.design.at(first + later), &carried);
            }
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        covariance
    }
}
