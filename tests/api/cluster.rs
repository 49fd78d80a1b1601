//! Several processes on one database.

use std::{process::Command, sync::Arc};

use serde_json::json;

use crate::harness::{Database, Process, Server, eventually, monthly, ramal};

fn worker(database: &Database) -> Process {
    let mut worker =
        Process::spawn(ramal().args(["worker", "--workers", "1", "--lease", "2", "--database-url", &database.url]));
    worker.until_it_says("running jobs");
    worker
}

/// Two servers without workers, started together on a new database.
fn two_servers() -> [Server; 2] {
    let database = Arc::new(Database::new());
    std::thread::scope(|scope| {
        [(); 2]
            .map(|()| scope.spawn(|| Server::on(database.clone(), &["--workers", "0"])))
            .map(|thread| thread.join().unwrap())
    })
}

fn leased(database: &Database) -> Vec<String> {
    database.query("SELECT token FROM queue WHERE token IS NOT NULL")
}

#[test]
fn wait_cancel_and_idempotency_work_across_processes() {
    let [one, two] = two_servers();
    let _worker = worker(&one.database);
    let slow = one.submit("/v1/fits", &one.slow_fit());
    two.until_running(&slow);
    two.put("/v1/series/a", &monthly(48, 1)).expect(201);
    let send = |server: &Server, route| server.send("POST", route, &[("idempotency-key", "k")], br#"{"series": "a"}"#);
    let queued = send(&one, "/v1/fits").expect(202);

    two.post(&format!("/v1/jobs/{slow}/cancel"), &json!({})).expect(200);
    assert_eq!(send(&two, "/v1/fits?wait=120").expect(200)["id"], queued["id"]);
    assert_eq!(one.get("/v1/series/a/forecast").expect(200)["fit_id"], queued["id"]);
}

#[cfg(unix)]
#[test]
#[ignore = "stops the PostgreSQL cluster of .ci/postgres, which runs it"]
fn a_batch_outlives_a_dead_worker_a_paused_worker_and_a_database_restart() {
    const SERIES: usize = 1000;
    let pg_ctl = |words: &str| {
        let command = format!("{} {words}", std::env::var("RAMAL_TEST_PG_CTL").unwrap());
        assert!(Command::new("bash").args(["-c", &command]).status().unwrap().success());
    };
    let [one, two] = two_servers();
    let database = &one.database;
    one.store_many("s", SERIES, 240);
    let batch = one.submit("/v1/batches", &json!({"select": {"prefix": "s"}}));
    let done = || two.job(&batch)["progress"]["done"].as_u64().unwrap();
    let until_it_moves_on = |from: u64| eventually("the batch moves on", || (done() > from).then_some(()));

    // Both workers hold tasks of the one batch when one is killed and the other paused.
    let (mut killed, paused) = (worker(database), worker(database));
    until_it_moves_on(0);
    let abandoned = eventually("both workers hold tasks", || {
        [&killed, &paused].into_iter().for_each(|worker| worker.signal("STOP"));
        // Lets a commit that was already sent arrive.
        std::thread::sleep(std::time::Duration::from_millis(200));
        let tokens = Some(leased(database)).filter(|tokens| tokens.len() == 2);
        if tokens.is_none() {
            [&killed, &paused].into_iter().for_each(|worker| worker.signal("CONT"));
        }
        tokens
    });
    killed.kill();
    eventually("their tasks are taken back", || {
        leased(database).iter().all(|token| !abandoned.contains(token)).then_some(())
    });
    let successor = worker(database);
    until_it_moves_on(done());

    pg_ctl("stop --mode immediate");
    one.get("/readyz").problem(503, "not_ready");
    one.get("/healthz").expect(200);
    two.get(&format!("/v1/jobs/{batch}")).problem(503, "database_unavailable");
    pg_ctl("start");
    for server in [&one, &two] {
        eventually("the server is ready again", || (server.get("/readyz").status == 200).then_some(()));
    }
    assert!(done() < SERIES as u64, "the batch was meant to be running still");

    while let Some(so_far) = Some(done()).filter(|so_far| *so_far < SERIES as u64) {
        until_it_moves_on(so_far);
    }
    let job = two.finished(&batch);
    assert_eq!(json!([job["result"], job["progress"]["done"]]), json!([{"succeeded": SERIES, "failed": 0}, SERIES]));
    let results = || database.query("SELECT task || ' ' || made_at FROM outputs WHERE job = 1 ORDER BY task");
    let before = results();
    assert_eq!(before.len(), SERIES);

    // The paused worker wakes with a lease that has gone. Once it has run another job, it has tried to save.
    drop(successor);
    paused.signal("CONT");
    one.fit(&json!({"series": "s0000", "model": {"type": "naive"}}));
    assert_eq!((results(), two.job(&batch)), (before, job));
    assert_eq!(one.get(&format!("/v1/batches/{batch}/forecast?format=csv")).csv().len(), 1 + 12 * SERIES);
}
