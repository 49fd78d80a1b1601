//! Gathering what a workbook shows: each series' history, forecast and yearly totals.

use std::collections::HashMap;

use tokio::runtime::Handle;

use super::{
    Applied, Error, Listing, Read, Readable, Reader, Result, SavedModel, needs,
    offload::unbounded,
    saved::{Loaded, Versions},
};
use crate::{
    export::{Entry, workbook},
    forecast::{
        Control,
        future::{TotalRow, TotalsRequest},
        internal::FitFields,
        joint::Outline,
    },
    store::{FitId, Head, ItemStatus, JobKind, JobState, PackedForecast},
};

/// Each step takes its own share of the budget, and holds none while it waits for the next.
pub struct Sheets<'a> {
    pub reader: &'a Reader,
    pub scenario: Option<Applied>,
    /// How many periods of history to keep.
    pub history: usize,
    pub years: TotalsRequest,
}

type BySeries = HashMap<String, Vec<TotalRow>>;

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
        let mut memory = self.reader.budget.share();
        if let Some(scenario) = &self.scenario {
            listing.adjust(self.reader, scenario.clone(), &mut memory).await?;
        }
        listing.columns(&mut memory).await?;
        let history = self.history;
        let (mut entries, fits) = unbounded(move || {
            let _memory = memory;
            let mut gathered = Gathered::default();
            let mut fits = Vec::new();
            listing.each(&Handle::current(), |entry, issued| {
                fits.push(issued.map(|issued| (issued.fit_id, issued.kind)));
                gathered.push(entry, history)
            })?;
            Ok((gathered.entries, fits))
        })
        .await?;

        // A hierarchy or a panel gives the totals of all its series at once.
        let mut known = HashMap::<String, BySeries>::new();
        let mut parts = HashMap::new();
        for (entry, fit) in entries.iter_mut().zip(fits) {
            let Some((fit, kind)) = fit else { continue };
            let maker = if kind == JobKind::Hierarchy { fit.job.clone() } else { fit.to_string() };
            if !known.contains_key(&maker) {
                let whole = match kind {
                    JobKind::Hierarchy => {
                        let job = self.reader.store.hierarchy(&fit.job).await?;
                        let structure = self.reader.store.hierarchy_layout(job.pk).await?.into_structure();
                        parts.extend(
                            structure.groups().map(|(node, group)| (group.name.clone(), structure.leaf_names(node))),
                        );
                        Readable::hierarchy(job)
                    }
                    _ => Readable::fit(fit),
                };
                known.insert(maker.clone(), self.totals(&whole).await?);
            }
            entry.totals = known.get_mut(&maker).and_then(|totals| totals.remove(&entry.id)).unwrap_or_default();
            entry.parts = parts.remove(&entry.id).unwrap_or_default();
        }
        Ok(entries)
    }

    /// A forecast that has no yearly totals, as when a regressor's future ends early, is shown without them.
    async fn totals(&self, forecast: &Readable) -> Result<BySeries> {
        let totals =
            self.reader.totals(forecast, self.scenario.as_ref(), self.years.clone(), self.reader.budget.share());
        let mut by_series = BySeries::new();
        match totals.await {
            Ok((totals, _)) => {
                totals.items.iter().for_each(|row| by_series.entry(row.series.clone()).or_default().push(row.clone()))
            }
            Err(Error::Forecast(error)) if !error.is_interruption() => {}
            Err(error) => return Err(error),
        }
        Ok(by_series)
    }

    /// The rows under the request's scenario, if it has one.
    async fn adjusted(&self, forecast: &Readable) -> Result<Option<PackedForecast>> {
        let Some(scenario) = &self.scenario else { return Ok(None) };
        Ok(Some(self.reader.forecast(forecast, scenario).await?.0))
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
        for item in self.reader.store.batch_items(batch, Some(ItemStatus::Succeeded), 0, batch.done).await? {
            self.gather_fit(&FitId::of(batch.id.clone(), batch.kind, item.task), &mut gathered).await?;
        }
        Ok(gathered.entries)
    }

    async fn gather_fit(&self, fit: &FitId, gathered: &mut Gathered) -> Result<()> {
        let Reader { store, offload, budget, .. } = self.reader;
        let readable = Readable::fit(fit.clone());
        let adjusted = self.adjusted(&readable).await?;
        let mut model = SavedModel::open(store, fit, budget.share()).await?;
        let series = model.request.targets().len();
        workbook::check_size(series, series * model.request.horizon().unwrap_or(1))?;
        model.memory.add(model.stored.forecast.memory()).await?;
        let forecast = adjusted.unwrap_or(PackedForecast::read(store.load(&model.stored.forecast).await?)?);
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
        let entries = model.calculate(store, offload, Versions::AsFitted, bytes_a_period, work).await?.0;
        let mut totals = self.totals(&readable).await?;
        for mut entry in entries {
            entry.totals = totals.remove(&entry.id).unwrap_or_default();
            gathered.push(entry, history)?;
        }
        Ok(())
    }

    /// Every member and group, in the hierarchy's order.
    pub async fn of_hierarchy(&self, job: JobState) -> Result<Vec<Entry>> {
        workbook::check_size(job.total as usize, 0)?;
        let (stored, _) = self.reader.store.hierarchy_result(&job).await?;
        let readable = Readable::hierarchy(job);
        let totals = self.totals(&readable).await?;
        let adjusted = self.adjusted(&readable).await?;
        let mut memory = self.reader.budget.share();
        let forecast =
            adjusted.unwrap_or(PackedForecast::read(self.reader.store.load_within(&stored, &mut memory).await?)?);
        let history = self.history;
        let gather = move |read: Read| {
            let joint = read.outlook.baseline.joint(1, read.outlook.control)?;
            let names: HashMap<&str, _> = read.heads.iter().map(|head| (&*head.id, &head.metadata.name)).collect();
            let mut gathered = Gathered::default();
            for (node, track) in joint.tracks.iter().enumerate() {
                let id = joint.name(node);
                let entry = Entry {
                    actuals: track.actuals.clone(),
                    forecast: forecast.only(id).rows().collect(),
                    totals: totals.get(id).cloned().unwrap_or_default(),
                    parts: joint.structure.part_names(node),
                    is_rest: joint.structure.is_rest(node),
                    ..Entry::named(id.into(), names.get(id).and_then(|name| (*name).clone()))
                };
                gathered.push(entry, history)?;
            }
            Ok(gathered.entries)
        };
        let demand = |outline: &Outline, _| outline.size(1).demand(0, 0);
        Ok(self.reader.read(&readable, None, memory, demand, gather).await?.0)
    }
}
