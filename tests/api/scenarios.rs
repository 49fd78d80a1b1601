//! Scenarios: saved, read under, and published under. The mathematics has its tests in the forecast crate.

use serde_json::{Value, json};

use crate::harness::{Server, column, eventually, monthly, seasonal_values, sheet};

/// `a` and `b` run to 2014-12, and the plan `h` adds them up to `all`.
fn with_hierarchy(server: &Server, scenario: Option<&str>) {
    for (id, seed) in [("a", 1), ("b", 2)] {
        server.put(&format!("/v1/series/{id}"), &monthly(60, seed));
    }
    let request = json!({"groups": {"all": ["a", "b"]}, "model": {"type": "theta"}, "horizon": 6});
    assert!(server.put("/v1/plans/h", &json!({"hierarchy": request, "scenario": scenario})).status < 300);
    server.run_plan("h");
}

fn save(server: &Server, id: &str, adjustments: Value) -> Value {
    let answer = server.put(&format!("/v1/scenarios/{id}"), &json!({"adjustments": adjustments}));
    answer.expect(if answer.status == 200 { 200 } else { 201 })
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("not a number: {value}"))
}

#[track_caller]
fn assert_moved(row: &Value, by: f64) {
    assert!((number(&row["point"]) - number(&row["baseline"]) - by).abs() < 1e-6, "{row}");
}

#[test]
fn a_scenario_is_saved_listed_and_deleted_and_bad_input_leaves_it_as_it_was() {
    let server = Server::start();
    with_hierarchy(&server, None);
    let good = json!([{"series": "all", "from": "2015-03", "add": 50.0, "note": "<b>=1+1"}]);
    assert_eq!(save(&server, "s", good.clone())["version"], 1);
    assert_eq!(save(&server, "s", good.clone())["version"], 1);
    for (bad, code) in [
        (json!([{"series": "absent", "add": 1}]), "series_not_found"),
        (json!([{"series": "a", "from": "2012", "to": "2013", "add": 1}]), "invalid_adjustment"),
        (json!([{"series": "all", "to": "2014-12", "set": 1}]), "invalid_adjustment"),
        (json!([{"series": "a", "add": 1, "cap": 2}]), "invalid_adjustment"),
        (json!([{"series": "a", "from": "2014-07", "to": "2015-06", "total": 100}]), "invalid_adjustment"),
        (json!([{"series": "all", "from": "2014-07", "to": "2015-06", "total": 100}]), "invalid_adjustment"),
        (json!([{"series": "a", "set": 900}, {"series": "all", "cap": 800}]), "conflicting_adjustments"),
    ] {
        let detail = server.put("/v1/scenarios/s", &json!({"adjustments": bad})).problem(422, code);
        assert!(detail.contains("adjustments[0]"), "{detail}");
    }
    assert_eq!(server.all_pages("/v1/scenarios?limit=1")[0]["adjustments"], good);

    server
        .put("/v1/plans/p", &json!({"fit": {"series": "a"}, "scenario": "absent"}))
        .problem(422, "scenario_not_found");
    server.put("/v1/plans/p", &json!({"fit": {"series": "a"}, "scenario": "s"})).expect(201);
    server.delete("/v1/scenarios/s").problem(409, "scenario_in_use");
    assert_eq!(server.get("/v1/scenarios/s").expect(200)["plans"], json!(["p"]));
    server.delete("/v1/plans/p").expect(204);
    server.delete("/v1/scenarios/s").expect(204);
    server.get("/v1/series/a/totals?scenario=s").problem(404, "scenario_not_found");
}

#[test]
fn every_read_takes_a_scenario_with_no_job() {
    let server = Server::start();
    with_hierarchy(&server, None);
    server.put("/v1/series/c", &monthly(60, 3)).expect(201);
    let batch =
        server.run("/v1/batches", &json!({"series": ["c"], "model": {"type": "theta"}, "horizon": 6}))["id"].clone();
    let batch = batch.as_str().unwrap();
    save(&server, "s", json!([{"series": "a", "add": 100}, {"series": "c", "add": 100}]));

    let fit = server.latest("a")["fit_id"].as_str().unwrap().to_owned();
    for owner in [
        "series/a".to_owned(),
        "series/c".into(),
        format!("fits/{fit}"),
        format!("fits/{batch}.0"),
        "hierarchies/h".into(),
    ] {
        let read = |what: &str, query: &str| server.get(&format!("/v1/{owner}/{what}?scenario={query}"));
        let forecast = read("forecast", "s").expect(200);
        assert_moved(&forecast["forecast"][0], 100.0);
        assert_eq!(column(&forecast["warnings"], "code"), json!(["adjustment_unused"]));
        assert_moved(&read("totals", "s").expect(200)["items"][0], 1200.0);
        let parts = &read("components", "s").expect(200)["items"][0]["parts"];
        assert!((number(&parts["adjustments"]) - 100.0).abs() < 1e-6, "{parts}");
        let [with, without] = ["s", "none"].map(|id| number(&read("paths", id).expect(200)["items"][0]["paths"][3][2]));
        assert!((with - without - 100.0).abs() < 1e-6);
        assert!(read("chart.svg", "s").text.contains("Baseline"), "{owner}");
        let totals = sheet(&read("forecast", "s&format=xlsx").bytes, "Yearly totals");
        assert_eq!(totals.rows().nth(1).unwrap().last().unwrap(), "s");
    }

    let table = server.get("/v1/forecasts?scenario=s").expect(200);
    [(0, 100.0), (6, 0.0), (12, 100.0)].into_iter().for_each(|(row, by)| assert_moved(&table["items"][row], by));
    assert!(table["warnings"].is_null());
    assert_moved(&server.get(&format!("/v1/batches/{batch}/forecast?scenario=s")).expect(200)["forecast"][0], 100.0);
    let both = server.get("/v1/hierarchies/h/totals?series=all&scenario=none,s").expect(200);
    assert_eq!(column(&both["items"], "scenario"), json!(["none", "s"]));
    assert!(server.latest("a")["forecast"][0]["baseline"].is_null());
}

#[test]
fn a_plan_publishes_under_the_version_that_its_run_had() {
    let server = Server::start();
    with_hierarchy(&server, None);
    save(&server, "s", json!([{"series": "a", "add": 100}]));
    with_hierarchy(&server, Some("s"));
    let total = || server.get("/v1/series/a/totals").expect(200)["items"][0].clone();
    assert_moved(&server.latest("a")["forecast"][0], 100.0);
    assert_moved(&server.get("/v1/series/a/forecast?scenario=none").expect(200)["forecast"][0], 0.0);
    assert!(server.get("/v1/forecasts?format=csv").csv()[0].ends_with(",stale,baseline"));

    save(&server, "s", json!([{"series": "a", "add": 300}]));
    assert_eq!(server.latest("a")["stale"], true);
    assert_moved(&total(), 1200.0);
    assert_eq!(server.run_plan("h"), json!([2, 0, 0]));
    assert_moved(&total(), 3600.0);
    assert_eq!(server.run_plan("h"), json!([0, 0, 2]));
}

#[test]
fn a_route_counts_once_as_its_actuals_arrive_and_the_track_record_scores_both() {
    const ROUTE: f64 = 600.0;
    let server = Server::start();
    for id in ["routed", "plain"] {
        server.put(&format!("/v1/series/{id}"), &monthly(60, 1)).expect(201);
    }
    save(&server, "s", json!([{"series": "routed", "add": ROUTE}]));
    let plan =
        json!({"batch": {"series": ["routed", "plain"], "model": {"type": "ets"}}, "scenario": "s", "on_change": true});
    server.put("/v1/plans/p", &plan).expect(201);
    server.run_plan("p");
    for (month, value) in (1..).zip(&seasonal_values(63, 1)[60..]) {
        server.observe("plain", &format!("2015-0{month}"), *value);
        server.observe("routed", &format!("2015-0{month}"), value + ROUTE);
        server.run_plan("p");
        let [routed, plain] = ["routed", "plain"].map(|id| number(&server.latest(id)["forecast"][5]["point"]));
        assert!((routed - plain - ROUTE).abs() < 1e-3, "{routed} against {plain}");
        let [routed, plain] = ["routed", "plain"]
            .map(|id| number(&server.get(&format!("/v1/series/{id}/totals")).expect(200)["items"][0]["point"]));
        assert!((routed - plain - 12.0 * ROUTE).abs() < 1e-3, "{routed} against {plain}");
    }
    let surprises = |id: &str| {
        let alerts = server.all_pages(&format!("/v1/alerts?series={id}"));
        alerts.as_array().unwrap().iter().filter(|alert| alert["code"] == "outside_interval").count()
    };
    assert!(surprises("routed") == surprises("plain") && surprises("plain") < 3);
    let record = server.get("/v1/series/routed/track-record").expect(200);
    assert!(number(&record["by_horizon"][0]["mape"]) < 0.5 * number(&record["by_horizon"][0]["baseline_mape"]));
    assert_moved(record["forecasts"].as_array().unwrap().last().unwrap(), ROUTE);

    // An edit keeps the start that the adjustment had, and the plan follows by itself.
    save(&server, "s", json!([{"series": "routed", "add": ROUTE, "note": "as planned"}]));
    eventually("the plan has run", || (server.latest("routed")["stale"] == false).then_some(()));
    let [routed, plain] = ["routed", "plain"].map(|id| number(&server.latest(id)["forecast"][5]["point"]));
    assert!((routed - plain - ROUTE).abs() < 1e-3);
}

#[test]
fn a_step_that_is_yet_to_come_points_to_scenarios() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(60, 1)).expect(201);
    let request = json!({"series": "a", "regressors": [{"step": "2015-06"}]});
    assert!(server.post("/v1/fits", &request).problem(422, "collinear_regressor").contains("add or percent"));
}
