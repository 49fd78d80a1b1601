use serde_json::json;

use crate::harness::{Server, column, monthly, seasonal_values};

fn fitted_server() -> (Server, String) {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(60, 1)).expect(201);
    let id = server.fit(&json!({"series": "a", "model": {"type": "holt_winters"}, "horizon": 3}));
    (server, id)
}

#[test]
fn the_forecast_is_the_same_in_the_job_as_json_and_as_csv() {
    let (server, id) = fitted_server();
    let result = server.job(&id)["result"].clone();
    assert_eq!(column(&result["forecast"], "period"), json!(["2015-01", "2015-02", "2015-03"]));
    assert_eq!(server.get(&format!("/v1/fits/{id}")).expect(200)["result"], result);
    assert_eq!(server.get(&format!("/v1/fits/{id}/forecast")).expect(200), json!({"forecast": result["forecast"]}));

    let answer = server.get(&format!("/v1/fits/{id}/forecast?format=csv"));
    let (lines, row) = (answer.csv(), &result["forecast"][0]);
    assert_eq!((lines[0], lines.len()), ("series,period,point,mean,lower_80,upper_80,lower_95,upper_95", 4));
    let numbers: Vec<f64> =
        lines[1].strip_prefix("a,2015-01,").unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    let [narrow, wide] = [&row["intervals"][0], &row["intervals"][1]];
    assert_eq!(
        json!(numbers),
        json!([row["point"], row["mean"], narrow["lower"], narrow["upper"], wide["lower"], wide["upper"]])
    );
}

#[test]
fn a_saved_fit_forecasts_further_and_takes_in_new_data_only_when_asked() {
    let (server, id) = fitted_server();
    let path = format!("/v1/fits/{id}/forecast");
    let stored = server.get(&path).expect(200)["forecast"].clone();
    server.post("/v1/series/a/observations", &json!({"start": "2015-01", "values": [1300, 1400]})).expect(200);

    assert_eq!(server.send("POST", &path, &[], b"").expect(200)["forecast"], stored);
    let longer = server.post(&path, &json!({"horizon": 24, "levels": [50]})).expect(200)["forecast"].clone();
    assert_eq!((&longer[2]["point"], &longer[23]["period"]), (&stored[2]["point"], &json!("2016-12")));
    assert_eq!(column(&longer[0]["intervals"], "level")[0].as_f64(), Some(50.0));
    assert_eq!(server.post(&path, &json!({"update": true})).expect(200)["forecast"][0]["period"], "2015-03");
    assert!(
        server.post(&format!("{path}?format=csv"), &json!({"levels": [97.5]})).csv()[0]
            .ends_with("lower_97.5,upper_97.5")
    );
    server.post(&path, &json!({"horizon": 0})).expect(422);
    assert_eq!(server.get(&path).expect(200)["forecast"], stored);
}

#[test]
fn fitted_values_come_with_actuals_and_states() {
    let (server, id) = fitted_server();
    let fitted = server.get(&format!("/v1/fits/{id}/fitted")).expect(200)["fitted"].clone();
    assert_eq!(column(&fitted, "actual"), json!(seasonal_values(60, 1)));
    assert!(fitted[59]["fitted"].is_number() && fitted[59]["level"].is_number());
    let answer = server.get(&format!("/v1/fits/{id}/fitted?format=csv"));
    let lines = answer.csv();
    assert!(lines[0].starts_with("series,period,actual,fitted,residual,") && lines[0].contains(",level"));
    assert_eq!((lines.len(), lines[1].split(',').count()), (61, lines[0].split(',').count()));
}

#[test]
fn a_fit_outlives_its_series_and_the_data_goes_with_the_last_fit() {
    let (server, id) = fitted_server();
    let path = format!("/v1/fits/{id}/forecast");
    let read = || {
        (
            server.get(&format!("/v1/fits/{id}/fitted")).expect(200),
            server.post(&path, &json!({"horizon": 9})).expect(200),
        )
    };
    let before = read();
    server.put("/v1/series/a", &monthly(30, 2)).expect(200);
    assert_eq!(read(), before);
    server.delete("/v1/series/a").expect(204);
    assert_eq!(read(), before);
    server.post(&path, &json!({"update": true})).problem(422, "series_not_found");
    server.put("/v1/series/a", &json!({"start": "2000", "values": [1, 2]})).expect(201);
    assert_eq!(read(), before);
    server.post(&path, &json!({"update": true})).expect(422);
    server.get("/v1/series/a/forecast").problem(404, "forecast_not_found");

    server.delete(&format!("/v1/jobs/{id}")).expect(204);
    assert_eq!(server.database.number("count(*)", "series_versions"), 1);
}

#[test]
fn weeks_and_business_days_keep_their_dates_through_the_store() {
    let server = Server::start();
    for (frequency, expected) in
        [("weekly", ["2016-05-20", "2016-05-27"]), ("business_daily", ["2016-01-29", "2016-02-01"])]
    {
        let series = json!({"frequency": frequency, "start": "2016-01-01", "values": seasonal_values(20, 1)});
        server.put(&format!("/v1/series/{frequency}"), &series).expect(201);
        let job = server.run("/v1/fits", &json!({"series": frequency, "model": {"type": "naive"}, "horizon": 2}));
        assert_eq!(column(&job["result"]["forecast"], "period"), json!(expected));
    }
}

#[test]
fn events_are_listed_by_name_and_range() {
    let server = Server::start();
    let easter = server.get("/v1/events?event=easter&from=2024&to=2025-04").expect(200);
    assert_eq!(column(&easter["items"], "date"), json!(["2024-03-31", "2025-04-20"]));
    assert_eq!(server.get("/v1/events?from=2025&to=2025&format=csv").csv().len(), 7);
    assert!(server.get("/v1/events?event=christmas").problem(422, "invalid_query").contains("idul_fitri"));
}
