//! Tests for patterns left over time, in the values and in their size.

use super::{
    correlation::{lagged_correlation, unit_deviations},
    diagnostic::Diagnostic,
    distribution::chi_squared_tail,
    moments::{self, mapped},
};
use crate::numeric::regression::{Basis, dot, pick};

/// `arma_terms` estimated coefficients each cost a degree of freedom.
pub fn ljung_box(values: &[f64], season: usize, arma_terms: usize) -> Diagnostic {
    let count = moments::count(values);
    let lag = (2 * season).max(10).min(count / 5).max(arma_terms + 3);
    let size = count as f64;
    let deviations = unit_deviations(values);
    let present = mapped(values, |value| if value.is_nan() { 0.0 } else { 1.0 });
    let term = |lag: usize| {
        lagged_correlation(&deviations, &deviations, lag).powi(2) / dot(&present[lag..], &present).max(1.0)
    };
    let statistic = if count < lag + 3 { f64::NAN } else { size * (size + 2.0) * (1..=lag).map(term).sum::<f64>() };
    let explanations = [
        "No autocorrelation is left up to this lag: the values look like noise.",
        "The values are correlated with their own past, so there is a pattern that a model could still use.",
    ];
    let row =
        Diagnostic::from_p_value("ljung_box", statistic, chi_squared_tail(statistic, lag - arma_terms), explanations);
    Diagnostic { lag: Some(lag), df: Some(lag - arma_terms), ..row }
}

/// Engle's test: n·R² from regressing the squared deviations on their own lags. Gaps are closed up.
pub fn arch_lm(values: &[f64]) -> Diagnostic {
    let present: Vec<f64> = moments::observed(values).collect();
    let squares = mapped(&unit_deviations(&present), |deviation| deviation * deviation);
    let lag = (squares.len() / 5).clamp(1, 12);
    let mut statistic = f64::NAN;
    if squares.len() >= 8 && !moments::is_constant(&squares) {
        let rows: Vec<usize> = (lag..squares.len()).collect();
        let mut basis = Basis::default();
        let mut target = pick(&squares, &rows, 0);
        basis.push(vec![1.0; rows.len()]);
        basis.remove_from(&mut target);
        let total = dot(&target, &target);
        (1..=lag).for_each(|lag| _ = basis.push(pick(&squares, &rows, lag)));
        basis.remove_from(&mut target);
        statistic = rows.len() as f64 * (1.0 - dot(&target, &target) / total);
    }
    let explanations = [
        "Large and small movements do not cluster: one interval width suits all periods.",
        "Large movements come in clusters, so intervals are too narrow in rough times and too wide in calm ones.",
    ];
    let row = Diagnostic::from_p_value("arch_lm", statistic, chi_squared_tail(statistic, lag), explanations);
    Diagnostic { lag: Some(lag), df: Some(lag), ..row }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{
        diagnostic::Verdict,
        testing::{assert_near, irregular, noise, walk},
    };

    #[test]
    fn statistics_match_statsmodels() {
        assert_near(ljung_box(&irregular(), 1, 0).statistic.unwrap(), 14.052243388, 1e-8);
        assert_near(arch_lm(&irregular()).statistic.unwrap(), 13.446291669, 1e-8);
    }

    #[test]
    fn patterns_are_found_and_arma_terms_cost_degrees_of_freedom() {
        let row = ljung_box(&walk(1, 200), 12, 2);
        assert_eq!((row.verdict, row.lag, row.df), (Verdict::Fail, Some(24), Some(22)));
        let clustered: Vec<f64> =
            noise(2, 300).iter().enumerate().map(|(t, e)| e * if t / 50 % 2 == 0 { 1.0 } else { 5.0 }).collect();
        assert_eq!(arch_lm(&clustered).verdict, Verdict::Fail);
    }
}
