//! Points and joint paths that add up.
//!
//! A path takes each node's base forecast at a normal score, and is then reconciled as the points are:
//!
//! ```text
//! e[h] = Z·ε[h],  ε ~ N(0, I)                              correlated across nodes as the residuals were
//! score[h] = (e[h] + α·Σ e[k] over k < h) / √(1 + α²·h)    lasting as in the node's own model
//! ```
//!
//! The scores use the correlation as it was seen. Shrunk, it would make members' errors cancel more than they do.

use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Base, Hierarchy, Method, base::Step, errors::Errors, projection::Projection, structure::Structure};
use crate::{
    Control,
    models::Result,
    series::{Kind, Period, Series},
};

/// Past errors count as at most this many of the forecast's own deviations. So a gate that is shut, or far smaller
/// than it was, is not moved as if it still had its old size.
const MOST_DEVIATIONS: f64 = 5.0;
/// Paths are drawn in blocks of this many pairs. The second of a pair mirrors the first, which centres the sample.
const PAIRS: usize = 50;
/// Paths times nodes, within the bounds below. With the fewest a 95% bound is good to 4% of its distance from the point.
const SAMPLED: usize = 400_000;
const FEWEST_PATHS: usize = 1_000;
const MOST_PATHS: usize = 10_000;
/// Only this lowers the count further: a sample of 90 MB.
const MOST_SAMPLED: usize = 11_250_000;

pub fn path_count(nodes: usize) -> usize {
    let paths = (SAMPLED / nodes).clamp(FEWEST_PATHS, MOST_PATHS).min(MOST_SAMPLED / nodes);
    paths - paths % (2 * PAIRS)
}

/// Steps count from the first period for which any node is late, so the one after the origin is step `lag`.
pub struct Reconciled<'a> {
    structure: &'a Structure,
    bases: Vec<&'a Base>,
    method: Method,
    control: &'a Control,
    pub errors: Errors,
    pub lag: usize,
    /// For each step up to the origin, the nodes' actuals. NaN is missing.
    actuals: Vec<Vec<f64>>,
    /// For each step, a value for each node.
    pub points: Vec<Vec<f64>>,
    pub means: Vec<Vec<f64>>,
}

/// The weights change only where a forecast is far surer than its past, so most steps share a projection.
#[derive(Default)]
struct LastProjection(Option<(DVector<f64>, Projection)>);

/// One block of paths' random numbers.
struct Shocks {
    random: Xoshiro256PlusPlus,
    current: DMatrix<f64>,
    earlier: DMatrix<f64>,
}

impl Shocks {
    fn new(block: usize, rows: usize) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(block as u64);
        let mut shocks = Self { random, current: DMatrix::zeros(rows, PAIRS), earlier: DMatrix::zeros(rows, PAIRS) };
        shocks.advance();
        shocks
    }

    fn advance(&mut self) {
        self.earlier += &self.current;
        self.current.iter_mut().for_each(|shock| *shock = StandardNormal.sample(&mut self.random));
    }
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

impl<'a> Reconciled<'a> {
    /// The `bases` have their origin `back` periods before the hierarchy's, and reach at least `horizon` past it.
    pub fn new(hierarchy: &Hierarchy<'a>, bases: Vec<&'a Base>, back: usize, horizon: usize) -> Result<Self> {
        let method = hierarchy.recipe.request.method;
        let shocks = hierarchy.layout.shocks.iter().filter(|shock| *shock.end() >= back);
        let shocks: Vec<_> = shocks.map(|shock| shock.start().saturating_sub(back)..=shock.end() - back).collect();
        let mut reconciled = Self {
            structure: &hierarchy.layout.structure,
            errors: Errors::new(&bases, &shocks, method),
            bases,
            method,
            control: hierarchy.control,
            lag: 0,
            actuals: Vec::new(),
            points: Vec::new(),
            means: Vec::new(),
        };
        let mut last = LastProjection::default();
        for ahead in 0..horizon {
            reconciled.control.check()?;
            let steps = || reconciled.bases.iter().map(|base| &base.steps[ahead]);
            let both = steps().map(|step| step.point).chain(steps().map(|step| step.mean));
            let mut values = DMatrix::from_iterator(reconciled.bases.len(), 2, both);
            reconciled.reconcile(&mut values, ahead, &mut last)?;
            for (column, all) in values.column_iter().zip([&mut reconciled.points, &mut reconciled.means]) {
                let mut column: Vec<f64> = column.iter().copied().collect();
                make_sums_exact(reconciled.structure, &mut column);
                all.push(column);
            }
        }
        Ok(reconciled)
    }

    /// Puts in front the periods up to `origin` for which some node has no actual yet.
    pub fn with_late_periods(mut self, actuals: &[Option<Series>], origin: Period) -> Self {
        self.lag = self.bases.iter().map(|base| base.late.len()).max().unwrap_or(0);
        let at =
            |period: Period| actuals.iter().map(|own| own.as_ref().map_or(f64::NAN, |own| own.at(period))).collect();
        self.actuals = (0..self.lag).rev().map(|back| at(origin + -(back as i64))).collect();
        let late: Vec<Vec<f64>> = (0..self.lag).map(|step| self.late_points(step)).collect();
        self.points.splice(0..0, late.clone());
        self.means.splice(0..0, late);
        self
    }

    /// A node's base forecast for a step, unless it had its own value then.
    pub fn base(&self, node: usize, step: usize) -> Option<&Step> {
        let base = self.bases[node];
        match step.checked_sub(self.lag) {
            Some(ahead) => base.steps.get(ahead),
            None => base.late.get((base.late.len() + step).checked_sub(self.lag)?),
        }
    }

    /// The actuals that have come, and base forecasts for the rest, scaled to fit any total that has come.
    fn late_points(&self, step: usize) -> Vec<f64> {
        let actuals = &self.actuals[step];
        let mut is_free: Vec<bool> = actuals.iter().map(|actual| actual.is_nan()).collect();
        let forecast = |node: usize| self.base(node, step).map_or(0.0, |base| base.point);
        let mut points: Vec<f64> =
            (0..actuals.len()).map(|node| if is_free[node] { forecast(node) } else { actuals[node] }).collect();
        for (group, _) in self.structure.groups().filter(|(group, _)| !actuals[*group].is_nan()) {
            let (free, fixed): (Vec<usize>, Vec<usize>) =
                self.structure.leaves(group).into_iter().partition(|leaf| is_free[*leaf]);
            let sum = |leaves: &[usize]| leaves.iter().map(|leaf| points[*leaf]).sum::<f64>();
            let factor = (actuals[group] - sum(&fixed)) / sum(&free);
            for leaf in free.into_iter().filter(|_| factor.is_finite()) {
                points[leaf] *= factor.max(0.0);
                is_free[leaf] = false;
            }
        }
        self.structure.add_up(&mut points);
        points
    }

    fn deviations(&self, ahead: usize) -> DVector<f64> {
        let deviation = |node: usize, _| match (self.errors.deviations[node], self.bases[node].steps[ahead].deviation) {
            _ if self.method == Method::Ols => 1.0,
            (past, forecast) if past.is_nan() => forecast,
            (past, forecast) => past.min(MOST_DEVIATIONS * forecast),
        };
        DVector::from_fn(self.bases.len(), deviation)
    }

    /// Makes each column add up. Arrivals that this would take below zero stay at zero, and their groups follow.
    fn reconcile(&self, values: &mut DMatrix<f64>, ahead: usize, last: &mut LastProjection) -> Result<()> {
        let deviations = self.deviations(ahead);
        if self.method != Method::BottomUp {
            let projection = match last.0.take().filter(|(known, _)| *known == deviations) {
                Some((_, projection)) => projection,
                None => {
                    let correlation = (self.errors.shrinkage, &self.errors.directions);
                    Projection::new(self.structure, &deviations, (self.method == Method::Mint).then_some(correlation))?
                }
            };
            // A forecast that is certain must not be moved by the least variance that the projection gives it.
            let certain: Vec<usize> = (0..values.nrows()).filter(|node| deviations[*node] == 0.0).collect();
            let before = values.select_rows(&certain);
            projection.apply(values);
            certain.iter().zip(before.row_iter()).for_each(|(node, row)| values.set_row(*node, &row));
            last.0 = Some((deviations, projection));
        }
        self.floor_and_add_up(values);
        Ok(())
    }

    fn floor_and_add_up(&self, values: &mut DMatrix<f64>) {
        for column in values.as_mut_slice().chunks_mut(self.bases.len()) {
            for (value, node) in column.iter_mut().zip(&self.structure.nodes) {
                *value = if node.kind == Kind::Arrivals { value.max(0.0) } else { *value };
            }
            self.structure.add_up(column);
        }
    }

    /// A block of paths at one step: a row for each node and a column for each path. A late step has the scores of
    /// the first after the origin.
    fn block(&self, step: usize, shocks: &Shocks, last: &mut LastProjection) -> Result<DMatrix<f64>> {
        let ahead = step.saturating_sub(self.lag);
        let current = &self.errors.directions * &shocks.current;
        let earlier = &self.errors.directions * &shocks.earlier;
        let mut values = DMatrix::zeros(self.bases.len(), 2 * PAIRS);
        for (node, base) in self.bases.iter().enumerate() {
            let is_known = step < self.lag && !self.actuals[step][node].is_nan();
            let Some(own) = self.base(node, step).filter(|_| !is_known) else {
                values.row_mut(node).fill(self.points[step][node]);
                continue;
            };
            let shift = if step < self.lag { self.points[step][node] - own.point } else { 0.0 };
            let scale = (1.0 + base.persistence.powi(2) * ahead as f64).sqrt().recip();
            for pair in 0..PAIRS {
                let score = scale * (current[(node, pair)] + base.persistence * earlier[(node, pair)]);
                values[(node, 2 * pair)] = own.quantiles.at(score) + shift;
                values[(node, 2 * pair + 1)] = own.quantiles.at(-score) + shift;
            }
        }
        if step < self.lag {
            self.floor_and_add_up(&mut values);
        } else {
            self.reconcile(&mut values, ahead, last)?;
        }
        Ok(values)
    }

    /// Calls `visit` with each step in turn and its sample: `count` paths of the first of `nodes`, then of the next.
    /// The nth path is the same at every call.
    pub fn draw(&self, nodes: &[usize], count: usize, mut visit: impl FnMut(usize, &mut [f64])) -> Result<()> {
        let rows = self.errors.directions.ncols();
        let mut blocks: Vec<Shocks> = (0..count.div_ceil(2 * PAIRS)).map(|block| Shocks::new(block, rows)).collect();
        let mut sample = vec![0.0; nodes.len() * count];
        let mut last = LastProjection::default();
        for step in 0..self.points.len() {
            for (shocks, first) in blocks.iter_mut().zip((0..).step_by(2 * PAIRS)) {
                self.control.check()?;
                let values = self.block(step, shocks, &mut last)?;
                for (node, paths) in nodes.iter().zip(sample.chunks_mut(count)) {
                    paths[first..].iter_mut().zip(&values.row(*node)).for_each(|(path, value)| *path = *value);
                }
                if step >= self.lag {
                    shocks.advance();
                }
            }
            visit(step, &mut sample);
        }
        Ok(())
    }
}
