//! Analyses: breaks, decomposition and the suggested fit.

use super::*;

fn analysis(data: &Data, request: Value) -> Value {
    json!(analyse(&from_value(request).unwrap(), &data.0, &Control::default()).unwrap())
}

fn breaks(result: &Value) -> Vec<String> {
    result["breaks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| format!("{} {}", row["kind"], row["period"]).replace('"', ""))
        .collect()
}

#[test]
fn spikes_shifts_and_shocks_are_told_apart_under_a_season() {
    let mut values = pandemic(1, 192, 1.0);
    values[30] *= 1.4;
    values[70..].iter_mut().for_each(|value| *value *= 1.3);
    let result = analysis(&monthly(&values), json!({"series": "y"}));
    assert_eq!(breaks(&result), ["spike 2012-07", "level_shift 2015-11", "shock 2020-03"]);
    assert_near(result["breaks"][0]["size"].as_f64().unwrap() / (values[30] * 0.4 / 1.4), 1.0, 0.25);
    for row in result["decomposition"].as_array().unwrap() {
        let part = |name: &str| row[name].as_f64().unwrap();
        assert_near(part("trend") + part("season") + part("remainder"), part("value"), 1e-6);
    }
}

#[test]
fn a_devaluation_is_a_level_shift() {
    let mut rates = mapped(&walk(3, 100), |value| 9_000.0 + 60.0 * value);
    rates[55..].iter_mut().for_each(|rate| *rate += 1_500.0);
    let result = analysis(&monthly(&rates).of_kind(Kind::ExchangeRate), json!({"series": "y", "differences": 1}));
    assert_eq!(breaks(&result), ["level_shift 2014-08"]);
    assert_eq!(result["summary"][0]["count"], 99);
}

#[test]
fn the_suggestion_can_be_posted_and_leaves_out_a_panels_collapse() {
    let data = monthly(&pandemic(1, 192, 1.0)).with("z", "2010-01", &pandemic(2, 192, 1.0));
    for request in [
        json!({"series": "y", "transform": "log"}),
        json!({"series": ["y", "z"]}),
        json!({"series": ["y", "z"], "seasonal_differences": 1}),
    ] {
        let result = data.fit(&analysis(&data, request).get("suggestion").unwrap().clone());
        assert!(!result.warns("shock_in_data") && mape(&result.points(), &pandemic(1, 204, 1.0)[192..]) < 12.0);
    }
}

#[test]
fn a_constant_series_has_null_statistics() {
    let result = analysis(&monthly(&[4.0; 40]), json!({"series": "y"}));
    assert!(result["summary"][0]["kurtosis"].is_null() && result["correlogram"][0]["acf"].is_null());
    assert!(result["diagnostics"].as_array().unwrap().iter().all(|row| row["statistic"].is_null()));
}
