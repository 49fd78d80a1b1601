//! Tells a table's label columns from its values and remarks, and labels its rows.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use super::{block::Axis, census::Census, titles::lone_text};
use crate::{
    cells::{Content, time::Stamp, words},
    error::Result,
    grid::{Cell, Grid},
    ids,
    report::quote,
    sheet::Sheet,
};

pub const SEPARATOR: &str = " / ";
const LONGEST_LABEL: usize = 500;
/// The most columns tried as labels.
const MOST_LABELS: usize = 40;

/// Joins the parts of a label, without empty parts or a part twice in a row.
pub fn join<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut label = String::new();
    let mut previous = "";
    for part in parts.into_iter().filter(|part| !part.is_empty()) {
        if part != std::mem::replace(&mut previous, part) {
            label.push_str(if label.is_empty() { "" } else { SEPARATOR });
            label.push_str(part);
        }
    }
    if label.len() > LONGEST_LABEL {
        label = format!("{}… {}", &label[..label.floor_char_boundary(LONGEST_LABEL - 20)], ids::fingerprint(&label));
    }
    label
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    Label,
    /// A label only if rows cannot be told apart without it.
    Remark,
    RowNumber,
    Unused,
}

pub struct Column {
    pub index: usize,
    pub heading: String,
    pub role: Role,
}

/// What a column is, going by its heading and its cells in `rows`.
pub fn role(grid: &Grid, column: usize, heading: &str, rows: &[usize]) -> Role {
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
        || words::time_role(heading).is_some()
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

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn distinct(keys: impl Iterator<Item = u64>) -> usize {
    keys.collect::<HashSet<_>>().len()
}

/// For each of `rows`, the row whose cell labels it in this column: its own, or one above that is written once for many.
pub fn sources(grid: &Grid, column: usize, rows: &[usize], inherits: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut last = None;
    let source = |&row: &usize| {
        if grid.content(row, column) != Content::Empty || !inherits(row) {
            last = Some(row);
        }
        last.unwrap_or(row)
    };
    rows.iter().map(source).collect()
}

/// Labels rows that carry periods of their own. Columns that turn out to be labels or remarks change their role.
pub fn label_dated_rows(
    sheet: &mut Sheet,
    columns: &mut [Column],
    rows: &[usize],
    stamps: &[Stamp],
    top: usize,
) -> Result<Axis> {
    let grid = sheet.grid;
    let mut keys: Vec<u64> = stamps.iter().map(hash).collect();
    let periods = distinct(keys.iter().copied());
    let mut chosen: Vec<(usize, Vec<usize>)> = Vec::new();
    for column in columns.iter_mut().filter(|column| column.role == Role::Label).take(MOST_LABELS) {
        if !names_series(grid, column, rows, periods) {
            column.role = Role::Remark;
            continue;
        }
        let is_leading = |row| chosen.iter().all(|(left, _)| grid.content(row, *left) == Content::Empty);
        let sources = sources(grid, column.index, rows, is_leading);
        keys = with_labels(grid, &keys, column.index, &sources);
        chosen.push((column.index, sources));
    }
    let repeats = rows.len() - distinct(keys.iter().copied());
    let mut groups = None;
    if repeats > 0 {
        let headings = group_headings(grid, top, rows);
        let longer: Vec<u64> = keys.iter().zip(&headings).map(hash).collect();
        let left = rows.len() - distinct(longer.iter().copied());
        if left * 2 <= repeats {
            (keys, groups) = (longer, Some(headings));
        }
    }
    chosen.extend(promote(grid, columns, rows, keys, periods).into_iter().map(|column| (column, rows.to_vec())));
    for column in columns.iter().filter(|column| matches!(column.role, Role::Remark | Role::RowNumber)) {
        let kind = if column.role == Role::Remark { "remarks" } else { "row numbers" };
        sheet.report.skip(|| format!("column {} {}: {kind}", grid.column_name(column.index), quote(&column.heading)));
    }
    chosen.sort_by_key(|(column, _)| *column);
    let mut axis = Axis::default();
    for (place, (&row, &stamp)) in rows.iter().zip(stamps).enumerate() {
        let group = groups.as_ref().and_then(|groups| groups[place]).map(|(row, column)| grid.text(row, column));
        let parts: Vec<_> = group
            .into_iter()
            .chain(chosen.iter().map(|(column, sources)| grid.text(sources[place], *column)))
            .collect();
        axis.push(row, stamp, &join(parts.iter().map(|part| &**part)))?;
    }
    Ok(axis)
}

/// Each row's key, extended by its label in `column`.
fn with_labels(grid: &Grid, keys: &[u64], column: usize, sources: &[usize]) -> Vec<u64> {
    keys.iter().zip(sources).map(|(key, &row)| hash((key, grid.text(row, column)))).collect()
}

/// Makes labels of the remarks or whole numbers that tell apart rows with the same key, and returns their columns.
fn promote(grid: &Grid, columns: &mut [Column], rows: &[usize], mut keys: Vec<u64>, periods: usize) -> Vec<usize> {
    let mut promoted = Vec::new();
    let mut repeats = rows.len() - distinct(keys.iter().copied());
    let last_value = columns.iter().rposition(|column| column.role == Role::Value).unwrap_or(0);
    let is_code = |place, column: &Column| {
        column.role == Role::Value
            && place < last_value
            && rows.iter().all(|&row| grid.integer(row, column.index).is_some())
    };
    for pass in [Role::Remark, Role::Value] {
        let spare = columns.iter_mut().enumerate().filter(|(_, column)| column.role == pass).take(MOST_LABELS);
        for (place, column) in spare {
            // A few repeated periods are mistakes to report; only many are a sign of more series.
            if repeats == 0 || repeats * 4 < rows.len() || pass == Role::Value && !is_code(place, column) {
                continue;
            }
            let longer = with_labels(grid, &keys, column.index, rows);
            let left = rows.len() - distinct(longer.iter().copied());
            let labels = distinct(rows.iter().map(|&row| hash(grid.text(row, column.index))));
            if left * 2 <= repeats && labels * 2 <= rows.len() && labels * periods <= rows.len() * 2 {
                (keys, repeats, column.role) = (longer, left, Role::Label);
                promoted.push(column.index);
            }
        }
    }
    promoted
}

/// Tells a column of series names from one of remarks, such as weekdays or the text of transactions.
fn names_series(grid: &Grid, column: &Column, rows: &[usize], periods: usize) -> bool {
    let cell = |row| grid.cell(row, column.index);
    let labels = distinct(rows.iter().map(|&row| hash(grid.text(row, column.index))));
    if words::is_identifier(&column.heading) {
        let is_serial = || periods > 1 && rows.iter().all(|&row| grid.integer(row, column.index).is_some());
        let is_running = labels == rows.len() && labels > 2 && (periods == rows.len() || is_serial());
        return !is_running || column.heading.eq_ignore_ascii_case("series");
    }
    if rows.iter().all(|&row| matches!(cell(row), Cell::Text(text) if words::is_weekday(text))) {
        return false;
    }
    if periods == rows.len() {
        let changes = rows.windows(2).filter(|pair| cell(pair[0]) != cell(pair[1])).count();
        let is_first = (0..column.index).all(|left| grid.content(rows[0], left) == Content::Number);
        let is_repeated = labels * 2 <= rows.len().max(2) || is_first && (labels < rows.len() || labels <= 3);
        return rows.iter().all(|&row| cell(row) != Cell::Empty) && changes < labels && is_repeated;
    }
    // Status letters stand right of their numbers.
    let follows_number = |row| column.index > 0 && grid.content(row, column.index - 1) == Content::Number;
    let is_flag = rows.iter().all(|&row| grid.text(row, column.index).len() <= 2)
        && rows.iter().any(|&row| cell(row) == Cell::Empty && follows_number(row));
    let is_free_text = labels * 2 > rows.len() && periods * 2 > rows.len() && rows.len() > 4;
    !is_flag && !is_free_text
}

/// For each of `rows`, the cell of the nearest heading above it that has a row to itself.
fn group_headings(grid: &Grid, top: usize, rows: &[usize]) -> Vec<Option<(usize, usize)>> {
    let mut next = top;
    let mut current = None;
    let heading = |&row: &usize| {
        for above in std::mem::replace(&mut next, row + 1)..row {
            let column =
                lone_text(grid, above, 0..grid.width()).filter(|&column| grid.content(above, column) == Content::Text);
            current = column.map(|column| (above, column)).or(current);
        }
        current
    };
    rows.iter().map(heading).collect()
}
