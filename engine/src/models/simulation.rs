//! Intervals from simulated futures, for models whose errors do not add up linearly.

use std::sync::{LazyLock, OnceLock};

use rand::{SeedableRng, seq::SliceRandom};

use super::{Marginal, Probability, RunSpec, Spread};
use crate::{
    numeric::lanes::{Kernel, LANES, Pack, Real, run_wide},
    stats::distribution::normal_quantile,
};

const PATHS: usize = 2048;
const ORDERS: usize = 32;
/// The paths at or beyond one deviation from the middle, on each side.
const TAIL: usize = PATHS * 1587 / 10_000 + 1;

/// The normal's quantiles in several seeded orders (a Latin hypercube): the same request gets the same numbers.
static SHOCKS: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut quantiles: Vec<f64> = (0..PATHS).map(|rank| normal_quantile((rank as f64 + 0.5) / PATHS as f64)).collect();
    let shuffled = (0..ORDERS).map(|_| {
        quantiles.shuffle(&mut random);
        quantiles.clone()
    });
    shuffled.collect()
});

pub trait Futures {
    /// Replaces each step's standard normal shock by the value that the series then takes.
    fn simulate<R: Real>(&self, steps: &mut [R], zero: R);
}

struct Simulate<'a, F>(&'a F, usize);

impl<F: Futures> Kernel for Simulate<'_, F> {
    /// All paths' values, step after step.
    type Output = Vec<Pack>;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Vec<Pack> {
        const GROUPS: usize = PATHS / LANES;
        let (shocks, mut steps, mut values) = (&*SHOCKS, vec![zero; self.1], vec![[0.0; LANES]; GROUPS * self.1]);
        for group in 0..GROUPS {
            for (step, shock) in steps.iter_mut().enumerate() {
                // An order that comes round again is shifted, so that no path meets its own shock twice.
                *shock = zero.load(&shocks[step % ORDERS].as_chunks().0[(group + step / ORDERS) % GROUPS]);
            }
            self.0.simulate(&mut steps, zero);
            for (step, value) in steps.iter().enumerate() {
                values[step * GROUPS + group] = value.pack();
            }
        }
        values
    }
}

/// Where they do add up, the variance at step h is σ²·Σ_{j ≤ h} ψ[j]², and nothing need be simulated.
pub fn linear_steps(points: &[f64], deviation: f64, psi: &[f64]) -> Vec<Marginal> {
    let mut sum = 0.0;
    let steps = points.iter().zip(psi).map(|(point, psi)| {
        sum += psi * psi;
        Marginal::normal(*point, deviation.powi(2) * sum)
    });
    steps.collect()
}

/// Distributions around the model's own point forecasts.
pub fn simulated_steps(futures: &impl Futures, points: &[f64], run_spec: &RunSpec) -> Vec<Marginal> {
    if run_spec.spread == Spread::None {
        return points.iter().map(|point| Marginal::normal(*point, 0.0)).collect();
    }
    let values = run_wide(Simulate(futures, points.len()));
    values.as_flattened().chunks(PATHS).zip(points).map(|(values, point)| sampled(values, *point)).collect()
}

/// The quantiles are the sample's order statistics. The usual levels lie in the tails, so the middle of the sample is
/// sorted only if it is asked for.
fn sampled(values: &[f64], point: f64) -> Marginal {
    let mut sample: Vec<SortKey> =
        values.iter().map(|value| SortKey::new(if value.is_finite() { *value } else { point })).collect();
    let below = sample.select_nth_unstable(TAIL - 1).1.value();
    let above = sample[TAIL..].select_nth_unstable(PATHS - 2 * TAIL).1.value();
    sample[..TAIL].sort_unstable();
    sample[PATHS - TAIL..].sort_unstable();
    let whole = OnceLock::new();
    let at_rank = move |rank: usize| {
        let sorted = || {
            let mut sorted = sample.clone();
            sorted.sort_unstable();
            sorted
        };
        let is_in_middle = (TAIL..PATHS - TAIL).contains(&rank);
        if is_in_middle { whole.get_or_init(sorted)[rank].value() } else { sample[rank].value() }
    };
    Marginal::with_moments(point, point, 0.5 * (above - below), move |Probability { value, score }| {
        let rank = (value.min(1.0 - value) * PATHS as f64) as usize;
        match score {
            0.0 => point,
            ..0.0 => at_rank(rank).min(point),
            _ => at_rank(PATHS - 1 - rank).max(point),
        }
    })
}

/// A number as the integer by which `f64::total_cmp` orders it. A sort then converts each number once, and not at every
/// comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SortKey(i64);

impl SortKey {
    fn new(value: f64) -> Self {
        Self(Self::flipped(value.to_bits().cast_signed()))
    }

    fn value(self) -> f64 {
        f64::from_bits(Self::flipped(self.0).cast_unsigned())
    }

    /// The bits of a negative number, but for its sign, run the wrong way.
    fn flipped(bits: i64) -> i64 {
        if bits < 0 { bits ^ i64::MAX } else { bits }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_near;

    struct Walk;
    impl Futures for Walk {
        #[inline(always)]
        fn simulate<R: Real>(&self, steps: &mut [R], _: R) {
            for index in 1..steps.len() {
                steps[index] = steps[index] + steps[index - 1];
            }
        }
    }

    #[test]
    fn a_random_walk_gets_its_analytic_bounds() {
        let steps = simulated_steps(&Walk, &[0.0; 100], &RunSpec::new(100, Spread::Margins));
        for probability in [50.0, 70.0, 80.0, 90.0, 95.0].into_iter().flat_map(Probability::interval) {
            for (index, within) in [(0, 0.005), (9, 0.1), (99, 0.1)] {
                let deviation = (index as f64 + 1.0).sqrt();
                let z = probability.score;
                assert_near(steps[index].quantile(probability) / deviation, z, within * z.abs());
            }
        }
    }
}
