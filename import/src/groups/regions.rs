//! Groups that a file states in columns of their own: each country's region and continent.

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
};

use super::Tree;
use crate::{cells::words, collect::Found, layout::join, sums::grouped};

/// The share of a column's labels that must each lie in one group. "Others" lies in all.
const NESTED_SHARE: f64 = 0.75;

/// The columns of labels of the series that may be added up.
struct Columns<'a> {
    found: &'a [Found],
    members: Vec<usize>,
}

impl Columns<'_> {
    fn cell(&self, member: usize, column: usize) -> &str {
        &self.found[member].labels.parts[column]
    }

    fn count_labels(&self, column: usize) -> usize {
        self.members.iter().map(|&member| self.cell(member, column)).collect::<HashSet<_>>().len()
    }

    /// Whether the labels of the column `fine` mostly have one label each in the column `coarse`.
    fn nests(&self, fine: usize, coarse: usize) -> bool {
        let mut groups = HashMap::<&str, HashSet<&str>>::new();
        for &member in &self.members {
            groups.entry(self.cell(member, fine)).or_default().insert(self.cell(member, coarse));
        }
        groups.values().filter(|groups| groups.len() == 1).count() as f64 >= groups.len() as f64 * NESTED_SHARE
    }
}

/// Adds a node for each region of the `members`. `new_id` makes its id from its name and its column's heading.
pub fn add(tree: &mut Tree, found: &[Found], members: &[usize], mut new_id: impl FnMut(&str, &str) -> String) {
    let Some(first) = members.first().map(|&first| &found[first]) else { return };
    let headings = &first.labels.headings;
    if headings.len() < 2 || !headings.iter().any(|heading| words::names_group(heading)) {
        return;
    }
    let is_alike = |each: &Found| {
        each.labels.headings == *headings
            && each.labels.parts.len() == headings.len()
            && each.series.frequency() == first.series.frequency()
    };
    let columns =
        Columns { found, members: members.iter().copied().filter(|&member| is_alike(&found[member])).collect() };
    let mut finest_first: Vec<usize> = (0..headings.len()).collect();
    finest_first
        .sort_by_cached_key(|&column| (Reverse(columns.count_labels(column)), words::names_group(&headings[column])));
    let leaf = finest_first[0];
    // A column that crosses the finest, such as sex or indicator, has sums of its own for each of its labels.
    let (nested, crossed): (Vec<usize>, Vec<usize>) =
        finest_first[1..].iter().partition(|&&column| columns.nests(leaf, column));
    let is_level = |&column: &usize| {
        words::names_group(&headings[column]) && columns.count_labels(column) < columns.count_labels(leaf)
    };
    let levels: Vec<usize> = nested.into_iter().filter(is_level).collect();
    let has_measures = columns.members.iter().any(|&member| found[member].labels.column != first.labels.column);

    // A region that the file has a total for is that series.
    let totals = (0..found.len()).filter(|&place| !tree.parts[place].is_empty());
    let mut known: HashMap<Vec<usize>, usize> = totals.map(|total| (tree.leaves(total), total)).collect();
    // Each node of the level below, with one of its members.
    let mut nodes: Vec<(usize, usize)> = Vec::new();
    for (step, &level) in levels.iter().enumerate() {
        if step == 0 || !columns.nests(levels[step - 1], level) {
            nodes = columns.members.iter().map(|&member| (member, member)).collect();
        }
        let name = |member: usize| {
            let measure = has_measures.then_some(found[member].labels.column.as_str());
            join([level].iter().chain(&crossed).map(|&column| columns.cell(member, column)).chain(measure))
        };
        let above: Vec<usize> =
            levels[step + 1..].iter().copied().filter(|&coarse| columns.nests(level, coarse)).collect();
        let key = |member| (name(member), above.iter().map(|&coarse| columns.cell(member, coarse)).collect::<Vec<_>>());
        let mut next = Vec::new();
        for places in grouped(nodes.iter().enumerate().map(|(place, &(_, member))| (key(member), place))) {
            let (_, member) = nodes[places[0]];
            if columns.cell(member, level).is_empty() {
                next.extend(places.iter().map(|&place| nodes[place]));
                continue;
            }
            let parts: Vec<usize> = places.iter().map(|&place| nodes[place].0).collect();
            let mut leaves: Vec<usize> = parts.iter().flat_map(|&part| tree.leaves(part)).collect();
            leaves.sort_unstable();
            let node = known.remove(&leaves).unwrap_or_else(|| {
                tree.ids.push(new_id(&name(member), &headings[level]));
                tree.parts.push(parts);
                tree.ids.len() - 1
            });
            next.push((node, member));
        }
        nodes = next;
    }
}
