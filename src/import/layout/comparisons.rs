//! Rows and columns among the periods that compare them: "2019 vs 2018", "% change".

use super::{
    dates::{Reading, Track},
    header_rows::Header,
};
use crate::import::{
    cells::{
        Content,
        senses::{Sense, Senses},
        time::{self, Written},
    },
    grid::Grid,
};

/// Whether a heading is that of a change or a share, which is worked out from the values and is none of them.
pub fn is_comparison(heading: &str) -> bool {
    Senses::of(heading).has_any(&[Sense::Change, Sense::Percent]) || divides_years(heading)
}

/// `2019/2018`, `2019-2018` or `19/18`: a year, then the one before it.
fn divides_years(heading: &str) -> bool {
    if let [later, earlier] = time::years_in(heading)[..] {
        return later > earlier;
    }
    let last_digits = |year: &str| year.trim().parse::<u16>().ok().map(|year| year % 100);
    let years = heading.split_once('/').and_then(|(later, earlier)| last_digits(later).zip(last_digits(earlier)));
    years.is_some_and(|(later, earlier)| later == earlier + 1)
}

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
                Content::Text => is_comparison(&grid.text(track.index, column)),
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
