//! The base forecasts as one joint forecast, which does not add up yet. A path takes each at a normal score:
//!
//! ```text
//! e[h] = Z·ε[h],  ε ~ N(0, I)                              correlated across nodes as the residuals were
//! score[h] = (e[h] + α·Σ e[k] over k < h) / √(1 + α²·h)    lasting as in the node's own model
//! ```
//!
//! The scores use the correlation as it was seen. Shrunk, it would make members' errors cancel more than they do.

use std::sync::Arc;

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::errors::Errors;
use crate::{
    Control,
    joint::{Block, Dependence, Joint, OwnForecast, Sampling, Step, Track, Uncertainty, Visit},
    models::Result,
    series::Period,
    structure::Structure,
};

/// Paths are drawn in blocks of this many pairs. The second of a pair mirrors the first, which centres the sample.
const PAIRS: usize = 50;

/// Base forecasts, linked by their residuals.
pub struct Linked {
    bases: Vec<Arc<OwnForecast>>,
    errors: Arc<Errors>,
    lag: usize,
    /// A column for each step up to the origin. NaN is missing.
    actuals: DMatrix<f64>,
}

/// One block of paths' random numbers.
struct Shocks {
    random: Xoshiro256PlusPlus,
    current: DMatrix<f64>,
    earlier: DMatrix<f64>,
}

impl Shocks {
    fn new(seed: u64, rows: usize) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut shocks = Self { random, current: DMatrix::zeros(rows, PAIRS), earlier: DMatrix::zeros(rows, PAIRS) };
        shocks.advance();
        shocks
    }

    fn advance(&mut self) {
        self.earlier += &self.current;
        self.current.iter_mut().for_each(|shock| *shock = StandardNormal.sample(&mut self.random));
    }
}

impl Linked {
    /// In front of the `reach` periods after `origin` come those for which some node has no actual yet.
    pub fn joint(
        origin: Period,
        structure: Arc<Structure>,
        tracks: Vec<Track>,
        bases: Vec<Arc<OwnForecast>>,
        errors: Arc<Errors>,
        reach: usize,
    ) -> Joint {
        let nodes = bases.len();
        let lag = bases.iter().map(|base| base.late).max().unwrap_or(0);
        let actual = |node: usize, step: usize| tracks[node].stored(origin + (step as i64 + 1 - lag as i64));
        let dependence = Dependence::Residuals(errors.directions.ncols());
        let linked = Self { bases, errors, lag, actuals: DMatrix::from_fn(nodes, lag, actual) };
        let table = |number: fn(&Step) -> f64| {
            let cell = |node: usize, step: usize| linked.forecast(node, step).map_or_else(|known| known, number);
            DMatrix::from_fn(nodes, lag + reach, cell)
        };
        let of_base = |number: fn(&Step) -> f64| {
            DMatrix::from_fn(nodes, lag + reach, |node, step| linked.base(node, step).map_or(0.0, number))
        };
        Joint {
            origin,
            lag,
            structure,
            tracks: tracks.into(),
            points: table(|step| step.point),
            means: table(|step| step.mean),
            deviations: of_base(|step| step.deviation),
            base: Some(of_base(|step| step.point)),
            baseline: None,
            dependence,
            uncertainty: Arc::new(linked),
        }
    }

    /// A node's base forecast for a step, unless it had its own value then.
    fn base(&self, node: usize, step: usize) -> Option<&Step> {
        let base = &self.bases[node];
        base.steps.get((step + base.late).checked_sub(self.lag)?)
    }

    /// The base forecast, or the number that stands in its place: an actual, or zero for a gap.
    fn forecast(&self, node: usize, step: usize) -> std::result::Result<&Step, f64> {
        match self.actuals.get((node, step)).filter(|actual| !actual.is_nan()) {
            Some(actual) => Err(*actual),
            None => self.base(node, step).ok_or(0.0),
        }
    }

    /// Fills a block of paths at one step. A late step has the scores of the first after the origin.
    fn fill(&self, values: &mut DMatrix<f64>, step: usize, shocks: &Shocks) {
        let nodes = self.bases.len();
        let ahead = step.saturating_sub(self.lag) as f64;
        let current = &self.errors.directions * &shocks.current;
        let earlier = &self.errors.directions * &shocks.earlier;
        let values = values.as_mut_slice();
        for (node, base) in self.bases.iter().enumerate() {
            let forecast = self.forecast(node, step);
            let scale = (1.0 + base.persistence.powi(2) * ahead).sqrt().recip();
            for pair in 0..PAIRS {
                let cell = pair * nodes + node;
                let score = scale * (current.as_slice()[cell] + base.persistence * earlier.as_slice()[cell]);
                let at = |score: f64| forecast.map_or_else(|known| known, |own| own.at(score));
                values[2 * pair * nodes + node] = at(score);
                values[(2 * pair + 1) * nodes + node] = at(-score);
            }
        }
    }
}

impl Uncertainty for Linked {
    /// All paths pass one step before any comes to the next.
    fn draw(&self, Sampling { paths, steps, stream }: Sampling, control: &Control, visit: Visit) -> Result<()> {
        let shocks = |block: usize| Shocks::new(stream.wrapping_add(block as u64), self.errors.directions.ncols());
        let mut blocks: Vec<Shocks> = (0..paths.div_ceil(2 * PAIRS)).map(shocks).collect();
        let mut values = DMatrix::zeros(self.bases.len(), 2 * PAIRS);
        for step in 0..steps {
            for (shocks, first) in blocks.iter_mut().zip((0..).step_by(2 * PAIRS)) {
                control.check()?;
                self.fill(&mut values, step, shocks);
                visit(Block { step, first, values: &mut values })?;
                if step >= self.lag {
                    shocks.advance();
                }
            }
        }
        Ok(())
    }
}
