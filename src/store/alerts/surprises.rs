//! Alerts for new actuals that lie outside the 95% interval of the series' latest forecast.

use super::NewAlert;
use crate::{
    forecast::{ForecastRow, Interval, internal},
    models::Probability,
    series::Series,
    store::{PackedForecast, Part, Result, StoredSeries, alerts, db::sql::Db, plans::published},
};

const LEVEL: f64 = 95.0;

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

/// `revised` holds series as they were, each with its new values.
pub(in crate::store) async fn raise(db: &mut Db, revised: &[(&StoredSeries, Series)]) -> Result<()> {
    if revised.is_empty() {
        return Ok(());
    }
    let ids: Vec<&str> = revised.iter().map(|(old, _)| &*old.head.id).collect();
    let latest = published::latest_forecasts(db, &ids).await?;
    let mut loaded: Option<(&Part, PackedForecast)> = None;
    for (old, new) in revised {
        let Some(issued) = latest.get(&old.head.id) else { continue };
        // A panel's series share one forecast, which can be large.
        let forecast = match loaded.take().filter(|(part, _)| part.is_same_as(&issued.forecast)) {
            Some((_, forecast)) => forecast,
            None => PackedForecast::read(issued.forecast.load(db).await?)?,
        };
        let rows: Vec<ForecastRow> = forecast.only(&old.head.id).rows().collect();
        loaded = Some((&issued.forecast, forecast));

        let Some(frequency) = rows.first().map(|row| row.period.frequency()) else { continue };
        let stated = if frequency == new.frequency() { None } else { published::aggregate(db, issued).await? };
        let aggregate = stated.unwrap_or(old.head.metadata.kind.aggregate());
        let before = old.series.whole_periods(frequency, aggregate);
        let Some(after) = new.whole_periods(frequency, aggregate) else { continue };
        for row in &rows {
            let actual = after.at(row.period);
            let is_new = before.as_ref().is_none_or(|before| before.at(row.period) != actual);
            // A forecast that is certain is still only as exact as its arithmetic.
            let slack = 1e-9 * row.point.abs();
            let is_outside = |bounds: &Interval| actual < bounds.lower - slack || actual > bounds.upper + slack;
            if let Some(bounds) = interval(row).filter(|bounds| is_new && is_outside(bounds)) {
                alerts::raise(db, NewAlert::outside_interval(&old.head, row, bounds, actual)).await?;
            }
        }
    }
    Ok(())
}
