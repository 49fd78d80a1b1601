//! What was acknowledged stays, whatever happens to the process or the disk.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use serde_json::{Value, json};

use crate::harness::{Client, Server, column, eventually, seasonal_values};

const BATCH: usize = 12;

/// Fifty, or what `RAMAL_TEST_KILLS` says.
fn kills() -> usize {
    std::env::var("RAMAL_TEST_KILLS").map_or(50, |count| count.parse().expect("RAMAL_TEST_KILLS must be a number"))
}

fn assert_intact(server: &Server) {
    if server.database.url.starts_with("sqlite") {
        assert_eq!(server.database.query("PRAGMA integrity_check"), ["ok"]);
        assert_eq!(server.database.number("count(*)", "pragma_foreign_key_check"), 0);
    }
}

/// One client that sends numbered requests, and after a crash repeats the one that got no answer.
struct Sender {
    request: fn(usize) -> (String, String),
    acknowledged: Vec<Value>,
}

impl Sender {
    fn send_next(&mut self, client: &Client) -> bool {
        let number = self.acknowledged.len();
        let (path, body) = (self.request)(number);
        let key = format!("{path} {number}");
        let Ok(answer) = client.try_send("POST", &path, &[("idempotency-key", &key)], body.as_bytes()) else {
            return false;
        };
        assert!(answer.status < 300, "{}", answer.text);
        self.acknowledged.push(answer.expect(answer.status));
        true
    }
}

#[test]
fn kills_lose_no_write_and_every_job_finishes_exactly_once() {
    let mut senders = [
        |number| {
            ("/v1/series/log/observations".into(), json!({"start": 1001 + number, "values": [number]}).to_string())
        },
        |number| (format!("/v1/imports?prefix=file{number}-"), "period,a,b\n2015-01,1,2\n2015-02,3,4\n".into()),
        |number| {
            (
                "/v1/fits".into(),
                json!({"series": format!("s{:04}", number % BATCH), "model": {"type": "holt_winters"}}).to_string(),
            )
        },
        |_| {
            ("/v1/batches?wait=0.05".into(), json!({"select": {"prefix": "s"}, "model": {"type": "drift"}}).to_string())
        },
    ]
    .map(|request: fn(usize) -> (String, String)| Sender { request, acknowledged: Vec::new() });
    let mut server = Server::start();
    server.store_many("s", BATCH, 48);
    server.put("/v1/series/log", &json!({"start": "1000", "values": [-1]})).expect(201);

    let mut seen_finished = BTreeMap::new();
    // The noise of a seeded series gives the moments.
    for moment in seasonal_values(kills(), 7) {
        let (client, killed) = ((*server).clone(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            for sender in &mut senders {
                scope.spawn(|| {
                    while !killed.load(Ordering::Relaxed) && sender.send_next(&client) {
                        std::thread::sleep(Duration::from_millis(5));
                    }
                });
            }
            std::thread::sleep(Duration::from_millis(moment as u64 % 150));
            server.process.kill();
            killed.store(true, Ordering::Relaxed);
        });
        server.restart(&[]);
        for job in server.get("/v1/jobs?status=succeeded").expect(200)["items"].as_array().unwrap() {
            seen_finished.entry(job["id"].to_string()).or_insert_with(|| job.clone());
        }
    }
    senders.iter_mut().for_each(|sender| assert!(sender.send_next(&server)));
    let [appends, imports, fits, batches] = senders.map(|sender| sender.acknowledged);

    let log = server.get("/v1/series/log?from=1001").expect(200);
    assert_eq!(
        column(&log["observations"], "value"),
        (0..appends.len()).map(|number| number as f64).collect::<Value>()
    );
    assert_eq!(log["version"], appends.len() + 1);
    assert_eq!(
        column(&server.all_pages("/v1/series?prefix=file&limit=1000"), "count"),
        json!(vec![2; 2 * imports.len()])
    );

    let mut outputs = 0;
    for accepted in fits.iter().chain(&batches) {
        let job = server.finished(accepted["id"].as_str().unwrap());
        // A job that was running at three kills is given up, which is also an end.
        assert!(job["status"] == "succeeded" || job["error"]["code"] == "worker_lost", "{job}");
        if job["status"] == "succeeded" {
            assert_eq!(job["progress"]["done"], job["progress"]["total"]);
            outputs += job["progress"]["total"].as_i64().unwrap();
        }
        assert!(
            seen_finished
                .get(&job["id"].to_string())
                .is_none_or(|earlier| earlier["finished_at"] == job["finished_at"])
        );
    }
    let count = |rows| server.database.number("count(*)", rows);
    assert_eq!([count("jobs"), count("outputs"), count("queue")], [(fits.len() + batches.len()) as i64, outputs, 0]);
    // A kill costs each of the two workers' jobs one try of three.
    assert!(count("jobs WHERE status = 'failed'") <= (kills() * 2 / 3) as i64);
    assert_intact(&server);
}

/// A limit on the size of the process's files stands in for a full disk, since it needs no privileges.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_refuses_writes_clearly_loses_nothing_and_recovers() {
    use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
    let server = Server::on(crate::harness::Database::sqlite().into(), &[]);
    let limit_files = |bytes| {
        let limit = Rlimit { current: bytes, ..getrlimit(Resource::Fsize) };
        prlimit(Pid::from_raw(server.process.id() as i32), Resource::Fsize, limit).unwrap();
    };
    server.store_many("s", 200, 240);
    let batch = server.submit("/v1/batches", &json!({"select": {"prefix": "s"}, "model": {"type": "holt_winters"}}));
    limit_files(Some(2 << 20));

    let big = json!({"frequency": "daily", "start": "2000-01-01", "values": seasonal_values(5000, 1)});
    let mut attempts = (0..1000).map(|number| (number, server.put(&format!("/v1/series/big{number}"), &big)));
    let (stored, refusal) = attempts.find(|(_, answer)| answer.status != 201).unwrap();
    assert!(refusal.problem(503, "database_unavailable").contains("disk"));
    limit_files(Some(4096));
    server.post("/v1/fits", &json!({"series": "s0000"})).problem(503, "database_unavailable");
    let counts = || column(&server.all_pages("/v1/series?prefix=big"), "count");
    assert_eq!(counts(), json!(vec![5000; stored]));

    limit_files(getrlimit(Resource::Fsize).current);
    eventually("writes succeed again", || (server.put("/v1/series/big-after", &big).status == 201).then_some(()));
    assert_eq!(counts(), json!(vec![5000; stored + 1]));
    assert_eq!(server.finished(&batch)["result"], json!({"succeeded": 200, "failed": 0}));
    assert_intact(&server);
}
