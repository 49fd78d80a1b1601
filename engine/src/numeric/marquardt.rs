//! Levenberg-Marquardt least squares within bounds. One pass gives a point's residuals and seven Jacobian columns.

use nalgebra::{DMatrix, DVector};

use super::{
    Bounds, Control, Interrupted, Minimum, is_pinned,
    lanes::{Kernel, LANES, Objective, Real, run_wide},
};

/// Residuals whose sum of squares is to be least. Parameters should be of order one.
pub trait Residuals {
    fn count(&self) -> usize;
    /// Fills `residuals` and returns a factor that multiplies them all; NaN marks an infeasible point.
    /// The factor folds a likelihood's determinant into the squares.
    fn evaluate<R: Real>(&self, point: &[R], residuals: &mut [R], zero: R) -> R;
}

/// The sum of squares as a plain objective.
pub struct SumOfSquares<'a, P>(pub &'a P);

impl<P: Residuals> Objective for SumOfSquares<'_, P> {
    #[inline(always)]
    fn value<R: Real>(&self, point: &[R], zero: R) -> R {
        let mut residuals = vec![zero; self.0.count()];
        let factor = self.0.evaluate(point, &mut residuals, zero);
        let mut sum = zero;
        for residual in residuals {
            sum = sum + residual * residual;
        }
        sum * factor * factor
    }
}

const STEP: f64 = 1e-7;
const COLUMNS: usize = LANES - 1;

/// The Gauss-Newton picture of the problem at one point.
struct Local {
    squares: f64,
    gradient: DVector<f64>,
    curvature: DMatrix<f64>,
}

struct Linearise<'a, P> {
    problem: &'a P,
    point: &'a [f64],
    bounds: &'a [Bounds],
    /// A point that does no better than this is rejected, so its Jacobian is not worth finishing.
    to_beat: f64,
}

impl<P: Residuals> Kernel for Linearise<'_, P> {
    type Output = Option<Local>;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Option<Local> {
        let size = self.point.len();
        let count = self.problem.count();
        let blocks = size.div_ceil(COLUMNS).max(1);
        let mut columns = vec![zero; blocks * count];
        let mut point = vec![zero; size];
        let mut squares = 0.0;
        for (block, residuals) in columns.chunks_mut(count).enumerate() {
            // Lane 0 keeps the residual itself and the others become forward differences.
            let (mut base_share, mut scale) = ([1.0; LANES], [0.0; LANES]);
            (base_share[0], scale[0]) = (0.0, 1.0);
            for (axis, coordinate) in point.iter_mut().enumerate() {
                let mut pack = [self.point[axis]; LANES];
                if axis / COLUMNS == block {
                    let step = if pack[0] + STEP > self.bounds[axis].1 { -STEP } else { STEP };
                    pack[1 + axis % COLUMNS] += step;
                    scale[1 + axis % COLUMNS] = 1.0 / step;
                }
                *coordinate = zero.load(&pack);
            }
            let factor = self.problem.evaluate(&point, residuals, zero);
            let base_share = zero.load(&base_share);
            let scale = zero.load(&scale);
            squares = 0.0;
            for residual in residuals {
                let scaled = *residual * factor;
                let base = scaled.pack()[0];
                squares += base * base;
                *residual = (scaled - base_share * base) * scale;
            }
            if squares.is_nan() || squares >= self.to_beat {
                return None;
            }
        }
        let mut local = Local { squares, gradient: DVector::zeros(size), curvature: DMatrix::zeros(size, size) };
        for (left, left_columns) in columns.chunks(count).enumerate() {
            for (right, right_columns) in columns.chunks(count).enumerate().skip(left) {
                let mut sums = [zero; LANES];
                for (row, other) in left_columns.iter().zip(right_columns) {
                    for (sum, entry) in sums.iter_mut().zip(row.pack()) {
                        *sum = *sum + *other * entry;
                    }
                }
                for column in right * COLUMNS..size.min((right + 1) * COLUMNS) {
                    local.gradient[column] = sums[0].pack()[1 + column % COLUMNS];
                    for row in left * COLUMNS..size.min((left + 1) * COLUMNS) {
                        let product = sums[1 + row % COLUMNS].pack()[1 + column % COLUMNS];
                        (local.curvature[(row, column)], local.curvature[(column, row)]) = (product, product);
                    }
                }
            }
        }
        Some(local)
    }
}

impl Local {
    /// The damped step. A parameter that would cross a bound stops on it, and the rest are solved for again.
    fn step(&self, point: &[f64], bounds: &[Bounds], damping: f64) -> Option<DVector<f64>> {
        let size = point.len();
        let floor = 1e-4 * self.squares;
        let usable = |axis: usize| self.gradient[axis].is_finite() && self.curvature[(axis, axis)] > 0.0;
        let mut free: Vec<usize> = (0..size)
            .filter(|&axis| usable(axis) && !is_pinned(point[axis], self.gradient[axis], bounds[axis]))
            .collect();
        let mut step = DVector::zeros(size);
        while !free.is_empty() {
            let matrix = DMatrix::from_fn(free.len(), free.len(), |row, column| {
                let entry = self.curvature[(free[row], free[column])];
                if row == column { entry + damping * (entry + floor) } else { entry }
            });
            let pull = |axis: usize| {
                let moved = (0..size).filter(|&other| step[other] != 0.0);
                -self.gradient[axis] - moved.map(|other| self.curvature[(axis, other)] * step[other]).sum::<f64>()
            };
            let solved =
                matrix.cholesky()?.solve(&DVector::from_iterator(free.len(), free.iter().map(|&axis| pull(axis))));
            let room = |slot: usize| {
                let axis = free[slot];
                let length = solved[slot];
                (if length < 0.0 { bounds[axis].0 } else { bounds[axis].1 }) - point[axis]
            };
            let crossing = (0..free.len()).filter(|&slot| solved[slot].abs() > room(slot).abs());
            let Some(first) = crossing.min_by(|&a, &b| (room(a) / solved[a]).total_cmp(&(room(b) / solved[b]))) else {
                free.iter().zip(&solved).for_each(|(&axis, length)| step[axis] = *length);
                break;
            };
            step[free[first]] = room(first);
            free.remove(first);
        }
        Some(step)
    }

    fn predicted_gain(&self, step: &DVector<f64>) -> f64 {
        let moved = || (0..step.len()).filter(|&axis| step[axis] != 0.0);
        let slope = |row: usize| {
            2.0 * self.gradient[row] + moved().map(|column| self.curvature[(row, column)] * step[column]).sum::<f64>()
        };
        -moved().map(|row| step[row] * slope(row)).sum::<f64>()
    }
}

/// Minimises from `start` until a step gains less than `tolerance` in n·ln(sum of squares), the deviance.
pub fn minimise(
    problem: &impl Residuals,
    start: &[f64],
    bounds: &[Bounds],
    tolerance: f64,
    control: &Control,
) -> Result<Minimum, Interrupted> {
    let mut point: Vec<f64> = start.iter().zip(bounds).map(|(value, (low, high))| value.clamp(*low, *high)).collect();
    let Some(mut local) = run_wide(Linearise { problem, point: &point, bounds, to_beat: f64::INFINITY }) else {
        control.check()?;
        return Ok(Minimum { point, value: f64::INFINITY, converged: false });
    };
    let mut damping = 1e-2;
    let mut growth = 4.0;
    let mut converged = false;
    for _ in 0..300 {
        control.check()?;
        let negligible = tolerance * local.squares / problem.count() as f64;
        let step = local.step(&point, bounds, damping);
        let predicted = step.as_ref().map_or(f64::NAN, |step| local.predicted_gain(step));
        converged = (0.0..=0.1 * negligible).contains(&predicted) || damping > 1e12;
        if converged {
            break;
        }
        let trial = step.filter(|_| predicted > 0.0).and_then(|step| {
            let moved = point.iter().zip(&step).zip(bounds);
            let trial: Vec<f64> = moved.map(|((value, step), (low, high))| (value + step).clamp(*low, *high)).collect();
            Some((run_wide(Linearise { problem, point: &trial, bounds, to_beat: local.squares })?, trial))
        });
        let Some((next, trial)) = trial else {
            (damping, growth) = (f64::max(damping * growth, 1e-2), growth * 2.0);
            continue;
        };
        let gain = local.squares - next.squares;
        // Nielsen's rule: trust the quadratic model as far as it has just been right.
        damping *= (1.0 - (2.0 * gain / predicted - 1.0).powi(3)).max(0.2);
        (point, local, growth) = (trial, next, 4.0);
        converged = gain.max(0.25 * predicted) < negligible;
        if converged {
            break;
        }
    }
    Ok(Minimum { point, value: local.squares, converged })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's chain, least at all ones.
    struct Chain(usize);
    impl Residuals for Chain {
        fn count(&self) -> usize {
            2 * (self.0 - 1)
        }
        #[inline(always)]
        fn evaluate<R: Real>(&self, point: &[R], residuals: &mut [R], zero: R) -> R {
            for (pair, out) in point.windows(2).zip(residuals.chunks_mut(2)) {
                (out[0], out[1]) = ((pair[1] - pair[0] * pair[0]) * 10.0, pair[0] - 1.0);
            }
            zero + 1.0
        }
    }

    #[test]
    fn more_parameters_than_lanes_reach_the_minimum() {
        let found = minimise(&Chain(10), &[0.2; 10], &[(-5.0, 5.0); 10], 1e-9, &Control::default()).unwrap();
        assert!(found.point.iter().all(|value| (value - 1.0).abs() < 1e-5), "{found:?}");
    }

    #[test]
    fn a_minimum_on_a_bound_is_reached_exactly() {
        let found = minimise(&Chain(2), &[0.0, 0.0], &[(0.0, 0.5), (0.0, 2.0)], 1e-12, &Control::default()).unwrap();
        assert!(found.converged && found.point[0] == 0.5 && (found.point[1] - 0.25).abs() < 1e-6, "{found:?}");
    }
}
