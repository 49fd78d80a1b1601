//! The caps that bound the memory and time of one import.

use crate::error::{ImportError, Result};

#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    what: &'static str,
}

pub const UNPACKED_BYTES: Limit = Limit { most: 128 << 20, what: "bytes once unpacked" };
pub const TEXT_BYTES: Limit = Limit { most: 64 << 20, what: "bytes of text" };
pub const STYLE_BYTES: Limit = Limit { most: 8 << 20, what: "bytes of cell styles" };
pub const SHARED_TEXT_BYTES: Limit = Limit { most: 32 << 20, what: "bytes of shared text" };
pub const ARCHIVE_ENTRIES: Limit = Limit { most: 10_000, what: "packed parts" };
pub const SHEETS: Limit = Limit { most: 1_000, what: "sheets" };
pub const CELLS: Limit = Limit { most: 5_000_000, what: "cells" };
pub const COLUMNS: Limit = Limit { most: 100_000, what: "columns" };
pub const TABLES: Limit = Limit { most: 2_000, what: "tables on one sheet" };
pub const SERIES: Limit = Limit { most: 100_000, what: "series" };
/// Gaps count, since a series is stored on a regular grid.
pub const PERIODS: Limit = Limit { most: 10_000_000, what: "periods over all its series" };

impl Limit {
    pub fn check(self, count: usize) -> Result<()> {
        if count > self.most { Err(self.exceeded()) } else { Ok(()) }
    }

    pub fn exceeded(self) -> ImportError {
        ImportError::TooLarge { what: self.what, limit: self.most }
    }
}
