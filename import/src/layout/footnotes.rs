//! Finds where a table ends, when its author went on calculating below it.
//!
//! A note may also stand in the middle of a table, so the rows under it are left out only if they do not continue it.

use std::{collections::HashSet, ops::Range};

use super::{census::Census, titles::lone_text};
use crate::{
    cells::{
        Content, comparison,
        senses::{Sense, Senses},
        status, time, words,
    },
    grid::Grid,
    report::{Strip, quote},
    sheet::Sheet,
};

/// Working rows are few. More rows than this under a note are a table's own.
const MOST_WORKING_ROWS: usize = 60;
/// The most gaps, counted from the bottom, that are tried as the table's end.
const MOST_BREAKS: usize = 12;
/// Columns enough to tell one row from another.
const COMPARED_COLUMNS: usize = 24;
/// Rows enough to show what the table's own rows are like.
const SAMPLE: usize = 300;
/// A line of this many words is a sentence, and no heading of a group.
const SENTENCE_WORDS: usize = 8;

/// The rows of `body` that belong to a table whose periods run across. `stub` are the columns left of its values.
pub fn table_rows(sheet: &mut Sheet, body: Range<usize>, stub: &[usize], values: &[usize]) -> Range<usize> {
    let stub = &stub[..stub.len().min(COMPARED_COLUMNS)];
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
    let is_break = |&split: &usize| {
        let [upper, lower] = [last_rows[split - 1], last_rows[split]];
        table.has_gap(upper, lower)
            || !table.periods_run_down && table.stands_for_year(lower) && !table.stands_for_year(upper)
    };
    let splits = last_rows.len().saturating_sub(MOST_WORKING_ROWS).max(1)..last_rows.len();
    let breaks: Vec<usize> = splits.rev().filter(is_break).take(MOST_BREAKS).collect();
    for split in breaks.into_iter().rev() {
        let (above, below) = last_rows.split_at(split);
        if table.ends_between(above, below) {
            sheet.report.leave_out((below[0]..=last).map(Strip::Row), || {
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
    let first_note = trailing.filter(|&row| table.note(row).is_some()).last();
    body.start..first_note.unwrap_or(body.end)
}

/// A line without values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Note {
    /// A sentence or a status, which may also head a group of rows.
    Likely,
    /// It begins with a star or with a word such as "Source".
    Marked,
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
        let note = (last + 1..below[0]).filter_map(|row| self.note(row)).max();
        let dated = above.iter().filter(|&&row| self.is_dated(row)).count();
        if self.periods_run_down || dated * 2 > above.len() {
            let is_set_apart = note.is_some() || self.compares_years(above, below);
            return is_set_apart && (!self.continues_periods(above, below) || self.repeats_months(above, below));
        }
        let has_total = above.iter().rev().take(3).any(|&row| words::is_grand_total(&self.label(row)));
        let is_mostly_working =
            || below.iter().filter(|&&row| self.is_working_row(row, above)).count() * 2 >= below.len();
        if note.is_none() {
            let is_list = || above.iter().filter(|&&row| !words::is_summary(&self.label(row))).count() > 1;
            let is_set_apart = has_total || self.has_gap(last, below[0]) && is_list();
            // A row of growth rates may be the table's own, but not beside a copy of the total.
            let reworks_total = || {
                has_total && below.len() > 2 && below.iter().any(|&row| self.copies(row, last)) && is_mostly_working()
            };
            return dated == 0 && is_set_apart && (self.stands_for_year(below[0]) || reworks_total());
        }
        let is_closed = has_total && note == Some(Note::Marked);
        is_mostly_working() || is_closed && !self.is_further_group(above, below)
    }

    /// Whether any row, empty or not, stands between two rows.
    fn has_gap(&self, upper: usize, lower: usize) -> bool {
        self.grid.row_number(lower) > self.grid.row_number(upper) + 1
    }

    fn note(&self, row: usize) -> Option<Note> {
        let grid = self.grid;
        let first = (0..grid.width()).find(|&column| grid.content(row, column) != Content::Empty)?;
        let text = grid.text(row, first);
        let first_word = text.split([' ', ':']).next().unwrap_or_default();
        let is_numbered = first_word.len() == 2 && first_word.ends_with([')', '/']) && first_word != text;
        let is_starred = text.trim_start_matches('(').starts_with(['*', '†', '※', '©', '¹']);
        let note = if is_starred || words::introduces_note(first_word) {
            Note::Marked
        } else if is_numbered || text.split(' ').count() >= SENTENCE_WORDS || status::is_mentioned(&text) {
            Note::Likely
        } else {
            return None;
        };
        (self.count_values(row) == 0).then_some(note)
    }

    /// Whether a row is labelled by little but a year: "2018", "Total 2018", "Last year".
    fn stands_for_year(&self, row: usize) -> bool {
        let label = self.label(row);
        let rest: String = label.chars().filter(|letter| !letter.is_ascii_digit()).collect();
        let senses = Senses::of(&rest);
        let is_plain = !senses.has(Sense::Subject) || words::time_role(&rest).is_some();
        let has_year_cell = self.form(row).any(|content| content == Content::Year);
        has_year_cell || words::names_last_year(&label) || self.names_year(row) && is_plain
    }

    /// Whether months without a year are followed by several years. One alone may be the label of their total.
    fn compares_years(&self, months: &[usize], years: &[usize]) -> bool {
        let is_year = |&&row: &&usize| self.form(row).eq([Content::Year]);
        self.periods_run_down
            && years.iter().filter(is_year).count() > 1
            && !months.iter().any(|&row| self.names_year(row))
    }

    /// Whether the rows below give the table's months again, under a line that names another year.
    fn repeats_months(&self, above: &[usize], below: &[usize]) -> bool {
        let grid = self.grid;
        let names_year = |row| {
            let line =
                lone_text(grid, row, 0..grid.width()).filter(|&column| grid.content(row, column) == Content::Text);
            let text = line.map(|column| grid.text(row, column)).unwrap_or_default();
            self.note(row).is_none() && (words::names_last_year(&text) || !time::years_in(&text).is_empty())
        };
        let is_bare_month = |&row: &usize| self.form(row).eq([Content::Time]) && !self.names_year(row);
        let is_repeated = |&row: &usize| above.iter().any(|&other| self.stub_text(other) == self.stub_text(row));
        self.periods_run_down
            && (above[above.len() - 1] + 1..below[0]).next_back().is_some_and(names_year)
            && below.iter().all(|row| is_bare_month(row) && is_repeated(row))
    }

    /// Whether a row is named after a year, a comparison or nothing, or copies one of the rows `above`.
    fn is_working_row(&self, row: usize, above: &[usize]) -> bool {
        let label = self.label(row);
        label.is_empty()
            || self.names_year(row)
            || words::names_last_year(&label)
            || comparison::is_heading(&label)
            || above.iter().any(|&other| self.copies(row, other))
    }

    /// Whether a row has the values of another, and they are more than zeros.
    fn copies(&self, row: usize, other: usize) -> bool {
        let mut columns = self.values.iter().copied().take(COMPARED_COLUMNS);
        columns.clone().all(|column| self.grid.cell(row, column) == self.grid.cell(other, column))
            && columns.any(|column| self.grid.content(row, column).is_number() && self.grid.text(row, column) != "0")
    }

    /// Whether any row below is dated in the table's way or more finely, and is either as wide as the table or for a
    /// new period.
    fn continues_periods(&self, above: &[usize], below: &[usize]) -> bool {
        let width = self.count_values(above[0]);
        below.iter().any(|&row| {
            let is_new = || above.iter().all(|&other| self.stub_text(other) != self.stub_text(row));
            let is_alike = above.iter().any(|&other| self.form(other).eq(self.form(row)));
            // Months may follow whole years.
            let is_finer = || self.form(row).any(|content| content == Content::Time) && self.names_year(row);
            (is_alike || is_finer()) && (self.count_values(row) * 2 > width || is_new())
        })
    }

    /// Whether the rows below repeat the table's labels for another subject, or close with a total of their own.
    fn is_further_group(&self, above: &[usize], below: &[usize]) -> bool {
        let labels: HashSet<String> = above.iter().map(|&row| self.label(row)).collect();
        let repeats_labels = below.len() > 1 && below.iter().all(|&row| labels.contains(&self.label(row)));
        repeats_labels || below.len() > 2 && words::is_grand_total(&self.label(below[below.len() - 1]))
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
