//! What a finished fit offers: its result, its forecast, other forecasts, and its fitted values.

use axum::{body::Bytes, http::HeaderMap, response::Response};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, ForecastFormat, ForecastFormatQuery, FormatQuery},
            problem::Result,
            stream::{self, JSON},
            workbook::{self, Content, Workbook},
        },
        request::{
            extract::{Body, Id, Nothing, Query},
            json_body::JsonBody,
        },
        routing::routes,
    },
    budget::Share,
    forecast::{FitRequest, FitResult, FittedRow, FittedSeries, ForecastRequest, ForecastRow, Reforecast, Warning},
    jobs::{Applied, Readable, SavedModel},
    store::{Document, FitId, PackedForecast, Part},
};

pub const FORECAST_CSV: &str = "series,period,point,mean,lower_80,upper_80,lower_95,upper_95\n\
                                arrivals-nz,2012-Q4,318000,318000,301000,335000,292000,344000\n";

pub fn routes() -> Routes {
    routes![get_fit, get_forecast, forecast_again, get_fitted]
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct FitPath {
    /// A fit job's id, or the `fit_id` of a series in a batch or a hierarchy.
    id: String,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
#[schema(as = Fit)]
struct FitView {
    id: String,
    job_id: String,
    #[schema(format = DateTime)]
    issued_at: String,
    /// A request for this fit alone.
    request: FitRequest,
    result: FitResult,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
pub struct Forecast {
    forecast: Vec<ForecastRow>,
    /// Of the scenario.
    #[schema(required = false)]
    warnings: Vec<Warning>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
struct Fitted {
    fitted: Vec<FittedRow>,
}

/// Read a fit
///
/// The model, accuracy, diagnostics and forecast of a single fit, or of one series of a batch.
#[utoipa::path(get, path = "/v1/fits/{id}", tag = "fits", params(FitPath),
    responses((status = 200, description = "The fit", body = FitView), (status = 409)))]
async fn get_fit(app: State, Id(id): Id, _: Query<Nothing>, memory: Share) -> Result<Response> {
    let id = FitId::parse(&id);
    let SavedModel { request, stored, mut memory } = SavedModel::open(&app.store, &id, memory).await?;
    memory.add(stored.forecast.memory() + stored.document.memory()).await?;
    let forecast = PackedForecast::read(app.store.load(&stored.forecast).await?)?;
    let document = Document::new(app.store.load(&stored.document).await?, stored.dictionary);
    memory.keep(stored.forecast.size() + stored.document.size() + stored.instructions.memory());
    stream::answer(memory, JSON, move |out| {
        let mut fit = out.object()?;
        fit.field("id", &id.to_string())?;
        fit.field("job_id", &id.job)?;
        fit.field("issued_at", &stored.made_at.to_string())?;
        fit.field("request", &request)?;
        document.write_fit_result(&forecast, fit.begin_field("result")?)?;
        fit.end()
    })
    .await
}

/// Read a fit's forecast
#[utoipa::path(get, path = "/v1/fits/{id}/forecast", tag = "fits", params(FitPath, ForecastFormatQuery),
    responses(
        (status = 200, description = "The stored forecast", content(
            (Forecast = "application/json"),
            (String = "text/csv", example = json!(FORECAST_CSV)),
            (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        )),
        (status = 409),
    ))]
async fn get_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<ForecastFormatQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let id = FitId::parse(&id);
    let scenario = app.reader.scenario(query.scenario.as_deref()).await?;
    match (ForecastFormat::wanted(query.format, &headers), scenario) {
        (ForecastFormat::Xlsx, scenario) => workbook::answer(&app, Content::Fit(id), scenario, None).await,
        (format, Some(scenario)) => answer_adjusted(&app, Readable::fit(id), &scenario, format, memory).await,
        (format, None) => answer_stored(&app, &app.store.fit_forecast(&id).await?, format, memory).await,
    }
}

pub async fn answer_stored(app: &App, stored: &Part, format: ForecastFormat, mut memory: Share) -> Result<Response> {
    let forecast = PackedForecast::read(app.store.load_within(stored, &mut memory).await?)?;
    answer_rows(forecast, Vec::new(), format, memory).await
}

pub async fn answer_adjusted(
    app: &App,
    readable: Readable,
    scenario: &Applied,
    format: ForecastFormat,
    mut memory: Share,
) -> Result<Response> {
    let (forecast, warnings) = app.reader.forecast(&readable, scenario).await?;
    memory.add(forecast.size()).await?;
    answer_rows(forecast, warnings, format, memory).await
}

/// As CSV, or else as JSON.
async fn answer_rows(
    forecast: PackedForecast,
    warnings: Vec<Warning>,
    format: ForecastFormat,
    memory: Share,
) -> Result<Response> {
    let as_csv = format == ForecastFormat::Csv;
    stream::answer(memory, csv::media_type(as_csv), move |out| {
        if as_csv {
            return Ok(csv::write_forecast(out, forecast.rows())?);
        }
        let mut answer = out.object()?;
        answer.field("forecast", &forecast)?;
        answer.warnings(&warnings)?;
        answer.end()
    })
    .await
}

/// Forecast again without refitting
///
/// Answers at once, with the parameters frozen: another horizon or levels, other future values of the regressors, or
/// `update` to take in the observations stored since. Nothing is stored.
#[utoipa::path(post, path = "/v1/fits/{id}/forecast", tag = "fits", params(FitPath, FormatQuery),
    request_body(content = ForecastRequest, example = json!({"horizon": 12, "levels": [90], "update": true})),
    responses(
        (status = 200, description = "The new forecast",
            content((Reforecast = "application/json"), (String = "text/csv", example = json!(FORECAST_CSV)))),
        (status = 409),
    ))]
async fn forecast_again(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
    memory: Share,
    Body(body): Body,
) -> Result<Response> {
    let body = if body.is_empty() { Bytes::from_static(b"{}") } else { body };
    let JsonBody { value: changes, memory, .. } = JsonBody::read(body, None, memory).await?;
    let model = SavedModel::open(&app.store, &FitId::parse(&id), memory).await?;
    let (again, memory) = model.forecast(&app.store, &app.offload, changes).await?;
    if csv::is_wanted(query.format, &headers) {
        return stream::answer(memory, csv::MEDIA_TYPE, |out| Ok(csv::write_forecast(out, again.forecast)?)).await;
    }
    stream::json(memory, again).await
}

/// Read a fit's fitted values and states
///
/// One row for each period of the data that the fit read.
#[utoipa::path(get, path = "/v1/fits/{id}/fitted", tag = "fits", params(FitPath, FormatQuery),
    responses(
        (status = 200, description = "Actuals, one-step forecasts, residuals and states", content(
            (Fitted = "application/json"),
            (String = "text/csv", example = "series,period,actual,fitted,residual,excluded\na,2012-Q3,5,4.5,0.5,false\n"),
        )),
        (status = 409),
    ))]
async fn get_fitted(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let model = SavedModel::open(&app.store, &FitId::parse(&id), memory).await?;
    let (fitted, memory) = model.fitted(&app.store, &app.offload).await?;
    let as_csv = csv::is_wanted(query.format, &headers);
    stream::answer(memory, csv::media_type(as_csv), move |out| {
        if as_csv {
            return Ok(csv::write_fitted(out, &fitted.series)?);
        }
        let mut answer = out.object()?;
        answer.list_field("fitted", fitted.series.iter().flat_map(FittedSeries::rows))?;
        answer.end()
    })
    .await
}
