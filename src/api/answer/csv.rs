//! Which format a request asks for, and results as CSV.

use std::io::{self, Write};

use axum::http::{HeaderMap, header};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::stream;
pub use crate::export::csv::{Table, bound_names};
use crate::{
    api::request::extract::text,
    forecast::{FittedSeries, ForecastRow},
};

pub const MEDIA_TYPE: &str = "text/csv; charset=utf-8";

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Json,
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct FormatQuery {
    /// `csv` for a table; `Accept: text/csv` does the same.
    #[param(inline)]
    pub format: Option<Format>,
}

/// The formats of a forecast, which can also be a workbook.
#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ForecastFormat {
    Json,
    Csv,
    Xlsx,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ForecastFormatQuery {
    /// `csv` for a table; `Accept: text/csv` does the same. `xlsx` for a workbook with history, totals and a chart.
    #[param(inline)]
    pub format: Option<ForecastFormat>,
    /// A scenario's id, in place of any that it was published under; rows gain `baseline`. `none` is the unadjusted
    /// forecast.
    pub scenario: Option<String>,
}

impl ForecastFormat {
    /// The one that the query names, or failing that the Accept header.
    pub fn wanted(named: Option<Self>, headers: &HeaderMap) -> Self {
        named.unwrap_or_else(|| if is_wanted(None, headers) { Self::Csv } else { Self::Json })
    }
}

/// Whether the query, or failing that the Accept header, asks for CSV.
pub fn is_wanted(format: Option<Format>, headers: &HeaderMap) -> bool {
    let accept = text(headers, header::ACCEPT).unwrap_or_default();
    // The weight of a media type, and then how early it stands.
    let rank = |media_type: &str| {
        accept.split(',').enumerate().find_map(|(place, entry)| {
            let mut parts = entry.split(';').map(str::trim);
            parts.next().filter(|name| name.eq_ignore_ascii_case(media_type))?;
            let weight = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()).unwrap_or(1.0);
            (weight > 0.0).then_some((weight, std::cmp::Reverse(place)))
        })
    };
    format.map_or_else(|| rank("text/csv") > rank("application/json"), |format| format == Format::Csv)
}

pub fn media_type(as_csv: bool) -> &'static str {
    if as_csv { MEDIA_TYPE } else { stream::JSON }
}

/// The columns of a forecast table.
pub struct ForecastColumns {
    levels: Vec<f64>,
    volatility: bool,
    probabilities: Vec<f64>,
    baseline: bool,
    base: bool,
}

impl ForecastColumns {
    /// From the first row of a forecast, which has what all have.
    pub fn of(first: Option<&ForecastRow>) -> Self {
        Self {
            levels: first.iter().flat_map(|row| &row.intervals).map(|interval| interval.level).collect(),
            volatility: first.is_some_and(|row| row.volatility.is_some()),
            probabilities: first.iter().flat_map(|row| &row.quantiles).map(|quantile| quantile.probability).collect(),
            baseline: first.is_some_and(|row| row.baseline.is_some()),
            base: first.is_some_and(|row| row.base.is_some()),
        }
    }

    pub fn write_header(&self, table: &mut Table<impl Write>) -> io::Result<()> {
        let mut names = ["series", "period", "point", "mean"].map(String::from).to_vec();
        names.extend(bound_names(&self.levels));
        names.extend(self.volatility.then(|| "volatility".into()));
        names.extend(self.probabilities.iter().map(|probability| format!("quantile_{probability}")));
        names.extend(self.base.then(|| "base".into()));
        names.extend(self.baseline.then(|| "baseline".into()));
        table.header(names.iter().map(String::as_str))
    }

    pub fn write_row(&self, table: &mut Table<impl Write>, row: &ForecastRow) -> io::Result<()> {
        table.row_start(&row.series, row.period);
        table.number(Some(row.point));
        table.number(Some(row.mean));
        table.bounds(&self.levels, &row.intervals);
        if self.volatility {
            table.number(row.volatility);
        }
        row.quantiles.iter().for_each(|quantile| table.number(Some(quantile.value)));
        if self.base {
            table.number(row.base);
        }
        if self.baseline {
            table.number(row.baseline);
        }
        table.end_row()
    }
}

pub fn write_forecast(out: impl Write, rows: impl IntoIterator<Item = ForecastRow>) -> io::Result<()> {
    let mut rows = rows.into_iter().peekable();
    let columns = ForecastColumns::of(rows.peek());
    let mut table = Table::new(out);
    columns.write_header(&mut table)?;
    rows.try_for_each(|row| columns.write_row(&mut table, &row))
}

/// The series of one fit, which have the same states.
pub fn write_fitted(out: impl Write, all: &[FittedSeries]) -> io::Result<()> {
    let states = all.iter().take(1).flat_map(|series| &series.states).map(|(name, _)| &**name);
    let mut table = Table::new(out);
    table.header(["series", "period", "actual", "fitted", "residual", "excluded"].into_iter().chain(states))?;
    for row in all.iter().flat_map(FittedSeries::rows) {
        table.row_start(&row.series, row.period);
        table.number(row.actual);
        table.number(row.fitted);
        table.number(row.residual);
        table.text(if row.excluded { "true" } else { "false" });
        row.states.iter().for_each(|(_, value)| table.number(*value));
        table.end_row()?;
    }
    Ok(())
}

/// Any rows, with a column for each of their fields. The `known` columns come first, even when there are no rows.
///
/// All cells are in memory at once, so this is for thousands of rows and not millions.
pub fn write_rows<T: Serialize>(out: impl Write, known: &[&str], rows: &[T]) -> io::Result<()> {
    let mut columns: Vec<String> = known.iter().map(|&name| name.to_owned()).collect();
    let mut cells = Vec::with_capacity(rows.len());
    for row in rows {
        let mut fields = Vec::new();
        flatten(String::new(), serde_json::to_value(row)?, &mut fields);
        let mut line = vec![Value::Null; columns.len()];
        for (name, value) in fields {
            match columns.iter().position(|column| *column == name) {
                Some(place) => line[place] = value,
                None => {
                    columns.push(name);
                    line.push(value);
                }
            }
        }
        cells.push(line);
    }
    let mut table = Table::new(out);
    table.header(columns.iter().map(String::as_str))?;
    for line in cells {
        for place in 0..columns.len() {
            match line.get(place).unwrap_or(&Value::Null) {
                Value::String(text) => table.text(text),
                Value::Bool(flag) => table.text(&flag.to_string()),
                other => table.number(other.as_f64()),
            }
        }
        table.end_row()?;
    }
    Ok(())
}

/// Nested fields become `outer_inner`, lists by level become `field_LEVEL`, and lists of words are joined.
fn flatten(name: String, value: Value, fields: &mut Vec<(String, Value)>) {
    match value {
        Value::Object(object) => {
            for (key, value) in object {
                flatten(if name.is_empty() { key } else { format!("{name}_{key}") }, value, fields);
            }
        }
        Value::Array(items) if items.iter().all(Value::is_string) => {
            fields.push((name, items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("; ").into()));
        }
        Value::Array(items) => {
            for item in items {
                let level = item["level"].as_f64().unwrap_or_default();
                let others = item.as_object().into_iter().flatten().filter(|(key, _)| *key != "level");
                fields.extend(others.map(|(key, value)| (format!("{key}_{level}"), value.clone())));
            }
        }
        cell => fields.push((name, cell)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_accept_header_is_read_by_weight_and_then_order() {
        for (accept, csv) in [
            ("text/csv", true),
            ("*/*", false),
            ("application/json, text/csv", false),
            ("application/json;q=0.5, TEXT/CSV", true),
            ("text/csv;q=0", false),
        ] {
            let headers = HeaderMap::from_iter([(header::ACCEPT, accept.parse().unwrap())]);
            assert_eq!(is_wanted(None, &headers), csv, "{accept}");
        }
    }
}
