//! Seasonal adjustment over HTTP.

use serde_json::json;

use crate::harness::{Server, column, monthly};

#[test]
fn a_series_is_adjusted_on_its_whole_history_or_refused_with_the_cause() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(96, 1)).expect(201);
    let whole = server.get("/v1/series/a/seasonal").expect(200);
    let rows = whole["items"].as_array().unwrap();
    assert_eq!((rows.len(), &rows[0]["change_percent"]), (96, &json!(null)));
    let adjusted = |step: usize| rows[step]["seasonally_adjusted"].as_f64().unwrap();
    // The season is 20% of the level, and the noise 3%.
    assert!((0..96).all(|step| (adjusted(step) / (1000.0 + 4.0 * step as f64) - 1.0).abs() < 0.06));
    assert_eq!(rows[1]["change_percent"], json!(100.0 * (adjusted(1) / adjusted(0) - 1.0)));

    let part = server.get("/v1/series/a/seasonal?from=2011&to=2011-02").expect(200);
    assert_eq!(column(&part["items"], "period"), json!(["2011-01", "2011-02"]));
    assert_eq!(part["items"][0], rows[12]);
    let table = server.get("/v1/series/a/seasonal?from=2017-12&format=csv");
    assert_eq!(table.csv()[0], "series,period,value,seasonally_adjusted,trend,change_percent");
    assert!(table.csv()[1].starts_with("a,2017-12,"));

    server.get("/v1/series/a/seasonal?from=2012&to=2011").problem(422, "invalid_query");
    server.get("/v1/series/none/seasonal").problem(404, "series_not_found");
    server.put("/v1/series/short", &monthly(35, 1)).expect(201);
    assert!(server.get("/v1/series/short/seasonal").problem(422, "too_few_values").contains("needs 36 values"));
    server.put("/v1/series/years", &json!({"kind": "arrivals", "start": "2010", "values": [1, 2, 3]})).expect(201);
    server.get("/v1/series/years/seasonal").problem(422, "invalid_frequency");
}
