//! Counts what a row or a column holds.

use crate::{cells::Content, grid::Grid};

/// How many cells of a row or column hold each kind of content.
#[derive(Clone, Copy, Default)]
pub struct Census {
    pub missing: usize,
    /// Numbers that cannot be years.
    pub numbers: usize,
    pub years: usize,
    pub times: usize,
    pub texts: usize,
}

impl Census {
    pub fn of(contents: impl Iterator<Item = Content>) -> Self {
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

    pub fn of_row(grid: &Grid, row: usize, columns: impl IntoIterator<Item = usize>) -> Self {
        Self::of(columns.into_iter().map(|column| grid.content(row, column)))
    }

    pub fn of_column(grid: &Grid, column: usize, rows: impl IntoIterator<Item = usize>) -> Self {
        Self::of(rows.into_iter().map(|row| grid.content(row, column)))
    }

    pub fn all_numbers(self) -> usize {
        self.numbers + self.years
    }

    pub fn values(self) -> usize {
        self.all_numbers() + self.missing
    }

    pub fn filled(self) -> usize {
        self.values() + self.times + self.texts
    }
}
