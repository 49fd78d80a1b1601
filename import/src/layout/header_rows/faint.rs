//! Anchors on weak evidence, which count only at the top of a sheet that has no other.

use std::collections::HashSet;

use super::{anchors::Anchor, signs::is_headed};
use crate::{
    cells::{Content, time::Written, words},
    grid::Grid,
    layout::{
        census::Census,
        dates::{self, Reading},
        titles::REACH,
    },
};

/// One or two headings may hold a month's name by chance.
const FEWEST_MONTHS: usize = 3;

/// `Wisman 2018, Wisman 2019`.
pub fn embedded_periods(grid: &Grid) -> Option<Anchor> {
    rows_above_numbers(grid).find_map(|row| {
        let is_dated =
            |&column: &usize| dates::written(grid, (row, column), Reading::Embedded).is_some_and(Written::has_year);
        let first = (1..grid.width()).find(is_dated)?;
        let last = (1..grid.width()).rfind(is_dated)?;
        let is_dated_itself = grid.content(row, 0) == Content::Time;
        let differ = grid.cell(row, first) != grid.cell(row, last);
        (differ && !is_dated_itself).then(|| Anchor::new(row, Reading::Embedded, first))
    })
}

/// `Gate, Jan 2016`.
pub fn single_period(grid: &Grid) -> Option<Anchor> {
    rows_above_numbers(grid).find_map(|row| {
        let column =
            (1..grid.width()).find(|&column| matches!(grid.content(row, column), Content::Time | Content::Year))?;
        let is_value = grid.content(row, column) == Content::Year && is_headed(grid, row, column);
        let is_title = grid.cell(row, 0) == grid.cell(row, column);
        let is_fact = words::is_metadata(&grid.text(row, 0));
        (!is_value && !is_title && !is_fact).then(|| Anchor::new(row, Reading::Spelt, column))
    })
}

/// `jumlah_januari, jumlah_februari, jumlah_maret`.
pub fn embedded_months(grid: &Grid) -> Option<Anchor> {
    rows_above_numbers(grid).find_map(|row| {
        let texts = (0..grid.width()).filter(|&column| grid.content(row, column) == Content::Text);
        let dated =
            texts.filter_map(|column| Some((column, dates::written(grid, (row, column), Reading::EmbeddedMonth)?)));
        let (columns, months): (Vec<usize>, HashSet<Written>) = dated.unzip();
        (months.len() >= FEWEST_MONTHS).then(|| Anchor::new(row, Reading::EmbeddedMonth, columns[0]))
    })
}

fn rows_above_numbers(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..grid.height().min(REACH)).take_while(|&row| Census::of_row(grid, row, 0..grid.width()).numbers == 0)
}
