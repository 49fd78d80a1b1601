//! Spikes and level shifts: the jumps that an autoregression cannot see coming.
//!
//! Chen and Liu's (1993) outlier search under a local-level model, whose one-step errors answer a level shift
//! with θ^k and a spike with 1, -α, -αθ, …, where θ = 1 - α.

use super::moments::{self, average, robust_size};

/// The t statistic that counts as a break; noise of a few hundred values seldom reaches it.
const THRESHOLD: f64 = 4.0;
const MOST: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    pub step: usize,
    pub is_lasting: bool,
    pub size: f64,
}

fn one_step_errors(values: &[f64], alpha: f64) -> Vec<f64> {
    let drift = moments::median(moments::differences(values, 1));
    let mut level = values[0] - drift;
    let errors = values.iter().map(|value| {
        let error = value - level - drift;
        level += drift + alpha * error;
        error
    });
    errors.collect()
}

/// The strongest jump, and its statistic in units of the errors' deviation.
fn strongest(values: &[f64]) -> Option<(f64, Jump)> {
    let size = |errors: &[f64]| average(errors.iter().map(|error| error.abs()));
    let candidates =
        (1..=10).map(|tenths| f64::from(tenths) / 10.0).map(|alpha| (alpha, one_step_errors(values, alpha)));
    let (alpha, errors) = candidates.min_by(|a, b| size(&a.1).total_cmp(&size(&b.1)))?;
    // When most steps repeat the last value, as a pegged rate does, the median size says nothing.
    let deviation = robust_size(errors.iter().copied()).max(0.8 * size(&errors)).max(1e-9 * moments::unit(values));
    let theta = 1.0 - alpha;
    let mut response = 0.0;
    let mut weight = 0.0;
    let mut best = None::<(f64, Jump)>;
    for step in (1..values.len()).rev() {
        let spike = (errors[step] - alpha * response, 1.0 + alpha * alpha * weight, false);
        (response, weight) = (errors[step] + theta * response, 1.0 + theta * theta * weight);
        for (sum, weight, is_lasting) in [spike, (response, weight, true)] {
            let statistic = sum.abs() / (weight.sqrt() * deviation);
            if best.is_none_or(|best| statistic > best.0) {
                best = Some((statistic, Jump { step, is_lasting, size: sum / weight }));
            }
        }
    }
    best
}

/// The jumps in a series without a season, in time order. Gaps are closed up, and the step after one is not judged.
pub fn find(values: &[f64]) -> Vec<Jump> {
    let steps: Vec<usize> = (0..values.len()).filter(|t| !values[*t].is_nan()).collect();
    let mut rest: Vec<f64> = moments::observed(values).collect();
    let mut found: Vec<Jump> = Vec::new();
    for _ in 0..if rest.len() < 8 { 0 } else { MOST } {
        let Some((_, jump)) = strongest(&rest).filter(|(statistic, _)| *statistic > THRESHOLD) else { break };
        let reach = if jump.is_lasting { rest.len() } else { jump.step + 1 };
        rest[jump.step..reach].iter_mut().for_each(|value| *value -= jump.size);
        let step = steps[jump.step];
        match found.iter_mut().find(|earlier| (earlier.step, earlier.is_lasting) == (step, jump.is_lasting)) {
            Some(earlier) => earlier.size += jump.size,
            None if jump.is_lasting && step - steps[jump.step - 1] > 5 => {}
            None => found.push(Jump { step, ..jump }),
        }
    }
    found.sort_by_key(|jump| jump.step);
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{assert_near, noise, walk};

    #[test]
    fn a_spike_and_a_shift_are_told_apart_in_noise_and_in_a_walk() {
        for mut values in [noise(1, 150), walk(2, 150)] {
            values[40] += 9.0;
            values[100..].iter_mut().for_each(|value| *value -= 8.0);
            let found = find(&values);
            let kinds: Vec<_> = found.iter().map(|jump| (jump.step, jump.is_lasting)).collect();
            assert_eq!(kinds, [(40, false), (100, true)]);
            assert_near(found[0].size, 9.0, 2.5);
            assert_near(found[1].size, -8.0, 2.5);
        }
    }

    #[test]
    fn ordinary_data_seldom_has_any() {
        assert!((0..100).filter(|seed| !find(&walk(*seed, 120)).is_empty()).count() <= 8);
        assert_eq!(find(&[5.0; 40]), []);
    }
}
