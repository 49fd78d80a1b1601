//! A regressor's values on the target's grid, for the history and the horizon.

use std::collections::BTreeMap;

use super::{
    Inputs, SavedFit,
    regressor::{RegressorSpec, WhatIf},
    stored_regressor::{OwnModel, StoredRegressor},
};
use crate::{
    models::{Code, Error, Regressor, Result, Warning},
    numeric::Control,
    series::{
        Frequency, Period,
        events::{self, Event, SavedDays},
    },
    stats::transform::Power,
};

/// Where a series regressor's values after the forecast origin come from.
#[derive(Clone, Copy)]
pub enum FutureValues<'a> {
    /// As the request says. Its lists of future values start after `listed_after`; a what-if's, after the origin.
    Requested { listed_after: Period, what_if: &'a BTreeMap<String, WhatIf> },
    /// What was later stored, as in a holdout.
    ExPost,
    /// Nothing stored for after the origin may be read, as in a backtest.
    ExAnte,
}

pub struct Grid<'a> {
    pub inputs: &'a Inputs,
    pub start: Period,
    /// The length of the history.
    pub length: usize,
    pub horizon: usize,
    pub future_values: FutureValues<'a>,
    /// `None` for a quick check, in which the last value stands in for a regressor's own forecast.
    pub control: Option<&'a Control>,
    /// The days of the built-in events that the request names.
    pub events: &'a BTreeMap<Event, SavedDays>,
    /// Set when running a saved fit.
    pub frozen: Option<&'a SavedFit>,
}

pub struct Built {
    pub regressor: Regressor,
    pub transform: Power,
    pub warning: Option<Warning>,
    pub own_model: Option<OwnModel>,
}

impl Grid<'_> {
    /// The last period of the history.
    pub fn origin(&self) -> Period {
        self.start + (self.length as i64 - 1)
    }

    /// `needed` marks the history's steps at which the target is observed.
    pub fn build(&self, spec: &RegressorSpec, needed: &[bool]) -> Result<Built> {
        let name = spec.name();
        if let Some(id) = &spec.series {
            let built = StoredRegressor::load(self, spec, id).and_then(|stored| stored.build(needed));
            return built.map_err(|error| error.within(format!("regressor {name}")));
        }
        let total = self.length + self.horizon;
        let values = match spec.switched_on() {
            Some(stretch) => {
                let switched_on = stretch.steps(self.start, total);
                (0..total).map(|step| f64::from(switched_on.contains(&step))).collect()
            }
            None => events::shares(self.event_days(spec)?, spec.window(), self.start, total),
        };
        let warning = spec.dates.as_deref().and_then(|dates| self.dates_end_early(&name, dates));
        let regressor = Regressor::new(name, values, true);
        Ok(Built { regressor, transform: Power::None, warning, own_model: None })
    }

    fn event_days(&self, spec: &RegressorSpec) -> Result<Vec<Period>> {
        if let Some(dates) = &spec.dates {
            return Ok(dates.clone());
        }
        let end = self.origin() + self.horizon as i64;
        if !events::covers(self.start..=end) {
            let known = format!("{} is built in for {} to {}", spec.name(), events::FIRST_YEAR, events::LAST_YEAR);
            let needed = format!("{} to {end} is needed", self.start);
            return Err(Error::invalid(format!("{known}, and {needed}; narrow the range or give dates")));
        }
        Ok(spec.built_in_event().iter().filter_map(|event| self.events.get(event)).flat_map(SavedDays::iter).collect())
    }

    /// A warning when the horizon reaches the time at which the event would next be due. That is after the shortest
    /// wait between its dates so far; a single date may be all that there will ever be, but may as well be yearly.
    fn dates_end_early(&self, name: &str, dates: &[Period]) -> Option<Warning> {
        let mut days: Vec<_> = dates.iter().map(|date| date.first_on(Frequency::Daily)).collect();
        days.sort();
        let last = *days.last()?;
        // Dates within a month of each other are days of one occasion.
        let waits = days.windows(2).map(|pair| pair[1] - pair[0]);
        let wait = waits.clone().filter(|wait| *wait > 31).min().or(waits.min()).unwrap_or(365);
        let end = self.origin() + self.horizon as i64;
        let message = format!(
            "The dates of {name} end on {last}, and the forecast runs to {end} as if it never came again; add its \
             later dates."
        );
        (self.horizon > 0 && last + wait <= end.last_on(Frequency::Daily))
            .then(|| Warning::new(Code::EventDatesEnd, message))
    }
}
