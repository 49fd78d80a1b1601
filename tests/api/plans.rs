use serde_json::{Value, json};

use crate::harness::{Server, column, eventually, monthly};

fn selecting(prefix: &str, model: &str) -> Value {
    json!({"batch": {"select": {"prefix": prefix}, "model": {"type": model}}})
}

fn on_change(mut plan: Value) -> Value {
    plan["on_change"] = true.into();
    plan
}

fn runs(server: &Server) -> Value {
    server.all_pages("/v1/jobs?kind=plan_run")
}

/// The plan's last run, once none is waiting or running.
fn settled(server: &Server, id: &str) -> Value {
    eventually("the plan has run", || {
        let plan = server.get(&format!("/v1/plans/{id}")).expect(200);
        (plan["pending"] == false && plan["last_run"]["finished_at"].is_string()).then(|| plan["last_run"].clone())
    })
}

#[test]
fn a_plan_is_saved_listed_checked_and_deleted() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(36, 1)).expect(201);
    let plan = server.put("/v1/plans/p", &selecting("a", "drift")).expect(201);
    assert_eq!(
        json!([plan["batch"], plan["on_change"], plan["last_run"]]),
        json!([selecting("a", "drift")["batch"], false, null])
    );
    let replaced = server.put("/v1/plans/p", &json!({"fit": {"series": "a"}})).expect(200);
    assert_eq!(json!([replaced["created_at"], replaced["batch"]]), json!([plan["created_at"], null]));
    server.put("/v1/plans/q", &selecting("none", "drift")).expect(201);
    assert_eq!(column(&server.all_pages("/v1/plans?limit=1"), "id"), json!(["p", "q"]));
    server.post("/v1/plans/q/runs?wait=60", &json!({})).problem(422, "empty_selection");

    for (body, code) in [
        (json!({}), "invalid_request"),
        (json!({"fit": {"series": "a"}, "batch": {"series": ["a"]}}), "invalid_request"),
        (json!({"fit": {"series": "a", "publish": false}}), "invalid_request"),
        (json!({"batch": {"series": ["a", "absent"]}}), "series_not_found"),
        (json!({"hierarchy": {"groups": {"x": ["x"]}}}), "invalid_hierarchy"),
    ] {
        server.put("/v1/plans/bad", &body).problem(422, code);
    }
    server.delete("/v1/plans/p").expect(204);
    server.get("/v1/plans/p").problem(404, "plan_not_found");
    server.post("/v1/plans/p/runs", &json!({})).problem(404, "plan_not_found");
}

#[test]
fn a_run_refits_only_what_changed() {
    let server = Server::start();
    server.store_many("s", 5, 36);
    server
        .put("/v1/series/rate", &json!({"start": "1900-01", "values": (0..60).map(|t| t * t % 17).collect::<Vec<_>>()}))
        .expect(201);
    let plan = |horizon: u32| {
        let model = json!({"type": "arima", "order": [0, 1, 0]});
        json!({"batch": {"select": {"prefix": "s"}, "model": model, "regressors": [{"series": "rate"}], "horizon": horizon}})
    };
    server.put("/v1/plans/p", &plan(3)).expect(201);
    assert_eq!(server.run_plan("p"), json!([5, 0, 0]));
    assert_eq!(server.run_plan("p"), json!([0, 0, 5]));

    server.observe("s0001", "1903-01", 1150.0);
    server.patch("/v1/series/s0002", &json!({"name": "Another name"})).expect(200);
    server.store_many("s-new", 1, 36);
    assert_eq!(column(&server.all_pages("/v1/series?prefix=s&stale=true"), "id"), json!(["s-new0000", "s0001"]));
    assert_eq!(server.run_plan("p"), json!([2, 0, 4]));
    assert_eq!(server.latest("s0001")["forecast"][0]["period"], "1903-02");

    server.observe("rate", "1903-02", 3.0);
    assert_eq!(server.run_plan("p"), json!([6, 0, 0]));
    server.put("/v1/plans/p", &plan(3)).expect(200);
    assert_eq!(server.run_plan("p"), json!([0, 0, 6]));
    for horizon in [4, 3] {
        server.put("/v1/plans/p", &plan(horizon)).expect(200);
        assert_eq!(server.run_plan("p"), json!([6, 0, 0]));
    }
    let forced = server.post("/v1/plans/p/runs?wait=60&force=true", &json!({})).expect(200);
    assert_eq!(json!([forced["kind"], forced["plan"], forced["result"]["succeeded"]]), json!(["plan_run", "p", 6]));
    assert_eq!(server.all_pages("/v1/jobs?kind=batch"), json!([]));
}

#[test]
fn a_fit_or_a_hierarchy_is_refitted_whole_or_not_at_all() {
    let server = Server::start();
    server.store_many("s", 3, 36);
    server.put("/v1/plans/one", &json!({"fit": {"series": "s0002", "model": {"type": "drift"}}})).expect(201);
    let hierarchy = json!({"groups": {"both": ["s0000", "s0001"]}, "model": {"type": "drift"}});
    server.put("/v1/plans/sum", &json!({"hierarchy": hierarchy})).expect(201);
    let both = || json!([server.run_plan("one"), server.run_plan("sum")]);
    assert_eq!(both(), json!([[1, 0, 0], [2, 0, 0]]));
    server.observe("s0000", "1903-01", 1150.0);
    assert_eq!(both(), json!([[0, 0, 1], [2, 0, 0]]));
    assert_eq!(both(), json!([[0, 0, 1], [0, 0, 2]]));
    assert_eq!(server.get("/v1/hierarchies/sum/forecast").expect(200)["forecast"][24]["period"], "1903-02");
    assert!(server.latest("s0001")["forecast"][0]["base"].is_f64());

    server.delete("/v1/series/s0001").expect(204);
    for _ in 0..2 {
        assert!(
            server.post("/v1/plans/sum/runs?wait=60", &json!({})).problem(422, "series_not_found").contains("s0001")
        );
    }
    assert_eq!(column(&server.all_pages("/v1/alerts?"), "code"), json!(["fit_failed"]));
}

#[test]
fn a_plan_owns_its_series_and_an_experiment_publishes_nothing() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(36, 1)).expect(201);
    let fit = |publish: bool| server.fit(&json!({"series": "a", "model": {"type": "naive"}, "publish": publish}));
    let published = fit(true);
    fit(false);
    server.run("/v1/batches", &json!({"series": ["a"], "model": {"type": "naive"}, "publish": false}));
    assert_eq!(server.latest("a")["fit_id"], published);

    let steps = || server.latest("a")["forecast"].as_array().unwrap().len();
    let add = |id: &str, mut batch: Value, horizon: usize| {
        batch["horizon"] = horizon.into();
        server.put(&format!("/v1/plans/{id}"), &json!({"batch": batch})).expect(201);
        server.run_plan(id);
    };
    server.put("/v1/plans/idle", &selecting("a", "naive")).expect(201);
    assert!(server.get("/v1/series/a/forecast").problem(404, "forecast_not_found").contains("idle"));
    server.delete("/v1/plans/idle").expect(204);
    add("by-kind", json!({"select": {"kind": "arrivals"}}), 1);
    add("by-prefix", json!({"select": {"prefix": "a"}}), 2);
    fit(true);
    assert_eq!(steps(), 1);
    add("named", json!({"series": ["a"]}), 3);
    assert_eq!(steps(), 3);
    server.delete("/v1/plans/named").expect(204);
    assert_eq!(steps(), 1);
    server.patch("/v1/series/a", &json!({"kind": "other"})).expect(200);
    assert_eq!(server.run_plan("by-prefix"), json!([1, 0, 0]));
    assert_eq!(steps(), 2);
}

#[test]
fn strict_fails_a_request_in_which_any_series_failed_and_says_why() {
    let server = Server::start();
    server.store_many("s", 2, 36);
    server.put("/v1/series/short", &monthly(3, 1)).expect(201);
    let batch = json!({"series": ["s0000", "s0001", "short"], "model": {"type": "holt_winters"}});
    server.put("/v1/plans/p", &json!({"batch": batch})).expect(201);
    for path in ["/v1/batches", "/v1/plans/p/runs", "/v1/plans/p/runs"] {
        let detail = server.post(&format!("{path}?wait=60&strict=true"), &batch).problem(422, "series_failed");
        assert!(detail.starts_with("1 of 3 series failed. short: ") && detail.contains("needs at least"), "{detail}");
    }
    server.post("/v1/batches?strict=true", &batch).problem(422, "invalid_query");
    assert_eq!(column(&server.all_pages("/v1/alerts?code=fit_failed"), "series"), json!(["short"]));
    server.delete("/v1/series/s0001").expect(204);
    assert_eq!(server.run_plan("p"), json!([0, 2, 1]));
}

#[test]
fn a_burst_of_writes_makes_one_run_however_many_servers_there_are() {
    let server = Server::start();
    let other = Server::on(server.database.clone(), &[]);
    server.put("/v1/plans/p", &on_change(selecting("s", "drift"))).expect(201);
    server.put("/v1/plans/waiting", &selecting("s", "naive")).expect(201);
    server.store_many("s", 200, 30);
    assert_eq!(settled(&server, "p")["result"], json!({"succeeded": 200, "failed": 0, "unchanged": 0}));

    for (number, server) in [&server, &other].into_iter().cycle().take(4).enumerate() {
        server.observe(&format!("s{number:04}"), "1902-07", 1100.0);
    }
    assert_eq!(settled(&server, "p")["result"], json!({"succeeded": 4, "failed": 0, "unchanged": 196}));
    // A new name changes no forecast, and a series outside the plan none of its own.
    server.patch("/v1/series/s0009", &json!({"name": "Nine"})).expect(200);
    server.put("/v1/series/elsewhere", &monthly(24, 1)).expect(201);
    settled(&server, "p");
    assert_eq!(column(&runs(&server), "plan"), json!(["p", "p"]));
}

#[test]
fn a_change_outlives_a_kill() {
    let mut server = Server::start();
    server.put("/v1/plans/p", &on_change(selecting("a", "drift"))).expect(201);
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    server.restart(&[]);
    assert_eq!(settled(&server, "p")["result"]["succeeded"], 1);
    assert_eq!(server.latest("a")["stale"], false);
}

#[test]
fn retention_keeps_what_a_plan_published_and_drops_old_alerts() {
    let mut server = Server::start();
    server.store_many("s", 2, 30);
    server.put("/v1/plans/p", &selecting("s", "drift")).expect(201);
    server.run_plan("p");
    for value in [1e6, 1200.0, 1100.0] {
        server.observe("s0000", "1902-07", value);
        server.run_plan("p");
    }
    server.fit(&json!({"series": "s0000", "model": {"type": "naive"}}));
    let all = column(&runs(&server), "id");
    assert_ne!(server.all_pages("/v1/alerts?"), json!([]));
    server.database.query("UPDATE jobs SET created_at = 1, finished_at = 1");
    server.database.query("UPDATE alerts SET raised_at = 1");

    server.restart(&["--retention-days", "2"]);
    eventually("the alerts go", || (server.all_pages("/v1/alerts?") == json!([])).then_some(()));
    assert_eq!(column(&server.all_pages("/v1/jobs?"), "id"), json!([all[0], all[1], all[3]]));
    assert_eq!(server.get("/v1/plans/p/changes").expect(200)["since"], all[1]);
    assert_eq!(server.run_plan("p"), json!([0, 0, 2]));
}
