//! Forecasts that add up. `docs/hierarchies.md` has the equations.
//!
//! | Step | Does | Where |
//! |---|---|---|
//! | lay out | orders members and groups, finds what totals leave over, and sums each group's history | `table`, `gaps` |
//! | base | forecasts each member and group alone, as a task of its own | `base` |
//! | link | makes one joint forecast of those, by how their errors moved together | `baseline`, `errors`, `linked` |
//! | reconcile | moves it as little as the errors allow, so that it adds up | `reconcile`, `projection` |
//! | report | its rows, and its accuracy on the holdout | `report` |

mod base;
mod baseline;
mod errors;
mod format_1;
mod gaps;
mod linked;
mod projection;
mod reconcile;
mod report;
mod table;
#[cfg(test)]
pub(crate) mod tests;

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc};

pub use base::{BaseFit, BaseForecasts};
pub use baseline::Hierarchy;
pub use format_1::FormatOne;
pub use report::{HierarchyResult, Report};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::table::Table;
use super::{
    Error, FitRequest, Inputs, Source, Warning,
    members::{self, MemberSettings, Members},
    request::{Targets, check_quantiles, fit_like_request, ids_read},
};
use crate::{
    joint::{Dependence, Outline, Size},
    models::Result,
    rows::Wanted,
    series::{Aggregate, Frequency, Kind, Period},
    structure::{self, Role, Structure},
};

/// The errors of at most this many past periods give the weights: fewer in a large hierarchy, so that all members
/// together have about [`RESIDUALS_IN_ALL`].
const RESIDUALS: RangeInclusive<usize> = 120..=600;
const RESIDUALS_IN_ALL: usize = 1_500_000;

fit_like_request! {
    /// A fit request for every member and group, whose forecasts are then made to add up.
    #[schema(examples(json!({"groups": {"arrivals": ["arrivals-japan", "arrivals-nz"]}, "horizon": 8})))]
    HierarchyRequest {
        /// Each group's parts: stored series or other groups. A group named like a stored series has it as its total.
        pub groups: BTreeMap<String, Vec<String>>,
        #[serde(default)]
        pub method: Method,
        /// One member's or group's own settings, by its name.
        #[serde(default, skip_serializing_if = "Members::is_empty")]
        #[schema(value_type = std::collections::BTreeMap<String, MemberSettings>)]
        members: Members,
        /// Also fit and reconcile without the last N periods, and score on them.
        #[serde(skip_serializing_if = "Option::is_none")]
        #[schema(minimum = 1, maximum = 2000)]
        pub holdout: Option<usize>,
    }
}

/// How the base forecasts are weighed: by their errors' covariance (`mint`, the default), by their variances (`wls`),
/// all alike (`ols`), or by the members' alone (`bottom_up`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ReconciliationMethod)]
pub enum Method {
    #[default]
    Mint,
    Wls,
    Ols,
    BottomUp,
}

/// What each base forecast starts from. It is stored, so a field may be added but never changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipe {
    /// Without its groups.
    request: HierarchyRequest,
    frequency: Frequency,
    /// The index and weekday of the last period for which any member has a value.
    origin: (i64, u8),
    /// How many periods' residuals are kept.
    pub residuals: usize,
    /// The members that look late, but that a stored total shows to have stopped.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    stopped: Vec<String>,
}

/// What reconciling needs besides. It is stored, so a field may be added but never changed.
#[derive(Debug, Serialize, Deserialize)]
pub struct Layout {
    structure: Arc<Structure>,
    /// The collapses of the whole table, in periods before the origin.
    shocks: Vec<RangeInclusive<usize>>,
    /// No member has a value after the origin.
    reaches_end: bool,
    warnings: Vec<Warning>,
}

/// A request that has been checked against its series.
pub struct LaidOut {
    pub recipe: Recipe,
    pub layout: Layout,
    pub histories: Histories,
}

/// The name of each member and group, with its history unless that is a stored series.
pub type Histories = Vec<(String, Option<Source>)>;

impl HierarchyRequest {
    /// The names of the members and groups, any of which may be a stored series.
    pub fn names(&self) -> Vec<String> {
        let names: Vec<String> = self.groups.values().flatten().chain(self.groups.keys()).cloned().collect();
        ids_read(&names, [])
    }

    /// The series that its fits read besides their own.
    pub fn other_ids(&self) -> Vec<String> {
        members::other_ids(&self.members, |name| self.fit_request(name))
    }

    fn fit_request(&self, id: &str) -> FitRequest {
        members::request_of(&self.members, self.as_fit(Targets::One(id.into())))
    }

    /// Refuses, without fitting anything, a request that these series cannot answer.
    pub fn lay_out(mut self, inputs: &Inputs) -> Result<LaidOut> {
        FitRequest { holdout: self.holdout, ..self.fit_request("") }.check_for_many("a hierarchy")?;
        self.other_ids().iter().try_for_each(|id| super::source(inputs, id).map(drop))?;
        let listed = Structure::new(&std::mem::take(&mut self.groups), inputs)?;
        // Parts add up only if all reach a coarser grid in the same way.
        if self.frequency.is_some() && listed.kind() == Kind::Arrivals {
            self.aggregate.get_or_insert(Aggregate::Sum);
        }

        let table = Table::load(&listed, &self.fit_request(""), inputs)?;
        let origin = table.origin();
        let frequency = origin.frequency();
        let residuals = (RESIDUALS_IN_ALL / listed.nodes.len()).clamp(*RESIDUALS.start(), *RESIDUALS.end());
        let recipe = Recipe {
            frequency,
            origin: (origin.index(), origin.weekday()),
            residuals: residuals.min(table.length()),
            stopped: table.stopped.iter().map(|place| listed.nodes[*place].name.clone()).collect(),
            request: self,
        };
        if let Some(holdout) = recipe.request.holdout.filter(|holdout| *holdout >= table.length()) {
            let cause = format!("a holdout of {holdout} needs more periods than the {} in range", table.length());
            return Err(Error::new("too_few_values", cause));
        }

        let (layout, histories) = table.lay_out(listed)?;
        recipe.size(layout.count(), recipe.reach().max(recipe.request.holdout.unwrap_or(0))).check_steps()?;
        let is_forecast = |name: &str| layout.structure.place_of(name).is_some();
        members::check(&recipe.request.members, "the hierarchy", is_forecast, |name| recipe.request.fit_request(name))?;
        // A member whose model fails falls back on a simpler one, which would hide a series that can inform none.
        for name in std::iter::once("").chain(recipe.request.members.keys().map(String::as_str)) {
            recipe.request.fit_request(name).check_companions(inputs, frequency)?;
        }
        check_quantiles(&recipe.request.quantiles, layout.count() * recipe.horizon())?;
        Ok(LaidOut { recipe, layout, histories })
    }
}

impl Recipe {
    pub fn size(&self, nodes: usize, reach: usize) -> Size {
        Size { series: nodes, reach, dependence: Dependence::Residuals(self.residuals) }
    }

    pub fn outline(&self, layout: &Layout) -> Outline {
        Outline {
            origin: self.origin(),
            wanted: Wanted::new(self.horizon(), self.request.levels.as_deref(), &self.request.quantiles),
            structure: layout.structure.clone(),
            dependence: Dependence::Residuals(self.residuals),
            shares_draws: false,
        }
    }

    /// What every base fit starts from, for no series in particular.
    pub fn common_request(&self) -> FitRequest {
        self.request.fit_request("")
    }

    pub fn origin(&self) -> Period {
        Period::from_parts(self.frequency, self.origin.0, self.origin.1)
    }

    pub fn horizon(&self) -> usize {
        self.request.horizon.unwrap_or(self.frequency.default_horizon())
    }

    /// How far base forecasts are kept: to the end of the year in which the horizon ends, for the yearly totals.
    pub fn reach(&self) -> usize {
        Outline::to_end_of_year(self.origin(), self.horizon())
    }
}

impl Layout {
    pub fn into_structure(self) -> Arc<Structure> {
        self.structure
    }

    /// The number of members and groups.
    pub fn count(&self) -> usize {
        self.structure.nodes.len()
    }

    pub fn name(&self, node: usize) -> &str {
        &self.structure.nodes[node].name
    }
}
