//! Making a job's forecasts candidates for their series' latest.

use std::{ops::Range, sync::LazyLock};

use super::ownership::owner_or;
use crate::store::{
    Result,
    db::sql::{Db, args},
};

/// Publishes the forecasts that these tasks made. A plan's are published even if its request stops short of the data.
pub(in crate::store) async fn publish(db: &mut Db, job: i64, tasks: Range<i64>) -> Result<()> {
    static SQL: LazyLock<String> = LazyLock::new(|| {
        let plan = "coalesce(j.plan, '')";
        format!(
            "INSERT INTO published (series, job, task, version, plan, digest, shown) \
             SELECT i.series, i.job, i.task, i.version, {plan}, j.digest, CASE WHEN {} = {plan} THEN 1 ELSE 0 END \
             FROM jobs j CROSS JOIN inputs i CROSS JOIN outputs o CROSS JOIN series s \
             WHERE j.pk = $1 AND j.publish = 1 AND i.job = $1 AND i.task >= $2 AND i.task < $3 AND i.target = 1 \
             AND o.job = $1 AND o.task = i.task AND o.task >= $2 AND o.task < $3 \
             AND (o.reaches_end = 1 OR j.plan IS NOT NULL) AND o.forecast IS NOT NULL \
             AND s.pk = i.series AND s.deleted = 0",
            owner_or(plan)
        )
    });
    db.execute(&SQL, args![job, tasks.start, tasks.end]).await.map(drop)
}
