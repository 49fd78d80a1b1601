//! A quick look for the steps at which an outlier could lie, which spares most writes the screen.
//!
//! An outlier leaves the value before it or after it by a jump that is large as a share of the level, and large for the
//! series' own roughness.

use super::{
    input::ScreenInput,
    limit::{SLIP, WIDE},
};
use crate::stats::moments::{average, robust_size};

/// An outlier lies five deviations off, and a change between two values has √2 of them: 5/√2 = 3.5.
const USUAL_CHANGES: f64 = 3.5;
/// With fewer years a seasonal mean would take up too much of the jump itself.
const FEWEST_SEASONS: usize = 5;

pub fn jumps(input: &ScreenInput) -> Vec<usize> {
    let mut steps: Vec<usize> = (1..input.values.len()).filter(|step| is_large(input, *step)).collect();
    if !steps.is_empty() && input.values.len() >= WIDE.max(FEWEST_SEASONS * input.season) {
        let changes = adjusted_changes(input);
        // The last stretch is a whole one too, so that new values are judged by the changes just before them.
        let stretches: Vec<f64> = changes.rchunks(WIDE).map(|stretch| robust_size(stretch.iter().copied())).collect();
        let usual = |step: usize| stretches[(changes.len() - step) / WIDE];
        // A change from or to a gap, a zero or a negative value is NaN, and stays a candidate.
        let is_usual = |step: usize| changes[step - 1].abs() < (USUAL_CHANGES * usual(step)).min(SLIP.ln());
        steps.retain(|step| !is_usual(*step));
    }
    steps.into_iter().flat_map(|step| [step - 1, step]).collect()
}

/// Whether the change into `step` passes the least limit, and does so too against the same two periods a season
/// earlier, or at the start a season later.
fn is_large(input: &ScreenInput, step: usize) -> bool {
    let ScreenInput { values, season, .. } = *input;
    let least = input.limit().least;
    let is_close = |ratio: f64| (1.0 / (1.0 + least)..1.0 + least).contains(&ratio);
    let ratio = |step: usize| values[step] / values[step - 1];
    let other = if step > season { step - season } else { step + season };
    let is_seasonal = || season > 1 && other < values.len() && is_close(ratio(step) / ratio(other));
    values[step] != values[step - 1] && !is_close(ratio(step)) && !is_seasonal()
}

/// ln(y[t] / y[t - 1]) from t = 1 on, less its mean at that position in the season.
fn adjusted_changes(input: &ScreenInput) -> Vec<f64> {
    let change = |pair: &[f64]| if pair[0] > 0.0 && pair[1] > 0.0 { (pair[1] / pair[0]).ln() } else { f64::NAN };
    let mut changes: Vec<f64> = input.values.windows(2).map(change).collect();
    for position in 0..input.season {
        let mean = average(changes.iter().skip(position).step_by(input.season).copied());
        changes.iter_mut().skip(position).step_by(input.season).for_each(|change| *change -= mean);
    }
    changes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        series::{Kind, Period},
        stats::{
            screen::{Search, screen},
            testing::noise,
        },
    };

    fn input(values: &[f64]) -> ScreenInput<'_> {
        ScreenInput::new(values, Period::parse("2000-01").unwrap(), 12, Kind::Arrivals)
    }

    fn series(seed: u64, roughness: f64) -> Vec<f64> {
        let season = |step: usize| 0.4 * (step as f64 * std::f64::consts::TAU / 12.0).sin();
        noise(seed, 120)
            .iter()
            .enumerate()
            .map(|(step, noise)| 1e5 * (season(step) + roughness * noise).exp())
            .collect()
    }

    #[test]
    fn most_rough_series_have_no_jump() {
        let with_jumps = (0..100).filter(|seed| !jumps(&input(&series(*seed, 0.3))).is_empty()).count();
        assert!(with_jumps <= 20, "{with_jumps}");
    }

    #[test]
    fn what_the_screen_sets_aside_is_among_the_jumps() {
        let mut found = 0;
        for (seed, roughness, step) in
            (0..60).map(|seed| (seed, 0.02 * (1 + seed % 10) as f64, 119 - seed as usize % 3 * 31))
        {
            let mut values = series(seed, roughness);
            values[step] *= if seed % 2 == 0 { 10.0 } else { 0.1 };
            if screen(&input(&values), Search::ALL).outliers().any(|doubt| doubt.step == step) {
                found += 1;
                assert!(jumps(&input(&values)).contains(&step), "seed {seed}");
            }
        }
        assert!(found >= 45, "{found}");
    }
}
