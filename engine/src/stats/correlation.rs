//! Autocorrelation, and correlation between two series.

use super::{
    defined,
    diagnostic::Diagnostic,
    distribution::student_two_sided,
    moments::{self, is_constant, mapped},
};
use crate::numeric::{polynomial::raise_order, regression::dot};

/// Deviations from the mean, scaled to unit length, with zero for a missing value. All NaN for a constant series.
pub fn unit_deviations(values: &[f64]) -> Vec<f64> {
    let centre = moments::mean(values);
    let deviations = mapped(values, |value| if value.is_nan() { 0.0 } else { value - centre });
    let length = if is_constant(values) { f64::NAN } else { dot(&deviations, &deviations).sqrt() };
    mapped(&deviations, |deviation| deviation / length)
}

/// corr(first[t], second[t - lag]) of two sets of unit deviations: full-sample means and denominators.
pub fn lagged_correlation(first: &[f64], second: &[f64], lag: usize) -> f64 {
    first.get(lag..).map_or(f64::NAN, |later| dot(later, second))
}

/// The sample ACF at lags 0..=max_lag, with the full-sample denominator.
///
/// Gaps would drag it towards zero, so with gaps each lag is the correlation over the pairs that exist, tapered as
/// the usual estimate is; unless the result could be no process's ACF.
pub fn autocorrelations(values: &[f64], max_lag: usize) -> Vec<f64> {
    let deviations = unit_deviations(values);
    let plain: Vec<f64> = (0..=max_lag).map(|lag| lagged_correlation(&deviations, &deviations, lag)).collect();
    if moments::count(values) == values.len() || max_lag >= values.len() {
        return plain;
    }
    let present = mapped(values, |value| if value.is_nan() { 0.0 } else { 1.0 });
    let squares = mapped(&deviations, |deviation| deviation * deviation);
    let paired = plain.iter().enumerate().map(|(lag, sum)| {
        let scale = (dot(&squares[lag..], &present) * dot(&present[lag..], &squares)).sqrt();
        sum / scale * (1.0 - lag as f64 / values.len() as f64)
    });
    let paired: Vec<f64> = paired.collect();
    if partial_autocorrelations(&paired).iter().all(|partial| partial.abs() < 1.0) { paired } else { plain }
}

/// Durbin-Levinson: the PACF at lags 1.. from the ACF at lags 0..
pub fn partial_autocorrelations(acf: &[f64]) -> Vec<f64> {
    let mut coefficients = Vec::new();
    let mut partials = Vec::new();
    let mut unexplained = 1.0;
    for lag in 1..acf.len() {
        let explained: f64 = coefficients.iter().zip(acf[1..lag].iter().rev()).map(|(phi, r)| phi * r).sum();
        let partial = (acf[lag] - explained) / unexplained;
        unexplained *= 1.0 - partial * partial;
        partials.push(partial);
        coefficients.push(partial);
        raise_order(&mut coefficients);
    }
    partials
}

/// A correlation coefficient and its t test.
pub struct Correlation {
    pub r: f64,
    pub t: f64,
    pub p_value: f64,
}

impl Correlation {
    fn tested(r: f64, pairs: usize) -> Self {
        let degrees = pairs as f64 - 2.0;
        let t = r * degrees.sqrt() / (1.0 - r * r).sqrt();
        Self { r, t, p_value: student_two_sided(t, degrees) }
    }

    pub fn pearson(first: &[f64], second: &[f64]) -> Self {
        let (first, second) = complete_pairs(first, second);
        let r = if first.len() < 3 { f64::NAN } else { dot(&unit_deviations(&first), &unit_deviations(&second)) };
        Self::tested(r.clamp(-1.0, 1.0), first.len())
    }

    pub fn spearman(first: &[f64], second: &[f64]) -> Self {
        let (first, second) = complete_pairs(first, second);
        Self::pearson(&moments::ranks(&first), &moments::ranks(&second))
    }

    /// Guilford's words for the strength.
    fn strength(&self) -> &'static str {
        match self.r.abs() {
            ..0.2 => "very weak",
            ..0.4 => "weak",
            ..0.7 => "moderate",
            ..0.9 => "strong",
            _ => "very strong",
        }
    }
}

fn complete_pairs(first: &[f64], second: &[f64]) -> (Vec<f64>, Vec<f64>) {
    first.iter().copied().zip(second.iter().copied()).filter(|(a, b)| !a.is_nan() && !b.is_nan()).unzip()
}

/// Whether a state-space model's measurement and transition disturbances move together.
pub fn disturbance_correlation(measurement: &[f64], transition: &[f64]) -> Diagnostic {
    let correlation = Correlation::pearson(measurement, transition);
    let explain = |finding: &str| {
        format!(
            "The correlation with the measurement disturbance is {} and {finding}. Both are estimated from the same \
             forecast errors, so some correlation is expected even when the model is right.",
            correlation.strength()
        )
    };
    let explanations = [explain("could be chance"), explain("more than chance would give")];
    let row =
        Diagnostic::from_p_value("pearson", correlation.r, correlation.p_value, [&explanations[0], &explanations[1]]);
    Diagnostic { t_statistic: defined(correlation.t), ..row }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{assert_near, walk};

    #[test]
    fn the_coal_study_correlation_gives_its_printed_t_and_p() {
        let correlation = Correlation::tested(-0.040, 72);
        assert_near(correlation.t, -0.33493, 1e-5);
        assert_near(correlation.p_value, 0.739, 5e-4);
        assert_eq!(correlation.strength(), "very weak");
    }

    #[test]
    fn an_ar1_has_one_partial_autocorrelation() {
        let partials = partial_autocorrelations(&[1.0, 0.8, 0.64, 0.512]);
        assert!((partials[0] - 0.8).abs() < 1e-12 && partials[1].abs() < 1e-12 && partials[2].abs() < 1e-12);
    }

    #[test]
    fn holidays_do_not_weaken_the_autocorrelation() {
        let mut values = walk(1, 1000);
        let whole = autocorrelations(&values, 2)[1];
        values.iter_mut().skip(7).step_by(13).for_each(|value| *value = f64::NAN);
        assert_near(autocorrelations(&values, 2)[1], whole, 0.005);
    }

    #[test]
    fn spearman_gives_ties_their_mean_rank() {
        assert_near(Correlation::spearman(&[1.0, 2.0, 2.0, 9.0], &[1.0, 3.0, 2.0, 4.0]).r, 0.9_f64.sqrt(), 1e-12);
    }
}
