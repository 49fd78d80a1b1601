use serde_json::{Value, json};

use crate::harness::{Answer, Server, column};

fn import(server: &Server, query: &str, file: &str) -> Answer {
    server.send("POST", &format!("/v1/imports?{query}"), &[], file.as_bytes())
}

fn values(server: &Server, id: &str) -> Value {
    column(&server.get(&format!("/v1/series/{id}")).expect(200)["observations"], "value")
}

#[test]
fn files_merge_into_one_series_and_revisions_are_counted() {
    let server = Server::start();
    let first = import(&server, "kind=arrivals", "period,Ngurah Rai,Batam\n2015-11,1,10\n2015-12,2,20\n").expect(200);
    assert_eq!(column(&first["series"], "id"), json!(["ngurah-rai", "batam"]));
    let later = "period,Ngurah Rai,Batam\n2015-12,3,20\n2016-01,4,40\n";
    let second = import(&server, "", later).expect(200);
    assert_eq!(
        json!([second["added"], second["revised"], column(&second["series"], "revised")]),
        json!([2, 1, [1, 0]])
    );
    let again = import(&server, "", later).expect(200);
    assert_eq!(json!([again["added"], again["revised"], column(&again["series"], "version")]), json!([0, 0, [2, 2]]));
    assert_eq!(values(&server, "ngurah-rai"), json!([1.0, 3.0, 4.0]));

    assert_eq!(import(&server, "mode=replace&only=Batam", later).expect(200)["cleared"], 1);
    assert_eq!(
        (values(&server, "batam"), values(&server, "ngurah-rai")),
        (json!([20.0, 40.0]), json!([1.0, 3.0, 4.0]))
    );
    let batam = server.get("/v1/series/batam").expect(200);
    assert_eq!(json!([batam["name"], batam["kind"]]), json!(["Batam", "arrivals"]));
}

#[test]
fn a_dry_run_shows_the_values_and_a_refused_import_stores_none() {
    let server = Server::start();
    let file = "period,Up,Down\n2015,1,5\n2016,2,-5\n";
    let dry = import(&server, "dry_run=true&kind=arrivals&only=Up&only=Down", file).expect(200);
    assert_eq!(column(&dry["series"][1]["observations"], "value"), json!([5.0, -5.0]));
    assert!(column(&dry["warnings"], "code").as_array().unwrap().contains(&json!("would_be_refused")));
    assert!(import(&server, "kind=arrivals", file).problem(422, "invalid_value").contains("down"));
    import(&server, "colour=red", file).problem(422, "invalid_query");
    import(&server, "", "no table here").expect(422);
    assert_eq!(server.get("/v1/series").expect(200)["items"], json!([]));
}

#[test]
fn a_short_file_extends_a_series_on_its_grid_and_another_frequency_is_refused() {
    let server = Server::start();
    let rate = |file: &str| import(&server, "id=rate", &format!("date,value\n{file}"));
    let frequency = || server.get("/v1/series/rate").expect(200)["frequency"].clone();
    rate("2016-01-28,1\n2016-01-29,2\n2016-02-01,3\n").expect(200);
    rate("2016-02-02,4\n").expect(200);
    assert_eq!(frequency(), "business_daily");
    assert_eq!(rate("2016-02-05,5\n2016-02-06,6\n").expect(200)["added"], 2);
    assert_eq!((frequency(), values(&server, "rate")), (json!("daily"), json!([1.0, 2.0, 3.0, 4.0, 5.0, 6.0])));
    rate("2016-03,7\n2016-04,8\n").problem(422, "frequency_mismatch");
}

#[test]
fn a_form_carries_the_file_and_its_options() {
    let server = Server::start();
    let send = |parts: &[(&str, &str)]| {
        let part = |(name, text): &(&str, &str)| {
            format!("--edge\r\nContent-Disposition: form-data; name={name}\r\n\r\n{text}\r\n")
        };
        let body = format!("{}--edge--\r\n", parts.iter().map(part).collect::<String>());
        server.send("POST", "/v1/imports", &[("content-type", "multipart/form-data; boundary=edge")], body.as_bytes())
    };
    let file = ("\"upload\"; filename=\"rates.csv\"", "period;Rate\n2015;1,5\n2016;2,25\n");
    send(&[file, ("\"prefix\"", "bank-")]).expect(200);
    assert_eq!(values(&server, "bank-rate"), json!([1.5, 2.25]));
    send(&[file, file]).problem(422, "invalid_request");
    send(&[("\"prefix\"", "bank-")]).problem(422, "invalid_request");
    server
        .send("POST", "/v1/imports", &[("content-type", "multipart/form-data")], b"x")
        .problem(400, "unreadable_body");
}

#[test]
fn our_own_csv_imports_back_to_the_same_values() {
    let server = Server::start();
    for (id, body) in [
        ("thousandths", json!({"start": "2015-01", "values": [87.534, 12.001, null, 999.125]})),
        ("extremes", json!({"start": "2015-Q1", "values": [6.1e-7, -1e21, 0.30000000000000004, 0]})),
        ("years", json!({"start": "1990", "values": [2001, 2002, 2003]})),
        ("weeks", json!({"frequency": "weekly", "start": "2016-01-29", "values": [1, 2, 3]})),
        ("days", json!({"frequency": "business_daily", "start": "2016-01-28", "values": [1, 2, null, 3]})),
    ] {
        server.put(&format!("/v1/series/{id}"), &body).expect(201);
        import(&server, "prefix=copy-", &server.get(&format!("/v1/series/{id}?format=csv")).text).expect(200);
        let [original, copy] = ["", "copy-"].map(|prefix| server.get(&format!("/v1/series/{prefix}{id}")).expect(200));
        assert_eq!((&copy["frequency"], &copy["observations"]), (&original["frequency"], &original["observations"]));
    }
}

#[test]
fn an_export_comes_back_to_its_series_whatever_the_case_of_its_id() {
    let server = Server::start();
    server.put("/v1/series/USD_IDR", &json!({"start": "2015-01", "values": [1, 2]})).expect(201);
    let export = server.get("/v1/series/USD_IDR?format=csv").text;
    let answer = import(&server, "", &format!("{export}USD_IDR,2015-03,3\nBali,2015-01,4\n")).expect(200);
    assert_eq!(column(&answer["series"], "id"), json!(["USD_IDR", "bali"]));
    assert_eq!(values(&server, "USD_IDR"), json!([1.0, 2.0, 3.0]));
}

#[test]
fn the_suggested_kind_is_stored_only_when_asked_for() {
    let server = Server::start();
    let kinds = || column(&server.get("/v1/series").expect(200)["items"], "kind");
    let file = "period,Arrivals,Bali,Growth,USD\n2015,10,5,-1.5,13795\n2016,12,6,20,13436\n";
    let answer = import(&server, "", file).expect(200);
    assert_eq!(column(&answer["series"], "suggested_kind"), json!(["arrivals", "other", "other", "exchange_rate"]));
    assert_eq!(kinds(), json!(["other", "other", "other", "other"]));
    let stated = import(&server, "kind=arrivals&only=Bali,Growth", file).expect(200);
    assert!(column(&stated["warnings"], "code").as_array().unwrap().contains(&json!("kind_not_applied")));
    import(&server, "kind=auto", file).expect(200);
    assert_eq!(kinds(), json!(["arrivals", "arrivals", "other", "exchange_rate"]));
}

#[test]
fn sums_name_the_stored_ids() {
    let server = Server::start();
    server.put("/v1/series/Air", &json!({"start": "2014", "values": [1]})).expect(201);
    let file = "Gate,2015,2016\nAir,4120,4310\nSea,3331,3582\nTotal,7451,7892\n";
    assert_eq!(import(&server, "", file).expect(200)["sums"], json!({"total": ["Air", "sea"]}));
    assert_eq!(import(&server, "prefix=b", file).expect(200)["sums"], json!({"b-total": ["b-air", "b-sea"]}));
    assert_eq!(import(&server, "only=Air,Total", file).expect(200)["sums"], json!({"total": ["Air"]}));
}

#[test]
fn another_subject_under_a_stored_label_is_warned_of_and_a_revision_is_not() {
    let server = Server::start();
    let overwrites = |query: &str, label: &str, values: &str| {
        let answer = import(&server, query, &format!("Place,2021,2022,2023,2024\n{label},{values}\n")).expect(200);
        let warning = answer["warnings"].as_array().unwrap().iter().find(|each| each["code"] == "series_overwritten");
        warning.map(|warning| warning["message"].as_str().unwrap().to_owned())
    };
    assert_eq!(overwrites("", "Bali", "3.38,3.03,0.05,3.35"), None);
    for revision in ["3.5,3.1,0.1,3.2", "3.38,3.03,0.05,9", ",,0.9,4.4"] {
        assert_eq!(overwrites("dry_run=true", "Bali", revision), None, "{revision}");
    }
    let monthly = "0.65,0.34,0.06,-0.1";
    let message = overwrites("dry_run=true", "Bali", monthly).unwrap();
    assert!(message.contains("3 of the 4") && message.contains("from 3.38 to 0.65") && message.contains("prefix"));
    assert_eq!(overwrites("prefix=monthly", "Bali", monthly), None);
    assert!(overwrites("", "Bali", monthly).unwrap().contains("/v1/series/bali?version=1"));
    assert_eq!(values(&server, "bali?version=1"), json!([3.38, 3.03, 0.05, 3.35]));

    assert_eq!(overwrites("", "Close", "1.33,1.38,1.34,1.35"), None);
    assert_eq!(overwrites("dry_run=true", "Close", "1.34,1.39,1.35,1.36"), None);
    assert!(overwrites("mode=replace", "Close", "1.39,1.44,1.41,1.42").is_some());
}

fn codes(answer: &Value) -> Vec<&str> {
    answer["warnings"].as_array().unwrap().iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}

#[test]
fn a_reworded_label_is_suggested_and_once_pointed_is_remembered() {
    let server = Server::start();
    let file = |label: &str, month: u32, value: u32| format!("period,{label},Batam\n2016-{month:02},{value},70\n");
    let ids = |query: &str, file: String| column(&import(&server, query, &file).expect(200)["series"], "id");
    let (old, new) = ("bandara-internasional-lombok", "Bandara Int. Lombok");
    ids("", file("Bandara Internasional Lombok", 1, 500));
    let dry = import(&server, "dry_run=true", &file(new, 2, 510)).expect(200);
    assert_eq!((&dry["series"][0]["similar_to"], codes(&dry)), (&json!(old), vec!["similar_series"]));

    let pointing = format!("only=Bandara+Int.+Lombok&id={old}");
    ids(&format!("{pointing}&dry_run=true"), file(new, 2, 510));
    assert_eq!(ids("dry_run=true", file(new, 3, 520))[0], "bandara-int-lombok");
    ids(&pointing, file(new, 2, 510));
    assert_eq!(codes(&import(&server, "", &file(new, 3, 520)).expect(200)), ["label_remembered"]);
    assert_eq!(values(&server, old), json!([500.0, 510.0, 520.0]));

    // Not under another prefix, and not with figures of something else.
    assert_eq!(ids("dry_run=true&prefix=x", file(new, 4, 530))[0], "x-bandara-int-lombok");
    assert_eq!(ids("dry_run=true", file(new, 4, 3))[0], "bandara-int-lombok");
    ids("only=Bandara+Int.+Lombok&id=bandara-int-lombok", file(new, 4, 530));
    assert_eq!(ids("", file(new, 5, 540))[0], "bandara-int-lombok");
    server.send("DELETE", &format!("/v1/series/{old}"), &[], b"").expect(204);
}

#[test]
fn a_label_that_suits_any_file_is_not_remembered() {
    let server = Server::start();
    for year in [2015, 2016] {
        import(&server, "id=bali", &format!("period,Total visitors\n{year},500\n")).expect(200);
    }
    assert_eq!(
        import(&server, "", "period,Total visitors\n2017,510\n").expect(200)["series"][0]["id"],
        "total-visitors"
    );
}

#[test]
fn a_series_goes_on_under_the_id_that_an_earlier_release_gave_it() {
    let server = Server::start();
    server.put("/v1/series/price", &json!({"start": "2016-01", "values": [13_800]})).expect(201);
    server.put("/v1/series/series-f4f24a34", &json!({"start": "2016-01", "values": [40]})).expect(201);
    let id = |query: &str, label: &str, value: f64| {
        import(&server, query, &format!("Date,{label}\n2016-02,{value}\n")).expect(200)["series"][0]["id"].clone()
    };
    assert_eq!(id("filename=USD_IDR+Historical+Data.csv", "Price", 13_400.0), "price");
    assert_eq!(id("filename=EUR_USD+Historical+Data.csv", "Price", 1.09), "price-eur-usd");
    assert_eq!([id("", "Сочи", 45.0), id("", "Казань", 45.0)], ["series-f4f24a34", "kazan"]);
}

/// Three years of seasonal counts for each of `gates` series, the last value of each multiplied by `slip`.
fn tidy_arrivals(gates: u32, slip: u32) -> String {
    let season = [100, 80, 90, 110, 100, 130, 160, 150, 110, 100, 80, 120];
    let line = |gate: u32, step: u32| {
        let value = (season[step as usize % 12] * (gate + 50) + step * step % 47) * if step == 35 { slip } else { 1 };
        format!("g{gate},{}-{:02},{value}\n", 2015 + step / 12, step % 12 + 1)
    };
    let lines: String = (0..gates).flat_map(|gate| (0..36).map(move |step| line(gate, step))).collect();
    format!("series,period,value\n{lines}")
}

#[test]
fn values_give_a_new_series_its_kind_and_leave_a_stored_one_its_own() {
    let server = Server::start();
    let plain = import(&server, "", &tidy_arrivals(1, 1)).expect(200);
    assert_eq!((&plain["series"][0]["kind"], codes(&plain)), (&json!("other"), vec!["kind_not_applied"]));
    let answer = import(&server, "kind=auto", &tidy_arrivals(2, 1)).expect(200);
    assert_eq!(column(&answer["series"], "suggested_kind"), json!(["arrivals", "arrivals"]));
    assert_eq!(column(&answer["series"], "kind"), json!(["other", "arrivals"]));
    assert_eq!(column(&server.get("/v1/series").expect(200)["items"], "kind"), json!(["other", "arrivals"]));
}

#[test]
fn doubtful_series_beyond_those_listed_are_counted() {
    let answer = import(&Server::start(), "kind=arrivals", &tidy_arrivals(23, 10)).expect(200);
    let warnings: Vec<_> =
        answer["warnings"].as_array().unwrap().iter().filter(|each| each["code"] == "suspect_value").collect();
    assert_eq!(json!([warnings.len(), warnings[0]["series"], warnings[20]["more"]]), json!([21, "g0", 3]));
}
