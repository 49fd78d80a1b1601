//! A sheet of cells, the same for every format. Empty rows and columns are closed up but keep their numbers.

use std::{borrow::Cow, collections::HashSet};

use jiff::civil::Date;

use crate::{
    cells::{
        self, Content, buddhist,
        calendar::{self, Signs},
        time,
    },
    error::Result,
    limits,
    report::quote,
};

/// No label, number or date is longer, so the rest of a cell is dropped.
const LONGEST_TEXT: usize = 400;

/// A cell's row and column.
pub type Place = (usize, usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Text(&'a str),
    Number(f64),
    Date(Date),
}

#[derive(Clone, Copy)]
enum Stored {
    Text { start: u32, length: u16, indent: u8, content: Content },
    Number(f64),
    Date(Date),
}

/// What a file has used of the limits, over all its sheets.
#[derive(Default)]
pub struct Budget {
    cells: usize,
    text: usize,
}

impl Budget {
    pub fn spend_cells(&mut self, count: usize) -> Result<()> {
        self.cells = self.cells.saturating_add(count);
        limits::CELLS.check(self.cells)
    }
}

/// Collects cells in any order. Rows and columns count from 0.
#[derive(Default)]
pub struct GridBuilder {
    places: Vec<(u32, u32)>,
    cells: Vec<Stored>,
    text: String,
    merges: Vec<[(u32, u32); 2]>,
}

impl GridBuilder {
    /// Tells whether the cell held anything.
    pub fn put(&mut self, row: u32, column: u32, cell: Cell, budget: &mut Budget) -> Result<bool> {
        let stored = match cell {
            Cell::Empty => return Ok(false),
            Cell::Number(number) => Stored::Number(number),
            Cell::Date(date) => Stored::Date(date),
            Cell::Text(raw) => {
                let start = self.text.len();
                cells::tidy(&raw[..raw.floor_char_boundary(LONGEST_TEXT)], &mut self.text);
                let text = &self.text[start..];
                if text.is_empty() {
                    return Ok(false);
                }
                budget.text += text.len();
                limits::TEXT_BYTES.check(budget.text)?;
                let indent = raw.chars().take(255).take_while(|letter| letter.is_whitespace()).count() as u8;
                Stored::Text { start: start as u32, length: text.len() as u16, indent, content: Content::of(text) }
            }
        };
        budget.spend_cells(1)?;
        self.places.push((row, column));
        self.cells.push(stored);
        Ok(true)
    }

    /// Notes a merged range by its first and last cell.
    pub fn merge(&mut self, first: (u32, u32), last: (u32, u32), budget: &mut Budget) -> Result<()> {
        if first != last {
            budget.spend_cells(1)?;
            self.merges.push([first, last]);
        }
        Ok(())
    }

    pub fn finish(self, budget: &mut Budget) -> Result<Grid> {
        let used = |pick: fn(&(u32, u32)) -> u32| {
            let mut numbers: Vec<u32> = self.places.iter().map(pick).collect();
            numbers.sort_unstable();
            numbers.dedup();
            numbers.shrink_to_fit();
            numbers
        };
        let rows = used(|place| place.0);
        let columns = used(|place| place.1);
        limits::COLUMNS.check(columns.len())?;
        let area = rows.len().saturating_mul(columns.len());
        budget.spend_cells(area.saturating_sub(self.cells.len()))?;
        let is_thai = !self.text.is_ascii() && self.text.contains(calendar::is_thai);
        let mut grid = Grid { slots: vec![u32::MAX; area], cells: self.cells, text: self.text, rows, columns, is_thai };
        grid.settle_months();
        grid.settle_trimesters();
        let mut row = 0;
        for (index, place) in (0..).zip(&self.places) {
            if grid.rows[row] != place.0 {
                row = grid.rows.partition_point(|number| *number < place.0);
            }
            let slot = row * grid.width() + grid.columns.partition_point(|number| *number < place.1);
            grid.slots[slot] = index;
        }
        grid.spread(&self.merges);
        Ok(grid)
    }
}

pub struct Grid {
    /// An index into `cells` for each place, row by row.
    slots: Vec<u32>,
    cells: Vec<Stored>,
    text: String,
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// Whether it has Thai words, so that 2562 may be a year.
    is_thai: bool,
}

impl Grid {
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    fn stored(&self, row: usize, column: usize) -> Option<&Stored> {
        self.cells.get(self.slots[row * self.width() + column] as usize)
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        match self.stored(row, column) {
            None => Cell::Empty,
            Some(&Stored::Text { start, length, .. }) => Cell::Text(&self.text[start as usize..][..length.into()]),
            Some(&Stored::Number(number)) => Cell::Number(number),
            Some(&Stored::Date(date)) => Cell::Date(date),
        }
    }

    pub fn content(&self, row: usize, column: usize) -> Content {
        match self.stored(row, column) {
            Some(_) if self.is_thai && self.integer(row, column).is_some_and(buddhist::is_year) => Content::Year,
            None => Content::Empty,
            Some(Stored::Text { content, .. }) => *content,
            Some(Stored::Number(number)) => Content::of_number(*number),
            Some(Stored::Date(_)) => Content::Time,
        }
    }

    /// The cell as a person would see it.
    pub fn text(&self, row: usize, column: usize) -> Cow<'_, str> {
        match self.cell(row, column) {
            Cell::Empty => "".into(),
            Cell::Text(text) => text.into(),
            Cell::Number(number) => number.to_string().into(),
            Cell::Date(date) => date.to_string().into(),
        }
    }

    /// The cell's value when it is a whole number written in plain digits, or like `1.2E+01`.
    pub fn integer(&self, row: usize, column: usize) -> Option<i64> {
        let whole = |number: f64| (number.fract() == 0.0 && number.abs() < 1e15).then_some(number as i64);
        match self.cell(row, column) {
            Cell::Number(number) => whole(number),
            Cell::Text(text) if text.contains('+') && text.contains(['e', 'E']) => whole(text.parse().ok()?),
            Cell::Text(text) => text.strip_suffix(".0").unwrap_or(text).parse().ok().filter(|n: &i64| *n > i64::MIN),
            _ => None,
        }
    }

    /// How many spaces stood before the cell's text.
    pub fn indent(&self, row: usize, column: usize) -> u8 {
        if let Some(Stored::Text { indent, .. }) = self.stored(row, column) { *indent } else { 0 }
    }

    pub fn follows_blank_row(&self, row: usize) -> bool {
        row > 0 && self.rows[row] - self.rows[row - 1] > 1
    }

    /// Whether no empty column stands between this one and the one before it.
    pub fn adjoins(&self, column: usize) -> bool {
        column > 0 && self.columns[column] - self.columns[column - 1] == 1
    }

    pub fn count_numbers(&self) -> usize {
        let in_row = |row| (0..self.width()).filter(|&column| self.content(row, column).is_number()).count();
        (0..self.height()).map(in_row).sum()
    }

    /// The row's number in the file, from 1.
    pub fn row_number(&self, row: usize) -> u64 {
        u64::from(self.rows[row]) + 1
    }

    /// The column's letters in a spreadsheet.
    pub fn column_name(&self, column: usize) -> String {
        let mut rest = u64::from(self.columns[column]) + 1;
        let mut letters = String::new();
        while rest > 0 {
            letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
            rest = (rest - 1) / 26;
        }
        letters
    }

    /// The cell's text and place, for a message.
    pub fn describe(&self, row: usize, column: usize) -> String {
        let number = self.row_number(row);
        let letters = self.column_name(column);
        let position = u64::from(self.columns[column]) + 1;
        format!("{} at row {number}, column {position} (cell {letters}{number})", quote(&self.text(row, column)))
    }

    /// "Out" and "Ago" are months only on a sheet that shows their language. Elsewhere they become text.
    fn settle_months(&mut self) {
        let text_of = |cell: &Stored, wanted: Content| match *cell {
            Stored::Text { start, length, content, .. } if content == wanted => {
                Some(&self.text[start as usize..][..length.into()])
            }
            _ => None,
        };
        let month_of = |cell: &Stored| time::bare_month(text_of(cell, Content::Time)?);
        if self.cells.iter().filter_map(month_of).all(|month| month.is_sure) {
            return;
        }
        let texts = self.cells.iter().filter_map(|cell| text_of(cell, Content::Text));
        let signs = Signs::of(self.cells.iter().filter_map(month_of), texts);
        for cell in &mut self.cells {
            let is_doubtful = month_of(cell).is_some_and(|month| !month.is_sure && !signs.confirm(month));
            if is_doubtful && let Stored::Text { content, .. } = cell {
                *content = Content::Text;
            }
        }
    }

    /// "T1" is a trimester beside the other three, unless the sheet speaks of terminals. Elsewhere it becomes text.
    fn settle_trimesters(&mut self) {
        let number_of = |cell: &Stored| match *cell {
            Stored::Text { start, length: 2, content: Content::Time, .. } => {
                self.text[start as usize..][..2].strip_prefix(['T', 't'])?.parse::<u8>().ok()
            }
            _ => None,
        };
        let numbers: HashSet<u8> = self.cells.iter().filter_map(number_of).collect();
        if numbers.is_empty() || numbers.len() == 4 && !self.text.to_ascii_lowercase().contains("terminal") {
            return;
        }
        for cell in &mut self.cells {
            if number_of(cell).is_some()
                && let Stored::Text { content, .. } = cell
            {
                *content = Content::Text;
            }
        }
    }

    /// Copies each merged heading over its range. A merged value stays in its first cell: it is one observation.
    fn spread(&mut self, merges: &[[(u32, u32); 2]]) {
        // Ranges do not overlap in a sound file, so together they cannot cover more than the sheet.
        let mut allowance = self.slots.len();
        for [first, last] in merges {
            let (Ok(top), Ok(left)) = (self.rows.binary_search(&first.0), self.columns.binary_search(&first.1)) else {
                continue;
            };
            let rows = top..self.rows.partition_point(|number| *number <= last.0);
            let columns = left..self.columns.partition_point(|number| *number <= last.1);
            let Some(remaining) = allowance.checked_sub(rows.len() * columns.len().max(1)) else { return };
            allowance = remaining;
            if matches!(self.content(top, left), Content::Number | Content::Empty) {
                continue;
            }
            let width = self.width();
            let source = self.slots[top * self.width() + left];
            for slot in rows.flat_map(|row| columns.clone().map(move |column| row * width + column)) {
                if self.slots[slot] == u32::MAX {
                    self.slots[slot] = source;
                }
            }
        }
    }
}
