//! Totals that stand anywhere, as in a list sorted by name.

use super::{
    Sum,
    fit::{Budget, Probe, Term, Trial},
};

/// The most series among which every choice of parts is tried.
const FEW: usize = 16;
/// The most values looked at for that, so that a small file stays quick.
pub const MOST_STEPS: usize = 500_000;

/// The largest of the `open` series, if it is the sum of all the others.
pub fn all_the_rest(
    terms: &[Term],
    open: &[usize],
    is_total: &dyn Fn(usize) -> bool,
    budget: &mut Budget,
) -> Option<Sum> {
    let total = open.iter().copied().max_by(|&one, &other| terms[one].bulk.total_cmp(&terms[other].bulk))?;
    let parts: Vec<usize> = open.iter().copied().filter(|&part| part != total).collect();
    let sum_at = |probe| parts.iter().map(|&part| terms[part].share_of(probe)).sum::<f64>();
    let is_near = !is_total(total)
        && terms[total].probes().any(|probe| (sum_at(probe) - probe.value).abs() <= terms[total].slack());
    (is_near && adds_up(terms, total, &parts, terms.len() as f64, budget)).then_some(Sum { total, parts })
}

/// The smallest of a few `open` series that is the sum of some others.
pub fn smallest(terms: &[Term], open: &[usize], is_total: &dyn Fn(usize) -> bool, budget: &mut Budget) -> Option<Sum> {
    let mut by_size: Vec<usize> =
        open.iter().copied().filter(|&place| !terms[place].is_zero() && !terms[place].has_negatives).collect();
    if by_size.len() > FEW {
        return None;
    }
    by_size.sort_by(|&one, &other| terms[one].peak.total_cmp(&terms[other].peak));
    let ranks = (2..by_size.len()).filter(|&rank| !is_total(by_size[rank]));
    ranks.flat_map(|rank| terms[by_size[rank]].probes().map(move |probe| (rank, probe))).find_map(|(rank, probe)| {
        let total = by_size[rank];
        let rounding = terms[total].unit() * (rank + 1) as f64 / 2.0;
        let slack = rounding.max(probe.value * 1e-9).min(terms[total].slack());
        let choices = 2_f64.powi(by_size.len() as i32);
        let mut choice = Choice { terms, total, probe, slack, choices, parts: Vec::new(), budget };
        choice.complete(&by_size[..rank], probe.value).then_some(Sum { total, parts: choice.parts })
    })
}

/// A search for the parts of one total.
struct Choice<'a> {
    terms: &'a [Term<'a>],
    total: usize,
    probe: Probe,
    slack: f64,
    choices: f64,
    parts: Vec<usize>,
    budget: &'a mut Budget,
}

impl Choice<'_> {
    /// Tries to make up what is `lacking` at the probe from some of the `undecided` series, the largest first.
    fn complete(&mut self, undecided: &[usize], lacking: f64) -> bool {
        let available: f64 = undecided.iter().map(|&part| self.terms[part].share_of(self.probe)).sum();
        if lacking < -self.slack || lacking > available + self.slack || !self.budget.spend(undecided.len() + 1) {
            return false;
        }
        let Some((&largest, rest)) = undecided.split_last() else {
            return adds_up(self.terms, self.total, &self.parts, self.choices, self.budget);
        };
        self.parts.push(largest);
        if self.complete(rest, lacking - self.terms[largest].share_of(self.probe)) {
            return true;
        }
        self.parts.pop();
        self.complete(rest, lacking)
    }
}

fn adds_up(terms: &[Term], total: usize, parts: &[usize], choices: f64, budget: &mut Budget) -> bool {
    let mut trial = Trial::new(&terms[total]);
    let has_all = parts.iter().all(|&part| budget.spend(trial.cost()) && trial.add(&terms[part]));
    has_all && !trial.is_copy() && trial.misfit(choices).is_some()
}
