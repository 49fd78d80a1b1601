//! Why a plan's totals moved, and its report.

use calamine::DataType;
use serde_json::{Value, json};

use crate::harness::{Server, column, monthly, sheet};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("not a number: {value}"))
}

/// `a` and `b` run to 2014-06.
fn published(plan: Value) -> Server {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(54, 1)).expect(201);
    server.put("/v1/series/b", &monthly(54, 2)).expect(201);
    server.put("/v1/scenarios/s", &json!({"adjustments": []})).expect(201);
    server.put("/v1/plans/p", &plan).expect(201);
    server.run_plan("p");
    server
}

fn hierarchy() -> Value {
    json!({"hierarchy": {"groups": {"all": ["a", "b"]}, "model": {"type": "theta"}}, "scenario": "s"})
}

#[test]
fn a_change_is_split_into_what_came_what_was_revised_what_was_adjusted_and_the_rest() {
    let batch = json!({"batch": {"series": ["a", "b"], "model": {"type": "theta"}}, "scenario": "s"});
    let fit = json!({"fit": {"series": "a", "model": {"type": "theta"}}, "scenario": "s"});
    for plan in [hierarchy(), batch, fit] {
        let server = published(plan);
        let first = server.get("/v1/plans/p/changes").expect(200);
        assert_eq!(json!([first["since"], first["items"][0]["before"]]), json!([null, null]));
        let before = server.get("/v1/plans/p/totals").expect(200);
        let july = number(&server.latest("a")["forecast"][0]["point"]);
        let march = number(&monthly(54, 1)["values"][50]);

        server.observe("a", "2014-07", july + 30.0);
        server.observe("a", "2014-03", march - 7.0);
        let route = json!([{"series": "a", "from": "2014-11", "to": "2014-12", "add": 50}]);
        server.put("/v1/scenarios/s", &json!({"adjustments": route})).expect(200);
        server.run_plan("p");

        let changes = server.get("/v1/plans/p/changes").expect(200);
        let after = server.get("/v1/plans/p/totals").expect(200);
        let rows = changes["items"].as_array().unwrap();
        assert_eq!(column(&changes["items"], "series"), column(&after["items"], "series"));
        for (place, row) in rows.iter().enumerate() {
            assert!((number(&row["before"]) - number(&before["items"][place]["point"])).abs() < 1e-6, "{row}");
            assert!((number(&row["after"]) - number(&after["items"][place]["point"])).abs() < 1e-6, "{row}");
            let parts: f64 = row["parts"].as_object().unwrap().values().map(number).sum();
            assert!((number(&row["after"]) - number(&row["before"]) - parts).abs() < 1e-6, "{row}");
        }
        // `b` is a month late, and still the total's parts are its members'.
        for row in rows.iter().filter(|row| row["series"] != "b" && row["to"] == "2014-12") {
            for (part, expected) in [("actuals", 30.0), ("revisions", -7.0), ("adjustments", 100.0)] {
                assert!((number(&row["parts"][part]) - expected).abs() < 0.01, "{part}: {row}");
            }
        }

        let listed = server.get("/v1/series/a/forecasts").expect(200)["items"].clone();
        assert_eq!(column(&listed, "origin"), json!(["2014-07", "2014-06"]));
        let own = server.get("/v1/series/a/changes").expect(200);
        assert_eq!(own["since"], listed[1]["fit_id"]);
        assert_eq!(own["items"][0], rows[0]);
        let same =
            server.get(&format!("/v1/series/a/changes?since={}&format=csv", listed[0]["fit_id"].as_str().unwrap()));
        assert!(same.csv()[1].ends_with(",0,0,0,0"), "{:?}", same.csv());
        server.get("/v1/plans/p/changes?since=absent").problem(404, "job_not_found");
    }
}

#[test]
fn the_report_and_the_workbook_show_the_totals_of_the_outlook_and_names_stay_text() {
    let server = published(hierarchy());
    server.patch("/v1/series/a", &json!({"name": "<script>&"})).expect(200);
    let route = json!([{"series": "a", "add": 50, "note": "<img src=x>"}]);
    server.put("/v1/scenarios/s", &json!({"adjustments": route})).expect(200);
    // One member has ended the year, and the other has not.
    server
        .post(
            "/v1/series/a/observations",
            &json!({"start": "2014-07", "values": monthly(60, 1)["values"].as_array().unwrap()[54..]}),
        )
        .expect(200);
    server
        .post(
            "/v1/series/b/observations",
            &json!({"start": "2014-07", "values": monthly(60, 2)["values"].as_array().unwrap()[54..59]}),
        )
        .expect(200);
    server.run_plan("p");

    let totals = server.get("/v1/plans/p/totals?by=outlook").expect(200)["items"].clone();
    assert_eq!(column(&totals, "to").as_array().unwrap()[..3], ["2014-12", "2015-12", "2016-12"]);
    let usual = server.get("/v1/plans/p/totals").expect(200)["items"].clone();
    assert!(usual.as_array().unwrap().iter().all(|total| totals.as_array().unwrap().contains(total)));
    let workbook = sheet(&server.get("/v1/hierarchies/p/forecast?format=xlsx").bytes, "Yearly totals");
    assert_eq!(workbook[(1, 0)], "all");
    let [english, indonesian] =
        ["en", "id"].map(|language| server.get(&format!("/v1/plans/p/report?lang={language}&base=2012")).text);
    for total in totals.as_array().unwrap() {
        let point = number(&total["point"]);
        assert!(
            workbook.rows().any(|row| row[0] == total["series"].as_str().unwrap() && row[6].as_f64() == Some(point)),
            "{total}"
        );
        let shown = |html: &str, thousands: char, decimal: &str| {
            let cells = html.split("<td>").filter_map(|cell| {
                cell.split_once('<')?.0.replace(thousands, "").replace(decimal, ".").parse::<f64>().ok()
            });
            cells.into_iter().any(|cell| (cell - point).abs() <= 0.5)
        };
        assert!(shown(&english, ',', ".") && shown(&indonesian, '.', ","), "{total}");
    }
    assert!(english.contains("&lt;script&gt;&amp;") && english.contains("&lt;img src=x&gt;"));
    assert!(!english.contains("<script") && !english.contains("<img"));
    assert!(
        english.contains("What has changed")
            && english.contains("Average miss")
            && indonesian.contains("Menurut pasar")
    );

    server.put("/v1/plans/new", &json!({"fit": {"series": "a"}})).expect(201);
    server.get("/v1/plans/new/report").problem(404, "forecast_not_found");
    server.get("/v1/plans/absent/report").problem(404, "plan_not_found");
}
