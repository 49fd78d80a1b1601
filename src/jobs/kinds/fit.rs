//! A fit is one task.

use super::{Division, Plannable, Work, peaks, pin};
use crate::{
    forecast::{
        FitRequest,
        internal::{CommonFields, FitFields},
        publish::fit_under,
    },
    jobs::{Result, run::Task},
    store::{Claim, Coverage, JobKind, Output, Packer, StoredSeries, Targets, Volume, inputs_of},
};

impl Work for FitRequest {
    const KIND: JobKind = JobKind::Fit;

    fn required_ids(&self) -> Vec<String> {
        self.series_ids()
    }

    fn publishes(&self) -> bool {
        CommonFields::publishes(self)
    }

    fn divide(self, stored: Vec<StoredSeries>) -> Result<Division> {
        let pins = stored.iter().map(|series| pin(&series.head, self.targets().contains(&series.head.id))).collect();
        self.check(&inputs_of(stored))?;
        Ok(Division::new(Targets::Tasks(1), pins))
    }

    fn memory(_: &Claim, instructions: &str, volume: Volume) -> Result<usize> {
        Ok(peaks::of_fit(&serde_json::from_str(instructions)?, volume))
    }

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        Ok(packer.fit(fit_under(&task.instructions()?, task.inputs, task.scenario, task.control)?)?)
    }
}

impl Plannable for FitRequest {
    fn coverage(&self) -> Coverage {
        Coverage { named: self.targets().to_vec(), selected: None }
    }
}
