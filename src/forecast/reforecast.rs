//! Running a saved fit again: another horizon, a what-if, or new observations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Control, Error, FitRequest, ForecastRow, Inputs, SavedFit, Warning, checks,
    history::History,
    prepare::{Preparation, Prepared},
    regressor::WhatIf,
    regressor_values::Knowledge,
    request::{Selection, Stretch, check_outlook, settle_levels},
    rows::{Wanted, forecast_rows},
};
use crate::{
    models::{Model, Outlook, Result, Run, findings, listing},
    series::Period,
};

/// A new forecast from a fit's frozen parameters. What is absent stays as in the fit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"horizon": 8, "update": true})))]
pub struct ForecastRequest {
    #[schema(minimum = 1, maximum = 2000)]
    pub(crate) horizon: Option<usize>,
    pub(crate) levels: Option<Vec<f64>>,
    /// A what-if: the future of each regressor that it names.
    #[serde(default)]
    pub(crate) regressors: BTreeMap<String, WhatIf>,
    /// First take in the observations stored since the fit.
    #[serde(default)]
    pub(crate) update: bool,
    /// With `update`: take them in only up to this period.
    pub(crate) to: Option<Period>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Reforecast {
    pub forecast: Vec<ForecastRow>,
    pub warnings: Vec<Warning>,
}

impl ForecastRequest {
    fn check(&self, fit: &FitRequest) -> Result<()> {
        check_outlook(self.horizon, self.levels.as_deref())?;
        if self.to.is_some() && !self.update {
            return Err(Error::invalid("to limits an update; set update to true, or leave to out"));
        }
        let known: Vec<String> =
            fit.regressors.iter().filter(|spec| spec.series.is_some()).map(|spec| spec.name()).collect();
        self.regressors.iter().try_for_each(|(name, what_if)| match known.contains(name) {
            true => what_if.check(),
            false if known.is_empty() => {
                Err(Error::invalid(format!("regressors names {name:?}, but the fit has no series regressor")))
            }
            false => Err(Error::invalid(format!(
                "regressors names {name:?}, but the fit's series regressors are {}",
                listing(&known)
            ))),
        })
    }
}

impl SavedFit {
    pub(super) fn period(&self, index: i64) -> Period {
        Period::from_parts(self.frequency, index, 0)
    }

    /// The series from the fit's first period to `to`, or to its last value.
    pub(super) fn history(&self, request: &FitRequest, inputs: &Inputs, to: Option<Period>) -> Result<History> {
        Self::check_format(self.format)?;
        let history =
            History::load(Selection { range: Stretch { from: request.from, to }, ..request.selection() }, inputs)?;
        let (first, last) = (self.period(self.range.0), self.period(self.range.1));
        let cause = match history.start.frequency() {
            frequency if frequency != self.frequency => {
                format!("the series is now {frequency} and the fit is {}", self.frequency)
            }
            _ if history.end() < last => format!("the data ends at {}, before the fit's last period", history.end()),
            _ if history.end() - first > 2 * crate::series::MAX_SPAN as i64 => {
                "the data is now far from the fit's range".into()
            }
            _ => return Ok(history.on(first, history.end())),
        };
        Err(Error::new("cannot_update", format!("{cause}; fit again instead")))
    }

    pub(super) fn run(
        &self,
        preparation: Preparation,
        history: &History,
        outlook: &Outlook,
        control: &Control,
    ) -> Result<(Prepared, Vec<Run>)> {
        let prepared = Preparation { frozen: Some(self), ..preparation }.prepare(history)?;
        let runs = self.model.run(&prepared.data, outlook, control)?;
        Ok((prepared, runs))
    }
}

/// `pinned` holds the series as the fit read them. `current` holds them as they are now, and only an update reads it.
pub fn reforecast(
    request: &FitRequest,
    saved: &SavedFit,
    changes: &ForecastRequest,
    pinned: &Inputs,
    current: &Inputs,
    control: &Control,
) -> Result<Reforecast> {
    changes.check(request)?;
    let (inputs, to) = if changes.update { (current, changes.to) } else { (pinned, request.to) };
    let history = saved.history(request, inputs, to)?;
    let levels = settle_levels(changes.levels.as_deref().or(request.levels.as_deref()));
    let wanted = Wanted { horizon: changes.horizon.unwrap_or(request.horizon_on(saved.frequency)), levels };
    let outlook = wanted.outlook();
    let knowledge = Knowledge::Requested { listed_after: saved.period(saved.range.1), what_if: &changes.regressors };
    let (prepared, runs) = saved.run(
        request.preparation(inputs, outlook.horizon, knowledge, Some(control)),
        &history,
        &outlook,
        control,
    )?;
    drop(history);
    let (forecast, floored) = forecast_rows(&prepared, &runs, &wanted)?;
    let mut warnings = prepared.warnings.clone();
    warnings.extend(runs.into_iter().flat_map(|run| run.warnings).chain(floored));
    if changes.update && !saved.model.screens_its_data() {
        let data = &prepared.data;
        let first_new = (saved.range.1 - saved.range.0 + 1) as usize;
        let found = data.targets.iter().zip(checks::screened(data));
        let advice = found.flat_map(|(target, found)| findings::advice_to_exclude(data, target, &found, first_new));
        warnings.extend(advice.take(checks::MOST_ADVICE));
    }
    Ok(Reforecast { forecast, warnings })
}
