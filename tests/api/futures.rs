//! Totals, paths, components, quantiles and what-ifs over HTTP.

use serde_json::json;

use crate::harness::{Server, column, monthly, seasonal_values};

/// `a` runs to 2015-03.
fn fitted_server() -> (Server, String) {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(63, 1)).expect(201);
    let id = server.fit(&json!({"series": "a", "quantiles": [0.1, 0.9]}));
    (server, format!("/v1/fits/{id}"))
}

#[test]
fn totals_are_the_same_for_the_fit_and_its_series_as_json_and_as_csv() {
    let (server, fit) = fitted_server();
    let query = "totals?aggregate=sum&levels=90&target=1";
    let totals = server.get(&format!("{fit}/{query}")).expect(200);
    assert_eq!(server.get(&format!("/v1/series/a/{query}")).expect(200), totals);
    assert_eq!(column(&totals["items"], "from"), json!(["2015-01", "2016-01"]));
    let first = &totals["items"][0];
    assert_eq!(first["observed"], json!(seasonal_values(63, 1)[60..].iter().sum::<f64>()));
    assert_eq!((&first["probability_above"], &first["intervals"][0]["level"]), (&json!(100.0), &json!(90)));

    let answer = server.get(&format!("{fit}/{query}&format=csv"));
    let header = "series,from,to,aggregate,observed_periods,observed,point,mean,lower_90,upper_90,year_before,\
                  change_percent,probability_above,probability_below";
    assert_eq!(answer.csv()[0], header);
    assert!(answer.csv()[1].starts_with("a,2015-01,2015-12,sum,3,"));
    server.get(&format!("{fit}/totals?levels=0.95")).problem(422, "invalid_level");
    server.get(&format!("{fit}/totals?from=2016&to=2015")).problem(422, "invalid_request");
}

#[test]
fn paths_are_the_same_at_every_call_and_too_many_are_refused() {
    let (server, fit) = fitted_server();
    let paths = server.get(&format!("{fit}/paths?count=3")).expect(200);
    assert_eq!(server.get(&format!("{fit}/paths?count=3")).expect(200), paths);
    let item = &paths["items"][0];
    assert!(item["periods"][11] == "2016-03" && item["paths"][2][11].is_number() && item["paths"][3].is_null());
    assert_eq!(server.get(&format!("{fit}/paths?count=3&format=csv")).csv().len(), 1 + 3 * 12);
    // More than is usual, so it waits for its memory and is loaded again.
    assert_eq!(server.get(&format!("{fit}/paths?count=1&horizon=300&format=csv")).csv().len(), 1 + 300);
    server.get(&format!("{fit}/paths?count=10000&horizon=2000")).problem(422, "limit_exceeded");
}

#[test]
fn components_come_as_rows_and_as_a_chart() {
    let (server, fit) = fitted_server();
    let components = server.get(&format!("{fit}/components")).expect(200);
    assert_eq!(server.get("/v1/series/a/components").expect(200), components);
    let forecast = server.get(&format!("{fit}/forecast")).expect(200);
    assert_eq!(column(&components["items"], "point"), column(&forecast["forecast"], "point"));
    assert!(
        server.get(&format!("{fit}/components?format=csv")).csv()[0]
            .starts_with("series,period,point,trend,season,shock")
    );
    let chart = server.get(&format!("{fit}/chart.svg?view=components"));
    assert!(chart.text.contains("Forecast and trend") && chart.text.contains("Effect of season"));
}

#[test]
fn quantiles_are_stored_and_a_what_if_has_its_baseline() {
    let (server, fit) = fitted_server();
    let row = server.get(&format!("{fit}/forecast")).expect(200)["forecast"][0].clone();
    assert_eq!(row["quantiles"][1], json!({"probability": 0.9, "value": row["intervals"][0]["upper"]}));
    assert!(server.get(&format!("{fit}/forecast?format=csv")).csv()[0].ends_with("upper_95,quantile_0.1,quantile_0.9"));

    server.put("/v1/series/rate", &monthly(60, 2)).expect(201);
    let id = server
        .fit(&json!({"series": "a", "model": {"type": "arima"}, "regressors": [{"series": "rate", "future": "last"}]}));
    let path = format!("/v1/fits/{id}/forecast");
    let what_if = json!({"regressors": {"rate": {"change_percent": 10}}});
    let rows = server.post(&path, &what_if).expect(200)["forecast"].clone();
    assert_eq!(column(&rows, "baseline"), column(&server.get(&path).expect(200)["forecast"], "point"));
    assert!(server.post(&format!("{path}?format=csv"), &what_if).csv()[0].ends_with(",baseline"));
}
