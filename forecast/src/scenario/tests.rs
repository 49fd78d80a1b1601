//! Scenarios on fits and hierarchies.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, from_value, json};

use super::{Scenario, check_adjustments};
use crate::{
    Control, FitRequest, ForecastRow, FrozenFit, Inputs, Warning, fit_to_save,
    future::{PathsRequest, TotalsRequest},
    hierarchy::{
        Hierarchy,
        tests::{counts, fit_hierarchy, stored},
    },
    joint::Baseline,
    models::Result,
    outlook::Outlook,
    stats::testing::{arrivals, assert_near},
};

fn scenario(adjustments: Value) -> Result<Scenario> {
    let scenario = Scenario { adjustments: from_value(adjustments).unwrap(), ..Scenario::default() };
    check_adjustments(&scenario.adjustments).map(|()| scenario)
}

struct Adjusted {
    rows: Vec<Vec<ForecastRow>>,
    warnings: Vec<Warning>,
}

impl Adjusted {
    fn new(baseline: &dyn Baseline, adjustments: Value) -> Result<Self> {
        let (rows, warnings) = Outlook::new(baseline, Some(&scenario(adjustments)?), &Control::default()).rows()?;
        Ok(Self { rows, warnings })
    }

    fn of(&self, name: &str) -> &[ForecastRow] {
        self.rows.iter().find(|rows| rows[0].series == name).unwrap()
    }

    fn moved(&self, name: &str, step: usize) -> f64 {
        self.of(name)[step].point - self.of(name)[step].baseline.unwrap()
    }

    fn codes(&self) -> Vec<&str> {
        self.warnings.iter().map(|warning| &*warning.code).collect()
    }
}

/// Gives `read` a fit of `y`, which has `values` from 2015-01.
fn with_fit<T>(values: &[f64], model: &str, read: impl FnOnce(&FrozenFit) -> T) -> T {
    let inputs = stored(&[("y", values.to_vec())]);
    let request = FitRequest::new("y").with_model(model).unwrap().with_horizon(24);
    let (fit, own) = fit_to_save(&request, &inputs, &Control::default()).unwrap();
    read(&FrozenFit { request: &request, saved: &fit.saved, inputs: &inputs, outliers: &[], forecast: own.as_ref() })
}

/// Six years to 2020-12.
fn alone(adjustments: Value) -> Result<Adjusted> {
    with_fit(&counts(1, 1.0), "ets", |fit| Adjusted::new(fit, adjustments))
}

fn members() -> Inputs {
    stored(&[("a", counts(1, 3.0)), ("b", counts(2, 1.0)), ("c", counts(3, 2.0))])
}

fn hierarchy(inputs: Inputs) -> Hierarchy {
    let groups = json!({"ab": ["a", "b"], "all": ["ab", "c"]});
    fit_hierarchy(json!({"groups": groups, "model": {"type": "theta"}, "horizon": 6}), inputs)
}

fn width(row: &ForecastRow) -> f64 {
    row.intervals[0].upper - row.intervals[0].lower
}

fn sum(rows: &[ForecastRow]) -> f64 {
    rows.iter().map(|row| row.point).sum()
}

#[track_caller]
fn assert_refused(outcome: Result<Adjusted>, code: &str, words: &[&str]) {
    let error = outcome.err().expect("it was accepted");
    assert!(error.code() == code && words.iter().all(|word| error.to_string().contains(word)), "{error:?}");
}

#[test]
fn an_empty_scenario_changes_nothing() {
    let same = |baseline: &dyn Baseline| {
        let mut rows = Adjusted::new(baseline, json!([])).unwrap().rows;
        rows.iter_mut().flatten().for_each(|row| assert_eq!(row.baseline.take(), Some(row.point)));
        assert_eq!(rows, Outlook::new(baseline, None, &Control::default()).rows().unwrap().0);
    };
    with_fit(&counts(1, 1.0), "auto", |fit| same(fit));
    same(&hierarchy(members()));
}

#[test]
fn add_keeps_the_width_and_percent_the_width_against_the_point() {
    let before = alone(json!([])).unwrap();
    let added = alone(json!([{"series": "y", "from": "2021-02", "to": "2021-06", "add": 300, "ramp": 3}])).unwrap();
    for (step, amount) in [0.0, 100.0, 200.0, 300.0, 300.0, 300.0, 0.0].into_iter().enumerate() {
        assert_near(added.moved("y", step), amount, 1e-9);
        assert_near(width(&added.of("y")[step]), width(&before.of("y")[step]), 1e-9);
    }
    let raised = alone(json!([{"series": "y", "percent": 10}])).unwrap();
    for (raised, before) in raised.of("y").iter().zip(before.of("y")) {
        assert_near(raised.point / before.point, 1.1, 1e-12);
        assert_near(width(raised) / width(before), 1.1, 1e-12);
    }
}

#[test]
fn they_apply_in_order_and_caps_last() {
    let [set, percent] = [json!({"series": "y", "set": 1000}), json!({"series": "y", "percent": 50})];
    assert_eq!(alone(json!([percent, set])).unwrap().of("y")[0].point, 1000.0);
    let undone = alone(json!([set, percent])).unwrap();
    assert_eq!((undone.of("y")[0].point, undone.codes()), (1500.0, vec!["adjustment_overridden"]));

    let limit = alone(json!([])).unwrap().of("y")[3].point;
    let capped = alone(json!([{"series": "y", "cap": limit}, {"series": "y", "percent": 1}])).unwrap();
    assert!(capped.of("y").iter().all(|row| row.intervals[1].upper <= limit && row.mean <= limit));
    assert!(capped.of("y")[3].point == limit && capped.of("y")[3].mean < limit);
}

#[test]
fn growth_compounds_from_the_actuals() {
    let actuals = counts(1, 1.0);
    let grown = alone(json!([{"series": "y", "growth_percent": 5}])).unwrap();
    for month in 0..12 {
        assert_near(grown.of("y")[month].point, 1.05 * actuals[60 + month], 1e-9);
        assert_near(grown.of("y")[12 + month].point, 1.05 * 1.05 * actuals[60 + month], 1e-9);
    }
}

#[test]
fn a_total_counts_the_actuals_and_keeps_the_shape_and_a_month_that_is_set() {
    let values = &counts(1, 1.0)[..64];
    let so_far: f64 = values[60..].iter().sum();
    let adjust = |total: f64| {
        let year = json!({"series": "y", "from": "2020", "to": "2020", "total": total, "note": "budget"});
        with_fit(values, "ets", |fit| {
            Adjusted::new(fit, json!([{"series": "y", "from": "2020-08", "to": "2020-08", "set": 50}, year]))
        })
    };
    let adjusted = adjust(4.0 * so_far).unwrap();
    let rows = adjusted.of("y");
    assert_near(so_far + sum(&rows[..8]), 4.0 * so_far, 1e-6);
    assert_eq!((rows[3].point, adjusted.moved("y", 8)), (50.0, 0.0));
    assert_near(rows[0].point / rows[0].baseline.unwrap(), rows[7].point / rows[7].baseline.unwrap(), 1e-12);
    assert_refused(adjust(0.5 * so_far), "conflicting_adjustments", &["adjustments[0]", "adjustments[1]", "budget"]);
}

#[test]
fn a_quantile_is_the_bound_that_the_totals_show() {
    let check = |baseline: &dyn Baseline, name: &str| {
        let request = TotalsRequest { only: Some(name.into()), ..Default::default() };
        let low = scenario(json!([{"series": name, "from": "2021", "to": "2021", "quantile": 0.1}])).unwrap();
        let [before, after] = [None, Some(&low)].map(|scenario| {
            Outlook::new(baseline, scenario, &Control::default()).totals(&request).unwrap().items.remove(0)
        });
        assert_near(after.point.unwrap() / before.intervals[0].lower, 1.0, 1e-4);
        assert_eq!(after.baseline, before.point);
    };
    with_fit(&counts(1, 1.0), "ets", |fit| check(fit, "y"));
    check(&hierarchy(members()), "all");
}

#[test]
fn a_members_change_goes_up_and_a_groups_is_shared_among_those_without_a_figure() {
    let hierarchy = hierarchy(members());
    let up = Adjusted::new(&hierarchy, json!([{"series": "a", "add": 100}])).unwrap();
    ["a", "ab", "all"].iter().for_each(|name| assert_near(up.moved(name, 0), 100.0, 1e-6));
    assert_eq!(up.of("b"), Adjusted::new(&hierarchy, json!([])).unwrap().of("b"));

    let down = Adjusted::new(&hierarchy, json!([{"series": "b", "set": 70}, {"series": "all", "set": 9000}])).unwrap();
    assert_near(down.of("all")[0].point, 9000.0, 1e-6);
    assert_eq!(down.of("b")[0].point, 70.0);
    let ratio = |name: &str| down.of(name)[0].point / down.of(name)[0].baseline.unwrap();
    assert_near(ratio("a"), ratio("c"), 1e-12);

    for group in [json!({"series": "ab", "set": 60}), json!({"series": "all", "cap": 60})] {
        let outcome = Adjusted::new(&hierarchy, json!([{"series": "b", "set": 70}, group]));
        assert_refused(outcome, "conflicting_adjustments", &["adjustments[0]", "adjustments[1]"]);
    }
}

#[test]
fn a_late_members_actuals_stay_and_its_missing_month_moves() {
    let hierarchy =
        hierarchy(stored(&[("a", counts(1, 3.0)), ("b", counts(2, 1.0)[..71].to_vec()), ("c", counts(3, 2.0))]));
    let raise = scenario(json!([{"series": "ab", "from": "2020-12", "percent": 10}])).unwrap();
    let (joint, _) = Outlook::new(&hierarchy, Some(&raise), &Control::default()).joint(6).unwrap();
    let [a, b, ab] = ["a", "b", "ab"].map(|name| (joint.structure.place_of(name).unwrap(), 0));
    assert_eq!((joint.lag, joint.points[a]), (1, counts(1, 3.0)[71]));
    assert_near(joint.points[b] / joint.baseline.unwrap()[b], 1.1, 1e-9);
    assert_near(joint.points[ab], joint.points[a] + joint.points[b], 1e-6);
}

fn random_adjustments(random: &mut Xoshiro256PlusPlus, hierarchy: &Hierarchy) -> Vec<Value> {
    let rows = Outlook::new(hierarchy, None, &Control::default()).joint(6).unwrap().0;
    let one = |_| {
        let node = random.random_range(0..rows.count());
        let size = rows.points[(node, 0)] * random.random_range(0.6..1.4);
        let first = random.random_range(1..=6);
        let last = random.random_range(first..=6);
        let (field, number) = match random.random_range(0..8) {
            0 => ("add", size * random.random_range(-1.2..1.0)),
            1 => ("percent", random.random_range(-60.0..60.0)),
            2 => ("growth_percent", random.random_range(-20.0..20.0)),
            3 => ("set", size),
            4 => ("total", size * f64::from(last - first + 1)),
            _ => ("cap", 1.2 * size),
        };
        json!({"series": rows.name(node), "from": format!("2021-0{first}"), "to": format!("2021-0{last}"), field: number})
    };
    (0..4).map(one).collect()
}

#[test]
fn sums_hold_no_path_passes_a_cap_and_the_order_of_members_does_not_matter() {
    let listed = hierarchy(members());
    let groups = json!({"ab": ["b", "a"], "all": ["c", "ab"]});
    let reversed = fit_hierarchy(json!({"groups": groups, "model": {"type": "theta"}, "horizon": 6}), members());
    let control = Control::default();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for _ in 0..40 {
        let Ok(scenario) = scenario(random_adjustments(&mut random, &listed).into()) else { continue };
        let [one, other] = [&listed, &reversed].map(|own| Outlook::new(own, Some(&scenario), &control).joint(6));
        assert_eq!(one.is_ok(), other.is_ok(), "{scenario:?}");
        let (Ok((one, _)), Ok((other, _))) = (one, other) else { continue };
        accepted += 1;
        for node in 0..one.count() {
            let place = other.structure.place_of(one.name(node)).unwrap();
            (0..6).for_each(|step| assert_near(one.points[(node, step)], other.points[(place, step)], 1e-4));
        }

        let request = PathsRequest { count: Some(20), ..Default::default() };
        let all = one.paths(&request, &listed.outline(), &control).unwrap();
        let of = |name: &str| all.iter().find(|own| own.series == name).unwrap();
        let values = |name: &str| of(name).paths.iter().flatten().copied().collect::<Vec<f64>>();
        let [a, b, c, whole] = ["a", "b", "c", "all"].map(values);
        for place in 0..whole.len() {
            assert_near(a[place] + b[place] + c[place], whole[place], 1e-6);
            assert!(a[place].min(b[place]).min(c[place]) >= 0.0, "{scenario:?}");
        }
        for cap in scenario.adjustments.iter().filter(|adjustment| adjustment.cap.is_some()) {
            let periods = of(&cap.series).periods.iter().cycle();
            let mut under =
                periods.zip(values(&cap.series)).filter(|(period, _)| (cap.from..=cap.to).contains(&Some(**period)));
            assert!(under.all(|(_, value)| Some(value) <= cap.cap), "{scenario:?}");
        }
    }
    assert!(accepted >= 20, "{accepted}");
}

#[test]
fn a_route_that_brings_what_was_assumed_counts_once() {
    const ROUTE: f64 = 400.0;
    for months in [1, 3, 9] {
        let without = arrivals(4, 60 + months);
        let plain = with_fit(&without, "auto", |fit| Adjusted::new(fit, json!([])).unwrap());
        type Effect = fn(f64) -> f64;
        let cases: [(&str, f64, Effect); 2] =
            [("add", ROUTE, |value| value + ROUTE), ("percent", 30.0, |value| 1.3 * value)];
        for (field, number, effect) in cases {
            let with: Vec<f64> =
                (0..).zip(&without).map(|(t, value)| if t < 60 { *value } else { effect(*value) }).collect();
            let route = json!([{"series": "y", "from": "2020-01", field: number}]);
            let adjusted = with_fit(&with, "auto", |fit| Adjusted::new(fit, route).unwrap());
            for (adjusted, plain) in adjusted.of("y").iter().zip(plain.of("y")) {
                assert_near(adjusted.point, effect(plain.point), 0.01 * ROUTE);
            }
        }
    }
}

#[test]
fn in_a_hierarchy_too_and_with_an_open_start_that_stays_where_it_was_saved() {
    let mut with = counts(2, 1.0);
    with[69..].iter_mut().for_each(|value| *value += 500.0);
    let routed = hierarchy(stored(&[("a", counts(1, 3.0)), ("b", with), ("c", counts(3, 2.0))]));
    let mut route = scenario(json!([{"series": "b", "add": 500}])).unwrap();
    route.began = vec![from_value(json!("2020-10")).unwrap()];
    let control = Control::default();
    let (adjusted, _) = Outlook::new(&routed, Some(&route), &control).joint(6).unwrap();
    let plain = hierarchy(members()).joint(6, &control).unwrap();
    for node in 0..plain.count() {
        let effect = if ["b", "ab", "all"].contains(&plain.name(node)) { 500.0 } else { 0.0 };
        assert_near(adjusted.points[(node, 5)], plain.points[(node, 5)] + effect, 1e-3);
    }
}

#[test]
fn months_that_were_shut_tell_nothing_of_the_level() {
    let mut values = counts(1, 1.0);
    values[70..].fill(0.0);
    let shut = json!([{"series": "y", "from": "2020-11", "to": "2021-01", "percent": -100}]);
    let adjusted = with_fit(&values, "ets", |fit| Adjusted::new(fit, shut).unwrap());
    assert_eq!(adjusted.of("y")[0].point, 0.0);
    assert_near(adjusted.of("y")[1].point / alone(json!([])).unwrap().of("y")[1].point, 1.0, 0.1);
}

#[test]
fn what_does_nothing_is_named_and_bad_input_is_refused_by_name() {
    let idle = json!([{"series": "x", "add": 1}, {"series": "y", "from": "2030", "add": 1}, {"series": "y", "to": "2019", "set": 1}]);
    assert_eq!(scenario(idle.clone()).unwrap().absent(|name| name == "y")[0].series.as_deref(), Some("x"));
    assert_eq!(alone(idle).unwrap().codes(), ["adjustment_unused"; 2]);
    for (fields, words) in [
        (json!({"add": 1, "percent": 2}), "add, percent"),
        (json!({}), "does nothing"),
        (json!({"add": 1, "from": "2022", "to": "2021"}), "swap"),
        (json!({"set": 1, "ramp": 2}), "ramp"),
        (json!({"quantile": 10}), "probability"),
        (json!({"percent": -101}), "-100"),
        (json!({"set": -1}), "negative"),
        (json!({"total": 5, "from": "2020", "to": "2021"}), "already"),
    ] {
        let mut adjustment = fields;
        adjustment["series"] = "y".into();
        assert_refused(
            alone(json!([{"series": "y", "add": 0}, adjustment])),
            "invalid_adjustment",
            &["adjustments[1]", words],
        );
    }
    assert_refused(
        alone(json!([{"series": "y", "cap": 5}, {"series": "y", "set": 6}])),
        "conflicting_adjustments",
        &["cap 5", "set 6"],
    );

    let source = &stored(&[("y", counts(1, 1.0))])["y"];
    let past = scenario(json!([{"series": "y", "from": "2019", "to": "2020", "add": 1}])).unwrap();
    let error = past.adjustments[0].check_is_ahead(0, source.series.end()).unwrap_err();
    assert!(error.to_string().contains("never changes the past"));
}
