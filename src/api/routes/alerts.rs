//! What somebody should hear of.

use axum::{Json, http::HeaderMap, response::Response};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{self, Format},
            page::{Limit, Page, numeric_cursor},
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Id, Nothing, Query},
        routing::routes,
    },
    budget::Share,
    store::{Alert, AlertCode, AlertFilter},
};

/// An alert with the longest message.
const BYTES_AN_ALERT: usize = 2 << 10;

pub fn routes() -> Routes {
    routes![list_alerts, dismiss_alert]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct AlertsQuery {
    /// Only those raised after this moment, such as the `at` of the last one seen. Without an offset it is in UTC.
    #[param(example = "2025-01-31")]
    since: Option<String>,
    series: Option<String>,
    #[param(inline)]
    code: Option<AlertCode>,
    /// `false` for the open alerts alone, `true` for the others.
    resolved: Option<bool>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

fn moment(text: &str) -> Result<Timestamp> {
    // A `+` that was not escaped arrives as a space.
    let with_offset = text.parse().or_else(|_| text.replace(' ', "+").parse()).ok();
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    with_offset.or_else(in_utc).ok_or_else(|| {
        Problem::unusable("invalid_query", format!("since is {text:?}; write 2025-01-31 or 2025-01-31T08:00:00Z"))
    })
}

/// List alerts
///
/// Newest first. Each is raised once, and again only if its cause has gone and come back.
#[utoipa::path(get, path = "/v1/alerts", tag = "dashboards", params(AlertsQuery),
    responses((status = 200, description = "One page", content(
        (Page<Alert> = "application/json"),
        (String = "text/csv", example = "id,at,code,series,period,message,resolved_at,dismissed\n"),
    ))))]
async fn list_alerts(
    app: State,
    Query(query): Query<AlertsQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let since = query.since.as_deref().map(moment).transpose()?.map(Into::into);
    let filter = AlertFilter { since, series: query.series, code: query.code, resolved: query.resolved };
    let limit = Limit::new(query.limit)?;
    memory.add(limit.rows() as usize * BYTES_AN_ALERT).await?;
    let alerts = app.store.list_alerts(&filter, numeric_cursor(query.cursor.as_deref())?, limit.rows()).await?;
    let page: Page<Alert> = limit.page(alerts, |alert| alert.id.to_string());
    if !csv::is_wanted(query.format, &headers) {
        return stream::json(memory, page).await;
    }
    let columns = ["id", "at", "code", "series", "period", "message", "resolved_at", "dismissed"];
    stream::answer(memory, csv::MEDIA_TYPE, move |out| Ok(csv::write_rows(out, &columns, &page.items)?)).await
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
struct AlertPath {
    /// The alert's id.
    id: i64,
}

/// Dismiss an alert
///
/// It counts as resolved, and is not raised again while the same cause lasts. One that is resolved stays as it is.
#[utoipa::path(post, path = "/v1/alerts/{id}/dismiss", tag = "dashboards", params(AlertPath),
    responses((status = 200, description = "The alert", body = Alert)))]
async fn dismiss_alert(app: State, Id(id): Id, _: Query<Nothing>) -> Result<Json<Alert>> {
    Ok(Json(app.store.dismiss_alert(&id).await?))
}
