//! Reads the tables that people download into series: bytes → grid of cells → layout → series.

mod caption;
mod cells;
mod collect;
mod drafts;
mod error;
mod formats;
mod grid;
mod groups;
mod ids;
mod kinds;
mod layout;
mod limits;
mod measure;
mod movement;
mod naming;
mod no_table;
mod numbers;
mod options;
mod report;
mod sheet;
mod sheets;
mod similar;
mod sums;
mod table;
#[cfg(test)]
mod tests;
mod timeline;
mod zero_totals;

use collect::{Collected, Found};
pub use error::ImportError;
use error::Result;
pub use options::{DateOrder, Decimal, KindChoice, ReadOptions};
use report::{Code, Report, quote, quote_some};
pub use report::{Interpretation, Warnings};
pub use similar::Name;
pub use table::{Basis, Group, ImportedSeries, Table};

/// Reads a file of any supported format. This is CPU work: keep it off async threads.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Table, ImportError> {
    ids::check_options(options.id.as_deref(), options.prefix.as_deref())?;
    if let Some(year) = options.year.filter(|year| !(1000..=9999).contains(year)) {
        return Err(ImportError::InvalidOption(format!("year is {year}; give all four digits, such as year=2016")));
    }
    let mut report = Report::default();
    let sheets = formats::read(bytes, options, &mut report.interpretation)?;
    report.interpretation.sheets =
        sheets.iter().map(|sheet| sheet.name.clone()).filter(|name| !name.is_empty()).collect();
    let guessed = report.interpretation.encoding.clone().filter(|name| formats::is_guesswork(name));
    if let Some(encoding) = guessed.filter(|_| options.encoding.is_none()) {
        report.warn(Code::EncodingAssumed, || {
            format!("the file is not UTF-8 and was read as {encoding}; set encoding if its labels look wrong")
        });
    }
    let collected = sheets::read(&sheets, options, &mut report)?;
    check_only(&collected)?;
    if let Some(year) = options.year.filter(|_| report.interpretation.year.is_none()) {
        report.warn(Code::OptionUnused, || format!("year={year} was not used: the file gives its own years"));
    }
    table(collected.found, options, report)
}

fn check_only(Collected { found, names, unknown }: &Collected) -> Result<()> {
    if let Some(wanted) = unknown.first() {
        return Err(ImportError::InvalidOption(format!(
            "only names {}, which is no label of this file; it has {}",
            quote(wanted),
            quote_some(names.iter().map(String::as_str))
        )));
    }
    if !found.iter().any(|each| each.is_taken) {
        return Err(ImportError::NoTable("the file has no values for the labels in only; choose others".into()));
    }
    Ok(())
}

/// Finds the sums and kinds among all the series of a file, and keeps the series that were asked for.
fn table(found: Vec<Found>, options: &ReadOptions, mut report: Report) -> Result<Table> {
    let suggestions = kinds::suggest(&found);
    let sums = groups::find(&found, &suggestions, options, &mut report);
    let taken: Vec<_> = found.into_iter().zip(suggestions).filter(|(each, _)| each.is_taken).collect();
    let identities: Vec<_> = taken.iter().map(|(each, _)| &each.identity).collect();
    let chosen_id = naming::chosen_id(options, &identities, &mut report)?;
    let is_companion: Vec<bool> = taken.iter().map(|(each, _)| each.measure.is_companion()).collect();

    let mut series = Vec::new();
    for (Found { identity, series: values, .. }, (suggested_kind, basis)) in taken {
        series.push(ImportedSeries {
            label_key: identity.label_key(),
            id: chosen_id.clone().unwrap_or(identity.id),
            former_id: identity.former_id.filter(|_| chosen_id.is_none()),
            name: identity.name,
            series: values,
            suggested_kind,
            kind: None,
            basis,
        });
    }
    if let Some(choice) = options.kind {
        kinds::apply(choice, &mut series, &is_companion, &mut report);
    }
    let frequency = series.first().map(|first| first.series.frequency());
    report.interpretation.frequency =
        frequency.filter(|_| series.iter().all(|each| Some(each.series.frequency()) == frequency));
    let (interpretation, warnings) = report.finish();
    Ok(Table { series, sums: if chosen_id.is_some() { Vec::new() } else { sums }, interpretation, warnings })
}
