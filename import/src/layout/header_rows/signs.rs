//! The signs by which a row belongs to a header or to the values.

use crate::{
    cells::{Content, calendar::TimeRole, words},
    grid::{Cell, Grid},
    layout::{
        census::Census,
        dates::{self, Reading},
        short_years, time_columns,
    },
};

const SHORTEST_MONTH: i8 = 28;
const LONGEST_MONTH: i8 = 31;

/// Whether the row right above holds values, from `first_column` on.
pub fn follows_values(grid: &Grid, row: usize, first_column: usize) -> bool {
    if row == 0 || grid.follows_blank_row(row) {
        return false;
    }
    let above = Census::of_row(grid, row - 1, first_column..grid.width());
    // Numbers near two thousand are values in a row that has a label.
    let shares_label = grid.content(row, 0) != Content::Empty && grid.cell(row, 0) == grid.cell(row - 1, 0);
    let is_labelled = || shares_label || !has_plain_stub(grid, row - 1, first_column, None);
    above.numbers + above.missing > 0 || above.years > 0 && is_labelled()
}

/// Whether the cell has a heading right above it and a label to its left, as a value does.
pub fn is_headed(grid: &Grid, row: usize, column: usize) -> bool {
    if row == 0
        || grid.follows_blank_row(row)
        || !matches!(grid.content(row - 1, column), Content::Text | Content::Time)
    {
        return false;
    }
    // Under "Series", even "date" is a label.
    let has_id = words::is_identifier(&grid.text(row - 1, 0))
        && grid.content(row, 0) != Content::Empty
        && grid.cell(row, 0) != grid.cell(row - 1, 0);
    has_id || !has_plain_stub(grid, row, column, Some(row - 1))
}

/// Whether there are cells left of `first_column` and none labels this row alone: they are empty, words for time, or
/// merged with the row `twin`.
pub fn has_plain_stub(grid: &Grid, row: usize, first_column: usize, twin: Option<usize>) -> bool {
    let is_plain = |column| match grid.cell(row, column) {
        Cell::Empty => true,
        Cell::Text(text) if words::time_role(text).is_some() => true,
        cell => twin.is_some_and(|twin| grid.cell(twin, column) == cell),
    };
    first_column > 0 && (0..first_column).all(is_plain)
}

/// `Year, 17, 18, 19`, unless that is the total of the rows above it.
pub fn has_short_years(grid: &Grid, row: usize, first_column: usize) -> bool {
    let names_years = |column| words::time_role(&grid.text(row, column)) == Some(TimeRole::Year);
    // Over a column of years, the word heads that column, and the numbers beside it are months.
    let heads_column = |column| row + 1 < grid.height() && grid.content(row + 1, column).is_number();
    short_years::fill(grid, (first_column..grid.width()).map(|column| (row, column)))
        && !follows_values(grid, row, first_column)
        && (0..first_column).any(|column| names_years(column) && !heads_column(column))
        && (0..first_column).all(|column| grid.content(row, column) != Content::Time)
}

/// Reads `1 2 … 12`, `I II III IV` or `1 2 … 31`. Words among them, such as "Total", do not matter.
pub fn counting(grid: &Grid, row: usize, first_column: usize) -> Option<Reading> {
    let mut numbers = Vec::new();
    for column in first_column..grid.width() {
        match (dates::ordinal(grid, (row, column)), grid.content(row, column)) {
            (Some(number), _) => numbers.push(number),
            (None, Content::Empty | Content::Text) => {}
            (None, _) => return None,
        }
    }
    let is_next_day =
        |pair: &[i8]| pair[0] < LONGEST_MONTH && pair[1] == pair[0] + 1 || pair[0] >= SHORTEST_MONTH && pair[1] == 1;
    let counts_days =
        numbers.len() >= SHORTEST_MONTH as usize && numbers[0] == 1 && numbers.windows(2).all(is_next_day);
    if counts_days { Some(Reading::Day) } else { time_columns::cycle(&numbers) }
}

/// The `(1) (2) (3)` under a printed table's headings, which a spreadsheet may have turned into -1, -2, -3.
pub fn numbers_columns(grid: &Grid, row: usize) -> bool {
    let number = |column| grid.text(row, column).trim_matches(['(', ')', '[', ']', '-']).parse::<u16>().ok();
    let mut filled = (0..grid.width()).filter(|&column| grid.content(row, column) != Content::Empty).peekable();
    let starts_in_stub = filled.peek().is_some_and(|&column| column == 0 || grid.text(row, column).starts_with('('));
    let mut numbers: Vec<u16> = filled.map_while(number).collect();
    numbers.dedup();
    if !starts_in_stub || numbers.len() < 2 {
        return false;
    }
    let steps_by = |step| numbers.windows(2).all(|pair| i32::from(pair[1]) - i32::from(pair[0]) == step);
    let counts_up = numbers[0] <= 3 && steps_by(1);
    let counts_down = numbers.ends_with(&[1]) && steps_by(-1);
    let is_value = |column| grid.content(row, column).is_number() && number(column).is_none();
    (counts_up || counts_down) && !(0..grid.width()).any(is_value)
}
