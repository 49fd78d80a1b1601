//! Columns of numbers that only give a row's period again, whole or in part.

use jiff::civil::Date;

use crate::{
    cells::time::{self, Stamp},
    grid::Grid,
};

/// Values may run 1, 2, 3 beside January, February and March, but hardly for longer than this.
const ROWS_BEYOND_CHANCE: usize = 8;
/// A fraction of a year is written with two decimals or more.
const ROUNDING_OF_A_YEAR: f64 = 0.006;

/// The number that a date gives in one way of writing it.
type Form = fn(Date) -> f64;

/// Numbers that values are seldom equal to.
const LONG_FORMS: [Form; 8] = [
    |date| year(date),
    |date| year(date) * 100.0 + month(date),
    |date| year(date) * 10.0 + quarter(date),
    |date| year(date) + month(date) / 100.0,
    |date| year(date) + quarter(date) / 10.0,
    |date| year(date) + (month(date) - 1.0) / 12.0,
    |date| year(date) + (quarter(date) - 1.0) / 4.0,
    |date| day(date) * 1e6 + month(date) * 1e4 + year(date),
];

const SHORT_FORMS: [Form; 8] = [
    month,
    quarter,
    day,
    |date| year(date) % 100.0,
    |date| date.day_of_year().into(),
    |date| date.iso_week_date().week().into(),
    |date| date.weekday().to_monday_one_offset().into(),
    |date| date.weekday().to_monday_zero_offset().into(),
];

fn year(date: Date) -> f64 {
    date.year().into()
}

fn quarter(date: Date) -> f64 {
    (month(date) / 3.0).ceil()
}

fn month(date: Date) -> f64 {
    date.month().into()
}

fn day(date: Date) -> f64 {
    date.day().into()
}

/// `stamps` has one for each of `rows`. A heading that speaks of time is evidence enough for few rows.
pub fn fills(grid: &Grid, column: usize, rows: &[usize], stamps: &[Stamp], is_headed_as_time: bool) -> bool {
    let all = |agree: &dyn Fn(f64, Stamp) -> Option<bool>| {
        let number = |row| grid.text(row, column).parse().ok();
        rows.iter().zip(stamps).all(|(&row, &stamp)| number(row).and_then(|number| agree(number, stamp)) == Some(true))
    };
    let has_form =
        |form: &Form| all(&|number, stamp| Some((form(stamp.period()?.date()) - number).abs() < ROUNDING_OF_A_YEAR));
    let is_coded_date = |number: f64, stamp: Stamp| {
        let day = time::packed(number as i64).or(time::counted(number as i64))?.period()?;
        let period = stamp.period()?;
        Some(day.last_on(period.frequency()) == period)
    };
    let is_enough = |fewest| is_headed_as_time || rows.len() >= fewest;
    let varies = || rows.iter().any(|&row| grid.cell(row, column) != grid.cell(rows[0], column));
    is_enough(3) && (LONG_FORMS.iter().any(has_form) || all(&is_coded_date))
        || is_enough(ROWS_BEYOND_CHANCE) && (is_headed_as_time || varies()) && SHORT_FORMS.iter().any(has_form)
}
