//! Each limit on a request's content is refused by name, with its figure, before any work is queued.
//!
//! `clients` has the limits of HTTP itself, and `jobs` those of the queue.

use serde_json::{Value, json};

use crate::harness::{Answer, Server, monthly, seasonal_values};

const MANUALS: [&str; 2] = [include_str!("../../docs/operations.md"), include_str!("../../docs/importing.md")];

/// Asserts a refusal that names the place and the limit, and that the manual's table has that limit.
#[track_caller]
fn assert_refused(answer: &Answer, status: u16, place: &str, limit: usize) {
    let problem = answer.expect(status);
    let detail = answer.problem(status, problem["code"].as_str().unwrap());
    let has_limit = |text: &str| text.split(|c: char| !c.is_ascii_digit()).any(|number| number == limit.to_string());
    assert!(detail.contains(place) && has_limit(&detail), "{place}, {limit}: {detail}");
    let sections = MANUALS.iter().flat_map(|manual| manual.split("\n## "));
    let tables: String = sections.filter(|section| section.starts_with("Limits")).collect();
    assert!(has_limit(&tables.replace(',', "")), "the manual lacks the limit of {limit} on {place}");
}

fn many(count: usize, item: impl Fn(usize) -> Value) -> Value {
    (0..count).map(item).collect()
}

/// Posts each case's fields with the series `a`. No worker runs, so a refusal cannot have waited for any work.
#[track_caller]
fn assert_jobs_refused(route: &str, cases: Vec<(Value, &str, usize)>) {
    let server = Server::with(&["--workers", "0"]);
    server.put("/v1/series/a", &monthly(1200, 1)).expect(201);
    server.store_many("p", 201, 30);
    for (mut request, place, limit) in cases {
        request.as_object_mut().unwrap().entry("series").or_insert("a".into());
        assert_refused(&server.post(route, &request), 422, place, limit);
    }
    assert_eq!(server.get("/v1/jobs").expect(200)["items"], json!([]));
}

fn panel(count: usize) -> Value {
    many(count, |number| format!("p{number:04}").into())
}

#[test]
fn limits_of_a_series() {
    let (server, text) = (Server::start(), |length| "é".repeat(length));
    let apart = ["1700-01-01", "2200-01-01"].map(|period| json!({"period": period, "value": 1}));
    let nested = (0..32).fold(json!("\"[{"), |inner, _| json!([inner]));
    for (fields, place, limit) in [
        (json!({"values": vec![1; 100_001], "start": "1800-01-01"}), "values", 100_000),
        (json!({"observations": apart, "frequency": "daily", "start": null, "values": null}), "1700-01-01", 100_000),
        (json!({"values": [1.1e50]}), "2016", 50),
        (json!({"name": text(501)}), "name", 500),
        (json!({"unit": text(101)}), "unit", 100),
        (json!({"tags": [text(101)]}), "tag", 100),
        (json!({"tags": many(51, |number| number.to_string().into())}), "tags", 50),
        (json!({"tags": nested}), "nests 33 deep", 32),
    ] {
        let mut body = json!({"start": "2016", "values": [1]});
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        assert_refused(&server.put("/v1/series/a", &body), 422, place, limit);
    }
    assert_refused(&server.put(&format!("/v1/series/{}", "a".repeat(129)), &monthly(1, 1)), 422, "id", 128);
    assert_eq!(server.get("/v1/series").expect(200)["items"], json!([]));

    let fullest = json!({"start": "1800-01-01", "values": vec![1; 100_000], "name": "[\"".repeat(250)});
    server.put("/v1/series/a", &fullest).expect(201);
    let later = json!({"observations": [apart[1]]});
    assert_refused(&server.post("/v1/series/a/observations", &later), 422, "2200-01-01", 100_000);
}

#[test]
fn limits_of_queries_and_headers() {
    let server = Server::start();
    assert_refused(&server.get("/v1/series?limit=1001"), 422, "limit", 1000);
    assert_refused(&server.get("/v1/jobs/a?wait=601"), 422, "wait", 600);
    assert_refused(&server.post("/v1/fits?timeout=601", &json!({})), 422, "timeout", 600);
    for (option, limit) in [("width", 10_000), ("height", 10_000), ("history", 1_000_000)] {
        assert_refused(&server.get(&format!("/v1/fits/a/chart.svg?{option}={}", limit + 1)), 422, option, limit);
    }
    let long_key = server.send("POST", "/v1/fits", &[("idempotency-key", &"k".repeat(256))], b"{}");
    assert_refused(&long_key, 422, "Idempotency-Key", 255);
}

#[test]
fn limits_of_a_fit() {
    let regressor = |regressor: Value| json!({"regressors": [regressor]});
    let cases = vec![
        (json!({"horizon": 2001}), "horizon", 2000),
        (json!({"horizon": u64::MAX}), "horizon", 2000),
        (json!({"holdout": 2001}), "holdout", 2000),
        (json!({"levels": many(21, |level| (50 + level).into())}), "levels", 20),
        (json!({"exclude": vec![json!({"to": "2010-01"}); 1001]}), "exclude", 1000),
        (json!({"series": panel(201), "model": {"type": "gstar"}}), "series", 200),
        (json!({"series": panel(5000), "model": {"type": "gstar"}}), "series", 200),
        (json!({"regressors": many(21, |year| json!({"step": format!("{}-01", 2011 + year)}))}), "regressors", 20),
        (regressor(json!({"step": "2012-01", "name": "n".repeat(129)})), "name", 128),
        (regressor(json!({"series": "p0000", "lag": 367})), "lag", 366),
        (regressor(json!({"series": "p0000", "future": vec![1; 2001]})), "future", 2000),
        (regressor(json!({"event": "easter", "after": 181})), "after", 180),
        (regressor(json!({"event": "fair", "dates": vec!["2012-01-01"; 2001]})), "dates", 2000),
    ];
    assert_jobs_refused("/v1/fits", cases);
}

#[test]
fn limits_of_the_models() {
    let arima = |order, seasonal| json!({"type": "arima", "order": order, "seasonal_order": seasonal});
    let models = [
        (json!({"type": "naive", "season_length": 367}), "season_length", 366),
        (json!({"type": "ar", "order": 61}), "order", 60),
        (arima([25, 0, 0], [0; 3]), "order p", 24),
        (arima([0, 3, 0], [0; 3]), "order d", 2),
        (arima([0, 0, 25], [0; 3]), "order q", 24),
        (arima([0; 3], [5, 0, 0]), "order P", 4),
        (arima([0; 3], [0, 3, 0]), "order D", 2),
        (arima([0; 3], [0, 0, 5]), "order Q", 4),
        (json!({"type": "arima", "order": [1, 0, 0], "seasonal_order": [2, 0, 0], "season_length": 200}), "lag", 400),
        (json!({"type": "garch", "order": [6, 1]}), "alpha", 5),
        (json!({"type": "garch", "order": [1, 6]}), "beta", 5),
        (json!({"type": "tvp", "seasonal": true, "season_length": 61}), "season length", 60),
        (json!({"type": "gstar", "differences": 3}), "differences", 2),
        (json!({"type": "gstar", "seasonal_differences": 2}), "seasonal_differences", 1),
        (json!({"type": "gstar", "lags": many(25, |lag| (lag + 1).into())}), "lags", 24),
        (json!({"type": "gstar", "lags": [367]}), "lag", 366),
    ];
    let cases = models.map(|(model, place, limit)| {
        let series = if model["type"] == "gstar" { panel(2) } else { "a".into() };
        (json!({"series": series, "model": model}), place, limit)
    });
    assert_jobs_refused("/v1/fits", cases.into());
}

#[test]
fn limits_of_analyses_and_backtests() {
    let analyses = vec![
        (json!({"series": panel(201)}), "series", 200),
        (json!({"differences": 3}), "differences", 2),
        (json!({"seasonal_differences": 3}), "seasonal_differences", 2),
        (json!({"season_length": 367}), "season_length", 366),
        (json!({"max_lag": 401}), "max_lag", 400),
        (json!({"series": panel(200), "max_lag": 7}), "max_lag", 250_000 / (200 * 200)),
    ];
    assert_jobs_refused("/v1/analyses", analyses);
    let backtests = vec![
        (json!({"windows": 501}), "windows", 500),
        (json!({"step": 2001}), "step", 2000),
        (json!({"models": vec![json!({"type": "naive"}); 21]}), "models", 20),
        (json!({"models": [{"type": "naive", "name": "n".repeat(129)}]}), "name", 128),
        (json!({"windows": 500, "step": 1, "horizon": 201}), "windows × models", 200_000),
    ];
    assert_jobs_refused("/v1/backtests", backtests);
}

#[test]
fn an_analysis_decomposes_only_so_many_values() {
    let server = Server::with(&["--workers", "0"]);
    let mut values = vec![Value::Null; 100_000];
    values[..5].fill(1.into());
    values[99_999] = 2.into();
    let series = json!({"start": "1700-01-01", "values": values});
    for id in panel(41).as_array().unwrap() {
        server.put(&format!("/v1/series/{}", id.as_str().unwrap()), &series).expect(201);
    }
    assert_refused(&server.post("/v1/analyses", &json!({"series": panel(41)})), 422, "series × periods", 4_000_000);
    server.submit("/v1/analyses", &json!({"series": panel(40)}));
}

#[test]
fn limits_of_a_batch() {
    let cases = vec![
        (json!({"series": ["a"], "horizon": 2001}), "horizon", 2000),
        (json!({"series": many(1_000_001, |number| number.to_string().into())}), "batch", 1_000_000),
    ];
    assert_jobs_refused("/v1/batches", cases);
}

#[test]
fn a_regressor_is_forecast_only_so_far() {
    let server = Server::start();
    for (id, count) in [("a", 4100), ("b", 60)] {
        let series = json!({"start": "2000-01-01", "values": seasonal_values(count, count as u64)});
        server.put(&format!("/v1/series/{id}"), &series).expect(201);
    }
    let fit = json!({"series": "a", "model": {"type": "tvp"}, "regressors": [{"series": "b", "future": "forecast"}]});
    assert_refused(&server.post("/v1/fits?wait=120", &fit), 422, "periods to forecast", 4000);
}

#[test]
fn limits_of_forecasting_again() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(48, 1)).expect(201);
    let route = format!("/v1/fits/{}/forecast", server.fit(&json!({"series": "a", "model": {"type": "naive"}})));
    assert_refused(&server.post(&route, &json!({"horizon": 2001})), 422, "horizon", 2000);
    assert_refused(&server.post(&route, &json!({"levels": vec![80; 21]})), 422, "levels", 20);
}

/// A zip of these files.
fn pack(files: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn limits_of_an_import() {
    let server = Server::start();
    let import = |query: &str, file: &[u8]| server.send("POST", &format!("/v1/imports{query}"), &[], file);
    let ods = |content: String| pack([("content.xml".into(), content)]);
    let sheet = |rows: usize, columns: usize, text: &str| {
        format!(
            r#"<table:table><table:table-row table:number-rows-repeated="{rows}"><table:table-cell
            table:number-columns-repeated="{columns}"><text:p>{text}</text:p></table:table-cell></table:table-row></table:table>"#
        )
    };
    let days = ["1900-01-01", "1900-01-02", "1900-01-03", "2150-01-01"];
    for (file, what, limit) in [
        ("1,".repeat(100_001).into_bytes(), "columns", 100_000),
        (ods(sheet(1_000_000, 16_000, "1")), "cells", 5_000_000),
        (ods(sheet(1, 1, "1").repeat(1001)), "sheets", 1000),
        (
            format!(
                "{}\n{}",
                ["period,a"; 2100].join(",,"),
                ["2015-01", "2015-02", "2015-03"].map(|month| vec![format!("{month},1"); 2100].join(",,")).join("\n")
            )
            .into(),
            "tables",
            2000,
        ),
        (pack((0..10_001).map(|number| (format!("{number}.csv"), String::new()))), "parts", 10_000),
        (days.map(|day| format!("{day}{}\n", ",1".repeat(200))).concat().into_bytes(), "periods", 10_000_000),
        (
            format!("series,2015,2016\n{}", (0..100_001).map(|n| format!("s{n},1,2\n")).collect::<String>()).into(),
            "series",
            100_000,
        ),
    ] {
        assert_refused(&import("", &file), 413, what, limit);
    }
    let workbook = |part: &str, mebibytes: usize| {
        pack([("xl/workbook.xml".into(), "<workbook/>".into()), (part.into(), " ".repeat((mebibytes << 20) + 1))])
    };
    for (file, what, mebibytes) in [
        (workbook("xl/worksheets/sheet1.xml", 128), "unpacked", 128),
        (workbook("xl/sharedStrings.xml", 32), "shared text", 32),
        (workbook("xl/styles.xml", 8), "styles", 8),
        (pack([("a.csv".into(), format!("{0},{0}\n", "x".repeat(390)).repeat(90_000))]), "text", 64),
    ] {
        let detail = import("", &file).problem(413, "file_too_large");
        assert!(detail.contains(what) && detail.contains(&(mebibytes << 20).to_string()), "{detail}");
    }
    assert_refused(&import(&format!("?prefix={}", "p".repeat(65)), b"period,a\n2015,1\n2016,2\n"), 422, "prefix", 64);
    assert_eq!(server.get("/v1/series").expect(200)["items"], json!([]));
}
