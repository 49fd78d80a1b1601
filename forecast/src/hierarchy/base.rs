//! The base forecast of one member or group, made alone.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{Recipe, table::longest_lag};
use crate::{
    Code, Control, Error, Fit, FitRequest, Inputs, SavedFit, Warning, checks, fit,
    future::Subject,
    models::{
        Data, Marginal, ModelSpec, Result, attempt,
        distribution::{QuantileTable, correlation},
    },
    series::Period,
    stats::{accuracy::mase_scale, moments},
};

/// Of a fit's warnings, these are about the data, and so matter to the hierarchy's reader.
const PASSED_ON: [Code; 2] = [Code::SuspectValue, Code::LevelBreak];
/// Without a model nothing is known of the errors. Their deviation is taken as this share of the last value.
const GUESSED_DEVIATION: f64 = 0.5;
/// α above 1 lets errors persist more than a random walk's do, as those of a wrong trend do.
const MOST_PERSISTENCE: f64 = 2.0;

/// One period's distribution.
#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub point: f64,
    pub mean: f64,
    pub deviation: f64,
    pub quantiles: QuantileTable,
}

/// What reconciling needs of a base forecast. It is stored without field names, so it never changes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Base {
    /// The periods from the series' own end to the origin.
    pub(super) late: Vec<Step>,
    /// The periods after the origin.
    pub(super) steps: Vec<Step>,
    /// One-step errors, from the origin backwards. NaN is missing.
    pub(super) residuals: Vec<f64>,
    /// α in error[h] ∝ e[h] + α·Σ e[k] over k < h: how much of one period's shock lasts.
    pub(super) persistence: f64,
}

/// What one task leaves for the reconciliation. It is stored without field names, so it never changes.
#[derive(Serialize, Deserialize)]
pub struct BaseForecasts {
    pub base: Base,
    /// From before the holdout, with the scale of its MASE.
    pub(super) holdout: Option<(Base, f64)>,
    pub(super) label: String,
    #[serde(with = "in_words")]
    pub(super) warnings: Vec<Warning>,
}

/// Warnings as they are stored: a code and a message, with nothing to say that a field is absent.
mod in_words {
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::Warning;

    pub fn serialize<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(warnings.iter().map(|warning| (&warning.code, &warning.message)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Warning>, D::Error> {
        let warning = |(code, message)| {
            let mut warning = Warning::default();
            warning.code = code;
            warning.message = message;
            warning
        };
        Ok(Vec::<(String, String)>::deserialize(deserializer)?.into_iter().map(warning).collect())
    }
}

pub struct BaseFit {
    /// The request that was fitted and its fit, or why even the last fallback failed.
    pub fit: Result<(FitRequest, Fit)>,
    pub forecasts: BaseForecasts,
}

impl Step {
    fn new(marginal: &Marginal) -> Self {
        let Marginal { point, mean, deviation, .. } = *marginal;
        Self { point, mean, deviation, quantiles: QuantileTable::new(marginal) }
    }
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

impl Base {
    /// Runs a saved fit `reach` periods past `origin`.
    fn run(subject: &Subject, origin: Period, reach: usize, residuals: usize) -> Result<Self> {
        let lag = (origin - subject.saved.origin()) as usize;
        let (actuals, run) = subject.only_run(lag + reach)?;
        let errors = moments::paired(&run.believed(&actuals), &run.one_step, |actual, predicted| actual - predicted);
        let mut late: Vec<Step> = run.forecast.steps.iter().map(Step::new).collect();
        let steps = late.split_off(lag);
        Ok(Self {
            late,
            steps,
            residuals: std::iter::repeat_n(f64::NAN, lag).chain(errors.into_iter().rev()).take(residuals).collect(),
            persistence: run.forecast.persistence.covariance().map_or(0.0, persistence),
        })
    }

    /// Repeats `value`, for a series that has no model.
    fn flat(value: f64, lag: usize, reach: usize) -> Self {
        let step = Step::new(&Marginal::normal(value, (GUESSED_DEVIATION * value).powi(2)));
        Self { late: vec![step.clone(); lag], steps: vec![step; reach], residuals: Vec::new(), persistence: 1.0 }
    }

    /// How many periods after the origin it has.
    pub fn reach(&self) -> usize {
        self.steps.len()
    }

    /// Adds the later steps of a longer run. The earlier ones stay as they were published.
    pub fn lengthen(&mut self, longer: Self) {
        let reach = self.reach();
        self.steps.extend(longer.steps.into_iter().skip(reach));
    }

    /// Lengthens the forecast of a series that has no model.
    pub fn repeat_to(&mut self, reach: usize) {
        if let Some(last) = self.steps.last().cloned() {
            self.steps.resize(reach.max(self.reach()), last);
        }
    }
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
        if lag > longest_lag(self.origin.frequency()) {
            return Err(Error::new("member_ended", format!("it ends at {}, and counts as zero since", history.end())));
        }
        Ok((history.targets[0].values[history.length() - 1], lag))
    }

    fn without_model(&self) -> Base {
        let (value, lag) = self.last_value().unwrap_or((0.0, 0));
        Base::flat(value, lag, self.reach)
    }

    /// The request as it was made, then `auto` without its transform and regressors, then `naive` on all values.
    fn requests(&self, lag: usize) -> Vec<FitRequest> {
        let asked = FitRequest { horizon: Some(lag + self.horizon), ..self.request.clone() };
        let auto = FitRequest { model: None, transform: None, regressors: Vec::new(), ..asked.clone() };
        let naive =
            FitRequest { model: Some(ModelSpec::Naive(Default::default())), exclude: Vec::new(), ..auto.clone() };
        let mut requests = vec![asked, auto, naive];
        requests.dedup();
        requests
    }

    fn fit_one(&self, request: &FitRequest, control: &Control) -> Result<(Fit, Base)> {
        let fit = fit(request, self.inputs, control)?;
        let subject = Subject { request, saved: &fit.saved, inputs: self.inputs, control };
        let run = |reach: usize| Base::run(&subject, self.origin, reach, self.recipe.residuals);
        // A regressor's future may be listed for the horizon alone.
        let base = attempt(run(self.reach))?.or_else(|_| run(self.horizon))?;
        Ok((fit, base))
    }

    /// The first of the requests that can be fitted. `failures` gains the errors of those before it.
    fn fit(&self, failures: &mut Vec<Error>, control: &Control) -> Result<Option<(FitRequest, Fit, Base)>> {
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
            holdout = Some((base, before.mase_scale()));
        }

        let label = fit.result.model.label.clone();
        let fallback = failures.first().map(|failure| fallback_warning(id, &label, failure));
        let mut warnings = fit.result.warnings.clone();
        warnings.retain(|warning| PASSED_ON.iter().any(|code| warning.is(*code)));
        warnings.extend(fallback.clone());
        fit.result.warnings.extend(fallback);
        Ok(BaseFit { fit: Ok((request, fit)), forecasts: BaseForecasts { base, holdout, label, warnings } })
    }

    /// For a series that could not be fitted, for `reason`.
    pub fn without_model(&self, id: &str, inputs: &Inputs, reason: &str) -> BaseForecasts {
        let whole = self.attempt(id, inputs);
        // The layout warns of a member that has ended.
        let (label, warnings) = match whole.last_value() {
            Ok(_) => ("Last value", vec![fallback_warning(id, "its last value", reason)]),
            Err(_) => ("Zero", Vec::new()),
        };
        let holdout = self.before_holdout(id, inputs).map(|before| (before.without_model(), before.mase_scale()));
        BaseForecasts { base: whole.without_model(), holdout, label: label.into(), warnings }
    }

    /// A saved base forecast again, to `reach` periods after the origin.
    pub fn extend(
        &self,
        request: &FitRequest,
        saved: &SavedFit,
        inputs: &Inputs,
        reach: usize,
        control: &Control,
    ) -> Result<Base> {
        Base::run(&Subject { request, saved, inputs, control }, self.origin(), reach, self.residuals)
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
