//! Reading and listing jobs.

use std::sync::LazyLock;

use super::state::{STATE, StateRow, state};
use crate::store::{
    Error, JobKind, JobState, Part, Result, Status, Store,
    db::sql::{Conditions, args, name_of, record},
    results::part::{Column, WITH_A_LIST, WITH_A_ROW},
};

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

record! {
    struct JobRow {
        state: StateRow = flatten,
        request_size: i64,
        request: Option<String>,
        task: Option<i64> = default,
        forecast_size: Option<i64> = default,
        forecast: Option<Vec<u8>> = default,
        document_size: Option<i64> = default,
        document: Option<Vec<u8>> = default,
    }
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
}
