//! Finds the tables on a sheet.
//!
//! Every layout is one shape: each row and each column carries a label and a stamp, either of which may be empty.
//! A cell's series is its row's label with its column's, and its period is its row's stamp with its column's.

mod across;
mod comparisons;
mod dated_rows;
mod dates;
mod decimal_years;
mod describe;
mod down;
mod fiscal;
mod footnotes;
mod header_rows;
mod headings;
mod labels;
mod row_groups;
mod short_years;
mod snapshot;
mod time_columns;
mod titles;
mod years;

use std::{collections::HashMap, ops::Range};

pub use dates::fill;
pub use labels::{SEPARATOR, join};
pub use titles::REACH;

use super::{
    ReadOptions,
    cells::{Content, time::Stamp},
    error::Result,
    grid::Grid,
    limits,
    report::Report,
};

/// A row or a column that holds values.
pub struct Line {
    pub index: usize,
    pub stamp: Stamp,
    /// A place in [`Axis::labels`].
    pub label: usize,
}

#[derive(Default)]
pub struct Axis {
    pub lines: Vec<Line>,
    pub labels: Vec<String>,
    places: HashMap<String, usize>,
}

impl Axis {
    fn push(&mut self, index: usize, stamp: Stamp, label: &str) -> Result<()> {
        let label = self.places.get(label).copied().unwrap_or_else(|| {
            self.places.insert(label.into(), self.labels.len());
            self.labels.push(label.into());
            self.labels.len() - 1
        });
        self.lines.push(Line { index, stamp, label });
        limits::SERIES.check(self.labels.len())
    }
}

/// One table.
pub struct Block {
    pub rows: Axis,
    pub columns: Axis,
    /// The title above it, without its periods.
    pub title: String,
    /// Whether each column is a measure of its own, rather than a period.
    pub periods_run_down: bool,
    pub description: String,
}

/// A sheet, with what the caller said and what we have to tell.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub name: &'a str,
    /// One that the file names outside its cells.
    pub ticker: Option<&'a str>,
    pub options: &'a ReadOptions,
    pub report: &'a mut Report,
}

#[derive(Clone)]
struct Area {
    rows: Range<usize>,
    columns: Range<usize>,
}

/// The sheet's tables; none when it has no periods with numbers beside them.
pub fn find(sheet: &mut Sheet) -> Result<Vec<Block>> {
    let grid = sheet.grid;
    let whole = Area { rows: 0..grid.height(), columns: 0..grid.width() };
    let time = time_columns::find(grid, &whole);
    let mut headers = header_rows::find(grid)?;
    if headers.is_empty() && time.as_ref().is_none_or(|time| !time.has_year) {
        headers.extend(header_rows::find_faint(grid, time.is_some()));
    }
    if headers.is_empty() && time.as_ref().is_some_and(|time| !time.divides_year) {
        headers.extend(header_rows::find_embedded_months(grid));
    }
    let blocks = match (time, headers.first()) {
        (Some(time), first) if first.is_none_or(|header| header.yields_to(grid, &time)) => down::blocks(sheet, &time)?,
        (_, None) => snapshot::block(sheet)?.into_iter().collect(),
        _ => across::blocks(sheet, &headers)?,
    };
    fiscal::warn_of_whole_years(sheet, &blocks);
    Ok(blocks)
}

/// How many cells of a row or column hold each kind of content.
#[derive(Clone, Copy, Default)]
struct Census {
    missing: usize,
    /// Numbers that cannot be years.
    numbers: usize,
    years: usize,
    times: usize,
    texts: usize,
}

impl Census {
    fn of(contents: impl Iterator<Item = Content>) -> Self {
        let mut census = Self::default();
        for content in contents {
            match content {
                Content::Empty => {}
                Content::Missing => census.missing += 1,
                Content::Number => census.numbers += 1,
                Content::Year => census.years += 1,
                Content::Time => census.times += 1,
                Content::Text => census.texts += 1,
            }
        }
        census
    }

    fn of_row(grid: &Grid, row: usize, columns: impl IntoIterator<Item = usize>) -> Self {
        Self::of(columns.into_iter().map(|column| grid.content(row, column)))
    }

    fn of_column(grid: &Grid, column: usize, rows: impl IntoIterator<Item = usize>) -> Self {
        Self::of(rows.into_iter().map(|row| grid.content(row, column)))
    }

    fn all_numbers(self) -> usize {
        self.numbers + self.years
    }

    fn values(self) -> usize {
        self.all_numbers() + self.missing
    }

    fn filled(self) -> usize {
        self.values() + self.times + self.texts
    }
}
