//! Ceilings. What a group has over its cap comes off its members in proportion, and off those with a figure of their
//! own only when the others have nothing left.

use std::sync::Arc;

use super::{Change, placement::Placement};
use crate::models::{Result, check_range};

/// Members under caps times periods, each of which is listed.
const MOST_CAPPED: usize = 5_000_000;

pub struct Cap {
    pub node: usize,
    pub limit: f64,
    is_floored: bool,
    leaves: Arc<[usize]>,
    /// Those that give way first, and those that give way then.
    tiers: [Vec<usize>; 2],
}

/// For each step. Smaller groups come first, so the order of the members does not matter.
pub struct Caps(pub Vec<Vec<Cap>>);

impl Caps {
    pub fn new(placement: &Placement) -> Result<Self> {
        let mut caps: Vec<Vec<Cap>> = (0..placement.joint.points.ncols()).map(|_| Vec::new()).collect();
        let mut capped = 0;
        for placed in &placement.all {
            let Change::Cap(limit) = placed.change else { continue };
            for step in placement.steps(placed) {
                capped += placed.leaves.len();
                check_range("members under caps × periods", capped, 0, MOST_CAPPED)?;
                let sharers = placement.movable(placed, step);
                caps[step].push(Cap {
                    node: placed.node,
                    limit,
                    is_floored: placement.is_floored(placed.node),
                    leaves: placed.leaves.clone(),
                    tiers: [sharers.free, sharers.locked],
                });
            }
        }
        for own in &mut caps {
            own.retain(|cap| cap.tiers.iter().any(|tier| !tier.is_empty()));
            own.sort_by_key(|cap| cap.leaves.len());
        }
        Ok(Self(caps))
    }
}

impl Cap {
    /// Of the members' `values`.
    pub fn sum(&self, values: &[f64]) -> f64 {
        self.leaves.iter().map(|leaf| values[*leaf]).sum()
    }

    /// Takes `excess` off the members' `values`.
    pub fn take(&self, values: &mut [f64], mut excess: f64) {
        for tier in self.tiers.iter().filter(|tier| !tier.is_empty()) {
            if excess <= 0.0 {
                return;
            }
            let size: f64 = tier.iter().map(|leaf| values[*leaf].abs()).sum();
            let taken = if self.is_floored { excess.min(size) } else { excess };
            for &leaf in tier {
                values[leaf] -=
                    if size > 0.0 { values[leaf].abs() * (taken / size) } else { taken / tier.len() as f64 };
            }
            excess -= taken;
        }
    }

    pub fn hold(&self, values: &mut [f64]) {
        match self.leaves[..] {
            [only] => values[only] = values[only].min(self.limit),
            _ => self.take(values, self.sum(values) - self.limit),
        }
    }
}
