//! What each step of reading a sheet is given.

use crate::{grid::Grid, options::ReadOptions, report::Report};

/// A sheet, with what the caller said and what we have to tell.
pub struct Sheet<'a> {
    pub grid: &'a Grid,
    pub name: &'a str,
    /// One that the file names outside its cells.
    pub ticker: Option<&'a str>,
    pub options: &'a ReadOptions,
    pub report: &'a mut Report,
}
