//! Backups and copies when the disk is full, or another server has been at the file.

use std::{path::Path, process::Command};

use crate::harness::{Database, Server, column, monthly, ramal};

fn backup(of: &Database, to: &Database) -> Vec<String> {
    ["backup", to.file().to_str().unwrap(), "--overwrite", "--database-url", &of.url].map(String::from).into()
}

fn copy(from: &Database, to: &Database) -> Vec<String> {
    ["copy", "--from", &from.url, "--to", &to.url].map(String::from).into()
}

#[track_caller]
fn succeed(arguments: &[String]) {
    let output = ramal().args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Runs the command where no file can grow beyond `bytes`, which stands in for a full disk, and returns its error.
#[track_caller]
fn fail_within(bytes: u64, arguments: &[String]) -> String {
    const BLOCK: u64 = 512;
    let limited = format!(r#"ulimit -f {}; exec "$@""#, bytes / BLOCK);
    let output = Command::new("sh").args(["-c", &limited, "sh", env!("CARGO_BIN_EXE_ramal")]).args(arguments).output();
    let output = output.unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

fn files_in(folder: &Path) -> Vec<String> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

fn size_of(database: &Database) -> u64 {
    database.file().metadata().unwrap().len()
}

#[cfg(unix)]
#[test]
fn a_backup_or_copy_without_room_fails_and_leaves_what_was_there() {
    let server = Server::start();
    server.store_many("s", 50, 1200);
    let nightly = Database::sqlite();
    succeed(&backup(&server.database, &nightly));
    let good = std::fs::read(nightly.file()).unwrap();
    let room = size_of(&nightly) * 3 / 4;

    assert!(fail_within(room, &backup(&server.database, &nightly)).contains("disk"));
    assert!(std::fs::read(nightly.file()).unwrap() == good);
    assert_eq!(files_in(nightly.folder()), ["ramal.db"]);

    let target = Database::sqlite();
    assert!(fail_within(room, &copy(&server.database, &target)).contains("disk"));
    assert!(files_in(target.folder()).is_empty());
    succeed(&copy(&server.database, &target));
    assert_eq!(files_in(target.folder()), ["ramal.db"]);
    assert_eq!(target.number("count(*)", "series"), 50);
}

#[cfg(unix)]
#[test]
fn a_copy_that_stays_in_the_log_is_not_called_done() {
    let server = Server::start();
    server.store_many("s", 50, 1200);
    let target = Database::sqlite();
    let empty = Server::start();
    succeed(&backup(&empty.database, &target));
    // The log has room for the copy, but the file, which is long already, cannot grow by it.
    target.query("CREATE TABLE ballast AS SELECT zeroblob(2000000) AS bytes");

    assert!(fail_within(size_of(&target), &copy(&server.database, &target)).contains("-wal"));
    assert_eq!(target.number("count(*)", "series"), 50);
}

#[test]
fn what_a_server_left_beside_a_backup_neither_blocks_nor_spoils_the_next() {
    let server = Server::start();
    server.put("/v1/series/old", &monthly(24, 1)).expect(201);
    let nightly = std::sync::Arc::new(Database::sqlite());
    succeed(&backup(&server.database, &nightly));
    let mut trial = Server::on(nightly.clone(), &[]);
    trial.store_many("trial", 20, 240);
    trial.process.kill();
    assert!(["ramal.db-lock", "ramal.db-wal"].iter().all(|name| nightly.folder().join(name).exists()));

    server.put("/v1/series/recent", &monthly(24, 2)).expect(201);
    succeed(&backup(&server.database, &nightly));
    let restored = Server::on(nightly, &[]);
    assert_eq!(column(&restored.all_pages("/v1/series?"), "id"), serde_json::json!(["old", "recent"]));
    assert_eq!(restored.database.query("PRAGMA integrity_check"), ["ok"]);
}
