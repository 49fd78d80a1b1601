use serde_json::{Value, json};

use crate::harness::{Server, column, monthly};

fn with_series(flags: &[&str]) -> (Server, Value) {
    let server = Server::with(flags);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    (server, json!({"series": "a", "model": {"type": "naive"}}))
}

#[test]
fn a_job_is_accepted_with_its_location_and_then_succeeds() {
    let (server, request) = with_series(&[]);
    let accepted = server.post("/v1/fits", &request);
    let job = accepted.expect(202);
    assert_eq!(accepted.header("location"), format!("/v1/jobs/{}", job["id"].as_str().unwrap()));
    assert_eq!(json!([job["kind"], job["request"], job["progress"]["total"]]), json!(["fit", request, 1]));

    let job = server.finished(job["id"].as_str().unwrap());
    assert_eq!(
        json!([job["status"], job["progress"], job["error"]]),
        json!(["succeeded", {"done": 1, "total": 1}, null])
    );
    let times = ["created_at", "started_at", "finished_at"]
        .map(|field| job[field].as_str().unwrap().parse::<jiff::Timestamp>().unwrap());
    assert!(times.is_sorted());
    let preferred =
        server.send("POST", "/v1/fits", &[("prefer", "respond-async, wait=9999")], request.to_string().as_bytes());
    assert_eq!(preferred.expect(200)["result"], job["result"]);
}

#[test]
fn a_wait_that_runs_out_answers_202() {
    let (server, request) = with_series(&["--workers", "0"]);
    let job = server.post("/v1/fits?wait=0.05", &request).expect(202);
    assert_eq!(json!([job["status"], job["started_at"], job["result"]]), json!(["queued", null, null]));
    let id = job["id"].as_str().unwrap();
    assert_eq!(server.get(&format!("/v1/jobs/{id}?wait=0.05")).expect(200)["status"], "queued");
    server.get(&format!("/v1/fits/{id}/forecast")).problem(409, "job_not_finished");
}

#[test]
fn a_request_that_cannot_work_is_refused_before_it_is_queued() {
    let (server, _) = with_series(&[]);
    assert!(server.post("/v1/fits", &json!({"series": "absent"})).problem(422, "series_not_found").contains("absent"));
    assert!(
        server
            .post("/v1/fits", &json!({"series": "a", "horizn": 3}))
            .problem(422, "invalid_request")
            .contains("horizon")
    );
    let refusal = server.post("/v1/fits", &json!({"series": "a", "levels": [0.95]})).expect(422);
    assert!(refusal["detail"].as_str().unwrap().contains("percent"));
    server.post("/v1/fits", &json!({"series": "a\u{0}"})).expect(422);
    let crowd = json!({"series": (0..2000).map(|number| number.to_string()).collect::<Value>()});
    assert!(server.post("/v1/analyses", &crowd).expect(422)["detail"].as_str().unwrap().contains("2000"));
    assert_eq!(server.get("/v1/jobs").expect(200), json!({"items": [], "next_cursor": null}));
}

#[test]
fn an_idempotency_key_gives_one_job() {
    let (server, request) = with_series(&[]);
    let send = |route, body: &str| server.send("POST", route, &[("idempotency-key", "monday")], body.as_bytes());
    let ids: Vec<Value> = std::thread::scope(|scope| {
        let threads =
            [(); 6].map(|()| scope.spawn(|| send("/v1/fits", &request.to_string()).expect(202)["id"].clone()));
        threads.map(|thread| thread.join().unwrap()).into()
    });
    assert!(ids.iter().all(|id| *id == ids[0]));
    server.delete("/v1/series/a").expect(204);
    assert_eq!(send("/v1/fits?wait=120", r#"{ "model": {"type": "naive"}, "series": "a" }"#).expect(200)["id"], ids[0]);
    send("/v1/fits", r#"{"series": "a"}"#).problem(409, "idempotency_conflict");
    assert_eq!(server.database.number("count(*)", "jobs"), 1);
}

#[test]
fn a_job_reads_the_versions_current_when_it_was_accepted() {
    let (mut server, request) = with_series(&["--workers", "0"]);
    let id = server.submit("/v1/fits", &request);
    server.post("/v1/series/a/observations", &json!({"start": "2014-01", "values": [5]})).expect(200);
    server.delete("/v1/series/a").expect(204);
    server.restart(&[]);
    let data = &server.finished(&id)["result"]["data"][0];
    assert_eq!(json!([data["version"], data["to"]]), json!([1, "2013-12"]));
}

#[test]
fn cancelling_frees_the_worker_in_the_middle_of_a_fit() {
    let (server, quick) = with_series(&["--workers", "1"]);
    let (running, queued) =
        (server.submit("/v1/fits", &server.slow_fit()), server.submit("/v1/fits", &server.slow_fit()));
    server.until_running(&running);
    for id in [&queued, &running, &running] {
        assert_eq!(server.post(&format!("/v1/jobs/{id}/cancel"), &json!({})).expect(200)["status"], "cancelled");
    }
    let done = server.fit(&quick);
    assert_eq!(json!([server.job(&running)["status"], server.job(&queued)["started_at"]]), json!(["cancelled", null]));
    server.get(&format!("/v1/fits/{running}/forecast")).problem(409, "fit_failed");
    server.post(&format!("/v1/jobs/{done}/cancel"), &json!({})).problem(409, "job_finished");
}

#[test]
fn a_job_past_its_deadline_fails_and_a_wait_reports_it() {
    let server = Server::with(&["--job-timeout", "1"]);
    for route in ["/v1/fits?wait=120", "/v1/fits?wait=120&timeout=0.01"] {
        let answer = server.post(route, &server.slow_fit());
        answer.problem(422, "deadline_exceeded");
        let job = server.job(answer.expect(422)["job_id"].as_str().unwrap());
        assert_eq!(
            json!([job["status"], job["error"]["code"], job["result"]]),
            json!(["failed", "deadline_exceeded", null])
        );
    }
    server.post("/v1/fits?timeout=2", &server.slow_fit()).problem(422, "invalid_query");
}

#[test]
fn a_full_queue_answers_429_until_there_is_room() {
    let (server, request) = with_series(&["--workers", "0", "--max-queue", "2"]);
    let first = server.submit("/v1/fits", &request);
    server.submit("/v1/batches", &json!({"series": ["a"]}));
    let refusal = server.post("/v1/fits", &request);
    refusal.problem(429, "queue_full");
    assert!(refusal.header("retry-after").parse::<u32>().is_ok());
    server.post(&format!("/v1/jobs/{first}/cancel"), &json!({})).expect(200);
    server.submit("/v1/fits", &request);
}

#[test]
fn jobs_are_listed_newest_first_and_can_be_deleted() {
    let (server, request) = with_series(&["--workers", "1"]);
    let fits = [(); 3].map(|()| server.fit(&request));
    let analysis = server.run("/v1/analyses", &json!({"series": "a"}));
    assert_eq!(analysis["result"]["summary"][0]["count"], 48);
    let slow = server.submit("/v1/fits", &server.slow_fit());
    server.until_running(&slow);
    let ids = |query| column(&server.all_pages(&format!("/v1/jobs?limit=2&{query}")), "id");
    assert_eq!(ids(""), json!([slow, analysis["id"], fits[2], fits[1], fits[0]]));
    assert_eq!(ids("kind=analysis"), json!([analysis["id"]]));
    assert_eq!(ids("status=running"), json!([slow]));

    for id in [&slow, &fits[1]] {
        server.delete(&format!("/v1/jobs/{id}")).expect(204);
        server.get(&format!("/v1/jobs/{id}")).problem(404, "job_not_found");
        server.get(&format!("/v1/fits/{id}/forecast")).problem(404, "fit_not_found");
    }
    let after = server.fit(&request);
    assert_eq!(ids("kind=fit"), json!([after, fits[2], fits[0]]));
}
