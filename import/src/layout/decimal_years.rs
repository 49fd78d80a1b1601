//! Periods written as a year with decimals, which only their whole column explains.

use crate::cells::time::{Stamp, YEARS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalYear {
    /// `2016.1` to `2016.4`.
    QuarterNumber,
    /// `2016.01` to `2016.12`, where October may have lost its zero.
    MonthNumber,
    /// `2016`, `2016.25`, `2016.5`: how much of the year has passed.
    Quarters,
    /// `2016`, `2016.083`, `2016.167`.
    Months,
}

impl DecimalYear {
    /// The one kind that explains all the numbers, and in which some follow each other.
    pub fn of(numbers: &[f64]) -> Option<Self> {
        let fits = |kind: &Self| {
            let periods = numbers.iter().map(|number| kind.stamp(*number)?.period()).collect::<Option<Vec<_>>>();
            periods.is_some_and(|periods| periods.windows(2).any(|pair| (pair[1] - pair[0]).abs() == 1))
        };
        let mut kinds = [Self::QuarterNumber, Self::MonthNumber, Self::Quarters, Self::Months].into_iter().filter(fits);
        kinds.next().filter(|_| kinds.next().is_none())
    }

    pub fn stamp(self, number: f64) -> Option<Stamp> {
        let (scale, first, last, tolerance) = match self {
            Self::QuarterNumber => (10.0, 0, 4, 1e-6),
            Self::MonthNumber => (100.0, 0, 12, 1e-6),
            Self::Quarters => (4.0, 1, 4, 1e-6),
            // Twelfths rounded to two decimals are off by 0.04 of a month.
            Self::Months => (12.0, 1, 12, 0.05),
        };
        let steps = number.fract() * scale;
        let part = (steps.round() as i8).saturating_add(first);
        if !YEARS.contains(&(number as i64)) || (steps - steps.round()).abs() > tolerance || !(1..=last).contains(&part)
        {
            return None;
        }
        let year = Stamp::of_year(number as i16);
        Some(if last == 4 { Stamp { quarter: Some(part), ..year } } else { Stamp { month: Some(part), ..year } })
    }
}
