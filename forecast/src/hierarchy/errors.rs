//! How large the base forecasts' one-step errors were, and how they moved together.
//!
//! Each node's residuals, centred and scaled to length 1, are a row of Z, so that Z·Z' is their correlation. MinT
//! shrinks that towards the identity by the λ of Schäfer and Strimmer (2005):
//!
//! ```text
//! λ = Σ var(r[i, j]) / Σ r[i, j]²,  over i ≠ j
//! ```
//!
//! Both sums follow from Z'·Z, so nothing of nodes by nodes is ever formed.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Method;
use crate::stats::moments;

/// With fewer residuals a node's errors are taken as its model states them, and as independent of the others'.
const FEWEST_RESIDUALS: usize = 4;
/// Shocks are left out only if this many periods remain.
const FEWEST_CALM: usize = 8;
/// Z has at least this many columns, so that rows which are drawn at random are nearly independent.
const FEWEST_COLUMNS: usize = 32;
/// Keeps the covariance invertible when two groups have the same members.
const LEAST_SHRINKAGE: f64 = 1e-4;

pub struct Errors {
    /// Each node's standard deviation; NaN if it has too few residuals.
    pub deviations: DVector<f64>,
    /// Z, or a narrower matrix with the same Z·Z'.
    pub directions: DMatrix<f64>,
    pub shrinkage: f64,
}

impl Errors {
    /// Each node's `residuals`, and the `shocks`, count periods back from the origin. Errors in a collapse would outweigh all others.
    pub fn new(residuals: &[&[f64]], shocks: &[RangeInclusive<usize>], method: Method) -> Self {
        let longest = residuals.iter().map(|own| own.len()).max().unwrap_or(0);
        let residual = |own: &[f64], back: usize| own.get(back).copied().unwrap_or(f64::NAN);
        let mut periods: Vec<usize> = (0..longest).collect();
        periods.retain(|back| residuals.iter().any(|own| !residual(own, *back).is_nan()));
        let is_calm = |back: &usize| !shocks.iter().any(|shock| shock.contains(back));
        if periods.iter().copied().filter(is_calm).count() >= FEWEST_CALM {
            periods.retain(is_calm);
        }

        let mut deviations = DVector::from_element(residuals.len(), f64::NAN);
        let mut directions = DMatrix::zeros(residuals.len(), periods.len().max(FEWEST_COLUMNS));
        for (node, all) in residuals.iter().enumerate() {
            let own: Vec<f64> = periods.iter().map(|back| residual(all, *back)).collect();
            let count = moments::count(&own) as f64;
            if count < FEWEST_RESIDUALS as f64 {
                continue;
            }
            let mean = moments::mean(&own);
            let squares: f64 = moments::observed(&own).map(|error| (error - mean).powi(2)).sum();
            // As the methods are usually defined: `wls` takes the mean square, and `mint` the sample variance.
            let variance = if method == Method::Wls { moments::mean_square(&own) } else { squares / (count - 1.0) };
            deviations[node] = variance.sqrt();
            for (column, error) in own.iter().enumerate().filter(|(_, error)| !error.is_nan() && squares > 0.0) {
                directions[(node, column)] = (error - mean) / squares.sqrt();
            }
        }

        let shrinkage = shrinkage(&directions, periods.len());
        make_unknown_rows_independent(&mut directions);
        if directions.nrows() < directions.ncols() {
            directions = directions.transpose().qr().r().transpose();
        }
        Self { deviations, directions, shrinkage }
    }
}

/// With w[t] = Z[i, t]·Z[j, t] over T periods: r = Σ w, and var(r) = T/(T - 1) · (Σ w² - r²/T).
fn shrinkage(directions: &DMatrix<f64>, periods: usize) -> f64 {
    let periods = periods as f64;
    let mut products = 0.0;
    for column in directions.column_iter() {
        products += column.norm_squared().powi(2) - column.iter().map(|entry| entry.powi(4)).sum::<f64>();
    }
    // Each row that is not zero is correlated with itself by 1.
    let correlations = (directions.transpose() * directions).norm_squared() - directions.norm_squared();
    let variances = periods / (periods - 1.0) * (products - correlations / periods);
    let ratio = variances / correlations;
    if correlations > 1e-9 && ratio.is_finite() { ratio.clamp(LEAST_SHRINKAGE, 1.0) } else { 1.0 }
}

fn make_unknown_rows_independent(directions: &mut DMatrix<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for mut row in directions.row_iter_mut().filter(|row| row.iter().all(|entry| *entry == 0.0)) {
        row.iter_mut().for_each(|entry| *entry = StandardNormal.sample(&mut random));
        row.normalize_mut();
    }
}
