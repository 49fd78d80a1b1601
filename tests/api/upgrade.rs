//! Databases written by earlier releases.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::harness::{Database, Server, ramal};

/// Asserts that `found` has all that `expected` has. It may have more fields, since the API grows.
fn assert_contains(found: &Value, expected: &Value, tolerance: f64, place: &str) {
    match (found, expected) {
        (_, Value::Object(fields)) => {
            fields
                .iter()
                .for_each(|(name, value)| assert_contains(&found[name], value, tolerance, &format!("{place}/{name}")));
        }
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            found.iter().zip(expected).for_each(|(found, expected)| assert_contains(found, expected, tolerance, place));
        }
        _ => match found.as_f64().zip(expected.as_f64()) {
            Some((a, b)) => assert!((a - b).abs() <= tolerance * b.abs(), "{place}: {a} is not {b}"),
            None => assert_eq!(found, expected, "{place}"),
        },
    }
}

/// A server on a released SQLite file.
fn serve(fixture: &[u8]) -> Server {
    let file = Arc::new(Database::sqlite());
    std::fs::write(file.file(), fixture).unwrap();
    // Opening upgrades it; the copy then takes it to whichever database is under test.
    drop(Server::on(file.clone(), &["--workers", "0"]));
    let database = Database::new();
    assert!(ramal().args(["copy", "--from", &file.url, "--to", &database.url]).output().unwrap().status.success());
    Server::on(database.into(), &[])
}

/// Makes each recorded call again: its method, path, body and answer.
fn assert_answers_as_recorded(database: &str, calls: &str) {
    let read = |name: &str| std::fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let calls: Vec<(String, String, Value, Value)> = serde_json::from_slice(&read(calls)).unwrap();
    let server = serve(&read(database));
    for (method, path, body, expected) in calls {
        let answer = server.send(&method, &path, &[], body.to_string().as_bytes());
        assert_contains(&answer.expect(200), &expected, 1e-6, &format!("{method} {path} {body}"));
    }
}

#[test]
fn the_first_formats_auto_fits_keep_their_numbers_in_collapses_rebounds_years_and_holidays() {
    assert_answers_as_recorded("format-1/auto.sqlite", "format-1/auto.json");
}

#[test]
fn the_second_formats_fits_keep_their_numbers_totals_paths_and_components() {
    assert_answers_as_recorded("format-2/ramal.sqlite", "format-2/calls.json");
}

#[test]
fn the_third_formats_hierarchies_plans_and_alerts_are_read_as_they_were() {
    assert_answers_as_recorded("format-3/ramal.sqlite", "format-3/calls.json");
}

#[test]
fn the_sixth_formats_scenarios_changes_and_fits_with_other_series_keep_their_numbers() {
    assert_answers_as_recorded("format-6/ramal.sqlite", "format-6/calls.json");
}

#[test]
fn a_database_of_the_first_format_still_works() {
    let mut record: Value = serde_json::from_str(include_str!("../fixtures/format-1/answers.json")).unwrap();
    let server = serve(include_bytes!("../fixtures/format-1/ramal.sqlite"));

    // That release counted all three fits from one origin. Only the last one published counts, which it listed first.
    let track = &mut record["answers"]["/v1/series/gate-2/track-record"];
    let last = track["forecasts"][0].take();
    *track = json!({"by_horizon": [{"horizon": 1, "count": 1, "bias": last["error"]}], "forecasts": [last]});

    for (path, expected) in record["answers"].as_object().unwrap() {
        assert_contains(&server.get(path).expect(200), expected, 0.0, path);
    }
    for fit in record["fits"].as_array().unwrap() {
        let path = format!("/v1/fits/{}", fit.as_str().unwrap());
        let stored = server.get(&format!("{path}/forecast")).expect(200);
        assert_contains(&server.post(&format!("{path}/forecast"), &json!({})).expect(200), &stored, 1e-6, &path);
        assert!(server.get(&format!("{path}/fitted")).expect(200)["fitted"][0]["period"].is_string());
        let components = server.get(&format!("{path}/components")).expect(200);
        assert_contains(&components["items"][0]["point"], &stored["forecast"][0]["point"], 1e-6, &path);
        let total = &server.get(&format!("{path}/totals")).expect(200)["items"][0];
        assert!(
            total["point"].is_null() || total["intervals"][0]["lower"].as_f64() < total["point"].as_f64(),
            "{total}"
        );
    }
    assert_eq!(server.finished(record["queued"].as_str().unwrap())["result"], json!({"succeeded": 2, "failed": 0}));
}

#[test]
fn the_third_formats_alerts_are_resolved_by_a_correction_and_its_plans_go_stale() {
    let server = serve(include_bytes!("../fixtures/format-3/ramal.sqlite"));
    let open = || server.all_pages("/v1/alerts?resolved=false").as_array().unwrap().len();
    assert_eq!(open(), 2);
    server.observe("hotel", "2020-01", 1200.0);
    assert_eq!(open(), 0);

    assert_eq!(server.latest("ferry")["stale"], false);
    server.delete("/v1/series/marina").expect(204);
    assert_eq!(server.latest("ferry")["stale"], true);
}
