//! Says why a sheet gave no table, with the cells that were tried as periods.

use crate::{
    cells::Content,
    error::ImportError,
    grid::Grid,
    report::{Interpretation, quote},
};

/// Periods stand in the first columns, or in the row above the numbers.
const COLUMNS_SHOWN: usize = 4;
const CELLS_SHOWN: usize = 3;
/// Rows enough to find a few different cells in.
const ROWS_SEARCHED: usize = 100;

/// `grid` is that of the likeliest sheet.
pub fn refusal(grid: Option<&Grid>, found: &Interpretation) -> ImportError {
    if let Some(cell) = grid.and_then(text_beside_period) {
        return ImportError::UnreadableCell(format!(
            "{cell} is not a number, and the table has no column of numbers; write the values in plain digits"
        ));
    }
    let tried = grid.filter(|grid| grid.height() > 0).map(|grid| format!(" (tried {})", tried(grid)));
    let is_unsplit = found.format == "csv" && grid.is_some_and(|grid| grid.width() < 2 || grid.count_numbers() == 0);
    let options = if is_unsplit { ", or set delimiter or encoding if the cells look wrong" } else { "" };
    ImportError::NoTable(format!(
        "no periods with numbers beside them were found{}; give the table a column or row of periods such as 2016, \
         2016-Q1, Jan 2016 or 2016-01-29{options}",
        tried.unwrap_or_default()
    ))
}

fn tried(grid: &Grid) -> String {
    let has_number = |&row: &usize| (0..grid.width()).any(|column| grid.content(row, column) == Content::Number);
    let first = (0..grid.height()).find(has_number).unwrap_or(grid.height().min(2) - 1);
    let rows = first..grid.height().min(first + ROWS_SEARCHED);
    let mut columns: Vec<usize> = (0..grid.width()).collect();
    // Words are likelier than numbers to be periods in a form that is not known.
    columns.sort_by_key(|&column| grid.content(first, column).is_number());
    columns.truncate(COLUMNS_SHOWN);
    columns.sort_unstable();
    let of_column = |&column: &usize| {
        format!("column {}: {}", grid.column_name(column), different(grid, rows.clone().map(|row| (row, column))))
    };
    let of_row = |row| {
        format!("row {}: {}", grid.row_number(row), different(grid, (0..grid.width()).map(|column| (row, column))))
    };
    columns.iter().map(of_column).chain(first.checked_sub(1).map(of_row)).collect::<Vec<_>>().join("; ")
}

/// The first few different texts, quoted.
fn different(grid: &Grid, places: impl Iterator<Item = (usize, usize)>) -> String {
    let mut texts = Vec::new();
    for text in places.map(|(row, column)| grid.text(row, column)).filter(|text| !text.is_empty()) {
        if texts.len() < CELLS_SHOWN && !texts.contains(&text) {
            texts.push(text);
        }
    }
    texts.iter().map(|text| quote(text)).collect::<Vec<_>>().join(", ")
}

/// The last cell of the first row with a period, when that cell is text.
fn text_beside_period(grid: &Grid) -> Option<String> {
    let last = grid.width().checked_sub(1)?;
    let has_period = |row| (0..last).filter(|&column| grid.content(row, column) == Content::Time).count() == 1;
    let row = (0..grid.height()).find(|&row| has_period(row) && grid.content(row, last) == Content::Text)?;
    Some(grid.describe(row, last))
}
