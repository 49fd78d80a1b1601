//! Deleting old jobs and alerts, when the operator asks for that.

use std::time::Duration;

use crate::store::{Result, Store, alerts::outbox, db::sql::args, jobs, plans::ownership};

/// Jobs looked at in one transaction, which other writes wait for.
const JOBS_AT_ONCE: i64 = 32;

/// Alerts deleted in one transaction.
const ALERTS_AT_ONCE: i64 = 4096;

/// Selects a row if job `$1` is a plan's last run, or holds one of a live series' last two forecasts, or of the last two
/// that an existing plan made of it. The one before the last is what changes are measured from.
fn still_needed() -> String {
    let is_recent = |among: &str| {
        format!(
            "NOT EXISTS (SELECT 1 FROM published later WHERE later.series = p.series AND later.job > $1 AND {among} \
             LIMIT 1 OFFSET 1)"
        )
    };
    format!(
        "SELECT last_run FROM plan_state WHERE last_run = $1 UNION ALL \
         SELECT p.series FROM inputs i CROSS JOIN published p CROSS JOIN series s \
         WHERE i.job = $1 AND p.series = i.series AND p.job = $1 AND s.pk = p.series AND s.deleted = 0 \
         AND (p.job = {} OR (p.shown = 1 AND {}) OR (p.plan IN (SELECT id FROM plans) AND {})) LIMIT 1",
        ownership::latest("l.job"),
        is_recent("later.shown = 1"),
        is_recent("later.plan = p.plan"),
    )
}

impl Store {
    /// Deletes the jobs that finished more than `age` ago, but none that is still needed.
    /// Returns how many went.
    pub async fn delete_old_jobs(&self, age: Duration) -> Result<usize> {
        let mut after = Some(0);
        let mut deleted = 0;
        while let Some(from) = after {
            let step = self.write((from, age.as_micros() as i64), |db, &(after, age)| {
                Box::pin(async move {
                    let sql = "SELECT pk, created_at, finished_at FROM jobs WHERE pk > $1 ORDER BY pk LIMIT $2";
                    let jobs: Vec<(i64, i64, Option<i64>)> = db.all(sql, args![after, JOBS_AT_ONCE]).await?;
                    let cutoff = db.now - age;
                    let mut deleted = 0;
                    for (job, ..) in jobs.iter().filter(|(.., finished)| finished.is_some_and(|time| time < cutoff)) {
                        if db.optional::<(i64,)>(&still_needed(), args![*job]).await?.is_none() {
                            jobs::remove(db, *job).await?;
                            deleted += 1;
                        }
                    }
                    // Jobs are in order of creation, so none after a young one is old.
                    Ok((jobs.last().filter(|(_, created, _)| *created < cutoff).map(|(job, ..)| *job), deleted))
                })
            });
            let (next, count) = step.await?;
            (after, deleted) = (next, deleted + count);
        }
        Ok(deleted)
    }

    /// Deletes the alerts raised more than `age` ago, but none that stands against an existing plan, and the messages
    /// that no webhook will take any more.
    pub async fn delete_old_alerts(&self, age: Duration) -> Result<()> {
        loop {
            let step = self.write(age.as_micros() as i64, |db, age| {
                Box::pin(async move {
                    db.execute("DELETE FROM outbox WHERE created_at < $1", args![db.now - outbox::LIFETIME]).await?;
                    let sql = "DELETE FROM alerts WHERE pk IN (SELECT pk FROM alerts \
                               WHERE subject IS NULL OR coalesce(plan, '') NOT IN (SELECT id FROM plans) \
                               ORDER BY pk LIMIT $2) AND raised_at < $1";
                    db.execute(sql, args![db.now - age, ALERTS_AT_ONCE]).await
                })
            });
            if step.await? < ALERTS_AT_ONCE {
                return Ok(());
            }
        }
    }
}
