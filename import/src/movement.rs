//! What the values of a series look like, whatever it is called.

use ramal_engine::{
    series::{Frequency, Series},
    stats::moments::is_whole,
};

/// Counts of people move by more than this from one period to the next; stocks and rates mostly by less.
const LEAST_STEP_OF_COUNTS: f64 = 0.025;
/// Before a season can show twice, only larger steps speak for counts.
const LEAST_STEP_OF_FEW_COUNTS: f64 = 0.05;
const FEWEST_STEPS_OF_COUNTS: usize = 5;
const FEWEST_STEPS_OF_A_RATE: usize = 10;
/// Percentages and search interest end here.
const TOP_OF_A_SCALE: f64 = 100.0;
/// An index of prices rises in more periods than this share; a rate goes both ways.
const MOST_RISES_OF_A_RATE: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Movement {
    /// Whole, never negative, and seasonal.
    Counts,
    /// Whole and never negative, with too few values or too much noise to show a season.
    MaybeCounts,
    /// Positive and finely quoted, with small steps both ways.
    Rate,
    Unknown,
}

pub fn of(series: &Series) -> Movement {
    let values = series.values();
    if values.iter().any(|value| *value < 0.0) {
        return Movement::Unknown;
    }
    // step(t) = ln(y(t) / y(t-1)), which is not finite beside a gap or a zero.
    let steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] / pair[0]).ln()).collect();
    let known: Vec<f64> = steps.iter().copied().filter(|step| step.is_finite()).collect();
    let usual_step = median(known.iter().map(|step| step.abs()).collect());
    let frequency = series.frequency();
    let season = frequency.season_length();
    let is_seasonal = season > 1 && repeats(&steps, season, median(known.clone()));

    if !is_seasonal && moves_like_a_rate(series, &known, usual_step) {
        return Movement::Rate;
    }
    let is_judged = known.len() >= FEWEST_STEPS_OF_COUNTS;
    if !is_whole(values) || is_judged && usual_step < LEAST_STEP_OF_COUNTS {
        return Movement::Unknown;
    }
    let is_too_short = !frequency.is_daily() && values.len() < 3 * season && season > 1;
    let is_lively = is_too_short && is_judged && usual_step >= LEAST_STEP_OF_FEW_COUNTS;
    let passes_scale = values.iter().any(|value| *value > TOP_OF_A_SCALE);
    if (is_seasonal || is_lively) && passes_scale { Movement::Counts } else { Movement::MaybeCounts }
}

/// Zero for none.
pub fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// A sign test, which no collapse or slip can sway: steps lie on the same side of the `drift` as a season before.
///
/// Of n pairs, chance makes n/2 agree, with a standard deviation of √n / 2. Two of those are asked for.
fn repeats(steps: &[f64], season: usize, drift: f64) -> bool {
    let products = steps.iter().zip(steps.iter().skip(season)).map(|(early, late)| (early - drift) * (late - drift));
    let signs: Vec<bool> =
        products.filter(|product| product.is_finite() && *product != 0.0).map(|product| product > 0.0).collect();
    let (pairs, agreeing) = (signs.len() as f64, signs.iter().filter(|agrees| **agrees).count() as f64);
    agreeing > pairs / 2.0 + pairs.sqrt() && agreeing > pairs * 0.55
}

fn moves_like_a_rate(series: &Series, steps: &[f64], usual_step: f64) -> bool {
    // Somewhat above the usual step of a floating currency.
    let largest_step = match series.frequency() {
        Frequency::Daily | Frequency::BusinessDaily => 0.01,
        Frequency::Weekly => 0.015,
        Frequency::Monthly => LEAST_STEP_OF_COUNTS,
        _ => return false,
    };
    let moves = steps.iter().filter(|step| **step != 0.0).count();
    let rises = steps.iter().filter(|step| **step > 0.0).count();
    let goes_both_ways = rises.max(moves - rises) as f64 <= moves as f64 * MOST_RISES_OF_A_RATE;
    let has_four_digits = |value: &&f64| {
        let three_digits = *value / 10_f64.powf(value.log10().floor() - 2.0);
        (three_digits - three_digits.round()).abs() > 1e-6
    };
    // A whole number that creeps from month to month is more often a stock of rooms or of people.
    let is_quoted = series.frequency().is_daily() || !is_whole(series.values());
    moves >= FEWEST_STEPS_OF_A_RATE
        && usual_step <= largest_step
        && goes_both_ways
        && is_quoted
        && series.values().iter().all(|value| *value != 0.0)
        && series.values().iter().filter(has_four_digits).count() * 2 > series.count()
}
