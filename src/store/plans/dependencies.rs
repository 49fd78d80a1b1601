//! What a plan's forecasts depend on, and what follows when that changes.
//!
//! A forecast depends on its own series, whose version it keeps, and on what all of its plan's forecasts share, which it
//! keeps as a digest. `plan_state` has the digest that holds now, or null if a shared input has changed since the plan
//! was last saved or run. A forecast with another version or digest is stale, and the next run makes it again.

use super::{
    ownership::{SELECTS, owner_or},
    scenarios,
};
use crate::store::{
    Error, Result, ScenarioText, Store,
    db::sql::{Db, Value, args, list},
};

/// The key and the `data_version` of each of some series that exists, in order of id.
type Versions = Vec<(i64, i64)>;

/// What all of a plan's forecasts share, as it was read before the transaction.
pub struct Dependencies {
    /// The series, which need not all exist: regressors, and all those of a fit or a hierarchy.
    pub ids: Vec<String>,
    pub versions: Versions,
    /// The scenario's id, and its version.
    pub scenario: Option<(String, ScenarioText)>,
    /// Of the request, those versions and the scenario.
    pub digest: i64,
}

/// Whether the plan of the row `published` of that table now depends on something else than it did.
pub(super) fn is_outdated(published: &str) -> String {
    format!(
        "EXISTS (SELECT 1 FROM plan_state ps WHERE ps.plan = {published}.plan \
         AND (ps.digest IS NULL OR ps.digest <> {published}.digest))"
    )
}

/// Whether the row `published` of that table is a stale forecast of series `s`, as 1 or 0.
pub(in crate::store) fn staleness(published: &str) -> String {
    let is_stale = format!("{published}.version < s.data_version OR {}", is_outdated(published));
    format!("CAST(CASE WHEN {is_stale} THEN 1 ELSE 0 END AS BIGINT)")
}

impl Store {
    pub async fn data_versions(&self, ids: &[String]) -> Result<Versions> {
        data_versions(&mut self.read().await?, ids).await
    }
}

async fn data_versions(db: &mut Db, ids: &[String]) -> Result<Versions> {
    let sql =
        format!("SELECT pk, data_version FROM series WHERE deleted = 0 AND id {} ORDER BY id", db.dialect().listed);
    db.all(&sql, args![list(ids)]).await
}

/// Makes these the plan's present dependencies, unless one has changed since they were read. Returns whether they hold.
pub(super) async fn record(db: &mut Db, plan: &str, dependencies: &Dependencies) -> Result<bool> {
    // This locks the row first, so a write that the check below cannot see clears the digest after this transaction.
    let sql = "INSERT INTO plan_state (plan, digest) VALUES ($1, $2) ON CONFLICT (plan) DO UPDATE SET digest = $2";
    db.execute(sql, args![plan, dependencies.digest]).await?;
    let mut hold = data_versions(db, &dependencies.ids).await? == dependencies.versions;
    if let Some((id, text)) = &dependencies.scenario {
        let digest = scenarios::digest_of(db, id).await?.ok_or_else(|| Error::NoScenario(id.clone()))?;
        hold &= digest == text.digest;
    }
    if !hold {
        outdate(db, "plans.id = $1", args![plan]).await?;
    }
    Ok(hold)
}

/// Makes every forecast stale of the rows of `plans` that meet `condition`.
async fn outdate(db: &mut Db, condition: &str, values: Vec<Value>) -> Result<()> {
    let sql = format!("UPDATE plan_state SET digest = NULL WHERE plan IN (SELECT id FROM plans WHERE {condition})");
    db.execute(&sql, values).await.map(drop)
}

/// Has the rows of `plans` that meet `condition` run soon, if they run on change.
pub(super) async fn make_due(db: &mut Db, condition: &str, mut values: Vec<Value>) -> Result<()> {
    values.push(db.now.into());
    let now = format!("${}", values.len());
    let sql = format!(
        "INSERT INTO plan_changes (plan, writes, first_at, last_at) \
         SELECT plans.id, 1, {now}, {now} FROM plans WHERE on_change = 1 AND ({condition}) ORDER BY plans.id \
         ON CONFLICT (plan) DO UPDATE SET writes = plan_changes.writes + 1, last_at = {now}"
    );
    db.execute(&sql, values).await.map(drop)
}

/// For a write's own transaction, so that a crash cannot keep the write and lose what follows from it.
///
/// `new_data` are those of the `written` series in which something that a fit reads has changed.
pub async fn series_written(db: &mut Db, written: &[&str], new_data: &[&str]) -> Result<()> {
    let listed = db.dialect().listed;
    let named = format!("SELECT n.plan FROM plan_series n WHERE n.series {listed}");
    if !new_data.is_empty() {
        outdate(db, &format!("plans.id IN ({named} AND n.shared = 1)"), args![list(new_data)]).await?;
    }
    if !written.is_empty() {
        let selected = format!("SELECT 1 FROM series s WHERE s.deleted = 0 AND s.id {listed} AND {SELECTS}");
        make_due(db, &format!("plans.id IN ({named}) OR EXISTS ({selected})"), args![list(written)]).await?;
    }
    Ok(())
}

/// For the transaction that changes a scenario.
pub(super) async fn scenario_written(db: &mut Db, id: &str) -> Result<()> {
    outdate(db, "plans.scenario = $1", args![id]).await?;
    make_due(db, "plans.scenario = $1", args![id]).await
}

/// Before a plan is replaced or deleted: a batch leaves out the series that this one owns, and may now get them.
pub(super) async fn release_series(db: &mut Db, plan: &str) -> Result<()> {
    let named = "EXISTS (SELECT 1 FROM plan_series n WHERE n.plan = plans.id AND n.series = s.id AND n.target = 1)";
    let shared =
        format!("SELECT 1 FROM series s WHERE s.deleted = 0 AND ({named} OR ({SELECTS})) AND {} = $1", owner_or("''"));
    make_due(db, &format!("plans.id <> $1 AND plans.kind = 'batch' AND EXISTS ({shared})"), args![plan]).await
}
