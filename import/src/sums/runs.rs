//! Totals that stand directly before or after their parts.

use std::collections::HashSet;

use super::{
    Sum,
    fit::{Budget, Probe, Term, Trial},
};

/// Where parts may be negative, a sum that has passed the total may come back to it, so only a cap ends the run.
const LONGEST_SIGNED_RUN: usize = 50;

/// The sums among the `open` series, all with their totals on one side: the side that explains more.
pub fn find(terms: &[Term], open: &[usize], is_total: &dyn Fn(usize) -> bool, budget: &mut Budget) -> Vec<Sum> {
    let has_negatives = open.iter().any(|&place| terms[place].has_negatives);
    let mut scan = Scan { terms, is_total, has_negatives, budget };
    let totals_first = scan.sums(open.iter().rev().copied());
    let totals_last = scan.sums(open.iter().copied());
    // A copy fits either side, so it decides only where there is nothing else.
    let has_several_parts = |sum: &&Sum| sum.parts.iter().filter(|&&part| !terms[part].is_zero()).count() > 1;
    let weight = |sums: &[Sum]| (sums.iter().filter(has_several_parts).count(), !sums.is_empty());
    if weight(&totals_last) > weight(&totals_first) { totals_last } else { totals_first }
}

struct Scan<'a> {
    terms: &'a [Term<'a>],
    is_total: &'a dyn Fn(usize) -> bool,
    has_negatives: bool,
    budget: &'a mut Budget,
}

impl Scan<'_> {
    /// Goes through the series, and lets each take the place of the last few before it if they add up to it.
    fn sums(&mut self, order: impl Iterator<Item = usize>) -> Vec<Sum> {
        let mut sums = Vec::new();
        let mut totals = HashSet::new();
        let mut passed = Vec::new();
        for total in order {
            if !(self.is_total)(total)
                && let Some(length) = self.best_run(total, &passed, &totals)
            {
                sums.push(Sum { total, parts: passed.split_off(passed.len() - length) });
                totals.insert(total);
            }
            passed.push(total);
        }
        sums
    }

    /// How many of the last series `passed` add up to `total` best; the most, where some of them are all zero.
    fn best_run(&mut self, total: usize, passed: &[usize], totals: &HashSet<usize>) -> Option<usize> {
        let terms = self.terms;
        let near = terms[total].probes().filter_map(|probe| self.probe_runs(total, probe, passed));
        let (shortest, longest) = near.reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))?;
        let choices = (self.terms.len() as f64).powi(2);
        let mut trial = Trial::new(&self.terms[total]);
        let mut best: Option<(usize, f64)> = None;
        let mut has_bare_total = false;
        for (length, &part) in (1..=longest).zip(passed.iter().rev()) {
            if !self.budget.spend(trial.cost() * 2) {
                return None;
            }
            if !trial.add(&self.terms[part]) && best.is_some() {
                break;
            }
            // Of two equal series, the one that is called a total is not the part, unless it has parts of its own.
            has_bare_total |= self.terms[part].is_called_total && !(self.is_total)(part) && !totals.contains(&part);
            if length >= shortest
                && !(trial.is_copy() && has_bare_total)
                && let Some(misfit) = trial.misfit(choices)
                && best.is_none_or(|(_, least)| misfit <= least)
            {
                best = Some((length, misfit));
            }
        }
        best.map(|(length, _)| length)
    }

    /// The shortest and the longest run that come near `total` in one period.
    fn probe_runs(&mut self, total: usize, probe: Probe, passed: &[usize]) -> Option<(usize, usize)> {
        let slack = self.terms[total].slack();
        let most = if self.has_negatives { LONGEST_SIGNED_RUN } else { passed.len() };
        let mut near: Option<(usize, usize)> = None;
        let mut sum = 0.0;
        for (length, &part) in (1..=most).zip(passed.iter().rev()) {
            sum += self.terms[part].share_of(probe);
            if !self.budget.spend(1) || !self.has_negatives && sum > probe.value + slack {
                break;
            }
            if (sum - probe.value).abs() <= slack {
                near = Some((near.map_or(length, |(shortest, _)| shortest), length));
            }
        }
        near
    }
}
