//! How far parts may miss their total and still add up.

use std::ops::RangeInclusive;

use crate::stats::moments;

/// What adding floating-point numbers may lose, as a share of the sum.
pub const ARITHMETIC: f64 = 1e-9;
/// Tables are rounded to thousands at the coarsest. Past six decimals they are not rounded.
const ROUNDING_EXPONENTS: RangeInclusive<i32> = -6..=3;
/// With fewer distinct values, that all end in zeros may be chance.
const FEWEST_TO_SHOW_ROUNDING: usize = 6;

/// Half the largest power of ten of which every value is a multiple.
pub fn rounding_of(values: &[f64]) -> f64 {
    let mut distinct = moments::sorted(moments::observed(values).collect());
    distinct.dedup();
    let coarsest = if distinct.len() < FEWEST_TO_SHOW_ROUNDING { 0 } else { *ROUNDING_EXPONENTS.end() };
    let is_multiple = |ratio: f64| (ratio - ratio.round()).abs() <= 1e3 * f64::EPSILON * ratio.abs();
    let mut units = (*ROUNDING_EXPONENTS.start()..=coarsest).rev().map(|exponent| 10_f64.powi(exponent));
    units.find(|unit| distinct.iter().all(|value| is_multiple(value / unit))).map_or(0.0, |unit| 0.5 * unit)
}
