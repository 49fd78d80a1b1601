//! Rows, totals, paths and components.

use std::{collections::HashMap, sync::Arc};

use super::{Applied, Maker, Read, Readable, Reader};
use crate::{
    budget::Share,
    forecast::{
        Control, ForecastRequest, ForecastRow, ModelSummary, Warning,
        future::{PathsRequest, SeriesComponents, SeriesPaths, Totals, TotalsRequest},
        internal::FitFields,
        outlook::demand_of_rows,
    },
    jobs::{
        Result, SavedModel, needs,
        saved::{Loaded, Versions},
    },
    models::check_range,
    series::Period,
    store::{FitId, Head, JobKind, JobState, PackedForecast, Status},
};

/// Each member's components take a read of their own.
const MOST_COMPONENTS: usize = 2_000;

/// The rows of all of a forecast's series under a scenario.
pub struct Rows {
    origin: Period,
    /// For each series, from its own end on.
    each: Vec<PackedForecast>,
    places: HashMap<String, usize>,
    pub warnings: Vec<Warning>,
    /// For the adjustments whose series it does not have.
    unused: Vec<Warning>,
}

impl Rows {
    pub fn of(&self, series: &str) -> PackedForecast {
        self.places.get(series).map(|place| self.each[*place].clone()).unwrap_or_default()
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.places.keys()
    }

    fn size(&self) -> usize {
        self.each.iter().map(|own| own.size() + needs::OF_A_NODE).sum()
    }
}

#[derive(Default)]
pub struct Components {
    pub series: Vec<SeriesComponents>,
    pub summary: ModelSummary,
    pub targets: Vec<Head>,
    pub warnings: Vec<Warning>,
}

impl Reader {
    /// Where a hierarchy is still running, a member's fit will yet read otherwise.
    async fn is_final(&self, readable: &Readable) -> Result<bool> {
        let job = self.find(readable).await?.job;
        Ok(job.kind != JobKind::Hierarchy || job.status == Status::Succeeded)
    }

    pub async fn totals(
        &self,
        readable: &Readable,
        scenario: Option<&Applied>,
        request: TotalsRequest,
        mut memory: Share,
    ) -> Result<(Arc<Totals>, Share)> {
        let size = |totals: &Totals| (totals.items.len() + totals.warnings.len()) * needs::OF_A_TOTAL;
        let digest = scenario.map(|applied| applied.digest);
        let key = format!("totals {} {:?} {digest:?} {request:?}", readable.id(), readable.only);
        if let Some(totals) = self.recent.get::<Totals>(&key) {
            memory.add(size(&totals)).await?;
            return Ok((totals, memory));
        }
        let is_final = self.is_final(readable).await?;
        let asked = request.clone();
        let demand = move |outline: &_, only| TotalsRequest { only, ..asked.clone() }.demand(outline);
        let work = move |mut read: Read| {
            let mut totals = read.outlook.totals(&TotalsRequest { only: read.only.clone(), ..request.clone() })?;
            totals.warnings.extend(read.unused());
            Ok(Arc::new(totals))
        };
        let (totals, mut memory) = Box::pin(self.read(readable, scenario, memory, demand, work)).await?;
        memory.keep(size(&totals));
        if is_final {
            self.recent.keep(key, totals.clone(), size(&totals));
        }
        Ok((totals, memory))
    }

    pub async fn paths(
        &self,
        readable: &Readable,
        scenario: Option<&Applied>,
        request: PathsRequest,
        memory: Share,
    ) -> Result<((Vec<SeriesPaths>, Vec<Warning>), Share)> {
        let asked = request.clone();
        let demand = move |outline: &_, only| PathsRequest { only, ..asked.clone() }.demand(outline);
        let work = move |mut read: Read| {
            let (paths, warnings) = read.outlook.paths(&PathsRequest { only: read.only.clone(), ..request.clone() })?;
            Ok((paths, [warnings, read.unused()].concat()))
        };
        self.read(readable, scenario, memory, demand, work).await
    }

    /// Of every series of the fit, or of the whole hierarchy that it is in. Also gives the place of a hierarchy's member.
    pub(super) async fn rows(&self, readable: &Readable, scenario: &Applied) -> Result<(Arc<Rows>, Option<usize>)> {
        let found = self.find(readable).await?;
        let whole = found.fit.map_or(Readable::hierarchy(found.job), Readable::fit);
        let key = format!("rows {} {}", whole.id(), scenario.digest);
        if let Some(rows) = self.recent.get(&key) {
            return Ok((rows, found.node));
        }
        let is_final = self.is_final(&whole).await?;
        let work = |mut read: Read| {
            let (rows, warnings) = read.outlook.rows()?;
            let outline = read.outlook.baseline.outline();
            Ok(Arc::new(Rows {
                origin: outline.origin,
                each: rows.iter().map(|own| PackedForecast::of(own)).collect::<Result<_, _>>()?,
                places: outline.structure.nodes.iter().map(|node| node.name.clone()).zip(0..).collect(),
                warnings,
                unused: read.unused(),
            }))
        };
        let (rows, _) =
            self.read(&whole, Some(scenario), self.budget.share(), |outline, _| demand_of_rows(outline), work).await?;
        if is_final {
            self.recent.keep(key, rows.clone(), rows.size());
        }
        Ok((rows, found.node))
    }

    /// The rows under a scenario. It takes a share of its own while it calculates, so the caller must hold none.
    pub async fn forecast(&self, readable: &Readable, scenario: &Applied) -> Result<(PackedForecast, Vec<Warning>)> {
        let (rows, node) = Box::pin(self.rows(readable, scenario)).await?;
        let forecast = match (&readable.only, node) {
            (Some(only), _) => rows.of(only),
            (None, Some(node)) => rows.each[node].clone(),
            (None, None) => rows.each.iter().map(|own| own.after(rows.origin)).collect(),
        };
        Ok((forecast, [&rows.warnings[..], &rows.unused].concat()))
    }

    /// Those of a hierarchy's member or group that has no model are left out. The caller must hold no share.
    pub async fn components(&self, readable: &Readable, scenario: Option<&Applied>) -> Result<(Components, Share)> {
        let (adjusted, warnings) = match scenario {
            Some(scenario) => {
                let (rows, _) = Box::pin(self.rows(readable, scenario)).await?;
                let warnings = [&rows.warnings[..], &rows.unused].concat();
                (Some(rows), warnings)
            }
            None => (None, Vec::new()),
        };
        let (mut components, memory) = match &readable.maker {
            Maker::Fit(fit) => self.components_of_fit(fit, adjusted).await?,
            Maker::Hierarchy(job) => {
                let mut all = Components::default();
                for fit in self.members(job, readable.only.as_deref()).await? {
                    let (own, _) = self.components_of_fit(&fit, adjusted.clone()).await?;
                    all.series.extend(own.series);
                }
                let mut memory = self.budget.share();
                memory.add(all.series.iter().map(|own| own.points.len() * needs::OF_A_TOTAL).sum()).await?;
                (all, memory)
            }
        };
        components.series.retain(|own| readable.only.as_ref().is_none_or(|only| own.series == *only));
        Ok((Components { warnings, ..components }, memory))
    }

    /// The base fits of a hierarchy's members and groups that have one, in its order; or of the `only` one.
    pub async fn members(&self, job: &JobState, only: Option<&str>) -> Result<Vec<FitId>> {
        if only.is_none() {
            check_range("the number of members and groups to show", job.total as usize, 1, MOST_COMPONENTS)?;
        }
        let tasks = self.store.fitted_tasks(job.pk, only).await?;
        if let Some(only) = only.filter(|_| tasks.is_empty()) {
            let detail = format!("the hierarchy has no member or group {only:?} with a model");
            return Err(crate::forecast::Error::new("series_not_found", detail).into());
        }
        Ok(tasks.into_iter().map(|task| FitId::of(job.id.clone(), job.kind, task)).collect())
    }

    async fn components_of_fit(&self, fit: &FitId, adjusted: Option<Arc<Rows>>) -> Result<(Components, Share)> {
        let mut model = SavedModel::open(&self.store, fit, self.budget.share()).await?;
        let rows = needs::of_forecast_rows(&model.request, &ForecastRequest::default());
        model.memory.add(rows + model.stored.forecast.memory()).await?;
        let stored = PackedForecast::read(self.store.load(&model.stored.forecast).await?)?;
        let saved = self.store.saved_forecast(model.stored.job, model.stored.task).await?;
        let bytes_a_period = needs::of_a_period_to_forecast(&model.request);
        let work = move |loaded: Loaded, control: &Control| {
            let of_series = |(id, parts): (&String, _)| {
                let own = adjusted.as_ref().map_or_else(|| stored.only(id), |rows| rows.of(id));
                SeriesComponents::new(parts, &own.rows().collect::<Vec<ForecastRow>>())
            };
            let parts = loaded.frozen(saved.own.as_ref()).parts(control)?;
            let series = loaded.request.targets().iter().zip(parts).filter_map(of_series).collect();
            Ok(Components { series, summary: loaded.summary, targets: loaded.targets, warnings: Vec::new() })
        };
        model.calculate(&self.store, &self.offload, Versions::AsFitted, bytes_a_period, work).await
    }
}
