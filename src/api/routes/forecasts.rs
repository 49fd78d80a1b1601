//! The history and latest forecast of many series, as one flat table.

use std::io::Write;

use axum::{
    http::{HeaderMap, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::series::validators;
use crate::{
    api::{
        Routes, State,
        answer::{
            csv::{self, ForecastFormat},
            problem::{Problem, Result},
            stream,
            workbook::{self, Content, Workbook},
        },
        request::extract::{is_cached, parse_query_with_list},
        routing::routes,
    },
    budget::Share,
    export::flat::Flat,
    forecast::Warning,
    jobs::{Columns, Listing},
    series::{Kind, MAX_SPAN, Period},
    store::SeriesFilter,
};

const CSV: &str = "series,name,period,date,actual,point,lower_80,upper_80,lower_95,upper_95,stale\n\
                   arrivals-nz,New Zealand,2012-Q4,2012-10-01,,318000,301000,335000,292000,344000,false\n";

pub fn routes() -> Routes {
    routes![list_forecasts]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ForecastsQuery {
    /// Only these ids: repeat it, or separate them with commas.
    #[serde(default)]
    #[param(required = false)]
    series: Vec<String>,
    /// Only ids that start with this.
    prefix: Option<String>,
    #[param(inline)]
    kind: Option<Kind>,
    tag: Option<String>,
    /// How many of each series' last periods to show. By default none, and 60 in a workbook.
    #[param(maximum = 100000)]
    history: Option<usize>,
    /// A scenario's id, in place of any that they were published under. `none` is the unadjusted forecasts.
    scenario: Option<String>,
    /// `csv` for a table; `Accept: text/csv` does the same. `xlsx` for a workbook with yearly totals and charts.
    #[param(inline)]
    format: Option<ForecastFormat>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
struct ForecastTable {
    items: Vec<ForecastTableRow>,
    /// Of the scenario.
    #[schema(required = false)]
    warnings: Vec<Warning>,
}

/// It has `lower_LEVEL` and `upper_LEVEL` for every level that any of the forecasts has.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
pub struct ForecastTableRow {
    series: String,
    /// The series' name, or else its id.
    name: String,
    period: Period,
    /// The period's first day.
    #[schema(format = Date)]
    date: String,
    #[schema(required)]
    actual: Option<f64>,
    #[schema(required)]
    point: Option<f64>,
    lower_80: Option<f64>,
    upper_80: Option<f64>,
    lower_95: Option<f64>,
    upper_95: Option<f64>,
    /// The series has changed since its latest forecast, or has none.
    stale: bool,
    /// Where any of the forecasts is under a scenario: the point without it.
    baseline: Option<f64>,
}

/// Read many series' latest forecasts
///
/// One flat table in order of id and period, streamed whole. A period that has come since its forecast has both
/// `actual` and `point`. Send the ETag back in `If-None-Match` to poll cheaply.
#[utoipa::path(get, path = "/v1/forecasts", tag = "dashboards", params(ForecastsQuery),
    responses(
        (status = 200, description = "The rows", headers(("ETag" = String)), content(
            (ForecastTable = "application/json"),
            (String = "text/csv", example = json!(CSV)),
            (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
        )),
        (status = 304, description = "If-None-Match names the current ETag"),
        (status = 404),
    ))]
async fn list_forecasts(app: State, uri: Uri, headers: HeaderMap, mut memory: Share) -> Result<Response> {
    let (query, lists) = parse_query_with_list(uri.query().unwrap_or_default(), "series")?;
    let ForecastsQuery { series, prefix, kind, tag, history, scenario, format } =
        ForecastsQuery { series: lists, ..query };
    if let Some(history) = history.filter(|history| *history > MAX_SPAN) {
        return Err(Problem::unusable("invalid_query", format!("history is {history}; give 0 to {MAX_SPAN}")));
    }
    let ids = series.iter().flat_map(|list| list.split(',')).map(str::trim).filter(|id| !id.is_empty());
    let ids = (!series.is_empty()).then(|| ids.map(str::to_owned).collect());
    let filter = SeriesFilter { ids, prefix, kind, tag, ..SeriesFilter::default() };
    let mut listing = Listing::open(&app.store, &filter, &mut memory).await?;

    let format = ForecastFormat::wanted(format, &headers);
    let scenario = app.reader.scenario(scenario.as_deref()).await?;
    let version = scenario.as_ref().map(|applied| format!("-{:x}", applied.digest)).unwrap_or_default();
    let tag = format!("{:016x}{version}-{}-{}", listing.tag(), history.unwrap_or(0), format as u8);
    if is_cached(&headers, &tag) {
        return Ok((StatusCode::NOT_MODIFIED, validators(&tag)).into_response());
    }
    if format == ForecastFormat::Xlsx {
        drop(memory);
        return Ok((
            validators(&tag),
            workbook::answer(&app, Content::Latest(listing.into()), scenario, history).await?,
        )
            .into_response());
    }

    if let Some(scenario) = scenario {
        Box::pin(listing.adjust(&app.reader, scenario, &mut memory)).await?;
    }
    let warnings = listing.warnings();
    let Columns { mut levels, has_baseline } = listing.columns(&mut memory).await?;
    // So that a dashboard's columns are there before the first forecast is.
    if levels.is_empty() {
        levels = crate::forecast::USUAL_LEVELS.into();
    }
    let mut flat = Flat::new(levels, history.unwrap_or(0)).with_baseline(has_baseline);
    let as_csv = format == ForecastFormat::Csv;
    let answer = stream::answer_in_parts(memory, csv::media_type(as_csv), move |out, runtime| {
        if as_csv {
            flat.write_csv_header(&mut *out)?;
            return listing.each(runtime, |entry, _| Ok(flat.write_csv(&mut *out, &entry)?));
        }
        let mut answer = out.object()?;
        let items = answer.begin_field("items")?;
        items.write_all(b"[")?;
        listing.each(runtime, |entry, _| Ok(flat.write_json(items, &entry)?))?;
        items.write_all(b"]")?;
        answer.warnings(&warnings)?;
        answer.end()
    });
    Ok((validators(&tag), answer.await?).into_response())
}
