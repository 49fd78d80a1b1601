//! Forecasts that add up.

use axum::{http::HeaderMap, response::Response};
use utoipa::IntoParams;

use super::{
    fits::{Forecast, answer_adjusted, answer_stored},
    submit::{Answers, Options, SubmitHeaders, SubmitQuery, submit},
};
use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{ForecastFormat, ForecastFormatQuery},
            problem::Result,
            stream::{self, JSON},
            workbook::{self, Content, Workbook},
        },
        request::{
            extract::{Id, Nothing, Query},
            json_body::JsonBody,
        },
        routing::routes,
    },
    budget::Share,
    forecast::{HierarchyRequest, HierarchyResult},
    jobs::Readable,
    store::{Document, PackedForecast},
};

const CSV: &str = "series,period,point,mean,lower_80,upper_80,lower_95,upper_95,base\n\
                   arrivals-nz,2012-Q4,318000,318000,301000,335000,292000,344000,317000\n";

pub fn routes() -> Routes {
    routes![create_hierarchy, get_hierarchy, get_hierarchy_forecast]
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct HierarchyPath {
    /// A hierarchy job's id; or a plan's, for its last run.
    id: String,
}

/// Forecast members and groups so that they add up
///
/// Each is fitted alone, spread over all workers, and then all are reconciled. The reconciled forecasts become the
/// latest ones of the stored series.
#[utoipa::path(post, path = "/v1/hierarchies", tag = "hierarchies", params(SubmitQuery, SubmitHeaders), responses(Answers),
    request_body(content = HierarchyRequest, example = json!({
        "groups": {"east": ["nights-sydney", "nights-melbourne"], "all": ["east", "nights-perth"]}, "horizon": 8
    })))]
async fn create_hierarchy(
    app: State,
    options: Options<SubmitQuery>,
    body: JsonBody<HierarchyRequest>,
) -> Result<Response> {
    submit(&app, options, body).await
}

/// Read a hierarchy's result
#[utoipa::path(get, path = "/v1/hierarchies/{id}", tag = "hierarchies", params(HierarchyPath),
    responses((status = 200, description = "The result", body = HierarchyResult), (status = 409)))]
async fn get_hierarchy(app: State, Id(id): Id, _: Query<Nothing>, mut memory: Share) -> Result<Response> {
    let (forecast, document) = app.store.hierarchy_result(&app.store.hierarchy(&id).await?).await?;
    memory.add(forecast.memory() + document.memory()).await?;
    let forecast = PackedForecast::read(app.store.load(&forecast).await?)?;
    let document = Document::new(app.store.load(&document).await?, None);
    stream::answer(memory, JSON, move |out| Ok(document.write_fit_result(&forecast, out)?)).await
}

/// Read a hierarchy's forecast
///
/// Every member and group, each group after its parts. `base` is the point before reconciling.
#[utoipa::path(get, path = "/v1/hierarchies/{id}/forecast", tag = "hierarchies", params(HierarchyPath, ForecastFormatQuery),
    responses(
        (status = 200, description = "The forecast rows", content(
            (Forecast = "application/json"),
            (String = "text/csv", example = json!(CSV)),
            (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        )),
        (status = 409),
    ))]
async fn get_hierarchy_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<ForecastFormatQuery>,
    headers: HeaderMap,
    memory: Share,
) -> Result<Response> {
    let job = app.store.hierarchy(&id).await?;
    let scenario = app.reader.scenario(query.scenario.as_deref()).await?;
    match (ForecastFormat::wanted(query.format, &headers), scenario) {
        (ForecastFormat::Xlsx, scenario) => workbook::answer(&app, Content::Hierarchy(job), scenario, None).await,
        (format, Some(scenario)) => answer_adjusted(&app, Readable::hierarchy(job), &scenario, format, memory).await,
        (format, None) => answer_stored(&app, &app.store.hierarchy_result(&job).await?.0, format, memory).await,
    }
}
