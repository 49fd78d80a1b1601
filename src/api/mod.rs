//! The HTTP interface: one file of routes for each resource. No SQL and no mathematics.

mod batches;
mod csv;
mod dashboard;
mod events;
mod extract;
mod fits;
mod health;
mod imports;
mod jobs;
mod openapi;
mod page;
mod problem;
mod series;
mod series_body;
mod submit;

use std::{sync::Arc, time::Duration};

use axum::{Router, extract::DefaultBodyLimit};
pub use series_body::SeriesBody;
use tokio::sync::{Semaphore, watch};
use tower_http::catch_panic::CatchPanicLayer;
use utoipa_axum::router::OpenApiRouter;

use crate::{
    jobs::{Offload, Workers},
    store::Store,
};

/// The largest request body, in bytes.
const MAX_BODY: usize = 32 << 20;

/// What the operator can set.
#[derive(Clone)]
pub struct Settings {
    pub job_timeout: Duration,
    pub max_queue: i64,
}

/// What every handler can reach.
pub struct App {
    store: Store,
    workers: Arc<Workers>,
    offload: Offload,
    imports: Arc<Semaphore>,
    settings: Settings,
    /// Turns true when the server begins to shut down.
    stopping: watch::Receiver<bool>,
}

type State = axum::extract::State<Arc<App>>;
type Routes = OpenApiRouter<Arc<App>>;

/// Every documented route. Each is registered together with its OpenAPI entry.
fn routes() -> Routes {
    OpenApiRouter::with_openapi(openapi::outline())
        .merge(series::routes())
        .merge(imports::routes())
        .merge(dashboard::routes())
        .merge(submit::routes())
        .merge(jobs::routes())
        .merge(fits::routes())
        .merge(batches::routes())
        .merge(events::routes())
        .merge(health::routes())
}

/// The OpenAPI document, as served and as committed in `openapi/`.
pub fn openapi_json() -> String {
    openapi::finish(routes().into_openapi())
}

pub fn router(store: Store, workers: Arc<Workers>, settings: Settings, stopping: watch::Receiver<bool>) -> Router {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let offload = Offload::new(cores.max(2), settings.job_timeout);
    let imports = Arc::new(Semaphore::new(imports::AT_ONCE));
    Router::from(routes())
        .merge(openapi::routes())
        .fallback(problem::no_route)
        .method_not_allowed_fallback(problem::wrong_method)
        .layer(DefaultBodyLimit::max(MAX_BODY))
        .layer(CatchPanicLayer::custom(problem::panicked))
        .with_state(Arc::new(App { store, workers, offload, imports, settings, stopping }))
}
