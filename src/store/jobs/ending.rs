//! Ending, cancelling and deleting jobs.

use serde_json::json;

use super::{
    shared_requests,
    state::{STATE, StateRow, state},
};
use crate::store::{
    Failure, Result, Status, Store, Tasks,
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
                end(db, job.pk, Status::Cancelled, None).await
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
pub(in crate::store) async fn end(db: &mut Db, job: i64, status: Status, error: Option<&Failure>) -> Result<()> {
    // Queue rows before the job's row: every transaction locks in this order.
    db.execute("DELETE FROM queue WHERE job = $1", args![job]).await?;
    let sql = format!(
        "UPDATE jobs SET status = $2, error = $3, finished_at = $4 WHERE pk = $1 AND finished_at IS NULL RETURNING {}",
        STATE.replace("j.", "")
    );
    let values = args![job, name_of(status), error.map(serde_json::to_string).transpose()?, db.now];
    let Some(ended) = db.optional(&sql, values).await?.map(StateRow::read).transpose()? else { return Ok(()) };
    let shape = ended.kind.shape();
    if let Some(failure) = error.filter(|_| shape.makes_fits) {
        alerts::forecasts::job_failed(db, &ended, failure).await?;
    }
    if let Some(plan) = &ended.plan {
        if status != Status::Cancelled {
            alerts::forecasts::run_finished(db, plan, job).await?;
        }
        let data =
            json!({"plan": plan, "job_id": ended.id, "status": status, "result": ended.counts(), "error": error});
        outbox::send(db, "plan_run.finished", data).await?;
    }
    if shape.tasks == Tasks::Parts {
        // Their outputs served only the summary.
        let sql = "DELETE FROM outputs WHERE job = $1 AND task < (SELECT total FROM jobs WHERE pk = $1)";
        db.execute(sql, args![job]).await?;
    }
    db.signals.push(Signal::Ended(job));
    Ok(())
}

pub(in crate::store) async fn remove(db: &mut Db, job: i64) -> Result<()> {
    for rows in ["queue WHERE job", "jobs WHERE pk", "outputs WHERE job", "bases WHERE job", "absent WHERE job"] {
        db.execute(&format!("DELETE FROM {rows} = $1"), args![job]).await?;
    }
    let request = db.optional("DELETE FROM requests WHERE job = $1 RETURNING shared, scenario", args![job]).await?;
    let (shared, scenario): (Option<i64>, Option<i64>) = request.unwrap_or_default();
    for digest in shared.into_iter().chain(scenario) {
        shared_requests::release(db, digest).await?;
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
