//! Totals over stretches: the actuals that the forecast saw, and joint paths for the rest. Bounds of single periods
//! cannot be added, because their errors partly cancel and partly persist.

use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Days, Doubtful, TotalsRequest, doubts};
use crate::{
    Control, Interval, Warning,
    joint::{Joint, Sampling, Span, Window, order_statistic, row_of},
    models::{Code, Probability, Result},
    series::{Period, Statistic},
    stats::{defined, moments},
};

/// The most warnings of totals that lack an actual, and again of those that count a doubtful one.
const MOST_WARNINGS: usize = 50;

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Totals {
    pub items: Vec<TotalRow>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Total)]
pub struct TotalRow {
    pub series: String,
    pub from: Period,
    pub to: Period,
    #[schema(inline)]
    pub aggregate: Statistic,
    /// How many of its periods have an actual that the fit saw.
    pub observed_periods: usize,
    /// The aggregate of those alone.
    #[schema(required)]
    pub observed: Option<f64>,
    /// The aggregate of the actuals and the points; for `max` and `min`, the median. Null if an actual is missing.
    #[schema(required)]
    pub point: Option<f64>,
    #[schema(required)]
    pub mean: Option<f64>,
    pub intervals: Vec<Interval>,
    /// The same for the stretch a year earlier: its actuals, and its points where it has not yet ended.
    #[schema(required)]
    pub year_before: Option<f64>,
    #[schema(required)]
    pub change_percent: Option<f64>,
    /// With `target`: the chance of that or more, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_above: Option<f64>,
    /// With `target`: the chance of that or less, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_below: Option<f64>,
    /// With `base`: the same for the stretch in that year, if it has all its values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub percent_of_base: Option<f64>,
    /// The id of the scenario that is applied.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenario: Option<String>,
    /// Under a scenario: the point without it, except for `max` and `min`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<f64>,
}

/// What a span's statistic will be.
#[derive(Default)]
struct Estimate {
    point: Option<f64>,
    mean: Option<f64>,
    intervals: Vec<Interval>,
    probability_above: Option<f64>,
    probability_below: Option<f64>,
}

/// One series over one stretch.
struct Cell {
    node: usize,
    span: Span,
    estimate: Estimate,
}

/// What is wanted of a stretch's distribution. Of one that is only compared with, nothing is.
#[derive(Clone, Copy, Default)]
struct Spread<'a> {
    levels: &'a [f64],
    target: Option<f64>,
}

impl Cell {
    /// `sample` is the running statistic on every path; empty if none were drawn for it.
    fn estimate(&mut self, joint: &Joint, sample: &mut [f64], Spread { levels, target }: Spread) {
        let Self { node, span, .. } = self;
        if !span.gaps.is_empty() {
            return;
        }
        sample.iter_mut().for_each(|running| *running = span.completed(*running));
        let (point, mean) = match span.statistic.is_linear() || sample.is_empty() {
            true => (span.along(&row_of(&joint.points, *node)), span.along(&row_of(&joint.means, *node))),
            false => (order_statistic(sample, 0.5), moments::mean(sample)),
        };
        let certain = &mut [point];
        let sample = if sample.is_empty() { certain } else { sample };
        let interval = |&level: &f64| {
            let [lower, upper] = Probability::interval(level).map(|bound| span.quantile(joint, sample, bound, point));
            Interval { level, lower, upper }
        };
        let intervals = levels.iter().map(interval).collect();
        let chance = |holds: fn(&f64, &f64) -> bool| {
            let target = target.filter(|_| point.is_finite())?;
            Some(100.0 * sample.iter().filter(|value| holds(value, &target)).count() as f64 / sample.len() as f64)
        };
        self.estimate = Estimate {
            point: defined(point),
            mean: defined(mean),
            intervals,
            probability_above: chance(f64::ge),
            probability_below: chance(f64::le),
        };
    }

    /// `others` are the stretch a year before, and in the base year if there is one.
    fn row(&self, joint: &Joint, aheads: &RangeInclusive<i64>, others: &[Option<f64>]) -> TotalRow {
        let Self { node, span, estimate } = self;
        let year_before = others[0];
        let base_value = others.get(1).copied().flatten();
        let against =
            |other: Option<f64>, measure: fn(f64, f64) -> f64| defined(100.0 * measure(estimate.point?, other?));
        let baseline = joint.baseline.as_ref().filter(|_| span.statistic.is_linear() && span.gaps.is_empty());
        TotalRow {
            series: joint.name(*node).into(),
            from: joint.origin + *aheads.start(),
            to: joint.origin + *aheads.end(),
            aggregate: span.statistic,
            observed_periods: span.observed_periods,
            observed: defined(span.observed),
            point: estimate.point,
            mean: estimate.mean,
            intervals: estimate.intervals.clone(),
            year_before,
            change_percent: against(year_before, |point, before| (point - before) / before.abs()),
            probability_above: estimate.probability_above,
            probability_below: estimate.probability_below,
            base_value,
            percent_of_base: against(base_value, |point, base| point / base),
            scenario: None,
            baseline: baseline.and_then(|baseline| defined(span.along(&row_of(baseline, *node)))),
        }
    }
}

impl Joint {
    /// It must reach as far as the `stretches` do.
    pub fn totals(
        &self,
        request: &TotalsRequest,
        stretches: &[Days],
        levels: &[f64],
        control: &Control,
    ) -> Result<Totals> {
        let is_wanted = |node: &usize| request.only.as_ref().is_none_or(|only| self.name(*node) == only);
        let nodes: Vec<usize> = (0..self.count()).filter(is_wanted).collect();
        let ranges: Vec<_> = request.compared(stretches).iter().map(|days| days.steps(self.origin)).collect();
        // Each stretch comes first among those that it is compared with.
        let compared = ranges.len() / stretches.len();
        let spread = |place: usize| place.is_multiple_of(compared).then_some(Spread { levels, target: request.target });

        let believed = (request.doubtful == Doubtful::Expected).then(|| doubts::at_expected(self)).transpose()?;
        let joint = believed.as_ref().unwrap_or(self);
        let cell = |node: usize, aheads: &RangeInclusive<i64>| {
            let span = joint.span(node, aheads, request.aggregate.unwrap_or(joint.tracks[node].statistic));
            Cell { node, span, estimate: Estimate::default() }
        };
        let mut cells: Vec<Vec<Cell>> =
            ranges.iter().map(|aheads| nodes.iter().map(|node| cell(*node, aheads)).collect()).collect();

        let mut windows = Vec::new();
        let mut watched: Vec<Vec<usize>> = Vec::new();
        for (place, cells) in cells.iter_mut().enumerate() {
            let mut window = Window::default();
            watched.push(Vec::new());
            for (index, cell) in cells.iter_mut().enumerate() {
                let needs_paths = spread(place).is_some() || !cell.span.statistic.is_linear();
                match cell.span.watch().filter(|_| needs_paths) {
                    Some(watch) => {
                        window.add(watch, &cell.span.future);
                        watched[place].push(index);
                    }
                    None => cell.estimate(joint, &mut [], spread(place).unwrap_or_default()),
                }
            }
            windows.push(window);
        }
        let sampling = joint.sampling_for(request.reach(stretches, self.origin)?, stretches.len());
        joint.sample(&windows, sampling, control, |place, watch, sample| {
            cells[place][watched[place][watch]].estimate(joint, sample, spread(place).unwrap_or_default());
        })?;

        let mut totals = Totals::default();
        for index in 0..nodes.len() {
            for (cells, ranges) in cells.chunks(compared).zip(ranges.chunks(compared)) {
                let others: Vec<_> = cells[1..].iter().map(|other| other[index].estimate.point).collect();
                let cell = &cells[0][index];
                let row = cell.row(joint, &ranges[0], &others);
                if !cell.span.gaps.is_empty() && totals.warnings.len() < MOST_WARNINGS {
                    totals.warnings.push(incomplete(&row, &cell.span.gaps));
                }
                totals.items.push(row);
            }
        }
        totals.warnings.extend(doubts::warnings(self, &nodes, &ranges, request.doubtful).take(MOST_WARNINGS));
        Ok(totals)
    }

    /// The paths behind the totals of so many `stretches`, which end `reach` periods after the origin.
    pub fn sampling_for(&self, reach: usize, stretches: usize) -> Sampling {
        Sampling { paths: self.size(reach).usual_paths(stretches), steps: self.lag + reach, stream: 0 }
    }
}

fn incomplete(TotalRow { series, from, to, .. }: &TotalRow, gaps: &str) -> Warning {
    let message = format!("{series} has no value for {gaps}, so its total from {from} to {to} is null.");
    Warning::new(Code::TotalIncomplete, message).about(series).over(*from, *to)
}
