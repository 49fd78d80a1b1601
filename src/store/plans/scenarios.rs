//! Scenarios, and what the store knows of the series that they name. A run keeps its own copy of the version that it had.

use std::collections::HashMap;

use bytes::Bytes;

use super::dependencies;
use crate::{
    series::Period,
    store::{
        Error, FitId, JobKind, Result, Store, Timestamp,
        db::sql::{Db, args, from_name, list, record},
    },
};

record! {
    /// One version of a scenario, as JSON.
    #[derive(Clone)]
    pub struct ScenarioText {
        pub digest: i64,
        pub body: String,
    }
}

pub struct NewScenario {
    pub id: String,
    pub name: Option<String>,
    pub text: ScenarioText,
}

/// A scenario without its adjustments.
pub struct ScenarioHead {
    pub id: String,
    pub name: Option<String>,
    /// It counts the changes to the adjustments.
    pub version: i64,
    pub digest: i64,
    /// Of its text, in bytes.
    pub size: usize,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

const HEADS: &str =
    "SELECT id, name, version, digest, CAST(octet_length(body) AS BIGINT), created_at, updated_at FROM scenarios";
type HeadRow = (String, Option<String>, i64, i64, i64, i64, i64);

fn head((id, name, version, digest, size, created_at, updated_at): HeadRow) -> ScenarioHead {
    let [created_at, updated_at] = [created_at, updated_at].map(Timestamp);
    ScenarioHead { id, name, version, digest, size: size as usize, created_at, updated_at }
}

/// The last successful job that forecast a series or a group.
pub struct NewestFit {
    pub fit: FitId,
    pub job: i64,
    pub task: i64,
    pub is_in_hierarchy: bool,
}

impl Store {
    /// Creates or replaces it. Returns whether it is new.
    pub async fn save_scenario(&self, scenario: NewScenario) -> Result<bool> {
        self.write(scenario, |db, scenario| Box::pin(save(db, scenario))).await
    }

    pub async fn scenario_head(&self, id: &str) -> Result<ScenarioHead> {
        let row = self.read().await?.optional(&format!("{HEADS} WHERE id = $1"), args![id]).await?;
        row.map(head).ok_or_else(|| Error::NoScenario(id.to_owned()))
    }

    pub async fn scenario_text(&self, id: &str) -> Result<ScenarioText> {
        let row = self.read().await?.optional("SELECT digest, body FROM scenarios WHERE id = $1", args![id]).await?;
        row.ok_or_else(|| Error::NoScenario(id.to_owned()))
    }

    /// Up to `limit` with ids after `after`, in byte order.
    pub async fn list_scenarios(&self, after: &str, limit: i64) -> Result<Vec<ScenarioHead>> {
        let sql = format!("{HEADS} WHERE id > $1 ORDER BY id LIMIT $2");
        Ok(self.read().await?.all(&sql, args![after, limit]).await?.into_iter().map(head).collect())
    }

    /// The ids of the plans that publish under it.
    pub async fn plans_under(&self, scenario: &str) -> Result<Vec<String>> {
        plans_under(&mut self.read().await?, scenario).await
    }

    /// Refuses while a plan publishes under it.
    pub async fn delete_scenario(&self, id: String) -> Result<()> {
        self.write(id, |db, id| {
            Box::pin(async move {
                // First, so that it waits for a plan that is being saved with it.
                if db.execute("DELETE FROM scenarios WHERE id = $1", args![id]).await? == 0 {
                    return Err(Error::NoScenario(id.clone()));
                }
                let plan = plans_under(db, id).await?.into_iter().next();
                plan.map_or(Ok(()), |plan| Err(Error::ScenarioInUse { scenario: id.clone(), plan }))
            })
        })
        .await
    }

    /// The digest of the version that a run had, if it had one.
    pub async fn scenario_of_run(&self, job: i64) -> Result<Option<i64>> {
        let row = self.read().await?.optional("SELECT scenario FROM requests WHERE job = $1", args![job]).await?;
        row.map(|(digest,): (Option<i64>,)| digest).ok_or(Error::Deleted)
    }

    pub async fn scenario_text_of_run(&self, job: i64) -> Result<ScenarioText> {
        let sql = "SELECT t.digest, t.body FROM requests r CROSS JOIN plan_requests t WHERE r.job = $1 AND t.digest = r.scenario";
        self.read().await?.optional(sql, args![job]).await?.ok_or(Error::Deleted)
    }

    /// For those of the series and groups that a job has forecast. A group is a series that is marked as deleted.
    pub async fn newest_fits(&self, names: &[String]) -> Result<HashMap<String, NewestFit>> {
        let mut db = self.read().await?;
        let newest = "SELECT i.job FROM inputs i CROSS JOIN jobs n WHERE i.series = s.pk AND i.target = 1 AND n.pk = i.job \
                      AND n.status = 'succeeded' AND (s.deleted = 0 OR n.kind = 'hierarchy') ORDER BY i.job DESC LIMIT 1";
        let sql = format!(
            "SELECT s.id, j.id, j.kind, j.pk, t.task FROM series s CROSS JOIN inputs t CROSS JOIN jobs j \
             WHERE s.id {} AND t.series = s.pk AND t.target = 1 AND t.job = ({newest}) AND j.pk = t.job ORDER BY j.pk",
            db.dialect().listed
        );
        let read = |(name, id, kind, job, task): (String, String, String, i64, i64)| {
            let kind = from_name(&kind)?;
            Ok((
                name,
                NewestFit { fit: FitId::of(id, kind, task), job, task, is_in_hierarchy: kind == JobKind::Hierarchy },
            ))
        };
        db.all(&sql, args![list(names)]).await?.into_iter().map(read).collect()
    }

    /// A task's packed rows, if it has any.
    pub async fn task_forecast(&self, job: i64, task: i64) -> Result<Option<Bytes>> {
        let sql = "SELECT forecast FROM outputs WHERE job = $1 AND task = $2 AND forecast IS NOT NULL";
        self.read().await?.bytes(sql, args![job, task]).await
    }

    /// The last period of the members of a hierarchy plan that has a group of this name.
    pub async fn end_of_planned_group(&self, name: &str) -> Result<Option<Period>> {
        let sql = "SELECT v.frequency, v.last_period, v.weekday \
                   FROM plan_series g CROSS JOIN plans p CROSS JOIN plan_series m CROSS JOIN series s CROSS JOIN series_versions v \
                   WHERE g.series = $1 AND g.target = 1 AND p.id = g.plan AND p.kind = 'hierarchy' AND m.plan = g.plan \
                   AND m.target = 1 AND s.id = m.series AND s.deleted = 0 AND v.series = s.pk AND v.version = s.version \
                   ORDER BY v.last_period DESC LIMIT 1";
        let row: Option<(String, i64, i64)> = self.read().await?.optional(sql, args![name]).await?;
        row.map(|(frequency, index, weekday)| Ok(Period::from_parts(from_name(&frequency)?, index, weekday as u8)))
            .transpose()
    }
}

/// The present version's digest. It holds the scenario until the transaction ends.
pub(super) async fn digest_of(db: &mut Db, id: &str) -> Result<Option<i64>> {
    let sql = format!("SELECT digest FROM scenarios WHERE id = $1 {}", db.dialect().for_update);
    Ok(db.optional::<(i64,)>(&sql, args![id]).await?.map(|(digest,)| digest))
}

async fn plans_under(db: &mut Db, scenario: &str) -> Result<Vec<String>> {
    let rows: Vec<(String,)> = db.all("SELECT id FROM plans WHERE scenario = $1 ORDER BY id", args![scenario]).await?;
    Ok(rows.into_iter().map(|(id,)| id).collect())
}

async fn save(db: &mut Db, NewScenario { id, name, text }: &NewScenario) -> Result<bool> {
    let before = digest_of(db, id).await?;
    let is_changed = before != Some(text.digest);
    let sql = "INSERT INTO scenarios (id, name, version, digest, created_at, updated_at, body) \
               VALUES ($1, $2, 1, $3, $4, $4, $5) ON CONFLICT (id) DO UPDATE \
               SET name = $2, version = scenarios.version + $6, digest = $3, updated_at = $4, body = $5";
    db.execute(sql, args![id, name.as_ref(), text.digest, db.now, &text.body, is_changed]).await?;
    if is_changed {
        dependencies::scenario_written(db, id).await?;
    }
    Ok(before.is_none())
}
