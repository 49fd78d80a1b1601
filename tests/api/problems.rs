use serde_json::json;

use crate::harness::{Server, monthly};

#[test]
fn the_frameworks_own_refusals_are_problem_documents() {
    let server = Server::start();
    server.get("/v2/series").problem(404, "route_not_found");
    server.get("/docs/absent.js").problem(404, "route_not_found");
    let wrong = server.send("POST", "/v1/series/a", &[], b"{}");
    wrong.problem(405, "method_not_allowed");
    assert!(wrong.header("allow").contains("PUT"));
    server.get("/v1/series/%ff").problem(400, "invalid_id");
    server.get("/v1/jobs/%00").problem(400, "invalid_id");
    server.send("PUT", "/v1/series/a", &[], &vec![b' '; (32 << 20) + 1]).problem(413, "body_too_large");
}

#[test]
fn broken_json_is_a_400_and_unusable_json_a_422() {
    let server = Server::start();
    for body in [&b""[..], b"{", b"{\"colour\": 1,}", b"{} {}", b"\xff", b"{\"values\": [NaN]}"] {
        server.send("PUT", "/v1/series/a", &[], body).problem(400, "invalid_json");
    }
    for (body, mentions) in [
        (json!({"colour": "red"}), ["colour", "observations"]),
        (json!({"frequency": "hourly"}), ["hourly", "business_daily"]),
        (json!({"start": "2016", "values": [1, "two"]}), ["values[1]", "two"]),
        (json!([]), ["JSON", "object"]),
    ] {
        let detail = server.put("/v1/series/a", &body).problem(422, "invalid_request");
        assert!(mentions.iter().all(|word| detail.contains(word)), "{detail}");
    }
    let deep = format!("{{\"series\": \"a\", \"model\": {}1{}}}", "{\"a\":".repeat(100_000), "}".repeat(100_000));
    assert!(matches!(server.send("POST", "/v1/fits", &[], deep.as_bytes()).status, 400 | 422));
}

#[test]
fn a_body_is_json_whatever_its_content_type() {
    let form = [("content-type", "application/x-www-form-urlencoded")];
    Server::start().send("PUT", "/v1/series/a", &form, format!("\u{feff}{}", monthly(3, 1)).as_bytes()).expect(201);
}

#[test]
fn a_bad_query_is_refused_by_name() {
    let server = Server::start();
    for (path, mention) in [
        ("/v1/series?prefx=a", "prefix"),
        ("/v1/series?limit=0", "1 to 1000"),
        ("/v1/series?prefix=%00", "NUL"),
        ("/v1/series?kind=people", "exchange_rate"),
        ("/v1/jobs?cursor=abc", "next_cursor"),
        ("/v1/jobs/a?wait=601", "600"),
        ("/v1/jobs/a?wait=NaN", "600"),
        ("/v1/fits/a/forecast?format=xml", "csv"),
    ] {
        let detail = server.get(path).problem(422, "invalid_query");
        assert!(detail.contains(mention), "{path}: {detail}");
    }
}
