//! The four routes that queue a job.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::{IntoParams, IntoResponses};
use utoipa_axum::routes;

use super::{
    App, Routes, State,
    extract::{Body, Query},
    job_view::{self, Job},
    jobs::{Wait, await_job, wait_time},
    json_body::JsonBody,
    problem::{Problem, Result},
};
use crate::{
    forecast::{AnalysisRequest, BacktestRequest, BatchRequest, FitRequest},
    jobs::{self, Submission, Terms},
    store::Status,
};

const MAX_KEY: usize = 255;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_fit))
        .routes(routes!(create_analysis))
        .routes(routes!(create_backtest))
        .routes(routes!(create_batch))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct SubmitQuery {
    /// Seconds to wait for the job to finish. The header `Prefer: wait=SECONDS` does the same.
    #[param(minimum = 0, maximum = 600, example = 60)]
    wait: Option<f64>,
    /// Seconds of work after which the job fails (in a batch: each series). At most the server's `--job-timeout`.
    #[param(exclusive_minimum = 0)]
    timeout: Option<f64>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header, rename_all = "kebab-case")]
#[expect(dead_code, reason = "it only documents the header")]
struct SubmitHeaders {
    /// Repeating a request with the same key gives the same job, for as long as that job is kept.
    #[param(min_length = 1, max_length = 255)]
    idempotency_key: Option<String>,
}

#[derive(IntoResponses)]
#[expect(dead_code, reason = "it only documents the answers")]
enum Answers {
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

/// What the query and the headers ask of a job.
struct Options {
    wait: Option<Wait>,
    terms: Terms,
}

impl FromRequestParts<Arc<App>> for Options {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let Query(SubmitQuery { wait, timeout }) = Query::from_request_parts(parts, app).await?;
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
        let (idempotency_key, time_limit) = (key.map(str::to_owned), Duration::from_secs_f64(timeout));
        let terms = Terms { idempotency_key, time_limit, max_queue: app.settings.max_queue };
        Ok(Self { wait: wait_time(app, wait, &parts.headers)?, terms })
    }
}

async fn submit<T>(app: &App, options: Options, body: JsonBody<T>, kind: fn(T) -> Submission) -> Result<Response> {
    let id = jobs::accept(&app.store, kind(body.value), body.text, options.terms, body.memory).await?;
    tracing::Span::current().record("job_id", tracing::field::display(&id));
    tracing::debug!("job accepted");
    let job = await_job(app, &id, options.wait.as_ref()).await.map_err(|problem| problem.for_job(&id))?;
    let status = match (options.wait.map(|_| job.state.status), &job.state.error) {
        (Some(_), Some(failure)) => return Err(Problem::unusable(&failure.code, &failure.detail).for_job(&id)),
        (Some(Status::Cancelled), _) => {
            return Err(Problem::unusable("cancelled", "the job was cancelled; send it again to run it").for_job(&id));
        }
        (Some(Status::Succeeded), _) => StatusCode::OK,
        _ => StatusCode::ACCEPTED,
    };
    let answer = job_view::answer(app, job).await.map_err(|problem| problem.for_job(&id))?;
    Ok((status, [(header::LOCATION, format!("/v1/jobs/{id}"))], answer).into_response())
}

/// Fit a model and forecast
///
/// The job reads its series at the versions current now. A waited job that fails answers 422, with its `job_id`.
#[utoipa::path(post, path = "/v1/fits", tag = "fits", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = FitRequest, example = json!({"series": "arrivals-nz", "horizon": 8})))]
async fn create_fit(app: State, options: Options, body: JsonBody<FitRequest>) -> Result<Response> {
    submit(&app, options, body, Submission::Fit).await
}

/// Analyse one series or a panel
///
/// Summary statistics, correlograms, tests, breaks and a suggested fit request.
#[utoipa::path(post, path = "/v1/analyses", tag = "analyses", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = AnalysisRequest, example = json!({"series": "arrivals-nz", "transform": "log"})))]
async fn create_analysis(app: State, options: Options, body: JsonBody<AnalysisRequest>) -> Result<Response> {
    submit(&app, options, body, Submission::Analysis).await
}

/// Compare models on past data
///
/// Rolling origin, refitted in each window. The fits spread over all workers.
#[utoipa::path(post, path = "/v1/backtests", tag = "analyses", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = BacktestRequest, example = json!({
        "series": "arrivals-nz", "models": [{"type": "holt_winters"}, {"type": "drift"}], "windows": 6
    })))]
async fn create_backtest(app: State, options: Options, body: JsonBody<BacktestRequest>) -> Result<Response> {
    submit(&app, options, body, Submission::Backtest).await
}

/// Fit many series
///
/// Each series is fitted alone and fails alone. The fits spread over all workers.
#[utoipa::path(post, path = "/v1/batches", tag = "batches", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = BatchRequest, example = json!({"select": {"prefix": "arrivals-"}, "horizon": 8})))]
async fn create_batch(app: State, options: Options, Body(bytes): Body) -> Result<Response> {
    let body = JsonBody::<BatchRequest>::read(bytes, Some("series"), app.budget.share()).await?;
    submit(&app, options, body, Submission::Batch).await
}
