//! The one shape of every table: rows and columns, each with a label and a stamp.

use std::{collections::HashMap, ops::Range};

use super::titles::Titles;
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
    /// The headings of the columns that each label is joined from, where the rows are labelled.
    pub headings: Vec<String>,
    /// For each label, its cell in each of those columns.
    pub parts: Vec<Vec<String>>,
    /// The rows or columns of this direction that date or label the table, and hold no values.
    pub keys: Vec<usize>,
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

    /// Gives the last label its parts, if it is new.
    pub fn note_parts(&mut self, parts: impl FnOnce() -> Vec<String>) {
        if self.parts.len() < self.labels.len() {
            self.parts.push(parts());
        }
    }
}

/// One table.
pub struct Block {
    pub rows: Axis,
    pub columns: Axis,
    /// The title above it, without its periods.
    pub title: String,
    /// The lines above its values.
    pub above: Titles,
    /// Whether each column is a measure of its own, rather than a period.
    pub periods_run_down: bool,
    pub description: String,
}

#[derive(Clone)]
pub struct Area {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}
