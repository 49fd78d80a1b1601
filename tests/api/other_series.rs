//! Indicators and members' settings in plans. The mathematics has its tests in the forecast crate.

use serde_json::{Value, json};

use crate::harness::{Server, monthly};

#[test]
fn a_plan_follows_the_indicator_of_one_member_and_leaves_the_other_alone() {
    let server = Server::start();
    server.put("/v1/series/a", &monthly(72, 1)).expect(201);
    server.put("/v1/series/b", &monthly(72, 2)).expect(201);
    server.put("/v1/series/sooner", &monthly(72, 1)).expect(201);
    let members = json!({"a": {"related": [{"series": "sooner"}]}});
    server.put("/v1/plans/p", &json!({"batch": {"series": ["a", "b"], "members": members}})).expect(201);
    server.run_plan("p");
    let next = |latest: &Value| latest["forecast"][0]["point"].as_f64().unwrap();
    let [a, b] = ["a", "b"].map(|id| server.latest(id));

    server.observe("sooner", "2016-01", 1.04 * next(&a));
    assert_eq!(server.latest("a")["stale"], true);
    server.run_plan("p");
    assert!(next(&server.latest("a")) > 1.01 * next(&a));
    assert_eq!(next(&server.latest("b")), next(&b));

    let unknown = json!({"batch": {"series": ["a"], "members": {"c": {"like": "a"}}}});
    assert!(server.put("/v1/plans/q", &unknown).problem(422, "invalid_request").contains("\"c\""));
}
