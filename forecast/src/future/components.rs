//! Why each point is what it is, in the series' own units:
//!
//! ```text
//! point = trend + season + shock + Σ holidays and regressors + reconciliation + adjustments
//! ```
//!
//! The model names its effects. Of what is left, the trend is the centred moving average over one season, and the
//! season is the rest, so the two mean the same for every model.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use crate::{
    ForecastRow,
    models::{Effect, Run},
    prepare::Prepared,
    rows::as_published,
    series::Period,
    stats::{moments::paired, season::moving_average},
};

const TREND: &str = "trend";
const RECONCILIATION: &str = "reconciliation";
const ADJUSTMENTS: &str = "adjustments";

/// A name, and a value for each step.
pub type Part = (String, Vec<f64>);

/// One series' parts as columns, each as long as the horizon.
pub struct SeriesComponents {
    pub series: String,
    pub start: Period,
    pub points: Vec<f64>,
    /// Trend, season and shock, then the holidays and regressors, and then what later steps added.
    pub parts: Vec<(Arc<str>, Vec<f64>)>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Components)]
pub struct ComponentRow {
    pub series: String,
    pub period: Period,
    pub point: f64,
    /// `trend`, `season`, `shock`, and each holiday and regressor by name; `reconciliation` in a hierarchy, and `adjustments`
    /// under a scenario. They sum to the point.
    #[serde(serialize_with = "as_map")]
    #[schema(value_type = std::collections::BTreeMap<String, f64>)]
    pub parts: Vec<(Arc<str>, f64)>,
}

fn as_map<S: Serializer>(parts: &[(Arc<str>, f64)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(parts.iter().map(|(name, value)| (name, value)))
}

impl SeriesComponents {
    /// From the parts of the model's own points, and the series' `rows` as they are after all later steps.
    pub fn new(parts: Vec<Part>, rows: &[ForecastRow]) -> Option<Self> {
        let first = rows.first()?;
        let mut parts: Vec<_> = parts.into_iter().map(|(name, values)| (name.into(), values)).collect();
        let reconciliation = |row: &ForecastRow| Some(row.baseline.unwrap_or(row.point) - row.base?);
        let adjustments = |row: &ForecastRow| Some(row.point - row.baseline?);
        parts.extend(rows.iter().map(reconciliation).collect::<Option<_>>().map(|own| (RECONCILIATION.into(), own)));
        parts.extend(rows.iter().map(adjustments).collect::<Option<_>>().map(|own| (ADJUSTMENTS.into(), own)));
        let points = rows.iter().map(|row| row.point).collect();
        Some(Self { series: first.series.clone(), start: first.period, points, parts })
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

/// How far a run must go for the moving average to cover the horizon, and to have a first season's slope.
pub fn reach(horizon: usize, season: usize) -> usize {
    if season < 2 { horizon } else { (horizon + season / 2).max(2 * season + 1) }
}

/// Each value less its centred moving average, which is carried back to the start along its first season's slope.
/// `values` runs as far as [`reach`] says.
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

/// The parts of the target at `place` over the horizon. `None` if its run does not [`reach`] far enough.
pub fn parts_of(run: &Run, prepared: &Prepared, place: usize, horizon: usize) -> Option<Vec<Part>> {
    if run.forecast.steps.len() < reach(horizon, run.season) {
        return None;
    }
    let less = |values: Vec<f64>, part: &[f64]| paired(&values, part, |value, part| value - part);
    let without_effects = run.effects.iter().fold(run.forecast.points(), |rest, effect| less(rest, &effect.values));
    let season = Effect::new(Effect::SEASON, seasonal_part(&without_effects, run.season));

    let mut parts: Vec<Part> =
        [TREND, Effect::SEASON, Effect::SHOCK].map(|name| (name.into(), vec![0.0; horizon])).into();
    for Effect { name, values } in std::iter::once(&season).chain(&run.effects) {
        match parts.iter_mut().find(|(known, _)| known == name) {
            Some((_, sum)) => *sum = paired(sum, values, |sum, value| sum + value),
            // Adding zero turns -0 into 0.
            None => parts.push((name.clone(), values[..horizon].iter().map(|value| value + 0.0).collect())),
        }
    }
    // The trend is what remains, so it also takes up the floor at zero.
    let points = run.forecast.steps[..horizon].iter().map(|step| as_published(step, prepared.kinds[place]).point);
    parts[0].1 = parts[1..].iter().fold(points.collect(), |rest, (_, part)| less(rest, part));
    Some(parts)
}
