//! One series' own settings in a batch or a hierarchy.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Error, FitRequest,
    models::{Estimator, ModelSpec, Result, check_range},
    others::RelatedSpec,
    regressor::RegressorSpec,
    request::{Stretch, Transform, ids_read},
    series::Period,
};

/// Every task reads them all.
const MOST_MEMBERS: usize = 1_000;

/// By the series' id, or a group's name.
pub type Members = BTreeMap<String, MemberSettings>;

/// Each field takes the place of the request's own, for this series.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MemberSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<ModelSpec>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Period>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exclude: Option<Vec<Stretch>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transform: Option<Transform>,
    /// By default the request's, if its model takes any.
    #[serde(skip_serializing_if = "Option::is_none")]
    regressors: Option<Vec<RegressorSpec>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    related: Option<Vec<RelatedSpec>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    like: Option<String>,
}

/// The `common` request of one series, with its own settings. It is no indicator of itself, nor like itself.
pub fn request_of(members: &Members, mut common: FitRequest) -> FitRequest {
    let id = common.series.ids()[0].clone();
    common.related.retain(|related| related.series != id);
    common.like.take_if(|like| *like == id);
    let Some(own) = members.get(&id).cloned() else { return common };
    if own.model.as_ref().is_some_and(|model| !model.capabilities().takes_regressors) {
        common.regressors.clear();
    }
    FitRequest {
        model: own.model.or(common.model),
        from: own.from.or(common.from),
        exclude: own.exclude.unwrap_or(common.exclude),
        transform: own.transform.or(common.transform),
        regressors: own.regressors.unwrap_or(common.regressors),
        related: own.related.unwrap_or(common.related),
        like: own.like.or(common.like),
        ..common
    }
}

/// The series besides the targets that any of the fits reads. `request` gives a member's, and the common one for "".
pub fn other_ids(members: &Members, request: impl Fn(&str) -> FitRequest) -> Vec<String> {
    let names = std::iter::once("").chain(members.keys().map(String::as_str));
    let ids: Vec<String> = names.flat_map(|name| request(name).other_ids()).collect();
    ids_read(&ids, [])
}

/// Refuses settings that `job` cannot use, and those of a series that it does not forecast.
pub fn check(
    members: &Members,
    job: &str,
    is_forecast: impl Fn(&str) -> bool,
    request: impl Fn(&str) -> FitRequest,
) -> Result<()> {
    check_range("the number of members with settings", members.len(), 0, MOST_MEMBERS)?;
    for name in members.keys() {
        if !is_forecast(name) {
            return Err(Error::invalid(format!(
                "members names {name:?}, which {job} does not forecast; correct the name"
            )));
        }
        request(name).check_for_many(job).map_err(|error| error.within(format!("members.{name}")))?;
        let chain = std::iter::successors(Some(name), |name| members.get(*name)?.like.as_ref());
        let chain: Vec<&str> = chain.take(members.len() + 1).map(String::as_str).collect();
        if let Some(back) = chain[1..].iter().position(|later| later == name) {
            let circle = chain[..back + 2].join(" → ");
            return Err(Error::invalid(format!(
                "like goes in a circle, {circle}; make one of them like an older series"
            )));
        }
    }
    Ok(())
}
