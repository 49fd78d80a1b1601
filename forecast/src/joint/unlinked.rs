//! The paths of a fit, by a Gaussian copula: correlated normal scores, each passed through its step's quantiles.
//!
//! ```text
//! u = L·e,  L·L' = the errors' correlation,  e ~ N(0, I)        path[h] = quantile[h](Φ(u[h]))
//! ```
//!
//! So the paths' margins are the intervals' own, and for a linear model with normal errors the paths are exact.

use std::sync::Arc;

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Block, OwnForecast, Sampling, Uncertainty, Visit};
use crate::{
    Control, Error,
    models::{
        Probability, Result,
        distribution::{PanelErrors, correlation},
    },
};

/// Added to the correlation's diagonal, so that errors which move exactly together still have a Cholesky factor.
const JITTER: f64 = 1e-9;
/// Paths are drawn in blocks of this many pairs. The second of a pair mirrors the first, which centres the sample.
const PAIRS: usize = 32;

/// Series that no sum links: one alone, or the places of a panel.
pub struct Unlinked {
    pub forecasts: Vec<OwnForecast>,
    /// A panel's errors pass between its places. One series has the factor in its forecast.
    pub panel: Option<Arc<dyn PanelErrors>>,
}

/// L for the correlation that goes with `covariance`, as the rows of its lower triangle.
pub fn packed_factor(covariance: &DMatrix<f64>) -> Result<Vec<f32>> {
    let size = covariance.nrows();
    let Some(factor) = (correlation(covariance) + DMatrix::identity(size, size) * JITTER).cholesky() else {
        let advice = "shorten the horizon, or try another model";
        return Err(Error::failed(format!("the forecast's errors have no joint distribution; {advice}")));
    };
    let places = (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)));
    Ok(places.map(|place| factor.l_dirty()[place] as f32).collect())
}

/// The first rows of L are the factor of the first steps.
fn unpacked_factor(packed: &[f32], steps: usize) -> DMatrix<f64> {
    let entry =
        |row: usize, column: usize| if column <= row { packed[row * (row + 1) / 2 + column].into() } else { 0.0 };
    DMatrix::from_fn(steps, steps, entry)
}

fn shocks(rows: usize, columns: usize, random: &mut Xoshiro256PlusPlus) -> DMatrix<f64> {
    DMatrix::from_iterator(rows, columns, StandardNormal.sample_iter(random).take(rows * columns))
}

impl Unlinked {
    /// A column for each pair of paths, holding one place's steps after another's.
    fn panel_scores(&self, panel: &dyn PanelErrors, steps: usize, random: &mut Xoshiro256PlusPlus) -> DMatrix<f64> {
        let places = self.forecasts.len();
        // The panel's last steps are the forecasts'.
        let first = panel.horizon() - self.forecasts[0].steps.len();
        let mut scores = DMatrix::zeros(places * steps, PAIRS);
        for mut path in scores.column_iter_mut() {
            let errors = panel.errors(&shocks(places, panel.horizon(), random));
            path.copy_from_slice(errors.columns(first, steps).transpose().as_slice());
        }
        scores
    }
}

impl Uncertainty for Unlinked {
    fn quantile(&self, node: usize, step: usize, probability: Probability) -> Option<f64> {
        Some(self.forecasts[node].steps[step].quantile(probability))
    }

    fn draw(&self, Sampling { paths, steps, stream }: Sampling, control: &Control, visit: Visit) -> Result<()> {
        let nodes = self.forecasts.len();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(stream.wrapping_add(1));
        let factor = unpacked_factor(&self.forecasts[0].factor, if self.panel.is_some() { 0 } else { steps });
        let mut values = DMatrix::zeros(nodes, 2 * PAIRS);
        for first in (0..paths).step_by(2 * PAIRS) {
            control.check()?;
            let scores = match &self.panel {
                Some(panel) => self.panel_scores(&**panel, steps, &mut random),
                None => &factor * shocks(steps, PAIRS, &mut random),
            };
            for step in 0..steps {
                let pairs = values.as_mut_slice().chunks_mut(2 * nodes).zip(scores.as_slice().chunks(nodes * steps));
                for (pair, scores) in pairs {
                    for (node, forecast) in self.forecasts.iter().enumerate() {
                        let score = scores[node * steps + step];
                        pair[node] = forecast.steps[step].at(score);
                        pair[nodes + node] = forecast.steps[step].at(-score);
                    }
                }
                visit(Block { step, first, values: &mut values })?;
            }
        }
        Ok(())
    }
}
