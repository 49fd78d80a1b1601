//! A plan's report.

use std::io::Write;

use axum::{
    http::header,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::IntoParams;

use super::{plans::PlanPath, totals};
use crate::{
    api::{
        Routes, State,
        answer::{
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Id, Listed, ListedQuery},
        routing::routes,
    },
    export::report::{Language, MEDIA_TYPE, USUAL_BASE},
    forecast::future::{Doubtful, TotalsRequest},
    jobs,
};

pub const HEADERS: [(header::HeaderName, &str); 2] = [
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'unsafe-inline'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

pub fn routes() -> Routes {
    routes![get_report]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ReportQuery {
    #[param(inline)]
    lang: Option<Language>,
    /// Scenarios to show beside what was published: repeat it, or separate them with commas.
    #[serde(default)]
    #[param(required = false)]
    scenario: Vec<String>,
    /// The year to compare with.
    #[param(minimum = 1000, maximum = 9998, default = 2019)]
    base: Option<i16>,
    /// As for totals.
    #[param(inline)]
    doubtful: Option<Doubtful>,
}

impl Listed for ReportQuery {
    const NAME: &str = "scenario";

    fn list(&mut self) -> &mut Vec<String> {
        &mut self.scenario
    }
}

/// Read a plan's report
///
/// One HTML file that needs nothing else and prints on A4.
#[utoipa::path(get, path = "/v1/plans/{id}/report", tag = "plans", params(PlanPath, ReportQuery),
    responses((status = 200, description = "The report", content((String = "text/html")))))]
async fn get_report(app: State, Id(id): Id, ListedQuery(query): ListedQuery<ReportQuery>) -> Result<Response> {
    let scenarios = totals::scenarios(&app, &query.scenario).await?;
    let base = query.base.or(Some(USUAL_BASE));
    let years = TotalsRequest { base, doubtful: query.doubtful.unwrap_or_default(), ..TotalsRequest::outlook() };
    // Until it is written, its rows are outside the memory budget, as a workbook's are.
    let _turn = app.workbooks.acquire().await;
    let report = Box::pin(jobs::report(&app.reader, &id, scenarios, years)).await?;
    let html =
        app.offload.run(move |_| Ok(report.html(query.lang.unwrap_or_default()))).await?.map_err(Problem::internal)?;
    let mut memory = app.budget.share();
    memory.add(html.len()).await?;
    let answer = stream::answer(memory, MEDIA_TYPE, move |out| Ok(out.write_all(html.as_bytes())?)).await?;
    Ok((HEADERS, answer).into_response())
}
