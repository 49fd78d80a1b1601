//! Tells when a new label is probably a stored series' name, reworded.

use crate::ids;

/// The share of their words that two names must have in common, unless one has all of the other's.
const LEAST_SHARE: f64 = 2.0 / 3.0;
/// "Int." is short for "International", but "I" is not.
const SHORTEST_ABBREVIATION: usize = 3;
/// In a shorter word, one other letter makes another word: "Iran", "Iraq".
const SHORTEST_MISSPELLING: usize = 6;

/// A label or an id, as its words.
pub struct Name(Vec<String>);

impl Name {
    pub fn new(text: &str) -> Self {
        let slug = ids::slug(text);
        Self(slug.split(['-', '_', '.']).filter(|word| !word.is_empty()).map(str::to_owned).collect())
    }

    /// The share of the words of both that have a match in the other; `None` if they are not alike.
    pub fn likeness(&self, other: &Self) -> Option<f64> {
        let matched = |one: &Self, other: &Self| {
            one.0.iter().filter(|word| other.0.iter().any(|known| are_alike(word, known))).count()
        };
        let (own, others) = (matched(self, other), matched(other, self));
        let share = (own + others) as f64 / (self.0.len() + other.0.len()) as f64;
        let holds_all = own == self.0.len() || others == other.0.len();
        let numbers_differ =
            self.numbers().next().is_some() && other.numbers().next().is_some() && !self.numbers().eq(other.numbers());
        (own > 0 && (holds_all || share >= LEAST_SHARE) && !numbers_differ).then_some(share)
    }

    /// Terminal 2 is not Terminal 3.
    fn numbers(&self) -> impl Iterator<Item = &String> {
        self.0.iter().filter(|word| word.starts_with(|first: char| first.is_ascii_digit()))
    }
}

fn are_alike(one: &str, other: &str) -> bool {
    let (short, long) = if one.len() <= other.len() { (one, other) } else { (other, one) };
    let may_be_misspelt =
        short.len() >= SHORTEST_MISSPELLING && long.len() - short.len() <= 1 && short[..1] == long[..1];
    short == long
        || short.len() >= SHORTEST_ABBREVIATION && long.starts_with(short)
        || may_be_misspelt && strsim::osa_distance(short, long) <= 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reworded_names_are_alike_and_neighbours_are_not() {
        let are_alike = |pair: &str| {
            let (one, other) = pair.split_once('|').unwrap();
            Name::new(one).likeness(&Name::new(other)).is_some()
        };
        for pair in
            ["Bandara Int. Lombok|Bandara Internasional Lombok", "Bandara Int. Lombok|lombok", "Phillipines|Philipines"]
        {
            assert!(are_alike(pair), "{pair}");
        }
        for pair in ["Tanjung Uban|Tanjung Pinang", "Iran|Iraq", "Austria|Australia", "Gate no 2|Gate no 3"] {
            assert!(!are_alike(pair), "{pair}");
        }
    }
}
