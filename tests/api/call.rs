//! `POST /v1/forecasts`.

use serde_json::{Value, json};

use crate::harness::{Server, column, monthly};

fn data(id: &str, months: usize, seed: u64) -> Value {
    let mut series = monthly(months, seed);
    series["id"] = id.into();
    series
}

#[test]
fn data_comes_back_as_rows_and_totals_and_nothing_is_stored() {
    let server = Server::start();
    let call = json!({"data": [data("a", 48, 1), data("b", 48, 2), data("one", 1, 3)], "horizon": 2, "model": {"type": "theta"},
        "groups": {"all": ["a", "b"]}, "adjustments": [{"series": "all", "set": 5000}]});
    let answer = server.post("/v1/forecasts", &call).expect(200);
    assert_eq!(column(&answer["items"], "series"), json!(["a", "a", "b", "b", "all", "all"]));
    assert!((answer["totals"][2]["point"].as_f64().unwrap() - 60_000.0).abs() < 1e-6);
    assert_eq!(
        json!([answer["warnings"][0]["code"], answer["warnings"][0]["series"]]),
        json!(["forecast_failed", "one"])
    );
    assert_eq!(server.post("/v1/forecasts?format=csv", &call).csv().len(), 7);
    assert_eq!(json!([server.all_pages("/v1/series?limit=1"), server.all_pages("/v1/jobs?limit=1")]), json!([[], []]));
}

#[test]
fn it_gives_what_a_stored_fit_gives_and_leaves_a_regressor_out() {
    let server = Server::start();
    let request =
        json!({"model": {"type": "arima", "order": [0, 1, 0]}, "regressors": [{"series": "x"}], "horizon": 3});
    let [mut call, mut fit] = [request.clone(), request];
    call["data"] = json!([data("y", 48, 1), data("x", 60, 2)]);
    fit["series"] = "y".into();
    server.put("/v1/series/y", &monthly(48, 1)).expect(201);
    server.put("/v1/series/x", &monthly(60, 2)).expect(201);
    let stored = server.run("/v1/fits", &fit);
    assert_eq!(
        column(&server.post("/v1/forecasts", &call).expect(200)["items"], "point"),
        column(&stored["result"]["forecast"], "point")
    );
}

#[test]
fn a_file_takes_an_imports_parameters() {
    let server = Server::start();
    let file = include_bytes!("../../samples/arrivals.csv");
    let answer = server.send("POST", "/v1/forecasts?only=Ferry&horizon=2&model=theta&levels=50", &[], file).expect(200);
    assert_eq!(column(&answer["items"], "series"), json!(["ferry", "ferry"]));
    assert!(answer["items"][0]["lower_50"].is_f64() && answer["totals"][0]["aggregate"] == "sum");
}

#[test]
fn bad_input_is_named_and_too_much_points_to_batches() {
    let server = Server::start();
    let many: Vec<Value> = (0..1001).map(|number| data(&format!("s{number}"), 3, 1)).collect();
    for (call, code, words) in [
        (json!({"data": [data("a", 24, 1)], "horizn": 2}), "invalid_request", "horizn"),
        (json!({"data": [data("a", 24, 1), data("a", 24, 1)]}), "invalid_request", "twice"),
        (json!({"data": [monthly(24, 1)]}), "invalid_request", "data[0]"),
        (json!({"data": []}), "invalid_request", "no series"),
        (json!({"data": [data("a", 24, 1)], "series": "b"}), "series_not_found", "\"b\""),
        (
            json!({"data": [data("a", 24, 1)], "adjustments": [{"series": "b", "add": 1}]}),
            "series_not_found",
            "adjustments[0]",
        ),
        (json!({"data": [data("a", 1, 1)]}), "too_few_values", "a: "),
        (json!({"data": many}), "limit_exceeded", "/v1/batches"),
    ] {
        let detail = server.post("/v1/forecasts", &call).problem(422, code);
        assert!(detail.contains(words), "{detail}");
    }
}
