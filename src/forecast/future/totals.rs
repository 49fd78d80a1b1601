//! Totals over stretches: the actuals that the fit saw, and joint paths for the rest. Bounds of single periods cannot
//! be added, because their errors partly cancel and partly persist.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Extent, Joint, Subject, stretches::Days};
use crate::{
    forecast::{
        Error, Interval, Warning,
        request::{MAX_HORIZON, Stretch, check_outlook, settle_levels},
        source,
    },
    models::{Marginal, Probability, Result, check_range, listing},
    series::{Aggregate, Frequency, Kind, MAX_SPAN, Period, Series},
    stats::{
        defined, moments,
        screen::{self, Closed, Search},
    },
};

/// With this many paths a 95% bound is good to about 1% of its distance from the point, and with the fewest to 3%.
const PATHS: RangeInclusive<usize> = 2_000..=16_000;
/// Beyond the fewest, paths are drawn only while they take at most this many multiplications, some tenths of a second.
const QUICK_WORK: usize = 500_000_000;
/// Paths times series times stretches.
const MOST_SAMPLED: usize = 25_000_000;
/// The longest horizon, and the rest of the year in which it ends.
const FURTHEST: usize = MAX_HORIZON + 366;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum By {
    #[default]
    Year,
    Quarter,
    Month,
}

/// What is taken of a stretch's values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Statistic {
    Sum,
    Mean,
    Last,
    Max,
    Min,
}

#[derive(Clone, Debug, Default)]
pub struct TotalsRequest {
    pub by: Option<By>,
    pub from: Option<Period>,
    pub to: Option<Period>,
    pub levels: Option<Vec<f64>>,
    pub aggregate: Option<Statistic>,
    pub target: Option<f64>,
    /// The one series of a panel that is wanted.
    pub only: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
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
    /// With `target`: the chance of reaching it or more, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability_above: Option<f64>,
}

impl Statistic {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Last => "last",
            Self::Max => "max",
            Self::Min => "min",
        }
    }

    /// NaN of no values, except for their sum.
    fn of(self, values: &[f64]) -> f64 {
        match self {
            Self::Sum => values.iter().fold(0.0, |sum, value| sum + value),
            Self::Mean => Self::Sum.of(values) / values.len() as f64,
            Self::Last => values.last().copied().unwrap_or(f64::NAN),
            Self::Max => moments::range(values).1,
            Self::Min => moments::range(values).0,
        }
    }

    /// Whether its expectation is the same statistic of the periods' expectations.
    fn is_linear(self) -> bool {
        !matches!(self, Self::Max | Self::Min)
    }
}

/// One series over one stretch.
struct Span {
    statistic: Statistic,
    observed_periods: usize,
    observed: f64,
    /// The periods that lack an actual which the statistic needs, listed.
    gaps: String,
    /// Its steps of the horizon.
    future: Range<usize>,
}

impl Span {
    /// The statistic of the actuals and of `future`, which has a value for each of its steps of the horizon.
    fn with(&self, future: &[f64]) -> f64 {
        let own = self.statistic.of(future);
        let count = self.observed_periods as f64;
        match self.statistic {
            _ if future.is_empty() => self.observed,
            _ if self.observed_periods == 0 => own,
            Statistic::Sum => self.observed + own,
            Statistic::Mean => (count * self.observed + future.len() as f64 * own) / (count + future.len() as f64),
            Statistic::Last => own,
            Statistic::Max => self.observed.max(own),
            Statistic::Min => self.observed.min(own),
        }
    }

    /// The one step on which the statistic depends, if there is only one. Its quantiles are then exact.
    fn only_step<'a>(&self, steps: &'a [Marginal]) -> Option<&'a Marginal> {
        steps[self.future.clone()].last().filter(|_| self.future.len() == 1 || self.statistic == Statistic::Last)
    }

    /// The point, the mean and the intervals. `sample` is sorted, and empty for a stretch that has ended.
    fn estimate(&self, steps: &[Marginal], sample: &[f64], levels: &[f64]) -> (f64, f64, Vec<Interval>) {
        let of_steps =
            |part: fn(&Marginal) -> f64| self.with(&steps[self.future.clone()].iter().map(part).collect::<Vec<_>>());
        let quantile = |probability: Probability| match self.only_step(steps) {
            _ if sample.is_empty() => self.observed,
            Some(step) => self.with(&[step.quantile(probability)]),
            None => sample[((probability.value * sample.len() as f64) as usize).min(sample.len() - 1)],
        };
        let (point, mean) = match self.statistic.is_linear() || sample.is_empty() {
            true => (of_steps(|step| step.point), of_steps(|step| step.mean)),
            false => (quantile(Probability::new(0.5)), moments::mean(sample)),
        };
        let intervals = levels.iter().map(|&level| {
            let [lower, upper] = Probability::interval(level).map(quantile);
            Interval { level, lower: lower.min(point), upper: upper.max(point) }
        });
        (point, mean, intervals.collect())
    }
}

/// One series' values as the fit could see them.
struct Actuals {
    series: Series,
    kind: Kind,
    closed: Closed,
    statistic: Statistic,
}

impl Actuals {
    fn load(subject: &Subject, id: &str, statistic: Option<Statistic>) -> Result<Self> {
        let request = subject.request;
        let kind = source(subject.inputs, id)?.kind;
        let series = subject.saved.selection(request, None).target(subject.inputs, id, &mut Vec::new())?;
        let usual = match request.aggregate.unwrap_or(kind.aggregate()) {
            Aggregate::Sum => Statistic::Sum,
            Aggregate::Mean => Statistic::Mean,
            Aggregate::Last => Statistic::Last,
        };
        let screened = screen::Subject::new(series.values(), series.start(), series.frequency().season_length(), kind);
        let closed = screen::screen(&screened, Search { shocks: false, outliers: false }).closed;
        Ok(Self { series, kind, closed, statistic: statistic.unwrap_or(usual) })
    }

    /// `steps` count from `origin`, the last period that the fit saw.
    fn span(&self, origin: Period, steps: &RangeInclusive<i64>) -> Span {
        let past = (*steps.start()..=(*steps.end()).min(0)).map(|step| origin + step);
        let value = |period: Period| match self.series.at(period) {
            missing if missing.is_nan() && self.closed.contains(period) => 0.0,
            value => value,
        };
        let seen: Vec<f64> = past.clone().map(value).filter(|value| !value.is_nan()).collect();
        let future = (*steps.start()).max(1) as usize - 1..(*steps.end()).max(0) as usize;
        // A day without a quote is a holiday, which spoils a sum but no other statistic.
        let has_holidays =
            origin.frequency().is_daily() && self.kind != Kind::Arrivals && self.statistic != Statistic::Sum;
        let matters = |period: &Period| match self.statistic {
            Statistic::Last if !future.is_empty() => false,
            _ if has_holidays => seen.is_empty() && future.is_empty(),
            Statistic::Last => *period == origin + *steps.end(),
            _ => true,
        };
        let gaps = listing(past.filter(|period| value(*period).is_nan()).filter(matters));
        Span {
            statistic: self.statistic,
            observed_periods: seen.len(),
            observed: self.statistic.of(&seen),
            gaps,
            future,
        }
    }
}

impl TotalsRequest {
    fn stretches(&self, subject: &Subject) -> Result<Vec<Days>> {
        check_outlook(None, self.levels.as_deref())?;
        if self.target.is_some_and(|target| !target.is_finite()) {
            return Err(Error::invalid("target must be a finite number"));
        }
        let origin = subject.origin();
        let horizon = origin + 1..=origin + subject.horizon() as i64;
        if self.from.is_none() && self.to.is_none() {
            let frequency = match self.by.unwrap_or_default() {
                By::Year => Frequency::Yearly,
                By::Quarter => Frequency::Quarterly,
                By::Month => Frequency::Monthly,
            };
            if origin.frequency().is_coarser_than(frequency) {
                let cause = format!("the fit is {}, so it has no {frequency} totals", origin.frequency());
                return Err(Error::new("invalid_frequency", format!("{cause}; give a longer by")));
            }
            return Ok(Days::covering(horizon, frequency));
        }
        if self.by.is_some() {
            return Err(Error::invalid("give either by, or one stretch as from and to"));
        }
        let from = self.from.unwrap_or(*horizon.start());
        let to = self.to.unwrap_or(*horizon.end());
        Stretch { from: Some(from), to: Some(to) }.check("")?;
        let days = Days::between(from, to);
        let steps = days.steps(origin);
        if steps.is_empty() {
            return Err(Error::invalid(format!("{from} to {to} holds no {} period; widen it", origin.frequency())));
        }
        check_range("the number of periods from from to to", steps.count(), 1, MAX_SPAN)?;
        Ok(vec![days])
    }

    /// The size of the joint forecast, and the number of paths to draw.
    fn size(subject: &Subject, stretches: &[Days]) -> Result<(Extent, usize)> {
        let reach = stretches.last().map_or(0, |last| *last.steps(subject.origin()).end());
        let extent = subject.extent(reach.max(1) as usize);
        check_range("the number of periods to forecast", extent.horizon, 1, FURTHEST)?;
        let most = extent.most_paths().min(MOST_SAMPLED / (extent.series * stretches.len()));
        let quick = (QUICK_WORK / extent.work_a_path()).clamp(*PATHS.start(), *PATHS.end());
        if most < *PATHS.start() { Err(extent.too_large(*PATHS.start())) } else { Ok((extent, quick.min(most))) }
    }

    /// The memory that it needs, or why it is refused.
    pub fn bytes(&self, subject: &Subject) -> Result<usize> {
        let stretches = self.stretches(subject)?;
        let (extent, paths) = Self::size(subject, &stretches)?;
        Ok(extent.bytes(paths * extent.series * stretches.len()))
    }
}

/// A regressor's future may be listed for the horizon alone. The last stretch is then left out, if there are others.
fn reachable(subject: &Subject, stretches: &mut Vec<Days>, warnings: &mut Vec<Warning>) -> Result<(Joint, usize)> {
    let (extent, paths) = TotalsRequest::size(subject, stretches)?;
    match subject.joint(extent.horizon) {
        Err(error) if error.code() == "missing_future_values" && stretches.len() > 1 => {
            stretches.pop();
            warnings.push(Warning::new("total_unavailable", format!("The last stretch was left out, for {error}.")));
            reachable(subject, stretches, warnings)
        }
        joint => Ok((joint?, paths)),
    }
}

/// For each series and each of its spans, the statistic on every path, sorted.
fn samples(subject: &Subject, joint: &Joint, spans: &[Vec<Span>], paths: usize) -> Result<Vec<Vec<Vec<f64>>>> {
    let horizon = joint.distributions[0].steps.len();
    let room = |span: &Span| Vec::with_capacity(if span.future.is_empty() { 0 } else { paths });
    let mut samples: Vec<Vec<Vec<f64>>> = spans.iter().map(|own| own.iter().map(room).collect()).collect();
    joint.sampler.draw(paths, subject.control, |path| {
        for ((spans, samples), own) in spans.iter().zip(&mut samples).zip(path.chunks(horizon)) {
            for (span, sample) in spans.iter().zip(samples).filter(|(span, _)| !span.future.is_empty()) {
                sample.push(span.with(&own[span.future.clone()]));
            }
        }
    })?;
    samples.iter_mut().flatten().for_each(|sample| sample.sort_unstable_by(f64::total_cmp));
    Ok(samples)
}

/// In percent.
fn chance_of(target: f64, sample: &[f64]) -> f64 {
    100.0 * (sample.len() - sample.partition_point(|value| *value < target)) as f64 / sample.len() as f64
}

fn doubt_warning(id: &str, doubtful: impl Iterator<Item = Period>) -> Option<Warning> {
    let periods = listing(doubtful);
    let message =
        format!("The totals of {id} count {periods} as stored, though the forecast set that aside as doubtful.");
    (!periods.is_empty()).then(|| Warning::new("suspect_value", message))
}

pub fn totals(subject: &Subject, request: &TotalsRequest) -> Result<Totals> {
    let origin = subject.origin();
    let ids = subject.request.series.ids();
    let levels = settle_levels(request.levels.as_deref().or(subject.request.levels.as_deref()));
    let mut warnings = Vec::new();
    let mut stretches = request.stretches(subject)?;
    let (joint, paths) = reachable(subject, &mut stretches, &mut warnings)?;

    let actuals: Vec<Actuals> =
        ids.iter().map(|id| Actuals::load(subject, id, request.aggregate)).collect::<Result<_>>()?;
    // Each stretch, and after it the same a year before.
    let ranges: Vec<[RangeInclusive<i64>; 2]> =
        stretches.iter().map(|days| [days.steps(origin), days.year_before().steps(origin)]).collect();
    let is_wanted = |id: &String| request.only.as_ref().is_none_or(|only| only == id);
    let spans_of = |(id, actuals): (&String, &Actuals)| {
        ranges.iter().flatten().filter(|_| is_wanted(id)).map(|steps| actuals.span(origin, steps)).collect()
    };
    let spans: Vec<Vec<Span>> = ids.iter().zip(&actuals).map(spans_of).collect();
    let samples = samples(subject, &joint, &spans, paths)?;

    let mut items = Vec::new();
    for (index, id) in ids.iter().enumerate().filter(|(_, id)| is_wanted(id)) {
        let steps = &joint.distributions[index].steps;
        for (([range, _], spans), samples) in ranges.iter().zip(spans[index].chunks(2)).zip(samples[index].chunks(2)) {
            let whole = |which: usize| {
                spans[which].gaps.is_empty().then(|| spans[which].estimate(steps, &samples[which], &levels))
            };
            let (span, sample) = (&spans[0], &samples[0]);
            let [from, to] = [range.start(), range.end()].map(|step| origin + *step);
            let (point, mean, intervals) = whole(0).unwrap_or((f64::NAN, f64::NAN, Vec::new()));
            let year_before = whole(1).and_then(|(point, ..)| defined(point));
            if !span.gaps.is_empty() {
                let message = format!("{id} has no value for {}, so its total from {from} to {to} is null.", span.gaps);
                warnings.push(Warning::new("total_incomplete", message));
            }
            let chance =
                |target: f64| chance_of(target, if sample.is_empty() { std::slice::from_ref(&point) } else { sample });
            items.push(TotalRow {
                series: id.clone(),
                from,
                to,
                aggregate: span.statistic,
                observed_periods: span.observed_periods,
                observed: defined(span.observed),
                point: defined(point),
                mean: defined(mean),
                intervals,
                year_before,
                change_percent: year_before.and_then(|before| defined(100.0 * (point - before) / before.abs())),
                probability_above: request.target.filter(|_| point.is_finite()).map(chance),
            });
        }
        let start = origin + (subject.saved.range.0 - subject.saved.range.1);
        let doubtful = joint.set_aside[index].iter().map(|step| start + *step as i64);
        warnings.extend(doubt_warning(
            id,
            doubtful.filter(|period| ranges.iter().any(|[own, _]| own.contains(&(*period - origin)))),
        ));
    }
    Ok(Totals { items, warnings })
}
