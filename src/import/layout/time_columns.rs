//! Finds the columns that date the rows.

use std::{collections::HashSet, ops::Range};

use super::{
    Area, Census,
    dates::{self, Reading, Track},
    decimal_years::DecimalYear,
    short_years,
    titles::REACH,
};
use crate::import::{
    cells::{
        Content,
        time::{self, Stamp, Written},
        words::{self, TimeRole},
    },
    grid::{Cell, Grid},
};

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
    pub divides_year: bool,
    pub distinct: usize,
    /// The first row with a period and a value.
    pub first_row: usize,
    /// A column whose years head the labels beneath them.
    shared: Option<usize>,
}

impl TimeColumns {
    pub fn counts_days(&self) -> bool {
        self.tracks.iter().any(|track| track.reading == Reading::Day)
    }

    pub fn holds(&self, column: usize) -> bool {
        self.shared != Some(column) && self.tracks.iter().any(|track| track.index == column)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Whole,
    Year,
    Month,
    Quarter,
    Day,
}

#[derive(Clone, Copy)]
struct Candidate {
    track: Track,
    part: Part,
    /// The row of a heading that speaks of time.
    heading: Option<usize>,
    distinct: usize,
    first_row: usize,
    /// Whether years stand between its months.
    has_years: bool,
}

pub fn find(grid: &Grid, area: &Area) -> Option<TimeColumns> {
    search(grid, area, area.columns.clone())
}

/// Looks in the columns left of a table whose values lie outside `area`.
pub fn find_beside(grid: &Grid, area: &Area) -> Option<TimeColumns> {
    search(grid, area, 0..grid.width())
}

fn search(grid: &Grid, area: &Area, values: Range<usize>) -> Option<TimeColumns> {
    let values: Vec<(usize, usize)> = area
        .rows
        .clone()
        .map(|row| (row, Census::of_row(grid, row, values.clone()).values()))
        .filter(|(_, values)| *values > 0)
        .take(SAMPLE)
        .collect();
    let mut found: Vec<Candidate> = Vec::new();
    let mut is_leftmost = true;
    for column in area.columns.clone() {
        // Rows count where a value stands beside the cell.
        let beside = values.iter().filter(|&&(row, count)| count > usize::from(grid.content(row, column).is_value()));
        let rows: Vec<usize> =
            beside.map(|(row, _)| *row).filter(|&row| grid.content(row, column) != Content::Empty).collect();
        let candidate =
            judge(grid, area, column, &rows, is_leftmost, found.last().filter(|last| last.track.index + 1 == column));
        let counts_rows = || {
            rows.windows(2).all(|pair| grid.integer(pair[0], column).map(|n| n + 1) == grid.integer(pair[1], column))
        };
        if is_leftmost
            && candidate.is_none()
            && Census::of_column(grid, column, rows.iter().copied()).numbers * 2 > rows.len()
        {
            is_leftmost = counts_rows();
        }
        is_leftmost &= candidate.is_none_or(|candidate| !candidate.has_years);
        found.extend(candidate);
    }
    choose(grid, area, &found)
}

fn judge(
    grid: &Grid,
    area: &Area,
    column: usize,
    rows: &[usize],
    is_leftmost: bool,
    before: Option<&Candidate>,
) -> Option<Candidate> {
    let top = area.rows.start.saturating_sub(4);
    let first_value = (area.rows.start..area.rows.end).find(|&row| grid.content(row, column).is_number());
    let above = top..first_value.unwrap_or(area.rows.end).min(top + REACH * 3);
    let role_at = |row| if let Cell::Text(text) = grid.cell(row, column) { words::time_role(text) } else { None };
    // In a row of facts, "Month" is the column's frequency and not its name.
    let is_heading = |row| column == 0 || !["frequency", "frekuensi"].contains(&&*grid.text(row, 0).to_lowercase());
    let (heading, role) = above.rev().find_map(|row| Some((row, role_at(row).filter(|_| is_heading(row))?))).unzip();
    let census = Census::of_column(grid, column, rows.iter().copied());
    if rows.is_empty() {
        return years_as_headings(grid, area, column);
    }
    let has_words_above = |row: usize| row > 0 && grid.content(row - 1, column) == Content::Text;
    if role.is_none()
        && has_words_above(rows[0])
        && words::is_identifier(&grid.text(rows[0] - 1, column))
        && (column > area.columns.start || !labels_its_row(grid, column, rows))
    {
        return None;
    }
    let decimal_years = || {
        let numbers = rows.iter().filter(|&&row| grid.content(row, column).is_number());
        DecimalYear::of(&numbers.map(|&row| grid.text(row, column).parse().ok()).collect::<Option<Vec<f64>>>()?)
    };
    let numbers = || rows.iter().filter_map(|&row| dates::ordinal(grid, (row, column))).collect::<Vec<_>>();
    let follows_years = before.is_some_and(|before| before.part == Part::Year);
    // "Bulan" over "Januari" heads a row of periods, and what stands beneath them are values.
    let has_period_above = rows[0] > 0 && grid.content(rows[0] - 1, column) == Content::Time;
    let reading = match role {
        _ if census.times > 0 && census.times >= census.numbers => Reading::Spelt,
        Some(_) if let Some(kind) = decimal_years() => Reading::Decimal(kind),
        Some(_) if census.years > census.numbers + census.texts => Reading::Spelt,
        Some(_) if has_period_above => return None,
        Some(TimeRole::Year)
            if short_years::fill(grid, rows.iter().map(|&row| (row, column)))
                && steps_like_years(grid, column, rows, Reading::ShortYear) =>
        {
            Reading::ShortYear
        }
        Some(role) if role != TimeRole::Year && numbers().len() * 2 >= rows.len() => match role {
            TimeRole::Quarter => Reading::Quarter,
            TimeRole::Month => Reading::Month,
            TimeRole::Day => Reading::Day,
            _ => cycle(&numbers())?,
        },
        Some(role) if role != TimeRole::Year && census.years == 0 => Reading::Coded,
        _ if census.years > census.numbers * 5
            && (role.is_some() || is_leftmost && steps_like_years(grid, column, rows, Reading::Spelt)) =>
        {
            Reading::Spelt
        }
        None if is_leftmost && is_packed(grid, column, rows) => Reading::Coded,
        None if follows_years && (census.numbers == 0 || !has_words_above(rows[0]) || numbers().contains(&12)) => {
            cycle(&numbers()).filter(|_| numbers().len() * 10 >= rows.len() * 7)?
        }
        _ => return years_as_headings(grid, area, column),
    };
    let read: Vec<(usize, Written)> =
        rows.iter().filter_map(|&row| Some((row, dates::written(grid, (row, column), reading)?))).collect();
    let (first_row, last_row) = (read.first()?.0, read.last()?.0);
    let is_other =
        |&&row: &&usize| grid.content(row, column) == Content::Text && !words::is_summary(&grid.text(row, column));
    let others = rows.iter().filter(|row| (first_row..=last_row).contains(row)).filter(is_other).count();
    // A few names that happen to be months, among many that are not, are labels.
    let is_rare = role.is_none() && read.len() * 4 < rows.len() && read.len() < 3;
    if is_rare
        || reading == Reading::Spelt && others > read.len()
        || reading == Reading::Coded && read.len() * 2 < rows.len()
    {
        return None;
    }
    let are_fiscal = dates::are_fiscal_years(read.iter().map(|(_, written)| *written));
    let part_of = |written: Written| if are_fiscal && written.has_year() { Part::Year } else { part_of(written) };
    let count = |part| read.iter().filter(|(_, written)| part_of(*written) == part).count();
    let finer = [Part::Day, Part::Quarter, Part::Month, Part::Whole].into_iter().max_by_key(|part| count(*part));
    let part = finer.filter(|part| count(*part) > 0).unwrap_or(Part::Year);
    let has_years = area
        .rows
        .clone()
        .take(SAMPLE)
        .any(|row| dates::written(grid, (row, column), reading).is_some_and(Written::has_year));
    let distinct = read.iter().map(|(_, written)| written).collect::<HashSet<_>>().len();
    Some(Candidate { track: Track { index: column, reading }, part, heading, distinct, first_row, has_years })
}

/// Ids may look like periods. But over periods that nothing else heads, "Series ID" labels the row that it stands in.
fn labels_its_row(grid: &Grid, column: usize, rows: &[usize]) -> bool {
    let (row, all) = (rows[0] - 1, 0..grid.width());
    let (cells, headings) =
        (Census::of_column(grid, column, rows.iter().copied()), Census::of_row(grid, row, all.clone()));
    // Codes such as 1901 and 1902 pass for years, so years need a second labelled row above them.
    let ends_facts = row > 0
        && headings.texts == headings.filled()
        && grid.content(row - 1, column) == Content::Text
        && super::titles::lone_text(grid, row - 1, all.clone()).is_none();
    (cells.times * 2 > rows.len()
        || ends_facts && cells.years == rows.len() && steps_like_years(grid, column, rows, Reading::Spelt))
        && all.into_iter().all(|other| words::time_role(&grid.text(row, other)).is_none())
}

/// A column whose years stand on rows of their own, above the rows that they date.
fn years_as_headings(grid: &Grid, area: &Area, column: usize) -> Option<Candidate> {
    let is_year = |&row: &usize| {
        matches!(grid.content(row, column), Content::Year | Content::Time)
            && dates::written(grid, (row, column), Reading::Spelt).is_some_and(Written::is_year)
    };
    let is_leading = column < area.columns.start + 3;
    let rows: Vec<usize> = area.rows.clone().take(if is_leading { SAMPLE } else { 0 }).filter(is_year).collect();
    let stands_alone = |&row: &usize| super::titles::lone_text(grid, row, 0..grid.width()).is_some();
    let has_numbers = || Census::of_column(grid, column, area.rows.clone()).numbers > 0 && column > 0;
    (!rows.is_empty() && rows.iter().all(stands_alone) && !has_numbers()).then_some(Candidate {
        track: Track { index: column, reading: Reading::Spelt },
        part: Part::Year,
        heading: None,
        distinct: rows.len(),
        first_row: ON_NO_ROW,
        has_years: true,
    })
}

fn part_of(written: Written) -> Part {
    match written {
        _ if written.is_year() => Part::Year,
        Written::Clear(stamp) if stamp.year.is_none() && stamp.month.is_some() => Part::Month,
        Written::Clear(stamp) if stamp.year.is_none() && stamp.quarter.is_some() => Part::Quarter,
        Written::Clear(stamp) if stamp.year.is_none() => Part::Day,
        _ if !written.has_year() => Part::Month,
        _ => Part::Whole,
    }
}

/// Whether numbers count round the quarters or the months of years.
pub fn cycle(numbers: &[i8]) -> Option<Reading> {
    let last = *numbers.iter().max().filter(|last| [4, 12].contains(last))?;
    let is_next = |pair: &[i8]| [0, 1, i16::from(last) - 1].contains(&(i16::from(pair[1]) - i16::from(pair[0])).abs());
    let is_complete = (1..=last).all(|number| numbers.contains(&number));
    (is_complete && numbers.windows(2).all(is_next)).then_some(if last == 4 {
        Reading::Quarter
    } else {
        Reading::Month
    })
}

/// Years mostly repeat or move on by a steady step, which counts of about two thousand do not.
fn steps_like_years(grid: &Grid, column: usize, rows: &[usize], reading: Reading) -> bool {
    let years = rows.iter().filter_map(|&row| match dates::written(grid, (row, column), reading)? {
        Written::Clear(stamp) => stamp.year,
        _ => None,
    });
    let years: Vec<i16> = years.collect();

    let steps: Vec<i16> = years.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // Going back to the first year starts the next series of a long table.
    let is_near =
        |(step, year): &(&i16, &i16)| step.abs() <= 1 || **step == steps[0] && step.abs() <= 10 || **year == years[0];
    steps.iter().zip(years.iter().skip(1)).filter(is_near).count() * 10 >= steps.len() * 7
}

fn is_packed(grid: &Grid, column: usize, rows: &[usize]) -> bool {
    let is_packed = |&row: &usize| grid.integer(row, column).and_then(time::packed).is_some();
    rows.len() >= 3 && rows.iter().all(is_packed)
}

fn choose(grid: &Grid, area: &Area, found: &[Candidate]) -> Option<TimeColumns> {
    let best = |part| {
        let is_spelt = |candidate: &Candidate| !matches!(candidate.track.reading, Reading::Coded | Reading::ShortYear);
        let has_spelt = found.iter().any(|candidate| candidate.part == part && is_spelt(candidate));
        let of_part =
            || found.iter().filter(move |candidate| candidate.part == part && (is_spelt(candidate) || !has_spelt));
        let most = of_part().map(|candidate| candidate.distinct).max()?;
        // The leftmost among those that are headed as time and not much poorer than the richest.
        let rank =
            |candidate: &&Candidate| (candidate.distinct * 2 > most || part == Part::Year, candidate.heading.is_some());
        of_part().rev().max_by_key(rank).copied()
    };
    let (year, division, day) = (best(Part::Year), best(Part::Month).or(best(Part::Quarter)), best(Part::Day));
    let count = |parts: &[Candidate]| parts.iter().map(|part| part.distinct).fold(1, usize::saturating_mul);
    let parts: Vec<Candidate> = [division, year, day].into_iter().flatten().collect();
    let whole = best(Part::Whole).filter(|whole| {
        whole.distinct > 1 && whole.distinct >= year.map_or(0, |year| year.distinct)
            || count(&parts) == 1
            || year.is_none()
    });
    let names_day = |whole: &Candidate| {
        let written = dates::written(grid, (whole.first_row, whole.track.index), whole.track.reading);
        !matches!(written, Some(Written::Clear(Stamp { day: None, .. }) | Written::MonthAnd { .. }))
    };
    let day = day.filter(|_| !whole.as_ref().is_some_and(names_day));
    let chosen = match whole {
        Some(whole) => [Some(whole), year.filter(|year| year.heading.is_some() || year.first_row == ON_NO_ROW), day]
            .into_iter()
            .flatten()
            .collect(),
        None => parts,
    };
    let main = *chosen.first()?;
    let has_labels = |column| Census::of_column(grid, column, area.rows.clone()).texts > 0;
    Some(TimeColumns {
        tracks: chosen.iter().map(|candidate| candidate.track).collect(),
        neighbours: neighbours(grid, area, found, &main),
        shared: chosen
            .iter()
            .find(|part| part.first_row == ON_NO_ROW && has_labels(part.track.index))
            .map(|part| part.track.index),
        has_year: chosen.iter().any(|candidate| candidate.has_years),
        divides_year: whole.is_some() || division.is_some(),
        distinct: count(&chosen),
        first_row: chosen.iter().map(|candidate| candidate.first_row).min()?,
    })
}

/// The columns like `main` that have values of their own: the periods of tables standing to its right.
fn neighbours(grid: &Grid, area: &Area, found: &[Candidate], main: &Candidate) -> Vec<usize> {
    let heading = |column| {
        (main.first_row.saturating_sub(4)..main.first_row.min(grid.height()))
            .rev()
            .map(|row| grid.cell(row, column))
            .find(|cell| *cell != Cell::Empty)
    };
    let rows = main.first_row.min(area.rows.end)..area.rows.end;
    let has_values = |&column: &usize| rows.clone().any(|row| grid.content(row, column).is_number());
    let valued: Vec<usize> = area.columns.clone().filter(has_values).collect();
    let any_within = |columns: Range<usize>| {
        valued.get(valued.partition_point(|column| *column < columns.start)).is_some_and(|column| *column < columns.end)
    };
    let mut neighbours: Vec<usize> = Vec::new();
    for other in found.iter().filter(|other| other.part == main.part && other.track.index > main.track.index) {
        let between = neighbours.last().unwrap_or(&main.track.index) + 1..other.track.index;
        let repeats_heading = heading(other.track.index) == heading(main.track.index);
        let is_alike = repeats_heading || other.heading.is_some() && other.distinct > 1;
        let differs = || rows.clone().any(|row| grid.cell(row, other.track.index) != grid.cell(row, main.track.index));
        if is_alike
            && any_within(between)
            && (repeats_heading || differs() && any_within(other.track.index + 1..area.columns.end))
        {
            neighbours.push(other.track.index);
        }
    }
    neighbours
}
