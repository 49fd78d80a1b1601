//! Forecasts as a workbook.

use std::io::Write;

use axum::{
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::future::BoxFuture;
use utoipa::ToSchema;

use super::{
    problem::{Problem, Result},
    stream,
};
use crate::{
    api::App,
    export::{Entry, workbook},
    forecast::future::TotalsRequest,
    jobs::{Applied, Listing, Sheets},
    store::{FitId, JobState},
};

/// Workbooks being gathered at once. Until one is written, its rows are outside the memory budget.
pub const AT_ONCE: usize = 2;

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only documents the answer")]
pub struct Workbook(Vec<u8>);

pub enum Content {
    Latest(Box<Listing>),
    Fit(FitId),
    Batch(JobState),
    Hierarchy(JobState),
}

/// The future is boxed, so that its size is not added to that of the quick reads which share its routes.
pub fn answer(
    app: &App,
    content: Content,
    scenario: Option<Applied>,
    history: Option<usize>,
) -> BoxFuture<'_, Result<Response>> {
    Box::pin(gather_and_write(app, content, scenario, history))
}

async fn gather_and_write(
    app: &App,
    content: Content,
    scenario: Option<Applied>,
    history: Option<usize>,
) -> Result<Response> {
    let history = history.unwrap_or(workbook::USUAL_HISTORY);
    let _turn = app.workbooks.acquire().await;
    let sheets = Sheets { reader: &app.reader, scenario, history, years: TotalsRequest::outlook() };
    let entries: Vec<Entry> = match content {
        Content::Latest(listing) => sheets.of_listing(*listing).await,
        Content::Fit(fit) => sheets.of_fit(&fit).await,
        Content::Batch(batch) => sheets.of_batch(&batch).await,
        Content::Hierarchy(job) => sheets.of_hierarchy(job).await,
    }?;
    let mut memory = app.budget.share();
    memory.add(workbook::bytes(&entries, history)).await?;
    let (file, mut memory) = app.offload.run(move |_| Ok((workbook::write(&entries, history), memory))).await?;
    let file = file.map_err(Problem::internal)?;
    memory.keep(file.len());
    let answer = stream::answer(memory, workbook::MEDIA_TYPE, move |out| Ok(out.write_all(&file)?)).await?;
    Ok(([(header::CONTENT_DISPOSITION, "attachment; filename=\"forecast.xlsx\"")], answer).into_response())
}
