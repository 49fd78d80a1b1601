//! Accepting a job: its request, the series versions it will read, and its place in the queue, in one transaction.

use std::time::Duration;

use super::{
    Error, JobKind, Result, SeriesFilter, Store, existing, queue,
    same_json::same_json,
    sql::{Conditions, Db, args, list, name_of},
};

/// The most series in one batch.
const MAX_BATCH: i64 = 1_000_000;

/// The task number of an input that every task reads.
pub(super) const EVERY_TASK: i64 = -1;

/// One version of a series that a job reads.
pub struct Pin {
    pub id: String,
    pub series: i64,
    pub version: i64,
    /// Whether a fit forecasts this series.
    pub target: bool,
}

/// What the job's tasks are.
pub enum Targets {
    /// This many tasks, all on the pinned series.
    Tasks(i64),
    /// A task for each of these series, which must exist and differ.
    Listed(Vec<String>),
    /// A task for each series that matches.
    Selected(SeriesFilter),
}

pub struct NewJob {
    pub kind: JobKind,
    pub request: String,
    /// What workers read in place of `request`, when that is too long to read again and again.
    pub plan: Option<String>,
    pub pins: Vec<Pin>,
    pub targets: Targets,
    pub idempotency_key: Option<String>,
    pub time_limit: Duration,
    /// The job is refused when this many are unfinished.
    pub max_queue: i64,
}

impl Store {
    /// The id of the job that has this key already. It is an error if that job had another request.
    pub async fn repeated_job(&self, key: &str, kind: JobKind, request: &str) -> Result<Option<String>> {
        repeated(&mut self.read().await?, key, kind, request).await
    }

    /// Queues the job and returns its id, or that of the job it repeats.
    pub async fn submit(&self, job: NewJob) -> Result<String> {
        if let Targets::Listed(ids) = &job.targets {
            check_size(ids.len() as i64)?;
        }
        self.write(job, |db, job| Box::pin(submit(db, job))).await
    }
}

fn check_size(count: i64) -> Result<()> {
    if count > MAX_BATCH { Err(Error::BatchTooLarge { count, limit: MAX_BATCH }) } else { Ok(()) }
}

async fn repeated(db: &mut Db, key: &str, kind: JobKind, request: &str) -> Result<Option<String>> {
    let sql = "SELECT pk, id, kind FROM jobs WHERE idempotency_key = $1";
    let Some((job, id, first_kind)) = db.optional::<(i64, String, String)>(sql, args![key]).await? else {
        return Ok(None);
    };
    let Some(first) = db.bytes("SELECT body FROM requests WHERE job = $1", args![job]).await? else { return Ok(None) };
    let request = request.to_owned();
    let comparing = tokio::task::spawn_blocking(move || same_json(&first, request.as_bytes()));
    let is_same = comparing.await.map_err(|error| Error::Internal(error.to_string()))?;
    if is_same && first_kind == name_of(kind) { Ok(Some(id)) } else { Err(Error::IdempotencyConflict(id)) }
}

async fn submit(db: &mut Db, job: &NewJob) -> Result<String> {
    if let Some(key) = &job.idempotency_key
        && let Some(id) = repeated(db, key, job.kind, &job.request).await?
    {
        return Ok(id);
    }
    let id = uuid::Uuid::now_v7().to_string();
    // The span of keys since the oldest unfinished job bounds their number, and usually saves counting them.
    let sql = "INSERT INTO jobs (id, kind, status, idempotency_key, total, done, failed, spent, time_limit, created_at) \
               SELECT $1, $2, 'queued', $3, $4, 0, 0, 0, $5, $6 \
               WHERE coalesce((SELECT max(pk) FROM jobs) - (SELECT min(job) FROM queue) + 1, 0) < $7 \
               OR (SELECT count(*) FROM jobs WHERE status IN ('queued', 'running')) < $7 RETURNING pk";
    let total = if let Targets::Tasks(count) = job.targets { count } else { 0 };
    let limit = job.time_limit.as_micros() as i64;
    let values = args![&id, name_of(job.kind), job.idempotency_key.as_ref(), total, limit, db.now, job.max_queue];
    let (pk,): (i64,) = db.optional(sql, values).await?.ok_or(Error::QueueFull(job.max_queue))?;
    db.insert("requests (job, plan, body)", vec![args![pk, job.plan.as_ref(), &job.request]]).await?;
    for pin in &job.pins {
        let task = if pin.target { 0 } else { EVERY_TASK };
        let sql = "INSERT INTO inputs (job, task, series, version, target) SELECT $1, $2, pk, $4, $5 FROM series WHERE pk = $3";
        if db.execute(sql, args![pk, task, pin.series, pin.version, pin.target]).await? == 0 {
            return Err(Error::NoSeries(pin.id.clone()));
        }
    }
    let total = match &job.targets {
        Targets::Tasks(count) => *count,
        Targets::Listed(ids) => pin_listed(db, pk, ids).await?,
        Targets::Selected(filter) => {
            let mut conditions = Conditions::default();
            let (tables, _) = filter.restrict(&mut conditions);
            pin_items(db, pk, tables, conditions).await?
        }
    };
    if total == 0 {
        return Err(Error::NothingSelected);
    }
    queue::enqueue(db, pk, job.kind, 0..total, 0).await?;
    Ok(id)
}

async fn pin_listed(db: &mut Db, job: i64, ids: &[String]) -> Result<i64> {
    let (listed, list) = (db.dialect().listed, list(ids));
    let mut conditions = Conditions::default();
    conditions.bind(&list);
    conditions.require(format!("s.deleted = 0 AND s.id {listed}"));
    let count = pin_items(db, job, "series s", conditions).await?;
    if count == ids.len() as i64 {
        return Ok(count);
    }
    let found = existing::among(db, list).await?;
    Err(ids.iter().find(|id| !found.contains(*id)).map_or(Error::Contended, |id| Error::NoSeries(id.clone())))
}

/// Makes a task of each matching series, in order of id, without the rows leaving the database.
async fn pin_items(db: &mut Db, job: i64, tables: &str, mut conditions: Conditions) -> Result<i64> {
    let (key, clause) = (conditions.bind(job), conditions.clause());
    let sql = format!(
        "INSERT INTO inputs (job, task, series, version, target) \
         SELECT {key}, row_number() OVER (ORDER BY s.id) - 1, s.pk, s.version, 1 FROM {tables} {clause}"
    );
    let count = db.execute(&sql, conditions.args).await?;
    check_size(count)?;
    db.execute("UPDATE jobs SET total = $2 WHERE pk = $1", args![job, count]).await?;
    Ok(count)
}
