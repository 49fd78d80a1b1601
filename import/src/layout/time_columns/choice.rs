//! Chooses among the columns that could date the rows.

use std::ops::Range;

use super::{
    ON_NO_ROW, TimeColumns,
    candidates::{Candidate, HEADING_ROWS, Part},
};
use crate::{
    cells::time::{Stamp, Written},
    grid::{Cell, Grid},
    layout::{
        block::Area,
        census::Census,
        dates::{self, Reading},
    },
};

pub fn choose(grid: &Grid, area: &Area, found: &[Candidate]) -> Option<TimeColumns> {
    let year = best(found, Part::Year);
    let division = best(found, Part::Month).or(best(found, Part::Quarter));
    let day = best(found, Part::Day);
    let parts: Vec<Candidate> = [division, year, day].into_iter().flatten().collect();
    // Beside years, a column with few whole dates is more likely the day of an update.
    let whole = best(found, Part::Whole).filter(|whole| {
        year.is_none_or(|year| whole.distinct > 1 && whole.distinct >= year.distinct || count_periods(&parts) == 1)
    });
    let whole = whole.filter(|whole| year.is_none_or(|year| !is_coded_otherwise(grid, whole, &year)));
    let chosen = match whole {
        Some(whole) => {
            let year = year.filter(|year| year.is_headed || year.first_row == ON_NO_ROW);
            let day = day.filter(|_| !names_day(grid, &whole));
            [Some(whole), year, day].into_iter().flatten().collect()
        }
        None => parts,
    };
    let main = chosen.first()?;
    let heads_labels = |candidate: &&Candidate| {
        candidate.first_row == ON_NO_ROW && Census::of_column(grid, candidate.track.index, area.rows.clone()).texts > 0
    };
    Some(TimeColumns {
        tracks: chosen.iter().map(|candidate| candidate.track).collect(),
        neighbours: neighbours(grid, area, found, main),
        shared_with_labels: chosen.iter().find(heads_labels).map(|candidate| candidate.track.index),
        has_year: chosen.iter().any(|candidate| candidate.has_years),
        divides_year: whole.is_some() || division.is_some(),
        distinct: count_periods(&chosen),
        first_row: chosen.iter().map(|candidate| candidate.first_row).min()?,
    })
}

/// The leftmost column for a part among those that are not much poorer than the richest, and headed as time if any is.
fn best(found: &[Candidate], part: Part) -> Option<Candidate> {
    let mut rivals: Vec<Candidate> = found.iter().copied().filter(|candidate| candidate.part == part).collect();
    let is_spelt = |candidate: &Candidate| {
        !matches!(candidate.track.reading, Reading::Coded | Reading::YearLast | Reading::ShortYear)
    };
    if rivals.iter().any(is_spelt) {
        rivals.retain(is_spelt);
    }
    let most = rivals.iter().map(|candidate| candidate.distinct).max()?;
    let is_rich = |candidate: &Candidate| candidate.distinct * 2 > most || part == Part::Year;
    // Of equals, `max_by_key` takes the last.
    rivals.into_iter().rev().max_by_key(|candidate| (is_rich(candidate), candidate.is_headed))
}

/// Numbers that could be a spreadsheet's days are none if they lie far from the years beside them.
fn is_coded_otherwise(grid: &Grid, whole: &Candidate, years: &Candidate) -> bool {
    let year_in = |candidate: &Candidate| match dates::written(
        grid,
        (years.first_row, candidate.track.index),
        candidate.track.reading,
    )? {
        Written::Clear(stamp) => stamp.year,
        _ => None,
    };
    whole.track.reading == Reading::Coded
        && years.first_row != ON_NO_ROW
        && years.is_headed
        && years.track.reading == Reading::Spelt
        && year_in(whole).zip(year_in(years)).is_some_and(|(coded, year)| coded.abs_diff(year) > 1)
}

fn count_periods(parts: &[Candidate]) -> usize {
    parts.iter().map(|part| part.distinct).fold(1, usize::saturating_mul)
}

fn names_day(grid: &Grid, whole: &Candidate) -> bool {
    let first = dates::written(grid, (whole.first_row, whole.track.index), whole.track.reading);
    !matches!(first, Some(Written::Clear(Stamp { day: None, .. }) | Written::MonthAnd { .. }))
}

/// The columns like `main` that have values of their own: the periods of tables standing to its right.
fn neighbours(grid: &Grid, area: &Area, found: &[Candidate], main: &Candidate) -> Vec<usize> {
    let heading_rows = main.first_row.saturating_sub(HEADING_ROWS)..main.first_row.min(grid.height());
    let heading =
        |column| heading_rows.clone().rev().map(|row| grid.cell(row, column)).find(|cell| *cell != Cell::Empty);
    let rows = main.first_row.min(area.rows.end)..area.rows.end;
    let has_numbers = |&column: &usize| rows.clone().any(|row| grid.content(row, column).is_number());
    let value_columns: Vec<usize> = area.columns.clone().filter(has_numbers).collect();
    let has_values_in = |columns: Range<usize>| {
        let next = value_columns.partition_point(|column| *column < columns.start);
        value_columns.get(next).is_some_and(|column| *column < columns.end)
    };

    let mut neighbours = Vec::new();
    let mut previous = main.track.index;
    for other in found.iter().filter(|other| other.part == main.part && other.track.index > main.track.index) {
        let column = other.track.index;
        let has_own_periods = || {
            let differs = |row| grid.cell(row, column) != grid.cell(row, main.track.index);
            other.is_headed && other.distinct > 1 && rows.clone().any(differs)
        };
        let is_written_alike = other.track.reading != Reading::Coded || main.track.reading == Reading::Coded;
        let starts_table = heading(column) == heading(main.track.index)
            || is_written_alike && has_own_periods() && has_values_in(column + 1..area.columns.end);
        if starts_table && has_values_in(previous + 1..column) {
            neighbours.push(column);
            previous = column;
        }
    }
    neighbours
}
