//! The default model, in four steps. `docs/auto.md` has the equations.
//!
//! | Step | Does | Where |
//! |---|---|---|
//! | screen | finds doubtful values, unit breaks, closed seasons, leading zeros and shocks | `stats::screen`, `screened` |
//! | effects | takes out regressors, holidays and a daily series' yearly pattern | `effects`, `layer` |
//! | members | forecasts what is left, which `clean` puts together | `members`, `shock`, `rate` |
//! | combine | makes one distribution of their forecasts | `combine`, `calibration`, `compounding` |
//!
//! A fit saves what each step found, and the constants that a run reads, which are in `rules`.

pub mod calibration;
mod ceiling;
mod clean;
pub mod combine;
mod compounding;
mod effects;
mod layer;
mod members;
mod opinions;
mod rate;
pub mod recipe;
mod report;
mod rules;
mod screened;
mod shock;
#[cfg(test)]
mod tests;
mod young;

pub use combine::blended_correlation;
pub use effects::Regression;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::{
    clean::Clean, effects::Effects, members::Members, opinions::Opinions, rate::Rate, rules::Rules, screened::Screened,
};
use super::{Capabilities, Data, Estimate, Estimator, Model, Result, Run, RunSpec};
use crate::{
    numeric::Control,
    series::Kind,
    stats::{screen::Search, transform::Power},
};

options! {
    /// A combination of models, chosen for the series.
    AutoOptions {
        /// By default `detect`: collapses are found and kept out of season and trend.
        shocks: Shocks,
        /// By default `detect`: doubtful values are set aside, and the history before a change of unit is rescaled.
        outliers: Outliers,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Shocks {
    Detect,
    Ignore,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outliers {
    Detect,
    Ignore,
}

/// Everything that a run needs is saved here, so later rules, or a later screen, calendar or calibration, leave its
/// numbers alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Auto {
    screened: Box<Screened>,
    effects: Box<Effects>,
    forecaster: Forecaster,
    #[serde(default)]
    rules: Box<Rules>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Forecaster {
    Members(Members),
    Rate(Rate),
}

impl Estimator for AutoOptions {
    type Model = Auto;

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            takes_regressors: true,
            screens_its_data: true,
            assumes_normal_errors: false,
            ..Capabilities::PLAIN
        }
    }

    fn check_options(&self) -> Result<()> {
        self.fixed.allow::<&str>(&[])
    }

    fn check(&self, data: &Data) -> Result<()> {
        data.require(2, "auto")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Auto>> {
        self.estimate_on(data, Power::None, control)
    }
}

impl AutoOptions {
    /// `data` is on the original scale, and `transform` is the one that the caller asked for.
    pub fn estimate_on(&self, data: &Data, transform: Power, control: &Control) -> Result<Estimate<Auto>> {
        self.estimate_by(Rules::CURRENT, data, transform, control)
    }

    fn estimate_by(&self, rules: Rules, data: &Data, transform: Power, control: &Control) -> Result<Estimate<Auto>> {
        let search =
            Search { shocks: self.shocks != Some(Shocks::Ignore), outliers: self.outliers != Some(Outliers::Ignore) };
        let screened = Screened::new(data, search);

        let is_rate = data.kind == Kind::ExchangeRate;
        let found = Effects::find(data, &screened, if is_rate { Power::Log } else { transform }, control)?;
        let layers = found.effects.layers(data, data.length());
        let screened = screened.judged_without(&layers, data);

        let clean = Clean::new(data, &screened, &layers, &rules);
        let fitted = match is_rate {
            true => Rate::estimate(&clean, transform, control)?.map(Forecaster::Rate),
            false => Members::estimate(&clean, found.effects.has_yearly_pattern(), transform, control)?
                .map(Forecaster::Members),
        };

        let mut summary = found.effects.described(fitted.summary);
        summary.parameters.extend(found.parameters);
        summary.shocks = report::shocks(&screened, data);
        summary.outliers = clean.outliers();
        let mut warnings = [found.warnings, fitted.warnings, report::warnings(&clean, None)].concat();
        let has_trend = !matches!(&fitted.model, Forecaster::Rate(rate) if !rate.drifts());
        warnings.extend((has_trend && clean.is_short()).then(|| report::short_history(&clean)));
        let model = Auto {
            screened: Box::new(screened),
            effects: Box::new(found.effects),
            forecaster: fitted.model,
            rules: Box::new(rules),
        };
        Ok(Estimate { warnings, ..Estimate::new(model, summary) })
    }
}

impl Auto {
    /// Each member's own forecast, from which `training` derives the calibration. A rate has no members.
    pub fn opinions(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Option<Opinions>> {
        let Forecaster::Members(members) = &self.forecaster else { return Ok(None) };
        let layers = self.effects.layers(data, data.length());
        members.opinions(&Clean::new(data, &self.screened, &layers, &self.rules), run_spec, control).map(Some)
    }
}

impl Model for Auto {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let layers = self.effects.layers(data, data.length() + run_spec.horizon);
        let again = self.screened.again_if_changed(data, &layers);
        let clean = Clean::new(data, again.as_ref().unwrap_or(&self.screened), &layers, &self.rules);
        let run = match &self.forecaster {
            Forecaster::Members(members) => members.run(&clean, run_spec, control)?,
            Forecaster::Rate(rate) => rate.run(&clean, run_spec, control)?,
        };
        let mut run = clean.restore(run);
        if again.is_some() {
            run.warnings = report::warnings(&clean, Some(&self.screened));
        }
        Ok(vec![run])
    }
}
