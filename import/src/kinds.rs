//! Suggests a kind for each series of a file, and applies the option `kind`.

use ramal_engine::series::Kind;

use crate::{
    collect::Found,
    movement::{self, Movement},
    options::KindChoice,
    report::{Code, Report, quote_some},
    table::{Basis, ImportedSeries},
};

/// A suggestion for each series. Words go before values.
pub fn suggest(all: &[Found]) -> Vec<(Kind, Basis)> {
    let by_words: Vec<Kind> = all.iter().map(|each| each.measure.kind_by_words(&each.series)).collect();
    let movement = |(each, kind): (&Found, &Kind)| match movement::of(&each.series) {
        _ if *kind != Kind::Other => Movement::Unknown,
        Movement::Rate if each.measure.may_be_exchange_rate() => Movement::Rate,
        Movement::Rate => Movement::Unknown,
        _ if !each.measure.may_be_arrivals() => Movement::Unknown,
        Movement::Counts if each.measure.mentions_currency() => Movement::MaybeCounts,
        movement => movement,
    };
    let movements: Vec<Movement> = all.iter().zip(&by_words).map(movement).collect();
    // A small gate is too noisy to show its season, so it goes with the larger ones of its file.
    let count = |wanted| movements.iter().filter(|movement| **movement == wanted).count();
    let is_file_of_counts = count(Movement::Counts) * 2 >= count(Movement::MaybeCounts);
    let suggestion = |(kind, movement): (&Kind, &Movement)| match movement {
        Movement::Counts => (Kind::Arrivals, Basis::Values),
        Movement::MaybeCounts if is_file_of_counts => (Kind::Arrivals, Basis::Values),
        Movement::Rate => (Kind::ExchangeRate, Basis::Values),
        _ if *kind == Kind::Other => (Kind::Other, Basis::Nothing),
        _ => (*kind, Basis::Words),
    };
    by_words.iter().zip(&movements).map(suggestion).collect()
}

/// `is_companion` tells, for each of `series`, whether it is a change, a share or a volume.
pub fn apply(choice: KindChoice, series: &mut [ImportedSeries], is_companion: &[bool], report: &mut Report) {
    let Some(stated) = choice.stated() else {
        // `other` is also the suggestion for a file that says nothing, which is no reason to change a stored kind.
        for each in series {
            each.kind = Some(each.suggested_kind).filter(|kind| *kind != Kind::Other);
        }
        return;
    };
    // With nothing to stand beside, a volume or a change is what the user means.
    let spares_companions = choice != KindChoice::Other && is_companion.contains(&false);
    let mut spared = Vec::new();
    for (each, is_companion) in series.iter_mut().zip(is_companion) {
        each.basis = Basis::Stated;
        if spares_companions && *is_companion {
            each.kind = Some(Kind::Other);
            spared.push(each.name.as_str());
        } else {
            each.kind = Some(stated);
        }
    }
    if !spared.is_empty() {
        report.warn(Code::KindNotApplied, || {
            format!(
                "changes, shares and volumes get the kind other: {}; name the series that you want with only to leave \
                 these out",
                quote_some(spared)
            )
        });
    }
}
