//! One fit request for many series.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Error, FitRequest,
    members::{self, MemberSettings, Members},
    request::{Targets, fit_like_request},
};
use crate::{models::Result, series::Kind};

fit_like_request! {
    /// A fit request for each of many series, given by `series` or `select`. Each is fitted alone and fails alone.
    #[schema(examples(json!({"select": {"prefix": "arrivals-"}, "horizon": 8})))]
    BatchRequest {
        #[serde(skip_serializing_if = "Option::is_none")]
        pub series: Option<Vec<String>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub select: Option<Select>,
        /// One series' own settings, by its id.
        #[serde(default, skip_serializing_if = "Members::is_empty")]
        #[schema(value_type = std::collections::BTreeMap<String, MemberSettings>)]
        members: Members,
        /// Also fit without the last N periods, and score on them.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 2000)]
        pub holdout: Option<usize>,
    }
}

/// The stored series that match every condition given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Select {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prefix: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
}

impl BatchRequest {
    /// Refuses what would fail for every series.
    pub fn check(&self) -> Result<()> {
        if self.series.is_some() == self.select.is_some() || self.series.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::invalid("give either series, a list of at least one id, or select"));
        }
        self.fit_request("").check_for_many("a batch")?;
        let prefix = self.select.as_ref().and_then(|select| select.prefix.as_deref()).unwrap_or_default();
        let is_forecast = |name: &str| {
            name.starts_with(prefix) && self.series.as_ref().is_none_or(|ids| ids.iter().any(|id| id == name))
        };
        members::check(&self.members, "a batch", is_forecast, |name| self.fit_request(name))
    }

    /// The series that its fits read besides their own.
    pub fn other_ids(&self) -> Vec<String> {
        members::other_ids(&self.members, |name| self.fit_request(name))
    }

    pub fn fit_request(&self, id: &str) -> FitRequest {
        members::request_of(&self.members, FitRequest { holdout: self.holdout, ..self.as_fit(Targets::One(id.into())) })
    }
}
