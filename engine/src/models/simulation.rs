//! Intervals from simulated futures, for models whose errors do not add up linearly.

use std::sync::LazyLock;

use rand::{SeedableRng, seq::SliceRandom};

use super::{Marginal, Probability, RunSpec, Spread};
use crate::{
    numeric::lanes::{Kernel, LANES, Pack, Real, run_wide},
    stats::{distribution::normal_quantile, moments},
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

/// The quantiles are the sample's order statistics.
fn sampled(values: &[f64], point: f64) -> Marginal {
    let finite: Vec<f64> = values.iter().map(|value| if value.is_finite() { *value } else { point }).collect();
    let sample = sorted_by_buckets(finite);
    let deviation = 0.5 * (sample[PATHS - TAIL] - sample[TAIL - 1]);
    Marginal::with_moments(point, point, deviation, move |Probability { value, score }| {
        let rank = (value.min(1.0 - value) * PATHS as f64) as usize;
        match score {
            0.0 => point,
            ..0.0 => sample[rank].min(point),
            _ => sample[PATHS - 1 - rank].max(point),
        }
    })
}

/// A smooth sample is nearly in order once it is dealt into equal buckets over its range, which takes a fraction of a
/// general sort's time. There must be fewer than 65,536 values.
fn sorted_by_buckets(values: Vec<f64>) -> Vec<f64> {
    const BUCKETS: usize = 2 * PATHS;
    /// With more in one bucket, as under a long tail, insertion would be the slower way.
    const CROWDED: u16 = 32;
    let low = values.iter().fold(f64::INFINITY, |low, value| if *value < low { *value } else { low });
    let high = values.iter().fold(low, |high, value| if *value > high { *value } else { high });
    let scale = (BUCKETS - 1) as f64 / (high - low);
    let buckets: Vec<u16> =
        values.iter().map(|value| (((value - low) * scale) as u16).min(BUCKETS as u16 - 1)).collect();
    let mut places = [0_u16; BUCKETS];
    buckets.iter().for_each(|bucket| places[usize::from(*bucket)] += 1);
    if places.iter().max() > Some(&CROWDED) {
        return moments::sorted(values);
    }
    // Each bucket's count becomes its first place.
    let mut before = 0;
    for place in &mut places {
        before += std::mem::replace(place, before);
    }
    let mut sorted = vec![0.0; values.len()];
    for (value, bucket) in values.iter().zip(buckets) {
        let place = &mut places[usize::from(bucket)];
        sorted[usize::from(*place)] = *value;
        *place += 1;
    }
    for next in 1..sorted.len() {
        let value = sorted[next];
        let mut place = next;
        while place > 0 && sorted[place - 1] > value {
            sorted[place] = sorted[place - 1];
            place -= 1;
        }
        sorted[place] = value;
    }
    sorted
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
    fn buckets_give_the_order_of_a_general_sort_whatever_the_shape() {
        let shapes: [fn(f64) -> f64; 5] = [|z| z, |z| (9.0 * z).exp(), |z| z.max(0.0), |_| 7.0, |z| z * 4e307];
        for shape in shapes {
            let values = moments::mapped(&SHOCKS[0], shape);
            assert_eq!(sorted_by_buckets(values.clone()), moments::sorted(values));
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
