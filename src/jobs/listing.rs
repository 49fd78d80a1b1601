//! Many series, each with the forecast that was its latest at one moment, read a page at a time.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use tokio::runtime::Handle;

use super::{Adjusted, Applied, Error, Reader, Result};
use crate::{
    budget::Share,
    export::Entry,
    forecast::Warning,
    stats::moments,
    store::{Edition, IssuedForecast, PackedForecast, Part, SeriesFilter, Store, StoredSeries},
};

/// Editions are read in one statement, with room for this many, and then again for this many times more.
const USUAL_EDITIONS: i64 = 2_000;
const MORE_EDITIONS: i64 = 10;
/// An edition with an id of some length.
const BYTES_AN_EDITION: usize = 128;
const SERIES_A_PAGE: usize = 256;
const PERIODS_A_PAGE: i64 = 250_000;
/// A page's values in a few copies, and the forecasts that come with its rows.
const BYTES_A_PAGE: usize = 12 << 20;

pub struct Listing {
    store: Store,
    /// In order of id.
    editions: Vec<Edition>,
    /// The forecast that was loaded last. A panel's series share one, which can be large.
    loaded: Option<(Part, PackedForecast)>,
    adjusted: Option<Adjusted>,
}

/// What the forecasts of a listing have.
#[derive(Default)]
pub struct Columns {
    /// Every level that any has, ascending.
    pub levels: Vec<f64>,
    pub has_baseline: bool,
}

impl Listing {
    /// Finds the series. An id that the filter lists must exist.
    pub async fn open(store: &Store, filter: &SeriesFilter, memory: &mut Share) -> Result<Self> {
        if let Some(ids) = &filter.ids {
            let existing = store.existing_ids(&ids.iter().map(String::as_str).collect::<Vec<_>>()).await?;
            if let Some(id) = ids.iter().find(|id| !existing.contains(*id)) {
                return Err(Error::UnknownSeries(id.clone()));
            }
        }
        let mut limit = USUAL_EDITIONS;
        loop {
            let editions = store.editions(filter, limit).await?;
            if editions.len() < limit as usize {
                memory.keep(editions.len() * BYTES_AN_EDITION);
                return Ok(Self { store: store.clone(), editions, loaded: None, adjusted: None });
            }
            drop(editions);
            limit *= MORE_EDITIONS;
            memory.add(limit as usize * BYTES_AN_EDITION).await?;
        }
    }

    /// Puts every forecast under a scenario. The reads take shares of their own, so `memory` is given up meanwhile.
    pub async fn adjust(&mut self, reader: &Reader, scenario: Applied, memory: &mut Share) -> Result<()> {
        *memory = reader.budget.share();
        let mut adjusted = Adjusted::new(scenario);
        for first in (0..self.editions.len()).step_by(SERIES_A_PAGE) {
            let page = &self.editions[first..self.editions.len().min(first + SERIES_A_PAGE)];
            for (id, issued) in self.store.forecasts_of(page).await? {
                let is_adjusted = self.forecast(&issued).await?.has_baseline();
                adjusted.add(reader, &id, &issued.fit_id, issued.kind, is_adjusted).await?;
            }
        }
        memory.add(adjusted.size() + self.editions.len() * BYTES_AN_EDITION).await?;
        self.adjusted = Some(adjusted);
        Ok(())
    }

    /// Those of the scenario.
    pub fn warnings(&self) -> Vec<Warning> {
        self.adjusted.as_ref().map(Adjusted::warnings).unwrap_or_default()
    }

    pub fn count(&self) -> usize {
        self.editions.len()
    }

    /// Changes whenever a series, its latest forecast, or the choice of series does.
    pub fn tag(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.editions.hash(&mut hasher);
        hasher.finish()
    }

    /// It adds to `memory` all that reading the pages takes.
    pub async fn columns(&mut self, memory: &mut Share) -> Result<Columns> {
        memory.add(BYTES_A_PAGE).await?;
        // The forecasts of one job have the same columns.
        let mut jobs = HashSet::new();
        let firsts = self.editions.iter().filter(|edition| edition.job.is_some_and(|job| jobs.insert(job)));
        let firsts: Vec<Edition> = firsts.cloned().collect();
        let mut columns = Columns { levels: Vec::new(), has_baseline: self.adjusted.is_some() };
        let mut largest = 0;
        for page in firsts.chunks(SERIES_A_PAGE) {
            for issued in self.store.forecasts_of(page).await?.values() {
                memory.add(issued.forecast.memory().saturating_sub(largest)).await?;
                largest = largest.max(issued.forecast.memory());
                let Some(first) = self.forecast(issued).await?.rows().next() else { continue };
                columns.levels.extend(first.intervals.iter().map(|interval| interval.level));
                columns.has_baseline |= first.baseline.is_some();
            }
            columns.levels = moments::sorted(columns.levels);
            columns.levels.dedup();
        }
        Ok(columns)
    }

    /// Gives `visit` each series that still exists, with its forecast. It blocks, so call it off the async threads.
    pub fn each(
        mut self,
        runtime: &Handle,
        mut visit: impl FnMut(Entry, Option<IssuedForecast>) -> Result<()>,
    ) -> Result<()> {
        let editions = std::mem::take(&mut self.editions);
        let mut left = &editions[..];
        while !left.is_empty() {
            let mut periods = 0;
            let has_room = |edition: &&Edition| {
                periods += edition.periods;
                periods - edition.periods < PERIODS_A_PAGE
            };
            let ids: Vec<&str> =
                left.iter().take(SERIES_A_PAGE).take_while(has_room).map(|edition| &*edition.id).collect();
            let page;
            (page, left) = left.split_at(ids.len());
            let both = futures_util::future::try_join(self.store.existing_series(&ids), self.store.forecasts_of(page));
            let (series, mut latest) = runtime.block_on(both)?;
            for (id, stored) in series {
                let issued = latest.remove(&id);
                visit(runtime.block_on(self.entry(stored, issued.as_ref()))?, issued)?;
            }
        }
        Ok(())
    }

    async fn forecast(&mut self, issued: &IssuedForecast) -> Result<&PackedForecast> {
        let loaded = match self.loaded.take().filter(|(part, _)| part.is_same_as(&issued.forecast)) {
            Some(loaded) => loaded,
            None => (issued.forecast.clone(), PackedForecast::read(self.store.load(&issued.forecast).await?)?),
        };
        Ok(&self.loaded.insert(loaded).1)
    }

    async fn entry(
        &mut self,
        StoredSeries { head, series }: StoredSeries,
        issued: Option<&IssuedForecast>,
    ) -> Result<Entry> {
        let mut entry =
            Entry { stale: issued.is_none_or(|issued| issued.stale), ..Entry::named(head.id, head.metadata.name) };
        let mut stated = None;
        if let Some(issued) = issued {
            let stored = self.forecast(issued).await?.only(&entry.id);
            entry.forecast = match &self.adjusted {
                Some(adjusted) => adjusted.rows(stored.rows()),
                None => stored.rows().collect(),
            };
            if entry.frequency() != Some(series.frequency()) {
                stated = self.store.aggregate_of(issued).await?;
            }
        }
        Ok(entry.with_actuals(series, stated.unwrap_or(head.metadata.kind.aggregate())))
    }
}
