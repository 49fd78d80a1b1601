//! The histories that groups and rests are fitted to.

use std::{collections::HashSet, ops::RangeInclusive};

use super::{
    Table, end_of,
    rounding::{ARITHMETIC, rounding_of},
};
use crate::{
    Code, Error, Source, Warning,
    hierarchy::{
        Histories, Layout,
        gaps::Index,
        projection,
        structure::{Node, Role, Structure},
    },
    models::{Result, listing},
    series::{Kind, Series},
    stats::{
        moments,
        screen::{self, ScreenInput, Search},
    },
};

/// A value is left out of a history if more than this share of it is estimated.
const MOST_ESTIMATED: f64 = 0.5;

/// One node's history, as what is known and what is estimated on top of that.
struct Amounts {
    known: Vec<f64>,
    estimated: Vec<f64>,
    /// The step after the last for which every part has come in.
    end: usize,
    /// How far rounding may have moved a value.
    rounding: f64,
}

impl Amounts {
    fn of_leaf(values: &[f64], index: &Index) -> Self {
        Self {
            known: moments::mapped(values, |value| if value.is_nan() { 0.0 } else { value }),
            estimated: index.estimates(values),
            end: end_of(values),
            rounding: rounding_of(values),
        }
    }

    fn zero(length: usize) -> Self {
        Self { known: vec![0.0; length], estimated: vec![0.0; length], end: length, rounding: 0.0 }
    }

    fn add(&mut self, part: &Self) {
        self.known.iter_mut().zip(&part.known).for_each(|(sum, value)| *sum += value);
        self.estimated.iter_mut().zip(&part.estimated).for_each(|(sum, value)| *sum += value);
        self.end = self.end.min(part.end);
        self.rounding += part.rounding;
    }

    /// Takes a stored total's values wherever it has them.
    fn overlay(&mut self, total: &[f64]) {
        for (step, value) in total.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            self.known[step] = *value;
            self.estimated[step] = 0.0;
        }
        self.end = self.end.max(end_of(total));
        self.rounding = rounding_of(total);
    }

    /// `value` at each step up to `end`, unless too much of it is estimated. The last is always kept.
    fn history(&self, end: usize, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let is_kept = |step: usize| self.estimated[step].abs() <= MOST_ESTIMATED * value(step).abs() || step + 1 == end;
        (0..self.known.len()).map(|step| if step < end && is_kept(step) { value(step) } else { f64::NAN }).collect()
    }

    fn whole(&self, step: usize) -> f64 {
        self.known[step] + self.estimated[step]
    }
}

/// The nodes that have been laid out so far, rests among them.
#[derive(Default)]
struct Laid {
    structure: Structure,
    amounts: Vec<Amounts>,
    histories: Histories,
}

impl Laid {
    fn push(&mut self, node: Node, amounts: Amounts, history: Option<Series>) -> usize {
        self.histories.push((node.name.clone(), history.map(|series| Source::new(series, node.kind))));
        self.structure.nodes.push(node);
        self.amounts.push(amounts);
        self.amounts.len() - 1
    }
}

impl Table {
    /// Adds the rests to the `listed` nodes, and makes the history of every node that is not a stored series.
    pub fn lay_out(self, listed: Structure) -> Result<(Layout, Histories)> {
        let members = listed.nodes.iter().zip(&self.columns).filter(|(node, _)| node.role == Role::Member);
        let members: Vec<&[f64]> = members.map(|(_, values)| &values[..]).collect();
        let index = Index::new(&members, self.length, self.start.frequency().periods_per_year());
        let taken: HashSet<&str> = listed.nodes.iter().map(|node| &*node.name).collect();

        let mut laid = Laid::default();
        let mut places: Vec<usize> = Vec::new();
        let mut rests = Vec::new();
        for (place, (node, stored)) in listed.nodes.iter().zip(&self.columns).enumerate() {
            let mut node = Node { parts: node.parts.iter().map(|part| places[*part]).collect(), ..node.clone() };
            if node.role == Role::Member {
                places.push(laid.push(node, Amounts::of_leaf(stored, &index), None));
                continue;
            }
            let mut sum = Amounts::zero(self.length);
            node.parts.iter().for_each(|part| sum.add(&laid.amounts[*part]));
            if node.role == Role::Group || self.ended.contains(&place) {
                let history = Series::new(self.start, sum.history(self.length, |step| sum.whole(step)));
                let history = history.map_err(|error| Error::from(error).within(&node.name))?;
                places.push(laid.push(Node { role: Role::Group, ..node }, sum, Some(history)));
                continue;
            }
            if let Some(rest) = self.rest(&node, stored, &sum)? {
                let name = format!("{}-rest", node.name);
                if taken.contains(&*name) {
                    let cause = format!("the parts of {:?} fall short of it, and {name:?} is taken", node.name);
                    return Err(Error::new("invalid_hierarchy", format!("{cause}; list the missing parts")));
                }
                let share = 100.0 * moments::mean(&rest) / moments::mean(stored);
                rests.push(if share.is_finite() { format!("{name} ({share:.1}% of it)") } else { name.clone() });
                let amounts = Amounts::of_leaf(&rest, &index);
                sum.add(&amounts);
                let leaf = Node { name, role: Role::Rest, kind: node.kind, parts: Vec::new() };
                node.parts.push(laid.push(leaf, amounts, Some(Series::new(self.start, rest)?)));
            }
            sum.overlay(stored);
            places.push(laid.push(node, sum, None));
        }
        projection::check_size(&laid.structure)?;

        let mut warnings = self.warnings(&listed);
        if !rests.is_empty() {
            let found = "A stored total is more than its parts, so what they leave is a member too";
            warnings.push(Warning::new(Code::RestAdded, format!("{found}: {}.", listing(rests))));
        }
        let shocks = self.shocks(&index, listed.kind());
        Ok((
            Layout { structure: laid.structure.into(), shocks, reaches_end: self.reaches_end, warnings },
            laid.histories,
        ))
    }

    /// What a stored total has beyond its parts, if that is ever more than rounding explains.
    fn rest(&self, node: &Node, total: &[f64], parts: &Amounts) -> Result<Option<Vec<f64>>> {
        let rounding = parts.rounding + rounding_of(total);
        let tolerance = |step: usize| rounding + ARITHMETIC * total[step].abs();
        let steps = || (0..self.length).filter(|step| !total[*step].is_nan());

        // What is missing can only add to the parts, unless it may be negative.
        let exceeds =
            |step: &usize| parts.known[*step] + parts.estimated[*step].min(0.0) > total[*step] + tolerance(*step);
        if let Some(last) = steps().rfind(exceeds) {
            let periods = listing(steps().filter(exceeds).map(|step| self.start + step as i64));
            let example =
                format!("in {} they sum to {} against {}", self.start + last as i64, parts.known[last], total[last]);
            let advice = "correct the data, leave those periods out with from, or give the group another name";
            let detail = format!("the parts of {:?} exceed it in {periods}: {example}; {advice}", node.name);
            return Err(Error::new("parts_exceed_total", detail));
        }

        let left = |step: usize| total[step] - parts.whole(step);
        let is_exact = |step: &usize| parts.estimated[*step] == 0.0;
        let has_exact = steps().any(|step| is_exact(&step));
        if !steps().filter(|step| is_exact(step) || !has_exact).any(|step| left(step) > tolerance(step)) {
            return Ok(None);
        }
        let at_least_zero = |step: usize| if left(step) < 0.0 { 0.0 } else { left(step) };
        Ok(Some(parts.history(parts.end.min(end_of(total)), at_least_zero)))
    }

    /// The collapses of all members together, in periods before the origin. Each comes with the season after it, whose
    /// one-step forecasts were made from collapsed values.
    fn shocks(&self, index: &Index, kind: Kind) -> Vec<RangeInclusive<usize>> {
        let season = self.start.frequency().season_length();
        let input = ScreenInput::new(index.levels(), self.start, season, kind);
        let findings = screen::screen(&input, Search::ALL);
        let steps = findings.shocks().map(|shock| shock.steps(self.length));
        steps.map(|steps| self.length.saturating_sub(steps.end + season)..=self.length - 1 - steps.start).collect()
    }
}
