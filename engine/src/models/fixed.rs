//! Parameters that the caller holds at given values.

use std::{collections::BTreeMap, ops::RangeBounds};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::error::{Error, Result, listing};

/// Parameters to hold, by the names under which a fit reports them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
pub struct Fixed(BTreeMap<String, f64>);

impl Fixed {
    pub fn one(name: &str, value: f64) -> Self {
        Self(BTreeMap::from([(name.to_owned(), value)]))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn allow<S: AsRef<str>>(&self, allowed: &[S]) -> Result<()> {
        let allowed = || allowed.iter().map(AsRef::as_ref);
        match self.names().find(|name| !allowed().any(|known| known == *name)) {
            None => Ok(()),
            Some(name) => Err(Error::new(
                "unknown_parameter",
                match listing(allowed()) {
                    none if none.is_empty() => {
                        format!("model.fixed names {name:?}, but this model has no parameter to hold")
                    }
                    known => format!("model.fixed names {name:?}, which this model does not have; it has {known}"),
                },
            )),
        }
    }

    /// Refuses any of these parameters outside `range`, which `rule` puts into words.
    pub fn require<S: AsRef<str>>(&self, names: &[S], range: impl RangeBounds<f64>, rule: &str) -> Result<()> {
        names.iter().map(AsRef::as_ref).try_for_each(|name| match self.get(name) {
            Some(value) if !range.contains(&value) => Err(infeasible(format!("{name} is {value}; it must be {rule}"))),
            _ => Ok(()),
        })
    }
}

pub fn infeasible(cause: impl std::fmt::Display) -> Error {
    Error::new("infeasible_parameters", format!("model.fixed: {cause}"))
}
