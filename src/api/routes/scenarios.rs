//! What the forecaster knows, saved under a name.

use axum::{
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{plans::ListQuery, series_body::check_id};
use crate::{
    api::{
        Routes, State,
        answer::{
            page::{Limit, Page},
            problem::{Problem, Result},
            stream::{self, JSON},
        },
        request::{
            extract::{Id, Nothing, Query},
            json_body::JsonBody,
        },
        routing::routes,
    },
    budget::Share,
    forecast::scenario::{Adjustment, Scenario},
    jobs::{self, needs},
    store::{self, ScenarioHead, Store},
};

/// In characters.
const LONGEST_NAME: usize = 200;

pub fn routes() -> Routes {
    routes![list_scenarios, put_scenario, get_scenario, delete_scenario]
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
struct ScenarioPath {
    /// The scenario's id.
    #[param(example = "official", pattern = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$")]
    id: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"name": "Official", "adjustments": [
    {"series": "arrivals-nz", "add": 8000, "ramp": 3, "note": "new route"}
]})))]
struct ScenarioBody {
    #[schema(max_length = 200)]
    name: Option<String>,
    /// They apply in this order, caps last.
    #[schema(max_items = 20000)]
    adjustments: Vec<Adjustment>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Scenario)]
struct ScenarioView {
    id: String,
    #[schema(required)]
    name: Option<String>,
    /// It counts the changes to the adjustments.
    version: i64,
    adjustments: Vec<Adjustment>,
    /// The plans that publish under it.
    plans: Vec<String>,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    updated_at: String,
}

impl ScenarioView {
    async fn load(store: &Store, head: ScenarioHead, memory: Option<&Share>) -> jobs::Result<Self> {
        let body = store.scenario_text(&head.id).await?.body;
        let parse = || serde_json::from_str::<Scenario>(&body);
        Ok(Self {
            adjustments: memory.map_or_else(parse, |memory| memory.work(parse))?.adjustments,
            plans: store.plans_under(&head.id).await?,
            id: head.id,
            name: head.name,
            version: head.version,
            created_at: head.created_at.to_string(),
            updated_at: head.updated_at.to_string(),
        })
    }
}

async fn answer(store: &Store, id: &str, mut memory: Share) -> Result<Response> {
    let head = store.scenario_head(id).await?;
    memory.add(needs::of_scenario(head.size)).await?;
    let view = ScenarioView::load(store, head, Some(&memory)).await?;
    stream::json(memory, view).await
}

/// Create or replace a scenario
///
/// It is held against the series and the newest forecasts that it names, and refused whole if an adjustment cannot
/// hold. The plans that publish under it become stale, and run if they do so on change.
#[utoipa::path(put, path = "/v1/scenarios/{id}", tag = "scenarios", params(ScenarioPath), request_body = ScenarioBody,
    responses(
        (status = 200, description = "Replaced", body = ScenarioView),
        (status = 201, description = "Created", body = ScenarioView),
    ))]
async fn put_scenario(app: State, Id(id): Id, _: Query<Nothing>, body: JsonBody<ScenarioBody>) -> Result<Response> {
    check_id(&id)?;
    let JsonBody { value: ScenarioBody { name, adjustments }, memory, .. } = body;
    if name.as_ref().is_some_and(|name| name.chars().count() > LONGEST_NAME || name.contains(char::is_control)) {
        let detail = format!("name must be one line of at most {LONGEST_NAME} characters");
        return Err(Problem::unusable("invalid_request", detail));
    }
    let is_new = Box::pin(jobs::save_scenario(&app.reader, id.clone(), name, adjustments, memory)).await?;
    let location = is_new.then(|| [(header::LOCATION, format!("/v1/scenarios/{id}"))]);
    let status = if is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, location, answer(&app.store, &id, app.budget.share()).await?).into_response())
}

/// Read a scenario
#[utoipa::path(get, path = "/v1/scenarios/{id}", tag = "scenarios", params(ScenarioPath),
    responses((status = 200, description = "The scenario", body = ScenarioView)))]
async fn get_scenario(app: State, Id(id): Id, _: Query<Nothing>, memory: Share) -> Result<Response> {
    answer(&app.store, &id, memory).await
}

/// Delete a scenario
///
/// Not while a plan publishes under it. Forecasts that were published under it keep their version.
#[utoipa::path(delete, path = "/v1/scenarios/{id}", tag = "scenarios", params(ScenarioPath),
    responses((status = 204, description = "Deleted"), (status = 409)))]
async fn delete_scenario(app: State, Id(id): Id, _: Query<Nothing>) -> Result<StatusCode> {
    app.store.delete_scenario(id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// List scenarios
///
/// In byte order of id.
#[utoipa::path(get, path = "/v1/scenarios", tag = "scenarios", params(ListQuery),
    responses((status = 200, description = "One page", body = Page<ScenarioView>)))]
async fn list_scenarios(app: State, Query(query): Query<ListQuery>, mut memory: Share) -> Result<Response> {
    let limit = Limit::new(query.limit)?;
    let heads = app.store.list_scenarios(query.cursor.as_deref().unwrap_or_default(), limit.rows()).await?;
    let page: Page<ScenarioHead> = limit.page(heads, |head| head.id.clone());
    memory.add(page.items.iter().map(|head| needs::of_scenario(head.size)).max().unwrap_or(0)).await?;
    let store = app.store.clone();
    stream::answer_in_parts(memory, JSON, move |out, runtime| {
        let mut answer = out.object()?;
        let mut items = answer.begin_field("items")?.list()?;
        for head in page.items {
            match runtime.block_on(ScenarioView::load(&store, head, None)) {
                Err(jobs::Error::Store(store::Error::NoScenario(_))) => {}
                view => items.extend([view?])?,
            }
        }
        items.end()?;
        answer.field("next_cursor", &page.next_cursor)?;
        answer.end()
    })
    .await
}
