//! A fit as a picture.

use std::{collections::BTreeMap, io::Write, ops::RangeInclusive};

use axum::{
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::fits::FitPath;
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
    jobs::{Components, FittedValues, SavedModel},
    store::{FitId, Head, PackedForecast, Part},
};

const HEADERS: [(header::HeaderName, &str); 2] = [
    // Opened by itself, an SVG is a document of our origin.
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

/// The text of one location's lines, for each pixel of the chart's width.
const BYTES_A_PIXEL: usize = 50;

pub fn routes() -> Routes {
    routes![get_chart]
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
    /// Draw only this location of a GSTAR fit.
    series: Option<String>,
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
async fn get_chart(
    app: State,
    Id(id): Id,
    Query(query): Query<ChartQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let (width, height) = size(query.width, query.height)?;
    let options = Options {
        view: query.view.unwrap_or_default(),
        width,
        height,
        history: within("history", query.history, 1..=1_000_000)?.map(|periods| periods as usize),
    };
    let mut model = SavedModel::open(&app.store, &FitId::parse(&id), memory).await?;
    let ids = model.request.targets();
    check_series(ids, query.series.as_ref())?;
    let locations = if query.series.is_some() { 1 } else { ids.len() };
    let forecast = (options.view == View::Forecast).then(|| model.stored.forecast.clone());
    // A forecast is held as it is stored, as bands, and as their outlines in a growing text.
    let fan = forecast.as_ref().map_or(0, |forecast| forecast.memory() + 2 * forecast.size());
    model.memory.add(fan + locations * options.width as usize * BYTES_A_PIXEL).await?;

    let only = query.series.as_ref();
    let (svg, memory) = match options.view {
        View::Components => draw_components(&app, model, only, options).await?,
        _ => draw_history(&app, model, forecast, only, options).await?,
    };
    answer(svg.map_err(Problem::internal)?, &headers, memory).await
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

async fn draw_components(app: &App, model: SavedModel, only: Option<&String>, options: Options) -> Result<Drawn> {
    let (Components { series, summary, targets }, memory) = model.components(&app.store, &app.offload).await?;
    let captions = captions(targets, only);
    Ok(app.offload.run(move |_| Ok((chart::render_components(&series, &summary, &captions, &options), memory))).await?)
}

async fn draw_history(
    app: &App,
    model: SavedModel,
    forecast: Option<Part>,
    only: Option<&String>,
    options: Options,
) -> Result<Drawn> {
    let (FittedValues { series, summary, targets }, memory) = model.fitted(&app.store, &app.offload).await?;
    let captions = captions(targets, only);
    let forecast = match &forecast {
        Some(forecast) => PackedForecast::read(app.store.load(forecast).await?)?,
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
