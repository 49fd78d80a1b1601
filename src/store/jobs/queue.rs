//! The queue: ranges of tasks that workers claim under a lease, and finish only while they still hold its token.
//!
//! What a job's tasks are is its kind's [`Shape`](super::kind::Shape).

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use crate::store::{
    Error, Failure, JobKind, Lane, Output, Result, Status, Store, Tasks, alerts,
    db::{
        sql::{Db, args, from_name, list, record},
        transaction::Durability,
    },
    jobs,
    plans::publishing,
    results::hierarchies,
    signals::Signal,
};

/// The task number of an input that every task reads.
pub(in crate::store) const EVERY_TASK: i64 = -1;

/// A task fails when its worker has been lost this many times.
const MAX_TRIES: i64 = 3;

/// The working time that one claim aims at, in microseconds: long enough to pay for its two commits.
const SLICE: i64 = 150_000;
const MOST_TASKS_A_CLAIM: i64 = 256;

/// How far back in line a job of many tasks stands, in microseconds. Single jobs pass it, but not for ever.
const BULK_DELAY: i64 = 5_000_000;

#[derive(Clone, Debug)]
pub struct Claim {
    pub token: String,
    pub job: i64,
    pub job_id: String,
    pub kind: JobKind,
    pub tasks: Range<i64>,
    /// The job's counted tasks. A summary has this number.
    pub total: i64,
    pub time_limit: Duration,
    /// Working time of the job's earlier claims.
    pub spent: Duration,
    pub is_last_try: bool,
}

impl Claim {
    pub fn is_summary(&self) -> bool {
        self.tasks.start == self.total
    }
}

/// What came of a claim. Tasks without an output go back in line.
#[derive(Default)]
pub struct Report {
    /// For the claim's first tasks, in order.
    pub outputs: Vec<Output>,
    pub spent: Duration,
    /// A dictionary for the batch's later results, if it has none yet.
    pub dictionary: Option<Vec<u8>>,
}

record! {
    struct Entry {
        job: i64,
        first_task: i64,
        tasks: i64,
        tries: i64,
    }
}

record! {
    struct Progress {
        id: String,
        kind: String,
        total: i64,
        done: i64,
        spent: i64,
        time_limit: i64,
        started_at: Option<i64>,
    }
}

const ENTRY: &str = "job, first_task, tasks, tries";
const PROGRESS: &str = "id, kind, total, done, spent, time_limit, started_at";

impl Progress {
    /// How many of `left` tasks to claim: few until their cost is known, and few at the end so that workers end together.
    fn share(&self, left: i64) -> i64 {
        let in_a_slice = SLICE * self.done / self.spent.max(1);
        in_a_slice.min(self.done).min(left / 4).clamp(1, MOST_TASKS_A_CLAIM)
    }
}

impl Store {
    /// Leases the next tasks in line. Tasks on their last try are passed over unless `take_last_try` is set.
    pub async fn claim(&self, lease: Duration, take_last_try: bool) -> Result<Option<Claim>> {
        let tries_below = if take_last_try { MAX_TRIES } else { MAX_TRIES - 1 };
        // If a power cut undoes a claim, its token is gone too and the tasks are simply claimed again.
        let terms = (lease.as_micros() as i64, tries_below);
        self.write_with(Lane::Common, Durability::Deferred, terms, |db, &(lease, below)| {
            Box::pin(claim(db, lease, below))
        })
        .await
    }

    /// Saves a claim's outputs, unless its lease was lost. Returns the job's final status if this ended it.
    pub async fn finish(&self, token: String, report: Arc<Report>) -> Result<Option<Status>> {
        self.write((token, report), |db, (token, report)| {
            Box::pin(async move {
                let sql = format!("DELETE FROM queue WHERE token = $1 RETURNING {ENTRY}");
                match db.optional(&sql, args![token]).await? {
                    Some(entry) => record(db, &entry, report).await,
                    None => Ok(None),
                }
            })
        })
        .await
    }

    /// Those of the tokens whose tasks are still wanted.
    pub async fn live_tokens(&self, tokens: &[String]) -> Result<Vec<String>> {
        let mut db = self.read_in(Lane::Reserved).await?;
        let sql = format!(
            "SELECT q.token FROM queue q JOIN jobs j ON j.pk = q.job WHERE q.token {} AND j.finished_at IS NULL",
            db.dialect().listed
        );
        let rows: Vec<(String,)> = db.all(&sql, args![list(tokens)]).await?;
        Ok(rows.into_iter().map(|(token,)| token).collect())
    }

    /// Extends these leases, then puts the tasks of every expired lease back in line, at the cost of a try.
    ///
    /// The second is left out unless the write gets its turn at a moment within `recover_during`.
    pub async fn renew_and_recover(
        &self,
        tokens: &[String],
        lease: Duration,
        recover_during: Range<Instant>,
    ) -> Result<()> {
        let terms = (list(tokens), lease.as_micros() as i64, recover_during);
        self.write_with(Lane::Reserved, Durability::Flushed, terms, |db, (tokens, lease, recover_during)| {
            Box::pin(async move {
                let listed = db.dialect().listed;
                let skip_locked = db.dialect().skip_locked;
                // A locked row is being finished or removed, and needs neither.
                let ours = format!("SELECT token FROM queue WHERE token {listed} {skip_locked}");
                let sql = format!("UPDATE queue SET due_at = $2 WHERE token IN ({ours})");
                db.execute(&sql, args![tokens, db.now + lease]).await?;
                if !recover_during.contains(&Instant::now()) {
                    return Ok(());
                }
                let expired = format!("SELECT token FROM queue WHERE token IS NOT NULL AND due_at < $1 {skip_locked}");
                let sql = format!("DELETE FROM queue WHERE token IN ({expired}) RETURNING {ENTRY}");
                for entry in db.all::<Entry>(&sql, args![db.now]).await? {
                    recover(db, entry).await?;
                }
                Ok(())
            })
        })
        .await
    }
}

pub(in crate::store) async fn enqueue(
    db: &mut Db,
    job: i64,
    kind: JobKind,
    tasks: Range<i64>,
    tries: i64,
) -> Result<()> {
    let row = args![job, tasks.start, tasks.end - tasks.start, tries, place_in_line(db, kind)];
    db.signals.push(Signal::Work);
    db.insert(&format!("queue ({ENTRY}, due_at)"), vec![row]).await
}

fn place_in_line(db: &Db, kind: JobKind) -> i64 {
    db.now + if kind.shape().tasks == Tasks::One { 0 } else { BULK_DELAY }
}

async fn progress(db: &mut Db, job: i64) -> Result<Option<Progress>> {
    db.optional(&format!("SELECT {PROGRESS} FROM jobs WHERE pk = $1 AND finished_at IS NULL"), args![job]).await
}

async fn next_in_line(db: &mut Db, tries_below: i64) -> Result<Option<Entry>> {
    let next = format!("SELECT {ENTRY} FROM queue WHERE token IS NULL AND tries < $1 ORDER BY due_at, job LIMIT 1");
    let skip_locked = db.dialect().skip_locked;
    let for_update = db.dialect().for_update;
    match db.optional(&format!("{next} {skip_locked}"), args![tries_below]).await? {
        // What is left of a batch is one row, which another claim may hold for a moment. That one is worth waiting for.
        None if skip_locked != for_update => db.optional(&format!("{next} {for_update}"), args![tries_below]).await,
        entry => Ok(entry),
    }
}

async fn claim(db: &mut Db, lease: i64, tries_below: i64) -> Result<Option<Claim>> {
    while let Some(entry) = next_in_line(db, tries_below).await? {
        let Entry { job, first_task, tasks, tries } = entry;
        let this_entry = "WHERE job = $1 AND first_task = $2";
        let Some(progress) = progress(db, job).await? else {
            db.execute(&format!("DELETE FROM queue {this_entry}"), args![job, first_task]).await?;
            continue;
        };
        let kind = from_name(&progress.kind)?;
        let token = uuid::Uuid::new_v4().to_string();
        // After a lost worker, tasks go one by one, so that only the one at fault uses up its tries.
        let taken = if tries > 0 { 1 } else { progress.share(tasks) };
        if taken == tasks {
            let sql = format!("UPDATE queue SET token = $3, due_at = $4 {this_entry}");
            db.execute(&sql, args![job, first_task, &token, db.now + lease]).await?;
        } else {
            // The rest goes to the back of the line, so jobs take turns.
            let sql =
                format!("UPDATE queue SET first_task = first_task + $3, tasks = tasks - $3, due_at = $4 {this_entry}");
            db.execute(&sql, args![job, first_task, taken, place_in_line(db, kind)]).await?;
            let row = args![job, first_task, taken, tries, db.now + lease, &token];
            db.insert(&format!("queue ({ENTRY}, due_at, token)"), vec![row]).await?;
        }
        if progress.started_at.is_none() {
            let sql = "UPDATE jobs SET status = 'running', started_at = $2 WHERE pk = $1 AND status = 'queued'";
            db.execute(sql, args![job, db.now]).await?;
        }
        return Ok(Some(Claim {
            token,
            job,
            job_id: progress.id,
            kind,
            tasks: first_task..first_task + taken,
            total: progress.total,
            time_limit: Duration::from_micros(progress.time_limit as u64),
            spent: Duration::from_micros(progress.spent as u64),
            is_last_try: tries == MAX_TRIES - 1,
        }));
    }
    Ok(None)
}

/// Selects, for [`series::load`], what the tasks of job `$1` from `$2` to before `$3` read.
pub(in crate::store) fn inputs_of_tasks() -> String {
    let inputs = "SELECT task, series, version FROM inputs WHERE job = $1 AND task";
    format!("{inputs} = {EVERY_TASK} UNION ALL {inputs} >= $2 AND task < $3")
}

/// Saves outputs for an entry that has just left the queue, and moves the job on.
async fn record(db: &mut Db, entry: &Entry, report: &Report) -> Result<Option<Status>> {
    let Entry { job, first_task, tasks, tries } = *entry;
    let made = report.outputs.len() as i64;
    let failures: Vec<&Failure> = report.outputs.iter().filter_map(|output| output.error.as_ref()).collect();
    let Some(progress) = progress(db, job).await? else { return Ok(None) };
    let kind: JobKind = from_name(&progress.kind)?;
    let shape = kind.shape();
    let is_summary = first_task == progress.total;
    if let Some(failure) = failures.first().filter(|_| is_summary || shape.tasks != Tasks::BySeries) {
        jobs::end(db, job, Status::Failed, Some(failure)).await?;
        return Ok(Some(Status::Failed));
    }
    // Before the job's row is locked, so that workers on one batch write their outputs side by side.
    save_outputs(db, job, first_task, &report.outputs).await?;
    let sql = "UPDATE jobs SET done = done + $2, failed = failed + $3, spent = spent + $4 \
               WHERE pk = $1 AND finished_at IS NULL RETURNING done";
    let values = args![job, if is_summary { 0 } else { made }, failures.len() as i64, report.spent.as_micros() as i64];
    // Cancelled since the look above: the retry will see that and save nothing.
    let (done,): (i64,) = db.optional(sql, values).await?.ok_or(Error::Contended)?;
    if let Some(dictionary) = &report.dictionary {
        let sql = "UPDATE requests SET dictionary = $2 WHERE job = $1 AND dictionary IS NULL";
        db.execute(sql, args![job, dictionary.as_slice()]).await?;
    }
    // After the job's row is locked, so that nothing is published for a job that is being deleted.
    if shape.makes_fits && (is_summary || !shape.has_summary) {
        let finished = if is_summary { 0..progress.total } else { first_task..first_task + made };
        publishing::publish(db, job, finished.clone()).await?;
        for (task, output) in (first_task..).zip(&report.outputs) {
            let own = if is_summary { finished.clone() } else { task..task + 1 };
            match &output.error {
                Some(failure) => alerts::forecasts::task_failed(db, job, task, failure).await?,
                None => alerts::forecasts::doubt(db, job, own, output).await?,
            }
        }
        alerts::forecasts::published(db, job, finished).await?;
    }
    let more = if made < tasks {
        first_task + made..first_task + tasks
    } else if done < progress.total {
        return Ok(None);
    } else if shape.has_summary && !is_summary {
        done..done + 1
    } else {
        jobs::end(db, job, Status::Succeeded, None).await?;
        return Ok(Some(Status::Succeeded));
    };
    requeue(db, job, kind, more, if made < tasks { tries } else { 0 }).await?;
    Ok(None)
}

async fn save_outputs(db: &mut Db, job: i64, first_task: i64, outputs: &[Output]) -> Result<()> {
    let mut rows = Vec::new();
    for (task, output) in (first_task..).zip(outputs) {
        let Output { reaches_end, error, forecast, document, request, .. } = output;
        let error = error.as_ref().map(serde_json::to_string).transpose()?;
        rows.push(args![
            job,
            task,
            db.now,
            *reaches_end,
            error,
            forecast.as_deref(),
            document.as_deref(),
            request.as_ref()
        ]);
    }
    db.insert("outputs (job, task, made_at, reaches_end, error, forecast, document, request)", rows).await?;
    hierarchies::save(db, job, first_task, outputs).await
}

async fn recover(db: &mut Db, entry: Entry) -> Result<()> {
    let Some(progress) = progress(db, entry.job).await? else { return Ok(()) };
    let tries = entry.tries + 1;
    tracing::warn!(job = %progress.id, tries, "a worker was lost");
    if tries >= MAX_TRIES {
        let detail = format!(
            "its worker stopped without an answer {MAX_TRIES} times, as when the process is killed or runs out of \
             memory; look in the server's log, and try less data or a simpler model"
        );
        let outputs = (0..entry.tasks).map(|_| Output::failed(Failure::new("worker_lost", &detail))).collect();
        return record(db, &entry, &Report { outputs, ..Report::default() }).await.map(drop);
    }
    let tasks = entry.first_task..entry.first_task + entry.tasks;
    requeue(db, entry.job, from_name(&progress.kind)?, tasks, tries).await
}

async fn requeue(db: &mut Db, job: i64, kind: JobKind, tasks: Range<i64>, tries: i64) -> Result<()> {
    if kind.shape().tasks == Tasks::One {
        let sql = "UPDATE jobs SET status = 'queued', started_at = NULL WHERE pk = $1 AND finished_at IS NULL";
        db.execute(sql, args![job]).await?;
    }
    enqueue(db, job, kind, tasks, tries).await
}
