//! `auto` on daily and weekly data, and the dates that fits keep.

use std::f64::consts::TAU;

use super::*;
use crate::series::events::Event;

/// A summer peak, busy weekends, Christmas Day at 0.4, Thanksgiving at 0.5, and three days of Idul Fitri at 1.8.
fn expected_on(day: Period) -> f64 {
    let date = day.date();
    let is_thanksgiving = date.month() == 11 && (22..=28).contains(&date.day()) && day.index().rem_euclid(7) == 3;
    let holiday = match (date.month(), date.day()) {
        (12, 25) => 0.4,
        _ if is_thanksgiving => 0.5,
        _ if Event::IdulFitri.days().any(|first| (0..3).contains(&(day - first))) => 1.8,
        _ => 1.0,
    };
    let season = -0.4 * (TAU * f64::from(date.day_of_year()) / 365.0).cos();
    1000.0 * season.exp() * holiday * if day.is_weekend() { 1.3 } else { 1.0 }
}

fn days(start: &str, length: usize) -> Vec<f64> {
    noise(1, length)
        .iter()
        .zip(0..)
        .map(|(error, step)| expected_on(period(start) + step) * (0.03 * error).exp())
        .collect()
}

#[test]
fn daily_data_keeps_both_seasons_and_every_kind_of_holiday() {
    let data = Data::default().with("y", "2021-01-01", &days("2021-01-01", 1461)).of_kind(Kind::Arrivals);
    let result = data.fit(&request("auto", json!({}), json!({"horizon": 365})));
    assert!(result.model.outliers.is_empty() && result.model.shocks.is_empty());
    assert_eq!(result.model.options["calendar"], json!(["season", "holidays", "idul_fitri"]));
    for row in &result.forecast {
        assert!((row.point / expected_on(row.period) - 1.0).abs() < 0.12, "{row:?}");
    }
}

#[test]
fn weekly_christmas_stays_in_its_week_through_a_year_of_53() {
    let start = period("2018-07-09").on_grid(Frequency::Weekly).unwrap();
    let has_christmas =
        |week: Period| (0..7).any(|day| (week.first_on(Frequency::Daily) + day).to_string().ends_with("12-25"));
    let expected = |week: Period| if has_christmas(week) { 2000.0 } else { 1000.0 };
    let values = noise(2, 312).into_iter().zip(0..).map(|(error, step)| expected(start + step) * (1.0 + 0.02 * error));
    let data = Data::default().with_series("y", Series::new(start, values.collect()).unwrap());
    for row in data.fit(&plain("auto")).forecast {
        assert!((row.point / expected(row.period) - 1.0).abs() < 0.08, "{row:?}");
    }
}

#[test]
fn a_daily_series_that_only_wanders_gets_no_yearly_pattern() {
    let found = (0..6).filter(|seed| {
        let data = Data::default().with("y", "2021-01-01", &mapped(&walk(*seed, 1200), |value| 500.0 + value));
        data.fit(&plain("auto")).model.options.contains_key("calendar")
    });
    assert!(found.count() <= 1);
}

#[test]
fn a_daily_collapse_is_followed_and_a_short_outage_is_not() {
    let fit = |low_days: usize| {
        let mut values = days("2021-01-01", 900);
        values[900 - low_days..].iter_mut().for_each(|value| *value *= 0.02);
        let result = Data::default().with("y", "2021-01-01", &values).of_kind(Kind::Arrivals).fit(&plain("auto"));
        (result.forecast[6].point / expected_on(result.forecast[6].period), result.warns("shock_ongoing"))
    };
    let (share, is_shock) = fit(60);
    assert!(is_shock && (0.01..0.05).contains(&share), "{share}");
    let (share, is_shock) = fit(3);
    assert!(!is_shock && (0.9..1.1).contains(&share), "{share}");
}

#[test]
fn a_saved_fit_keeps_the_holiday_dates_that_it_was_fitted_with() {
    let data = monthly(&arrivals(3, 60));
    let request = request("arima", json!({"order": [0, 1, 1]}), json!({"regressors": [{"event": "easter"}]}));
    let fit = data.try_fit(&request).unwrap();
    let mut saved = serde_json::to_value(&fit.saved).unwrap();
    // Easter 2015, a month later.
    let day = period("2015-04-05").index();
    let days = saved["transforms"]["events"]["easter"].as_array_mut().unwrap();
    *days.iter_mut().find(|own| **own == day).unwrap() = json!(day + 30);
    let (request, saved) = (from_value(request).unwrap(), from_value(saved).unwrap());
    let moved =
        reforecast(&request, &saved, &Default::default(), &data.0, &data.0, &Control::default()).unwrap().forecast;
    assert_ne!(moved[3].point, fit.result.forecast[3].point);
    assert_near(moved[4].point, fit.result.forecast[3].point, 1e-6);
}

#[test]
fn own_event_dates_that_end_before_the_horizon_get_a_warning_with_the_last() {
    let fit = |dates: &[&str]| {
        monthly(&arrivals(4, 48)).fit(&json!({"series": "y", "regressors": [{"event": "fair", "dates": dates}]}))
    };
    let dates = ["2010-11-05", "2011-10-26", "2012-11-13", "2013-11-03", "2014-10-23"];
    assert!(fit(&dates[..4]).message("event_dates_end").contains("2013-11-03"));
    assert!(!fit(&dates).warns("event_dates_end"));
}
