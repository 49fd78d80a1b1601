//! The ways in which forecasting tools fail their users, for every model that each can touch.

use super::*;

#[test]
fn zeros_are_refused_by_period_when_asked_for_and_skipped_when_automatic() {
    let mut values = arrivals(1, 72);
    (values[14], values[40]) = (0.0, 0.0);
    let data = monthly(&values);
    for request in [
        request("holt_winters", json!({"seasonal": "multiplicative"}), json!({})),
        request("ets", json!({"error": "multiplicative"}), json!({})),
        request("arima", json!({}), json!({"transform": "log"})),
        request("auto", json!({}), json!({"transform": {"box_cox": 0}})),
        plain("garch"),
    ] {
        data.refuses(&request, "non_positive_values", &["2011-03, 2013-05"]);
    }
    // By default `auto` sets such zeros aside.
    for (family, options) in [("holt_winters", json!({})), ("ets", json!({})), ("auto", json!({"outliers": "ignore"}))]
    {
        let result = data.fit(&request(family, options, json!({})));
        assert!(result.warns("candidate_skipped") && result.warns("percentage_errors_undefined"), "{family}");
    }
    assert!(data.fit(&plain("holt_winters")).warns("objective_changed"));
}

#[test]
fn an_excluded_value_is_a_missing_one() {
    let (mut missing, mut wild) = (arrivals(2, 96), arrivals(2, 96));
    for t in [3, 50, 51, 52, 94] {
        (missing[t], wild[t]) = (f64::NAN, -1e9);
    }
    let exclude = json!([{"from": "2010-04", "to": "2010-04"}, {"from": "2014-03", "to": "2014-05"}, {"from": "2017-11-30", "to": "2017-11"}]);
    for family in families() {
        let (with_gaps, excluded) = (
            monthly(&missing).fit(&plain(family)),
            monthly(&wild).fit(&request(family, json!({}), json!({"exclude": exclude}))),
        );
        assert_eq!(with_gaps, excluded, "{family}");
        assert!(with_gaps.data[0].observations == 91 && with_gaps.accuracy[0].measures.count <= 91, "{family}");
        assert!(mape(&with_gaps.points(), &monthly(&arrivals(2, 96)).fit(&plain(family)).points()) < 8.0, "{family}");
    }
}

#[test]
fn an_excluded_end_is_forecast_across() {
    let data = monthly(&arrivals(3, 96));
    for family in families() {
        let across = data.fit(&request(family, json!({}), json!({"exclude": [{"from": "2017-07"}], "horizon": 6})));
        let from_before = data.fit(&request(family, json!({}), json!({"to": "2017-06", "horizon": 12})));
        assert_eq!(across.forecast, from_before.forecast[6..], "{family}");
    }
}

#[test]
fn daily_rates_with_holidays_fit_every_model() {
    let mut rates = garch_rates(1, 400);
    rates.iter_mut().skip(3).step_by(17).for_each(|rate| *rate = f64::NAN);
    for family in families() {
        let result = weekdays(&rates).of_kind(Kind::ExchangeRate).fit(&plain(family));
        assert!(result.forecast.len() == 30 && result.forecast[0].period.to_string() == "2021-07-19", "{family}");
        assert_near(result.forecast[0].point / rates[399], 1.0, 0.03);
    }
}

#[test]
fn a_constant_series_forecasts_the_constant() {
    for (family, constant) in
        families().into_iter().flat_map(|family| [(family, 0.1), (family, 7e11)]).chain([("auto", 0.0), ("ets", -3.0)])
    {
        let result = monthly(&[constant; 48]).fit(&plain(family));
        assert!(result.forecast.iter().all(|row| row.point == constant && width(row) == 0.0), "{family}");
        assert!(result.warns("constant_series") && result.model.family == "naive", "{family}");
        assert!(result.diagnostics.iter().all(|row| row.statistic.is_none() && row.verdict == Verdict::Inconclusive));
    }
}

#[test]
fn an_exact_pattern_is_continued() {
    let exact = |t: i32| f64::from(100 + 2 * t + t % 12 * 5);
    let (values, next): (Vec<f64>, Vec<f64>) = ((0..60).map(exact).collect(), (60..72).map(exact).collect());
    for (family, within) in
        [("holt_winters", 1.0), ("arima", 1e-4), ("ets", 1e-2), ("tvp", 8.0), ("auto", 4.0), ("decomposition", 3.0)]
    {
        assert!(mape(&monthly(&values).fit(&plain(family)).points(), &next) < within, "{family}");
    }
}

#[test]
fn too_few_values_gives_both_numbers_and_auto_answers_from_two() {
    monthly(&arrivals(1, 23)).refuses(&plain("holt_winters"), "too_few_values", &["at least 24", "has 23"]);
    monthly(&arrivals(1, 30)).refuses(
        &request("holt_winters", json!({}), json!({"holdout": 12})),
        "too_few_values",
        &["holdout", "has 18"],
    );
    monthly(&[5.0]).refuses(&plain("auto"), "too_few_values", &["at least 2", "has 1"]);
    for (family, length) in families().into_iter().flat_map(|family| (2..40).map(move |length| (family, length))) {
        match monthly(&arrivals(length as u64, length)).of_kind(Kind::Arrivals).try_fit(&plain(family)) {
            Ok(fit) => assert!(fit.result.forecast.iter().all(|row| width(row) > 0.0), "{family} {length}"),
            Err(error) => {
                assert!(family != "auto" && error.code() == "too_few_values", "{family} {length}: {error}");
                assert!(error.to_string().contains(&format!("has {length}")), "{error}");
            }
        }
    }
}

#[test]
fn infeasible_or_unknown_parameters_are_refused() {
    let data = monthly(&arrivals(1, 72));
    for (family, options) in [
        ("holt_winters", json!({"fixed": {"alpha": 1.5}})),
        ("ets", json!({"fixed": {"alpha": 0.9, "gamma": 0.5}})),
        ("ar", json!({"order": 1, "fixed": {"ar1": 1.1}})),
        ("arima", json!({"order": [1, 0, 1], "fixed": {"ar1": 1.1}})),
        ("tvp", json!({"fixed": {"variance.observation": -1}})),
        ("garch", json!({"fixed": {"alpha1": 0.5, "beta1": 0.6}})),
        ("naive", json!({"fixed": {"variance": -1}})),
    ] {
        data.refuses(&request(family, options, json!({})), "infeasible_parameters", &["model.fixed"]);
    }
    for family in families() {
        data.refuses(&request(family, json!({"fixed": {"alfa": 0.5}}), json!({})), "unknown_parameter", &["alfa"]);
    }
    let explosive = request("drift", json!({"fixed": {"drift": 5}}), json!({"transform": "log", "horizon": 500}));
    data.refuses(&explosive, "fit_failed", &["not finite"]);
}

#[test]
fn extreme_sizes_give_a_fit_that_can_be_used_again_or_a_refusal() {
    let sized = |size: f64| monthly(&mapped(&arrivals(1, 60), |value| value * size));
    for family in families() {
        sized(1e-200).refuses(&plain(family), "invalid_value", &["smaller than", "other units"]);
        for data in [sized(1e-50), sized(1e46)] {
            assert_eq!(data.reforecast(&plain(family), json!({}), &data).unwrap().len(), 12, "{family}");
        }
    }
    let mut values = mapped(&arrivals(1, 60), |value| value * 1e-200);
    values[0] = 1.0;
    for (family, data) in families().into_iter().map(|family| (family, monthly(&values))) {
        // The saved fit is read back inside `reforecast`, which panics if it cannot be.
        let outcome = data.reforecast(&request(family, json!({}), json!({"from": "2010-02"})), json!({}), &data);
        assert!(outcome.is_ok() || outcome.is_err_and(|error| error.code() == "fit_failed"), "{family}");
    }
}

#[test]
fn optimisers_converge_and_leave_their_starts() {
    for family in ["holt_winters", "ets", "arima", "tvp", "garch"] {
        let [first, second] = [walk(1, 120), noise(2, 120)]
            .map(|values| monthly(&mapped(&values, |value| value + 50.0)).fit(&plain(family)).model);
        assert!(first.converged && second.converged && first.parameters != second.parameters, "{family}");
    }
}

#[test]
fn a_named_model_says_which_collapse_to_exclude() {
    let (values, truth) = (pandemic(1, 192, 1.0), pandemic(1, 204, 1.0));
    for family in ["holt_winters", "ets", "arima", "tvp"] {
        let result = monthly(&values).fit(&plain(family));
        let advice = &result.warnings.iter().find(|warning| warning.code == "shock_in_data").unwrap().message;
        let exclude: Value =
            serde_json::from_str(&advice[advice.find('[').unwrap()..=advice.find(']').unwrap()]).unwrap();
        let mended = monthly(&values).fit(&request(family, json!({}), json!({"exclude": exclude})));
        assert!(!mended.warns("shock_in_data") && mape(&mended.points(), &truth[192..]) < 10.0, "{family}");
    }
}

#[test]
fn arrivals_are_floored_with_their_bounds() {
    let falling = paired(&noise(1, 40), &(0..40).map(f64::from).collect::<Vec<_>>(), |e, t| 425.0 - 10.0 * t + 3.0 * e);
    let result = monthly(&falling).of_kind(Kind::Arrivals).fit(&plain("drift"));
    let last = result.forecast.last().unwrap();
    assert!(result.warns("floored_at_zero") && last.point == 0.0 && last.mean == 0.0 && last.intervals[1].lower == 0.0);
    assert!(monthly(&falling).fit(&plain("drift")).points()[11] < 0.0);
}

#[test]
fn quantiles_map_back_directly_and_the_mean_is_corrected() {
    let values = arrivals(4, 60);
    let logged = monthly(&values).fit(&request("drift", json!({}), json!({"transform": "log"})));
    for (row, on_logs) in logged.forecast.iter().zip(monthly(&mapped(&values, f64::ln)).fit(&plain("drift")).forecast) {
        let deviation = width(&on_logs) / 2.0 / 1.959_963_984_54;
        assert_near(row.point, on_logs.point.exp(), 1e-8);
        assert_near(row.intervals[1].upper, on_logs.intervals[1].upper.exp(), 1e-8);
        assert_near(row.mean, (on_logs.point + deviation * deviation / 2.0).exp(), 1e-6);
    }
}

#[test]
fn levels_outside_a_percentage_are_refused() {
    let data = monthly(&arrivals(1, 30));
    for level in [0.0, 100.0, -5.0, 0.95] {
        data.refuses(&json!({"series": "y", "levels": [80, level]}), "invalid_level", &["percent"]);
    }
    data.refuses(&json!({"series": "y", "levels": [0.95]}), "invalid_level", &["write 95"]);
}

#[test]
fn combinations_report_no_information_criterion() {
    for family in ["auto", "decomposition", "holt_winters"] {
        assert_eq!(monthly(&arrivals(1, 60)).fit(&plain(family)).model.aic, None);
    }
}

#[test]
fn a_cancelled_fit_stops() {
    let control = Control::default();
    control.cancel();
    for family in families() {
        let outcome = fit(&from_value(plain(family)).unwrap(), &monthly(&arrivals(1, 60)).0, &control);
        assert_eq!(outcome.unwrap_err().code(), "cancelled", "{family}");
    }
}
