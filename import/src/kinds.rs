//! Applies the option `kind` to the series of a file.

use ramal_engine::series::Kind;

use crate::report::Code;
use crate::{measure::Measure, options::KindChoice, report::quote_some, sheet::Sheet, table::ImportedSeries};

/// `subjects` has one for each of `series`.
pub fn apply(sheet: &mut Sheet, series: &mut [ImportedSeries], measures: &[Measure]) {
    let Some(choice) = sheet.options.kind else { return };
    let Some(stated) = choice.stated() else {
        // `other` is also the suggestion for a file that says nothing, which is no reason to change a stored kind.
        for each in series {
            each.kind = Some(each.suggested_kind).filter(|kind| *kind != Kind::Other);
        }
        return;
    };
    // With nothing to stand beside, a volume or a change is what the user means.
    let spares_companions = choice != KindChoice::Other && !measures.iter().all(|measure| measure.is_companion());
    let mut spared = Vec::new();
    for (each, measure) in series.iter_mut().zip(measures) {
        if spares_companions && measure.is_companion() {
            each.kind = Some(Kind::Other);
            spared.push(each.name.as_str());
        } else {
            each.kind = Some(stated);
        }
    }
    if !spared.is_empty() {
        sheet.report.warn(Code::KindNotApplied, || {
            format!(
                "changes, shares and volumes get the kind other: {}; name the series that you want with only to leave \
                 these out",
                quote_some(spared)
            )
        });
    }
}
