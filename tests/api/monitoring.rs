//! Request ids, the log, the metrics and the health check.

use serde_json::{Value, json};

use crate::harness::{Client, Process, Server, eventually, monthly, ramal};

impl Client {
    /// The value of a metric, named with its labels as `/metrics` writes them.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.get("/metrics").text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
    }
}

#[test]
fn the_log_leads_from_a_requests_id_to_its_job() {
    let server = Server::with(&["--log-format", "json", "--sample-data"]);
    let fit = br#"{"series": "arrivals-nz", "model": {"type": "naive"}}"#;
    let answer = server.send("POST", "/v1/fits?wait=120", &[("x-request-id", "cron-17")], fit);
    assert_eq!(answer.header("x-request-id"), "cron-17");
    let logged = |message: &str, field: &str, id: &str| {
        eventually(message, || {
            let output = server.process.output();
            let mut lines = output.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
            lines.find(|line| line["message"] == message && line["span"][field] == id)
        })
    };
    let line = logged("answered", "request_id", "cron-17");
    assert_eq!((&line["path"], &line["status"]), (&json!("/v1/fits"), &json!(200)));
    assert_eq!(line["span"]["job_id"], answer.expect(200)["id"]);
    logged("job finished", "job_id", line["span"]["job_id"].as_str().unwrap());

    let odd = || server.send("GET", "/absent", &[("x-request-id", "a\" status=200")], b"");
    let (first, second) = (odd(), odd());
    assert!(first.header("x-request-id").len() == 16 && first.header("x-request-id") != second.header("x-request-id"));
    assert_eq!(logged("answered", "request_id", first.header("x-request-id"))["code"], "route_not_found");
}

#[test]
fn requests_are_counted_by_route_and_never_by_path() {
    let server = Server::start();
    for path in ["/v1/series/first", "/v1/series/second", "/third"] {
        server.get(path).expect(404);
    }
    let count =
        |route| format!(r#"ramal_http_request_duration_seconds_count{{method="GET",route="{route}",status="404"}}"#);
    assert_eq!((server.metric(&count("/v1/series/{id}")), server.metric(&count("unmatched"))), (Some(2.0), Some(1.0)));
    assert_eq!(server.get("/metrics").header("content-type"), "text/plain; version=0.0.4");
}

#[test]
fn a_server_shows_the_queue_and_a_worker_its_jobs() {
    let server = Server::with(&["--workers", "0"]);
    server.put("/v1/series/long", &monthly(48, 1)).expect(201);
    server.put("/v1/series/short", &monthly(3, 1)).expect(201);
    let batch =
        server.submit("/v1/batches", &json!({"series": ["long", "short"], "model": {"type": "seasonal_naive"}}));
    let late = server.submit("/v1/fits?timeout=0.000001", &json!({"series": "long"}));
    for (name, value) in
        [("ramal_queue_depth", 2.0), ("ramal_queue_tasks", 3.0), (r#"ramal_jobs{status="queued"}"#, 2.0)]
    {
        assert_eq!(server.metric(name), Some(value), "{name}");
    }

    let flags = ["worker", "--workers", "1", "--metrics-listen", "127.0.0.1:0", "--database-url", &server.database.url];
    let mut process = Process::spawn(ramal().args(flags));
    let worker = Client::new(process.until_it_says("metrics are at ").replace("/metrics", ""));
    assert_eq!(server.finished(&batch)["result"]["failed"], 1);
    assert_eq!(server.finished(&late)["status"], "failed");
    for (name, value) in [
        (r#"ramal_job_duration_seconds_count{kind="batch"}"#, 1.0),
        (r#"ramal_job_failures_total{kind="batch"}"#, 0.0),
        (r#"ramal_job_failures_total{kind="fit"}"#, 1.0),
        (r#"ramal_task_failures_total{code="too_few_values",kind="batch"}"#, 1.0),
    ] {
        eventually(name, || (worker.metric(name) == Some(value)).then_some(()));
    }
    assert_eq!(server.metric("ramal_queue_depth"), Some(0.0));
    assert_eq!(server.metric(r#"ramal_jobs{status="failed"}"#), Some(1.0));
    worker.get("/readyz").expect(200);
    worker.get("/v1/series").problem(404, "route_not_found");
}

#[test]
fn the_health_check_needs_no_key_and_fails_when_the_server_is_not_ready() {
    let server = Server::with(&["--api-key", "0123456789abcdef"]);
    let address = server.url.replace("http://127.0.0.1", "0.0.0.0");
    let check = || ramal().arg("health-check").env("RAMAL_LISTEN", &address).output().unwrap();
    eventually("it is ready", || check().status.success().then_some(()));
    server.process.signal("STOP");
    let failed = check();
    assert_eq!(failed.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&failed.stderr).contains("no answer"));
}
