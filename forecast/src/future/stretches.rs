//! The stretches of the calendar that totals are taken over.

use std::ops::RangeInclusive;

use jiff::{ToSpan, civil::Date};

use crate::series::{Frequency, Period};

/// Whole days, from `first` up to but not including `after`.
#[derive(Clone, Copy, PartialEq)]
pub struct Days {
    first: Date,
    after: Date,
}

impl Days {
    pub fn between(from: Period, to: Period) -> Self {
        Self { first: from.first_day(), after: to.last_day().saturating_add(1.day()) }
    }

    /// Every period of `frequency` that holds one of `periods`.
    pub fn covering(periods: RangeInclusive<Period>, frequency: Frequency) -> Vec<Self> {
        let [first, last] = [periods.start(), periods.end()].map(|period| Period::containing(frequency, period.date()));
        (0..=last - first).map(|step| Self::between(first + step, first + step)).collect()
    }

    pub fn year_before(self) -> Self {
        Self { first: self.first.saturating_sub(1.year()), after: self.after.saturating_sub(1.year()) }
    }

    /// The same days, moved by whole years so that they start in `year`.
    pub fn in_year(self, year: i16) -> Self {
        let years = (i64::from(year) - i64::from(self.first.year())).years();
        Self { first: self.first.saturating_add(years), after: self.after.saturating_add(years) }
    }

    /// The periods on the grid of `origin`, counted from it. A week counts where the day that names it lies, as in
    /// resampling; any other period counts if the days touch it.
    pub fn steps(self, origin: Period) -> RangeInclusive<i64> {
        let frequency = origin.frequency();
        let [first, last] =
            [self.first, self.after.saturating_sub(1.day())].map(|date| Period::containing(Frequency::Daily, date));
        let from = first.first_on(frequency) - origin;
        let to = last.last_on(frequency) - origin;
        if frequency != Frequency::Weekly {
            return from..=to;
        }
        from + i64::from((origin + from).date() < self.first)..=to - i64::from((origin + to).date() >= self.after)
    }
}

/// The period a year before. Days go back by the calendar, and weeks by 52.
pub fn year_before(period: Period) -> Period {
    const WEEKS_A_YEAR: i64 = 52;
    match period.frequency() {
        Frequency::Weekly => period + -WEEKS_A_YEAR,
        frequency => Period::containing(frequency, period.date().saturating_sub(1.year())),
    }
}
