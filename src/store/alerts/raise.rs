//! What somebody should hear of. An alert is raised in the transaction of its cause, and once.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outbox;
use crate::{
    forecast::{ForecastRow, Interval, Outlier, suspect_value_warning},
    models::findings::rounded,
    series::Period,
    store::{
        Failure, Head, JobKind, Result, Store, Tasks, Timestamp,
        db::sql::{Conditions, Db, args, from_name, name_of},
    },
};

/// `outside_interval`: a new actual lies beyond the latest forecast's 95% bounds. `suspect_value`: a new value is far
/// from the series' past. `fit_failed`: a forecast that was to be published could not be made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AlertCode {
    OutsideInterval,
    SuspectValue,
    FitFailed,
}

#[derive(Serialize, ToSchema)]
pub struct Alert {
    pub id: i64,
    #[schema(format = DateTime)]
    at: String,
    code: AlertCode,
    /// Null when a whole job failed.
    #[schema(required)]
    series: Option<String>,
    /// Null for a failure.
    #[schema(required, value_type = Option<Period>)]
    period: Option<String>,
    message: String,
}

#[derive(Default)]
pub struct AlertFilter {
    pub since: Option<Timestamp>,
    pub series: Option<String>,
    pub code: Option<AlertCode>,
}

pub(in crate::store) struct NewAlert {
    code: AlertCode,
    series: Option<String>,
    period: Option<Period>,
    message: String,
    /// With the code, what makes two alerts the same.
    cause: String,
}

impl NewAlert {
    pub fn suspect_value(series: &Head, outlier: Outlier) -> Self {
        let Outlier { period, value, .. } = outlier;
        Self {
            code: AlertCode::SuspectValue,
            series: Some(series.id.clone()),
            period: Some(period),
            message: suspect_value_warning(&series.id, &[outlier]).map(|warning| warning.message).unwrap_or_default(),
            cause: format!("{} {period} {value:e}", series.pk),
        }
    }

    pub fn outside_interval(series: &Head, row: &ForecastRow, bounds: Interval, actual: f64) -> Self {
        let side = if actual > bounds.upper { "above" } else { "below" };
        let [point, lower, upper] = [row.point, bounds.lower, bounds.upper].map(rounded);
        let found = format!("In {}, {} is {actual}", series.id, row.period);
        Self {
            code: AlertCode::OutsideInterval,
            series: Some(series.id.clone()),
            period: Some(row.period),
            message: format!("{found}, {side} the forecast of {point} and its 95% interval of {lower} to {upper}."),
            cause: format!("{} {}", series.pk, row.period),
        }
    }

    /// `version` tells one state of the series from another.
    pub fn fit_failed(series: String, version: &str, failure: &Failure) -> Self {
        Self {
            code: AlertCode::FitFailed,
            message: format!("{series} could not be forecast: {}.", failure.detail),
            cause: format!("{series} {version} {}", failure.code),
            series: Some(series),
            period: None,
        }
    }
}

pub(in crate::store) async fn raise(db: &mut Db, alert: NewAlert) -> Result<()> {
    let NewAlert { code, series, period, message, cause } = alert;
    let period = period.map(|period| period.to_string());
    let sql = "INSERT INTO alerts (raised_at, code, series, period, message, cause) VALUES ($1, $2, $3, $4, $5, $6) \
               ON CONFLICT (cause) DO NOTHING RETURNING pk";
    let cause = format!("{} {cause}", name_of(code));
    let values = args![db.now, name_of(code), series.as_ref(), period.as_ref(), &message, cause];
    let Some((id,)) = db.optional::<(i64,)>(sql, values).await? else { return Ok(()) };
    let at = Timestamp(db.now).to_string();
    outbox::send(db, "alert.raised", Alert { id, at, code, series, period, message }).await
}

/// For the series that a task was to forecast, unless its job is an experiment. Returns whether it had any.
pub(in crate::store) async fn raise_for_task(db: &mut Db, job: i64, task: i64, failure: &Failure) -> Result<bool> {
    let sql = "SELECT s.id, i.series, i.version FROM jobs j CROSS JOIN inputs i CROSS JOIN series s \
               WHERE j.pk = $1 AND j.publish = 1 AND i.job = $1 AND i.task = $2 AND i.target = 1 AND s.pk = i.series";
    let targets: Vec<(String, i64, i64)> = db.all(sql, args![job, task]).await?;
    for (id, series, version) in &targets {
        raise(db, NewAlert::fit_failed(id.clone(), &format!("{version}.{series}"), failure)).await?;
    }
    Ok(!targets.is_empty())
}

/// For a job that failed as a whole, unless it is an experiment.
pub(in crate::store) async fn raise_for_job(db: &mut Db, job: i64, kind: JobKind, failure: &Failure) -> Result<()> {
    if kind.shape().tasks == Tasks::One && raise_for_task(db, job, 0, failure).await? {
        return Ok(());
    }
    let sql = "SELECT id, plan, digest FROM jobs WHERE pk = $1 AND publish = 1";
    let Some((id, plan, digest)) = db.optional::<(String, Option<String>, i64)>(sql, args![job]).await? else {
        return Ok(());
    };
    let subject = plan.map_or_else(|| format!("Job {id}"), |plan| format!("Plan {plan}"));
    let message = format!("{subject} failed: {}.", failure.detail);
    let cause = format!("{subject} {digest} {}", failure.code);
    raise(db, NewAlert { code: AlertCode::FitFailed, series: None, period: None, message, cause }).await
}

#[derive(sqlx::FromRow)]
struct AlertRow {
    pk: i64,
    raised_at: i64,
    code: String,
    series: Option<String>,
    period: Option<String>,
    message: String,
}

impl Store {
    /// Up to `limit` alerts raised before the one with id `before`, newest first.
    pub async fn list_alerts(&self, filter: &AlertFilter, before: Option<i64>, limit: i64) -> Result<Vec<Alert>> {
        let mut conditions = Conditions::default();
        conditions.filter("raised_at > ?", filter.since.map(|since| since.0));
        conditions.filter("series = ?", filter.series.as_ref());
        conditions.filter("code = ?", filter.code.map(name_of));
        conditions.filter("pk < ?", before);
        let limit = conditions.bind(limit);
        let columns = "pk, raised_at, code, series, period, message";
        let sql = format!("SELECT {columns} FROM alerts {} ORDER BY pk DESC LIMIT {limit}", conditions.clause());
        let rows: Vec<AlertRow> = self.read().await?.all(&sql, conditions.args).await?;
        let read = |AlertRow { pk, raised_at, code, series, period, message }| {
            Ok(Alert { id: pk, at: Timestamp(raised_at).to_string(), code: from_name(&code)?, series, period, message })
        };
        rows.into_iter().map(read).collect()
    }
}
