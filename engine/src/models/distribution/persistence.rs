//! How forecast errors move together across the horizon, and across a panel's places.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::Marginal;
use crate::stats::{defined, transform::Power};

/// A model whose errors pass between places.
pub trait PanelErrors: Send + Sync {
    /// The number of steps that it draws.
    fn horizon(&self) -> usize;

    /// From independent standard normal shocks to errors of variance 1. Both have a row for each place and a column
    /// for each step.
    fn errors(&self, shocks: &DMatrix<f64>) -> DMatrix<f64>;
}

#[derive(Clone, Default)]
pub enum Persistence {
    /// No paths were asked for.
    #[default]
    NotAsked,
    /// Of the errors at each pair of steps. Only its correlations are used, so it may be on any scale.
    Covariance(DMatrix<f64>),
    /// Shared by every place of a panel. Its last steps are the distribution's.
    Panel(Arc<dyn PanelErrors>),
}

impl Persistence {
    pub(super) fn skip(self, count: usize) -> Self {
        match self {
            Self::Covariance(covariance) => Self::Covariance(covariance.remove_rows(0, count).remove_columns(0, count)),
            other => other,
        }
    }

    pub fn covariance(&self) -> Option<&DMatrix<f64>> {
        match self {
            Self::Covariance(covariance) => Some(covariance),
            Self::NotAsked | Self::Panel(_) => None,
        }
    }
}

/// The covariance of error[h] = Σ_{j ≤ h} ψ[j]·e[h - j], for shocks e of variance 1:
///
/// ```text
/// cov[h, k] = cov[h - 1, k - 1] + ψ[h]·ψ[k]
/// ```
pub fn moving_average(psi: &[f64]) -> DMatrix<f64> {
    let mut covariance = DMatrix::zeros(psi.len(), psi.len());
    for column in 0..psi.len() {
        for row in 0..psi.len() {
            let earlier = if row.min(column) > 0 { covariance[(row - 1, column - 1)] } else { 0.0 };
            covariance[(row, column)] = earlier + psi[row] * psi[column];
        }
    }
    covariance
}

/// The covariance of errors that add up and never fade, from their variances: cov[h, k] = the least variance from the
/// earlier of h and k on. Where the variances never fall, that is the earlier one's.
pub fn random_walk(variances: &[f64]) -> DMatrix<f64> {
    let mut lasting = variances.to_vec();
    for step in (1..lasting.len()).rev() {
        lasting[step - 1] = lasting[step - 1].min(lasting[step]);
    }
    let entry = |row: usize, column: usize| if row == column { variances[row] } else { lasting[row.min(column)] };
    DMatrix::from_fn(variances.len(), variances.len(), entry)
}

/// `covariance` with the errors of effects added, which have these `variances` on `scale` and last as those of a
/// forecast regressor do.
pub(super) fn with_effects(
    covariance: &DMatrix<f64>,
    steps: &[Marginal],
    scale: Power,
    variances: &[f64],
) -> DMatrix<f64> {
    let on_scale = |step: &Marginal| scale.apply(step.point + step.deviation) - scale.apply(step.point);
    let own = DVector::from_iterator(steps.len(), steps.iter().map(|step| defined(on_scale(step)).unwrap_or(0.0)));
    correlation(covariance).component_mul(&(&own * own.transpose())) + random_walk(variances)
}

/// A step without variance is independent of the others.
pub fn correlation(covariance: &DMatrix<f64>) -> DMatrix<f64> {
    let deviations = covariance.diagonal().map(f64::sqrt);
    covariance.map_with_location(|row, column, entry| match entry / (deviations[row] * deviations[column]) {
        _ if row == column => 1.0,
        ratio if ratio.is_finite() => ratio,
        _ => 0.0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_walk_is_a_moving_average_whose_shocks_never_fade() {
        assert_eq!(moving_average(&[1.0; 4]), random_walk(&[1.0, 2.0, 3.0, 4.0]));
        assert_eq!(moving_average(&[1.0, 0.5]).as_slice(), [1.0, 0.5, 0.5, 1.25]);
    }
}
