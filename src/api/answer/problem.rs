//! Errors as RFC 9457 problem documents.

use axum::{
    http::{HeaderName, HeaderValue, Method, StatusCode, Uri, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{budget, forecast, jobs, series::SeriesError, store};

pub const MEDIA_TYPE: &str = "application/problem+json";

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// An error, in the form of RFC 9457.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    #[schema(example = "about:blank")]
    r#type: &'static str,
    /// The name of the HTTP status.
    title: &'static str,
    status: u16,
    /// Stable, for programs to match on.
    code: String,
    /// The cause, the place and the way out.
    pub detail: String,
    /// The job that failed, when a waited job did.
    #[serde(skip_serializing_if = "Option::is_none")]
    job_id: Option<String>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &str, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self {
            r#type: "about:blank",
            title,
            status: status.as_u16(),
            code: code.into(),
            detail: store::abridged(detail.to_string()),
            job_id: None,
        }
    }

    /// 422: readable but unusable.
    pub fn unusable(code: &str, detail: impl ToString) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, code, detail)
    }

    pub fn for_job(self, id: &str) -> Self {
        Self { job_id: Some(id.to_owned()), ..self }
    }

    /// 500. The cause goes to the log and not to the client.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!(%cause, "a request failed unexpectedly");
        let detail = "the request met a fault in the server; its log has the cause";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal_error", detail)
    }
}

/// A problem's code, attached to its response for the log.
#[derive(Clone)]
pub struct Code(pub String);

impl Problem {
    fn headers(&self) -> impl Iterator<Item = (HeaderName, &'static str)> + use<> {
        let advice = match self.status {
            401 => Some((header::WWW_AUTHENTICATE, "Bearer")),
            429 | 503 => Some((header::RETRY_AFTER, "5")),
            _ => None,
        };
        [(header::CONTENT_TYPE, MEDIA_TYPE)].into_iter().chain(advice)
    }

    /// The whole answer as text, for a connection that is refused before it has made a request.
    pub fn into_http(self) -> String {
        let headers: String = self.headers().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let (Self { status, title, .. }, body) = (&self, serde_json::json!(self).to_string());
        format!(
            "HTTP/1.1 {status} {title}\r\n{headers}content-length: {}\r\nconnection: close\r\n\r\n{body}",
            body.len()
        )
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, axum::Json(&self)).into_response();
        for (name, value) in self.headers() {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response.extensions_mut().insert(Code(self.code));
        response
    }
}

impl From<store::Error> for Problem {
    fn from(error: store::Error) -> Self {
        use store::Error::*;
        let (status, code) = match &error {
            NoSeries(_) => (StatusCode::NOT_FOUND, "series_not_found"),
            NoVersion { .. } => (StatusCode::NOT_FOUND, "version_not_found"),
            NoJob(_) | Deleted => (StatusCode::NOT_FOUND, "job_not_found"),
            NoFit(_) => (StatusCode::NOT_FOUND, "fit_not_found"),
            NoAlert(_) => (StatusCode::NOT_FOUND, "alert_not_found"),
            NoPlan(_) => (StatusCode::NOT_FOUND, "plan_not_found"),
            NoScenario(_) => (StatusCode::NOT_FOUND, "scenario_not_found"),
            ScenarioInUse { .. } => (StatusCode::CONFLICT, "scenario_in_use"),
            NoHierarchy(_) => (StatusCode::NOT_FOUND, "hierarchy_not_found"),
            NoForecast(_) | NoRun(_) | NoPlannedForecast { .. } => (StatusCode::NOT_FOUND, "forecast_not_found"),
            Unfinished(_) => (StatusCode::CONFLICT, "job_not_finished"),
            FitFailed { .. } => (StatusCode::CONFLICT, "fit_failed"),
            IdempotencyConflict(_) => (StatusCode::CONFLICT, "idempotency_conflict"),
            Precondition(_) => (StatusCode::PRECONDITION_FAILED, "precondition_failed"),
            NothingSelected => (StatusCode::UNPROCESSABLE_ENTITY, "empty_selection"),
            BatchTooLarge { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "limit_exceeded"),
            Series { source, .. } => (StatusCode::UNPROCESSABLE_ENTITY, source.code()),
            FrequencyMismatch { .. } => (StatusCode::UNPROCESSABLE_ENTITY, "frequency_mismatch"),
            QueueFull(_) => (StatusCode::TOO_MANY_REQUESTS, "queue_full"),
            Busy(_) => (StatusCode::SERVICE_UNAVAILABLE, "server_busy"),
            DiskFull => (StatusCode::INSUFFICIENT_STORAGE, "disk_full"),
            Contended | Locked | Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "database_unavailable"),
            Newer { .. } | Unusable(_) | Internal(_) => return Self::internal(error),
        };
        if error.is_transient() {
            tracing::warn!(%error, "a request was refused");
        }
        Self::new(status, code, error)
    }
}

impl From<jobs::Error> for Problem {
    fn from(error: jobs::Error) -> Self {
        match error {
            jobs::Error::Store(error) => error.into(),
            jobs::Error::Forecast(error) => error.into(),
            jobs::Error::UnknownSeries(_) => Self::unusable("series_not_found", error),
            jobs::Error::Panic(_) => Self::internal(error),
        }
    }
}

impl From<forecast::Error> for Problem {
    fn from(error: forecast::Error) -> Self {
        Self::unusable(error.code(), error)
    }
}

impl From<budget::Busy> for Problem {
    fn from(error: budget::Busy) -> Self {
        store::Error::from(error).into()
    }
}

impl From<SeriesError> for Problem {
    fn from(error: SeriesError) -> Self {
        Self::unusable(error.code(), error)
    }
}

pub async fn no_route(uri: Uri) -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        "route_not_found",
        format!("there is nothing at {}; /docs lists the routes", uri.path()),
    )
}

pub async fn wrong_method(method: Method, uri: Uri) -> Problem {
    let detail = format!("{} does not take {method}; the Allow header lists what it takes", uri.path());
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
}

pub fn panicked(_: Box<dyn std::any::Any + Send>) -> Response {
    Problem::internal("a handler panicked").into_response()
}
