//! Random histories of plans, held against a second server that has the same series and fits them afresh.
//!
//! For a longer search: `RAMAL_TEST_SEEDS=200 cargo test --test api plan_model`.

use std::{cell::RefCell, collections::BTreeMap};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::harness::{Database, Server, column, eventually, monthly};

const SERIES: [&str; 4] = ["s0", "s1", "s2", "s3"];
const REGRESSOR: &str = "rate";
const PLANS: [&str; 2] = ["p", "q"];
const STEPS: usize = 70;

#[derive(Clone)]
struct Plan {
    kind: &'static str,
    request: Value,
    /// `None` if it selects every series.
    names: Option<Vec<&'static str>>,
}

struct World {
    random: Xoshiro256PlusPlus,
    server: Server,
    oracle: Server,
    /// What the oracle has answered since the last write, by series and request.
    answers: RefCell<BTreeMap<String, Option<Value>>>,
    has_workers: bool,
    plans: BTreeMap<&'static str, Plan>,
    /// The request that each plan had before its last edit.
    earlier: BTreeMap<&'static str, Plan>,
    last_runs: BTreeMap<&'static str, String>,
    jobs: Vec<String>,
    /// What has been done, to show when a check fails.
    story: Vec<String>,
}

impl World {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())].clone()
    }

    fn write(&mut self, id: &str, months: usize) {
        let body = monthly(months, self.random.random());
        self.answers.take();
        self.story.push(format!("write {months} months of {id}"));
        for server in [&self.server, &self.oracle] {
            assert!(server.put(&format!("/v1/series/{id}"), &body).status < 300);
        }
    }

    fn random_plan(&mut self) -> Plan {
        let [one, other] = self.pick(&[["s0", "s1"], ["s1", "s2"], ["s2", "s3"]]);
        let (kind, mut request, names) = self.pick(&[
            ("fit", json!({"series": one}), Some(vec![one])),
            ("batch", json!({"series": [one, other]}), Some(vec![one, other])),
            ("batch", json!({"select": {"prefix": "s"}}), None),
            ("hierarchy", json!({"groups": {"both": [one, other]}}), Some(vec![one, other])),
        ]);
        request["horizon"] = self.pick(&[2, 3]).into();
        request["model"] = json!({"type": "seasonal_naive"});
        if self.random.random_bool(0.3) {
            request["model"] = json!({"type": "arima", "order": [0, 1, 0]});
            request["regressors"] = json!([{"series": REGRESSOR, "future": "last"}]);
        }
        Plan { kind, request, names }
    }

    fn save(&mut self, id: &'static str, plan: Plan) {
        let status = self.server.put(&format!("/v1/plans/{id}"), &json!({plan.kind: plan.request})).status;
        self.story.push(format!("save {id} as {} {}: {status}", plan.kind, plan.request));
        assert!([200, 201, 422].contains(&status));
        if status < 300 {
            self.earlier.extend(self.plans.insert(id, plan).map(|earlier| (id, earlier)));
        }
    }

    fn run(&mut self, id: &'static str) {
        if self.plans.contains_key(id) {
            let job = self.server.submit(&format!("/v1/plans/{id}/runs"), &json!({}));
            self.story.push(format!("run {id}: {job}"));
            self.last_runs.insert(id, job.clone());
            self.jobs.push(job);
        }
    }

    /// The lease is short, since on PostgreSQL a killed server's tasks wait for it.
    fn restart(&mut self, has_workers: bool, more: &[&str]) {
        self.story.push(format!("restart with workers: {has_workers} {more:?}"));
        self.has_workers = has_workers;
        self.server.restart(&[&["--workers", if has_workers { "2" } else { "0" }, "--lease", "1"], more].concat());
    }

    fn step(&mut self) {
        let plan = self.pick(&PLANS);
        let series = self.pick(&["s0", "s1", "s2", "s3", REGRESSOR]);
        let recent = self.jobs.iter().rev().nth(self.random.random_range(0..3)).cloned().unwrap_or("none".into());
        match self.random.random_range(0..24) {
            0..=3 => self.write(series, 30),
            // Too short for either model.
            4 => self.write(series, 1),
            5 => {
                self.answers.take();
                self.story.push(format!("delete {series}"));
                let statuses =
                    [&self.server, &self.oracle].map(|server| server.delete(&format!("/v1/series/{series}")).status);
                assert_eq!(statuses[0], statuses[1]);
            }
            6..=8 => {
                let new = self.random_plan();
                self.save(plan, new);
            }
            9..=10 => {
                // An edit is run, and taken back.
                self.run(plan);
                if let Some(earlier) = self.earlier.get(plan).cloned() {
                    self.save(plan, earlier);
                    self.run(plan);
                }
            }
            11..=14 => self.run(plan),
            15 => {
                self.story.push(format!("cancel {recent}"));
                self.server.post(&format!("/v1/jobs/{recent}/cancel"), &json!({}));
            }
            16 => {
                self.story.push(format!("delete {recent}"));
                self.server.delete(&format!("/v1/jobs/{recent}"));
                self.last_runs.retain(|_, job| *job != recent);
            }
            17 => {
                self.story.push(format!("delete {plan}"));
                self.server.delete(&format!("/v1/plans/{plan}"));
                self.plans.remove(plan);
                self.last_runs.remove(plan);
            }
            18 => self.apply_retention(),
            19..=20 => self.restart(!self.has_workers, &[]),
            _ => self.settle(),
        }
    }

    fn apply_retention(&mut self) {
        // Jobs go before alerts, so when an old alert has gone, the pass is over.
        self.server.process.kill();
        let database = self.server.database.clone();
        database.query("UPDATE jobs SET created_at = 1, finished_at = 1 WHERE finished_at IS NOT NULL");
        database.query("INSERT INTO alerts (raised_at, code, message, cause) VALUES (1, 'suspect_value', '', 'last')");
        database.query("UPDATE alerts SET raised_at = 1");
        self.restart(self.has_workers, &["--retention-days", "2"]);
        eventually("retention has run", || {
            (database.number("count(*)", "alerts WHERE cause = 'last'") == 0).then_some(())
        });
    }

    fn owner(&self, series: &str) -> Option<(&'static str, &Plan)> {
        let naming =
            self.plans.iter().find(|(_, plan)| plan.names.as_ref().is_some_and(|names| names.contains(&series)));
        naming.or_else(|| self.plans.iter().find(|(_, plan)| plan.names.is_none())).map(|(id, plan)| (*id, plan))
    }

    /// The points of a fit of the plan's present request to the present data, if one can be made.
    fn fresh_points(&self, series: &str, plan: &Plan) -> Option<Value> {
        let mut request = plan.request.clone();
        if plan.kind == "batch" {
            request.as_object_mut().unwrap().remove("select");
            request["series"] = series.into();
        }
        let route = if plan.kind == "hierarchy" { "hierarchies" } else { "fits" };
        let ask = || {
            let status = self.oracle.post(&format!("/v1/{route}?wait=60"), &request).status;
            (status == 200).then(|| column(&self.oracle.latest(series)["forecast"], "point"))
        };
        self.answers.borrow_mut().entry(format!("{series} {request}")).or_insert_with(ask).clone()
    }

    /// The points that are published for the series, unless they are marked stale.
    fn current_points(&self, series: &str) -> Option<Value> {
        let answer = self.server.get(&format!("/v1/series/{series}/forecast"));
        let latest = (answer.status != 404).then(|| answer.expect(200))?;
        (latest["stale"] == false).then(|| column(&latest["forecast"], "point"))
    }

    /// What holds at every moment.
    fn check(&self) {
        for series in SERIES {
            if let (Some((_, plan)), Some(points)) = (self.owner(series), self.current_points(series)) {
                assert_eq!(Some(points), self.fresh_points(series, plan), "{series} is not marked stale");
            }
        }
        for plan in self.server.all_pages("/v1/plans?").as_array().unwrap() {
            assert_eq!(plan["last_run"]["id"], json!(self.last_runs.get(plan["id"].as_str().unwrap())));
        }
        self.open_failures();
    }

    /// The open `fit_failed` alerts, each as its series' id or as `Plan ID`. None is there twice.
    fn open_failures(&self) -> Vec<String> {
        let subject = |alert: &Value| match alert["series"].as_str() {
            Some(series) => series.to_owned(),
            None => alert["message"].as_str().unwrap()[.."Plan p".len()].to_owned(),
        };
        let alerts = self.server.all_pages("/v1/alerts?code=fit_failed&resolved=false");
        let mut subjects: Vec<String> = alerts.as_array().unwrap().iter().map(subject).collect();
        subjects.sort();
        assert!(subjects.windows(2).all(|pair| pair[0] != pair[1]), "{alerts}");
        subjects
    }

    /// Runs every plan to its end. Each series then has a fresh forecast and no alert, or exactly one alert.
    fn settle(&mut self) {
        PLANS.into_iter().for_each(|plan| self.run(plan));
        if !self.has_workers {
            self.restart(true, &[]);
        }
        self.story.push("wait for all jobs".into());
        for job in &self.jobs {
            self.server.get(&format!("/v1/jobs/{job}?wait=60"));
        }
        self.jobs.drain(..self.jobs.len().saturating_sub(3));

        let failures = self.open_failures();
        for series in SERIES {
            let exists = self.server.get(&format!("/v1/series/{series}")).status == 200;
            let Some((id, plan)) = self.owner(series).filter(|(_, plan)| exists || plan.names.is_some()) else {
                assert!(!failures.iter().any(|subject| subject == series), "{series} is in no plan: {failures:?}");
                continue;
            };
            let fresh = self.fresh_points(series, plan);
            let alerts = failures.iter().filter(|subject| **subject == series || **subject == format!("Plan {id}"));
            assert_eq!(alerts.count(), usize::from(fresh.is_none()), "the alerts of {series}: {failures:?}");
            assert_eq!(self.current_points(series), fresh, "{series}");
        }
    }
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- the steps ---\n{}", self.story.join("\n"));
        }
    }
}

#[test]
fn every_published_forecast_is_fresh_or_marked_and_every_failure_has_one_open_alert() {
    let seeds = std::env::var("RAMAL_TEST_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let mut world = World {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            server: Server::start(),
            oracle: Server::on(Database::sqlite().into(), &[]),
            answers: RefCell::default(),
            has_workers: true,
            plans: BTreeMap::new(),
            earlier: BTreeMap::new(),
            last_runs: BTreeMap::new(),
            jobs: Vec::new(),
            story: vec![format!("seed {seed}")],
        };
        SERIES.into_iter().chain([REGRESSOR]).for_each(|series| world.write(series, 30));
        for _ in 0..STEPS {
            world.step();
            world.check();
        }
        world.settle();
    }
}
