//! What a write does to a series, apart from how it is stored.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    series::{Frequency, Kind, Location, Period, Series, SeriesError},
    store::{Error, Metadata, Result, StoredSeries},
};

/// The fields of [`Metadata`] to set; the others stay.
#[derive(Default)]
pub struct MetadataChange {
    pub kind: Option<Kind>,
    pub name: Option<Option<String>>,
    pub unit: Option<Option<String>>,
    pub tags: Option<Vec<String>>,
    pub location: Option<Option<Location>>,
}

impl MetadataChange {
    pub fn applied_to(&self, old: Metadata) -> Metadata {
        Metadata {
            kind: self.kind.unwrap_or(old.kind),
            name: self.name.clone().unwrap_or(old.name),
            unit: self.unit.clone().unwrap_or(old.unit),
            tags: self.tags.clone().unwrap_or(old.tags),
            location: self.location.unwrap_or(old.location),
        }
    }
}

/// Values as a request gives them, before the grid is known. NaN is missing.
pub enum Values {
    Dated(Vec<(Period, f64)>),
    /// For consecutive periods from this one.
    From(Period, Vec<f64>),
}

pub enum Change {
    /// Sets everything.
    Replace(Metadata, Series),
    /// Sets everything, unless the series exists.
    CreateIfAbsent(Metadata, Series),
    /// Sets some of an existing series' metadata.
    Describe(MetadataChange),
    /// Sets some periods of an existing series; NaN clears one.
    Observe(Values),
    /// Takes in a file's values and keeps what a file cannot say. Without `merge`, other stored values go.
    Import { name: String, kind: Option<Kind>, series: Series, merge: bool },
}

/// How many periods a write touched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Tally {
    /// Periods that had no value before.
    pub added: usize,
    /// Periods whose value changed.
    pub revised: usize,
    /// Periods that lost their value.
    pub cleared: usize,
}

impl Tally {
    pub(in crate::store) fn between(old: Option<&Series>, new: &Series) -> Self {
        let Some(old) = old.filter(|old| old.frequency() == new.frequency()) else {
            return Self { added: new.count(), revised: 0, cleared: old.map_or(0, Series::count) };
        };
        let kept = || new.observations().map(|(period, value)| (old.at(period), value)).filter(|pair| !pair.0.is_nan());
        let count = kept().count();
        let revised = kept().filter(|(was, is)| was != is).count();
        Self { added: new.count() - count, revised, cleared: old.count() - count }
    }
}

impl Change {
    /// The series after this change, and what it changed.
    pub(in crate::store) fn apply(&self, id: &str, stored: Option<&StoredSeries>) -> Result<(Metadata, Series, Tally)> {
        let invalid = |source| Error::Series { id: id.to_owned(), source };
        let mut before = stored.map(|stored| &stored.series);
        let widened;
        let (metadata, series) = match (self, stored) {
            (Self::CreateIfAbsent(..), Some(stored)) => (stored.head.metadata.clone(), stored.series.clone()),
            (Self::Replace(metadata, series) | Self::CreateIfAbsent(metadata, series), _) => {
                (metadata.clone(), series.clone())
            }
            (Self::Describe(_) | Self::Observe(_), None) => return Err(Error::NoSeries(id.to_owned())),
            (Self::Describe(change), Some(stored)) => {
                (change.applied_to(stored.head.metadata.clone()), stored.series.clone())
            }
            (Self::Observe(values), Some(StoredSeries { head, series })) => {
                let changed = match values {
                    Values::Dated(observations) => overlay(series, observations.iter().copied()),
                    Values::From(start, values) => start.on_grid(series.frequency()).and_then(|start| {
                        overlay(series, (0..).zip(values).map(|(step, value)| (start + step, *value)))
                    }),
                };
                (head.metadata.clone(), changed.map_err(invalid)?)
            }
            (Self::Import { name, kind, series, merge }, _) => {
                let old = stored.map(|stored| stored.head.metadata.clone()).unwrap_or_default();
                let name = old.name.or_else(|| Some(name.clone()));
                let metadata = Metadata { kind: kind.unwrap_or(old.kind), name, ..old };
                match before.filter(|_| *merge) {
                    Some(old) => {
                        widened = make_room(id, old, series)?;
                        before = Some(&widened);
                        (metadata, overlay(&widened, dated(series, old.frequency())).map_err(invalid)?)
                    }
                    None => (metadata, series.clone()),
                }
            }
        };
        metadata.kind.check(&series).map_err(invalid)?;
        let tally = Tally::between(before, &series);
        Ok((metadata, series, tally))
    }
}

/// The stored series on a grid that can hold the new values too.
///
/// A file shows its frequency only by its dates, so a short one may look finer or coarser than the series it extends.
fn make_room(id: &str, old: &Series, new: &Series) -> Result<Series> {
    let stored = old.frequency();
    let given = new.frequency();
    let as_days = given.is_daily() || given == Frequency::Weekly;
    if stored == Frequency::BusinessDaily && as_days && dated(new, stored).any(|(day, _)| day.is_weekend()) {
        let days: Vec<_> = dated(old, Frequency::Daily).collect();
        return Series::from_observations(Frequency::Daily, &days)
            .map_err(|source| Error::Series { id: id.into(), source });
    }
    if stored == given || (stored.is_daily() && as_days) || (given.is_daily() && new.count() == 1) {
        return Ok(old.clone());
    }
    Err(Error::FrequencyMismatch { id: id.to_owned(), stored, given })
}

/// The observations, as plain dates unless they are on `grid` already.
fn dated(series: &Series, grid: Frequency) -> impl Iterator<Item = (Period, f64)> + '_ {
    series.observations().map(move |(period, value)| {
        (if period.frequency() == grid { period } else { Period::containing(Frequency::Daily, period.date()) }, value)
    })
}

fn overlay(old: &Series, new: impl Iterator<Item = (Period, f64)>) -> Result<Series, SeriesError> {
    let mut placed = BTreeMap::new();
    for (period, second) in new {
        // Counting from the old start keeps the day that names the weeks.
        let period = old.start() + (period.on_grid(old.frequency())? - old.start());
        match placed.insert(period, second) {
            Some(first) if first != second && !(first.is_nan() && second.is_nan()) => {
                return Err(SeriesError::Conflict { period, first, second });
            }
            _ => {}
        }
    }
    let mut observations: Vec<_> = old.observations().filter(|(period, _)| !placed.contains_key(period)).collect();
    observations.extend(placed);
    let merged = Series::from_observations(old.frequency(), &observations)?;
    // Counting on from `start` can run past the year 9999, which this refuses.
    Series::new(merged.start(), merged.values().to_vec())
}
