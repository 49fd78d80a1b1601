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

fn open_codes(server: &Server) -> Value {
    column(&server.all_pages("/v1/alerts?resolved=false"), "code")
}

#[test]
fn a_corrected_value_resolves_its_alerts_and_the_same_slip_raises_them_again() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.patch("/v1/series/a", &json!({"name": "Ngurah Rai"})).expect(200);
    server.fit(&json!({"series": "a", "model": {"type": "ets"}}));
    let point = server.latest("a")["forecast"][0]["point"].as_f64().unwrap();
    for _ in 0..2 {
        server.observe("a", "2014-01", 90_000.0);
        assert_eq!(open_codes(&server), json!(["outside_interval", "suspect_value"]));
        server.observe("a", "2014-01", point);
        assert_eq!(open_codes(&server), json!([]));
    }
    let resolved = server.all_pages("/v1/alerts?resolved=true");
    assert_eq!(resolved.as_array().unwrap().len(), 4);
    assert!(resolved[0]["message"].as_str().unwrap().starts_with("In Ngurah Rai, 2014-01 is 90,000, above"));

    // A later forecast no longer has the period, and a revision is held against the one that had.
    server.observe("a", "2014-01", 90_000.0);
    server.fit(&json!({"series": "a", "model": {"type": "naive"}}));
    server.observe("a", "2014-01", 90_001.0);
    assert_eq!(open_codes(&server), json!(["suspect_value", "outside_interval"]));
    server.delete("/v1/series/a").expect(204);
    assert_eq!(open_codes(&server), json!([]));
}

#[test]
fn a_dismissed_failure_stays_silent_while_it_lasts() {
    let server = Server::start();
    let run_on = |months: usize| {
        assert!(server.put("/v1/series/a", &monthly(months, 1)).status < 300);
        server.put("/v1/plans/p", &json!({"batch": {"series": ["a"], "model": {"type": "holt_winters"}}}));
        server.run_plan("p");
        column(&server.all_pages("/v1/alerts?code=fit_failed&resolved=false"), "id")
    };
    let path = format!("/v1/alerts/{}/dismiss", run_on(5)[0]);
    let dismissed = server.post(&path, &json!({})).expect(200);
    assert!(dismissed["resolved_at"].is_string() && dismissed["dismissed"] == true);
    assert_eq!(server.post(&path, &json!({})).expect(200), dismissed);
    assert_eq!([run_on(6), run_on(36)], [json!([]), json!([])]);
    assert_eq!(run_on(5).as_array().unwrap().len(), 1);
    for id in ["999", "x"] {
        server.post(&format!("/v1/alerts/{id}/dismiss"), &json!({})).problem(404, "alert_not_found");
    }
}

#[test]
fn a_client_that_polls_with_since_misses_nothing_of_a_slow_import() {
    const SERIES: usize = 150;
    let server = Server::start();
    server.store_many("s", SERIES, 48);
    server.put("/v1/series/other", &monthly(48, 1)).expect(201);
    let rows: String = (0..SERIES).map(|number| format!("s{number:04},1904-01,90000\n")).collect();
    let file = format!("series,period,value\n{rows}");
    let mut seen = Vec::new();
    let mut since = "2000-01-01".to_owned();
    let mut poll = || {
        let mut alerts = server.all_pages(&format!("/v1/alerts?limit=1000&since={since}"));
        since = alerts[0]["at"].as_str().unwrap_or(&since).to_owned();
        alerts.as_array_mut().unwrap().reverse();
        seen.extend(column(&alerts, "id").as_array().unwrap().clone());
    };
    std::thread::scope(|scope| {
        let import =
            scope.spawn(|| server.send("POST", "/v1/imports?frequency=monthly", &[], file.as_bytes()).expect(200));
        for slip in (90_000..).take_while(|_| !import.is_finished()) {
            server.observe("other", "2014-01", f64::from(slip));
            poll();
        }
    });
    poll();
    seen.reverse();
    assert!(seen.len() >= SERIES);
    assert_eq!(json!(seen), column(&server.all_pages("/v1/alerts?limit=1000"), "id"));
}

#[test]
fn a_plan_that_publishes_an_implausible_forecast_raises_an_alert_until_it_publishes_a_sound_one() {
    let model = json!({"type": "naive"});
    for plan in [
        json!({"fit": {"series": "a", "model": model}}),
        json!({"batch": {"series": ["a", "b"], "model": model}}),
        json!({"hierarchy": {"groups": {"all": ["a", "b"]}, "model": model}}),
    ] {
        let server = Server::start();
        let open = || column(&server.all_pages("/v1/alerts?code=implausible_forecast&resolved=false"), "series");
        server.put("/v1/series/a", &monthly(60, 1)).expect(201);
        server.put("/v1/series/b", &monthly(60, 2)).expect(201);
        server.observe("a", "2014-12", 120_000.0);
        server.fit(&json!({"series": "a", "model": model}));
        assert_eq!(open(), json!([]));

        server.put("/v1/plans/p", &plan).expect(201);
        server.run_plan("p");
        assert_eq!(open(), json!(["a"]), "{plan}");
        server.observe("a", "2014-12", 1200.0);
        server.run_plan("p");
        assert_eq!(open(), json!([]), "{plan}");
    }
}
