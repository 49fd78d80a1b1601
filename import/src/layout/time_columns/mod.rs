//! Finds the columns that date the rows.
//!
//! Each column is judged by itself (`candidates`), and a part of the date that is still lacking is looked for by its
//! values alone (`missing_parts`). Then the best column of whole periods is taken, or else the best columns of years, of
//! months or quarters, and of days (`choice`).

mod candidates;
mod choice;
mod missing_parts;

use std::ops::Range;

use candidates::{Candidate, Column};

use super::{
    block::Area,
    census::Census,
    dates::{Reading, Track},
};
use crate::{cells::Content, grid::Grid};

/// Rows enough to judge a column by.
const SAMPLE: usize = 3000;
/// The first row of years that have rows to themselves, and so never stand beside a value.
pub const ON_NO_ROW: usize = usize::MAX;

pub struct TimeColumns {
    /// The fullest first.
    pub tracks: Vec<Track>,
    /// Columns that date another table, standing beside this one.
    pub neighbours: Vec<usize>,
    pub has_year: bool,
    /// Whether the periods are shorter than a year.
    pub divides_year: bool,
    /// How many different periods the columns can make.
    pub distinct: usize,
    /// The first row with a period and a value.
    pub first_row: usize,
    /// A column whose years head the labels beneath them.
    shared_with_labels: Option<usize>,
}

impl TimeColumns {
    pub fn counts_days(&self) -> bool {
        self.tracks.iter().any(|track| track.reading == Reading::Day)
    }

    /// Whether a column has periods and nothing else.
    pub fn holds(&self, column: usize) -> bool {
        self.shared_with_labels != Some(column) && self.tracks.iter().any(|track| track.index == column)
    }
}

pub fn find(grid: &Grid, area: &Area) -> Option<TimeColumns> {
    search(grid, area, area.columns.clone())
}

/// Looks in the columns left of a table whose values lie outside `area`.
pub fn find_beside(grid: &Grid, area: &Area) -> Option<TimeColumns> {
    search(grid, area, 0..grid.width())
}

fn search(grid: &Grid, area: &Area, value_columns: Range<usize>) -> Option<TimeColumns> {
    let counted = area.rows.clone().map(|row| (row, Census::of_row(grid, row, value_columns.clone()).values()));
    let value_counts: Vec<(usize, usize)> = counted.filter(|(_, count)| *count > 0).take(SAMPLE).collect();
    let mut found: Vec<Candidate> = Vec::new();
    // Numbers without a heading pass for periods only left of all values and of all other years.
    let mut is_leftmost = true;
    for index in area.columns.clone() {
        let rows = rows_beside_values(grid, index, &value_counts);
        let column = Column { grid, area, index, rows: &rows };
        let left_neighbour = found.last().filter(|last| last.track.index + 1 == index);
        match column.judge(is_leftmost, left_neighbour) {
            Some(candidate) => {
                is_leftmost &= !candidate.has_years;
                found.push(candidate);
            }
            None => is_leftmost = is_leftmost && !column.holds_values(),
        }
    }
    for index in area.columns.clone().take(missing_parts::MOST_COLUMNS) {
        if !found.is_empty() && found.iter().all(|candidate| candidate.track.index != index) {
            let rows = rows_beside_values(grid, index, &value_counts);
            found.extend(missing_parts::judge(&Column { grid, area, index, rows: &rows }, &found));
        }
    }
    choice::choose(grid, area, &found)
}

/// The rows in which a column is filled and some other column has a value.
fn rows_beside_values(grid: &Grid, column: usize, value_counts: &[(usize, usize)]) -> Vec<usize> {
    let is_beside_value = |&&(row, count): &&(usize, usize)| {
        let content = grid.content(row, column);
        content != Content::Empty && count > usize::from(content.is_value())
    };
    value_counts.iter().filter(is_beside_value).map(|(row, _)| *row).collect()
}

/// Whether numbers count round the quarters or the months of years.
pub fn cycle(numbers: &[i8]) -> Option<Reading> {
    let last = *numbers.iter().max()?;
    let reading = match last {
        4 => Reading::Quarter,
        12 => Reading::Month,
        _ => return None,
    };
    // A number repeats, moves by one, or starts the cycle again.
    let is_next = |pair: &[i8]| [0, 1, last.unsigned_abs() - 1].contains(&pair[0].abs_diff(pair[1]));
    let is_complete = (1..=last).all(|number| numbers.contains(&number));
    (is_complete && numbers.windows(2).all(is_next)).then_some(reading)
}
