//! A job as clients see it.

use std::io::Write;

use axum::{body::Bytes, response::Response};

use crate::{
    api::{
        App,
        answer::{
            page::Page,
            problem::Result,
            stream::{self, JSON, Sink},
        },
    },
    budget::Share,
    jobs::{self, BatchResult, Kind, Progress},
    store::{self, Counts, Document, JobState, PackedForecast, Part},
};

/// Answers with the job and its result.
pub async fn answer(app: &App, job: store::Job) -> Result<Response> {
    let store::Job { state, request, document, forecast } = job;
    let parts = || [&request].into_iter().chain(&document).chain(&forecast);
    let mut memory = app.budget.share();
    memory.add(parts().map(Part::memory).sum()).await?;
    let request_text = app.store.load(&request).await?;
    let mut result = StoredResult::default();
    if let Some(forecast) = &forecast {
        result.forecast = Some(PackedForecast::read(app.store.load(forecast).await?)?);
    }
    if let Some(document) = &document {
        result.document = Some(Document::new(app.store.load(document).await?, None));
    }
    memory.keep(parts().map(Part::size).sum());
    stream::answer(memory, JSON, move |out| write(out, &state, &request_text, &result)).await
}

/// Answers with a page of jobs. Their requests are loaded one at a time, since each can be as long as a body.
pub async fn answer_page(app: &App, page: Page<store::Job>, mut memory: Share) -> Result<Response> {
    let largest = page.items.iter().map(|job| job.request.memory()).max().unwrap_or(0);
    if largest == 0 {
        let mut requests = Vec::new();
        for job in &page.items {
            requests.push(app.store.load(&job.request).await);
        }
        return stream::answer(memory, JSON, move |out| write_page(out, &page, requests)).await;
    }
    memory.add(largest).await?;
    let store = app.store.clone();
    stream::answer_in_parts(memory, JSON, move |out, runtime| {
        write_page(out, &page, page.items.iter().map(|job| runtime.block_on(store.load(&job.request))))
    })
    .await
}

#[derive(Default)]
struct StoredResult {
    document: Option<Document>,
    forecast: Option<PackedForecast>,
}

fn write_page(
    out: &mut Sink,
    page: &Page<store::Job>,
    requests: impl IntoIterator<Item = store::Result<Bytes>>,
) -> jobs::Result<()> {
    let mut answer = out.object()?;
    let mut items = answer.begin_field("items")?.list()?;
    for (job, request) in page.items.iter().zip(requests) {
        match request {
            Err(store::Error::Deleted) => {}
            request => write(items.begin_item()?, &job.state, &request?, &StoredResult::default())?,
        }
    }
    items.end()?;
    answer.field("next_cursor", &page.next_cursor)?;
    answer.end()
}

fn write(out: &mut Sink, state: &JobState, request: &[u8], result: &StoredResult) -> jobs::Result<()> {
    let mut job = out.object()?;
    job.field("id", &state.id)?;
    job.field("kind", &if state.plan.is_some() { Kind::PlanRun } else { Kind::of(state.kind) })?;
    job.field("status", &state.status)?;
    job.field("progress", &Progress { done: state.done, total: state.total })?;
    job.field("created_at", &state.created_at.to_string())?;
    job.field("started_at", &state.started_at.map(|time| time.to_string()))?;
    job.field("finished_at", &state.finished_at.map(|time| time.to_string()))?;
    if let Some(plan) = &state.plan {
        job.field("plan", plan)?;
    }
    job.begin_field("request")?.write_all(request)?;
    let out = job.begin_field("result")?;
    match (&result.document, &result.forecast) {
        (Some(document), Some(forecast)) => document.write_fit_result(forecast, out)?,
        (Some(document), None) => document.write_to(out)?,
        (None, _) if state.plan.is_some() && state.status.is_finished() => out.json(&state.counts())?,
        (None, _) if state.kind.shape().is_counted() && state.status.is_finished() => {
            let Counts { succeeded, failed, .. } = state.counts();
            out.json(&BatchResult { succeeded, failed })?;
        }
        (None, _) => out.write_all(b"null")?,
    }
    job.field("error", &state.error)?;
    job.end()
}
