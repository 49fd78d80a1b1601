//! The forecast of one or many series: each period's distribution, and how errors move together over time and across
//! series.
//!
//! ```text
//! history ─ screen ─ model ─► own forecasts ─► joint forecast ─ reconcile ─ adjust ─► rows, totals, paths
//! ```
//!
//! A job saves each series' [`OwnForecast`], and a [`Baseline`] joins those again. Each later step takes a [`Joint`] and
//! gives one: it moves the points, and wraps the [`Uncertainty`] so that every path is moved in the same way.

mod baseline;
mod own;
mod rows;
mod sample;
mod size;
mod span;
mod step;
mod unlinked;

use std::sync::Arc;

pub use baseline::{Baseline, Outline, PastEffects, Refits};
use nalgebra::DMatrix;
pub use own::{Doubt, OwnForecast, Treatment};
pub use sample::{Watch, Window, order_statistic, sample_quantile};
pub use size::{Demand, Dependence, Size};
pub use span::{Span, Track};
pub use step::Step;
pub use unlinked::{Unlinked, packed_factor};

use crate::{
    Control,
    models::{Probability, Result},
    series::Period,
    structure::Structure,
};

/// Its tables have a row for each node of the structure, and a column for each step. Steps count from the first period
/// for which any series is late, so the period after the origin is step `lag`.
#[derive(Clone)]
pub struct Joint {
    /// The last period for which any series has a value.
    pub origin: Period,
    pub lag: usize,
    pub structure: Arc<Structure>,
    pub tracks: Arc<[Track]>,
    pub points: DMatrix<f64>,
    pub means: DMatrix<f64>,
    /// The standard deviations that each series' own model gave.
    pub deviations: DMatrix<f64>,
    /// The points before they were reconciled.
    pub base: Option<DMatrix<f64>>,
    /// The points before they were adjusted.
    pub baseline: Option<DMatrix<f64>>,
    pub dependence: Dependence,
    pub uncertainty: Arc<dyn Uncertainty>,
}

/// How the future may differ from the points.
pub trait Uncertainty: Send + Sync {
    /// Where a step's quantiles are known without drawing.
    fn quantile(&self, _node: usize, _step: usize, _probability: Probability) -> Option<f64> {
        None
    }

    /// Gives `visit` every step of every path, in blocks. A path's steps come in order, and the nth path is the same
    /// whatever the count.
    fn draw(&self, sampling: Sampling, control: &Control, visit: Visit) -> Result<()>;
}

pub type Visit<'a> = &'a mut dyn FnMut(Block) -> Result<()>;

#[derive(Clone, Copy)]
pub struct Sampling {
    pub paths: usize,
    pub steps: usize,
    /// Which random numbers. Rows and totals always take stream 0, so that they never change.
    pub stream: u64,
}

/// Some paths at one step. The last block may hold more paths than were asked for.
pub struct Block<'a> {
    pub step: usize,
    /// The number of the first path.
    pub first: usize,
    /// A row for each node and a column for each path.
    pub values: &'a mut DMatrix<f64>,
}

impl Joint {
    /// The forecasts of a fit's series, which end together and do not add up to anything.
    pub fn of_fit(origin: Period, structure: Arc<Structure>, tracks: Vec<Track>, own: Unlinked, reach: usize) -> Self {
        let table = |number: fn(&Step) -> f64| {
            DMatrix::from_fn(tracks.len(), reach, |node, step| number(&own.forecasts[node].steps[step]))
        };
        Self {
            origin,
            lag: 0,
            structure,
            points: table(|step| step.point),
            means: table(|step| step.mean),
            deviations: table(|step| step.deviation),
            base: None,
            baseline: None,
            dependence: if tracks.len() > 1 { Dependence::Panel } else { Dependence::OverTime },
            tracks: tracks.into(),
            uncertainty: Arc::new(own),
        }
    }

    pub fn count(&self) -> usize {
        self.tracks.len()
    }

    pub fn name(&self, node: usize) -> &str {
        &self.structure.nodes[node].name
    }

    /// How many periods after the origin it has.
    pub fn reach(&self) -> usize {
        self.points.ncols() - self.lag
    }

    /// How many periods after the origin a step lies. A late one lies at zero or less.
    pub fn ahead(&self, step: usize) -> i64 {
        step as i64 + 1 - self.lag as i64
    }

    pub fn step(&self, ahead: i64) -> Option<usize> {
        usize::try_from(ahead - 1 + self.lag as i64).ok().filter(|step| *step < self.points.ncols())
    }

    /// Of its first `reach` periods after the origin.
    pub fn size(&self, reach: usize) -> Size {
        Size { series: self.count(), reach, dependence: self.dependence }
    }

    /// A stream of random numbers that belongs to this forecast and this `seed` alone. It follows from what is
    /// forecast, so the same request gets the same paths, and any other fit independent ones. It is FNV-1a.
    pub fn stream(&self, seed: u64) -> u64 {
        let names = self.structure.nodes.iter().flat_map(|node| node.name.bytes().chain([0]));
        let points = self.baseline.as_ref().unwrap_or(&self.points);
        // In single precision, since processors differ in the last digits.
        let first = points.column(self.lag);
        let numbers = first.iter().flat_map(|point| (*point as f32).to_le_bytes());
        let bytes = names.chain(numbers).chain(self.origin.index().to_le_bytes()).chain(seed.to_le_bytes());
        bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
    }
}

/// One node's row of a table.
pub fn row_of(table: &DMatrix<f64>, node: usize) -> Vec<f64> {
    table.as_slice().iter().skip(node).step_by(table.nrows()).copied().collect()
}

/// A table's columns: each step's or each path's value for every node.
pub fn columns_mut(table: &mut DMatrix<f64>) -> impl Iterator<Item = &mut [f64]> {
    let nodes = table.nrows();
    table.as_mut_slice().chunks_mut(nodes)
}
