//! Finds the rows that date the columns.

use std::{collections::HashSet, ops::Range};

use super::{
    Census,
    dates::{self, Reading, Track},
    short_years,
    time_columns::{self, ON_NO_ROW, TimeColumns},
    titles::{REACH, lone_text},
};
use crate::import::{
    cells::{
        Content, status,
        time::{self, Written},
        words::{self, TimeRole},
    },
    error::Result,
    grid::{Cell, Grid},
    limits,
};

/// The most rows that one header takes above or below the row that gave it away.
const DEPTH: usize = 4;

/// The rows above a table whose periods run across.
pub struct Header {
    pub rows: Range<usize>,
    pub tracks: Vec<Track>,
    /// The rows that label the columns.
    pub label_rows: Vec<usize>,
    anchor: Track,
    /// The first column that the anchor dates.
    pub first_column: usize,
}

/// One header for each table, from the top.
pub fn find(grid: &Grid) -> Result<Vec<Header>> {
    let dates_rows = |column| {
        let census = Census::of_column(grid, column, 0..grid.height());
        census.times >= 3 && census.times > census.values() + census.texts
    };
    let dates_rows: Vec<bool> = (0..grid.width()).map(dates_rows).collect();
    let (mut headers, mut row) = (Vec::<Header>::new(), 0);
    while row < grid.height() {
        let continued = || Some((Reading::Spelt, headers.last()?.is_continued_at(grid, row)?));
        let Some((reading, first_column)) = as_anchor(grid, row, &dates_rows, headers.first()).or_else(continued)
        else {
            row += 1;
            continue;
        };
        let reading = if grid.content(row, first_column) == Content::Time && statuses_name_series(grid, row) {
            Reading::Embedded
        } else {
            reading
        };
        let header = Header::around(
            grid,
            Track { index: row, reading },
            first_column,
            headers.last().map_or(0, |last| last.rows.end),
        );
        row = header.rows.end;
        headers.push(header);
        limits::TABLES.check(headers.len())?;
    }
    Ok(headers)
}

/// Whether the words beside a row's periods are labels, as in `Final 2019, Target 2019` or `Actual 2019, Actual 2020`.
fn statuses_name_series(grid: &Grid, row: usize) -> bool {
    let mut stamps = HashSet::new();
    let mut repeats_period = false;
    let mut are_outcomes = true;
    for column in 1..grid.width() {
        let text = grid.text(row, column);
        match grid.content(row, column) {
            Content::Time if status::is_mentioned(&text) => are_outcomes &= status::marks_outcome(&text),
            Content::Text => {}
            Content::Time | Content::Year | Content::Number => return false,
            Content::Empty | Content::Missing => continue,
        }
        repeats_period |= time::split_heading(&text).is_some_and(|(stamp, _)| !stamps.insert(stamp));
    }
    !stamps.is_empty() && (repeats_period || are_outcomes)
}

/// A header on weaker evidence, for a sheet that has no better: periods inside headings, or a single period.
pub fn find_faint(grid: &Grid, rows_have_months: bool) -> Option<Header> {
    let embedded = top(grid).find_map(|row| {
        let is_dated =
            |&column: &usize| dates::written(grid, (row, column), Reading::Embedded).is_some_and(Written::has_year);
        let dated: Vec<usize> = (1..grid.width()).filter(is_dated).collect();
        let (&first, &last) = dated.first().zip(dated.last())?;
        let is_below_header = grid.content(row, 0) == Content::Time;
        (grid.cell(row, first) != grid.cell(row, last) && !is_below_header).then_some((row, Reading::Embedded, first))
    });
    let single = || {
        top(grid).find_map(|row| {
            let first =
                (1..grid.width()).find(|&column| matches!(grid.content(row, column), Content::Time | Content::Year))?;
            let is_value = grid.content(row, first) == Content::Year && is_headed(grid, row, first);
            let is_title = grid.cell(row, 0) == grid.cell(row, first);
            (!is_value && !is_title && !words::is_metadata(&grid.text(row, 0))).then_some((row, Reading::Spelt, first))
        })
    };
    let (index, reading, first_column) = embedded.or_else(|| single().filter(|_| !rows_have_months))?;
    Some(Header::around(grid, Track { index, reading }, first_column, 0))
}

/// Headings such as `jumlah_januari, jumlah_februari, jumlah_maret`, for a table whose rows are years.
pub fn find_embedded_months(grid: &Grid) -> Option<Header> {
    top(grid).find_map(|row| {
        let month = |column| Some((column, dates::written(grid, (row, column), Reading::EmbeddedMonth)?));
        let is_text = |column: &usize| grid.content(row, *column) == Content::Text;
        let months: Vec<_> = (0..grid.width()).filter(is_text).filter_map(month).collect();
        let distinct = months.iter().map(|(_, month)| month).collect::<HashSet<_>>().len();
        (distinct >= 3)
            .then(|| Header::around(grid, Track { index: row, reading: Reading::EmbeddedMonth }, months[0].0, 0))
    })
}

/// The rows above the first number.
fn top(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..grid.height().min(REACH)).take_while(|&row| Census::of_row(grid, row, 0..grid.width()).numbers == 0)
}

fn as_anchor(grid: &Grid, row: usize, dates_rows: &[bool], first: Option<&Header>) -> Option<(Reading, usize)> {
    let census = Census::of_row(grid, row, 0..grid.width());
    let of_kind = |content| (0..grid.width()).filter(move |&column| grid.content(row, column) == content);
    let first_time = of_kind(Content::Time).next();
    if first_time.is_some_and(|column| dates_rows[column]) && census.values() > 0 {
        return None;
    }
    // `Q1, Jan, 2016` has several periods too, but so have the rows next to it, in the same columns and beside values.
    let is_like =
        |other: usize| (0..grid.width()).all(|column| grid.content(other, column) == grid.content(row, column));
    let is_one_of_many = || {
        census.years > 0
            && [row.wrapping_sub(1), row + 1].into_iter().any(|other| other < grid.height() && is_like(other))
    };
    if census.times >= 2 && (census.numbers + census.missing) * 4 < census.times && !is_one_of_many() {
        let mut times = of_kind(Content::Time).filter(|&column| !dates_rows[column]);
        let column = times.next()?;
        return times.any(|other| grid.cell(row, other) != grid.cell(row, column)).then_some((Reading::Spelt, column));
    }
    if census.years > 0 && census.years + census.times >= 2 && census.numbers + census.missing == 0 {
        let column = of_kind(Content::Year).next()?;
        let is_first = first_time.is_none_or(|time| time > column);
        return (is_first && is_year_row(grid, row, column, first)).then_some((Reading::Spelt, column));
    }
    if census.numbers >= 2
        && let Some(column) = of_kind(Content::Number).next()
        && has_short_years(grid, row, column)
    {
        return Some((Reading::ShortYear, column));
    }
    if census.numbers >= 3 && census.numbers == census.values() && census.times == 0 {
        let column = of_kind(Content::Number).next()?;
        let is_packed = |column| grid.integer(row, column).and_then(time::packed).is_some();
        if of_kind(Content::Number).all(is_packed)
            && !is_headed(grid, row, column)
            && !follows_values(grid, row, column)
        {
            return Some((Reading::Coded, column));
        }
    }
    if first.is_some_and(|first| first.anchor.reading == Reading::Spelt)
        || census.times + census.years > 0
        || census.filled() < 4
    {
        return None;
    }
    let column = (1..grid.width()).find(|&column| dates::ordinal(grid, (row, column)).is_some())?;
    let reading = counting(grid, row, column)?;
    let is_free = has_plain_stub(grid, row, column, row.checked_sub(1))
        || reading != Reading::Quarter && !is_headed(grid, row, column);
    (is_free && !follows_values(grid, row, column) && !grid.content(row, 0).is_number()).then_some((reading, column))
}

/// Whether both are whole years, no further apart than two censuses.
fn are_near_years(one: Written, other: Written) -> bool {
    let year = |written: Written| match written {
        Written::Clear(stamp) if written.is_year() => stamp.year,
        Written::Straddle { year, .. } => Some(year),
        _ => None,
    };
    year(one).zip(year(other)).is_some_and(|(one, other)| (one - other).abs() <= 10)
}

/// `Year, 17, 18, 19`, unless that is the total of the rows above it.
fn has_short_years(grid: &Grid, row: usize, first_column: usize) -> bool {
    let names_years = |column| words::time_role(&grid.text(row, column)) == Some(TimeRole::Year);
    // Over a column of years, the word heads that column, and the numbers beside it are months.
    let heads_column = |column| row + 1 < grid.height() && grid.content(row + 1, column).is_number();
    short_years::fill(grid, (first_column..grid.width()).map(|column| (row, column)))
        && !follows_values(grid, row, first_column)
        && (0..first_column).any(|column| names_years(column) && !heads_column(column))
        && (0..first_column).all(|column| grid.content(row, column) != Content::Time)
}

/// Tells a row of years from a row of values near two thousand.
fn is_year_row(grid: &Grid, row: usize, first_column: usize, first: Option<&Header>) -> bool {
    let year = |column| match dates::written(grid, (row, column), Reading::Spelt)? {
        Written::Clear(stamp) => stamp.year,
        _ => None,
    };
    let mut years: Vec<i16> = (first_column..grid.width()).filter_map(year).collect();
    years.dedup();
    let steps: Vec<i16> = years.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let single = steps.iter().filter(|step| step.abs() == 1).count();
    let is_steady = steps.iter().all(|step| step.abs() <= 20 && step.signum() == steps[0].signum());
    if steps.is_empty() || single * 2 < steps.len() && !is_steady {
        return false;
    }
    if follows_values(grid, row, first_column) {
        let repeats_stub = |first: &Header| {
            (0..first_column).all(|column| grid.cell(row, column) == grid.cell(first.anchor.index, column))
        };
        return single == steps.len() && first.is_some_and(repeats_stub);
    }
    let last_column = (first_column..grid.width()).rfind(|&column| grid.content(row, column) == Content::Year);
    let is_long = steps.len() >= 3 && single == steps.len();
    let has_own_headings = row > 0
        && last_column.is_some_and(|last| {
            grid.cell(row - 1, last) != grid.cell(row - 1, first_column) && is_headed(grid, row, last)
        });
    is_long || !(has_own_headings && is_headed(grid, row, first_column))
}

fn follows_values(grid: &Grid, row: usize, from: usize) -> bool {
    if row == 0 || grid.follows_blank_row(row) {
        return false;
    }
    let above = Census::of_row(grid, row - 1, from..grid.width());
    let shares_label = grid.content(row, 0) != Content::Empty && grid.cell(row, 0) == grid.cell(row - 1, 0);
    above.numbers + above.missing > 0 || above.years > 0 && (shares_label || !has_plain_stub(grid, row - 1, from, None))
}

/// Whether the cell has a heading right above it and a label to its left, as a value does.
fn is_headed(grid: &Grid, row: usize, column: usize) -> bool {
    let has_heading = row > 0 && matches!(grid.content(row - 1, column), Content::Text | Content::Time);
    let is_labelled = || {
        words::is_identifier(&grid.text(row - 1, 0))
            && grid.cell(row, 0) != grid.cell(row - 1, 0)
            && grid.content(row, 0) != Content::Empty
    };
    has_heading && !grid.follows_blank_row(row) && (is_labelled() || !has_plain_stub(grid, row, column, Some(row - 1)))
}

/// Whether there are cells left of `end` and none labels this row alone: they are empty, words for time, or merged
/// with the row `twin`.
fn has_plain_stub(grid: &Grid, row: usize, end: usize, twin: Option<usize>) -> bool {
    let is_plain = |column| match grid.cell(row, column) {
        Cell::Empty => true,
        Cell::Text(text) if words::time_role(text).is_some() => true,
        cell => twin.is_some_and(|twin| grid.cell(twin, column) == cell),
    };
    end > 0 && (0..end).all(is_plain)
}

/// Reads a row of numbers that its first cell calls months or quarters.
fn named_count(grid: &Grid, row: usize, end: usize) -> Option<Reading> {
    (0..end).find_map(|column| match words::time_role(&grid.text(row, column))? {
        TimeRole::Month => Some(Reading::Month),
        TimeRole::Quarter => Some(Reading::Quarter),
        _ => None,
    })
}

/// Reads `1 2 … 12`, `I II III IV` or `1 2 … 31`.
fn counting(grid: &Grid, row: usize, from: usize) -> Option<Reading> {
    let cells = (from..grid.width()).filter(|&column| !matches!(grid.content(row, column), Content::Empty));
    let cells = cells
        .filter(|&column| grid.content(row, column) != Content::Text || dates::ordinal(grid, (row, column)).is_some());
    let numbers = cells.map(|column| dates::ordinal(grid, (row, column))).collect::<Option<Vec<i8>>>()?;
    let counts_days = numbers.len() >= 28
        && numbers[0] == 1
        && numbers.windows(2).all(|pair| pair[0] < 31 && pair[1] == pair[0] + 1 || pair[0] >= 28 && pair[1] == 1);
    if counts_days { Some(Reading::Day) } else { time_columns::cycle(&numbers) }
}

/// The `(1) (2) (3)` under a printed table's headings, which a spreadsheet may have turned into -1, -2, -3.
pub fn numbers_columns(grid: &Grid, row: usize) -> bool {
    let number = |column| grid.text(row, column).trim_matches(['(', ')', '[', ']', '-']).parse::<u16>().ok();
    let mut filled = (0..grid.width()).filter(|&column| grid.content(row, column) != Content::Empty).peekable();
    let starts_in_stub = filled.peek().is_some_and(|&column| column == 0 || grid.text(row, column).starts_with('('));
    let mut numbers: Vec<u16> = filled.map_while(number).collect();
    numbers.dedup();
    let numbers_all =
        (0..grid.width()).all(|column| !grid.content(row, column).is_number() || number(column).is_some());
    let steps_by = |step| numbers.windows(2).all(|pair| i32::from(pair[1]) - i32::from(pair[0]) == step);
    starts_in_stub
        && numbers.len() >= 2
        && numbers_all
        && (numbers[0] <= 3 && steps_by(1) || numbers.ends_with(&[1]) && steps_by(-1))
}

impl Header {
    /// Takes in the rows next to the anchor that also date or label the columns.
    fn around(grid: &Grid, anchor: Track, first_column: usize, floor: usize) -> Self {
        let row = anchor.index;
        let mut header =
            Self { rows: row..row + 1, tracks: vec![anchor], label_rows: Vec::new(), anchor, first_column };
        let values = first_column..grid.width();
        for row in (row.saturating_sub(DEPTH).max(floor)..row).rev() {
            let census = Census::of_row(grid, row, values.clone());
            let lone = lone_text(grid, row, 0..grid.width());
            let is_lone_year = lone.is_some_and(|column| {
                dates::written(grid, (row, column), Reading::Spelt).is_some_and(Written::is_year)
            });
            let is_own = has_plain_stub(grid, row, first_column, Some(row + 1))
                || Census::of_row(grid, anchor.index, 0..first_column).filled() == 0;
            if has_short_years(grid, row, first_column) {
                header.tracks.push(Track { index: row, reading: Reading::ShortYear });
            } else if census.numbers + census.missing > 0 {
                break;
            } else if is_lone_year || census.years + census.times > 0 && is_own {
                header.tracks.push(Track { index: row, reading: Reading::Spelt });
            } else if census.years > 0 || grid.follows_blank_row(row + 1) {
                break;
            } else if census.texts >= 2 && lone_text(grid, row, values.clone()).is_none() {
                header.label_rows.insert(0, row);
            } else {
                continue;
            }
            header.rows.start = row;
        }
        for row in row + 1..grid.height().min(row + 1 + DEPTH) {
            let census = Census::of_row(grid, row, values.clone());
            let is_plain = has_plain_stub(grid, row, first_column, Some(row - 1));
            let divides = |reading: &Reading| header.is_divided_by(grid, *reading) && (is_plain || census.numbers == 0);
            let count = counting(grid, row, first_column).filter(divides);
            let count = count.or(named_count(grid, row, first_column).filter(|_| census.numbers > 0));
            if (first_column > 0 || grid.text(row, 0).starts_with('(')) && numbers_columns(grid, row) {
                // Part of the header, with nothing to say.
            } else if census.times > census.numbers + census.missing
                || census.years > 0 && census.years == census.filled() && is_plain && !header.has_year(grid)
            {
                header.tracks.insert(0, Track { index: row, reading: Reading::Spelt });
            } else if has_short_years(grid, row, first_column) {
                header.tracks.push(Track { index: row, reading: Reading::ShortYear });
            } else if let Some(reading) = count {
                header.tracks.insert(0, Track { index: row, reading });
            } else if census.values() == 0 && census.texts >= 2 && lone_text(grid, row, values.clone()).is_none() {
                header.label_rows.push(row);
            } else if census.filled() == 0 {
                continue;
            } else {
                break;
            }
            header.rows.end = row + 1;
        }
        header
    }

    /// The first dated column of `row`, if it heads a further block of this table. The last block may have too few
    /// periods to be known for a header by itself.
    fn is_continued_at(&self, grid: &Grid, row: usize) -> Option<usize> {
        let values = self.first_column..grid.width();
        if self.first_column == 0 || values.clone().any(|column| grid.content(row, column) == Content::Number) {
            return None;
        }
        let names_period = |&column: &usize| match grid.content(row, column) {
            Content::Text => !time::years_in(&grid.text(row, column)).is_empty(),
            content => matches!(content, Content::Year | Content::Time),
        };
        let column = values.clone().find(names_period)?;
        let same_stub = |one: usize, other: usize| {
            other < grid.height() && (0..self.first_column).all(|stub| grid.cell(one, stub) == grid.cell(other, stub))
        };
        let repeats_stub = same_stub(self.tracks[0].index, row);
        let restarts_labels = row > self.rows.end && same_stub(self.rows.end, row + 1);
        let earlier = self.written(grid, self.tracks[0]);
        let is_header = match dates::written(grid, (row, column), Reading::Spelt) {
            Some(period) if period.is_year() => {
                (repeats_stub || restarts_labels) && earlier.iter().any(|before| are_near_years(*before, period))
            }
            Some(_) => (repeats_stub || restarts_labels) && !earlier.iter().all(|before| before.is_year()),
            // A period that is not read, such as "2020 (Jan-Jun)", still ends the block above it.
            None => repeats_stub && restarts_labels,
        };
        is_header.then_some(column)
    }

    fn written(&self, grid: &Grid, track: Track) -> Vec<Written> {
        (self.first_column..grid.width())
            .filter_map(|column| dates::written(grid, (track.index, column), track.reading))
            .collect()
    }

    /// Whether any of the rows names months, quarters or days without their year.
    pub fn has_bare_parts(&self, grid: &Grid) -> bool {
        self.tracks.iter().any(|track| self.written(grid, *track).iter().any(|written| !written.has_year()))
    }

    fn has_year(&self, grid: &Grid) -> bool {
        self.tracks.iter().any(|track| self.written(grid, *track).iter().any(|written| written.has_year()))
    }

    /// Whether a counting row beneath would split this header's periods: each must span several columns.
    fn is_divided_by(&self, grid: &Grid, reading: Reading) -> bool {
        let mut periods = self.written(grid, self.tracks[0]);
        periods.dedup();
        let are_years = periods.iter().all(|period| period.is_year());
        are_years != (reading == Reading::Day) && periods.len() * 2 <= grid.width() - self.first_column
    }

    /// Whether the periods in these rows are only facts about the columns ("Series start") of a table dated downwards.
    pub fn yields_to(&self, grid: &Grid, time: &TimeColumns) -> bool {
        if !time.has_year || self.anchor.reading == Reading::Day {
            return false;
        }
        if time.first_row < self.rows.start && time.distinct >= 3 {
            return true;
        }
        if !self.has_year(grid) {
            return time.divides_year;
        }
        let across = self.written(grid, self.tracks[0]);
        let distinct = across.iter().collect::<HashSet<_>>().len();
        // "From 1 January to 31 January" in a preamble may stand anywhere.
        let is_span = across.len() == 2 && time.divides_year && time.distinct > 2;
        let is_left = is_span || time.tracks.iter().all(|track| track.index < self.first_column);
        let stub = grid.text(self.anchor.index, time.tracks[0].index);
        let is_fact =
            time.tracks[0].index == 0 && words::time_role(&stub).is_none() && time::years_in(&stub).is_empty();
        is_left
            && time.first_row != ON_NO_ROW
            && time.distinct >= 2
            && (time.distinct >= distinct && time.divides_year || is_fact)
    }
}
