//! Why each point is what it is, in the series' own units:
//!
//! ```text
//! point = trend + season + shock + Σ holidays and regressors
//! ```
//!
//! The model names its effects. Of what is left, the trend is the centred moving average over one season, and the
//! season is the rest, so the two mean the same for every model.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::Subject;
use crate::{
    models::{Effect, Result, Run, Spread},
    rows::as_published,
    series::{Kind, Period},
    stats::{moments::paired, season::moving_average},
};

const TREND: &str = "trend";
const RECONCILIATION: &str = "reconciliation";

/// A name, and a value for each step.
type Part = (Arc<str>, Vec<f64>);

/// One series' parts as columns, each as long as the horizon.
pub struct SeriesComponents {
    pub series: String,
    pub start: Period,
    pub points: Vec<f64>,
    /// Trend, season and shock, and then the holidays and regressors.
    pub parts: Vec<Part>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Components)]
pub struct ComponentRow {
    pub series: String,
    pub period: Period,
    pub point: f64,
    /// `trend`, `season`, `shock`, and each holiday and regressor by name. They sum to the point.
    #[serde(serialize_with = "as_map")]
    #[schema(value_type = std::collections::BTreeMap<String, f64>)]
    pub parts: Vec<(Arc<str>, f64)>,
}

fn as_map<S: Serializer>(parts: &[(Arc<str>, f64)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(parts.iter().map(|(name, value)| (name, value)))
}

impl SeriesComponents {
    /// Takes on a hierarchy's `points` for the same periods, with what reconciling added as a part of its own.
    pub fn reconcile(&mut self, points: Vec<f64>) {
        self.parts.push((RECONCILIATION.into(), paired(&points, &self.points, |reconciled, base| reconciled - base)));
        self.points = points;
    }

    pub fn rows(&self) -> impl Iterator<Item = ComponentRow> {
        self.points.iter().enumerate().map(|(step, point)| ComponentRow {
            series: self.series.clone(),
            period: self.start + step as i64,
            point: *point,
            parts: self.parts.iter().map(|(name, values)| (name.clone(), values[step])).collect(),
        })
    }
}

/// Each value less its centred moving average, which is carried back to the start along its first season's slope.
/// `values` runs two seasons past what is wanted.
fn seasonal_part(values: &[f64], season: usize) -> Vec<f64> {
    if season < 2 {
        return vec![0.0; values.len()];
    }
    let mut trend = moving_average(values, season);
    let half = season / 2;
    let slope = (trend[half + season] - trend[half]) / season as f64;
    for step in 0..half {
        trend[step] = trend[half] - slope * (half - step) as f64;
    }
    paired(values, &trend, |value, trend| value - trend)
}

fn parts_of(run: Run, kind: Kind, horizon: usize) -> (Vec<f64>, Vec<Part>) {
    let less = |values: Vec<f64>, part: &[f64]| paired(&values, part, |value, part| value - part);
    let without_effects = run.effects.iter().fold(run.forecast.points(), |rest, effect| less(rest, &effect.values));
    let season = Effect::new(Effect::SEASON, seasonal_part(&without_effects, run.season));

    let mut parts: Vec<Part> =
        [TREND, Effect::SEASON, Effect::SHOCK].map(|name| (name.into(), vec![0.0; horizon])).into();
    for Effect { name, values } in std::iter::once(season).chain(run.effects) {
        match parts.iter_mut().find(|(known, _)| **known == name) {
            Some((_, sum)) => *sum = paired(sum, &values, |sum, value| sum + value),
            // Adding zero turns -0 into 0.
            None => parts.push((name.into(), values[..horizon].iter().map(|value| value + 0.0).collect())),
        }
    }
    // The trend is what remains, so it also takes up the floor at zero.
    let points = as_published(run.forecast, kind).points()[..horizon].to_vec();
    parts[0].1 = parts[1..].iter().fold(points.clone(), |rest, (_, part)| less(rest, part));
    (points, parts)
}

pub fn components(subject: &Subject) -> Result<Vec<SeriesComponents>> {
    let horizon = subject.horizon();
    let mut prepared = subject.prepare(horizon)?;
    let reach = horizon + 2 * prepared.data.season;
    let length = prepared.data.length();
    // Past the horizon only trend and season are read, so any value of a regressor will do.
    for regressor in &mut prepared.data.regressors {
        regressor.values.resize(length + reach, regressor.values[length + horizon - 1]);
    }
    let runs = subject.run(&prepared, reach, Spread::None)?;
    let all = runs.into_iter().zip(prepared.data.targets).zip(prepared.kinds).map(|((run, target), kind)| {
        let (points, parts) = parts_of(run, kind, horizon);
        SeriesComponents { series: target.id, start: subject.origin() + 1, points, parts }
    });
    Ok(all.collect())
}
