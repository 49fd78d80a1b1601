//! What a finished fit offers: its result, its forecast, other forecasts, and its fitted values.

use axum::{
    Json,
    body::Bytes,
    http::HeaderMap,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{
    Routes, State,
    csv::{self, FormatQuery},
    extract::{Body, Id, JsonBody, Nothing, Query},
    problem::{Problem, Result},
};
use crate::{
    forecast::{FitRequest, FitResult, FittedRow, ForecastRequest, ForecastRow, Reforecast},
    jobs::SavedModel,
    store::FitId,
};

pub const FORECAST_CSV: &str = "series,period,point,mean,lower_80,upper_80,lower_95,upper_95\n\
                                arrivals-nz,2012-Q4,318000,318000,301000,335000,292000,344000\n";

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_fit)).routes(routes!(get_forecast, forecast_again)).routes(routes!(get_fitted))
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct FitPath {
    /// A fit job's id, or the `fit_id` of a batch's item.
    id: String,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Fit)]
struct FitView {
    id: String,
    job_id: String,
    #[schema(format = DateTime)]
    issued_at: String,
    /// A request for this fit alone.
    request: FitRequest,
    #[schema(value_type = FitResult)]
    result: serde_json::Value,
}

#[derive(Serialize, ToSchema)]
pub struct Forecast {
    forecast: Vec<ForecastRow>,
}

#[derive(Serialize, ToSchema)]
struct Fitted {
    fitted: Vec<FittedRow>,
}

/// Read a fit
///
/// The model, accuracy, diagnostics and forecast of a single fit, or of one series of a batch.
#[utoipa::path(get, path = "/v1/fits/{id}", tag = "fits", params(FitPath),
    responses((status = 200, description = "The fit", body = FitView), (status = 409)))]
async fn get_fit(app: State, Id(id): Id, _: Query<Nothing>) -> Result<Json<FitView>> {
    let id = FitId::parse(&id);
    let SavedModel { request, result, made_at, .. } = SavedModel::load(&app.store, &id).await?;
    Ok(Json(FitView { id: id.to_string(), job_id: id.job, issued_at: made_at.to_string(), request, result }))
}

/// Read a fit's forecast
#[utoipa::path(get, path = "/v1/fits/{id}/forecast", tag = "fits", params(FitPath, FormatQuery),
    responses(
        (status = 200, description = "The stored forecast",
            content((Forecast = "application/json"), (String = "text/csv", example = json!(FORECAST_CSV)))),
        (status = 409),
    ))]
async fn get_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let forecast = app.store.fit_forecast(&FitId::parse(&id)).await?;
    Ok(if csv::is_wanted(query.format, &headers) {
        csv::forecast(&forecast)
    } else {
        Json(Forecast { forecast }).into_response()
    })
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
    Body(body): Body,
) -> Result<Response> {
    let JsonBody(request, _) = JsonBody::read(if body.is_empty() { Bytes::from_static(b"{}") } else { body }).await?;
    let model = SavedModel::load(&app.store, &FitId::parse(&id)).await?;
    let again = model.forecast(&app.store, &app.offload, request).await?;
    Ok(if csv::is_wanted(query.format, &headers) {
        csv::forecast(&again.forecast)
    } else {
        Json(again).into_response()
    })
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
async fn get_fitted(app: State, Id(id): Id, Query(query): Query<FormatQuery>, headers: HeaderMap) -> Result<Response> {
    let fitted = SavedModel::load(&app.store, &FitId::parse(&id)).await?.fitted(&app.offload).await?;
    let as_csv = csv::is_wanted(query.format, &headers);
    // A long daily series has megabytes of rows.
    let write = move || {
        if as_csv {
            csv::rows(&["series", "period", "actual", "fitted", "residual"], &fitted)
        } else {
            Ok(Json(Fitted { fitted }).into_response())
        }
    };
    tokio::task::spawn_blocking(write).await.map_err(Problem::internal)?
}
