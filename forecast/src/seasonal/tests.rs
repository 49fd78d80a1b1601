use std::f64::consts::TAU;

use super::*;
use crate::series::events::{self, Event};

const MONTHS: usize = 180;

fn start() -> Period {
    Period::parse("2008-01").unwrap()
}

/// Growth with seeded noise of up to 1%: what an adjustment should give back.
fn plain(count: usize) -> Vec<f64> {
    let mut state = 7_u64;
    let value = |step: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let noise = (state >> 40) as f64 / f64::from(1 << 24) - 0.5;
        50_000.0 * 1.003_f64.powi(step as i32) * (1.0 + 0.02 * noise)
    };
    (0..count).map(value).collect()
}

fn with_season(values: &[f64], year: usize) -> Vec<f64> {
    let factor = |step: usize| 1.0 + 0.4 * (TAU * step as f64 / year as f64).sin();
    values.iter().enumerate().map(|(step, value)| value * factor(step)).collect()
}

fn rows(start: Period, values: Vec<f64>) -> Vec<SeasonalRow> {
    adjust(&Series::new(start, values).unwrap(), Kind::Arrivals).unwrap()
}

fn assert_recovers(rows: &[SeasonalRow], truth: &[f64], tolerance: f64) {
    for row in rows {
        let expected = truth[(row.period - rows[0].period) as usize];
        assert!((row.seasonally_adjusted.unwrap() - expected).abs() <= tolerance * expected, "{row:?} for {expected}");
        assert!(row.trend.unwrap() >= 0.0, "{row:?}");
    }
}

#[test]
fn known_factors_are_recovered_by_month_and_by_quarter() {
    for (first, year, years) in [("2008-01", 12, 15), ("2008-Q1", 4, 15), ("1950-05", 12, 3)] {
        let truth = plain(years * year);
        assert_recovers(&rows(Period::parse(first).unwrap(), with_season(&truth, year)), &truth, 0.015);
    }
}

#[test]
fn a_moving_holiday_leaves_no_bump() {
    let truth = plain(MONTHS);
    for event in [Event::IdulFitri, Event::ChineseNewYear, Event::Easter] {
        let shares = events::shares(event.days(), event.usual_window(), start(), MONTHS);
        let values = paired(&with_season(&truth, 12), &shares, |value, share| value * (0.3 * share).exp());
        // The holiday's travellers stay in the year, spread over its months.
        let spread = values.iter().sum::<f64>() / with_season(&truth, 12).iter().sum::<f64>();
        assert_recovers(&rows(start(), values), &mapped(&truth, |value| value * spread), 0.03);
    }
}

#[test]
fn no_holiday_is_found_where_there_is_none() {
    let logs = mapped(&with_season(&plain(MONTHS), 12), f64::ln);
    assert_eq!(holidays::effect(&logs, start()), [0.0; MONTHS]);
}

#[test]
fn a_collapse_a_slip_zeros_and_gaps_do_not_bend_the_factors() {
    let mut truth = plain(MONTHS);
    for (month, value) in truth[110..134].iter_mut().enumerate() {
        *value *= if month < 6 { 0.0 } else { 0.002 * month as f64 };
    }
    truth[40] *= 10.0;
    truth[60..63].fill(f64::NAN);
    let rows = rows(start(), with_season(&truth, 12));
    assert_eq!(rows.len(), MONTHS - 3);
    assert_recovers(&rows, &truth, 0.015);
    assert!(rows[40].trend.unwrap() < 0.11 * truth[40]);
    assert_eq!(rows[60].change_percent, None);
}

#[test]
fn a_month_that_is_always_closed_has_no_adjusted_value() {
    let mut values = with_season(&plain(MONTHS), 12);
    values.iter_mut().skip(9).step_by(12).for_each(|value| *value = 0.0);
    for (step, row) in rows(start(), values).iter().enumerate() {
        assert_eq!(row.seasonally_adjusted.is_none(), step % 12 == 9, "{row:?}");
    }
}

#[test]
fn a_constant_stays_and_a_series_with_negative_values_has_its_season_subtracted() {
    assert_recovers(&rows(start(), vec![5.0; 60]), &[5.0; 60], 1e-9);
    let values = (0..60).map(|step| 1.0 + 3.0 * (TAU * f64::from(step) / 12.0).sin()).collect();
    let rows = adjust(&Series::new(start(), values).unwrap(), Kind::Other).unwrap();
    assert_recovers(&rows, &[1.0; 60], 1e-6);
}
