//! Many series, each with its latest forecast, read a page at a time.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use tokio::runtime::Handle;

use super::{Error, Result};
use crate::{
    budget::Share,
    export::Entry,
    stats::moments,
    store::{Edition, FitId, IssuedForecast, PackedForecast, Part, SeriesFilter, Store, StoredSeries},
};

const EDITIONS_A_PAGE: i64 = 2048;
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
        let mut editions: Vec<Edition> = Vec::new();
        loop {
            let page = store.editions(filter, editions.last().map(|last| &*last.id), EDITIONS_A_PAGE).await?;
            let count = page.len();
            memory.add(count * BYTES_AN_EDITION).await?;
            editions.extend(page);
            if count < EDITIONS_A_PAGE as usize {
                return Ok(Self { store: store.clone(), editions, loaded: None });
            }
        }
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

    /// Every level that any forecast has, ascending. It adds to `memory` all that reading the pages takes.
    pub async fn levels(&mut self, memory: &mut Share) -> Result<Vec<f64>> {
        memory.add(BYTES_A_PAGE).await?;
        // The forecasts of one job have the same levels.
        let mut jobs = HashSet::new();
        let firsts = self.editions.iter().filter(|edition| edition.job.is_some_and(|job| jobs.insert(job)));
        let firsts: Vec<String> = firsts.map(|edition| edition.id.clone()).collect();
        let mut levels = Vec::new();
        let mut largest = 0;
        for ids in firsts.chunks(SERIES_A_PAGE) {
            for issued in
                self.store.latest_forecasts(&ids.iter().map(String::as_str).collect::<Vec<_>>()).await?.values()
            {
                memory.add(issued.forecast.memory().saturating_sub(largest)).await?;
                largest = largest.max(issued.forecast.memory());
                let first = self.forecast(issued).await?.rows().next();
                levels.extend(first.iter().flat_map(|row| &row.intervals).map(|interval| interval.level));
            }
            levels = moments::sorted(levels);
            levels.dedup();
        }
        Ok(levels)
    }

    /// Gives `visit` each series that still exists, with the id of its latest fit. It blocks, so call it off the async
    /// threads.
    pub fn each(mut self, runtime: &Handle, mut visit: impl FnMut(Entry, Option<FitId>) -> Result<()>) -> Result<()> {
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
            left = &left[ids.len()..];
            let both =
                futures_util::future::try_join(self.store.existing_series(&ids), self.store.latest_forecasts(&ids));
            let (series, mut latest) = runtime.block_on(both)?;
            for (id, stored) in series {
                let issued = latest.remove(&id);
                visit(runtime.block_on(self.entry(stored, issued.as_ref()))?, issued.map(|issued| issued.fit_id))?;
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
            entry.forecast = self.forecast(issued).await?.only(&entry.id).rows().collect();
            if entry.frequency() != Some(series.frequency()) {
                stated = self.store.aggregate_of(issued).await?;
            }
        }
        Ok(entry.with_actuals(series, stated.unwrap_or(head.metadata.kind.aggregate())))
    }
}
