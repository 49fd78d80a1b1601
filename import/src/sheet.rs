//! What each step of reading a sheet is given.

use crate::{
    grid::Grid,
    options::ReadOptions,
    report::{Report, Strip, quote},
};

/// A sheet, with what the caller said and what we have to tell.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub name: &'a str,
    /// One that the file names outside its cells.
    pub ticker: Option<&'a str>,
    pub options: &'a ReadOptions,
    pub report: &'a mut Report,
}

impl Sheet<'_> {
    /// Notes that a column with this heading is no series but `what`, such as "a total".
    pub fn skip_column(&mut self, column: usize, heading: &str, what: &str) {
        let grid = self.grid;
        self.report
            .skip(Strip::Column(column), || format!("column {} {}: {what}", grid.column_name(column), quote(heading)));
    }

    pub fn skip_row(&mut self, row: usize, label: &str, what: &str) {
        let grid = self.grid;
        self.report.skip(Strip::Row(row), || format!("row {} {}: {what}", grid.row_number(row), quote(label)));
    }
}
