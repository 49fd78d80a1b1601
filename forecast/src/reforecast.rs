//! Running a saved fit again: another horizon, a what-if, or new observations.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Code, Control, Error, FitRequest, ForecastRow, Inputs, SavedFit, Warning, checks,
    history::History,
    prepare::{Preparation, Prepared},
    regressor::WhatIf,
    regressor_values::FutureValues,
    request::{Selection, Stretch, check_horizon_and_levels, check_quantiles},
    rows::{Wanted, forecast_rows},
};
use crate::{
    models::{Result, Run, RunSpec, attempt, findings, listing},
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
    /// Probabilities such as 0.1, whose quantiles each row then has.
    pub(crate) quantiles: Option<Vec<f64>>,
    /// A what-if: the future of each regressor that it names.
    #[serde(default)]
    pub(crate) regressors: BTreeMap<String, WhatIf>,
    /// First take in the observations stored since the fit.
    #[serde(default)]
    pub(crate) update: bool,
    /// With `update`: take them in only up to this period.
    pub(crate) to: Option<Period>,
}

/// A new forecast from a saved fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Reforecast {
    /// A row for each series and period ahead.
    pub forecast: Vec<ForecastRow>,
    /// What the reader should know.
    pub warnings: Vec<Warning>,
}

impl ForecastRequest {
    fn check(&self, fit: &FitRequest) -> Result<()> {
        check_horizon_and_levels(self.horizon, self.levels.as_deref())?;
        let rows = fit.series.ids().len() * self.horizon.or(fit.horizon).unwrap_or(1);
        check_quantiles(self.quantiles.as_ref().unwrap_or(&fit.quantiles), rows)?;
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

    /// The last period that was fitted.
    pub(super) fn origin(&self) -> Period {
        self.period(self.range.1)
    }

    /// What the request reads, up to `to`.
    pub(super) fn selection<'a>(&self, request: &'a FitRequest, to: Option<Period>) -> Selection<'a> {
        Selection {
            range: Stretch { from: request.from, to },
            takes_incomplete: self.format == 1,
            ..request.selection()
        }
    }

    /// The series from the fit's first period to `to`, or to its last value.
    pub(super) fn history(&self, request: &FitRequest, inputs: &Inputs, to: Option<Period>) -> Result<History> {
        Self::check_format(self.format)?;
        let history = History::load(self.selection(request, to), inputs)?;
        let first = self.period(self.range.0);
        let last = self.period(self.range.1);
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

    pub(super) fn prepare(&self, preparation: Preparation, history: &History) -> Result<Prepared> {
        Preparation { frozen: Some(self), ..preparation }.prepare(history)
    }

    pub(super) fn run(
        &self,
        preparation: Preparation,
        history: &History,
        run_spec: &RunSpec,
        control: &Control,
    ) -> Result<(Prepared, Vec<Run>)> {
        let prepared = self.prepare(preparation, history)?;
        let runs = self.run_on(&prepared, run_spec, control)?;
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
    let wanted = Wanted::new(
        changes.horizon.unwrap_or(request.horizon_on(saved.frequency)),
        changes.levels.as_deref().or(request.levels.as_deref()),
        changes.quantiles.as_ref().unwrap_or(&request.quantiles),
    );
    let run = |what_if: &BTreeMap<String, WhatIf>, wanted: &Wanted| {
        let future_values = FutureValues::Requested { listed_after: saved.origin(), what_if };
        saved.run(
            request.preparation(inputs, wanted.horizon, future_values, Some(control)),
            &history,
            &wanted.run_spec(),
            control,
        )
    };
    let (prepared, runs) = run(&changes.regressors, &wanted)?;
    let (mut forecast, floored) = forecast_rows(&prepared, &runs, &wanted)?;
    let mut warnings = prepared.warnings.clone();
    warnings.extend(checks::implausible(&prepared.data, &checks::screened(&prepared.data), &runs, wanted.horizon));
    warnings.extend(runs.into_iter().flat_map(|run| run.warnings).chain(floored));

    if !changes.regressors.is_empty() {
        let points = Wanted::points(wanted.horizon);
        let baseline =
            run(&BTreeMap::new(), &points).and_then(|(prepared, runs)| forecast_rows(&prepared, &runs, &points));
        // The what-if may reach further than the fit's own list of future values.
        match attempt(baseline)? {
            Ok((rows, _)) => {
                forecast.iter_mut().zip(rows).for_each(|(row, without)| row.baseline = Some(without.point))
            }
            Err(error) => {
                warnings.push(Warning::new(Code::NoBaseline, format!("The rows have no baseline, for {error}.")))
            }
        }
    }
    if changes.update && !saved.model.screens_its_data() {
        let data = &prepared.data;
        let first_new = (saved.range.1 - saved.range.0 + 1) as usize;
        let found = data.targets.iter().zip(checks::screened(data));
        let advice = found.flat_map(|(target, found)| findings::advice_to_exclude(data, target, &found, first_new));
        warnings.extend(advice.take(checks::MOST_ADVICE));
    }
    Ok(Reforecast { forecast, warnings })
}
