//! The warning for a write whose new values lie far from the series' past.

use super::{Outlier, Warning};
use crate::{
    models::findings,
    series::{Kind, Period, Series},
    stats::{
        moments,
        screen::{self, ScreenInput, Search},
    },
};

/// A write is judged by this many of the series' last periods: five years of days, or more of anything coarser.
const MOST_SCREENED: usize = 2_000;

/// Counts under this treble by chance.
const SMALL_COUNT: f64 = 30.0;
/// Arrivals this many times their record are worth a second look, even in a series too short or thin to screen.
const BEYOND_RECORD: f64 = 3.0;

/// The last value, if it is far above the record of at least two values above zero.
fn far_beyond_record(values: &[f64], start: Period) -> Option<Outlier> {
    let (&value, earlier) = values.split_last()?;
    let mut lately = moments::observed(earlier).rev().filter(|value| *value > 0.0);
    let expected = 0.5 * (lately.next()? + lately.next()?);
    let is_far = value > BEYOND_RECORD * moments::range(earlier).1 && value > SMALL_COUNT;
    is_far.then(|| Outlier::new(start + earlier.len() as i64, value, expected))
}

/// The doubtful values that `new` has and `old` had not, if one of them may lie in its `last` periods.
pub fn doubtful_new_values(old: Option<&Series>, new: &Series, kind: Kind, last: usize) -> Vec<Outlier> {
    let skipped = new.values().len().saturating_sub(MOST_SCREENED);
    let start = new.start() + skipped as i64;
    let values = &new.values()[skipped..];
    let input = |length: usize| ScreenInput::new(&values[..length], start, start.frequency().season_length(), kind);
    let old = old.filter(|old| old.frequency() == new.frequency());
    let is_new =
        |step: usize| !values[step].is_nan() && old.is_none_or(|old| old.at(start + step as i64) != values[step]);
    let is_added = old.is_some() && kind == Kind::Arrivals && is_new(values.len() - 1);
    let record = is_added.then(|| far_beyond_record(values, start)).flatten();
    // Screening takes far longer than storing, and most writes need none.
    let is_recent = |step: usize| values.len() - step <= last;
    if !screen::jumps(&input(values.len())).into_iter().any(|step| is_recent(step) && is_new(step)) {
        return Vec::from_iter(record);
    }

    let outliers_in = |length: usize| findings::outliers(&screen::screen(&input(length), Search::ALL), values, start);
    let mut outliers: Vec<Outlier> = outliers_in(values.len());
    // Several wrong values in a row bear each other out, so the first that was added is also judged by the past alone.
    let first_added =
        old.and_then(|old| (0..values.len()).find(|step| is_new(*step) && start + *step as i64 > old.end()));
    if let Some(first) = first_added.filter(|first| first + 1 < values.len()) {
        outliers.extend(outliers_in(first + 1).pop().filter(|outlier| outlier.period == start + first as i64));
    }
    outliers.extend(record);
    outliers.retain(|outlier| is_new((outlier.period - start) as usize));
    outliers.sort_by_key(|outlier| outlier.period);
    outliers.dedup_by_key(|outlier| outlier.period);
    outliers
}

/// `suspect_value`, if there are any.
pub fn suspect_value_warning(id: &str, outliers: &[Outlier]) -> Option<Warning> {
    findings::suspect_values(id, outliers, "Check it, and write it again if it is wrong.")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubted(values: &[f64]) -> Vec<f64> {
        let series = |values: &[f64]| Series::new(Period::parse("2025-01").unwrap(), values.to_vec()).unwrap();
        let old = series(&values[..values.len() - 1]);
        let outliers = doubtful_new_values(Some(&old), &series(values), Kind::Arrivals, usize::MAX);
        outliers.iter().map(|outlier| outlier.value).collect()
    }

    #[test]
    fn a_slip_is_named_in_a_series_too_short_or_thin_to_screen() {
        assert_eq!(doubted(&[0.0, 0.0, 1381.0, 1618.0, 13_650.0]), [13_650.0]);
        assert_eq!(doubted(&[565.0, 1302.0, 0.0, 0.0, 640.0, 0.0, 5350.0]), [5350.0]);
        assert!(doubted(&[1200.0, 2600.0, 5200.0]).is_empty() && doubted(&[1.0, 2.0, 9.0]).is_empty());
    }
}
