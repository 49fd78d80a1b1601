//! Reads the tables that people download into series: bytes → grid of cells → layout → series.

mod caption;
mod cells;
mod collect;
mod drafts;
mod error;
mod formats;
mod grid;
mod ids;
mod kinds;
mod layout;
mod limits;
mod measure;
mod naming;
mod numbers;
mod options;
mod report;
mod sheet;
mod sums;
mod table;
#[cfg(test)]
mod tests;
mod timeline;
mod zero_totals;

use crate::report::Code;
use std::cmp::Reverse;

use cells::Content;
pub use error::ImportError;
use error::Result;
use grid::Grid;
pub use options::{DateOrder, Decimal, KindChoice, ReadOptions};
pub use report::{Interpretation, Warnings};
use report::{Report, quote, quote_some};
use sheet::Sheet;
pub use sums::Sum;
pub use table::{ImportedSeries, Table};

/// Reads a file of any supported format. This is CPU work: keep it off async threads.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Table, ImportError> {
    ids::check_options(options.id.as_deref(), options.prefix.as_deref())?;
    if let Some(year) = options.year.filter(|year| !(1000..=9999).contains(year)) {
        return Err(ImportError::InvalidOption(format!("year is {year}; give all four digits, such as year=2016")));
    }
    let mut opened = Report::default();
    let sheets = formats::read(bytes, options, &mut opened.interpretation)?;
    opened.interpretation.sheets =
        sheets.iter().map(|sheet| sheet.name.clone()).filter(|name| !name.is_empty()).collect();
    let guessed = opened.interpretation.encoding.clone().filter(|name| formats::is_guesswork(name));
    if let Some(encoding) = guessed.filter(|_| options.encoding.is_none()) {
        opened.warn(Code::EncodingAssumed, || {
            format!("the file is not UTF-8 and was read as {encoding}; set encoding if its labels look wrong")
        });
    }
    let candidates = candidates(&sheets, options.sheet.as_deref())?;
    for (place, candidate) in candidates.iter().enumerate() {
        let mut report = opened.clone();
        report.interpretation.delimiter = candidate.delimiter.clone().or(report.interpretation.delimiter.take());
        let mut sheet = Sheet {
            grid: &candidate.grid,
            name: &candidate.name,
            ticker: candidate.ticker.as_deref(),
            options,
            report: &mut report,
        };
        let found = layout::find(&mut sheet).and_then(|blocks| collect::series(&mut sheet, &blocks));
        let (series, sums) = found.map_err(|error| error.on_sheet(&candidate.name, sheets.len()))?;
        if !series.is_empty() {
            report.interpretation.sheet = Some(candidate.name.clone()).filter(|name| !name.is_empty());
            warn_of_other_tables(&candidates[place + 1..], options, &mut report);
            if let Some(year) = options.year.filter(|_| report.interpretation.year.is_none()) {
                report.warn(Code::OptionUnused, || format!("year={year} was not used: the file gives its own years"));
            }
            let (interpretation, warnings) = report.finish();
            return Ok(Table { series, sums, interpretation, warnings });
        }
    }
    Err(no_table(&candidates, &opened.interpretation))
}

/// The sheet asked for, or all with the likeliest first: visible, and richest in numbers.
fn candidates<'a>(sheets: &'a [formats::Sheet], asked: Option<&str>) -> Result<Vec<&'a formats::Sheet>> {
    let Some(asked) = asked else {
        let mut all: Vec<_> = sheets.iter().collect();
        all.sort_by_cached_key(|sheet| (sheet.hidden, Reverse(sheet.grid.count_numbers())));
        return Ok(all);
    };
    let by_name = sheets.iter().find(|sheet| sheet.name.trim().to_lowercase() == asked.trim().to_lowercase());
    let by_position = || sheets.get(asked.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_position).map(|sheet| vec![sheet]).ok_or_else(|| {
        let offered = match sheets {
            [only] if only.name.is_empty() => "it has no sheets, so leave the option out".into(),
            _ => format!("choose from {}", quote_some(sheets.iter().map(|sheet| sheet.name.as_str()))),
        };
        ImportError::InvalidOption(format!("sheet {} is not in this file; {offered}", quote(asked)))
    })
}

fn warn_of_other_tables(others: &[&formats::Sheet], options: &ReadOptions, report: &mut Report) {
    let has_table = |other: &&&formats::Sheet| {
        let mut sheet =
            Sheet { grid: &other.grid, name: &other.name, ticker: None, options, report: &mut Report::default() };
        !other.hidden && !layout::find(&mut sheet).is_ok_and(|blocks| blocks.is_empty())
    };
    let names: Vec<&str> = others.iter().filter(has_table).map(|other| other.name.as_str()).collect();
    if !names.is_empty() {
        report.warn(Code::OtherSheets, || {
            format!("these sheets may hold data too and were not read: {}; name one with sheet", quote_some(names))
        });
    }
}

fn no_table(candidates: &[&formats::Sheet], found: &Interpretation) -> ImportError {
    if let Some(cell) = candidates.first().and_then(|sheet| text_beside_period(&sheet.grid)) {
        return ImportError::UnreadableCell(format!(
            "{cell} is not a number, and the table has no column of numbers; write the values in plain digits"
        ));
    }
    let seen = candidates.first().map(|sheet| &sheet.grid).filter(|grid| grid.height() > 0).map(|grid| {
        let row = grid.height().min(2) - 1;
        let cells: Vec<_> = (0..grid.width()).map(|column| grid.text(row, column)).collect();
        format!(" (row {} reads {})", grid.row_number(row), quote_some(cells.iter().map(|cell| &**cell)))
    });
    let options = if found.format == "csv" { ", or set delimiter or encoding if the cells look wrong" } else { "" };
    ImportError::NoTable(format!(
        "no periods with numbers beside them were found{}; give the table a column or row of periods such as 2016, \
         2016-Q1, Jan 2016 or 2016-01-29{options}",
        seen.unwrap_or_default()
    ))
}

/// The last cell of the first row with a period, when that cell is text.
fn text_beside_period(grid: &Grid) -> Option<String> {
    let last = grid.width().checked_sub(1)?;
    let has_period = |row| (0..last).filter(|&column| grid.content(row, column) == Content::Time).count() == 1;
    let row = (0..grid.height()).find(|&row| has_period(row) && grid.content(row, last) == Content::Text)?;
    Some(grid.describe(row, last))
}
