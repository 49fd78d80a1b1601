//! Forecasts issued earlier, against the actuals that have arrived since.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Offload, Result};
use crate::{
    forecast::{ForecastRow, Interval},
    series::{Aggregate, Frequency, Period, Series},
    store::{IssuedForecast, Store, StoredSeries, Timestamp},
};

#[derive(Serialize, ToSchema)]
pub struct TrackRecord {
    pub by_horizon: Vec<HorizonRecord>,
    /// Every comparison, newest fit first.
    pub forecasts: Vec<Comparison>,
}

/// How the forecasts made this many steps ahead have fared.
#[derive(Serialize, ToSchema)]
pub struct HorizonRecord {
    series: String,
    frequency: Frequency,
    horizon: usize,
    count: usize,
    /// The mean of actual minus forecast: positive when forecasts were too low.
    bias: f64,
    mae: f64,
    rmse: f64,
    /// In percent; null when an actual is zero.
    #[schema(required)]
    mape: Option<f64>,
    coverage: Vec<Coverage>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = RecordedCoverage)]
struct Coverage {
    level: f64,
    /// The forecasts that had an interval at this level.
    count: usize,
    /// The percentage of them whose interval held the actual.
    coverage: f64,
}

#[derive(Serialize, ToSchema)]
pub struct Comparison {
    series: String,
    fit_id: String,
    #[schema(format = DateTime)]
    issued_at: String,
    period: Period,
    horizon: usize,
    point: f64,
    actual: f64,
    /// Actual minus point.
    error: f64,
    intervals: Vec<Interval>,
}

/// Scores up to `fits` of the newest fits. A forecast counts only if it was made before its actual was first stored.
pub async fn track_record(store: &Store, offload: &Offload, id: &str, fits: i64) -> Result<TrackRecord> {
    let stored = store.series(id, None).await?;
    let first_stored = store.first_stored(&stored.head).await?;
    let issued = store.issued_forecasts(&stored.head, fits).await?;
    offload
        .run(move |_| {
            let mut forecasts = Vec::new();
            for forecast in issued {
                forecasts.extend(compare(&stored, &first_stored, forecast)?);
            }
            let mut groups: BTreeMap<_, Vec<&Comparison>> = BTreeMap::new();
            for row in &forecasts {
                groups.entry((row.period.frequency() as u8, row.horizon)).or_default().push(row);
            }
            Ok(TrackRecord { by_horizon: groups.values().map(|rows| summarise(rows)).collect(), forecasts })
        })
        .await
}

fn compare(
    stored: &StoredSeries,
    first_stored: &HashMap<i64, Timestamp>,
    issued: IssuedForecast,
) -> Result<Vec<Comparison>> {
    #[derive(Deserialize)]
    struct Plan {
        aggregate: Option<Aggregate>,
    }
    let IssuedForecast { fit_id, made_at, plan, rows, .. } = issued;
    let aggregate = serde_json::from_str::<Plan>(&plan)?.aggregate.unwrap_or(stored.head.metadata.kind.aggregate());
    let Some((first, last)) = rows.first().zip(rows.last()) else { return Ok(Vec::new()) };
    let part = stored.series.between(Some(first.period + -1), Some(last.period + 1));
    let Some(actuals) = part.and_then(|part| part.resample(first.period.frequency(), aggregate).ok()) else {
        return Ok(Vec::new());
    };
    let known = |(horizon, row): (usize, ForecastRow)| {
        let actual = actuals.at(row.period);
        let arrived = arrival(&stored.series, first_stored, row.period).filter(|_| !actual.is_nan())?;
        (made_at < arrived).then(|| Comparison {
            series: stored.head.id.clone(),
            fit_id: fit_id.to_string(),
            issued_at: made_at.to_string(),
            period: row.period,
            horizon,
            point: row.point,
            actual,
            error: actual - row.point,
            intervals: row.intervals,
        })
    };
    Ok((1..).zip(rows).filter_map(known).collect())
}

/// When the period's actual became known. A period coarser than the series has none until the series reaches its end.
fn arrival(series: &Series, first_stored: &HashMap<i64, Timestamp>, period: Period) -> Option<Timestamp> {
    let grid = series.frequency();
    let (first, mut last) = (period.first_on(grid), period.last_on(grid));
    // A week belongs to the period of the day that names it.
    if grid == Frequency::Weekly && (series.start() + (last - series.start())).date() > period.last_day() {
        last = last + -1;
    }
    let times = (first.index()..=last.index()).filter_map(|index| first_stored.get(&index).copied());
    times.max().filter(|_| last <= series.end())
}

fn summarise(rows: &[&Comparison]) -> HorizonRecord {
    let mean = |term: fn(&Comparison) -> f64| rows.iter().map(|row| term(row)).sum::<f64>() / rows.len() as f64;
    // Positive floats sort as their bits do.
    let mut hits: BTreeMap<u64, (usize, usize)> = BTreeMap::new();
    for (actual, interval) in rows.iter().flat_map(|row| row.intervals.iter().map(|interval| (row.actual, interval))) {
        let (count, inside) = hits.entry(interval.level.to_bits()).or_default();
        *count += 1;
        *inside += usize::from((interval.lower..=interval.upper).contains(&actual));
    }
    let coverage = |(level, (count, inside))| Coverage {
        level: f64::from_bits(level),
        count,
        coverage: 100.0 * inside as f64 / count as f64,
    };
    HorizonRecord {
        series: rows[0].series.clone(),
        frequency: rows[0].period.frequency(),
        horizon: rows[0].horizon,
        count: rows.len(),
        bias: mean(|row| row.error),
        mae: mean(|row| row.error.abs()),
        rmse: mean(|row| row.error.powi(2)).sqrt(),
        mape: Some(100.0 * mean(|row| (row.error / row.actual).abs())).filter(|mape| mape.is_finite()),
        coverage: hits.into_iter().map(coverage).collect(),
    }
}
