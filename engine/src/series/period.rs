//! Frequencies, and periods as integers on each frequency's grid.

use std::{cmp::Ordering, fmt, ops};

use jiff::{Span, civil::Date};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::SeriesError;

/// How often a series is observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Frequency {
    /// Written `2016`.
    Yearly,
    /// Written `2016-Q1`.
    Quarterly,
    /// Written `2016-01`.
    Monthly,
    /// From Monday to Sunday, written as one of its days.
    Weekly,
    /// Monday to Friday.
    BusinessDaily,
    /// Every day.
    Daily,
}

impl Frequency {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::Yearly => "yearly",
            Self::Quarterly => "quarterly",
            Self::Monthly => "monthly",
            Self::Weekly => "weekly",
            Self::BusinessDaily => "business_daily",
            Self::Daily => "daily",
        }
    }

    /// Periods in the usual cycle: a year, or a week for daily data.
    #[doc(hidden)]
    pub fn season_length(self) -> usize {
        match self {
            Self::Yearly => 1,
            Self::Quarterly => 4,
            Self::Monthly => 12,
            Self::Weekly => 52,
            Self::BusinessDaily => 5,
            Self::Daily => 7,
        }
    }

    /// For daily data, the whole weeks in a year, so that a year back is the same weekday.
    #[doc(hidden)]
    pub fn periods_per_year(self) -> usize {
        if self.is_daily() { 52 * self.season_length() } else { self.season_length() }
    }

    #[doc(hidden)]
    pub fn default_horizon(self) -> usize {
        match self {
            Self::Yearly => 4,
            Self::Daily | Self::BusinessDaily => 30,
            other => other.season_length(),
        }
    }

    #[doc(hidden)]
    pub fn is_coarser_than(self, other: Self) -> bool {
        (self as u8) < (other as u8)
    }

    #[doc(hidden)]
    pub fn is_daily(self) -> bool {
        matches!(self, Self::Daily | Self::BusinessDaily)
    }
}

impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Day numbers count from this Monday, so that `day mod 7` is the weekday.
const EPOCH: Date = Date::constant(1970, 1, 5);

pub fn day_number(date: Date) -> i64 {
    date.duration_since(EPOCH).as_hours() / 24
}

pub fn date_of_day(day: i64) -> Date {
    EPOCH.saturating_add(Span::new().days(day.clamp(-5_000_000, 5_000_000)))
}

/// One step on a frequency's grid. Weeks run from Monday to Sunday.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    frequency: Frequency,
    index: i64,
    /// The day (0 is Monday) that names a week, so that users get their own dates back. No part of identity.
    weekday: u8,
}

impl Period {
    /// Rebuilds a period from [`Self::index`] and [`Self::weekday`]. Databases hold these numbers: they never change.
    #[doc(hidden)]
    pub fn from_parts(frequency: Frequency, index: i64, weekday: u8) -> Self {
        Self { frequency, index, weekday: weekday % 7 }
    }

    /// The period that holds `date`. On the business grid a weekend belongs to the Friday before it.
    #[doc(hidden)]
    pub fn containing(frequency: Frequency, date: Date) -> Self {
        let year = i64::from(date.year());
        let month = i64::from(date.month()) - 1;
        let index = match frequency {
            Frequency::Yearly => year,
            Frequency::Quarterly => year * 4 + month / 3,
            Frequency::Monthly => year * 12 + month,
            Frequency::Weekly => day_number(date).div_euclid(7),
            Frequency::BusinessDaily => day_number(date).div_euclid(7) * 5 + day_number(date).rem_euclid(7).min(4),
            Frequency::Daily => day_number(date),
        };
        let weekday = if frequency == Frequency::Weekly { day_number(date).rem_euclid(7) as u8 } else { 0 };
        Self { frequency, index, weekday }
    }

    /// Reads `2016`, `2016-Q1`, `2016-01` or `2016-01-29`, at the frequency that its form shows.
    pub fn parse(text: &str) -> Result<Self, SeriesError> {
        parse_period(text.trim()).ok_or_else(|| SeriesError::UnreadablePeriod(text.chars().take(40).collect()))
    }

    /// This period as a place for one observation on another grid: any date inside a period names it.
    pub fn on_grid(self, frequency: Frequency) -> Result<Self, SeriesError> {
        if self.frequency == frequency {
            return Ok(self);
        }
        if self.frequency.is_coarser_than(frequency) {
            return Err(SeriesError::CoarsePeriod { period: self, frequency });
        }
        if frequency == Frequency::BusinessDaily && self.is_weekend() {
            return Err(SeriesError::Weekend(self));
        }
        Ok(Self::containing(frequency, self.date()))
    }

    /// The first period of another grid that this one touches: how a `from` is read.
    #[doc(hidden)]
    pub fn first_on(self, frequency: Frequency) -> Self {
        let first = Self::containing(frequency, self.first_day());
        if first.last_day() < self.first_day() { first + 1 } else { first }
    }

    /// The last period of another grid that this one touches: how a `to` is read.
    #[doc(hidden)]
    pub fn last_on(self, frequency: Frequency) -> Self {
        Self::containing(frequency, self.last_day())
    }

    /// The grid that its periods lie on.
    pub fn frequency(self) -> Frequency {
        self.frequency
    }

    #[doc(hidden)]
    pub fn index(self) -> i64 {
        self.index
    }

    #[doc(hidden)]
    pub fn weekday(self) -> u8 {
        self.weekday
    }

    #[doc(hidden)]
    pub fn is_weekend(self) -> bool {
        self.frequency == Frequency::Daily && self.index.rem_euclid(7) > 4
    }

    /// The date that stands for the period: its first day, or the day that names a week.
    #[doc(hidden)]
    pub fn date(self) -> Date {
        match self.frequency {
            Frequency::Weekly => date_of_day(self.index * 7 + i64::from(self.weekday)),
            _ => self.first_day(),
        }
    }

    #[doc(hidden)]
    pub fn first_day(self) -> Date {
        let month_start = |months: i64| {
            let year = i16::try_from(months.div_euclid(12)).ok();
            year.and_then(|year| Date::new(year, months.rem_euclid(12) as i8 + 1, 1).ok()).unwrap_or(Date::MAX)
        };
        match self.frequency {
            Frequency::Yearly => month_start(self.index * 12),
            Frequency::Quarterly => month_start(self.index * 3),
            Frequency::Monthly => month_start(self.index),
            Frequency::Weekly => date_of_day(self.index * 7),
            Frequency::BusinessDaily => date_of_day(self.index.div_euclid(5) * 7 + self.index.rem_euclid(5)),
            Frequency::Daily => date_of_day(self.index),
        }
    }

    #[doc(hidden)]
    pub fn last_day(self) -> Date {
        if self.frequency.is_daily() {
            return self.first_day();
        }
        match (self + 1).first_day() {
            Date::MAX => Date::MAX,
            next => next.yesterday().unwrap_or(next),
        }
    }
}

fn parse_period(text: &str) -> Option<Period> {
    let number = |part: &str, digits: usize| {
        (part.len() == digits && part.bytes().all(|byte| byte.is_ascii_digit())).then(|| part.parse::<i16>().ok())?
    };
    // A time of day after a full date is dropped.
    let text = if matches!(text.as_bytes().get(10), Some(b'T' | b' ')) { &text[..10] } else { text };
    let mut parts = text.split('-');
    let year = number(parts.next()?, 4).filter(|year| *year >= 1)?;
    let (frequency, month, day) = match (parts.next(), parts.next(), parts.next()) {
        (None, ..) => (Frequency::Yearly, 1, 1),
        (Some(part), None, _) => match part.strip_prefix(['Q', 'q']) {
            Some(quarter) => (Frequency::Quarterly, number(quarter, 1)? * 3 - 2, 1),
            None => (Frequency::Monthly, number(part, 2)?, 1),
        },
        (Some(month), Some(day), None) => (Frequency::Daily, number(month, 2)?, number(day, 2)?),
        _ => return None,
    };
    Some(Period::containing(frequency, Date::new(year, month as i8, day as i8).ok()?))
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let index = self.index;
        match self.frequency {
            Frequency::Yearly => write!(f, "{index:04}"),
            Frequency::Quarterly => write!(f, "{:04}-Q{}", index.div_euclid(4), index.rem_euclid(4) + 1),
            Frequency::Monthly => write!(f, "{:04}-{:02}", index.div_euclid(12), index.rem_euclid(12) + 1),
            _ => write!(f, "{}", self.date()),
        }
    }
}

impl PartialEq for Period {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Period {}

impl PartialOrd for Period {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Time order within one frequency; move periods to one grid before comparing them.
impl Ord for Period {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.frequency as u8, self.index).cmp(&(other.frequency as u8, other.index))
    }
}

impl ops::Add<i64> for Period {
    type Output = Self;
    fn add(self, steps: i64) -> Self {
        Self { index: self.index + steps, ..self }
    }
}

impl ops::Sub for Period {
    type Output = i64;
    fn sub(self, earlier: Self) -> i64 {
        self.index - earlier.index
    }
}

impl Serialize for Period {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Reads at the frequency that the text's form shows, so a week comes back as the day that names it.
impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl serde::de::Visitor<'_> for Text {
            type Value = Period;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a period such as \"2016\", \"2016-Q1\", \"2016-01\" or \"2016-01-29\"")
            }
            fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Period, E> {
                Period::parse(text).map_err(E::custom)
            }
            fn visit_u64<E: serde::de::Error>(self, year: u64) -> Result<Period, E> {
                self.visit_str(&year.to_string())
            }
        }
        deserializer.deserialize_any(Text)
    }
}

impl utoipa::PartialSchema for Period {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        utoipa::openapi::ObjectBuilder::new()
            .schema_type(utoipa::openapi::Type::String)
            .description(Some("`2016`, `2016-Q1`, `2016-01` or `2016-01-29`. Input takes any date inside the period."))
            .examples(["2016-01"])
            .into()
    }
}

impl ToSchema for Period {}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(text: &str) -> Period {
        Period::parse(text).unwrap()
    }

    #[test]
    fn every_form_prints_as_it_was_written() {
        for text in ["2016", "2016-Q4", "2016-01", "2016-02-29", "1950-03-01", "0001", "9999-12-31"] {
            assert_eq!(period(text).to_string(), text);
        }
        assert_eq!(period("2016-01-29T10:00:00Z").to_string(), "2016-01-29");
    }

    #[test]
    fn impossible_periods_are_refused() {
        for text in ["", "16", "2016-13", "2016-Q0", "2016-Q5", "2015-02-29", "2016-1", "0000", "2016-01-01-01", "é"] {
            assert!(Period::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_week_keeps_the_day_that_named_it() {
        let week = period("2016-01-29").on_grid(Frequency::Weekly).unwrap();
        assert_eq!((week + 1).to_string(), "2016-02-05");
        assert_eq!(week, period("2016-01-25").on_grid(Frequency::Weekly).unwrap());
    }

    #[test]
    fn the_business_grid_steps_over_weekends() {
        let friday = period("1960-01-29").on_grid(Frequency::BusinessDaily).unwrap();
        assert_eq!((friday + 1).to_string(), "1960-02-01");
        assert!(period("2016-01-30").on_grid(Frequency::BusinessDaily).is_err());
        assert_eq!(period("2016-01-30").first_on(Frequency::BusinessDaily).to_string(), "2016-02-01");
        assert_eq!(period("2016-01").last_on(Frequency::BusinessDaily).to_string(), "2016-01-29");
    }

    #[test]
    fn a_coarse_period_bounds_a_finer_range() {
        assert_eq!(period("2016").first_on(Frequency::Monthly).to_string(), "2016-01");
        assert_eq!(period("2016-Q1").last_on(Frequency::Daily).to_string(), "2016-03-31");
        assert_eq!(period("9999").last_on(Frequency::Monthly).to_string(), "9999-12");
    }
}
