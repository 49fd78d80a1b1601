//! Starting a plan's run: a job with a task for only those series whose published forecast is out of date.

use crate::store::{
    Error, Failure, Lane, NewJob, Plan, Result, SeriesFilter, Status, Store, Targets, TaskSeries,
    alerts::{self, NewAlert},
    db::{
        sql::{Conditions, Db, args, list},
        transaction::Durability,
    },
    jobs::{self, queue, submit},
    series::existing,
};

/// In microseconds. A run starts once its inputs have been left alone this long, so that a burst of writes makes one...
const QUIET: i64 = 2_000_000;
/// ...or this long after the first write, if they never are.
const LONGEST_DELAY: i64 = 60_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Trigger {
    /// A write to its inputs. It makes no job if there is nothing to fit.
    Change,
    Request,
    /// A request to refit everything.
    Force,
}

pub struct NewRun {
    /// As it was before the job's series were read.
    pub plan: Plan,
    pub trigger: Trigger,
    pub job: NewJob,
    /// Of all that the fits depend on, apart from the versions of a batch's own series.
    pub digest: i64,
    /// Why the plan's request cannot be run on the series as they are. The job then has no tasks.
    pub refusal: Option<Failure>,
}

impl Store {
    /// The ids of the plans whose run should start now.
    pub async fn due_plans(&self) -> Result<Vec<String>> {
        let waiting = || format!("SELECT plan FROM plan_changes c WHERE NOT {}", is_running("c.plan"));
        if self.read().await?.all::<(String,)>(&format!("{} LIMIT 1", waiting()), vec![]).await?.is_empty() {
            return Ok(Vec::new());
        }
        // Only a transaction knows the database's clock.
        let sql = format!("{} AND plan IN (SELECT id FROM plans) AND (last_at <= $1 OR first_at <= $2)", waiting());
        let due = self.write_with(Lane::Common, Durability::Deferred, sql, |db, sql| {
            Box::pin(db.all::<(String,)>(sql, args![db.now - QUIET, db.now - LONGEST_DELAY]))
        });
        Ok(due.await?.into_iter().map(|(plan,)| plan).collect())
    }

    /// Returns the job's id, unless a change left nothing to do or another process has taken it up.
    pub async fn start_run(&self, run: NewRun) -> Result<Option<String>> {
        self.write(run, |db, run| Box::pin(start(db, run))).await
    }
}

fn is_running(plan: &str) -> String {
    format!("EXISTS (SELECT 1 FROM jobs j WHERE j.status IN ('queued', 'running') AND j.plan = {plan})")
}

/// Takes the plan's lock and its changes. Returns whether the run should go ahead.
async fn take_changes(db: &mut Db, run: &NewRun) -> Result<bool> {
    let plan = &run.plan.id;
    let sql = format!("SELECT id FROM plans WHERE id = $1 {}", db.dialect().for_update);
    db.optional::<(String,)>(&sql, args![plan]).await?.ok_or_else(|| Error::NoPlan(plan.clone()))?;
    if run.trigger == Trigger::Change {
        let sql = format!("SELECT count(*) FROM plan_changes WHERE plan = $1 AND NOT {}", is_running("$1"));
        if run.plan.changes.is_none() || db.number(&sql, args![plan]).await? == 0 {
            return Ok(false);
        }
    }
    // A write since the plan was read may not be in this run, and stays for the next.
    if let Some((writes, last_at)) = run.plan.changes {
        let sql = "DELETE FROM plan_changes WHERE plan = $1 AND writes = $2 AND last_at = $3";
        db.execute(sql, args![plan, writes, last_at]).await?;
    }
    Ok(true)
}

/// What a run has to do, in series but for `tasks`.
#[derive(Default)]
struct Extent {
    covered: i64,
    unchanged: i64,
    tasks: i64,
}

async fn start(db: &mut Db, run: &NewRun) -> Result<Option<String>> {
    if let Some(id) = submit::repeated_by(db, &run.job, Some(&run.plan.id)).await? {
        return Ok(Some(id));
    }
    if !take_changes(db, run).await? {
        return Ok(None);
    }
    let (pk, id) = submit::insert_job(db, &run.job).await?;
    let extent = match &run.job.targets {
        _ if run.refusal.is_some() => Extent { covered: 1, ..Extent::default() },
        Targets::EachOf(filter) => pin_changed(db, pk, run, filter).await?,
        Targets::Tasks(_) | Targets::Subjects(_) => pin_all_or_none(db, pk, run).await?,
    };
    let Extent { covered, unchanged, tasks } = extent;
    if run.trigger == Trigger::Change && covered == unchanged {
        jobs::remove(db, pk).await?;
        return Ok(None);
    }

    let sql = "UPDATE jobs SET plan = $2, digest = $3, covered = $4, unchanged = $5, total = $6 WHERE pk = $1";
    db.execute(sql, args![pk, &run.plan.id, run.digest, covered, unchanged, tasks]).await?;
    let nothing_selected = (covered == 0).then(|| Failure::new("empty_selection", Error::NothingSelected));
    match run.refusal.as_ref().or(nothing_selected.as_ref()) {
        Some(failure) => jobs::end(db, pk, run.job.kind, Status::Failed, Some(failure)).await?,
        None if tasks == 0 => jobs::end(db, pk, run.job.kind, Status::Succeeded, None).await?,
        None => queue::enqueue(db, pk, run.job.kind, 0..tasks, 0).await?,
    }
    Ok(Some(id))
}

/// For a batch: a task for each series whose last fit by this plan read other values or had another digest.
async fn pin_changed(db: &mut Db, job: i64, run: &NewRun, filter: &SeriesFilter) -> Result<Extent> {
    let mut conditions = Conditions::default();
    let (tables, _) = filter.restrict(db.dialect(), &mut conditions);
    let sql = format!("SELECT count(*) FROM {tables} {}", conditions.clause());
    let found = db.number(&sql, conditions.args.clone()).await?;

    if run.trigger != Trigger::Force {
        let digest = conditions.bind(run.digest);
        let plan = conditions.bind(&run.plan.id);
        conditions.require(format!(
            "coalesce((SELECT CASE WHEN p.digest = {digest} THEN p.version END FROM published p \
             WHERE p.series = s.pk AND p.plan = {plan} ORDER BY p.job DESC LIMIT 1), 0) < s.data_version"
        ));
    }
    submit::pin_shared(db, job, &run.job.pins).await?;
    let tasks = submit::pin_items(db, job, tables, conditions).await?;

    let mut covered = found.max(tasks);
    if let Some(ids) = filter.ids.as_ref().filter(|ids| ids.len() as i64 > found) {
        let existing = existing::among(db, list(ids)).await?;
        let failure =
            Failure::new("series_not_found", format!("plan {} names it, but it has been deleted", run.plan.id));
        for id in ids.iter().filter(|id| !existing.contains(*id)) {
            alerts::raise(db, NewAlert::fit_failed(id.clone(), &run.plan.id, &failure)).await?;
        }
        covered = ids.len() as i64;
    }
    Ok(Extent { covered, unchanged: (found - tasks).max(0), tasks })
}

/// For a fit or a hierarchy, whose forecasts all depend on all of its series.
async fn pin_all_or_none(db: &mut Db, job: i64, run: &NewRun) -> Result<Extent> {
    let covered = match &run.job.targets {
        Targets::Subjects(subjects) => {
            subjects.iter().filter(|subject| matches!(subject, TaskSeries::Stored(_))).count()
        }
        _ => run.job.pins.iter().filter(|pin| pin.target).count(),
    } as i64;
    let sql = "SELECT digest FROM jobs WHERE plan = $1 AND total > 0 AND status = 'succeeded' ORDER BY pk DESC LIMIT 1";
    if run.trigger != Trigger::Force && db.optional(sql, args![&run.plan.id]).await? == Some((run.digest,)) {
        return Ok(Extent { covered, unchanged: covered, tasks: 0 });
    }
    Ok(Extent { covered, unchanged: 0, tasks: submit::pin(db, job, &run.job).await? })
}
