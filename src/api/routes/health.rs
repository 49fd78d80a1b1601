//! Liveness and readiness.

use std::time::Duration;

use axum::{Json, http::StatusCode};
use serde::Serialize;
use utoipa::ToSchema;

use crate::api::{
    Routes, State,
    answer::problem::{Problem, Result},
    routing::routes,
};

pub const PATIENCE: Duration = Duration::from_secs(2);

pub fn routes() -> Routes {
    routes![healthz, readyz]
}

#[derive(Serialize, ToSchema)]
struct Health {
    #[schema(example = "ok")]
    status: &'static str,
    /// The release of ramal.
    #[schema(example = "0.1.0")]
    version: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Readiness {
    #[schema(example = "ready")]
    status: &'static str,
    /// The workers in this process.
    workers: usize,
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = 200, description = "Alive", body = Health)))]
async fn healthz() -> Json<Health> {
    Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") })
}

/// Whether the database answers and the workers run
#[utoipa::path(get, path = "/readyz", tag = "operations",
    responses((status = 200, description = "Ready", body = Readiness), (status = 503)))]
async fn readyz(app: State) -> Result<Json<Readiness>> {
    let not_ready = |detail: &str| Problem::new(StatusCode::SERVICE_UNAVAILABLE, "not_ready", detail);
    if *app.stopping.borrow() {
        return Err(not_ready("the server is shutting down; use another"));
    }
    let workers = app.workers.running().ok_or_else(|| not_ready("a worker has stopped; restart the server"))?;
    match tokio::time::timeout(PATIENCE, app.store.ping()).await {
        Ok(Ok(())) => Ok(Json(Readiness { status: "ready", workers })),
        Ok(Err(error)) if !error.is_transient() => Err(not_ready(&format!("the database refuses work: {error}"))),
        _ => Err(not_ready("the database does not answer; the server reconnects by itself when it does")),
    }
}
