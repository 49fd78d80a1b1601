//! A hierarchy's result: its rows, and how reconciling fared on the holdout.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Hierarchy, Method, Role,
    reconciled::{Reconciled, path_count},
    table::Table,
};
use crate::{
    Code, Error, ForecastRow, Interval, Measures, Quantile, Warning,
    future::sample_quantile,
    models::{Probability, Result},
    rows::Wanted,
    series::{Period, Series},
    stats::accuracy::Outcome,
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
}

impl<'a> Hierarchy<'a> {
    /// For each member and group.
    pub fn actuals(&self) -> Result<Vec<Option<Series>>> {
        let structure = &self.layout.structure;
        Ok(Table::load(structure, &self.recipe.request.fit_request(""), self.inputs)?.into_actuals(structure))
    }

    pub(super) fn reconciled(&self, actuals: &[Option<Series>], horizon: usize) -> Result<Reconciled<'a>> {
        let bases = self.forecasts.iter().map(|forecasts| &forecasts.base).collect();
        Ok(Reconciled::new(self, bases, 0, horizon)?.with_late_periods(actuals, self.recipe.origin()))
    }

    /// `fit_id` names the base fit of the node at a place.
    pub fn report(&self, fit_id: impl Fn(usize) -> String) -> Result<Report> {
        let actuals = self.actuals()?;
        let accuracy = self.accuracy(&actuals)?;
        let reconciled = self.reconciled(&actuals, self.recipe.horizon())?;
        drop(actuals);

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
            shrinkage: (method == Method::Mint).then_some(reconciled.errors.shrinkage),
            origin: self.recipe.origin(),
            series: (0..nodes.len()).map(describe).collect(),
            forecast: Vec::new(),
            accuracy,
            warnings: self.warnings(),
        };
        Ok(Report { result, rows: self.rows(&reconciled)?, reaches_end: self.layout.reaches_end })
    }

    fn rows(&self, reconciled: &Reconciled) -> Result<Vec<Vec<ForecastRow>>> {
        let request = &self.recipe.request;
        let wanted = Wanted::new(self.recipe.horizon(), request.levels.as_deref(), &request.quantiles);
        let bounds: Vec<[Probability; 2]> = wanted.levels.iter().map(|level| Probability::interval(*level)).collect();
        let first = self.recipe.origin() + (1 - reconciled.lag as i64);
        let nodes: Vec<usize> = (0..self.layout.count()).collect();
        let count = path_count(nodes.len());

        let mut rows: Vec<Vec<ForecastRow>> = vec![Vec::new(); nodes.len()];
        reconciled.draw(&nodes, count, |step, sample| {
            for (node, paths) in sample.chunks_mut(count).enumerate() {
                let Some(base) = reconciled.base(node, step) else { continue };
                let point = reconciled.points[step][node];
                let mut quantile = |probability: f64| sample_quantile(paths, probability, point);
                let interval = |(&level, [lower, upper]): (&f64, &[Probability; 2])| Interval {
                    level,
                    lower: quantile(lower.value),
                    upper: quantile(upper.value),
                };
                let intervals = wanted.levels.iter().zip(&bounds).map(interval).collect();
                let quantiles = wanted.quantiles.iter().map(|&at| Quantile { probability: at, value: quantile(at) });
                rows[node].push(ForecastRow {
                    series: self.layout.name(node).into(),
                    period: first + step as i64,
                    point,
                    mean: reconciled.means[step][node],
                    intervals,
                    quantiles: quantiles.collect(),
                    volatility: None,
                    baseline: None,
                    base: Some(base.point),
                });
            }
        })?;

        let is_sound = |row: &ForecastRow| {
            row.intervals.iter().fold(row.point + row.mean, |sum, bounds| sum + bounds.upper - bounds.lower).is_finite()
        };
        match rows.iter().flatten().find(|row| !is_sound(row)) {
            Some(row) => Err(Error::not_finite(&row.series, row.period)),
            None => Ok(rows),
        }
    }

    fn accuracy(&self, actuals: &[Option<Series>]) -> Result<Vec<HierarchyAccuracy>> {
        let Some(holdout) = self.recipe.request.holdout else { return Ok(Vec::new()) };
        let held_out: Vec<_> = self.forecasts.iter().filter_map(|forecasts| forecasts.holdout.as_ref()).collect();
        let reconciled = Reconciled::new(self, held_out.iter().map(|(base, _)| base).collect(), holdout, holdout)?;
        let first = self.recipe.origin() + (1 - holdout as i64);

        let mut rows = Vec::new();
        for (node, (base, scale)) in held_out.into_iter().enumerate() {
            let actual = |step: usize| actuals[node].as_ref().map_or(f64::NAN, |own| own.at(first + step as i64));
            let score = |predicted: &dyn Fn(usize) -> f64| {
                let outcome = |step| Outcome { actual: actual(step), predicted: predicted(step), scale: *scale };
                Measures::of((0..holdout).map(outcome))
            };
            rows.push(HierarchyAccuracy {
                series: self.layout.name(node).into(),
                base: score(&|step| base.steps[step].point),
                reconciled: score(&|step| reconciled.points[step][node]),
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
            if *count <= MOST_OF_A_CODE {
                warnings.push(warning.clone());
            }
        }
        for code in Code::ALL {
            let more = counts.get(code.name()).map_or(0, |count| count.saturating_sub(MOST_OF_A_CODE));
            if more > 0 {
                let mut warning =
                    Warning::new(*code, format!("{more} more series have this warning; their own fits show it."));
                warning.more = Some(more);
                warnings.push(warning);
            }
        }
        warnings
    }
}
