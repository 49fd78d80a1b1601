//! Says which kind each series was taken for, since that decides whether a year's figure is a total or an average.

use crate::{
    import::{Basis, ImportedSeries},
    series::Kind,
};

const IDS_LISTED: usize = 5;

/// One line for each kind and reason. A kind that the user stated needs none.
pub fn notes(series: &[ImportedSeries]) -> Vec<String> {
    let mut notes = Vec::new();
    for (kind, taken, flag) in [
        (Kind::Arrivals, "arrivals, so a year's figure is a total", "other"),
        (Kind::ExchangeRate, "an exchange rate, so a year's figure is an average", "other"),
        (Kind::Other, "neither arrivals nor an exchange rate, so a year's figure is an average", "arrivals"),
    ] {
        for (basis, reason) in
            [(Basis::Words, "words"), (Basis::Values, "values"), (Basis::Nothing, "words and values")]
        {
            let is_meant = |each: &&ImportedSeries| (each.suggested_kind, each.basis) == (kind, basis);
            let ids: Vec<&str> = series.iter().filter(is_meant).map(|each| each.id.as_str()).collect();
            if !ids.is_empty() {
                notes.push(format!(
                    "{}: by the file's {reason}, taken for {taken}; --kind {flag} changes that",
                    listing(&ids)
                ));
            }
        }
    }
    notes
}

fn listing(ids: &[&str]) -> String {
    match ids.split_at_checked(IDS_LISTED) {
        Some((listed, more @ [_, ..])) => format!("{} and {} more", listed.join(", "), more.len()),
        _ => ids.join(", "),
    }
}
