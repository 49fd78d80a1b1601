//! The whole distribution of a saved fit: totals, sample paths and components.

use std::io::{self, Write};

use axum::{http::HeaderMap, response::Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{fits::FitPath, series::SeriesPath};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, Format, FormatQuery, Table},
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Id, Query},
        routing::routes,
    },
    budget::Share,
    forecast::future::{
        By, ComponentRow, PathsRequest, SeriesComponents, SeriesPaths, TotalRow, Totals, TotalsRequest,
    },
    jobs::{SavedModel, futures},
    series::{Period, Statistic},
    store::FitId,
};

pub const TOTALS_CSV: &str = "series,from,to,aggregate,observed_periods,observed,point,mean,lower_80,upper_80,year_before,\
                          change_percent\na,2012-Q1,2012-Q4,sum,3,900,1210,1211,1190,1230,1100,10\n";
const COMPONENTS_CSV: &str = "series,period,point,trend,season,shock\na,2012-Q4,310,300,10,0\n";

pub fn routes() -> Routes {
    routes![get_totals, get_latest_totals, get_paths, get_components, get_latest_components]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct TotalsQuery {
    /// A total for each year (the default), quarter or month that the horizon touches.
    #[param(inline)]
    by: Option<By>,
    /// In place of `by`: one stretch. By default it starts with the horizon.
    #[param(value_type = Option<String>)]
    from: Option<Period>,
    /// By default it ends with the horizon. A later end extends the forecast.
    #[param(value_type = Option<String>)]
    to: Option<Period>,
    /// In percent, separated by commas; by default the fit's.
    #[param(example = "80,95")]
    levels: Option<String>,
    /// By default `sum` for arrivals, else `mean`; or the aggregate that the fit named.
    #[param(inline)]
    aggregate: Option<Statistic>,
    /// Adds `probability_above`, the chance of reaching this.
    target: Option<f64>,
    #[param(inline)]
    format: Option<Format>,
}

impl TotalsQuery {
    pub async fn answer(&self, totals: Totals, headers: &HeaderMap, memory: Share) -> Result<Response> {
        if !csv::is_wanted(self.format, headers) {
            return stream::json(memory, totals).await;
        }
        let has_target = self.target.is_some();
        stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(write_totals(out, &totals.items, has_target)?)).await
    }

    pub fn request(&self, only: Option<String>) -> Result<TotalsRequest> {
        let level = |text: &str| {
            text.trim().parse().map_err(|_| {
                Problem::unusable("invalid_query", format!("levels holds {text:?}; write percentages such as 80,95"))
            })
        };
        let listed = |levels: &str| levels.split(',').filter(|text| !text.is_empty()).map(level).collect::<Result<_>>();
        let Self { by, from, to, aggregate, target, .. } = *self;
        Ok(TotalsRequest {
            by,
            from,
            to,
            levels: self.levels.as_deref().map(listed).transpose()?,
            aggregate,
            target,
            only,
        })
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct PathsQuery {
    /// A larger count adds paths after the same first ones.
    #[param(minimum = 1, maximum = 10000, default = 1000)]
    count: Option<usize>,
    /// By default the fit's.
    #[param(minimum = 1, maximum = 2000)]
    horizon: Option<usize>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Serialize, ToSchema)]
struct PathList {
    items: Vec<SeriesPaths>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
struct ComponentList {
    items: Vec<ComponentRow>,
}

fn write_totals(out: impl Write, rows: &[TotalRow], has_target: bool) -> io::Result<()> {
    let levels: Vec<f64> = rows
        .iter()
        .map(|row| &row.intervals)
        .max_by_key(|own| own.len())
        .into_iter()
        .flatten()
        .map(|own| own.level)
        .collect();
    let bounds = csv::bound_names(&levels);
    let before = ["series", "from", "to", "aggregate", "observed_periods", "observed", "point", "mean"];
    let after = ["year_before", "change_percent"].into_iter().chain(has_target.then_some("probability_above"));
    let mut table = Table::new(out);
    table.header(before.into_iter().chain(bounds.iter().map(String::as_str)).chain(after))?;
    for row in rows {
        table.row_start(&row.series, row.from);
        table.text(&row.to.to_string());
        table.text(row.aggregate.name());
        [Some(row.observed_periods as f64), row.observed, row.point, row.mean]
            .into_iter()
            .for_each(|cell| table.number(cell));
        table.bounds(&levels, &row.intervals);
        let after =
            [row.year_before, row.change_percent].into_iter().chain(has_target.then_some(row.probability_above));
        after.for_each(|cell| table.number(cell));
        table.end_row()?;
    }
    Ok(())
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

/// The series of one fit, which have the same parts.
fn write_components(out: impl Write, all: &[SeriesComponents]) -> io::Result<()> {
    let names = all.iter().take(1).flat_map(|series| &series.parts).map(|(name, _)| &**name);
    let mut table = Table::new(out);
    table.header(["series", "period", "point"].into_iter().chain(names))?;
    for row in all.iter().flat_map(SeriesComponents::rows) {
        table.row_start(&row.series, row.period);
        table.number(Some(row.point));
        row.parts.iter().for_each(|(_, value)| table.number(Some(*value)));
        table.end_row()?;
    }
    Ok(())
}

async fn components(app: &App, fit: &FitId, only: Option<String>, as_csv: bool, memory: Share) -> Result<Response> {
    let model = SavedModel::open(&app.store, fit, memory).await?;
    let (mut found, memory) = model.components(&app.store, &app.offload).await?;
    found.series.retain(|own| only.as_ref().is_none_or(|only| own.series == *only));
    stream::answer(memory, csv::media_type(as_csv), move |out| {
        if as_csv {
            return Ok(write_components(out, &found.series)?);
        }
        let mut answer = out.object()?;
        answer.list_field("items", found.series.iter().flat_map(SeriesComponents::rows))?;
        answer.end()
    })
    .await
}

/// Read a fit's totals
///
/// The year's total with its range, and the chance of a target. Periods that the fit saw count with their actual
/// values, so the current year is actuals plus forecasts.
#[utoipa::path(get, path = "/v1/fits/{id}/totals", tag = "fits", params(FitPath, TotalsQuery),
    responses(
        (status = 200, description = "A total for each series and stretch",
            content((Totals = "application/json"), (String = "text/csv", example = json!(TOTALS_CSV)))),
        (status = 409),
    ))]
async fn get_totals(
    app: State,
    Id(id): Id,
    Query(query): Query<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let (totals, memory) =
        futures::totals(&app.store, &app.offload, &FitId::parse(&id), query.request(None)?, memory).await?;
    query.answer(totals, &headers, memory).await
}

/// Read the totals of a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/totals", tag = "series", params(SeriesPath, TotalsQuery),
    responses((status = 200, description = "A total for each stretch",
        content((Totals = "application/json"), (String = "text/csv", example = json!(TOTALS_CSV))))))]
async fn get_latest_totals(
    app: State,
    Id(id): Id,
    Query(query): Query<TotalsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let fit = app.store.latest_forecast(&id).await?.fit_id;
    let (totals, memory) = futures::totals(&app.store, &app.offload, &fit, query.request(Some(id))?, memory).await?;
    query.answer(totals, &headers, memory).await
}

/// Draw sample paths from a fit
///
/// Possible futures, the same at every call. Their errors persist across the horizon, and across a panel's places.
#[utoipa::path(get, path = "/v1/fits/{id}/paths", tag = "fits", params(FitPath, PathsQuery),
    responses(
        (status = 200, description = "The paths of each series", content(
            (PathList = "application/json"),
            (String = "text/csv", example = "series,period,path,value\na,2012-Q4,1,312\n"),
        )),
        (status = 409),
    ))]
async fn get_paths(
    app: State,
    Id(id): Id,
    Query(query): Query<PathsQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let request = PathsRequest { count: query.count, horizon: query.horizon };
    let fit = FitId::parse(&id);
    let (items, memory) = futures::paths(&app.store, &app.offload, &fit, request, memory).await?;
    if csv::is_wanted(query.format, &headers) {
        return stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(write_paths(out, &items)?)).await;
    }
    stream::json(memory, PathList { items }).await
}

/// Read a fit's components
///
/// What trend, season, a shock, and each holiday and regressor add to each point, in the series' own units.
#[utoipa::path(get, path = "/v1/fits/{id}/components", tag = "fits", params(FitPath, FormatQuery),
    responses(
        (status = 200, description = "The parts of each point",
            content((ComponentList = "application/json"), (String = "text/csv", example = json!(COMPONENTS_CSV)))),
        (status = 409),
    ))]
async fn get_components(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    components(&app, &FitId::parse(&id), None, csv::is_wanted(query.format, &headers), memory).await
}

/// Read the components of a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/components", tag = "series", params(SeriesPath, FormatQuery),
    responses((status = 200, description = "The parts of each point",
        content((ComponentList = "application/json"), (String = "text/csv", example = json!(COMPONENTS_CSV))))))]
async fn get_latest_components(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let fit = app.store.latest_forecast(&id).await?.fit_id;
    components(&app, &fit, Some(id), csv::is_wanted(query.format, &headers), memory).await
}
