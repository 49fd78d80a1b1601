//! How far off a value must be to be doubted, and what a slipped decimal point looks like.

use std::f64::consts::LN_10;

use crate::stats::moments;

/// limit = √((deviations·σ)² + least²)
#[derive(Clone, Copy)]
pub struct Limit {
    pub deviations: f64,
    /// As a share of the level: however smooth a series is, it may move by this much.
    pub least: f64,
}

/// Normal noise passes five deviations once in a million values, and real arrivals once in some hundreds.
pub const VOLUME: Limit = Limit { deviations: 5.0, least: 0.2 };
/// A rate's tails are far heavier, and its real jumps matter to its volatility.
pub const RATE: Limit = Limit { deviations: 10.0, least: 0.05 };

/// σ is measured over this many errors.
pub const WIDE: usize = 60;
/// With fewer values there is no telling what is usual.
pub const FEWEST_VALUES: usize = 5;
/// With more zeros than this share a series is intermittent, and ratios mean nothing.
const INTERMITTENT: f64 = 0.2;
/// Values within this factor of each other count as one level.
pub const SAME_LEVEL: f64 = 1.5;
/// A slipped decimal point leaves a value off by this factor at least, even if it should have been unusual.
pub const SLIP: f64 = 5.0;

pub fn is_intermittent(values: &[f64]) -> bool {
    let zeros = moments::observed(values).filter(|value| *value == 0.0).count();
    zeros > 1 && zeros as f64 > INTERMITTENT * moments::count(values) as f64
}

/// The power of ten, other than 1, that lies within `tolerance` of a ratio. Both are given as logarithms.
pub fn power_of_ten(log_ratio: f64, tolerance: f64) -> Option<f64> {
    let zeros = (log_ratio / LN_10).round();
    (zeros != 0.0 && (log_ratio - zeros * LN_10).abs() < tolerance).then(|| 10_f64.powf(zeros))
}
