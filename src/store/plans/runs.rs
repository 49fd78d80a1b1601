//! Starting a plan's run: a job with a task for only those series whose published forecast is out of date.

use super::{
    absent,
    dependencies::{self, Dependencies},
    ownership::owner_or,
    saved,
};
use crate::store::{
    Error, Failure, Lane, NewJob, Plan, Result, ScenarioText, SeriesFilter, Status, Store, Targets, TaskSeries, alerts,
    db::{
        sql::{Conditions, Db, args},
        transaction::Durability,
    },
    jobs::{self, queue, shared_requests, submit},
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
    pub dependencies: Dependencies,
    /// Why the plan's request cannot be run on the series as they are. The job then has no tasks.
    pub refusal: Option<Failure>,
}

pub enum Start {
    /// The id of the run's job.
    Job(String),
    /// A change left nothing to do, or another process has taken it up.
    Needless,
    /// The plan has been saved again since it was read, and nothing was done.
    Replaced,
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

    pub async fn start_run(&self, run: NewRun) -> Result<Start> {
        self.write(run, |db, run| Box::pin(start(db, run))).await
    }
}

fn is_running(plan: &str) -> String {
    format!("EXISTS (SELECT 1 FROM jobs j WHERE j.status IN ('queued', 'running') AND j.plan = {plan})")
}

/// What a run has to do, in series but for `tasks`.
#[derive(Default)]
struct Extent {
    covered: i64,
    unchanged: i64,
    tasks: i64,
    absent: Vec<String>,
    /// Whether its selection matches no series at all.
    is_empty: bool,
}

async fn start(db: &mut Db, run: &NewRun) -> Result<Start> {
    let plan = &run.plan.id;
    if let Some(id) = submit::repeated_by(db, &run.job, Some(plan)).await? {
        return Ok(Start::Job(id));
    }
    // The lock keeps a plan's runs in the order of what they read.
    let sql = format!("SELECT updated_at FROM plans WHERE id = $1 {}", db.dialect().for_update);
    let (updated_at,): (i64,) = db.optional(&sql, args![plan]).await?.ok_or_else(|| Error::NoPlan(plan.clone()))?;
    if updated_at != run.plan.updated_at.0 {
        return Ok(Start::Replaced);
    }
    let sql = format!("SELECT count(*) FROM plan_changes WHERE plan = $1 AND NOT {}", is_running("$1"));
    if run.trigger == Trigger::Change && db.number(&sql, args![plan]).await? == 0 {
        return Ok(Start::Needless);
    }
    take_changes(db, run).await?;

    let (pk, id) = submit::insert_job(db, &run.job).await?;
    let extent = match &run.job.targets {
        _ if run.refusal.is_some() => Extent { covered: 1, ..Extent::default() },
        Targets::EachOf(filter) => pin_changed(db, pk, run, filter).await?,
        Targets::Tasks(_) | Targets::Subjects(_) => pin_all_or_none(db, pk, run).await?,
    };
    if run.trigger == Trigger::Change && extent.covered == extent.unchanged && !looks_broken(db, plan).await? {
        jobs::remove(db, pk).await?;
        return Ok(Start::Needless);
    }
    launch(db, pk, run, extent).await?;
    Ok(Start::Job(id))
}

/// Clears the mark that made the plan due. A shared input that was written since it was read is left for the next run,
/// whose wait begins now. A batch's own series are read after this.
async fn take_changes(db: &mut Db, run: &NewRun) -> Result<()> {
    let plan = &run.plan.id;
    let is_current = dependencies::record(db, plan, &run.dependencies).await?;
    db.execute("DELETE FROM plan_changes WHERE plan = $1", args![plan]).await?;
    if !is_current {
        dependencies::make_due(db, "plans.id = $1", args![plan]).await?;
    }
    Ok(())
}

/// Whether it takes a run to show that a failure has been mended, even one with nothing to fit.
async fn looks_broken(db: &mut Db, plan: &str) -> Result<bool> {
    let has_failed = saved::last_run(db, plan).await?.is_some_and(|run| run.error.is_some() || run.counts().failed > 0);
    Ok(has_failed || alerts::forecasts::has_failures(db, plan).await?)
}

/// Makes the job the plan's last run, and queues its tasks or ends it.
async fn launch(db: &mut Db, job: i64, run: &NewRun, extent: Extent) -> Result<()> {
    let Extent { covered, unchanged, tasks, absent, is_empty } = extent;
    let plan = &run.plan.id;
    let sql = "UPDATE jobs SET plan = $2, digest = $3, covered = $4, unchanged = $5, total = $6 WHERE pk = $1";
    db.execute(sql, args![job, plan, run.dependencies.digest, covered, unchanged, tasks]).await?;
    db.execute("UPDATE plan_state SET last_run = $2 WHERE plan = $1", args![plan, job]).await?;
    if let Some((_, ScenarioText { digest, body })) = &run.dependencies.scenario {
        shared_requests::keep(db, *digest, body).await?;
        db.execute("UPDATE requests SET scenario = $2 WHERE job = $1", args![job, *digest]).await?;
    }
    if tasks == 0 {
        db.execute("UPDATE requests SET layout = NULL WHERE job = $1", args![job]).await?;
    }
    for id in absent {
        alerts::forecasts::series_absent(db, &id, plan, job, &absent::failure(plan)).await?;
    }
    let nothing_selected = is_empty.then(|| Failure::new("empty_selection", Error::NothingSelected));
    match run.refusal.as_ref().or(nothing_selected.as_ref()) {
        Some(failure) => jobs::end(db, job, Status::Failed, Some(failure)).await,
        None if tasks == 0 => jobs::end(db, job, Status::Succeeded, None).await,
        None => queue::enqueue(db, job, run.job.kind, 0..tasks, 0).await,
    }
}

/// Whether what is published now says nothing of what is to be done: an unfinished run from other dependencies, such as
/// a request that has been withdrawn, will yet replace it.
async fn must_refit_all(db: &mut Db, run: &NewRun) -> Result<bool> {
    let sql = "SELECT count(*) FROM jobs WHERE status IN ('queued', 'running') AND plan = $1 AND digest <> $2";
    Ok(run.trigger == Trigger::Force || db.number(sql, args![&run.plan.id, run.dependencies.digest]).await? > 0)
}

/// For a batch: a task for each series that it owns and whose last fit by it read other values or had another digest.
async fn pin_changed(db: &mut Db, job: i64, run: &NewRun, filter: &SeriesFilter) -> Result<Extent> {
    let mut conditions = Conditions::default();
    let (tables, _) = filter.restrict(db.dialect(), &mut conditions);
    let plan = conditions.bind(&run.plan.id);
    let is_owned = format!("{} = {plan}", owner_or("''"));
    let sql = format!("SELECT count(*), count(CASE WHEN {is_owned} THEN 1 END) FROM {tables} {}", conditions.clause());
    let (found, owned): (i64, i64) = db.optional(&sql, conditions.args.clone()).await?.unwrap_or_default();

    if !must_refit_all(db, run).await? {
        let digest = conditions.bind(run.dependencies.digest);
        conditions.require(format!(
            "coalesce((SELECT CASE WHEN p.digest = {digest} THEN p.version END FROM published p \
             WHERE p.series = s.pk AND p.plan = {plan} ORDER BY p.job DESC LIMIT 1), 0) < s.data_version"
        ));
    }
    conditions.require(is_owned);
    submit::pin_shared(db, job, &run.job.pins).await?;
    let tasks = submit::pin_items(db, job, tables, conditions).await?;

    let lacks_some = filter.ids.as_ref().is_some_and(|ids| ids.len() as i64 > found);
    let absent = if lacks_some { absent::record(db, &run.plan.id, job, tasks).await? } else { Vec::new() };
    let unchanged = (owned - tasks).max(0);
    let is_empty = filter.ids.is_none() && found + tasks == 0;
    Ok(Extent { covered: unchanged + tasks + absent.len() as i64, unchanged, tasks, absent, is_empty })
}

/// For a fit or a hierarchy, whose forecasts all depend on all of its series.
async fn pin_all_or_none(db: &mut Db, job: i64, run: &NewRun) -> Result<Extent> {
    let covered = match &run.job.targets {
        Targets::Subjects(all) => all.iter().filter(|series| matches!(series, TaskSeries::Stored(_))).count(),
        _ => run.job.pins.iter().filter(|pin| pin.target).count(),
    } as i64;
    // The last run that published anything. The plan may have been a batch, which publishes as it goes.
    let sql = "SELECT digest FROM jobs WHERE plan = $1 AND total > 0 \
               AND (status = 'succeeded' OR (kind = 'batch' AND done > failed)) ORDER BY pk DESC LIMIT 1";
    let is_published = db.optional(sql, args![&run.plan.id]).await? == Some((run.dependencies.digest,));
    if is_published && !must_refit_all(db, run).await? {
        return Ok(Extent { covered, unchanged: covered, ..Extent::default() });
    }
    Ok(Extent { covered, tasks: submit::pin(db, job, &run.job).await?, ..Extent::default() })
}
