//! Finds by its values the column with the part of a date that the other columns lack, whatever its heading.

use super::{
    candidates::{Candidate, Column, Part, is_most},
    cycle,
};
use crate::{
    cells::{Content, time::Written, words},
    layout::dates::{self, Reading},
};

/// A table with its dates in pieces is a long one, and so not wide.
pub const MOST_COLUMNS: usize = 30;
/// From a Thursday to the Tuesday after Easter.
const LONGEST_DAY_STEP: u8 = 5;
/// From the end of a month to the start of the next, the day's number falls by this or more.
const TURN_OF_A_MONTH: u8 = 22;

pub fn judge(column: &Column, found: &[Candidate]) -> Option<Candidate> {
    let of_part = |part| found.iter().find(|candidate| candidate.part == part);
    let division = of_part(Part::Month).or(of_part(Part::Quarter));
    let months = of_part(Part::Month).or(of_part(Part::Whole));
    if column.rows.len() < 2 {
        return None;
    }
    let reading = if of_part(Part::Day).is_none() && months.is_some_and(|months| counts_days(column, months)) {
        Reading::Day
    } else if of_part(Part::Whole).is_some() {
        return None;
    } else if division.is_some() && !found.iter().any(|candidate| candidate.has_years) && repeats_years(column) {
        Reading::Spelt
    } else if division.is_none() && of_part(Part::Year).is_some_and(|years| counts_months(column, years)) {
        Reading::Month
    } else {
        return None;
    };
    column.read_as(reading, false)
}

/// Years stay the same for months on end, which values near two thousand do not.
fn repeats_years(column: &Column) -> bool {
    let cell = |row| column.grid.cell(row, column.index);
    let changes = column.rows.windows(2).filter(|pair| cell(pair[0]) != cell(pair[1])).count();
    column.census().years == column.rows.len()
        && changes * 2 < column.rows.len()
        && column.steps_like_years(Reading::Spelt)
}

/// Months stand next to their years and go round. Twelve numbered gates would too, but for their heading.
fn counts_months(column: &Column, years: &Candidate) -> bool {
    let numbers = column.ordinals();
    let heading = column.heading();
    if numbers.len() < column.rows.len() || years.track.index.abs_diff(column.index) != 1 {
        return false;
    }
    // With days after them and no heading, less than a year will do.
    let next = Column { index: (column.index + 1).min(column.area.columns.end - 1), ..*column };
    let precede_days = next.index > column.index
        && heading.is_empty()
        && next.heading().is_empty()
        && next.ordinals().iter().filter(|day| (1..=31).contains(*day)).count() == numbers.len()
        && numbers.iter().all(|month| (1..=12).contains(month))
        && numbers.windows(2).all(|pair| [0, 1, 11].contains(&pair[0].abs_diff(pair[1])));
    let go_round = years.distinct * 2 < numbers.len() && cycle(&numbers) == Some(Reading::Month);
    precede_days && column.rows[0] > 0 || go_round && !words::is_identifier(&heading) && !words::is_row_number(&heading)
}

/// Days stand next to their months, have no heading that says otherwise, and move on while the month stays.
fn counts_days(column: &Column, months: &Candidate) -> bool {
    let grid = column.grid;
    let heading = column.heading();
    let is_unheaded = heading.is_empty() || words::time_role(&heading).is_some();
    let days = column.ordinals();
    if !is_unheaded
        || months.track.index.abs_diff(column.index) != 1
        || days.len() < 3
        || !is_most(days.len(), column.rows.len())
        || days.iter().any(|day| !(1..=31).contains(day))
    {
        return false;
    }
    let mut written: Vec<Written> = (column.rows.iter())
        .filter(|&&row| grid.content(row, months.track.index) != Content::Empty)
        .filter_map(|&row| dates::written(grid, (row, months.track.index), months.track.reading))
        .collect();
    let names_days = written.iter().any(|month| !matches!(month, Written::Clear(stamp) if stamp.day.is_none()));
    written.dedup();
    let is_next = |pair: &&[i8]| !(LONGEST_DAY_STEP + 1..TURN_OF_A_MONTH).contains(&pair[0].abs_diff(pair[1]));
    let moves = days.iter().any(|day| *day != days[0]);
    !names_days
        && moves
        && written.len() * 2 <= days.len()
        && is_most(days.windows(2).filter(is_next).count(), days.len() - 1)
}
