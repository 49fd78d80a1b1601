//! Deleting old jobs, when the operator asks for that.

use std::time::Duration;

use super::{Result, Store, jobs, sql::args};

/// Jobs looked at in one transaction, which other writes wait for.
const JOBS_AT_ONCE: i64 = 32;

/// A row for each live series whose latest forecast is job `$1`'s.
const LATEST_FORECASTS: &str = "SELECT i.series FROM inputs i CROSS JOIN outputs o CROSS JOIN series s \
    WHERE i.job = $1 AND i.target = 1 AND o.job = i.job AND o.task = i.task AND o.reaches_end = 1 \
    AND s.pk = i.series AND s.deleted = 0 AND NOT EXISTS (\
        SELECT 1 FROM inputs later CROSS JOIN outputs made WHERE later.series = i.series AND later.target = 1 \
        AND later.job > $1 AND made.job = later.job AND made.task = later.task AND made.reaches_end = 1\
    ) LIMIT 1";

impl Store {
    /// Deletes the jobs that finished more than `age` ago, but none that holds a series' latest forecast.
    /// Returns how many went.
    pub async fn delete_old_jobs(&self, age: Duration) -> Result<usize> {
        let (mut after, mut deleted) = (Some(0), 0);
        while let Some(from) = after {
            let step = self.write((from, age.as_micros() as i64), |db, &(after, age)| {
                Box::pin(async move {
                    let sql = "SELECT pk, created_at, finished_at FROM jobs WHERE pk > $1 ORDER BY pk LIMIT $2";
                    let jobs: Vec<(i64, i64, Option<i64>)> = db.all(sql, args![after, JOBS_AT_ONCE]).await?;
                    let (cutoff, mut deleted) = (db.now - age, 0);
                    for (job, ..) in jobs.iter().filter(|(.., finished)| finished.is_some_and(|time| time < cutoff)) {
                        if db.optional::<(i64,)>(LATEST_FORECASTS, args![*job]).await?.is_none() {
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
}
