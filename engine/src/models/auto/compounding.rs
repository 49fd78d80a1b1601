//! Where a yearly series would be if its recent rate of growth compounded:
//!
//! ```text
//! y[T+h] = y[T]·exp(r·h),   r = the fading mean of ln(y[t] / y[t-1])
//! ```
//!
//! The members add about the same amount each year, which is the better guess. But a market in a boom can go on
//! compounding, far outside their intervals, so the upper bounds allow for this path.

use super::rules::Rules;
use crate::stats::{defined, moments};

/// The path over the `horizon` years after `values`, which are never negative.
pub fn path(values: &[f64], horizon: usize, rules: &Rules) -> Option<Vec<f64>> {
    let last = values.iter().rposition(|value| !value.is_nan())?;
    let rates = moments::paired(&values[1..], values, |value, before| (value / before).ln());
    let rates = moments::mapped(&rates, |rate| rate.clamp(-rules.largest_growth, rules.largest_growth));
    let rate = defined(moments::fading_mean(&rates, rules.growth_half_life))?;
    let value_at = |step: usize| {
        let years = (step - last) as f64;
        let compounding = years.min(rules.compounding_years);
        values[last] * (rate * compounding).exp() * (1.0 + rate * (years - compounding)).max(0.0)
    };
    Some((values.len()..values.len() + horizon).map(value_at).collect())
}

#[cfg(test)]
mod tests {
    use super::Rules;
    use crate::stats::testing::assert_near;

    fn path(values: &[f64], horizon: usize) -> Option<Vec<f64>> {
        super::path(values, horizon, &Rules::CURRENT)
    }

    #[test]
    fn growth_compounds_for_four_years_and_then_keeps_its_slope() {
        let path = path(&[100.0, 110.0, 121.0], 6).unwrap();
        let fourth = 121.0 * 1.1_f64.powi(4);
        assert_near(path[0], 133.1, 1e-9);
        assert_near(path[3], fourth, 1e-9);
        assert_near(path[5], fourth * (1.0 + 2.0 * 1.1_f64.ln()), 1e-9);
    }

    #[test]
    fn years_missing_at_the_end_are_years_of_growth() {
        assert_near(path(&[100.0, 110.0, 121.0, f64::NAN], 1).unwrap()[0], 146.41, 1e-9);
    }

    #[test]
    fn a_zero_hardly_moves_the_rate() {
        let mut values = [100.0; 20];
        values[16] = 0.0;
        assert_near(path(&values, 1).unwrap()[0], 100.0, 1.5);
    }

    #[test]
    fn without_two_years_in_a_row_there_is_no_rate() {
        assert_eq!(path(&[100.0, f64::NAN, 121.0], 1), None);
        assert_eq!(path(&[], 1), None);
    }
}
