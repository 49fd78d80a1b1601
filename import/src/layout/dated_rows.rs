//! Tells a table's observations from its totals, notes and mistyped periods.

use std::ops::Range;

use super::{census::Census, dates, header_rows, time_columns::TimeColumns, titles::lone_text};
use crate::{
    cells::{
        Content, comparison,
        time::{Stamp, Written},
        words,
    },
    error::{ImportError, Result},
    grid::Grid,
    report::Strip,
    sheet::Sheet,
};

/// The rows that are observations, with their stamps. Any other row that holds numbers is accounted for.
pub fn select(
    sheet: &mut Sheet,
    body: Range<usize>,
    time: &TimeColumns,
    values: &[usize],
    stamps: &[Stamp],
) -> Result<(Vec<usize>, Vec<Stamp>)> {
    let grid = sheet.grid;
    let main = time.tracks[0];
    // Where months are named without their year, a row with only a year is a heading or a total.
    let has_bare_months = body.clone().take(100).any(|row| {
        dates::written(grid, (row, main.index), main.reading).is_some_and(|written| !Written::has_year(written))
    });
    let has_days = time.counts_days();
    let mut rows = Vec::new();
    let mut kept = Vec::new();
    for (row, &stamp) in body.zip(stamps) {
        let census = Census::of_row(grid, row, values.iter().copied());
        let is_coarse = has_days && stamp.day.is_none() || has_bare_months && !has_days && !stamp.divides_year();
        let is_broken = |column: usize| {
            let track = time.tracks.iter().find(|track| track.index == column);
            let is_unread = track.is_some_and(|track| dates::written(grid, (row, column), track.reading).is_none());
            is_unread && !matches!(grid.content(row, column), Content::Empty | Content::Missing)
        };
        let broken = time.tracks.iter().map(|track| track.index).find(|&column| {
            (stamp.is_none() || is_coarse || time.tracks.len() > 1)
                && is_broken(column)
                && (column == main.index || grid.content(row, column) == Content::Number)
        });
        if !stamp.is_none() && !is_coarse && broken.is_none() {
            if census.filled() > 0 && lone_text(grid, row, 0..grid.width()).is_none_or(|_| census.values() > 0) {
                rows.push(row);
                kept.push(stamp);
            }
        } else if census.all_numbers() > 0 && !header_rows::numbers_columns(grid, row) {
            account_for(sheet, row, broken.unwrap_or(main.index), broken.is_none() && !stamp.is_none())?;
        }
    }
    Ok((rows, kept))
}

fn account_for(sheet: &mut Sheet, row: usize, column: usize, is_total: bool) -> Result<()> {
    let grid = sheet.grid;
    let text = grid.text(row, column);
    let mut words_in_row = (0..grid.width()).filter(|&column| grid.content(row, column) == Content::Text);
    if is_total || words_in_row.any(|column| words::is_summary(&grid.text(row, column))) {
        sheet.skip_row(row, &text, "a total");
    } else if comparison::is_heading(&text) {
        sheet.skip_row(row, &text, "a comparison");
    } else if looks_like_period(&text) {
        return Err(unreadable_period(grid, row, column));
    } else {
        sheet.report.leave_out([Strip::Row(row)], || {
            format!("{} is not a period, so its row was left out", grid.describe(row, column))
        });
    }
    Ok(())
}

/// Digits with at most one word: a mistyped date rather than a note.
pub fn looks_like_period(text: &str) -> bool {
    let words = text.split(|letter: char| !letter.is_alphabetic()).filter(|word| word.len() > 1).count();
    text.contains(|letter: char| letter.is_ascii_digit()) && words <= 1 && !words::is_metadata(text)
}

pub fn unreadable_period(grid: &Grid, row: usize, column: usize) -> ImportError {
    ImportError::UnreadableCell(format!(
        "{} is not a period; write it like its neighbours or as 2016, 2016-Q1, 2016-01 or 2016-01-29, or remove it",
        grid.describe(row, column)
    ))
}
