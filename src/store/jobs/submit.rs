//! Accepting a job: its request, the series versions it will read, and its place in the queue, in one transaction.

use std::time::Duration;

use super::{
    queue::{self, EVERY_TASK},
    same_json::same_json,
    shared_requests,
};
use crate::{
    forecast::Source,
    store::{
        Error, JobKind, Result, SeriesFilter, Store,
        db::sql::{Conditions, Db, args, list, name_of},
        results::part::BODY,
        series::{existing, write::store_derived},
    },
};

/// The most series in one batch.
const MAX_BATCH: i64 = 1_000_000;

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
    /// A task for each series that matches, in order of id. Listed ids must exist and differ.
    EachOf(SeriesFilter),
    /// A task for each of these, in this order.
    Subjects(Vec<TaskSeries>),
}

/// The series that one task forecasts.
pub enum TaskSeries {
    Stored(Pin),
    /// Made for this job from others, and given this name.
    Derived(String, Source),
}

pub struct NewJob {
    pub kind: JobKind,
    pub request: String,
    /// A digest of `request`, if it is to be stored once for all jobs that have it. Workers cannot read such a one.
    pub shared: Option<i64>,
    /// What workers read in place of `request`, when that is too long to read again and again.
    pub instructions: Option<String>,
    /// What a hierarchy's summary reads besides.
    pub layout: Option<String>,
    /// Whether its forecasts may become their series' latest.
    pub publish: bool,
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
        repeated(&mut self.read().await?, key, kind, None, request).await
    }

    /// Queues the job and returns its id, or that of the job it repeats.
    pub async fn submit(&self, job: NewJob) -> Result<String> {
        if let Targets::EachOf(SeriesFilter { ids: Some(ids), .. }) = &job.targets {
            check_size(ids.len() as i64)?;
        }
        self.write(job, |db, job| Box::pin(submit(db, job))).await
    }
}

fn check_size(count: i64) -> Result<()> {
    if count > MAX_BATCH { Err(Error::BatchTooLarge { count, limit: MAX_BATCH }) } else { Ok(()) }
}

async fn repeated(db: &mut Db, key: &str, kind: JobKind, plan: Option<&str>, request: &str) -> Result<Option<String>> {
    let sql = "SELECT pk, id, kind, plan FROM jobs WHERE idempotency_key = $1";
    let Some((job, id, first_kind, first_plan)) =
        db.optional::<(i64, String, String, Option<String>)>(sql, args![key]).await?
    else {
        return Ok(None);
    };
    let Some(first) = db.bytes(&format!("SELECT {BODY} FROM requests r WHERE job = $1"), args![job]).await? else {
        return Ok(None);
    };
    let request = request.to_owned();
    let comparing = tokio::task::spawn_blocking(move || same_json(&first, request.as_bytes()));
    let is_same = comparing.await.map_err(|error| Error::Internal(error.to_string()))?;
    if is_same && first_kind == name_of(kind) && first_plan.as_deref() == plan {
        Ok(Some(id))
    } else {
        Err(Error::IdempotencyConflict(id))
    }
}

/// The id of the job that this one repeats.
pub(in crate::store) async fn repeated_by(db: &mut Db, job: &NewJob, plan: Option<&str>) -> Result<Option<String>> {
    match &job.idempotency_key {
        Some(key) => repeated(db, key, job.kind, plan, &job.request).await,
        None => Ok(None),
    }
}

async fn submit(db: &mut Db, job: &NewJob) -> Result<String> {
    if let Some(id) = repeated_by(db, job, None).await? {
        return Ok(id);
    }
    let (pk, id) = insert_job(db, job).await?;
    let total = pin(db, pk, job).await?;
    if total == 0 {
        return Err(Error::NothingSelected);
    }
    queue::enqueue(db, pk, job.kind, 0..total, 0).await?;
    Ok(id)
}

/// Stores the job and its request, and returns its key and id.
pub(in crate::store) async fn insert_job(db: &mut Db, job: &NewJob) -> Result<(i64, String)> {
    let id = uuid::Uuid::now_v7().to_string();
    // The span of keys since the oldest unfinished job bounds their number, and usually saves counting them.
    let sql = "INSERT INTO jobs \
               (id, kind, status, idempotency_key, total, done, failed, spent, time_limit, created_at, publish) \
               SELECT $1, $2, 'queued', $3, $4, 0, 0, 0, $5, $6, $8 \
               WHERE coalesce((SELECT max(pk) FROM jobs) - (SELECT min(job) FROM queue) + 1, 0) < $7 \
               OR (SELECT count(*) FROM jobs WHERE status IN ('queued', 'running')) < $7 RETURNING pk";
    let total = match &job.targets {
        Targets::Tasks(count) => *count,
        Targets::Subjects(subjects) => subjects.len() as i64,
        Targets::EachOf(_) => 0,
    };
    let limit = job.time_limit.as_micros() as i64;
    let values =
        args![&id, name_of(job.kind), job.idempotency_key.as_ref(), total, limit, db.now, job.max_queue, job.publish];
    let (pk,): (i64,) = db.optional(sql, values).await?.ok_or(Error::QueueFull(job.max_queue))?;
    if let Some(digest) = job.shared {
        shared_requests::keep(db, digest, &job.request).await?;
    }
    let body = if job.shared.is_some() { "" } else { &job.request };
    let request = args![pk, job.instructions.as_ref(), job.layout.as_ref(), body, job.shared];
    db.insert("requests (job, plan, layout, body, shared)", vec![request]).await?;
    Ok((pk, id))
}

/// Records what each task reads, and returns the number of tasks.
pub(in crate::store) async fn pin(db: &mut Db, pk: i64, job: &NewJob) -> Result<i64> {
    pin_shared(db, pk, &job.pins).await?;
    match &job.targets {
        Targets::Tasks(count) => Ok(*count),
        Targets::EachOf(filter) => pin_each(db, pk, filter).await,
        Targets::Subjects(subjects) => pin_subjects(db, pk, subjects).await,
    }
}

pub(in crate::store) async fn pin_shared(db: &mut Db, job: i64, pins: &[Pin]) -> Result<()> {
    for pin in pins {
        let task = if pin.target { 0 } else { EVERY_TASK };
        let sql = "INSERT INTO inputs (job, task, series, version, target) SELECT $1, $2, pk, $4, $5 FROM series WHERE pk = $3";
        if db.execute(sql, args![job, task, pin.series, pin.version, pin.target]).await? == 0 {
            return Err(Error::NoSeries(pin.id.clone()));
        }
    }
    Ok(())
}

async fn pin_subjects(db: &mut Db, job: i64, subjects: &[TaskSeries]) -> Result<i64> {
    let mut rows = Vec::new();
    for (task, subject) in (0_i64..).zip(subjects) {
        let (series, version) = match subject {
            TaskSeries::Stored(pin) => (pin.series, pin.version),
            TaskSeries::Derived(name, source) => (store_derived(db, name, source).await?, 1),
        };
        rows.push(args![job, task, series, version, true]);
    }
    db.insert("inputs (job, task, series, version, target)", rows).await?;
    Ok(subjects.len() as i64)
}

async fn pin_each(db: &mut Db, job: i64, filter: &SeriesFilter) -> Result<i64> {
    let mut conditions = Conditions::default();
    let (tables, _) = filter.restrict(db.dialect(), &mut conditions);
    let count = pin_items(db, job, tables, conditions).await?;
    let Some(ids) = filter.ids.as_ref().filter(|ids| ids.len() as i64 != count) else { return Ok(count) };
    let found = existing::among(db, list(ids)).await?;
    Err(ids.iter().find(|id| !found.contains(*id)).map_or(Error::Contended, |id| Error::NoSeries(id.clone())))
}

/// Makes a task of each matching series, in order of id, without the rows leaving the database.
pub(in crate::store) async fn pin_items(
    db: &mut Db,
    job: i64,
    tables: &str,
    mut conditions: Conditions,
) -> Result<i64> {
    let key = conditions.bind(job);
    let clause = conditions.clause();
    let sql = format!(
        "INSERT INTO inputs (job, task, series, version, target) \
         SELECT {key}, row_number() OVER (ORDER BY s.id) - 1, s.pk, s.version, 1 FROM {tables} {clause}"
    );
    let count = db.execute(&sql, conditions.args).await?;
    check_size(count)?;
    db.execute("UPDATE jobs SET total = $2 WHERE pk = $1", args![job, count]).await?;
    Ok(count)
}
