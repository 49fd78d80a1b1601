//! A backtest has a task for each model and window, and then one that sums them up.

use super::{Division, Work, pin_all};
use crate::{
    forecast::{BacktestRequest, BacktestTask},
    jobs::{Result, run::Task},
    store::{JobKind, Output, Packer, StoredSeries, Targets, inputs_of},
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

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        let request: Self = task.instructions()?;
        if !task.claim.is_summary() {
            return Ok(packer.document(&request.run_task(task.number as usize, task.inputs, task.control)?)?);
        }
        let windows: Vec<BacktestTask> = task.runtime.block_on(task.store.task_outputs(task.claim.job))?;
        Ok(packer.document(&request.summarise(task.inputs, windows)?)?)
    }
}
