//! Accounts for every number on a sheet: it is a table's value, part of a period or a label, or named by a warning.
//!
//! The layouts need not be trusted for this. Whatever they neither took nor spoke of is found here.

use std::collections::{BTreeMap, BTreeSet};

use super::{block::Block, header_rows, titles::lone_text};
use crate::{
    cells::{Content, time, words},
    grid::Grid,
    report::{Code, Mention, Strip, quote},
    sheet::Sheet,
};

pub fn account_for_the_rest(sheet: &mut Sheet, blocks: &[Block]) {
    if blocks.is_empty() {
        return;
    }
    let grid = sheet.grid;
    let taken = Taken::by(grid, blocks);
    let mut skipped = BTreeSet::new();
    // Each with the place of its first number.
    let mut columns = BTreeMap::new();
    let mut rows = BTreeMap::new();
    for row in 0..grid.height() {
        let mut left = (0..grid.width()).filter(|&column| taken.leaves(row, column)).peekable();
        if left.peek().is_some() && !taken.has_values[row] {
            skip_if_recognised(sheet, row);
        }
        for column in left {
            let mentions = &sheet.report.mentions;
            let by_column = mentions.get(&Strip::Column(column)).filter(|_| taken.has_values[row]);
            match mentions.get(&Strip::Row(row)).or(by_column) {
                Some(Mention::Warned) => {}
                Some(Mention::Skipped(place)) => _ = skipped.insert(*place),
                None if taken.has_values[row] => _ = columns.entry(column).or_insert(row),
                None => _ = rows.entry(row).or_insert(column),
            }
        }
    }
    columns.into_iter().for_each(|(column, row)| warn_of_column(sheet, row, column));
    let rows: Vec<(usize, usize)> = rows.into_iter().collect();
    rows.chunk_by(|one, next| one.0 + 1 == next.0).for_each(|run| warn_of_rows(sheet, run));
    warn_of_skipped(sheet, &skipped);
    sheet.report.mentions.clear();
}

/// The cells that the tables have a use for.
struct Taken<'a> {
    grid: &'a Grid,
    /// Row by row.
    is_value: Vec<bool>,
    /// For each row.
    has_values: Vec<bool>,
    is_key_row: Vec<bool>,
    /// For each column.
    heads_values: Vec<bool>,
    /// For each column of periods or labels, a row with values.
    key_columns: Vec<Option<usize>>,
}

impl<'a> Taken<'a> {
    fn by(grid: &'a Grid, blocks: &[Block]) -> Self {
        let mut taken = Self {
            grid,
            is_value: vec![false; grid.height() * grid.width()],
            has_values: vec![false; grid.height()],
            is_key_row: vec![false; grid.height()],
            heads_values: vec![false; grid.width()],
            key_columns: vec![None; grid.width()],
        };
        for Block { rows, columns, .. } in blocks {
            for row in &rows.lines {
                taken.has_values[row.index] = true;
                columns.lines.iter().for_each(|column| taken.is_value[row.index * grid.width() + column.index] = true);
            }
            columns.lines.iter().for_each(|column| taken.heads_values[column.index] = true);
            rows.keys.iter().for_each(|&row| taken.is_key_row[row] = true);
            columns.keys.iter().for_each(|&column| taken.key_columns[column] = rows.lines.first().map(|row| row.index));
        }
        taken
    }

    /// A row without values may be a period that is still to come: a month's number or a packed date.
    fn is_key(&self, row: usize, column: usize) -> bool {
        let grid = self.grid;
        let Some(example) = self.key_columns[column] else { return false };
        let is_of_calendar = |number: i64| (1..=31).contains(&number) || time::packed(number).is_some();
        let is_to_come =
            || grid.content(example, column).is_number() && grid.integer(row, column).is_some_and(is_of_calendar);
        self.has_values[row] || grid.content(row, column) == Content::Year || is_to_come()
    }

    /// Whether the cell is a number without a use. A year with a row to itself is a title.
    fn leaves(&self, row: usize, column: usize) -> bool {
        let grid = self.grid;
        let is_heading =
            self.is_key_row[row] && (self.heads_values[column] || grid.content(row, column) == Content::Year);
        if self.is_value[row * grid.width() + column] || is_heading || self.is_key(row, column) {
            return false;
        }
        match grid.content(row, column) {
            Content::Year => lone_text(grid, row, 0..grid.width()).is_none(),
            content => content == Content::Number,
        }
    }
}

fn skip_if_recognised(sheet: &mut Sheet, row: usize) {
    let grid = sheet.grid;
    if sheet.report.mentions.contains_key(&Strip::Row(row)) {
        return;
    }
    let label = grid.text(row, 0);
    if header_rows::numbers_columns(grid, row) {
        sheet.skip_row(row, &label, "column numbers");
    } else if words::is_metadata(&label) {
        sheet.skip_row(row, &label, "remarks");
    }
}

fn warn_of_column(sheet: &mut Sheet, first_row: usize, column: usize) {
    let grid = sheet.grid;
    sheet.report.warn(Code::ColumnLeftOut, || {
        let heading_row = (0..first_row).rfind(|&row| grid.content(row, column) == Content::Text);
        format!(
            "column {} {} was left out: its numbers, such as {}, have no period of the table's kind; \
             import it as a table of its own if it is data",
            grid.column_name(column),
            quote(&heading_row.map(|row| grid.text(row, column)).unwrap_or_default()),
            grid.describe(first_row, column)
        )
    });
}

/// `run` has rows that follow each other, each with the column of its first number.
fn warn_of_rows(sheet: &mut Sheet, run: &[(usize, usize)]) {
    let grid = sheet.grid;
    let (first, column) = run[0];
    sheet.report.warn(Code::RowLeftOut, || {
        let rows = match run {
            [_, .., (last, _)] => format!("rows {} to {} were", grid.row_number(first), grid.row_number(*last)),
            _ => format!("row {} was", grid.row_number(first)),
        };
        format!(
            "{rows} left out: numbers such as {} stand outside the table; import them by themselves if they are data",
            grid.describe(first, column)
        )
    });
}

/// `places` are those in `skipped` of the rows and columns that hold numbers.
fn warn_of_skipped(sheet: &mut Sheet, places: &BTreeSet<usize>) {
    let report = &mut *sheet.report;
    let listed = places.iter().filter_map(|place| report.interpretation.skipped.get(*place));
    let mut names: Vec<String> = listed.map(|name| name.trim_start_matches(&report.context).to_owned()).collect();
    if places.len() > names.len() {
        names.push(format!("{} more rows or columns", places.len() - names.len()));
    }
    if !names.is_empty() {
        report.warn(Code::NumbersSkipped, || format!("these numbers were taken for no series: {}", names.join("; ")));
    }
}
