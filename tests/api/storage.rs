//! Backups, copies, retention, and databases of other releases.

use std::{path::Path, sync::Arc};

use serde_json::{Value, json};

use crate::harness::{Database, Server, column, eventually, monthly, ramal};

/// Runs a command that ends by itself; returns its output, as an error if it failed.
fn run(arguments: &[&str]) -> Result<String, String> {
    let output = ramal().args(arguments).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(text) } else { Err(text) }
}

fn back_up(database: &Database, file: &Path, more: &[&str]) -> Result<String, String> {
    run(&[&["backup", file.to_str().unwrap(), "--database-url", &database.url], more].concat())
}

/// A server with something in every table, and the paths that show it.
fn lived_in() -> (Server, Vec<String>) {
    let server = Server::with(&["--sample-data"]);
    server.store_many("s", 300, 30);
    server.put("/v1/series/gone", &monthly(36, 1)).expect(201);
    let fit = server.fit(&json!({"series": "gone", "model": {"type": "holt_winters"}}));
    server.put("/v1/plans/broken", &json!({"batch": {"series": ["gone"]}})).expect(201);
    server.delete("/v1/series/gone").expect(204);
    server.run_plan("broken");
    let batch = server.run("/v1/batches", &json!({"select": {"prefix": "s"}, "model": {"type": "drift"}}));
    let batch = batch["id"].as_str().unwrap();
    server.post("/v1/series/s0001/observations", &json!({"start": "1902-07", "values": [1000]})).expect(200);
    let groups = json!({"both": ["nights-sydney", "nights-perth"]});
    server.put("/v1/plans/p", &json!({"hierarchy": {"groups": groups, "model": {"type": "drift"}}})).expect(201);
    server.database.query("INSERT INTO webhook (pk, seen_at) VALUES (1, 9000000000000000)");
    server.run_plan("p");
    server.observe("nights-perth", "2017-Q1", 1e6);
    server.database.query("INSERT INTO series_labels SELECT pk, 'perth', 1 FROM series WHERE id = 'nights-perth'");
    let adjustments = json!([{"series": "nights-perth", "percent": 5}]);
    server.put("/v1/scenarios/high", &json!({"adjustments": adjustments})).expect(201);
    // A change whose run is not yet due.
    server.database.query("INSERT INTO plan_changes VALUES ('p', 1, 9000000000000000, 9000000000000000)");
    let paths = [
        "/v1/plans".into(),
        "/v1/alerts".into(),
        "/v1/scenarios/high".into(),
        "/v1/hierarchies/p/totals".into(),
        "/v1/series?limit=1000".into(),
        "/v1/series?tag=rates".into(),
        "/v1/series/s0001?version=1".into(),
        "/v1/series/s0001/forecast".into(),
        "/v1/series/s0001/track-record".into(),
        format!("/v1/jobs/{fit}"),
        format!("/v1/fits/{fit}/fitted"),
        format!("/v1/fits/{batch}.299"),
        format!("/v1/batches/{batch}/forecast"),
    ];
    (server, paths.into())
}

fn answers(server: &Server, paths: &[String]) -> Vec<Value> {
    paths.iter().map(|path| server.get(path).expect(200)).collect()
}

#[test]
fn a_backup_made_while_serving_restores_everything() {
    let (server, paths) = lived_in();
    let running = server.submit("/v1/fits", &server.slow_fit());
    server.until_running(&running);
    let (expected, restored) = (answers(&server, &paths), Database::sqlite());
    back_up(&server.database, &restored.file(), &[]).unwrap();
    assert!(back_up(&server.database, &restored.file(), &[]).unwrap_err().contains("--overwrite"));
    back_up(&server.database, &restored.file(), &["--overwrite"]).unwrap();
    assert_eq!(std::fs::read_dir(restored.folder()).unwrap().count(), 1);
    server.delete("/v1/series/s0001").expect(204);

    let restored = Server::on(restored.into(), &[]);
    assert_eq!(answers(&restored, &paths), expected);
    eventually("the job that was running runs again", || {
        (restored.database.number("count(token)", "queue WHERE tries = 1") == 1).then_some(())
    });
    assert!(
        back_up(&server.database, &restored.database.file(), &["--overwrite"]).unwrap_err().contains("a server uses")
    );
    let absent = Database::sqlite();
    assert!(back_up(&absent, &absent.folder().join("backup"), &[]).unwrap_err().contains("there is no file"));
    assert_eq!(std::fs::read_dir(absent.folder()).unwrap().count(), 0);
}

#[test]
fn a_copy_there_and_back_keeps_everything_and_needs_an_empty_target() {
    let (mut server, paths) = lived_in();
    server.restart(&["--workers", "0"]);
    let queued = server.submit("/v1/fits", &json!({"series": "s0002", "model": {"type": "naive"}}));
    let (middle, target) = (Database::sqlite(), Database::new());
    let copy = |from: &Database, to: &Database| run(&["copy", "--from", &from.url, "--to", &to.url]);
    copy(&server.database, &middle).unwrap();
    let report = copy(&middle, &target).unwrap();
    for table in middle.query("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE '%sql%'") {
        let rows = server.database.number("count(*)", &table);
        assert!(rows > 0 && report.contains(&format!(" {rows} rows of {table}\n")), "{table}: {report}");
    }
    assert!(copy(&middle, &target).unwrap_err().contains("empty database"));

    let copied = Server::on(target.into(), &[]);
    assert_eq!(answers(&copied, &paths), answers(&server, &paths));
    assert_eq!(copied.finished(&queued)["status"], "succeeded");
    copied.put("/v1/series/new", &monthly(24, 1)).expect(201);
    let newest = copied.fit(&json!({"series": "new", "model": {"type": "naive"}}));
    assert_eq!(copied.get("/v1/jobs").expect(200)["items"][0]["id"], newest);
}

#[test]
fn a_database_from_a_newer_release_is_refused_untouched() {
    let mut server = Server::start();
    server.put("/v1/series/a", &monthly(3, 1)).expect(201);
    server.process.kill();
    let database = &server.database;
    database.query(
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
         SELECT 9999, 'later', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1",
    );
    let (before, other) = (std::fs::read(database.file()).ok(), Database::sqlite());
    for command in [
        &["serve", "--sample-data", "--listen", "127.0.0.1:0", "--database-url", &database.url][..],
        &["worker", "--database-url", &database.url],
        &["copy", "--from", &database.url, "--to", &other.url],
    ] {
        assert!(run(command).unwrap_err().contains("newer release"));
    }
    assert!(std::fs::read(database.file()).ok() == before);
    assert_eq!(database.number("count(*)", "series"), 1);
}

#[test]
fn retention_deletes_old_jobs_but_never_a_latest_forecast() {
    let mut server = Server::start();
    server.store_many("s", 3, 30);
    let naive = |series: &str| server.fit(&json!({"series": series, "model": {"type": "naive"}}));
    (0..40).for_each(|_| drop(naive("s0000")));
    let batch =
        server.run("/v1/batches", &json!({"series": ["s0000", "s0001"], "model": {"type": "naive"}}))["id"].clone();
    let latest = naive("s0000");
    server.fit(&json!({"series": "s0000", "model": {"type": "naive"}, "to": "1901"}));
    naive("s0002");
    server.delete("/v1/series/s0002").expect(204);
    server.database.query(
        "UPDATE jobs SET created_at = created_at - 3 * 86400000000, finished_at = finished_at - 3 * 86400000000",
    );
    let young = server.run("/v1/analyses", &json!({"series": "s0001"}))["id"].clone();

    server.restart(&["--retention-days", "2"]);
    server.process.until_it_says("old jobs were deleted");
    assert_eq!(column(&server.all_pages("/v1/jobs?"), "id"), json!([young, latest, batch]));
    assert_eq!(server.database.number("count(*)", "series"), 2);
}

#[test]
fn the_log_names_the_job_as_json() {
    let mut server = Server::on(Arc::new(Database::new()), &["--log-format", "json"]);
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    let id = server.fit(&json!({"series": "a", "model": {"type": "naive"}}));
    server.process.until_it_says("job finished");
    let output = server.process.output();
    let line: Value = serde_json::from_str(output.lines().find(|line| line.contains("job finished")).unwrap()).unwrap();
    assert_eq!(json!([line["span"]["job_id"], line["status"]]), json!([id, "Succeeded"]));
}
