//! Reading what a claim's tasks work on.

use serde::de::DeserializeOwned;

use super::queue::{Claim, EVERY_TASK, inputs_of_tasks};
use crate::store::{Document, Result, Store, StoredSeries, Volume, db::sql::args, series::read::load_up_to};

/// What a claim needs to run.
pub struct Materials {
    /// The request, or the shorter copy that was stored for workers.
    pub instructions: String,
    pub dictionary: Option<Vec<u8>>,
    /// For a plan's run, the JSON of the scenario that it publishes under.
    pub scenario: Option<String>,
    /// The series that every task reads.
    pub shared: Vec<StoredSeries>,
    /// The series that one task forecasts, by task.
    pub targets: Vec<(i64, StoredSeries)>,
    /// Of `shared` and `targets` when they are whole.
    pub volume: Volume,
}

impl Store {
    /// `None` when the job has been deleted. The series are whole only if they have at most `most_periods`.
    pub async fn materials(&self, claim: &Claim, most_periods: usize) -> Result<Option<Materials>> {
        let mut db = self.read().await?;
        let values = args![claim.job, claim.tasks.start, claim.tasks.end];
        let (loaded, volume) = load_up_to(&mut db, &inputs_of_tasks(), values, most_periods).await?;
        let (shared, targets): (Vec<_>, Vec<_>) = loaded.into_iter().partition(|(task, _)| *task == EVERY_TASK);
        let shared = shared.into_iter().map(|(_, series)| series).collect();
        // Read last: if the job is still here, so were its inputs.
        let sql = "SELECT coalesce(r.plan, r.body), r.dictionary, (SELECT t.body FROM plan_requests t WHERE t.digest = r.scenario) \
                   FROM requests r WHERE r.job = $1";
        let request = db.optional(sql, args![claim.job]).await?;
        Ok(request.map(|(instructions, dictionary, scenario)| Materials {
            instructions,
            dictionary,
            scenario,
            shared,
            targets,
            volume,
        }))
    }

    /// Of all the series that any of the job's tasks read.
    pub async fn job_volume(&self, job: i64) -> Result<Volume> {
        self.volume("SELECT series, version FROM inputs WHERE job = $1", args![job]).await
    }

    /// The outputs of a backtest's counted tasks, in order.
    pub async fn task_outputs<T: DeserializeOwned>(&self, job: i64) -> Result<Vec<T>> {
        let sql = "SELECT document FROM outputs WHERE job = $1 ORDER BY task";
        let rows: Vec<(Vec<u8>,)> = self.read().await?.all(sql, args![job]).await?;
        rows.into_iter().map(|(document,)| Document::new(document.into(), None).read()).collect()
    }
}
