//! Rows as CSV that a spreadsheet shows as it is and that imports back to the same values.

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use axum::http::{HeaderMap, header};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{extract::text, stream};
use crate::forecast::{FittedSeries, ForecastRow, Interval};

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

/// CSV being written, a row at a time. Each cell is followed by a comma until its row ends.
pub struct Table<W> {
    row: String,
    out: W,
}

impl<W: Write> Table<W> {
    pub fn new(out: W) -> Self {
        Self { row: String::new(), out }
    }

    pub fn text(&mut self, text: &str) {
        // A spreadsheet would run these as formulas; a leading apostrophe makes them text.
        let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        let _ = if text.contains([',', ';', '"', '\t', '\r', '\n']) {
            write!(self.row, "\"{guard}{}\",", text.replace('"', "\"\""))
        } else {
            write!(self.row, "{guard}{text},")
        };
    }

    pub fn number(&mut self, number: Option<f64>) {
        if let Some(number) = number.filter(|number| number.is_finite()) {
            let start = self.row.len();
            let _ = write!(self.row, "{number}");
            // 87.534 is 87534 in much of the world; 87.5340 is not.
            if self.row[start..].split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
                self.row.push('0');
            }
        }
        self.row.push(',');
    }

    /// The lower and upper bound at each level.
    pub fn bounds(&mut self, levels: &[f64], intervals: &[Interval]) {
        for level in levels {
            let interval = intervals.iter().find(|interval| interval.level == *level);
            self.number(interval.map(|interval| interval.lower));
            self.number(interval.map(|interval| interval.upper));
        }
    }

    pub fn row_start(&mut self, series: &str, period: crate::series::Period) {
        self.text(series);
        let _ = write!(self.row, "{period},");
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.row.pop();
        self.row.push('\n');
        self.out.write_all(self.row.as_bytes())?;
        self.row.clear();
        Ok(())
    }

    pub fn header<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        names.into_iter().for_each(|name| self.text(name));
        self.end_row()
    }
}

pub fn bound_names(levels: &[f64]) -> Vec<String> {
    levels.iter().flat_map(|level| [format!("lower_{level}"), format!("upper_{level}")]).collect()
}

/// The columns of a forecast table.
pub struct ForecastColumns {
    levels: Vec<f64>,
    volatility: bool,
    probabilities: Vec<f64>,
    baseline: bool,
}

impl ForecastColumns {
    /// From the first row of a forecast, which has what all have.
    pub fn of(first: Option<&ForecastRow>) -> Self {
        Self {
            levels: first.iter().flat_map(|row| &row.intervals).map(|interval| interval.level).collect(),
            volatility: first.is_some_and(|row| row.volatility.is_some()),
            probabilities: first.iter().flat_map(|row| &row.quantiles).map(|quantile| quantile.probability).collect(),
            baseline: first.is_some_and(|row| row.baseline.is_some()),
        }
    }

    pub fn write_header(&self, table: &mut Table<impl Write>) -> io::Result<()> {
        let mut names = ["series", "period", "point", "mean"].map(String::from).to_vec();
        names.extend(bound_names(&self.levels));
        names.extend(self.volatility.then(|| "volatility".into()));
        names.extend(self.probabilities.iter().map(|probability| format!("quantile_{probability}")));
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
    fn labels_stay_text_and_numbers_stay_unambiguous() {
        let mut table = Table::new(Vec::new());
        table.header(["=1+1", "@a,\"b\"", "plain"]).unwrap();
        [Some(87.534), Some(-2.0), None, Some(f64::NAN), Some(6e-5)]
            .into_iter()
            .for_each(|number| table.number(number));
        table.end_row().unwrap();
        assert_eq!(String::from_utf8(table.out).unwrap(), "'=1+1,\"'@a,\"\"b\"\"\",plain\n87.5340,-2,,,0.00006\n");
    }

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
