//! Finds the rows that date the columns.
//!
//! One row gives a header away: its anchor (`anchors`, `faint` and `continued`). The rows next to it that date or label
//! the columns too are then taken in (`extent`). The stub is the cells of a row that stand left of its periods.

mod anchors;
mod continued;
mod extent;
mod faint;
mod signs;

use std::{collections::HashSet, ops::Range};

use anchors::Anchor;
pub use signs::numbers_columns;

use super::{
    census::Census,
    dates::{self, Reading, Track},
    time_columns::{ON_NO_ROW, TimeColumns},
};
use crate::{
    cells::{
        time::{self, Written},
        words,
    },
    error::Result,
    grid::Grid,
    limits,
};

/// The rows above a table whose periods run across.
pub struct Header {
    pub rows: Range<usize>,
    /// The rows that date the columns; the one with the finest periods first.
    pub tracks: Vec<Track>,
    /// The rows that label the columns.
    pub label_rows: Vec<usize>,
    /// The first column that the anchor dates.
    pub first_column: usize,
    anchor: Track,
}

/// One header for each table, from the top.
pub fn find(grid: &Grid) -> Result<Vec<Header>> {
    let is_time_column = |column| {
        let census = Census::of_column(grid, column, 0..grid.height());
        census.times >= 3 && census.times > census.values() + census.texts
    };
    let time_columns: Vec<bool> = (0..grid.width()).map(is_time_column).collect();
    let mut headers: Vec<Header> = Vec::new();
    let mut row = 0;
    while row < grid.height() {
        let first_anchor = headers.first().map(|first| first.anchor);
        let anchor = anchors::in_row(grid, row, &time_columns, first_anchor)
            .or_else(|| continued::anchor(grid, row, headers.last()?));
        let Some(anchor) = anchor else {
            row += 1;
            continue;
        };
        let first_free_row = headers.last().map_or(0, |last| last.rows.end);
        let header = extent::around(grid, anchor, first_free_row);
        row = header.rows.end;
        headers.push(header);
        limits::TABLES.check(headers.len())?;
    }
    Ok(headers)
}

/// A header on weaker evidence, for a sheet that has no better: periods inside headings, or a single period.
pub fn find_faint(grid: &Grid, rows_have_months: bool) -> Option<Header> {
    let single = || faint::single_period(grid).filter(|_| !rows_have_months);
    faint::embedded_periods(grid).or_else(single).map(|anchor| extent::around(grid, anchor, 0))
}

/// Headings such as `jumlah_januari, jumlah_februari, jumlah_maret`, for a table whose rows are years.
pub fn find_embedded_months(grid: &Grid) -> Option<Header> {
    faint::embedded_months(grid).map(|anchor| extent::around(grid, anchor, 0))
}

impl Header {
    fn of_anchor(Anchor { track, first_column }: Anchor) -> Self {
        Self {
            rows: track.index..track.index + 1,
            tracks: vec![track],
            label_rows: Vec::new(),
            first_column,
            anchor: track,
        }
    }

    fn periods(&self, grid: &Grid, track: Track) -> Vec<Written> {
        let columns = self.first_column..grid.width();
        columns.filter_map(|column| dates::written(grid, (track.index, column), track.reading)).collect()
    }

    /// Whether any of the rows names months, quarters or days without their year.
    pub fn has_bare_parts(&self, grid: &Grid) -> bool {
        self.tracks.iter().any(|track| self.periods(grid, *track).iter().any(|period| !period.has_year()))
    }

    fn has_year(&self, grid: &Grid) -> bool {
        self.tracks.iter().any(|track| self.periods(grid, *track).iter().any(|period| period.has_year()))
    }

    /// Whether it has the years that the months right beneath it lack, whatever else their column holds further on.
    pub fn dates_months_beneath(&self, grid: &Grid, down: &[Track]) -> bool {
        let has_numbers = |&row: &usize| Census::of_row(grid, row, self.first_column..grid.width()).all_numbers() > 0;
        let Some(row) = (self.rows.end..grid.height()).find(has_numbers) else { return false };
        let beneath = || down.iter().filter_map(|track| dates::written(grid, (row, track.index), track.reading));
        let years = self.periods(grid, self.anchor);
        let is_year = |period: &Written| period.is_year() || matches!(period, Written::Straddle { .. });
        down.iter().all(|track| dates::written(grid, (self.anchor.index, track.index), Reading::Spelt).is_none())
            && years.len() > 1
            && years.iter().all(is_year)
            && beneath().next().is_some()
            && !beneath().any(Written::has_year)
    }

    /// Whether the periods in these rows are only facts about the columns ("Series start") of a table dated downwards.
    pub fn yields_to(&self, grid: &Grid, down: &TimeColumns) -> bool {
        if !down.has_year || self.anchor.reading == Reading::Day || self.dates_months_beneath(grid, &down.tracks) {
            return false;
        }
        let is_inside_table = down.first_row < self.rows.start && down.distinct >= 3;
        if is_inside_table {
            return true;
        }
        if !self.has_year(grid) {
            return down.divides_year;
        }
        if down.first_row == ON_NO_ROW || down.distinct < 2 {
            return false;
        }
        let across = self.periods(grid, self.tracks[0]);
        // "From 1 January to 31 January" in a preamble may stand anywhere.
        let is_span = across.len() == 2 && down.divides_year && down.distinct > 2;
        let is_right_of_dates = down.tracks.iter().all(|track| track.index < self.first_column);
        let is_poorer = down.divides_year && across.iter().collect::<HashSet<_>>().len() <= down.distinct;
        let stub = grid.text(self.anchor.index, down.tracks[0].index);
        let is_fact =
            down.tracks[0].index == 0 && words::time_role(&stub).is_none() && time::years_in(&stub).is_empty();
        (is_span || is_right_of_dates) && (is_poorer || is_fact)
    }
}
