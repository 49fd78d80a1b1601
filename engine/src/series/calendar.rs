//! What the civil calendar does to a period: its weekend days, its leap day, and its place in the year.

use jiff::civil::Date;

use super::{Frequency, Period};

/// The places in the year that a date can have, February 29 among them.
pub const DATES_IN_A_YEAR: u16 = 366;

/// From 0, counted as in a leap year, so that a date has the same number in every year.
pub fn date_in_year(date: Date) -> u16 {
    let skips_leap_day = !date.in_leap_year() && date.month() > 2;
    (date.day_of_year() - 1) as u16 + u16::from(skips_leap_day)
}

/// `count` of each period's first day and its number of days, for `length` periods from `start`.
fn by_days(start: Period, length: usize, count: impl Fn(Period, i64) -> f64) -> Vec<f64> {
    let counts = (0..length as i64).map(|step| {
        let first = (start + step).first_on(Frequency::Daily);
        count(first, (start + step).last_on(Frequency::Daily) - first + 1)
    });
    counts.collect()
}

/// Each period's Saturdays and Sundays, beyond two in seven days.
pub fn spare_weekend_days(start: Period, length: usize) -> Vec<f64> {
    by_days(start, length, |first, days| {
        let spare = days % 7;
        (0..spare).filter(|day| (first + *day).is_weekend()).count() as f64 - spare as f64 * 2.0 / 7.0
    })
}

/// Each month's February 29, beyond the quarter of a day that February has on average.
pub fn spare_leap_days(start: Period, length: usize) -> Vec<f64> {
    by_days(start, length, |_, days| if days < 30 { days as f64 - 28.25 } else { 0.0 })
}
