use serde_json::{Value, json};

use crate::harness::{Server, column, eventually, monthly, seasonal_values, sheet};

/// The gates `a`, `b` and `c`, and a stored total `all` that has a fourth in it too.
fn with_gates(server: &Server) -> Value {
    for (seed, id) in (1..).zip(["a", "b", "c"]) {
        server.put(&format!("/v1/series/{id}"), &monthly(54, seed)).expect(201);
    }
    let gates = [1, 2, 3, 4].map(|seed| seasonal_values(54, seed));
    let total: Vec<f64> = (0..54).map(|month| gates.iter().map(|gate| gate[month]).sum()).collect();
    server.put("/v1/series/all", &json!({"kind": "arrivals", "start": "2010-01", "values": total})).expect(201);
    json!({"groups": {"all": ["air", "c"], "air": ["a", "b"]}, "model": {"type": "theta"}})
}

fn numbers(rows: &Value, series: &str, field: &str) -> Vec<f64> {
    let own = rows.as_array().unwrap().iter().filter(|row| row["series"] == series);
    own.map(|row| row[field].as_f64().unwrap()).collect()
}

#[test]
fn a_hierarchy_adds_up_and_becomes_its_members_latest_forecast() {
    let server = Server::start();
    let mut request = with_gates(&server);
    request["holdout"] = 6.into();
    let job = server.run("/v1/hierarchies", &request);
    let result = &job["result"];
    assert_eq!(json!([job["kind"], job["progress"]]), json!(["hierarchy", {"done": 6, "total": 6}]));
    assert_eq!(column(&result["series"], "series"), json!(["a", "b", "air", "c", "all-rest", "all"]));
    assert_eq!(column(&result["warnings"], "code"), json!(["rest_added"]));
    assert!(result["accuracy"][2]["base"]["mase"].is_f64() && result["accuracy"][2]["reconciled"]["mase"].is_f64());

    let path = format!("/v1/hierarchies/{}", job["id"].as_str().unwrap());
    let rows = server.get(&format!("{path}/forecast")).expect(200)["forecast"].clone();
    assert_eq!(rows, result["forecast"]);
    assert_eq!(&server.get(&path).expect(200), result);
    let [air, c, rest, all] = ["air", "c", "all-rest", "all"].map(|series| numbers(&rows, series, "point"));
    (0..12).for_each(|step| assert_eq!(air[step] + c[step] + rest[step], all[step]));
    assert!(server.get(&format!("{path}/forecast?format=csv")).csv()[0].ends_with("upper_95,base"));

    let latest = server.latest("all");
    assert_eq!(numbers(&latest["forecast"], "all", "point"), all);
    assert_eq!(latest["fit_id"], result["series"][5]["fit_id"]);
    assert_eq!(numbers(&server.get("/v1/series/all/components").expect(200)["items"], "all", "point"), all);
    assert_eq!(column(&server.all_pages("/v1/series?"), "id"), json!(["a", "all", "b", "c"]));

    let group = format!("/v1/fits/{}", result["series"][2]["fit_id"].as_str().unwrap());
    assert_eq!(server.get(&format!("{group}/chart.svg")).status, 200);
    let base = server.post(&format!("{group}/forecast"), &json!({})).expect(200);
    assert_eq!(numbers(&base["forecast"], "air", "point"), numbers(&rows, "air", "base"));
    assert_eq!(column(&base["warnings"], "code"), json!(["not_reconciled"]));
    assert_eq!(sheet(&server.get(&format!("{path}/forecast?format=xlsx")).bytes, "Yearly totals").height(), 1 + 6 * 2);

    server.delete(&format!("/v1/jobs/{}", job["id"].as_str().unwrap())).expect(204);
    server.get(&path).problem(404, "hierarchy_not_found");
    assert_eq!([server.database.number("count(*)", "series"), server.database.number("count(*)", "bases")], [4, 0]);
}

#[test]
fn totals_add_up_reach_past_the_horizon_and_are_the_series_own() {
    let server = Server::start();
    let job = server.run("/v1/hierarchies", &with_gates(&server));
    for query in ["target=60000", "from=2017&to=2017"] {
        let totals = server.get(&format!("/v1/hierarchies/{}/totals?{query}", job["id"].as_str().unwrap())).expect(200);
        let [air, c, rest, all] =
            ["air", "c", "all-rest", "all"].map(|series| numbers(&totals["items"], series, "point")[0]);
        assert!((air + c + rest - all).abs() < 1e-6 && all > 50_000.0, "{totals}");
        let own = server.get(&format!("/v1/series/all/totals?{query}")).expect(200)["items"].clone();
        assert!(totals["items"].as_array().unwrap().ends_with(own.as_array().unwrap()));
    }
}

#[test]
fn a_bad_hierarchy_is_refused_before_it_is_queued_and_a_bad_member_does_not_sink_one() {
    let server = Server::start();
    with_gates(&server);
    let post = |groups: Value| server.post("/v1/hierarchies", &json!({"groups": groups}));
    assert!(post(json!({"x": ["a", "absent"]})).problem(422, "series_not_found").contains("absent"));
    assert!(post(json!({"a": ["b", "all"]})).problem(422, "parts_exceed_total").contains("2010-01"));
    assert_eq!(server.database.number("count(*)", "jobs"), 0);

    server.put("/v1/series/new", &json!({"kind": "arrivals", "start": "2014-06", "values": [50]})).expect(201);
    let job = server.run("/v1/hierarchies", &json!({"groups": {"x": ["a", "new"]}, "model": {"type": "holt_winters"}}));
    assert_eq!(column(&job["result"]["warnings"], "code"), json!(["member_fallback"]));
    assert!(server.latest("new")["forecast"][0]["point"].as_f64() > Some(0.0));
    assert_eq!(server.get("/v1/forecasts?series=new&format=xlsx").status, 200);
}

#[test]
fn a_hierarchy_resumes_after_a_kill_and_publishes_nothing_if_cancelled() {
    let mut server = Server::start();
    server.store_many("s", 150, 240);
    let members = column(&server.all_pages("/v1/series?limit=1000"), "id");
    let request = json!({"groups": {"all": members}, "horizon": 1});
    let is_under_way =
        |server: &Server, id: &str| (server.job(id)["progress"]["done"].as_i64() > Some(0)).then_some(());

    let cancelled = server.submit("/v1/hierarchies", &request);
    eventually("it shows progress", || is_under_way(&server, &cancelled));
    server.post(&format!("/v1/jobs/{cancelled}/cancel"), &json!({})).expect(200);
    server.get(&format!("/v1/hierarchies/{cancelled}/forecast")).problem(409, "fit_failed");
    server.get("/v1/series/s0000/forecast").problem(404, "forecast_not_found");

    let id = server.submit("/v1/hierarchies", &request);
    eventually("it shows progress", || is_under_way(&server, &id));
    server.restart(&[]);
    assert_eq!(server.finished(&id)["result"]["forecast"].as_array().unwrap().len(), 151);
}

#[test]
fn all_paths_come_together_and_add_up_and_a_read_that_would_take_minutes_is_refused() {
    let server = Server::start();
    server.store_many("s", 90, 90);
    let members: Vec<String> = (0..90).map(|number| format!("s{number:04}")).collect();
    let request = json!({"groups": {"all": members}, "model": {"type": "naive"}, "horizon": 1});
    let id = server.run("/v1/hierarchies", &request)["id"].as_str().unwrap().to_owned();
    let paths = server.get(&format!("/v1/hierarchies/{id}/paths?count=3&seed=5")).expect(200);
    let last = |own: &serde_json::Value| own["paths"][2][0].as_f64().unwrap();
    let (all, parts) = paths["items"].as_array().unwrap().split_last().unwrap();
    assert!((last(all) - parts.iter().map(last).sum::<f64>()).abs() < 1e-6);
    server.get(&format!("/v1/fits/{id}.0/paths?count=5000&horizon=2000")).problem(422, "limit_exceeded");
}
