//! Tells a table's columns of values from its labels, remarks and row numbers.

use super::census::Census;
use crate::{
    cells::{Content, time, words},
    grid::{Cell, Grid},
    sheet::Sheet,
};

/// No list is numbered further, and no day, week or month.
const HIGHEST_ROW_NUMBER: i64 = 999;
const WEEKS_IN_A_YEAR: i64 = 53;
/// Unix time in seconds has been above this since 1989.
const EARLIEST_CLOCK: i64 = 600_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    Label,
    /// A label only if rows cannot be told apart without it.
    Remark,
    RowNumber,
    /// It only gives the period again.
    Period,
    Unused,
}

pub struct Column {
    pub index: usize,
    pub heading: String,
    pub role: Role,
}

/// What a column is, going by its heading and its cells in `rows`.
pub fn of(grid: &Grid, column: usize, heading: &str, rows: &[usize]) -> Role {
    let census = Census::of_column(grid, column, rows.iter().copied());
    let looks_numeric = |&&row: &&usize| matches!(grid.cell(row, column), Cell::Text(text) if grid.content(row, column) == Content::Text && is_nearly_number(text));
    let numeric = census.all_numbers() + rows.iter().filter(looks_numeric).count();
    if words::is_row_number(heading) && (census.texts == 0 || rows.iter().all(|&row| grid.text(row, column).len() <= 6))
    {
        Role::RowNumber
    } else if census.filled() == 0 {
        Role::Unused
    } else if words::is_plain_value(heading) {
        Role::Value
    } else if words::is_identifier(heading) {
        Role::Label
    } else if words::is_attribute(heading)
        || words::time_role(heading).is_some() && !holds_measurements(grid, column, rows)
        || census.times > census.texts + numeric && census.times > 1
    {
        Role::Remark
    } else if numeric * 2 >= census.all_numbers() + census.texts + census.times
        && (numeric > 0 || !words::is_remark(heading))
    {
        Role::Value
    } else if words::is_remark(heading) {
        Role::Remark
    } else {
        Role::Label
    }
}

/// Under "End of period" or "Year-end", whether most cells are numbers that no calendar or clock has.
fn holds_measurements(grid: &Grid, column: usize, rows: &[usize]) -> bool {
    let is_of_time = |number: i64| {
        (0..=WEEKS_IN_A_YEAR).contains(&number) || time::packed(number).is_some() || number >= EARLIEST_CLOCK
    };
    let is_measurement = |&&row: &&usize| {
        grid.content(row, column) == Content::Number && !grid.integer(row, column).is_some_and(is_of_time)
    };
    let census = Census::of_column(grid, column, rows.iter().copied());
    rows.iter().filter(is_measurement).count() * 2 > census.filled() - census.missing
}

/// Digits with a short unit or a slip of the hand: `0.22K`, `12O`.
fn is_nearly_number(text: &str) -> bool {
    let letters = text.chars().filter(|letter| letter.is_alphabetic()).count();
    text.trim_start_matches(['-', '<', '>']).starts_with(|first: char| first.is_ascii_digit())
        && letters <= 2
        && text.matches(' ').count() <= 1
        && !text.trim_start_matches('-').contains(['-', ':'])
        && (letters == 0
            || text.contains(['.', ','])
            || text.ends_with(['K', 'k'])
            || text.len() > 3 && text.ends_with(['M', 'B']))
}

/// Whether a column counts the rows, from the top or the bottom.
pub fn counts_rows(grid: &Grid, column: usize, rows: &[usize]) -> bool {
    let numbers = rows.iter().map(|&row| grid.integer(row, column)).collect::<Option<Vec<i64>>>().unwrap_or_default();
    let steps_by = |step| numbers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(step));
    numbers.len() >= 2 && (steps_by(1) || steps_by(-1)) && numbers.iter().any(|number| *number <= 1)
}

/// The columns that are part of the rows' periods or labels.
pub fn keys(columns: &[Column]) -> impl Iterator<Item = usize> {
    columns.iter().filter(|column| matches!(column.role, Role::Label | Role::Period)).map(|column| column.index)
}

/// Notes the remarks and row numbers. Large numbers that stand where row numbers would are left to be warned of.
pub fn skip_unused(sheet: &mut Sheet, columns: &[Column], rows: &[usize]) {
    let grid = sheet.grid;
    for Column { index, heading, role } in columns {
        let is_list_number = |&row: &usize| {
            let number = || grid.text(row, *index).trim_end_matches('.').parse::<i64>();
            !grid.content(row, *index).is_number()
                || number().is_ok_and(|number| (0..=HIGHEST_ROW_NUMBER).contains(&number))
        };
        let are_row_numbers =
            || words::is_row_number(heading) || counts_rows(grid, *index, rows) || rows.iter().all(is_list_number);
        match role {
            Role::Remark => sheet.skip_column(*index, heading, "remarks"),
            Role::RowNumber if are_row_numbers() => sheet.skip_column(*index, heading, "row numbers"),
            _ => {}
        }
    }
}
