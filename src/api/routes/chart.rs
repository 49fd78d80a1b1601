//! A forecast as a picture.

use std::{collections::BTreeMap, io::Write, ops::RangeInclusive};

use axum::{
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{fits::FitPath, hierarchies::HierarchyPath, series::SeriesPath};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Id, Query, text},
        routing::routes,
    },
    budget::Share,
    chart::{self, Caption, FitChart, Options, View},
    forecast::internal::FitFields,
    jobs::{Applied, Components, FittedValues, Readable, SavedModel},
    store::{FitId, Head, PackedForecast},
};

pub const HEADERS: [(header::HeaderName, &str); 2] = [
    // Opened by itself, an SVG is a document of our origin.
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

/// The text of one location's lines, for each pixel of the chart's width.
const BYTES_A_PIXEL: usize = 50;

pub fn routes() -> Routes {
    routes![get_chart, get_latest_chart, get_hierarchy_chart]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ChartQuery {
    /// `forecast` (the default): the history and the fan. `residuals`: the one-step errors, their ACF and histogram.
    /// `states`: level, trend and season, or each TVP coefficient with its band. `components`: the forecast's trend,
    /// and what season, holidays and regressors add to it.
    #[param(inline)]
    view: Option<View>,
    /// In pixels.
    #[param(minimum = 100, maximum = 10000, default = 960)]
    width: Option<u32>,
    /// In pixels; by default what the panels need.
    #[param(minimum = 100, maximum = 10000)]
    height: Option<u32>,
    /// Draw only this many of the last periods. By default all, but the forecast view keeps to 360 periods or 12
    /// horizons, whichever is longer.
    #[param(minimum = 1, maximum = 1000000)]
    history: Option<u32>,
    /// Draw only this location of a GSTAR fit. Of a hierarchy, by default its last group.
    series: Option<String>,
    /// A scenario's id, in place of any that it was published under. The baseline is drawn beside the forecast.
    scenario: Option<String>,
}

fn within(name: &str, value: Option<u32>, allowed: RangeInclusive<u32>) -> Result<Option<u32>> {
    match value.filter(|value| !allowed.contains(value)) {
        None => Ok(value),
        Some(value) => {
            let detail = format!("{name} is {value}; give {} to {}", allowed.start(), allowed.end());
            Err(Problem::unusable("invalid_query", detail))
        }
    }
}

/// Draw a fit
///
/// An SVG whose labels are text. Stretches that the fit left out are shaded, and GSTAR has a panel for each location.
#[utoipa::path(get, path = "/v1/fits/{id}/chart.svg", tag = "fits", params(FitPath, ChartQuery),
    responses(
        (status = 200, description = "The chart; as plain text for a client that accepts only that",
            content((String = "image/svg+xml"), (String = "text/plain"))),
        (status = 409),
    ))]
async fn get_chart(app: State, Id(id): Id, Query(query): Query<ChartQuery>, headers: HeaderMap) -> Result<Response> {
    draw(&app, FitId::parse(&id), query, &headers).await
}

/// Draw a series' newest forecast
#[utoipa::path(get, path = "/v1/series/{id}/chart.svg", tag = "series", params(SeriesPath, ChartQuery),
    responses((status = 200, description = "The chart; as plain text for a client that accepts only that",
        content((String = "image/svg+xml"), (String = "text/plain")))))]
async fn get_latest_chart(
    app: State,
    Id(id): Id,
    Query(query): Query<ChartQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let fit = app.store.latest_forecast(&id).await?.fit_id;
    draw(&app, fit, ChartQuery { series: Some(id), ..query }, &headers).await
}

/// Draw one member or group of a hierarchy
#[utoipa::path(get, path = "/v1/hierarchies/{id}/chart.svg", tag = "hierarchies", params(HierarchyPath, ChartQuery),
    responses(
        (status = 200, description = "The chart; as plain text for a client that accepts only that",
            content((String = "image/svg+xml"), (String = "text/plain"))),
        (status = 409),
    ))]
async fn get_hierarchy_chart(
    app: State,
    Id(id): Id,
    Query(query): Query<ChartQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let job = app.store.hierarchy(&id).await?;
    let last = FitId::of(job.id.clone(), job.kind, job.total - 1);
    let fit = match &query.series {
        Some(series) => app.reader.members(&job, Some(series)).await?.pop().unwrap_or(last),
        None => last,
    };
    draw(&app, fit, query, &headers).await
}

async fn draw(app: &App, fit: FitId, query: ChartQuery, headers: &HeaderMap) -> Result<Response> {
    let (width, height) = size(query.width, query.height)?;
    let options = Options {
        view: query.view.unwrap_or_default(),
        width,
        height,
        history: within("history", query.history, 1..=1_000_000)?.map(|periods| periods as usize),
    };
    let scenario = app.reader.scenario(query.scenario.as_deref()).await?;
    let only = query.series.as_ref();
    let (svg, memory) = match options.view {
        View::Components => draw_components(app, fit, scenario, only, options).await?,
        _ => draw_history(app, fit, scenario, only, options).await?,
    };
    answer(svg.map_err(Problem::internal)?, headers, memory).await
}

/// The width and height, in pixels.
pub fn size(width: Option<u32>, height: Option<u32>) -> Result<(u32, Option<u32>)> {
    Ok((within("width", width, 100..=10_000)?.unwrap_or(960), within("height", height, 100..=10_000)?))
}

/// Generated clients can read text but no images, so the chart is offered as both.
pub async fn answer(svg: String, headers: &HeaderMap, mut memory: Share) -> Result<Response> {
    let is_text = text(headers, header::ACCEPT) == Some("text/plain");
    let media_type = if is_text { "text/plain; charset=utf-8" } else { "image/svg+xml" };
    memory.keep(svg.len());
    let answer = stream::answer(memory, media_type, move |out| Ok(out.write_all(svg.as_bytes())?)).await?;
    Ok((HEADERS, answer).into_response())
}

type Drawn = (std::result::Result<String, chart::Error>, Share);

async fn draw_components(
    app: &App,
    fit: FitId,
    scenario: Option<Applied>,
    only: Option<&String>,
    options: Options,
) -> Result<Drawn> {
    let (Components { series, summary, targets, .. }, mut memory) =
        app.reader.components(&Readable::fit(fit), scenario.as_ref()).await?;
    check_series(&series.iter().map(|own| own.series.clone()).collect::<Vec<_>>(), only)?;
    let captions = captions(targets, only);
    memory.add(captions.len() * options.width as usize * BYTES_A_PIXEL).await?;
    Ok(app.offload.run(move |_| Ok((chart::render_components(&series, &summary, &captions, &options), memory))).await?)
}

async fn draw_history(
    app: &App,
    fit: FitId,
    scenario: Option<Applied>,
    only: Option<&String>,
    options: Options,
) -> Result<Drawn> {
    let has_fan = options.view == View::Forecast;
    let adjusted = match scenario.filter(|_| has_fan) {
        Some(scenario) => Some(app.reader.forecast(&Readable::fit(fit.clone()), &scenario).await?.0),
        None => None,
    };
    let mut model = SavedModel::open(&app.store, &fit, app.budget.share()).await?;
    let ids = model.request.targets();
    check_series(ids, only)?;
    let locations = if only.is_some() { 1 } else { ids.len() };
    let stored = model.stored.forecast.clone();
    // A forecast is held as it is stored, as bands, and as their outlines in a growing text.
    let fan = if has_fan { stored.memory() + 2 * stored.size() } else { 0 };
    model.memory.add(fan + locations * options.width as usize * BYTES_A_PIXEL).await?;

    let (FittedValues { series, summary, targets }, memory) = model.fitted(&app.store, &app.offload).await?;
    let captions = captions(targets, only);
    let forecast = match adjusted {
        Some(adjusted) => adjusted,
        None if has_fan => PackedForecast::read(app.store.load(&stored).await?)?,
        None => PackedForecast::default(),
    };
    let drawing = app.offload.run(move |_| {
        let forecast = Box::new(move |id: &str| forecast.only(id).rows().collect());
        Ok((
            chart::render(FitChart { model: &summary, fitted: series, forecast, captions: &captions }, &options),
            memory,
        ))
    });
    Ok(drawing.await?)
}

pub fn check_series(known: &[String], only: Option<&String>) -> Result<()> {
    let Some(only) = only.filter(|only| !known.contains(only)) else { return Ok(()) };
    let known = crate::models::listing(known);
    Err(Problem::unusable("invalid_query", format!("series is {only:?}, but the result is of {known}")))
}

/// Of the fit's series, or of the one that is asked for.
fn captions(heads: Vec<Head>, only: Option<&String>) -> BTreeMap<String, Caption> {
    let caption = |head: Head| (head.id, Caption { name: head.metadata.name, unit: head.metadata.unit });
    heads.into_iter().filter(|head| only.is_none_or(|only| head.id == *only)).map(caption).collect()
}
