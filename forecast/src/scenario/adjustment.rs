//! One thing that the forecaster knows.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Error,
    models::{Result, listing},
    request::MAX_HORIZON,
    series::{MAX_MAGNITUDE, Period},
};

/// In characters.
const LONGEST_NOTE: usize = 1_000;
/// In bytes, as for a series' id.
const LONGEST_NAME: usize = 128;
/// As much of a note as a message quotes.
const QUOTED: usize = 60;
/// A thousandfold, which is more than any new market grows.
const LARGEST_PERCENT: f64 = 100_000.0;

/// A series or a group, a stretch, and exactly one of `add`, `percent`, `growth_percent`, `set`, `total`, `quantile`
/// and `cap`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Adjustment {
    /// A series' id, or the name of a hierarchy's group.
    pub series: String,
    /// By default the first period that had no actual when the adjustment was saved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Period>,
    /// By default it has no end. `total` and `quantile` then hold up to the end of the horizon.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<Period>,
    /// Moves each period by so much.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub add: Option<f64>,
    /// Moves each period by so many percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub percent: Option<f64>,
    /// With `add` or `percent`: gets there in so many equal steps.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 2000)]
    pub ramp: Option<usize>,
    /// Makes each point that of a year earlier, grown by so many percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub growth_percent: Option<f64>,
    /// Makes each point this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set: Option<f64>,
    /// Makes the stretch's total this, actuals included, and keeps the season's shape. Of a rate it is the mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<f64>,
    /// As `total`, at this quantile of the unadjusted total: 0.1 is a low case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantile: Option<f64>,
    /// Lets no point, bound or path pass this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cap: Option<f64>,
    /// Why.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(max_length = 1000)]
    pub note: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Add(f64),
    Percent(f64),
    Growth(f64),
    Set(f64),
    Total(f64),
    Quantile(f64),
    Cap(f64),
}

impl Change {
    /// Whether the actuals in its stretch are taken to hold its effect.
    pub fn lasts_in_actuals(self) -> bool {
        matches!(self, Self::Add(_) | Self::Percent(_))
    }

    /// Whether it gives its series a figure, which its groups' adjustments then leave alone.
    pub fn locks(self) -> bool {
        matches!(self, Self::Set(_) | Self::Total(_) | Self::Quantile(_))
    }

    pub fn is_of_a_total(self) -> bool {
        matches!(self, Self::Total(_) | Self::Quantile(_))
    }
}

impl Adjustment {
    /// The kinds that it gives, each with its field and its number.
    fn given(&self) -> impl Iterator<Item = (&'static str, f64, Change)> {
        type Kind = (&'static str, Option<f64>, fn(f64) -> Change);
        let kinds: [Kind; 7] = [
            ("add", self.add, Change::Add),
            ("percent", self.percent, Change::Percent),
            ("growth_percent", self.growth_percent, Change::Growth),
            ("set", self.set, Change::Set),
            ("total", self.total, Change::Total),
            ("quantile", self.quantile, Change::Quantile),
            ("cap", self.cap, Change::Cap),
        ];
        kinds.into_iter().filter_map(|(field, number, change)| number.map(|number| (field, number, change(number))))
    }

    /// Of one that has passed [`Self::check`].
    pub fn change(&self) -> Change {
        self.given().next().map_or(Change::Add(0.0), |(.., change)| change)
    }

    /// How a message names it, as the `index`th of its scenario.
    pub fn label(&self, index: usize) -> String {
        let quoted = |text: &str| format!("{:?}", text.chars().take(QUOTED).collect::<String>());
        let kinds = self.given().map(|(field, number, _)| format!("{field} {number}"));
        let note = self.note.as_deref().map(quoted);
        let words: Vec<String> = [quoted(&self.series)].into_iter().chain(kinds).chain(note).collect();
        format!("adjustments[{index}] ({})", words.join(", "))
    }

    pub fn refused(&self, index: usize, reason: impl std::fmt::Display) -> Error {
        Error::new("invalid_adjustment", format!("{}: {reason}", self.label(index)))
    }

    /// Its series, kind and stretch. An adjustment that keeps these when its scenario is saved again is the same one.
    pub fn place(&self) -> String {
        format!("{:?}", (&self.series, self.given().next().map(|(field, ..)| field), self.from, self.to))
    }

    pub fn unknown(&self, index: usize) -> Error {
        let advice = "store the series, save the hierarchy that has the group, or correct the name";
        Error::new("series_not_found", format!("{} names no series and no group; {advice}", self.label(index)))
    }

    /// Everything that can be refused without looking at data.
    pub fn check(&self, index: usize) -> Result<()> {
        self.fault().map_or(Ok(()), |reason| Err(self.refused(index, reason)))
    }

    fn fault(&self) -> Option<String> {
        let given: Vec<_> = self.given().collect();
        let [(field, number, change)] = given[..] else {
            return Some(match given.is_empty() {
                true => {
                    "it does nothing; give one of add, percent, growth_percent, set, total, quantile and cap".into()
                }
                false => {
                    format!("it has {}; give each an adjustment of its own", listing(given.iter().map(|kind| kind.0)))
                }
            });
        };
        let is_percent = matches!(change, Change::Percent(_) | Change::Growth(_));
        let fault = match self.from.zip(self.to) {
            _ if self.series.is_empty()
                || self.series.len() > LONGEST_NAME
                || self.series.contains(char::is_control) =>
            {
                format!("series must be an id or a group's name, of 1 to {LONGEST_NAME} printable characters")
            }
            Some((from, to)) if from.first_day() > to.last_day() => {
                format!("from is {from}, which is after {to}; swap them")
            }
            _ if !number.is_finite() || number.abs() > MAX_MAGNITUDE => {
                format!("{field} is larger than any series may be")
            }
            _ if is_percent && !(-100.0..=LARGEST_PERCENT).contains(&number) => {
                format!("{field} must be from -100 to {LARGEST_PERCENT}")
            }
            _ if matches!(change, Change::Quantile(_)) && !(0.001..=0.999).contains(&number) => {
                "quantile is a probability from 0.001 to 0.999, such as 0.1 for a low case".into()
            }
            _ if self.ramp.is_some() && !change.lasts_in_actuals() => "ramp goes only with add or percent".into(),
            _ if self.ramp.is_some_and(|ramp| !(1..=MAX_HORIZON).contains(&ramp)) => {
                format!("ramp must be from 1 to {MAX_HORIZON} periods")
            }
            _ if self.note.as_ref().is_some_and(|note| note.chars().count() > LONGEST_NOTE) => {
                format!("the note is longer than {LONGEST_NOTE} characters; shorten it")
            }
            _ => return None,
        };
        Some(fault)
    }
}

/// For two adjustments that cannot both hold, each with its place in the scenario.
pub fn conflict(one: (usize, &Adjustment), other: (usize, &Adjustment), reason: impl std::fmt::Display) -> Error {
    let [one, other] = [one, other].map(|(index, adjustment)| adjustment.label(index));
    Error::new("conflicting_adjustments", format!("{one} and {other} cannot both hold: {reason}; change one of them"))
}
