//! Intervals from simulated futures, for models whose errors do not add up linearly.

use std::sync::LazyLock;

use rand::{SeedableRng, seq::SliceRandom};

use super::{Outlook, Step};
use crate::{
    numeric::lanes::{Kernel, LANES, Pack, Real, run_wide},
    stats::distribution::normal_quantile,
};

const PATHS: usize = 2048;
const ORDERS: usize = 32;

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

/// Bounds around the model's own point forecasts.
pub fn simulated_steps(futures: &impl Futures, points: &[f64], outlook: &Outlook) -> Vec<Step> {
    if outlook.levels.is_empty() {
        return points.iter().map(|point| outlook.normal_step(*point, 0.0)).collect();
    }
    let mut values = run_wide(Simulate(futures, points.len()));
    let mut order: Vec<usize> = (0..outlook.levels.len()).collect();
    order.sort_by(|a, b| outlook.levels[*a].total_cmp(&outlook.levels[*b]));
    let steps = values.as_flattened_mut().chunks_mut(PATHS).zip(points).map(|(values, &point)| {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = point);
        // One deviation either side, then each wider level from the tails that the last one left.
        let sigma = PATHS * 1587 / 10_000;
        let (below, above) = (select(values, sigma), select(&mut values[sigma + 1..], PATHS - 2 * sigma - 2));
        let mut step = Step { deviation: 0.5 * (above - below), ..outlook.normal_step(point, 0.0) };
        let mut sorted_tail = sigma + 1;
        for &level in &order {
            let rank = ((1.0 - outlook.levels[level] / 100.0) * 0.5 * PATHS as f64) as usize;
            let tail = if rank < sorted_tail { sorted_tail } else { PATHS };
            let (lower, upper) =
                (select(&mut values[..tail], rank), select(&mut values[PATHS - tail..], tail - 1 - rank));
            step.bounds[level] = (lower.min(point), upper.max(point));
            sorted_tail = if tail == PATHS { 0 } else { rank + 1 };
        }
        step
    });
    steps.collect()
}

fn select(values: &mut [f64], rank: usize) -> f64 {
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{models::Detail, stats::testing::assert_near};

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
        for levels in [&[95.0, 80.0][..], &[50.0, 90.0, 70.0]] {
            let outlook = Outlook::new(100, levels, Detail::Forecast);
            let steps = simulated_steps(&Walk, &[0.0; 100], &outlook);
            for (index, within) in [(0, 0.005), (9, 0.1), (99, 0.1)] {
                for ((lower, upper), z) in steps[index].bounds.iter().zip(&outlook.quantiles) {
                    let deviation = (index as f64 + 1.0).sqrt();
                    assert_near(upper / deviation, *z, within * z);
                    assert_near(lower / deviation, -z, within * z);
                }
            }
        }
    }
}
