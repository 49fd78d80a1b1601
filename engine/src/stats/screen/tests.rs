//! Each kind of finding, and what must not be taken for one.

use super::*;
use crate::{
    series::{Frequency, Kind},
    stats::{
        moments::mapped,
        testing::{arrivals, assert_near, counts, noise, walk},
    },
};

fn screened(values: &[f64], start: Period, kind: Kind) -> Findings {
    screen(&ScreenInput::new(values, start, start.frequency().season_length(), kind), Search::ALL)
}

pub fn from(start: &str, values: &[f64]) -> Findings {
    screened(values, Period::parse(start).unwrap(), Kind::Arrivals)
}

pub fn monthly(values: &[f64]) -> Findings {
    from("2010-01", values)
}

pub fn rates(values: &[f64]) -> Findings {
    let start = Period::parse("2020-01-06").unwrap().on_grid(Frequency::BusinessDaily).unwrap();
    screened(values, start, Kind::ExchangeRate)
}

pub fn outliers(findings: &Findings) -> Vec<usize> {
    findings.outliers().map(|doubt| doubt.step).collect()
}

pub fn spoiled(mut values: Vec<f64>, steps: std::ops::Range<usize>, factor: f64) -> Vec<f64> {
    values[steps].iter_mut().for_each(|value| *value *= factor);
    values
}

#[track_caller]
pub fn assert_nothing(findings: &Findings) {
    let is_empty = findings.breaks.is_empty() && findings.collapses.is_empty() && findings.closed.is_empty();
    assert!(is_empty && outliers(findings).is_empty(), "{findings:?}");
}

#[test]
fn one_far_off_value_is_found_wherever_it_stands_and_however_short_the_series() {
    for length in [10, 24, 30, 120] {
        let clean = arrivals(1, length);
        for (step, factor) in
            (0..length).step_by(3).chain([length - 1]).flat_map(|step| [(step, 0.0), (step, 0.1), (step, 10.0)])
        {
            let findings = monthly(&spoiled(clean.clone(), step..step + 1, factor));
            let is_leading_zero = (step, factor) == (0, 0.0);
            assert_eq!(
                outliers(&findings),
                if is_leading_zero { vec![] } else { vec![step] },
                "{length} {step} {factor}"
            );
            assert!(findings.collapses.is_empty() && findings.breaks.is_empty(), "{length} {step} {factor}");
            // What a value should have been can be known only once its season has come round.
            for doubt in findings.outliers().filter(|_| length >= 24) {
                assert_near(doubt.expected / clean[step], 1.0, 0.15);
            }
        }
    }
}

#[test]
fn every_frequency_and_kind_is_screened() {
    let values = spoiled(mapped(&noise(2, 60), |error| 500.0 + 15.0 * error), 59..60, 0.1);
    for start in ["1960", "2005-Q1", "2010-01", "2020-01-06"].map(|text| Period::parse(text).unwrap()) {
        for kind in [Kind::Arrivals, Kind::Other, Kind::ExchangeRate] {
            assert_eq!(outliers(&screened(&values, start, kind)), [59], "{start} {kind:?}");
        }
    }
    let mut signed = walk(3, 80);
    signed[50] += 25.0;
    assert_eq!(outliers(&screened(&signed, Period::parse("2010-01").unwrap(), Kind::Other)), [50]);
}

#[test]
fn one_low_last_value_is_doubtful_and_two_are_a_shock() {
    for (start, length) in [("2010-01", 100), ("2000-Q1", 60), ("1990", 30)] {
        let clean = mapped(&noise(4, length), |error| 1000.0 + 30.0 * error);
        let one = from(start, &spoiled(clean.clone(), length - 1..length, 0.1));
        assert!(one.collapses.is_empty() && outliers(&one) == [length - 1], "{start}");
        let two = from(start, &spoiled(clean, length - 2..length, 0.1));
        assert!(outliers(&two).is_empty() && two.collapses[0].steps(length) == (length - 2..length), "{start}");
    }
}

#[test]
fn zeros_in_a_row_are_a_shock_in_every_season() {
    for first in 48..60 {
        for (zeros, after) in [(2, 0), (3, 0), (8, 15)] {
            let length = first + zeros + after;
            let findings = monthly(&spoiled(arrivals(3, length), first..first + zeros, 0.0));
            let shocks: Vec<_> = findings.shocks().map(|shock| shock.steps(length)).collect();
            assert!(findings.doubts.is_empty() && shocks.len() == 1, "{first} {zeros} {findings:?}");
            assert_eq!(shocks[0], first..first + zeros);
        }
    }
}

#[test]
fn a_value_that_is_not_quite_an_outlier_is_drawn_in() {
    let clean = arrivals(5, 120);
    let drawn_in = (115..150).filter_map(|percent| {
        let values = spoiled(clean.clone(), 119..120, f64::from(percent) / 100.0);
        monthly(&values).doubts.first().and_then(|doubt| doubt.bounded)
    });
    let (least, most) = moments::range(&drawn_in.collect::<Vec<_>>());
    assert!(least > clean[119] && most - least < 0.01 * least, "{least} {most}");
}

#[test]
fn ordinary_series_have_no_findings() {
    for seed in 0..30 {
        assert_nothing(&monthly(&arrivals(seed, 120)));
        assert_nothing(&monthly(&counts(seed, 4.0, 60)[..].iter().map(|count| count + 1.0).collect::<Vec<_>>()));
        assert!(monthly(&counts(seed, 3.0, 60)).collapses.is_empty(), "{seed}");
        assert_nothing(&rates(&mapped(&walk(seed, 500), |log| (0.005 * log).exp())));
    }
    let ramp: Vec<f64> = arrivals(1, 48).iter().zip(1..).map(|(value, month)| value * f64::from(month)).collect();
    assert!(monthly(&ramp).collapses.is_empty());
    let young = arrivals(1, 40).into_iter().zip(0..).map(|(value, month)| value * (0.13 * f64::from(month)).exp());
    assert!(monthly(&young.collect::<Vec<_>>()).collapses.is_empty());
}

#[test]
fn a_holiday_that_comes_every_year_is_no_outlier_but_the_same_dip_once_is() {
    let start = Period::parse("2021-01-01").unwrap();
    let mut values = mapped(&noise(6, 1090), |error| 1000.0 + 20.0 * error);
    for (value, step) in values.iter_mut().zip(0..) {
        *value *= if (start + step).to_string().ends_with("12-25") { 0.2 } else { 1.0 };
    }
    assert_eq!(outliers(&from("2021-01-01", &spoiled(values, 900..903, 0.2))), [900, 901, 902]);
}

#[test]
fn a_value_after_a_long_gap_is_not_judged_by_those_before() {
    let mut values = spoiled(arrivals(7, 200), 199..200, 3.0);
    values[70..199].fill(f64::NAN);
    assert!(monthly(&values).doubts.is_empty());
}

#[test]
fn a_few_values_after_a_long_gap_are_enough_to_judge_the_next() {
    for (resumed, level) in [(196, 3.0), (196, 1.0), (194, 3.0), (190, 0.8)] {
        let mut values = spoiled(arrivals(7, 200), resumed..200, level);
        values[70..resumed].fill(f64::NAN);
        assert!(monthly(&values).doubts.is_empty(), "{resumed} {level}");
        for factor in [0.0, 0.1, 10.0] {
            let findings = monthly(&spoiled(values.clone(), 199..200, factor));
            assert_eq!(outliers(&findings), [199], "{resumed} {level} {factor}");
        }
    }
}

#[test]
fn months_that_are_always_zero_or_missing_are_closed_and_closing_early_is_no_collapse() {
    for shut in [0.0, f64::NAN] {
        let is_closed = |t: usize| !(3..10).contains(&(t % 12));
        let mut values: Vec<f64> =
            arrivals(8, 60).iter().enumerate().map(|(t, value)| if is_closed(t) { shut } else { *value }).collect();
        values[57] = 0.0;
        let findings = monthly(&values);
        let start = Period::parse("2010-01").unwrap();
        assert!((0..72).all(|t| findings.closed.contains(start + t as i64) == is_closed(t)));
        assert!(findings.collapses.is_empty() && outliers(&findings) == [57]);
    }
    assert!((0..30).all(|seed| monthly(&counts(seed, 0.5, 36)).closed.is_empty()));
}

#[test]
fn leading_zeros_are_a_series_that_had_not_begun() {
    let findings = monthly(&[vec![0.0; 30], arrivals(9, 50)].concat());
    assert_eq!(findings.begins, 30);
    assert_nothing(&findings);
}

#[test]
fn a_change_of_unit_is_a_break_and_a_collapse_is_not() {
    for factor in [1e3, 1e-3, 1e-6] {
        let findings = monthly(&spoiled(arrivals(10, 100), 80..100, factor));
        assert!(findings.collapses.is_empty() && findings.breaks.len() == 1 && findings.breaks[0].step == 80);
        assert_near(findings.breaks[0].factor / factor, 1.0, 1e-12);
    }
    let findings = monthly(&spoiled(arrivals(10, 100), 60..80, 0.02));
    assert!(findings.breaks.is_empty() && findings.collapses[0].steps(100) == (60..80));
}

#[test]
fn a_rate_has_bad_ticks_and_redenominations_but_a_devaluation_is_real() {
    let clean = mapped(&walk(11, 300), |log| 15_000.0 * (0.004 * log).exp());
    assert_eq!(outliers(&rates(&spoiled(clean.clone(), 100..101, 1.1))), [100]);
    assert_eq!(outliers(&rates(&spoiled(clean.clone(), 299..300, 0.001))), [299]);
    let findings = rates(&spoiled(clean.clone(), 298..300, 0.001));
    assert!(findings.breaks == [LevelBreak { step: 298, factor: 0.001 }] && findings.doubts.is_empty());
    assert_nothing(&rates(&spoiled(clean, 200..300, 1.3)));
}

/// Ten calm years of growth, and then these shares of the last.
pub fn years_then(shares: &[f64]) -> Vec<f64> {
    let calm = noise(3, 10).into_iter().zip(-9..).map(|(noise, year)| f64::exp(0.04 * f64::from(year) + 0.02 * noise));
    calm.chain(shares.iter().copied()).map(|share| (5e5 * share).round()).collect()
}

#[test]
fn in_yearly_data_the_bottom_and_the_recovery_of_a_collapse_are_believed() {
    for shares in [[0.15, 0.01, 0.35, 0.9, 1.0], [0.3, 0.1, 0.45, 1.05, 1.1], [0.15, 0.45, 0.6, 0.95, 1.0]] {
        for years in 2..=shares.len() {
            let findings = from("2010", &years_then(&shares[..years]));
            assert!(outliers(&findings).is_empty(), "{findings:?}");
            assert!(findings.collapses.len() == 1 && findings.collapses[0].start == 10, "{findings:?}");
        }
    }
    assert_eq!(from("2010", &years_then(&[0.15, 0.01, 0.35, 0.9])).collapses[0].end, Some(13));
}

#[test]
fn in_quarterly_data_so_is_a_bottom_of_one_quarter() {
    let quarters: Vec<f64> = arrivals(2, 138).chunks(3).map(|months| months.iter().sum()).collect();
    let shares = [0.75, 0.01, 0.3, 0.3, 0.35, 0.45];
    let values = [quarters[..40].to_vec(), moments::paired(&quarters[40..], &shares, |value, share| value * share)];
    let findings = from("2010-Q1", &values.concat());
    assert!(outliers(&findings).is_empty() && findings.collapses[0].depth < 0.2, "{findings:?}");
}

#[test]
fn a_slip_in_or_beside_a_yearly_collapse_is_still_found() {
    assert_eq!(outliers(&from("2010", &years_then(&[0.15, 0.01, 0.35, 9.0]))), [13]);
    assert_eq!(outliers(&from("2010", &years_then(&[0.15, 0.01, 0.35, 0.9, 1.0, 0.1, 1.1]))), [15]);

    // One weak year does not make a collapse of the slip before it.
    let findings = from("2010", &years_then(&[0.1, 0.68, 1.0, 1.05]));
    assert!(outliers(&findings) == [10] && findings.collapses.is_empty(), "{findings:?}");
}

#[test]
fn a_collapse_does_not_hide_a_slip_in_the_years_after_it() {
    for slip in [0.0, 0.1, 10.0] {
        assert_eq!(outliers(&from("2010", &years_then(&[0.15, 0.01, 0.35, 0.9, 1.0, slip]))), [15], "{slip}");
    }
}
