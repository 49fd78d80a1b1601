use serde_json::{Value, json};

use crate::harness::{Server, column, eventually, monthly};

#[test]
fn each_series_of_a_batch_is_fitted_alone_and_fails_alone() {
    let server = Server::start();
    server.store_many("gate-", 40, 48);
    server.put("/v1/series/gate-short", &monthly(3, 1)).expect(201);
    server.put("/v1/series/other", &monthly(48, 1)).expect(201);
    let job = server
        .run("/v1/batches", &json!({"select": {"prefix": "gate-"}, "model": {"type": "holt_winters"}, "horizon": 60}));
    assert_eq!(
        json!([job["result"], job["progress"]]),
        json!([{"succeeded": 40, "failed": 1}, {"done": 41, "total": 41}])
    );

    let path = format!("/v1/batches/{}", job["id"].as_str().unwrap());
    let items = server.all_pages(&format!("{path}/items?limit=7"));
    assert_eq!(column(&items, "series"), column(&server.all_pages("/v1/series?prefix=gate-"), "id"));
    assert_eq!(server.all_pages(&format!("{path}/items?status=failed")), json!([items[40]]));
    assert!(items[40]["fit_id"].is_null() && items[40]["error"]["detail"].is_string());

    let alone = server.fit(&json!({"series": "gate-0039", "model": {"type": "holt_winters"}, "horizon": 60}));
    let item = items[39]["fit_id"].as_str().unwrap();
    let result = |id: &str| server.get(&format!("/v1/fits/{id}")).expect(200)["result"].clone();
    assert_eq!(result(item), result(&alone));
    for route in ["forecast", "fitted"] {
        assert_eq!(
            server.get(&format!("/v1/fits/{item}/{route}")).expect(200),
            server.get(&format!("/v1/fits/{alone}/{route}")).expect(200)
        );
    }
    assert_eq!(
        server.post(&format!("/v1/fits/{item}/forecast"), &json!({"horizon": 1})).expect(200)["forecast"][0]["series"],
        "gate-0039"
    );

    // More rows than one part of the stream holds.
    let rows = server.get(&format!("{path}/forecast")).expect(200)["forecast"].clone();
    assert_eq!(rows.as_array().unwrap()[39 * 60..], result(&alone)["forecast"].as_array().unwrap()[..]);
    let answer = server.get(&format!("{path}/forecast?format=csv"));
    assert_eq!(answer.csv()[1 + 39 * 60..], server.get(&format!("/v1/fits/{alone}/forecast?format=csv")).csv()[1..]);
    server.get(&format!("/v1/batches/{alone}/items")).problem(404, "batch_not_found");
}

#[test]
fn a_batch_takes_a_list_or_a_selection_and_refuses_an_empty_one() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(24, 1)).expect(201);
    server.put("/v1/series/b", &json!({"tags": ["x"], "start": "2000", "values": [1, 2, 4]})).expect(201);
    let series = |choice: Value| {
        let id = server.run("/v1/batches", &choice)["id"].as_str().unwrap().to_owned();
        column(&server.all_pages(&format!("/v1/batches/{id}/items?status=succeeded")), "series")
    };
    assert_eq!(series(json!({"series": ["b", "a", "b"]})), json!(["a", "b"]));
    assert_eq!(series(json!({"select": {"tag": "x"}})), json!(["b"]));
    assert_eq!(series(json!({"select": {"kind": "arrivals"}})), json!(["a"]));
    assert!(
        server.post("/v1/batches", &json!({"series": ["a", "zz"]})).problem(422, "series_not_found").contains("zz")
    );
    server.post("/v1/batches", &json!({"select": {"prefix": "z"}})).problem(422, "empty_selection");
    server.post("/v1/batches", &json!({"select": {"tag": "\u{0}"}})).problem(422, "empty_selection");
    server.post("/v1/batches", &json!({"series": ["\u{0}"]})).problem(422, "series_not_found");
    assert_eq!(server.database.number("count(*)", "jobs"), 3);

    let failed =
        server.run("/v1/batches", &json!({"series": ["b"], "model": {"type": "holt_winters", "season_length": 4}}));
    let path = format!("/v1/batches/{}/forecast", failed["id"].as_str().unwrap());
    assert_eq!(server.get(&path).expect(200), json!({"forecast": []}));
}

#[test]
fn a_single_fit_passes_a_long_batch_and_cancelling_keeps_what_was_done() {
    let server = Server::with(&["--workers", "1"]);
    server.store_many("s", 1000, 600);
    let batch = server.submit("/v1/batches", &json!({"select": {"prefix": "s"}}));
    eventually("the batch shows progress", || {
        (server.job(&batch)["progress"]["done"].as_i64() > Some(0)).then_some(())
    });
    server.fit(&json!({"series": "s0999", "model": {"type": "naive"}}));
    server.get(&format!("/v1/batches/{batch}/forecast")).problem(409, "job_not_finished");

    let job = server.post(&format!("/v1/jobs/{batch}/cancel"), &json!({})).expect(200);
    let count = |status| {
        server.all_pages(&format!("/v1/batches/{batch}/items?limit=1000&status={status}")).as_array().unwrap().len()
    };
    let done = count("succeeded");
    assert_eq!(
        json!([job["result"]["succeeded"], count("cancelled"), count("pending")]),
        json!([done, 1000 - done, 0])
    );
    assert_eq!(server.get(&format!("/v1/batches/{batch}/forecast?format=csv")).csv().len(), 1 + 12 * done);
}

#[test]
fn a_backtest_gives_one_answer_however_many_workers_share_it() {
    let request =
        json!({"series": "a", "models": [{"type": "holt_winters"}, {"type": "drift"}], "windows": 8, "horizon": 6});
    let [one, three] = ["1", "3"].map(|workers| {
        let server = Server::with(&["--workers", workers]);
        server.put("/v1/series/a", &monthly(120, 1)).expect(201);
        let job = server.run("/v1/backtests", &request);
        assert_eq!(server.database.number("count(*)", "outputs"), 1);
        job
    });
    assert_eq!(one["progress"], json!({"done": 24, "total": 24}));
    assert_eq!(one["result"]["ranking"].as_array().unwrap().len(), 3);
    assert_eq!(one["result"], three["result"]);
}
