//! Keys, the guard of a server without keys, and CORS.

use std::sync::Arc;

use serde_json::Value;

use crate::harness::{Database, Process, Server, monthly, ramal};

const WRITER: &str = "writer-0123456789abcdef";
const READER: &str = "reader-0123456789abcdef";
const AS_WRITER: &[(&str, &str)] = &[("x-api-key", WRITER)];
const AS_READER: &[(&str, &str)] = &[("x-api-key", READER)];

fn with_keys(flags: &[&str]) -> Server {
    let keys = [("RAMAL_API_KEY", format!("another-0123456789abcdef, {WRITER}")), ("RAMAL_READ_KEY", READER.into())];
    Server::from_command(ramal().arg("serve").args(flags).envs(keys), Arc::new(Database::new()))
}

/// What `ramal serve` says as it refuses to start.
#[track_caller]
fn refusal(flags: &[&str]) -> String {
    let database = Database::sqlite();
    let mut command = ramal();
    command.arg("serve").args(flags).env("RAMAL_LISTEN", "127.0.0.1:0").env("RAMAL_DATABASE_URL", &database.url);
    let mut process = Process::spawn(&mut command);
    assert!(!process.until_it_exits().success() && !database.file().exists());
    process.output()
}

#[test]
fn every_route_needs_the_key_that_the_document_says() {
    let server = with_keys(&[]);
    let document = server.get("/openapi.json").expect(200);
    let (mut open, mut read_only_posts) = (Vec::new(), Vec::new());
    for (route, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let call = |headers| server.send(&method.to_uppercase(), &route.replace("{id}", "a"), headers, b"");
            let Value::Array(roles) = &operation["security"][0]["bearer"] else {
                call(&[]).expect(200);
                open.push(route);
                continue;
            };
            call(&[]).problem(401, "unauthorized");
            assert!(!matches!(call(AS_WRITER).status, 401 | 403), "{method} {route}");
            if !roles.is_empty() {
                call(AS_READER).problem(403, "read_only_key");
                continue;
            }
            assert!(!matches!(call(AS_READER).status, 401 | 403), "{method} {route}");
            read_only_posts.extend((method != "get").then_some(route));
        }
    }
    assert_eq!(open, ["/healthz", "/readyz"]);
    assert_eq!(read_only_posts, ["/v1/fits/{id}/forecast", "/v1/forecasts"]);
    for page in ["/", "/docs", "/docs/swagger-ui.css"] {
        assert_eq!(server.get(page).status, 200, "{page}");
    }
}

#[test]
fn a_key_goes_in_either_header_must_match_whole_and_is_never_logged() {
    let server = with_keys(&["--log", "trace"]);
    let (bearer, lower) = (format!("Bearer {WRITER}"), format!("bearer {READER}"));
    for headers in [
        &[("authorization", &*bearer)][..],
        &[("authorization", &lower)],
        &[("authorization", "Basic cHJveHk6b3du"), ("x-api-key", READER)],
        &[("host", "forecasts.example"), ("origin", "https://other.example"), ("x-api-key", READER)],
    ] {
        server.send("GET", "/v1/series", headers, b"").expect(200);
    }
    for wrong in ["", &WRITER[..20], &format!("{WRITER}0"), &WRITER.to_uppercase()] {
        let answer = server.send("GET", "/v1/series", &[("x-api-key", wrong)], b"");
        assert!(answer.problem(401, "unauthorized").contains("not one of"));
        assert_eq!(answer.header("www-authenticate"), "Bearer");
    }
    assert!(server.get(&format!("/v1/series?key={WRITER}")).problem(401, "unauthorized").contains("X-API-Key"));
    let help = ramal().args(["serve", "--help"]).env("RAMAL_API_KEY", WRITER).env("RAMAL_READ_KEY", READER).output();
    let said = server.process.output() + str::from_utf8(&help.unwrap().stdout).unwrap();
    assert!(said.contains("unauthorized") && said.contains("RAMAL_API_KEY") && !said.contains("0123456789"), "{said}");
}

#[test]
fn a_client_refused_during_a_large_upload_still_reads_why() {
    let server = with_keys(&[]);
    let refused = server.send("POST", "/v1/imports", &[], &vec![b' '; 20 << 20]);
    refused.problem(401, "unauthorized");
    assert_eq!(refused.header("connection"), "close");
    let taken = server.send("PUT", "/v1/series/a", AS_WRITER, monthly(3, 1).to_string().as_bytes());
    assert_eq!((taken.status, taken.header("connection")), (201, ""));
}

#[test]
fn keys_come_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("keys");
    let flags = ["--keys-file", file.to_str().unwrap()];
    assert!(refusal(&flags).contains("--keys-file"));
    for (text, mention) in [
        ("# none yet\n".into(), "no key"),
        (format!("\n{WRITER}"), "line 2"),
        (format!("read-only {WRITER}\nread-write {WRITER}"), "both"),
    ] {
        std::fs::write(&file, text).unwrap();
        let said = refusal(&flags);
        assert!(said.contains(mention) && !said.contains(WRITER), "{said}");
    }
    std::fs::write(&file, format!("\u{feff}# keys\r\nread-write {WRITER}  # cron\r\n\r\nread-only\t{READER}")).unwrap();
    let (server, body) = (Server::with(&flags), monthly(3, 1).to_string());
    server.send("PUT", "/v1/series/a", AS_READER, body.as_bytes()).problem(403, "read_only_key");
    server.send("PUT", "/v1/series/a", AS_WRITER, body.as_bytes()).expect(201);
    server.send("GET", "/v1/series/a", AS_READER, b"").expect(200);
}

#[test]
fn an_unsafe_start_is_refused() {
    assert!(refusal(&["--listen", "0.0.0.0:0"]).contains("--allow-unauthenticated"));
    assert!(refusal(&["--api-key", ""]).contains("at least 16"));
    assert!(!refusal(&["--read-key", "hunter2"]).contains("hunter2"));
    assert!(refusal(&["--cors-origin", "*"]).contains("any web page"));
    for origin in ["dashboard.example", "https://dashboard.example/page", "https://*.example", "null"] {
        assert!(refusal(&["--cors-origin", origin]).contains("a scheme and a host"), "{origin}");
    }
}

#[test]
fn a_key_or_the_flag_allows_listening_beyond_loopback() {
    for (flags, status) in [(&["--api-key", WRITER][..], 401), (&["--allow-unauthenticated"], 200)] {
        let mut server = Server::with(&[&["--listen", "0.0.0.0:0"], flags].concat());
        let local = server.process.until_it_says("described at ").replace("/docs", "");
        let client = crate::harness::Client::new(local);
        assert_eq!(client.send("GET", "/v1/series", &[("host", "192.0.2.7:8080")], b"").status, status);
        assert_ne!(client.send("GET", "/v1/series", &[("host", "other.example")], b"").status, 200);
    }
}

#[test]
fn without_keys_a_web_page_cannot_drive_the_server() {
    let (server, body) = (Server::with(&["--allow-host", "Forecasts.example"]), monthly(3, 1).to_string());
    let put = |headers: &[(&str, &str)]| server.send("PUT", "/v1/series/a", headers, body.as_bytes());
    for origin in ["https://other.example", "null", "http://127.0.0.1:1", &format!("{}.other.example", server.url)] {
        put(&[("origin", origin)]).problem(403, "foreign_origin");
    }
    for host in ["other.example", "localhost.other.example", "127.0.0.1.other.example:8080", "192.0.2.7"] {
        put(&[("host", host), ("origin", &format!("http://{host}"))]).problem(403, "foreign_host");
    }
    server.get("/v1/series/a").problem(404, "series_not_found");
    put(&[("origin", &server.url)]).expect(201);
    for host in ["localhost:9000", "LOCALHOST", "[::1]:8080", "forecasts.example:8443"] {
        put(&[("host", host), ("origin", &format!("https://{host}"))]).expect(200);
    }
}

#[test]
fn cors_answers_only_the_listed_origins() {
    const ALLOWED: &str = "access-control-allow-origin";
    const LISTED: (&str, &str) = ("origin", "https://dashboard.example");
    let flags = ["--cors-origin", "http://localhost:3000,https://Dashboard.example:443/"];
    let server = with_keys(&flags);
    let asks = [LISTED, ("access-control-request-method", "PUT"), ("access-control-request-headers", "authorization")];
    let preflight = server.send("OPTIONS", "/v1/series/a", &asks, b"");
    assert_eq!((preflight.status, preflight.header(ALLOWED)), (200, LISTED.1));
    assert_eq!(preflight.header("access-control-allow-headers"), "authorization");
    assert!(preflight.header("access-control-allow-methods").contains("PUT"));
    let refused = server.send("GET", "/v1/series", &[LISTED], b"");
    assert_eq!((refused.status, refused.header(ALLOWED)), (401, LISTED.1));
    assert!(refused.header("access-control-expose-headers").contains("etag"));
    let other = [("origin", "https://other.example"), AS_READER[0]];
    assert_eq!(server.send("GET", "/v1/series", &other, b"").header(ALLOWED), "");
    assert_eq!(with_keys(&["--cors-origin", "*"]).send("GET", "/v1/series", &other, b"").header(ALLOWED), "*");

    let keyless = Server::with(&flags);
    let answer = keyless.send("GET", "/v1/series", &[LISTED], b"");
    assert_eq!((answer.status, answer.header(ALLOWED)), (200, LISTED.1));
    keyless.send("GET", "/v1/series", &other, b"").problem(403, "foreign_origin");
}
