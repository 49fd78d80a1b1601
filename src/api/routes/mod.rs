//! The handlers: one file for each resource.

mod alerts;
mod analysis_chart;
mod batches;
mod call;
pub mod call_body;
mod changes;
mod chart;
mod components;
pub mod console;
mod dashboard;
mod events;
mod fits;
mod forecasts;
mod health;
mod hierarchies;
pub mod imports;
mod job_view;
mod jobs;
mod metrics;
mod paths;
mod plans;
mod report;
mod scenarios;
mod seasonal;
mod series;
pub mod series_body;
mod submit;
mod totals;

use super::Routes;

/// Every documented route. Each is registered together with its OpenAPI entry.
pub fn all() -> Routes {
    series::routes()
        .merge(imports::routes())
        .merge(dashboard::routes())
        .merge(submit::routes())
        .merge(jobs::routes())
        .merge(fits::routes())
        .merge(totals::routes())
        .merge(paths::routes())
        .merge(components::routes())
        .merge(seasonal::routes())
        .merge(chart::routes())
        .merge(analysis_chart::routes())
        .merge(batches::routes())
        .merge(hierarchies::routes())
        .merge(plans::routes())
        .merge(changes::routes())
        .merge(report::routes())
        .merge(scenarios::routes())
        .merge(forecasts::routes())
        .merge(call::routes())
        .merge(alerts::routes())
        .merge(events::routes())
        .merge(monitoring())
}

/// What a process that only runs jobs serves too.
pub fn monitoring() -> Routes {
    health::routes().merge(metrics::routes())
}
