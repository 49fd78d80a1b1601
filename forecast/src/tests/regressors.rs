//! Regressors: joining them to the target, supplying their future, and what-ifs.

use super::*;

const TAKERS: [&str; 3] = ["arima", "tvp", "auto"];

fn rate() -> Vec<f64> {
    mapped(&walk(7, 132), |value| 10_000.0 * (0.04 * value).exp())
}

/// 120 months of arrivals with an elasticity of 0.8 to the rate, of which `known` months are stored.
fn elastic(known: usize) -> Data {
    monthly(&paired(&arrivals(1, 120), &rate(), |base, rate| base * (rate / 1e4).powf(0.8))).with(
        "rate",
        "2010-01",
        &rate()[..known],
    )
}

fn on_rate(family: &str, fields: Value) -> Value {
    let options = if family == "arima" { json!({"order": [0, 1, 1], "seasonal_order": [0, 1, 1]}) } else { json!({}) };
    request(
        family,
        options,
        json!({"transform": "log", "regressors": [merged(json!({"series": "rate", "transform": "log"}), fields)]}),
    )
}

fn on(family: &str, regressors: Value) -> Value {
    request(family, json!({}), json!({"regressors": regressors}))
}

#[test]
fn a_what_if_moves_the_forecast_by_the_elasticity() {
    let (data, weaker) = (elastic(132), mapped(&rate()[120..], |rate| 1.1 * rate));
    for family in TAKERS {
        let (request, base) = (on_rate(family, json!({})), data.fit(&on_rate(family, json!({}))));
        let elasticity = base.parameter(if family == "tvp" { "coefficient.rate" } else { "rate" }).value;
        assert_near(elasticity, 0.8, 0.15);
        let what_if = data.reforecast(&request, json!({"regressors": {"rate": weaker}}), &data).unwrap();
        assert_near(what_if[5].point / base.forecast[5].point, 1.1_f64.powf(elasticity), 1e-9);
        let unknown = data.reforecast(&request, json!({"regressors": {"rupiah": weaker}}), &data).unwrap_err();
        assert!(unknown.to_string().contains("\"rupiah\"") && unknown.to_string().contains("are rate"));
    }
}

#[test]
fn every_way_of_supplying_the_future() {
    for family in TAKERS {
        elastic(122).refuses(
            &on_rate(family, json!({})),
            "missing_future_values",
            &["rate", "2020-03, 2020-04", "2020-12"],
        );
        elastic(132).refuses(&on_rate(family, json!({"future": [1e4, 1e4]})), "missing_future_values", &["2020-03"]);
        let stored = elastic(132).fit(&on_rate(family, json!({}))).forecast;
        assert_eq!(elastic(120).fit(&on_rate(family, json!({"future": rate()[120..]}))).forecast, stored);

        let last = elastic(120).fit(&on_rate(family, json!({"future": "last"})));
        assert_eq!(
            last.forecast,
            elastic(120).fit(&on_rate(family, json!({"future": vec![rate()[119]; 12]}))).forecast
        );
        let forecast = elastic(120).fit(&on_rate(family, json!({"future": "forecast"})));
        assert!(last.warns("regressor_extended") && forecast.warns("regressor_extended"));
        assert!(width(&forecast.forecast[11]) > 1.3 * width(&last.forecast[11]), "{family}");
    }
}

#[test]
fn a_lag_shifts_the_series_and_needs_less_of_its_future() {
    let lagged = elastic(129).fit(&on_rate("arima", json!({"lag": 3})));
    let shifted = elastic(129).with("rate", "2010-04", &rate()[..129]).fit(&on_rate("arima", json!({})));
    assert_eq!(lagged.forecast, shifted.forecast);
    assert!(lagged.warns("regressor_missing") && lagged.data[0].from.to_string() == "2010-04");
}

#[test]
fn a_daily_regressor_is_aggregated_to_the_target() {
    let start = period("2010-01-01");
    let days: Vec<f64> =
        (0..4017).map(|day| rate()[((start + day).last_on(Frequency::Monthly) - period("2010-01")) as usize]).collect();
    let daily = elastic(132).with("rate", "2010-01-01", &days).fit(&on_rate("arima", json!({})));
    assert_same_forecast(&daily.forecast, &elastic(132).fit(&on_rate("arima", json!({}))).forecast, 1.0, 1e-6, "daily");
    elastic(132).with("rate", "2010", &rate()[..12]).refuses(
        &on_rate("arima", json!({})),
        "invalid_frequency",
        &["rate", "yearly"],
    );
}

#[test]
fn the_order_of_regressors_changes_nothing() {
    let all = [json!({"series": "rate"}), json!({"step": "2015-03"}), json!({"event": "easter"})];
    for family in TAKERS {
        assert_eq!(
            elastic(132).fit(&on(family, json!(all))),
            elastic(132).fit(&on(family, json!([all[2], all[0], all[1]])))
        );
    }
}

#[test]
fn constant_and_collinear_regressors_are_named() {
    let data = elastic(132).with("flat", "2010-01", &[3.0; 132]).with(
        "twin",
        "2010-01",
        &mapped(&rate(), |rate| 2.0 * rate + 5.0),
    );
    for family in TAKERS {
        data.refuses(&on(family, json!([{"series": "flat"}])), "collinear_regressor", &["flat is constant"]);
        data.refuses(&on(family, json!([{"step": "2030-01"}])), "collinear_regressor", &["2030-01 is constant"]);
        data.refuses(
            &on(family, json!([{"series": "twin"}, {"series": "rate"}])),
            "collinear_regressor",
            &["twin", "rate"],
        );
    }
    let july = data.with("july", "2010-01", &(0..132).map(|t| f64::from(t % 12 == 6)).collect::<Vec<_>>());
    for family in ["arima", "tvp"] {
        july.refuses(
            &on_rate(family, json!({"series": "july", "transform": "none"})),
            "collinear_regressor",
            &["july"],
        );
    }
    july.refuses(&on("ets", json!([{"series": "rate"}])), "invalid_request", &["takes no regressors"]);
}

#[test]
fn a_late_step_is_diffuse_for_one_period_only() {
    let values: Vec<f64> =
        noise(3, 100).iter().enumerate().map(|(t, e)| 50.0 + e + if t >= 60 { 20.0 } else { 0.0 }).collect();
    let request =
        request("tvp", json!({"seasonal": false}), json!({"regressors": [{"step": "2015-01", "name": "visa"}]}));
    let (result, rows) = (monthly(&values).fit(&request), monthly(&values).fitted(&request));
    assert_near(result.parameter("coefficient.visa").value, 20.0, 1.0);
    assert!(result.accuracy[0].measures.count == 98 && result.accuracy[0].measures.rmse.unwrap() < 1.3);
    assert_eq!((0..100).filter(|t| rows[*t].fitted.is_none()).collect::<Vec<_>>(), [0, 60]);
    assert!(state(&rows[59], "filtered.visa").is_none() && state(&rows[59], "filtered.intercept").is_some());
    assert_near(state(&rows[99], "smoothed.visa").unwrap(), state(&rows[99], "filtered.visa").unwrap(), 1e-8);
    assert!(state(&rows[70], "smoothed_std_error.visa") <= state(&rows[70], "filtered_std_error.visa"));
}

#[test]
fn pulses_and_events_recover_their_effects() {
    let dates = crate::series::events::Event::IdulFitri.dates().iter().map(|date| date.date);
    let shares = crate::series::events::shares(dates.clone(), (3, 10), period("2010-01"), 120);
    let mut values = paired(&arrivals(5, 120), &shares, |value, share| value * (0.3 * share).exp());
    values[30..33].iter_mut().for_each(|value| *value *= 0.7);
    let fit = |event: Value| {
        let regressors =
            json!([merged(json!({"before": 3, "after": 10}), event), {"pulse": {"from": "2012-07", "to": "2012-09"}}]);
        monthly(&values).fit(&merged(on_rate("arima", json!({})), json!({"regressors": regressors})))
    };
    let built_in = fit(json!({"event": "idul_fitri"}));
    assert_near(built_in.parameter("idul_fitri").value, 0.3, 0.05);
    assert_near(built_in.parameter("2012-07..2012-09").value, 0.7_f64.ln(), 0.06);
    assert_eq!(fit(json!({"event": "lebaran", "dates": dates.collect::<Vec<_>>()})).forecast, built_in.forecast);
    monthly(&values).refuses(&on("auto", json!([{"event": "lebaran"}])), "invalid_request", &["idul_fitri, ramadan"]);
}

#[test]
fn tvp_reports_filtered_accuracy_last_and_every_disturbance_test() {
    let values =
        paired(&paired(&rate(), &walk(1, 120), |rate, drift| rate * (5.0 + 0.1 * drift)), &noise(2, 120), |mean, e| {
            mean + 900.0 * e
        });
    let options = json!({"intercept": false, "seasonal": false, "initial_variance": 1e6});
    let result = elastic(132).with("y", "2010-01", &values).fit(&request(
        "tvp",
        options,
        json!({"regressors": [{"series": "rate"}], "holdout": 5}),
    ));
    assert_eq!(
        result.accuracy.iter().map(|row| row.basis).collect::<Vec<_>>(),
        [Basis::OneStep, Basis::Holdout, Basis::Filtered]
    );
    assert!(result.accuracy[2].measures.mape < result.accuracy[0].measures.mape);
    for (test, target) in
        [("durbin_watson", "measurement"), ("durbin_watson", "transition.rate"), ("pearson", "transition.rate")]
    {
        assert!(
            result.diagnostics.iter().any(|row| row.test == test && row.target == target && row.statistic.is_some()),
            "{test} {target}"
        );
    }
}

#[test]
fn a_large_first_variance_loses_no_digits_on_small_values() {
    let tiny = elastic(132).with("y", "2010-01", &mapped(&arrivals(1, 120), |value| value * 1e-9));
    let fit = |start: Value| {
        tiny.fit(&request(
            "tvp",
            merged(json!({"seasonal": false}), start),
            json!({"regressors": [{"series": "rate"}]}),
        ))
    };
    assert_same_forecast(
        &fit(json!({"initial_variance": 1e6})).forecast,
        &fit(json!({})).forecast,
        1.0,
        1e-3,
        "large start",
    );
}

#[test]
fn the_state_covariance_holds_the_squared_standard_errors_and_how_they_trade_off() {
    let x = mapped(&noise(1, 120), |value| 50.0 + 5.0 * value);
    let y = paired(&x, &noise(2, 120), |x, error| 300.0 + 2.0 * x + error);
    let request =
        request("tvp", json!({"seasonal": false}), json!({"regressors": [{"series": "x", "future": "last"}]}));
    let result = monthly(&y).with("x", "2010-01", &x).fit(&request);
    let entries: Vec<f64> = result.model.state_covariance.iter().map(|entry| entry.value.unwrap()).collect();
    let [intercept, across, mirrored, slope] = entries[..] else { panic!("{entries:?}") };
    assert_near(intercept.sqrt(), result.parameter("coefficient.intercept").std_error.unwrap(), 1e-9);
    assert_near(slope.sqrt(), result.parameter("coefficient.x").std_error.unwrap(), 1e-9);
    assert_near(across, mirrored, 1e-9);
    // As in least squares, the covariance is minus the regressor's mean times the slope's variance.
    assert_near(across / slope, -50.0, 3.0);
}
