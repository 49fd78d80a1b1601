//! ARIMA processes with unit innovation variance: their moments, state-space form and fast exact filter.
//!
//! The state is the value and its forecasts, (y[t], E y[t+1], …), so the transition is a shift and one sparse row.

use nalgebra::DMatrix;

use super::{
    lanes::{LogSum, Real},
    polynomial::{LagPolynomial, raise_order, to_partials},
    state_space::{Row, StateNoise, System},
};

/// ar(B)·y = ma(B)·e, with `ar` stationary.
pub struct Arma<R> {
    pub ar: LagPolynomial<R>,
    pub ma: LagPolynomial<R>,
}

impl<R: Real> Arma<R> {
    /// The first weights ψ of y = Σ ψ[j]·e[t-j].
    #[inline(always)]
    fn impulse_response(&self, length: usize, zero: R) -> Vec<R> {
        let mut weights = vec![zero; length];
        weights[0] = zero + 1.0;
        for &(lag, coefficient) in &self.ma.0 {
            weights[lag] = coefficient;
        }
        self.ar.divide(&mut weights);
        weights
    }

    /// Autocovariances at lags 0..length; NaN when the AR part is not stationary.
    #[inline(always)]
    fn autocovariances(&self, length: usize, zero: R) -> Vec<R> {
        let order = self.ar.degree();
        let mut partials = vec![zero; order];
        for &(lag, coefficient) in &self.ar.0 {
            partials[lag - 1] = -coefficient;
        }
        to_partials(&mut partials);
        let mut unexplained = zero + 1.0;
        let mut smallest = zero + 1.0;
        for partial in &partials {
            let share = -*partial * *partial + 1.0;
            (unexplained, smallest) = (unexplained * share, smallest.min(share));
        }
        // Durbin-Levinson run backwards gives the pure AR part's autocovariances.
        let mut pure = vec![zero; (length + self.ma.degree()).max(order + 1)];
        pure[0] = unexplained.inverse().if_positive(smallest);
        let mut variance = pure[0];
        for lag in 1..=order {
            let partial = partials[lag - 1];
            pure[lag] = partial * variance;
            for inner in 1..lag {
                pure[lag] = pure[lag] + partials[inner - 1] * pure[lag - inner];
            }
            variance = variance * (-partial * partial + 1.0);
            raise_order(&mut partials[..lag]);
        }
        for lag in order + 1..pure.len() {
            for &(inner, coefficient) in &self.ar.0 {
                pure[lag] = pure[lag] - coefficient * pure[lag - inner];
            }
        }
        let mut terms = self.ma.0.clone();
        terms.push((0, zero + 1.0));
        let mut covariances = vec![zero; length];
        for &(first_lag, first) in &terms {
            for &(second_lag, second) in &terms {
                let weight = first * second;
                for (lag, covariance) in covariances.iter_mut().enumerate() {
                    *covariance = *covariance + weight * pure[(lag + first_lag).abs_diff(second_lag)];
                }
            }
        }
        covariances
    }

    /// Replaces a gapless stationary series by its standardised exact prediction errors, and returns Σ ln F.
    ///
    /// Chandrasekhar recursions track the change in the state covariance, which has rank one: O(r) a step.
    #[inline(always)]
    pub fn whiten(&self, values: &mut [R], zero: R) -> R {
        let size = self.ar.degree().max(self.ma.degree() + 1);
        let covariances = self.autocovariances(size + 1, zero);
        let mut variance = covariances[0];
        let mut gain = covariances[1..].to_vec();
        // The slot past the end receives the transition's last row before each shift.
        let mut change = gain.clone();
        change.push(zero);
        let mut state = vec![zero; size + 1];
        let mut log_variances = LogSum::new(zero);
        for value in values {
            let precision = variance.inverse();
            let error = *value - state[0];
            *value = error * precision.sqrt();
            log_variances.add(variance);
            let surprise = error * precision;
            let reflection = change[0] * precision;
            variance = variance - change[0] * reflection;
            let mut next_state = zero;
            let mut next_change = zero;
            for &(lag, coefficient) in &self.ar.0 {
                next_state = next_state - coefficient * state[size - lag];
                next_change = next_change - coefficient * change[size - lag];
            }
            // The offset keeps decaying terms out of the subnormal range, where arithmetic is very slow.
            (state[size], change[size]) = (next_state, next_change + 1e-100);
            for index in 0..size {
                let shifted = change[index + 1];
                let old_gain = gain[index];
                state[index] = state[index + 1] + old_gain * surprise;
                change[index] = shifted - reflection * old_gain;
                gain[index] = old_gain - reflection * shifted;
            }
        }
        log_variances.total()
    }

    pub fn state_size(&self, differencing: &LagPolynomial<f64>) -> usize {
        (self.ar.degree() + differencing.degree()).max(self.ma.degree() + 1)
    }

    /// The state-space form of the series whose differences follow this process.
    #[inline(always)]
    pub fn system(&self, differencing: &LagPolynomial<f64>, zero: R) -> System<R> {
        let size = self.state_size(differencing);
        let differencing = differencing.widen(zero);
        let mut weights = self.impulse_response(size, zero);
        let covariances = self.autocovariances(size, zero);
        // Cov(E y[i], E y[j]) is the autocovariance less the share of the shocks still to come.
        let mut cov = vec![zero; size * size];
        for (distance, covariance) in covariances.iter().enumerate() {
            let mut remaining = *covariance;
            for row in 0..size - distance {
                (cov[row * size + row + distance], cov[(row + distance) * size + row]) = (remaining, remaining);
                remaining = remaining - weights[row] * weights[row + distance];
            }
        }
        // Integrate along both axes.
        for _ in 0..2 {
            for row in cov.chunks_mut(size) {
                differencing.divide(row);
            }
            for row in 0..size {
                for column in 0..row {
                    cov.swap(row * size + column, column * size + row);
                }
            }
        }
        differencing.divide(&mut weights);
        System {
            transition: companion(&self.ar.times(&differencing), size),
            state_noise: StateNoise::RankOne(weights),
            observation_variance: zero,
            initial_state: vec![zero; size],
            initial_cov: cov,
        }
    }
}

#[inline(always)]
pub fn companion<R: Real>(polynomial: &LagPolynomial<R>, size: usize) -> Vec<Row<R>> {
    let mut last = Vec::with_capacity(polynomial.0.len());
    for &(lag, coefficient) in &polynomial.0 {
        last.push((size - lag, -coefficient));
    }
    let mut rows: Vec<Row<R>> = (1..size).map(Row::Copy).collect();
    rows.push(Row::Sum(last));
    rows
}

/// The directions of the first state that differencing leaves unknown: the sequences that it sends to zero.
pub fn unknown_directions(differencing: &LagPolynomial<f64>, size: usize) -> DMatrix<f64> {
    let order = differencing.degree();
    let mut directions = DMatrix::identity(size, order);
    for column in directions.as_mut_slice().chunks_mut(size) {
        for index in order..size {
            column[index] = -differencing.past_part(column, index);
        }
    }
    directions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{diffuse::DiffuseStart, kalman::Filter, state_space::Design};

    #[test]
    fn the_fast_filter_on_differences_equals_the_diffuse_filter_on_levels() {
        let arma = Arma {
            ar: LagPolynomial::spaced(&[0.5, -0.2], 1, -1.0).times(&LagPolynomial::spaced(&[0.3], 4, -1.0)),
            ma: LagPolynomial::spaced(&[0.4], 1, 1.0).times(&LagPolynomial::spaced(&[-0.7], 4, 1.0)),
        };
        let differencing = LagPolynomial::differencing(1, 1, 4);
        let levels: Vec<f64> = (0..40).map(|t| f64::from(t * t % 17) + f64::from(t)).collect();
        let mut fast = differencing.apply(&levels)[5..].to_vec();
        arma.whiten(&mut fast, 0.0);

        let (system, design) = (arma.system(&differencing, 0.0), Design::first_state());
        let directions = unknown_directions(&differencing, system.transition.len());
        let start = DiffuseStart::new(directions, None, &system.transition, &design, &levels, levels.len());
        let mut filter = Filter::new(&system, &design, &start);
        let mut general = Vec::new();
        for (t, level) in levels.iter().enumerate() {
            let prediction = filter.step(t, Some(*level));
            general.extend((!prediction.is_diffuse).then(|| (level - prediction.mean) / prediction.variance.sqrt()));
        }
        assert_eq!(general.len(), fast.len());
        assert!(general.iter().zip(&fast).all(|(a, b)| (a - b).abs() < 1e-9), "{general:?} {fast:?}");
    }

    #[test]
    fn arma_1_1_has_the_textbook_variance_and_a_unit_root_has_none() {
        let arma = |phi| Arma { ar: LagPolynomial::spaced(&[phi], 1, -1.0), ma: LagPolynomial::spaced(&[0.4], 1, 1.0) };
        let expected = (1.0 + 2.0 * 0.5 * 0.4 + 0.16) / 0.75;
        assert!((arma(0.5).autocovariances(2, 0.0)[0] - expected).abs() < 1e-12);
        assert!(arma(1.2).autocovariances(2, 0.0)[0].is_nan());
    }
}
