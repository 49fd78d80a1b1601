//! Following, listing, cancelling and deleting jobs.

use std::time::Duration;

use axum::{
    http::{HeaderMap, StatusCode},
    response::Response,
};
use serde::Deserialize;
use tokio::sync::OwnedSemaphorePermit;
use utoipa::IntoParams;

use super::job_view;
use crate::{
    api::{
        App, Routes, State,
        answer::{
            page::{Limit, Page, numeric_cursor},
            problem::{Problem, Result},
        },
        request::extract::{Id, Nothing, Query},
        routing::routes,
    },
    budget::Share,
    jobs::{self, Job, Kind},
    store::{self, JobFilter, Status},
};

const MAX_WAIT: f64 = 600.0;

pub fn routes() -> Routes {
    routes![list_jobs, get_job, delete_job, cancel_job]
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct JobPath {
    /// The job's id.
    id: String,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct WaitQuery {
    /// Seconds to wait for the job to finish. The header `Prefer: wait=SECONDS` does the same.
    #[param(minimum = 0, maximum = 600)]
    wait: Option<f64>,
}

/// A request's time to wait, and its place among the requests that wait.
pub struct Wait {
    time: Duration,
    _place: Option<OwnedSemaphorePermit>,
}

impl Wait {
    fn begin(app: &App, time: Duration) -> Result<Self> {
        let place = (!time.is_zero()).then(|| app.waiting.clone().try_acquire_owned()).transpose().map_err(|_| {
            let most = app.settings.max_waiting;
            let detail =
                format!("the limit of {most} waiting requests is reached; try again, or leave out wait and poll");
            Problem::new(StatusCode::TOO_MANY_REQUESTS, "too_many_waiting", detail)
        })?;
        Ok(Self { time, _place: place })
    }
}

/// How long the client asks to wait. A preference may be cut short or ignored, while a parameter must be valid.
pub fn wait_time(app: &App, parameter: Option<f64>, headers: &HeaderMap) -> Result<Option<Wait>> {
    if let Some(seconds) = parameter.filter(|seconds| !(0.0..=MAX_WAIT).contains(seconds)) {
        return Err(Problem::unusable("invalid_query", format!("wait is {seconds}; give 0 to {MAX_WAIT} seconds")));
    }
    let preferences =
        headers.get_all("prefer").iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split([',', ';']));
    let preferred = preferences.filter_map(|entry| entry.split_once('=')).find_map(|(name, seconds)| {
        let seconds = seconds.trim().trim_matches('"').parse::<f64>().ok().filter(|seconds| *seconds >= 0.0)?;
        name.trim().eq_ignore_ascii_case("wait").then_some(seconds.min(MAX_WAIT))
    });
    parameter.or(preferred).map(|seconds| Wait::begin(app, Duration::from_secs_f64(seconds))).transpose()
}

/// The job once it has finished, the time has run out or the server is shutting down.
pub async fn await_job(app: &App, id: &str, wait: Option<&Wait>) -> Result<store::Job> {
    if let Some(wait) = wait {
        let mut stopping = app.stopping.clone();
        tokio::select! {
            finished = jobs::wait(&app.store, id) => finished?,
            () = tokio::time::sleep(wait.time) => {}
            _ = stopping.wait_for(|stopping| *stopping) => {}
        }
    }
    Ok(app.store.job(id).await?)
}

/// Read a job
///
/// Answers 200 whatever the job's status.
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(JobPath, WaitQuery),
    responses((status = 200, description = "The job", body = Job), (status = 429)))]
async fn get_job(app: State, Id(id): Id, Query(query): Query<WaitQuery>, headers: HeaderMap) -> Result<Response> {
    let job = await_job(&app, &id, wait_time(&app, query.wait, &headers)?.as_ref()).await?;
    job_view::answer(&app, job).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ListQuery {
    #[param(inline)]
    kind: Option<Kind>,
    /// Only the runs of this plan.
    plan: Option<String>,
    #[param(inline)]
    status: Option<Status>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
}

/// List jobs
///
/// Newest first. Only batches and runs show their `result` here, and a very long list of series is left out of `request`.
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(ListQuery),
    responses((status = 200, description = "One page", body = Page<Job>)))]
async fn list_jobs(app: State, Query(query): Query<ListQuery>, memory: Share) -> Result<Response> {
    let filter = JobFilter {
        kind: query.kind.and_then(Kind::stored),
        runs_only: query.kind == Some(Kind::PlanRun),
        plan: query.plan,
        status: query.status,
    };
    let limit = Limit::new(query.limit)?;
    let jobs = app.store.list_jobs(&filter, numeric_cursor(query.cursor.as_deref())?, limit.rows()).await?;
    job_view::answer_page(&app, limit.page(jobs, |job| job.state.pk.to_string()), memory).await
}

/// Cancel a job
///
/// A running job stops within a second. A batch keeps the fits it has made. Cancelling again changes nothing.
#[utoipa::path(post, path = "/v1/jobs/{id}/cancel", tag = "jobs", params(JobPath),
    responses((status = 200, description = "The cancelled job", body = Job), (status = 409)))]
async fn cancel_job(app: State, Id(id): Id, _: Query<Nothing>) -> Result<Response> {
    app.store.cancel_job(id.clone()).await?;
    let job = app.store.job(&id).await?;
    if job.state.status != Status::Cancelled {
        let detail = format!("job {id} has finished already; read it with GET /v1/jobs/{id}, or remove it with DELETE");
        return Err(Problem::new(StatusCode::CONFLICT, "job_finished", detail));
    }
    job_view::answer(&app, job).await
}

/// Delete a job
///
/// Removes its results too, and stops it if it has not finished.
#[utoipa::path(delete, path = "/v1/jobs/{id}", tag = "jobs", params(JobPath),
    responses((status = 204, description = "Deleted")))]
async fn delete_job(app: State, Id(id): Id, _: Query<Nothing>) -> Result<StatusCode> {
    app.store.delete_job(id).await?;
    Ok(StatusCode::NO_CONTENT)
}
