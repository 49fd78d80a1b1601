//! Scoring a backtest's forecasts.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{BacktestTask, Plan};
use crate::{
    Code, Error, ForecastRow, Measures, Warning,
    models::Result,
    result::whole_if_possible,
    series::Period,
    stats::{
        accuracy::{Outcome, mase_scale},
        defined,
        moments::average,
        screen::{ScreenInput, Search, screen},
    },
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BacktestResult {
    /// The name of the first model in the ranking.
    pub best: String,
    /// By MASE. A model that failed at more origins ranks below one that failed at fewer.
    pub ranking: Vec<RankingRow>,
    pub by_horizon: Vec<HorizonRow>,
    /// Every forecast that was scored.
    pub forecasts: Vec<BacktestForecast>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RankingRow {
    pub rank: usize,
    /// The origins from which the model gave a forecast.
    pub windows: usize,
    pub failed_windows: usize,
    #[serde(flatten)]
    pub scores: Scores,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct HorizonRow {
    /// Periods after the origin, from 1.
    pub horizon: usize,
    #[serde(flatten)]
    pub scores: Scores,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Scores {
    /// `(all)` for a panel.
    pub series: String,
    /// The model's `name`; by default its type, numbered when that repeats.
    pub model: String,
    #[serde(flatten)]
    pub measures: Measures,
    pub intervals: Vec<IntervalScore>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct IntervalScore {
    #[serde(serialize_with = "whole_if_possible")]
    pub level: f64,
    /// The percentage of actuals inside the interval.
    pub coverage: Option<f64>,
    /// The mean width plus 2/α times any miss (Winkler), in the series' units. Lower is better.
    pub interval_score: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BacktestForecast {
    pub model: String,
    /// The last period that the fit saw.
    pub origin: Period,
    pub horizon: usize,
    /// Null where the value is missing or excluded.
    pub actual: Option<f64>,
    #[serde(flatten)]
    pub forecast: ForecastRow,
}

/// A forecast with the scale of its MASE.
type Scored = (BacktestForecast, f64);

fn score<'a>(plan: &Plan, model: &str, rows: impl Iterator<Item = &'a Scored> + Clone) -> Scores {
    let known = rows.filter_map(|(row, scale)| Some((row.actual?, &row.forecast, *scale)));
    let intervals = plan.wanted.levels.iter().enumerate().map(|(index, &level)| {
        let misses = known.clone().map(|(actual, forecast, _)| {
            let interval = forecast.intervals[index];
            (interval.upper - interval.lower, (interval.lower - actual).max(actual - interval.upper).max(0.0))
        });
        let coverage = defined(average(misses.clone().map(|(_, miss)| if miss == 0.0 { 100.0 } else { 0.0 })));
        IntervalScore {
            level,
            coverage,
            interval_score: defined(average(misses.map(|(width, miss)| width + miss * 200.0 / (100.0 - level)))),
        }
    });
    let series = if let [only] = &plan.history.targets[..] { only.id.clone() } else { "(all)".into() };
    let measures = Measures::of(known.clone().map(|(actual, forecast, scale)| Outcome {
        actual,
        predicted: forecast.point,
        scale,
    }));
    Scores { series, model: model.into(), measures, intervals: intervals.collect() }
}

/// For each origin, each target's scale of MASE: that of a fit on the data up to it.
fn mase_scales(plan: &Plan) -> Vec<Vec<f64>> {
    let history = &plan.history;
    let season = plan.models[0].1.spec().season_length().unwrap_or(history.start.frequency().season_length());
    let at_origin = |origin: &Period| {
        let targets = history.targets.iter().zip(&history.kinds).map(|(target, kind)| {
            let seen = &history.usable(target)[..=(*origin - history.start) as usize];
            mase_scale(seen, &screen(&ScreenInput::new(seen, history.start, season, *kind), Search::ALL), season)
        });
        targets.collect()
    };
    plan.origins.iter().map(at_origin).collect()
}

fn scored_rows(plan: &Plan, scales: &[Vec<f64>], model: &str, tasks: &[BacktestTask]) -> Vec<Scored> {
    let history = &plan.history;
    let mut rows = Vec::new();
    for ((task, origin), scales) in tasks.iter().zip(&plan.origins).zip(scales) {
        for ((target, forecast), &scale) in
            history.targets.iter().zip(task.forecast.chunks(plan.wanted.horizon)).zip(scales)
        {
            let later = &history.usable(target)[(*origin - history.start + 1) as usize..];
            rows.extend(forecast.iter().zip(later).zip(1..).map(|((forecast, actual), horizon)| {
                (
                    BacktestForecast {
                        model: model.into(),
                        origin: *origin,
                        horizon,
                        actual: defined(*actual),
                        forecast: forecast.clone(),
                    },
                    scale,
                )
            }));
        }
    }
    rows
}

pub(super) fn summarise(plan: &Plan, tasks: &[BacktestTask]) -> Result<BacktestResult> {
    let mut result = BacktestResult {
        best: String::new(),
        ranking: Vec::new(),
        by_horizon: Vec::new(),
        forecasts: Vec::new(),
        warnings: plan.history.warnings.clone(),
    };
    let scales = mase_scales(plan);
    let mut first_failure = None;
    for ((model, _), tasks) in plan.models.iter().zip(tasks.chunks(plan.origins.len())) {
        let rows = scored_rows(plan, &scales, model, tasks);
        let failures: Vec<_> =
            tasks.iter().zip(&plan.origins).filter_map(|(task, origin)| Some((origin, task.error.as_ref()?))).collect();
        if let Some((origin, error)) = failures.last() {
            let message =
                format!("{model} failed at {} of {} origins; at {origin}: {error}", failures.len(), tasks.len());
            result.warnings.push(Warning::new(Code::WindowFailed, &message));
            first_failure.get_or_insert(message);
        }
        let windows = tasks.len() - failures.len();
        let failed_windows = failures.len();
        result.ranking.push(RankingRow { rank: 0, windows, failed_windows, scores: score(plan, model, rows.iter()) });
        for horizon in 1..=plan.wanted.horizon {
            let at_horizon = rows.iter().skip(horizon - 1).step_by(plan.wanted.horizon);
            result.by_horizon.push(HorizonRow { horizon, scores: score(plan, model, at_horizon) });
        }
        result.forecasts.extend(rows.into_iter().map(|(row, _)| row));
    }
    let error = |row: &RankingRow| row.scores.measures.mase.or(row.scores.measures.mae).unwrap_or(f64::INFINITY);
    result.ranking.sort_by(|a, b| a.failed_windows.cmp(&b.failed_windows).then(error(a).total_cmp(&error(b))));
    result.ranking.iter_mut().zip(1..).for_each(|(row, rank)| row.rank = rank);
    let best = result.ranking.first().filter(|best| best.scores.measures.count > 0).ok_or_else(|| {
        Error::failed(
            first_failure
                .unwrap_or("every period after the origins is missing or excluded, so nothing can be scored".into()),
        )
    })?;
    result.best = best.scores.model.clone();
    Ok(result)
}
