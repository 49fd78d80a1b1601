//! The HTTP interface. No SQL and no mathematics.
//!
//! A request passes `server`, is read by `request`, is handled in `routes`, and leaves through `answer`.

mod answer;
mod codes;
mod metrics;
mod openapi;
mod request;
mod routes;
mod routing;
mod server;

use std::{sync::Arc, time::Duration};

use answer::{problem, workbook};
use axum::{Router, extract::DefaultBodyLimit, middleware};
pub use routes::{call_body, series_body::SeriesBody};
use routes::{console, imports};
use routing::Routes;
pub use server::{
    access::{ANY, Access},
    connections::{ConnectionLimits, REFUSALS_AT_ONCE, serve},
    keys::{Grant, Keys},
    prefix::PathPrefix,
};
use server::{gate, intake, observe};
use tokio::sync::{Semaphore, watch};
use tower_http::catch_panic::CatchPanicLayer;

use crate::{
    budget::Budget,
    jobs::{Offload, Reader, Workers},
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
}

/// What every handler can reach.
pub struct App {
    store: Store,
    workers: Arc<Workers>,
    offload: Offload,
    budget: Budget,
    reader: Reader,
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
        let budget = workers.budget();
        let workbooks = Semaphore::new(workbook::AT_ONCE);
        let reader = Reader::new(store.clone(), offload.clone(), budget.clone());
        Self { store, workers, offload, budget, reader, imports, workbooks, waiting, settings, stopping }
    }
}

type State = axum::extract::State<Arc<App>>;

/// The OpenAPI document, as served and as committed in `openapi/`.
pub fn openapi_json(prefix: &PathPrefix) -> String {
    openapi::finish(routes::all().into_openapi(openapi::outline()), prefix)
}

pub fn router(app: App, access: Access, prefix: PathPrefix) -> Router {
    let routes = routes::all().into_router().merge(openapi::routes(prefix.clone())).merge(console::routes());
    prefix.around(with_layers(routes, app, access))
}

/// The health checks and metrics alone, for a process that only runs jobs.
pub fn monitoring_router(app: App, access: Access) -> Router {
    with_layers(routes::monitoring().into_router(), app, access)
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
