//! For dashboards: a series' newest forecast, and how its earlier ones fared.

use axum::{
    Json,
    http::{HeaderMap, StatusCode},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes, State,
    csv::{self, FormatQuery},
    extract::{Id, Query, is_cached},
    fits::FORECAST_CSV,
    problem::Result,
    series::{SeriesPath, validators},
};
use crate::{
    forecast::ForecastRow,
    jobs::{self, TrackRecord},
};

/// The most fits that a track record looks at.
const TRACKED_FITS: i64 = 1000;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_latest_forecast)).routes(routes!(get_track_record))
}

#[derive(Serialize, ToSchema)]
struct LatestForecast {
    series: String,
    fit_id: String,
    /// The version of the series that the fit read.
    version: i64,
    /// Whether the series' data has changed since.
    stale: bool,
    #[schema(format = DateTime)]
    issued_at: String,
    forecast: Vec<ForecastRow>,
}

/// Read a series' newest forecast
///
/// From the last accepted fit or batch that succeeded and ran to the end of the series' data. Send the ETag back in
/// `If-None-Match` to poll cheaply.
#[utoipa::path(get, path = "/v1/series/{id}/forecast", tag = "series", params(SeriesPath, FormatQuery),
    responses(
        (status = 200, description = "The forecast", headers(("ETag" = String)),
            content((LatestForecast = "application/json"), (String = "text/csv", example = json!(FORECAST_CSV)))),
        (status = 304, description = "If-None-Match names the current ETag"),
    ))]
async fn get_latest_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let latest = app.store.latest_forecast(&id).await?;
    let (fit_id, as_csv) = (latest.fit_id.to_string(), csv::is_wanted(query.format, &headers));
    let tag = format!("{fit_id}{}{}", if latest.stale { "-stale" } else { "" }, if as_csv { "-csv" } else { "" });
    let answer = if is_cached(&headers, &tag) {
        StatusCode::NOT_MODIFIED.into_response()
    } else if as_csv {
        csv::forecast(&latest.rows)
    } else {
        let (version, stale, issued_at) = (latest.version, latest.stale, latest.made_at.to_string());
        Json(LatestForecast { series: id, fit_id, version, stale, issued_at, forecast: latest.rows }).into_response()
    };
    Ok((validators(&tag), answer).into_response())
}

/// Read a series' track record
///
/// Stored forecasts against the actuals that have arrived since, over the newest 1,000 fits. A forecast counts only if
/// it was made before its actual was first stored. CSV gives `by_horizon`.
#[utoipa::path(get, path = "/v1/series/{id}/track-record", tag = "series", params(SeriesPath, FormatQuery),
    responses((status = 200, description = "Error and coverage by horizon", content(
        (TrackRecord = "application/json"),
        (String = "text/csv", example = "series,frequency,horizon,count,bias,mae,rmse,mape\na,monthly,1,3,-2,4,5,3.5\n"),
    ))))]
async fn get_track_record(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let record = jobs::track_record(&app.store, &app.offload, &id, TRACKED_FITS).await?;
    if csv::is_wanted(query.format, &headers) {
        return csv::rows(
            &["series", "frequency", "horizon", "count", "bias", "mae", "rmse", "mape"],
            &record.by_horizon,
        );
    }
    Ok(Json(record).into_response())
}
