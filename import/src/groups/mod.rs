//! A hierarchy's groups for the series that are taken: from the sums among the values, and from columns of regions.

mod regions;

use std::collections::HashSet;

use ramal_engine::series::Kind;

use crate::{
    collect::Found,
    ids,
    options::ReadOptions,
    report::{Code, Report, Warning, quote},
    sums::{
        self, Candidate,
        slips::{self, Slip},
    },
    table::{Basis, Group},
};

/// The series of a file, and after them its regions.
struct Tree {
    ids: Vec<String>,
    /// For each of them; empty for a series that is no sum.
    parts: Vec<Vec<usize>>,
}

impl Tree {
    /// The series at the bottom of a node, in order.
    fn leaves(&self, node: usize) -> Vec<usize> {
        let mut leaves: Vec<usize> = self.parts[node].iter().flat_map(|&part| self.leaves(part)).collect();
        leaves.extend(self.parts[node].is_empty().then_some(node));
        leaves.sort_unstable();
        leaves
    }

    /// A node's parts that are kept. A subtotal that is left out gives way to its own parts.
    fn kept_parts(&self, node: usize, is_kept: &[bool]) -> Vec<usize> {
        let kept = |&part: &usize| if is_kept[part] { vec![part] } else { self.kept_parts(part, is_kept) };
        self.parts[node].iter().flat_map(kept).collect()
    }
}

/// `kinds` has the suggestion for each of `found`.
pub fn find(found: &[Found], kinds: &[(Kind, Basis)], options: &ReadOptions, report: &mut Report) -> Vec<Group> {
    let candidates: Vec<Candidate> = found.iter().map(Found::candidate).collect();
    let sums = sums::find(&candidates);
    if !sums.is_complete {
        report.warn(Code::SumsIncomplete, || "the search for sums reached its limit, so sums may lack some".into());
    }
    let sums = sums.without_copies(&candidates);
    slips::find(&candidates, &sums).iter().for_each(|slip| warn_of_slip(found, slip, report));

    let mut tree =
        Tree { ids: found.iter().map(|each| each.identity.id.clone()).collect(), parts: vec![Vec::new(); found.len()] };
    sums.into_iter().for_each(|sum| tree.parts[sum.total] = sum.parts);
    let stated = options.kind.and_then(|choice| choice.stated());
    let is_called_total = sums::called_totals(&candidates);
    let is_member = |&place: &usize| {
        let adds_up = stated.unwrap_or(kinds[place].0) == Kind::Arrivals && !found[place].measure.is_companion();
        adds_up && tree.parts[place].is_empty() && !is_called_total[place]
    };
    let members: Vec<usize> = (0..found.len()).filter(is_member).collect();
    let mut used: HashSet<String> = tree.ids.iter().cloned().collect();
    regions::add(&mut tree, found, &members, |name, heading| {
        let id = |name: &str| ids::assign(&[name], options.prefix.as_deref(), ids::slug).remove(0);
        let mut spellings = [id(name), id(&format!("{name} {heading}"))]
            .into_iter()
            .chain((2..).map(|number| id(&format!("{name} {number}"))));
        spellings.find(|id| used.insert(id.clone())).unwrap_or_default()
    });
    taken_groups(&tree, found)
}

/// A total whose parts are not all taken keeps the others: a hierarchy makes a member of the rest.
fn taken_groups(tree: &Tree, found: &[Found]) -> Vec<Group> {
    let mut is_kept: Vec<bool> = found.iter().map(|each| each.is_taken).collect();
    for region in found.len()..tree.ids.len() {
        is_kept.push(!tree.kept_parts(region, &is_kept).is_empty());
    }
    // Without a negative part, the others would exceed their total.
    let lacks_negative = |node| {
        let is_negative = |leaf: usize| found[leaf].series.values().iter().any(|value| *value < 0.0);
        tree.leaves(node).into_iter().any(|leaf| !is_kept[leaf] && is_negative(leaf))
    };
    let group = |node: usize| {
        let parts: Vec<String> =
            tree.kept_parts(node, &is_kept).into_iter().map(|part| tree.ids[part].clone()).collect();
        (!parts.is_empty() && !lacks_negative(node)).then(|| Group { id: tree.ids[node].clone(), parts })
    };
    (0..tree.ids.len()).filter(|&node| is_kept[node]).filter_map(group).collect()
}

fn warn_of_slip(found: &[Found], slip: &Slip, report: &mut Report) {
    let &Slip { total, period, suspect, value, expected } = slip;
    if !found[total].is_taken && !found[suspect].is_taken {
        return;
    }
    report.warnings.add(Code::SumMismatch, || {
        let message = format!(
            "{} is the sum of its parts in every period but {period}. The likely slip is in {}, where {value} would \
             have to be {expected}; it was stored as it is",
            quote(&found[total].identity.name),
            quote(&found[suspect].identity.name)
        );
        Warning::new(Code::SumMismatch, message)
            .about(&found[suspect].identity.id)
            .at(period)
            .with_value(value, expected)
    });
}
