//! A batch's items and forecasts.

use axum::{
    Json,
    http::{HeaderMap, StatusCode},
    response::Response,
};
use serde::Deserialize;
use tokio::runtime::Handle;
use utoipa::IntoParams;

use super::{
    fits::{FORECAST_CSV, Forecast},
    jobs::JobPath,
};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, ForecastColumns, ForecastFormat, ForecastFormatQuery, Table},
            page::{Limit, Page, numeric_cursor},
            problem::{Problem, Result},
            stream,
            workbook::{self, Content, Workbook},
        },
        request::extract::{Id, Query},
        routing::routes,
    },
    budget::Share,
    forecast::ForecastRow,
    jobs::{self, Adjusted},
    store::{self, BatchItem, ItemStatus, JobKind, JobState, PackedForecast, Store},
};

/// About how many forecast rows are in memory at once while streaming.
const ROWS_A_PART: usize = 2000;
/// Those rows as they are stored, with the most levels, twice over.
const BYTES_A_PART: usize = 2 << 20;

pub fn routes() -> Routes {
    routes![list_batch_items, get_batch_forecast]
}

async fn batch(app: &App, id: &str) -> Result<JobState> {
    match app.store.job_state(id).await {
        Ok(job) if job.kind == JobKind::Batch => Ok(job),
        Ok(_) | Err(store::Error::NoJob(_)) => {
            let detail = format!("there is no batch {id:?}; GET /v1/jobs?kind=batch lists the stored ones");
            Err(Problem::new(StatusCode::NOT_FOUND, "batch_not_found", detail))
        }
        Err(error) => Err(error.into()),
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ItemsQuery {
    #[param(inline)]
    status: Option<ItemStatus>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
}

/// List a batch's series
///
/// In order of id, each with its fit id or its error. Works while the batch runs. The ids that a plan names and
/// that have been deleted come last.
#[utoipa::path(get, path = "/v1/batches/{id}/items", tag = "batches", params(JobPath, ItemsQuery),
    responses((status = 200, description = "One page", body = Page<BatchItem>)))]
async fn list_batch_items(app: State, Id(id): Id, Query(query): Query<ItemsQuery>) -> Result<Json<Page<BatchItem>>> {
    let limit = Limit::new(query.limit)?;
    let from = numeric_cursor(query.cursor.as_deref())?.unwrap_or(0);
    let items = app.store.all_items(&batch(&app, &id).await?, query.status, from, limit.rows()).await?;
    Ok(Json(limit.page(items, |item| (item.task + 1).to_string())))
}

/// Read every forecast of a batch
///
/// Streamed, in order of series id, once the batch has finished or been cancelled. Failed series have no rows.
#[utoipa::path(get, path = "/v1/batches/{id}/forecast", tag = "batches", params(JobPath, ForecastFormatQuery),
    responses(
        (status = 200, description = "The forecast rows", content(
            (Forecast = "application/json"),
            (String = "text/csv", example = json!(FORECAST_CSV)),
            (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        )),
        (status = 409),
    ))]
async fn get_batch_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<ForecastFormatQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let batch = batch(&app, &id).await?;
    if !batch.status.is_finished() {
        return Err(store::Error::Unfinished(id).into());
    }
    let format = ForecastFormat::wanted(query.format, &headers);
    let scenario = app.reader.scenario(query.scenario.as_deref()).await?;
    if format == ForecastFormat::Xlsx {
        return workbook::answer(&app, Content::Batch(batch), scenario, None).await;
    }
    let adjusted = match scenario {
        Some(scenario) => Some(Box::pin(Adjusted::of_batch(&app.reader, &batch, scenario)).await?),
        None => None,
    };
    let warnings = adjusted.as_ref().map(Adjusted::warnings).unwrap_or_default();
    memory.add(BYTES_A_PART + adjusted.as_ref().map_or(0, Adjusted::size)).await?;
    let first = app.store.batch_forecasts(&batch, 0, 1).await?.pop().map(|(_, forecast)| forecast).unwrap_or_default();
    let series_a_part = (ROWS_A_PART / first.rows().count().max(1)).max(1) as i64;
    let forecasts = Forecasts { store: app.store.clone(), batch, series_a_part, adjusted };
    let as_csv = format == ForecastFormat::Csv;
    stream::answer_in_parts(memory, csv::media_type(as_csv), move |out, runtime| {
        if as_csv {
            let columns = ForecastColumns::of(forecasts.rows(&first).first());
            let mut table = Table::new(out);
            columns.write_header(&mut table)?;
            let write =
                |rows: Vec<ForecastRow>| Ok(rows.iter().try_for_each(|row| columns.write_row(&mut table, row))?);
            return forecasts.each(runtime, write);
        }
        let mut answer = out.object()?;
        let mut rows = answer.begin_field("forecast")?.list()?;
        forecasts.each(runtime, |own| rows.extend(own))?;
        rows.end()?;
        answer.warnings(&warnings)?;
        answer.end()
    })
    .await
}

/// Reads a part at a time, so that a slow client holds no database connection.
struct Forecasts {
    store: Store,
    batch: JobState,
    series_a_part: i64,
    adjusted: Option<Adjusted>,
}

impl Forecasts {
    fn rows(&self, stored: &PackedForecast) -> Vec<ForecastRow> {
        self.adjusted.as_ref().map_or_else(|| stored.rows().collect(), |adjusted| adjusted.rows(stored.rows()))
    }

    fn each(&self, runtime: &Handle, mut write: impl FnMut(Vec<ForecastRow>) -> jobs::Result<()>) -> jobs::Result<()> {
        let mut left = self.batch.done - self.batch.failed;
        let mut next_task = 0;
        while left > 0 {
            let part = runtime.block_on(self.store.batch_forecasts(&self.batch, next_task, self.series_a_part))?;
            next_task = part.last().ok_or(store::Error::Deleted)?.0 + 1;
            left -= part.len() as i64;
            part.into_iter().try_for_each(|(_, forecast)| write(self.rows(&forecast)))?;
        }
        Ok(())
    }
}
