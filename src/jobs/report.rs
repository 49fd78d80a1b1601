//! Gathering what a plan's report shows.

use serde::{Deserialize, de::IgnoredAny};
use tokio::runtime::Handle;

use super::{
    Applied, Error, Publication, Readable, Reader, Result, Scoring, Sheets, offload::unbounded, reading::Maker,
};
use crate::{
    export::{
        Entry,
        report::{Accuracy, Alternative, HISTORY, Report},
        top_down,
    },
    forecast::{Warning, future::TotalsRequest},
    store::{self, Document, ItemStatus, JobKind},
};

/// Past accuracy is shown for the largest series, over five years of monthly runs.
const MOST_SCORED: usize = 15;
const FITS_SCORED: i64 = 60;

/// As it was published, with the `others` beside it. `years` must have a base.
pub async fn report(reader: &Reader, plan: &str, others: Vec<Applied>, years: TotalsRequest) -> Result<Report> {
    let latest = reader.latest_publication(plan, None).await?;
    let totals = async |scenario: Option<Applied>| {
        reader.totals_of_all(&latest.forecasts, &[scenario], &years, &mut reader.budget.share()).await
    };
    let mut report = Report::new(years.base.unwrap_or_default());
    report.title = Some(plan.into());
    if let Some((day, _)) =
        latest.run.finished_at.map(|moment| moment.to_string()).as_deref().and_then(|text| text.split_once('T'))
    {
        report.issued = day.into();
    }
    report.warnings = totals(None).await?.warnings;
    let sheets = Sheets { reader, scenario: None, history: HISTORY, years: years.clone() };
    for forecast in &latest.forecasts {
        report.entries.extend(match &forecast.maker {
            Maker::Fit(fit) => sheets.of_fit(fit).await?,
            Maker::Hierarchy(job) => sheets.of_hierarchy(job.clone()).await?,
        });
        report.warnings.extend(warnings(reader, forecast).await?);
    }
    report.changes =
        reader.changes_of_plan(plan, None, &TotalsRequest::outlook(), &mut reader.budget.share()).await?.items;

    let published = reader.published_scenario(&latest.run).await?;
    let is_published = |applied: &Applied| published.as_ref().is_some_and(|own| own.digest == applied.digest);
    let others = others.into_iter().filter(|other| !is_published(other) && !other.scenario.adjustments.is_empty());
    for applied in published.iter().cloned().chain(others).collect::<Vec<_>>() {
        let id = &applied.scenario.id;
        let name = reader.store.scenario_head(id).await.ok().and_then(|head| head.name).unwrap_or(id.clone());
        let (adjustments, is_published) = (applied.scenario.adjustments.clone(), is_published(&applied));
        let totals = totals(Some(applied).filter(|_| !is_published)).await?.items;
        report.scenarios.push(Alternative { name: Some(name), adjustments, totals, is_published });
    }
    report.accuracy = accuracy(reader, &report.entries).await?;
    report.missing = failed(reader, &latest, &report.entries).await?;
    for entry in &report.entries {
        report.is_stale |= reader.store.latest_forecast(&entry.id).await.is_ok_and(|issued| issued.stale);
    }
    Ok(report)
}

/// Those that its job gave.
async fn warnings(reader: &Reader, forecast: &Readable) -> Result<Vec<Warning>> {
    #[derive(Deserialize)]
    struct Warned {
        warnings: Vec<Warning>,
    }
    let (part, dictionary) = match &forecast.maker {
        Maker::Fit(fit) => reader.store.fit(fit).await.map(|stored| (stored.document, stored.dictionary))?,
        Maker::Hierarchy(job) => (reader.store.hierarchy_result(job).await?.1, None),
    };
    let mut memory = reader.budget.share();
    let document = Document::new(reader.store.load_within(&part, &mut memory).await?, dictionary);
    let (Warned { mut warnings }, IgnoredAny) = memory.work(|| document.read())?;
    warnings.iter_mut().for_each(|warning| warning.series = warning.series.take().or(forecast.only.clone()));
    Ok(warnings)
}

/// The series that a batch's last run could not forecast, and that have no earlier forecast.
async fn failed(reader: &Reader, latest: &Publication, entries: &[Entry]) -> Result<Vec<String>> {
    if latest.run.kind != JobKind::Batch {
        return Ok(Vec::new());
    }
    let items = reader.store.batch_items(&latest.run, Some(ItemStatus::Failed), 0, latest.run.failed).await?;
    Ok(items.into_iter().map(|item| item.series).filter(|id| entries.iter().all(|entry| entry.id != *id)).collect())
}

async fn accuracy(reader: &Reader, entries: &[Entry]) -> Result<Vec<Accuracy>> {
    let size = |entry: &Entry| entry.totals.first().and_then(|total| total.point).unwrap_or(0.0);
    let mut largest = top_down(entries);
    largest.sort_by(|(_, one), (_, other)| size(other).total_cmp(&size(one)));
    let mut all = Vec::new();
    for (_, entry) in largest.into_iter().take(MOST_SCORED) {
        let mut memory = reader.budget.share();
        match Scoring::begin(&reader.store, &entry.id, FITS_SCORED, &mut memory).await {
            Ok(scoring) => all.extend(unbounded(move || Handle::current().block_on(scoring.overall())).await?),
            // A group need not be a stored series.
            Err(Error::Store(store::Error::NoSeries(_))) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(all)
}
