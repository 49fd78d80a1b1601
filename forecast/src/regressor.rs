//! How a request describes a regressor.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::request::{MAX_HORIZON, Stretch, Transform};
use crate::{
    models::{Error, Result, check_range, listing},
    series::{Aggregate, Period, events::Event},
};

pub const MAX_REGRESSORS: usize = 20;

/// Exactly one of `series`, `event`, `step` and `pulse`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RegressorSpec {
    /// By default the series' id, the event or the period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// A stored series, joined by period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub series: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<Transform>,
    /// Use the series' value this many of the target's periods earlier.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(maximum = 366)]
    pub lag: Option<usize>,
    /// How a finer series reaches the target's grid; by default from its kind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aggregate: Option<Aggregate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub future: Option<Future>,
    /// `idul_fitri`, `ramadan`, `idul_adha`, `chinese_new_year`, `nyepi` or `easter`; with `dates`, any name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<String>,
    /// Days of the event's window before its date.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(maximum = 180)]
    pub before: Option<u16>,
    /// Days of the event's window after its date.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(maximum = 180)]
    pub after: Option<u16>,
    /// The event's dates, past and future, in place of the built-in ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dates: Option<Vec<Period>>,
    /// 0 before this period, 1 from it on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<Period>,
    /// 1 in this period or range, 0 elsewhere.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pulse: Option<Pulse>,
}

/// A series' values for the periods after the target's last, in its own units and before any lag; or a rule for
/// those that are not stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = r#"expected a list of numbers, "last" or "forecast""#)]
pub enum Future {
    Values(Vec<f64>),
    Rule(FutureRule),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FutureRule {
    Last,
    Forecast,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = r#"expected a period such as "2018-08", or {"from": ..., "to": ...}"#)]
pub enum Pulse {
    One(Period),
    Range(Stretch),
}

/// A regressor's values for the periods after the last observation, in its own units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = r#"expected a list of numbers, one number, or {"change_percent": 10}"#
)]
pub enum WhatIf {
    Values(Vec<f64>),
    /// The same in every period.
    Value(f64),
    /// Against the future that the fit itself gives it.
    Change {
        change_percent: f64,
    },
}

impl WhatIf {
    pub fn check(&self) -> Result<()> {
        match self {
            Self::Values(values) => check_future(values),
            Self::Value(value) | Self::Change { change_percent: value } => check_future(&[*value]),
        }
    }
}

impl RegressorSpec {
    /// The days before and after each of an event's dates.
    pub fn window(&self) -> (u16, u16) {
        let (before, after) = self.built_in_event().map_or((0, 0), Event::usual_window);
        (self.before.unwrap_or(before), self.after.unwrap_or(after))
    }

    /// The periods in which a step or pulse is 1.
    pub fn switched_on(&self) -> Option<Stretch> {
        let pulse = self.pulse.map(|pulse| match pulse {
            Pulse::One(period) => Stretch { from: Some(period), to: Some(period) },
            Pulse::Range(range) => range,
        });
        pulse.or(self.step.map(|step| Stretch { from: Some(step), to: None }))
    }

    pub fn name(&self) -> String {
        let text = |period: Option<Period>| period.map(|period| period.to_string()).unwrap_or_default();
        self.name.clone().or(self.series.clone()).or(self.event.clone()).unwrap_or_else(|| match self.pulse {
            Some(Pulse::Range(range)) => format!("{}..{}", text(range.from), text(range.to)),
            Some(Pulse::One(period)) => period.to_string(),
            None => text(self.step),
        })
    }

    pub fn built_in_event(&self) -> Option<Event> {
        Event::ALL.into_iter().find(|event| self.event.as_deref() == Some(event.name()))
    }

    fn check(&self, targets: &[String]) -> Result<()> {
        let kinds = [self.series.is_some(), self.event.is_some(), self.step.is_some(), self.pulse.is_some()];
        if kinds.iter().filter(|given| **given).count() != 1 {
            return Err(Error::invalid("give exactly one of series, event, step and pulse"));
        }
        if self.series.is_none()
            && (self.transform.is_some() || self.lag.is_some() || self.aggregate.is_some() || self.future.is_some())
        {
            return Err(Error::invalid(
                "transform, lag, aggregate and future belong to a series regressor; leave them out",
            ));
        }
        if self.event.is_none() && (self.before.or(self.after).is_some() || self.dates.is_some()) {
            return Err(Error::invalid("before, after and dates belong to an event regressor; leave them out"));
        }
        if let (Some(event), None, None) = (&self.event, self.built_in_event(), &self.dates) {
            let known = listing(Event::ALL.map(Event::name));
            return Err(Error::invalid(format!(
                "event {event:?} is not built in; use one of {known}, or give its dates"
            )));
        }
        if self.series.as_ref().is_some_and(|id| targets.contains(id)) && self.lag.unwrap_or(0) == 0 {
            return Err(Error::invalid("the target cannot be its own regressor without a lag"));
        }
        if let Some(period) = self.dates.iter().flatten().find(|date| !date.frequency().is_daily()) {
            return Err(Error::invalid(format!("dates holds {period}, which is not a day; write it as 2024-04-10")));
        }
        check_range("the length of name", self.name().len(), 1, 128)?;
        check_range("lag", self.lag.unwrap_or(0), 0, 366)?;
        check_range("the larger of before and after", self.before.max(self.after).unwrap_or(0).into(), 0, 180)?;
        check_range("the number of dates", self.dates.as_ref().map_or(1, Vec::len), 1, 2_000)?;
        if let Some(Future::Values(values)) = &self.future {
            check_future(values)?;
        }
        self.switched_on().unwrap_or_default().check("")
    }
}

fn check_future(values: &[f64]) -> Result<()> {
    check_range("the number of future values", values.len(), 0, MAX_HORIZON)?;
    match values.iter().find(|value| value.abs() > crate::series::MAX_MAGNITUDE) {
        Some(value) => Err(Error::new("invalid_value", format!("the future value {value:e} is too large"))),
        None => Ok(()),
    }
}

/// Names that the models give to parameters of their own.
fn is_reserved(name: &str) -> bool {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    ["intercept", "observation", "season", "mean", "drift", "variance"].contains(&name)
        || (stem != name && ["ar", "ma", "sar", "sma"].contains(&stem))
}

pub fn check_all(regressors: &[RegressorSpec], targets: &[String]) -> Result<()> {
    check_range("the number of regressors", regressors.len(), 0, MAX_REGRESSORS)?;
    regressors.iter().enumerate().try_for_each(|(index, regressor)| {
        let name = regressor.name();
        let taken = is_reserved(&name) || regressors[..index].iter().any(|earlier| earlier.name() == name);
        let unique = if taken {
            Err(Error::invalid(format!("the name {name:?} is taken; give this regressor another name")))
        } else {
            Ok(())
        };
        regressor.check(targets).and(unique).map_err(|error| error.within(format!("regressors[{index}]")))
    })
}
