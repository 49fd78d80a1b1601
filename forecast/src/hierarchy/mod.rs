//! Forecasts that add up. `docs/hierarchies.md` has the equations.
//!
//! | Step | Does | Where |
//! |---|---|---|
//! | lay out | orders members and groups, finds what totals leave over, and sums each group's history | `structure`, `table`, `gaps` |
//! | base | forecasts each member and group alone, as a task of its own | `base` |
//! | reconcile | moves those forecasts as little as their errors allow, so that they add up | `errors`, `projection`, `reconciled` |
//! | report | intervals, accuracy, totals and paths | `report`, `futures` |

mod base;
mod errors;
mod futures;
mod gaps;
mod projection;
mod reconciled;
mod report;
mod structure;
mod table;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, ops::RangeInclusive};

pub use base::{Base, BaseFit, BaseForecasts};
pub use report::{HierarchyResult, Report};
use serde::{Deserialize, Serialize};
pub use structure::Role;
use utoipa::ToSchema;

use self::{structure::Structure, table::Table};
use super::{
    Control, Error, FitRequest, Inputs, Source, Warning,
    request::{Targets, check_quantiles, fit_like_request, ids_read},
};
use crate::{
    models::{Result, check_range},
    series::{Aggregate, Frequency, Kind, Period},
};

/// Members and groups times periods ahead: each holds a table of quantiles while paths are drawn.
const MOST_STEPS: usize = 650_000;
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
}

/// What reconciling needs besides. It is stored, so a field may be added but never changed.
#[derive(Debug, Serialize, Deserialize)]
pub struct Layout {
    structure: Structure,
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

/// A hierarchy with its base forecasts, in the order of its layout.
#[derive(Clone, Copy)]
pub struct Hierarchy<'a> {
    pub recipe: &'a Recipe,
    pub layout: &'a Layout,
    pub forecasts: &'a [BaseForecasts],
    pub inputs: &'a Inputs,
    pub control: &'a Control,
}

impl HierarchyRequest {
    /// The names of the members and groups, any of which may be a stored series.
    pub fn names(&self) -> Vec<String> {
        let names: Vec<String> = self.groups.values().flatten().chain(self.groups.keys()).cloned().collect();
        ids_read(&names, [])
    }

    pub fn regressor_ids(&self) -> Vec<String> {
        ids_read(&[], &self.regressors)
    }

    fn fit_request(&self, id: &str) -> FitRequest {
        self.as_fit(Targets::One(id.into()))
    }

    /// Refuses, without fitting anything, a request that these series cannot answer.
    pub fn lay_out(mut self, inputs: &Inputs) -> Result<LaidOut> {
        FitRequest { holdout: self.holdout, ..self.fit_request("") }.check_for_many("a hierarchy")?;
        self.regressor_ids().iter().try_for_each(|id| super::source(inputs, id).map(drop))?;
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
            request: self,
        };
        if let Some(holdout) = recipe.request.holdout.filter(|holdout| *holdout >= table.length()) {
            let cause = format!("a holdout of {holdout} needs more periods than the {} in range", table.length());
            return Err(Error::new("too_few_values", cause));
        }

        let (layout, histories) = table.lay_out(listed)?;
        Recipe::check_reach(layout.count(), recipe.reach().max(recipe.request.holdout.unwrap_or(0)))?;
        check_quantiles(&recipe.request.quantiles, layout.count() * recipe.horizon())?;
        Ok(LaidOut { recipe, layout, histories })
    }
}

impl Recipe {
    pub fn check_reach(nodes: usize, reach: usize) -> Result<()> {
        check_range("members and groups × periods ahead", nodes * reach, 1, MOST_STEPS)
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
    fn reach(&self) -> usize {
        let last_year = Period::containing(Frequency::Yearly, (self.origin() + self.horizon() as i64).date());
        (last_year.last_on(self.frequency) - self.origin()) as usize
    }
}

impl Layout {
    /// The number of members and groups.
    pub fn count(&self) -> usize {
        self.structure.nodes.len()
    }

    pub fn name(&self, node: usize) -> &str {
        &self.structure.nodes[node].name
    }
}
