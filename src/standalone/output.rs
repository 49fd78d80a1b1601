//! What `ramal forecast` writes.

use std::{
    collections::HashMap,
    io::{self, Write},
    path::Path,
};

use clap::ValueEnum;
use serde_json::json;

use super::{Outcome, Result};
use crate::{
    chart::{self, Caption, View},
    export::{Entry, flat::Flat, levels_of, text, workbook},
    forecast::ModelSummary,
};

/// Enough to see where the forecast starts from.
const HISTORY_IN_A_TABLE: usize = 3;
const MOST_IN_A_CHART: usize = 200;
const CHART_WIDTH: u32 = 960;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Xlsx,
    Svg,
}

impl Format {
    pub fn is_chart(self) -> bool {
        self == Self::Svg
    }

    /// Before anything is fitted.
    pub fn check_size(self, series: usize) -> Result {
        match self {
            Self::Xlsx => Ok(workbook::check_size(series, 0)?),
            Self::Svg if series > MOST_IN_A_CHART => {
                Err(format!("the file has {series} series and a chart holds {MOST_IN_A_CHART}; choose with --only")
                    .into())
            }
            _ => Ok(()),
        }
    }
}

/// A file is written only once all of it has been made.
pub(super) fn write(outcomes: Vec<Outcome>, format: Format, history: Option<usize>, file: Option<&Path>) -> Result {
    let bytes = match format {
        Format::Table => table(&outcomes, history.unwrap_or(HISTORY_IN_A_TABLE))?,
        Format::Csv => csv(&entries(outcomes), history.unwrap_or(0))?,
        Format::Json => json(outcomes, history.unwrap_or(0))?,
        Format::Xlsx => xlsx(&entries(outcomes), history.unwrap_or(workbook::USUAL_HISTORY))?,
        Format::Svg => svg(outcomes, history)?.into(),
    };
    match file {
        Some(file) => {
            Ok(std::fs::write(file, bytes).map_err(|error| format!("cannot write {}: {error}", file.display()))?)
        }
        None => match io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush()) {
            // A reader such as `head` has all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        },
    }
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
    let mut flat = Flat::new(levels_of(entries), history);
    flat.write_csv_header(&mut out)?;
    entries.iter().try_for_each(|entry| flat.write_csv(&mut out, entry))?;
    Ok(out)
}

fn json(outcomes: Vec<Outcome>, history: usize) -> Result<Vec<u8>> {
    let mut warnings = Vec::new();
    for Outcome { entry, warnings: own, .. } in &outcomes {
        warnings.extend(own.iter().map(|own| json!({"series": entry.id, "code": own.code, "message": own.message})));
    }
    let entries = entries(outcomes);
    let totals: Vec<_> = entries.iter().flat_map(|entry| &entry.totals).collect();
    let mut flat = Flat::new(levels_of(&entries), history);
    let mut out = br#"{"items":["#.to_vec();
    entries.iter().try_for_each(|entry| flat.write_json(&mut out, entry))?;
    writeln!(
        out,
        r#"],"totals":{},"warnings":{}}}"#,
        serde_json::to_string(&totals)?,
        serde_json::to_string(&warnings)?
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
