//! One entry of a backtest's `models`: a model's own fields, with an optional name, transform, regressors and related
//! series.

use serde::{
    Deserialize, Serialize,
    de::{DeserializeOwned, Error},
};
use serde_json::{Map, Value};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ArrayBuilder, Ref, RefOr, Schema},
};

use crate::{
    FitRequest,
    models::{Estimator, ModelSpec},
    others::RelatedSpec,
    regressor::RegressorSpec,
    request::Transform,
};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Candidate {
    #[serde(flatten)]
    pub model: ModelSpec,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<Transform>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regressors: Option<Vec<RegressorSpec>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub related: Option<Vec<RelatedSpec>>,
}

impl Candidate {
    pub fn plain(model: ModelSpec) -> Self {
        Self { model, name: None, transform: None, regressors: None, related: None }
    }

    /// The backtest's own regressors go only to the models that take them.
    pub fn apply_to(&self, common: FitRequest) -> FitRequest {
        let inherited = if self.model.capabilities().takes_regressors { common.regressors } else { Vec::new() };
        let regressors = self.regressors.clone().unwrap_or(inherited);
        FitRequest {
            model: Some(self.model.clone()),
            transform: self.transform.or(common.transform),
            regressors,
            related: self.related.clone().unwrap_or(common.related),
            ..common
        }
    }
}

fn take<T: DeserializeOwned, E: Error>(fields: &mut Map<String, Value>, name: &str) -> Result<Option<T>, E> {
    serde_json::from_value(fields.remove(name).unwrap_or_default())
        .map_err(|error| E::custom(format!("{name}: {error}")))
}

impl<'de> Deserialize<'de> for Candidate {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut fields = Map::deserialize(deserializer)?;
        let name = take(&mut fields, "name")?;
        let transform = take(&mut fields, "transform")?;
        let regressors = take(&mut fields, "regressors")?;
        let related = take(&mut fields, "related")?;
        Ok(Self { model: ModelSpec::from_fields(fields)?, name, transform, regressors, related })
    }
}

impl PartialSchema for Candidate {
    fn schema() -> RefOr<Schema> {
        let regressors = ArrayBuilder::new().items(Ref::from_schema_name(<RegressorSpec as ToSchema>::name()));
        let transform = Ref::from_schema_name(Transform::name());
        ModelSpec::schema_with(&[
            ("name", String::schema()),
            ("transform", transform.into()),
            ("regressors", regressors.into()),
            ("related", ArrayBuilder::new().items(Ref::from_schema_name(RelatedSpec::name())).into()),
        ])
    }
}

impl ToSchema for Candidate {
    fn name() -> std::borrow::Cow<'static, str> {
        "BacktestModel".into()
    }
}
