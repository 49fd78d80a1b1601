//! The kinds of job. Each is a `JobKind`, a file here that implements [`Work`] for its request, and a line below.

mod analysis;
mod backtest;
mod batch;
mod fit;
mod hierarchy;
mod peaks;
mod table;

use std::collections::HashMap;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
pub use table::{BatchResult, Progress};
use utoipa::{
    ToSchema,
    openapi::{ObjectBuilder, Type},
};

use super::{Result, run::Task};
use crate::{
    forecast::{
        AnalysisRequest, AnalysisResult, BacktestRequest, BacktestResult, BatchRequest, FitRequest, FitResult,
        HierarchyRequest, HierarchyResult,
    },
    store::{
        Claim, Counts, Coverage, Failure, Head, JobKind, Output, Packer, Pin, Status, StoredSeries, Targets, Volume,
    },
};

table::kinds! {
    "fit" => Fit(FitRequest) -> FitResult;
    "analysis" => Analysis(AnalysisRequest) -> AnalysisResult;
    "backtest" => Backtest(BacktestRequest) -> BacktestResult;
    "batch" => Batch(BatchRequest) -> BatchResult;
    "hierarchy" => Hierarchy(HierarchyRequest) -> HierarchyResult;
}

/// A request that runs as a job.
pub trait Work: DeserializeOwned + Send + Sync + 'static {
    const KIND: JobKind;
    /// More series than any valid request reads. One that names more is refused by its own limits, with no data.
    const MOST_SERIES: usize = 1000;

    /// The series that must exist, and that are loaded to check it.
    fn required_ids(&self) -> Vec<String>;

    /// Further names to load, if they are series.
    fn optional_ids(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether its forecasts may become their series' latest.
    fn publishes(&self) -> bool {
        false
    }

    /// Checks the request against its series, and divides it into tasks.
    fn divide(self, stored: Vec<StoredSeries>) -> Result<Division>;

    /// The bytes that a claim takes at its peak. A summary's `volume` is that of the whole job.
    fn memory(claim: &Claim, instructions: &str, volume: Volume) -> Result<usize>;

    fn calculate(task: Task<'_>, packer: &mut Packer) -> Result<Output>;
}

/// A request that a plan can hold.
pub trait Plannable: Work + Serialize {
    fn coverage(&self) -> Coverage;
}

pub struct Division {
    pub targets: Targets,
    /// The series that every task reads.
    pub pins: Vec<Pin>,
    /// What workers read in place of the request, when that is too long to read again and again.
    pub instructions: Option<String>,
    pub layout: Option<String>,
}

impl Division {
    fn new(targets: Targets, pins: Vec<Pin>) -> Self {
        Self { targets, pins, instructions: None, layout: None }
    }

    /// For a request that was refused.
    pub fn nothing() -> Self {
        Self::new(Targets::Tasks(0), Vec::new())
    }
}

fn pin(head: &Head, target: bool) -> Pin {
    Pin { id: head.id.clone(), series: head.pk, version: head.version, target }
}

/// Pins series that are read, and not published.
fn pin_all(stored: &[StoredSeries]) -> Vec<Pin> {
    stored.iter().map(|series| pin(&series.head, false)).collect()
}
