//! Forecasts issued earlier, against the actuals that have arrived since.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use utoipa::ToSchema;

use super::Result;
use crate::{
    budget::Share,
    export::report::Accuracy,
    forecast::{ForecastRow, Interval},
    series::{Aggregate, Frequency, Period, Series},
    stats::accuracy::{ErrorSums, Outcome},
    store::{self, Charge, IssuedForecast, PackedForecast, Store, StoredSeries, Timestamp},
};

/// The list of fits, a page of the series' versions, and one fit's comparisons.
const WORKING_MEMORY: usize = 8 << 20;
/// A value, its resampled copies, and the time at which it was first stored.
const BYTES_A_PERIOD: usize = 64;

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written as it is worked out; this documents its shape")]
pub struct TrackRecord {
    by_horizon: Vec<HorizonRecord>,
    /// Every comparison, newest fit first.
    forecasts: Vec<Comparison>,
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
    /// The same as `mape` for the forecasts without their scenarios: did judgement help?
    #[schema(required)]
    baseline_mape: Option<f64>,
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
    /// The point without the scenario that it was published under, if any.
    baseline: f64,
    actual: f64,
    /// Actual minus point.
    error: f64,
    intervals: Vec<Interval>,
}

/// Scores a series' fits one at a time, since each may be a whole panel's and all may have millions of comparisons.
///
/// A forecast counts only if it was made before its actual was first stored. Of several from one origin for one
/// period, the last that was published counts.
pub struct Scoring {
    store: Store,
    stored: StoredSeries,
    first_stored: Option<HashMap<i64, Timestamp>>,
    /// The forecasts that are still to be scored.
    fits: std::vec::IntoIter<IssuedForecast>,
    /// For each origin, whether each horizon has been scored.
    scored: BTreeMap<Period, Vec<bool>>,
    /// By frequency and horizon.
    sums: BTreeMap<(u8, usize), Sums>,
}

impl Scoring {
    /// Finds up to `most_fits` of the newest fits, and waits for the memory to score them.
    pub async fn begin(store: &Store, id: &str, most_fits: i64, memory: &mut Share) -> Result<Self> {
        memory.add(WORKING_MEMORY).await?;
        let stored = store.series(id, None, Charge { memory, bytes_a_period: BYTES_A_PERIOD }).await?;
        let fits = store.issued_forecasts(&stored.head, most_fits).await?;
        let largest = fits.iter().map(|issued| issued.forecast.memory() + 2 * issued.instructions.size()).max();
        memory.add(largest.unwrap_or(0)).await?;
        Ok(Self {
            store: store.clone(),
            stored,
            first_stored: None,
            fits: fits.into_iter(),
            scored: BTreeMap::new(),
            sums: BTreeMap::new(),
        })
    }

    /// The comparisons of the next fit, newest first. It calculates, so poll it off the async threads.
    pub async fn next_fit(&mut self) -> Result<Option<Vec<Comparison>>> {
        let Some(issued) = self.fits.next() else { return Ok(None) };
        let first_stored = match &mut self.first_stored {
            Some(known) => known,
            unknown => unknown.insert(self.store.first_stored(&self.stored.head).await?),
        };
        let (rows, aggregate) = match load(&self.store, &self.stored, &issued).await {
            Err(store::Error::Deleted) => return Ok(Some(Vec::new())),
            loaded => loaded?,
        };
        let mut comparisons = compare(&self.stored, first_stored, &issued, aggregate, rows);
        comparisons.retain(|row| {
            let scored = self.scored.entry(row.period + -(row.horizon as i64)).or_default();
            scored.resize(scored.len().max(row.horizon), false);
            !std::mem::replace(&mut scored[row.horizon - 1], true)
        });
        for row in &comparisons {
            let frequency = row.period.frequency();
            self.sums.entry((frequency as u8, row.horizon)).or_insert_with(|| Sums::new(frequency)).add(row);
        }
        Ok(Some(comparisons))
    }

    /// All horizons together; `None` if nothing has been compared. It calculates, so poll it off the async threads.
    pub async fn overall(mut self) -> Result<Option<Accuracy>> {
        let series = self.stored.head.id.clone();
        let mut all = Accuracy { series, count: 0, mape: 0.0, baseline_mape: 0.0, held: None };
        while let Some(comparisons) = self.next_fit().await? {
            for row in comparisons.iter().filter(|row| row.actual != 0.0) {
                all.count += 1;
                let towards =
                    |mean: f64, point: f64| mean + (100.0 * (1.0 - point / row.actual).abs() - mean) / all.count as f64;
                (all.mape, all.baseline_mape) =
                    (towards(all.mape, row.point), towards(all.baseline_mape, row.baseline));
                all.held = all.held.or(row.intervals.first().map(|narrowest| (narrowest.level, 0)));
                if let Some((level, held)) = &mut all.held {
                    let holds = |own: &Interval| own.level == *level && (own.lower..=own.upper).contains(&row.actual);
                    *held += usize::from(row.intervals.iter().any(holds));
                }
            }
        }
        Ok((all.count > 0).then_some(all))
    }

    /// Sums up the fits that have been scored.
    pub fn by_horizon(&self) -> Vec<HorizonRecord> {
        self.sums.iter().map(|((_, horizon), sums)| sums.record(&self.stored.head.id, *horizon)).collect()
    }
}

/// The series' own rows of a forecast, and how its values reach their grid.
async fn load(
    store: &Store,
    stored: &StoredSeries,
    issued: &IssuedForecast,
) -> store::Result<(Vec<ForecastRow>, Aggregate)> {
    let forecast = PackedForecast::read(store.load(&issued.forecast).await?)?;
    let rows: Vec<ForecastRow> = forecast.only(&stored.head.id).rows().collect();
    let is_resampled = rows.first().is_some_and(|row| row.period.frequency() != stored.series.frequency());
    let stated = if is_resampled { store.aggregate_of(issued).await? } else { None };
    Ok((rows, stated.unwrap_or(stored.head.metadata.kind.aggregate())))
}

fn compare(
    stored: &StoredSeries,
    first_stored: &HashMap<i64, Timestamp>,
    issued: &IssuedForecast,
    aggregate: Aggregate,
    rows: Vec<ForecastRow>,
) -> Vec<Comparison> {
    let IssuedForecast { fit_id, made_at, .. } = issued;
    let Some((first, last)) = rows.first().zip(rows.last()) else { return Vec::new() };
    let part = stored.series.between(Some(first.period + -1), Some(last.period + 1));
    let Some(actuals) = part.and_then(|part| part.resample(first.period.frequency(), aggregate).ok()) else {
        return Vec::new();
    };
    let known = |(horizon, row): (usize, ForecastRow)| {
        let actual = actuals.at(row.period);
        let arrived = arrival(&stored.series, first_stored, row.period).filter(|_| !actual.is_nan())?;
        (*made_at < arrived).then(|| Comparison {
            series: stored.head.id.clone(),
            fit_id: fit_id.to_string(),
            issued_at: made_at.to_string(),
            period: row.period,
            horizon,
            point: row.point,
            baseline: row.baseline.unwrap_or(row.point),
            actual,
            error: actual - row.point,
            intervals: row.intervals,
        })
    };
    (1..).zip(rows).filter_map(known).collect()
}

/// When the period's actual became known. A period coarser than the series has none until the series reaches its end.
fn arrival(series: &Series, first_stored: &HashMap<i64, Timestamp>, period: Period) -> Option<Timestamp> {
    let grid = series.frequency();
    let first = period.first_on(grid);
    let mut last = period.last_on(grid);
    // A week belongs to the period of the day that names it.
    if grid == Frequency::Weekly && (series.start() + (last - series.start())).date() > period.last_day() {
        last = last + -1;
    }
    let times = (first.index()..=last.index()).filter_map(|index| first_stored.get(&index).copied());
    times.max().filter(|_| last <= series.end())
}

/// Running totals of the comparisons at one horizon.
struct Sums {
    frequency: Frequency,
    errors: ErrorSums,
    baseline_errors: ErrorSums,
    /// How many intervals there were, and how many held the actual, by the level's bits: positive floats sort as those.
    hits: BTreeMap<u64, (usize, usize)>,
}

impl Sums {
    fn new(frequency: Frequency) -> Self {
        Self { frequency, errors: ErrorSums::default(), baseline_errors: ErrorSums::default(), hits: BTreeMap::new() }
    }

    fn add(&mut self, row: &Comparison) {
        self.errors.add(Outcome { actual: row.actual, predicted: row.point, scale: f64::NAN });
        self.baseline_errors.add(Outcome { actual: row.actual, predicted: row.baseline, scale: f64::NAN });
        for interval in &row.intervals {
            let (count, inside) = self.hits.entry(interval.level.to_bits()).or_default();
            *count += 1;
            *inside += usize::from((interval.lower..=interval.upper).contains(&row.actual));
        }
    }

    fn record(&self, series: &str, horizon: usize) -> HorizonRecord {
        let measures = self.errors.measures();
        let coverage = |(&level, &(count, inside))| Coverage {
            level: f64::from_bits(level),
            count,
            coverage: 100.0 * inside as f64 / count as f64,
        };
        HorizonRecord {
            series: series.to_owned(),
            frequency: self.frequency,
            horizon,
            count: measures.count,
            bias: self.errors.bias(),
            mae: measures.mae.unwrap_or(f64::NAN),
            rmse: measures.rmse.unwrap_or(f64::NAN),
            mape: measures.mape,
            coverage: self.hits.iter().map(coverage).collect(),
            baseline_mape: self.baseline_errors.measures().mape,
        }
    }
}
