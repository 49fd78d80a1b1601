//! Joint sample paths, by a Gaussian copula: correlated normal scores, each passed through its step's quantiles.
//!
//! ```text
//! u = L·e,  L·L' = the errors' correlation,  e ~ N(0, I)        path[h] = quantile[h](Φ(u[h]))
//! ```
//!
//! So the paths' margins are the intervals' own, and for a linear model with normal errors the paths are exact.

use std::sync::{Arc, LazyLock};

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_distr::{Distribution as _, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::{Distribution, Marginal, PanelErrors, Persistence, Probability, correlation};
use crate::{
    models::{Error, Result},
    numeric::Control,
};

/// Quantiles are tabulated at normal scores this far apart, and read between them along straight lines.
const SCORE_STEP: f64 = 0.25;
/// The table reaches this many steps either side of the median. A score beyond it, 1 in 16,000, takes the last value.
const SCORE_STEPS: usize = 16;
/// Added to the correlation's diagonal, so that errors which move exactly together still have a Cholesky factor.
const JITTER: f64 = 1e-9;
/// Paths are drawn this many at a time. Every second one mirrors the one before, which centres the sample.
const BLOCK: usize = 16;

static SCORES: LazyLock<[Probability; 2 * SCORE_STEPS + 1]> = LazyLock::new(|| {
    std::array::from_fn(|index| Probability::of_score((index as f64 - SCORE_STEPS as f64) * SCORE_STEP))
});

/// A marginal that is quick to read many times. Hierarchies store these, so their scores never change.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct QuantileTable([f64; 2 * SCORE_STEPS + 1]);

impl TryFrom<Vec<f64>> for QuantileTable {
    type Error = std::array::TryFromSliceError;

    fn try_from(quantiles: Vec<f64>) -> std::result::Result<Self, Self::Error> {
        quantiles[..].try_into().map(Self)
    }
}

impl From<QuantileTable> for Vec<f64> {
    fn from(table: QuantileTable) -> Self {
        table.0.into()
    }
}

impl QuantileTable {
    pub fn new(marginal: &Marginal) -> Self {
        Self(SCORES.map(|probability| marginal.quantile(probability)))
    }

    pub fn at(&self, score: f64) -> f64 {
        let place = (score / SCORE_STEP + SCORE_STEPS as f64).clamp(0.0, (2 * SCORE_STEPS) as f64);
        let left = (place as usize).min(2 * SCORE_STEPS - 1);
        self.0[left] + (place - left as f64) * (self.0[left + 1] - self.0[left])
    }
}

enum Errors {
    /// L, for one series.
    Factor(DMatrix<f64>),
    Panel(Arc<dyn PanelErrors>),
}

/// Draws the paths of one series, or of all the places of a panel. The nth path is the same at every call.
pub struct Sampler {
    /// For each series, each step's.
    tables: Vec<Vec<QuantileTable>>,
    errors: Errors,
}

/// L, the lower Cholesky factor of the correlation that goes with `covariance`.
pub fn correlation_factor(covariance: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let size = covariance.nrows();
    let factor = (correlation(covariance) + DMatrix::identity(size, size) * JITTER).cholesky();
    factor.map(|factor| factor.unpack()).ok_or_else(|| {
        Error::failed("the forecast's errors have no joint distribution; shorten the horizon, or try another model")
    })
}

impl Sampler {
    /// The distributions come from one run, which was asked for paths.
    pub fn new(distributions: &[Distribution]) -> Result<Self> {
        let errors = match distributions.first().map(|first| &first.persistence) {
            Some(Persistence::Covariance(covariance)) => Errors::Factor(correlation_factor(covariance)?),
            Some(Persistence::Panel(panel)) => Errors::Panel(panel.clone()),
            Some(Persistence::NotAsked) | None => return Err(Error::failed("the forecast was made without paths")),
        };
        let tabulated = |distribution: &Distribution| distribution.steps.iter().map(QuantileTable::new).collect();
        Ok(Self { tables: distributions.iter().map(tabulated).collect(), errors })
    }

    /// Normal scores: a column for each path, holding one series' steps after another's.
    fn scores(&self, paths: usize, random: &mut Xoshiro256PlusPlus) -> DMatrix<f64> {
        let horizon = self.tables[0].len();
        let mut shocks = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| StandardNormal.sample(random));
        match &self.errors {
            Errors::Factor(factor) => factor * shocks(horizon, paths),
            Errors::Panel(panel) => {
                let mut scores = DMatrix::zeros(self.tables.len() * horizon, paths);
                for mut path in scores.column_iter_mut() {
                    let errors = panel.errors(&shocks(self.tables.len(), panel.horizon()));
                    path.copy_from_slice(errors.columns(panel.horizon() - horizon, horizon).transpose().as_slice());
                }
                scores
            }
        }
    }

    /// Calls `visit` with each of `count` paths, which holds one series' steps after another's.
    pub fn draw(&self, count: usize, control: &Control, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut path = Vec::new();
        for first in (0..count).step_by(BLOCK) {
            control.check()?;
            let scores = self.scores(BLOCK / 2, &mut random);
            for index in 0..BLOCK.min(count - first) {
                let sign = if index % 2 == 0 { 1.0 } else { -1.0 };
                let scores = scores.column(index / 2);
                path.clear();
                path.extend(self.tables.iter().flatten().zip(&scores).map(|(table, score)| table.at(sign * score)));
                visit(&path);
            }
        }
        Ok(())
    }
}
