//! The Durbin-Watson test, with its 5% bounds computed for any sample size and number of regressors.

use std::{collections::BTreeMap, f64::consts::PI, sync::Mutex};

use nalgebra::Complex;

use super::{
    defined,
    diagnostic::{Diagnostic, SIGNIFICANCE, Verdict},
    distribution::{normal_quantile, normal_two_sided},
    moments::{self, average},
};

/// Up to this many degrees of freedom the bounds are integrated; beyond it four moments give four decimals.
const EXACT_UP_TO: usize = 60;

/// d_L and d_U for `count` residuals and `regressors` regressors besides the intercept.
pub fn bounds(count: usize, regressors: usize) -> (f64, f64) {
    static EXACT: Mutex<BTreeMap<(usize, usize), (f64, f64)>> = Mutex::new(BTreeMap::new());
    let free = count.saturating_sub(regressors + 1);
    if free < 4 {
        return (f64::NAN, f64::NAN);
    }
    // d is bounded by Σλz²/Σz² over the smallest and the largest eigenvalues of the difference operator.
    let both = |quantile: fn(&[f64]) -> f64| {
        let eigenvalues: Vec<f64> = (1..count).map(|j| 2.0 - 2.0 * (PI * j as f64 / count as f64).cos()).collect();
        (quantile(&eigenvalues[..free]), quantile(&eigenvalues[regressors..]))
    };
    if free > EXACT_UP_TO {
        return both(moment_quantile);
    }
    let mut known = EXACT.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    *known.entry((count, regressors)).or_insert_with(|| both(exact_quantile))
}

/// Cornish-Fisher on the ratio's exact moments, which follow from its independence of its denominator.
fn moment_quantile(eigenvalues: &[f64]) -> f64 {
    let size = eigenvalues.len() as f64;
    let centre = moments::mean(eigenvalues);
    let sum = |power: i32| eigenvalues.iter().map(|value| (value - centre).powi(power)).sum::<f64>();
    let second = 2.0 * sum(2) / (size * (size + 2.0));
    let third = 8.0 * sum(3) / (size * (size + 2.0) * (size + 4.0));
    let fourth = (48.0 * sum(4) + 12.0 * sum(2).powi(2)) / (size * (size + 2.0) * (size + 4.0) * (size + 6.0));
    let skew = third / second.powf(1.5);
    let excess = fourth / (second * second) - 3.0;
    let z = normal_quantile(SIGNIFICANCE);
    let cube = z.powi(3);
    let shift =
        (z * z - 1.0) * skew / 6.0 + (cube - 3.0 * z) * excess / 24.0 - (2.0 * cube - 5.0 * z) * skew * skew / 36.0;
    centre + second.sqrt() * (z + shift)
}

/// Imhof's integral for P(Σ(λ - d)z² < 0), solved for d by the secant method.
fn exact_quantile(eigenvalues: &[f64]) -> f64 {
    let excess = |d: f64| {
        let integrand = |log_u: f64| {
            let u = log_u.exp();
            let mut product = Complex::new(1.0, 0.0);
            // Two factors turn by less than π, so taking roots pair by pair keeps the angle continuous.
            for pair in eigenvalues.chunks(2) {
                let factor: Complex<f64> = pair.iter().map(|value| Complex::new(1.0, (value - d) * u)).product();
                product /= nalgebra::ComplexField::sqrt(factor);
            }
            -product.im
        };
        let integral: f64 = (-50..45).map(|node| 0.3 * integrand(0.3 * f64::from(node))).sum();
        0.5 - integral / PI - SIGNIFICANCE
    };
    let first = moment_quantile(eigenvalues);
    let mut previous = (first + 0.002, excess(first + 0.002));
    let mut current = (first, excess(first));
    for _ in 0..10 {
        if current.1.abs() < 1e-7 {
            break;
        }
        let next = current.0 - current.1 * (current.0 - previous.0) / (current.1 - previous.1);
        (previous, current) = (current, (next, excess(next)));
    }
    current.0
}

fn judge(statistic: f64, (lower, upper): (f64, f64)) -> (Verdict, &'static str) {
    let distance = statistic.min(4.0 - statistic);
    if distance < lower && statistic < 2.0 {
        (Verdict::Fail, "Errors tend to repeat the sign of the one before, so the model misses short-run movement.")
    } else if distance < lower {
        (Verdict::Fail, "Errors tend to flip sign from one period to the next, so the model over-reacts.")
    } else if distance > upper {
        (Verdict::Pass, "One period's error says nothing about the next.")
    } else {
        (Verdict::Inconclusive, "The statistic is between the bounds, where this test cannot decide; see ljung_box.")
    }
}

/// The verdict comes from the bounds; like them, the p-value (a normal approximation) is one-sided. Each side is tested
/// at 5%, so together they are a 10% test.
pub fn durbin_watson(residuals: &[f64], regressors: usize) -> Diagnostic {
    let count = moments::count(residuals);
    let size = count as f64;
    // Only neighbouring periods are differenced; with no gap this is Σ(Δe)²/Σe².
    let changes = average(residuals.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)));
    let statistic = changes * (size - 1.0) / (moments::mean_square(residuals) * size);
    let p_value = 0.5 * normal_two_sided((statistic - 2.0) / (4.0 * (size - 2.0) / (size * size - 1.0)).sqrt());
    let bounds = bounds(count, regressors.max(1));
    let (verdict, explanation) = match bounds.0.is_nan() {
        true => (Verdict::Inconclusive, "There are too few values to judge this statistic."),
        false => judge(statistic, bounds),
    };
    let mut row = Diagnostic::new("durbin_watson", statistic, p_value, verdict, explanation);
    if verdict == Verdict::Fail {
        row.explanation += " Each side is tested at 5%, so this is a 10% test.";
    }
    Diagnostic { lower_bound: defined(bounds.0), upper_bound: defined(bounds.1), ..row }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_near;

    #[test]
    fn the_studies_bounds_and_verdicts() {
        let found = bounds(72, 1);
        assert_near(found.0, 1.5895, 1e-4);
        assert_near(found.1, 1.6457, 1e-4);
        let verdicts = [2.3638, 1.9230, 1.4295, 2.6].map(|statistic| judge(statistic, found).0);
        assert_eq!(verdicts, [Verdict::Inconclusive, Verdict::Pass, Verdict::Fail, Verdict::Fail]);
    }

    #[test]
    fn small_samples_match_the_savin_white_table() {
        for (count, regressors, lower, upper) in [
            (6, 1, 0.610, 1.400),
            (15, 1, 1.077, 1.361),
            (20, 4, 0.894, 1.828),
            (50, 2, 1.462, 1.628),
            (200, 1, 1.758, 1.779),
        ] {
            let found = bounds(count, regressors);
            assert_near(found.0, lower, 1e-3);
            assert_near(found.1, upper, 1e-3);
        }
    }
}
