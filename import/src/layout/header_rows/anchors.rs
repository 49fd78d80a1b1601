//! Tells a row of periods from a row of values.

use std::collections::HashSet;

use super::signs::{counting, follows_values, has_plain_stub, has_short_years, is_headed};
use crate::{
    cells::{
        Content, status,
        time::{self, Written},
    },
    grid::Grid,
    layout::{
        census::Census,
        dates::{self, Reading, Track},
        decimal_years::DecimalYear,
    },
};

/// The longest step between the years of a header, as from one census to the next but one.
const LONGEST_YEAR_STEP: i16 = 20;

/// The row that gives a header away.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub track: Track,
    /// The first column that it dates.
    pub first_column: usize,
}

impl Anchor {
    pub fn new(row: usize, reading: Reading, first_column: usize) -> Self {
        Self { track: Track { index: row, reading }, first_column }
    }
}

/// `time_columns` marks the columns that are mostly periods. `first_anchor` is that of the sheet's first table.
pub fn in_row(grid: &Grid, index: usize, time_columns: &[bool], first_anchor: Option<Track>) -> Option<Anchor> {
    let census = Census::of_row(grid, index, 0..grid.width());
    let row = Row { grid, index, census };
    let is_dated_itself = row.columns_of(Content::Time).next().is_some_and(|column| time_columns[column]);
    if is_dated_itself && census.values() > 0 {
        return None;
    }
    let other_values = census.numbers + census.missing;
    if census.times >= 2 && other_values * 4 < census.times && !row.is_one_of_many() {
        return row.as_spelt_periods(time_columns);
    }
    if census.years > 0 && census.years + census.times >= 2 && other_values == 0 {
        return row.as_years(first_anchor);
    }
    // Under a header that spells its periods, numbers that count are values.
    let may_count = first_anchor.is_none_or(|first| first.reading != Reading::Spelt);
    row.as_short_years().or_else(|| row.as_coded_periods()).or_else(|| may_count.then(|| row.as_count())?)
}

struct Row<'a> {
    grid: &'a Grid,
    index: usize,
    census: Census,
}

impl Row<'_> {
    fn columns_of(&self, content: Content) -> impl Iterator<Item = usize> {
        (0..self.grid.width()).filter(move |&column| self.grid.content(self.index, column) == content)
    }

    /// `Q1, Jan, 2016` has several periods too, but so have the rows next to it, in the same columns.
    fn is_one_of_many(&self) -> bool {
        let grid = self.grid;
        let is_alike =
            |other| (0..grid.width()).all(|column| grid.content(other, column) == grid.content(self.index, column));
        let next = Some(self.index + 1).filter(|next| *next < grid.height());
        self.census.years > 0 && self.index.checked_sub(1).into_iter().chain(next).any(is_alike)
    }

    /// `Jan, Feb, Mar`: at least two different periods.
    fn as_spelt_periods(&self, time_columns: &[bool]) -> Option<Anchor> {
        let mut columns = self.columns_of(Content::Time).filter(|&column| !time_columns[column]);
        let first = columns.next()?;
        columns.find(|&other| self.grid.cell(self.index, other) != self.grid.cell(self.index, first))?;
        let reading = if self.statuses_name_series() { Reading::Embedded } else { Reading::Spelt };
        Some(Anchor::new(self.index, reading, first))
    }

    /// Whether the words beside the periods are labels: `Final 2019, Target 2019` or `Actual 2019, Actual 2020`.
    fn statuses_name_series(&self) -> bool {
        let grid = self.grid;
        let mut stamps = HashSet::new();
        let mut repeats_period = false;
        let mut are_outcomes = true;
        for column in 1..grid.width() {
            let text = grid.text(self.index, column);
            match grid.content(self.index, column) {
                Content::Time if status::is_mentioned(&text) => are_outcomes &= status::marks_outcome(&text),
                Content::Text => {}
                Content::Time | Content::Year | Content::Number => return false,
                Content::Empty | Content::Missing => continue,
            }
            repeats_period |= time::split_heading(&text).is_some_and(|(stamp, _)| !stamps.insert(stamp));
        }
        !stamps.is_empty() && (repeats_period || are_outcomes)
    }

    /// `2015, 2016, 2017`, unless they are values near two thousand.
    fn as_years(&self, first_anchor: Option<Track>) -> Option<Anchor> {
        let first = self.columns_of(Content::Year).next()?;
        let is_dated_itself = self.columns_of(Content::Time).next().is_some_and(|time| time < first);
        (!is_dated_itself && self.has_years_from(first, first_anchor))
            .then(|| Anchor::new(self.index, Reading::Spelt, first))
    }

    fn has_years_from(&self, first_column: usize, first_anchor: Option<Track>) -> bool {
        let grid = self.grid;
        let steps = self.year_steps(first_column);
        let Some(first_step) = steps.first() else { return false };
        let single_steps = steps.iter().filter(|step| step.abs() == 1).count();
        let is_steady =
            steps.iter().all(|step| step.abs() <= LONGEST_YEAR_STEP && step.signum() == first_step.signum());
        if single_steps * 2 < steps.len() && !is_steady {
            return false;
        }
        let are_consecutive = single_steps == steps.len();
        if follows_values(grid, self.index, first_column) {
            let repeats_stub = |anchor: Track| {
                (0..first_column).all(|column| grid.cell(self.index, column) == grid.cell(anchor.index, column))
            };
            return are_consecutive && first_anchor.is_some_and(repeats_stub);
        }
        are_consecutive && steps.len() >= 3 || !self.has_own_headings(first_column)
    }

    /// The differences from each year to the next other one.
    fn year_steps(&self, first_column: usize) -> Vec<i16> {
        let year = |column| match dates::written(self.grid, (self.index, column), Reading::Spelt)? {
            Written::Clear(stamp) => stamp.year,
            _ => None,
        };
        let mut years: Vec<i16> = (first_column..self.grid.width()).filter_map(year).collect();
        years.dedup();
        years.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// Whether the first and the last year each have a heading of their own, as values do.
    fn has_own_headings(&self, first_column: usize) -> bool {
        let grid = self.grid;
        let last_column = self.columns_of(Content::Year).last().unwrap_or(first_column);
        is_headed(grid, self.index, first_column)
            && is_headed(grid, self.index, last_column)
            && grid.cell(self.index - 1, first_column) != grid.cell(self.index - 1, last_column)
    }

    /// `Year, 17, 18, 19`.
    fn as_short_years(&self) -> Option<Anchor> {
        let first = self.columns_of(Content::Number).next()?;
        let is_anchor = self.census.numbers >= 2 && has_short_years(self.grid, self.index, first);
        is_anchor.then(|| Anchor::new(self.index, Reading::ShortYear, first))
    }

    /// `201601, 201602, 201603` or `2016.01, 2016.02, 2016.03`.
    fn as_coded_periods(&self) -> Option<Anchor> {
        let Self { grid, index, census } = *self;
        let first = self.columns_of(Content::Number).next()?;
        if census.numbers < 3 || census.numbers != census.values() || census.times > 0 {
            return None;
        }
        let is_packed = |column| grid.integer(index, column).and_then(time::packed).is_some();
        let months = Reading::Decimal(DecimalYear::MonthNumber);
        let is_month = |column| dates::written(grid, (index, column), months).is_some();
        let reading = if self.columns_of(Content::Number).all(is_packed) {
            Reading::Coded
        } else if self.columns_of(Content::Number).all(is_month) {
            months
        } else {
            return None;
        };
        let are_values = is_headed(grid, index, first) || follows_values(grid, index, first);
        (!are_values).then(|| Anchor::new(index, reading, first))
    }

    /// `1 2 … 12`, `I II III IV` or `1 2 … 31`.
    fn as_count(&self) -> Option<Anchor> {
        let Self { grid, index, census } = *self;
        if census.times + census.years > 0 || census.filled() < 4 || grid.content(index, 0).is_number() {
            return None;
        }
        let first = (1..grid.width()).find(|&column| dates::ordinal(grid, (index, column)).is_some())?;
        let reading = counting(grid, index, first)?;
        // Four values are 1, 2, 3, 4 too easily to go without a plain stub.
        let is_unlabelled = has_plain_stub(grid, index, first, index.checked_sub(1))
            || reading != Reading::Quarter && !is_headed(grid, index, first);
        (is_unlabelled && !follows_values(grid, index, first)).then(|| Anchor::new(index, reading, first))
    }
}
