//! Alerts about forecasts that could not be made, or that should not be believed.
//!
//! Jobs can end in any order, and the one that was accepted later knows better. So an alert remembers the last job that
//! met its cause, and only a later one ends it.

use std::ops::Range;

use super::{
    list::AlertCode,
    raise::{About, NewAlert, end, raise},
    words::name,
};
use crate::store::{
    Failure, JobState, Metadata, Output, Result, Tasks,
    db::sql::{Db, args, record},
    plans::ownership::owner_or,
};

/// Whether job `j` is to be heard: it is no experiment, and no run of a plan that is gone or has run again since.
const IS_HEARD: &str = "j.publish = 1 AND (j.plan IS NULL OR (j.plan IN (SELECT id FROM plans) AND NOT EXISTS (\
    SELECT 1 FROM jobs later WHERE later.plan = j.plan AND later.pk > j.pk AND later.status IN ('succeeded', 'failed'))))";

record! {
    /// A series whose latest forecast a task was to make.
    struct Target {
        id: String,
        metadata: String,
        plan: Option<String>,
    }
}

/// The targets of these tasks that job `j` has the last word on, if it meets `condition`.
async fn targets(db: &mut Db, job: i64, tasks: Range<i64>, condition: &str) -> Result<Vec<Target>> {
    let plan = "coalesce(j.plan, '')";
    let sql = format!(
        "SELECT s.id, v.metadata, j.plan FROM jobs j CROSS JOIN inputs i CROSS JOIN series s CROSS JOIN series_versions v \
         WHERE j.pk = $1 AND {condition} AND i.job = $1 AND i.task >= $2 AND i.task < $3 AND i.target = 1 \
         AND s.pk = i.series AND s.deleted = 0 AND v.series = s.pk AND v.version = s.version AND {} = {plan} \
         AND NOT EXISTS (SELECT 1 FROM published p WHERE p.series = s.pk AND p.job > $1 AND p.shown = 1)",
        owner_or(plan)
    );
    db.all(&sql, args![job, tasks.start, tasks.end]).await
}

fn series_failed(id: &str, name: &str, plan: Option<String>, job: i64, failure: &Failure) -> NewAlert {
    let message = format!("{name} could not be forecast: {}.", failure.detail);
    let mut alert = NewAlert::new(AlertCode::FitFailed, About::Series(id.into()), failure.code.clone(), message);
    (alert.plan, alert.job) = (plan, job);
    alert
}

pub async fn task_failed(db: &mut Db, job: i64, task: i64, failure: &Failure) -> Result<()> {
    for Target { id, metadata, plan } in targets(db, job, task..task + 1, IS_HEARD).await? {
        let metadata: Metadata = serde_json::from_str(&metadata)?;
        raise(db, series_failed(&id, name(&id, &metadata), plan, job, failure)).await?;
    }
    Ok(())
}

/// For an id that a plan names and that is no series.
pub async fn series_absent(db: &mut Db, id: &str, plan: &str, job: i64, failure: &Failure) -> Result<()> {
    raise(db, series_failed(id, id, Some(plan.into()), job, failure)).await
}

/// For a job that failed as a whole.
pub async fn job_failed(db: &mut Db, job: &JobState, failure: &Failure) -> Result<()> {
    if job.kind.shape().tasks == Tasks::One && job.total > 0 {
        return task_failed(db, job.pk, 0, failure).await;
    }
    if db.number(&format!("SELECT count(*) FROM jobs j WHERE j.pk = $1 AND {IS_HEARD}"), args![job.pk]).await? == 0 {
        return Ok(());
    }
    let (about, who) = match &job.plan {
        Some(plan) => (About::Plan(plan.clone()), format!("Plan {plan}")),
        None => (About::Job(job.id.clone()), format!("Job {}", job.id)),
    };
    let message = format!("{who} failed: {}.", failure.detail);
    let mut alert = NewAlert::new(AlertCode::FitFailed, about, failure.code.clone(), message);
    (alert.plan, alert.job) = (job.plan.clone(), job.pk);
    raise(db, alert).await
}

/// A run tries all that has failed before, so a failure that it did not meet again has been mended.
pub async fn run_finished(db: &mut Db, plan: &str, job: i64) -> Result<()> {
    end(db, "plan = $1 AND job < $2 AND code = 'fit_failed'", args![plan, job]).await
}

pub async fn has_failures(db: &mut Db, plan: &str) -> Result<bool> {
    let sql = "SELECT pk FROM alerts WHERE subject IS NOT NULL AND plan = $1 AND code = 'fit_failed' LIMIT 1";
    Ok(db.optional::<(i64,)>(sql, args![plan]).await?.is_some())
}

/// A series' implausible forecast stays published, and so its alert stands.
pub async fn plan_deleted(db: &mut Db, plan: &str) -> Result<()> {
    end(db, "plan = $1 AND code = 'fit_failed'", args![plan]).await
}

/// For a plan's task, or summary, that has just published the forecasts of `tasks`.
pub async fn doubt(db: &mut Db, job: i64, tasks: Range<i64>, output: &Output) -> Result<()> {
    if output.implausible.is_empty() {
        return Ok(());
    }
    for Target { id, metadata, plan } in targets(db, job, tasks, "j.plan IN (SELECT id FROM plans)").await? {
        let Some(warning) = output.implausible.iter().find(|warning| warning.series.as_ref() == Some(&id)) else {
            continue;
        };
        let metadata: Metadata = serde_json::from_str(&metadata)?;
        let message = format!("Check the published forecast of {}. {}", name(&id, &metadata), warning.message);
        let mut alert = NewAlert::new(AlertCode::ImplausibleForecast, About::Series(id), String::new(), message);
        (alert.plan, alert.job) = (plan, job);
        raise(db, alert).await?;
    }
    Ok(())
}

/// Ends what earlier jobs raised about the series whose latest forecasts these tasks have made. Call it after [`doubt`].
pub async fn published(db: &mut Db, job: i64, tasks: Range<i64>) -> Result<()> {
    let renewed = "SELECT s.id FROM inputs i CROSS JOIN published p CROSS JOIN series s \
                   WHERE i.job = $1 AND i.task >= $2 AND i.task < $3 AND p.series = i.series AND p.job = $1 \
                   AND p.shown = 1 AND s.pk = i.series";
    let condition = format!("period IS NULL AND job < $1 AND series IN ({renewed})");
    end(db, &condition, args![job, tasks.start, tasks.end]).await
}
