//! Thailand's years, which count from 543 BC.

use std::ops::RangeInclusive;

/// 1940 to 2060. No table is about these years of our own era.
const YEARS: RangeInclusive<i64> = 2483..=2603;
const AHEAD: i16 = 543;

pub fn is_year(number: i64) -> bool {
    YEARS.contains(&number)
}

/// The year of our era that a Buddhist year is; any other year stays.
pub fn to_common(year: i16) -> i16 {
    if is_year(year.into()) { year - AHEAD } else { year }
}

/// Beside a Thai month, 62 is 2562. A number below 40 is more likely a year of our era than one before 1997.
pub fn from_two_digits(digits: i16) -> i16 {
    if digits >= 40 { to_common(2500 + digits) } else { 2000 + digits }
}
