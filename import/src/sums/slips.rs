//! Names the cell that is likeliest to be mistyped, where a sum holds in every period but one.

use std::collections::HashSet;

use ramal_engine::series::Period;

use super::{
    Candidate, Sum,
    fit::{Term, Trial},
};
use crate::movement::median;

pub struct Slip {
    pub total: usize,
    pub period: Period,
    /// The series with the doubtful cell: the total or one of its parts.
    pub suspect: usize,
    pub value: f64,
    /// The value with which the sum would hold.
    pub expected: f64,
}

pub fn find(candidates: &[Candidate], sums: &[Sum]) -> Vec<Slip> {
    let term = |place: usize| Term::new(candidates[place].series, false);
    let miss = |sum: &Sum| {
        let total = term(sum.total);
        let mut trial = Trial::new(&total);
        sum.parts.iter().for_each(|&part| _ = trial.add(&term(part)));
        trial.misses().next()
    };
    let misses: Vec<Option<(i64, f64)>> = sums.iter().map(miss).collect();
    let members = |sum: &Sum| sum.parts.clone().into_iter().chain([sum.total]);
    let mut slips: Vec<Slip> = Vec::new();
    for (sum, (period, gap)) in
        sums.iter().zip(&misses).filter_map(|(sum, miss)| Some((sum, (*miss)?))).take(MOST_SLIPS)
    {
        // A cell is right if another sum that it is in holds there.
        let holding = sums.iter().zip(&misses).filter(|(_, miss)| miss.is_none_or(|(other, _)| other != period));
        let cleared: HashSet<usize> = holding.flat_map(|(sum, _)| members(sum)).collect();
        let level = median(
            members(sum)
                .map(|place| term(place).at(period) / beside(&term(place), period))
                .filter(|ratio| ratio.is_finite())
                .collect(),
        );
        let trial = |place: usize| {
            let term = term(place);
            let value = Some(term.at(period)).filter(|value| !value.is_nan()).unwrap_or(0.0);
            let expected = if place == sum.total { value - gap } else { value + gap };
            let is_possible = !cleared.contains(&place) && (expected >= 0.0 || term.has_negatives);
            let gain = gain(&candidates[place], value, expected, beside(&term, period) * level);
            (is_possible, gain, place, value, expected)
        };
        let likeliest =
            members(sum).map(trial).max_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
        let Some((_, _, suspect, value, expected)) = likeliest else { continue };
        let start = candidates[sum.total].series.start();
        let period = start + (period - start.index());
        // A subtotal with a slip spoils the sum below it and the sum above it.
        if !slips.iter().any(|slip| (slip.suspect, slip.period) == (suspect, period)) {
            slips.push(Slip { total: sum.total, period, suspect, value, expected: without_noise(expected) });
        }
    }
    slips
}

/// Each one looks through all the sums.
const MOST_SLIPS: usize = 200;

/// The mean of the values before and after a period.
fn beside(term: &Term, period: i64) -> f64 {
    let known: Vec<f64> =
        [period - 1, period + 1].map(|other| term.at(other)).into_iter().filter(|value| !value.is_nan()).collect();
    known.iter().sum::<f64>() / known.len() as f64
}

/// How much likelier `corrected` is than `value`, as twice the log of the ratio of normal densities:
///
/// ((value - usual)² - (corrected - usual)²) / step², where step is the series' median step.
fn gain(candidate: &Candidate, value: f64, corrected: f64, usual: f64) -> f64 {
    let steps = candidate.series.values().windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let step = median(steps.filter(|step| *step > 0.0).collect());
    let gain = ((value - usual).powi(2) - (corrected - usual).powi(2)) / step.powi(2);
    if gain.is_finite() { gain } else { f64::MIN }
}

/// Drops what adding fractions leaves in the last digits.
fn without_noise(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}
