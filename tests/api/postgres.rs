//! What can stand between a process and PostgreSQL: silent connections, held locks, a pooler and TLS.
//!
//! These need the cluster of `.ci/postgres`, which runs them.

#![cfg(unix)]

use std::{os::unix::fs::PermissionsExt, path::Path, process::Command, sync::Arc};

use serde_json::json;
use sqlx::{Connection, PgConnection};

use crate::harness::{Database, Process, Relay, Server, column, eventually, free_port, monthly, ramal};

/// The URL of the same database at another port.
fn at_port(database: &Database, port: u16) -> String {
    database.url.replace(&format!(":{}/", port_of(database)), &format!(":{port}/"))
}

fn port_of(database: &Database) -> u16 {
    database.url.rsplit(':').next().unwrap().split('/').next().unwrap().parse().unwrap()
}

fn behind_a_relay() -> (Server, Relay) {
    let database = Arc::new(Database::new());
    let relay = Relay::to(port_of(&database));
    let url = at_port(&database, relay.port) + "?sslmode=disable";
    let server = Server::on(database, &["--workers", "1", "--database-url", &url]);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    (server, relay)
}

fn until_a_fit_succeeds(server: &Server) {
    let fit = json!({"series": "a", "model": {"type": "naive"}});
    let accepted =
        eventually("a job is accepted", || Some(server.post("/v1/fits", &fit)).filter(|job| job.status == 202));
    assert_eq!(server.finished(accepted.expect(202)["id"].as_str().unwrap())["status"], "succeeded");
    eventually("the server is ready", || (server.get("/readyz").status == 200).then_some(()));
}

/// Runs `test` while another session is inside a transaction that has run `sql`.
fn while_holding<T>(database: &Database, sql: &'static str, test: impl FnOnce() -> T) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let mut holder = runtime.block_on(PgConnection::connect(&database.url)).unwrap();
    runtime.block_on(sqlx::raw_sql("BEGIN").execute(&mut holder)).unwrap();
    runtime.block_on(sqlx::raw_sql(sql).execute(&mut holder)).unwrap();
    let outcome = test();
    runtime.block_on(holder.close()).unwrap();
    outcome
}

fn until_one_waits_for_a_lock(database: &Database) {
    let waiting = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    eventually("a statement waits", || (database.number("count(*)", waiting) > 0).then_some(()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn work_resumes_after_connections_go_silent_in_the_middle_of_a_claim() {
    for moment in ["BEGIN", "COMMIT"] {
        let (server, relay) = behind_a_relay();
        until_a_fit_succeeds(&server);
        relay.go_silent_at(moment);
        until_a_fit_succeeds(&server);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_is_not_ready_while_nothing_answers() {
    let (server, relay) = behind_a_relay();
    relay.silence_new_connections(true);
    relay.go_silent_at("BEGIN");
    server.get("/readyz").problem(503, "not_ready");
    server.get("/v1/series/a").problem(503, "database_unavailable");
    server.get("/healthz").expect(200);
    relay.silence_new_connections(false);
    until_a_fit_succeeds(&server);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_is_not_ready_on_a_database_that_takes_no_writes() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    let name = server.database.url.rsplit('/').next().unwrap();
    let set_read_only = |value: &str| {
        server.database.query(&format!(
            "BEGIN READ WRITE; ALTER DATABASE {name} SET default_transaction_read_only = {value}; COMMIT"
        ))
    };
    set_read_only("on");
    let others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
    eventually("the server says so", || {
        server.database.number("count(pg_terminate_backend(pid))", others);
        server.get("/readyz").text.contains("read-only").then_some(())
    });
    set_read_only("off");
    until_a_fit_succeeds(&server);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_slow_statement_is_not_taken_for_a_silent_connection() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    std::thread::scope(|scope| {
        let reader = while_holding(&server.database, "LOCK TABLE series_versions", || {
            let reader = scope.spawn(|| server.get("/v1/series/a"));
            until_one_waits_for_a_lock(&server.database);
            // Twice as long as it takes to give up a silent one.
            std::thread::sleep(std::time::Duration::from_secs(8));
            reader
        });
        assert_eq!(reader.join().unwrap().expect(200)["count"], 48);
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn writers_that_wait_for_locked_series_leave_room_for_all_else() {
    const LOCKED: usize = 20;
    const WRITERS_EACH: usize = 3;
    let server = &Server::start();
    server.store_many("s", LOCKED, 24);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    let append = |number: usize| {
        let values = json!({"start": format!("{}-01", 1910 + number / LOCKED), "values": [1]});
        server.post(&format!("/v1/series/s{:04}/observations", number % LOCKED), &values).status
    };
    std::thread::scope(|scope| {
        let writers = while_holding(&server.database, "SELECT FROM series WHERE id LIKE 's%' FOR UPDATE", || {
            let writers: Vec<_> =
                (0..LOCKED * WRITERS_EACH).map(|number| scope.spawn(move || append(number))).collect();
            until_one_waits_for_a_lock(&server.database);
            server.put("/v1/series/a", &monthly(60, 1)).expect(200);
            until_a_fit_succeeds(server);
            server.get("/v1/series/s0000").expect(200);
            assert!(writers.iter().all(|writer| !writer.is_finished()));
            writers
        });
        assert!(writers.into_iter().all(|writer| writer.join().unwrap() == 200));
    });
    assert_eq!(column(&server.all_pages("/v1/series?prefix=s"), "count"), json!(vec![24 + WRITERS_EACH; LOCKED]));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_large_import_waits_for_a_lock_without_starting_again() {
    let server = Server::start();
    server.store_many("s", 200, 24);
    let waiting_long = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' \
                        AND now() - query_start > interval '2 seconds'";
    std::thread::scope(|scope| {
        while_holding(&server.database, "SELECT FROM series WHERE id = 's0199' FOR UPDATE", || {
            scope.spawn(|| server.store_many("s", 200, 25));
            eventually("it waits on", || (server.database.number("count(*)", waiting_long) == 1).then_some(()));
        });
    });
    assert_eq!(server.get("/v1/series/s0199").expect(200)["count"], 25);
}

/// Writes `root.pem`, and `server.pem` with `server.key` for 127.0.0.1.
fn make_certificates(folder: &Path) {
    let script = "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2' && \
        $new -subj /CN=root -keyout root.key -out root.pem && \
        $new -subj /CN=server -keyout server.key -out server.pem -CA root.pem -CAkey root.key \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE && \
        chmod a+r server.key";
    let output = Command::new("sh").args(["-c", script]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// PgBouncer in session mode, with its defaults, taking only TLS. Returns its port too.
fn start_pgbouncer(database: &Database) -> (Process, u16) {
    let folder = database.folder();
    let port = free_port();
    make_certificates(folder);
    std::fs::set_permissions(folder, PermissionsExt::from_mode(0o755)).unwrap();
    let settings = format!(
        "[databases]\n* = host=127.0.0.1 port={} user=ramal\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
         pool_mode = session\nclient_tls_sslmode = require\n\
         client_tls_cert_file = server.pem\nclient_tls_key_file = server.key\n",
        port_of(database)
    );
    std::fs::write(folder.join("pgbouncer.ini"), settings).unwrap();
    // It refuses to run as root.
    let start =
        r#"[ "$(id -u)" = 0 ] && set -- --user postgres; PATH=$PATH:/usr/sbin exec pgbouncer "$@" pgbouncer.ini"#;
    let mut pgbouncer = Process::spawn(Command::new("sh").args(["-c", start]).current_dir(folder));
    pgbouncer.until_it_says("process up");
    (pgbouncer, port)
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer"]
fn it_works_through_pgbouncer_and_trusts_the_systems_roots() {
    let database = Arc::new(Database::new());
    let (_pgbouncer, port) = start_pgbouncer(&database);
    let url = |query: &str| format!("{}?{query}", at_port(&database, port));
    let root = database.folder().join("root.pem");

    for query in ["sslmode=verify-full", "sslrootcert=system"] {
        let backup = database.folder().join("backup.db");
        let untrusting = ramal().args(["backup", "--database-url", &url(query)]).arg(backup).output().unwrap();
        assert!(String::from_utf8_lossy(&untrusting.stderr).contains("UnknownIssuer"), "{untrusting:?}");

        let mut trusting = ramal();
        trusting.args(["serve", "--database-url", &url(query)]).env("SSL_CERT_FILE", &root);
        let server = Server::from_command(&mut trusting, database.clone());
        assert!(server.put("/v1/series/a", &monthly(48, 1)).status < 300);
        until_a_fit_succeeds(&server);
    }
    let by_file = url(&format!("sslmode=verify-full&sslrootcert={}", root.display()));
    until_a_fit_succeeds(&Server::on(database, &["--database-url", &by_file]));
}
