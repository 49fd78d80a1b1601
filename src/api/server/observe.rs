//! Gives each request an id, a line in the log and a place in the metrics.

use std::{
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use axum::{
    extract::{MatchedPath, Request},
    http::{HeaderName, HeaderValue, Method, header},
    middleware::Next,
    response::Response,
};
use tracing::Instrument;

use crate::api::{answer::problem::Code, metrics::METRICS, request::extract::text};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_ID: usize = 128;

pub async fn observe(request: Request, next: Next) -> Response {
    let began = Instant::now();
    let id = text(request.headers(), REQUEST_ID).filter(|id| is_plain(id)).map_or_else(new_id, str::to_owned);
    let method = request.method().clone();
    let uri = request.uri().clone();
    let route = request.extensions().get::<MatchedPath>().cloned();
    // At the level of errors, so that no filter leaves a line without its id.
    let span = tracing::error_span!("request", request_id = %id, job_id = tracing::field::Empty);
    let mut response = next.run(request).instrument(span.clone()).await;

    let status = response.status();
    let seconds = began.elapsed().as_secs_f64();
    let labels = [label(&method), route.as_ref().map_or("unmatched", MatchedPath::as_str), status.as_str()];
    METRICS.requests.with_label_values(&labels).observe(seconds);
    let code = response.extensions().get::<Code>().map(|code| &*code.0);
    // Neither the query nor any header is logged: a client may have put a key there.
    macro_rules! log {
        ($level:ident) => {
            span.in_scope(|| tracing::$level!(%method, path = uri.path(), status = status.as_u16(), code, seconds, "answered"))
        };
    }
    match status.as_u16() {
        500.. => log!(warn),
        ..400 if method.is_safe() => log!(debug),
        _ => log!(info),
    }
    let headers = response.headers_mut();
    headers.extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// Whether a client's id can stand in a log as it is.
fn is_plain(id: &str) -> bool {
    (1..=LONGEST_ID).contains(&id.len())
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._:-".contains(&byte))
}

/// Counts from a random start, which needs no system call for each request.
fn new_id() -> String {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| {
        let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
        AtomicU64::new(high ^ low)
    });
    format!("{:016x}", NEXT.fetch_add(1, Ordering::Relaxed))
}

/// A client can make up methods, and each would be a time series.
fn label(method: &Method) -> &str {
    match method.as_str() {
        known @ ("GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE" | "OPTIONS") => known,
        _ => "other",
    }
}
