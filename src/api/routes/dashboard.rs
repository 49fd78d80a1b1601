//! For dashboards: a series' newest forecast, and how its earlier ones fared.

use axum::{
    http::{HeaderMap, StatusCode},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    fits::FORECAST_CSV,
    series::{SeriesPath, validators},
};
use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{self, ForecastFormat, ForecastFormatQuery, FormatQuery},
            problem::Result,
            stream,
            workbook::{self, Content, Workbook},
        },
        request::extract::{Id, Query, is_cached},
        routing::routes,
    },
    budget::Share,
    forecast::{ForecastRow, Warning},
    jobs::{Listing, Readable, Scoring, TrackRecord},
    store::{IssuedForecast, PackedForecast, SeriesFilter},
};

/// The most fits that a track record looks at.
const TRACKED_FITS: i64 = 1000;

pub fn routes() -> Routes {
    routes![get_latest_forecast, get_track_record]
}

#[derive(Serialize, ToSchema)]
struct LatestForecast {
    series: String,
    fit_id: String,
    /// The version of the series that the fit read.
    version: i64,
    /// Whether the series' data has changed since; for a plan's forecast, also the request or any series that it read.
    stale: bool,
    #[schema(format = DateTime)]
    issued_at: String,
    #[schema(value_type = Vec<ForecastRow>)]
    forecast: PackedForecast,
    /// Of the scenario.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<Warning>,
}

/// Read a series' newest forecast
///
/// From the last accepted job that published one from the end of the series' data; while a plan owns the series, from
/// that plan's last run. Send the ETag back in `If-None-Match` to poll cheaply.
#[utoipa::path(get, path = "/v1/series/{id}/forecast", tag = "series", params(SeriesPath, ForecastFormatQuery),
    responses(
        (status = 200, description = "The forecast", headers(("ETag" = String)), content(
            (LatestForecast = "application/json"),
            (String = "text/csv", example = json!(FORECAST_CSV)),
            (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        )),
        (status = 304, description = "If-None-Match names the current ETag"),
    ))]
async fn get_latest_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<ForecastFormatQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let latest = app.store.latest_forecast(&id).await?;
    let format = ForecastFormat::wanted(query.format, &headers);
    let scenario = app.reader.scenario(query.scenario.as_deref()).await?;
    if format == ForecastFormat::Xlsx {
        let filter = SeriesFilter { ids: Some(vec![id]), ..SeriesFilter::default() };
        let listing = Box::pin(Listing::open(&app.store, &filter, &mut memory)).await?;
        return workbook::answer(&app, Content::Latest(listing.into()), scenario, None).await;
    }
    let fit_id = latest.fit_id.to_string();
    let as_csv = format == ForecastFormat::Csv;
    let version = scenario.as_ref().map(|applied| format!("-{:x}", applied.digest)).unwrap_or_default();
    let tag =
        format!("{fit_id}{version}{}{}", if latest.stale { "-stale" } else { "" }, if as_csv { "-csv" } else { "" });
    if is_cached(&headers, &tag) {
        return Ok((StatusCode::NOT_MODIFIED, validators(&tag)).into_response());
    }
    let (forecast, warnings) = match &scenario {
        Some(scenario) => {
            app.reader.forecast(&Readable::fit(latest.fit_id.clone()).or_only(Some(id.clone())), scenario).await?
        }
        None => {
            (PackedForecast::read(app.store.load_within(&latest.forecast, &mut memory).await?)?.only(&id), Vec::new())
        }
    };
    memory.keep(forecast.size());
    let answer = if as_csv {
        stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(csv::write_forecast(out, forecast.rows())?)).await?
    } else {
        let IssuedForecast { version, stale, made_at, .. } = latest;
        let issued_at = made_at.to_string();
        stream::json(memory, LatestForecast { series: id, fit_id, version, stale, issued_at, forecast, warnings })
            .await?
    };
    Ok((validators(&tag), answer).into_response())
}

/// Read a series' track record
///
/// Stored forecasts against the actuals that have arrived since, over the newest 1,000 fits. A forecast counts only if
/// it was published before its actual was first stored, and for each origin and period only the last does. CSV gives
/// `by_horizon`.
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
    mut memory: Share,
) -> Result<Response> {
    let mut scoring = Scoring::begin(&app.store, &id, TRACKED_FITS, &mut memory).await?;
    let as_csv = csv::is_wanted(query.format, &headers);
    stream::answer_in_parts(memory, csv::media_type(as_csv), move |out, runtime| {
        if as_csv {
            while runtime.block_on(scoring.next_fit())?.is_some() {}
            let known = ["series", "frequency", "horizon", "count", "bias", "mae", "rmse", "mape"];
            return Ok(csv::write_rows(out, &known, &scoring.by_horizon())?);
        }
        let mut record = out.object()?;
        let mut forecasts = record.begin_field("forecasts")?.list()?;
        while let Some(comparisons) = runtime.block_on(scoring.next_fit())? {
            forecasts.extend(comparisons)?;
        }
        forecasts.end()?;
        record.field("by_horizon", &scoring.by_horizon())?;
        record.end()
    })
    .await
}
