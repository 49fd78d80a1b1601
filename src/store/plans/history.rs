//! The forecasts that were published before the latest: a series' own, and a plan's runs.

use super::ownership::owner_or;
use crate::store::{
    Error, FitId, JobState, Result, Store,
    db::sql::{args, from_name},
    jobs::{STATE, StateRow},
};

impl Store {
    /// The last run that fitted anything, of those up to the job with the key `until`.
    pub async fn fitting_run(&self, plan: &str, until: i64) -> Result<Option<JobState>> {
        let sql = format!(
            "SELECT {STATE} FROM jobs j WHERE j.plan = $1 AND j.pk <= $2 AND j.total > 0 AND j.status = 'succeeded' \
             ORDER BY j.pk DESC LIMIT 1"
        );
        let row: Option<StateRow> = self.read().await?.optional(&sql, args![plan, until]).await?;
        row.map(StateRow::read).transpose()
    }

    /// For up to `limit` series that a plan owns, in order of id, the fit that was its last as of the job `until`.
    pub async fn fits_as_of(&self, plan: &str, until: i64, limit: i64) -> Result<Vec<(String, FitId)>> {
        let sql = format!(
            "SELECT s.id, j.id, j.kind, p.task FROM series s CROSS JOIN published p CROSS JOIN jobs j \
             WHERE s.deleted = 0 AND p.series = s.pk AND j.pk = p.job AND {} = $1 AND p.job = \
             (SELECT max(l.job) FROM published l WHERE l.series = s.pk AND l.plan = $1 AND l.job <= $2) \
             ORDER BY s.id LIMIT $3",
            owner_or("''")
        );
        let rows: Vec<(String, String, String, i64)> = self.read().await?.all(&sql, args![plan, until, limit]).await?;
        rows.into_iter()
            .map(|(series, job, kind, task)| Ok((series, FitId::of(job, from_name(&kind)?, task))))
            .collect()
    }

    /// The run of this plan that has this id.
    pub async fn run_of(&self, plan: &str, id: &str) -> Result<JobState> {
        let job = self.job_state(id).await?;
        if job.plan.as_deref() == Some(plan) { Ok(job) } else { Err(Error::NoJob(id.into())) }
    }
}
