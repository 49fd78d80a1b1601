//! Gives each series its name and id, and warns of ids that the next file is likely to bring too.

use std::collections::{HashMap, HashSet};

use crate::report::Code;
use crate::{
    caption::Caption,
    cells::words,
    drafts::Draft,
    error::{ImportError, Result},
    ids,
    layout::{SEPARATOR, join},
    measure::Measure,
    report::{quote, quote_some},
    sheet::Sheet,
};

pub struct Identity {
    pub id: String,
    pub name: String,
    /// The name without what the caption added.
    label: String,
    /// The id does not say what the series is of.
    is_generic: bool,
}

/// A label that names no subject takes the ticker or the currency of its table.
pub fn identify(sheet: &Sheet, drafts: &[Draft], measures: &[Measure], captions: &[Caption]) -> Vec<Identity> {
    let prefix = sheet.options.prefix.as_deref().filter(|prefix| !prefix.is_empty());
    let mut identities = Vec::with_capacity(drafts.len());
    let mut id_sources = Vec::with_capacity(drafts.len());
    for (draft, measure) in drafts.iter().zip(measures) {
        let caption = &captions[draft.block];
        let lacks_subject = names_no_subject(&draft.name, *measure);
        let instrument = caption.ticker.as_deref().or(caption.instrument.as_deref()).filter(|_| lacks_subject);
        let name = instrument.map_or_else(|| draft.name.clone(), |instrument| join([draft.name.as_str(), instrument]));
        // A row of tickers is a heading, and names its columns as it does when it has several tickers. What only a
        // title says stays out of the id, which must not change when a title is reworded.
        let id_has_ticker = caption.ticker.is_some() && prefix.is_none();
        id_sources.push(if id_has_ticker { name.clone() } else { draft.name.clone() });
        let is_generic = lacks_subject && !id_has_ticker && prefix.is_none();
        identities.push(Identity { id: String::new(), name, label: draft.name.clone(), is_generic });
    }
    let ids = ids::assign(&id_sources.iter().map(String::as_str).collect::<Vec<_>>(), prefix);
    identities.into_iter().zip(ids).map(|(identity, id)| Identity { id, ..identity }).collect()
}

/// Whether a label would suit a table of anything: "Close", "Kurs Jual", "Jumlah".
fn names_no_subject(label: &str, measure: Measure) -> bool {
    let is_made_up = label.starts_with("column ") || label.starts_with("row ");
    is_made_up || words::is_plain_value(label) || measure.has_only_plain_words()
}

/// The id that the option `id` gives to the one series taken. Without the option, warns of generic ids.
pub fn chosen_id(sheet: &mut Sheet, taken: &[&Identity]) -> Result<Option<String>> {
    let Some(id) = &sheet.options.id else {
        warn_of_generic_ids(sheet, taken);
        return Ok(None);
    };
    if taken.len() > 1 {
        return Err(ImportError::InvalidOption(format!(
            "id names one series, and the file holds {}: {}; pick one with only, or use prefix instead",
            taken.len(),
            quote_some(taken.iter().map(|each| each.name.as_str()))
        )));
    }
    Ok(Some(ids::with_prefix(sheet.options.prefix.as_deref(), id)))
}

fn warn_of_generic_ids(sheet: &mut Sheet, taken: &[&Identity]) {
    let generic: Vec<&str> = taken.iter().filter(|each| each.is_generic).map(|each| each.id.as_str()).collect();
    let (what, options) = match (generic.as_slice(), taken.len()) {
        ([], _) => return,
        ([id], 1) => (format!("the id {} names", quote(id)), "id or prefix"),
        ([id], _) => (format!("the id {} names", quote(id)), "prefix"),
        _ => (format!("the ids {} name", quote_some(generic)), "prefix"),
    };
    sheet.report.warn(Code::GenericId, || {
        format!(
            "{what} no subject, so a file about something else may overwrite the values; \
             set {options} to keep them apart"
        )
    });
}

/// Which series the option `only` takes. Each entry is a name, an id or one part of a joined name.
pub fn select(identities: &[Identity], only: &[String]) -> Result<Vec<bool>> {
    let mut taken = vec![only.is_empty(); identities.len()];
    if only.is_empty() {
        return Ok(taken);
    }
    let (mut whole, mut parts) = (HashMap::<String, Vec<usize>>::new(), HashMap::<String, Vec<usize>>::new());
    for (place, Identity { id, name, label, .. }) in identities.iter().enumerate() {
        let keys = [name.to_lowercase(), label.to_lowercase(), id.to_lowercase(), ids::slug(label)];
        for key in HashSet::from(keys) {
            whole.entry(key).or_default().push(place);
        }
        for part in name.split(SEPARATOR).flat_map(|part| part.split(';')) {
            parts.entry(part.trim().to_lowercase()).or_default().push(place);
        }
    }
    let find = |wanted: &str| {
        let wanted = wanted.trim().to_lowercase();
        whole.get(&wanted).or(parts.get(&wanted))
    };
    for entry in only {
        let wanted: Vec<&str> = if find(entry).is_some() { vec![entry] } else { entry.split(',').collect() };
        for wanted in wanted {
            let places = find(wanted).ok_or_else(|| {
                let labels = quote_some(identities.iter().map(|each| each.name.as_str()));
                ImportError::InvalidOption(format!(
                    "only names {}, which is no label of this file; it has {labels}",
                    quote(wanted)
                ))
            })?;
            places.iter().for_each(|&place| taken[place] = true);
        }
    }
    Ok(taken)
}
