//! Headings of what is worked out from the values and is none of them: "2019 vs 2018", "% change", "Share".

use super::{
    senses::{Sense, Senses},
    time,
};

pub fn is_heading(text: &str) -> bool {
    Senses::of(text).has_any(&[Sense::Change, Sense::Percent]) || divides_years(text)
}

/// `2019/2018`, `2019-2018` or `19/18`: a year, then the one before it.
fn divides_years(text: &str) -> bool {
    if let [later, earlier] = time::years_in(text)[..] {
        return later > earlier;
    }
    let last_digits = |year: &str| year.trim().parse::<u16>().ok().map(|year| year % 100);
    let years = text.split_once(['/', 'v']).and_then(|(later, earlier)| last_digits(later).zip(last_digits(earlier)));
    years.is_some_and(|(later, earlier)| later == earlier + 1)
}
