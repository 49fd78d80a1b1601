//! Applies the option `kind` to the series of a file.

use super::{ImportedSeries, layout::Sheet, options::KindChoice, report::quote_some, subject::Subject};
use crate::series::Kind;

/// `subjects` has one for each of `series`.
pub fn apply(sheet: &mut Sheet, series: &mut [ImportedSeries], subjects: &[Subject]) {
    let Some(choice) = sheet.options.kind else { return };
    let Some(stated) = choice.stated() else {
        // `other` is also the suggestion for a file that says nothing, which is no reason to change a stored kind.
        for each in series {
            each.kind = Some(each.suggested_kind).filter(|kind| *kind != Kind::Other);
        }
        return;
    };
    // With nothing to stand beside, a volume or a change is what the user means.
    let spares_companions = choice != KindChoice::Other && !subjects.iter().all(|subject| subject.is_companion());
    let mut spared = Vec::new();
    for (each, subject) in series.iter_mut().zip(subjects) {
        if spares_companions && subject.is_companion() {
            each.kind = Some(Kind::Other);
            spared.push(each.name.as_str());
        } else {
            each.kind = Some(stated);
        }
    }
    if !spared.is_empty() {
        sheet.report.warn("kind_not_applied", || {
            format!(
                "changes, shares and volumes get the kind other: {}; name the series that you want with only to leave \
                 these out",
                quote_some(spared)
            )
        });
    }
}
