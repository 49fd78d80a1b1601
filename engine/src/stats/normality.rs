//! Tests of normality.

use super::{
    diagnostic::Diagnostic,
    distribution::{chi_squared_tail, normal_cdf},
    moments,
};

fn jarque_bera_statistic(count: usize, (skewness, kurtosis): (f64, f64)) -> f64 {
    if count < 4 { f64::NAN } else { count as f64 / 6.0 * (skewness.powi(2) + (kurtosis - 3.0).powi(2) / 4.0) }
}

pub fn jarque_bera(values: &[f64]) -> Diagnostic {
    let statistic = jarque_bera_statistic(moments::count(values), moments::shape(values));
    let explanations = [
        "Skewness and tails are what a normal distribution would give.",
        "The values are more skewed or heavy-tailed than a normal distribution; intervals that assume one may be off.",
    ];
    Diagnostic::from_p_value("jarque_bera", statistic, chi_squared_tail(statistic, 2), explanations)
}

/// Kolmogorov-Smirnov against a normal with estimated mean and deviation, so with Lilliefors' p-value.
pub fn kolmogorov_smirnov(values: &[f64]) -> Diagnostic {
    let mut sorted: Vec<f64> = moments::observed(values).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let size = sorted.len() as f64;
    let centre = moments::mean(values);
    let deviation = moments::variance(values).sqrt();
    let distances = sorted.iter().zip(0..).map(|(value, rank)| {
        let above = normal_cdf((value - centre) / deviation) - f64::from(rank) / size;
        above.max(1.0 / size - above)
    });
    let statistic = if size < 5.0 || moments::is_constant(values) { f64::NAN } else { distances.fold(0.0, f64::max) };
    let explanations = [
        "The distribution as a whole is close to a normal one.",
        "The distribution departs from a normal one by more than chance would give.",
    ];
    Diagnostic::from_p_value("kolmogorov_smirnov", statistic, lilliefors_p_value(statistic, size), explanations)
}

/// Dallal and Wilkinson's (1986) formula, which holds below 0.1; above it, quartics in Stephens' modified statistic.
fn lilliefors_p_value(statistic: f64, size: f64) -> f64 {
    let (d, n) = if size > 100.0 { (statistic * (size / 100.0).powf(0.49), 100.0) } else { (statistic, size) };
    let root = d * (n + 2.78019).sqrt();
    let small = (-7.01256 * root * root + 2.99587 * root - 0.122119 + 0.974598 / n.sqrt() + 1.67997 / n).exp();
    let modified = (size.sqrt() - 0.01 + 0.85 / size.sqrt()) * statistic;
    let coefficients = match modified {
        ..=0.302 => return 1.0,
        _ if small <= 0.1 => return small,
        ..=0.5 => [2.76773, -19.828315, 80.709644, -138.55152, 81.218052],
        ..=0.9 => [-4.901232, 40.662806, -97.490286, 94.029866, -32.355711],
        _ => [6.198765, -19.558097, 23.186922, -12.234627, 2.423045],
    };
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * modified + coefficient).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{
        diagnostic::Verdict,
        testing::{assert_near, noise},
    };

    #[test]
    fn jarque_bera_gives_the_printed_figure() {
        let statistic = jarque_bera_statistic(72, (-0.015066, 4.3581));
        assert_near(statistic, 5.536, 5e-4);
        assert_near(chi_squared_tail(statistic, 2), 0.0628, 5e-5);
    }

    #[test]
    fn lilliefors_p_values_are_uniform_on_normal_data() {
        let p_values: Vec<f64> = (0..2000).filter_map(|seed| kolmogorov_smirnov(&noise(seed, 60)).p_value).collect();
        for level in [0.05, 0.3, 0.7] {
            let share = p_values.iter().filter(|p| **p < level).count() as f64 / 2000.0;
            assert_near(share, level, 0.015 + 0.04 * level);
        }
    }

    #[test]
    fn skewed_data_fails_and_constant_data_is_undefined() {
        let skewed = moments::mapped(&noise(1, 100), f64::exp);
        assert_eq!([jarque_bera(&skewed).verdict, kolmogorov_smirnov(&skewed).verdict], [Verdict::Fail; 2]);
        assert_eq!([jarque_bera(&[0.1; 30]).statistic, kolmogorov_smirnov(&[0.1; 30]).p_value], [None; 2]);
    }
}
