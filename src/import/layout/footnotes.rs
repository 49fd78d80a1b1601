//! Finds where a table ends, when its author went on calculating below it.
//!
//! A note may also stand in the middle of a table, so the rows under it are left out only if they do not continue it.

use std::{collections::HashSet, ops::Range};

use super::{Census, Sheet, titles::lone_text};
use crate::import::{
    cells::{Content, comparison, status, time, words},
    grid::Grid,
    report::quote,
};

/// Working rows are few. More rows than this under a note are a table's own.
const MOST_WORKING_ROWS: usize = 60;
/// Rows enough to show what the table's own rows are like.
const SAMPLE: usize = 300;
/// A line of this many words is a sentence, and no heading of a group.
const SENTENCE_WORDS: usize = 8;

/// The rows of `body` that belong to a table whose periods run across. `stub` are the columns left of its values.
pub fn table_rows(sheet: &mut Sheet, body: Range<usize>, stub: &[usize], values: &[usize]) -> Range<usize> {
    let table = Table { grid: sheet.grid, stub, values, periods_run_down: false };
    shorten(sheet, body, &table)
}

/// The rows of `body` that belong to a table whose periods run down the columns `stub`.
pub fn dated_table_rows(sheet: &mut Sheet, body: Range<usize>, stub: &[usize], values: &[usize]) -> Range<usize> {
    let table = Table { grid: sheet.grid, stub, values, periods_run_down: true };
    shorten(sheet, body, &table)
}

fn shorten(sheet: &mut Sheet, body: Range<usize>, table: &Table) -> Range<usize> {
    let grid = sheet.grid;
    let has_values = |&row: &usize| table.count_values(row) > 0;
    let mut last_rows: Vec<usize> = body.clone().rev().filter(has_values).take(SAMPLE + MOST_WORKING_ROWS).collect();
    last_rows.reverse();
    let Some(&last) = last_rows.last() else { return body };
    for split in last_rows.len().saturating_sub(MOST_WORKING_ROWS).max(1)..last_rows.len() {
        let (above, below) = last_rows.split_at(split);
        if table.ends_between(above, below) {
            sheet.report.warn("row_left_out", || {
                format!(
                    "rows {} to {} were left out as working rows below the table, beginning with {}; \
                     give them headings of their own if they are data",
                    grid.row_number(below[0]),
                    grid.row_number(last),
                    quote(&table.label(below[0]))
                )
            });
            return body.start..above[split - 1] + 1;
        }
    }
    // A note such as "2018 revised" must not be taken for the year of the rows above it.
    let trailing = (last + 1..body.end).rev().take_while(|&row| lone_text(grid, row, 0..grid.width()).is_some());
    let first_note = trailing.filter(|&row| table.is_note(row)).last();
    body.start..first_note.unwrap_or(body.end)
}

struct Table<'a> {
    grid: &'a Grid,
    stub: &'a [usize],
    values: &'a [usize],
    periods_run_down: bool,
}

impl Table<'_> {
    /// Whether the table ends with the rows `above`. Both lists have only rows with values.
    fn ends_between(&self, above: &[usize], below: &[usize]) -> bool {
        let last = above[above.len() - 1];
        let has_note = (last + 1..below[0]).any(|row| self.is_note(row));
        let has_total = || above.iter().rev().take(3).any(|&row| words::is_grand_total(&self.label(row)));
        if !has_note && !has_total() {
            return false;
        }
        let dated = above.iter().filter(|&&row| self.is_dated(row)).count();
        if self.periods_run_down || dated * 2 > above.len() {
            return has_note && !self.continues_periods(above, below);
        }
        if !has_note {
            return dated == 0 && self.names_year(below[0]);
        }
        let labels: HashSet<String> = above.iter().map(|&row| self.label(row)).collect();
        let working = below.iter().filter(|&&row| self.is_working_row(row, above)).count();
        // A second list that has the labels of the first is a table of another subject.
        let repeats_list = below.len() > 1 && below.iter().all(|&row| labels.contains(&self.label(row)));
        working * 2 >= below.len() || has_total() && !repeats_list && !self.has_own_total(below)
    }

    fn is_note(&self, row: usize) -> bool {
        let grid = self.grid;
        let first = (0..grid.width()).find(|&column| grid.content(row, column) != Content::Empty);
        let Some(text) = first.map(|column| grid.text(row, column)) else { return false };
        let first_word = text.split([' ', ':']).next().unwrap_or_default();
        let is_numbered = first_word.len() == 2 && first_word.ends_with([')', '/']) && first_word != text;
        let is_marked = text.starts_with(['*', '†', '※', '©', '¹']) || text.starts_with("(*") || is_numbered;
        let is_sentence = text.split(' ').count() >= SENTENCE_WORDS;
        self.count_values(row) == 0
            && (is_marked || is_sentence || words::introduces_note(first_word) || status::is_mentioned(&text))
    }

    /// Whether a row is named after a year, a comparison or nothing, or copies one of the rows `above`.
    fn is_working_row(&self, row: usize, above: &[usize]) -> bool {
        let label = self.label(row);
        let copies = |&other: &usize| {
            self.values.iter().all(|&column| self.grid.cell(row, column) == self.grid.cell(other, column))
        };
        let is_informative = self.values.iter().any(|&column| self.grid.integer(row, column).is_some_and(|n| n > 0));
        label.is_empty()
            || self.names_year(row)
            || comparison::is_heading(&label)
            || is_informative && above.iter().any(copies)
    }

    /// Whether any row below is dated in the table's way, and is either as wide as the table or for a new period.
    fn continues_periods(&self, above: &[usize], below: &[usize]) -> bool {
        let width = self.count_values(above[0]);
        below.iter().any(|&row| {
            let is_new = || above.iter().all(|&other| self.stub_text(other) != self.stub_text(row));
            let is_alike = above.iter().any(|&other| self.form(other).eq(self.form(row)));
            is_alike && (self.count_values(row) * 2 > width || is_new())
        })
    }

    /// Whether several rows close with a total, as a further group of the table does.
    fn has_own_total(&self, rows: &[usize]) -> bool {
        rows.len() > 2 && words::is_grand_total(&self.label(rows[rows.len() - 1]))
    }

    fn form(&self, row: usize) -> impl Iterator<Item = Content> {
        self.stub.iter().map(move |&column| self.grid.content(row, column))
    }

    fn count_values(&self, row: usize) -> usize {
        Census::of_row(self.grid, row, self.values.iter().copied()).all_numbers()
    }

    fn is_dated(&self, row: usize) -> bool {
        self.form(row).any(|content| matches!(content, Content::Year | Content::Time))
    }

    fn names_year(&self, row: usize) -> bool {
        !time::years_in(&self.stub_text(row)).is_empty()
    }

    fn stub_text(&self, row: usize) -> String {
        self.stub.iter().map(|&column| self.grid.text(row, column)).collect::<Vec<_>>().join(" ")
    }

    /// The words of the stub, without row numbers.
    fn label(&self, row: usize) -> String {
        let worded = self.stub.iter().filter(|&&column| self.grid.content(row, column) != Content::Number);
        let mut texts: Vec<_> = worded.map(|&column| self.grid.text(row, column)).collect();
        texts.dedup();
        texts.join(" ").trim().to_owned()
    }
}
