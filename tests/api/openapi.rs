use serde_json::Value;

use crate::harness::{Server, ramal};

const COMMITTED: &str = include_str!("../../openapi/openapi.json");

fn references(value: &Value) -> Vec<&str> {
    match value {
        Value::Object(fields) => {
            fields.values().flat_map(references).chain(fields.get("$ref").and_then(Value::as_str)).collect()
        }
        Value::Array(items) => items.iter().flat_map(references).collect(),
        _ => Vec::new(),
    }
}

#[test]
fn the_committed_document_is_current() {
    let printed = ramal().arg("openapi").output().unwrap().stdout;
    assert!(printed == COMMITTED.as_bytes(), "run `cargo run -- openapi > openapi/openapi.json`");
    assert!(Server::start().get("/openapi.json").text == COMMITTED);
}

#[test]
fn every_reference_resolves_and_every_error_is_a_problem() {
    let document: Value = serde_json::from_str(COMMITTED).unwrap();
    assert_eq!(document["openapi"], "3.1.0");
    for reference in references(&document) {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference}");
    }
    for operation in document["paths"].as_object().unwrap().values().flat_map(|item| item.as_object().unwrap().values())
    {
        for (status, response) in
            operation["responses"].as_object().unwrap().iter().filter(|(status, _)| status.as_str() >= "400")
        {
            assert!(
                response["content"]["application/problem+json"]["example"].is_object(),
                "{} {status}",
                operation["operationId"]
            );
        }
    }
}

#[test]
fn the_examples_of_job_requests_run_on_the_samples() {
    let (server, document) = (Server::with(&["--sample-data"]), serde_json::from_str::<Value>(COMMITTED).unwrap());
    for route in ["/v1/fits", "/v1/analyses", "/v1/backtests", "/v1/batches", "/v1/hierarchies"] {
        let example = &document["paths"][route]["post"]["requestBody"]["content"]["application/json"]["example"];
        assert_eq!(server.run(route, example)["status"], "succeeded");
    }
}

#[test]
fn the_docs_page_needs_no_other_host() {
    let server = Server::start();
    let page = server.get("/docs");
    assert!(page.status == 200 && page.text.contains("swagger-ui") && !page.text.contains("://"), "{}", page.text);
    assert!(server.get("/docs/swagger-initializer.js").text.contains("../openapi.json"));
    assert_eq!(server.get("/docs/swagger-ui-bundle.js").status, 200);
}
