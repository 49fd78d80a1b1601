//! The doubtful actuals that totals count: named beside them, or replaced by what was expected.

use std::{collections::BTreeSet, ops::RangeInclusive};

use super::Doubtful;
use crate::{
    Warning,
    joint::{Doubt, Joint, PastEffects, Treatment},
    models::{Code, Outlier, Result, listing},
    series::Period,
};

/// Whether `doubtful=expected` replaces it. A group's own doubts are left, so that everything still adds up.
fn is_replaced(joint: &Joint, node: usize, doubt: &Doubt) -> bool {
    doubt.treatment != Treatment::Kept && doubt.expected.is_finite() && joint.structure.nodes[node].parts.is_empty()
}

/// The same forecast, after actuals that were set aside or excluded are put at what was expected.
pub fn at_expected(joint: &Joint) -> Result<Joint> {
    let mut excess = PastEffects::default();
    for node in 0..joint.count() {
        for leaf in joint.structure.leaves(node) {
            let replaced = joint.tracks[leaf].doubts.iter().filter(|(_, doubt)| is_replaced(joint, leaf, doubt));
            replaced.for_each(|(period, doubt)| excess.add(node, *period, doubt.value - doubt.expected));
        }
    }
    let mut tracks = joint.tracks.to_vec();
    for node in excess.0.keys() {
        let actuals = tracks[*node].actuals.as_ref().map(|actuals| excess.taken_from(*node, actuals));
        tracks[*node].actuals = actuals.transpose()?;
    }
    Ok(Joint { tracks: tracks.into(), ..joint.clone() })
}

/// For the `nodes` and the members under them, the doubtful actuals that lie in the `counted` ranges.
pub fn warnings<'a>(
    joint: &'a Joint,
    nodes: &[usize],
    counted: &'a [RangeInclusive<i64>],
    doubtful: Doubtful,
) -> impl Iterator<Item = Warning> + 'a {
    let with_members: BTreeSet<usize> =
        nodes.iter().flat_map(|node| joint.structure.leaves(*node).into_iter().chain([*node])).collect();
    let is_counted = move |period: Period| counted.iter().any(|range| range.contains(&(period - joint.origin)));
    let cases = [Treatment::SetAside, Treatment::Excluded, Treatment::Kept].into_iter();
    let cases = cases.flat_map(|treatment| [(treatment, false), (treatment, true)]);
    let of_node = move |node: usize| {
        cases.clone().filter_map(move |(treatment, replaced)| {
            let is_case = |(period, doubt): &&(Period, Doubt)| {
                let own = (doubt.treatment, doubtful == Doubtful::Expected && is_replaced(joint, node, doubt));
                own == (treatment, replaced) && is_counted(*period)
            };
            let doubts: Vec<_> = joint.tracks[node].doubts.iter().filter(is_case).copied().collect();
            warning(joint.name(node), &doubts, treatment, replaced)
        })
    };
    with_members.into_iter().flat_map(of_node)
}

fn warning(name: &str, doubts: &[(Period, Doubt)], treatment: Treatment, replaced: bool) -> Option<Warning> {
    let (newest, _) = doubts.last()?;
    let (code, reason) = match treatment {
        Treatment::SetAside => (Code::SuspectValue, "the forecast set that aside as doubtful"),
        Treatment::Excluded => (Code::ExcludedValue, "the request excludes that"),
        Treatment::Kept => (Code::SuspectValue, "that looks doubtful"),
    };
    let periods = listing(doubts.iter().map(|(period, _)| period));
    let warning = match replaced {
        true => Warning::new(
            Code::ValueReplaced,
            format!("The totals count {periods} of {name} as was expected, since {reason}."),
        ),
        false => Warning::new(code, format!("The totals count {periods} of {name} as stored, though {reason}.")),
    };
    let known = doubts.iter().filter(|(_, doubt)| doubt.expected.is_finite());
    let values: Vec<Outlier> =
        known.map(|(period, doubt)| Outlier::new(*period, doubt.value, doubt.expected)).collect();
    Some(warning.about(name).at(*newest).with_values(&values))
}
