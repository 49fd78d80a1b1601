//! Rolling-origin backtests.

use super::*;

fn backtest(data: &Data, request: Value) -> Result<BacktestResult, Error> {
    let request: BacktestRequest = from_value(request).unwrap();
    let tasks =
        (0..request.task_count(&data.0)?).rev().map(|index| request.run_task(index, &data.0, &Control::default()));
    request.summarise(&data.0, tasks.collect::<Result<_, _>>()?)
}

#[test]
fn nothing_after_an_origin_can_change_its_forecast() {
    let (values, rate) = (arrivals(1, 108), mapped(&walk(2, 108), |value| 100.0 + value));
    let changed = |values: &[f64]| [&values[..84], &mapped(&values[84..], |value| 0.1 * value * value)].concat();
    let models: Vec<Value> = families()
        .iter()
        .map(|family| json!({"type": family, "transform": if *family == "garch" { "none" } else { "box_cox" }}))
        .collect();
    let regressors = json!([{"series": "rate", "transform": "box_cox", "future": [1.0]}]);
    let forecasts = |values: &[f64], rate: &[f64], actual_regressors: bool| {
        let request = json!({"series": "y", "models": models, "windows": 2, "regressors": regressors, "actual_regressors": actual_regressors});
        let rows = backtest(&monthly(values).with("rate", "2010-01", rate), request).unwrap().forecasts;
        rows.into_iter().filter(|row| row.origin == period("2016-12")).map(|row| row.forecast).collect::<Vec<_>>()
    };
    let before = forecasts(&values, &rate, false);
    assert_eq!(before.len(), 12 * families().len());
    assert_eq!(before, forecasts(&changed(&values), &changed(&rate), false));
    assert_ne!(forecasts(&values, &rate, true), forecasts(&values, &changed(&rate), true));
}

#[test]
fn a_window_is_the_fit_to_its_origin_and_the_benchmark_is_always_ranked() {
    let data = monthly(&arrivals(3, 96));
    let models = json!([{"type": "naive"}, {"type": "ets"}, {"type": "ets", "transform": "log"}]);
    let result =
        backtest(&data, json!({"series": "y", "models": models, "windows": 3, "step": 5, "horizon": 6})).unwrap();
    let names: Vec<&str> = result.ranking.iter().map(|row| &*row.scores.model).collect();
    assert!(result.best.starts_with("ets") && names.contains(&"ets_2") && names[2..] == ["seasonal_naive", "naive"]);
    assert!(result.by_horizon.len() == 24 && result.ranking[0].scores.measures.count == 18);
    let window = result.forecasts.iter().filter(|row| row.model == "ets" && row.origin == period("2017-01"));
    let direct = data.fit(&request("ets", json!({}), json!({"to": "2017-01", "horizon": 6})));
    assert_eq!(window.map(|row| row.forecast.clone()).collect::<Vec<_>>(), direct.forecast);
}

#[test]
fn coverage_and_interval_score_follow_their_definitions() {
    let models = json!([{"type": "naive", "fixed": {"variance": 1}}]);
    let data = Data::default().with("y", "2000", &[1.0, 2.0, 3.0, 3.5, 6.5]);
    let result =
        backtest(&data, json!({"series": "y", "models": models, "windows": 2, "horizon": 1, "levels": [95]})).unwrap();
    let score = &result.ranking.iter().find(|row| row.scores.model == "naive").unwrap().scores.intervals[0];
    assert_eq!(score.coverage, Some(50.0));
    assert_near(score.interval_score.unwrap(), 2.0 * 1.959964 + 40.0 * (3.0 - 1.959964) / 2.0, 1e-4);
}

#[test]
fn a_model_that_fails_at_some_origins_ranks_last_and_says_why() {
    let data = monthly(&arrivals(4, 44));
    let result = backtest(&data, json!({"series": "y", "models": [{"type": "holt_winters"}], "windows": 2})).unwrap();
    assert!(
        result.best == "seasonal_naive"
            && result.ranking[1].failed_windows == 1
            && result.warnings[0].message.contains("at least 24")
    );
    assert_eq!(backtest(&data, json!({"series": "y", "windows": 9})).unwrap_err().code(), "too_few_values");
}

#[test]
fn gstar_is_compared_with_models_of_each_location_alone() {
    let data = monthly(&arrivals(1, 96)).with("z", "2010-01", &arrivals(2, 96));
    let result =
        backtest(&data, json!({"series": ["y", "z"], "models": [{"type": "gstar"}, {"type": "theta"}], "windows": 2}))
            .unwrap();
    assert!(result.ranking.len() == 3 && result.ranking.iter().all(|row| row.scores.measures.count == 48));
}
