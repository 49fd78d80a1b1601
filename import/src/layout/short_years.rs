//! Years written with two digits, which only a heading such as "Year" tells from other numbers.

use crate::report::Code;
use crate::{
    cells::{
        Content,
        time::{self, Stamp},
    },
    error::{ImportError, Result},
    grid::{Grid, Place},
    sheet::Sheet,
};

/// The year that `17` or `’17` stands for by default.
pub fn year(grid: &Grid, (row, column): Place) -> Option<i16> {
    let digits = grid.integer(row, column).or_else(|| grid.text(row, column).strip_prefix(['’', '‘'])?.parse().ok())?;
    (0..100).contains(&digits).then(|| time::full_year(digits as i16))
}

/// Whether cells hold such years, and no other numbers.
pub fn fill(grid: &Grid, places: impl Iterator<Item = Place>) -> bool {
    let mut found = false;
    for (row, column) in places {
        match year(grid, (row, column)) {
            Some(_) => found = true,
            None if grid.content(row, column) == Content::Number => return false,
            None => {}
        }
    }
    found
}

/// Moves the years to where the option `year` puts them, or says which were assumed. `first` is the first one's cell.
pub fn settle(sheet: &mut Sheet, stamps: &mut [Stamp], first: Place) -> Result<()> {
    let grid = sheet.grid;
    let (row, column) = first;
    let years = || stamps.iter().filter_map(|stamp| stamp.year);
    let (Some(read), Some(earliest)) = (years().next(), years().min()) else { return Ok(()) };
    let cell = grid.describe(row, column);
    let shift = match sheet.options.year {
        // In a table that runs newest first, the first period may mean the earliest.
        Some(given) if (given - earliest) % 100 == 0 => given - earliest,
        Some(given) => given - read,
        None if may_count_otherwise(grid, first) => {
            return Err(ImportError::MissingYear(format!(
                "{cell} may count years from any start; set year to the year that it stands for, such as year={read}"
            )));
        }
        None => {
            sheet
                .report
                .warn(Code::YearAssumed, || format!("{cell} was read as the year {read}; set year if it is another"));
            0
        }
    };
    for year in stamps.iter_mut().filter_map(|stamp| stamp.year.as_mut()) {
        *year += shift;
    }
    sheet.report.interpretation.year = Some(read + shift);
    Ok(())
}

/// Years 1, 2, 3 may be those of a study, and years headed 年 those of an era.
fn may_count_otherwise(grid: &Grid, (row, column): Place) -> bool {
    ["0", "1"].contains(&&*grid.text(row, column)) || row > 0 && grid.text(row - 1, column).contains('年')
}
