//! A period, or as much of one as a row or a column gives.

use jiff::civil::Date;
use ramal_engine::series::{Frequency, Period};

/// A period or some of its parts. A row's stamp and a column's stamp join to date the cell where they cross.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Stamp {
    pub year: Option<i16>,
    pub quarter: Option<i8>,
    pub month: Option<i8>,
    pub day: Option<i8>,
    /// The date names a whole week.
    pub week: bool,
    /// The year is the first of two, as in 2015/16.
    pub fiscal: bool,
    /// The month lies in the second calendar year of its fiscal year.
    pub late: bool,
}

impl Stamp {
    pub const NONE: Self =
        Self { year: None, quarter: None, month: None, day: None, week: false, fiscal: false, late: false };

    pub fn of_date(date: Date) -> Self {
        Self { year: Some(date.year()), month: Some(date.month()), day: Some(date.day()), ..Self::NONE }
    }

    pub fn of_year(year: i16) -> Self {
        Self { year: Some(year), ..Self::NONE }
    }

    pub fn is_none(self) -> bool {
        self == Self::NONE
    }

    /// Whether it names a month or a quarter.
    pub fn divides_year(self) -> bool {
        self.month.is_some() || self.quarter.is_some()
    }

    /// This stamp, with the parts that it lacks taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            year: self.year.or(other.year),
            quarter: self.quarter.or(other.quarter),
            month: self.month.or(other.month),
            day: self.day.or(other.day),
            week: self.week || other.week,
            fiscal: if self.year.is_some() { self.fiscal } else { other.fiscal },
            late: self.late || other.late,
        }
    }

    pub fn period(self) -> Option<Period> {
        let (frequency, month) = match (self.quarter, self.month, self.day) {
            (_, Some(month), Some(_)) => (if self.week { Frequency::Weekly } else { Frequency::Daily }, month),
            (_, None, Some(_)) => return None,
            (_, Some(month), None) => (Frequency::Monthly, month),
            (Some(quarter), None, None) => (Frequency::Quarterly, quarter * 3),
            (None, None, None) => (Frequency::Yearly, 1),
        };
        let year = self.year?.saturating_add(self.late.into());
        Some(Period::containing(frequency, Date::new(year, month, self.day.unwrap_or(1)).ok()?))
    }
}
