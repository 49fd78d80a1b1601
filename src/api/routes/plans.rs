//! Saved requests that own their series' published forecasts.

use std::{collections::BTreeMap, io::Write};

use axum::{
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::{
    series_body::check_id,
    submit::{Answers, JobQuery, Options, SubmitHeaders, SubmitQuery},
};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            page::{Limit, Page},
            problem::{Problem, Result},
            stream::{self, JSON, Sink},
        },
        request::{
            extract::{Id, Nothing, Query},
            json_body::JsonBody,
        },
        routing::routes,
    },
    budget::Share,
    forecast::{BatchRequest, FitRequest, HierarchyRequest},
    jobs::{self, PlanSettings, Plannable},
    store::{self, Counts, Failure, JobState, Plan, Status, Store, Trigger},
};

pub fn routes() -> Routes {
    routes![list_plans, put_plan, get_plan, delete_plan, run_plan]
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct PlanPath {
    /// The plan's id.
    #[param(example = "nightly", pattern = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$")]
    id: String,
}

/// Give exactly one of `batch`, `fit` and `hierarchy`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"batch": {"select": {"prefix": "arrivals-"}, "horizon": 8}, "on_change": true})))]
struct PlanBody {
    batch: Option<BatchRequest>,
    fit: Option<FitRequest>,
    hierarchy: Option<HierarchyRequest>,
    /// Run by itself after a write to any of its series or regressors.
    #[serde(default)]
    on_change: bool,
    /// The id of a scenario to publish under. A change to it is a change of the plan's inputs.
    scenario: Option<String>,
}

/// It has one of `batch`, `fit` and `hierarchy`, as that was sent.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
#[schema(as = Plan)]
struct PlanView {
    id: String,
    batch: Option<BatchRequest>,
    fit: Option<FitRequest>,
    hierarchy: Option<HierarchyRequest>,
    on_change: bool,
    #[schema(required)]
    scenario: Option<String>,
    /// Its inputs have changed, and a run is about to start by itself.
    pending: bool,
    /// Null if it has not run, or if that job has been deleted.
    #[schema(required)]
    last_run: Option<LastRun>,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    updated_at: String,
}

#[derive(Serialize, ToSchema)]
struct LastRun {
    /// The job's id.
    id: String,
    status: Status,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(required, format = DateTime)]
    finished_at: Option<String>,
    #[schema(required)]
    result: Option<Counts>,
    #[schema(required)]
    error: Option<Failure>,
}

impl From<JobState> for LastRun {
    fn from(job: JobState) -> Self {
        Self {
            result: job.status.is_finished().then(|| job.counts()),
            id: job.id,
            status: job.status,
            created_at: job.created_at.to_string(),
            finished_at: job.finished_at.map(|time| time.to_string()),
            error: job.error,
        }
    }
}

/// The rest of what a plan's view shows.
struct Details {
    request: String,
    last_run: Option<LastRun>,
}

impl Details {
    async fn load(store: &Store, plan: &Plan) -> store::Result<Self> {
        Ok(Self {
            request: store.plan_request(&plan.id).await?,
            last_run: store.last_run(&plan.id).await?.map(Into::into),
        })
    }

    fn write(&self, out: &mut Sink, plan: &Plan) -> jobs::Result<()> {
        let mut view = out.object()?;
        view.field("id", &plan.id)?;
        view.begin_field(&plan.kind.name())?.write_all(self.request.as_bytes())?;
        view.field("on_change", &plan.on_change)?;
        view.field("scenario", &plan.scenario)?;
        view.field("pending", &plan.is_pending)?;
        view.field("last_run", &self.last_run)?;
        view.field("created_at", &plan.created_at.to_string())?;
        view.field("updated_at", &plan.updated_at.to_string())?;
        view.end()
    }
}

async fn answer(app: &App, id: &str) -> Result<Response> {
    let plan = app.store.plan(id).await?;
    let mut memory = app.budget.share();
    memory.add(2 * plan.request_size).await?;
    let details = Details::load(&app.store, &plan).await?;
    stream::answer(memory, JSON, move |out| details.write(out, &plan)).await
}

async fn save<W: Plannable>(
    app: &App,
    id: &str,
    request: W,
    body: &str,
    settings: PlanSettings,
    memory: Share,
) -> Result<bool> {
    let fields: BTreeMap<String, &RawValue> = memory.work(|| serde_json::from_str(body)).map_err(Problem::internal)?;
    let text = fields.get(&W::KIND.name()).map_or("", |text| text.get()).to_owned();
    Ok(jobs::save_plan(&app.store, id.into(), (request, text), settings, app.settings.job_timeout, memory).await?)
}

/// Create or replace a plan
///
/// From now on only its runs give the latest forecasts of the series that it names or selects. Saving it starts no run.
#[utoipa::path(put, path = "/v1/plans/{id}", tag = "plans", params(PlanPath), request_body = PlanBody,
    responses(
        (status = 200, description = "Replaced", body = PlanView),
        (status = 201, description = "Created", body = PlanView),
    ))]
async fn put_plan(app: State, Id(id): Id, _: Query<Nothing>, body: JsonBody<PlanBody>) -> Result<Response> {
    check_id(&id)?;
    let JsonBody { value: PlanBody { batch, fit, hierarchy, on_change, scenario }, text, memory } = body;
    let settings = PlanSettings { on_change, scenario };
    let is_new = match (batch, fit, hierarchy) {
        (Some(batch), None, None) => save(&app, &id, batch, &text, settings, memory).await?,
        (None, Some(fit), None) => save(&app, &id, fit, &text, settings, memory).await?,
        (None, None, Some(hierarchy)) => save(&app, &id, hierarchy, &text, settings, memory).await?,
        _ => return Err(Problem::unusable("invalid_request", "give exactly one of batch, fit and hierarchy")),
    };
    let location = is_new.then(|| [(header::LOCATION, format!("/v1/plans/{id}"))]);
    let status = if is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, location, answer(&app, &id).await?).into_response())
}

/// Read a plan
#[utoipa::path(get, path = "/v1/plans/{id}", tag = "plans", params(PlanPath),
    responses((status = 200, description = "The plan and its last run", body = PlanView)))]
async fn get_plan(app: State, Id(id): Id, _: Query<Nothing>) -> Result<Response> {
    answer(&app, &id).await
}

/// Delete a plan
///
/// Its runs stay, and its series' latest forecasts are again the newest that were published.
#[utoipa::path(delete, path = "/v1/plans/{id}", tag = "plans", params(PlanPath),
    responses((status = 204, description = "Deleted")))]
async fn delete_plan(app: State, Id(id): Id, _: Query<Nothing>) -> Result<StatusCode> {
    app.store.delete_plan(id).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListQuery {
    #[param(minimum = 1, maximum = 1000, default = 100)]
    pub limit: Option<i64>,
    /// The `next_cursor` of the page before.
    pub cursor: Option<String>,
}

/// List plans
///
/// In byte order of id.
#[utoipa::path(get, path = "/v1/plans", tag = "plans", params(ListQuery),
    responses((status = 200, description = "One page", body = Page<PlanView>)))]
async fn list_plans(app: State, Query(query): Query<ListQuery>, mut memory: Share) -> Result<Response> {
    let limit = Limit::new(query.limit)?;
    let plans = app.store.list_plans(query.cursor.as_deref().unwrap_or_default(), limit.rows()).await?;
    let page: Page<Plan> = limit.page(plans, |plan| plan.id.clone());
    memory.add(page.items.iter().map(|plan| 2 * plan.request_size).max().unwrap_or(0)).await?;
    let store = app.store.clone();
    stream::answer_in_parts(memory, JSON, move |out, runtime| {
        let mut answer = out.object()?;
        let mut items = answer.begin_field("items")?.list()?;
        for plan in &page.items {
            match runtime.block_on(Details::load(&store, plan)) {
                Err(store::Error::NoPlan(_)) => {}
                details => details?.write(items.begin_item()?, plan)?,
            }
        }
        items.end()?;
        answer.field("next_cursor", &page.next_cursor)?;
        answer.end()
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct RunQuery {
    /// Seconds to wait for the job to finish. The header `Prefer: wait=SECONDS` does the same.
    #[param(minimum = 0, maximum = 600, example = 60)]
    wait: Option<f64>,
    /// Seconds of work after which a series fails. At most the server's `--job-timeout`.
    #[param(exclusive_minimum = 0)]
    timeout: Option<f64>,
    /// With `wait`: answer 422 if any series failed.
    strict: Option<bool>,
    /// Refit every series, changed or not.
    force: Option<bool>,
}

impl JobQuery for RunQuery {
    fn common(&self) -> (SubmitQuery, bool) {
        (SubmitQuery { wait: self.wait, timeout: self.timeout }, self.strict == Some(true))
    }
}

/// Run a plan
///
/// A job that refits only the series whose values, regressors or request changed, those that failed, and new matches.
/// A batch leaves out the series that another plan owns.
/// A fit or a hierarchy is refitted whole if any of its series changed.
#[utoipa::path(
    post,
    path = "/v1/plans/{id}/runs",
    tag = "plans",
    params(PlanPath, RunQuery, SubmitHeaders),
    responses(Answers)
)]
async fn run_plan(app: State, Id(id): Id, options: Options<RunQuery>) -> Result<Response> {
    let trigger = if options.query.force == Some(true) { Trigger::Force } else { Trigger::Request };
    let job = jobs::run_plan(&app.store, &id, trigger, options.terms, &app.budget).await?;
    options.waiting.answer(&app, &job.ok_or_else(|| Problem::internal("a requested run made no job"))?).await
}
