//! Saving, reading and deleting plans.

use std::{collections::BTreeMap, time::Duration};

use super::dependencies::{self, Dependencies};
use crate::store::{
    Error, JobKind, JobState, Result, SeriesFilter, Store, Timestamp, alerts,
    db::sql::{Db, args, from_name, name_of, record},
    jobs::{STATE, StateRow},
};

/// The series that a request forecasts.
#[derive(Default)]
pub struct Coverage {
    pub named: Vec<String>,
    /// By prefix, kind and tag alone.
    pub selected: Option<SeriesFilter>,
}

pub struct NewPlan {
    pub id: String,
    pub kind: JobKind,
    pub request: String,
    pub on_change: bool,
    pub coverage: Coverage,
    pub dependencies: Dependencies,
    /// For the runs that start by themselves.
    pub time_limit: Duration,
}

/// A plan without its request.
pub struct Plan {
    pub id: String,
    pub kind: JobKind,
    pub on_change: bool,
    pub scenario: Option<String>,
    pub time_limit: Duration,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// In bytes.
    pub request_size: usize,
    /// Whether a run will start by itself.
    pub is_pending: bool,
}

const PLANS: &str = "SELECT id, kind, on_change, scenario, time_limit, created_at, updated_at, c.writes, \
    CAST(octet_length(request) AS BIGINT) AS request_size FROM plans LEFT JOIN plan_changes c ON c.plan = plans.id";

record! {
    struct PlanRow {
        id: String,
        kind: String,
        on_change: i64,
        scenario: Option<String>,
        time_limit: i64,
        created_at: i64,
        updated_at: i64,
        request_size: i64,
        writes: Option<i64>,
    }
}

impl PlanRow {
    fn read(self) -> Result<Plan> {
        Ok(Plan {
            id: self.id,
            kind: from_name(&self.kind)?,
            on_change: self.on_change == 1,
            scenario: self.scenario,
            time_limit: Duration::from_micros(self.time_limit as u64),
            created_at: Timestamp(self.created_at),
            updated_at: Timestamp(self.updated_at),
            request_size: self.request_size as usize,
            is_pending: self.writes.is_some(),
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

    /// `None` if it has not run, or if that job has been deleted: an earlier one would not tell how the plan stands.
    pub async fn last_run(&self, plan: &str) -> Result<Option<JobState>> {
        last_run(&mut self.read().await?, plan).await
    }

    /// Its runs and their forecasts stay.
    pub async fn delete_plan(&self, id: String) -> Result<()> {
        self.write(id, |db, id| {
            Box::pin(async move {
                dependencies::release_series(db, id).await?;
                if db.execute("DELETE FROM plans WHERE id = $1", args![id]).await? == 0 {
                    return Err(Error::NoPlan(id.clone()));
                }
                for table in ["plan_series", "plan_state", "plan_changes"] {
                    db.execute(&format!("DELETE FROM {table} WHERE plan = $1"), args![id]).await?;
                }
                alerts::forecasts::plan_deleted(db, id).await
            })
        })
        .await
    }
}

pub(super) async fn last_run(db: &mut Db, plan: &str) -> Result<Option<JobState>> {
    let sql = format!("SELECT {STATE} FROM plan_state ps CROSS JOIN jobs j WHERE ps.plan = $1 AND j.pk = ps.last_run");
    db.optional(&sql, args![plan]).await?.map(StateRow::read).transpose()
}

async fn save(db: &mut Db, plan: &NewPlan) -> Result<bool> {
    let NewPlan { id, kind, request, on_change, coverage, dependencies, time_limit } = plan;
    let sql = format!("SELECT created_at FROM plans WHERE id = $1 {}", db.dialect().for_update);
    let is_new = db.optional::<(i64,)>(&sql, args![id]).await?.is_none();
    if db.number("SELECT count(*) FROM plans WHERE id = $1 AND request <> $2", args![id, request]).await? > 0 {
        dependencies::release_series(db, id).await?;
    }

    let SeriesFilter { prefix, kind: series_kind, tag, .. } = coverage.selected.clone().unwrap_or_default();
    let sql = "INSERT INTO plans \
               (id, kind, on_change, selects, prefix, series_kind, tag, time_limit, created_at, updated_at, request, \
               scenario) \
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $9, $10, $11) \
               ON CONFLICT (id) DO UPDATE SET kind = $2, on_change = $3, selects = $4, prefix = $5, series_kind = $6, \
               tag = $7, time_limit = $8, updated_at = $9, request = $10, scenario = $11";
    let row = args![
        id,
        name_of(kind),
        *on_change,
        coverage.selected.is_some(),
        prefix,
        series_kind.map(name_of),
        tag,
        time_limit.as_micros() as i64,
        db.now,
        request,
        dependencies.scenario.as_ref().map(|(id, _)| id)
    ];
    db.execute(sql, row).await?;

    let mut roles: BTreeMap<&String, Role> = BTreeMap::new();
    for series in &coverage.named {
        roles.entry(series).or_default().is_target = true;
    }
    for series in &dependencies.ids {
        roles.entry(series).or_default().is_shared = true;
    }
    db.execute("DELETE FROM plan_series WHERE plan = $1", args![id]).await?;
    let rows = roles.into_iter().map(|(series, role)| args![id, series, role.is_target, role.is_shared]).collect();
    db.insert("plan_series (plan, series, target, shared)", rows).await?;
    dependencies::record(db, id, dependencies).await?;
    if !on_change {
        db.execute("DELETE FROM plan_changes WHERE plan = $1", args![id]).await?;
    }
    Ok(is_new)
}

/// What a series is to a plan that names it.
#[derive(Default)]
struct Role {
    is_target: bool,
    is_shared: bool,
}
