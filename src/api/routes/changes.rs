//! A series' published forecasts, and why a total moved from one to the next.

use axum::{Json, http::HeaderMap, response::Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{plans::PlanPath, series::SeriesPath};
use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{self, Format, Table},
            problem::Result,
            stream,
        },
        request::extract::{Id, Nothing, Query},
        routing::routes,
    },
    budget::Share,
    forecast::future::{By, TotalsRequest},
    jobs::Changes,
    series::Period,
    store::{self, PackedForecast},
};

const COLUMNS: [&str; 9] =
    ["series", "from", "to", "before", "after", "actuals", "revisions", "adjustments", "outlook"];
const CSV: &str =
    "series,from,to,before,after,actuals,revisions,adjustments,outlook\na,2012-Q1,2012-Q4,1210,1180,-20,0,0,-10\n";
/// Twenty years of monthly runs.
const MOST_LISTED: i64 = 240;

pub fn routes() -> Routes {
    routes![list_published, get_series_changes, get_plan_changes]
}

#[derive(Serialize, ToSchema)]
struct PublishedForecasts {
    items: Vec<PublishedForecast>,
}

#[derive(Serialize, ToSchema)]
struct PublishedForecast {
    fit_id: String,
    #[schema(format = DateTime)]
    issued_at: String,
    /// The last period before the forecast's first.
    origin: Period,
    /// The id of the scenario that it was published under.
    #[schema(required)]
    scenario: Option<String>,
}

/// List a series' published forecasts
///
/// The newest 240, newest first.
#[utoipa::path(get, path = "/v1/series/{id}/forecasts", tag = "series", params(SeriesPath),
    responses((status = 200, description = "The forecasts", body = PublishedForecasts)))]
async fn list_published(app: State, Id(id): Id, _: Query<Nothing>) -> Result<Json<PublishedForecasts>> {
    match app.store.latest_forecast(&id).await {
        Ok(_) | Err(store::Error::NoForecast(_) | store::Error::NoPlannedForecast { .. }) => {}
        Err(error) => return Err(error.into()),
    }
    let mut items = Vec::new();
    for issued in app.store.published_forecasts(&id, i64::MAX, MOST_LISTED).await? {
        let job = app.store.job_state(&issued.fit_id.job).await?;
        let scenario = app.reader.published_scenario(&job).await?.map(|applied| applied.scenario.id.clone());
        let mut memory = app.budget.share();
        let rows = PackedForecast::read(app.store.load_within(&issued.forecast, &mut memory).await?)?;
        let Some(first) = rows.only(&id).rows().next() else { continue };
        let (fit_id, issued_at) = (issued.fit_id.to_string(), issued.made_at.to_string());
        items.push(PublishedForecast { fit_id, issued_at, origin: first.period + -1, scenario });
    }
    Ok(Json(PublishedForecasts { items }))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ChangesQuery {
    /// What to compare with: for a series a `fit_id`, for a plan a run's id. By default the one before the latest.
    since: Option<String>,
    /// As for totals.
    #[param(inline)]
    by: Option<By>,
    #[param(value_type = Option<String>)]
    from: Option<Period>,
    #[param(value_type = Option<String>)]
    to: Option<Period>,
    /// Only this series of a plan.
    series: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

impl ChangesQuery {
    fn request(&self) -> TotalsRequest {
        TotalsRequest {
            by: self.by,
            from: self.from,
            to: self.to,
            only: self.series.clone(),
            ..TotalsRequest::default()
        }
    }

    async fn answer(self, changes: Changes, headers: &HeaderMap, memory: Share) -> Result<Response> {
        if !csv::is_wanted(self.format, headers) {
            return stream::json(memory, changes).await;
        }
        stream::answer(memory, csv::MEDIA_TYPE, move |out| {
            let mut table = Table::new(out);
            table.header(COLUMNS)?;
            for row in &changes.items {
                table.row_start(&row.series, row.from);
                table.text(&row.to.to_string());
                let parts = row.parts.map(|parts| [parts.actuals, parts.revisions, parts.adjustments, parts.outlook]);
                let parts = parts.map_or([None; 4], |parts| parts.map(Some));
                [row.before, row.after].into_iter().chain(parts).for_each(|number| table.number(number));
                table.end_row()?;
            }
            Ok(())
        })
        .await
    }
}

/// Read why a series' totals moved
#[utoipa::path(get, path = "/v1/series/{id}/changes", tag = "series", params(SeriesPath, ChangesQuery),
    responses(
        (status = 200, description = "Each stretch's change, in parts",
            content((Changes = "application/json"), (String = "text/csv", example = json!(CSV)))),
        (status = 409),
    ))]
async fn get_series_changes(
    app: State,
    Id(id): Id,
    Query(query): Query<ChangesQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let changes = app.reader.changes_of_series(&id, query.since.as_deref(), &query.request(), &mut memory).await?;
    query.answer(changes, &headers, memory).await
}

/// Read why a plan's totals moved
///
/// In a hierarchy each part adds up too.
#[utoipa::path(get, path = "/v1/plans/{id}/changes", tag = "plans", params(PlanPath, ChangesQuery),
    responses((status = 200, description = "Each series' and stretch's change, in parts",
        content((Changes = "application/json"), (String = "text/csv", example = json!(CSV))))))]
async fn get_plan_changes(
    app: State,
    Id(id): Id,
    Query(query): Query<ChangesQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let changes = app.reader.changes_of_plan(&id, query.since.as_deref(), &query.request(), &mut memory).await?;
    query.answer(changes, &headers, memory).await
}
