//! Starting servers, calling them, and making data for them.

mod client;
mod database;
mod process;
mod relay;

use std::time::{Duration, Instant};

pub use client::{Answer, Client};
pub use database::Database;
pub use process::{Process, Server, ramal};
pub use relay::{Relay, free_port};
use serde_json::{Value, json};

/// Long enough for any step on a loaded machine; only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `check` gives a value.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Positive values with a trend, a season of 12 and noise that depends on `seed`.
pub fn seasonal_values(count: usize, seed: u64) -> Vec<f64> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let value = |step| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let (time, noise) = (step as f64, (state >> 40) as f64 / f64::from(1 << 24) - 0.5);
        ((1000.0 + 4.0 * time) * (1.0 + 0.2 * (time * std::f64::consts::TAU / 12.0).sin() + 0.06 * noise)).round()
    };
    (0..count).map(value).collect()
}

/// The body of a monthly arrivals series from 2010-01.
pub fn monthly(count: usize, seed: u64) -> Value {
    json!({"kind": "arrivals", "start": "2010-01", "values": seasonal_values(count, seed)})
}

/// One field of every row.
pub fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap_or_else(|| panic!("not a list: {rows}")).iter().map(|row| row[field].clone()).collect()
}

/// The cells of one sheet of a workbook.
pub fn sheet(workbook: &[u8], name: &str) -> calamine::Range<calamine::Data> {
    use calamine::Reader;
    calamine::Xlsx::new(std::io::Cursor::new(workbook)).unwrap().worksheet_range(name).unwrap()
}

impl Client {
    /// Stores `count` monthly series named `{prefix}0000` and so on, in one request.
    pub fn store_many(&self, prefix: &str, count: usize, months: usize) {
        let ids: Vec<String> = (0..count).map(|number| format!("{prefix}{number:04}")).collect();
        let values: Vec<_> = (0..count).map(|seed| seasonal_values(months, seed as u64)).collect();
        let line = |month: usize| {
            let cells: Vec<_> = values.iter().map(|series| series[month].to_string()).collect();
            format!("{}-{:02},{}\n", 1900 + month / 12, month % 12 + 1, cells.join(","))
        };
        let file = format!("period,{}\n{}", ids.join(","), (0..months).map(line).collect::<String>());
        let stored = self.send("POST", "/v1/imports", &[], file.as_bytes()).expect(200);
        assert_eq!(column(&stored["series"], "id"), json!(ids));
    }

    /// Stores the series `long` and returns a fit request for it that runs far longer than any test waits.
    pub fn slow_fit(&self) -> Value {
        let series = json!({"frequency": "daily", "start": "1750-01-01", "values": seasonal_values(100_000, 1)});
        assert!(self.put("/v1/series/long", &series).status < 300);
        json!({"series": "long", "model": {"type": "arima", "order": [5, 1, 5], "seasonal_order": [2, 0, 2], "season_length": 52}})
    }

    /// Queues a job and returns its id.
    #[track_caller]
    pub fn submit(&self, route: &str, request: &Value) -> String {
        self.post(route, request).expect(202)["id"].as_str().unwrap().to_owned()
    }

    /// Runs a job to success and returns it.
    #[track_caller]
    pub fn run(&self, route: &str, request: &Value) -> Value {
        self.post(&format!("{route}?wait=120"), request).expect(200)
    }

    /// Runs a plan and returns how many series succeeded, failed and were unchanged.
    #[track_caller]
    pub fn run_plan(&self, id: &str) -> Value {
        let result = &self.run(&format!("/v1/plans/{id}/runs"), &json!({}))["result"];
        json!([result["succeeded"], result["failed"], result["unchanged"]])
    }

    /// Sets one period of a series.
    #[track_caller]
    pub fn observe(&self, series: &str, period: &str, value: f64) {
        self.post(&format!("/v1/series/{series}/observations"), &json!({"start": period, "values": [value]}))
            .expect(200);
    }

    /// The answer of `/v1/series/{series}/forecast`.
    #[track_caller]
    pub fn latest(&self, series: &str) -> Value {
        self.get(&format!("/v1/series/{series}/forecast")).expect(200)
    }

    /// Runs a fit to success and returns its id.
    #[track_caller]
    pub fn fit(&self, request: &Value) -> String {
        self.run("/v1/fits", request)["id"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn job(&self, id: &str) -> Value {
        self.get(&format!("/v1/jobs/{id}")).expect(200)
    }

    /// The job once it has finished, in whatever way.
    #[track_caller]
    pub fn finished(&self, id: &str) -> Value {
        self.get(&format!("/v1/jobs/{id}?wait=120")).expect(200)
    }

    #[track_caller]
    pub fn until_running(&self, id: &str) {
        eventually("the job runs", || (self.job(id)["status"] == "running").then_some(()));
    }

    /// Every item of a paged list. `path` must have a query already.
    #[track_caller]
    pub fn all_pages(&self, path: &str) -> Value {
        let (mut items, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("{path}{cursor}")).expect(200);
            items.extend(page["items"].as_array().unwrap().iter().cloned());
            let Some(next) = page["next_cursor"].as_str() else { return items.into() };
            cursor = format!("&cursor={next}");
        }
    }
}
