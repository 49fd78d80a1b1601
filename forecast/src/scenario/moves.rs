//! The adjustments in their order, caps apart. Each comes down to moving and stretching members' distributions:
//!
//! ```text
//! adjusted = centre + stretch · (unadjusted - its point)
//! ```
//!
//! So uncertainty stays: `add` keeps an interval's width, and the others keep its width against the point.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::{
    Change,
    past::Past,
    placement::{Placed, Placement, shares},
};
use crate::{
    Control,
    future::{By, TotalsRequest, year_before},
    joint::{Joint, Span, Window, row_of},
    models::{Probability, Result},
    stats::moments::paired,
};

/// A figure that is more than this many times the point says little of the errors, which then grow no further.
const MOST_STRETCH: f64 = 3.0;
/// Figures that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

pub fn is_same(one: f64, other: f64) -> bool {
    (one - other).abs() <= ROUNDING * one.abs().max(other.abs())
}

/// Only the members' cells of the tables count.
pub struct Moves {
    pub centres: DMatrix<f64>,
    pub stretches: DMatrix<f64>,
    /// By index, what each `total` and `quantile` asks of its span.
    pub totals: HashMap<usize, (Span, f64)>,
    /// The indices of those that found nothing to start from.
    pub idle: Vec<usize>,
}

struct Mover<'a> {
    placement: &'a Placement<'a>,
    moves: Moves,
}

impl Moves {
    /// `net` is the forecast from actuals that hold no effects.
    pub fn make(placement: &Placement, past: &Past, net: &Joint, control: &Control) -> Result<Self> {
        let unadjusted = placement.joint;
        let centre = |leaf, step| if placement.is_settled(leaf, step) { unadjusted } else { net }.points[(leaf, step)];
        let (nodes, steps) = net.points.shape();
        let moves = Self {
            centres: DMatrix::from_fn(nodes, steps, centre),
            stretches: DMatrix::from_element(nodes, steps, 1.0),
            totals: totals(placement, control)?,
            idle: Vec::new(),
        };
        let mut mover = Mover { placement, moves };
        for placed in &placement.all {
            control.check()?;
            placed.adjustment.check_sign(placed.index, unadjusted.structure.nodes[placed.node].kind)?;
            match placed.change {
                Change::Add(_) | Change::Percent(_) => mover.shift(placed)?,
                Change::Set(figure) => placement.steps(placed).try_for_each(|step| mover.set(placed, step, figure))?,
                Change::Growth(percent) => mover.grow(placed, past, 1.0 + percent / 100.0)?,
                Change::Total(_) | Change::Quantile(_) => mover.meet_total(placed)?,
                Change::Cap(_) => {}
            }
        }
        Ok(mover.moves)
    }

    fn point(&self, placement: &Placement, leaf: usize, step: usize) -> f64 {
        let centre = self.centres[(leaf, step)];
        if placement.is_floored(leaf) { centre.max(0.0) } else { centre }
    }

    /// Of the points of some members.
    pub fn sum(&self, placement: &Placement, leaves: &[usize], step: usize) -> f64 {
        leaves.iter().map(|leaf| self.point(placement, *leaf, step)).sum()
    }

    /// A node's point at every step.
    pub fn points(&self, placement: &Placement, placed: &Placed) -> Vec<f64> {
        (0..self.centres.ncols()).map(|step| self.sum(placement, &placed.leaves, step)).collect()
    }
}

/// The span and the figure of each `total` and `quantile` that has periods left, all within the forecast.
fn totals(placement: &Placement, control: &Control) -> Result<HashMap<usize, (Span, f64)>> {
    let joint = placement.joint;
    let mut totals = HashMap::new();
    let mut windows = Vec::new();
    let mut quantiles = Vec::new();
    for placed in placement.all.iter().filter(|placed| placed.change.is_of_a_total()) {
        let last = placed.last.unwrap_or(placement.horizon as i64);
        if placement.future(placed).is_empty() || placed.first > last || last > joint.reach() as i64 {
            continue;
        }
        let span = joint.span(placed.node, &(placed.first..=last), joint.tracks[placed.node].statistic);
        let Some(watch) = span.watch() else {
            return Err(placed.refused(format!("it has no actual for {}; store that, or start later", span.gaps)));
        };
        if let Change::Quantile(probability) = placed.change {
            windows.push(Window { steps: span.future.clone(), watches: vec![watch] });
            quantiles.push((placed.index, Probability::new(probability)));
        }
        totals.insert(placed.index, (span, placed.adjustment.total.unwrap_or(f64::NAN)));
    }

    // The paths of the yearly totals, so that a low case is the very bound which those show.
    let years = TotalsRequest { by: Some(By::Year), ..TotalsRequest::default() };
    let stretches = years.stretches(joint.origin, placement.horizon)?;
    let needed = windows.iter().map(|window| window.steps.end.saturating_sub(joint.lag));
    let reach = needed.fold(years.reach(&stretches, joint.origin)?.min(joint.reach()), usize::max);
    joint.sample(&windows, joint.sampling_for(reach, stretches.len()), control, |window, _, sample| {
        let (index, probability) = quantiles[window];
        let Some((span, figure)) = totals.get_mut(&index) else { return };
        sample.iter_mut().for_each(|running| *running = span.completed(*running));
        let point = span.along(&row_of(&joint.points, windows[window].watches[0].node));
        *figure = span.quantile(joint, sample, probability, point);
    })?;
    Ok(totals)
}

impl Mover<'_> {
    /// Shares `amount` among `free` members. Each one's distribution stretches with its point, by at most `most`.
    fn share_out(&mut self, free: &[usize], step: usize, amount: f64, most: Option<f64>) {
        let Self { placement, moves } = self;
        for (leaf, share) in free.iter().zip(shares(free, |leaf| moves.point(placement, leaf, step))) {
            let before = moves.point(placement, *leaf, step);
            let after = before + share * amount;
            moves.centres[(*leaf, step)] = after;
            if let Some(most) = most.filter(|_| before != 0.0) {
                moves.stretches[(*leaf, step)] *= (after / before).clamp(0.0, most);
            }
        }
    }

    /// A series that may be negative has no size that its errors go with, so a figure only moves it.
    fn stretch_for_a_figure(&self, placed: &Placed) -> Option<f64> {
        self.placement.is_floored(placed.node).then_some(MOST_STRETCH)
    }

    fn shift(&mut self, placed: &Placed) -> Result<()> {
        let placement = self.placement;
        for step in placement.steps(placed) {
            let ramped = placed.ramped(placement.joint.ahead(step));
            let (amount, most) = match placed.change {
                Change::Percent(percent) => {
                    let share = percent / 100.0 * ramped;
                    (share * self.moves.sum(placement, &placed.leaves, step), Some(MOST_STRETCH.max(1.0 + share)))
                }
                _ => (placed.adjustment.add.unwrap_or(0.0) * ramped, None),
            };
            let all = placement.sharers(placed, placement.joint.ahead(step));
            if let Some(lock) = all.lock.filter(|_| all.free.is_empty() && amount != 0.0) {
                return Err(placed.conflict(lock, self.none_is_free(step)));
            }
            // Members whose value has come have had their share already.
            let own_shares = shares(&all.free, |leaf| self.moves.point(placement, leaf, step));
            let unsettled = all.free.iter().zip(own_shares).filter(|(leaf, _)| !placement.is_settled(**leaf, step));
            let (free, left): (Vec<usize>, Vec<f64>) = unsettled.unzip();
            let left = if free.len() == all.free.len() { 1.0 } else { left.iter().sum() };
            self.share_out(&free, step, amount * left, most);
        }
        Ok(())
    }

    fn none_is_free(&self, step: usize) -> String {
        let joint = self.placement.joint;
        format!("in {} every member of the group has a figure of its own", joint.origin + joint.ahead(step))
    }

    fn set(&mut self, placed: &Placed, step: usize, figure: f64) -> Result<()> {
        let placement = self.placement;
        let sharers = placement.movable(placed, step);
        let now = self.moves.sum(placement, &placed.leaves, step);
        let fixed = now - self.moves.sum(placement, &sharers.free, step);
        let is_too_low = placement.is_floored(placed.node) && figure < fixed && !is_same(figure, fixed);
        let period = placement.joint.origin + placement.joint.ahead(step);
        match sharers.lock {
            _ if figure == now => {}
            Some(lock) if is_too_low => {
                return Err(
                    placed.conflict(lock, format!("in {period} members with figures of their own come to {fixed}"))
                );
            }
            Some(lock) if sharers.free.is_empty() && !is_same(figure, now) => {
                return Err(placed.conflict(lock, self.none_is_free(step)));
            }
            None if is_too_low && !sharers.free.is_empty() => {
                return Err(placed.refused(format!("the members' actuals for {period} come to {fixed} already")));
            }
            _ => self.share_out(&sharers.free, step, figure - now, self.stretch_for_a_figure(placed)),
        }
        // Exactly, where nothing is shared.
        if let ([only], [_]) = (&sharers.free[..], &placed.leaves[..]) {
            self.moves.centres[(*only, step)] = figure;
        }
        Ok(())
    }

    fn grow(&mut self, placed: &Placed, past: &Past, factor: f64) -> Result<()> {
        let placement = self.placement;
        let joint = placement.joint;
        for step in placement.steps(placed) {
            let earlier = year_before(joint.origin + joint.ahead(step)) - joint.origin;
            let start = match joint.step(earlier).filter(|_| earlier > joint.last_seen(placed.node)) {
                Some(earlier) => Some(self.moves.sum(placement, &placed.leaves, earlier)),
                None => past.actual_for(placed, joint, earlier),
            };
            match start {
                Some(start) => self.set(placed, step, start * factor)?,
                None if self.moves.idle.last() != Some(&placed.index) => self.moves.idle.push(placed.index),
                None => {}
            }
        }
        Ok(())
    }

    /// Moves every period by the same share k of what is free in it. The statistic is linear in k, so:
    ///
    /// ```text
    /// k = (figure - statistic(points)) / (statistic(points + free) - statistic(points))
    /// ```
    ///
    /// A period that is `set` stays as it is. With no `to`, the same k goes on past the horizon.
    fn meet_total(&mut self, placed: &Placed) -> Result<()> {
        let placement = self.placement;
        let Some((span, figure)) = self.moves.totals.get(&placed.index) else { return Ok(()) };
        let points = self.moves.points(placement, placed);
        let mut lock = None;
        let mut free = vec![Vec::new(); points.len()];
        for step in placement.steps(placed) {
            let is_set =
                |own: &&Placed| matches!(own.change, Change::Set(_)) && own.covers(placement.joint.ahead(step));
            let own_figure = placement.locks_of(placed.node).find(is_set);
            let sharers = placement.movable(placed, step);
            lock = lock.or(own_figure).or(sharers.lock);
            free[step] = if own_figure.is_some() { Vec::new() } else { sharers.free };
        }
        let size = |(step, free): (usize, &Vec<usize>)| {
            free.iter().map(|leaf| self.moves.point(placement, *leaf, step).abs()).sum()
        };
        let mut sizes: Vec<f64> = free.iter().enumerate().map(size).collect();
        let now = span.along(&points);
        let room = |sizes: &[f64]| span.along(&paired(&points, sizes, |point, size| point + size)) - now;
        // Points of zero have no shape to keep.
        let has_shape = room(&sizes) > 0.0;
        if !has_shape {
            sizes = free.iter().map(|free| f64::from(!free.is_empty())).collect();
        }

        let share = if is_same(*figure, now) { 0.0 } else { (figure - now) / room(&sizes) };
        let lowest = if has_shape { -1.0 - ROUNDING } else { 0.0 };
        if !share.is_finite() || (placement.is_floored(placed.node) && share < lowest) {
            let fixed = if has_shape { now - room(&sizes) } else { now };
            return Err(match lock {
                Some(lock) => {
                    placed.conflict(lock, format!("the actuals and the figures that are given come to {fixed}"))
                }
                None => placed.adjustment.below_actuals(placed.index, fixed),
            });
        }
        for step in placement.steps(placed).filter(|_| share != 0.0) {
            self.share_out(&free[step], step, share * sizes[step], self.stretch_for_a_figure(placed));
        }
        Ok(())
    }
}
