//! Forecasts in the format that was asked for.

use std::{collections::HashMap, io::Write};

use clap::ValueEnum;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Forecasts, Outcome};
use crate::{
    chart::{self, Caption, View},
    export::{
        Entry,
        flat::Flat,
        has_baseline, levels_of,
        report::{self, Alternative, Language, Report},
        text, workbook,
    },
    forecast::{Error, ModelSummary, Warning, future::TotalsRequest},
};

/// Enough to see where the forecast starts from.
const HISTORY_IN_A_TABLE: usize = 3;
const MOST_IN_A_CHART: usize = 200;
const CHART_WIDTH: u32 = 960;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Table,
    Csv,
    Json,
    Xlsx,
    Svg,
    Html,
}

impl Format {
    pub(super) fn shows_totals(self) -> bool {
        matches!(self, Self::Table | Self::Json | Self::Xlsx | Self::Html)
    }

    pub(super) fn years(self) -> TotalsRequest {
        match self {
            Self::Xlsx => TotalsRequest::outlook(),
            Self::Html => TotalsRequest { base: Some(report::USUAL_BASE), ..TotalsRequest::outlook() },
            _ => TotalsRequest::default(),
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Table => "text/plain; charset=utf-8",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Json => "application/json",
            Self::Xlsx => workbook::MEDIA_TYPE,
            Self::Svg => "image/svg+xml",
            Self::Html => report::MEDIA_TYPE,
        }
    }

    /// Before anything is fitted.
    pub fn check_size(self, series: usize) -> std::result::Result<(), Error> {
        match self {
            Self::Xlsx | Self::Html => workbook::check_size(series, 0),
            Self::Svg if series > MOST_IN_A_CHART => {
                let cause = format!("there are {series} series and a chart holds {MOST_IN_A_CHART}");
                Err(Error::new("limit_exceeded", format!("{cause}; choose some with only")))
            }
            _ => Ok(()),
        }
    }
}

/// `history` is how many of each series' last actuals to show.
pub fn write(
    Forecasts { outcomes, warnings, failures, adjustments }: Forecasts,
    format: Format,
    history: Option<usize>,
    language: Language,
) -> Result<Vec<u8>> {
    match format {
        Format::Table => table(&outcomes, history.unwrap_or(HISTORY_IN_A_TABLE)),
        Format::Csv => csv(&entries(outcomes), history.unwrap_or(0)),
        Format::Json => json(&entries(outcomes), &warnings, history.unwrap_or(0)),
        Format::Xlsx => xlsx(&entries(outcomes), history.unwrap_or(workbook::USUAL_HISTORY)),
        Format::Svg => Ok(svg(outcomes, history)?.into()),
        Format::Html => {
            let entries = entries(outcomes);
            let totals = entries.iter().flat_map(|entry| entry.totals.clone()).collect();
            let scenario = Alternative { name: None, adjustments, totals, is_published: true };
            let scenarios = if scenario.adjustments.is_empty() { Vec::new() } else { vec![scenario] };
            let missing = failures.into_iter().map(|(id, _)| id).collect();
            Ok(Report { entries, warnings, scenarios, missing, ..Report::new(report::USUAL_BASE) }
                .html(language)?
                .into())
        }
    }
}

fn flat(entries: &[Entry], history: usize) -> Flat {
    Flat::new(levels_of(entries), history).with_baseline(has_baseline(entries))
}

fn entries(outcomes: Vec<Outcome>) -> Vec<Entry> {
    outcomes.into_iter().map(|outcome| outcome.entry).collect()
}

fn table(outcomes: &[Outcome], history: usize) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    for outcome in outcomes {
        if !out.is_empty() {
            out.push(b'\n');
        }
        text::write(&mut out, &outcome.entry, &outcome.model.label, history)?;
    }
    Ok(out)
}

fn csv(entries: &[Entry], history: usize) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    let mut flat = flat(entries, history);
    flat.write_csv_header(&mut out)?;
    entries.iter().try_for_each(|entry| flat.write_csv(&mut out, entry))?;
    Ok(out)
}

fn json(entries: &[Entry], warnings: &[Warning], history: usize) -> Result<Vec<u8>> {
    let totals: Vec<_> = entries.iter().flat_map(|entry| &entry.totals).collect();
    let mut flat = flat(entries, history);
    let mut out = br#"{"items":["#.to_vec();
    entries.iter().try_for_each(|entry| flat.write_json(&mut out, entry))?;
    writeln!(
        out,
        r#"],"totals":{},"warnings":{}}}"#,
        serde_json::to_string(&totals)?,
        serde_json::to_string(warnings)?
    )?;
    Ok(out)
}

fn xlsx(entries: &[Entry], history: usize) -> Result<Vec<u8>> {
    workbook::check_size(entries.len(), entries.iter().map(|entry| entry.lines(history).count()).sum())?;
    Ok(workbook::write(entries, history)?)
}

fn svg(outcomes: Vec<Outcome>, history: Option<usize>) -> Result<String> {
    let model = match &outcomes[..] {
        [only] => only.model.clone(),
        all => {
            let mut summary = ModelSummary::default();
            summary.label = "Each forecast by a model of its own".into();
            summary.shocks = all.iter().flat_map(|outcome| outcome.model.shocks.clone()).collect();
            summary
        }
    };
    let caption = |entry: &Entry| (entry.id.clone(), Caption { name: Some(entry.name.clone()), unit: None });
    let captions = outcomes.iter().map(|outcome| caption(&outcome.entry)).collect();
    let mut fitted = Vec::new();
    let mut forecasts = HashMap::new();
    for outcome in outcomes {
        fitted.extend(outcome.fitted);
        forecasts.insert(outcome.entry.id, outcome.entry.forecast);
    }
    let forecast = Box::new(move |id: &str| forecasts.get(id).cloned().unwrap_or_default());
    let options = chart::Options { view: View::Forecast, width: CHART_WIDTH, height: None, history };
    Ok(chart::render(chart::FitChart { model: &model, fitted, forecast, captions: &captions }, &options)?)
}
