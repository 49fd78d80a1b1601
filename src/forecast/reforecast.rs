//! Running a saved fit again: another horizon, a what-if, or new observations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Control, Error, FitRequest, ForecastRow, Inputs, SavedFit, Warning,
    fit::FORMAT,
    history::History,
    prepare::{Preparation, Prepared},
    regressor::check_future,
    regressor_values::Knowledge,
    request::{Selection, Stretch, check_outlook, settle_levels},
    result::forecast_rows,
};
use crate::{
    models::{Detail, Model, Outlook, Result, Run, listing},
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
    /// A what-if: each named regressor's values for the periods after the last observation, in its own units.
    #[serde(default)]
    pub(crate) regressors: BTreeMap<String, Vec<f64>>,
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
        self.regressors.iter().try_for_each(|(name, values)| match known.contains(name) {
            true => check_future(values),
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
        if self.format > FORMAT {
            return Err(Error::new("newer_format", "this fit was saved by a newer release; upgrade, or fit again"));
        }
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
        let prepared = Preparation { frozen: Some(&self.transforms), ..preparation }.prepare(history)?;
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
    let outlook =
        Outlook::new(changes.horizon.unwrap_or(request.horizon_on(saved.frequency)), &levels, Detail::Forecast);
    let knowledge = Knowledge::Requested { listed_after: saved.period(saved.range.1), what_if: &changes.regressors };
    let (prepared, runs) = saved.run(
        request.preparation(inputs, outlook.horizon, knowledge, Some(control)),
        &history,
        &outlook,
        control,
    )?;
    drop(history);
    let (forecast, floored) = forecast_rows(&prepared, &runs, &outlook);
    Ok(Reforecast { forecast, warnings: prepared.warnings.into_iter().chain(floored).collect() })
}
