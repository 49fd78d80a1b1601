//! How much work there is, for the metrics.

use crate::store::db::sql::record;
use crate::store::{Error, Result, Store};

record! {
    pub struct Depth {
        pub queued: i64,
        pub running: i64,
        pub failed: i64,
        pub waiting_tasks: i64,
    }
}

impl Store {
    /// Succeeded jobs are not counted: there can be millions.
    pub async fn depth(&self) -> Result<Depth> {
        let sql = "SELECT (SELECT count(*) FROM jobs WHERE status = 'queued') AS queued, \
                   (SELECT count(*) FROM jobs WHERE status = 'running') AS running, \
                   (SELECT count(*) FROM jobs WHERE status = 'failed') AS failed, \
                   (SELECT CAST(coalesce(sum(tasks), 0) AS BIGINT) FROM queue WHERE token IS NULL) AS waiting_tasks";
        let depth = self.read().await?.optional(sql, vec![]).await?;
        depth.ok_or_else(|| Error::Internal("counting gave no row".into()))
    }
}
