//! Queueing a job, and waiting for it.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, de::DeserializeOwned};
use utoipa::{IntoParams, IntoResponses};

use super::{
    job_view,
    jobs::{Wait, await_job, wait_time},
};
use crate::{
    api::{
        App, Routes, State,
        answer::problem::{Problem, Result},
        request::{
            extract::{Body, Query},
            json_body::JsonBody,
        },
        routing::routes,
    },
    forecast::{AnalysisRequest, BacktestRequest, BatchRequest, FitRequest},
    jobs::{self, Job, Terms, Work},
    store::{BatchItem, Counts, ItemStatus, JobKind, JobState, Status},
};

const MAX_KEY: usize = 255;

pub fn routes() -> Routes {
    let route = |kind: &JobKind| match kind {
        JobKind::Fit => routes![create_fit],
        JobKind::Analysis => routes![create_analysis],
        JobKind::Backtest => routes![create_backtest],
        JobKind::Batch => routes![create_batch],
        // With the other routes of hierarchies.
        JobKind::Hierarchy => Routes::default(),
    };
    JobKind::ALL.iter().map(route).fold(Routes::default(), Routes::merge)
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SubmitQuery {
    /// Seconds to wait for the job to finish. The header `Prefer: wait=SECONDS` does the same.
    #[param(minimum = 0, maximum = 600, example = 60)]
    pub wait: Option<f64>,
    /// Seconds of work after which the job fails (in a hierarchy: each series). At most the server's `--job-timeout`.
    #[param(exclusive_minimum = 0)]
    pub timeout: Option<f64>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct BatchQuery {
    /// Seconds to wait for the job to finish. The header `Prefer: wait=SECONDS` does the same.
    #[param(minimum = 0, maximum = 600, example = 60)]
    wait: Option<f64>,
    /// Seconds of work after which a series fails. At most the server's `--job-timeout`.
    #[param(exclusive_minimum = 0)]
    timeout: Option<f64>,
    /// With `wait`: answer 422 if any series failed.
    strict: Option<bool>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header, rename_all = "kebab-case")]
#[expect(dead_code, reason = "it only documents the header")]
pub struct SubmitHeaders {
    /// Repeating a request with the same key gives the same job, for as long as that job is kept.
    #[param(min_length = 1, max_length = 255)]
    idempotency_key: Option<String>,
}

#[derive(IntoResponses)]
#[expect(dead_code, reason = "it only documents the answers")]
pub enum Answers {
    /// The job succeeded within `wait`
    #[response(status = 200)]
    Finished(Job),
    /// The job is queued or running
    #[response(status = 202, headers(("Location" = String, description = "Where to follow the job")))]
    Accepted(Job),
    #[response(status = 409)]
    KeyReused,
    #[response(status = 429)]
    QueueFull,
}

/// What the query `Q` and the headers ask of a job.
pub struct Options<Q> {
    pub query: Q,
    pub terms: Terms,
    pub waiting: Waiting,
}

pub struct Waiting {
    wait: Option<Wait>,
    strict: bool,
}

/// The query of a route that queues a job.
pub trait JobQuery: DeserializeOwned + Send {
    /// What all such queries have, and whether any series' failure is to fail the request.
    fn common(&self) -> (SubmitQuery, bool);
}

impl JobQuery for SubmitQuery {
    fn common(&self) -> (SubmitQuery, bool) {
        (*self, false)
    }
}

impl JobQuery for BatchQuery {
    fn common(&self) -> (SubmitQuery, bool) {
        (SubmitQuery { wait: self.wait, timeout: self.timeout }, self.strict == Some(true))
    }
}

impl<Q: JobQuery> FromRequestParts<Arc<App>> for Options<Q> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let Query::<Q>(query) = Query::from_request_parts(parts, app).await?;
        let (SubmitQuery { wait, timeout }, strict) = query.common();
        let longest = app.settings.job_timeout.as_secs_f64();
        let timeout = timeout.unwrap_or(longest);
        if !(timeout > 0.0 && timeout <= longest) {
            let detail = format!("timeout is {timeout}; give more than 0 and at most the server's {longest} seconds");
            return Err(Problem::unusable("invalid_query", detail));
        }
        let key = parts.headers.get("idempotency-key").map(|key| key.to_str().unwrap_or_default());
        if key.is_some_and(|key| !(1..=MAX_KEY).contains(&key.len())) {
            let detail = format!("Idempotency-Key must be 1 to {MAX_KEY} printable ASCII characters, such as a UUID");
            return Err(Problem::unusable("invalid_header", detail));
        }
        let terms = Terms {
            idempotency_key: key.map(str::to_owned),
            time_limit: Duration::from_secs_f64(timeout),
            max_queue: app.settings.max_queue,
        };
        let wait = wait_time(app, wait, &parts.headers)?;
        if strict && wait.is_none() {
            return Err(Problem::unusable(
                "invalid_query",
                "strict can tell of failures only by waiting; add wait=600",
            ));
        }
        Ok(Self { query, terms, waiting: Waiting { wait, strict } })
    }
}

pub async fn submit<Q, W: Work>(app: &App, options: Options<Q>, body: JsonBody<W>) -> Result<Response> {
    let id = jobs::accept(&app.store, body.value, body.text, options.terms, body.memory).await?;
    options.waiting.answer(app, &id).await
}

impl Waiting {
    /// Answers for a job that has just been accepted.
    pub async fn answer(self, app: &App, id: &str) -> Result<Response> {
        tracing::Span::current().record("job_id", tracing::field::display(id));
        tracing::debug!("job accepted");
        self.outcome(app, id).await.map_err(|problem| problem.for_job(id))
    }

    async fn outcome(self, app: &App, id: &str) -> Result<Response> {
        let job = await_job(app, id, self.wait.as_ref()).await?;
        let status = match (self.wait.map(|_| job.state.status), &job.state.error) {
            (Some(_), Some(failure)) => return Err(Problem::unusable(&failure.code, &failure.detail)),
            (Some(Status::Cancelled), _) => {
                let kept = match job.state.counts().succeeded {
                    0 => String::new(),
                    made => format!(" after {made} of its {} series were forecast, and those stay", job.state.total),
                };
                let detail = format!("the job was cancelled{kept}; send it again to run it");
                return Err(Problem::unusable("cancelled", detail));
            }
            (Some(Status::Succeeded), _) if self.strict && job.state.counts().failed > 0 => {
                return Err(failed_series(app, &job.state).await?);
            }
            (Some(Status::Succeeded), _) => StatusCode::OK,
            _ => StatusCode::ACCEPTED,
        };
        let answer = job_view::answer(app, job).await?;
        Ok((status, [(header::LOCATION, format!("/v1/jobs/{id}"))], answer).into_response())
    }
}

/// Names the first few failures, since a cron job's mail may be all that anybody reads.
async fn failed_series(app: &App, job: &JobState) -> Result<Problem> {
    const NAMED: i64 = 3;
    let Counts { succeeded, failed, unchanged } = job.counts();
    let items = app.store.all_items(job, Some(ItemStatus::Failed), 0, NAMED).await?;
    let reason = |item: BatchItem| Some(format!("{}: {}", item.series, item.error?.detail));
    let mut reasons: Vec<String> = items.into_iter().filter_map(reason).collect();
    if failed > reasons.len() as i64 {
        reasons.push(format!("And {} more", failed - reasons.len() as i64));
    }
    let count = format!("{failed} of {} series failed", succeeded + failed + unchanged);
    let advice = format!("GET /v1/batches/{}/items?status=failed has every reason", job.id);
    Ok(Problem::unusable("series_failed", format!("{count}. {}. {advice}", reasons.join(". "))))
}

/// Fit a model and forecast
///
/// The job reads its series at the versions current now. A waited job that fails answers 422, with its `job_id`.
#[utoipa::path(post, path = "/v1/fits", tag = "fits", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = FitRequest, example = json!({"series": "arrivals-nz", "horizon": 8})))]
async fn create_fit(app: State, options: Options<SubmitQuery>, body: JsonBody<FitRequest>) -> Result<Response> {
    submit(&app, options, body).await
}

/// Analyse one series or a panel
///
/// Summary statistics, correlograms, tests, breaks and a suggested fit request.
#[utoipa::path(post, path = "/v1/analyses", tag = "analyses", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = AnalysisRequest, example = json!({"series": "arrivals-nz", "transform": "log"})))]
async fn create_analysis(
    app: State,
    options: Options<SubmitQuery>,
    body: JsonBody<AnalysisRequest>,
) -> Result<Response> {
    submit(&app, options, body).await
}

/// Compare models on past data
///
/// Rolling origin, refitted in each window. The fits spread over all workers.
#[utoipa::path(post, path = "/v1/backtests", tag = "analyses", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = BacktestRequest, example = json!({
        "series": "arrivals-nz", "models": [{"type": "holt_winters"}, {"type": "drift"}], "windows": 6
    })))]
async fn create_backtest(
    app: State,
    options: Options<SubmitQuery>,
    body: JsonBody<BacktestRequest>,
) -> Result<Response> {
    submit(&app, options, body).await
}

/// Fit many series
///
/// Each series is fitted alone and fails alone. The fits spread over all workers.
#[utoipa::path(post, path = "/v1/batches", tag = "batches", params(BatchQuery, SubmitHeaders), responses(Answers),
    request_body(content = BatchRequest, example = json!({"select": {"prefix": "arrivals-"}, "horizon": 8})))]
async fn create_batch(app: State, options: Options<BatchQuery>, Body(bytes): Body) -> Result<Response> {
    let body = JsonBody::<BatchRequest>::read(bytes, Some("series"), app.budget.share()).await?;
    submit(&app, options, body).await
}
