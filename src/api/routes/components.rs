//! What each point of a forecast is made of.

use std::io::{self, Write};

use axum::{http::HeaderMap, response::Response};
use serde::Deserialize;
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
        future::{ComponentRow, SeriesComponents},
    },
    jobs::Readable,
};

const CSV: &str = "series,period,point,trend,season,shock\na,2012-Q4,310,300,10,0\n";

pub fn routes() -> Routes {
    routes![get_components, get_latest_components, get_hierarchy_components]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ComponentsQuery {
    /// A scenario's id, in place of any that it was published under. `none` is the unadjusted forecast.
    scenario: Option<String>,
    /// Only this series of a panel or a hierarchy.
    series: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
struct ComponentList {
    items: Vec<ComponentRow>,
    /// Of the scenario.
    #[schema(required = false)]
    warnings: Vec<Warning>,
}

impl ComponentsQuery {
    async fn answer(self, app: &App, forecast: Readable, headers: &HeaderMap) -> Result<Response> {
        let scenario = app.reader.scenario(self.scenario.as_deref()).await?;
        let (found, memory) = app.reader.components(&forecast.or_only(self.series), scenario.as_ref()).await?;
        let as_csv = csv::is_wanted(self.format, headers);
        stream::answer(memory, csv::media_type(as_csv), move |out| {
            if as_csv {
                return Ok(write_components(out, &found.series)?);
            }
            let mut answer = out.object()?;
            answer.list_field("items", found.series.iter().flat_map(SeriesComponents::rows))?;
            answer.warnings(&found.warnings)?;
            answer.end()
        })
        .await
    }
}

/// There is a column for each part that any of the series has.
fn write_components(out: impl Write, all: &[SeriesComponents]) -> io::Result<()> {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in all.iter().flat_map(|series| &series.parts) {
        if !names.contains(&&**name) {
            names.push(name);
        }
    }
    let mut table = Table::new(out);
    table.header(["series", "period", "point"].into_iter().chain(names.iter().copied()))?;
    for row in all.iter().flat_map(SeriesComponents::rows) {
        table.row_start(&row.series, row.period);
        table.number(Some(row.point));
        for name in &names {
            table.number(row.parts.iter().find(|(own, _)| **own == **name).map(|(_, value)| *value));
        }
        table.end_row()?;
    }
    Ok(())
}

/// Read the components of a fit
///
/// What trend, season, a shock, and each holiday and regressor add to each point, in the series' own units.
#[utoipa::path(get, path = "/v1/fits/{id}/components", tag = "fits", params(FitPath, ComponentsQuery),
    responses(
        (status = 200, description = "The parts of each point",
            content((ComponentList = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_components(
    app: State,
    Id(id): Id,
    Query(query): Query<ComponentsQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    query.answer(&app, app.reader.fit(&id).await?, &headers).await
}

/// Read the components of a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/components", tag = "series", params(SeriesPath, ComponentsQuery),
    responses(
        (status = 200, description = "The parts of each point",
            content((ComponentList = "application/json"), (String = "text/csv", example = json!(CSV)))),
    ))]
async fn get_latest_components(
    app: State,
    Id(id): Id,
    Query(query): Query<ComponentsQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    query.answer(&app, app.reader.latest(id).await?, &headers).await
}

/// Read the components of a hierarchy
///
/// For every member and group that has a model, up to 2,000 of them.
#[utoipa::path(get, path = "/v1/hierarchies/{id}/components", tag = "hierarchies", params(HierarchyPath, ComponentsQuery),
    responses(
        (status = 200, description = "The parts of each point",
            content((ComponentList = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_hierarchy_components(
    app: State,
    Id(id): Id,
    Query(query): Query<ComponentsQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    query.answer(&app, Readable::hierarchy(app.store.hierarchy(&id).await?), &headers).await
}
