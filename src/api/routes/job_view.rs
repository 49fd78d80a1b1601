//! A job as clients see it.

use std::{collections::HashMap, io::Write};

use axum::{body::Bytes, response::Response};
use serde::{Deserialize, Serialize};
use utoipa::{
    ToSchema,
    openapi::{ObjectBuilder, Type},
};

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
    forecast::{AnalysisResult, BacktestResult, FitResult, HierarchyResult},
    jobs,
    store::{self, Counts, Document, Failure, JobKind, JobState, PackedForecast, Part, Status},
};

/// Declares each kind that clients see with its result, so that a generated client knows the one from the other.
macro_rules! kinds {
    ($($name:literal => $kind:ident, $job:ident, $result:ty;)*) => {
        #[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
        #[schema(as = JobKind)]
        pub enum Kind {
            $(#[serde(rename = $name)] $kind,)*
        }

        #[derive(Serialize, ToSchema)]
        #[serde(untagged)]
        #[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
        pub enum Job {
            $($kind(Box<$job>),)*
        }

        $(
            #[derive(Serialize, ToSchema)]
            pub struct $job {
                #[schema(example = "019b3941-7c0e-7a52-9d3c-5b1f0e8a4c27")]
                id: String,
                #[schema(schema_with = $job::kind_schema)]
                kind: Kind,
                status: Status,
                progress: Progress,
                #[schema(format = DateTime)]
                created_at: String,
                #[schema(required, format = DateTime)]
                started_at: Option<String>,
                #[schema(required, format = DateTime)]
                finished_at: Option<String>,
                /// Only in a run: the id of its plan.
                plan: Option<String>,
                /// The body as it was sent; for a run, its plan's request.
                request: HashMap<String, serde_json::Value>,
                /// Null until the job has succeeded. A batch or a run has its counts however it ended.
                #[schema(required)]
                result: Option<$result>,
                #[schema(required)]
                error: Option<Failure>,
            }

            impl $job {
                fn kind_schema() -> ObjectBuilder {
                    ObjectBuilder::new().schema_type(Type::String).enum_values(Some([$name]))
                }
            }
        )*
    };
}

kinds! {
    "fit" => Fit, FitJob, FitResult;
    "analysis" => Analysis, AnalysisJob, AnalysisResult;
    "backtest" => Backtest, BacktestJob, BacktestResult;
    "batch" => Batch, BatchJob, BatchResult;
    "hierarchy" => Hierarchy, HierarchyJob, HierarchyResult;
    "plan_run" => PlanRun, PlanRunJob, Counts;
}

impl Kind {
    fn of(kind: JobKind) -> Self {
        match kind {
            JobKind::Fit => Self::Fit,
            JobKind::Analysis => Self::Analysis,
            JobKind::Backtest => Self::Backtest,
            JobKind::Batch => Self::Batch,
            JobKind::Hierarchy => Self::Hierarchy,
        }
    }

    /// `None` for a run, which is stored under the kind of its plan's request.
    pub fn stored(self) -> Option<JobKind> {
        JobKind::ALL.into_iter().find(|kind| Self::of(*kind) == self)
    }
}

/// A batch or a hierarchy counts series, and a backtest counts its fits.
#[derive(Serialize, ToSchema)]
struct Progress {
    done: i64,
    total: i64,
}

/// How many of a batch's series have a forecast, and how many failed.
#[derive(Serialize, ToSchema)]
struct BatchResult {
    succeeded: i64,
    failed: i64,
}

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
