//! Jobs as clients see them: reading, listing, cancelling and deleting.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Error, JobKind, Part, Result, Store, Tasks, Timestamp, alerts,
    outbox::{self, Event},
    part::{Column, WITH_A_LIST, WITH_A_ROW},
    series_write::purge,
    signals::Signal,
    sql::{Conditions, Db, args, from_name, name_of},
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

pub struct Job {
    pub state: JobState,
    /// The JSON as it was sent.
    pub request: Part,
    /// The result of a job that has succeeded, unless it is a batch or a run.
    pub document: Option<Part>,
    /// The rest of that result, for a fit or a hierarchy.
    pub forecast: Option<Part>,
}

#[derive(Default)]
pub struct JobFilter {
    /// A run is not listed under the kind of its plan's request.
    pub kind: Option<JobKind>,
    pub runs_only: bool,
    pub plan: Option<String>,
    pub status: Option<Status>,
}

pub(super) const STATE: &str = "j.pk, j.id, j.kind, j.status, j.total, j.done, j.failed, j.created_at, j.started_at, \
                                j.finished_at, j.error, j.plan, j.covered, j.unchanged";

#[derive(sqlx::FromRow)]
pub(super) struct StateRow {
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

impl StateRow {
    pub(super) fn read(self) -> Result<JobState> {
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

#[derive(sqlx::FromRow)]
struct JobRow {
    #[sqlx(flatten)]
    state: StateRow,
    request_size: i64,
    request: Option<String>,
    #[sqlx(default)]
    task: Option<i64>,
    #[sqlx(default)]
    forecast_size: Option<i64>,
    #[sqlx(default)]
    forecast: Option<Vec<u8>>,
    #[sqlx(default)]
    document_size: Option<i64>,
    #[sqlx(default)]
    document: Option<Vec<u8>>,
}

impl JobRow {
    fn read(self, request: Column) -> Result<Job> {
        let state = self.state.read()?;
        let task = self.task.unwrap_or(0);
        Ok(Job {
            request: request.part(state.pk, task, self.request_size, self.request),
            document: self.document_size.map(|size| Column::Document.part(state.pk, task, size, self.document)),
            forecast: self.forecast_size.map(|size| Column::Forecast.part(state.pk, task, size, self.forecast)),
            state,
        })
    }
}

impl Store {
    pub async fn job_state(&self, id: &str) -> Result<JobState> {
        state(&mut self.read().await?, id).await
    }

    pub async fn job(&self, id: &str) -> Result<Job> {
        static SQL: LazyLock<String> = LazyLock::new(|| {
            let parts = [Column::Body, Column::Forecast, Column::Document].map(|part| part.select(WITH_A_ROW));
            let counted = JobKind::those(|shape| shape.is_counted());
            let summed_up = JobKind::those(|shape| shape.has_summary);
            format!(
                "SELECT {STATE}, o.task, {} FROM jobs j \
                 LEFT JOIN outputs o ON o.job = j.pk AND j.plan IS NULL AND j.kind NOT IN {counted} \
                 AND o.task = CASE WHEN j.kind IN {summed_up} THEN j.total ELSE 0 END WHERE j.id = $1",
                parts.join(", ")
            )
        });
        let row: Option<JobRow> = self.read().await?.optional(&SQL, args![id]).await?;
        row.ok_or_else(|| Error::NoJob(id.to_owned()))?.read(Column::Body)
    }

    /// Up to `limit` jobs accepted before the one with key `before`, newest first, without their large parts.
    pub async fn list_jobs(&self, filter: &JobFilter, before: Option<i64>, limit: i64) -> Result<Vec<Job>> {
        let mut conditions = Conditions::default();
        conditions.filter("j.kind = ? AND j.plan IS NULL", filter.kind.map(name_of));
        conditions.filter("j.plan = ?", filter.plan.as_ref());
        if filter.runs_only {
            conditions.require("j.plan IS NOT NULL");
        }
        conditions.filter("j.status = ?", filter.status.map(name_of));
        conditions.filter("j.pk < ?", before);
        let limit = conditions.bind(limit);
        let clause = conditions.clause();
        let request = Column::ListedBody.select(WITH_A_LIST);
        let sql = format!("SELECT {STATE}, {request} FROM jobs j {clause} ORDER BY j.pk DESC LIMIT {limit}");
        let rows: Vec<JobRow> = self.read().await?.all(&sql, conditions.args).await?;
        rows.into_iter().map(|row| row.read(Column::ListedBody)).collect()
    }

    /// Cancels the job unless it has finished. A batch keeps the fits it has made.
    pub async fn cancel_job(&self, id: String) -> Result<()> {
        self.write(id, |db, id| {
            Box::pin(async move {
                let job = state(db, id).await?;
                end(db, job.pk, job.kind, Status::Cancelled, None).await
            })
        })
        .await
    }

    /// Removes the job with its results, stopping it if need be.
    pub async fn delete_job(&self, id: String) -> Result<()> {
        self.write(id, |db, id| {
            Box::pin(async move {
                let job = state(db, id).await?;
                remove(db, job.pk).await?;
                db.signals.push(Signal::Ended(job.pk));
                Ok(())
            })
        })
        .await
    }
}

async fn state(db: &mut Db, id: &str) -> Result<JobState> {
    let row: Option<StateRow> = db.optional(&format!("SELECT {STATE} FROM jobs j WHERE j.id = $1"), args![id]).await?;
    row.ok_or_else(|| Error::NoJob(id.to_owned()))?.read()
}

/// Gives an unfinished job its final status and takes what is left of it out of the queue.
pub(super) async fn end(db: &mut Db, job: i64, kind: JobKind, status: Status, error: Option<&Failure>) -> Result<()> {
    // Queue rows before the job's row: every transaction locks in this order.
    db.execute("DELETE FROM queue WHERE job = $1", args![job]).await?;
    let sql = "UPDATE jobs SET status = $2, error = $3, finished_at = $4 WHERE pk = $1 AND finished_at IS NULL \
               RETURNING id, plan";
    let values = args![job, name_of(status), error.map(serde_json::to_string).transpose()?, db.now];
    let Some((id, plan)) = db.optional::<(String, Option<String>)>(sql, values).await? else { return Ok(()) };
    if let Some(failure) = error.filter(|_| kind.shape().makes_fits) {
        alerts::raise_for_job(db, job, kind, failure).await?;
    }
    if let Some(plan) = plan {
        let run = state(db, &id).await?;
        outbox::send(db, Event::RunFinished { plan: &plan, job_id: &id, status, result: run.counts(), error }).await?;
    }
    if kind.shape().tasks == Tasks::Parts {
        // Their outputs served only the summary.
        let sql = "DELETE FROM outputs WHERE job = $1 AND task < (SELECT total FROM jobs WHERE pk = $1)";
        db.execute(sql, args![job]).await?;
    }
    db.signals.push(Signal::Ended(job));
    Ok(())
}

pub(super) async fn remove(db: &mut Db, job: i64) -> Result<()> {
    for rows in ["queue WHERE job", "jobs WHERE pk", "requests WHERE job", "outputs WHERE job", "bases WHERE job"] {
        db.execute(&format!("DELETE FROM {rows} = $1"), args![job]).await?;
    }
    let sql = "DELETE FROM published WHERE job = $1 AND series IN (SELECT series FROM inputs WHERE job = $1)";
    db.execute(sql, args![job]).await?;
    let sql =
        "SELECT DISTINCT s.pk FROM inputs i CROSS JOIN series s WHERE i.job = $1 AND s.pk = i.series AND s.deleted = 1";
    let deleted: Vec<(i64,)> = db.all(sql, args![job]).await?;
    db.execute("DELETE FROM inputs WHERE job = $1", args![job]).await?;
    for (series,) in deleted {
        purge(db, series).await?;
    }
    Ok(())
}
