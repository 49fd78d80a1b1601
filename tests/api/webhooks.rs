//! Against a receiver of the test's own, on loopback.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::Arc,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use crate::harness::{Database, Process, Server, eventually, monthly, ramal};

const KEY: &[u8] = b"a key of more than twenty-four bytes";

struct Receiver(TcpListener);

struct Delivery {
    path: String,
    id: String,
    body: Value,
    stream: TcpStream,
}

impl Receiver {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.0.local_addr().unwrap())
    }

    fn server(&self, database: Arc<Database>, more: &[&str]) -> Server {
        let secret = format!("whsec_{}", BASE64_STANDARD.encode(KEY));
        Server::on(database, &[&["--webhook-url", &self.url("/hook"), "--webhook-secret", &secret], more].concat())
    }

    /// Reads the next request, and asserts that it is signed.
    fn next(&self) -> Delivery {
        let (stream, _) = eventually("a message comes", || self.0.accept().ok());
        stream.set_nonblocking(false).unwrap();
        let mut reader = BufReader::new(&stream);
        let lines: Vec<String> =
            reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let headers: HashMap<&str, &str> = lines.iter().filter_map(|line| line.split_once(": ")).collect();
        let mut body = vec![0; headers["content-length"].parse().unwrap()];
        reader.read_exact(&mut body).unwrap();

        let mut mac = Hmac::<sha2::Sha256>::new_from_slice(KEY).unwrap();
        mac.update(format!("{}.{}.", headers["webhook-id"], headers["webhook-timestamp"]).as_bytes());
        mac.update(&body);
        assert_eq!(headers["webhook-signature"], format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes())));
        let path = lines[0].split(' ').nth(1).unwrap().to_owned();
        Delivery { path, id: headers["webhook-id"].into(), body: serde_json::from_slice(&body).unwrap(), stream }
    }
}

impl Delivery {
    fn answer(&mut self, head: &str) {
        write!(self.stream, "HTTP/1.1 {head}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n").unwrap();
    }
}

fn until_all_are_delivered(server: &Server) {
    eventually("the outbox is empty", || (server.database.number("count(*)", "outbox") == 0).then_some(()));
}

#[test]
fn a_message_is_tried_again_until_it_is_taken_and_follows_no_redirect() {
    let receiver = Receiver::new();
    let server = receiver.server(Database::new().into(), &[]);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.observe("a", "2014-01", 90_000.0);

    let mut first = receiver.next();
    assert_eq!(
        json!([first.body["type"], first.body["data"]]),
        json!(["alert.raised", server.all_pages("/v1/alerts?")[0]])
    );
    first.answer(&format!("302 Found\r\nlocation: {}", receiver.url("/elsewhere")));
    for head in ["500 Broken", "204 No Content"] {
        let mut again = receiver.next();
        assert_eq!((&*again.path, &again.id), ("/hook", &first.id));
        again.answer(head);
    }
    until_all_are_delivered(&server);
}

#[test]
fn a_run_that_a_worker_finishes_while_the_server_is_dead_is_told_afterwards() {
    let receiver = Receiver::new();
    let mut server = receiver.server(Database::new().into(), &["--workers", "0"]);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.put("/v1/plans/p", &json!({"fit": {"series": "a", "model": {"type": "naive"}}})).expect(201);
    let run = server.submit("/v1/plans/p/runs", &json!({}));
    server.process.kill();
    Process::spawn(ramal().args(["worker", "--database-url", &server.database.url])).until_it_says("job finished");

    let server = receiver.server(server.database.clone(), &[]);
    let mut delivery = receiver.next();
    let result = json!({"succeeded": 1, "failed": 0, "unchanged": 0});
    assert_eq!(delivery.body["type"], "plan_run.finished");
    assert_eq!(
        delivery.body["data"],
        json!({"plan": "p", "job_id": run, "status": "succeeded", "result": result, "error": null})
    );
    // While the receiver keeps silent, work goes on.
    assert_eq!(server.run_plan("p"), json!([0, 0, 1]));
    delivery.answer("200 OK");
    receiver.next().answer("200 OK");
    until_all_are_delivered(&server);
}

#[test]
fn nothing_is_kept_without_a_webhook_and_a_webhook_needs_a_secret() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.observe("a", "2014-01", 90_000.0);
    assert_eq!(["alerts", "outbox"].map(|table| server.database.number("count(*)", table)), [1, 0]);

    let url = Receiver::new().url("/hook");
    let output = ramal().args(["serve", "--webhook-url", &url, "--webhook-secret", "too-short"]).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && error.contains("openssl rand") && !error.contains("too-short"), "{error}");
}

#[test]
fn refused_messages_do_not_hold_up_a_later_one() {
    const ALERTS: usize = 40;
    let receiver = Receiver::new();
    let server = receiver.server(Database::new().into(), &[]);
    server.store_many("s", ALERTS, 3);
    server.put("/v1/plans/p", &json!({"batch": {"select": {}, "model": {"type": "holt_winters"}}})).expect(201);
    assert_eq!(server.run_plan("p"), json!([0, ALERTS, 0]));
    // Every alert is due again at once, and is older than the run's message.
    let mut refused = 0;
    loop {
        let mut delivery = receiver.next();
        if delivery.body["type"] == "plan_run.finished" {
            break;
        }
        delivery.answer("400 Bad Request");
        server.database.query("UPDATE outbox SET due_at = 1 WHERE tries > 0");
        refused += 1;
        assert!(refused < 2 * ALERTS);
    }
}

#[test]
fn retry_after_puts_the_next_try_off_and_gone_ends_the_tries() {
    let receiver = Receiver::new();
    let mut server = receiver.server(Database::new().into(), &[]);
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    server.observe("a", "2014-01", 90_000.0);
    receiver.next().answer("500 Broken\r\nretry-after: 7200");
    let database = server.database.clone();
    eventually("the try is counted", || (database.number("max(tries)", "outbox") == 1).then_some(()));
    assert!(database.number("max(due_at - created_at)", "outbox") >= 7_200_000_000);

    server.observe("a", "2014-01", 95_000.0);
    receiver.next().answer("410 Gone");
    server.process.until_it_says("nothing more is sent");
    assert_eq!(database.number("count(*)", "outbox"), 2);
}
