//! Judges whether one column could date the rows, and how its cells would be read.

use std::collections::HashSet;

use ramal_engine::series::{Frequency, Period};

use super::{ON_NO_ROW, SAMPLE, cycle};
use crate::{
    cells::{
        Content,
        calendar::TimeRole,
        time::{self, Written},
        words,
    },
    grid::{Cell, Grid},
    layout::{
        block::Area,
        census::Census,
        dates::{self, Reading, Track},
        decimal_years::DecimalYear,
        short_years,
        titles::{REACH, lone_text},
    },
};

/// How far above its area a column's heading may stand.
pub const HEADING_ROWS: usize = 4;
/// Years on rows of their own stand in one of the first few columns.
const LEADING_COLUMNS: usize = 3;

/// What a column gives of each period.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Whole,
    Year,
    Month,
    Quarter,
    Day,
}

impl Part {
    fn of(written: Written) -> Self {
        match written {
            _ if written.is_year() => Self::Year,
            _ if written.has_year() => Self::Whole,
            Written::Clear(stamp) if stamp.month.is_some() => Self::Month,
            Written::Clear(stamp) if stamp.quarter.is_some() => Self::Quarter,
            Written::Clear(_) => Self::Day,
            _ => Self::Month,
        }
    }

    /// The commonest part in a column. Years count only where there is nothing else, since they may be totals.
    fn commonest(periods: &[Written]) -> Self {
        let are_fiscal = dates::are_fiscal_years(periods.iter().copied());
        let part_of = |written: Written| if are_fiscal && written.has_year() { Self::Year } else { Self::of(written) };
        let count = |part| periods.iter().filter(|written| part_of(**written) == part).count();
        let finer = [Self::Day, Self::Quarter, Self::Month, Self::Whole].into_iter().max_by_key(|part| count(*part));
        finer.filter(|part| count(*part) > 0).unwrap_or(Self::Year)
    }
}

/// A column that could date the rows.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub track: Track,
    pub part: Part,
    /// Whether its heading speaks of time.
    pub is_headed: bool,
    /// How many different periods it has.
    pub distinct: usize,
    pub first_row: usize,
    /// Whether it has years, if only between its months.
    pub has_years: bool,
}

pub struct Column<'a> {
    pub grid: &'a Grid,
    pub area: &'a Area,
    pub index: usize,
    /// Those in which it is filled beside a value.
    pub rows: &'a [usize],
}

/// What a column's heading and cells look like, before any is read as a period.
enum Appearance {
    Periods(Reading),
    /// Labels or values, between which years may have rows to themselves.
    Other,
    /// Numbers that only seem to be periods.
    Misleading,
}

impl Column<'_> {
    pub fn judge(&self, is_leftmost: bool, left_neighbour: Option<&Candidate>) -> Option<Candidate> {
        if self.rows.is_empty() {
            return self.years_as_headings();
        }
        let role = self.heading_role();
        if role.is_none() && self.holds_ids() {
            return None;
        }
        let follows_years = left_neighbour.is_some_and(|neighbour| neighbour.part == Part::Year);
        let appearance = match role {
            _ if self.spells_periods() => Appearance::Periods(Reading::Spelt),
            _ if let Some(reading) = self.packed_dates(is_leftmost || role.is_some()) => Appearance::Periods(reading),
            Some(role) => self.appearance_under(role),
            None => self.appearance_without_heading(is_leftmost, follows_years),
        };
        match appearance {
            Appearance::Periods(reading) => self.read_as(reading, role.is_some()),
            Appearance::Other => self.years_as_headings(),
            Appearance::Misleading => None,
        }
    }

    /// Whether it is mostly numbers, and they do not just count the rows.
    pub fn holds_values(&self) -> bool {
        let number = |row| self.grid.integer(row, self.index);
        let counts_rows = || self.rows.windows(2).all(|pair| number(pair[0]).map(|n| n + 1) == number(pair[1]));
        self.census().numbers * 2 > self.rows.len() && !counts_rows()
    }

    pub fn census(&self) -> Census {
        Census::of_column(self.grid, self.index, self.rows.iter().copied())
    }

    fn content(&self, row: usize) -> Content {
        self.grid.content(row, self.index)
    }

    /// What stands right above its first cell.
    fn content_above(&self) -> Content {
        self.rows[0].checked_sub(1).map_or(Content::Empty, |row| self.content(row))
    }

    /// The text right above its first cell.
    pub fn heading(&self) -> String {
        self.rows[0].checked_sub(1).map(|row| self.grid.text(row, self.index).into()).unwrap_or_default()
    }

    fn written(&self, row: usize, reading: Reading) -> Option<Written> {
        dates::written(self.grid, (row, self.index), reading)
    }

    /// What the nearest heading that speaks of time says, above the first number.
    fn heading_role(&self) -> Option<TimeRole> {
        let top = self.area.rows.start.saturating_sub(HEADING_ROWS);
        let first_number = self.area.rows.clone().find(|&row| self.content(row).is_number());
        let end = first_number.unwrap_or(self.area.rows.end).min(top + REACH * 3);
        (top..end).rev().find_map(|row| {
            let Cell::Text(text) = self.grid.cell(row, self.index) else { return None };
            let role = words::time_role(text)?;
            // In a row of facts, "Month" is the column's frequency and not its name.
            let first_cell = self.grid.text(row, 0).to_lowercase();
            let is_frequency = self.index > 0 && ["frequency", "frekuensi"].contains(&first_cell.as_str());
            (!is_frequency).then_some(role)
        })
    }

    /// Whether it is headed like "Code", so that its cells are ids, however much they look like periods.
    fn holds_ids(&self) -> bool {
        self.content_above() == Content::Text
            && words::is_identifier(&self.grid.text(self.rows[0] - 1, self.index))
            && (self.index > self.area.columns.start || !self.heading_labels_its_row())
    }

    /// Over periods that nothing else heads, "Series ID" labels the row that it stands in.
    fn heading_labels_its_row(&self) -> bool {
        let grid = self.grid;
        let heading_row = self.rows[0] - 1;
        if (0..grid.width()).any(|column| words::time_role(&grid.text(heading_row, column)).is_some()) {
            return false;
        }
        let cells = self.census();
        if cells.times * 2 > self.rows.len() {
            return true;
        }
        // Codes such as 1901 and 1902 pass for years, so years need a second labelled row above them.
        let headings = Census::of_row(grid, heading_row, 0..grid.width());
        let ends_facts = heading_row > 0
            && headings.texts == headings.filled()
            && self.content(heading_row - 1) == Content::Text
            && lone_text(grid, heading_row - 1, 0..grid.width()).is_none();
        ends_facts && cells.years == self.rows.len() && self.steps_like_years(Reading::Spelt)
    }

    fn spells_periods(&self) -> bool {
        let census = self.census();
        census.times > 0 && census.times >= census.numbers
    }

    fn appearance_under(&self, role: TimeRole) -> Appearance {
        let census = self.census();
        if let Some(kind) = self.decimal_years() {
            return Appearance::Periods(Reading::Decimal(kind));
        }
        if census.years > census.numbers + census.texts {
            return Appearance::Periods(Reading::Spelt);
        }
        // "Bulan" over "Januari" heads a row of periods, and what stands beneath them are values.
        if self.content_above() == Content::Time {
            return Appearance::Misleading;
        }
        let ordinals = self.ordinals();
        let counts = ordinals.len() * 2 >= self.rows.len();
        match role {
            TimeRole::Year if self.has_short_years() => Appearance::Periods(Reading::ShortYear),
            TimeRole::Quarter if counts => Appearance::Periods(Reading::Quarter),
            TimeRole::Month if counts => Appearance::Periods(Reading::Month),
            TimeRole::Day if counts => Appearance::Periods(Reading::Day),
            TimeRole::Period if counts => cycle(&ordinals).map_or(Appearance::Misleading, Appearance::Periods),
            // "End of period" also heads rates, which may be of the size of a spreadsheet's day numbers.
            _ if role != TimeRole::Day && census.years == 0 && !self.steps_like_dates(Reading::Coded) => {
                Appearance::Other
            }
            _ if role != TimeRole::Year && census.years == 0 => Appearance::Periods(Reading::Coded),
            _ if self.is_mostly_years() => Appearance::Periods(Reading::Spelt),
            _ => Appearance::Other,
        }
    }

    fn appearance_without_heading(&self, is_leftmost: bool, follows_years: bool) -> Appearance {
        if is_leftmost && self.is_mostly_years() && self.steps_like_years(Reading::Spelt) {
            return Appearance::Periods(Reading::Spelt);
        }
        if !follows_years {
            return Appearance::Other;
        }
        // Right of the years, numbers may count quarters or months. Under some other heading, 1 to 4 are values.
        let ordinals = self.ordinals();
        let has_other_heading = self.census().numbers > 0 && self.content_above() == Content::Text;
        if has_other_heading && !ordinals.contains(&12) {
            return Appearance::Other;
        }
        let reading = cycle(&ordinals).filter(|_| is_most(ordinals.len(), self.rows.len()));
        reading.map_or(Appearance::Misleading, Appearance::Periods)
    }

    /// The candidate that the column is under a reading, unless too few of its cells are periods.
    pub fn read_as(&self, reading: Reading, is_headed: bool) -> Option<Candidate> {
        let (dated_rows, periods): (Vec<usize>, Vec<Written>) =
            self.rows.iter().filter_map(|&row| Some((row, self.written(row, reading)?))).unzip();
        let span = *dated_rows.first()?..=*dated_rows.last()?;
        let is_label = |&&row: &&usize| {
            span.contains(&row)
                && self.content(row) == Content::Text
                && !words::is_summary(&self.grid.text(row, self.index))
        };
        // A few names that happen to be months, among many that are not, are labels.
        let is_rare = !is_headed && periods.len() < 3 && periods.len() * 4 < self.rows.len();
        let is_outnumbered = match reading {
            Reading::Spelt => self.rows.iter().filter(is_label).count() > periods.len(),
            Reading::Coded | Reading::YearLast => periods.len() * 2 < self.rows.len(),
            _ => false,
        };
        if is_rare || is_outnumbered {
            return None;
        }
        let has_year = |row| self.written(row, reading).is_some_and(Written::has_year);
        Some(Candidate {
            track: Track { index: self.index, reading },
            part: Part::commonest(&periods),
            is_headed,
            distinct: periods.iter().collect::<HashSet<_>>().len(),
            first_row: *span.start(),
            has_years: self.area.rows.clone().take(SAMPLE).any(has_year),
        })
    }

    /// The candidate that it is if its years stand on rows of their own, above the rows that they date.
    fn years_as_headings(&self) -> Option<Candidate> {
        if self.index >= self.area.columns.start + LEADING_COLUMNS {
            return None;
        }
        let is_year = |&row: &usize| self.written(row, Reading::Spelt).is_some_and(Written::is_year);
        let year_rows: Vec<usize> = self.area.rows.clone().take(SAMPLE).filter(is_year).collect();
        let stands_alone = |&row: &usize| lone_text(self.grid, row, 0..self.grid.width()).is_some();
        let has_values = || self.index > 0 && self.area.rows.clone().any(|row| self.content(row) == Content::Number);
        (!year_rows.is_empty() && year_rows.iter().all(stands_alone) && !has_values()).then_some(Candidate {
            track: Track { index: self.index, reading: Reading::Spelt },
            part: Part::Year,
            is_headed: false,
            distinct: year_rows.len(),
            first_row: ON_NO_ROW,
            has_years: true,
        })
    }

    /// Its small whole numbers and Roman numerals.
    pub fn ordinals(&self) -> Vec<i8> {
        self.rows.iter().filter_map(|&row| dates::ordinal(self.grid, (row, self.index))).collect()
    }

    fn decimal_years(&self) -> Option<DecimalYear> {
        let number_rows = self.rows.iter().filter(|&&row| self.content(row).is_number());
        let numbers: Option<Vec<f64>> = number_rows.map(|&row| self.grid.text(row, self.index).parse().ok()).collect();
        DecimalYear::of(&numbers?)
    }

    fn is_mostly_years(&self) -> bool {
        let census = self.census();
        census.years > census.numbers * 5
    }

    fn has_short_years(&self) -> bool {
        short_years::fill(self.grid, self.rows.iter().map(|&row| (row, self.index)))
            && self.steps_like_years(Reading::ShortYear)
    }

    /// `201601`, `20160129` or `29012016`, often enough to rule out chance. Where periods are not `expected`, they must
    /// also follow each other.
    fn packed_dates(&self, is_expected: bool) -> Option<Reading> {
        let all = |is_date: fn(i64) -> bool| {
            let mut numbers = self.rows.iter().filter(|&&row| self.content(row).is_number());
            numbers.all(|&row| self.grid.integer(row, self.index).is_some_and(is_date))
        };
        let numbers = self.census().numbers;
        if numbers < 3 || !is_most(numbers, self.rows.len()) {
            return None;
        }
        if all(|number| time::packed(number).is_some()) {
            let varies =
                self.grid.cell(self.rows[0], self.index) != self.grid.cell(self.rows[self.rows.len() - 1], self.index);
            return (is_expected || varies && self.steps_like_dates(Reading::Coded)).then_some(Reading::Coded);
        }
        all(|number| time::packed_year_last(number).is_some()).then_some(Reading::YearLast)
    }

    /// Whether most dates are a few days, a week, a month, a quarter or a year from the one before, all one way.
    fn steps_like_dates(&self, reading: Reading) -> bool {
        let day = |&row: &usize| match self.written(row, reading)? {
            Written::Clear(stamp) => Some(stamp.period()?.first_on(Frequency::Daily)),
            _ => None,
        };
        let days: Vec<Period> = self.rows.iter().filter_map(day).collect();
        let is_regular = |step: i64| matches!(step, 0..=4 | 7 | 28..=33 | 89..=94 | 363..=368);
        // Going back to the first date starts the next series of a long table.
        let regular = |sign: i64| {
            days.windows(2).filter(|pair| is_regular((pair[1] - pair[0]) * sign) || pair[1] == days[0]).count()
        };
        is_most(regular(1).max(regular(-1)), days.windows(2).count())
    }

    /// Years mostly repeat or move on by a steady step, which counts of about two thousand do not.
    pub fn steps_like_years(&self, reading: Reading) -> bool {
        let year = |&row: &usize| match self.written(row, reading)? {
            Written::Clear(stamp) => stamp.year,
            _ => None,
        };
        let years: Vec<i16> = self.rows.iter().filter_map(year).collect();
        let is_steady = |pair: &&[i16]| {
            let step = pair[1] - pair[0];
            let repeats_first_step = step == years[1] - years[0] && step.abs() <= 10;
            // Going back to the first year starts the next series of a long table.
            step.abs() <= 1 || repeats_first_step || pair[1] == years[0]
        };
        is_most(years.windows(2).filter(is_steady).count(), years.windows(2).count())
    }
}

/// Seven in ten, which leaves room for totals and breaks.
pub fn is_most(count: usize, of: usize) -> bool {
    count * 10 >= of * 7
}
