//! One series over one stretch: the actuals that it has, and the steps that are left to the forecast.

use std::{
    ops::{Range, RangeInclusive},
    sync::OnceLock,
};

use super::{Doubt, Joint, OwnForecast, Watch, sample_quantile};
use crate::{
    models::{Probability, listing},
    series::{Kind, Period, Series, Statistic},
    stats::screen::{self, Closed, Search},
};

/// One series' past, as its forecast could see it.
#[derive(Clone)]
pub struct Track {
    pub actuals: Option<Series>,
    /// What its totals are, unless a request says otherwise.
    pub statistic: Statistic,
    /// How many periods before the origin its own forecast starts from.
    pub late: usize,
    /// With their periods, in order.
    pub doubts: Vec<(Period, Doubt)>,
    /// From GARCH, for each step.
    pub volatilities: Vec<f64>,
    /// Found only when a missing actual matters.
    closed: OnceLock<Closed>,
}

impl Track {
    pub fn new(actuals: Option<Series>, statistic: Statistic, own: &OwnForecast, origin: Period) -> Self {
        let first_step = origin + (1 - own.late as i64);
        Self {
            actuals,
            statistic,
            late: own.late,
            doubts: own.doubts.iter().map(|doubt| (first_step + -(doubt.back as i64), *doubt)).collect(),
            volatilities: own.steps.iter().filter_map(|step| step.volatility).collect(),
            closed: OnceLock::new(),
        }
    }

    /// NaN where it is missing.
    pub fn stored(&self, period: Period) -> f64 {
        self.actuals.as_ref().map_or(f64::NAN, |series| series.at(period))
    }

    /// A period that is left empty every year is closed, and counts as zero.
    pub fn actual(&self, period: Period, kind: Kind) -> f64 {
        let closed = |series: &Series| {
            let season = series.frequency().season_length();
            let subject = screen::ScreenInput::new(series.values(), series.start(), season, kind);
            screen::screen(&subject, Search { shocks: false, outliers: false }).closed
        };
        let is_closed =
            || self.closed.get_or_init(|| self.actuals.as_ref().map(closed).unwrap_or_default()).contains(period);
        match self.stored(period) {
            missing if missing.is_nan() && is_closed() => 0.0,
            value => value,
        }
    }
}

pub struct Span {
    node: usize,
    pub statistic: Statistic,
    pub observed_periods: usize,
    pub observed: f64,
    /// The periods that lack an actual which the statistic needs, listed.
    pub gaps: String,
    /// Its steps of the forecast.
    pub future: Range<usize>,
}

impl Joint {
    /// How far after the origin a node's last actual lies: zero, or less if it is late.
    pub fn last_seen(&self, node: usize) -> i64 {
        let end = self.tracks[node].actuals.as_ref().map_or(self.origin, Series::end);
        (end - self.origin).clamp(-(self.lag as i64), 0)
    }

    /// `aheads` count from the origin.
    pub fn span(&self, node: usize, aheads: &RangeInclusive<i64>, statistic: Statistic) -> Span {
        let kind = self.structure.nodes[node].kind;
        let last_seen = self.last_seen(node);
        let past = (*aheads.start()..=(*aheads.end()).min(last_seen)).map(|ahead| self.origin + ahead);
        let first = (*aheads.start()).max(last_seen + 1);
        let step = |ahead: i64| (ahead - 1 + self.lag as i64) as usize;
        let future = if first <= *aheads.end() { step(first)..step(*aheads.end()) + 1 } else { 0..0 };

        let value = |period: Period| self.tracks[node].actual(period, kind);
        let seen: Vec<f64> = past.clone().map(value).filter(|value| !value.is_nan()).collect();
        // A day without a quote is a holiday, which spoils a sum but no other statistic.
        let has_holidays = self.origin.frequency().is_daily() && kind != Kind::Arrivals && statistic != Statistic::Sum;
        let matters = |period: &Period| match statistic {
            Statistic::Last if !future.is_empty() => false,
            _ if has_holidays => seen.is_empty() && future.is_empty(),
            Statistic::Last => *period == self.origin + *aheads.end(),
            _ => true,
        };
        let gaps = listing(past.filter(|period| value(*period).is_nan()).filter(matters));
        let observed = statistic.finished(statistic.running(&seen), seen.len());
        Span { node, statistic, observed_periods: seen.len(), observed, gaps, future }
    }
}

impl Span {
    /// The statistic of the actuals and of `path`, which has a value for each step.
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

    /// How to follow it along the paths, if anything is left to forecast and no actual is missing.
    pub fn watch(&self) -> Option<Watch> {
        let watch = Watch { node: self.node, first: self.future.start, statistic: self.statistic };
        (!self.future.is_empty() && self.gaps.is_empty()).then_some(watch)
    }

    /// A quantile of the statistic, whose `sample` is completed. One that depends on a single step takes that step's own.
    pub fn quantile(&self, joint: &Joint, sample: &mut [f64], probability: Probability, point: f64) -> f64 {
        let depends_on_one = self.future.len() == 1 || self.statistic == Statistic::Last;
        let step = self.future.clone().last().filter(|_| depends_on_one);
        match step.and_then(|step| joint.uncertainty.quantile(self.node, step, probability)) {
            Some(quantile) if probability.score < 0.0 => self.completed(quantile).min(point),
            Some(quantile) => self.completed(quantile).max(point),
            None => sample_quantile(sample, probability.value, point),
        }
    }
}
