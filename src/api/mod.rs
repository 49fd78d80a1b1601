//! The HTTP interface: one file of routes for each resource. No SQL and no mathematics.

mod access;
mod alerts;
mod analysis_chart;
mod batches;
mod chart;
mod connections;
mod console;
mod csv;
mod dashboard;
mod events;
mod extract;
mod fits;
mod forecasts;
mod futures;
mod gate;
mod gzip;
mod health;
mod hierarchies;
mod imports;
mod intake;
mod job_view;
mod jobs;
mod json_body;
mod keys;
mod metrics;
mod observe;
mod openapi;
mod pace;
mod page;
mod plans;
mod prefix;
mod problem;
mod routing;
mod series;
mod series_body;
mod stream;
mod submit;
mod workbook;

use std::{sync::Arc, time::Duration};

pub use access::{ANY, Access};
use axum::{Router, extract::DefaultBodyLimit, middleware};
pub use connections::{ConnectionLimits, REFUSALS_AT_ONCE, serve};
pub use keys::{Grant, Keys};
pub use prefix::PathPrefix;
use routing::Routes;
pub use series_body::SeriesBody;
use tokio::sync::{Semaphore, watch};
use tower_http::catch_panic::CatchPanicLayer;

use crate::{
    budget::Budget,
    jobs::{Offload, Workers},
    store::Store,
};

/// The largest request body, in bytes.
const MAX_BODY: usize = 32 << 20;

/// What the operator can set.
#[derive(Clone, Default)]
pub struct Settings {
    pub job_timeout: Duration,
    pub max_queue: i64,
    pub max_waiting: u32,
    pub client_timeout: Duration,
    /// In bytes.
    pub request_memory: usize,
}

/// What every handler can reach.
pub struct App {
    store: Store,
    workers: Arc<Workers>,
    offload: Offload,
    budget: Budget,
    imports: Arc<Semaphore>,
    workbooks: Semaphore,
    /// A place for each request that waits for a job.
    waiting: Arc<Semaphore>,
    settings: Settings,
    /// Turns true when the server begins to shut down.
    stopping: watch::Receiver<bool>,
}

impl App {
    pub fn new(store: Store, workers: Arc<Workers>, settings: Settings, stopping: watch::Receiver<bool>) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let offload = Offload::new(cores.max(2), settings.job_timeout);
        let imports = Arc::new(Semaphore::new(imports::AT_ONCE));
        let waiting = Arc::new(Semaphore::new(settings.max_waiting as usize));
        let budget = Budget::new(settings.request_memory);
        let workbooks = Semaphore::new(workbook::AT_ONCE);
        Self { store, workers, offload, budget, imports, workbooks, waiting, settings, stopping }
    }

    /// For other work that shares memory with the requests.
    pub fn budget(&self) -> Budget {
        self.budget.clone()
    }
}

type State = axum::extract::State<Arc<App>>;

/// Every documented route. Each is registered together with its OpenAPI entry.
fn routes() -> Routes {
    series::routes()
        .merge(imports::routes())
        .merge(dashboard::routes())
        .merge(submit::routes())
        .merge(jobs::routes())
        .merge(fits::routes())
        .merge(futures::routes())
        .merge(chart::routes())
        .merge(analysis_chart::routes())
        .merge(batches::routes())
        .merge(hierarchies::routes())
        .merge(plans::routes())
        .merge(forecasts::routes())
        .merge(alerts::routes())
        .merge(events::routes())
        .merge(health::routes())
        .merge(metrics::routes())
}

/// The OpenAPI document, as served and as committed in `openapi/`.
pub fn openapi_json(prefix: &PathPrefix) -> String {
    openapi::finish(routes().into_openapi(openapi::outline()), prefix)
}

pub fn router(app: App, access: Access, prefix: PathPrefix) -> Router {
    let routes = routes().into_router().merge(openapi::routes(prefix.clone())).merge(console::routes());
    prefix.around(with_layers(routes, app, access))
}

/// The health checks and metrics alone, for a process that only runs jobs.
pub fn monitoring_router(app: App, access: Access) -> Router {
    with_layers(health::routes().merge(metrics::routes()).into_router(), app, access)
}

/// A request passes the layers from the last to the first.
fn with_layers(routes: Router<Arc<App>>, app: App, access: Access) -> Router {
    let cors = access.cors();
    let gate = gate::Gate { intake: intake::Intake::new(app.settings.client_timeout), access };
    let mut router = routes
        .fallback(problem::no_route)
        .method_not_allowed_fallback(problem::wrong_method)
        .layer(DefaultBodyLimit::max(MAX_BODY))
        .layer(CatchPanicLayer::custom(problem::panicked))
        .layer(middleware::from_fn_with_state(Arc::new(gate), gate::pass));
    if let Some(cors) = cors {
        router = router.layer(cors);
    }
    router.layer(middleware::from_fn(observe::observe)).with_state(Arc::new(app))
}
