//! The handlers: one file for each resource.

mod alerts;
mod analysis_chart;
mod batches;
mod chart;
pub mod console;
mod dashboard;
mod events;
mod fits;
mod forecasts;
mod futures;
mod health;
mod hierarchies;
pub mod imports;
mod job_view;
mod jobs;
mod metrics;
mod plans;
mod series;
pub mod series_body;
mod submit;

use super::Routes;

/// Every documented route. Each is registered together with its OpenAPI entry.
pub fn all() -> Routes {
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
        .merge(monitoring())
}

/// What a process that only runs jobs serves too.
pub fn monitoring() -> Routes {
    health::routes().merge(metrics::routes())
}
