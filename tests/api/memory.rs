//! Large requests and answers: the memory that each takes, and the budget that all share.

#![cfg(target_os = "linux")]

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::harness::{Answer, Server, column, eventually, monthly, seasonal_values};

const LOCATIONS: usize = 30;
const HORIZON: usize = 1000;
/// Several times what any request here needs, and a fraction of what its JSON would take as a tree.
const MOST_MEGABYTES: usize = 130;

impl Server {
    /// Restarts without workers, so that the memory of earlier work does not count.
    fn restart_to_read(&mut self, flags: &[&str]) {
        self.restart(&[&["--workers", "0"], flags].concat());
    }

    #[track_caller]
    fn assert_peak_below(&self, megabytes: usize, after: &str) {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let peak: usize = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
        assert!(peak >> 10 < megabytes, "{} MB after {after}", peak >> 10);
    }
}

fn levels() -> Vec<usize> {
    (50..70).collect()
}

fn panel_fit(horizon: usize) -> Value {
    let ids: Vec<String> = (0..LOCATIONS).map(|number| format!("p{number:04}")).collect();
    let model = json!({"type": "gstar", "lags": [1], "weights": {"type": "uniform"}});
    json!({"series": ids, "model": model, "horizon": horizon, "levels": levels()})
}

/// Runs a job without reading its result.
fn run_unread(server: &Server, route: &str, request: &Value) -> String {
    let id = server.submit(route, request);
    eventually("the job succeeds", || {
        let status = server.get("/v1/jobs?limit=1").expect(200)["items"][0]["status"].clone();
        assert_ne!(status, "failed");
        (status == "succeeded").then_some(())
    });
    id
}

/// Asserts whole JSON, and counts the objects that have this field.
#[track_caller]
fn count_with(answer: &Answer, field: &str) -> usize {
    assert_eq!(answer.status, 200);
    serde_json::from_str::<IgnoredAny>(&answer.text).unwrap();
    answer.text.matches(&format!("\"{field}\":")).count()
}

#[test]
fn a_large_forecast_is_read_in_little_memory_by_every_route() {
    let mut server = Server::start();
    server.store_many("p", LOCATIONS, 60);
    let id = run_unread(&server, "/v1/fits", &panel_fit(HORIZON));
    server.post("/v1/series/p0007/observations", &json!({"start": "1905-01", "values": [1000, 1100]})).expect(200);
    server.restart_to_read(&[]);

    for (path, rows) in [
        (format!("/v1/jobs/{id}"), LOCATIONS * HORIZON),
        (format!("/v1/fits/{id}"), LOCATIONS * HORIZON),
        (format!("/v1/fits/{id}/forecast"), LOCATIONS * HORIZON),
        ("/v1/series/p0007/forecast".into(), HORIZON),
        ("/v1/series/p0007/track-record".into(), 2),
    ] {
        assert_eq!(count_with(&server.get(&path), "point"), rows, "{path}");
        server.assert_peak_below(MOST_MEGABYTES, &path);
    }
    assert!(server.get(&format!("/v1/fits/{id}/chart.svg")).text.ends_with("</svg>\n"));
    let stored = server.get(&format!("/v1/fits/{id}/forecast?format=csv"));
    assert_eq!(stored.csv().len(), 1 + LOCATIONS * HORIZON);
    assert!(server.post(&format!("/v1/fits/{id}/forecast?format=csv"), &json!({})).text == stored.text);
    server.assert_peak_below(MOST_MEGABYTES, "the chart and the tables");
}

#[test]
fn a_long_panels_fitted_values_and_charts_take_little_memory() {
    const DAYS: usize = 20_000;
    let mut server = Server::start();
    for number in 0..LOCATIONS {
        let series = json!({"start": "1950-01-01", "values": seasonal_values(DAYS, number as u64)});
        server.put(&format!("/v1/series/p{number:04}"), &series).expect(201);
    }
    let id = server.fit(&panel_fit(1));
    server.restart_to_read(&[]);

    assert_eq!(count_with(&server.get(&format!("/v1/fits/{id}/fitted")), "residual"), LOCATIONS * DAYS);
    assert_eq!(server.get(&format!("/v1/fits/{id}/fitted?format=csv")).csv().len(), 1 + LOCATIONS * DAYS);
    for view in ["forecast", "residuals", "states"] {
        assert!(server.get(&format!("/v1/fits/{id}/chart.svg?view={view}")).text.ends_with("</svg>\n"));
    }
    server.assert_peak_below(MOST_MEGABYTES, "the fitted values");
}

#[test]
fn a_large_backtest_is_read_in_little_memory() {
    let mut server = Server::start();
    server.put("/v1/series/a", &monthly(1000, 1)).expect(201);
    let naive = [json!({"type": "naive"})];
    let request = json!({"series": "a", "models": naive, "windows": 50, "step": 1, "horizon": 250, "levels": levels()});
    let id = run_unread(&server, "/v1/backtests", &request);
    server.restart_to_read(&[]);

    assert_eq!(count_with(&server.get(&format!("/v1/jobs/{id}")), "origin"), 2 * 50 * 250);
    server.assert_peak_below(MOST_MEGABYTES, "the backtest");
}

#[test]
fn a_body_with_too_many_values_is_refused_before_it_is_built() {
    let server = Server::with(&["--workers", "0"]);
    let numbers = "0,".repeat(4_000_000) + "0";
    let objects = r#"{"a":0},"#.repeat(300_000) + "0";
    for (method, path, body, cause) in [
        ("POST", "/v1/fits", format!(r#"{{"model": {{"type": "arima", "order": [{numbers}]}}}}"#), "`model`"),
        ("POST", "/v1/fits", format!(r#"{{"series": [{numbers}]}}"#), "1250000"),
        ("POST", "/v1/analyses", format!(r#"{{"transform": [{objects}]}}"#), "250000"),
        ("POST", "/v1/backtests", format!(r#"{{"models": [{{"order": [{numbers}]}}]}}"#), "`models`"),
        ("POST", "/v1/batches", format!(r#"{{"series": ["a"], "model": [{numbers}]}}"#), "`model`"),
        ("POST", "/v1/fits/a/forecast", format!(r#"{{"levels": [{numbers}]}}"#), "`levels`"),
        ("PUT", "/v1/series/a", format!(r#"{{"start": "2016", "values": [{numbers}]}}"#), "100000 values"),
    ] {
        let detail = server.send(method, path, &[], body.as_bytes()).problem(422, "limit_exceeded");
        assert!(detail.contains(cause), "{detail}");
    }
    server.assert_peak_below(MOST_MEGABYTES, "the refusals");
}

#[test]
fn a_batch_may_still_list_ids_without_end_and_be_repeated() {
    let server = Server::with(&["--workers", "0"]);
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    let ids = r#""a","#.repeat(1_300_000) + r#""a""#;
    let send = |body: String| server.send("POST", "/v1/batches", &[("idempotency-key", "k")], body.as_bytes());
    let first = send(format!(r#"{{"horizon": 2, "series": [{ids}]}}"#));
    let again = send(format!(r#"{{"series": [{ids}], "horizon": 2}}"#));
    assert_eq!((first.status, again.status, again.header("location")), (202, 202, first.header("location")));
    send(r#"{"series": ["a"], "horizon": 2}"#.into()).problem(409, "idempotency_conflict");
    assert_eq!(server.get("/v1/jobs").expect(200)["items"][0]["request"], json!({"horizon": 2}));
}

#[test]
fn a_list_of_jobs_with_long_requests_is_read_one_by_one() {
    const JOBS: usize = 24;
    let mut server = Server::with(&["--workers", "0"]);
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    for horizon in 1..=JOBS {
        let body = format!(r#"{{"series": "a", {}"horizon": {horizon}}}"#, " ".repeat(4 << 20));
        assert_eq!(server.send("POST", "/v1/fits", &[], body.as_bytes()).status, 202);
    }
    server.restart_to_read(&[]);

    let requests = column(&server.get("/v1/jobs").expect(200)["items"], "request");
    assert_eq!(column(&requests, "horizon"), (1..=JOBS).rev().collect::<Value>());
    server.assert_peak_below(MOST_MEGABYTES, "the list");
}

#[test]
fn large_reads_take_turns_and_one_that_is_not_read_gives_way() {
    let mut server = Server::start();
    server.store_many("p", LOCATIONS, 60);
    let path = format!("/v1/fits/{}/forecast", run_unread(&server, "/v1/fits", &panel_fit(HORIZON)));
    // Room for one such forecast at a time.
    server.restart_to_read(&["--request-memory", "24", "--client-timeout", "600"]);
    let mut deaf = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    write!(deaf, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    deaf.read_exact(&mut [0; "HTTP/1.1 200".len()]).unwrap();

    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| server.get(&path));
        eventually("the second waits", || (server.metric("ramal_request_memory_waiting") == Some(1.0)).then_some(()));
        for small in ["/healthz", "/readyz", "/v1/series/p0000"] {
            server.get(small).expect(200);
        }
        assert_eq!(count_with(&waiting.join().unwrap(), "point"), LOCATIONS * HORIZON);
    });
    let mut received = Vec::new();
    let _ = deaf.read_to_end(&mut received);
    assert!(!received.ends_with(b"0\r\n\r\n"), "a cut answer must not look whole");
    eventually("all is given back", || (server.metric("ramal_request_memory_bytes") == Some(0.0)).then_some(()));
}

#[test]
fn an_error_quotes_no_more_than_the_ends_of_a_long_value() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    let fit = json!({"series": "a", "regressors": [{"event": "x".repeat(1 << 20)}]});
    let detail = server.post("/v1/fits", &fit).problem(422, "invalid_request");
    assert!(detail.len() < 2000 && detail.contains("is not built in"), "{detail}");
}

#[test]
fn series_too_long_to_load_are_refused_before_they_are() {
    let server = Server::start();
    let ends = ["1760-01-01", "2025-01-01"].map(|period| json!({"period": period, "value": 1}));
    let ids: Vec<String> = (0..420).map(|number| format!("m{number}")).collect();
    for id in &ids {
        server.put(&format!("/v1/series/{id}"), &json!({"frequency": "daily", "observations": ends})).expect(201);
    }
    let hierarchy = json!({"groups": {"all": ids}});
    let panel = json!({"series": ids});
    for answer in [
        server.post("/v1/hierarchies", &hierarchy),
        server.put("/v1/plans/p", &json!({"hierarchy": hierarchy})),
        server.post("/v1/fits", &panel),
        server.post("/v1/analyses", &panel),
        server.post("/v1/backtests", &panel),
    ] {
        assert!(answer.expect(422)["detail"].as_str().unwrap().contains("40000000"), "{}", answer.text);
    }
    server.assert_peak_below(MOST_MEGABYTES, "the refusals");
}

#[test]
fn a_large_job_waits_for_the_memory_that_another_holds_and_a_small_one_does_not() {
    let server = Server::with(&["--request-memory", "64", "--workers", "3"]);
    server.put("/v1/series/a", &monthly(36, 1)).expect(201);
    let slow = server.slow_fit();
    let first = server.submit("/v1/fits", &slow);
    let waiting = |count: usize| {
        let line = format!("\nramal_request_memory_waiting {count}\n");
        eventually("the line for memory has its length", || server.get("/metrics").text.contains(&line).then_some(()));
    };
    eventually("the first holds memory", || {
        (!server.get("/metrics").text.contains("\nramal_request_memory_bytes 0\n")).then_some(())
    });
    // Checking a long series would wait too, so this one is large by its horizon.
    let long_forecast = json!({"series": "a", "model": {"type": "naive"}, "horizon": 2000});
    let cancelled = server.submit("/v1/fits", &long_forecast);
    waiting(1);
    server.fit(&json!({"series": "a", "model": {"type": "naive"}}));
    server.post(&format!("/v1/jobs/{cancelled}/cancel"), &json!({})).expect(200);
    waiting(0);

    let second = server.submit("/v1/fits", &long_forecast);
    waiting(1);
    server.post(&format!("/v1/jobs/{first}/cancel"), &json!({})).expect(200);
    assert_eq!(server.finished(&second)["status"], "succeeded");
}
