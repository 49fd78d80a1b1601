//! The AIC of a panel's VARMA(p, q) models, by the two regressions of Hannan and Rissanen (1982).
//!
//! A long VAR's residuals stand in for the shocks. Each series is then regressed on p lags of all series and q lags of
//! all those residuals, over one common sample of T periods:
//!
//! ```text
//! AIC(p, q) = ln|Σ| + 2·K²·(p + q)/T
//! ```

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{defined, moments};
use crate::numeric::{
    Control, Interrupted,
    regression::{Basis, dot, pick},
};

/// As the GSTAR study prints it.
const HIGHEST_ORDER: usize = 5;
/// The long VAR is shorter where this would spend more than a third of the sample.
const LONG_ORDER: usize = 10;
/// The grid's work grows with the periods, and this many settle an order.
const LAST_PERIODS: usize = 1_000;

/// One cell of the table by which a panel's order is chosen: the least AIC is the best.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct OrderCell {
    /// The autoregressive order.
    pub ar: usize,
    /// The moving-average order.
    pub ma: usize,
    /// Null with fewer than two observations for each coefficient of an equation.
    pub aic: Option<f64>,
}

/// Series regressed on a growing set of lags.
struct Regression<'a> {
    rows: &'a [usize],
    basis: Basis,
    residuals: Vec<Vec<f64>>,
}

impl<'a> Regression<'a> {
    fn new(series: &[Vec<f64>], rows: &'a [usize]) -> Self {
        Self { rows, basis: Basis::default(), residuals: series.iter().map(|values| pick(values, rows, 0)).collect() }
    }

    fn add_lag(&mut self, series: &[Vec<f64>], lag: usize, control: &Control) -> Result<(), Interrupted> {
        for values in series {
            control.check()?;
            if self.basis.push(pick(values, self.rows, lag)) {
                self.residuals.iter_mut().for_each(|residual| self.basis.remove_newest_from(residual));
            }
        }
        Ok(())
    }

    fn aic(&self, order: usize) -> Option<f64> {
        let size = self.residuals.len();
        let count = self.rows.len() as f64;
        let covariance = DMatrix::from_fn(size, size, |i, j| dot(&self.residuals[i], &self.residuals[j]) / count);
        defined(covariance.cholesky()?.ln_determinant() + 2.0 * (size * size * order) as f64 / count)
    }
}

/// The steps at which every series has a value, as it has at the `lags` steps before.
fn complete_rows(series: &[Vec<f64>], lags: usize) -> Vec<usize> {
    let length = series.first().map_or(0, Vec::len);
    let is_complete: Vec<bool> = (0..length).map(|t| series.iter().all(|values| !values[t].is_nan())).collect();
    (lags..length).filter(|t| !is_complete[t - lags..=*t].contains(&false)).collect()
}

/// The long VAR's residuals, missing where it has none; `None` if the sample allows no VAR.
fn shocks(series: &[Vec<f64>], control: &Control) -> Result<Option<Vec<Vec<f64>>>, Interrupted> {
    let mut samples = (1..=LONG_ORDER).rev().map(|order| (order, complete_rows(series, order)));
    let Some((order, rows)) = samples.find(|(order, rows)| rows.len() > 3 * order * series.len()) else {
        return Ok(None);
    };
    let mut regression = Regression::new(series, &rows);
    (1..=order).try_for_each(|lag| regression.add_lag(series, lag, control))?;
    let in_place = |residuals: Vec<f64>| {
        let mut shocks = vec![f64::NAN; series[0].len()];
        rows.iter().zip(residuals).for_each(|(row, residual)| shocks[*row] = residual);
        shocks
    };
    Ok(Some(regression.residuals.into_iter().map(in_place).collect()))
}

/// Orders 0 to 5 by 0 to 5. Constant series take no part.
pub fn order_grid(series: &[Vec<f64>], control: &Control) -> Result<Vec<OrderCell>, Interrupted> {
    let recent = series.iter().map(|values| &values[values.len().saturating_sub(LAST_PERIODS)..]);
    let centred = recent.filter(|values| !moments::is_constant(values)).map(|values| {
        let centre = moments::mean(values);
        moments::mapped(values, |value| value - centre)
    });
    let series: Vec<Vec<f64>> = centred.collect();
    let shocks = if series.is_empty() { None } else { shocks(&series, control)? };
    let rows = complete_rows(shocks.as_ref().unwrap_or(&series), HIGHEST_ORDER);
    let is_affordable = |order: usize| !series.is_empty() && rows.len() > (2 * order).max(1) * series.len();

    let mut cells = Vec::new();
    for ar in 0..=HIGHEST_ORDER {
        let mut regression = Regression::new(&series, &rows);
        (1..=ar).filter(|_| is_affordable(ar)).try_for_each(|lag| regression.add_lag(&series, lag, control))?;
        cells.push(OrderCell { ar, ma: 0, aic: is_affordable(ar).then(|| regression.aic(ar)).flatten() });
        for ma in 1..=HIGHEST_ORDER {
            let mut aic = None;
            if let Some(shocks) = shocks.as_ref().filter(|_| is_affordable(ar + ma)) {
                regression.add_lag(shocks, ma, control)?;
                aic = regression.aic(ar + ma);
            }
            cells.push(OrderCell { ar, ma, aic });
        }
    }
    Ok(cells)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{assert_near, noise};

    /// Two series of y[t] = φ·y[t - 1] + e[t] + θ·e[t - 1].
    fn grid(phi: f64, theta: f64) -> Vec<OrderCell> {
        let draw = |seed| {
            let shocks = noise(seed, 900);
            let mut values = vec![0.0];
            (1..900).for_each(|t| values.push(phi * values[t - 1] + shocks[t] + theta * shocks[t - 1]));
            values
        };
        order_grid(&[draw(1), draw(2)], &Control::default()).unwrap()
    }

    /// AIC may prefer a needless term by chance, so the true order need only be within a few terms' penalty of the least.
    #[test]
    fn the_true_order_explains_what_theory_says_and_no_other_explains_more() {
        for (phi, theta, ar, ma) in [(0.0, 0.0, 0, 0), (0.7, 0.0, 1, 0), (0.0, 0.6, 0, 1), (0.7, 0.6, 1, 1)] {
            let cells = grid(phi, theta);
            let aic = |ar, ma| cells.iter().find(|cell| (cell.ar, cell.ma) == (ar, ma)).unwrap().aic.unwrap();
            let least = cells.iter().filter_map(|cell| cell.aic).fold(f64::INFINITY, f64::min);
            assert_near(aic(ar, ma), least, 0.03);

            let variance = 1.0 + (phi + theta) * (phi + theta) / (1.0 - phi * phi);
            let explained = 2.0 * variance.ln();
            assert_near(aic(0, 0) - aic(ar, ma), explained, 0.25 * explained);
        }
    }

    #[test]
    fn cells_with_too_few_observations_are_null() {
        let series: Vec<_> = (0..4).map(|seed| noise(seed, 40)).collect();
        let cells = order_grid(&series, &Control::default()).unwrap();
        // A long VAR of 3 lags and 5 lags of its residuals leave 32 periods, which is more than 2·4·3.
        assert!(cells.len() == 36 && cells.iter().all(|cell| cell.aic.is_some() == (cell.ar + cell.ma <= 3)));
    }
}
