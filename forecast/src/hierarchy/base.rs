//! The base forecast of one member or group, made alone.

use std::sync::Arc;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{Recipe, table::longest_lag};
use crate::{
    Code, Control, Error, Fit, FitRequest, FrozenFit, Inputs, SavedFit, Warning, checks,
    frozen::{JointRun, fit_reaching},
    joint::{OwnForecast, Step},
    models::{Data, Marginal, ModelSpec, Result, attempt, distribution::correlation},
    rows::Wanted,
    series::Period,
    stats::{accuracy::mase_scale, moments},
};

/// Of a fit's warnings, these are about the data, and so matter to the hierarchy's reader.
const PASSED_ON: [Code; 9] = [
    Code::SuspectValue,
    Code::LevelBreak,
    Code::ShockOngoing,
    Code::ShockInData,
    Code::ShortHistory,
    Code::ImplausibleForecast,
    Code::RegressorOutOfRange,
    Code::RegressorMissing,
    Code::EventDatesEnd,
];
/// Without a model nothing is known of the errors. Their deviation is taken as this share of the last value.
const GUESSED_DEVIATION: f64 = 0.5;
/// α above 1 lets errors persist more than a random walk's do, as those of a wrong trend do.
const MOST_PERSISTENCE: f64 = 2.0;

/// What one task leaves for the reconciliation. It is stored without field names, so it never changes.
#[derive(Serialize, Deserialize)]
pub struct BaseForecasts {
    pub base: Arc<OwnForecast>,
    /// From before the holdout, with the scale of its MASE.
    pub(super) holdout: Option<(Arc<OwnForecast>, f64)>,
    pub(super) label: String,
    #[serde(with = "as_json")]
    pub(super) warnings: Vec<Warning>,
    #[serde(skip)]
    pub(super) is_of_format_1: bool,
}

/// Warnings may gain fields, so they keep their names.
mod as_json {
    use serde::{Deserialize, Deserializer, Serializer, de::Error as _, ser::Error as _};

    use crate::Warning;

    pub fn serialize<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&serde_json::to_string(warnings).map_err(S::Error::custom)?)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Warning>, D::Error> {
        serde_json::from_str(&String::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

pub struct BaseFit {
    /// The request that was fitted and its fit, or why even the last fallback failed.
    pub fit: Result<(FitRequest, Fit)>,
    pub forecasts: BaseForecasts,
}

/// The α for which the steps' standardised errors have the same variance of their sum as under `covariance`.
fn persistence(covariance: &DMatrix<f64>) -> f64 {
    let wanted = correlation(covariance).sum();
    let variance_of_sum = |alpha: f64| {
        let mut later = 0.0;
        let mut variance = 0.0;
        for step in (0..covariance.nrows()).rev() {
            let own = (1.0 + alpha * alpha * step as f64).sqrt().recip();
            variance += (own + alpha * later).powi(2);
            later += own;
        }
        variance
    };
    const BISECTIONS: usize = 20;
    let mut bounds = 0.0..MOST_PERSISTENCE;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (bounds.start + bounds.end);
        bounds = if variance_of_sum(middle) < wanted { middle..bounds.end } else { bounds.start..middle };
    }
    bounds.start
}

/// A model's forecast as a base, whose series ends `late` periods before the origin. It keeps so many `residuals`.
fn as_base(own: OwnForecast, run: &JointRun, late: usize, residuals: usize) -> OwnForecast {
    let believed = run.runs[0].believed(run.prepared.data.values());
    let errors = moments::paired(&believed, &run.runs[0].one_step, |actual, predicted| actual - predicted);
    OwnForecast {
        late,
        residuals: std::iter::repeat_n(f64::NAN, late).chain(errors.into_iter().rev()).take(residuals).collect(),
        persistence: run.covariance().as_ref().map_or(0.0, persistence),
        ..own
    }
}

/// Repeats `value`, for a series that has no model.
fn flat(value: f64, late: usize, reach: usize) -> OwnForecast {
    let step = Step::new(&Marginal::normal(value, (GUESSED_DEVIATION * value).powi(2)), &[]);
    OwnForecast { steps: vec![step; late + reach], late, persistence: 1.0, ..OwnForecast::default() }
}

/// One series, to be forecast from one origin.
struct Attempt<'a> {
    recipe: &'a Recipe,
    /// It ends at the origin at the latest.
    request: FitRequest,
    inputs: &'a Inputs,
    origin: Period,
    horizon: usize,
    reach: usize,
}

impl Attempt<'_> {
    /// The series' last value, and how many periods before the origin that lies.
    fn last_value(&self) -> Result<(f64, usize)> {
        let history = self.request.history(self.inputs)?;
        let lag = (self.origin - history.end()) as usize;
        let has_stopped = lag > 0 && self.recipe.stopped.contains(&history.targets[0].id);
        if has_stopped || lag > longest_lag(self.origin.frequency()) {
            return Err(Error::new("member_ended", format!("it ends at {}, and counts as zero since", history.end())));
        }
        Ok((history.targets[0].values[history.length() - 1], lag))
    }

    fn without_model(&self) -> OwnForecast {
        let (value, lag) = self.last_value().unwrap_or((0.0, 0));
        flat(value, lag, self.reach)
    }

    /// The request as it was made, then `auto` without its transform and regressors, then `naive` on all values.
    fn requests(&self, lag: usize) -> Vec<FitRequest> {
        let asked = FitRequest { horizon: Some(lag + self.horizon), ..self.request.clone() };
        let auto = FitRequest { model: None, transform: None, regressors: Vec::new(), ..asked.clone() };
        let naive = FitRequest {
            model: Some(ModelSpec::Naive(Default::default())),
            exclude: Vec::new(),
            related: Vec::new(),
            like: None,
            ..auto.clone()
        };
        let mut requests = vec![asked, auto, naive];
        requests.dedup();
        requests
    }

    fn fit_one(&self, request: &FitRequest, control: &Control) -> Result<(Fit, OwnForecast)> {
        let (_, late) = self.last_value()?;
        // A base's bounds are read from paths, so it states none.
        let (fit, made) = fit_reaching(request, self.inputs, late + self.reach, &Wanted::points(0), control)?;
        let (own, run) = made?;
        Ok((fit, as_base(own, &run, late, self.recipe.residuals)))
    }

    /// The first of the requests that can be fitted. `failures` gains the errors of those before it.
    fn fit(&self, failures: &mut Vec<Error>, control: &Control) -> Result<Option<(FitRequest, Fit, OwnForecast)>> {
        let requests = self.last_value().map(|(_, lag)| self.requests(lag)).map_err(|error| failures.push(error));
        for request in requests.unwrap_or_default() {
            match attempt(self.fit_one(&request, control))? {
                Ok((fit, base)) => return Ok(Some((request, fit, base))),
                Err(error) => failures.push(error),
            }
        }
        Ok(None)
    }

    fn mase_scale(&self) -> f64 {
        let Ok(history) = self.request.history(self.inputs) else { return f64::NAN };
        let season = self.origin.frequency().season_length();
        let data = Data::new(history.usable_targets(), history.start, season, history.kinds[0]);
        mase_scale(data.values(), &checks::screened(&data)[0], season)
    }
}

impl Recipe {
    fn attempt<'a>(&'a self, id: &str, inputs: &'a Inputs) -> Attempt<'a> {
        let request = self.request.fit_request(id);
        Attempt { recipe: self, request, inputs, origin: self.origin(), horizon: self.horizon(), reach: self.reach() }
    }

    fn before_holdout<'a>(&'a self, id: &str, inputs: &'a Inputs) -> Option<Attempt<'a>> {
        let holdout = self.request.holdout?;
        let origin = self.origin() + -(holdout as i64);
        let request = FitRequest { to: Some(origin), ..self.request.fit_request(id) };
        Some(Attempt { recipe: self, request, inputs, origin, horizon: holdout, reach: holdout })
    }

    /// Fits one member or group, with simpler models if need be. Only an interruption is an error.
    pub fn fit(&self, id: &str, inputs: &Inputs, control: &Control) -> Result<BaseFit> {
        let mut failures = Vec::new();
        let Some((request, mut fit, base)) = self.attempt(id, inputs).fit(&mut failures, control)? else {
            let failure = failures.swap_remove(0);
            return Ok(BaseFit { forecasts: self.without_model(id, inputs, &failure.to_string()), fit: Err(failure) });
        };

        let mut holdout = None;
        if let Some(before) = self.before_holdout(id, inputs) {
            let base = before.fit(&mut Vec::new(), control)?.map_or_else(|| before.without_model(), |(.., base)| base);
            holdout = Some((Arc::new(base), before.mase_scale()));
        }

        let label = fit.result.model.label.clone();
        let fallback = failures.first().map(|failure| fallback_warning(id, &label, failure));
        let mut warnings = fit.result.warnings.clone();
        warnings.retain(|warning| PASSED_ON.iter().any(|code| warning.is(*code)));
        warnings.extend(fallback.clone());
        fit.result.warnings.extend(fallback);
        Ok(BaseFit {
            fit: Ok((request, fit)),
            forecasts: BaseForecasts { base: base.into(), holdout, label, warnings, is_of_format_1: false },
        })
    }

    /// For a series that could not be fitted, for `reason`.
    pub fn without_model(&self, id: &str, inputs: &Inputs, reason: &str) -> BaseForecasts {
        let whole = self.attempt(id, inputs);
        // The layout warns of a member that has ended.
        let (label, warnings) = match whole.last_value() {
            Ok(_) => ("Last value", vec![fallback_warning(id, "its last value", reason)]),
            Err(_) => ("Zero", Vec::new()),
        };
        let holdout =
            self.before_holdout(id, inputs).map(|before| (Arc::new(before.without_model()), before.mase_scale()));
        BaseForecasts {
            base: whole.without_model().into(),
            holdout,
            label: label.into(),
            warnings,
            is_of_format_1: false,
        }
    }

    /// A saved base forecast again, to `reach` periods after the origin.
    pub fn extend(
        &self,
        request: &FitRequest,
        saved: &SavedFit,
        inputs: &Inputs,
        reach: usize,
        control: &Control,
    ) -> Result<OwnForecast> {
        let fit = FrozenFit { request, saved, inputs, outliers: &[], forecast: None };
        let late = (self.origin() - saved.origin()) as usize;
        Ok(fit.own_forecasts(&fit.run(late + reach, control)?, &Wanted::points(0))?.swap_remove(0))
    }

    /// A base forecast from other actuals, to `reach` at least.
    pub(super) fn refit(
        &self,
        request: FitRequest,
        inputs: &Inputs,
        reach: usize,
        control: &Control,
    ) -> Result<OwnForecast> {
        let attempt = Attempt { request, reach: reach.max(self.reach()), ..self.attempt("", inputs) };
        Ok(attempt.fit(&mut Vec::new(), control)?.map_or_else(|| attempt.without_model(), |(.., base)| base))
    }
}

fn fallback_warning(id: &str, used: &str, reason: impl std::fmt::Display) -> Warning {
    Warning::new(Code::MemberFallback, format!("{id} is forecast by {used}, because its model failed: {reason}."))
        .about(id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{models::distribution::moving_average, stats::testing::assert_near};

    #[test]
    fn persistence_is_the_share_of_a_shock_that_lasts() {
        for alpha in [0.0, 0.3, 1.0] {
            let mut psi = [alpha; 12];
            psi[0] = 1.0;
            assert_near(persistence(&moving_average(&psi)), alpha, 1e-4);
        }
    }
}
