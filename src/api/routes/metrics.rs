//! `/metrics`, in Prometheus' text format.

use axum::{http::header, response::IntoResponse};
use prometheus::{IntGauge, IntGaugeVec, Registry, TextEncoder, opts};

use super::health::PATIENCE;
use crate::api::{
    App, Routes, State,
    answer::problem::{Problem, Result},
    routing::routes,
};

pub fn routes() -> Routes {
    routes![metrics]
}

/// Metrics for Prometheus
///
/// Request latency, queue depth, and the duration and failures of jobs.
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "The text format", body = String, content_type = "text/plain",
        example = "ramal_queue_depth 0\n")))]
async fn metrics(app: State) -> Result<impl IntoResponse> {
    let mut families = present_state(&app).await.map_err(Problem::internal)?.gather();
    families.extend(prometheus::gather());
    let text = TextEncoder::new().encode_to_string(&families).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text))
}

async fn present_state(app: &App) -> prometheus::Result<Registry> {
    let registry = Registry::new();
    let gauge = |name: &str, help: &str, value: i64| {
        let gauge = IntGauge::new(name, help)?;
        gauge.set(value);
        registry.register(Box::new(gauge))
    };
    let waiting = app.settings.max_waiting as usize - app.waiting.available_permits();
    gauge("ramal_http_waiting_requests", "Requests that wait for a job", waiting as i64)?;
    gauge("ramal_request_memory_bytes", "Memory set aside for requests and jobs", app.budget.bytes_held() as i64)?;
    gauge(
        "ramal_request_memory_waiting",
        "Requests and jobs that wait for memory",
        app.budget.requests_waiting() as i64,
    )?;
    gauge("ramal_workers", "Worker threads in this process", app.workers.running().unwrap_or(0) as i64)?;
    // Without the database its figures are left out, and the others are needed all the more.
    let depth = tokio::time::timeout(PATIENCE, app.store.depth()).await.ok().and_then(Result::ok);
    gauge("ramal_database_up", "1 if the database answered", depth.is_some().into())?;
    if let Some(depth) = depth {
        gauge("ramal_queue_depth", "Unfinished jobs, which --max-queue bounds", depth.queued + depth.running)?;
        gauge("ramal_queue_tasks", "Tasks of unfinished jobs that no worker holds", depth.waiting_tasks)?;
        let jobs = IntGaugeVec::new(opts!("ramal_jobs", "Jobs in the database"), &["status"])?;
        for (status, count) in [("queued", depth.queued), ("running", depth.running), ("failed", depth.failed)] {
            jobs.with_label_values(&[status]).set(count);
        }
        registry.register(Box::new(jobs))?;
    }
    Ok(registry)
}
