//! The last block of a stacked table, which may have too few periods to be known for a header by itself.

use std::ops::Range;

use super::{Header, anchors::Anchor};
use crate::{
    cells::{Content, time::Written},
    grid::Grid,
    layout::dates::{self, Reading},
};

/// The anchor that `row` is, if it heads a further block of the table under `above`.
pub fn anchor(grid: &Grid, row: usize, above: &Header) -> Option<Anchor> {
    let periods_row = above.tracks[0].index;
    let (labels, mut values) = labels_and_values(grid, above);
    let same_labels = |one: usize, other: usize| {
        other < grid.height() && labels.clone().all(|column| grid.cell(one, column) == grid.cell(other, column))
    };
    let repeats_heading = same_labels(periods_row, row);
    let restarts_labels = row > above.rows.end && same_labels(above.rows.end, row + 1);
    if !repeats_heading && !restarts_labels {
        return None;
    }
    let is_headed = labels.clone().any(|column| grid.content(row, column) == Content::Text);
    let first_filled = values.clone().find(|&column| grid.content(row, column) != Content::Empty)?;
    // With both signs it ends the block above it even if its period cannot be read, as "2020 (Jan-Jun)" cannot.
    let is_sure = repeats_heading && restarts_labels && is_headed;
    // Without labels a table has one row of values, and nothing else shows that a year is no value.
    let may_be_values = labels.is_empty() && row != above.rows.end + 1
        || values.clone().any(|column| grid.content(row, column) == Content::Number);
    if may_be_values && !is_sure {
        return None;
    }
    let earlier = above.periods(grid, above.tracks[0]);
    let has_parts = earlier.iter().any(|before| !before.is_year());
    let is_next_period = |&column: &usize| match dates::written(grid, (row, column), Reading::Spelt) {
        Some(period) if period.is_year() => {
            [earlier.first(), earlier.last()].into_iter().flatten().any(|before| are_near_years(*before, period))
        }
        Some(_) => has_parts,
        None => false,
    };
    let dated = values.find(is_next_period);
    dated.or(is_sure.then_some(first_filled)).map(|column| Anchor::new(row, Reading::Spelt, column))
}

/// The columns of labels stand left of the values or, failing any, in the last place.
fn labels_and_values(grid: &Grid, header: &Header) -> (Range<usize>, Range<usize>) {
    let last = grid.width() - 1;
    if header.first_column == 0 && grid.content(header.rows.end.min(grid.height() - 1), last) == Content::Text {
        (last..grid.width(), 0..last)
    } else {
        (0..header.first_column, header.first_column..grid.width())
    }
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
