//! The calendar of moving holidays.

use axum::{
    Json,
    http::HeaderMap,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::{
    api::{
        Routes,
        answer::{
            csv::{self, Format},
            page::Page,
            problem::Result,
            stream::{self, Sink},
        },
        request::extract::Query,
        routing::routes,
    },
    budget::Share,
    series::{
        Period,
        events::{self, Event, EventDate, FIRST_YEAR, LAST_YEAR},
    },
};

pub fn routes() -> Routes {
    routes![list_events]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct EventsQuery {
    #[param(inline)]
    event: Option<Event>,
    /// A year, month or day.
    #[param(value_type = Option<String>, example = "2025")]
    from: Option<Period>,
    #[param(value_type = Option<String>, example = "2030")]
    to: Option<Period>,
    #[param(inline)]
    format: Option<Format>,
}

/// List the dates of the event regressors
///
/// All on one page. `estimated` marks a date that is calculated and may differ from the official one.
#[utoipa::path(get, path = "/v1/events", tag = "fits", params(EventsQuery),
    responses((status = 200, description = "The dates", content(
        (Page<EventDate> = "application/json"),
        (String = "text/csv", example = "event,date,estimated\neaster,2025-04-20,false\n"),
    ))))]
async fn list_events(Query(query): Query<EventsQuery>, headers: HeaderMap, memory: Share) -> Result<Response> {
    let mut items = events::list(FIRST_YEAR, LAST_YEAR);
    items.retain(|item| {
        query.event.is_none_or(|event| event == item.event)
            && query.from.is_none_or(|from| from.first_day() <= item.date.first_day())
            && query.to.is_none_or(|to| item.date.first_day() <= to.last_day())
    });
    if csv::is_wanted(query.format, &headers) {
        let write = move |out: &mut Sink| Ok(csv::write_rows(out, &["event", "date", "estimated"], &items)?);
        return stream::answer(memory, csv::MEDIA_TYPE, write).await;
    }
    Ok(Json(Page { items, next_cursor: None }).into_response())
}
