//! A saved fit's one-step forecasts and states over its history.

use std::sync::Arc;

use super::{
    Control, FitRequest, FittedRow, Inputs, SavedFit, history::History, regressor_values::FutureValues,
    request::Targets,
};
use crate::{
    models::{Detail, Result, RunSpec, Spread},
    series::Period,
    stats::defined,
};

/// One series' fitted values as columns, which take a tenth of the memory of rows. NaN is undefined.
pub struct FittedSeries {
    pub id: String,
    pub start: Period,
    pub actual: Vec<f64>,
    pub one_step: Vec<f64>,
    /// Kept out of the fit, by `exclude`, as a shock, or as doubtful.
    pub excluded: Vec<bool>,
    /// Whether the model was given the actual. It was given those of a shock.
    is_given: Vec<bool>,
    pub states: Vec<(Arc<str>, Vec<f64>)>,
}

impl FittedSeries {
    pub fn residual(&self, t: usize) -> f64 {
        if self.is_given[t] { self.actual[t] - self.one_step[t] } else { f64::NAN }
    }

    pub fn rows(&self) -> impl Iterator<Item = FittedRow> {
        (0..self.actual.len()).map(|t| FittedRow {
            series: self.id.clone(),
            period: self.start + t as i64,
            actual: defined(self.actual[t]),
            fitted: defined(self.one_step[t]),
            residual: defined(self.residual(t)),
            excluded: self.excluded[t],
            states: self.states.iter().map(|(name, path)| (name.clone(), defined(path[t]))).collect(),
        })
    }
}

/// The history with the fit's one-step forecasts and states, which are on the transformed scale.
pub fn fitted(request: &FitRequest, saved: &SavedFit, pinned: &Inputs, control: &Control) -> Result<Vec<FittedRow>> {
    Ok(from_run(request, saved, pinned, control)?.iter().flat_map(FittedSeries::rows).collect())
}

/// The same as [`fitted`], in as little memory as may be.
pub fn fitted_series(
    request: &FitRequest,
    saved: &SavedFit,
    pinned: Inputs,
    control: &Control,
) -> Result<Vec<FittedSeries>> {
    // Where weeks are named by different days, only the whole panel's history says which names them all.
    let weekdays: Vec<u8> = pinned.values().map(|source| source.series.start().weekday()).collect();
    if request.series.ids().len() > 1 && weekdays.iter().all(|day| *day == weekdays[0]) {
        of_panel(request, saved, pinned, control)
    } else {
        from_run(request, saved, &pinned, control)
    }
}

fn is_given(values: &[f64]) -> Vec<bool> {
    values.iter().map(|value| !value.is_nan()).collect()
}

fn from_run(request: &FitRequest, saved: &SavedFit, pinned: &Inputs, control: &Control) -> Result<Vec<FittedSeries>> {
    let history = saved.history(request, pinned, request.to)?;
    let preparation = request.preparation(pinned, 0, FutureValues::ExPost, Some(control));
    let run_spec = RunSpec { detail: Detail::States, ..RunSpec::new(0, Spread::None) };
    let (prepared, runs) = saved.run(preparation, &history, &run_spec, control)?;
    let mut all = Vec::new();
    for ((target, given), run) in history.targets.into_iter().zip(prepared.data.targets).zip(runs) {
        let shock = run.states.iter().find(|(name, _)| name == "shock");
        let in_shock = |t: usize| shock.is_some_and(|(_, path)| path[t] == 1.0);
        let is_doubtful = |t: usize| run.set_aside.binary_search(&t).is_ok();
        all.push(FittedSeries {
            id: target.id,
            start: history.start,
            excluded: (0..target.values.len()).map(|t| history.excluded[t] || in_shock(t) || is_doubtful(t)).collect(),
            actual: target.values,
            is_given: is_given(&run.believed(&given.values)),
            one_step: run.one_step,
            states: run.states.into_iter().map(|(name, path)| (name.into(), path)).collect(),
        });
    }
    Ok(all)
}

/// Takes in one series at a time, and so holds two copies of the panel where a run holds six.
fn of_panel(
    request: &FitRequest,
    saved: &SavedFit,
    mut pinned: Inputs,
    control: &Control,
) -> Result<Vec<FittedSeries>> {
    let mut alone = request.clone();
    let mut all = Vec::new();
    let mut predictions = Vec::new();
    for id in request.series.ids() {
        control.check()?;
        alone.series = Targets::One(id.clone());
        let own = Inputs::from_iter(pinned.remove_entry(id));
        let history = saved.history(&alone, &own, request.to)?;
        let history = history.on(history.start, saved.period(saved.range.1));
        let given = history.usable(&history.targets[0]);
        let History { start, mut targets, excluded, .. } = history;
        all.push(FittedSeries {
            id: id.clone(),
            start,
            actual: targets.remove(0).values,
            one_step: Vec::new(),
            excluded,
            is_given: is_given(&given),
            states: Vec::new(),
        });
        predictions.push(given);
    }
    saved.model.predict_panel_in_place(&mut predictions, control)?;
    for (series, one_step) in all.iter_mut().zip(predictions) {
        series.one_step = one_step;
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{
        Source, fit,
        series::{Kind, Series},
        stats::testing::noise,
    };

    #[test]
    fn a_panel_taken_series_by_series_gives_the_rows_of_a_run() {
        let source = |seed: u64, start: &str, length: usize| {
            let mut values: Vec<f64> = noise(seed, length).iter().map(|noise| 100.0 + noise).collect();
            values[40 + seed as usize] = f64::NAN;
            (format!("s{seed}"), Source::new(Series::new(Period::parse(start).unwrap(), values).unwrap(), Kind::Other))
        };
        let inputs = Inputs::from([source(1, "2000-01", 120), source(2, "2000-06", 130), source(3, "1999-01", 140)]);
        let request = json!({
            "series": ["s3", "s1", "s2"],
            "model": {"type": "gstar", "lags": [1, 3], "differences": 1, "seasonal_differences": 1},
            "transform": "log",
            "exclude": [{"to": "2000-07"}, {"from": "2005-01", "to": "2005-03"}, {"from": "2009-11"}],
        });
        let request = serde_json::from_value(request).unwrap();
        let control = Control::default();
        let saved = fit(&request, &inputs, &control).unwrap().saved;

        let whole = fitted(&request, &saved, &inputs, &control).unwrap();
        let lean = of_panel(&request, &saved, inputs, &control).unwrap();
        assert_eq!(whole.len(), 3 * 113);
        assert_eq!(lean.iter().flat_map(FittedSeries::rows).collect::<Vec<_>>(), whole);
    }
}
