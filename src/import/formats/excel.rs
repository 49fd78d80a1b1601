//! Excel workbooks, through calamine.

use std::{io::Cursor, panic};

use calamine::{
    Data, DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use jiff::civil::Date;

use super::Sheet;
use crate::import::{
    error::{ImportError, Result},
    grid::{Budget, Cell, GridBuilder},
    limits,
};

/// Streams the cells, so that a far cell costs no more than a near one.
pub fn read_xlsx(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>> {
    let damaged = |error| ImportError::damaged("xlsx", error);
    contain("xlsx", || {
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        each_sheet(book.sheets_metadata().to_vec(), budget, |name, builder, budget| {
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                let value = match cell.get_value() {
                    DataRef::Int(number) => Cell::Number(*number as f64),
                    DataRef::Float(number) => number_cell(*number),
                    DataRef::String(text) | DataRef::DateTimeIso(text) => Cell::Text(text),
                    DataRef::SharedString(text) => Cell::Text(text),
                    DataRef::DateTime(moment) => date_cell(moment),
                    DataRef::Bool(truth) => truth_cell(*truth),
                    DataRef::Error(_) => Cell::Text("#N/A"),
                    DataRef::DurationIso(_) | DataRef::Empty => Cell::Empty,
                };
                builder.put(cell.get_position().0, cell.get_position().1, value, budget)?;
            }
            drop(cells);
            book.merge_cells_by_sheet_name(name).map_err(damaged)
        })
    })
}

pub fn read_xls(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>> {
    let damaged = |error| match error {
        XlsError::CellLimitExceeded { .. } => limits::CELLS.exceeded(),
        error => ImportError::damaged("xls (or password-protected)", error),
    };
    contain("xls", || {
        let mut options = XlsOptions::default();
        options.max_cells = limits::CELLS.most;
        let mut book = Xls::new_with_options(Cursor::new(bytes), options).map_err(damaged)?;
        each_sheet(book.sheets_metadata().to_vec(), budget, |name, builder, budget| {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                let value = match data {
                    Data::Int(number) => Cell::Number(*number as f64),
                    Data::Float(number) => number_cell(*number),
                    Data::String(text) => Cell::Text(text),
                    Data::DateTime(moment) => date_cell(moment),
                    Data::Bool(truth) => truth_cell(*truth),
                    _ => Cell::Text("#N/A"),
                };
                builder.put(top + row as u32, left + column as u32, value, budget)?;
            }
            book.merge_cells_by_sheet_name(name).map_err(damaged)
        })
    })
}

/// Builds each worksheet with `fill`, which returns the sheet's merged ranges.
fn each_sheet(
    listed: Vec<calamine::Sheet>,
    budget: &mut Budget,
    mut fill: impl FnMut(&str, &mut GridBuilder, &mut Budget) -> Result<Vec<Dimensions>>,
) -> Result<Vec<Sheet>> {
    limits::SHEETS.check(listed.len())?;
    let mut sheets = Vec::new();
    for sheet in listed.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let mut builder = GridBuilder::default();
        for range in fill(&sheet.name, &mut builder, budget)? {
            builder.merge(range.start, range.end, budget)?;
        }
        let hidden = sheet.visible != SheetVisible::Visible;
        sheets.push(Sheet { name: sheet.name, hidden, grid: builder.finish(budget)? });
    }
    Ok(sheets)
}

/// A damaged workbook that trips the parser is the user's bad input, not a failure of the service.
fn contain<T>(format: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(ImportError::damaged(format, "it is damaged")))
}

fn number_cell(number: f64) -> Cell<'static> {
    if number.is_finite() { Cell::Number(number) } else { Cell::Text("#NUM!") }
}

fn truth_cell(truth: bool) -> Cell<'static> {
    Cell::Text(if truth { "TRUE" } else { "FALSE" })
}

fn date_cell(moment: &ExcelDateTime) -> Cell<'static> {
    const LAST_DAY: f64 = 2_958_465.0;
    if !moment.is_datetime() || !(1.0..LAST_DAY).contains(&moment.as_f64()) {
        return Cell::Text("(time)");
    }
    let (year, month, day, ..) = moment.to_ymd_hms_milli();
    Date::new(year as i16, month as i8, day as i8).map_or(Cell::Text("(invalid date)"), Cell::Date)
}
