//! A backtest has a task for each model and window, and then one that sums them up.

use super::{Division, Work, peaks, pin_all};
use crate::{
    forecast::{BacktestRequest, BacktestTask, FitRequest, internal::FitFields},
    jobs::{Result, run::Task},
    store::{Claim, JobKind, Output, Packer, StoredSeries, Targets, Volume, inputs_of},
};

impl Work for BacktestRequest {
    const KIND: JobKind = JobKind::Backtest;

    fn required_ids(&self) -> Vec<String> {
        self.series_ids()
    }

    fn divide(self, stored: Vec<StoredSeries>) -> Result<Division> {
        let pins = pin_all(&stored);
        Ok(Division::new(Targets::Tasks(self.task_count(&inputs_of(stored))? as i64), pins))
    }

    fn memory(claim: &Claim, instructions: &str, volume: Volume) -> Result<usize> {
        // No frequency has a longer one.
        const DEFAULT_HORIZON: usize = 52;
        let fits = serde_json::from_str::<Self>(instructions)?.fit_requests()?;
        let need = |fit: &FitRequest| {
            let rows = claim.total as usize * fit.targets().len() * fit.horizon().unwrap_or(DEFAULT_HORIZON);
            if claim.is_summary() { peaks::of_scoring(rows, volume) } else { peaks::of_fit(fit, volume) }
        };
        Ok(fits.iter().map(need).max().unwrap_or(0))
    }

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        let request: Self = task.instructions()?;
        if !task.claim.is_summary() {
            return Ok(packer.document(&request.run_task(task.number as usize, task.inputs, task.control)?)?);
        }
        let windows: Vec<BacktestTask> = task.runtime.block_on(task.store.task_outputs(task.claim.job))?;
        Ok(packer.document(&request.summarise(task.inputs, windows)?)?)
    }
}
