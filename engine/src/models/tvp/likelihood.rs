//! Maximum likelihood for the variances. They often belong at zero and the surface has several maxima, so the search
//! moves in standard deviations, starts with each source of noise in the lead, and ends by trying each at zero.

use std::f64::consts::TAU;

use super::system::{Observed, StateLayout};
use crate::{
    models::{Error, Result, summary::Likelihood},
    numeric::{
        Bounds, Control, Minimum, UNBOUNDED,
        kalman::Filter,
        lanes::{LogSum, Objective, Real, values_at},
        quasi_newton,
    },
};

const MOST_STARTS: usize = 8;

pub struct Search<'a> {
    pub layout: &'a StateLayout,
    pub observed: &'a Observed,
    /// In the order and units of [`StateLayout::system`].
    pub held: Vec<Option<f64>>,
    /// The variance that a coordinate of 1 stands for.
    pub typical: f64,
    pub control: &'a Control,
}

impl Search<'_> {
    #[inline(always)]
    fn parameters<R: Real>(&self, point: &[R], zero: R) -> Vec<R> {
        let mut parameters = zero.filled(&self.held, point);
        for (parameter, held) in parameters.iter_mut().zip(&self.held).take(1 + self.layout.moving()) {
            if held.is_none() {
                *parameter = *parameter * *parameter * self.typical;
            }
        }
        parameters
    }

    /// Σv²/F, Σ ln F and the number of terms. An exact diffuse step has no likelihood, which keeps it free of units.
    #[inline(always)]
    fn sums<R: Real>(&self, point: &[R], zero: R) -> (R, R, usize) {
        let Observed { values, design, start } = self.observed;
        let system = self.layout.system(&self.parameters(point, zero), zero);
        let mut filter = Filter::new(&system, design, start);
        let mut squares = zero;
        let mut logs = LogSum::new(zero);
        let mut lowest = zero + 1.0;
        for (t, &value) in values.iter().enumerate() {
            if t > 100 && self.control.check_at(t).is_err() {
                return (zero + f64::NAN, zero, 0);
            }
            let prediction = filter.step(t, if value.is_nan() { None } else { Some(zero + value) });
            let error = prediction.mean - value;
            match start.step(t) {
                _ if value.is_nan() => {}
                None => {
                    squares = squares + error * error * prediction.variance.inverse();
                    lowest = lowest.min(prediction.variance);
                    logs.add(prediction.variance);
                }
                Some(step) if start.inverse_scale > 0.0 => {
                    let variance = prediction.variance + step.variance / start.inverse_scale;
                    squares = squares + error * error / variance;
                    logs.add_large(variance);
                }
                Some(_) => {}
            }
        }
        (squares.if_positive(lowest), logs.total(), logs.terms())
    }

    /// Returns the parameters, the likelihood and whether the search converged.
    pub fn maximise(mut self) -> Result<(Vec<f64>, Likelihood, bool)> {
        let free = self.held.iter().filter(|held| held.is_none()).count();
        let variances = self.held[..=self.layout.moving()].iter().filter(|held| held.is_none()).count();
        let bounds: Vec<Bounds> =
            (0..free).map(|axis| if axis < variances { UNBOUNDED } else { (0.0, 0.999) }).collect();
        let start = |leader: usize| -> Vec<f64> {
            let deviation = |axis: usize| {
                if leader == variances {
                    0.5
                } else if axis == leader {
                    1.0
                } else {
                    0.1
                }
            };
            (0..free).map(|axis| if axis < variances { deviation(axis) } else { [0.9, 0.5][leader % 2] }).collect()
        };
        // The mean squared standardised error says how far off the scale is.
        let (squares, _, observations) = self.sums(&start(variances), 0.0);
        self.typical *= (squares / observations as f64).clamp(1e-8, 1e8);
        let mut best =
            Minimum { point: Vec::new(), value: values_at(&self, &start(variances), free)[0], converged: true };
        if free > 0 {
            best.value = f64::INFINITY;
            for leader in [variances].into_iter().chain(0..variances).take(MOST_STARTS) {
                best = best.lower(quasi_newton::minimise(&self, &start(leader), &bounds, 1e-4, self.control)?);
            }
        }
        self.control.check()?;
        if !best.value.is_finite() {
            return Err(Error::failed(
                "the likelihood is not finite; check the values in model.fixed and initial_variance",
            ));
        }
        if free > 0 {
            best = quasi_newton::minimise(&self, &best.point, &bounds, 1e-9, self.control)?;
        }
        for axis in 0..variances {
            let mut point = best.point.clone();
            point[axis] = 0.0;
            let value = values_at(&self, &point, free)[0];
            if value <= best.value + 1e-7 {
                best = Minimum { point, value, ..best };
            }
        }
        let log = -best.value - observations as f64 * (0.5 * TAU.ln() + self.layout.unit.ln());
        Ok((self.parameters(&best.point, 0.0), Likelihood { log, parameters: free, observations }, best.converged))
    }
}

impl Objective for Search<'_> {
    #[inline(always)]
    fn value<R: Real>(&self, point: &[R], zero: R) -> R {
        let (squares, logs, _) = self.sums(point, zero);
        (squares + logs) * 0.5
    }
}
