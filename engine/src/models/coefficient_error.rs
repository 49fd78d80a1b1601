//! What the error of regression coefficients adds to a forecast's:
//!
//! ```text
//! cov[h, k] = d[h]'·V·d[k]
//! ```
//!
//! V is the coefficients' covariance, and d[h] the regressors at step h less what their own past would lead the model
//! to expect. A wrong coefficient does no harm while a regressor goes on as before, because the level makes up for it.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// V, row by row. Empty in fits that took their coefficients as known.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct CoefficientError(Vec<f64>);

impl CoefficientError {
    /// The part of `covariance` that belongs to the coefficients at `indices`; none if that is undefined.
    pub fn new(covariance: &DMatrix<f64>, indices: &[usize]) -> Self {
        let entries: Vec<f64> =
            indices.iter().flat_map(|row| indices.iter().map(|column| covariance[(*row, *column)])).collect();
        let is_sound = entries.iter().all(|entry| entry.is_finite())
            && indices.iter().all(|index| covariance[(*index, *index)] >= 0.0);
        if is_sound { Self(entries) } else { Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// d[h]'·V·d[k]. `departures` has each regressor's d.
    pub fn between(&self, departures: &[Vec<f64>], h: usize, k: usize) -> f64 {
        let count = departures.len();
        let terms = self.0.iter().enumerate();
        terms.map(|(index, entry)| departures[index / count][h] * entry * departures[index % count][k]).sum()
    }

    pub fn variance(&self, departures: &[Vec<f64>], step: usize) -> f64 {
        self.between(departures, step, step).max(0.0)
    }
}
