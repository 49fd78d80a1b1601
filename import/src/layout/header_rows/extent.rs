//! Takes into a header the rows next to its anchor that also date or label the columns.

use super::{
    Header,
    anchors::Anchor,
    signs::{counting, has_plain_stub, has_short_years, numbers_columns},
};
use crate::{
    cells::{Content, calendar::TimeRole, comparison, time::Written, words},
    grid::Grid,
    layout::{
        census::Census,
        dates::{self, Reading, Track},
        titles::lone_text,
    },
};

/// The most rows that one header takes above or below its anchor.
const DEPTH: usize = 4;

/// What a row near the anchor is to the header.
enum Role {
    /// Periods that span several of the header's, such as years over months.
    Coarser(Reading),
    /// Periods that divide the header's.
    Finer(Reading),
    Labels,
    /// `(1) (2) (3)`: part of the header, with nothing to say.
    ColumnNumbers,
    /// A title, or a row with only a stub. The header may go on beyond it.
    Aside,
    Outside,
}

/// The rows before `first_free_row` belong to an earlier header.
pub fn around(grid: &Grid, anchor: Anchor, first_free_row: usize) -> Header {
    let mut header = Header::of_anchor(anchor);
    let anchor_row = anchor.track.index;
    let above = anchor_row.saturating_sub(DEPTH).max(first_free_row)..anchor_row;
    let below = anchor_row + 1..grid.height().min(anchor_row + 1 + DEPTH);
    take_in(grid, &mut header, above.rev(), role_above);
    take_in(grid, &mut header, below, role_below);
    header.label_rows.sort_unstable();
    header
}

fn take_in(
    grid: &Grid,
    header: &mut Header,
    rows: impl Iterator<Item = usize>,
    role: fn(&Grid, &Header, usize) -> Role,
) {
    for row in rows {
        match role(grid, header, row) {
            Role::Coarser(reading) => header.tracks.push(Track { index: row, reading }),
            Role::Finer(reading) => header.tracks.insert(0, Track { index: row, reading }),
            Role::Labels => header.label_rows.push(row),
            Role::ColumnNumbers => {}
            Role::Aside => continue,
            Role::Outside => break,
        }
        header.rows = header.rows.start.min(row)..header.rows.end.max(row + 1);
    }
}

fn role_above(grid: &Grid, header: &Header, row: usize) -> Role {
    let first_column = header.first_column;
    if has_short_years(grid, row, first_column) {
        return Role::Coarser(Reading::ShortYear);
    }
    let census = Census::of_row(grid, row, first_column..grid.width());
    if census.numbers + census.missing > 0 {
        return Role::Outside;
    }
    let is_year = |column| dates::written(grid, (row, column), Reading::Spelt).is_some_and(Written::is_year);
    let is_lone_year = lone_text(grid, row, 0..grid.width()).is_some_and(is_year);
    // One month, centred over years, is a title of them all.
    let is_centred = |column| column > first_column && grid.content(row, column) == Content::Time && !is_year(column);
    let has_only_years = || header.periods(grid, header.anchor).iter().all(|period| period.is_year());
    if lone_text(grid, row, 0..grid.width()).is_some_and(is_centred) && has_only_years() {
        return Role::Aside;
    }
    let anchor_lacks_stub = Census::of_row(grid, header.anchor.index, 0..first_column).filled() == 0;
    let is_unlabelled = anchor_lacks_stub || has_plain_stub(grid, row, first_column, Some(row + 1));
    if is_lone_year || census.years + census.times > 0 && is_unlabelled {
        Role::Coarser(Reading::Spelt)
    } else if census.years > 0 || grid.follows_blank_row(row + 1) {
        Role::Outside
    } else if has_labels(grid, header, row, census) {
        Role::Labels
    } else {
        Role::Aside
    }
}

fn role_below(grid: &Grid, header: &Header, row: usize) -> Role {
    let first_column = header.first_column;
    if (first_column > 0 || grid.text(row, 0).starts_with('(')) && numbers_columns(grid, row) {
        return Role::ColumnNumbers;
    }
    let census = Census::of_row(grid, row, first_column..grid.width());
    let is_unlabelled = has_plain_stub(grid, row, first_column, Some(row - 1));
    let is_year_or_change = |column| match grid.content(row, column) {
        Content::Text => comparison::is_heading(&grid.text(row, column)),
        content => matches!(content, Content::Year | Content::Empty),
    };
    let has_only_years = census.years > 0 && (first_column..grid.width()).all(is_year_or_change);
    let gives_years = has_only_years && is_unlabelled && !header.has_year(grid);
    if census.times > census.numbers + census.missing || gives_years {
        return Role::Finer(Reading::Spelt);
    }
    if has_short_years(grid, row, first_column) {
        return Role::Coarser(Reading::ShortYear);
    }
    let may_count = is_unlabelled || census.numbers == 0;
    let counted =
        counting(grid, row, first_column).filter(|reading| may_count && is_divided_by(grid, header, *reading));
    let ordinals = (first_column..grid.width()).filter(|&column| dates::ordinal(grid, (row, column)).is_some()).count();
    let named = named_count(grid, row, first_column).filter(|_| census.numbers > 0 && ordinals >= census.numbers);
    if let Some(reading) = counted.or(named) {
        Role::Finer(reading)
    } else if census.values() == 0 && has_labels(grid, header, row, census) {
        Role::Labels
    } else if census.filled() == 0 {
        Role::Aside
    } else {
        Role::Outside
    }
}

/// Whether a row has different texts over the values. `census` is of those cells.
fn has_labels(grid: &Grid, header: &Header, row: usize, census: Census) -> bool {
    census.texts >= 2 && lone_text(grid, row, header.first_column..grid.width()).is_none()
}

/// Whether a counting row beneath would split the header's periods: each must span several columns.
fn is_divided_by(grid: &Grid, header: &Header, reading: Reading) -> bool {
    let mut periods = header.periods(grid, header.tracks[0]);
    periods.dedup();
    let are_years = periods.iter().all(|period| period.is_year());
    let is_next_level = if reading == Reading::Day { !are_years } else { are_years };
    is_next_level && periods.len() * 2 <= grid.width() - header.first_column
}

/// Reads a row of numbers that its stub calls months or quarters.
fn named_count(grid: &Grid, row: usize, first_column: usize) -> Option<Reading> {
    (0..first_column).find_map(|column| match words::time_role(&grid.text(row, column))? {
        TimeRole::Month => Some(Reading::Month),
        TimeRole::Quarter => Some(Reading::Quarter),
        _ => None,
    })
}
