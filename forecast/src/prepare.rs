//! A request's history and regressors, made into what a model takes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    FitRequest, Inputs, SavedFit,
    history::History,
    others::Companions,
    regressor_values::{FutureValues, Grid},
    request::settle_transform,
    stored_regressor::OwnModel,
};
use crate::{
    models::{Code, Data, Error, Regressor, Result, Target, Warning, findings, listing},
    numeric::{
        Control,
        regression::{Basis, pick},
    },
    series::{
        Kind, Period,
        events::{Event, SavedDays},
    },
    stats::{moments, transform::Power},
};

/// The transforms and dates as they were settled. A saved fit keeps them, so that new data cannot move a λ, nor a
/// corrected calendar a holiday.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transforms {
    pub target: Power,
    pub regressors: BTreeMap<String, Power>,
    /// The days of the regressors that are built-in events. Format 1 has none.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    events: BTreeMap<Event, SavedDays>,
    /// For the regressors whose future was forecast. Format 1 has none.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub own_models: BTreeMap<String, OwnModel>,
}

pub struct Prepared {
    /// On the original scale, from the first usable period.
    pub data: Data,
    pub kinds: Vec<Kind>,
    pub transforms: Transforms,
    pub companions: Companions,
    pub warnings: Vec<Warning>,
}

pub struct Preparation<'a> {
    pub request: &'a FitRequest,
    pub inputs: &'a Inputs,
    pub horizon: usize,
    pub future_values: FutureValues<'a>,
    /// Set when running a saved fit, whose history must start where it did.
    pub frozen: Option<&'a SavedFit>,
    /// `None` for a quick check.
    pub control: Option<&'a Control>,
}

impl Preparation<'_> {
    /// The days of the built-in events that the request names.
    fn event_days(&self, start: Period) -> BTreeMap<Event, SavedDays> {
        let named =
            self.request.regressors.iter().filter(|spec| spec.dates.is_none()).filter_map(|spec| spec.built_in_event());
        let days = |event: Event| match self.frozen {
            Some(frozen) => {
                frozen.transforms.events.get(&event).cloned().unwrap_or_else(|| event.dates_of_release_1().collect())
            }
            None => event.saved_from(start),
        };
        named.map(|event| (event, days(event))).collect()
    }

    pub fn prepare(&self, history: &History) -> Result<Prepared> {
        let start = history.start;
        let length = history.length();
        let frequency = history.start.frequency();
        if history.end() + self.horizon as i64 >= Period::containing(frequency, jiff::civil::Date::MAX) {
            return Err(Error::invalid("the forecast would run into the year 9999; shorten the horizon"));
        }
        let mut targets = history.usable_targets();
        let observed = |targets: &[Target]| -> Vec<bool> {
            (0..length).map(|t| targets.iter().any(|target| !target.values[t].is_nan())).collect()
        };
        let needed = observed(&targets);
        let events = self.event_days(start);
        let grid = Grid {
            inputs: self.inputs,
            start,
            length,
            horizon: self.horizon,
            future_values: self.future_values,
            control: self.control,
            events: &events,
            frozen: self.frozen,
        };
        let mut regressors = Vec::new();
        let mut powers = BTreeMap::new();
        let mut own_models = BTreeMap::new();
        let mut warnings = history.warnings.clone();
        // By name, so that the order in the request cannot change a digit.
        let by_name: BTreeMap<String, _> = self.request.regressors.iter().map(|spec| (spec.name(), spec)).collect();
        for (name, spec) in by_name {
            let built = grid.build(spec, &needed)?;
            let absent: Vec<usize> =
                (0..length).filter(|t| needed[*t] && built.regressor.values[*t].is_nan()).collect();
            absent.iter().for_each(|t| targets[0].values[*t] = f64::NAN);
            if let Some(newest) = absent.last() {
                let periods = listing(absent.iter().map(|t| start + *t as i64));
                let message = format!("Regressor {name} has no value for {periods}, so those periods were left out.");
                warnings.push(Warning::new(Code::RegressorMissing, message).about(&name).at(start + *newest as i64));
            }
            warnings.extend(built.warning);
            own_models.extend(built.own_model.map(|model| (name.clone(), model)));
            powers.insert(name, built.transform);
            regressors.push(built.regressor);
        }
        let first = observed(&targets).iter().position(|observed| *observed).ok_or_else(|| {
            let cause = if needed.contains(&true) {
                "the regressors have no values where it has"
            } else {
                "every value in range is excluded"
            };
            Error::new("too_few_values", format!("{} has 0 usable values: {cause}", targets[0].id))
        })?;
        let first = if self.frozen.is_some() { 0 } else { first };
        targets.iter_mut().for_each(|target| _ = target.values.drain(..first));
        regressors.iter_mut().for_each(|regressor| start_at(regressor, first));

        let season = self.request.spec().season_length().unwrap_or(frequency.season_length());
        let transforms = self.frozen.map(|fit| fit.transforms.clone()).unwrap_or_else(|| {
            let values: Vec<&[f64]> = targets.iter().map(|target| &target.values[..]).collect();
            Transforms {
                target: settle_transform(self.request.transform, &values, season),
                regressors: powers,
                events,
                own_models,
            }
        });
        let start = start + first as i64;
        let kind = history.kinds[0];
        let holdout = self.request.holdout;
        let data = Data { regressors, holdout, ..Data::new(targets, start, season, kind) };
        if self.frozen.is_none() {
            check_independence(&data)?;
        }
        let scale = |regressor: &Regressor| transforms.regressors.get(&regressor.name).copied().unwrap_or(Power::None);
        warnings
            .extend(data.regressors.iter().filter_map(|regressor| out_of_range(regressor, scale(regressor), &data)));
        let companions = self.request.companions(self.inputs, history.end())?;
        Ok(Prepared { data, kinds: history.kinds.clone(), transforms, companions, warnings })
    }
}

/// Drops the first steps, and fills gaps from the nearest earlier value: the target is unobserved there, but a filter
/// still needs a number to step over.
fn start_at(regressor: &mut Regressor, first: usize) {
    regressor.skip(first);
    let mut last = moments::observed(&regressor.values).next().unwrap_or(0.0);
    for value in &mut regressor.values {
        last = if value.is_nan() { last } else { *value };
        *value = last;
    }
}

/// A warning for the first future value that lies further outside the regressor's past range than that range is wide.
fn out_of_range(regressor: &Regressor, transform: Power, data: &Data) -> Option<Warning> {
    let (past, future) = regressor.values.split_at(data.length());
    let fitted = moments::paired(data.values(), &past[..data.known_length()], moments::where_observed);
    let (low, high) = moments::range(&fitted);
    let is_far = |value: &f64| (value - high).max(low - value) > high - low;
    let ahead = future.iter().position(is_far).filter(|_| !regressor.is_indicator)?;

    let period = data.start + (past.len() + ahead) as i64;
    let [value, low, high] = [future[ahead], low, high].map(|value| findings::rounded(transform.invert(value)));
    let message = format!(
        "Regressor {} is {value} for {period}, far outside the {low} to {high} that its effect was estimated on. The \
         effect may not hold there.",
        regressor.name
    );
    Some(Warning::new(Code::RegressorOutOfRange, message).at(period).with_value(value, value.max(low).min(high)))
}

fn check_independence(data: &Data) -> Result<()> {
    let rows: Vec<usize> = (0..data.length()).filter(|t| !data.values()[*t].is_nan()).collect();
    let mut basis = Basis::default();
    basis.push(vec![1.0; rows.len()]);
    // With fewer rows than columns everything is collinear, and the model's count of values is the better message.
    for (index, regressor) in data.regressors.iter().enumerate().filter(|_| rows.len() > data.regressors.len() + 1) {
        let column = pick(&regressor.values, &rows, 0);
        if regressor.is_indicator && column.iter().all(|value| *value == 0.0) {
            let cause =
                format!("regressor {} is constant over the periods fitted, so no effect can be learnt", regressor.name);
            let advice = "for what is yet to come, give a scenario an adjustment with add or percent";
            return Err(Error::new("collinear_regressor", format!("{cause}; leave it out, and {advice}")));
        }
        let cause = if moments::is_constant(&column) {
            "is constant over the periods fitted".to_owned()
        } else if !basis.push(column) {
            format!(
                "is a linear combination of {}",
                listing(["a constant"].into_iter().chain(data.regressors[..index].iter().map(|other| &*other.name)))
            )
        } else {
            continue;
        };
        return Err(Error::new("collinear_regressor", format!("regressor {} {cause}; leave it out", regressor.name)));
    }
    Ok(())
}
