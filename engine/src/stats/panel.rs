//! Identification for several series at once: partial autocorrelation matrices and the order by AIC.

use nalgebra::DMatrix;

use super::{
    correlation::lagged_correlation,
    diagnostic::{Diagnostic, Verdict},
    moments::{self, mapped},
};
use crate::numeric::{
    Control, Interrupted,
    regression::{Basis, dot, pick},
};

/// Entry (i, j) is corr(z[i, t], z[j, t - lag]), from each series' unit deviations.
pub fn cross_correlations(deviations: &[Vec<f64>], lag: usize) -> DMatrix<f64> {
    DMatrix::from_fn(deviations.len(), deviations.len(), |i, j| lagged_correlation(&deviations[i], &deviations[j], lag))
}

/// The last coefficient matrix of each order's Yule-Walker VAR, by Whittle's recursion, from the correlation
/// matrices at lags 0.. It stops early at the order that the data can no longer determine.
pub fn partial_matrices(correlations: &[DMatrix<f64>], control: &Control) -> Result<Vec<DMatrix<f64>>, Interrupted> {
    let mut forward = Vec::<DMatrix<f64>>::new();
    let mut backward = Vec::<DMatrix<f64>>::new();
    let mut partials = Vec::new();
    let mut forward_cov = correlations[0].clone();
    let mut backward_cov = correlations[0].clone();
    let invert = |cov: &DMatrix<f64>| {
        cov.clone().cholesky().filter(|root| root.l_dirty().diagonal().min() > 1e-6).map(|root| root.inverse())
    };
    for order in 1..correlations.len() {
        control.check()?;
        let Some((forward_inverse, backward_inverse)) = invert(&forward_cov).zip(invert(&backward_cov)) else { break };
        let lower = forward.iter().zip(correlations[1..order].iter().rev());
        let unexplained = lower.fold(correlations[order].clone(), |rest, (phi, r)| rest - phi * r);
        let ahead = &unexplained * backward_inverse;
        let behind = unexplained.transpose() * forward_inverse;
        forward_cov -= &ahead * unexplained.transpose();
        backward_cov -= &behind * unexplained;
        for (own, mirror) in forward.iter_mut().zip(backward.iter_mut().rev()) {
            (*own, *mirror) = (&*own - &ahead * &*mirror, &*mirror - &behind * &*own);
        }
        forward.push(ahead.clone());
        backward.push(behind);
        partials.push(ahead);
    }
    Ok(partials)
}

/// AIC(p) = ln|Σ| + 2K²p/T of a least-squares VAR, for p = 0.. on one common sample.
///
/// Orders stop where the VAR would spend more than a third of the sample. When that leaves not even order 1, each
/// series is regressed on its own lags alone, and the criteria are summed. Constant series take no part.
pub fn order_criteria(series: &[Vec<f64>], most: usize, control: &Control) -> Result<Vec<f64>, Interrupted> {
    let varying = series.iter().filter(|values| !moments::is_constant(values));
    let centred: Vec<Vec<f64>> = varying
        .map(|values| {
            let centre = moments::mean(values);
            mapped(values, |value| value - centre)
        })
        .collect();
    let joint = joint_criteria(&centred, most, control)?;
    if joint.len() > 1 || centred.len() < 2 {
        return Ok(joint);
    }
    let alone = centred.chunks(1).map(|one| joint_criteria(one, most, control)).collect::<Result<Vec<_>, _>>()?;
    Ok(alone.into_iter().reduce(|sum, criteria| moments::paired(&sum, &criteria, |a, b| a + b)).unwrap_or_default())
}

fn joint_criteria(series: &[Vec<f64>], most: usize, control: &Control) -> Result<Vec<f64>, Interrupted> {
    let size = series.len();
    let length = series.first().map_or(0, Vec::len);
    let complete: Vec<bool> = (0..length).map(|t| series.iter().all(|values| !values[t].is_nan())).collect();
    let sample =
        |order: usize| (order..length).filter(|&t| complete[t - order..=t].iter().all(|ok| *ok)).collect::<Vec<_>>();
    let Some((most, rows)) = (0..=most)
        .rev()
        .map(|order| (order, sample(order)))
        .find(|(order, rows)| rows.len() > (3 * order).max(1) * size)
    else {
        return Ok(Vec::new());
    };
    let mut residuals: Vec<Vec<f64>> = series.iter().map(|values| pick(values, &rows, 0)).collect();
    let mut basis = Basis::default();
    let mut criteria = Vec::new();
    let count = rows.len() as f64;
    for order in 0..=most {
        for values in series.iter().filter(|_| order > 0) {
            control.check()?;
            if basis.push(pick(values, &rows, order)) {
                residuals.iter_mut().for_each(|residual| basis.remove_newest_from(residual));
            }
        }
        let cov = DMatrix::from_fn(size, size, |i, j| dot(&residuals[i], &residuals[j]) / count);
        let Some(root) = cov.cholesky() else { break };
        criteria.push(root.ln_determinant() + 2.0 * (size * size * order) as f64 / count);
    }
    Ok(criteria)
}

/// The index of the least criterion, from `first` on.
pub fn least_order(criteria: &[f64], first: usize) -> Option<usize> {
    (first..criteria.len()).min_by(|a, b| criteria[*a].total_cmp(&criteria[*b]))
}

/// Residuals count as white noise when their own AIC is least at order 0. The statistic is that order.
pub fn white_noise_aic(residuals: &[Vec<f64>], control: &Control) -> Result<Diagnostic, Interrupted> {
    let criteria = order_criteria(residuals, 6, control)?;
    let order = least_order(&criteria, 0).filter(|_| criteria.len() > 1);
    let (verdict, explanation) = match order {
        Some(0) => (Verdict::Pass, "No past residual, at any location, helps to predict the next ones."),
        _ => (Verdict::Fail, "Past residuals help to predict the next ones; try more lags, or differencing."),
    };
    Ok(Diagnostic::new("white_noise_aic", order.map_or(f64::NAN, |order| order as f64), f64::NAN, verdict, explanation))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{
        correlation::unit_deviations,
        testing::{assert_near, noise},
    };

    /// The first series follows the second two steps later.
    fn follower() -> Vec<Vec<f64>> {
        let (leader, own) = (noise(1, 2002), noise(2, 2000));
        vec![moments::paired(&leader, &own, |lead, own| 0.6 * lead + 0.8 * own), leader[2..].to_vec()]
    }

    #[test]
    fn the_partial_matrix_and_the_aic_find_the_lag() {
        let (series, control) = (follower(), Control::default());
        let deviations: Vec<_> = series.iter().map(|values| unit_deviations(values)).collect();
        let correlations: Vec<_> = (0..=3).map(|lag| cross_correlations(&deviations, lag)).collect();
        let partials = partial_matrices(&correlations, &control).unwrap();
        assert_near(partials[1][(0, 1)], 0.6, 0.05);
        assert!(partials[0].amax() < 0.07 && partials[2].amax() < 0.07);
        assert_eq!(least_order(&order_criteria(&series, 6, &control).unwrap(), 0), Some(2));
    }

    #[test]
    fn white_noise_passes_even_with_more_series_than_periods() {
        let control = Control::default();
        let wide: Vec<_> = (0..100).map(|seed| noise(seed, 60)).collect();
        assert_eq!(white_noise_aic(&wide, &control).unwrap().verdict, Verdict::Pass);
        assert_eq!(white_noise_aic(&follower(), &control).unwrap().verdict, Verdict::Fail);
    }
}
