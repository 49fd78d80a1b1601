//! The pipeline and every model, driven by JSON requests as a client would write them.

mod analyses;
mod auto;
mod backtests;
mod calendars;
mod futures;
mod neural;
mod panels;
mod pitfalls;
mod plausibility;
mod properties;
mod references;
mod regressors;
mod screening;
mod simulations;

use serde_json::{Value, from_value, json};

use super::*;
use crate::{
    models::{Estimator, ModelSpec},
    series::{Frequency, Period},
    stats::{
        moments::{self, mapped, paired},
        testing::{arrivals, assert_near, counts, noise, walk},
    },
};

/// Every family that fits one series.
fn families() -> Vec<&'static str> {
    ModelSpec::all().iter().filter(|spec| !spec.capabilities().takes_panel).map(ModelSpec::name).collect()
}

/// Stored series.
#[derive(Clone, Default)]
struct Data(Inputs);

fn period(text: &str) -> Period {
    Period::parse(text).unwrap()
}

/// The monthly series `y`, from 2010-01.
fn monthly(values: &[f64]) -> Data {
    Data::default().with("y", "2010-01", values)
}

/// A request for `y`: the model's type and options, and any other fields.
fn request(model: &str, options: Value, fields: Value) -> Value {
    let mut request = merged(json!({"series": "y"}), fields);
    request["model"] = merged(json!({"type": model}), options);
    request
}

fn plain(model: &str) -> Value {
    request(model, json!({}), json!({}))
}

fn merged(mut object: Value, fields: Value) -> Value {
    object.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    object
}

impl Data {
    fn with(self, id: &str, start: &str, values: &[f64]) -> Self {
        self.with_series(id, Series::new(period(start), values.to_vec()).unwrap())
    }

    fn with_series(mut self, id: &str, series: Series) -> Self {
        self.0.insert(id.into(), Source::new(series, Kind::Other));
        self
    }

    fn of_kind(mut self, kind: Kind) -> Self {
        self.0.values_mut().for_each(|source| source.kind = kind);
        self
    }

    fn try_fit(&self, request: &Value) -> Result<Fit, Error> {
        let request: FitRequest = from_value(request.clone()).unwrap();
        request.check(&self.0).and_then(|()| fit(&request, &self.0, &Control::default()))
    }

    #[track_caller]
    fn fit(&self, request: &Value) -> FitResult {
        self.try_fit(request).unwrap_or_else(|error| panic!("{request}: {error}")).result
    }

    /// Asserts that the request is refused with this code and a text that has these words in it.
    #[track_caller]
    fn refuses(&self, request: &Value, code: &str, words: &[&str]) {
        let Err(error) = self.try_fit(request) else { panic!("{request} was accepted") };
        assert!(
            error.code() == code && words.iter().all(|word| error.to_string().contains(word)),
            "{request}: {error:?}"
        );
    }

    /// Fits, saves the fit as text, and forecasts from what is read back.
    fn again(&self, request: &Value, changes: Value, current: &Self) -> Result<Reforecast, Error> {
        let saved = serde_json::from_str(&serde_json::to_string(&self.try_fit(request)?.saved).unwrap()).unwrap();
        let (request, changes) = (from_value(request.clone()).unwrap(), from_value(changes).unwrap());
        reforecast(&request, &saved, &changes, &self.0, &current.0, &Control::default())
    }

    fn reforecast(&self, request: &Value, changes: Value, current: &Self) -> Result<Vec<ForecastRow>, Error> {
        Ok(self.again(request, changes, current)?.forecast)
    }

    fn fitted(&self, request: &Value) -> Vec<FittedRow> {
        let saved = self.try_fit(request).unwrap().saved;
        fitted(&from_value(request.clone()).unwrap(), &saved, &self.0, &Control::default()).unwrap()
    }
}

impl FitResult {
    #[track_caller]
    fn parameter(&self, name: &str) -> &Parameter {
        self.model.parameters.iter().find(|parameter| parameter.name == name).unwrap_or_else(|| panic!("no {name}"))
    }

    fn warns(&self, code: &str) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }

    #[track_caller]
    fn message(&self, code: &str) -> &str {
        let found = self.warnings.iter().find(|warning| warning.code == code);
        &found.unwrap_or_else(|| panic!("no {code} in {:?}", self.warnings)).message
    }

    fn points(&self) -> Vec<f64> {
        points(&self.forecast)
    }
}

fn points(rows: &[ForecastRow]) -> Vec<f64> {
    rows.iter().map(|row| row.point).collect()
}

fn state(row: &FittedRow, name: &str) -> Option<f64> {
    row.states.iter().find(|state| &*state.0 == name).unwrap_or_else(|| panic!("no state {name}")).1
}

fn width(row: &ForecastRow) -> f64 {
    row.intervals.last().map_or(0.0, |interval| interval.upper - interval.lower)
}

fn mape(points: &[f64], actuals: &[f64]) -> f64 {
    100.0 * moments::mean(&paired(points, actuals, |point, actual| (point / actual - 1.0).abs()))
}

/// Asserts that `found` is `expected` times `factor`, in every point, mean and bound.
#[track_caller]
fn assert_same_forecast(found: &[ForecastRow], expected: &[ForecastRow], factor: f64, within: f64, what: &str) {
    let numbers = |row: &ForecastRow| {
        let bounds = row.intervals.iter().flat_map(|interval| [interval.lower, interval.upper]);
        [row.point, row.mean].into_iter().chain(bounds).collect::<Vec<f64>>()
    };
    assert_eq!(found.len(), expected.len(), "{what}");
    for (found, expected) in found.iter().zip(expected) {
        let slack = within * expected.point.abs().max(width(expected));
        let is_same = numbers(found).iter().zip(numbers(expected)).all(|(a, b)| (a / factor - b).abs() <= slack);
        assert!(is_same && found.period == expected.period, "{what}: {found:?} against {expected:?}");
    }
}

/// Arrivals that collapse in 2020-03, stay down for two years, climb for one and go on at `resumed` of their old path.
fn pandemic(seed: u64, length: usize, resumed: f64) -> Vec<f64> {
    let share = |t: usize| match t {
        ..122 => 1.0,
        122 => 0.35,
        123..146 => 0.002,
        _ => resumed * ((t - 145) as f64 / 12.0).min(1.0),
    };
    arrivals(seed, length).iter().enumerate().map(|(t, value)| (10.0 * value * share(t)).round()).collect()
}

/// Weekday rates from 2020-01-06 whose volatility follows a GARCH(1,1).
fn garch_rates(seed: u64, length: usize) -> Vec<f64> {
    let (mut variance, mut rate) = (2.5e-5_f64, 14_000.0);
    let rates = noise(seed, length).into_iter().map(|z| {
        let shock = variance.sqrt() * z;
        variance = 1.25e-6 + 0.1 * shock * shock + 0.85 * variance;
        rate *= shock.exp();
        rate
    });
    rates.collect()
}

fn weekdays(values: &[f64]) -> Data {
    let start = period("2020-01-06").on_grid(Frequency::BusinessDaily).unwrap();
    Data::default().with_series("y", Series::new(start, values.to_vec()).unwrap())
}
