//! The fit pipeline.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Accuracy, Basis, Code, Control, DataRow, Error, FitRequest, FitResult, ForecastRow, Inputs, Warning, checks,
    future::components,
    history::History,
    others::{Learnt, Others},
    prepare::{Preparation, Prepared, Transforms},
    regressor_values::FutureValues,
    request::Selection,
    rows::{Wanted, forecast_rows},
    source,
};
use crate::{
    models::{Data, Detail, Result, Run, RunSpec, Scaled, Spread, attempt},
    series::Frequency,
    stats::{moments, transform::Power},
};

/// Raised whenever a saved fit gains something that an older release would misread.
const FORMAT: u32 = 3;

/// A holdout's rows are stored as text, so with more intervals and quantiles than this they have their points alone.
const MOST_HOLDOUT_BOUNDS: usize = 250_000;

/// A fitted model, with its forecast.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The model, its forecast, and how well it fits.
    pub result: FitResult,
    /// What [`reforecast`](crate::reforecast) and [`fitted`](crate::fitted) start from.
    pub saved: SavedFit,
    /// The fit ran to the end of its series' data.
    pub reaches_end: bool,
}

/// The frozen parameters. With the request and the data they give any later forecast, with no refit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedFit {
    pub(super) format: u32,
    pub(super) frequency: Frequency,
    /// The indices of the first and last period fitted.
    pub(super) range: (i64, i64),
    pub(super) transforms: Transforms,
    pub(super) model: Scaled,
    #[serde(default, skip_serializing_if = "Others::is_empty")]
    pub(super) others: Others,
}

impl SavedFit {
    /// Every run of a fit is this one, so they cannot disagree.
    pub(super) fn run_on(&self, prepared: &Prepared, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        self.others.run(&self.model, &prepared.data, &prepared.companions, run_spec, control)
    }

    pub(crate) fn check_format(format: u32) -> Result<()> {
        match format {
            ..=FORMAT => Ok(()),
            _ => Err(Error::new("newer_format", "this fit was saved by a newer release; upgrade, or fit again")),
        }
    }
}

impl FitRequest {
    /// Refuses, without fitting anything, a request that these series cannot answer.
    pub fn check(&self, inputs: &Inputs) -> Result<()> {
        let history = self.history(inputs)?;
        let check = |prepared: Prepared| Scaled::check(&self.spec(), &prepared.data, prepared.transforms.target);
        check(self.prepare(&history, inputs, None)?)?;
        let Some(holdout) = self.holdout else { return Ok(()) };
        let preparation = self.preparation(inputs, holdout, FutureValues::ExPost, None);
        before_holdout(&history, holdout)
            .and_then(|training| check(preparation.prepare(&training)?))
            .map_err(in_holdout(holdout))
    }

    pub(super) fn history(&self, inputs: &Inputs) -> Result<History> {
        self.check_fields()?;
        History::load(self.selection(), inputs)
    }

    pub(super) fn horizon_on(&self, frequency: Frequency) -> usize {
        self.horizon.unwrap_or(frequency.default_horizon())
    }

    pub(super) fn preparation<'a>(
        &'a self,
        inputs: &'a Inputs,
        horizon: usize,
        future_values: FutureValues<'a>,
        control: Option<&'a Control>,
    ) -> Preparation<'a> {
        Preparation { request: self, inputs, horizon, future_values, frozen: None, control }
    }

    fn prepare(&self, history: &History, inputs: &Inputs, control: Option<&Control>) -> Result<Prepared> {
        let future_values = FutureValues::Requested { listed_after: history.end(), what_if: &BTreeMap::new() };
        self.preparation(inputs, self.horizon_on(history.start.frequency()), future_values, control).prepare(history)
    }

    /// Fits on `training` alone and forecasts from its end. Returns the data that was fitted too.
    pub(super) fn forecast_from(
        &self,
        training: &History,
        inputs: &Inputs,
        wanted: &Wanted,
        future_values: FutureValues,
        control: &Control,
    ) -> Result<(Data, Vec<ForecastRow>)> {
        let prepared = self.preparation(inputs, wanted.horizon, future_values, Some(control)).prepare(training)?;
        let model = Scaled::estimate(&self.spec(), &prepared.data, prepared.transforms.target, control)?.model;
        let Prepared { data, companions, .. } = &prepared;
        let others = Others::learn(&model, data, companions, control)?.others;
        let (rows, _) =
            forecast_rows(&prepared, &others.run(&model, data, companions, &wanted.run_spec(), control)?, wanted)?;
        Ok((prepared.data, rows))
    }

    pub(super) fn wanted(&self, horizon: usize) -> Wanted {
        Wanted::new(horizon, self.levels.as_deref(), &self.quantiles)
    }

    /// The forecast of the last `holdout` periods by a fit that never saw them, and its accuracy.
    fn held_out(
        &self,
        history: &History,
        inputs: &Inputs,
        holdout: usize,
        control: &Control,
    ) -> Result<(Vec<ForecastRow>, Vec<Accuracy>)> {
        let training = before_holdout(history, holdout)?;
        let mut wanted = self.wanted(holdout);
        if history.targets.len() * holdout * (wanted.levels.len() + wanted.quantiles.len()) > MOST_HOLDOUT_BOUNDS {
            wanted = Wanted::points(holdout);
        }
        let (data, rows) = self.forecast_from(&training, inputs, &wanted, FutureValues::ExPost, control)?;
        let actuals: Vec<Vec<f64>> =
            history.targets.iter().map(|target| history.usable(target).split_off(training.length())).collect();
        let points: Vec<f64> = rows.iter().map(|row| row.point).collect();
        let pairs = actuals.iter().map(Vec::as_slice).zip(points.chunks(holdout));
        Ok((rows, checks::accuracy(&data, &checks::screened(&data), Basis::Holdout, pairs)))
    }
}

fn before_holdout(history: &History, holdout: usize) -> Result<History> {
    match history.length() {
        length if length > holdout => Ok(history.on(history.start, history.end() + -(holdout as i64))),
        length => Err(Error::new(
            "too_few_values",
            format!("more than {holdout} periods are needed and the range has {length}"),
        )),
    }
}

fn in_holdout(holdout: usize) -> impl Fn(Error) -> Error {
    move |error| if error.is_interruption() { error } else { error.within(format!("without the holdout of {holdout}")) }
}

pub(super) fn data_rows(data: &Data, selection: Selection, inputs: &Inputs) -> Result<Vec<DataRow>> {
    let rows = data.targets.iter().map(|target| {
        let source = source(inputs, &target.id)?;
        Ok(DataRow {
            series: target.id.clone(),
            version: source.version,
            frequency: data.start.frequency(),
            from: data.start,
            to: data.start + (data.length() as i64 - 1),
            observations: moments::count(&target.values),
            aggregate: selection.aggregate_of(source),
        })
    });
    rows.collect()
}

/// Fits the request's model and forecasts from it.
pub fn fit(request: &FitRequest, inputs: &Inputs, control: &Control) -> Result<Fit> {
    Ok(fit_and_run(request, inputs, None, control)?.0)
}

/// One run that gives the rows, the parts of their points, and paths to `reach`. There is none for a fit with
/// regressors, whose values end with the horizon, nor if the model fails further out.
fn run_for_all(
    saved: &SavedFit,
    prepared: &Prepared,
    horizon: usize,
    reach: usize,
    control: &Control,
) -> Result<Option<Vec<Run>>> {
    /// A longer season's parts are left to a run of their own, which needs no covariance.
    const LONGEST_SEASON: usize = 60;
    let data = &prepared.data;
    if !data.regressors.is_empty() {
        return Ok(None);
    }
    let steps = if data.season <= LONGEST_SEASON { reach.max(components::reach(horizon, data.season)) } else { reach };
    let run_spec = RunSpec { detail: Detail::Diagnostics, ..RunSpec::new(steps, Spread::Joint) };
    Ok(attempt(saved.run_on(prepared, &run_spec, control))?.ok())
}

/// The same as [`fit`]. With `reach`, it also gives a run that has paths so far, if the fit's own run could be that.
pub(super) fn fit_and_run(
    request: &FitRequest,
    inputs: &Inputs,
    reach: Option<usize>,
    control: &Control,
) -> Result<(Fit, Option<Vec<Run>>)> {
    control.check()?;
    let history = request.history(inputs)?;
    let spec = request.spec();
    let prepared = request.prepare(&history, inputs, Some(control))?;
    let data = &prepared.data;
    let transform = prepared.transforms.target;
    let frequency = history.start.frequency();
    let estimate = Scaled::estimate(&spec, data, transform, control)?;
    let mut summary = estimate.summary;
    if let Some(parameter) = summary.parameters.iter().find(|parameter| !parameter.value.is_finite()) {
        return Err(Error::failed(format!(
            "the estimate of {} is not finite; try a simpler model or more data",
            parameter.name
        )));
    }
    // JSON writes a non-finite number as null, and a fit saved with one could never be used again.
    if serde_json::to_value(&estimate.model).and_then(serde_json::from_value::<Scaled>).is_err() {
        return Err(Error::failed(
            "the model's state is not finite; rescale the data, or try another model or transform",
        ));
    }
    let Learnt { others, related, warnings: of_others } =
        Others::learn(&estimate.model, data, &prepared.companions, control)?;
    summary.related = related;
    let range = (data.start.index(), history.end().index());
    let transforms = prepared.transforms.clone();
    let saved = SavedFit { format: FORMAT, frequency, range, transforms, model: estimate.model, others };
    let wanted = request.wanted(request.horizon_on(frequency));
    let for_all = reach.map(|reach| run_for_all(&saved, &prepared, wanted.horizon, reach, control));
    let for_all = for_all.transpose()?.flatten();
    let is_for_all = for_all.is_some();
    let runs = match for_all {
        Some(runs) => runs,
        None => saved.run_on(&prepared, &RunSpec { detail: Detail::Diagnostics, ..wanted.run_spec() }, control)?,
    };
    let (forecast, floored) = forecast_rows(&prepared, &runs, &wanted)?;

    let findings = checks::screened(data);
    let believed: Vec<Vec<f64>> =
        data.targets.iter().zip(&runs).map(|(target, run)| run.believed(&target.values)).collect();
    let actuals = || believed.iter().map(Vec::as_slice);
    let one_step = actuals().zip(runs.iter().map(|run| &run.one_step[..]));
    let mut accuracy = checks::accuracy(data, &findings, Basis::OneStep, one_step);
    let held_out = |holdout: usize| request.held_out(&history, inputs, holdout, control).map_err(in_holdout(holdout));
    let (holdout_forecast, holdout_accuracy) = request.holdout.map(held_out).transpose()?.unwrap_or_default();
    accuracy.extend(holdout_accuracy);
    let filtered = actuals().zip(runs.iter().filter_map(|run| run.filtered.as_deref()));
    accuracy.extend(checks::accuracy(data, &findings, Basis::Filtered, filtered));
    let (diagnostics, order_grid) = checks::diagnostics(data, &runs, estimate.arma_terms, control)?;

    let mut warnings = [prepared.warnings.clone(), estimate.warnings, of_others].concat();
    warnings.extend(runs.iter().flat_map(|run| run.warnings.clone()));
    warnings.extend(checks::implausible(data, &findings, &runs, wanted.horizon));
    let stopped = "The optimiser stopped at its step limit, so the parameters may not be the best ones.";
    warnings.extend((!summary.converged).then(|| Warning::new(Code::NotConverged, stopped)).into_iter().chain(floored));
    warnings.extend(checks::warnings(&spec, data, &findings, transform, &accuracy, &diagnostics));
    if let [only] = request.series.ids() {
        warnings.iter_mut().for_each(|warning| _ = warning.series.get_or_insert_with(|| only.clone()));
    }
    if transform != Power::None && !summary.options.contains_key("transform") {
        summary = summary.with_option("transform", transform);
    }
    let fit = Fit {
        result: FitResult {
            model: summary,
            data: data_rows(data, request.selection(), inputs)?,
            forecast,
            holdout_forecast,
            accuracy,
            diagnostics,
            order_grid,
            warnings,
        },
        saved,
        reaches_end: history.reaches_end,
    };
    Ok((fit, is_for_all.then_some(runs)))
}
