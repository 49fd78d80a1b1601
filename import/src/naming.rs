//! Gives each series its name and id, and warns of ids that the next file is likely to bring too.

use std::collections::{HashMap, HashSet};

use crate::options::ReadOptions;
use crate::report::Code;
use crate::report::Report;
use crate::{
    caption::Caption,
    cells::{senses, words},
    drafts::Draft,
    error::{ImportError, Result},
    ids,
    layout::{SEPARATOR, join},
    measure::Measure,
    report::{quote, quote_some},
    sheet::Sheet,
};

#[derive(Clone)]
pub struct Identity {
    pub id: String,
    pub former_id: Option<String>,
    pub name: String,
    /// The name without what the caption added.
    label: String,
    /// The id does not say what the series is of.
    is_generic: bool,
}

impl Identity {
    pub fn label(&self) -> &str {
        &self.label
    }

    /// What to remember the label by, unless it would suit a file about something else.
    pub fn label_key(&self) -> Option<String> {
        let is_made_up = is_made_up(&self.label) || words::is_plain_value(&self.label);
        (senses::has_proper_name(&self.name) && !is_made_up).then(|| ids::slug(&self.name))
    }
}

/// A label that names no subject takes the ticker or the currency of its table.
pub fn identify(sheet: &Sheet, drafts: &[Draft], measures: &[Measure], captions: &[Caption]) -> Vec<Identity> {
    let prefix = sheet.options.prefix.as_deref().filter(|prefix| !prefix.is_empty());
    let mut identities = Vec::with_capacity(drafts.len());
    let mut id_sources = Vec::with_capacity(drafts.len());
    let mut former_sources = Vec::with_capacity(drafts.len());
    for (draft, measure) in drafts.iter().zip(measures) {
        let Caption { ticker, instrument, pair_in_filename, .. } = &captions[draft.block];
        let lacks_subject = names_no_subject(&draft.name, *measure);
        let instrument =
            ticker.as_ref().or(instrument.as_ref()).or(pair_in_filename.as_ref()).filter(|_| lacks_subject);
        let name = instrument.map_or_else(|| draft.name.clone(), |instrument| join([draft.name.as_str(), instrument]));
        // A row of tickers is a heading, and names its columns as it does when it has several tickers. What only a
        // title says stays out of the id, which must not change when a title is reworded.
        let source = |has_ticker: bool| if has_ticker && prefix.is_none() { name.clone() } else { draft.name.clone() };
        let has_ticker = ticker.is_some() || pair_in_filename.is_some();
        id_sources.push(source(has_ticker));
        former_sources.push(source(ticker.is_some()));
        let is_generic = lacks_subject && !has_ticker && prefix.is_none();
        identities.push(Identity { id: String::new(), former_id: None, name, label: draft.name.clone(), is_generic });
    }
    let assign =
        |sources: &[String], slug| ids::assign(&sources.iter().map(String::as_str).collect::<Vec<_>>(), prefix, slug);
    let ids = assign(&id_sources, ids::slug);
    let are_as_before = former_sources == id_sources && id_sources.iter().all(|source| source.is_ascii());
    let former_ids = if are_as_before { ids.clone() } else { assign(&former_sources, ids::latin_slug) };
    let with_ids = |((identity, id), former): ((Identity, String), String)| Identity {
        former_id: Some(former).filter(|former| *former != id),
        id,
        ..identity
    };
    identities.into_iter().zip(ids).zip(former_ids).map(with_ids).collect()
}

fn is_made_up(label: &str) -> bool {
    label.starts_with("column ") || label.starts_with("row ")
}

/// Whether a label would suit a table of anything: "Close", "Kurs Jual", "Jumlah".
fn names_no_subject(label: &str, measure: Measure) -> bool {
    is_made_up(label) || words::is_plain_value(label) || measure.has_only_plain_words()
}

/// The id that the option `id` gives to the one series taken. Without the option, warns of generic ids.
pub fn chosen_id(options: &ReadOptions, taken: &[&Identity], report: &mut Report) -> Result<Option<String>> {
    let Some(id) = &options.id else {
        warn_of_generic_ids(taken, report);
        return Ok(None);
    };
    if taken.len() > 1 {
        return Err(ImportError::InvalidOption(format!(
            "id names one series, and the file holds {}: {}; pick one with only, or use prefix instead",
            taken.len(),
            quote_some(taken.iter().map(|each| each.name.as_str()))
        )));
    }
    Ok(Some(ids::with_prefix(options.prefix.as_deref(), id)))
}

fn warn_of_generic_ids(taken: &[&Identity], report: &mut Report) {
    let generic: Vec<&str> = taken.iter().filter(|each| each.is_generic).map(|each| each.id.as_str()).collect();
    let (what, options) = match (generic.as_slice(), taken.len()) {
        ([], _) => return,
        ([id], 1) => (format!("the id {} names", quote(id)), "id or prefix"),
        ([id], _) => (format!("the id {} names", quote(id)), "prefix"),
        _ => (format!("the ids {} name", quote_some(generic)), "prefix"),
    };
    report.warn(Code::GenericId, || {
        format!(
            "{what} no subject, so a file about something else may overwrite the values; \
             set {options} to keep them apart"
        )
    });
}

/// Which series the option `only` takes. Each entry is a name, an id or one part of a joined name.
/// Also gives the entries that name none of them.
pub fn select(identities: &[Identity], only: &[String]) -> (Vec<bool>, Vec<String>) {
    let mut unknown = Vec::new();
    let mut taken = vec![only.is_empty(); identities.len()];
    if only.is_empty() {
        return (taken, unknown);
    }
    let (mut whole, mut parts) = (HashMap::<String, Vec<usize>>::new(), HashMap::<String, Vec<usize>>::new());
    for (place, Identity { id, former_id, name, label, .. }) in identities.iter().enumerate() {
        let keys = [
            name.to_lowercase(),
            label.to_lowercase(),
            id.to_lowercase(),
            former_id.as_ref().unwrap_or(id).to_lowercase(),
            ids::slug(label),
        ];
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
            match find(wanted) {
                Some(places) => places.iter().for_each(|&place| taken[place] = true),
                None => unknown.push(wanted.to_owned()),
            }
        }
    }
    (taken, unknown)
}
