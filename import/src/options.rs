//! What a caller may say about a file.

use ramal_engine::series::{Frequency, Kind};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Choices and overrides for [`read`](super::read). The default guesses everything from the file.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The id of the file's only series.
    pub id: Option<String>,
    /// Put before every id.
    pub prefix: Option<String>,
    pub kind: Option<KindChoice>,
    pub frequency: Option<Frequency>,
    /// The labels or ids to take; all when empty.
    pub only: Vec<String>,
    /// A sheet's name, its position from 1, or `*` for all.
    pub sheet: Option<String>,
    /// An encoding's name, such as `windows-1252`.
    pub encoding: Option<String>,
    /// One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
    pub delimiter: Option<String>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// The year of the first period, for a table that names only months or quarters.
    pub year: Option<i16>,
    /// The file's name, which may be all that tells the currencies of its quotes.
    pub filename: Option<String>,
}

/// The kind to give a file's series.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum KindChoice {
    Arrivals,
    ExchangeRate,
    Other,
    Auto,
}

impl KindChoice {
    /// The kind that was named, if one was.
    pub(super) fn stated(self) -> Option<Kind> {
        match self {
            Self::Arrivals => Some(Kind::Arrivals),
            Self::ExchangeRate => Some(Kind::ExchangeRate),
            Self::Other => Some(Kind::Other),
            Self::Auto => None,
        }
    }
}

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    /// 1,234.5
    #[serde(alias = ".", alias = "dot", alias = "period")]
    Point,
    /// 1.234,5
    #[serde(alias = ",")]
    Comma,
}

/// The order of day, month and year in a date written in digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    #[serde(alias = "DMY", alias = "day_first")]
    Dmy,
    #[serde(alias = "MDY", alias = "month_first")]
    Mdy,
    #[serde(alias = "YMD", alias = "year_first")]
    Ymd,
}

impl DateOrder {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Dmy => "dmy",
            Self::Mdy => "mdy",
            Self::Ymd => "ymd",
        }
    }
}
