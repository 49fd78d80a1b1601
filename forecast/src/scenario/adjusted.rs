//! The joint forecast after the moves and the caps. Its points, quantiles and paths all go through one function.

use std::{collections::HashMap, sync::Arc};

use super::{
    caps::Caps,
    moves::{Moves, is_same},
};
use crate::{
    Control,
    joint::{Block, Joint, Sampling, Uncertainty, Visit, columns_mut},
    models::{Probability, Result, distribution::expectation},
    series::Kind,
};

/// One member at one step.
struct Move {
    leaf: usize,
    point: f64,
    centre: f64,
    stretch: f64,
    least: f64,
}

impl Move {
    fn of(&self, value: f64) -> f64 {
        (self.centre + self.stretch * (value - self.point)).max(self.least)
    }
}

struct Adjusted {
    net: Joint,
    /// For each step, in order of member.
    moves: Vec<Vec<Move>>,
    caps: Caps,
}

pub fn joint(unadjusted: &Joint, net: Joint, moves: &Moves, caps: Caps) -> Joint {
    let moves_at = |step: usize| {
        let leaves = net.structure.nodes.iter().enumerate().filter(|(_, node)| node.parts.is_empty());
        let all = leaves.map(|(leaf, node)| Move {
            leaf,
            point: net.points[(leaf, step)],
            centre: moves.centres[(leaf, step)],
            stretch: moves.stretches[(leaf, step)],
            least: if node.kind == Kind::Other { f64::NEG_INFINITY } else { 0.0 },
        });
        all.filter(|own| own.centre != own.point || own.stretch != 1.0).collect()
    };
    let adjusted = Adjusted { moves: (0..net.points.ncols()).map(moves_at).collect(), net, caps };

    let mut points = adjusted.net.points.clone();
    let mut means = adjusted.net.means.clone();
    for (step, (points, means)) in columns_mut(&mut points).zip(columns_mut(&mut means)).enumerate() {
        adjusted.adjust(points, step);
        adjusted.adjust_means(means, step);
    }
    let baseline = Some(unadjusted.points.clone());
    Joint { points, means, baseline, uncertainty: Arc::new(adjusted), ..unadjusted.clone() }
}

impl Adjusted {
    /// `values` has one for each node, and adds up before and after.
    fn adjust(&self, values: &mut [f64], step: usize) {
        self.moves[step].iter().for_each(|own| values[own.leaf] = own.of(values[own.leaf]));
        self.hold(values, step);
    }

    fn hold(&self, values: &mut [f64], step: usize) {
        let caps = &self.caps.0[step];
        if caps.is_empty() && self.moves[step].is_empty() {
            return;
        }
        caps.iter().for_each(|cap| cap.hold(values));
        self.net.structure.add_up(values);
        // A sum may round to just over its cap.
        for cap in caps {
            if is_same(values[cap.node], cap.limit) {
                values[cap.node] = values[cap.node].min(cap.limit);
            }
        }
    }

    /// A cap lowers a mean that lies under it, by E[max(0, value - cap)]. For a group that takes the value as normal,
    /// with its own model's deviation.
    fn adjust_means(&self, means: &mut [f64], step: usize) {
        self.moves[step].iter().for_each(|own| means[own.leaf] = own.of(means[own.leaf]));
        let mut deviations: Vec<f64> = self.net.deviations.column(step).iter().copied().collect();
        let mut earlier = HashMap::new();
        self.moves[step].iter().for_each(|own| deviations[own.leaf] *= own.stretch);
        for cap in &self.caps.0[step] {
            // Of several caps on one node, each takes only what the ones before it have left.
            let (mean, above) = *earlier.entry(cap.node).or_insert((cap.sum(means), f64::INFINITY));
            let quantile = |at: Probability| {
                self.moved_quantile(cap.node, step, at).unwrap_or(mean + at.score * deviations[cap.node])
            };
            cap.take(means, expectation(|at| (quantile(at).min(above) - cap.limit).max(0.0)));
            earlier.insert(cap.node, (mean, above.min(cap.limit)));
        }
        self.hold(means, step);
    }

    fn moved_quantile(&self, node: usize, step: usize, probability: Probability) -> Option<f64> {
        let quantile = self.net.uncertainty.quantile(node, step, probability)?;
        let own = self.moves[step].binary_search_by_key(&node, |own| own.leaf);
        Some(own.map_or(quantile, |place| self.moves[step][place].of(quantile)))
    }
}

impl Uncertainty for Adjusted {
    fn quantile(&self, node: usize, step: usize, probability: Probability) -> Option<f64> {
        let limits = self.caps.0[step].iter().filter(|cap| cap.node == node).map(|cap| cap.limit);
        Some(limits.fold(self.moved_quantile(node, step, probability)?, f64::min))
    }

    fn draw(&self, sampling: Sampling, control: &Control, visit: Visit) -> Result<()> {
        self.net.uncertainty.draw(sampling, control, &mut |Block { step, first, values }| {
            columns_mut(values).for_each(|path| self.adjust(path, step));
            visit(Block { step, first, values })
        })
    }
}
