//! Bodies in gzip or UTF-16, and compressed answers.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::json;

use crate::harness::{Server, monthly, seasonal_values};

const GZIP: &[(&str, &str)] = &[("content-encoding", "gzip")];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_gzip_body_is_unpacked_on_every_route() {
    let server = Server::start();
    let series = monthly(24, 1).to_string();
    let (first, second) = series.as_bytes().split_at(20);
    assert_eq!(
        server.send("PUT", "/v1/series/a", GZIP, &[gzip(first), gzip(second)].concat()).expect(201)["count"],
        24
    );
    let fit = server.send("POST", "/v1/fits", GZIP, &gzip(br#"{"series": "a"}"#)).expect(202);
    assert_eq!(fit["request"], json!({"series": "a"}));
    let file = gzip(b"period,b\n2015-01,1\n2015-02,2\n");
    assert_eq!(server.send("POST", "/v1/imports", GZIP, &file).expect(200)["added"], 2);
}

#[test]
fn a_gzip_body_is_held_to_the_limit_unpacked_and_must_be_whole() {
    let server = Server::start();
    let put = |body: &[u8]| server.send("PUT", "/v1/series/a", GZIP, body);
    let padded = |length: usize| {
        let mut body = monthly(3, 1).to_string().into_bytes();
        body.resize(length, b' ');
        gzip(&body)
    };
    assert!(put(&padded((32 << 20) + 1)).problem(413, "body_too_large").contains("32 MiB"));
    let whole = padded(1000);
    assert!(put(&whole[..whole.len() - 4]).problem(400, "unreadable_body").contains("gzip"));
    put(monthly(3, 1).to_string().as_bytes()).problem(400, "unreadable_body");
    server.get("/v1/series/a").expect(404);
    put(&padded(32 << 20)).expect(201);
}

#[test]
fn json_may_be_utf16_after_a_byte_order_mark() {
    let server = Server::start();
    let text = "\u{feff}{\"name\": \"Bali 🏝 é\", \"start\": \"2016\", \"values\": [1]}\r\n";
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let body: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
        let put = |body: &[u8]| server.send("PUT", "/v1/series/a", &[], body);
        assert_eq!(put(&body).expect(201)["name"], "Bali 🏝 é");
        assert!(put(&body[..body.len() - 1]).problem(400, "invalid_json").contains("UTF-16"));
        put(&body[2..]).problem(400, "invalid_json");
        server.delete("/v1/series/a").expect(204);
    }
}

#[test]
fn a_long_answer_is_compressed_when_asked() {
    let server = Server::start();
    for (id, count) in [("whole", 500), ("streamed", 50_000)] {
        let path = format!("/v1/series/{id}");
        server.put(&path, &json!({"start": "1850-01-01", "values": seasonal_values(count, 1)})).expect(201);
        let plain = server.get(&path);
        let packed = server.send("GET", &path, &[("accept-encoding", "br, gzip")], b"");
        assert_eq!([plain.header("content-encoding"), packed.header("content-encoding")], ["", "gzip"]);
        assert!(packed.text == plain.text && packed.header("etag") == plain.header("etag"));
        assert!(plain.headers.get_all("vary").iter().eq(["Accept", "Accept-Encoding"]));
    }
    let short = server.send("GET", "/healthz", &[("accept-encoding", "gzip")], b"");
    assert_eq!(short.header("content-encoding"), "");
}

#[test]
fn not_modified_varies_as_the_full_answer_does() {
    let server = Server::start();
    server.store_many("s", 1, 600);
    server.fit(&serde_json::json!({"series": "s0000", "model": {"type": "naive"}, "horizon": 1}));
    for path in ["/v1/series/s0000", "/v1/series/s0000/forecast", "/v1/forecasts", "/console/main.js"] {
        let full = server.get(path);
        let cached = server.send("GET", path, &[("if-none-match", full.header("etag"))], b"");
        let [full_vary, cached_vary] = [&full, &cached].map(|answer| answer.headers.get_all("vary"));
        assert_eq!((cached.status, &cached_vary), (304, &full_vary), "{path}");
        assert!(cached_vary.iter().any(|name| name == "Accept-Encoding"), "{path}");
    }
}
