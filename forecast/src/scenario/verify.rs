//! Whether the adjusted forecast is what the scenario asked for.

use super::{
    Adjustment, Change, Scenario,
    moves::{Moves, is_same},
    placement::{Placed, Placement},
};
use crate::{
    Warning,
    joint::{Joint, row_of},
    models::{Code, Result, findings::rounded},
};

/// Of each code.
const MOST_WARNINGS: usize = 50;

/// Refuses a figure that a cap rules out. `reach` is how far the reader looks.
pub fn verify(placement: &Placement, moves: &Moves, joint: &Joint, reach: usize) -> Result<Vec<Warning>> {
    let caps: Vec<&Placed> = placement.all.iter().filter(|placed| matches!(placed.change, Change::Cap(_))).collect();
    let mut overridden = Vec::new();
    let mut floored = Vec::new();
    for placed in &placement.all {
        overridden.extend(match placed.change {
            Change::Set(figure) => check_set(placed, figure, placement, &caps, moves, joint)?,
            Change::Total(_) | Change::Quantile(_) => check_total(placed, &caps, moves, joint)?,
            _ => None,
        });
        if let Change::Add(..0.0) = placed.change {
            floored.extend(check_floor(placed, placement, moves));
        }
    }

    let unused = placement.all.iter().filter_map(|placed| {
        let reason = match placed.change {
            _ if placed.first > reach as i64 => "did nothing, for it begins after these periods",
            // What it brought is still taken out of the actuals.
            change if change.lasts_in_actuals() && placed.first <= 0 => return None,
            _ if placement.future(placed).is_empty() => "did nothing, for the actuals have passed its stretch",
            change if change.is_of_a_total() && !moves.totals.contains_key(&placed.index) => {
                "did nothing, for it begins after the horizon and has no end"
            }
            _ if moves.idle.contains(&placed.index) => "left some periods alone, for they have no actual a year before",
            _ => return None,
        };
        Some(warning(Code::AdjustmentUnused, placed, reason.into()))
    });
    Ok([shortened(unused.collect()), shortened(overridden), shortened(floored)].concat())
}

impl Scenario {
    /// For the adjustments whose series is not among those that were read.
    pub fn absent(&self, is_read: impl Fn(&str) -> bool) -> Vec<Warning> {
        let absent = self.adjustments.iter().enumerate().filter(|(_, adjustment)| !is_read(&adjustment.series));
        let warning = |(index, adjustment): (usize, &Adjustment)| {
            let message = format!("{} did nothing, for its series is not in this forecast.", adjustment.label(index));
            Warning::new(Code::AdjustmentUnused, message).about(&adjustment.series)
        };
        shortened(absent.map(warning).collect())
    }
}

fn shortened(mut warnings: Vec<Warning>) -> Vec<Warning> {
    let more = warnings.len().saturating_sub(MOST_WARNINGS);
    warnings.truncate(MOST_WARNINGS);
    if let Some(last) = warnings.last_mut().filter(|_| more > 0) {
        last.message += &format!(" So it is with {more} more adjustments.");
        last.more = Some(more);
    }
    warnings
}

fn warning(code: Code, placed: &Placed, what: String) -> Warning {
    Warning::new(code, format!("{} {what}.", placed.adjustment.label(placed.index))).about(&placed.adjustment.series)
}

fn check_set(
    placed: &Placed,
    figure: f64,
    placement: &Placement,
    caps: &[&Placed],
    moves: &Moves,
    joint: &Joint,
) -> Result<Option<Warning>> {
    let mut missed = placement.steps(placed).filter(|step| !is_same(joint.points[(placed.node, *step)], figure));
    let Some(step) = missed.next() else { return Ok(None) };
    let ahead = joint.ahead(step);
    let period = joint.origin + ahead;
    let holds_it = |cap: &&&Placed| {
        let is_reached = cap.adjustment.cap.is_some_and(|limit| is_same(joint.points[(cap.node, step)], limit));
        cap.covers(ahead) && is_reached && cap.holds_all_of(placed)
    };
    let held_before_caps = is_same(moves.sum(placement, &placed.leaves, step), figure);
    if let Some(cap) = caps.iter().find(holds_it).filter(|_| held_before_caps) {
        return Err(placed.conflict(cap, format!("in {period} the cap is below the figures that are set")));
    }
    let point = joint.points[(placed.node, step)];
    let what = format!("does not hold in {period}, where other adjustments take it to about {}", rounded(point));
    Ok(Some(warning(Code::AdjustmentOverridden, placed, what).at(period).with_value(point, figure)))
}

fn check_total(placed: &Placed, caps: &[&Placed], moves: &Moves, joint: &Joint) -> Result<Option<Warning>> {
    let Some((span, figure)) = moves.totals.get(&placed.index) else { return Ok(None) };
    let total = span.along(&row_of(&joint.points, placed.node));
    if is_same(total, *figure) {
        return Ok(None);
    }
    let over_it: Vec<&Placed> = caps.iter().copied().filter(|cap| cap.holds_all_of(placed)).collect();
    let ceiling = |step: usize| {
        let limits = over_it.iter().filter(|cap| cap.covers(joint.ahead(step))).filter_map(|cap| cap.adjustment.cap);
        limits.fold(f64::INFINITY, f64::min)
    };
    let most = span.along(&(0..joint.points.ncols()).map(ceiling).collect::<Vec<f64>>());
    let is_ruled_out = matches!(placed.change, Change::Total(_)) && most < *figure && !is_same(most, *figure);
    let cap = over_it.iter().find(|cap| span.future.clone().any(|step| cap.covers(joint.ahead(step))));
    if let Some(cap) = cap.filter(|_| is_ruled_out) {
        return Err(placed.conflict(cap, format!("under the cap the total is {most} at most")));
    }
    let what = format!("does not hold, for other adjustments take the total to about {}", rounded(total));
    let period = joint.origin + placed.first;
    Ok(Some(warning(Code::AdjustmentOverridden, placed, what).at(period).with_value(total, *figure)))
}

fn check_floor(placed: &Placed, placement: &Placement, moves: &Moves) -> Option<Warning> {
    let is_below = |leaf: usize, step: usize| placement.is_floored(leaf) && moves.centres[(leaf, step)] < 0.0;
    let step = placement.steps(placed).find(|step| placed.leaves.iter().any(|leaf| is_below(*leaf, *step)))?;
    let period = placement.joint.origin + placement.joint.ahead(step);
    let what = format!("takes more than there is in {period}, so the forecast stays at zero");
    Some(warning(Code::FlooredAtZero, placed, what).at(period))
}
