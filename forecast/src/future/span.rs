//! One series over one stretch: the actuals that it has, and what a forecast makes of the rest.

use std::ops::{Range, RangeInclusive};

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Code, Interval, Warning,
    models::{Marginal, Probability, listing},
    series::{Kind, Period, Series, Statistic},
    stats::{
        defined, moments,
        screen::{self, Closed, Search},
    },
};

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

fn order_statistic(sample: &mut [f64], probability: f64) -> f64 {
    let rank = ((probability * sample.len() as f64) as usize).min(sample.len() - 1);
    *sample.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// A quantile of the sample, which is kept on its own side of `point`.
pub fn sample_quantile(sample: &mut [f64], probability: f64, point: f64) -> f64 {
    match order_statistic(sample, probability) {
        value if probability < 0.5 => value.min(point),
        value if probability > 0.5 => value.max(point),
        _ => point,
    }
}

pub struct Span {
    statistic: Statistic,
    observed_periods: usize,
    observed: f64,
    /// The periods that lack an actual which the statistic needs, listed.
    gaps: String,
    /// Its steps of the horizon.
    pub future: Range<usize>,
}

/// What a span's statistic will be.
pub struct Estimate {
    point: f64,
    mean: f64,
    intervals: Vec<Interval>,
    probability_above: Option<f64>,
}

impl Span {
    /// The statistic of the actuals and of `path`, which has a value for each step of the horizon.
    pub fn along(&self, path: &[f64]) -> f64 {
        self.completed(self.statistic.running(&path[self.future.clone()]))
    }

    /// The statistic of the actuals and of a future with this running statistic.
    pub fn completed(&self, running: f64) -> f64 {
        let own = self.statistic.finished(running, self.future.len());
        let count = self.observed_periods as f64;
        match self.statistic {
            _ if self.future.is_empty() => self.observed,
            _ if self.observed_periods == 0 => own,
            Statistic::Mean => (count * self.observed + running) / (count + self.future.len() as f64),
            statistic => statistic.next(self.observed, own),
        }
    }

    /// `sample` is the statistic on every path, and empty for a stretch that has ended. `None` if an actual is missing.
    pub fn estimate(
        &self,
        points: &[f64],
        means: &[f64],
        sample: &mut [f64],
        levels: &[f64],
        target: Option<f64>,
    ) -> Option<Estimate> {
        if !self.gaps.is_empty() {
            return None;
        }
        let (point, mean) = match self.statistic.is_linear() || sample.is_empty() {
            true => (self.along(points), self.along(means)),
            false => (order_statistic(sample, 0.5), moments::mean(sample)),
        };
        let certain = &mut [point];
        let sample = if sample.is_empty() { certain } else { sample };
        let interval = |&level: &f64| {
            let [lower, upper] = Probability::interval(level).map(|bound| sample_quantile(sample, bound.value, point));
            Interval { level, lower, upper }
        };
        let intervals = levels.iter().map(interval).collect();
        let chance =
            |target: f64| 100.0 * sample.iter().filter(|value| **value >= target).count() as f64 / sample.len() as f64;
        Some(Estimate { point, mean, intervals, probability_above: target.filter(|_| point.is_finite()).map(chance) })
    }

    /// Where the statistic depends on one step alone, takes the bounds from that step's own quantiles.
    pub fn sharpen(&self, estimate: &mut Estimate, steps: &[Marginal]) {
        let depends_on_one = self.future.len() == 1 || self.statistic == Statistic::Last;
        let Some(step) = steps[self.future.clone()].last().filter(|_| depends_on_one) else { return };
        for interval in &mut estimate.intervals {
            let [lower, upper] =
                Probability::interval(interval.level).map(|bound| self.completed(step.quantile(bound)));
            interval.lower = lower.min(estimate.point);
            interval.upper = upper.max(estimate.point);
        }
    }

    /// The row, and a warning if a gap makes it null.
    pub fn row(
        &self,
        id: &str,
        periods: RangeInclusive<Period>,
        estimate: Option<Estimate>,
        year_before: Option<Estimate>,
    ) -> (TotalRow, Option<Warning>) {
        let (from, to) = periods.into_inner();
        let warning = (!self.gaps.is_empty()).then(|| {
            let message = format!("{id} has no value for {}, so its total from {from} to {to} is null.", self.gaps);
            Warning::new(Code::TotalIncomplete, message).about(id).over(from, to)
        });
        let unknown = Estimate { point: f64::NAN, mean: f64::NAN, intervals: Vec::new(), probability_above: None };
        let Estimate { point, mean, intervals, probability_above } = estimate.unwrap_or(unknown);
        let year_before = year_before.and_then(|before| defined(before.point));
        let row = TotalRow {
            series: id.into(),
            from,
            to,
            aggregate: self.statistic,
            observed_periods: self.observed_periods,
            observed: defined(self.observed),
            point: defined(point),
            mean: defined(mean),
            intervals,
            year_before,
            change_percent: year_before.and_then(|before| defined(100.0 * (point - before) / before.abs())),
            probability_above,
        };
        (row, warning)
    }
}

/// One series' values as its forecast could see them.
pub struct Actuals {
    series: Option<Series>,
    kind: Kind,
    closed: Closed,
    statistic: Statistic,
}

impl Actuals {
    pub fn new(series: Option<Series>, kind: Kind, statistic: Statistic) -> Self {
        let closed = |series: &Series| {
            let season = series.frequency().season_length();
            let subject = screen::Subject::new(series.values(), series.start(), season, kind);
            screen::screen(&subject, Search { shocks: false, outliers: false }).closed
        };
        Self { closed: series.as_ref().map(closed).unwrap_or_default(), series, kind, statistic }
    }

    /// `steps` count from `origin`, the last period that the fit saw.
    pub fn span(&self, origin: Period, steps: &RangeInclusive<i64>) -> Span {
        let past = (*steps.start()..=(*steps.end()).min(0)).map(|step| origin + step);
        let value = |period: Period| match self.series.as_ref().map_or(f64::NAN, |series| series.at(period)) {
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
            observed: self.statistic.finished(self.statistic.running(&seen), seen.len()),
            gaps,
            future,
        }
    }
}
