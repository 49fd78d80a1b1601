//! Totals over stretches: the actuals that the fit saw, and joint paths for the rest. Bounds of single periods cannot
//! be added, because their errors partly cancel and partly persist.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Extent, Joint, Subject,
    span::{Actuals, Span, TotalRow},
    stretches::Days,
};
use crate::{
    Code, Error, Warning,
    models::{Result, check_range, listing},
    request::{MAX_HORIZON, Stretch, check_horizon_and_levels, settle_levels},
    series::{Frequency, MAX_SPAN, Period, Statistic},
    source,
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

impl TotalsRequest {
    /// For a forecast of `horizon` periods after `origin`.
    pub fn stretches(&self, origin: Period, horizon: usize) -> Result<Vec<Days>> {
        check_horizon_and_levels(None, self.levels.as_deref())?;
        if self.target.is_some_and(|target| !target.is_finite()) {
            return Err(Error::invalid("target must be a finite number"));
        }
        let horizon = origin + 1..=origin + horizon as i64;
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

    /// How many periods must be forecast.
    pub fn reach(stretches: &[Days], origin: Period) -> Result<usize> {
        let reach = stretches.last().map_or(0, |last| *last.steps(origin).end()).max(1) as usize;
        check_range("the number of periods to forecast", reach, 1, FURTHEST)?;
        Ok(reach)
    }

    /// The size of the joint forecast, and the number of paths to draw.
    fn size(subject: &Subject, stretches: &[Days]) -> Result<(Extent, usize)> {
        let extent = subject.extent(Self::reach(stretches, subject.origin())?);
        let most = extent.most_paths().min(MOST_SAMPLED / (extent.series * stretches.len()));
        let quick = (QUICK_WORK / extent.work_a_path()).clamp(*PATHS.start(), *PATHS.end());
        if most < *PATHS.start() { Err(extent.too_large(*PATHS.start())) } else { Ok((extent, quick.min(most))) }
    }

    /// The memory that it needs, or why it is refused.
    pub fn bytes(&self, subject: &Subject) -> Result<usize> {
        let stretches = self.stretches(subject.origin(), subject.horizon())?;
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
            warnings.push(Warning::new(Code::TotalUnavailable, format!("The last stretch was left out, for {error}.")));
            reachable(subject, stretches, warnings)
        }
        joint => Ok((joint?, paths)),
    }
}

/// For each series and each of its spans, the statistic on every path.
fn samples(subject: &Subject, joint: &Joint, spans: &[Vec<Span>], paths: usize) -> Result<Vec<Vec<Vec<f64>>>> {
    let horizon = joint.distributions[0].steps.len();
    let room = |span: &Span| Vec::with_capacity(if span.future.is_empty() { 0 } else { paths });
    let mut samples: Vec<Vec<Vec<f64>>> = spans.iter().map(|own| own.iter().map(room).collect()).collect();
    joint.sampler.draw(paths, subject.control, |path| {
        for ((spans, samples), own) in spans.iter().zip(&mut samples).zip(path.chunks(horizon)) {
            for (span, sample) in spans.iter().zip(samples).filter(|(span, _)| !span.future.is_empty()) {
                sample.push(span.along(own));
            }
        }
    })?;
    Ok(samples)
}

fn actuals(subject: &Subject, id: &str, statistic: Option<Statistic>) -> Result<Actuals> {
    let kind = source(subject.inputs, id)?.kind;
    let series = subject.saved.selection(subject.request, None).target(subject.inputs, id, &mut Vec::new())?;
    let usual = subject.request.aggregate.unwrap_or(kind.aggregate());
    Ok(Actuals::new(Some(series), kind, statistic.unwrap_or(usual.into())))
}

fn doubt_warning(id: &str, doubtful: impl Iterator<Item = Period>) -> Option<Warning> {
    let periods = listing(doubtful);
    let message =
        format!("The totals of {id} count {periods} as stored, though the forecast set that aside as doubtful.");
    (!periods.is_empty()).then(|| Warning::new(Code::SuspectValue, message))
}

pub fn totals(subject: &Subject, request: &TotalsRequest) -> Result<Totals> {
    let origin = subject.origin();
    let ids = subject.request.series.ids();
    let levels = settle_levels(request.levels.as_deref().or(subject.request.levels.as_deref()));
    let mut warnings = Vec::new();
    let mut stretches = request.stretches(origin, subject.horizon())?;
    let (joint, paths) = reachable(subject, &mut stretches, &mut warnings)?;

    let all_actuals: Vec<Actuals> =
        ids.iter().map(|id| actuals(subject, id, request.aggregate)).collect::<Result<_>>()?;
    // Each stretch, and after it the same a year before.
    let ranges: Vec<[RangeInclusive<i64>; 2]> =
        stretches.iter().map(|days| [days.steps(origin), days.year_before().steps(origin)]).collect();
    let is_wanted = |id: &String| request.only.as_ref().is_none_or(|only| only == id);
    let spans_of = |(id, actuals): (&String, &Actuals)| {
        ranges.iter().flatten().filter(|_| is_wanted(id)).map(|steps| actuals.span(origin, steps)).collect()
    };
    let spans: Vec<Vec<Span>> = ids.iter().zip(&all_actuals).map(spans_of).collect();
    let mut samples = samples(subject, &joint, &spans, paths)?;

    let mut items = Vec::new();
    for (index, id) in ids.iter().enumerate().filter(|(_, id)| is_wanted(id)) {
        let steps = &joint.distributions[index].steps;
        let points = joint.distributions[index].points();
        let means: Vec<f64> = steps.iter().map(|step| step.mean).collect();
        let own = ranges.iter().zip(spans[index].chunks(2)).zip(samples[index].chunks_mut(2));
        for (([range, _], spans), samples) in own {
            let mut estimate = spans[0].estimate(&points, &means, &mut samples[0], &levels, request.target);
            estimate.iter_mut().for_each(|estimate| spans[0].sharpen(estimate, steps));
            let year_before = spans[1].estimate(&points, &means, &mut samples[1], &[], None);
            let (row, warning) =
                spans[0].row(id, origin + *range.start()..=origin + *range.end(), estimate, year_before);
            items.push(row);
            warnings.extend(warning);
        }
        let start = origin + (subject.saved.range.0 - subject.saved.range.1);
        let doubtful = joint.set_aside[index].iter().map(|step| start + *step as i64);
        let is_counted = |period: &Period| ranges.iter().flatten().any(|range| range.contains(&(*period - origin)));
        warnings.extend(doubt_warning(id, doubtful.filter(is_counted)));
    }
    Ok(Totals { items, warnings })
}
