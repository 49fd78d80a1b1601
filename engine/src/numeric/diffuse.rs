//! The unknown part of a filter's first state.
//!
//! The first covariance is κ·AA' + P, with κ infinite (exact diffuse) or large. The two parts are carried apart, so
//! the large one never swamps the small one's digits. The large part depends on no parameter, only on the design and
//! on which values are observed, so it is worked out once for all likelihood evaluations.

use nalgebra::{DMatrix, DVector};

use super::state_space::{Design, Row};

/// A step whose prediction depends on directions that the data has not yet fixed.
pub struct DiffuseStep {
    /// F∞ = Z·AA'·Z'
    pub variance: f64,
    /// AA'·Z' / F∞
    pub gain: Vec<f64>,
}

pub struct DiffuseStart {
    /// 1/κ; zero for the exact diffuse start.
    pub inverse_scale: f64,
    steps: Vec<Option<DiffuseStep>>,
    /// For each step until none is unknown: AA' before the observation, in the columns of the states that it loads on.
    unknown: Vec<DMatrix<f64>>,
    /// How far each state remains unknown after the last step.
    pub unresolved: Vec<f64>,
}

impl DiffuseStart {
    /// `directions` is A. The schedule covers `length` steps; those past the end of `values` are missing.
    pub fn new(
        mut directions: DMatrix<f64>,
        scale: Option<f64>,
        transition: &[Row<f64>],
        design: &Design,
        values: &[f64],
        length: usize,
    ) -> Self {
        let mut steps = Vec::new();
        let mut unknown = Vec::new();
        let mut moved = vec![0.0; transition.len()];
        while directions.ncols() > 0 && steps.len() < length {
            let loadings = design.at(steps.len());
            let loaded = directions.rows(0, loadings.len());
            if design.varies() {
                unknown.push(&directions * loaded.transpose());
            }
            let seen = loaded.tr_mul(&DVector::from_column_slice(loadings));
            let size: f64 = loadings.iter().zip(loaded.row_iter()).map(|(z, row)| z.abs() * row.norm()).sum();
            // What is left after the terms cancel this far is rounding, not information.
            let step = (seen.norm() > 1e-9 * size).then(|| {
                let variance = seen.norm_squared();
                DiffuseStep { variance, gain: (&directions * &seen / variance).data.into() }
            });
            if step.is_some() && values.get(steps.len()).is_some_and(|value| !value.is_nan()) {
                directions = without_direction(directions, seen);
            }
            steps.push(step);
            for column in directions.as_mut_slice().chunks_mut(transition.len()) {
                moved.iter_mut().zip(transition).for_each(|(entry, row)| *entry = row.apply(column, 0.0));
                column.copy_from_slice(&moved);
            }
        }
        let unresolved = directions.row_iter().map(|row| row.norm()).collect();
        Self { inverse_scale: scale.map_or(0.0, f64::recip), steps, unknown, unresolved }
    }

    #[inline]
    pub fn step(&self, t: usize) -> Option<&DiffuseStep> {
        self.steps.get(t)?.as_ref()
    }

    /// Kept only for a design that varies, since only its states are smoothed and reported.
    pub fn unknown(&self, t: usize) -> Option<&DMatrix<f64>> {
        self.unknown.get(t)
    }
}

/// Turns A's columns by a Householder reflection so that only one is seen by the observation, and drops that one.
fn without_direction(mut directions: DMatrix<f64>, mut seen: DVector<f64>) -> DMatrix<f64> {
    let pivot = seen.iamax();
    let before: Vec<f64> = directions.row_iter().map(|row| row.norm()).collect();
    seen[pivot] += seen.norm().copysign(seen[pivot]);
    let image = &directions * &seen;
    directions.ger(-2.0 / seen.norm_squared(), &image, &seen, 1.0);
    let mut directions = directions.remove_column(pivot);
    // A state that is now known must be exactly so, or its rounding would later pass for a new direction.
    for (mut row, before) in directions.row_iter_mut().zip(before) {
        if row.norm() < 1e-11 * before {
            row.fill(0.0);
        }
    }
    directions
}
