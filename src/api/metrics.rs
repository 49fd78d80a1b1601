//! What the HTTP interface counts for `/metrics`.

use std::sync::LazyLock;

use prometheus::{
    HistogramVec, IntCounterVec, IntGauge, register_histogram_vec, register_int_counter_vec, register_int_gauge,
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
