use serde_json::{Value, json};

use crate::harness::{Server, column, monthly};

fn bound(latest: &Value, step: usize, side: &str) -> f64 {
    latest["forecast"][step]["intervals"][1][side].as_f64().unwrap()
}

#[test]
fn an_actual_outside_the_published_interval_is_raised_once() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.fit(&json!({"series": "a", "model": {"type": "ets"}}));
    server.fit(&json!({"series": "a", "model": {"type": "naive"}, "levels": [1], "publish": false}));
    let latest = server.latest("a");
    server.observe("a", "2014-01", bound(&latest, 0, "upper") - 1.0);
    assert_eq!(server.all_pages("/v1/alerts?"), json!([]));

    for beyond in [1.0, 2.0] {
        server.observe("a", "2014-02", bound(&latest, 1, "lower") - beyond);
    }
    let alerts = server.all_pages("/v1/alerts?");
    assert_eq!(
        json!([column(&alerts, "code"), alerts[0]["series"], alerts[0]["period"]]),
        json!([["outside_interval"], "a", "2014-02"])
    );
    assert!(alerts[0]["message"].as_str().unwrap().contains("below the forecast"));

    server.observe("a", "2014-03", 12_000.0);
    let since = |moment: &str| column(&server.all_pages(&format!("/v1/alerts?limit=1&since={moment}")), "code");
    assert_eq!(since(alerts[0]["at"].as_str().unwrap()), json!(["outside_interval", "suspect_value"]));
    assert_eq!(since("2000-01-01").as_array().unwrap().len(), 3);
    assert_eq!(server.all_pages("/v1/alerts?series=b"), json!([]));
    assert_eq!(server.get("/v1/alerts?code=suspect_value&format=csv").csv().len(), 2);
    server.get("/v1/alerts?since=yesterday").problem(422, "invalid_query");
}

#[test]
fn a_coarser_forecast_without_a_95_percent_level_is_judged_once_its_period_is_whole() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.fit(&json!({"series": "a", "model": {"type": "ets"}, "frequency": "quarterly", "aggregate": "mean", "levels": [50]}));
    let periods = || column(&server.all_pages("/v1/alerts?code=outside_interval"), "period");
    server.observe("a", "2014-01", 500.0);
    server.observe("a", "2014-02", 500.0);
    assert_eq!(periods(), json!([]));
    server.observe("a", "2014-03", 500.0);
    assert_eq!(periods(), json!(["2014-Q1"]));
}

#[test]
fn a_dry_run_and_a_failed_experiment_raise_nothing() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(12, 1)).expect(201);
    server.send("POST", "/v1/imports?dry_run=true", &[], b"period,a\n2011-01,90000\n").expect(200);
    let request = json!({"series": ["a"], "model": {"type": "holt_winters"}, "publish": false});
    assert_eq!(server.run("/v1/batches", &request)["result"]["failed"], 1);
    assert_eq!(server.all_pages("/v1/alerts?"), json!([]));
}
