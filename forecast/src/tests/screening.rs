//! What the screen's findings do to forecasts, updates and warnings.

use super::*;

fn as_arrivals(values: &[f64]) -> Data {
    monthly(values).of_kind(Kind::Arrivals)
}

fn with_last(values: &[f64], last: f64) -> Vec<f64> {
    [&values[..values.len() - 1], &[last]].concat()
}

#[test]
fn a_doubtful_value_is_set_aside_and_named_unless_the_caller_keeps_it() {
    let clean = arrivals(1, 96);
    let data = as_arrivals(&with_last(&clean, 0.0));
    let result = data.fit(&plain("auto"));
    let [outlier] = &result.model.outliers[..] else { panic!("{:?}", result.model.outliers) };
    assert_eq!((outlier.period, outlier.value), (period("2017-12"), 0.0));
    assert_near(outlier.expected / clean[95], 1.0, 0.1);
    assert!(
        ["2017-12 is 0 where about", "model.outliers"]
            .iter()
            .all(|part| result.message("suspect_value").contains(part))
    );
    assert!(result.model.shocks.is_empty() && result.accuracy[0].measures.mape.unwrap() < 5.0);
    let row = data.fitted(&plain("auto")).pop().unwrap();
    assert!(row.excluded && row.residual.is_none() && row.actual == Some(0.0));

    let kept = data.fit(&request("auto", json!({"outliers": "ignore"}), json!({})));
    assert!(kept.model.outliers.is_empty() && !kept.warns("suspect_value"));
    assert!(kept.accuracy[0].measures.mape.is_none() && mape(&kept.points(), &result.points()) > 3.0);
}

#[test]
fn after_one_low_last_value_the_point_stays_and_the_lower_bounds_allow_for_a_fall() {
    let clean = arrivals(2, 96);
    let expected = as_arrivals(&clean).fit(&plain("auto"));
    let found = as_arrivals(&with_last(&clean, 0.3 * clean[95])).fit(&plain("auto"));
    assert!(mape(&found.points(), &expected.points()) < 3.0);
    for (found, expected) in found.forecast.iter().zip(&expected.forecast) {
        assert!(found.intervals[1].lower < 0.35 * found.point);
        assert_near(found.intervals[1].upper / expected.intervals[1].upper, 1.0, 0.05);
    }
}

#[test]
fn a_named_model_takes_the_value_and_says_what_to_exclude() {
    let mut values = arrivals(3, 96);
    values[90] *= 10.0;
    let result = as_arrivals(&values).fit(&plain("seasonal_naive"));
    assert_eq!(result.points()[6], values[90]);
    assert!(result.message("suspect_value").contains(r#""exclude": [{"from": "2017-07", "to": "2017-07"}]"#));
}

#[test]
fn an_update_screens_the_new_values_and_takes_back_a_corrected_one() {
    let clean = arrivals(4, 99);
    let update = |model: &str, fitted: &[f64], now: &[f64]| {
        as_arrivals(fitted).again(&plain(model), json!({"update": true}), &as_arrivals(now)).unwrap()
    };
    let expected = update("auto", &clean[..96], &clean);
    let found = update("auto", &clean[..96], &with_last(&clean, 10.0 * clean[98]));
    assert!(mape(&points(&found.forecast), &points(&expected.forecast)) < 3.0 && expected.warnings.is_empty());
    for warnings in [found.warnings, update("ets", &clean[..96], &with_last(&clean, 10.0 * clean[98])).warnings] {
        assert!(warnings.iter().any(|warning| warning.code == "suspect_value" && warning.message.contains("2018-03")));
    }
    let corrected = update("auto", &with_last(&clean, 0.0), &clean);
    assert!(corrected.forecast[0].intervals[1].lower > 0.8 * corrected.forecast[0].point);
}

#[test]
fn an_update_finds_a_new_shock_and_follows_a_new_unit() {
    let values = pandemic(5, 130, 1.0);
    let found = monthly(&values[..110]).again(&plain("auto"), json!({"update": true}), &monthly(&values)).unwrap();
    assert!(found.warnings.iter().any(|warning| warning.code == "shock_ongoing") && found.forecast[0].point < 100.0);

    let clean = arrivals(5, 100);
    let in_thousands: Vec<f64> =
        clean.iter().enumerate().map(|(t, value)| value / if t < 96 { 1.0 } else { 1e3 }).collect();
    let update =
        |now: &[f64]| monthly(&clean[..96]).reforecast(&plain("auto"), json!({"update": true}), &monthly(now)).unwrap();
    assert_same_forecast(&update(&in_thousands), &update(&clean), 1e-3, 1e-9, "thousands");
}

#[test]
fn the_callers_own_pulse_and_step_explain_their_jumps() {
    let values = arrivals(6, 96).into_iter().enumerate().map(|(t, value)| match t {
        40 => 3.0 * value,
        60.. => 2.5 * value,
        _ => value,
    });
    let regressors = json!([{"pulse": "2013-05"}, {"step": "2015-01"}]);
    let result =
        as_arrivals(&values.collect::<Vec<_>>()).fit(&request("auto", json!({}), json!({"regressors": regressors})));
    assert!(!result.warns("suspect_value") && !result.warns("level_break"));
    assert_near(result.parameter("2013-05").value, 3_f64.ln(), 0.1);
    assert_near(result.parameter("2015-01").value, 2.5_f64.ln(), 0.1);
}

#[test]
fn closed_months_stay_closed_and_the_season_survives() {
    let whole = arrivals(7, 72);
    for shut in [0.0, f64::NAN] {
        let open = |t: usize| (3..10).contains(&(t % 12));
        let values: Vec<f64> = (0..60).map(|t| if open(t) { whole[t] } else { shut }).collect();
        let result = as_arrivals(&values).fit(&request("auto", json!({}), json!({"horizon": 14})));
        for row in result.forecast.iter().filter(|row| row.period < period("2016-01")) {
            match (row.period - period("2010-01")) as usize {
                t if open(t) => assert_near(row.point / whole[t], 1.0, 0.1),
                _ => assert_eq!((row.point, width(row)), (0.0, 0.0)),
            }
        }
    }
}

#[test]
fn leading_zeros_change_nothing() {
    let values = arrivals(8, 40);
    let late = Data::default().with("y", "2008-01", &[vec![0.0; 24], values.clone()].concat()).of_kind(Kind::Arrivals);
    assert_same_forecast(
        &late.fit(&plain("auto")).forecast,
        &as_arrivals(&values).fit(&plain("auto")).forecast,
        1.0,
        1e-9,
        "zeros",
    );
}

#[test]
fn a_level_shift_in_a_short_series_is_the_new_level() {
    for (before, after) in [(20.0, 300.0), (300.0, 40.0), (100.0, 180.0)] {
        let values: Vec<f64> = noise(9, 14)
            .iter()
            .enumerate()
            .map(|(t, error)| (1.0 + 0.03 * error) * if t < 9 { before } else { after })
            .collect();
        let result = as_arrivals(&values).fit(&plain("auto"));
        assert!(
            result.message("level_break").contains("2010-10") && mape(&result.points(), &[after; 12]) < 10.0,
            "{before}"
        );
    }
}

#[test]
fn small_counts_are_forecast_near_their_mean() {
    for seed in 0..8 {
        let result = as_arrivals(&with_last(&counts(seed, 5.0, 60), 0.0)).fit(&plain("auto"));
        assert!(result.model.shocks.is_empty(), "{seed}");
        assert_near(moments::mean(&result.points()), 5.0, 1.6);
    }
}

#[test]
fn fits_and_backtests_scale_mase_alike_and_without_the_collapse() {
    let values = pandemic(10, 192, 1.0);
    let data = as_arrivals(&values);
    let scale = |measures: &Measures| measures.mae.unwrap() / measures.mase.unwrap();
    let holdout = data.fit(&request("auto", json!({}), json!({"holdout": 12}))).accuracy.remove(1).measures;
    let before = moments::mean(&mapped(&moments::differences(&values[..120], 12), f64::abs));
    assert_near(scale(&holdout) / before, 1.0, 0.2);

    let backtest: BacktestRequest = from_value(json!({"series": "y", "windows": 1})).unwrap();
    let tasks = (0..2).map(|index| backtest.run_task(index, &data.0, &Control::default()).unwrap());
    for row in backtest.summarise(&data.0, tasks.collect()).unwrap().ranking {
        assert_near(scale(&row.scores.measures), scale(&holdout), 1e-6);
    }
}
