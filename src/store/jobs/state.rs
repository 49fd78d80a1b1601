//! How far a job has come, and how it ended.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::store::{
    Error, JobKind, Result, Timestamp,
    db::sql::{Db, args, from_name, record},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = JobStatus)]
pub enum Status {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl Status {
    pub fn is_finished(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

/// Why a job, or one series of a batch, has no result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    #[schema(example = "too_few_observations")]
    pub code: String,
    pub detail: String,
}

impl Failure {
    pub fn new(code: &str, detail: impl ToString) -> Self {
        Self { code: code.to_owned(), detail: abridged(detail.to_string()) }
    }
}

/// A message without its middle, if it is long. It may quote a value that was as long as a request's body.
pub fn abridged(message: String) -> String {
    const KEPT: usize = 600;
    if message.len() <= 3 * KEPT {
        return message;
    }
    let start = &message[..message.floor_char_boundary(KEPT)];
    let end = &message[message.floor_char_boundary(message.len() - KEPT)..];
    format!("{start}…{end}")
}

/// A job without its request and result.
#[derive(Clone, Debug)]
pub struct JobState {
    pub pk: i64,
    pub id: String,
    pub kind: JobKind,
    pub status: Status,
    pub total: i64,
    pub done: i64,
    /// How many of a batch's finished series failed.
    pub failed: i64,
    pub created_at: Timestamp,
    pub started_at: Option<Timestamp>,
    pub finished_at: Option<Timestamp>,
    pub error: Option<Failure>,
    /// The plan whose run it is.
    pub plan: Option<String>,
    /// How many series a run covered, and how many of those it had no need to fit.
    covered: i64,
    unchanged: i64,
}

/// What came of a plan's run, in series.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = PlanRunResult)]
pub struct Counts {
    pub succeeded: i64,
    pub failed: i64,
    pub unchanged: i64,
}

impl JobState {
    /// For a batch or a run that has finished.
    pub fn counts(&self) -> Counts {
        let unchanged = self.unchanged;
        let due = self.covered - unchanged;
        match self.status {
            // A series that a plan names and that no longer exists has no task.
            _ if self.kind.shape().is_counted() => Counts {
                succeeded: self.done - self.failed,
                failed: self.failed + (due - self.total).max(0),
                unchanged,
            },
            Status::Succeeded => Counts { succeeded: due, failed: 0, unchanged },
            Status::Failed => Counts { succeeded: 0, failed: due, unchanged },
            Status::Queued | Status::Running | Status::Cancelled => Counts { succeeded: 0, failed: 0, unchanged },
        }
    }
}

pub(in crate::store) const STATE: &str = "j.pk, j.id, j.kind, j.status, j.total, j.done, j.failed, j.created_at, j.started_at, \
                                j.finished_at, j.error, j.plan, j.covered, j.unchanged";

record! {
    pub(in crate::store) struct StateRow {
        pk: i64,
        id: String,
        kind: String,
        status: String,
        total: i64,
        done: i64,
        failed: i64,
        created_at: i64,
        started_at: Option<i64>,
        finished_at: Option<i64>,
        error: Option<String>,
        plan: Option<String>,
        covered: i64,
        unchanged: i64,
    }
}

impl StateRow {
    pub(in crate::store) fn read(self) -> Result<JobState> {
        Ok(JobState {
            pk: self.pk,
            id: self.id,
            kind: from_name(&self.kind)?,
            status: from_name(&self.status)?,
            total: self.total,
            done: self.done,
            failed: self.failed,
            created_at: Timestamp(self.created_at),
            started_at: self.started_at.map(Timestamp),
            finished_at: self.finished_at.map(Timestamp),
            error: self.error.as_deref().map(serde_json::from_str).transpose()?,
            plan: self.plan,
            covered: self.covered,
            unchanged: self.unchanged,
        })
    }
}

pub(super) async fn state(db: &mut Db, id: &str) -> Result<JobState> {
    let row: Option<StateRow> = db.optional(&format!("SELECT {STATE} FROM jobs j WHERE j.id = $1"), args![id]).await?;
    row.ok_or_else(|| Error::NoJob(id.to_owned()))?.read()
}
