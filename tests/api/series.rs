use serde_json::{Value, json};

use crate::harness::{Server, column, monthly, seasonal_values};

fn dated(points: &[(&str, f64)]) -> Value {
    json!({"observations": points.iter().map(|(period, value)| json!({"period": period, "value": value})).collect::<Value>()})
}

#[test]
fn a_series_comes_back_with_its_metadata_and_its_gaps() {
    let server = Server::start();
    let body = json!({
        "kind": "arrivals", "name": "Ngurah Rai", "unit": "visits", "tags": ["airport"],
        "location": {"latitude": -8.75, "longitude": 115.17}, "start": "2015-01", "values": [288755, null, 0.30000000000000004]
    });
    let created = server.put("/v1/series/ngurah-rai", &body);
    assert_eq!((created.status, created.header("location")), (201, "/v1/series/ngurah-rai"));

    let series = server.get("/v1/series/ngurah-rai").expect(200);
    for field in ["kind", "name", "unit", "tags", "location", "start"] {
        assert_eq!(series[field], body[field]);
    }
    assert_eq!(
        json!([series["frequency"], series["version"], series["end"], series["count"]]),
        json!(["monthly", 1, "2015-03", 2])
    );
    assert_eq!(series["observations"], dated(&[("2015-01", 288755.0), ("2015-03", 0.1 + 0.2)])["observations"]);
}

#[test]
fn every_frequency_is_inferred_and_keeps_its_periods() {
    let server = Server::start();
    for (frequency, periods) in [
        ("yearly", ["1949", "1950", "1952"]),
        ("quarterly", ["2016-Q3", "2016-Q4", "2017-Q2"]),
        ("monthly", ["2016-11", "2016-12", "2017-02"]),
        ("weekly", ["2016-01-29", "2016-02-05", "2016-02-19"]),
        ("business_daily", ["1960-01-28", "1960-01-29", "1960-02-02"]),
        ("daily", ["2016-01-29", "2016-01-30", "2016-02-01"]),
    ] {
        let path = format!("/v1/series/{frequency}");
        server.put(&path, &dated(&periods.map(|period| (period, 1.0)))).expect(201);
        let series = server.get(&path).expect(200);
        assert_eq!(
            (&series["frequency"], column(&series["observations"], "period")),
            (&json!(frequency), json!(periods))
        );
    }
}

#[test]
fn order_repeats_and_the_day_of_the_month_change_nothing() {
    let server = Server::start();
    server.put("/v1/series/a", &dated(&[("2016-01", 1.0), ("2016-02", 2.0), ("2016-03", 3.0)])).expect(201);
    let shuffled = dated(&[("2016-03-31", 3.0), ("2016-01-31", 1.0), ("2016-02-29", 2.0), ("2016-01-31", 1.0)]);
    assert_eq!(server.put("/v1/series/a", &shuffled).expect(200)["version"], 1);
}

#[test]
fn observations_add_correct_and_clear_and_old_versions_stay_readable() {
    let server = Server::start();
    server.put("/v1/series/a", &json!({"start": "2016-01", "values": [1, 2, 3, 4, 5, 6, 7, 8]})).expect(201);
    let change = json!({"observations": [
        {"period": "2016-09-15", "value": 9}, {"period": "2016-02", "value": 2.5}, {"period": "2016-01", "value": null}
    ]});
    let written = server.post("/v1/series/a/observations", &change).expect(200);
    assert_eq!(
        json!([written["version"], written["added"], written["revised"], written["cleared"]]),
        json!([2, 1, 1, 1])
    );
    assert_eq!(server.post("/v1/series/a/observations", &change).expect(200)["version"], 2);
    server.post("/v1/series/a/observations", &json!({"start": "2016-10-01", "values": [10, 11]})).expect(200);
    server.put("/v1/series/a", &json!({"start": "2000", "values": [7]})).expect(200);

    let values =
        |version| column(&server.get(&format!("/v1/series/a?version={version}")).expect(200)["observations"], "value");
    assert_eq!(values(1), json!([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]));
    assert_eq!(values(2), json!([2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]));
    assert_eq!(values(3), json!([2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0]));
    assert_eq!(values(4), json!([7.0]));
    assert!(server.get("/v1/series/a?version=5").problem(404, "version_not_found").contains("1 to 4"));
}

#[test]
fn an_append_does_not_copy_the_series() {
    let server = Server::start();
    server.put("/v1/series/a", &json!({"start": "1000", "values": seasonal_values(800, 1)})).expect(201);
    let stored = || server.database.number("sum(length(cells))", "series_versions");
    let whole = stored();
    let append =
        |year: i32| server.post("/v1/series/a/observations", &dated(&[(&year.to_string(), year.into())])).expect(200);
    append(1800);
    assert_eq!(stored() - whole, 16);

    // Far enough to pass the version at which the values are copied once, to keep reads short.
    (1801..1950).for_each(|year| drop(append(year)));
    assert!(stored() < 3 * whole);
    for version in [1, 2, 100, 120, 151] {
        let series = server.get(&format!("/v1/series/a?version={version}")).expect(200);
        assert_eq!((&series["count"], &series["end"]), (&json!(799 + version), &json!((1798 + version).to_string())));
    }
}

#[test]
fn a_refused_write_names_its_cause_and_changes_nothing() {
    let server = Server::start();
    server.put("/v1/series/a", &json!({"kind": "arrivals", "start": "2016-01", "values": [1]})).expect(201);
    let before = server.get("/v1/series/a").text;
    for (body, code, mention) in [
        (dated(&[("2016-02", 2.0), ("2016-03", -1.0)]), "invalid_value", "2016-03"),
        (dated(&[("2016-02", 2.0), ("2016-02-10", 3.0)]), "duplicate_period", "2016-02"),
        (dated(&[("2016-02", 2.0), ("2017", 3.0)]), "invalid_period", "2017"),
        (dated(&[("2016-13", 2.0)]), "invalid_request", "observations[0].period"),
        (dated(&[("2016-02", 1e300)]), "invalid_value", "2016-02"),
        (json!({"observations": [{"period": "2016-02"}]}), "invalid_request", "value"),
        (json!({"observations": [{"period": "2016-01", "value": null}]}), "empty_series", "no values"),
        (json!({"start": "9999-12", "values": [1, 2]}), "invalid_period", "is not a period"),
        (json!({"values": [1]}), "invalid_request", "start"),
    ] {
        let detail = server.post("/v1/series/a/observations", &body).problem(422, code);
        assert!(detail.contains(mention), "{detail}");
    }
    for (body, code) in [
        (json!({"kind": "exchange_rate", "start": "2016", "values": [1, 0]}), "invalid_value"),
        (json!({"start": "2016", "values": [null]}), "empty_series"),
        (json!({"start": "2016", "values": [1], "location": {"latitude": 115, "longitude": -8}}), "invalid_request"),
        (json!({"start": "2016", "values": [1], "name": "a\u{0}b"}), "invalid_request"),
        (json!({"frequency": "business_daily", "start": "2016-01-30", "values": [1]}), "invalid_period"),
        (dated(&[("0001-01-01", 1.0), ("0001-01-02", 1.0), ("9999-01-01", 2.0)]), "limit_exceeded"),
    ] {
        server.put("/v1/series/a", &body).problem(422, code);
    }
    assert_eq!(server.get("/v1/series/a").text, before);
    server.put("/v1/series/-a", &monthly(3, 1)).problem(422, "invalid_id");
    server.post("/v1/series/b/observations", &dated(&[("2016", 1.0)])).problem(404, "series_not_found");
}

#[test]
fn if_match_stops_a_lost_update() {
    let server = Server::start();
    let put = |header, seed| server.send("PUT", "/v1/series/a", &[header], monthly(3, seed).to_string().as_bytes());
    put(("if-match", "*"), 1).problem(412, "precondition_failed");
    let first = put(("if-none-match", "*"), 1).header("etag").to_owned();
    put(("if-none-match", "*"), 2).problem(412, "precondition_failed");
    assert_eq!(server.send("GET", "/v1/series/a", &[("if-none-match", &first)], b"").status, 304);
    put(("if-match", &first), 2).expect(200);
    assert!(put(("if-match", &first), 3).problem(412, "precondition_failed").contains("version 2"));
    put(("if-match", "\"2\""), 3).expect(200);
    server.send("DELETE", "/v1/series/a", &[("if-match", &first)], b"").problem(412, "precondition_failed");

    server.delete("/v1/series/a").expect(204);
    assert_eq!(server.put("/v1/series/a", &monthly(3, 4)).expect(201)["version"], 1);
    put(("if-match", &first), 5).problem(412, "precondition_failed");
}

#[test]
fn concurrent_writers_lose_nothing() {
    let server = Server::start();
    let created: Vec<u16> = std::thread::scope(|scope| {
        let writer = |number: i32| {
            let created = server.put("/v1/series/a", &json!({"start": "1999", "values": [0]})).status;
            for year in 2000 + 10 * number..2010 + 10 * number {
                server.post("/v1/series/b/observations", &dated(&[(&year.to_string(), 1.0)])).expect(200);
                // A refused write shares commits with the others and must not spoil them.
                server.post("/v1/series/b/observations", &dated(&[("1999", 1e99)])).expect(422);
            }
            created
        };
        server.put("/v1/series/b", &json!({"start": "1999", "values": [0]})).expect(201);
        let threads: Vec<_> = (0..8).map(|number| scope.spawn(move || writer(number))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!([201, 200].map(|status| created.iter().filter(|seen| **seen == status).count()), [1, 7]);
    let series = server.get("/v1/series/b").expect(200);
    assert_eq!((&series["count"], &series["version"]), (&json!(81), &json!(81)));
}

#[test]
fn a_read_takes_a_range_a_coarser_grid_and_csv() {
    let server = Server::start();
    server
        .put("/v1/series/a", &json!({"kind": "arrivals", "start": "2016-02", "values": [1, 2, 3, 4, 5, 6.125]}))
        .expect(201);
    let read = |query| server.get(&format!("/v1/series/a?{query}&format=csv")).csv()[1..].join(" ");
    assert_eq!(read("from=2016-Q2&to=2016-05-10"), "a,2016-04,3 a,2016-05,4");
    assert_eq!(read("frequency=quarterly"), "a,2016-Q2,12");
    assert_eq!(read("frequency=quarterly&aggregate=last"), "a,2016-Q1,2 a,2016-Q2,5 a,2016-Q3,6.1250");
    let empty = server.get("/v1/series/a?frequency=yearly").expect(200);
    assert_eq!(json!([empty["count"], empty["start"], empty["frequency"]]), json!([0, null, "yearly"]));
    assert_eq!(server.send("GET", "/v1/series/a", &[("accept", "text/csv")], b"").csv()[0], "series,period,value");
    server.get("/v1/series/a?frequency=daily").problem(422, "invalid_frequency");
    server.get("/v1/series/a?from=2017&to=2016").problem(422, "invalid_query");
}

#[test]
fn the_list_pages_in_byte_order_and_filters() {
    let server = Server::start();
    for (id, kind, tag) in [
        ("b_1", "other", "x"),
        ("B", "arrivals", "x"),
        ("b-2", "arrivals", "y"),
        ("a", "other", "y"),
        ("b.3", "other", "x"),
        ("c", "other", "x"),
    ] {
        let body = json!({"kind": kind, "tags": [tag], "name": format!("Été {tag}"), "start": "2016", "values": [1]});
        server.put(&format!("/v1/series/{id}"), &body).expect(201);
    }
    let ids = |query| column(&server.all_pages(&format!("/v1/series?limit=2&{query}")), "id");
    assert_eq!(ids(""), json!(["B", "a", "b-2", "b.3", "b_1", "c"]));
    assert_eq!(ids("prefix=b"), json!(["b-2", "b.3", "b_1"]));
    assert_eq!(ids("prefix=b_"), json!(["b_1"]));
    assert_eq!(ids("kind=arrivals"), json!(["B", "b-2"]));
    assert_eq!(ids("tag=x&kind=other"), json!(["b.3", "b_1", "c"]));
    assert_eq!(ids("search=%C3%A9T%C3%89+y"), json!(["a", "b-2"]));
    assert_eq!(ids("search=y+%C3%A9T%C3%89"), json!(["a", "b-2"]));
    assert_eq!(ids("search=_"), json!(["b_1"]));

    server.delete("/v1/series/c").expect(204);
    server.put("/v1/series/B", &json!({"start": "2016", "values": [1]})).expect(200);
    assert_eq!(ids("tag=x"), json!(["b.3", "b_1"]));
    server.get("/v1/series/c").problem(404, "series_not_found");
    server.delete("/v1/series/c").problem(404, "series_not_found");
    assert_eq!(server.database.number("count(DISTINCT series)", "series_versions"), 5);
}

#[test]
fn a_write_warns_of_a_new_value_far_from_the_past_and_stores_it() {
    let server = Server::start();
    let warnings = |answer: serde_json::Value| answer["warnings"].to_string();
    assert_eq!(warnings(server.put("/v1/series/a", &crate::harness::monthly(60, 1)).expect(201)), "[]");
    let observe = |start: &str, values: &[f64]| {
        warnings(server.post("/v1/series/a/observations", &json!({"start": start, "values": values})).expect(200))
    };
    let usual = crate::harness::seasonal_values(66, 1);
    assert!(observe("2015-01", &[0.0]).contains("2015-01 is 0 where about"));
    assert_eq!(server.get("/v1/series/a").expect(200)["count"], 61);
    // The zero is still there, but it is not new.
    assert_eq!(observe("2015-02", &usual[61..63]), "[]");
    assert!(observe("2015-04", &[usual[63] * 10.0, usual[64] * 10.0]).contains("2015-04"));

    let file = b"period,a\n2013-05,99999\n2013-06,\n2013-07,\n";
    for query in ["dry_run=true&frequency=monthly", "frequency=monthly"] {
        let found = warnings(server.send("POST", &format!("/v1/imports?{query}"), &[], file).expect(200));
        assert!(found.contains("suspect_value") && found.contains("2013-05 is 99999"), "{found}");
    }
}

#[test]
fn far_down_a_large_import_a_doubtful_last_value_is_still_named() {
    let row = |number: usize| {
        let mut values = crate::harness::seasonal_values(60, 1);
        values[59] *= if number == 149 { 10.0 } else { 1.0 };
        format!("s{number:03},{}\n", values.iter().map(|value| format!("{value:.0}")).collect::<Vec<_>>().join(","))
    };
    let months: Vec<String> = (0..60).map(|month| format!("{}-{:02}", 2010 + month / 12, month % 12 + 1)).collect();
    let file = format!("gate,{}\n{}", months.join(","), (0..150).map(row).collect::<String>());
    let server = Server::start();
    let warnings = server.send("POST", "/v1/imports", &[], file.as_bytes()).expect(200)["warnings"].to_string();
    assert!(warnings.contains("In s149, 2014-12 is"), "{warnings}");
}
