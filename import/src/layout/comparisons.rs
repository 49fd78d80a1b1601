//! Finds the columns among the periods that compare them.

use super::{
    dates::{Reading, Track},
    header_rows::Header,
};
use crate::{
    cells::{
        Content, comparison,
        time::{self, Written},
    },
    grid::Grid,
};

/// For each column, whether the heading of a comparison stands where its period should.
pub fn columns(grid: &Grid, header: &Header) -> Vec<bool> {
    let mut compared = vec![false; grid.width()];
    for track in header.tracks.iter().filter(|track| track.reading == Reading::Spelt) {
        let columns = header.first_column..grid.width();
        let has_plain_years = columns.clone().any(|column| grid.content(track.index, column) == Content::Year);
        let mut compares = false;
        for column in columns {
            compares = match grid.content(track.index, column) {
                // A heading written once covers the months in the other row.
                Content::Empty => compares && header.tracks.len() > 1,
                Content::Text => comparison::is_heading(&grid.text(track.index, column)),
                Content::Time => has_plain_years && spans_two_years(grid, *track, column),
                _ => false,
            };
            compared[column] |= compares;
        }
    }
    compared
}

/// Among plain years, `2018/19` is the change from one to the next.
fn spans_two_years(grid: &Grid, track: Track, column: usize) -> bool {
    matches!(time::read(&grid.text(track.index, column)), Some(Written::Straddle { month: None, .. }))
}
