//! GSTAR on several locations.

use super::*;

fn panel(locations: usize) -> (Data, Vec<String>) {
    let ids: Vec<String> = (0..locations).map(|place| format!("p{place}")).collect();
    let mut data = Data::default();
    for (id, place) in ids.iter().zip(0_u32..) {
        data = data.with(
            id,
            "2010-01",
            &paired(&arrivals(place.into(), 96), &walk(999, 96), |own, shared| own + 15.0 * shared),
        );
        data.0.get_mut(id).unwrap().location =
            Some(Location { latitude: -7.0 - f64::from(place / 10), longitude: 110.0 + f64::from(place % 10) });
    }
    (data, ids)
}

fn gstar(ids: &[String], options: Value, fields: Value) -> Value {
    request("gstar", options, merged(json!({"series": ids}), fields))
}

fn seasonal(weights: Value) -> Value {
    json!({"lags": [1, 12], "seasonal_differences": 1, "weights": weights})
}

#[test]
fn every_weight_type_is_normalised_and_ignores_the_order_of_locations() {
    let (data, ids) = panel(3);
    let reversed: Vec<String> = ids.iter().rev().cloned().collect();
    let matrix = json!({"type": "matrix", "rows": {"p0": {"p1": 3, "p2": -1}, "p1": {"p0": 1}, "p2": {"p1": 2}}});
    let types = ["uniform", "cross_correlation", "inverse_distance", "best"].map(|name| json!({"type": name}));
    for weights in types.into_iter().chain([matrix]) {
        let result = data.fit(&gstar(&ids, seasonal(weights.clone()), json!({})));
        let mut other = data.fit(&gstar(&reversed, seasonal(weights.clone()), json!({}))).forecast;
        other.sort_by(|a, b| a.series.cmp(&b.series));
        assert_same_forecast(&other, &result.forecast, 1.0, 1e-10, &weights.to_string());
        for row in result.model.weights.chunks(3) {
            assert_near(row.iter().map(|weight| weight.value.abs()).sum(), 1.0, 1e-12);
            assert!(row.iter().all(|weight| weight.series != weight.other || weight.value == 0.0));
        }
    }
}

#[test]
fn best_takes_the_lowest_mean_holdout_rmse() {
    let (data, ids) = panel(4);
    let average_rmse = |name: &str| {
        let result = data.fit(&gstar(&ids, seasonal(json!({"type": name})), json!({"holdout": 12})));
        let rows: Vec<&Accuracy> = result.accuracy.iter().filter(|row| row.basis == Basis::Holdout).collect();
        assert_near(
            rows[4].measures.rmse.unwrap(),
            moments::average(rows[..4].iter().map(|row| row.measures.rmse.unwrap())),
            1e-9,
        );
        rows[4].measures.rmse.unwrap()
    };
    let least = ["uniform", "cross_correlation", "inverse_distance"]
        .into_iter()
        .min_by(|a, b| average_rmse(a).total_cmp(&average_rmse(b)));
    assert_eq!(
        data.fit(&gstar(&ids, seasonal(json!({"type": "best"})), json!({}))).model.options["weights"]["type"],
        least.unwrap()
    );
}

#[test]
fn a_hundred_locations_fit_with_everything_chosen() {
    let (data, ids) = panel(100);
    let result = data.fit(&gstar(&ids, json!({}), json!({})));
    assert!(
        result.forecast.len() == 1200
            && result.model.options["seasonal_differences"] == 1
            && !result.warns("not_stationary")
    );
    assert!(result.diagnostics.iter().any(|row| row.test == "white_noise_aic" && row.statistic.is_some()));
}

#[test]
fn unequal_ranges_and_missing_coordinates_are_reported() {
    let (data, ids) = panel(3);
    let data = data.with("p1", "2011-01", &arrivals(1, 70));
    let result = data.fit(&gstar(&ids, json!({}), json!({})));
    assert!(
        result.warns("common_range")
            && result.data.iter().all(|row| row.from == period("2011-01") && row.to == period("2016-10"))
    );
    data.refuses(
        &gstar(&ids, seasonal(json!({"type": "inverse_distance"})), json!({})),
        "missing_location",
        &["for p1;"],
    );
    data.clone().with("p1", "2030-01", &[1.0; 9]).refuses(
        &gstar(&ids, json!({}), json!({})),
        "too_few_values",
        &["share no period"],
    );
    data.refuses(&request("ets", json!({}), json!({"series": ids})), "invalid_request", &["gstar", "batch"]);
}

#[test]
fn gaps_widen_the_steps_that_lean_on_them_and_a_constant_location_stays_constant() {
    let (data, ids) = panel(3);
    let data = data.with("p2", "2010-01", &[40.0; 96]);
    let result = data.fit(&gstar(
        &ids,
        seasonal(json!({"type": "cross_correlation"})),
        json!({"exclude": [{"from": "2017-06", "to": "2017-06"}]}),
    ));
    assert!(width(&result.forecast[5]) > 1.2 * width(&result.forecast[6]));
    assert!(
        result.warns("constant_series")
            && result.forecast[24..].iter().all(|row| row.point == 40.0 && width(row) == 0.0)
    );
}

#[test]
fn an_update_equals_a_fit_with_the_same_coefficients() {
    let (data, ids) = panel(3);
    let options = merged(seasonal(json!({"type": "uniform"})), json!({"standardize": false}));
    let first = gstar(&ids, options.clone(), json!({"to": "2017-03", "levels": []}));
    let fixed: serde_json::Map<_, _> =
        data.fit(&first).model.parameters.into_iter().map(|row| (row.name, row.value.into())).collect();
    let again = data.fit(&gstar(&ids, merged(options, json!({"fixed": fixed})), json!({"levels": []})));
    assert_same_forecast(
        &data.reforecast(&first, json!({"update": true}), &data).unwrap(),
        &again.forecast,
        1.0,
        1e-10,
        "gstar",
    );
    assert_eq!(data.fitted(&first).len(), 3 * 87);
}

#[test]
fn an_explosive_model_is_flagged() {
    let (data, ids) = panel(2);
    let options =
        json!({"lags": [1], "weights": {"type": "uniform"}, "fixed": {"p0.own.1": 1.05, "p0.neighbours.1": 0}});
    assert!(data.fit(&gstar(&ids, options, json!({}))).warns("not_stationary"));
}
