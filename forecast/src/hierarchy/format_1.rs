//! Base forecasts as release 2 stored them, without field names. This is the one place that knows that form.

use std::sync::Arc;

use serde::Deserialize;

use super::BaseForecasts;
use crate::{
    Warning,
    joint::{Doubt, OwnForecast, Step, Treatment},
    models::{Code, findings},
    series::{Kind, Period, Series},
    stats::screen::{self, Search},
};

#[derive(Deserialize)]
pub struct FormatOne {
    base: Base,
    holdout: Option<(Base, f64)>,
    label: String,
    /// Each one's code and message.
    warnings: Vec<(String, String)>,
}

#[derive(Deserialize)]
struct Base {
    late: Vec<Tabulated>,
    steps: Vec<Tabulated>,
    residuals: Vec<f64>,
    persistence: f64,
}

#[derive(Deserialize)]
struct Tabulated {
    point: f64,
    mean: f64,
    deviation: f64,
    quantiles: Vec<f64>,
}

impl Base {
    fn read(self) -> Option<Arc<OwnForecast>> {
        let Self { late, steps, residuals, persistence } = self;
        let step = |own: &Tabulated| {
            Some(Step::of_table(own.point, own.mean, own.deviation, own.quantiles[..].try_into().ok()?))
        };
        let steps = late.iter().chain(&steps).map(step).collect::<Option<_>>()?;
        Some(Arc::new(OwnForecast { steps, late: late.len(), residuals, persistence, ..OwnForecast::default() }))
    }
}

impl FormatOne {
    /// `None` if it is damaged.
    pub fn read(self) -> Option<BaseForecasts> {
        let warning = |(code, message)| {
            let mut warning = Warning::default();
            warning.code = code;
            warning.message = message;
            warning
        };
        let warnings: Vec<Warning> = self.warnings.into_iter().map(warning).collect();
        let holdout = match self.holdout {
            Some((base, scale)) => Some((base.read()?, scale)),
            None => None,
        };
        Some(BaseForecasts { base: self.base.read()?, holdout, label: self.label, warnings, is_of_format_1: true })
    }
}

impl BaseForecasts {
    /// That format kept doubts only in words, so the series is screened again.
    pub(super) fn unsaved_doubts(&self, actuals: &Series, kind: Kind) -> Vec<(Period, Doubt)> {
        if !(self.is_of_format_1 && self.warnings.iter().any(|warning| warning.is(Code::SuspectValue))) {
            return Vec::new();
        }
        let subject =
            screen::ScreenInput::new(actuals.values(), actuals.start(), actuals.frequency().season_length(), kind);
        let outliers = findings::outliers(&screen::screen(&subject, Search::ALL), actuals.values(), actuals.start());
        let doubt = |outlier: &crate::Outlier| Doubt {
            back: (actuals.end() - outlier.period + 1) as usize,
            value: outlier.value,
            expected: outlier.expected,
            treatment: Treatment::Kept,
        };
        outliers.iter().map(|outlier| (outlier.period, doubt(outlier))).collect()
    }
}
