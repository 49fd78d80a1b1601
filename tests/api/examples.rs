//! The walk-throughs, the tutorial and the cron script, run as a reader would run them.

use std::process::Command;

use serde_json::json;

use crate::harness::{Server, column};

/// Runs `sh` in the repository, and gives all that it wrote, as an error if it failed.
fn sh(server: &Server, arguments: &[&str]) -> Result<String, String> {
    let mut command = Command::new("sh");
    command.args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).env("RAMAL_URL", &server.url).env("no_proxy", "*");
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(text) } else { Err(text) }
}

#[test]
fn every_walk_through_prints_a_forecast_in_a_few_readable_lines() {
    let server = Server::with(&["--sample-data"]);
    for (script, series, period) in [
        ("holt-winters", "arrivals-nz", "2013-Q3"),
        ("yule-walker", "usd-idr", "2025-11"),
        ("tvp-arrivals", "sim-airport", "2020-03"),
        ("tvp-diagnostics", "arrivals-us", "2013-Q3"),
        ("gstar", "nights-perth", "2017-Q4"),
        ("hierarchy", "sim-total-rest", "2025-09"),
    ] {
        let text = sh(&server, &[&format!("examples/{script}.sh")]).unwrap();
        assert!(text.lines().any(|line| line.split_whitespace().take(2).eq([series, period])), "{script}: {text}");
        assert!(text.lines().count() <= 60 && text.lines().all(|line| line.len() <= 120), "{script}: {text}");
    }
}

#[test]
fn the_tutorial_ends_with_a_reconciled_forecast_that_refreshed_itself() {
    let server = Server::start();
    let blocks = include_str!("../../docs/tutorial.md").split("```sh\n").skip(1);
    let blocks = blocks.map(|block| block.split("```").next().unwrap()).filter(|block| !block.starts_with("cargo"));
    let folder = format!(" -o {}/", server.database.folder().display());
    let script = blocks.collect::<String>().replace("http://127.0.0.1:8080", &server.url).replace(" -o ", &folder);
    sh(&server, &["-ec", &script]).unwrap();

    let latest = server.latest("total");
    assert_eq!(json!([latest["stale"], latest["forecast"][0]["period"]]), json!([false, "2025-10"]));
    assert!(latest["forecast"][0]["base"].is_f64());
    assert!(std::fs::read(server.database.folder().join("forecast.xlsx")).unwrap().starts_with(b"PK"));
}

#[test]
fn the_cron_script_feeds_a_plan_and_shows_the_reason_when_it_fails() {
    let server = Server::start();
    let inbox = tempfile::tempdir().unwrap();
    let feed = || sh(&server, &["docker/feed.sh", inbox.path().to_str().unwrap()]);
    std::fs::write(inbox.path().join("this month.csv"), include_str!("../../samples/arrivals.csv")).unwrap();
    assert!(feed().unwrap().contains(r#""succeeded":4"#));
    assert!(feed().unwrap().contains(r#""unchanged":4"#));
    assert_eq!(column(&server.all_pages("/v1/series?stale=false"), "kind"), json!(vec!["arrivals"; 4]));

    std::fs::write(inbox.path().join("notes.csv"), "nothing,here\n").unwrap();
    let told = feed().unwrap_err();
    assert!(told.contains("notes.csv") && told.contains("no periods") && told.contains(r#""unchanged":4"#), "{told}");
}
