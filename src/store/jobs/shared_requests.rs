//! A plan's request, or a version of its scenario, stored once for all of its runs. A request can list a million ids.

use crate::store::{
    Result,
    db::sql::{Db, args},
};

pub async fn keep(db: &mut Db, digest: i64, body: &str) -> Result<()> {
    if db.number("SELECT count(*) FROM plan_requests WHERE digest = $1", args![digest]).await? == 0 {
        db.insert("plan_requests (digest, body)", vec![args![digest, body]]).await?;
    }
    Ok(())
}

/// Deletes the request if no run has it any more.
pub async fn release(db: &mut Db, digest: i64) -> Result<()> {
    let sql = "DELETE FROM plan_requests WHERE digest = $1 AND NOT EXISTS (SELECT 1 FROM requests WHERE shared = $1) \
               AND NOT EXISTS (SELECT 1 FROM requests WHERE scenario = $1)";
    db.execute(sql, args![digest]).await.map(drop)
}
