//! The frequency that a set of periods shows.

use super::{Frequency, Period};

/// Infers the grid from the periods' form or, for dates, their spacing. `None` when there are no periods.
///
/// Dates one to a month (month ends, last trading days) are monthly. Days with no weekend among them are
/// business days once they span a weekend; one weekend date makes them daily, so that nothing is dropped.
pub fn infer_frequency(periods: &[Period]) -> Option<Frequency> {
    // A period written as a month, quarter or year fixes the grid; dates beside it fall inside its periods.
    let written = periods.iter().map(|period| period.frequency()).filter(|frequency| !frequency.is_daily());
    if let Some(finest) = written.max_by_key(|frequency| *frequency as u8) {
        return Some(finest);
    }
    let mut days: Vec<Period> = periods.iter().map(|day| Period::containing(Frequency::Daily, day.date())).collect();
    days.sort_unstable();
    days.dedup();
    let first = *days.first()?;
    let last = *days.last()?;
    let mut gaps: Vec<i64> = days.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable();
    let Some(&usual_gap) = gaps.get(gaps.len().saturating_sub(1) / 2) else {
        return Some(Frequency::Daily);
    };
    let shared =
        |frequency| days.windows(2).filter(|pair| pair[0].last_on(frequency) == pair[1].last_on(frequency)).count();
    // A month dated twice is a repeated month, not evidence of daily data, while such repeats are few.
    for (frequency, least_gap) in [(Frequency::Yearly, 350), (Frequency::Quarterly, 85), (Frequency::Monthly, 26)] {
        let aligned = frequency == Frequency::Monthly || months_align(&days, frequency);
        if usual_gap >= least_gap && aligned && shared(frequency) * 4 <= gaps.len() {
            return Some(frequency);
        }
    }
    if usual_gap >= 6 && shared(Frequency::Weekly) == 0 {
        return Some(Frequency::Weekly);
    }
    let spans_weekend = first.last_on(Frequency::Weekly) != last.last_on(Frequency::Weekly);
    let on_weekdays = !days.iter().any(|day| day.is_weekend());
    Some(if spans_weekend && on_weekdays { Frequency::BusinessDaily } else { Frequency::Daily })
}

/// Whether every date falls in the same month of its quarter or year, as sparse monthly data would not.
fn months_align(days: &[Period], frequency: Frequency) -> bool {
    let months = 12 / frequency.season_length() as i64;
    let place = |day: &Period| day.last_on(Frequency::Monthly).index().rem_euclid(months);
    days.iter().all(|day| place(day) == place(&days[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spacing_and_form_decide_the_frequency() {
        for (periods, expected) in [
            ("2016 2017", Frequency::Yearly),
            ("2016-01 2016-02-29", Frequency::Monthly),
            ("2015-12-31 2016-12-30 2017-12-29", Frequency::Yearly),
            ("2016-01-01 2016-04-01 2016-10-01", Frequency::Quarterly),
            ("2016-01-29 2016-02-29 2016-03-31", Frequency::Monthly),
            ("2016-01-01 2016-05-01 2016-09-01", Frequency::Monthly),
            ("2016-01-29 2016-02-05 2016-02-19", Frequency::Weekly),
            ("2016-01-28 2016-01-29 2016-02-02", Frequency::BusinessDaily),
            ("2016-01-29 2016-01-30 2016-02-01", Frequency::Daily),
            ("2016-01-25 2016-01-26", Frequency::Daily),
        ] {
            let parsed: Vec<_> = periods.split(' ').map(|text| Period::parse(text).unwrap()).collect();
            assert_eq!(infer_frequency(&parsed), Some(expected), "{periods}");
        }
    }
}
