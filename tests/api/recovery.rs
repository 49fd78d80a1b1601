use serde_json::json;

use crate::harness::{Server, eventually, monthly};

#[test]
fn an_accepted_job_survives_kill_9() {
    let mut server = Server::with(&["--workers", "0"]);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    let id = server.submit("/v1/fits", &json!({"series": "a"}));
    server.restart(&[]);
    assert_eq!(server.finished(&id)["status"], "succeeded");
}

#[test]
fn a_job_that_keeps_losing_its_worker_fails_after_three_tries() {
    let mut server = Server::start();
    let id = server.submit("/v1/fits", &server.slow_fit());
    for tries in 0..3 {
        let leased = format!("queue WHERE token IS NOT NULL AND tries = {tries}");
        eventually("the job is tried", || (server.database.number("count(*)", &leased) == 1).then_some(()));
        server.restart(&[]);
    }
    let job = server.finished(&id);
    assert_eq!(json!([job["status"], job["error"]["code"]]), json!(["failed", "worker_lost"]));
}

#[test]
fn a_batch_and_a_backtest_resume_where_they_were() {
    let mut server = Server::start();
    server.store_many("s", 300, 240);
    let batch = server.submit("/v1/batches", &json!({"select": {"prefix": "s"}, "model": {"type": "holt_winters"}}));
    let request = json!({"series": "s0000", "models": [{"type": "holt_winters"}], "windows": 60, "step": 1});
    let backtest = server.submit("/v1/backtests", &request);
    eventually("the batch shows progress", || {
        (server.job(&batch)["progress"]["done"].as_i64() > Some(0)).then_some(())
    });
    let first = server.get("/v1/series/s0000/forecast");
    server.restart(&[]);

    assert_eq!(server.finished(&batch)["result"], json!({"succeeded": 300, "failed": 0}));
    assert_eq!(server.get(&format!("/v1/batches/{batch}/forecast?format=csv")).csv().len(), 1 + 300 * 12);
    assert!(
        first.status == 404 || first.text == server.get("/v1/series/s0000/forecast").text,
        "a finished fit was made again"
    );
    assert_eq!(server.finished(&backtest)["result"], server.run("/v1/backtests", &request)["result"]);
}

#[cfg(unix)]
#[test]
fn sigterm_answers_waiters_requeues_running_jobs_and_costs_them_no_try() {
    let mut server = Server::with(&["--shutdown-grace", "0.1"]);
    let (client, request) = ((*server).clone(), server.slow_fit());
    let waiter = std::thread::spawn(move || client.post("/v1/fits?wait=600", &request));
    eventually("the job runs", || server.get("/v1/jobs?status=running").expect(200)["items"].get(0).cloned());
    server.process.signal("TERM");

    let id = waiter.join().unwrap().expect(202)["id"].as_str().unwrap().to_owned();
    assert!(server.process.until_it_exits().success());
    assert!(server.try_send("GET", "/healthz", &[], b"").is_err());
    assert_eq!(server.database.number("count(*)", "queue WHERE token IS NULL AND tries = 0"), 1);
    server.restart(&["--workers", "0"]);
    assert_eq!(server.job(&id)["status"], "queued");
}
