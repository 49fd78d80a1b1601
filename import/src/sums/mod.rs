//! Finds the series that are sums of others.
//!
//! Trying every subset is out of reach, so the search follows the ways in which tables are written: a total stands
//! before or after its parts, or is the sum of all the rest. Totals then take the place of their parts, which finds
//! the totals of totals.

mod fit;
mod runs;
pub mod slips;
mod subsets;

use std::collections::{HashMap, HashSet};

use fit::{Budget, Term};
use ramal_engine::series::Series;

use crate::{layout::SEPARATOR, measure::Measure};

/// The most values looked at: about a fifth of a second, and several times what the largest ordinary file needs.
const MOST_STEPS: usize = 60_000_000;
/// The most levels of totals over totals.
const DEEPEST: usize = 8;
/// The most parts of a joined name that are tried as dimensions of a table.
const MOST_DIMENSIONS: usize = 5;

/// Places in the list of series that was searched.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sum {
    pub total: usize,
    pub parts: Vec<usize>,
}

pub struct Candidate<'a> {
    pub name: &'a str,
    pub measure: Measure,
    pub series: &'a Series,
}

pub struct Sums {
    /// With the totals of one part, which may be mere copies.
    pub all: Vec<Sum>,
    pub is_complete: bool,
}

pub fn find(candidates: &[Candidate]) -> Sums {
    let terms = candidates.iter().zip(called_totals(candidates));
    let mut search = Search {
        terms: terms.map(|(each, is_called_total)| Term::new(each.series, is_called_total)).collect(),
        sums: Vec::new(),
        sum_of: vec![None; candidates.len()],
        is_part: vec![false; candidates.len()],
        budget: Budget::new(MOST_STEPS),
    };
    let tables = tables(candidates);
    for table in &tables {
        for siblings in siblings(candidates, table) {
            search.among(siblings);
        }
    }
    let remaining: Vec<Vec<usize>> = tables.iter().map(|table| search.among(search.without_parts(table))).collect();
    let is_complete = !search.budget.is_spent();
    search.budget = Budget::new(subsets::MOST_STEPS);
    for (table, open) in tables.into_iter().zip(remaining) {
        search.among_few(open);
        // A part of a total may itself be the total of series that stand elsewhere.
        search.among_few(table.into_iter().filter(|&place| search.sum_of[place].is_none()).collect());
    }
    Sums { all: search.sums, is_complete }
}

/// For each series, whether its label sets it off as a total. A word that most labels have sets off none.
pub fn called_totals(candidates: &[Candidate]) -> Vec<bool> {
    let is_rare = candidates.iter().filter(|each| each.measure.mentions_total()).count() * 2 <= candidates.len();
    let is_total = |each: &Candidate| each.measure.mentions_total() && (is_rare || !each.measure.names_subject());
    candidates.iter().map(is_total).collect()
}

impl Sums {
    /// Drops the copies, such as "Adj Close" of "Close". A group of one stays if it is called a total
    /// or is part of one.
    pub fn without_copies(self, candidates: &[Candidate]) -> Vec<Sum> {
        let is_called_total = called_totals(candidates);
        let is_sure = |sum: &Sum| {
            let filled =
                sum.parts.iter().filter(|&&part| candidates[part].series.observations().any(|(_, value)| value != 0.0));
            filled.count() > 1 || is_called_total[sum.total]
        };
        let parts: HashSet<usize> =
            self.all.iter().filter(|sum| is_sure(sum)).flat_map(|sum| sum.parts.clone()).collect();
        let mut sums: Vec<Sum> =
            self.all.into_iter().filter(|sum| parts.contains(&sum.total) || is_sure(sum)).collect();
        sums.sort_by_key(|sum| sum.total);
        sums
    }
}

/// The series that could add up: those of one frequency, with changes and shares apart from the rest.
fn tables(candidates: &[Candidate]) -> Vec<Vec<usize>> {
    let key = |place: usize| (candidates[place].series.frequency(), candidates[place].measure.is_companion());
    grouped((0..candidates.len()).map(|place| (key(place), place)))
}

/// The series whose joined names differ in one part only: every market at one gate, and every gate of one market.
fn siblings(candidates: &[Candidate], table: &[usize]) -> Vec<Vec<usize>> {
    let joined = table.iter().filter(|&&place| candidates[place].name.contains(SEPARATOR));
    let names: Vec<(Vec<&str>, usize)> =
        joined.map(|&place| (candidates[place].name.split(SEPARATOR).collect(), place)).collect();
    let mut lists = Vec::new();
    for from_end in 1..=MOST_DIMENSIONS {
        let keyed = names.iter().filter_map(|(parts, place)| {
            let differing = parts.len().checked_sub(from_end)?;
            Some(((&parts[..differing], &parts[differing + 1..]), *place))
        });
        lists.extend(grouped(keyed).into_iter().filter(|list| list.len() > 2));
    }
    lists
}

/// The places under each key, in the order in which the keys first come.
pub fn grouped<K: Eq + std::hash::Hash>(keyed: impl Iterator<Item = (K, usize)>) -> Vec<Vec<usize>> {
    let mut numbers = HashMap::new();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (key, place) in keyed {
        let number = *numbers.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(number + 1), Vec::new);
        groups[number].push(place);
    }
    groups
}

struct Search<'a> {
    terms: Vec<Term<'a>>,
    sums: Vec<Sum>,
    /// For each series that is a total, its place in `sums`.
    sum_of: Vec<Option<usize>>,
    is_part: Vec<bool>,
    budget: Budget,
}

impl Search<'_> {
    /// Records the sums among some series, and returns those that are part of none.
    fn among(&mut self, mut open: Vec<usize>) -> Vec<usize> {
        for _ in 0..DEEPEST {
            let is_total = |place: usize| self.sum_of[place].is_some();
            let mut found = runs::find(&self.terms, &open, &is_total, &mut self.budget);
            if found.is_empty() {
                found.extend(subsets::all_the_rest(&self.terms, &open, &is_total, &mut self.budget));
            }
            if !self.record(found, &mut open) {
                break;
            }
        }
        open
    }

    /// Records the sums whose parts are scattered, if there are few enough series to try every choice.
    fn among_few(&mut self, mut open: Vec<usize>) {
        loop {
            let is_total = |place: usize| self.sum_of[place].is_some();
            let found = subsets::smallest(&self.terms, &open, &is_total, &mut self.budget);
            if !self.record(found.into_iter().collect(), &mut open) {
                break;
            }
        }
    }

    /// Takes the parts of the sums out of `open`, and tells whether there were any.
    fn record(&mut self, found: Vec<Sum>, open: &mut Vec<usize>) -> bool {
        let mut parts = HashSet::new();
        for mut sum in found {
            if self.is_part[sum.total] && self.contains(&sum.parts, sum.total) {
                continue;
            }
            sum.parts.sort_unstable();
            sum.parts.iter().for_each(|&part| self.is_part[part] = true);
            parts.extend(sum.parts.iter().copied());
            self.sum_of[sum.total] = Some(self.sums.len());
            self.sums.push(sum);
        }
        open.retain(|place| !parts.contains(place));
        !parts.is_empty()
    }

    /// Whether a series is among `parts` at any depth, so that it would become a part of itself.
    fn contains(&mut self, parts: &[usize], series: usize) -> bool {
        let mut waiting = parts.to_vec();
        while let Some(part) = waiting.pop() {
            if part == series || !self.budget.spend(1) {
                return true;
            }
            waiting.extend(self.sum_of[part].iter().flat_map(|&sum| &self.sums[sum].parts));
        }
        false
    }

    fn without_parts(&self, places: &[usize]) -> Vec<usize> {
        places.iter().copied().filter(|&place| !self.is_part[place]).collect()
    }
}
