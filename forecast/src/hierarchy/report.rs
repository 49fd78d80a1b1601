//! A hierarchy's result: its rows, and how reconciling fared on the holdout.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::{Hierarchy, Method, Role};
use crate::{
    Code, Control, ForecastRow, Measures, Warning, joint::Refits, models::Result, outlook::Outlook, scenario::Scenario,
    series::Period, stats::accuracy::Outcome,
};

/// The most warnings of one code that members pass on.
const MOST_OF_A_CODE: usize = 50;

#[derive(Serialize, ToSchema)]
pub struct HierarchyResult {
    pub method: Method,
    /// For `mint`: how far the errors' correlations were shrunk towards zero, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shrinkage: Option<f64>,
    /// The last period for which any member has a value.
    pub origin: Period,
    /// Every member and group, each group after its parts.
    pub series: Vec<HierarchySeries>,
    /// In the same order. Each row has `base`.
    pub forecast: Vec<ForecastRow>,
    /// With `holdout`: a row for each member and group, and their mean as `(average)`.
    pub accuracy: Vec<HierarchyAccuracy>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
pub struct HierarchySeries {
    pub series: String,
    pub role: Role,
    /// What a group is the sum of.
    pub parts: Vec<String>,
    /// The label of the base forecast's model.
    pub model: String,
    /// Its base fit, for the `/v1/fits/{id}` routes.
    pub fit_id: String,
}

#[derive(Serialize, ToSchema)]
pub struct HierarchyAccuracy {
    pub series: String,
    pub base: Measures,
    pub reconciled: Measures,
}

pub struct Report {
    /// Its `forecast` is left empty.
    pub result: HierarchyResult,
    /// For each member and group, the rows from its own end on.
    pub rows: Vec<Vec<ForecastRow>>,
    pub reaches_end: bool,
    /// Under a scenario, the base forecasts from the actuals less its effects.
    pub refits: Refits,
}

impl Hierarchy {
    /// `fit_id` names the base fit of the node at a place.
    pub fn report(
        &self,
        scenario: Option<&Scenario>,
        fit_id: impl Fn(usize) -> String,
        control: &Control,
    ) -> Result<Report> {
        let mut outlook = Outlook::new(self, scenario, control);
        let (rows, mut of_scenario) = outlook.rows()?;
        let names: HashSet<&str> = self.layout.structure.nodes.iter().map(|node| &*node.name).collect();
        of_scenario.extend(scenario.iter().flat_map(|scenario| scenario.absent(|name| names.contains(name))));

        let nodes = &self.layout.structure.nodes;
        let describe = |place: usize| HierarchySeries {
            series: nodes[place].name.clone(),
            role: nodes[place].role,
            parts: nodes[place].parts.iter().map(|part| nodes[*part].name.clone()).collect(),
            model: self.forecasts[place].label.clone(),
            fit_id: fit_id(place),
        };
        let method = self.recipe.request.method;
        let result = HierarchyResult {
            method,
            shrinkage: (method == Method::Mint).then(|| self.errors(&self.bases(), 0).shrinkage),
            origin: self.recipe.origin(),
            series: (0..nodes.len()).map(describe).collect(),
            forecast: Vec::new(),
            accuracy: self.accuracy(control)?,
            warnings: [of_scenario, self.warnings()].concat(),
        };
        Ok(Report { result, rows, reaches_end: self.layout.reaches_end, refits: outlook.refits })
    }

    fn accuracy(&self, control: &Control) -> Result<Vec<HierarchyAccuracy>> {
        let Some(holdout) = self.recipe.request.holdout else { return Ok(Vec::new()) };
        let held_out: Vec<_> = self.forecasts.iter().filter_map(|forecasts| forecasts.holdout.as_ref()).collect();
        let bases = held_out.iter().map(|(base, _)| base.clone()).collect();
        let joint = self.reconciled(bases, self.actuals()?, holdout, holdout, control)?;
        let first = self.recipe.origin() + (1 - holdout as i64);

        let mut rows = Vec::new();
        for (node, (base, scale)) in held_out.into_iter().enumerate() {
            let actual = |step: usize| joint.tracks[node].stored(first + step as i64);
            let score = |predicted: &dyn Fn(usize) -> f64| {
                let outcome = |step| Outcome { actual: actual(step), predicted: predicted(step), scale: *scale };
                Measures::of((0..holdout).map(outcome))
            };
            rows.push(HierarchyAccuracy {
                series: self.layout.name(node).into(),
                base: score(&|step| base.steps[base.late + step].point),
                reconciled: score(&|step| joint.points[(node, joint.lag + step)]),
            });
        }
        // A member that is new or always zero has no MASE, and must not leave the mean without one.
        let scored = || rows.iter().filter(|row| row.base.mase.is_some() && row.reconciled.mase.is_some());
        if scored().next().is_some() {
            let base = Measures::mean_of(&scored().map(|row| &row.base).collect::<Vec<_>>());
            let reconciled = Measures::mean_of(&scored().map(|row| &row.reconciled).collect::<Vec<_>>());
            rows.push(HierarchyAccuracy { series: "(average)".into(), base, reconciled });
        }
        Ok(rows)
    }

    fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.layout.warnings.clone();
        let mut counts = BTreeMap::<&str, usize>::new();
        for warning in self.forecasts.iter().flat_map(|forecasts| &forecasts.warnings) {
            let count = counts.entry(&warning.code).or_default();
            *count += 1;
            // A plan raises an alert for each implausible forecast.
            if *count <= MOST_OF_A_CODE || warning.is(Code::ImplausibleForecast) {
                warnings.push(warning.clone());
            }
        }
        for code in Code::ALL {
            let more = counts.get(code.name()).map_or(0, |count| count.saturating_sub(MOST_OF_A_CODE));
            if more > 0 && *code != Code::ImplausibleForecast {
                let mut warning =
                    Warning::new(*code, format!("{more} more series have this warning; their own fits show it."));
                warning.more = Some(more);
                warnings.push(warning);
            }
        }
        warnings
    }
}
