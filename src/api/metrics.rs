//! `/metrics`, in Prometheus' text format.

use std::sync::LazyLock;

use axum::{http::header, response::IntoResponse};
use prometheus::{
    HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Registry, TextEncoder, opts, register_histogram_vec,
    register_int_counter_vec, register_int_gauge,
};

use super::{
    App, Routes, State,
    health::PATIENCE,
    problem::{Problem, Result},
    routing::routes,
};

const LATENCIES: [f64; 14] = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0, 600.0];

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| Metrics::register().expect("the names are valid and differ"));

/// What is counted as it happens. The rest is read when asked for.
pub struct Metrics {
    pub requests: HistogramVec,
    pub connections: IntGauge,
    pub dropped: IntCounterVec,
}

impl Metrics {
    fn register() -> prometheus::Result<Self> {
        Ok(Self {
            requests: register_histogram_vec!(
                "ramal_http_request_duration_seconds",
                "Time from a request's headers to its answer's",
                &["method", "route", "status"],
                LATENCIES.into()
            )?,
            connections: register_int_gauge!("ramal_http_connections", "Open connections")?,
            dropped: register_int_counter_vec!(
                "ramal_http_connections_dropped_total",
                "Connections closed by a limit",
                &["reason"]
            )?,
        })
    }
}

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
    gauge("ramal_request_memory_bytes", "Memory set aside for requests in progress", app.budget.bytes_held() as i64)?;
    gauge("ramal_request_memory_waiting", "Requests that wait for memory", app.budget.requests_waiting() as i64)?;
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
