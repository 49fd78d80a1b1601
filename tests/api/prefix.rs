//! Behind a proxy's path prefix.

use serde_json::json;

use crate::harness::{Server, monthly, ramal};

#[test]
fn locations_and_the_document_stay_inside_the_prefix_whether_or_not_the_proxy_strips_it() {
    let server = Server::with(&["--path-prefix", "/tools/ramal/"]);
    assert_eq!(server.put("/v1/series/a", &monthly(24, 1)).header("location"), "/tools/ramal/v1/series/a");
    let accepted = server.post("/tools/ramal/v1/fits", &json!({"series": "a"}));
    let id = accepted.expect(202)["id"].as_str().unwrap().to_owned();
    assert_eq!(accepted.header("location"), format!("/tools/ramal/v1/jobs/{id}"));
    assert_eq!(server.get(&format!("{}?wait=120", accepted.header("location"))).expect(200)["status"], "succeeded");
    assert_eq!(server.get("/openapi.json").expect(200)["servers"], json!([{"url": "/tools/ramal"}]));
    assert!(server.get("/tools/ramal/docs").text.contains("swagger-ui"));
    assert_eq!(server.get("/tools/ramal").text, server.get("/").text);
    server.get("/tools/ramalv1/series").problem(404, "route_not_found");
}

#[test]
fn the_prefix_is_no_way_round_a_key() {
    let server = Server::with(&["--path-prefix", "ramal", "--api-key", "0123456789abcdef"]);
    server.get("/ramal/v1/series").problem(401, "unauthorized");
    server.get("/ramal/metrics").problem(401, "unauthorized");
    server.get("/ramal/healthz").expect(200);
}

#[test]
fn a_prefix_may_begin_as_a_route_does_but_must_be_a_plain_path() {
    let server = Server::with(&["--path-prefix", "/v1"]);
    assert_eq!(server.put("/v1/series/a", &monthly(24, 1)).header("location"), "/v1/v1/series/a");
    for prefix in ["https://example.org/ramal", "/a/../b", "/a b"] {
        let output = ramal().args(["serve", "--path-prefix", prefix]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("such as /forecasts"), "{prefix}");
    }
}
