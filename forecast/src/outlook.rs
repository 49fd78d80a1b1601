//! A job's forecast as it is read: its baseline, under a scenario or none. Every read goes through here.

use std::collections::HashMap;

use crate::{
    Control, ForecastRow, Warning,
    future::{By, Days, PathsRequest, SeriesPaths, Totals, TotalsRequest, Vintage},
    joint::{Baseline, Demand, Joint, Outline, Refits},
    models::{Code, Result},
    request::settle_levels,
    scenario::{self, Scenario},
    series::Frequency,
};

pub struct Outlook<'a> {
    pub baseline: &'a dyn Baseline,
    pub scenario: Option<&'a Scenario>,
    /// The forecasts from actuals less the scenario's effects: those that a job saved, and those made since.
    pub refits: Refits,
    pub control: &'a Control,
}

/// What a read under `scenario` takes, if it would take `demand` without. A scenario may set a total that ends later.
pub fn demand_under(scenario: Option<&Scenario>, outline: &Outline, demand: Demand) -> Result<Demand> {
    let Some(scenario) = scenario else { return Ok(demand) };
    let size = outline.size(scenario.reach(outline, demand.reach)?);
    let own = match scenario.quantiles_on(outline) {
        0 => size.demand(0, 0)?,
        quantiles => size.demand(size.usual_paths(1), quantiles * size.usual_paths(1))?,
    };
    Ok(Demand { reach: own.reach, bytes: demand.bytes + own.bytes, is_slow: demand.is_slow || own.is_slow })
}

/// What it takes to make a forecast's rows again.
pub fn demand_of_rows(outline: &Outline) -> Result<Demand> {
    /// A row without its bounds, and a bound or a quantile.
    const A_ROW: usize = 256;
    const A_BOUND: usize = 32;
    let size = outline.size(outline.wanted.horizon);
    let demand = size.demand(size.paths_for_rows(), size.series * size.paths_for_rows())?;
    let rows = size.series * size.reach * (A_ROW + A_BOUND * outline.wanted.probabilities().count());
    Ok(Demand { bytes: demand.bytes + rows, ..demand })
}

impl<'a> Outlook<'a> {
    pub fn new(baseline: &'a dyn Baseline, scenario: Option<&'a Scenario>, control: &'a Control) -> Self {
        Self { baseline, scenario, refits: Refits::new(), control }
    }

    /// To `reach` periods after the origin at least, with the scenario's warnings.
    pub fn joint(&mut self, reach: usize) -> Result<(Joint, Vec<Warning>)> {
        match self.scenario {
            Some(scenario) => scenario::apply(scenario, self.baseline, &mut self.refits, reach, self.control),
            None => Ok((self.baseline.joint(reach, self.control)?, Vec::new())),
        }
    }

    /// For each series, the rows from its own end on.
    pub fn rows(&mut self) -> Result<(Vec<Vec<ForecastRow>>, Vec<Warning>)> {
        let wanted = self.baseline.outline().wanted;
        let (joint, warnings) = self.joint(wanted.horizon)?;
        Ok((joint.rows(&wanted, self.control)?, warnings))
    }

    pub fn paths(&mut self, request: &PathsRequest) -> Result<(Vec<SeriesPaths>, Vec<Warning>)> {
        let outline = self.baseline.outline();
        let (joint, mut warnings) = self.joint(request.demand(&outline)?.reach)?;
        if request.shares_draws(&outline) {
            let found =
                "An earlier release made this forecast, and its paths move with those of that release's other fits";
            warnings.push(Warning::new(Code::SharedDraws, format!("{found}; give seed for independent ones.")));
        }
        Ok((joint.paths(request, &outline, self.control)?, warnings))
    }

    /// The stretches that `request` stands for, with a forecast that reaches them.
    fn over_stretches(&mut self, request: &TotalsRequest) -> Result<(Joint, Vec<Days>, Vec<Warning>)> {
        let outline = self.baseline.outline();
        request.demand(&outline)?;
        let mut stretches = request.stretches(outline.origin, outline.wanted.horizon)?;
        let mut warnings = Vec::new();
        let joint = loop {
            match self.joint(request.reach(&stretches, outline.origin)?) {
                // A regressor's future may be listed for the horizon alone.
                Err(error) if error.code() == "missing_future_values" && stretches.len() > 1 => {
                    stretches.pop();
                    let message = format!("The last stretch was left out, for {error}.");
                    warnings.push(Warning::new(Code::TotalUnavailable, message));
                }
                made => {
                    let (joint, own) = made?;
                    warnings.extend(own);
                    break joint;
                }
            }
        };
        if request.by == Some(By::Outlook) {
            let first_late = joint.origin + (1 - joint.lag as i64);
            let mut unfinished = Days::covering(first_late..=joint.origin + 1, Frequency::Yearly);
            unfinished.pop();
            stretches.splice(0..0, unfinished);
        }
        Ok((joint, stretches, warnings))
    }

    /// What this forecast says of the stretches that `request` stands for.
    pub fn vintage(&mut self, request: &TotalsRequest) -> Result<Vintage> {
        let (joint, stretches, _) = self.over_stretches(request)?;
        Ok(Vintage::of(&joint, stretches, request.only.as_deref()))
    }

    /// What it says of a `later` vintage's stretches.
    pub fn vintage_before(&mut self, later: &[Days], only: Option<&str>) -> Result<Vintage> {
        let reach = Vintage::reach(later, self.baseline.outline().origin)?;
        Ok(Vintage::of(&self.joint(reach)?.0, later.into(), only))
    }

    pub fn totals(&mut self, request: &TotalsRequest) -> Result<Totals> {
        let (joint, stretches, warnings) = self.over_stretches(request)?;
        let wanted = self.baseline.outline().wanted;
        let levels = settle_levels(Some(request.levels.as_deref().unwrap_or(&wanted.levels)));
        // Paths differ with their length, so the horizon's years are drawn by themselves, as they are for `by=year`.
        let of_horizon = Days::covering(joint.origin + 1..=joint.origin + wanted.horizon as i64, Frequency::Yearly);
        let is_drawn_alike = |one: &Days, next: &Days| {
            request.by != Some(By::Outlook) || of_horizon.contains(one) == of_horizon.contains(next)
        };
        let mut totals = Totals::default();
        for together in stretches.chunk_by(is_drawn_alike) {
            let mut own = joint.totals(request, together, &levels, self.control)?;
            own.warnings.retain(|warning| !totals.warnings.contains(warning));
            totals.warnings.extend(own.warnings);
            totals.items.extend(own.items);
        }
        let places: HashMap<&str, usize> = (0..joint.count()).map(|node| (joint.name(node), node)).collect();
        totals.items.sort_by_cached_key(|row| places[&*row.series]);
        totals.items.iter_mut().for_each(|row| row.scenario = self.scenario.map(|scenario| scenario.id.clone()));
        totals.warnings.splice(0..0, warnings);
        Ok(totals)
    }
}
