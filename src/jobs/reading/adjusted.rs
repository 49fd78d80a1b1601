//! Many series' forecasts under one scenario. Those that it changes are made before an answer begins, so that a refusal
//! is not found halfway through one.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use super::{Applied, Readable, Reader, answers::Rows};
use crate::{
    forecast::{ForecastRow, Warning},
    jobs::Result,
    store::{FitId, ItemStatus, JobKind, JobState, PackedForecast},
};

/// Beyond these, one table's warnings only repeat each other.
const MOST_WARNINGS: usize = 200;

pub struct Adjusted {
    scenario: Applied,
    /// The series that it names, and whether a forecast that was read has each.
    named: HashMap<String, bool>,
    /// By job: a hierarchy's rows, once they have been made.
    hierarchies: HashMap<String, Arc<Rows>>,
    /// By job: the series that the scenario which it was published under names.
    published: HashMap<String, HashSet<String>>,
    forecasts: HashMap<String, PackedForecast>,
    warnings: Vec<Warning>,
}

impl Adjusted {
    pub fn new(scenario: Applied) -> Self {
        Self {
            named: scenario.scenario.adjustments.iter().map(|adjustment| (adjustment.series.clone(), false)).collect(),
            scenario,
            hierarchies: HashMap::new(),
            published: HashMap::new(),
            forecasts: HashMap::new(),
            warnings: Vec::new(),
        }
    }

    pub async fn of_batch(reader: &Reader, batch: &JobState, scenario: Applied) -> Result<Self> {
        const A_PAGE: i64 = 4_096;
        let mut adjusted = Self::new(scenario);
        let is_adjusted = reader.published_scenario(batch).await?.is_some();
        let mut next = 0;
        loop {
            let items = reader.store.batch_items(batch, Some(ItemStatus::Succeeded), next, A_PAGE).await?;
            let Some(last) = items.last() else { return Ok(adjusted) };
            next = last.task + 1;
            for item in items {
                let fit = FitId::of(batch.id.clone(), batch.kind, item.task);
                adjusted.add(reader, &item.series, &fit, batch.kind, is_adjusted).await?;
            }
        }
    }

    /// Takes in one series' forecast, made by a job of this `kind`. `is_adjusted` says that it has a scenario already.
    pub async fn add(
        &mut self,
        reader: &Reader,
        series: &str,
        fit: &FitId,
        kind: JobKind,
        is_adjusted: bool,
    ) -> Result<()> {
        if is_adjusted && !self.published.contains_key(&fit.job) {
            let published = reader.published_scenario(&reader.store.job_state(&fit.job).await?).await?;
            let adjustments = published.iter().flat_map(|applied| &applied.scenario.adjustments);
            self.published.insert(fit.job.clone(), adjustments.map(|adjustment| adjustment.series.clone()).collect());
        }
        let was_named = self.published.get(&fit.job).is_some_and(|named| named.contains(series));
        if kind != JobKind::Hierarchy && !was_named && !self.named.contains_key(series) {
            return Ok(());
        }
        let rows = match self.hierarchies.get(&fit.job) {
            Some(rows) => rows.clone(),
            None => {
                let (rows, _) = Box::pin(reader.rows(&Readable::fit(fit.clone()), &self.scenario)).await?;
                rows.names().for_each(|name| _ = self.named.get_mut(name).map(|is_seen| *is_seen = true));
                let new = rows.warnings.iter().filter(|warning| !self.warnings.contains(warning)).cloned();
                let new: Vec<Warning> = new.take(MOST_WARNINGS.saturating_sub(self.warnings.len())).collect();
                self.warnings.extend(new);
                self.hierarchies.extend((kind == JobKind::Hierarchy).then(|| (fit.job.clone(), rows.clone())));
                rows
            }
        };
        self.forecasts.insert(series.to_owned(), rows.of(series));
        Ok(())
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        self.forecasts.values().map(PackedForecast::size).sum()
    }

    /// In place of one series' `stored` rows.
    pub fn rows(&self, stored: impl Iterator<Item = ForecastRow>) -> Vec<ForecastRow> {
        let mut rows: Vec<ForecastRow> = stored.collect();
        match rows.first().and_then(|first| self.forecasts.get(&first.series)) {
            Some(adjusted) => adjusted.rows().collect(),
            None => {
                rows.iter_mut().for_each(|row| row.baseline = Some(row.point));
                rows
            }
        }
    }

    pub fn warnings(&self) -> Vec<Warning> {
        [self.warnings.clone(), self.scenario.scenario.absent(|name| self.named.get(name) == Some(&true))].concat()
    }
}
