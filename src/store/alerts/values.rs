//! Alerts about a series' values: doubtful ones, and actuals outside the 95% interval of its latest forecast.

use serde::{Deserialize, Serialize};

use super::{
    list::AlertCode,
    raise::{self, About, NewAlert},
    words::{name, number},
};
use crate::{
    forecast::{ForecastRow, Interval, Outlier, internal},
    models::{Probability, findings::rounded},
    series::{Aggregate, Frequency, Period, Series},
    store::{
        Head, PackedForecast, Part, Result, StoredSeries,
        db::sql::{Db, args, list},
        plans::published,
    },
};

const LEVEL: f64 = 95.0;

/// A series as it was, and its new head and values.
pub struct Revision<'a> {
    pub old: &'a StoredSeries,
    pub head: Head,
    pub new: Series,
}

/// What an actual was held against. It is kept with the alert, since a later forecast no longer has that period.
#[derive(Serialize, Deserialize)]
struct Bounds {
    lower: f64,
    upper: f64,
    frequency: Frequency,
    aggregate: Aggregate,
}

impl Bounds {
    /// False for a missing value.
    fn exclude(&self, actual: f64) -> bool {
        // A forecast that is certain is still only as exact as its arithmetic.
        let slack = 1e-9 * self.lower.abs().max(self.upper.abs());
        actual < self.lower - slack || actual > self.upper + slack
    }
}

pub fn suspect(series: &Head, Outlier { period, value, expected, .. }: Outlier) -> NewAlert {
    let found = format!("In {}, {period} is {}", name(&series.id, &series.metadata), number(value));
    let advice = "Check it, and write it again if it is wrong.";
    let message = format!("{found} where about {} was expected. {advice}", number(rounded(expected)));
    NewAlert::new(AlertCode::SuspectValue, About::Value(series.id.clone(), period), format!("{value:e}"), message)
}

fn outside(series: &Head, row: &ForecastRow, bounds: &Bounds, actual: f64) -> Result<NewAlert> {
    let side = if actual > bounds.upper { "above" } else { "below" };
    let [point, lower, upper] = [row.point, bounds.lower, bounds.upper].map(rounded).map(number);
    let found = format!("In {}, {} is {}", name(&series.id, &series.metadata), row.period, number(actual));
    let message = format!("{found}, {side} the forecast of {point} and its 95% interval of {lower} to {upper}.");
    let about = About::Value(series.id.clone(), row.period);
    let mut alert = NewAlert::new(AlertCode::OutsideInterval, about, String::new(), message);
    alert.bounds = Some(serde_json::to_string(bounds)?);
    Ok(alert)
}

/// A forecast that has other levels gives its nearest, stretched as a normal distribution would be.
fn interval(row: &ForecastRow) -> Option<Interval> {
    let distance = |interval: &&Interval| (interval.level - LEVEL).abs();
    let nearest = *row.intervals.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    if nearest.level == LEVEL {
        return Some(nearest);
    }
    let score = |level: f64| Probability::interval(level)[1].score;
    let stretched = |bound: f64| row.point + (bound - row.point) * score(LEVEL) / score(nearest.level);
    Some(internal::interval(LEVEL, stretched(nearest.lower), stretched(nearest.upper)))
}

/// The alerts for new actuals that the latest forecasts did not allow for.
pub async fn surprises(db: &mut Db, revisions: &[Revision<'_>]) -> Result<Vec<NewAlert>> {
    let mut alerts = Vec::new();
    if revisions.is_empty() {
        return Ok(alerts);
    }
    let latest = published::latest_forecasts(db, &ids_of(revisions)).await?;
    let mut loaded: Option<(&Part, PackedForecast)> = None;
    for Revision { old, head, new } in revisions {
        let Some(issued) = latest.get(&head.id) else { continue };
        // A panel's series share one forecast, which can be large.
        let forecast = match loaded.take().filter(|(part, _)| part.is_same_as(&issued.forecast)) {
            Some((_, forecast)) => forecast,
            None => PackedForecast::read(issued.forecast.load(db).await?)?,
        };
        let rows: Vec<ForecastRow> = forecast.only(&head.id).rows().collect();
        loaded = Some((&issued.forecast, forecast));

        let Some(frequency) = rows.first().map(|row| row.period.frequency()) else { continue };
        let stated = if frequency == new.frequency() { None } else { published::aggregate(db, issued).await? };
        let aggregate = stated.unwrap_or(old.head.metadata.kind.aggregate());
        let before = old.series.whole_periods(frequency, aggregate);
        let Some(after) = new.whole_periods(frequency, aggregate) else { continue };
        for row in &rows {
            let Some(Interval { lower, upper, .. }) = interval(row) else { continue };
            let bounds = Bounds { lower, upper, frequency, aggregate };
            let actual = after.at(row.period);
            let is_new = before.as_ref().is_none_or(|before| before.at(row.period) != actual);
            if is_new && bounds.exclude(actual) {
                alerts.push(outside(head, row, &bounds, actual)?);
            }
        }
    }
    Ok(alerts)
}

/// Ends the alerts whose values have been changed, unless the new value is outside the same interval.
pub async fn end_corrected(db: &mut Db, revisions: &[Revision<'_>]) -> Result<()> {
    if revisions.is_empty() {
        return Ok(());
    }
    let sql = format!(
        "SELECT pk, series, period, bounds FROM alerts WHERE subject IS NOT NULL AND period IS NOT NULL AND series {}",
        db.dialect().listed
    );
    let standing: Vec<(i64, String, String, Option<String>)> = db.all(&sql, args![list(&ids_of(revisions))]).await?;
    for (pk, id, period, bounds) in standing {
        let Some(Revision { old, new, .. }) = revisions.iter().find(|revision| revision.head.id == id) else {
            continue;
        };
        let Ok(period) = Period::parse(&period) else { continue };
        let bounds: Option<Bounds> = bounds.as_deref().map(serde_json::from_str).transpose()?;
        // A week is written as one of its days.
        let period =
            period.on_grid(bounds.as_ref().map_or(new.frequency(), |bounds| bounds.frequency)).unwrap_or(period);
        let aggregate = bounds.as_ref().map_or(old.head.metadata.kind.aggregate(), |bounds| bounds.aggregate);
        let [before, after] = [&old.series, new].map(|series| value_in(series, period, aggregate));
        if after != before && !bounds.is_some_and(|bounds| bounds.exclude(after)) {
            raise::end(db, "pk = $1", args![pk]).await?;
        }
    }
    Ok(())
}

/// Ends the alerts about the values of a series that has been replaced by one on another grid.
pub async fn end_all(db: &mut Db, id: &str) -> Result<()> {
    raise::end(db, "series = $1 AND period IS NOT NULL", args![id]).await
}

fn ids_of<'a>(revisions: &'a [Revision]) -> Vec<&'a str> {
    revisions.iter().map(|revision| &*revision.head.id).collect()
}

/// The value of a period that may be coarser than the series' own; NaN if it has none.
fn value_in(series: &Series, period: Period, aggregate: Aggregate) -> f64 {
    if period.frequency() == series.frequency() {
        return series.at(period);
    }
    series.whole_periods(period.frequency(), aggregate).map_or(f64::NAN, |coarser| coarser.at(period))
}
