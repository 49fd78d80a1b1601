//! OpenDocument and Excel 2003 XML sheets, which share their shape: tables of rows of cells.
//!
//! Repeated rows and cells are counted against the limits before they are written out.

use std::collections::HashSet;

use quick_xml::events::BytesStart;

use super::{
    Sheet,
    markup::{self, Piece, attribute, count},
    percent,
};
use crate::{
    error::{ImportError, Result},
    grid::{Budget, Cell, GridBuilder},
    limits,
};

#[derive(Default)]
struct OpenCell {
    text: String,
    /// The typed value, which the text only displays.
    value: Option<String>,
    is_number: bool,
    is_percent: bool,
    repeats: u32,
    /// Further rows and columns that a merge covers.
    span: (u32, u32),
    /// Columns to step over afterwards; Excel does not write the cells that a merge covers.
    covered: u32,
}

#[derive(Default)]
struct Book {
    sheets: Vec<Sheet>,
    name: String,
    builder: Option<GridBuilder>,
    row: u32,
    row_repeats: u32,
    column: u32,
    cell: Option<OpenCell>,
    in_comment: bool,
    /// The Excel style being defined, and those that show percentages.
    style: Option<String>,
    percent_styles: HashSet<String>,
}

pub fn read(text: &str, budget: &mut Budget) -> Result<Vec<Sheet>> {
    let mut book = Book::default();
    markup::walk(text, "spreadsheet", |piece| {
        match piece {
            Piece::Open("annotation" | "comment", _) => book.in_comment = true,
            Piece::Close("annotation" | "comment") => book.in_comment = false,
            _ if book.in_comment => {}
            Piece::Open(name, tag) => book.open(name, tag),
            Piece::Close(name) => book.close(name, budget)?,
            Piece::Text(text) => book.cell.iter_mut().for_each(|cell| markup::append(&mut cell.text, text)),
        }
        Ok(())
    })?;
    if book.builder.is_some() {
        Err(ImportError::damaged("spreadsheet", "it ends inside a table"))
    } else {
        Ok(book.sheets)
    }
}

impl Book {
    fn open(&mut self, name: &str, tag: &BytesStart) {
        let index = |current: u32| count(tag, "index").map_or(current, |index| index.saturating_sub(1));
        match (name, &mut self.cell) {
            ("worksheet" | "table", None) => {
                self.name = attribute(tag, "name").unwrap_or(std::mem::take(&mut self.name));
                (self.builder, self.row) = ((name == "table").then(GridBuilder::default), 0);
            }
            ("style", None) => self.style = attribute(tag, "id"),
            ("numberformat", None) if attribute(tag, "format").is_some_and(|code| percent::is_format(&code)) => {
                self.percent_styles.extend(self.style.take());
            }
            ("table-row" | "row", None) => {
                (self.row, self.column) = (index(self.row), 0);
                self.row_repeats = count(tag, "number-rows-repeated").unwrap_or(1);
            }
            ("table-cell" | "covered-table-cell" | "cell", None) => {
                self.column = index(self.column);
                let further =
                    |spanned, merged| count(tag, spanned).map(|all| all.saturating_sub(1)).or(count(tag, merged));
                let number = attribute(tag, "value");
                self.cell = Some(OpenCell {
                    text: String::new(),
                    is_number: number.is_some(),
                    is_percent: attribute(tag, "value-type").as_deref() == Some("percentage")
                        || attribute(tag, "styleid").is_some_and(|style| self.percent_styles.contains(&style)),
                    value: number.or(attribute(tag, "date-value")),
                    repeats: count(tag, "number-columns-repeated").unwrap_or(1),
                    span: (
                        further("number-rows-spanned", "mergedown").unwrap_or(0),
                        further("number-columns-spanned", "mergeacross").unwrap_or(0),
                    ),
                    covered: count(tag, "mergeacross").unwrap_or(0),
                });
            }
            ("data", Some(cell)) => cell.is_number = attribute(tag, "type").as_deref() == Some("Number"),
            ("p" | "s" | "tab" | "line-break", Some(cell)) => markup::append(&mut cell.text, " "),
            _ => {}
        }
    }

    fn close(&mut self, name: &str, budget: &mut Budget) -> Result<()> {
        match name {
            "table" => {
                if let Some(builder) = self.builder.take() {
                    let name = std::mem::take(&mut self.name);
                    self.sheets.push(Sheet::new(name, builder.finish(budget)?));
                    limits::SHEETS.check(self.sheets.len())?;
                }
            }
            "table-row" | "row" => self.row = self.row.saturating_add(self.row_repeats),
            "table-cell" | "covered-table-cell" | "cell" => self.write_cell(budget)?,
            _ => {}
        }
        Ok(())
    }

    fn write_cell(&mut self, budget: &mut Budget) -> Result<()> {
        let (Some(cell), Some(builder)) = (self.cell.take(), &mut self.builder) else { return Ok(()) };
        let row = self.row;
        let column = self.column;
        self.column = column.saturating_add(cell.repeats).saturating_add(cell.covered);
        let text = cell.value.as_deref().unwrap_or(&cell.text);
        if text.trim().is_empty() || cell.repeats == 0 {
            return Ok(());
        }
        limits::CELLS.check((self.row_repeats as usize).saturating_mul(cell.repeats as usize))?;
        let number =
            text.trim().parse().ok().map(|number| if cell.is_percent { percent::shown(number) } else { number });
        let number = number.filter(|number| cell.is_number && number.is_finite());
        for row in row..row.saturating_add(self.row_repeats) {
            for column in column..column.saturating_add(cell.repeats) {
                if !builder.put(row, column, number.map_or(Cell::Text(text), Cell::Number), budget)? {
                    return Ok(());
                }
            }
        }
        builder.merge((row, column), (row.saturating_add(cell.span.0), column.saturating_add(cell.span.1)), budget)
    }
}
