//! Why a file was refused.

use std::fmt::Display;

use ramal_engine::series::SeriesError;

/// A refusal. Each message names the cause, the place and the way out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ImportError {
    #[error("{0}")]
    Unreadable(String),
    #[error("the file holds more than {limit} {what}; split it, or save only the table you need")]
    TooLarge { what: &'static str, limit: usize },
    #[error("{0}")]
    InvalidOption(String),
    #[error("{0}")]
    NoTable(String),
    #[error("{0}")]
    AmbiguousNumber(String),
    #[error("{0}")]
    AmbiguousDate(String),
    #[error("{0}")]
    MissingYear(String),
    #[error("{0}")]
    UnreadableCell(String),
    #[error("{0}")]
    DuplicatePeriod(String),
    #[error("series {name:?}: {source}")]
    Series { name: String, source: SeriesError },
}

impl ImportError {
    /// The stable code that clients match on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Unreadable(_) => "unreadable_file",
            Self::TooLarge { .. } => "file_too_large",
            Self::InvalidOption(_) => "invalid_option",
            Self::NoTable(_) => "no_table",
            Self::AmbiguousNumber(_) => "ambiguous_number",
            Self::AmbiguousDate(_) => "ambiguous_date",
            Self::MissingYear(_) => "missing_year",
            Self::UnreadableCell(_) => "unreadable_cell",
            Self::DuplicatePeriod(_) => "duplicate_period",
            Self::Series { source, .. } => source.code(),
        }
    }

    pub fn is_too_large(&self) -> bool {
        matches!(self, Self::TooLarge { .. })
    }

    /// Whether the bytes are damaged or of another format, so that no cell could be seen.
    pub fn is_unreadable(&self) -> bool {
        matches!(self, Self::Unreadable(_))
    }

    /// Names the sheet in a message about its cells, when there are several to choose from.
    pub(super) fn on_sheet(mut self, name: &str, sheets: usize) -> Self {
        if let Self::AmbiguousNumber(message)
        | Self::AmbiguousDate(message)
        | Self::MissingYear(message)
        | Self::UnreadableCell(message)
        | Self::DuplicatePeriod(message) = &mut self
            && sheets > 1
        {
            *message = format!("on sheet {}, {message} (the option sheet picks another)", super::report::quote(name));
        }
        self
    }

    pub(super) fn damaged(format: &str, cause: impl Display) -> Self {
        let cause: String = cause.to_string().chars().take(200).collect();
        Self::Unreadable(format!("the {format} file cannot be read ({cause}); download or save it again"))
    }
}

pub type Result<T, E = ImportError> = std::result::Result<T, E>;
