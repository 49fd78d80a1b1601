//! The queue's rules, step by step and without workers. `.ci/postgres` runs these on PostgreSQL too.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

use super::*;
use crate::series::{Period, Series};

const LONG: Duration = Duration::from_secs(600);

/// A store with the yearly series `s00` to `s39`.
pub async fn stocked_store() -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut url = sqlite::url_of(&folder.path().join("ramal.db"));
    if let Ok(server) = std::env::var("RAMAL_TEST_POSTGRES") {
        let name = format!("ramal_{}", uuid::Uuid::new_v4().simple());
        let mut admin = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut admin).await.unwrap();
        url = format!("{server}/{name}");
    }
    let store = Store::open(&url).await.unwrap();
    let series = Series::new(Period::parse("2000").unwrap(), vec![1.0, 3.0, 2.0, 5.0, 4.0, 6.0]).unwrap();
    let write = |number| SeriesWrite {
        id: format!("s{number:02}"),
        change: Change::Replace(Metadata::default(), series.clone()),
        precondition: Precondition::default(),
    };
    store.write_series((0..40).map(write).collect()).await.unwrap();
    (store, folder)
}

fn new_job(kind: JobKind) -> NewJob {
    let targets = if kind == JobKind::Batch { Targets::EachOf(SeriesFilter::default()) } else { Targets::Tasks(1) };
    NewJob {
        kind,
        request: "{}".into(),
        shared: None,
        instructions: None,
        layout: None,
        publish: true,
        pins: Vec::new(),
        targets,
        idempotency_key: None,
        time_limit: LONG,
        max_queue: 10,
    }
}

async fn submit(store: &Store, kind: JobKind) -> String {
    store.submit(new_job(kind)).await.unwrap()
}

async fn claim(store: &Store) -> Option<Claim> {
    store.claim(LONG, true).await.unwrap()
}

/// Reports the claim's first `count` tasks as done, each with this text as its result.
async fn finish(store: &Store, claim: &Claim, count: usize, text: &str) -> Option<Status> {
    let outputs = claim.tasks.clone().take(count).map(|_| Packer::new(None).document(&text).unwrap()).collect();
    store.finish(claim.token.clone(), Arc::new(Report { outputs, ..Report::default() })).await.unwrap()
}

async fn recover(store: &Store) {
    store.renew_and_recover(&[], LONG, Instant::now()..Instant::now() + LONG).await.unwrap();
}

/// Lets the claim's lease run out, as when its worker dies or is paused.
async fn abandon(store: &Store, claim: &Claim) {
    let expire = "UPDATE queue SET due_at = 0 WHERE token = $1";
    store
        .write((expire, claim.token.clone()), |db, (sql, token)| Box::pin(db.execute(sql, db::sql::args![token])))
        .await
        .unwrap();
    recover(store).await;
}

#[tokio::test]
async fn a_worker_that_lost_its_lease_cannot_save() {
    let (store, _folder) = stocked_store().await;
    let id = submit(&store, JobKind::Analysis).await;
    let paused = claim(&store).await.unwrap();
    recover(&store).await;
    assert!(claim(&store).await.is_none());
    abandon(&store, &paused).await;
    let successor = claim(&store).await.unwrap();

    assert_eq!(store.live_tokens(&[paused.token.clone(), successor.token.clone()]).await.unwrap(), [&*successor.token]);
    assert_eq!(finish(&store, &paused, 1, "stale").await, None);
    assert_eq!(finish(&store, &successor, 1, "fresh").await, Some(Status::Succeeded));
    assert_eq!(finish(&store, &successor, 1, "twice").await, None);
    let saved = store.load(&store.job(&id).await.unwrap().document.unwrap()).await.unwrap();
    assert_eq!(Document::new(saved, None).read::<String>().unwrap(), "fresh");
}

#[tokio::test]
async fn a_renewal_that_comes_late_takes_no_lease_away() {
    let (store, _folder) = stocked_store().await;
    submit(&store, JobKind::Analysis).await;
    let asked = Instant::now();
    let expired = store.claim(Duration::ZERO, true).await.unwrap().unwrap();
    let tokens = [expired.token];
    store.renew_and_recover(&[], LONG, asked..Instant::now()).await.unwrap();
    assert_eq!(store.live_tokens(&tokens).await.unwrap(), tokens);
    recover(&store).await;
    assert!(store.live_tokens(&tokens).await.unwrap().is_empty());
}

#[tokio::test]
async fn health_checks_and_leases_do_not_wait_for_a_connection() {
    let (store, _folder) = stocked_store().await;
    let all_in_use = futures_util::future::try_join_all((0..8).map(|_| store.read())).await.unwrap();
    store.ping().await.unwrap();
    assert!(store.live_tokens(&["none".into()]).await.unwrap().is_empty());
    recover(&store).await;
    drop(all_in_use);
}

#[tokio::test]
async fn a_series_that_kills_its_worker_fails_alone_on_its_third_try() {
    const POISON: i64 = 10;
    let (store, _folder) = stocked_store().await;
    let id = submit(&store, JobKind::Batch).await;
    let mut deaths = Vec::new();
    while let Some(claim) = claim(&store).await {
        if claim.tasks.contains(&POISON) {
            deaths.push((claim.tasks.end - claim.tasks.start > 1, claim.is_last_try));
            abandon(&store, &claim).await;
        } else {
            finish(&store, &claim, usize::MAX, "").await;
        }
    }
    assert_eq!(deaths, [(true, false), (false, false), (false, true)]);
    let job = store.job_state(&id).await.unwrap();
    assert_eq!((job.status, job.done, job.failed), (Status::Succeeded, 40, 1));
    let failed = store.batch_items(&job, Some(ItemStatus::Failed), 0, 9).await.unwrap().remove(0);
    assert_eq!((&*failed.series, &*failed.error.unwrap().code), ("s10", "worker_lost"));
}

#[tokio::test]
async fn a_last_try_waits_for_a_worker_that_may_take_it() {
    let (store, _folder) = stocked_store().await;
    submit(&store, JobKind::Analysis).await;
    for _ in 0..2 {
        abandon(&store, &store.claim(LONG, false).await.unwrap().unwrap()).await;
    }
    assert!(store.claim(LONG, false).await.unwrap().is_none());
    assert!(claim(&store).await.unwrap().is_last_try);
}

#[tokio::test]
async fn batches_take_turns_and_tasks_given_back_are_done_once() {
    let (store, _folder) = stocked_store().await;
    let ids = [submit(&store, JobKind::Batch).await, submit(&store, JobKind::Batch).await];
    let mut done = Vec::new();
    while let Some(claim) = claim(&store).await {
        finish(&store, &claim, 1, "").await;
        done.push((claim.job_id, claim.tasks.start));
    }
    assert_eq!([&done[0].0, &done[1].0, &done[2].0, &done[3].0], [&ids[0], &ids[1], &ids[0], &ids[1]]);
    done.sort();
    assert!(done.into_iter().eq(ids.iter().flat_map(|id| (0..40).map(|task| (id.clone(), task)))));
}

#[tokio::test]
async fn concurrent_claims_share_one_batch_without_overlap() {
    let (store, _folder) = stocked_store().await;
    submit(&store, JobKind::Batch).await;
    let claims = futures_util::future::join_all((0..8).map(|_| claim(&store))).await;
    let mut tasks: Vec<i64> = claims.into_iter().flat_map(|claim| claim.unwrap().tasks).collect();
    tasks.sort_unstable();
    assert_eq!(tasks, (0..8).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_write_while_a_run_is_prepared_makes_the_plan_wait_afresh() {
    let (store, _folder) = stocked_store().await;
    let ids = vec!["s00".to_owned()];
    let read = async || Dependencies {
        scenario: None,
        ids: ids.clone(),
        versions: store.data_versions(&ids).await.unwrap(),
        digest: 1,
    };
    let write = async |value: f64| {
        let series = Series::new(Period::parse("2000").unwrap(), vec![value]).unwrap();
        let change = Change::Replace(Metadata::default(), series);
        let write = SeriesWrite { id: "s00".into(), change, precondition: Precondition::default() };
        store.write_series(vec![write]).await.unwrap();
    };
    let coverage = Coverage { named: ids.clone(), selected: None };
    let plan = NewPlan {
        id: "p".into(),
        kind: JobKind::Fit,
        request: "{}".into(),
        on_change: true,
        coverage,
        dependencies: read().await,
        time_limit: LONG,
    };
    store.save_plan(plan).await.unwrap();
    write(1.0).await;
    store.write((), |db, ()| Box::pin(db.execute("UPDATE plan_changes SET first_at = 0", vec![]))).await.unwrap();
    assert_eq!(store.due_plans().await.unwrap(), ["p"]);

    let plan = store.plan("p").await.unwrap();
    let run = NewRun {
        plan,
        trigger: Trigger::Change,
        job: new_job(JobKind::Fit),
        dependencies: read().await,
        refusal: None,
    };
    write(2.0).await;
    store.start_run(run).await.unwrap();
    let mut db = store.read().await.unwrap();
    assert!(db.number("SELECT first_at FROM plan_changes", vec![]).await.unwrap() > 0);
    assert_eq!(db.number("SELECT count(digest) FROM plan_state", vec![]).await.unwrap(), 0);
}
