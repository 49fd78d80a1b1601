//! Saved requests, and the writes that they have yet to take in.

use std::{collections::BTreeMap, time::Duration};

use super::ownership::SELECTS;
use crate::store::{
    Error, JobKind, JobState, Result, SeriesFilter, Store, Timestamp,
    db::sql::{Db, args, from_name, list, name_of},
    jobs::{STATE, StateRow},
};

/// The series that a request forecasts and reads.
#[derive(Default)]
pub struct Coverage {
    pub named: Vec<String>,
    /// By prefix, kind and tag alone.
    pub selected: Option<SeriesFilter>,
    pub regressors: Vec<String>,
}

pub struct NewPlan {
    pub id: String,
    pub kind: JobKind,
    pub request: String,
    pub on_change: bool,
    pub coverage: Coverage,
    /// For the runs that start by themselves.
    pub time_limit: Duration,
}

/// A plan without its request.
pub struct Plan {
    pub id: String,
    pub kind: JobKind,
    pub on_change: bool,
    pub time_limit: Duration,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// In bytes.
    pub request_size: usize,
    /// The writes to its inputs that no run has taken in: how many, and when the last was.
    pub(in crate::store) changes: Option<(i64, i64)>,
}

impl Plan {
    /// Whether a run will start by itself.
    pub fn is_pending(&self) -> bool {
        self.changes.is_some()
    }
}

const PLANS: &str = "SELECT id, kind, on_change, time_limit, created_at, updated_at, c.writes, c.last_at, \
    CAST(octet_length(request) AS BIGINT) AS request_size FROM plans LEFT JOIN plan_changes c ON c.plan = plans.id";

#[derive(sqlx::FromRow)]
struct PlanRow {
    id: String,
    kind: String,
    on_change: i64,
    time_limit: i64,
    created_at: i64,
    updated_at: i64,
    request_size: i64,
    writes: Option<i64>,
    last_at: Option<i64>,
}

impl PlanRow {
    fn read(self) -> Result<Plan> {
        Ok(Plan {
            id: self.id,
            kind: from_name(&self.kind)?,
            on_change: self.on_change == 1,
            time_limit: Duration::from_micros(self.time_limit as u64),
            created_at: Timestamp(self.created_at),
            updated_at: Timestamp(self.updated_at),
            request_size: self.request_size as usize,
            changes: self.writes.zip(self.last_at),
        })
    }
}

impl Store {
    /// Creates or replaces a plan. Returns whether it is new.
    pub async fn save_plan(&self, plan: NewPlan) -> Result<bool> {
        self.write(plan, |db, plan| Box::pin(save(db, plan))).await
    }

    pub async fn plan(&self, id: &str) -> Result<Plan> {
        let row: Option<PlanRow> = self.read().await?.optional(&format!("{PLANS} WHERE id = $1"), args![id]).await?;
        row.ok_or_else(|| Error::NoPlan(id.to_owned()))?.read()
    }

    pub async fn plan_request(&self, id: &str) -> Result<String> {
        let sql = "SELECT request FROM plans WHERE id = $1";
        let row: Option<(String,)> = self.read().await?.optional(sql, args![id]).await?;
        row.map(|(request,)| request).ok_or_else(|| Error::NoPlan(id.to_owned()))
    }

    /// Up to `limit` plans with ids after `after`, in byte order.
    pub async fn list_plans(&self, after: &str, limit: i64) -> Result<Vec<Plan>> {
        let sql = format!("{PLANS} WHERE id > $1 ORDER BY id LIMIT $2");
        self.read().await?.all(&sql, args![after, limit]).await?.into_iter().map(PlanRow::read).collect()
    }

    pub async fn last_run(&self, plan: &str) -> Result<Option<JobState>> {
        let sql = format!("SELECT {STATE} FROM jobs j WHERE j.plan = $1 ORDER BY j.pk DESC LIMIT 1");
        self.read().await?.optional(&sql, args![plan]).await?.map(StateRow::read).transpose()
    }

    /// Its runs and their forecasts stay.
    pub async fn delete_plan(&self, id: String) -> Result<()> {
        self.write(id, |db, id| {
            Box::pin(async move {
                if db.execute("DELETE FROM plans WHERE id = $1", args![id]).await? == 0 {
                    return Err(Error::NoPlan(id.clone()));
                }
                for table in ["plan_series", "plan_changes"] {
                    db.execute(&format!("DELETE FROM {table} WHERE plan = $1"), args![id]).await?;
                }
                Ok(())
            })
        })
        .await
    }
}

async fn save(db: &mut Db, plan: &NewPlan) -> Result<bool> {
    let NewPlan { id, kind, request, on_change, coverage, time_limit } = plan;
    let sql = "DELETE FROM plans WHERE id = $1 RETURNING created_at";
    let created_at = db.optional::<(i64,)>(sql, args![id]).await?.map(|(time,)| time);
    let SeriesFilter { prefix, kind: series_kind, tag, .. } = coverage.selected.clone().unwrap_or_default();
    let row = args![
        id,
        name_of(kind),
        *on_change,
        coverage.selected.is_some(),
        prefix,
        series_kind.map(name_of),
        tag,
        time_limit.as_micros() as i64,
        created_at.unwrap_or(db.now),
        db.now,
        request,
    ];
    let columns = "id, kind, on_change, selects, prefix, series_kind, tag, time_limit, created_at, updated_at, request";
    db.insert(&format!("plans ({columns})"), vec![row]).await?;

    let regressors = coverage.regressors.iter().map(|series| (series, false));
    let named: BTreeMap<&String, bool> = regressors.chain(coverage.named.iter().map(|series| (series, true))).collect();
    db.execute("DELETE FROM plan_series WHERE plan = $1", args![id]).await?;
    let rows = named.into_iter().map(|(series, is_target)| args![id, series, is_target]).collect();
    db.insert("plan_series (plan, series, target)", rows).await?;
    if !on_change {
        db.execute("DELETE FROM plan_changes WHERE plan = $1", args![id]).await?;
    }
    Ok(created_at.is_none())
}

/// Marks the plans that run on change and read any of these series. In the write's own transaction, so that a crash
/// cannot keep the one and lose the other.
pub(in crate::store) async fn note_changes(db: &mut Db, ids: &[&str]) -> Result<()> {
    if ids.is_empty() {
        return Ok(());
    }
    let listed = db.dialect().listed;
    let sql = format!(
        "INSERT INTO plan_changes (plan, writes, first_at, last_at) \
         SELECT plans.id, 1, $2, $2 FROM plans WHERE on_change = 1 \
         AND (EXISTS (SELECT 1 FROM plan_series n WHERE n.plan = plans.id AND n.series {listed}) \
         OR EXISTS (SELECT 1 FROM series s WHERE s.deleted = 0 AND s.id {listed} AND {SELECTS})) ORDER BY plans.id \
         ON CONFLICT (plan) DO UPDATE SET writes = plan_changes.writes + 1, last_at = $2"
    );
    db.execute(&sql, args![list(ids), db.now]).await.map(drop)
}
