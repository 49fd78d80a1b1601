//! Clients that are too slow, too many or too large. These speak HTTP by hand, as no library misbehaves on request.

use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use serde_json::json;

use crate::harness::{Answer, Server, eventually};

fn open(server: &Server, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

/// Everything up to the server's closing of the connection.
fn answer(mut stream: &TcpStream) -> Answer {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    let fields = head.lines().filter_map(|line| line.split_once(": "));
    let headers = fields.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
    Answer { bytes: Vec::new(), status: head[9..12].parse().unwrap(), headers, text: body.into() }
}

fn put(more_headers: &str) -> String {
    format!("PUT /v1/series/a HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{more_headers}\r\n\r\n")
}

/// Sends a space every 50 ms until the server answers.
fn trickle(stream: &TcpStream) -> Answer {
    std::thread::scope(|scope| {
        let (reader, mut stream) = (scope.spawn(|| answer(stream)), stream);
        while !reader.is_finished() && stream.write_all(b" ").is_ok() {
            std::thread::sleep(Duration::from_millis(50));
        }
        reader.join().unwrap()
    })
}

#[test]
fn slow_senders_get_408_and_idle_connections_are_closed() {
    let server = Server::with(&["--client-timeout", "2"]);
    let (mut idle, stalled) = (open(&server, ""), open(&server, &(put("Content-Length: 100") + "{")));
    let (headers, body) = ("GET /healthz HTTP/1.1\r\nHost:", put("Content-Length: 60000"));
    assert!(trickle(&open(&server, headers)).problem(408, "client_too_slow").contains("request's headers"));
    assert!(trickle(&open(&server, &body)).problem(408, "client_too_slow").contains("request's body"));
    answer(&stalled).problem(408, "client_too_slow");
    assert_eq!(idle.read(&mut [0]).unwrap(), 0);
}

#[test]
fn the_servers_own_time_does_not_count_against_a_client() {
    let server = Server::with(&["--client-timeout", "2", "--workers", "0", "--sample-data"]);
    server.post("/v1/fits?wait=3", &json!({"series": "arrivals-nz"})).expect(202);
}

#[test]
fn a_client_that_does_not_read_its_answers_is_dropped() {
    let server = Server::with(&["--client-timeout", "2"]);
    // Far more than the system's buffers hold.
    let _deaf = open(&server, &"GET /docs/swagger-ui-bundle.js HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(200));
    let dropped = r#"ramal_http_connections_dropped_total{reason="slow_reader"}"#;
    eventually("the reader is dropped", || (server.metric(dropped) == Some(1.0)).then_some(()));
}

#[test]
fn connections_beyond_the_limit_get_503_until_one_closes() {
    let server = Server::with(&["--max-connections", "2", "--client-timeout", "600"]);
    let held = [open(&server, ""), open(&server, "")];
    let refused = server.get("/v1/series");
    assert!(refused.problem(503, "too_many_connections").contains("--max-connections"));
    assert_eq!(refused.header("retry-after"), "5");
    drop(held);
    eventually("there is room", || (server.get("/v1/series").status == 200).then_some(()));
}

#[test]
fn a_wait_beyond_the_limit_gets_429_and_queues_nothing() {
    let server = Server::with(&["--max-waiting", "1", "--workers", "0", "--sample-data"]);
    let fit = json!({"series": "arrivals-nz"});
    let id = server.submit("/v1/fits", &fit);
    let waiter = open(&server, &format!("GET /v1/jobs/{id}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n"));
    let until_waiting = |count| {
        eventually("they wait", || (server.metric("ramal_http_waiting_requests") == Some(count)).then_some(()));
    };
    until_waiting(1.0);
    server.post("/v1/fits?wait=60", &fit).problem(429, "too_many_waiting");
    server.send("GET", &format!("/v1/jobs/{id}"), &[("prefer", "wait=60")], b"").problem(429, "too_many_waiting");
    assert_eq!(server.get("/v1/jobs").expect(200)["items"].as_array().unwrap().len(), 1);
    server.submit("/v1/fits?wait=0", &fit);
    drop(waiter);
    until_waiting(0.0);
    server.submit("/v1/fits?wait=0.01", &fit);
}

#[test]
fn a_large_body_is_refused_by_its_declared_or_its_real_size() {
    let server = Server::start();
    let declared = open(&server, &put("Content-Length: 99999999999"));
    assert!(answer(&declared).problem(413, "body_too_large").contains("32 MiB"));
    let chunks = format!("100000\r\n{}\r\n", " ".repeat(1 << 20)).repeat(33);
    answer(&open(&server, &(put("Transfer-Encoding: chunked") + &chunks))).problem(413, "body_too_large");
    let long = format!("X-Long: {}", "a".repeat(65 << 10));
    assert_eq!(answer(&open(&server, &put(&long))).status, 431);
    assert_eq!(answer(&open(&server, &put(&["X-Many: 1"; 101].join("\r\n")))).status, 431);
}

const WHOLE_BODY: usize = 32 << 20;
const SMALL: &str = r#"{"start": "2016", "values": [1]}"#;

/// Eight uploads that declare the largest body, and have sent this much of it.
fn begin_uploads(server: &Server, sent: usize) -> Vec<TcpStream> {
    let begin = |_| {
        let mut upload = open(server, &put(&format!("Expect: 100-continue\r\nContent-Length: {WHOLE_BODY}")));
        upload.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
        upload.write_all(&vec![b' '; sent]).unwrap();
        upload
    };
    (0..8).map(begin).collect()
}

fn send_padded(server: &Server, padding: usize) -> Answer {
    server.send("PUT", "/v1/series/b", &[], (SMALL.to_owned() + &" ".repeat(padding)).as_bytes())
}

#[test]
fn a_declared_size_takes_no_room() {
    let server = Server::with(&["--client-timeout", "600"]);
    let _uploads = begin_uploads(&server, 1000);
    send_padded(&server, WHOLE_BODY - SMALL.len()).expect(201);
}

#[test]
fn large_bodies_share_a_limit_that_small_ones_pass() {
    let server = Server::with(&["--client-timeout", "600"]);
    // That leaves room for 8 MiB, of which the system's buffers may still hold some.
    let uploads = begin_uploads(&server, WHOLE_BODY - (1 << 20));
    let send_large = || send_padded(&server, WHOLE_BODY - SMALL.len());
    let refusal = eventually("the room is taken", || Some(send_large()).filter(|answer| answer.status == 429));
    assert!(refusal.problem(429, "too_many_uploads").contains("256 MiB"));
    assert!(send_padded(&server, 0).status < 300);
    drop(uploads);
    eventually("there is room", || (send_large().status == 200).then_some(()));
}

#[test]
fn a_trickle_cannot_keep_the_room_that_it_has_filled() {
    let server = Server::with(&["--client-timeout", "10"]);
    let uploads = begin_uploads(&server, WHOLE_BODY - (3 << 20));
    // Far above the pace that is enough while there is room.
    eventually("a whole body gets in", || {
        for _ in 0..10 {
            uploads.iter().for_each(|mut upload| drop(upload.write(&[b' '; 2000])));
            std::thread::sleep(Duration::from_millis(100));
        }
        (send_padded(&server, WHOLE_BODY - SMALL.len()).status < 300).then_some(())
    });
}
