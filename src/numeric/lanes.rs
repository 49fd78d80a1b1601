//! One recursion, written once, run on one number or on eight candidates side by side.
//!
//! The instruction set is chosen at run time. No operation is fused, so every processor gives the same digits.
//! Code generic over [`Real`] must be `#[inline(always)]` and keep its arithmetic out of closures: what is not
//! inlined into the dispatch is compiled without the wide instructions.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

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
    fn magnitude(self) -> Self;
    fn root(self) -> Self;
    fn least(self, other: Self) -> Self;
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
        let (mut all, mut free) = (Vec::with_capacity(held.len()), point.iter());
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
    fn magnitude(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn least(self, other: Self) -> Self {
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
    fn magnitude(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn least(self, other: Self) -> Self {
        self.min(other)
    }
    #[inline(always)]
    fn each(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let (mut values, others) = (self.pack(), other.pack());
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
    dispatch!(Level::new(), simd => kernel.run(f64x8::splat(simd, 0.0)))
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

/// Σ ln x by running products, which takes one logarithm for a dozen terms.
pub struct LogSum<R> {
    sum: R,
    product: R,
    terms: usize,
}

impl<R: Real> LogSum<R> {
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self { sum: zero, product: zero + 1.0, terms: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, value: R) {
        self.product = self.product * value;
        self.terms += 1;
        if self.terms.is_multiple_of(12) {
            (self.sum, self.product) = (self.total(), value.constant(1.0));
        }
    }

    #[inline(always)]
    pub fn total(&self) -> R {
        self.sum + self.product.log()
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
                sum.add(point[0] * f64::from(step) + point[1].root());
            }
            sum.total()
        }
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
