//! Excel workbooks, through calamine.

use std::{
    cell,
    collections::HashMap,
    io::{self, Cursor, Read, Seek, SeekFrom},
    panic,
    sync::Once,
};

use calamine::{
    Data, DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx,
};
use jiff::civil::Date;

use super::{Sheet, biff::Percentages, percent};
use crate::{
    error::{ImportError, Result},
    grid::{Budget, Cell, GridBuilder},
    limits,
};

/// Streams the cells, so that a far cell costs no more than a near one.
pub fn read_xlsx(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>> {
    let damaged = |error| ImportError::damaged("xlsx", error);
    contain("xlsx", || {
        let mut book = Xlsx::new(FewPasses::over(bytes)).map_err(damaged)?;
        each_sheet(book.sheets_metadata().to_vec(), budget, |_, name, builder, budget| {
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
                let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
                let is_percent = || format.is_some_and(|format| percent::is_format(&format.format_code));
                let value = match cell.get_value() {
                    DataRef::Int(number) => number_cell(*number as f64, is_percent()),
                    DataRef::Float(number) => number_cell(*number, is_percent()),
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

pub fn read_xls(bytes: &[u8], percentages: &Percentages, budget: &mut Budget) -> Result<Vec<Sheet>> {
    let damaged = |error| match error {
        XlsError::CellLimitExceeded { .. } => limits::CELLS.exceeded(),
        error => ImportError::damaged("xls (or password-protected)", error),
    };
    contain("xls", || {
        let mut options = XlsOptions::default();
        options.max_cells = limits::CELLS.most;
        let mut book = Xls::new_with_options(Cursor::new(bytes), options).map_err(damaged)?;
        each_sheet(book.sheets_metadata().to_vec(), budget, |position, name, builder, budget| {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                let row = top + row as u32;
                let column = left + column as u32;
                let is_percent = percentages.binary_search(&(position as u16, row as u16, column as u16)).is_ok();
                let value = match data {
                    Data::Int(number) => number_cell(*number as f64, is_percent),
                    Data::Float(number) => number_cell(*number, is_percent),
                    Data::String(text) => Cell::Text(text),
                    Data::DateTime(moment) => date_cell(moment),
                    Data::Bool(truth) => truth_cell(*truth),
                    _ => Cell::Text("#N/A"),
                };
                builder.put(row, column, value, budget)?;
            }
            book.merge_cells_by_sheet_name(name).map_err(damaged)
        })
    })
}

/// Builds each worksheet with `fill`, which takes its position and name and returns the sheet's merged ranges.
fn each_sheet(
    listed: Vec<calamine::Sheet>,
    budget: &mut Budget,
    mut fill: impl FnMut(usize, &str, &mut GridBuilder, &mut Budget) -> Result<Vec<Dimensions>>,
) -> Result<Vec<Sheet>> {
    limits::SHEETS.check(listed.len())?;
    let mut sheets = Vec::new();
    for (position, sheet) in listed.into_iter().enumerate().filter(|(_, sheet)| sheet.typ == SheetType::WorkSheet) {
        let mut builder = GridBuilder::default();
        for range in fill(position, &sheet.name, &mut builder, budget)? {
            builder.merge(range.start, range.end, budget)?;
        }
        let hidden = sheet.visible != SheetVisible::Visible;
        sheets.push(Sheet { hidden, ..Sheet::new(sheet.name, builder.finish(budget)?) });
    }
    Ok(sheets)
}

/// An archive whose parts can be read only a few times. Its size was measured part by part, so a thousand sheets that
/// all point at one part would otherwise cost a thousand times the limit.
struct FewPasses<'a> {
    bytes: Cursor<&'a [u8]>,
    passes: HashMap<u64, u8>,
    has_moved: bool,
}

impl<'a> FewPasses<'a> {
    /// A sheet takes two passes: one for its cells and one for its merged ranges.
    const MOST: u8 = 6;

    fn over(bytes: &'a [u8]) -> Self {
        Self { bytes: Cursor::new(bytes), passes: HashMap::new(), has_moved: false }
    }
}

impl Read for FewPasses<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if std::mem::take(&mut self.has_moved) {
            let passes = self.passes.entry(self.bytes.position()).or_default();
            if *passes == Self::MOST {
                return Err(io::Error::other("several sheets share their cells"));
            }
            *passes += 1;
        }
        self.bytes.read(buffer)
    }
}

impl Seek for FewPasses<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.has_moved = true;
        self.bytes.seek(to)
    }
}

/// A damaged workbook that trips the parser is the user's bad input, not a failure of the service, so the panic is
/// caught and kept out of the log. Any other panic is reported as before.
fn contain<T>(format: &str, parse: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_PARSING: cell::Cell<bool> = const { cell::Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_PARSING.get() {
                report(panic);
            }
        }));
    });
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(panic::AssertUnwindSafe(parse));
    IS_PARSING.set(false);
    outcome.unwrap_or_else(|_| Err(ImportError::damaged(format, "it is damaged")))
}

fn number_cell(stored: f64, is_percent: bool) -> Cell<'static> {
    let number = if is_percent { percent::shown(stored) } else { stored };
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
