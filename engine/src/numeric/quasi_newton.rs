//! BFGS within bounds, and Hessians, on central differences taken side by side in lanes.

use nalgebra::{DMatrix, DVector};

use super::{
    Bounds, Control, Interrupted, Minimum, is_pinned,
    lanes::{Objective, values_at},
};

fn value_and_gradient(objective: &impl Objective, point: &DVector<f64>, bounds: &[Bounds]) -> (f64, DVector<f64>) {
    let size = point.len();
    let mut points = point.as_slice().repeat(2 * size + 1);
    for (axis, (low, high)) in bounds.iter().enumerate() {
        let step = 1e-5 * point[axis].abs().max(0.1);
        points[(2 * axis + 1) * size + axis] = (point[axis] + step).min(*high);
        points[(2 * axis + 2) * size + axis] = (point[axis] - step).max(*low);
    }
    let values = values_at(objective, &points, size);
    let gradient = DVector::from_fn(size, |axis, _| {
        let width = points[(2 * axis + 1) * size + axis] - points[(2 * axis + 2) * size + axis];
        let slope = (values[2 * axis + 1] - values[2 * axis + 2]) / width;
        if slope.is_finite() { slope } else { 0.0 }
    });
    (values[0], gradient)
}

/// Minimises from `start` until two steps in a row gain less than `tolerance`. Parameters should be of order one.
pub fn minimise(
    objective: &impl Objective,
    start: &[f64],
    bounds: &[Bounds],
    tolerance: f64,
    control: &Control,
) -> Result<Minimum, Interrupted> {
    let size = start.len();
    let clamp =
        |point: DVector<f64>| point.map_with_location(|axis, _, value| value.clamp(bounds[axis].0, bounds[axis].1));
    let mut point = clamp(DVector::from_column_slice(start));
    let (mut value, mut gradient) = value_and_gradient(objective, &point, bounds);
    // None until a step has measured the curvature, and again when the estimate has stopped giving descent.
    let mut hessian: Option<DMatrix<f64>> = None;
    let mut small_steps = 0;
    let mut converged = false;
    for _ in 0..if value.is_finite() { 500 } else { 0 } {
        let pinned = |axis: usize| is_pinned(point[axis], gradient[axis], bounds[axis]);
        let downhill = DVector::from_fn(size, |axis, _| if pinned(axis) { 0.0 } else { -gradient[axis] });
        let newton =
            hessian.as_ref().and_then(|hessian| {
                let free = hessian.map_with_location(|row, column, entry| {
                    if row != column && (pinned(row) || pinned(column)) { 0.0 } else { entry }
                });
                Some(free.cholesky()?.solve(&downhill))
            });
        let is_steepest = newton.is_none();
        let direction = newton.unwrap_or_else(|| &downhill * (0.1 / downhill.norm().max(1e-300)));
        let mut length = (1.0 / direction.amax().max(1e-300)).min(1.0);
        let mut accepted = None;
        for _ in 0..25 {
            control.check()?;
            let trial = clamp(&point + &direction * length);
            let expected = gradient.dot(&(&trial - &point));
            if expected.abs() < 1e-3 * tolerance {
                break;
            }
            let (trial_value, trial_gradient) = value_and_gradient(objective, &trial, bounds);
            if trial_value < value + 1e-4 * expected.min(0.0) {
                accepted = Some((trial, trial_value, trial_gradient));
                break;
            }
            // The least point of the parabola through what is known.
            let shrink = -0.5 * expected / (trial_value - value - expected);
            length *= if shrink.is_finite() { shrink.clamp(0.1, 0.5) } else { 0.1 };
        }
        let Some((trial, trial_value, trial_gradient)) = accepted else {
            converged = is_steepest || small_steps > 0;
            hessian = None;
            if converged { break } else { continue }
        };
        update_hessian(&mut hessian, &(&trial - &point), &trial_gradient - &gradient);
        small_steps = if value - trial_value < tolerance { small_steps + 1 } else { 0 };
        (point, value, gradient) = (trial, trial_value, trial_gradient);
        converged = small_steps == 2;
        if converged {
            break;
        }
    }
    control.check()?;
    Ok(Minimum { point: point.data.into(), value, converged })
}

/// The BFGS update with Powell's damping, which keeps the estimate positive definite where the surface is not convex.
fn update_hessian(hessian: &mut Option<DMatrix<f64>>, step: &DVector<f64>, mut change: DVector<f64>) {
    let size = step.len();
    let hessian =
        hessian.get_or_insert_with(|| DMatrix::identity(size, size) * (change.norm() / step.norm()).max(1e-6));
    let expected = &*hessian * step;
    let modelled = step.dot(&expected);
    let measured = step.dot(&change);
    if measured < 0.2 * modelled {
        let share = 0.8 * modelled / (modelled - measured);
        change = change * share + &expected * (1.0 - share);
    }
    hessian.ger(1.0 / step.dot(&change), &change, &change, 1.0);
    hessian.ger(-1.0 / modelled, &expected, &expected, 1.0);
}

/// The second derivatives of `shape(objective)` at `point`, by central differences of the given steps.
pub fn hessian(objective: &impl Objective, point: &[f64], steps: &[f64], shape: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let size = point.len();
    let pairs = || (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)));
    let mut points = Vec::new();
    for (row, column) in pairs() {
        for (first, second) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
            let offset = points.len();
            points.extend_from_slice(point);
            points[offset + row] += first * steps[row];
            points[offset + column] += second * steps[column];
        }
    }
    let mut hessian = DMatrix::zeros(size, size);
    for ((row, column), corners) in pairs().zip(values_at(objective, &points, size).chunks(4)) {
        let difference = shape(corners[0]) - shape(corners[1]) - shape(corners[2]) + shape(corners[3]);
        hessian[(row, column)] = difference / (4.0 * steps[row] * steps[column]);
        hessian[(column, row)] = hessian[(row, column)];
    }
    hessian
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::lanes::Real;

    struct Rosenbrock;
    impl Objective for Rosenbrock {
        #[inline(always)]
        fn value<R: Real>(&self, point: &[R], _: R) -> R {
            let (valley, distance) = (point[1] - point[0] * point[0], point[0] - 1.0);
            valley * valley * 100.0 + distance * distance
        }
    }

    #[test]
    fn finds_inner_and_boundary_minima() {
        let control = Control::default();
        let free = minimise(&Rosenbrock, &[-1.2, 1.0], &[(-5.0, 5.0); 2], 1e-12, &control).unwrap();
        assert!(free.converged && (free.point[0] - 1.0).abs() < 1e-4, "{free:?}");
        let held = minimise(&Rosenbrock, &[-1.2, 1.0], &[(-5.0, 0.5), (-5.0, 5.0)], 1e-12, &control).unwrap();
        assert!(held.point[0] == 0.5 && (held.point[1] - 0.25).abs() < 1e-5, "{held:?}");
    }

    #[test]
    fn the_hessian_matches_the_analytic_one() {
        let found = hessian(&Rosenbrock, &[1.0, 1.0], &[1e-4; 2], |value| value);
        assert!((found - DMatrix::from_row_slice(2, 2, &[802.0, -400.0, -400.0, 200.0])).amax() < 1e-2);
    }

    #[test]
    fn a_cancelled_search_stops() {
        let control = Control::default();
        control.cancel();
        assert!(minimise(&Rosenbrock, &[0.0, 0.0], &[(-5.0, 5.0); 2], 1e-12, &control).is_err());
    }
}
