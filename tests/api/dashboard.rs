use serde_json::{Value, json};

use crate::harness::{Server, column, monthly};

#[test]
fn the_latest_forecast_follows_fits_and_batches_and_goes_stale() {
    let server = Server::start();
    server.get("/v1/series/a/forecast").problem(404, "series_not_found");
    server.put("/v1/series/a", &monthly(36, 1)).expect(201);
    server.get("/v1/series/a/forecast").problem(404, "forecast_not_found");
    let fit = server.fit(&json!({"series": "a", "model": {"type": "drift"}}));
    server.fit(&json!({"series": "a", "model": {"type": "naive"}, "to": "2011-12"}));

    let answer = server.get("/v1/series/a/forecast");
    let latest = answer.expect(200);
    assert_eq!(
        json!([latest["fit_id"], latest["stale"], latest["forecast"]]),
        json!([fit, false, server.job(&fit)["result"]["forecast"]])
    );
    let poll = || server.send("GET", "/v1/series/a/forecast", &[("if-none-match", answer.header("etag"))], b"");
    let mut renamed = monthly(36, 1);
    renamed["name"] = "Another name".into();
    server.put("/v1/series/a", &renamed).expect(200);
    poll().expect(304);

    server.post("/v1/series/a/observations", &json!({"start": "2013-01", "values": [1200]})).expect(200);
    assert_eq!(poll().expect(200)["stale"], true);
    let batch = server.run("/v1/batches", &json!({"series": ["a"], "model": {"type": "naive"}}));
    let latest = poll().expect(200);
    let item = &server.all_pages(&format!("/v1/batches/{}/items?", batch["id"].as_str().unwrap()))[0];
    assert_eq!(
        json!([latest["fit_id"], latest["stale"], latest["forecast"][0]["period"]]),
        json!([item["fit_id"], false, "2013-02"])
    );
    assert_eq!(server.get("/v1/series/a/forecast?format=csv").csv().len(), 13);

    server.delete(&format!("/v1/jobs/{}", batch["id"].as_str().unwrap())).expect(204);
    assert_eq!(poll().expect(200)["fit_id"], fit);
}

#[test]
fn the_track_record_counts_only_forecasts_made_before_the_actual() {
    let server = Server::start();
    let observe = |year: &str, value: Value| {
        server.post("/v1/series/a/observations", &json!({"start": year, "values": [value]})).expect(200)
    };
    let naive = |to: Value| {
        server.fit(&json!({"series": "a", "model": {"type": "naive"}, "horizon": 2, "levels": [80], "to": to}))
    };
    server.put("/v1/series/a", &json!({"start": "2000", "values": [96, 102, 97, 103, 100]})).expect(201);
    naive(Value::Null);
    assert_eq!(server.get("/v1/series/a/track-record").expect(200), json!({"by_horizon": [], "forecasts": []}));
    observe("2005", json!(101));
    naive(Value::Null);
    observe("2006", json!(150));
    // Hindsight: a fit that stops short, and one made after an actual was cleared.
    naive(json!("2004"));
    observe("2006", Value::Null);
    naive(Value::Null);
    observe("2006", json!(200));

    let record = server.get("/v1/series/a/track-record").expect(200);
    assert_eq!(column(&record["forecasts"], "error"), json!([99.0, 1.0, 100.0]));
    let [one, two] = [&record["by_horizon"][0], &record["by_horizon"][1]];
    assert_eq!(
        json!([one["horizon"], one["count"], one["mae"], one["coverage"]]),
        json!([1, 2, 50.0, [{"level": 80.0, "count": 2, "coverage": 50.0}]])
    );
    assert_eq!(json!([two["horizon"], two["count"], two["bias"], two["mape"]]), json!([2, 1, 100.0, 50.0]));
    assert_eq!(server.get("/v1/series/a/track-record?format=csv").csv()[2], "a,yearly,2,1,100,100,100,50,1,0,50");
}

#[test]
fn a_coarser_forecast_is_scored_once_its_period_is_complete() {
    let server = Server::start();
    server
        .put("/v1/series/a", &json!({"start": "2010-01", "values": [1, 2, 3, 2, 3, 4, 5, 6, 7, 4, 5, 6]}))
        .expect(201);
    server.fit(&json!({"series": "a", "model": {"type": "naive"}, "frequency": "quarterly", "horizon": 1}));
    let actuals = || column(&server.get("/v1/series/a/track-record").expect(200)["forecasts"], "actual");
    server.post("/v1/series/a/observations", &json!({"start": "2011-01", "values": [7, 8]})).expect(200);
    assert_eq!(actuals(), json!([]));
    server.post("/v1/series/a/observations", &json!({"start": "2011-03", "values": [12]})).expect(200);
    assert_eq!(actuals(), json!([9.0]));
}

#[test]
fn the_track_record_counts_the_last_published_forecast_of_each_origin_and_period() {
    let server = Server::start();
    server.put("/v1/series/a", &json!({"start": "2000", "values": [90, 95, 100]})).expect(201);
    let fit = |model: &str, horizon: u32, publish: bool| {
        server.fit(&json!({"series": "a", "model": {"type": model}, "horizon": horizon, "publish": publish}))
    };
    let longer = (0..6).map(|_| fit("naive", 2, true)).collect::<Vec<_>>().pop();
    let last = fit("drift", 1, true);
    fit("naive", 2, false);
    server.post("/v1/series/a/observations", &json!({"start": "2003", "values": [104, 108]})).expect(200);
    let record = server.get("/v1/series/a/track-record").expect(200);
    assert_eq!(column(&record["forecasts"], "fit_id"), json!([last, longer]));
    assert_eq!(column(&record["by_horizon"], "bias"), json!([-1.0, 8.0]));
}
