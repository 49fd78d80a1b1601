//! Predicted, filtered and smoothed paths of the states that the observation loads on.
//!
//! Durbin and Koopman's exact diffuse smoother, with the remainders in 1/κ kept so that it is exact for a large
//! finite start too: r = r₀ + r₁/κ and N = N₀ + N₁/κ + N₂/κ².

use nalgebra::{DMatrix, DVector};

use super::{
    Control, Interrupted,
    diffuse::DiffuseStart,
    kalman::{Filter, Prediction},
    state_space::{Design, Row, System},
};

/// Means and variances, one row for each state and one column for each step. NaN while a state is unknown.
pub struct Path {
    pub mean: DMatrix<f64>,
    pub variance: DMatrix<f64>,
}

pub struct Paths {
    pub predicted: Path,
    pub filtered: Path,
    /// Its variances are NaN unless they were asked for.
    pub smoothed: Path,
    /// Z·a after each update: the fit that has already seen its own value.
    pub filtered_fit: Vec<f64>,
    /// The estimate of every state at the last step.
    pub last_state: Vec<f64>,
}

/// What the backward pass needs from the forward one.
struct Forward {
    predictions: Vec<Prediction<f64>>,
    states: DMatrix<f64>,
    crosses: DMatrix<f64>,
    /// The first columns of P, step after step.
    covs: DMatrix<f64>,
}

pub struct Smoother<'a> {
    pub system: &'a System<f64>,
    pub design: &'a Design,
    pub start: &'a DiffuseStart,
    pub values: &'a [f64],
}

impl Smoother<'_> {
    pub fn paths(&self, with_variances: bool, control: &Control) -> Result<Paths, Interrupted> {
        let size = self.system.transition.len();
        let width = self.design.width();
        let steps = self.values.len();
        let blank = || DMatrix::from_element(width, steps, f64::NAN);
        let path = || Path { mean: blank(), variance: blank() };
        let mut paths = Paths {
            predicted: path(),
            filtered: path(),
            smoothed: path(),
            filtered_fit: Vec::new(),
            last_state: Vec::new(),
        };
        let mut forward = Forward {
            predictions: Vec::with_capacity(steps),
            states: blank(),
            crosses: DMatrix::zeros(size, steps),
            covs: DMatrix::zeros(size, width * steps),
        };
        let mut filter = Filter::new(self.system, self.design, self.start);
        for (t, value) in self.values.iter().enumerate() {
            control.check_at(t)?;
            let prediction = filter.predict(t);
            forward.predictions.push(prediction);
            forward.states.column_mut(t).copy_from_slice(&filter.state[..width]);
            forward.crosses.column_mut(t).copy_from_slice(&filter.cross);
            forward.covs.columns_mut(t * width, width).copy_from_slice(&filter.cov[..size * width]);
            self.record(&mut paths.predicted, &filter, t, false);
            if !value.is_nan() {
                filter.update(t, value - prediction.mean, prediction.variance);
            }
            self.record(&mut paths.filtered, &filter, t, !value.is_nan());
            paths.filtered_fit.push(self.design.at(t).iter().zip(&filter.state).map(|(z, state)| z * state).sum());
            paths.last_state.clone_from(&filter.state);
            filter.advance();
        }
        self.smooth(&forward, &mut paths.smoothed, with_variances, control)?;
        Ok(paths)
    }

    fn record(&self, path: &mut Path, filter: &Filter<f64>, t: usize, updated: bool) {
        for state in 0..self.design.width() {
            let before = self.start.unknown(t).map_or(0.0, |unknown| unknown[(state, state)]);
            let learnt =
                self.start.step(t).filter(|_| updated).map_or(0.0, |step| step.gain[state].powi(2) * step.variance);
            let unknown =
                if before - learnt > 1e-12 * before { (before - learnt) / self.start.inverse_scale } else { 0.0 };
            if unknown.is_finite() {
                path.mean[(state, t)] = filter.state[state];
                path.variance[(state, t)] = unknown + filter.cov[state * (filter.state.len() + 1)].max(0.0);
            }
        }
    }

    fn smooth(
        &self,
        forward: &Forward,
        path: &mut Path,
        with_variances: bool,
        control: &Control,
    ) -> Result<(), Interrupted> {
        let size = self.system.transition.len();
        let width = self.design.width();
        let epsilon = self.start.inverse_scale;
        let vector = || DVector::<f64>::zeros(size);
        let mut loadings = vector();
        let mut gain = vector();
        let mut correction = vector();
        let mut spare = vector();
        let mut scores = [vector(), vector()];
        let mut information = with_variances.then(|| Information::new(size));
        for t in (0..self.values.len()).rev() {
            control.check_at(t)?;
            let unknown = self.start.unknown(t);
            let orders = if unknown.is_some() { 3 } else { 1 };
            for score in scores.iter_mut().take(orders) {
                transposed(&self.system.transition, score.as_slice(), spare.as_mut_slice());
                std::mem::swap(score, &mut spare);
            }
            information.iter_mut().for_each(|information| information.step_back(&self.system.transition, orders));
            let error = self.values[t] - forward.predictions[t].mean;
            let variance = forward.predictions[t].variance;
            loadings.rows_mut(0, width).copy_from_slice(self.design.at(t));
            gain.copy_from(&forward.crosses.column(t));
            match self.start.step(t) {
                _ if error.is_nan() => {}
                None => {
                    gain /= variance;
                    for (score, surprise) in scores.iter_mut().zip([error / variance, 0.0]) {
                        score.axpy(surprise - gain.dot(score), &loadings, 1.0);
                    }
                    information
                        .iter_mut()
                        .for_each(|information| information.observe(&loadings, &gain, variance, orders));
                }
                Some(step) => {
                    // The whole gain is `gain` + `correction`/κ.
                    let scaled = 1.0 / (step.variance + epsilon * variance);
                    correction.copy_from(&gain);
                    gain.copy_from_slice(&step.gain);
                    correction.axpy(-variance * scaled, &gain, scaled);
                    let [known, diffuse] = &mut scores;
                    let corrected = correction.dot(known) + epsilon * correction.dot(diffuse);
                    diffuse.axpy(error * scaled - corrected - gain.dot(diffuse), &loadings, 1.0);
                    known.axpy(-gain.dot(known), &loadings, 1.0);
                    let precisions = [1.0 / step.variance, -variance * scaled / step.variance];
                    if let Some(information) = &mut information {
                        information.observe_diffuse(&loadings, &gain, &correction, precisions, epsilon);
                    }
                }
            }
            for state in 0..width {
                let cov = forward.covs.column(t * width + state);
                let from_unknown = unknown.map_or(0.0, |unknown| unknown.column(state).dot(&scores[1]));
                path.mean[(state, t)] =
                    forward.states[(state, t)] + cov.dot(&scores[0]) + epsilon * cov.dot(&scores[1]) + from_unknown;
                if let Some(information) = &information {
                    let unknown = unknown.map(|unknown| &unknown.as_slice()[state * size..][..size]);
                    path.variance[(state, t)] =
                        (cov[state] - information.explained(cov.as_slice(), unknown, epsilon)).max(0.0);
                }
            }
        }
        Ok(())
    }
}

/// out = T'·vector
fn transposed(transition: &[Row<f64>], vector: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (row, value) in transition.iter().zip(vector) {
        match row {
            Row::Copy(source) => out[*source] += value,
            Row::Sum(terms) => terms.iter().for_each(|(source, weight)| out[*source] += weight * value),
        }
    }
}

/// N₀, N₁ and N₂: what later observations say about the state.
struct Information {
    orders: [DMatrix<f64>; 3],
    spare: DMatrix<f64>,
    images: [DVector<f64>; 3],
}

impl Information {
    fn new(size: usize) -> Self {
        let matrix = || DMatrix::zeros(size, size);
        Self {
            orders: [matrix(), matrix(), matrix()],
            spare: matrix(),
            images: std::array::from_fn(|_| DVector::zeros(size)),
        }
    }

    /// N ← T'·N·T
    fn step_back(&mut self, transition: &[Row<f64>], orders: usize) {
        let size = transition.len();
        for matrix in &mut self.orders[..orders] {
            for _ in 0..2 {
                for (column, out) in matrix.as_slice().chunks(size).zip(self.spare.as_mut_slice().chunks_mut(size)) {
                    transposed(transition, column, out);
                }
                self.spare.transpose_to(matrix);
            }
        }
    }

    /// N ← N - z·u' - u·z' + weight·z·z'
    fn add(matrix: &mut DMatrix<f64>, loadings: &DVector<f64>, image: &DVector<f64>, weight: f64) {
        matrix.ger(-1.0, loadings, image, 1.0);
        matrix.ger(-1.0, image, loadings, 1.0);
        matrix.ger(weight, loadings, loadings, 1.0);
    }

    /// N ← L'·N·L + z·z'/F, with L = I - gain·z'.
    fn observe(&mut self, loadings: &DVector<f64>, gain: &DVector<f64>, variance: f64, orders: usize) {
        let image = &mut self.images[0];
        for (matrix, precision) in self.orders[..orders].iter_mut().zip([1.0 / variance, 0.0, 0.0]) {
            matrix.mul_to(gain, image);
            Self::add(matrix, loadings, image, gain.dot(image) + precision);
        }
    }

    /// The same with L = I - (gain + correction/κ)·z', collected by powers of 1/κ.
    fn observe_diffuse(
        &mut self,
        loadings: &DVector<f64>,
        gain: &DVector<f64>,
        correction: &DVector<f64>,
        precisions: [f64; 2],
        epsilon: f64,
    ) {
        let [first, second, image] = &mut self.images;
        self.orders[0].mul_to(correction, first);
        self.orders[1].mul_to(correction, second);
        self.orders[2].mul_to(correction, image);
        let tail = correction.dot(first) + epsilon * (correction.dot(second) + epsilon * correction.dot(image));
        second.axpy(epsilon, image, 1.0);
        let extras = [(None, 0.0), (Some(&*first), precisions[0]), (Some(&*second), precisions[1] + tail)];
        for (matrix, (cross, mut weight)) in self.orders.iter_mut().zip(extras) {
            matrix.mul_to(gain, image);
            weight += gain.dot(image);
            if let Some(cross) = cross {
                weight += 2.0 * gain.dot(cross);
                *image += cross;
            }
            Self::add(matrix, loadings, image, weight);
        }
    }

    /// How much of one state's variance later observations remove, given its columns of P and of AA'.
    fn explained(&self, cov: &[f64], unknown: Option<&[f64]>, epsilon: f64) -> f64 {
        let form = |order: usize, left: &[f64], right: &[f64]| -> f64 {
            let columns = self.orders[order].as_slice().chunks(left.len()).zip(right);
            columns.map(|(column, weight)| weight * column.iter().zip(left).map(|(a, b)| a * b).sum::<f64>()).sum()
        };
        let Some(unknown) = unknown else { return form(0, cov, cov) };
        let higher = |left: &[f64]| form(1, left, cov) + epsilon * form(2, left, cov);
        form(0, cov, cov) + epsilon * higher(cov) + 2.0 * higher(unknown) + form(2, unknown, unknown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::state_space::StateNoise;

    /// The posterior of all states at once, from the joint precision matrix of two random-walk coefficients.
    fn posterior(design: &Design, values: &[f64], noise: [f64; 2], scale: Option<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let size = 2 * values.len();
        let (mut precision, mut pull) = (DMatrix::zeros(size, size), DVector::zeros(size));
        let mut add = |terms: &[(usize, f64)], value: f64, weight: f64| {
            let mut row = DVector::zeros(size);
            terms.iter().for_each(|(index, entry)| row[*index] = *entry);
            precision.ger(weight, &row, &row, 1.0);
            pull += row * (value * weight);
        };
        for (t, value) in values.iter().enumerate() {
            if !value.is_nan() {
                add(&[(2 * t, design.at(t)[0]), (2 * t + 1, design.at(t)[1])], *value, 2.0);
            }
            for (state, variance) in noise.iter().enumerate() {
                match t {
                    0 => add(&[(state, 1.0)], 0.0, scale.map_or(0.0, f64::recip)),
                    _ => add(&[(2 * t + state, 1.0), (2 * t - 2 + state, -1.0)], 0.0, 1.0 / variance),
                }
            }
        }
        let cov = precision.try_inverse().unwrap();
        (&cov * pull, cov)
    }

    #[test]
    fn smoothing_equals_the_joint_posterior_with_gaps_and_a_late_regressor() {
        let values = [f64::NAN, 2.0, 2.5, f64::NAN, 1.0, 6.0, 7.5, f64::NAN, 5.0, 9.0];
        let late = [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.5, 2.0, 0.5, 2.0];
        let early = [0.3, 0.4, 0.4, 0.1, -1.0, 1.0, 1.5, 2.0, 0.5, 2.0];
        for (regressor, scale) in
            [late, early].into_iter().flat_map(|x| [None, Some(3.0), Some(1e6)].map(|scale| (x, scale)))
        {
            let design = Design::varying(2, regressor.iter().flat_map(|x| [1.0, *x]).collect());
            let system = System {
                transition: vec![Row::Copy(0), Row::Copy(1)],
                state_noise: StateNoise::Diagonal(vec![0.3, 0.1]),
                observation_variance: 0.5,
                initial_state: vec![0.0; 2],
                initial_cov: vec![0.0; 4],
            };
            let start = DiffuseStart::new(DMatrix::identity(2, 2), scale, &system.transition, &design, &values, 10);
            let smoother = Smoother { system: &system, design: &design, start: &start, values: &values };
            let paths = smoother.paths(true, &Control::default()).unwrap();
            let (mean, cov) = posterior(&design, &values, [0.3, 0.1], scale);
            for index in 0..20 {
                assert!((paths.smoothed.mean[index] - mean[index]).abs() < 1e-8, "mean {index} {scale:?}");
                assert!(
                    (paths.smoothed.variance[index] - cov[(index, index)]).abs() < 1e-8,
                    "variance {index} {scale:?}"
                );
            }
            assert!((paths.filtered.variance[19] - cov[(19, 19)]).abs() < 1e-8);
            assert_eq!(paths.filtered.mean[(1, 4)].is_nan(), scale.is_none() && regressor == late);
        }
    }
}
