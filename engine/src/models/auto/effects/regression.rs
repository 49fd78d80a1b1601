//! Regression with airline-model errors, by iterated generalised least squares:
//!
//! ```text
//! (1 - B)(1 - Bˢ)(y[t] - Σ β·x[t]) = (1 + θB)(1 + ΘBˢ)·e[t]
//! ```
//!
//! Without a season the errors are a local level with a drift. Optional columns enter by forward selection.

use crate::{
    models::{
        Fixed, Result,
        arima::{Differenced, Orders},
    },
    numeric::{
        Control,
        regression::{Basis, LinearFit, dot, least_squares},
    },
    stats::{
        moments::{self, mapped, paired},
        transform::Power,
    },
};

/// The t statistic that an optional column needs; at 2, chance alone would give one to a third of all series.
const CLEAR: f64 = 3.0;
/// θ and β are estimated in turn this many times, after which neither moves in its second digit.
const ROUNDS: usize = 3;
/// Where the search for θ and Θ starts, as partial autocorrelations: the airline model's usual values.
const USUAL_THETA: f64 = 0.4;
/// The errors' model only weights the rows, so a rough optimum will do.
const TOLERANCE: f64 = 0.01;

pub struct Regression<'a> {
    /// The spliced series.
    pub values: &'a [f64],
    /// Each candidate's spliced column. The first `forced` stay in whatever their significance.
    pub columns: &'a [Vec<f64>],
    pub forced: usize,
    pub season: usize,
    pub control: &'a Control,
}

pub struct Solution {
    pub scale: Power,
    /// The indices of the columns that are in.
    pub chosen: Vec<usize>,
    /// Their coefficients, and then the drift's.
    pub fit: LinearFit,
    /// The mean size of the one-step errors on the original scale, to first order.
    pub error_size: f64,
}

impl Regression<'_> {
    pub fn solve(&self, scale: Power) -> Result<Solution> {
        let seasonal = usize::from(self.season > 1);
        let orders = Orders([0, 1, 0, seasonal]);
        let fixed = Fixed::default();
        let target = mapped(self.values, |value| scale.apply(value));
        // Two differences remove a drift, so with a season its column is zero.
        let drift = (0..target.len()).map(|t| (t * (1 - seasonal)) as f64).collect();
        let all: Vec<Vec<f64>> = self.columns.iter().cloned().chain([drift, target.clone()]).collect();
        let mut unexplained = target.clone();
        let mut theta = vec![USUAL_THETA; orders.total()];
        let mut rounds = 0;
        loop {
            let problem =
                Differenced::new(&unexplained, Vec::new(), (1, seasonal), self.season, orders, &fixed, self.control)?;
            let errors = problem.estimate(orders, &theta, TOLERANCE)?;
            let mut white = problem.whitened_by(&errors, &all);
            let white_target = white.pop().unwrap_or_default();
            for (white, column) in white.iter_mut().zip(&all) {
                // What whitening leaves of a column that differencing removes is rounding.
                if moments::mean_square(white).sqrt() < 1e-10 * moments::unit(column) {
                    white.fill(0.0);
                }
            }

            let chosen = self.choose(&white, &white_target, problem.observations());
            let used = || chosen.iter().copied().chain([self.columns.len()]);
            let mut fit = least_squares(used().map(|index| white[index].clone()), white_target);
            // Gaps and the diffuse start are rows of zeros, which are no observations.
            let real = problem.observations().saturating_sub(fit.residuals.len() - fit.degrees_of_freedom);
            let correction = (fit.degrees_of_freedom as f64 / real as f64).sqrt();
            fit.std_errors = mapped(&fit.std_errors, |error| error * correction);
            fit.covariance *= correction * correction;

            rounds += 1;
            if chosen.is_empty() || rounds == ROUNDS {
                return Ok(Solution { scale, chosen, error_size: self.error_size(&fit, scale), fit });
            }
            unexplained = used()
                .zip(&fit.coefficients)
                .fold(target.clone(), |rest, (index, beta)| paired(&rest, &all[index], |value, x| value - beta * x));
            theta = errors.point;
        }
    }

    /// Forward selection, strongest first.
    fn choose(&self, white: &[Vec<f64>], target: &[f64], observations: usize) -> Vec<usize> {
        let mut chosen: Vec<usize> = (0..self.forced).collect();
        let mut basis = Basis::default();
        let mut rest = target.to_vec();
        for index in chosen.iter().chain([&self.columns.len()]) {
            basis.push(white[*index].clone());
        }
        loop {
            basis.remove_from(&mut rest);
            // What each column would take from the sum of squares.
            let gains = (0..self.columns.len()).filter(|index| !chosen.contains(index)).map(|index| {
                let mut column = white[index].clone();
                basis.remove_from(&mut column);
                (dot(&column, &rest).powi(2) / dot(&column, &column), index)
            });
            // t² = gain / (what is left of the squares / their degrees of freedom). θ, Θ and the new column take three.
            let degrees = observations as f64 - chosen.len() as f64 - 3.0;
            let is_clear = |gain: f64| gain * degrees > CLEAR * CLEAR * (dot(&rest, &rest) - gain).max(1e-12);
            match gains.filter(|(gain, _)| is_clear(*gain)).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, index)) if basis.push(white[index].clone()) => chosen.push(index),
                _ => return chosen,
            }
        }
    }

    fn error_size(&self, fit: &LinearFit, scale: Power) -> f64 {
        let pairs = fit.residuals.iter().rev().zip(self.values.iter().rev()).filter(|(_, value)| !value.is_nan());
        moments::average(pairs.map(|(error, value)| error.abs() * if scale == Power::Log { *value } else { 1.0 }))
    }
}
