//! Seeded series and an assertion, for the tests of this crate and of ramal.

use rand::SeedableRng;
use rand_distr::{Distribution, Poisson, StandardNormal};

pub fn noise(seed: u64, length: usize) -> Vec<f64> {
    StandardNormal.sample_iter(rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed)).take(length).collect()
}

pub fn counts(seed: u64, mean: f64, length: usize) -> Vec<f64> {
    Poisson::new(mean)
        .unwrap()
        .sample_iter(rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed))
        .take(length)
        .collect()
}

pub fn walk(seed: u64, length: usize) -> Vec<f64> {
    let sums = noise(seed, length).into_iter().scan(0.0, |sum, step| {
        *sum += step;
        Some(*sum)
    });
    sums.collect()
}

/// Monthly values near 1,000 with growth, a summer peak and 3% noise.
pub fn arrivals(seed: u64, length: usize) -> Vec<f64> {
    let season = |t: usize| 0.25 * (t as f64 * std::f64::consts::TAU / 12.0 - 1.6).sin();
    noise(seed, length)
        .iter()
        .enumerate()
        .map(|(t, e)| 1000.0 * (0.003 * t as f64 + season(t) + 0.03 * e).exp())
        .collect()
}

/// Values that are easy to make again in another package, for reference figures.
pub fn irregular() -> Vec<f64> {
    (0..80).map(|t| f64::from(t * t * 7 % 23) + 0.2 * f64::from(t) + f64::from(t * t * t % 31)).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}
