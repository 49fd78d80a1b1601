//! The one shape of every table: rows and columns, each with a label and a stamp.

use std::{collections::HashMap, ops::Range};

use crate::{cells::time::Stamp, error::Result, limits};

/// A row or a column that holds values.
pub struct Line {
    pub index: usize,
    pub stamp: Stamp,
    /// A place in [`Axis::labels`].
    pub label: usize,
}

#[derive(Default)]
pub struct Axis {
    pub lines: Vec<Line>,
    pub labels: Vec<String>,
    places: HashMap<String, usize>,
}

impl Axis {
    pub fn push(&mut self, index: usize, stamp: Stamp, label: &str) -> Result<()> {
        let label = self.places.get(label).copied().unwrap_or_else(|| {
            self.places.insert(label.into(), self.labels.len());
            self.labels.push(label.into());
            self.labels.len() - 1
        });
        self.lines.push(Line { index, stamp, label });
        limits::SERIES.check(self.labels.len())
    }
}

/// One table.
pub struct Block {
    pub rows: Axis,
    pub columns: Axis,
    /// The title above it, without its periods.
    pub title: String,
    /// Whether each column is a measure of its own, rather than a period.
    pub periods_run_down: bool,
    pub description: String,
}

#[derive(Clone)]
pub struct Area {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}
