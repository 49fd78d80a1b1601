//! Ending, cancelling and deleting jobs.

use serde_json::json;

use super::state::state;
use crate::store::{
    Failure, JobKind, Result, Status, Store, Tasks,
    alerts::{self, outbox},
    db::sql::{Db, args, name_of},
    series::write::purge,
    signals::Signal,
};

impl Store {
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

/// Gives an unfinished job its final status and takes what is left of it out of the queue.
pub(in crate::store) async fn end(
    db: &mut Db,
    job: i64,
    kind: JobKind,
    status: Status,
    error: Option<&Failure>,
) -> Result<()> {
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
        let data = json!({"plan": plan, "job_id": id, "status": status, "result": run.counts(), "error": error});
        outbox::send(db, "plan_run.finished", data).await?;
    }
    if kind.shape().tasks == Tasks::Parts {
        // Their outputs served only the summary.
        let sql = "DELETE FROM outputs WHERE job = $1 AND task < (SELECT total FROM jobs WHERE pk = $1)";
        db.execute(sql, args![job]).await?;
    }
    db.signals.push(Signal::Ended(job));
    Ok(())
}

pub(in crate::store) async fn remove(db: &mut Db, job: i64) -> Result<()> {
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
