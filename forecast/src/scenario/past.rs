//! Nothing counts twice. Actuals inside a stretch hold part of its effect, so `add` and `percent` are undone there, the
//! last first:
//!
//! ```text
//! before = after - add        before = after / (1 + percent / 100)
//! ```
//!
//! The models are fitted to what is left, and the whole effect is then put back on their forecast.

use std::collections::HashMap;

use super::{
    Change,
    placement::{Placed, Placement, shares},
};
use crate::{
    Control,
    joint::{Joint, PastEffects, Treatment},
    models::Result,
    stats::defined,
};

/// What is left of a series that is cut to less than this share is too little to tell its level by.
const LEAST_TELLING: f64 = 0.1;
/// A day with no quote takes the last one within this many days.
const LONGEST_HOLIDAY: i64 = 7;

#[derive(Default)]
pub struct Past {
    pub effects: PastEffects,
    /// By a growth adjustment's index and a past period: how much of its node's actual is due to later adjustments.
    later_effects: HashMap<(usize, i64), f64>,
}

impl Past {
    pub fn undo(placement: &Placement, control: &Control) -> Result<Self> {
        let joint = placement.joint;
        let lasting = || placement.all.iter().filter(|placed| placed.change.lasts_in_actuals());
        let data_start =
            joint.tracks.iter().filter_map(|track| Some(track.actuals.as_ref()?.start() - joint.origin)).min();
        let first = lasting().map(|placed| placed.first).min().max(data_start).filter(|_| lasting().next().is_some());
        let mut past = Self::default();
        for ahead in first.unwrap_or(1)..=0 {
            control.check()?;
            if lasting().any(|placed| placed.covers(ahead)) {
                past.undo_period(placement, ahead);
            }
        }
        Ok(past)
    }

    fn undo_period(&mut self, placement: &Placement, ahead: i64) {
        let joint = placement.joint;
        let period = joint.origin + ahead;
        // A late member counts at its forecast, and one with a gap takes no share.
        let value_of = |node: usize| match joint.step(ahead) {
            Some(step) => joint.points[(node, step)],
            None => defined(joint.tracks[node].stored(period)).unwrap_or(0.0),
        };
        let mut values: Vec<f64> = (0..joint.count()).map(value_of).collect();
        let mut effects = vec![0.0; joint.count()];
        for placed in placement.all.iter().rev() {
            if let Change::Growth(_) = placed.change {
                let later: f64 = placed.leaves.iter().map(|leaf| effects[*leaf]).sum();
                self.later_effects.extend((later != 0.0).then_some(((placed.index, ahead), later)));
            }
            let after = || placed.leaves.iter().map(|leaf| values[*leaf]).sum::<f64>();
            let effect = match placed.change {
                _ if !placed.covers(ahead) => continue,
                Change::Add(amount) => amount * placed.ramped(ahead),
                Change::Percent(percent) => match 1.0 + percent / 100.0 * placed.ramped(ahead) {
                    ..LEAST_TELLING => f64::NAN,
                    factor => after() * (1.0 - factor.recip()),
                },
                _ => continue,
            };
            let free = placement.sharers(placed, ahead).free;
            for (leaf, share) in free.iter().zip(shares(&free, |leaf| values[leaf])) {
                let most = if placement.is_floored(*leaf) { values[*leaf] } else { f64::INFINITY };
                let own = if effect.is_nan() { effect } else { (share * effect).min(most) };
                values[*leaf] -= if own.is_nan() { 0.0 } else { own };
                effects[*leaf] += own;
            }
        }
        // No history holds the effect on a member whose value has not come.
        if let Some(step) = joint.step(ahead) {
            (0..joint.count()).filter(|leaf| !placement.is_settled(*leaf, step)).for_each(|leaf| effects[leaf] = 0.0);
        }
        joint.structure.add_up(&mut effects);
        for (node, effect) in effects.into_iter().enumerate().filter(|(_, effect)| *effect != 0.0) {
            self.effects.add(node, period, effect);
        }
    }

    /// The actual that growth starts from: as it would be without the adjustments that come later in the list, and at
    /// what was expected if it was not believed.
    pub fn actual_for(&self, placed: &Placed, joint: &Joint, ahead: i64) -> Option<f64> {
        let track = &joint.tracks[placed.node];
        let days = if joint.origin.frequency().is_daily() { LONGEST_HOLIDAY } else { 0 };
        let actual = |ahead: i64| track.actual(joint.origin + ahead, joint.structure.nodes[placed.node].kind);
        let ahead = (ahead - days..=ahead).rev().find(|ahead| !actual(*ahead).is_nan())?;
        let doubts = placed.leaves.iter().flat_map(|leaf| &joint.tracks[*leaf].doubts);
        let doubts =
            doubts.filter(|(period, doubt)| *period == joint.origin + ahead && doubt.treatment != Treatment::Kept);
        let excess: f64 =
            doubts.map(|(_, doubt)| doubt.value - doubt.expected).filter(|excess| excess.is_finite()).sum();
        let later = self.later_effects.get(&(placed.index, ahead)).copied().unwrap_or(0.0);
        // The effect of a later adjustment may be the very reason for the doubt.
        defined(actual(ahead) - if later == 0.0 { excess } else { later })
    }
}
