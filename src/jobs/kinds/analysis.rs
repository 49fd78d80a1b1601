//! An analysis is one task.

use super::{Division, Work, peaks, pin_all};
use crate::{
    forecast::{self, AnalysisRequest},
    jobs::{Result, run::Task},
    store::{Claim, JobKind, Output, Packer, StoredSeries, Targets, Volume, inputs_of},
};

impl Work for AnalysisRequest {
    const KIND: JobKind = JobKind::Analysis;

    fn required_ids(&self) -> Vec<String> {
        self.series_ids()
    }

    fn divide(self, stored: Vec<StoredSeries>) -> Result<Division> {
        let pins = pin_all(&stored);
        self.check(&inputs_of(stored))?;
        Ok(Division::new(Targets::Tasks(1), pins))
    }

    fn memory(_: &Claim, _: &str, volume: Volume) -> Result<usize> {
        Ok(peaks::of_analysis(volume))
    }

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        Ok(packer.document(&forecast::analyse(&task.instructions()?, task.inputs, task.control)?)?)
    }
}
