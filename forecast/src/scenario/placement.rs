//! Where each adjustment falls in a joint forecast, and which members share in it.

use std::{
    collections::{BTreeMap, HashMap},
    ops::RangeInclusive,
    sync::Arc,
};

use super::{Adjustment, Change, Scenario};
use crate::{
    Error,
    future::Days,
    joint::{Joint, Outline},
    series::{Kind, Period},
};

/// An adjustment on a node. Its periods count from the origin.
pub struct Placed<'a> {
    pub index: usize,
    pub adjustment: &'a Adjustment,
    pub change: Change,
    pub node: usize,
    /// The members under the node, or the node itself, in order.
    pub leaves: Arc<[usize]>,
    pub first: i64,
    pub last: Option<i64>,
}

impl Placed<'_> {
    pub fn covers(&self, ahead: i64) -> bool {
        self.first <= ahead && self.last.is_none_or(|last| ahead <= last)
    }

    /// How much of `add` or `percent` has been reached.
    pub fn ramped(&self, ahead: i64) -> f64 {
        ((ahead - self.first + 1) as f64 / self.adjustment.ramp.unwrap_or(1) as f64).min(1.0)
    }

    pub fn holds_all_of(&self, other: &Self) -> bool {
        self.leaves.len() >= other.leaves.len()
            && other.leaves.iter().all(|leaf| self.leaves.binary_search(leaf).is_ok())
    }

    pub fn refused(&self, reason: impl std::fmt::Display) -> Error {
        self.adjustment.refused(self.index, reason)
    }

    pub fn conflict(&self, other: &Self, reason: impl std::fmt::Display) -> Error {
        super::adjustment::conflict((self.index, self.adjustment), (other.index, other.adjustment), reason)
    }
}

pub struct Placement<'a> {
    /// With no adjustments.
    pub joint: &'a Joint,
    pub horizon: usize,
    /// In the scenario's order.
    pub all: Vec<Placed<'a>>,
    /// By node, the places in `all` of the adjustments that give it a figure.
    locks: BTreeMap<usize, Vec<usize>>,
    /// For each member, the nodes that hold it and have such an adjustment.
    locked_by: Vec<Vec<usize>>,
    /// For each late step, whether each member's value has come, by itself or in a total.
    settled: Vec<Vec<bool>>,
}

/// The members under an adjustment in one period.
#[derive(Default)]
pub struct Sharers<'a> {
    pub free: Vec<usize>,
    /// Those with a figure of their own, and one of the adjustments that give it.
    pub locked: Vec<usize>,
    pub lock: Option<&'a Placed<'a>>,
}

impl<'a> Placement<'a> {
    pub fn new(scenario: &'a Scenario, outline: &Outline, joint: &'a Joint) -> Self {
        let steps = |period: Period| Days::between(period, period).steps(joint.origin);
        let mut leaves = HashMap::<usize, Arc<[usize]>>::new();
        let place = |(index, adjustment, node): (usize, &'a Adjustment, usize)| {
            let change = adjustment.change();
            let is_anchored = change.lasts_in_actuals() || (change.is_of_a_total() && adjustment.to.is_some());
            let began = scenario.began.get(index).copied().flatten().filter(|_| is_anchored);
            let unseen = joint.last_seen(node) + 1;
            let open_start = began.map_or(unseen, |began| unseen.min(*steps(began).start()));
            let in_order = || {
                let mut leaves = joint.structure.leaves(node);
                leaves.sort_unstable();
                leaves.into()
            };
            Placed {
                index,
                adjustment,
                change,
                node,
                leaves: leaves.entry(node).or_insert_with(in_order).clone(),
                first: adjustment.from.map_or(open_start, |from| *steps(from).start()),
                last: adjustment.to.map(|to| *steps(to).end()),
            }
        };
        let all: Vec<Placed> = scenario.on(outline).map(place).collect();

        let mut locks = BTreeMap::<usize, Vec<usize>>::new();
        for (place, placed) in all.iter().enumerate().filter(|(_, placed)| placed.change.locks()) {
            locks.entry(placed.node).or_default().push(place);
        }
        let mut locked_by = vec![Vec::new(); joint.count()];
        for node in locks.keys() {
            leaves[node].iter().for_each(|leaf| locked_by[*leaf].push(*node));
        }
        let settled = (0..joint.lag).map(|step| settled(joint, step)).collect();
        Self { joint, horizon: outline.wanted.horizon, all, locks, locked_by, settled }
    }

    /// The periods of its stretch that are left to the forecast.
    pub fn future(&self, placed: &Placed) -> RangeInclusive<i64> {
        let reach = self.joint.reach() as i64;
        placed.first.max(self.joint.last_seen(placed.node) + 1)..=placed.last.map_or(reach, |last| last.min(reach))
    }

    /// The same as steps.
    pub fn steps(&self, placed: &Placed) -> impl Iterator<Item = usize> + use<'a> {
        let joint = self.joint;
        self.future(placed).filter_map(move |ahead| joint.step(ahead))
    }

    pub fn is_settled(&self, leaf: usize, step: usize) -> bool {
        self.settled.get(step).is_some_and(|settled| settled[leaf])
    }

    pub fn is_floored(&self, node: usize) -> bool {
        self.joint.structure.nodes[node].kind != Kind::Other
    }

    /// The adjustments that give this very node a figure.
    pub fn locks_of(&self, node: usize) -> impl Iterator<Item = &Placed<'a>> {
        self.locks.get(&node).into_iter().flatten().map(|place| &self.all[*place])
    }

    /// Its members in one period, past or future. A figure for a group that holds them all locks none.
    pub fn sharers(&self, placed: &Placed, ahead: i64) -> Sharers<'_> {
        let mut known = HashMap::<usize, Option<&Placed>>::new();
        let mut lock_at = |node: usize| {
            let find = || self.locks_of(node).find(|lock| lock.covers(ahead)).filter(|lock| !lock.holds_all_of(placed));
            *known.entry(node).or_insert_with(find)
        };
        let mut sharers = Sharers::default();
        for &leaf in placed.leaves.iter() {
            let lock = self.locked_by[leaf].iter().find_map(|node| lock_at(*node));
            if lock.is_some() { &mut sharers.locked } else { &mut sharers.free }.push(leaf);
            sharers.lock = sharers.lock.or(lock);
        }
        sharers
    }

    /// The same at a step of the forecast, without those whose value has come.
    pub fn movable(&self, placed: &Placed, step: usize) -> Sharers<'_> {
        let mut sharers = self.sharers(placed, self.joint.ahead(step));
        sharers.free.retain(|leaf| !self.is_settled(*leaf, step));
        sharers.locked.retain(|leaf| !self.is_settled(*leaf, step));
        sharers
    }
}

fn settled(joint: &Joint, step: usize) -> Vec<bool> {
    let period = joint.origin + joint.ahead(step);
    let mut settled = vec![false; joint.count()];
    for node in (0..joint.count()).filter(|node| !joint.tracks[*node].stored(period).is_nan()) {
        joint.structure.leaves(node).into_iter().for_each(|leaf| settled[leaf] = true);
    }
    settled
}

/// Each member's share of a change: in proportion to the size of its value, or equal if none has any.
pub fn shares(members: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let size: f64 = members.iter().map(|member| value(*member).abs()).sum();
    let share = |member: &usize| if size > 0.0 { value(*member).abs() / size } else { (members.len() as f64).recip() };
    members.iter().map(share).collect()
}
