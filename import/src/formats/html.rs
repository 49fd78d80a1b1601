//! HTML tables, which many sites serve under the name `.xls`. Each table is a sheet.

use super::{
    Sheet,
    markup::{self, Piece, attribute, count},
};
use crate::{
    cells::number,
    error::Result,
    grid::{Budget, Cell, GridBuilder},
    limits,
};

/// The widest span that browsers honour.
const WIDEST_SPAN: u32 = 1000;

#[derive(Default)]
struct Table {
    builder: GridBuilder,
    /// Row 0 holds the caption or the heading before the table, which may name the year.
    row: u32,
    column: u32,
    /// For each column, the first row that no cell from above covers.
    free_from: Vec<u32>,
    cell: Option<OpenCell>,
}

struct OpenCell {
    text: String,
    /// Excel's own exports carry the exact value beside the displayed one.
    number: Option<f64>,
    rows: u32,
    columns: u32,
}

pub fn has_table(text: &str) -> bool {
    markup::find_tag(text, "table").is_some()
}

pub fn read(text: &str, budget: &mut Budget) -> Result<Vec<Sheet>> {
    let mut open = Vec::<Table>::new();
    let mut sheets = Vec::new();
    let mut heading = String::new();
    let mut in_heading = false;
    let mut in_footnote_mark = false;
    let mut finish = |mut table: Table, budget: &mut Budget| {
        table.close_cell(budget)?;
        sheets.push(Sheet::new(format!("Table {}", sheets.len() + 1), table.builder.finish(budget)?));
        limits::SHEETS.check(sheets.len())
    };
    markup::walk(text, "HTML", |piece| {
        match (piece, open.last_mut()) {
            (Piece::Open("table", _), _) => {
                open.push(Table::default());
                limits::SHEETS.check(open.len())?;
            }
            (Piece::Close("table"), _) => open.pop().map_or(Ok(()), |table| finish(table, budget))?,
            (Piece::Open("h1" | "h2" | "h3" | "h4", _), None) | (Piece::Open("caption", _), _) => {
                (heading, in_heading) = (String::new(), true);
            }
            (Piece::Close("h1" | "h2" | "h3" | "h4" | "caption"), _) => in_heading = false,
            (Piece::Open("sup", _), _) => in_footnote_mark = true,
            (Piece::Close("sup"), _) => in_footnote_mark = false,
            (Piece::Open("tr", _), Some(table)) => {
                table.close_cell(budget)?;
                table.builder.put(0, 0, Cell::Text(&std::mem::take(&mut heading)), budget)?;
                (table.row, table.column, in_heading) = (table.row + 1, 0, false);
            }
            (Piece::Open("td" | "th", tag), Some(table)) => {
                table.close_cell(budget)?;
                in_footnote_mark = false;
                table.cell = Some(OpenCell {
                    text: String::new(),
                    number: attribute(tag, "num")
                        .and_then(|exact| exact.parse().ok())
                        .filter(|exact: &f64| exact.is_finite()),
                    rows: count(tag, "rowspan").unwrap_or(1).clamp(1, 65_534),
                    columns: count(tag, "colspan").unwrap_or(1).clamp(1, WIDEST_SPAN),
                });
            }
            (Piece::Close("td" | "th" | "tr"), Some(table)) => table.close_cell(budget)?,
            (Piece::Text(_), _) if in_footnote_mark => {}
            (Piece::Text(text), _) if in_heading => markup::append(&mut heading, text),
            (Piece::Text(text), Some(Table { cell: Some(cell), .. })) => markup::append(&mut cell.text, text),
            (Piece::Open("br" | "p" | "div", _), Some(Table { cell: Some(cell), .. })) => {
                markup::append(&mut cell.text, " ")
            }
            _ => {}
        }
        Ok(())
    })?;
    open.into_iter().try_for_each(|table| finish(table, budget))?;
    Ok(sheets)
}

impl Table {
    fn close_cell(&mut self, budget: &mut Budget) -> Result<()> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        let covered = self.free_from.iter().skip(self.column as usize).take_while(|free| **free > self.row).count();
        let row = self.row;
        let column = self.column + covered as u32;
        self.column = column + cell.columns;
        limits::COLUMNS.check(self.column as usize)?;
        budget.spend_cells(covered + cell.columns as usize - 1)?;
        self.free_from.resize(self.free_from.len().max(self.column as usize), 0);
        self.free_from[column as usize..self.column as usize].fill(row + cell.rows);
        // A date's exact value is its day number, so there the displayed text is the better one.
        let exact = cell.number.filter(|_| number::read(cell.text.trim()).is_some() && !cell.text.contains('%'));
        self.builder.put(row, column, exact.map_or(Cell::Text(&cell.text), Cell::Number), budget)?;
        self.builder.merge((row, column), (row + cell.rows - 1, self.column - 1), budget)
    }
}
