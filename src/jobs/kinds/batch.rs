//! A batch has a task for each series.

use super::{Division, Plannable, Work, peaks, pin_all};
use crate::{
    forecast::{BatchRequest, internal::CommonFields, publish::fit_in_batch},
    jobs::{Result, run::Task},
    store::{Claim, Coverage, JobKind, Output, Packer, SeriesFilter, StoredSeries, Targets, Volume},
};

fn selection(request: &BatchRequest) -> Option<SeriesFilter> {
    let select = request.select.clone()?;
    Some(SeriesFilter { prefix: select.prefix, kind: select.kind, tag: select.tag, ..SeriesFilter::default() })
}

impl Work for BatchRequest {
    const KIND: JobKind = JobKind::Batch;

    /// Its own series are left in the database, since there can be a million.
    fn required_ids(&self) -> Vec<String> {
        self.other_ids()
    }

    fn publishes(&self) -> bool {
        CommonFields::publishes(self)
    }

    fn divide(mut self, stored: Vec<StoredSeries>) -> Result<Division> {
        self.check()?;
        let mut ids = self.series.take();
        if let Some(ids) = &mut ids {
            ids.sort_unstable();
            ids.dedup();
            ids.shrink_to_fit();
        }
        let targets = Targets::EachOf(SeriesFilter { ids, ..selection(&self).unwrap_or_default() });
        // Without the choice of series, so that a plan's digest stays when only that changes.
        self.select = None;
        Ok(Division { instructions: Some(serde_json::to_string(&self)?), ..Division::new(targets, pin_all(&stored)) })
    }

    fn memory(_: &Claim, instructions: &str, volume: Volume) -> Result<usize> {
        Ok(peaks::of_fit(&serde_json::from_str::<Self>(instructions)?.fit_request(""), volume))
    }

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output> {
        let request = task.instructions::<Self>()?.fit_request(task.target);
        Ok(packer.fit(fit_in_batch(&request, task.inputs, task.scenario, task.control)?)?)
    }
}

impl Plannable for BatchRequest {
    fn coverage(&self) -> Coverage {
        let named = self.series.clone().unwrap_or_default();
        Coverage { named, selected: selection(self) }
    }
}
