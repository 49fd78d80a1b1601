//! Totals and paths of a hierarchy, from its reconciled joint paths.

use std::{collections::BTreeSet, ops::RangeInclusive};

use super::{
    Hierarchy, Recipe,
    reconciled::{Reconciled, path_count},
};
use crate::{
    Code, Error, Warning,
    future::{Actuals, Estimate, PathsRequest, SeriesPaths, Span, Totals, TotalsRequest},
    models::{Result, listing},
    request::settle_levels,
    series::{Period, Series, Statistic},
    stats::screen::{self, Search},
};

/// The most warnings of totals that lack an actual, and again of those that count a doubtful one.
const MOST_WARNINGS: usize = 50;

/// One member or group whose totals are wanted.
struct Subject {
    node: usize,
    actuals: Actuals,
    /// How many periods before the origin its actuals end.
    lag: usize,
}

impl Subject {
    /// `steps` count from the hierarchy's origin.
    fn span(&self, origin: Period, steps: &RangeInclusive<i64>) -> Span {
        let lag = self.lag as i64;
        self.actuals.span(origin + -lag, &(steps.start() + lag..=steps.end() + lag))
    }

    /// This node's `values` from its own end on.
    fn own(&self, reconciled: &Reconciled, values: &[Vec<f64>]) -> Vec<f64> {
        values[reconciled.lag - self.lag..].iter().map(|step| step[self.node]).collect()
    }
}

impl Recipe {
    /// How many periods after the origin the request's totals need, and how many stretches it has.
    pub fn extent_of(&self, request: &TotalsRequest, nodes: usize) -> Result<(usize, usize)> {
        let stretches = request.stretches(self.origin(), self.horizon())?;
        let reach = TotalsRequest::reach(&stretches, self.origin())?;
        Self::check_reach(nodes, reach)?;
        Ok((reach, stretches.len()))
    }

    /// An upper estimate of the bytes needed to draw the paths of `nodes` to `reach`, keeping those of `kept`.
    pub fn bytes_to_draw(&self, nodes: usize, kept: usize, reach: usize) -> usize {
        /// A step's table of quantiles, its point and its mean.
        const A_STEP: usize = 40;
        /// The matrices of a block of paths.
        const A_BLOCK: usize = 400;
        let a_node = reach.max(self.reach()) * A_STEP + 5 * self.residuals + A_BLOCK;
        (nodes * a_node + 2 * (kept + self.residuals) * path_count(nodes)) * size_of::<f64>()
    }
}

impl Hierarchy<'_> {
    fn reach(&self) -> usize {
        self.forecasts.iter().map(|forecasts| forecasts.base.reach()).min().unwrap_or(0)
    }

    fn beyond_reach(&self) -> Error {
        let last = self.recipe.origin() + self.reach() as i64;
        let cause = format!("some member cannot be forecast past {last}, as when a regressor's future ends there");
        Error::new("missing_future_values", format!("{cause}; ask for no later period"))
    }

    /// The `nodes`, and the members under them, whose base fit doubted a value.
    fn doubted(&self, nodes: &[usize]) -> BTreeSet<usize> {
        let with_members = nodes.iter().flat_map(|node| self.layout.structure.leaves(*node).into_iter().chain([*node]));
        let has_doubt =
            |node: &usize| self.forecasts[*node].warnings.iter().any(|warning| warning.is(Code::SuspectValue));
        with_members.filter(has_doubt).collect()
    }

    /// Names the doubtful values of a node that lie in `counted`. A base forecast keeps its doubts only in words, so the
    /// series is screened again.
    fn doubt_warning(&self, node: usize, series: &Series, counted: &[RangeInclusive<i64>]) -> Option<Warning> {
        let kind = self.layout.structure.nodes[node].kind;
        let subject = screen::Subject::new(series.values(), series.start(), series.frequency().season_length(), kind);
        let findings = screen::screen(&subject, Search::ALL);
        let doubtful = findings.outliers().map(|doubt| series.start() + doubt.step as i64);
        let is_counted =
            |period: &Period| counted.iter().any(|range| range.contains(&(*period - self.recipe.origin())));
        let periods = listing(doubtful.filter(is_counted));
        let name = self.layout.name(node);
        let message = format!("The totals count {periods} of {name} as stored, though that looks doubtful.");
        (!periods.is_empty()).then(|| Warning::new(Code::SuspectValue, message))
    }

    pub fn totals(&self, request: &TotalsRequest) -> Result<Totals> {
        let origin = self.recipe.origin();
        let mut warnings = Vec::new();
        let mut stretches = request.stretches(origin, self.recipe.horizon())?;
        if TotalsRequest::reach(&stretches, origin)? > self.reach() && stretches.len() > 1 {
            stretches.pop();
            let message = format!("The last stretch was left out, for {}.", self.beyond_reach());
            warnings.push(Warning::new(Code::TotalUnavailable, message));
        }
        let reach = TotalsRequest::reach(&stretches, origin)?;
        if reach > self.reach() {
            return Err(self.beyond_reach());
        }

        let mut actuals = self.actuals()?;
        let reconciled = self.reconciled(&actuals, reach)?;
        let usual = self.recipe.request.aggregate.unwrap_or(self.layout.structure.kind().aggregate());
        let statistic = request.aggregate.unwrap_or(usual.into());
        let ranges: Vec<_> = stretches.iter().map(|days| days.steps(origin)).collect();
        let years_before: Vec<_> = stretches.iter().map(|days| days.year_before().steps(origin)).collect();
        let is_wanted = |node: &usize| request.only.as_ref().is_none_or(|only| self.layout.name(*node) == only);
        let wanted: Vec<usize> = (0..self.layout.count()).filter(is_wanted).collect();

        let counted = [&ranges[..], &years_before].concat();
        let doubt = |node: usize| self.doubt_warning(node, actuals[node].as_ref()?, &counted);
        let doubts: Vec<Warning> = self.doubted(&wanted).into_iter().filter_map(doubt).take(MOST_WARNINGS).collect();

        let mut subjects = Vec::new();
        for node in wanted {
            let series = actuals[node].take();
            let lag = series.as_ref().map_or(0, |series: &Series| (origin - series.end()) as usize).min(reconciled.lag);
            let actuals = Actuals::new(series, self.layout.structure.nodes[node].kind, statistic);
            subjects.push(Subject { node, actuals, lag });
        }

        let levels = settle_levels(request.levels.as_deref().or(self.recipe.request.levels.as_deref()));
        let totalling = Totalling { reconciled: &reconciled, subjects: &subjects, origin, statistic };
        let estimates = totalling.estimates(&ranges, Some((&levels, request.target)))?;
        let before = totalling.estimates(&years_before, (!statistic.is_linear()).then_some((&[], None)))?;

        let mut items = Vec::new();
        for ((subject, estimates), before) in subjects.iter().zip(estimates).zip(before) {
            for ((range, estimate), before) in ranges.iter().zip(estimates).zip(before) {
                let periods = origin + *range.start()..=origin + *range.end();
                let span = subject.span(origin, range);
                let (row, warning) = span.row(self.layout.name(subject.node), periods, estimate, before);
                items.push(row);
                warnings.extend(warning.filter(|_| warnings.len() < MOST_WARNINGS));
            }
        }
        warnings.extend(doubts);
        Ok(Totals { items, warnings })
    }

    /// The paths of one member or group. The nth of each belongs to the same future, so they add up.
    pub fn paths(&self, node: usize, request: &PathsRequest) -> Result<Vec<SeriesPaths>> {
        let (count, horizon) = request.size(1, self.recipe.horizon())?;
        if horizon > self.reach() {
            return Err(self.beyond_reach());
        }
        let reconciled = self.reconciled(&self.actuals()?, horizon)?;
        let mut values = vec![0.0; count * horizon];
        reconciled.draw(&[node], count, |step, sample| {
            if let Some(ahead) = step.checked_sub(reconciled.lag) {
                values.chunks_mut(horizon).zip(sample).for_each(|(path, value)| path[ahead] = *value);
            }
        })?;
        Ok(vec![SeriesPaths::new(self.layout.name(node), self.recipe.origin(), horizon, values)])
    }
}

struct Totalling<'a> {
    reconciled: &'a Reconciled<'a>,
    subjects: &'a [Subject],
    origin: Period,
    statistic: Statistic,
}

impl Totalling<'_> {
    /// For each subject, an estimate over each of the `ranges`, which follow each other. Paths are drawn only if
    /// `spread` gives the levels and the target.
    fn estimates(
        &self,
        ranges: &[RangeInclusive<i64>],
        spread: Option<(&[f64], Option<f64>)>,
    ) -> Result<Vec<Vec<Option<Estimate>>>> {
        let Self { reconciled, subjects, origin, statistic } = *self;
        let (levels, target) = spread.unwrap_or_default();
        let estimate = |subject: &Subject, span: &Span, sample: &mut [f64]| {
            let points = subject.own(reconciled, &reconciled.points);
            let means = subject.own(reconciled, &reconciled.means);
            span.estimate(&points, &means, sample, levels, target)
        };
        let without_paths = |subject: &Subject| -> Vec<Option<Estimate>> {
            ranges.iter().map(|range| estimate(subject, &subject.span(origin, range), &mut [])).collect()
        };
        let mut estimates: Vec<Vec<Option<Estimate>>> = subjects.iter().map(without_paths).collect();
        if spread.is_none() {
            return Ok(estimates);
        }

        // Each path's statistic so far, over the range that is being passed.
        let count = path_count(reconciled.points[0].len());
        let mut running = vec![statistic.start(); subjects.len() * count];
        let nodes: Vec<usize> = subjects.iter().map(|subject| subject.node).collect();
        reconciled.draw(&nodes, count, |step, sample| {
            let ahead = step as i64 + 1 - reconciled.lag as i64;
            let Some(index) = ranges.iter().position(|range| range.contains(&ahead)) else { return };
            let all = subjects.iter().zip(running.chunks_mut(count)).zip(sample.chunks(count)).zip(&mut estimates);
            for (((subject, running), values), estimates) in all {
                if ahead + subject.lag as i64 <= 0 {
                    continue;
                }
                running.iter_mut().zip(values).for_each(|(so_far, value)| *so_far = statistic.next(*so_far, *value));
                if ahead == *ranges[index].end() {
                    let span = subject.span(origin, &ranges[index]);
                    running.iter_mut().for_each(|so_far| *so_far = span.completed(*so_far));
                    estimates[index] = estimate(subject, &span, running);
                    running.fill(statistic.start());
                }
            }
        })?;
        Ok(estimates)
    }
}
