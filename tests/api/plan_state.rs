//! What a plan says of itself after edits, failures, cancels and deletions.

use serde_json::{Value, json};

use crate::harness::{Server, column, eventually, monthly};

/// A plan of each kind over `s0000` and, but for the fit, `s0001`.
fn of_each_kind(horizon: usize) -> [Value; 3] {
    let model = json!({"type": "naive"});
    [
        json!({"fit": {"series": "s0000", "model": model, "horizon": horizon}}),
        json!({"batch": {"series": ["s0000", "s0001"], "model": model, "horizon": horizon}}),
        json!({"hierarchy": {"groups": {"all": ["s0000", "s0001"]}, "model": model, "horizon": horizon}}),
    ]
}

fn save(server: &Server, plan: &Value) {
    assert!(server.put("/v1/plans/p", plan).status < 300);
}

fn run(server: &Server) -> Value {
    server.finished(&server.submit("/v1/plans/p/runs", &json!({})))
}

#[test]
fn a_request_that_is_taken_back_while_its_run_waits_is_not_what_stays_published() {
    let mut server = Server::start();
    server.store_many("s", 2, 30);
    for (right, wrong) in of_each_kind(12).iter().zip(&of_each_kind(1)) {
        save(&server, right);
        run(&server);
        server.restart(&["--workers", "0"]);
        let runs = [(wrong, true), (right, false)].map(|(plan, is_stale)| {
            save(&server, plan);
            assert_eq!(server.latest("s0000")["stale"], is_stale);
            server.submit("/v1/plans/p/runs", &json!({}))
        });
        server.restart(&[]);
        assert_eq!(runs.map(|run| server.finished(&run)["status"].clone()), ["succeeded"; 2]);
        let latest = server.latest("s0000");
        assert_eq!(json!([latest["forecast"].as_array().unwrap().len(), latest["stale"]]), json!([12, false]));
    }
}

#[test]
fn each_failure_after_a_recovery_is_raised_and_resolved() {
    for plan in of_each_kind(2) {
        let server = Server::start();
        server.store_many("s", 2, 30);
        let values = server.get("/v1/series/s0000").expect(200)["observations"].clone();
        save(&server, &plan);
        let open = || column(&server.all_pages("/v1/alerts?code=fit_failed"), "resolved_at");
        for failures in 1..=2 {
            server.delete("/v1/series/s0000").expect(204);
            run(&server);
            run(&server);
            assert!(open()[0].is_null() && open().as_array().unwrap().len() == failures, "{plan}: {}", open());
            let rows =
                values.as_array().unwrap().iter().map(|row| json!({"period": row["period"], "value": row["value"]}));
            server.put("/v1/series/s0000", &json!({"observations": rows.collect::<Vec<_>>()})).expect(201);
            run(&server);
            assert!(open()[0].is_string(), "{plan}");
        }
    }
}

#[test]
fn a_deleted_member_makes_the_others_stale_and_retention_keeps_the_failure() {
    let mut server = Server::start();
    server.store_many("s", 2, 30);
    save(&server, &of_each_kind(2)[2]);
    run(&server);
    let tag = server.get("/v1/forecasts?series=s0000").header("etag").to_owned();
    server.delete("/v1/series/s0001").expect(204);
    assert_eq!(server.latest("s0000")["stale"], true);
    assert_eq!(column(&server.all_pages("/v1/series?stale=true"), "id"), json!(["s0000"]));
    let table = server.send("GET", "/v1/forecasts?series=s0000", &[("if-none-match", &tag)], b"").expect(200);
    assert_eq!(table["items"][0]["stale"], true);

    let [first, last] = [run(&server), run(&server)].map(|job| format!("/v1/jobs/{}", job["id"].as_str().unwrap()));
    server.database.query("UPDATE jobs SET created_at = 1, finished_at = 1");
    server.restart(&["--retention-days", "2"]);
    eventually("the first failure goes", || (server.get(&first).status == 404).then_some(()));
    let last_run = || server.get("/v1/plans/p").expect(200)["last_run"].clone();
    assert_eq!(last_run()["status"], "failed");
    server.delete(&last).expect(204);
    assert_eq!(last_run(), Value::Null);
}

#[test]
fn a_batch_leaves_a_series_to_its_owner_and_takes_it_over_when_that_goes() {
    let server = Server::start();
    server.store_many("s", 2, 36);
    server.put("/v1/series/short", &monthly(6, 1)).expect(201);
    save(&server, &json!({"batch": {"select": {"prefix": "s"}, "model": {"type": "holt_winters"}}, "on_change": true}));
    server.put("/v1/plans/own", &json!({"fit": {"series": "short", "model": {"type": "naive"}}})).expect(201);
    assert_eq!(server.run_plan("p"), json!([2, 0, 0]));
    assert_eq!(server.all_pages("/v1/alerts?"), json!([]));

    server.delete("/v1/plans/own").expect(204);
    eventually("the batch tries it", || (server.all_pages("/v1/alerts?")[0]["series"] == "short").then_some(()));
}

#[test]
fn every_failure_that_is_counted_is_listed() {
    let server = Server::start();
    server.store_many("s", 5, 3);
    let ids = column(&server.all_pages("/v1/series?"), "id");
    save(&server, &json!({"batch": {"series": ids, "model": {"type": "holt_winters"}}}));
    for id in ["s0003", "s0004"] {
        server.delete(&format!("/v1/series/{id}")).expect(204);
    }
    let problem = server.post("/v1/plans/p/runs?wait=60&strict=true", &json!({})).expect(422);
    let detail = problem["detail"].as_str().unwrap();
    assert!(detail.starts_with("5 of 5 series failed") && detail.contains("And 2 more"), "{detail}");
    let items =
        server.all_pages(&format!("/v1/batches/{}/items?status=failed&limit=2", problem["job_id"].as_str().unwrap()));
    assert_eq!((column(&items, "series"), &items[4]["error"]["code"]), (ids, &json!("series_not_found")));
}

#[test]
fn a_cancelled_run_says_what_it_published() {
    let server = Server::with(&["--workers", "1"]);
    let mut request = server.slow_fit();
    server
        .put("/v1/series/a", &json!({"start": "1900-01", "values": crate::harness::seasonal_values(3, 1)}))
        .expect(201);
    server.put("/v1/series/b", &monthly(240, 1)).expect(201);
    request["series"] = json!(["a", "b", "long"]);
    save(&server, &json!({"batch": request}));
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| server.post("/v1/plans/p/runs?wait=120", &json!({})));
        let job = eventually("the short ones are done", || {
            Some(server.all_pages("/v1/jobs?")[0].clone()).filter(|job| job["progress"]["done"] == 2)
        });
        let cancelled =
            server.post(&format!("/v1/jobs/{}/cancel", job["id"].as_str().unwrap()), &json!({})).expect(200);
        assert_eq!(cancelled["result"], json!({"succeeded": 1, "failed": 1, "unchanged": 0}));
        let detail = waiting.join().unwrap().problem(422, "cancelled");
        assert!(detail.contains("after 1 of its 3 series were forecast"), "{detail}");
    });
}

#[test]
fn runs_share_one_copy_of_their_request() {
    let server = Server::start();
    server.store_many("s", 2, 30);
    let plan = &of_each_kind(2)[1];
    save(&server, plan);
    let runs = [run(&server), run(&server)];
    let stored = || {
        ["requests", "plan_requests"]
            .map(|table| server.database.number("count(*)", &format!("{table} WHERE body <> ''")))
    };
    assert_eq!(stored(), [0, 1]);
    let keyed = || server.send("POST", "/v1/plans/p/runs", &[("idempotency-key", "k")], b"").expect(202)["id"].clone();
    let repeated = [keyed(), keyed()];
    assert_eq!(repeated[0], repeated[1]);

    save(&server, &of_each_kind(3)[0]);
    for id in [&runs[0]["id"], &runs[1]["id"], &repeated[0]] {
        assert_eq!(server.job(id.as_str().unwrap())["request"], plan["batch"]);
        assert_eq!(server.all_pages("/v1/jobs?")[0]["request"], plan["batch"]);
        server.delete(&format!("/v1/jobs/{}", id.as_str().unwrap())).expect(204);
    }
    assert_eq!(stored(), [0, 0]);
}
