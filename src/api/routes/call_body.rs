//! The JSON of one call, which `ramal forecast` reads too.

use std::collections::BTreeMap;

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Map, Value, json, value::RawValue};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ArrayBuilder, ObjectBuilder, Ref, RefOr, Schema, Type},
};

use super::series_body::SeriesBody;
use crate::{
    api::answer::problem::{Problem, Result},
    forecast::{self, FitRequest, Source, scenario::Adjustment},
    standalone::{Asked, Groups},
};

/// In bytes, as for a stored series' id.
const LONGEST_ID: usize = 128;

#[derive(Deserialize)]
pub struct CallBody {
    /// Each is a series as it would be stored, with its `id`.
    data: Vec<BTreeMap<String, Box<RawValue>>>,
    series: Option<Picked>,
    groups: Option<Groups>,
    adjustments: Option<Vec<Adjustment>>,
    /// Those of a fit request.
    #[serde(flatten)]
    fields: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a series id or a list of ids")]
enum Picked {
    One(String),
    Many(Vec<String>),
}

/// Whether these bytes are a call, and not a file. A file of JSON rows may have `data` too, but no series in it.
pub fn is_call(bytes: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Outline {
        data: Vec<Item>,
    }
    #[derive(Deserialize)]
    struct Item {
        values: Option<IgnoredAny>,
        observations: Option<IgnoredAny>,
    }
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let is_series = |item: &Item| item.values.is_some() || item.observations.is_some();
    let is_object = json.trim_ascii_start().starts_with(b"{");
    is_object && serde_json::from_slice(json).is_ok_and(|Outline { data }| data.first().is_none_or(is_series))
}

/// The fields of a request that a query or flags can give.
pub fn fields(
    horizon: Option<usize>,
    model: Option<&str>,
    levels: Option<&str>,
) -> std::result::Result<Map<String, Value>, forecast::Error> {
    let mut fields = Map::new();
    fields.extend(horizon.map(|horizon| ("horizon".into(), horizon.into())));
    if let Some(model) = model {
        fields.insert("model".into(), json!(FitRequest::new("").with_model(model)?)["model"].take());
    }
    if let Some(levels) = levels {
        let level = |text: &str| {
            let unreadable = || {
                forecast::Error::new("invalid_level", format!("levels holds {text:?}; write percentages such as 80,95"))
            };
            text.trim().parse::<f64>().ok().filter(|level| level.is_finite()).ok_or_else(unreadable)
        };
        let levels = levels.split(',').filter(|text| !text.is_empty()).map(level);
        fields.insert("levels".into(), levels.collect::<std::result::Result<Value, _>>()?);
    }
    Ok(fields)
}

impl CallBody {
    pub fn asked(self) -> Result<Asked> {
        let Self { data, series, groups, adjustments, fields } = self;
        let within = |index: usize| {
            move |mut problem: Problem| {
                problem.detail = format!("data[{index}]: {}", problem.detail);
                problem
            }
        };
        let data = data.into_iter().enumerate().map(|(index, own)| series_of(own).map_err(within(index)));
        let series = series.map(|picked| match picked {
            Picked::One(id) => vec![id],
            Picked::Many(ids) => ids,
        });
        Ok(Asked { data: data.collect::<Result<_>>()?, series, groups, adjustments, fields })
    }
}

fn series_of(mut fields: BTreeMap<String, Box<RawValue>>) -> Result<(String, Option<String>, Source)> {
    let id = fields.remove("id").and_then(|id| serde_json::from_str::<String>(id.get()).ok());
    let is_printable = |id: &String| (1..=LONGEST_ID).contains(&id.len()) && !id.contains(char::is_control);
    let Some(id) = id.filter(is_printable) else {
        return Err(Problem::unusable(
            "invalid_request",
            format!("give it an id, as text of 1 to {LONGEST_ID} printable characters"),
        ));
    };
    let text = serde_json::to_string(&fields).map_err(Problem::internal)?;
    let body: SeriesBody = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(&text))
        .map_err(|error| Problem::unusable("invalid_request", error))?;
    let (metadata, series) = body.into_parts()?;
    metadata.kind.check(&series)?;
    let mut source = Source::new(series, metadata.kind);
    source.location = metadata.location;
    Ok((id, metadata.name, source))
}

fn properties_of(schema: RefOr<Schema>) -> ObjectBuilder {
    let RefOr::T(Schema::Object(mut object)) = schema else { return ObjectBuilder::new() };
    object.required.clear();
    object.examples.clear();
    object.into()
}

impl PartialSchema for CallBody {
    /// A fit request's, with the call's own fields.
    fn schema() -> RefOr<Schema> {
        let text = || ObjectBuilder::new().schema_type(Type::String);
        let series =
            properties_of(SeriesBody::schema()).property("id", text()).required("id").title(Some("CallSeries"));
        properties_of(FitRequest::schema())
            .description(Some("Series, and any field of a fit request. `series` picks from `data`: by default all that no other reads."))
            .property("data", ArrayBuilder::new().items(series))
            .required("data")
            .property("groups", ObjectBuilder::new().additional_properties(Some(ArrayBuilder::new().items(text()))))
            .property("members", ObjectBuilder::new().additional_properties(Some(Ref::from_schema_name("MemberSettings"))))
            .property("method", Ref::from_schema_name("ReconciliationMethod"))
            .property("adjustments", ArrayBuilder::new().items(Ref::from_schema_name(Adjustment::name())))
            .examples([json!({"data": [{"id": "bali", "kind": "arrivals", "start": "2015", "values": [4001835, 4927937, 5697739]}]})])
            .into()
    }
}

impl ToSchema for CallBody {}
