//! Correlograms, tests, accuracy, decomposition, breaks and the screen. In every slice, NaN is a missing period.

pub mod accuracy;
pub mod breaks;
pub mod correlation;
pub mod diagnostic;
pub mod distribution;
pub mod durbin_watson;
pub mod moments;
pub mod normality;
pub mod order_grid;
pub mod panel;
pub mod screen;
pub mod season;
pub mod serial;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod transform;
pub mod unit_root;

/// `None` for a number that is undefined, so that it is written as `null`.
pub fn defined(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
