//! A hierarchy has a task for each member and group, and then one that reconciles them.

use std::collections::HashMap;

use super::{Division, Plannable, Work, peaks, pin};
use crate::{
    forecast::{
        HierarchyRequest,
        hierarchy::{LaidOut, Recipe},
        internal::CommonFields,
        joint::Outline,
    },
    jobs::{Result, reading::assemble, run::Task},
    store::{
        self, Claim, Coverage, FitId, JobKind, Output, Packer, Pin, StoredSeries, Targets, TaskSeries, Volume,
        inputs_of,
    },
};

impl Work for HierarchyRequest {
    const KIND: JobKind = JobKind::Hierarchy;
    const MOST_SERIES: usize = 30_000;

    fn required_ids(&self) -> Vec<String> {
        self.other_ids()
    }

    /// A group may be a series or not, and the layout names the group of a member that is missing.
    fn optional_ids(&self) -> Vec<String> {
        self.names()
    }

    fn publishes(&self) -> bool {
        CommonFields::publishes(self)
    }

    fn divide(self, stored: Vec<StoredSeries>) -> Result<Division> {
        let regressors = self.other_ids();
        let heads = || stored.iter().map(|series| &series.head);
        let shared = heads().filter(|head| regressors.contains(&head.id)).map(|head| pin(head, false)).collect();
        let mut pins: HashMap<String, Pin> = heads().map(|head| (head.id.clone(), pin(head, true))).collect();

        let LaidOut { recipe, layout, histories } = self.lay_out(&inputs_of(stored))?;
        let subject = |(name, history)| match history {
            Some(source) => Ok(TaskSeries::Derived(name, source)),
            None => pins.remove(&name).map(TaskSeries::Stored).ok_or(store::Error::NoSeries(name)),
        };
        Ok(Division {
            targets: Targets::Subjects(histories.into_iter().map(subject).collect::<store::Result<_>>()?),
            pins: shared,
            instructions: Some(serde_json::to_string(&recipe)?),
            layout: Some(serde_json::to_string(&layout)?),
        })
    }

    fn memory(claim: &Claim, instructions: &str, volume: Volume) -> Result<usize> {
        let recipe: Recipe = serde_json::from_str(instructions)?;
        if claim.is_summary() {
            return Ok(peaks::of_reconciling(recipe.horizon(), volume));
        }
        Ok(peaks::of_fit(&recipe.common_request(), volume))
    }

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        let recipe: Recipe = task.instructions()?;
        let Task { claim, store, runtime, scenario, control, .. } = task;
        if !claim.is_summary() {
            return Ok(packer.base_fit(recipe.fit(task.target, task.inputs, control)?)?);
        }
        let inputs = inputs_of(runtime.block_on(store.job_inputs(claim.job, None))?);
        let horizon = recipe.horizon();
        let reach = |outline: &Outline| scenario.map_or(Ok(horizon), |scenario| scenario.reach(outline, horizon));
        let hierarchy = assemble(store, runtime, claim.job, recipe, inputs, reach, control)?;
        let fit_id = |node: usize| FitId::of(claim.job_id.clone(), claim.kind, node as i64).to_string();
        let report = hierarchy.report(scenario, fit_id, control)?;
        drop(hierarchy);
        Ok(packer.hierarchy(report)?)
    }
}

impl Plannable for HierarchyRequest {
    fn coverage(&self) -> Coverage {
        Coverage { named: self.names(), selected: None }
    }
}
