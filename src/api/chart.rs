//! A fit as a picture.

use std::{collections::BTreeMap, ops::RangeInclusive};

use axum::{
    http::header,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::{
    Routes, State,
    extract::{Id, Query},
    fits::FitPath,
    problem::{Problem, Result},
};
use crate::{
    chart::{self, Caption, Options, Subject, View},
    forecast::{self, FitResult},
    jobs::SavedModel,
    store::{FitId, Head},
};

const HEADERS: [(header::HeaderName, &str); 3] = [
    (header::CONTENT_TYPE, "image/svg+xml"),
    // Opened by itself, an SVG is a document of our origin.
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_chart))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ChartQuery {
    /// `forecast` (the default): the history and the fan. `residuals`: the one-step errors, their ACF and histogram.
    /// `states`: level, trend and season, or each TVP coefficient with its band.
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
    responses((status = 200, description = "The chart", body = String, content_type = "image/svg+xml"), (status = 409)))]
async fn get_chart(app: State, Id(id): Id, Query(query): Query<ChartQuery>) -> Result<Response> {
    let options = Options {
        view: query.view.unwrap_or_default(),
        width: within("width", query.width, 100..=10_000)?.unwrap_or(960),
        height: within("height", query.height, 100..=10_000)?,
        history: within("history", query.history, 1..=1_000_000)?.map(|periods| periods as usize),
    };
    let SavedModel { request, saved, inputs, targets, result, .. } =
        SavedModel::load(&app.store, &FitId::parse(&id)).await?;
    let captions = captions(targets, query.series)?;
    let drawing = app.offload.run(move |control| {
        let result: FitResult = serde_json::from_value(result)?;
        let fitted = forecast::fitted(&request, &saved, &inputs, control)?;
        Ok(chart::render(&Subject { result: &result, fitted: &fitted, captions: &captions }, &options))
    });
    Ok((HEADERS, drawing.await?.map_err(Problem::internal)?).into_response())
}

/// The fit's series, or the one that is asked for.
fn captions(mut heads: Vec<Head>, only: Option<String>) -> Result<BTreeMap<String, Caption>> {
    if let Some(only) = only {
        if heads.iter().all(|head| head.id != only) {
            let known = crate::models::listing(heads.iter().map(|head| &head.id));
            return Err(Problem::unusable("invalid_query", format!("series is {only:?}, but the fit is of {known}")));
        }
        heads.retain(|head| head.id == only);
    }
    let caption = |head: Head| (head.id, Caption { name: head.metadata.name, unit: head.metadata.unit });
    Ok(heads.into_iter().map(caption).collect())
}
