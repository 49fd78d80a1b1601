//! Series ids from labels. An id depends on its label alone, so each year's file of a table gives the same one.

use std::collections::{HashMap, HashSet};

use any_ascii::any_ascii;
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use crate::cells::calendar;
use crate::{
    error::{ImportError, Result},
    report::quote,
};

const LONGEST_ID: usize = 128;
const LONGEST_PREFIX: usize = 64;

pub fn is_valid(id: &str) -> bool {
    id.len() <= LONGEST_ID
        && id.starts_with(|first: char| first.is_ascii_alphanumeric())
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

pub fn check_options(id: Option<&str>, prefix: Option<&str>) -> Result<()> {
    let prefix = prefix.filter(|prefix| !prefix.is_empty());
    let room = LONGEST_ID - prefix.map_or(0, |prefix| prefix.len().min(LONGEST_PREFIX) + 1);
    for (option, text, longest) in [("prefix", prefix, LONGEST_PREFIX), ("id", id, room)] {
        if let Some(text) = text.filter(|text| !is_valid(text) || text.len() > longest) {
            return Err(ImportError::InvalidOption(format!(
                "{option} {} must start with a letter or digit, hold only letters, digits, '.', '_' and '-', \
                 and be at most {longest} characters long",
                quote(text)
            )));
        }
    }
    Ok(())
}

/// FNV-1a, written out because stored ids must not change with the standard library.
pub fn fingerprint(text: &str) -> String {
    let hash = text.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    format!("{hash:08x}")
}

/// Letters of other scripts are spelt in Latin ones.
pub fn slug(name: &str) -> String {
    if !name.chars().any(|letter| letter.is_alphabetic() && !letter.is_ascii()) {
        return latin_slug(name);
    }
    let spell = |letter: char| if calendar::is_letter(letter) { any_ascii(&letter.to_string()) } else { letter.into() };
    let slug = latin_slug(&name.chars().map(spell).collect::<String>());
    // Many Chinese characters share a sound.
    let has_homophones = name.contains(|letter| ('\u{3400}'..='\u{9fff}').contains(&letter));
    if has_homophones { format!("{slug}-{}", fingerprint(name)) } else { slug }
}

/// Letters of other scripts are dropped, and a hash stands for them. Stored series may have such ids.
pub fn latin_slug(name: &str) -> String {
    if is_valid(name) && name.ends_with(|last: char| last.is_ascii_alphanumeric()) {
        return name.to_ascii_lowercase();
    }
    let plain: String = name.nfd().filter(|letter| !is_combining_mark(*letter)).collect();
    let words: Vec<&str> =
        plain.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let slug = words.join("-").to_ascii_lowercase();
    let loses_letters = plain.chars().any(|letter| letter.is_alphabetic() && !letter.is_ascii());
    match slug.as_str() {
        "" => format!("series-{}", fingerprint(name)),
        _ if loses_letters => format!("{slug}-{}", fingerprint(name)),
        _ => slug,
    }
}

pub fn with_prefix(prefix: Option<&str>, id: &str) -> String {
    let prefix = prefix.unwrap_or_default();
    let dash = if prefix.ends_with(|last: char| last.is_ascii_alphanumeric()) { "-" } else { "" };
    format!("{prefix}{dash}{id}")
}

/// A valid, different id for each of some different names.
pub fn assign(names: &[&str], prefix: Option<&str>, slug: fn(&str) -> String) -> Vec<String> {
    let slugs: Vec<String> = names.iter().map(|name| slug(name)).collect();
    let mut counts = HashMap::<&str, usize>::new();
    slugs.iter().for_each(|slug| *counts.entry(slug).or_default() += 1);
    let mut taken = HashSet::new();
    let id = |(name, slug): (&&str, &String)| {
        let mut id = with_prefix(prefix, slug);
        let mut salt = name.to_string();
        let mut clashes = counts[slug.as_str()] > 1 && name != slug || id.len() > LONGEST_ID;
        while clashes || !taken.insert(id.clone()) {
            id.truncate(LONGEST_ID - 9);
            id = format!("{}-{}", id.trim_end_matches('-'), fingerprint(&salt));
            salt.push('+');
            clashes = false;
        }
        id
    };
    names.iter().zip(&slugs).map(id).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_become_plain_ids() {
        let ids = assign(&["Ngurah Rai", "Côte d'Ivoire", "usd_idr.close", "=1+1", "Vol."], Some("bps"), slug);
        assert_eq!(ids, ["bps-ngurah-rai", "bps-cote-d-ivoire", "bps-usd_idr.close", "bps-1-1", "bps-vol"]);
    }

    #[test]
    fn other_scripts_are_spelt_in_latin_letters() {
        assert_eq!(["Сочи", "Κρήτη", "서울", "Großglockner"].map(slug), ["sochi", "kriti", "seoul", "grossglockner"]);
        assert!(slug("山西").starts_with("shanxi-") && slug("山西") != slug("陕西"));
    }

    #[test]
    fn clashing_long_and_foreign_labels_get_ids_that_ignore_their_order() {
        let (long, longer) = ("x".repeat(200), "x".repeat(201));
        let mut names = vec!["A+B", "A B", "a-b", "東京", "大阪", &long, &longer];
        let ids = assign(&names, None, slug);
        assert!(ids.iter().all(|id| is_valid(id)) && ids.iter().collect::<HashSet<_>>().len() == ids.len());
        names.reverse();
        assert!(assign(&names, None, slug).iter().rev().eq(&ids));
    }
}
