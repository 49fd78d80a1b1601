//! Gathering what a workbook shows: each series' history, forecast and yearly totals.

use std::collections::HashMap;

use tokio::runtime::Handle;

use super::{
    Error, Listing, Offload, Result, SavedHierarchy, SavedModel, futures, needs,
    offload::unbounded,
    saved::{Loaded, Versions},
};
use crate::{
    budget::Budget,
    export::{Entry, workbook},
    forecast::{
        Control,
        future::{TotalRow, Totals, TotalsRequest},
        hierarchy::Hierarchy,
        internal::FitFields,
    },
    store::{FitId, Head, ItemStatus, JobState, PackedForecast, Store},
};

/// Each step takes its own share of the budget, and holds none while it waits for the next.
pub struct Sheets<'a> {
    pub store: &'a Store,
    pub offload: &'a Offload,
    pub budget: &'a Budget,
    /// How many periods of history to keep.
    pub history: usize,
}

/// By series. A forecast that has no yearly totals, as when a regressor's future ends early, is shown without them.
fn by_series(totals: Result<Totals>) -> Result<HashMap<String, Vec<TotalRow>>> {
    let rows = match totals {
        Ok(totals) => totals.items,
        Err(Error::Forecast(error)) if !error.is_interruption() => Vec::new(),
        Err(error) => return Err(error),
    };
    let mut by_series = HashMap::<String, Vec<TotalRow>>::new();
    rows.into_iter().for_each(|row| by_series.entry(row.series.clone()).or_default().push(row));
    Ok(by_series)
}

/// The entries so far, held to the size of a workbook.
#[derive(Default)]
struct Gathered {
    entries: Vec<Entry>,
    rows: usize,
}

impl Gathered {
    fn push(&mut self, entry: Entry, history: usize) -> Result<()> {
        self.rows += entry.lines(history).count();
        workbook::check_size(self.entries.len() + 1, self.rows)?;
        self.entries.push(entry.shortened(history));
        Ok(())
    }
}

impl Sheets<'_> {
    /// The series as they are now, with their latest forecasts.
    pub async fn of_listing(&self, mut listing: Listing) -> Result<Vec<Entry>> {
        workbook::check_size(listing.count(), 0)?;
        let mut memory = self.budget.share();
        listing.levels(&mut memory).await?;
        let history = self.history;
        let (mut entries, fits) = unbounded(move || {
            let _memory = memory;
            let mut gathered = Gathered::default();
            let mut fits = Vec::new();
            listing.each(&Handle::current(), |entry, fit| {
                fits.push(fit);
                gathered.push(entry, history)
            })?;
            Ok((gathered.entries, fits))
        })
        .await?;

        // A hierarchy or a panel gives the totals of all its series at once.
        let mut known = HashMap::<String, HashMap<String, Vec<TotalRow>>>::new();
        for (entry, fit) in entries.iter_mut().zip(fits) {
            let Some(fit) = fit else { continue };
            let of_job = known.entry(fit.job.clone()).or_default();
            if !of_job.contains_key(&entry.id) {
                of_job.extend(self.totals(&fit).await?);
            }
            entry.totals = of_job.remove(&entry.id).unwrap_or_default();
        }
        Ok(entries)
    }

    async fn totals(&self, fit: &FitId) -> Result<HashMap<String, Vec<TotalRow>>> {
        let request = TotalsRequest::default();
        let memory = self.budget.share();
        let totals = match futures::hierarchy_of(self.store, fit).await? {
            Some((job, _)) => {
                SavedHierarchy::open(self.store, job, memory).await?.totals(self.offload, None, request).await
            }
            None => futures::totals(self.store, self.offload, fit, request, memory).await,
        };
        by_series(totals.map(|(totals, _)| totals))
    }

    /// The series as the fit read them.
    pub async fn of_fit(&self, fit: &FitId) -> Result<Vec<Entry>> {
        let mut gathered = Gathered::default();
        self.gather_fit(fit, &mut gathered).await?;
        Ok(gathered.entries)
    }

    pub async fn of_batch(&self, batch: &JobState) -> Result<Vec<Entry>> {
        workbook::check_size((batch.done - batch.failed) as usize, 0)?;
        let mut gathered = Gathered::default();
        for item in self.store.batch_items(batch, Some(ItemStatus::Succeeded), 0, batch.done).await? {
            self.gather_fit(&FitId::of(batch.id.clone(), batch.kind, item.task), &mut gathered).await?;
        }
        Ok(gathered.entries)
    }

    async fn gather_fit(&self, fit: &FitId, gathered: &mut Gathered) -> Result<()> {
        let mut model = SavedModel::open(self.store, fit, self.budget.share()).await?;
        let series = model.request.targets().len();
        workbook::check_size(series, series * model.request.horizon().unwrap_or(1))?;
        model.memory.add(model.stored.forecast.memory()).await?;
        let forecast = PackedForecast::read(self.store.load(&model.stored.forecast).await?)?;
        let bytes_a_period = needs::of_a_period_to_forecast(&model.request);
        let history = self.history;
        let work = move |Loaded { request, mut inputs, targets, .. }, _: &Control| {
            let entry = |Head { id, metadata, .. }| {
                let (from, to) = request.range();
                let series = inputs.remove(&id)?.series.between(from, to)?;
                let rows = forecast.only(&id).rows().collect();
                let entry = Entry { forecast: rows, ..Entry::named(id, metadata.name) };
                Some(
                    entry
                        .with_actuals(series, request.aggregate().unwrap_or(metadata.kind.aggregate()))
                        .shortened(history),
                )
            };
            Ok(targets.into_iter().filter_map(entry).collect::<Vec<_>>())
        };
        let entries = model.calculate(self.store, self.offload, Versions::AsFitted, bytes_a_period, work).await?.0;
        let mut totals = self.totals(fit).await?;
        for mut entry in entries {
            entry.totals = totals.remove(&entry.id).unwrap_or_default();
            gathered.push(entry, history)?;
        }
        Ok(())
    }

    /// Every member and group, in the hierarchy's order.
    pub async fn of_hierarchy(&self, job: JobState) -> Result<Vec<Entry>> {
        workbook::check_size(job.total as usize, 0)?;
        let (forecast, _) = self.store.hierarchy_result(&job).await?;
        let mut memory = self.budget.share();
        let forecast = PackedForecast::read(self.store.load_within(&forecast, &mut memory).await?)?;
        let history = self.history;
        let gather = move |totals: Result<Totals>, hierarchy: &Hierarchy, heads: Vec<Head>| {
            let mut totals = by_series(totals)?;
            let described: HashMap<_, _> = heads.into_iter().map(|head| (head.id, head.metadata)).collect();
            let mut gathered = Gathered::default();
            for (node, actuals) in hierarchy.actuals()?.into_iter().enumerate() {
                let id = hierarchy.layout.name(node);
                let metadata = described.get(id).cloned().unwrap_or_default();
                let entry = Entry {
                    actuals,
                    forecast: forecast.only(id).rows().collect(),
                    totals: totals.remove(id).unwrap_or_default(),
                    ..Entry::named(id.into(), metadata.name)
                };
                gathered.push(entry, history)?;
            }
            Ok(gathered.entries)
        };
        let hierarchy = SavedHierarchy::open(self.store, job, memory).await?;
        Ok(hierarchy.totals_with(self.offload, None, TotalsRequest::default(), gather).await?.0)
    }
}
