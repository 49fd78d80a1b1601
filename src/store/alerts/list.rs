//! Alerts as clients see them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    series::Period,
    store::{
        Error, Result, Store, Timestamp,
        db::sql::{Conditions, args, from_name, name_of, record},
    },
};

/// `outside_interval`: a new actual lies beyond the latest forecast's 95% bounds. `suspect_value`: a new value is far
/// from the series' past. `fit_failed`: a forecast that was to be published could not be made.
/// `implausible_forecast`: a plan published a forecast that has the warning of that name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AlertCode {
    OutsideInterval,
    SuspectValue,
    FitFailed,
    ImplausibleForecast,
}

#[derive(Serialize, ToSchema)]
pub struct Alert {
    pub id: i64,
    /// Later than that of every alert that could be read before it.
    #[schema(format = DateTime)]
    at: String,
    code: AlertCode,
    /// Null when it is about a whole job or plan.
    #[schema(required)]
    series: Option<String>,
    /// Null unless it is about a value.
    #[schema(required, value_type = Option<Period>)]
    period: Option<String>,
    message: String,
    /// When its cause went away, another alert took its place, or it was dismissed. Null while it is open.
    #[schema(required, format = DateTime)]
    resolved_at: Option<String>,
    dismissed: bool,
}

#[derive(Default)]
pub struct AlertFilter {
    pub since: Option<Timestamp>,
    pub series: Option<String>,
    pub code: Option<AlertCode>,
    pub resolved: Option<bool>,
}

pub(super) const ALERT: &str = "pk, raised_at, code, series, period, message, resolved_at, dismissed";

record! {
    pub(super) struct AlertRow {
        pk: i64,
        raised_at: i64,
        code: String,
        series: Option<String>,
        period: Option<String>,
        message: String,
        resolved_at: Option<i64>,
        dismissed: i64,
    }
}

impl AlertRow {
    pub(super) fn read(self) -> Result<Alert> {
        Ok(Alert {
            id: self.pk,
            at: Timestamp(self.raised_at).to_string(),
            code: from_name(&self.code)?,
            series: self.series,
            period: self.period,
            message: self.message,
            // A transaction that began before the alert was raised may be the one that resolves it.
            resolved_at: self.resolved_at.map(|time| Timestamp(time.max(self.raised_at)).to_string()),
            dismissed: self.dismissed == 1,
        })
    }
}

impl Store {
    /// Up to `limit` alerts raised before the one with id `before`, newest first.
    pub async fn list_alerts(&self, filter: &AlertFilter, before: Option<i64>, limit: i64) -> Result<Vec<Alert>> {
        let mut conditions = Conditions::default();
        conditions.filter("raised_at > ?", filter.since.map(|since| since.0));
        conditions.filter("series = ?", filter.series.as_ref());
        conditions.filter("code = ?", filter.code.map(name_of));
        conditions.filter("pk < ?", before);
        if let Some(resolved) = filter.resolved {
            conditions.require(if resolved { "resolved_at IS NOT NULL" } else { "resolved_at IS NULL" });
        }
        let limit = conditions.bind(limit);
        let sql = format!("SELECT {ALERT} FROM alerts {} ORDER BY pk DESC LIMIT {limit}", conditions.clause());
        self.read().await?.all(&sql, conditions.args).await?.into_iter().map(AlertRow::read).collect()
    }

    /// Resolves the alert, unless it is resolved already.
    pub async fn dismiss_alert(&self, id: &str) -> Result<Alert> {
        let unknown = || Error::NoAlert(id.to_owned());
        let row: Option<AlertRow> = self
            .write(id.parse::<i64>().map_err(|_| unknown())?, |db, &pk| {
                Box::pin(async move {
                    let sql = "UPDATE alerts SET resolved_at = $2, dismissed = 1 WHERE pk = $1 AND resolved_at IS NULL";
                    db.execute(sql, args![pk, db.now]).await?;
                    db.optional(&format!("SELECT {ALERT} FROM alerts WHERE pk = $1"), args![pk]).await
                })
            })
            .await?;
        row.ok_or_else(unknown)?.read()
    }
}
