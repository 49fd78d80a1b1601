//! What an import gives.

use ramal_engine::series::{Kind, Series};

use crate::{
    report::{Interpretation, Warning},
    sums::Sum,
};

/// The series of a file, and how they were found.
#[derive(Clone, Debug)]
pub struct Table {
    pub series: Vec<ImportedSeries>,
    /// The series that are sums of others, by their places in `series`.
    pub sums: Vec<Sum>,
    pub interpretation: Interpretation,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub struct ImportedSeries {
    /// A valid series id, different from the others of its file.
    pub id: String,
    /// The file's own label.
    pub name: String,
    pub series: Series,
    /// What the file's words and values suggest.
    pub suggested_kind: Kind,
    /// The kind to store; `None` leaves a stored series its own.
    pub kind: Option<Kind>,
}
