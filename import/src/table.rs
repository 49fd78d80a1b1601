//! What an import gives.

use ramal_engine::series::{Kind, Series};

use crate::report::{Interpretation, Warning};

/// The series of a file, and how they were found.
#[derive(Clone, Debug)]
pub struct Table {
    pub series: Vec<ImportedSeries>,
    pub sums: Vec<Group>,
    pub interpretation: Interpretation,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub struct ImportedSeries {
    /// A valid series id, different from the others of its file.
    pub id: String,
    /// The id that earlier releases gave it, if that was another. A series stored under it goes on.
    pub former_id: Option<String>,
    /// The file's own label.
    pub name: String,
    /// What to remember the label by; `None` if it would suit a file about something else.
    pub label_key: Option<String>,
    pub series: Series,
    /// What the file's words and values suggest.
    pub suggested_kind: Kind,
    /// The kind to store; `None` leaves a stored series its own.
    pub kind: Option<Kind>,
    pub basis: Basis,
}

/// What a series' kind rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Stated,
    Words,
    Values,
    Nothing,
}

/// A group of a hierarchy: a series that is the sum of others, or a region that the file puts them in.
#[derive(Clone, Debug)]
pub struct Group {
    pub id: String,
    /// The ids of series and of other groups.
    pub parts: Vec<String>,
}
