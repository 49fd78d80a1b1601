use serde_json::json;

use crate::harness::{Server, ramal};

#[test]
fn the_printed_curl_line_returns_a_forecast() {
    let mut server = Server::with(&["--sample-data"]);
    let line = server.process.until_it_says("curl ");
    let [_, url, _, body, _] = line.split('\'').collect::<Vec<_>>()[..] else { panic!("{line}") };
    let job = server.send("POST", url.strip_prefix(&server.url).unwrap(), &[], body.as_bytes()).expect(200);
    assert_eq!(job["result"]["forecast"][0]["period"], "2025-09");
    assert_eq!(server.get("/healthz").expect(200)["status"], "ok");
    assert_eq!(server.get("/readyz").expect(200), json!({"status": "ready", "workers": 2}));
}

#[test]
fn samples_never_overwrite_a_users_series() {
    let mut server = Server::start();
    server.put("/v1/series/usd-idr", &json!({"start": "2000", "values": [1]})).expect(201);
    server.restart(&["--sample-data"]);
    let mine = server.get("/v1/series/usd-idr").expect(200);
    assert_eq!(json!([mine["version"], mine["count"]]), json!([1, 1]));
    assert_eq!(server.all_pages("/v1/series?tag=sample").as_array().unwrap().len(), 16);
}

#[test]
fn a_database_that_cannot_be_opened_is_named_with_the_way_out() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("notes.txt"), "not a database, though long enough to have a header").unwrap();
    for (url, mention) in [
        ("ramal.db", "sqlite://"),
        ("sqlite://absent/ramal.db", "does not exist"),
        ("sqlite::memory:", "must be a file"),
        ("sqlite://notes.txt", "not a database"),
    ] {
        let output = ramal()
            .args(["serve", "--listen", "127.0.0.1:0", "--database-url", url])
            .current_dir(&folder)
            .output()
            .unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && error.contains(mention), "{url}: {error}");
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}
