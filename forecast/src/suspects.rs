//! The warning for a write whose new values lie far from the series' past.

use super::{Outlier, Warning};
use crate::{
    models::findings,
    series::{Kind, Series},
    stats::screen::{self, Search, Subject},
};

/// A write is judged by this many of the series' last periods: five years of days, or more of anything coarser.
const MOST_SCREENED: usize = 2_000;

/// The doubtful values that `new` has and `old` had not, if one of them may lie in its `last` periods.
pub fn doubtful_new_values(old: Option<&Series>, new: &Series, kind: Kind, last: usize) -> Vec<Outlier> {
    let skipped = new.values().len().saturating_sub(MOST_SCREENED);
    let start = new.start() + skipped as i64;
    let values = &new.values()[skipped..];
    let subject = |length: usize| Subject::new(&values[..length], start, start.frequency().season_length(), kind);
    let old = old.filter(|old| old.frequency() == new.frequency());
    let is_new =
        |step: usize| !values[step].is_nan() && old.is_none_or(|old| old.at(start + step as i64) != values[step]);
    // Screening takes far longer than storing, and most writes need none.
    let is_recent = |step: usize| values.len() - step <= last;
    if !screen::jumps(&subject(values.len())).into_iter().any(|step| is_recent(step) && is_new(step)) {
        return Vec::new();
    }

    let outliers_in = |length: usize| findings::outliers(&screen::screen(&subject(length), Search::ALL), values, start);
    let mut outliers: Vec<Outlier> = outliers_in(values.len());
    // Several wrong values in a row bear each other out, so the first that was added is also judged by the past alone.
    let first_added =
        old.and_then(|old| (0..values.len()).find(|step| is_new(*step) && start + *step as i64 > old.end()));
    if let Some(first) = first_added.filter(|first| first + 1 < values.len()) {
        outliers.extend(outliers_in(first + 1).pop().filter(|outlier| outlier.period == start + first as i64));
    }
    outliers.retain(|outlier| is_new((outlier.period - start) as usize));
    outliers.sort_by_key(|outlier| outlier.period);
    outliers.dedup_by_key(|outlier| outlier.period);
    outliers
}

/// `suspect_value`, if there are any.
pub fn suspect_value_warning(id: &str, outliers: &[Outlier]) -> Option<Warning> {
    findings::suspect_values(id, outliers, "Check it, and write it again if it is wrong.")
}
