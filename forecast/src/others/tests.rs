//! Early indicators and young series.

use serde_json::{Value, from_value, json};

use crate::{
    BacktestRequest, BatchRequest, Control, FitRequest, FitResult, Inputs, Source, fit, fit_to_save,
    hierarchy::tests::stored,
    models::Result,
    reforecast,
    series::{Kind, Period, Series},
    stats::{
        moments::{mapped, paired},
        testing::{arrivals, assert_near, noise},
    },
};

const MONTHS: usize = 96;

/// Two months longer than the target, and so much higher in those.
fn early(jump: f64) -> Vec<f64> {
    let mut values =
        paired(&arrivals(1, MONTHS + 2), &noise(7, MONTHS + 2), |value, noise| value * (0.05 * noise).exp());
    values[MONTHS..].iter_mut().for_each(|value| *value *= jump);
    values
}

fn target() -> Vec<f64> {
    paired(&early(1.0)[..MONTHS], &noise(8, MONTHS), |value, noise| 3.0 * value * (0.01 * noise).exp())
}

fn try_fit(inputs: &Inputs, fields: Value) -> Result<FitResult> {
    let mut request = json!({"series": "y", "model": {"type": "theta"}});
    request.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    Ok(fit(&from_value(request).unwrap(), inputs, &Control::default())?.result)
}

fn told(indicator: Vec<f64>) -> FitResult {
    try_fit(&stored(&[("y", target()), ("x", indicator)]), json!({"related": [{"series": "x"}]})).unwrap()
}

fn alone() -> FitResult {
    try_fit(&stored(&[("y", target())]), json!({})).unwrap()
}

fn width(result: &FitResult, step: usize) -> f64 {
    let row = &result.forecast[step];
    (row.intervals[0].upper - row.intervals[0].lower) / row.point
}

#[test]
fn the_target_follows_an_indicator_that_it_moved_with_and_its_interval_narrows() {
    let [usual, higher] = [1.0, 1.05].map(|jump| told(early(jump)));
    let gain = |step: usize| higher.forecast[step].point / usual.forecast[step].point - 1.0;
    assert!((0.03..0.055).contains(&gain(0)) && gain(11) > 0.0 && gain(11) < 0.4 * gain(1), "{} {}", gain(0), gain(11));
    assert!(width(&usual, 0) < 0.7 * width(&alone(), 0) && width(&usual, 11) > 0.9 * width(&alone(), 11));
    let related = &usual.model.related[0];
    assert!(related.periods_ahead == 2 && related.correlation > Some(0.7));
}

#[test]
fn a_useless_short_or_spoiled_indicator_does_no_harm() {
    let useless = mapped(&noise(9, MONTHS + 2), |noise| 1000.0 * (0.1 * noise).exp());
    let mut short = early(1.2);
    short[..MONTHS - 3].fill(f64::NAN);
    for (indicator, warning) in [(useless, None), (short, Some("related_unused")), (early(10.0), Some("suspect_value"))]
    {
        let result = told(indicator);
        assert_near(result.forecast[0].point / alone().forecast[0].point, 1.0, 0.02);
        assert_near(width(&result, 0) / width(&alone(), 0), 1.0, 0.03);
        let about_it = result.warnings.iter().find(|own| own.series.as_deref() == Some("x"));
        assert_eq!(about_it.map(|own| &*own.code), warning);
    }
}

#[test]
fn a_copy_of_an_indicator_adds_little_and_their_parts_sum_to_what_they_add() {
    let inputs = stored(&[("y", target()), ("x", early(1.1)), ("copy", early(1.1))]);
    let request = json!({"series": "y", "model": {"type": "theta"}, "related": [{"series": "x"}, {"series": "copy"}]});
    let (fit, own) = fit_to_save(&from_value(request).unwrap(), &inputs, &Control::default()).unwrap();
    let point = fit.result.forecast[0].point;
    assert_near(point / told(early(1.1)).forecast[0].point, 1.0, 0.015);
    let parts = own.unwrap().parts;
    let added: f64 = parts.iter().filter(|(name, _)| name == "x" || name == "copy").map(|(_, values)| values[0]).sum();
    assert_near(added, point - alone().forecast[0].point, 1e-6);
}

#[test]
fn an_unfinished_quarter_counts_for_what_it_has() {
    let quarters: Vec<f64> = target().chunks(3).map(|months| months.iter().sum()).collect();
    let forecast = |jump: f64| {
        let mut inputs = stored(&[("x", early(jump))]);
        inputs.insert(
            "y".into(),
            Source::new(Series::new(Period::parse("2015-Q1").unwrap(), quarters.clone()).unwrap(), Kind::Arrivals),
        );
        try_fit(&inputs, json!({"related": [{"series": "x"}]})).unwrap().forecast[0].point
    };
    assert!((1.005..1.03).contains(&(forecast(1.03) / forecast(1.0))));
}

#[test]
fn an_update_follows_the_indicators_new_values() {
    let [then, now] =
        [MONTHS, MONTHS + 2].map(|months| stored(&[("y", target()), ("x", early(1.1)[..months].to_vec())]));
    let request: FitRequest =
        from_value(json!({"series": "y", "model": {"type": "theta"}, "related": [{"series": "x"}]})).unwrap();
    let control = Control::default();
    let saved = from_value(json!(fit(&request, &then, &control).unwrap().saved)).unwrap();
    let updated =
        reforecast(&request, &saved, &from_value(json!({"update": true})).unwrap(), &then, &now, &control).unwrap();
    assert_near(updated.forecast[0].point, told(early(1.1)).forecast[0].point, 1e-6);
}

#[test]
fn a_backtest_and_a_holdout_read_nothing_beyond_the_lead() {
    let first_forecasts = |changed_from: usize| {
        let mut indicator = early(1.0);
        indicator[changed_from..].iter_mut().for_each(|value| *value *= 1.1);
        let inputs = stored(&[("y", target()), ("x", indicator)]);
        let related = json!([{"series": "x", "lead": 1}]);
        let request =
            json!({"series": "y", "model": {"type": "theta"}, "related": related, "windows": 1, "horizon": 6});
        let task = from_value::<BacktestRequest>(request).unwrap().run_task(0, &inputs, &Control::default()).unwrap();
        (json!(task), try_fit(&inputs, json!({"related": related, "holdout": 6})).unwrap().holdout_forecast)
    };
    let [unchanged, beyond, within] = [MONTHS + 2, MONTHS - 5, MONTHS - 6].map(first_forecasts);
    assert_eq!(unchanged, beyond);
    assert!(unchanged.0 != within.0 && unchanged.1 != within.1);
}

#[test]
fn a_young_series_borrows_a_season_which_fades_as_it_grows() {
    let older = arrivals(1, MONTHS + 12);
    let forecasts = |months: usize| {
        let mut young = mapped(&older[..MONTHS], |value| 0.1 * value);
        young[..MONTHS - months].fill(f64::NAN);
        let inputs = stored(&[("y", young), ("old", older[..MONTHS].to_vec())]);
        [json!({"model": null, "like": "old"}), json!({"model": null})]
            .map(|fields| try_fit(&inputs, fields).unwrap().forecast)
    };
    let [like, _] = forecasts(5);
    for (row, older) in like.iter().zip(&older[MONTHS..]) {
        assert_near(row.point / (0.1 * older), 1.0, 0.15);
    }
    let [like, own] = forecasts(40);
    assert_eq!(like, own);
}

#[test]
fn what_cannot_inform_is_refused_by_name() {
    let mut inputs = stored(&[("y", target()), ("x", early(1.0))]);
    inputs.insert(
        "years".into(),
        Source::new(Series::new(Period::parse("2015").unwrap(), vec![1.0; 9]).unwrap(), Kind::Other),
    );
    for (fields, words) in [
        (json!({"related": [{"series": "absent"}]}), "absent"),
        (json!({"related": [{"series": "years"}]}), "related years"),
        (json!({"related": [{"series": "y"}]}), "target itself"),
        (json!({"like": "y"}), "target itself"),
    ] {
        assert!(try_fit(&inputs, fields).unwrap_err().to_string().contains(words), "{words}");
    }
    let check =
        |members: Value| from_value::<BatchRequest>(json!({"series": ["x", "y"], "members": members})).unwrap().check();
    assert!(check(json!({"x": {"like": "y"}, "y": {"like": "x"}})).unwrap_err().to_string().contains("x → y → x"));
    assert!(check(json!({"z": {"from": "2016"}})).unwrap_err().to_string().contains("\"z\""));
}

#[test]
fn a_member_has_settings_of_its_own_and_is_no_indicator_of_itself() {
    let batch = json!({"series": ["x", "y"], "related": [{"series": "x"}], "horizon": 3, "members": {"y": {"model": {"type": "ets"}, "related": []}}});
    let batch: BatchRequest = from_value(batch).unwrap();
    assert_eq!(json!(batch.fit_request("x")), json!({"series": "x", "horizon": 3}));
    assert_eq!(json!(batch.fit_request("y")), json!({"series": "y", "model": {"type": "ets"}, "horizon": 3}));
    assert_eq!(batch.fit_request("z").related.len(), 1);
}
