//! Raising and ending alerts, in the transaction of their cause.

use super::{
    list::{ALERT, AlertCode, AlertRow},
    outbox,
};
use crate::{
    series::Period,
    store::{
        Result,
        db::sql::{Db, Value, args, name_of},
    },
};

/// Whom an alert is about.
pub(super) enum About {
    Series(String),
    Value(String, Period),
    Plan(String),
    Job(String),
}

pub struct NewAlert {
    code: AlertCode,
    about: About,
    /// An alert of the same code and subject, but with another reason, takes this one's place.
    reason: String,
    message: String,
    /// The plan and the key of the job that met the cause.
    pub(super) plan: Option<String>,
    pub(super) job: i64,
    pub(super) bounds: Option<String>,
}

impl NewAlert {
    pub(super) fn new(code: AlertCode, about: About, reason: String, message: String) -> Self {
        Self { code, about, reason, message, plan: None, job: 0, bounds: None }
    }
}

/// Raises the alert, or brings up to date the one that stands for the same reason.
///
/// On PostgreSQL, other transactions' alerts wait from here until this one ends, so call it last.
pub async fn raise(db: &mut Db, alert: NewAlert) -> Result<()> {
    let NewAlert { code, about, reason, message, plan, job, bounds } = alert;
    let code = name_of(code);
    let (subject, series, period) = match about {
        About::Series(id) => (format!("{code} {id}"), Some(id), None),
        About::Value(id, period) => (format!("{code} {id} {period}"), Some(id), Some(period.to_string())),
        About::Plan(id) => (format!("{code} plan:{id}"), None, None),
        About::Job(id) => (format!("{code} job:{id}"), None, None),
    };
    let cause = format!("{subject}: {reason}");

    let sql = "SELECT pk, cause, job FROM alerts WHERE subject = $1";
    match db.optional::<(i64, String, i64)>(sql, args![&subject]).await? {
        Some((_, _, later_job)) if later_job > job => return Ok(()),
        Some((pk, standing, _)) if standing == cause => {
            let sql = "UPDATE alerts SET message = $2, plan = $3, job = $4, bounds = $5 WHERE pk = $1";
            return db.execute(sql, args![pk, message, plan, job, bounds]).await.map(drop);
        }
        Some((pk, ..)) => end(db, "pk = $1", args![pk]).await?,
        None => {}
    }

    let at = next_moment(db).await?;
    let sql = format!(
        "INSERT INTO alerts (raised_at, code, series, period, message, cause, subject, plan, job, bounds) \
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING {ALERT}"
    );
    let values = args![at, code, series, period, message, cause, subject, plan, job, bounds];
    match db.optional::<AlertRow>(&sql, values).await? {
        Some(row) => outbox::send(db, "alert.raised", row.read()?).await,
        None => Ok(()),
    }
}

/// Ids and moments rise in the order of the commits, so that a client who asks for what came since misses nothing.
async fn next_moment(db: &mut Db) -> Result<i64> {
    let now = match db.dialect().turn_to_alert {
        Some(sql) => db.number(sql, vec![]).await?,
        None => db.now,
    };
    let last: Option<(i64,)> = db.optional("SELECT raised_at FROM alerts ORDER BY pk DESC LIMIT 1", vec![]).await?;
    Ok(last.map_or(now, |(last,)| now.max(last + 1)))
}

/// Ends the standing alerts that meet `condition`. Their causes, which are unique, may then be raised again.
pub(super) async fn end(db: &mut Db, condition: &str, mut values: Vec<Value>) -> Result<()> {
    values.push(db.now.into());
    let sql = format!(
        "UPDATE alerts SET subject = NULL, cause = cause || ' #' || pk, resolved_at = coalesce(resolved_at, ${}) \
         WHERE subject IS NOT NULL AND {condition}",
        values.len()
    );
    db.execute(&sql, values).await.map(drop)
}

pub async fn series_deleted(db: &mut Db, id: &str) -> Result<()> {
    end(db, "series = $1", args![id]).await
}
