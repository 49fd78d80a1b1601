//! Why a request cannot be answered.

use std::fmt::Display;

use crate::{
    numeric::Interrupted,
    series::{Period, SeriesError},
};

/// A request that is readable but unusable. Its text names the cause, the place and the way out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    code: &'static str,
    detail: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The stable code that clients match on.
    pub fn code(&self) -> &'static str {
        self.code
    }

    #[doc(hidden)]
    pub fn new(code: &'static str, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into() }
    }

    #[doc(hidden)]
    pub fn invalid(detail: impl Into<String>) -> Self {
        Self::new("invalid_request", detail)
    }

    #[doc(hidden)]
    pub fn failed(detail: impl Into<String>) -> Self {
        Self::new("fit_failed", detail)
    }

    #[doc(hidden)]
    pub fn not_finite(id: &str, period: Period) -> Self {
        Self::failed(format!(
            "the forecast of {id} for {period} is not finite: the model explodes, or the data never shows that part \
             of the season; shorten the horizon, or try another model or transform"
        ))
    }

    #[doc(hidden)]
    pub fn within(self, place: impl Display) -> Self {
        Self { detail: format!("{place}: {}", self.detail), ..self }
    }

    #[doc(hidden)]
    pub fn is_interruption(&self) -> bool {
        matches!(self.code, "cancelled" | "deadline_exceeded")
    }
}

/// Separates a failure that another candidate may make up for from an interruption, which must end the work.
pub fn attempt<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.is_interruption() => Err(error),
        other => Ok(other),
    }
}

/// Refuses a count outside its documented range.
pub fn check_range(field: &str, value: usize, low: usize, high: usize) -> Result<()> {
    let code = if value > high { "limit_exceeded" } else { "invalid_request" };
    match (low..=high).contains(&value) {
        true => Ok(()),
        false => Err(Error::new(code, format!("{field} is {value}; it must be from {low} to {high}"))),
    }
}

/// The most items that a message names.
pub const LISTED: usize = 12;

/// The first dozen items, and how many more there are.
pub fn listing<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(LISTED).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl From<Interrupted> for Error {
    fn from(cause: Interrupted) -> Self {
        match cause {
            Interrupted::Cancelled => Self::new("cancelled", "the job was cancelled"),
            Interrupted::DeadlinePassed => {
                Self::new("deadline_exceeded", "the work ran past its deadline; use less data or a simpler model")
            }
        }
    }
}

impl From<SeriesError> for Error {
    fn from(error: SeriesError) -> Self {
        Self::new(error.code(), error.to_string())
    }
}
