//! Tail probabilities and quantiles. An undefined input gives NaN, never a panic.

use std::f64::consts::SQRT_2;

use statrs::{
    distribution::{ContinuousCDF, StudentsT},
    function::{beta::checked_beta_reg, erf, gamma::checked_gamma_ur},
};

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * erf::erfc(-z / SQRT_2)
}

pub fn normal_quantile(probability: f64) -> f64 {
    -SQRT_2 * erf::erfc_inv(2.0 * probability)
}

pub fn normal_two_sided(z: f64) -> f64 {
    2.0 * normal_cdf(-z.abs())
}

pub fn student_two_sided(t: f64, degrees: f64) -> f64 {
    if t.is_nan() || degrees.is_nan() || degrees <= 0.0 {
        return f64::NAN;
    }
    checked_beta_reg(degrees / 2.0, 0.5, degrees / (degrees + t * t)).unwrap_or(f64::NAN)
}

pub fn student_quantile(probability: f64, degrees: f64) -> f64 {
    StudentsT::new(0.0, 1.0, degrees).map_or(f64::NAN, |student| student.inverse_cdf(probability))
}

pub fn chi_squared_tail(statistic: f64, degrees: usize) -> f64 {
    match statistic {
        _ if !statistic.is_finite() => f64::NAN,
        ..=0.0 => 1.0,
        _ => checked_gamma_ur(degrees as f64 / 2.0, statistic / 2.0).unwrap_or(f64::NAN),
    }
}
