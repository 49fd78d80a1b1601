//! The step that makes a joint forecast add up. Each path is reconciled as the points are.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::{Method, errors::Errors, projection::Projection};
use crate::{
    Control,
    joint::{Block, Joint, Sampling, Uncertainty, Visit, columns_mut},
    models::Result,
    structure::Structure,
};

/// Past errors count as at most this many of the forecast's own deviations. So a gate that is shut, or far smaller
/// than it was, is not moved as if it still had its old size.
const MOST_DEVIATIONS: f64 = 5.0;

struct Reconciled {
    base: Joint,
    errors: Arc<Errors>,
    method: Method,
    /// For each late step, how far each node's point was moved.
    late_moves: Vec<Vec<f64>>,
}

/// The weights change only where a forecast is far surer than its past, so most steps share a projection.
#[derive(Default)]
struct LastProjection(Option<(DVector<f64>, Projection)>);

pub fn reconcile(base: Joint, errors: Arc<Errors>, method: Method, control: &Control) -> Result<Joint> {
    let mut joint = base.clone();
    let mut reconciled = Reconciled { base, errors, method, late_moves: Vec::new() };
    for step in 0..joint.lag {
        let points = DVector::from(late_points(&reconciled.base, step));
        reconciled.late_moves.push((&points - reconciled.base.points.column(step)).as_slice().into());
        joint.points.set_column(step, &points);
        joint.means.set_column(step, &points);
    }
    let mut last = LastProjection::default();
    for step in joint.lag..joint.points.ncols() {
        control.check()?;
        let mut both = DMatrix::from_columns(&[joint.points.column(step), joint.means.column(step)]);
        reconciled.project(&mut both, step, &mut last)?;
        columns_mut(&mut both).for_each(|values| make_sums_exact(&joint.structure, values));
        joint.points.set_column(step, &both.column(0));
        joint.means.set_column(step, &both.column(1));
    }
    Ok(Joint { uncertainty: Arc::new(reconciled), ..joint })
}

/// Rounds to a multiple of a power of two so coarse that every sum of the values is exact, in whatever order.
fn make_sums_exact(structure: &Structure, values: &mut [f64]) {
    let size: f64 = values.iter().map(|value| value.abs()).sum();
    let quantum = size.log2().ceil().exp2() * f64::EPSILON;
    if quantum.is_normal() {
        values.iter_mut().for_each(|value| *value = (*value / quantum).round() * quantum);
    }
    structure.add_up(values);
}

/// The actuals that have come, and base forecasts for the rest, scaled to fit any total that has come.
fn late_points(base: &Joint, step: usize) -> Vec<f64> {
    let period = base.origin + base.ahead(step);
    let actuals: Vec<f64> = base.tracks.iter().map(|track| track.stored(period)).collect();
    let mut is_free: Vec<bool> = actuals.iter().map(|actual| actual.is_nan()).collect();
    let mut points: Vec<f64> = base.points.column(step).iter().copied().collect();
    for (group, _) in base.structure.groups().filter(|(group, _)| !actuals[*group].is_nan()) {
        let (free, fixed): (Vec<usize>, Vec<usize>) =
            base.structure.leaves(group).into_iter().partition(|leaf| is_free[*leaf]);
        let sum = |leaves: &[usize]| leaves.iter().map(|leaf| points[*leaf]).sum::<f64>();
        let factor = (actuals[group] - sum(&fixed)) / sum(&free);
        for leaf in free.into_iter().filter(|_| factor.is_finite()) {
            points[leaf] *= factor.max(0.0);
            is_free[leaf] = false;
        }
    }
    base.structure.add_up(&mut points);
    points
}

impl Reconciled {
    fn deviations(&self, step: usize) -> DVector<f64> {
        let deviation = |node: usize, _| match (self.errors.deviations[node], self.base.deviations[(node, step)]) {
            _ if self.method == Method::Ols => 1.0,
            (past, forecast) if past.is_nan() => forecast,
            (past, forecast) => past.min(MOST_DEVIATIONS * forecast),
        };
        DVector::from_fn(self.base.count(), deviation)
    }

    /// Makes each column add up. Arrivals that this would take below zero stay at zero, and their groups follow.
    fn project(&self, values: &mut DMatrix<f64>, step: usize, last: &mut LastProjection) -> Result<()> {
        let structure = &self.base.structure;
        let deviations = self.deviations(step);
        if self.method != Method::BottomUp {
            let projection = match last.0.take().filter(|(known, _)| *known == deviations) {
                Some((_, projection)) => projection,
                None => {
                    let correlation = (self.errors.shrinkage, &self.errors.directions);
                    Projection::new(structure, &deviations, (self.method == Method::Mint).then_some(correlation))?
                }
            };
            // A forecast that is certain must not be moved by the least variance that the projection gives it.
            let certain: Vec<usize> = (0..values.nrows()).filter(|node| deviations[*node] == 0.0).collect();
            let before = values.select_rows(&certain);
            projection.apply(values);
            certain.iter().zip(before.row_iter()).for_each(|(node, row)| values.set_row(*node, &row));
            last.0 = Some((deviations, projection));
        }
        columns_mut(values).for_each(|path| structure.floor_and_add_up(path));
        Ok(())
    }
}

impl Uncertainty for Reconciled {
    fn draw(&self, sampling: Sampling, control: &Control, visit: Visit) -> Result<()> {
        let mut last = LastProjection::default();
        self.base.uncertainty.draw(sampling, control, &mut |Block { step, first, values }| {
            match self.late_moves.get(step) {
                Some(moves) => {
                    for path in columns_mut(values) {
                        path.iter_mut().zip(moves).for_each(|(value, by)| *value += by);
                        self.base.structure.floor_and_add_up(path);
                    }
                }
                None => self.project(values, step, &mut last)?,
            }
            visit(Block { step, first, values })
        })
    }
}
