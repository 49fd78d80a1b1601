//! The last block of a stacked table, which may have too few periods to be known for a header by itself.

use super::{Header, anchors::Anchor};
use crate::import::{
    cells::{
        Content,
        time::{self, Written},
    },
    grid::Grid,
    layout::dates::{self, Reading},
};

/// The anchor that `row` is, if it heads a further block of the table under `above`.
pub fn anchor(grid: &Grid, row: usize, above: &Header) -> Option<Anchor> {
    let values = above.first_column..grid.width();
    // Without a stub a table has one row of values, and nothing else shows that a year is no value.
    let may_be_value = above.first_column == 0 && row != above.rows.end + 1;
    if may_be_value || values.clone().any(|column| grid.content(row, column) == Content::Number) {
        return None;
    }
    let names_period = |&column: &usize| match grid.content(row, column) {
        Content::Text => !time::years_in(&grid.text(row, column)).is_empty(),
        content => matches!(content, Content::Year | Content::Time),
    };
    let column = values.clone().find(names_period)?;
    let same_stub = |one: usize, other: usize| {
        other < grid.height() && (0..above.first_column).all(|stub| grid.cell(one, stub) == grid.cell(other, stub))
    };
    let repeats_stub = same_stub(above.tracks[0].index, row);
    let restarts_labels = row > above.rows.end && same_stub(above.rows.end, row + 1);
    let earlier = above.periods(grid, above.tracks[0]);
    let is_header = match dates::written(grid, (row, column), Reading::Spelt) {
        Some(period) if period.is_year() => {
            (repeats_stub || restarts_labels) && earlier.iter().any(|before| are_near_years(*before, period))
        }
        Some(_) => (repeats_stub || restarts_labels) && !earlier.iter().all(|before| before.is_year()),
        // A period that is not read, such as "2020 (Jan-Jun)", still ends the block above it.
        None => repeats_stub && restarts_labels,
    };
    is_header.then(|| Anchor::new(row, Reading::Spelt, column))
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
