//! The ids that a batch plan names and that are no series. They have no task, and count as failed.

use crate::store::{
    BatchItem, Failure, ItemStatus, JobState, Result, Store,
    db::sql::{Db, args},
};

pub(super) fn failure(plan: &str) -> Failure {
    Failure::new("series_not_found", format!("plan {plan} names it, but it has been deleted"))
}

/// Notes those that no other plan would own, after the run's `tasks`, and returns them.
pub(super) async fn record(db: &mut Db, plan: &str, job: i64, tasks: i64) -> Result<Vec<String>> {
    let sql = "SELECT n.series FROM plan_series n WHERE n.plan = $1 AND n.target = 1 \
               AND NOT EXISTS (SELECT 1 FROM series s WHERE s.id = n.series AND s.deleted = 0) \
               AND NOT EXISTS (SELECT 1 FROM plan_series o WHERE o.series = n.series AND o.target = 1 AND o.plan < $1) \
               ORDER BY n.series";
    let ids: Vec<String> = db.all(sql, args![plan]).await?.into_iter().map(|(id,)| id).collect();
    let rows = (tasks..).zip(&ids).map(|(task, id)| args![job, task, id]).collect();
    db.insert("absent (job, task, series)", rows).await?;
    Ok(ids)
}

impl Store {
    /// Like [`Self::batch_items`], and then the ids that were absent from a run.
    pub async fn all_items(
        &self,
        batch: &JobState,
        status: Option<ItemStatus>,
        from: i64,
        limit: i64,
    ) -> Result<Vec<BatchItem>> {
        let mut items = self.batch_items(batch, status, from, limit).await?;
        let are_wanted = status.is_none_or(|status| status == ItemStatus::Failed);
        let Some(plan) = batch.plan.as_ref().filter(|_| are_wanted) else { return Ok(items) };
        let sql = "SELECT task, series FROM absent WHERE job = $1 AND task >= $2 ORDER BY task LIMIT $3";
        let rows = self.read().await?.all(sql, args![batch.pk, from, limit - items.len() as i64]).await?;
        let item = |(task, series)| BatchItem {
            task,
            series,
            status: ItemStatus::Failed,
            fit_id: None,
            error: Some(failure(plan)),
        };
        items.extend(rows.into_iter().map(item));
        Ok(items)
    }
}
