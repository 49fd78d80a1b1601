use quick_xml::{Reader, escape::unescape, events::Event};
use serde_json::{Value, json};

use crate::harness::{Server, monthly, seasonal_values};

const VIEWS: [&str; 3] = ["forecast", "residuals", "states"];

struct Chart {
    source: String,
    labels: Vec<String>,
}

impl Chart {
    /// Asserts that the answer is well-formed SVG made only of shapes and text.
    #[track_caller]
    fn of(server: &Server, fit: &str, query: &str) -> Self {
        let answer = server.get(&format!("/v1/fits/{fit}/chart.svg?{query}"));
        assert_eq!((answer.status, answer.header("content-type")), (200, "image/svg+xml"), "{}", answer.text);
        let (mut reader, mut names) = (Reader::from_str(&answer.text), Vec::new());
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) | Event::Empty(tag) => names.push(tag.split(' ').next().unwrap().to_owned()),
                Event::Eof => break,
                _ => {}
            }
        }
        let shapes = ["svg", "title", "text", "rect", "line", "polyline", "polygon", "circle"];
        assert!(names.iter().all(|name| shapes.contains(&name.as_str())), "{names:?}");
        assert!(!answer.text.contains("NaN") && !answer.text.contains("=\"-2147"));
        let label =
            |part: &str| unescape(part[part.find('>').unwrap() + 1..part.find('<').unwrap()].trim()).unwrap().into();
        Self { labels: answer.text.split("<text").skip(1).map(label).collect(), source: answer.text }
    }

    fn count(&self, label: &str) -> usize {
        self.labels.iter().filter(|known| *known == label).count()
    }

    #[track_caller]
    fn shows(&self, labels: &[&str]) {
        labels.iter().for_each(|label| assert!(self.count(label) > 0, "no {label:?} among {:?}", self.labels));
    }

    fn bands(&self) -> usize {
        self.source.matches("<polygon").count()
    }
}

fn fit_of(server: &Server, series: &Value, mut request: Value) -> String {
    assert!(server.put("/v1/series/a", series).status < 300);
    request["series"] = "a".into();
    server.fit(&request)
}

#[test]
fn each_view_shows_its_parts() {
    let server = Server::start();
    let request = json!({"model": {"type": "holt_winters"}, "levels": [50, 80, 95], "exclude": [{"from": "2013-01", "to": "2013-06"}]});
    let fit = fit_of(&server, &monthly(72, 1), request);
    let fan = Chart::of(&server, &fit, "");
    fan.shows(&["a", "Actual", "Forecast", "50% interval", "95% interval", "Excluded", "2010", "2016", "1,200"]);
    assert_eq!(fan.bands(), 3);
    assert_eq!(Chart::of(&server, &fit, "history=24").count("Excluded"), 0);
    Chart::of(&server, &fit, "view=residuals").shows(&[
        "Residuals",
        "Autocorrelation by lag (ACF)",
        "Histogram and normal curve",
    ]);
    Chart::of(&server, &fit, "view=states").shows(&["Level", "Trend", "Season"]);

    let fit = server
        .fit(&json!({"series": "a", "model": {"type": "tvp", "seasonal": false}, "regressors": [{"event": "easter"}]}));
    let states = Chart::of(&server, &fit, "view=states");
    states.shows(&["Intercept", "Coefficient of easter", "95% band"]);
    assert_eq!(states.bands(), 2);
}

#[test]
fn a_shock_that_auto_found_is_shaded() {
    let (server, mut values) = (Server::start(), seasonal_values(144, 1));
    values[84..100].iter_mut().for_each(|value| *value *= 0.02);
    let fit = fit_of(&server, &json!({"kind": "arrivals", "start": "2013-01", "values": values}), json!({}));
    for view in VIEWS {
        let chart = Chart::of(&server, &fit, &format!("view={view}"));
        assert_eq!([chart.count("Shock, kept out of the fit"), chart.count("Excluded")], [1, 0]);
    }
}

#[test]
fn gstar_has_a_panel_for_each_location_and_a_batch_item_has_a_chart() {
    let server = Server::start();
    server.store_many("p", 3, 60);
    let ids = ["p0000", "p0001", "p0002"];
    let fit = server.fit(&json!({"series": ids, "model": {"type": "gstar", "lags": [1]}}));
    for view in VIEWS {
        Chart::of(&server, &fit, &format!("view={view}")).shows(&ids);
    }
    let one = Chart::of(&server, &fit, "series=p0001");
    assert_eq!(ids.map(|id| one.count(id)), [0, 1, 0]);
    assert!(server.get(&format!("/v1/fits/{fit}/chart.svg?series=q")).problem(422, "invalid_query").contains("p0002"));

    let batch = server.run("/v1/batches", &json!({"series": ids, "model": {"type": "drift"}}));
    let items = server.all_pages(&format!("/v1/batches/{}/items?", batch["id"].as_str().unwrap()));
    Chart::of(&server, items[2]["fit_id"].as_str().unwrap(), "").shows(&["p0002"]);
}

#[test]
fn a_name_stays_text_and_outlives_its_series() {
    let (server, mut series) = (Server::start(), monthly(24, 1));
    series["name"] = "</text><script>alert(1)</script> & \u{1}\"co\"".into();
    let fit = fit_of(&server, &series, json!({"model": {"type": "naive"}}));
    server.delete("/v1/series/a").expect(204);
    Chart::of(&server, &fit, "").shows(&["</text><script>alert(1)</script> &  \"co\""]);
}

#[test]
fn awkward_series_are_drawn_at_any_size() {
    let server = Server::start();
    let scaled = |factor: f64| seasonal_values(40, 1).iter().map(|value| value * factor).collect::<Vec<_>>();
    for (start, values, label) in [
        ("2020-01", json!(scaled(6e-8)), "0.00006"),
        ("2020-Q1", json!(scaled(5e3)), "5.0M"),
        ("2020-01", json!(scaled(1e45)), "1.0e48"),
        ("2020", json!([7, 7, 7, 7, 7, 7]), "7.0"),
        ("2020", json!([0, 0, 0]), "0"),
        ("0001", json!([1, 2]), "2"),
        ("2020-01-01", json!([1, null, null, 4, null, 2, 3]), "3 Jan 2020"),
        ("1900-01-01", json!(seasonal_values(40_000, 1)), "Naive · last 360 of 40,000 periods"),
    ] {
        let fit = fit_of(
            &server,
            &json!({"start": start, "values": values}),
            json!({"model": {"type": "naive"}, "horizon": 1}),
        );
        Chart::of(&server, &fit, "").shows(&[label]);
        for (view, (width, height)) in VIEWS
            .into_iter()
            .flat_map(|view| [(100, 100), (10_000, 100), (100, 10_000), (640, 480)].map(|size| (view, size)))
        {
            let chart = Chart::of(&server, &fit, &format!("view={view}&width={width}&height={height}"));
            assert!(chart.source.contains(&format!(r#"width="{width}" height="{height}" viewBox"#)));
            assert!(width > 640 || chart.source.len() < 200_000, "{} bytes", chart.source.len());
        }
    }
}

#[test]
fn a_chart_that_cannot_be_drawn_is_a_problem() {
    let server = Server::start();
    let fit = fit_of(&server, &monthly(24, 1), json!({"model": {"type": "naive"}}));
    for (query, way_out) in
        [("width=0", "100 to 10000"), ("height=99999", "height"), ("view=pie", "residuals"), ("colour=red", "width")]
    {
        assert!(
            server.get(&format!("/v1/fits/{fit}/chart.svg?{query}")).problem(422, "invalid_query").contains(way_out)
        );
    }
    server.get("/v1/fits/absent/chart.svg").problem(404, "fit_not_found");
    let slow = server.submit("/v1/fits", &server.slow_fit());
    server.get(&format!("/v1/fits/{slow}/chart.svg")).problem(409, "job_not_finished");
}

#[test]
fn an_analysis_is_drawn_and_a_doubtful_value_is_ringed() {
    let server = Server::start();
    server.put("/v1/series/a", &crate::harness::monthly(60, 1)).expect(201);
    server.observe("a", "2013-05", 90_000.0);
    let analysis = server.run("/v1/analyses", &json!({"series": "a"}));
    let path = format!("/v1/analyses/{}/chart.svg", analysis["id"].as_str().unwrap());
    for (query, titles) in [("", ["(ACF)", "(PACF)"]), ("view=decomposition", ["Season", "Remainder"])] {
        let chart = server.get(&format!("{path}?{query}"));
        assert!(
            chart.header("content-type") == "image/svg+xml" && titles.iter().all(|title| chart.text.contains(title))
        );
    }
    server.get(&format!("{path}?series=b")).problem(422, "invalid_query");

    let fit = server.fit(&json!({"series": "a"}));
    server.get(&format!("/v1/analyses/{fit}/chart.svg")).problem(404, "analysis_not_found");
    let chart = server.get(&format!("/v1/fits/{fit}/chart.svg")).text;
    assert!(chart.contains("Doubtful value") && chart.contains("<circle"));
}
