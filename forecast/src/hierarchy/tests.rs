//! Whole hierarchies, driven by JSON requests, on tables as untidy as real ones.

use nalgebra::DMatrix;
use serde_json::{Value, json};

use super::{errors::Errors, projection::Projection, *};
use crate::{
    Control, ForecastRow,
    future::{PathsRequest, TotalRow, Totals, TotalsRequest},
    outlook::Outlook,
    series::{Series, Statistic},
    stats::{
        moments::{self, mapped, paired},
        testing::{arrivals, assert_near, noise},
    },
};

const MONTHS: usize = 72;

/// Monthly arrivals from 2015-01. NaN at either end makes one start late or end early.
pub(crate) fn stored(members: &[(&str, Vec<f64>)]) -> Inputs {
    let source = |values: &Vec<f64>| {
        Source::new(Series::new(Period::parse("2015-01").unwrap(), values.clone()).unwrap(), Kind::Arrivals)
    };
    members.iter().map(|(id, values)| (id.to_string(), source(values))).collect()
}

pub(crate) fn counts(seed: u64, scale: f64) -> Vec<f64> {
    mapped(&arrivals(seed, MONTHS), |value| (scale * value).round())
}

fn lay_out(request: Value, inputs: &Inputs) -> Result<LaidOut> {
    serde_json::from_value::<HierarchyRequest>(request).unwrap().lay_out(inputs)
}

/// Lays out and fits a hierarchy, as its job does.
pub(crate) fn fit_hierarchy(request: Value, mut inputs: Inputs) -> Hierarchy {
    let LaidOut { recipe, layout, histories } = lay_out(request, &inputs).unwrap();
    inputs.extend(histories.into_iter().filter_map(|(name, history)| Some((name, history?))));
    let fit = |node| recipe.fit(layout.name(node), &inputs, &Control::default()).unwrap().forecasts;
    Hierarchy { forecasts: (0..layout.count()).map(fit).collect(), recipe, layout, inputs }
}

struct Fitted(Hierarchy);

impl std::ops::Deref for Fitted {
    type Target = Hierarchy;

    fn deref(&self) -> &Hierarchy {
        &self.0
    }
}

impl Fitted {
    fn new(request: Value, inputs: Inputs) -> Self {
        Self(fit_hierarchy(request, inputs))
    }

    fn totals(&self, request: &TotalsRequest) -> Totals {
        Outlook::new(&self.0, None, &Control::default()).totals(request).unwrap()
    }

    /// Asserts what holds for every hierarchy: exact sums, no negative arrivals, and bounds in order.
    fn report(&self) -> Report {
        let report = self.0.report(None, |node| node.to_string(), &Control::default()).unwrap();
        let ahead = |node: usize| &report.rows[node][report.rows[node].len() - self.recipe.horizon()..];
        for (place, group) in self.layout.structure.groups() {
            for (step, row) in ahead(place).iter().enumerate() {
                let parts = group.parts.iter().rev().map(|part| ahead(*part)[step].point);
                assert_eq!(row.point, parts.sum::<f64>(), "{} at {}", row.series, row.period);
            }
        }
        for row in report.rows.iter().flatten() {
            let [inner, outer] = [row.intervals[0], row.intervals[1]];
            assert!([0.0, outer.lower, inner.lower, row.point, inner.upper, outer.upper].is_sorted(), "{row:?}");
        }
        report
    }

    fn total(&self, name: &str, request: TotalsRequest) -> TotalRow {
        self.totals(&TotalsRequest { only: Some(name.into()), ..request }).items.remove(0)
    }
}

impl Report {
    fn of(&self, name: &str) -> &[ForecastRow] {
        self.rows.iter().find(|rows| rows[0].series == name).unwrap_or_else(|| panic!("no {name}"))
    }

    fn warning(&self, code: &str) -> &str {
        let warnings = &self.result.warnings;
        &warnings
            .iter()
            .find(|warning| warning.code == code)
            .unwrap_or_else(|| panic!("no {code} in {warnings:?}"))
            .message
    }
}

fn width(row: &ForecastRow) -> f64 {
    row.intervals[1].upper - row.intervals[1].lower
}

fn with_ets(groups: Value) -> Value {
    json!({"groups": groups, "model": {"type": "ets"}})
}

/// The figures are hierarchicalforecast 1.5.3's `MinTrace`, with `ols`, `wls_var` and `mint_shrink`.
#[test]
fn each_method_agrees_with_hierarchicalforecast() {
    let groups = json!({"all": ["left", "right"], "left": ["a", "b"], "right": ["c", "d"], "odd": ["a", "c"]});
    let members = ["a", "b", "c", "d"].map(|id| (id, vec![1.0, 2.0]));
    let structure = Structure::new(&serde_json::from_value(groups).unwrap(), &stored(&members)).unwrap();
    assert!(structure.nodes.iter().map(|node| &node.name).eq(["a", "b", "left", "c", "d", "right", "all", "odd"]));
    let base = |node: i32| {
        let residual = |t: i32| (t * t * (node + 3) + 7 * t * node) % 11 - 5 + (t * t * 7 % 13 - 6) * (1 + node % 3);
        (0..24).map(residual).map(f64::from).collect()
    };
    let bases: Vec<Vec<f64>> = (0..8).map(base).collect();

    for (method, expected) in [
        (Method::Ols, [101.0, 58.0, 76.0, 33.0]),
        (Method::Wls, [100.194831, 58.250025, 77.992439, 34.780368]),
        (Method::Mint, [101.890018, 60.693683, 81.171061, 34.782901]),
    ] {
        let Errors { deviations, directions, shrinkage } =
            Errors::new(&bases.iter().map(Vec::as_slice).collect::<Vec<_>>(), &[], method);
        let deviations = if method == Method::Ols { deviations.map(|_| 1.0) } else { deviations };
        let correlation = (method == Method::Mint).then_some((shrinkage, &directions));
        let mut values = DMatrix::from_column_slice(8, 1, &[100.0, 50.0, 160.0, 80.0, 30.0, 105.0, 275.0, 170.0]);
        Projection::new(&structure, &deviations, correlation).unwrap().apply(&mut values);
        [0, 1, 3, 4].into_iter().zip(expected).for_each(|(node, expected)| assert_near(values[node], expected, 1e-5));
        assert_near(values[6], expected.iter().sum(), 1e-4);
    }
}

#[test]
fn bottom_up_keeps_the_members_own_points() {
    let request = json!({"groups": {"all": ["a", "b"]}, "model": {"type": "theta"}, "method": "bottom_up"});
    let report = Fitted::new(request, stored(&[("a", counts(1, 1.0)), ("b", counts(2, 3.0))])).report();
    report.of("a").iter().for_each(|row| assert_near(row.point, row.base.unwrap(), 1e-9));
}

#[test]
fn a_sums_interval_follows_how_its_members_errors_moved_together() {
    let ratio = |shared: f64| {
        let member = |seed| {
            paired(&noise(seed, MONTHS), &noise(9, MONTHS), |own, common| {
                1e3 + 20.0 * (own * (1.0 - shared) + common * shared)
            })
        };
        let request = json!({"groups": {"all": ["a", "b", "c", "d"]}, "model": {"type": "ets", "seasonal": "none"}});
        let members = [("a", member(1)), ("b", member(2)), ("c", member(3)), ("d", member(4))];
        let report = Fitted::new(request, stored(&members)).report();
        width(&report.of("all")[0]) / members.iter().map(|(id, _)| width(&report.of(id)[0])).sum::<f64>()
    };
    // Four independent errors add up to half of what four equal ones do.
    assert_near(ratio(0.0), 0.5, 0.1);
    assert_near(ratio(0.95), 1.0, 0.03);
}

#[test]
fn a_late_start_and_a_gap_put_no_step_or_hole_in_their_groups_history() {
    let [a, b] = [counts(1, 3.0), counts(2, 1.0)];
    let mut untidy = b.clone();
    untidy[..30].fill(f64::NAN);
    untidy[50..53].fill(f64::NAN);
    let mut laid = lay_out(with_ets(json!({"all": ["a", "b"]})), &stored(&[("a", a.clone()), ("b", untidy)])).unwrap();
    let history = laid.histories.pop().unwrap().1.unwrap().series;
    assert_eq!(history.count(), MONTHS);
    history
        .values()
        .iter()
        .zip(paired(&a, &b, |a, b| a + b))
        .for_each(|(found, whole)| assert_near(found / whole, 1.0, 0.04));
}

#[test]
fn a_member_that_is_a_month_late_is_bridged_and_the_years_totals_still_add_up() {
    let [a, mut b] = [counts(1, 3.0), counts(2, 1.0)];
    let total = paired(&a, &b, |a, b| a + b);
    let december = b.pop().unwrap();
    let fitted =
        Fitted::new(with_ets(json!({"all": ["a", "b"]})), stored(&[("a", a), ("b", b), ("all", total.clone())]));
    let report = fitted.report();
    assert!(report.warning("member_late").contains(": b."));
    assert_eq!([report.of("a").len(), report.of("b").len()], [12, 13]);
    // The total has come, and leaves only one value for the member.
    assert_near(report.of("b")[0].point, december, 1e-6);

    let year = Period::parse("2020").ok();
    let [a, b, all] =
        ["a", "b", "all"].map(|name| fitted.total(name, TotalsRequest { from: year, to: year, ..Default::default() }));
    assert_eq!([b.observed_periods, all.observed_periods], [11, 12]);
    assert_eq!(all.point, Some(total[60..].iter().sum()));
    assert_near(a.point.unwrap() + b.point.unwrap(), all.point.unwrap(), 1e-6);
}

#[test]
fn what_a_total_has_beyond_its_parts_is_a_member_but_rounding_is_not() {
    let [a, b, others] = [counts(1, 3.0), counts(2, 1.0), counts(3, 1.0)];
    let sum = paired(&a, &b, |a, b| a + b);
    let inputs = |total: Vec<f64>| stored(&[("a", a.clone()), ("b", b.clone()), ("all", total)]);
    let request = with_ets(json!({"all": ["a", "b"]}));

    let report = Fitted::new(request.clone(), inputs(paired(&sum, &others, |sum, others| sum + others))).report();
    let share = 100.0 * moments::mean(&others) / (moments::mean(&sum) + moments::mean(&others));
    assert!(report.warning("rest_added").contains(&format!("all-rest ({share:.1}% of it)")));
    assert_near(report.of("all-rest")[0].point / report.of("b")[0].point, 1.0, 0.05);

    let rounded = sum.iter().zip([-1.0, 1.0].into_iter().cycle()).map(|(sum, error)| sum + error).collect();
    assert_eq!(lay_out(request.clone(), &inputs(rounded)).unwrap().layout.count(), 3);

    let mut short = sum.clone();
    short[14] -= 40.0;
    let error = lay_out(request, &inputs(short)).err().unwrap();
    assert!(
        error.code() == "parts_exceed_total" && error.to_string().contains(r#""all" exceed it in 2016-03"#),
        "{error}"
    );
}

#[test]
fn zeros_twins_a_newcomer_and_a_closed_gate_all_work_with_every_method() {
    let sparse = mapped(&noise(5, MONTHS), |value| (3.0 * value - 2.0).round().max(0.0));
    let newcomer = [vec![f64::NAN; MONTHS - 1], vec![40.0]].concat();
    let members = [
        ("a", counts(1, 30.0)),
        ("sparse", sparse),
        ("zeros", vec![0.0; MONTHS]),
        ("newcomer", newcomer),
        ("young", [&[f64::NAN; MONTHS - 5], &counts(2, 1.0)[..5]].concat()),
        ("closed", counts(3, 1.0)[..30].to_vec()),
    ];
    let small = ["sparse", "zeros", "newcomer", "young", "closed"];
    let groups = json!({"all": ["a", "small"], "small": small, "twin": small, "none": ["zeros"]});
    for method in ["mint", "wls", "ols", "bottom_up"] {
        let request = json!({"groups": groups, "method": method, "model": {"type": "holt_winters"}, "holdout": 6});
        let report = Fitted::new(request, stored(&members)).report();
        assert!(report.warning("member_ended").contains(": closed."));
        assert!(report.warning("member_fallback").contains("because its model failed"));
        assert_eq!(report.result.accuracy.last().unwrap().series, "(average)");
        if method != "ols" {
            assert!(report.of("zeros").iter().chain(report.of("closed")).all(|row| row.point == 0.0), "{method}");
            assert_near(report.of("newcomer")[0].point, 40.0, 20.0);
        }
    }
}

#[test]
fn a_collapse_that_all_share_is_left_out_of_the_weights() {
    let collapsed = |seed| {
        let mut values = mapped(&arrivals(seed, 144), |value| (10.0 * value).round());
        values[62..86].iter_mut().for_each(|value| *value = (0.01 * *value).round());
        values
    };
    let members = [("a", collapsed(1)), ("b", collapsed(2)), ("c", collapsed(3))];
    let fitted = Fitted::new(json!({"groups": {"all": ["a", "b", "c"]}, "model": {"type": "naive"}}), stored(&members));
    let bases: Vec<&[f64]> = fitted.forecasts.iter().map(|forecasts| &forecasts.base.residuals[..]).collect();
    let deviation = |shocks: &[_]| Errors::new(&bases, shocks, Method::Mint).deviations[0];
    assert!(fitted.layout.shocks.iter().any(|shock| shock.contains(&(143 - 62)) && shock.contains(&(143 - 85))));
    assert!(deviation(&fitted.layout.shocks) < 0.95 * deviation(&[]));
}

#[test]
fn totals_and_paths_come_from_the_same_coherent_futures() {
    let members = [("a", counts(1, 3.0)), ("b", counts(2, 1.0))];
    let fitted = Fitted::new(with_ets(json!({"all": ["a", "b"]})), stored(&members));
    let request = |name: &str| PathsRequest { count: Some(2000), only: Some(name.into()), ..Default::default() };
    let paths = |name| Outlook::new(&fitted.0, None, &Control::default()).paths(&request(name)).unwrap().0;
    let [a, b, all] = ["a", "b", "all"].map(|name| paths(name).remove(0).paths);
    for ((a, b), all) in a.iter().zip(b.iter()).zip(all.iter()) {
        assert_eq!(paired(a, b, |a, b| a + b), all);
    }
    for statistic in [Statistic::Sum, Statistic::Max] {
        let of_path =
            |path: &[f64]| path.iter().fold(statistic.start(), |so_far, value| statistic.next(so_far, *value));
        let sample = moments::sorted(all.iter().map(of_path).collect());
        let total = fitted.total(
            "all",
            TotalsRequest { aggregate: Some(statistic), target: Some(sample[1500]), ..Default::default() },
        );
        assert_near(total.probability_above.unwrap(), 25.0, 3.0);
        assert_near(total.intervals[0].upper, sample[1800], 0.1 * (sample[1800] - sample[1000]));
    }
}

#[test]
fn totals_name_the_doubtful_actuals_that_they_count_and_no_others() {
    let mut spoiled = counts(2, 1.0);
    // March 2016 is in no total. June 2020 is in the year before the one forecast.
    spoiled[14] *= 10.0;
    spoiled[65] *= 10.0;
    let members = [("a", counts(1, 100.0)), ("b", spoiled)];
    let fitted = Fitted::new(json!({"groups": {"all": ["a", "b"]}, "horizon": 12}), stored(&members));
    let warnings = |only: Option<&str>| -> Vec<String> {
        let request = TotalsRequest { only: only.map(Into::into), ..Default::default() };
        fitted.totals(&request).warnings.into_iter().map(|warning| warning.message).collect()
    };

    let named = ["The totals count 2020-06 of b as stored, though the forecast set that aside as doubtful."];
    assert_eq!(warnings(None), named);
    assert_eq!(warnings(Some("b")), named);
    assert_eq!(warnings(Some("all")), named);
    assert!(warnings(Some("a")).is_empty());
}

#[test]
fn what_cannot_add_up_is_refused_by_name() {
    let mut inputs = stored(&[("a", counts(1, 1.0)), ("b", counts(2, 1.0)), ("rate", counts(3, 1.0))]);
    inputs.get_mut("rate").unwrap().kind = Kind::ExchangeRate;
    let quarters = Series::new(Period::parse("2015-Q1").unwrap(), counts(4, 3.0)[..24].to_vec()).unwrap();
    inputs.insert("quarters".into(), Source::new(quarters, Kind::Arrivals));
    for (groups, code, words) in [
        (json!({"x": ["a", "y"], "y": ["b", "x"]}), "invalid_hierarchy", "x → y → x"),
        (json!({"x": ["a", "absent"]}), "series_not_found", r#""x" lists "absent""#),
        (json!({"x": ["a", "quarters"]}), "invalid_frequency", "a is monthly but quarters is quarterly"),
        (json!({"x": ["a", "rate"]}), "invalid_hierarchy", r#""rate" is an exchange rate"#),
        (json!({"x": ["a", "y"], "y": ["a", "b"]}), "invalid_hierarchy", r#""x" counts "a" twice"#),
        (json!({"x": []}), "invalid_hierarchy", r#""x" has no parts"#),
        (json!({}), "invalid_request", "groups is empty"),
    ] {
        let error = lay_out(json!({"groups": groups}), &inputs).err().unwrap();
        assert!(error.code() == code && error.to_string().contains(words), "{error:?}");
    }
    let on_one_grid = lay_out(json!({"groups": {"x": ["a", "quarters"]}, "frequency": "quarterly"}), &inputs).unwrap();
    assert_eq!(on_one_grid.recipe.origin().to_string(), "2020-Q4");
}

#[test]
fn a_stored_total_shows_that_a_new_gate_has_replaced_an_old_one() {
    let [air, sea] = [counts(1, 100.0), counts(2, 30.0)];
    let new = [&[f64::NAN; MONTHS - 6], &air[MONTHS - 6..]].concat();
    let total = paired(&air, &sea, |air, sea| air + sea);
    let members = [("old", air[..MONTHS - 6].to_vec()), ("new", new), ("sea", sea), ("all", total)];
    let report = Fitted::new(json!({"groups": {"all": ["old", "new", "sea"]}}), stored(&members)).report();
    assert!(report.warning("member_ended").contains(": old.") && report.warning("short_history").contains("new"));
    assert!(report.of("old").iter().all(|row| row.point == 0.0));
    let next_year: f64 = report.of("new").iter().map(|row| row.point).sum();
    assert_near(next_year / air[MONTHS - 12..].iter().sum::<f64>(), 1.04, 0.1);
}
