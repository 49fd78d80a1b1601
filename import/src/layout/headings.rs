//! Names columns from the rows of headings above them.

use std::{collections::HashSet, ops::Range};

use super::{
    census::Census,
    header_rows,
    labels::join,
    titles::{REACH, lone_text},
};
use crate::{
    cells::{Content, words},
    grid::Grid,
};

/// The heading rows of a table dated downwards.
pub struct Headings {
    /// The rows that name the columns, from the top.
    pub rows: Vec<usize>,
    /// Rows of facts about the columns, which may tell namesakes apart.
    spare: Vec<usize>,
}

impl Headings {
    /// Looks in `above` for the headings of the columns `values`. `stub` is the column of periods.
    pub fn find(grid: &Grid, above: Range<usize>, stub: usize, values: &[usize], columns: &Range<usize>) -> Self {
        let stub_text = |row| grid.text(row, stub);
        let is_heading_row = |&row: &usize| {
            let census = Census::of_row(grid, row, values.iter().copied());
            let lone = lone_text(grid, row, columns.clone());
            let is_title = lone.is_some_and(|column| values.len() > 1 || column <= stub);
            let is_named = words::time_role(&stub_text(row)).is_some() && census.filled() > 0;
            let has_words = census.texts + census.times > 0 && census.texts + census.times >= census.numbers;
            (is_named || has_words) && !is_title && !header_rows::numbers_columns(grid, row)
        };
        let candidates: Vec<usize> = above.rev().take(REACH).filter(is_heading_row).collect();
        let is_full = |&&row: &&usize| Census::of_row(grid, row, values.iter().copied()).filled() * 2 > values.len();
        let is_fact = |row| words::is_metadata(&stub_text(row));
        let named = candidates.iter().find(|&&row| words::time_role(&stub_text(row)).is_some());
        let unnamed = || candidates.iter().filter(is_full).find(|&&row| stub_text(row).is_empty());
        // Above rows of facts, each with a label of its own, the names come first.
        let above_facts = || {
            let title = candidates.iter().find(|&&row| is_title_row(&stub_text(row)));

            title.or(candidates.iter().rev().filter(is_full).find(|&&row| values.len() > 1 && !is_fact(row)))
        };
        let main = named.or_else(unnamed).or_else(above_facts).or(candidates.iter().find(|&&row| !is_fact(row)));
        let Some(&main) = main.or(candidates.first()) else { return Self { rows: Vec::new(), spare: Vec::new() } };
        let belongs = |row: &usize| {
            candidates.contains(row)
                && (stub_text(*row).is_empty()
                    || stub_text(*row) == stub_text(main)
                    || stub_text(main).is_empty() && *row + 1 == main && !is_fact(*row))
        };
        let upper =
            (0..main).rev().take_while(|row| belongs(row) && !grid.follows_blank_row(row + 1)).last().unwrap_or(main);
        let lower = (main + 1..grid.height()).take_while(belongs).last().unwrap_or(main);
        // A heading over every column is the table's title.
        let is_shared =
            |row| values.len() > 1 && row < lower && lone_text(grid, row, values[0]..columns.end) == Some(values[0]);
        let rows: Vec<usize> = (upper..=lower).filter(|&row| !is_shared(row)).collect();
        let spare = candidates.into_iter().rev().filter(|row| !rows.contains(row)).collect();
        Self { rows, spare }
    }

    /// The lowest heading of a column, which says what kind of column it is.
    pub fn of(&self, grid: &Grid, column: usize) -> String {
        self.rows
            .iter()
            .rev()
            .map(|&row| grid.text(row, column))
            .find(|text| !text.is_empty())
            .unwrap_or_default()
            .into()
    }

    /// A different name for each column; empty where it has no heading.
    pub fn names(&self, grid: &Grid, columns: &[usize]) -> Vec<String> {
        let mut names = stacked(grid, &self.rows, columns, false);
        let distinct = |names: &[String]| names.iter().collect::<HashSet<_>>().len();
        for &row in &self.spare {
            let named = || names.iter().filter(|name| !name.is_empty());
            if named().count() == named().collect::<HashSet<_>>().len() && named().count() > 0 {
                break;
            }
            let longer: Vec<String> =
                names.iter().zip(columns).map(|(name, &column)| join([name, &*grid.text(row, column)])).collect();
            if distinct(&longer) > distinct(&names) {
                names = longer;
            }
        }
        names
    }
}

fn is_title_row(stub: &str) -> bool {
    ["title", "name", "series", "judul", "nama"].iter().any(|word| word.eq_ignore_ascii_case(stub))
}

/// Joins each column's headings from the top. A group's heading, written once, covers the columns after it.
/// A column with no heading at all takes its neighbour's only if it `is_headed_by_period`.
pub fn stacked(grid: &Grid, rows: &[usize], columns: &[usize], is_headed_by_period: bool) -> Vec<String> {
    let mut current = vec![String::new(); rows.len()];
    let name = |&column: &usize| {
        let is_filled = |&row: &usize| grid.content(row, column) != Content::Empty;
        let changes_from = rows.iter().position(is_filled).unwrap_or(if is_headed_by_period { rows.len() } else { 0 });
        for (text, &row) in current.iter_mut().zip(rows).skip(changes_from) {
            *text = grid.text(row, column).into();
        }
        join(current.iter().map(String::as_str))
    };
    columns.iter().map(name).collect()
}
