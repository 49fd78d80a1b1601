use calamine::{Data, DataType};
use serde_json::json;

use crate::harness::{Server, column, monthly, sheet};

#[test]
fn one_table_has_the_history_and_latest_forecast_of_every_series() {
    let server = Server::start();
    for (seed, id) in (1..).zip(["a", "b", "c"]) {
        server.put(&format!("/v1/series/{id}"), &monthly(24, seed)).expect(201);
    }
    server.patch("/v1/series/a", &json!({"name": "=Gate \"A\"", "tags": ["x"]})).expect(200);
    server.fit(&json!({"series": "a", "model": {"type": "naive"}, "horizon": 2}));
    server
        .fit(&json!({"series": "b", "model": {"type": "naive"}, "horizon": 1, "levels": [50], "frequency": "yearly"}));
    server.observe("a", "2012-01", 1111.0);

    let answer = server.get("/v1/forecasts?history=2");
    let rows = answer.expect(200)["items"].clone();
    assert_eq!(
        column(&rows, "period"),
        json!(["2011-12", "2012-01", "2012-02", "2010", "2011", "2012", "2011-11", "2011-12"])
    );
    assert_eq!(column(&rows, "stale"), json!([true, true, true, false, false, false, true, true]));
    let forecast = &server.latest("a")["forecast"][0];
    let [at_80, at_95] = [&forecast["intervals"][0], &forecast["intervals"][1]];
    let expected = json!({
        "series": "a", "name": "=Gate \"A\"", "period": "2012-01", "date": "2012-01-01", "actual": 1111.0,
        "point": forecast["point"], "lower_50": null, "upper_50": null, "lower_80": at_80["lower"],
        "upper_80": at_80["upper"], "lower_95": at_95["lower"], "upper_95": at_95["upper"], "stale": true,
    });
    assert_eq!(rows[1], expected);
    assert_eq!(rows[4]["actual"], rows[5]["point"]);

    let table = server.get("/v1/forecasts?tag=x&format=csv");
    assert_eq!(table.csv()[0], "series,name,period,date,actual,point,lower_80,upper_80,lower_95,upper_95,stale");
    assert!(table.csv()[1].starts_with(r#"a,"'=Gate ""A""",2012-01,2012-01-01,1111,"#) && table.csv().len() == 3);
    let chosen = server.get("/v1/forecasts?series=c,b&series=b&history=1").expect(200);
    assert_eq!(column(&chosen["items"], "series"), json!(["b", "b", "c"]));
    server.get("/v1/forecasts?series=a,absent").problem(422, "series_not_found");

    let poll =
        || server.send("GET", "/v1/forecasts?history=2", &[("if-none-match", answer.header("etag"))], b"").status;
    assert_eq!(poll(), 304);
    server.fit(&json!({"series": "c", "model": {"type": "naive"}}));
    assert_eq!(poll(), 200);
}

#[test]
fn the_table_is_whole_across_its_pages() {
    let server = Server::start();
    server.store_many("s", 2100, 3);
    server.run("/v1/batches", &json!({"select": {}, "model": {"type": "naive"}, "horizon": 1}));
    let rows = server.get("/v1/forecasts").expect(200)["items"].clone();
    assert_eq!(column(&rows, "series"), column(&server.all_pages("/v1/series?limit=1000&stale=false"), "id"));
    server.get("/v1/forecasts?format=xlsx").problem(422, "limit_exceeded");
}

#[test]
fn a_workbook_has_real_dates_and_numbers_totals_a_chart_and_names_as_text() {
    let server = Server::start();
    let mut body = monthly(42, 1);
    body["name"] = "=1+1".into();
    server.put("/v1/series/a", &body).expect(201);
    let batch = server.run("/v1/batches", &json!({"series": ["a"], "model": {"type": "theta"}}));
    let latest = server.latest("a");
    let total = &server.get("/v1/series/a/totals").expect(200)["items"][0];

    for path in [
        "/v1/forecasts".to_owned(),
        "/v1/series/a/forecast".to_owned(),
        format!("/v1/fits/{}/forecast", latest["fit_id"].as_str().unwrap()),
        format!("/v1/batches/{}/forecast", batch["id"].as_str().unwrap()),
    ] {
        let answer = server.get(&format!("{path}?format=xlsx"));
        assert!(answer.header("content-type").ends_with("spreadsheetml.sheet"), "{path}: {}", answer.text);
        let table = sheet(&answer.bytes, "Forecasts");
        assert_eq!(table.height(), 1 + 42 + 12);
        assert_eq!(table[(1, 1)], Data::String("=1+1".into()));
        // 2010-01-01, in Excel's count of days.
        assert_eq!(table[(1, 3)].get_datetime().map(|date| date.as_f64()), Some(40_179.0));
        assert_eq!(table[(43, 5)].get_float(), latest["forecast"][0]["point"].as_f64());
        assert_eq!(sheet(&answer.bytes, "Yearly totals")[(1, 6)].get_float(), total["point"].as_f64());
        assert!(answer.text.contains("xl/charts/chart1.xml"));
    }
}

#[test]
fn a_patch_changes_only_what_it_names() {
    let server = Server::start();
    let body = json!({"name": "A", "unit": "visits", "tags": ["x"], "start": "2000", "values": [1, -2]});
    server.put("/v1/series/a", &body).expect(201);
    let changed = server.patch("/v1/series/a", &json!({"name": null, "tags": ["y", "y"]})).expect(200);
    assert_eq!(
        json!([changed["name"], changed["unit"], changed["tags"], changed["count"]]),
        json!([null, "visits", ["y"], 2])
    );
    assert_eq!(column(&server.all_pages("/v1/series?tag=y"), "version"), json!([2]));
    server.patch("/v1/series/a", &json!({"kind": "arrivals"})).problem(422, "invalid_value");
    server.patch("/v1/series/a", &json!({"values": [1]})).problem(422, "invalid_request");
    server.patch("/v1/series/a", &json!({"unit": "x".repeat(101)})).problem(422, "limit_exceeded");
    server.patch("/v1/series/b", &json!({})).problem(404, "series_not_found");
}
