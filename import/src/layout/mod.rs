//! Finds the tables on a sheet.
//!
//! Every layout is one shape: each row and each column carries a label and a stamp, either of which may be empty.
//! A cell's series is its row's label with its column's, and its period is its row's stamp with its column's.

mod across;
mod block;
mod census;
mod comparisons;
mod dated_rows;
mod dates;
mod decimal_years;
mod describe;
mod down;
mod fiscal;
mod footnotes;
mod header_rows;
mod headings;
mod labels;
mod ledger;
mod one_month;
mod repeated_dates;
mod roles;
mod row_groups;
mod short_years;
mod snapshot;
mod time_columns;
mod titles;
mod years;

use block::Area;
pub use block::Block;
pub use dates::fill;
pub use labels::{SEPARATOR, join};
pub use titles::REACH;

use crate::{error::Result, sheet::Sheet};

/// The sheet's tables; none when it has no periods with numbers beside them.
pub fn find(sheet: &mut Sheet) -> Result<Vec<Block>> {
    let grid = sheet.grid;
    let whole = Area { rows: 0..grid.height(), columns: 0..grid.width() };
    let time = time_columns::find(grid, &whole);
    let mut headers = header_rows::find(grid)?;
    if headers.is_empty() && time.as_ref().is_none_or(|time| !time.has_year) {
        headers.extend(header_rows::find_faint(grid, time.is_some()));
    }
    if headers.is_empty() && time.as_ref().is_some_and(|time| !time.divides_year) {
        headers.extend(header_rows::find_embedded_months(grid));
    }
    let mut blocks = match (time, headers.first()) {
        (Some(time), first) if first.is_none_or(|header| header.yields_to(grid, &time)) => down::blocks(sheet, &time)?,
        (_, None) => snapshot::block(sheet)?.into_iter().collect(),
        _ => across::blocks(sheet, &headers)?,
    };
    fiscal::warn_of_whole_years(sheet, &blocks);
    blocks.iter_mut().for_each(|block| one_month::settle(sheet, block));
    ledger::account_for_the_rest(sheet, &blocks);
    Ok(blocks)
}
