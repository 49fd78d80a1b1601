//! Forecasts in the forms that people take away: one flat table, a workbook, a report, and text for a terminal.

pub mod csv;
pub mod flat;
pub mod report;
pub mod text;
pub mod workbook;

use std::collections::{HashMap, HashSet};

use crate::{
    forecast::{ForecastRow, Interval, future::TotalRow},
    series::{Aggregate, Frequency, Period, Series},
};

/// One series with its forecast.
#[derive(Default)]
pub struct Entry {
    pub id: String,
    /// Its id, if it has no name.
    pub name: String,
    /// On the forecast's grid.
    pub actuals: Option<Series>,
    pub forecast: Vec<ForecastRow>,
    /// The series has changed since the forecast, or has none.
    pub stale: bool,
    pub totals: Vec<TotalRow>,
    /// The ids of the entries that it is the sum of.
    pub parts: Vec<String>,
    /// Whether it is what a stored total has beyond its other parts.
    pub is_rest: bool,
}

/// One period of an entry. It has both an actual and a forecast if the one came after the other was made.
pub struct Line<'a> {
    pub period: Period,
    pub actual: Option<f64>,
    pub forecast: Option<&'a ForecastRow>,
}

impl Line<'_> {
    /// The point without any scenario.
    pub fn baseline(&self) -> Option<f64> {
        self.forecast.map(|row| row.baseline.unwrap_or(row.point))
    }

    pub fn intervals(&self) -> &[Interval] {
        self.forecast.map_or(&[], |row| &row.intervals)
    }
}

/// The lower and upper bound at each level, in the order of [`csv::bound_names`].
pub fn bounds<'a>(levels: &'a [f64], intervals: &'a [Interval]) -> impl Iterator<Item = Option<f64>> + 'a {
    let at = |level: &f64| intervals.iter().find(|interval| interval.level == *level);
    levels.iter().map(at).flat_map(|interval| [interval.map(|own| own.lower), interval.map(|own| own.upper)])
}

/// Every level that any of the forecasts has, ascending.
pub fn levels_of(entries: &[Entry]) -> Vec<f64> {
    let intervals = entries.iter().filter_map(|entry| entry.forecast.first()).flat_map(|row| &row.intervals);
    let mut levels = crate::stats::moments::sorted(intervals.map(|interval| interval.level).collect());
    levels.dedup();
    levels
}

/// Whether any of the forecasts is under a scenario.
pub fn has_baseline(entries: &[Entry]) -> bool {
    entries.iter().filter_map(|entry| entry.forecast.first()).any(|row| row.baseline.is_some())
}

/// Each group before its parts, with its depth. Entries that are parts of none keep their order, groups first.
pub fn top_down(entries: &[Entry]) -> Vec<(usize, &Entry)> {
    let by_id: HashMap<&str, &Entry> = entries.iter().map(|entry| (&*entry.id, entry)).collect();
    let parts: HashSet<&String> = entries.iter().flat_map(|entry| &entry.parts).collect();
    let mut waiting: Vec<_> =
        entries.iter().filter(|entry| !parts.contains(&entry.id)).map(|entry| (0, entry)).collect();
    waiting.sort_by_key(|(_, entry)| entry.parts.is_empty());
    waiting.reverse();
    let mut seen = HashSet::new();
    let mut ordered = Vec::new();
    while let Some((depth, entry)) = waiting.pop() {
        if seen.insert(&entry.id) {
            ordered.push((depth, entry));
            waiting.extend(entry.parts.iter().rev().filter_map(|id| Some((depth + 1, *by_id.get(&**id)?))));
        }
    }
    ordered
}

impl Entry {
    pub fn named(id: String, name: Option<String>) -> Self {
        let name = name.filter(|name| !name.trim().is_empty()).unwrap_or_else(|| id.clone());
        Self { id, name, ..Self::default() }
    }

    /// The forecast's.
    pub fn frequency(&self) -> Option<Frequency> {
        self.forecast.first().map(|row| row.period.frequency())
    }

    /// `aggregate` takes the series to the forecast's grid, if that is coarser.
    pub fn with_actuals(self, series: Series, aggregate: Aggregate) -> Self {
        let actuals = match self.frequency().filter(|frequency| *frequency != series.frequency()) {
            Some(frequency) => series.whole_periods(frequency, aggregate),
            None => Some(series),
        };
        Self { actuals, ..self }
    }

    /// Without the actuals that [`Self::lines`] would not show.
    pub fn shortened(self, history: usize) -> Self {
        let first = self.lines(history).next().map(|line| line.period);
        Self { actuals: self.actuals.and_then(|actuals| actuals.between(first, None)), ..self }
    }

    /// The last `history` periods of the actuals and those of the forecast, once each and in order.
    pub fn lines(&self, history: usize) -> impl Iterator<Item = Line<'_>> {
        let past = self.actuals.iter().flat_map(move |actuals| {
            let length = actuals.values().len();
            (length.saturating_sub(history)..length).map(|step| actuals.start() + step as i64)
        });
        let first = self.forecast.first().map(|row| row.period);
        let last = self.forecast.last().map(|row| row.period);
        let before = past.clone().filter(move |period| first.is_none_or(|first| *period < first));
        let after = past.filter(move |period| last.is_some_and(|last| *period > last));
        let forecast = self.forecast.iter().map(|row| (row.period, Some(row)));
        let periods = before.map(|period| (period, None)).chain(forecast).chain(after.map(|period| (period, None)));
        periods.map(|(period, forecast)| {
            let actual = self.actuals.as_ref().map(|actuals| actuals.at(period)).filter(|actual| !actual.is_nan());
            Line { period, actual, forecast }
        })
    }
}
