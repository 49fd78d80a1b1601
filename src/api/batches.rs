//! A batch's items and forecasts.

use axum::{
    Json,
    body::Body,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::{
    App, Routes, State,
    csv::{self, ForecastColumns, FormatQuery, Table},
    extract::{Id, Query},
    fits::{FORECAST_CSV, Forecast},
    jobs::JobPath,
    page::{Limit, Page, numeric_cursor},
    problem::{Problem, Result},
};
use crate::{
    forecast::ForecastRow,
    store::{self, BatchItem, ItemStatus, JobKind, JobState, Store},
};

/// About how many forecast rows are in memory at once while streaming.
const ROWS_A_PART: usize = 2000;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_batch_items)).routes(routes!(get_batch_forecast))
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
/// In order of id, each with its fit id or its error. Works while the batch runs.
#[utoipa::path(get, path = "/v1/batches/{id}/items", tag = "batches", params(JobPath, ItemsQuery),
    responses((status = 200, description = "One page", body = Page<BatchItem>)))]
async fn list_batch_items(app: State, Id(id): Id, Query(query): Query<ItemsQuery>) -> Result<Json<Page<BatchItem>>> {
    let (limit, from) = (Limit::new(query.limit)?, numeric_cursor(query.cursor.as_deref())?.unwrap_or(0));
    let items = app.store.batch_items(&batch(&app, &id).await?, query.status, from, limit.rows()).await?;
    Ok(Json(limit.page(items, |item| (item.task + 1).to_string())))
}

/// Read every forecast of a batch
///
/// Streamed, in order of series id, once the batch has finished or been cancelled. Failed series have no rows.
#[utoipa::path(get, path = "/v1/batches/{id}/forecast", tag = "batches", params(JobPath, FormatQuery),
    responses(
        (status = 200, description = "The forecast rows",
            content((Forecast = "application/json"), (String = "text/csv", example = json!(FORECAST_CSV)))),
        (status = 409),
    ))]
async fn get_batch_forecast(
    app: State,
    Id(id): Id,
    Query(query): Query<FormatQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let batch = batch(&app, &id).await?;
    if !batch.status.is_finished() {
        return Err(store::Error::Unfinished(id).into());
    }
    let first = app.store.batch_forecasts(&batch, 0, 1).await?.pop().map(|(_, rows)| rows).unwrap_or_default();
    let columns = csv::is_wanted(query.format, &headers).then(|| ForecastColumns::of(&first));
    let media_type = if columns.is_some() { csv::MEDIA_TYPE } else { "application/json" };
    let series_a_part = (ROWS_A_PART / first.len().max(1)).max(1) as i64;
    let stream = Stream { store: app.store.clone(), batch, columns, series_a_part, next_task: 0, sent: 0 };
    let parts = futures_util::stream::try_unfold(Some(stream), |stream| async {
        let Some(stream) = stream else { return Ok(None) };
        stream.next_part().await.map(Some)
    });
    Ok(([(header::CONTENT_TYPE, media_type)], Body::from_stream(parts)).into_response())
}

/// Reads a part at a time, so that a slow client holds no database connection.
struct Stream {
    store: Store,
    batch: JobState,
    /// `None` for JSON.
    columns: Option<ForecastColumns>,
    series_a_part: i64,
    next_task: i64,
    sent: i64,
}

impl Stream {
    /// The next text, and the stream unless that was the last. An error cuts the connection, which the client sees.
    async fn next_part(mut self) -> store::Result<(String, Option<Self>)> {
        let fits = self.store.batch_forecasts(&self.batch, self.next_task, self.series_a_part).await?;
        let is_first = self.sent == 0;
        self.sent += fits.len() as i64;
        let is_last = self.sent >= self.batch.done - self.batch.failed;
        match fits.last() {
            Some((task, _)) => self.next_task = task + 1,
            None if !is_last => return Err(store::Error::NoJob(self.batch.id)),
            None => {}
        }
        let rows = fits.iter().flat_map(|(_, rows)| rows);
        let text = match &self.columns {
            Some(columns) => {
                let mut table = Table::default();
                if is_first {
                    columns.write_header(&mut table);
                }
                rows.for_each(|row| columns.write_row(&mut table, row));
                table.finish()
            }
            None => {
                let list = serde_json::to_string(&rows.collect::<Vec<&ForecastRow>>())?;
                let (open, close) = (if is_first { "{\"forecast\":[" } else { "," }, if is_last { "]}" } else { "" });
                format!("{open}{}{close}", &list[1..list.len() - 1])
            }
        };
        Ok((text, (!is_last).then_some(self)))
    }
}
