//! The bodies that carry a series' values, and their rules.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::answer::problem::{Problem, Result},
    series::{Frequency, Kind, Location, MAX_SPAN, Period, Series, SeriesError, infer_frequency},
    store::{Metadata, MetadataChange, Values},
};

const MAX_ID: usize = 128;
pub const MAX_NAME: usize = 500;
const MAX_LABEL: usize = 100;
const MAX_TAGS: usize = 50;

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Observation {
    pub period: Period,
    /// In a write, null means missing.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required, example = 288755)]
    pub value: Option<f64>,
}

/// A whole series. Give `observations`, or `start` and `values`; the rest is optional.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "kind": "arrivals", "name": "Ngurah Rai", "unit": "visits", "tags": ["airport"],
    "location": {"latitude": -8.75, "longitude": 115.17}, "start": "2015-01", "values": [288755, null, 294758]
})))]
pub struct SeriesBody {
    /// Inferred from the periods when absent.
    frequency: Option<Frequency>,
    kind: Option<Kind>,
    #[schema(max_length = 500)]
    name: Option<String>,
    #[schema(max_length = 100)]
    unit: Option<String>,
    #[schema(max_items = 50)]
    tags: Option<Vec<String>>,
    location: Option<Location>,
    observations: Option<Vec<Observation>>,
    /// The period of the first of `values`.
    start: Option<Period>,
    /// One for each period from `start` on; null is missing.
    values: Option<Vec<Option<f64>>>,
}

/// The fields to change. Null returns one to its default.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"kind": "arrivals", "tags": ["airport"]})))]
pub struct MetadataBody {
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Kind>)]
    kind: Option<Option<Kind>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>, max_length = 500)]
    name: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>, max_length = 100)]
    unit: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Vec<String>>, max_items = 50)]
    tags: Option<Option<Vec<String>>>,
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<Location>)]
    location: Option<Option<Location>>,
}

/// Tells a field that is null from one that is absent.
fn given<'de, T: Deserialize<'de>, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// Periods to add or correct; a null value clears its period. Give `observations`, or `start` and `values`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"observations": [{"period": "2015-04", "value": 309888}]})))]
pub struct ObservationsBody {
    observations: Option<Vec<Observation>>,
    start: Option<Period>,
    values: Option<Vec<Option<f64>>>,
}

impl ObservationsBody {
    /// The values, with NaN for null. Those given by `start` are on its grid only once that is known.
    pub fn into_values(self) -> Result<Values> {
        let number = |value: Option<f64>| value.unwrap_or(f64::NAN);
        let (count, values) = match (self.observations, self.start, self.values) {
            (Some(rows), None, None) => {
                (rows.len(), Values::Dated(rows.into_iter().map(|row| (row.period, number(row.value))).collect()))
            }
            (None, Some(start), Some(values)) => {
                (values.len(), Values::From(start, values.into_iter().map(number).collect()))
            }
            _ => {
                let detail = "give the data either as `observations`, or as both `start` and `values`";
                return Err(Problem::unusable("invalid_request", detail));
            }
        };
        if count > MAX_SPAN {
            let detail = format!("the body has {count} values and a series holds at most {MAX_SPAN}; send fewer");
            return Err(Problem::unusable("limit_exceeded", detail));
        }
        Ok(values)
    }
}

impl SeriesBody {
    pub fn into_parts(self) -> Result<(Metadata, Series)> {
        let Self { frequency, kind, name, unit, tags, location, observations, start, values } = self;
        let metadata =
            checked(Metadata { kind: kind.unwrap_or_default(), name, unit, tags: tags.unwrap_or_default(), location })?;
        let series = match (ObservationsBody { observations, start, values }).into_values()? {
            Values::From(start, values) => Series::new(start.on_grid(frequency.unwrap_or(start.frequency()))?, values)?,
            Values::Dated(observations) => {
                let periods = || observations.iter().map(|(period, _)| *period).collect::<Vec<_>>();
                let frequency = frequency.or_else(|| infer_frequency(&periods())).ok_or(SeriesError::Empty)?;
                Series::from_observations(frequency, &observations)?
            }
        };
        Ok((metadata, series))
    }
}

impl MetadataBody {
    pub fn into_change(self) -> Result<MetadataChange> {
        let Self { kind, name, unit, tags, location } = self;
        let kind = kind.map(Option::unwrap_or_default);
        let change = MetadataChange { kind, name, unit, tags: tags.map(Option::unwrap_or_default), location };
        let tags = checked(change.applied_to(Metadata::default()))?.tags;
        Ok(MetadataChange { tags: change.tags.and(Some(tags)), ..change })
    }
}

/// Within the limits, and with each tag once.
fn checked(mut metadata: Metadata) -> Result<Metadata> {
    let Metadata { name, unit, tags, location, .. } = &mut metadata;
    if tags.len() > MAX_TAGS {
        return Err(Problem::unusable(
            "limit_exceeded",
            format!("there are {} tags; give at most {MAX_TAGS}", tags.len()),
        ));
    }
    let mut seen = std::collections::HashSet::new();
    tags.retain(|tag| seen.insert(tag.clone()));
    name.iter().try_for_each(|name| check_text("name", name, MAX_NAME))?;
    unit.iter().try_for_each(|unit| check_text("unit", unit, MAX_LABEL))?;
    tags.iter().try_for_each(|tag| check_text("a tag", tag, MAX_LABEL))?;
    if let Some(Location { latitude, longitude }) =
        location.filter(|at| at.latitude.abs() > 90.0 || at.longitude.abs() > 180.0)
    {
        let detail = format!(
            "location has latitude {latitude} and longitude {longitude}; latitude lies within ±90 and longitude \
                 within ±180 degrees. Are they swapped?"
        );
        return Err(Problem::unusable("invalid_request", detail));
    }
    Ok(metadata)
}

fn check_text(field: &str, text: &str, limit: usize) -> Result<()> {
    match text.chars().count() {
        length if length > limit => {
            Err(Problem::unusable("limit_exceeded", format!("{field} has {length} characters; give at most {limit}")))
        }
        _ if text.contains('\0') => {
            Err(Problem::unusable("invalid_request", format!("{field} holds a NUL character; remove it")))
        }
        _ => Ok(()),
    }
}

/// Refuses an id that a series cannot be given.
pub fn check_id(id: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    if id.len() <= MAX_ID && id.starts_with(|first: char| first.is_ascii_alphanumeric()) && id.bytes().all(allowed) {
        return Ok(());
    }
    let shown: String = id.chars().take(MAX_ID + 1).collect();
    let rule =
        format!("use up to {MAX_ID} letters, digits, dots, underscores and hyphens, starting with a letter or digit");
    Err(Problem::unusable("invalid_id", format!("{shown:?} cannot be an id; {rule}")))
}
