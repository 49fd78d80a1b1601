//! Sample paths of a fit, a series or a hierarchy.

use std::io::{self, Write};

use axum::{http::HeaderMap, response::Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{fits::FitPath, hierarchies::HierarchyPath, series::SeriesPath};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, Format, Table},
            problem::Result,
            stream,
        },
        request::extract::{Id, Query},
        routing::routes,
    },
    forecast::{
        Warning,
        future::{PathsRequest, SeriesPaths},
    },
    jobs::Readable,
};

const CSV: &str = "series,period,path,value\na,2012-Q4,1,312\n";

pub fn routes() -> Routes {
    routes![get_paths, get_latest_paths, get_hierarchy_paths]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct PathsQuery {
    /// A larger count adds paths after the same first ones. By default 1,000, or as many as an answer may hold.
    #[param(minimum = 1, maximum = 10000)]
    count: Option<usize>,
    /// By default the forecast's.
    #[param(minimum = 1, maximum = 2000)]
    horizon: Option<usize>,
    /// Another seed gives other paths. Whatever the seed, those of separate fits are independent.
    seed: Option<u64>,
    /// A scenario's id, in place of any that it was published under. `none` is the unadjusted forecast.
    scenario: Option<String>,
    /// Only this series of a panel or a hierarchy.
    series: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Serialize, ToSchema)]
struct PathList {
    items: Vec<SeriesPaths>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<Warning>,
}

impl PathsQuery {
    async fn answer(self, app: &App, forecast: Readable, headers: &HeaderMap) -> Result<Response> {
        let request = PathsRequest { count: self.count, horizon: self.horizon, seed: self.seed, only: None };
        let scenario = app.reader.scenario(self.scenario.as_deref()).await?;
        let forecast = forecast.or_only(self.series);
        let ((items, warnings), memory) =
            app.reader.paths(&forecast, scenario.as_ref(), request, app.budget.share()).await?;
        if csv::is_wanted(self.format, headers) {
            return stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(write_paths(out, &items)?)).await;
        }
        stream::json(memory, PathList { items, warnings }).await
    }
}

fn write_paths(out: impl Write, all: &[SeriesPaths]) -> io::Result<()> {
    let mut table = Table::new(out);
    table.header(["series", "period", "path", "value"])?;
    for SeriesPaths { series, periods, paths } in all {
        for (path, number) in paths.iter().zip(1..) {
            for (period, value) in periods.iter().zip(path) {
                table.row_start(series, *period);
                table.number(Some(f64::from(number)));
                table.number(Some(*value));
                table.end_row()?;
            }
        }
    }
    Ok(())
}

/// Draw sample paths from a fit
///
/// Possible futures, the same at every call. Their errors persist across the horizon, and across a panel's places.
#[utoipa::path(get, path = "/v1/fits/{id}/paths", tag = "fits", params(FitPath, PathsQuery),
    responses(
        (status = 200, description = "The paths of each series",
            content((PathList = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_paths(app: State, Id(id): Id, Query(query): Query<PathsQuery>, headers: HeaderMap) -> Result<Response> {
    query.answer(&app, app.reader.fit(&id).await?, &headers).await
}

/// Draw sample paths from a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/paths", tag = "series", params(SeriesPath, PathsQuery),
    responses(
        (status = 200, description = "The paths of each series",
            content((PathList = "application/json"), (String = "text/csv", example = json!(CSV)))),
    ))]
async fn get_latest_paths(
    app: State,
    Id(id): Id,
    Query(query): Query<PathsQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    query.answer(&app, app.reader.latest(id).await?, &headers).await
}

/// Draw sample paths from a hierarchy
///
/// The nth path of every member and group belongs to one future, in which they add up.
#[utoipa::path(get, path = "/v1/hierarchies/{id}/paths", tag = "hierarchies", params(HierarchyPath, PathsQuery),
    responses(
        (status = 200, description = "The paths of each series",
            content((PathList = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_hierarchy_paths(
    app: State,
    Id(id): Id,
    Query(query): Query<PathsQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    query.answer(&app, Readable::hierarchy(app.store.hierarchy(&id).await?), &headers).await
}
