//! A forecast as a person reads it on a terminal.

use std::io::{self, Write};

use super::{Entry, bounds, levels_of};
use crate::{chart::with_commas, forecast::future::TotalRow, series::Statistic};

/// Enough to tell 16,250 rupiah from 16,251.
const SIGNIFICANT_DIGITS: i32 = 5;
const MOST_DECIMALS: i32 = 12;

/// How many decimals the entry's numbers need.
pub fn decimals(entry: &Entry) -> usize {
    let largest = entry.forecast.iter().map(|row| row.point.abs()).fold(0.0, f64::max);
    let is_counted = entry.actuals.as_ref().is_some_and(|actuals| crate::stats::moments::is_whole(actuals.values()));
    if largest == 0.0 || (is_counted && largest >= 10.0) {
        return 0;
    }
    (SIGNIFICANT_DIGITS - 1 - largest.log10().floor() as i32).clamp(0, MOST_DECIMALS) as usize
}

/// A label from a file could hold codes that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn number(value: Option<f64>, decimals: usize) -> String {
    let Some(value) = value else { return String::new() };
    let sign = if value < 0.0 { "-" } else { "" };
    format!("{sign}{}", with_commas(&format!("{:.decimals$}", value.abs())))
}

fn total_label(total: &TotalRow) -> String {
    let word = match total.aggregate {
        Statistic::Sum => "total",
        Statistic::Mean => "average",
        other => other.name(),
    };
    format!("{} {word}", total.to.date().year())
}

pub fn write(out: &mut impl Write, entry: &Entry, model: &str, history: usize) -> io::Result<()> {
    let levels = levels_of(std::slice::from_ref(entry));
    let decimals = decimals(entry);
    let row = |label: String, actual: Option<f64>, point: Option<f64>, bounds: Vec<Option<f64>>, note: String| {
        let numbers = [actual, point].into_iter().chain(bounds).map(|value| number(value, decimals));
        std::iter::once(label).chain(numbers).chain([note]).collect::<Vec<String>>()
    };

    let mut header = vec!["period".into(), "actual".into(), "forecast".into()];
    header.extend(levels.iter().flat_map(|level| [format!("low {level}%"), format!("high {level}%")]));
    let mut rows = vec![header];
    for line in entry.lines(history) {
        let point = line.forecast.map(|row| row.point);
        rows.push(row(
            line.period.to_string(),
            line.actual,
            point,
            bounds(&levels, line.intervals()).collect(),
            String::new(),
        ));
    }
    // A yearly forecast is its own totals.
    let totals = entry.totals.iter().filter(|total| total.from != total.to);
    rows.extend(totals.clone().next().map(|_| Vec::new()));
    for total in totals {
        let change = total.change_percent.map(|change| format!("{change:+.1}% on {}", total.to.date().year() - 1));
        let so_far = total.observed.filter(|_| total.observed_periods > 0);
        let bounds = bounds(&levels, &total.intervals).collect();
        rows.push(row(total_label(total), so_far, total.point, bounds, change.unwrap_or_default()));
    }

    writeln!(out, "{}\n{}\n", printable(&entry.name), printable(model))?;
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(String::len).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len() + 1).map(width).collect();
    for row in &rows {
        let aligned = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column == 0 { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        let cells: Vec<String> = row.iter().zip(&widths).enumerate().map(aligned).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}
