//! One recursion, written once, run on one number or on eight candidates side by side.
//!
//! The instruction set is chosen at run time. No operation is fused, so every processor gives the same digits.
//! Code generic over [`Real`] must be `#[inline(always)]` and keep its arithmetic out of closures: what is not
//! inlined into the dispatch is compiled without the wide instructions.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Level, f64x8, prelude::*};

pub const LANES: usize = 8;

/// One value for each lane.
pub type Pack = [f64; LANES];

pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value` in every lane. `self` only carries the proof that the instruction set is there.
    fn constant(self, value: f64) -> Self;
    fn load(self, pack: &Pack) -> Self;
    fn pack(self) -> Pack;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn min(self, other: Self) -> Self;
    /// Applies a scalar function lane by lane; too slow for an inner loop.
    fn each(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self;

    #[inline(always)]
    fn constants(self, values: &[f64]) -> Vec<Self> {
        let mut constants = Vec::with_capacity(values.len());
        for value in values {
            constants.push(self.constant(*value));
        }
        constants
    }

    /// `held` values where there are any, and the entries of `point` in turn for the rest.
    #[inline(always)]
    fn filled(self, held: &[Option<f64>], point: &[Self]) -> Vec<Self> {
        let mut all = Vec::with_capacity(held.len());
        let mut free = point.iter();
        for value in held {
            all.push(match value {
                Some(value) => self.constant(*value),
                None => *free.next().unwrap_or(&self),
            });
        }
        all
    }

    #[inline(always)]
    fn log(self) -> Self {
        self.each(self, |value, _| value.ln())
    }

    #[inline(always)]
    fn exponential(self) -> Self {
        self.each(self, |value, _| value.exp())
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.constant(1.0) / self
    }

    /// NaN, which marks a candidate as infeasible, in the lanes where `witness` is not positive.
    #[inline(always)]
    fn if_positive(self, witness: Self) -> Self {
        self.each(witness, |value, witness| if witness > 0.0 { value } else { f64::NAN })
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn load(self, pack: &Pack) -> Self {
        pack[0]
    }
    #[inline(always)]
    fn pack(self) -> Pack {
        [self; LANES]
    }
    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.min(other)
    }
    #[inline(always)]
    fn each(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        function(self, other)
    }
}

impl<S: Simd> Real for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }
    #[inline(always)]
    fn load(self, pack: &Pack) -> Self {
        Self::from_slice(self.simd, pack)
    }
    #[inline(always)]
    fn pack(self) -> Pack {
        self.into()
    }
    #[inline(always)]
    fn abs(self) -> Self {
        SimdBase::abs(self)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        <Self as SimdFloat<S>>::sqrt(self)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        SimdBase::min(self, other)
    }
    #[inline(always)]
    fn each(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let mut values = self.pack();
        let others = other.pack();
        for (value, other) in values.iter_mut().zip(others) {
            *value = function(*value, other);
        }
        self.load(&values)
    }
}

/// Work to run eight lanes wide.
pub trait Kernel {
    type Output;
    fn run<R: Real>(self, zero: R) -> Self::Output;
}

pub fn run_wide<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    {
        // Each level is one more copy of every kernel to compile, and SSE4 gains nothing over SSE2 here.
        let level = Level::new();
        match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
            (Some(simd), ..) => run_on(simd, kernel),
            (_, Some(simd), _) => run_on(simd, kernel),
            (.., Some(simd)) => run_on(simd, kernel),
            _ => unreachable!("every x86-64 processor has SSE2"),
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(Level::new(), simd => run_on(simd, kernel))
}

#[inline(always)]
fn run_on<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(f64x8::splat(simd, 0.0)),
    )
}

/// A function to minimise. NaN marks an infeasible point.
pub trait Objective {
    fn value<R: Real>(&self, point: &[R], zero: R) -> R;
}

/// The objective at many points, laid end to end in `points`; infinite where infeasible.
pub fn values_at(objective: &impl Objective, points: &[f64], dimension: usize) -> Vec<f64> {
    struct Values<'a, O>(&'a O, &'a [f64], usize);
    impl<O: Objective> Kernel for Values<'_, O> {
        type Output = Vec<f64>;
        #[inline(always)]
        fn run<R: Real>(self, zero: R) -> Vec<f64> {
            let Self(objective, points, dimension) = self;
            let mut values = Vec::with_capacity(points.len() / dimension);
            let mut point = vec![zero; dimension];
            for group in points.chunks(LANES * dimension) {
                let used = group.len() / dimension;
                for (axis, coordinate) in point.iter_mut().enumerate() {
                    *coordinate = zero.load(&std::array::from_fn(|lane| group[lane.min(used - 1) * dimension + axis]));
                }
                let pack = objective.value(&point, zero).pack();
                values.extend(pack[..used].iter().map(|value| if value.is_finite() { *value } else { f64::INFINITY }));
            }
            values
        }
    }
    if dimension == 0 {
        let value = objective.value(&[], 0.0);
        return vec![if value.is_finite() { value } else { f64::INFINITY }];
    }
    run_wide(Values(objective, points, dimension))
}

/// Σ ln x with one logarithm: a running product whose powers of two are moved to a counter before it can overflow.
pub struct LogSum<R> {
    doublings: R,
    product: R,
    terms: usize,
}

impl<R: Real> LogSum<R> {
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self { doublings: zero, product: zero + 1.0, terms: 0 }
    }

    /// Takes a term between 1e-35 and 1e35.
    #[inline(always)]
    pub fn add(&mut self, value: R) {
        self.product = self.product * value;
        self.terms += 1;
        if self.terms.is_multiple_of(8) {
            self.normalise();
        }
    }

    /// Takes a term of almost any size.
    #[inline(always)]
    pub fn add_large(&mut self, value: R) {
        self.normalise();
        self.add(value);
        self.normalise();
    }

    /// A product that is zero or infinite becomes NaN.
    #[inline(always)]
    fn normalise(&mut self) {
        const EXPONENT: u64 = 0x7ff << 52;
        let (mut powers, mut exponents) = (self.product.pack(), [0.0; LANES]);
        for (power, exponent) in powers.iter_mut().zip(&mut exponents) {
            let bits = power.to_bits() & EXPONENT;
            (*power, *exponent) = (f64::from_bits(bits), f64::from((bits >> 52) as i32 - 1023));
        }
        self.product = self.product / self.product.load(&powers);
        self.doublings = self.doublings + self.product.load(&exponents);
    }

    #[inline(always)]
    pub fn total(&self) -> R {
        self.doublings * std::f64::consts::LN_2 + self.product.log()
    }

    pub fn terms(&self) -> usize {
        self.terms
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Logs;
    impl Objective for Logs {
        #[inline(always)]
        fn value<R: Real>(&self, point: &[R], zero: R) -> R {
            let mut sum = LogSum::new(zero);
            for step in 0..30 {
                sum.add(point[0] * f64::from(step) + point[1].sqrt());
            }
            sum.total()
        }
    }

    #[test]
    fn a_sum_of_logs_neither_overflows_nor_loses_digits() {
        let mut sum = LogSum::new(0.0);
        (0..1000).for_each(|_| sum.add(1e30));
        sum.add_large(1e-250);
        assert!((sum.total() / std::f64::consts::LN_10 - 29_750.0).abs() < 1e-9);
    }

    #[test]
    fn lanes_give_the_scalar_digits_and_mark_infeasible_points() {
        let points: Vec<f64> = (0..11).flat_map(|index| [0.3 * f64::from(index), f64::from(index) - 0.5]).collect();
        let values = values_at(&Logs, &points, 2);
        assert_eq!(values[0], f64::INFINITY);
        for (point, value) in points.chunks(2).zip(values).skip(1) {
            assert_eq!(Logs.value(point, 0.0), value);
        }
    }
}
