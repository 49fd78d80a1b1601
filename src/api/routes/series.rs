//! Storing, reading, listing and deleting series.

use axum::{
    Json,
    http::{HeaderMap, HeaderName, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::series_body::{MetadataBody, Observation, ObservationsBody, SeriesBody, check_id};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv::{self, Format, Table},
            page::{Limit, Page},
            problem::{Problem, Result},
            stream,
        },
        request::{
            extract::{Id, Nothing, Query, entity_tags, is_cached},
            json_body::JsonBody,
        },
        routing::routes,
    },
    budget::Share,
    forecast::Warning,
    series::{Aggregate, Frequency, Kind, Period, Series, SeriesError},
    store::{Change, Charge, Head, Metadata, Precondition, SeriesFilter, SeriesWrite, StoredSeries, Tally},
};

/// A value as stored, selected and made an observation.
const BYTES_A_PERIOD: usize = 48;
/// A series' description with a long name and many long tags.
const BYTES_A_SUMMARY: usize = 12 << 10;
/// Up to this many rows of a list are not counted against the budget.
const FREE_SUMMARIES: i64 = 101;

pub fn routes() -> Routes {
    routes![list_series, put_series, patch_series, get_series, delete_series, add_observations]
}

/// A series without its values.
#[derive(Serialize, ToSchema)]
struct SeriesSummary {
    #[schema(example = "ngurah-rai")]
    id: String,
    #[serde(flatten)]
    #[schema(inline)]
    metadata: Metadata,
    frequency: Frequency,
    /// Starts at 1, and rises with every write that changes something.
    version: i64,
    /// The first period with a value; null when the range asked for has none.
    #[schema(required)]
    start: Option<Period>,
    #[schema(required)]
    end: Option<Period>,
    /// The number of values, not counting missing periods.
    count: usize,
    #[schema(format = DateTime)]
    created_at: String,
    #[schema(format = DateTime)]
    updated_at: String,
}

impl From<Head> for SeriesSummary {
    fn from(head: Head) -> Self {
        Self {
            id: head.id,
            metadata: head.metadata,
            frequency: head.start.frequency(),
            version: head.version,
            start: Some(head.start),
            end: Some(head.end),
            count: head.count,
            created_at: head.created_at.to_string(),
            updated_at: head.updated_at.to_string(),
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Series)]
struct SeriesView {
    #[serde(flatten)]
    summary: SeriesSummary,
    /// In order. A missing period is left out.
    observations: Vec<Observation>,
}

/// A series after a write, and what the write changed.
#[derive(Serialize, ToSchema)]
struct WrittenSeries {
    #[serde(flatten)]
    summary: SeriesSummary,
    #[serde(flatten)]
    #[schema(inline)]
    tally: Tally,
    /// `suspect_value` if a new value is far from the series' past. It is stored all the same.
    warnings: Vec<Warning>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only documents the path")]
pub struct SeriesPath {
    /// The series' id.
    #[param(example = "arrivals-nz", pattern = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$")]
    id: String,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header, rename_all = "kebab-case")]
#[expect(dead_code, reason = "it only documents the headers")]
struct Conditional {
    /// Write only if the series still has this ETag or version number.
    if_match: Option<String>,
    /// `*` to write only if the series does not exist.
    if_none_match: Option<String>,
}

fn precondition(headers: &HeaderMap) -> Precondition {
    Precondition {
        matches: entity_tags(headers, header::IF_MATCH),
        matches_none: entity_tags(headers, header::IF_NONE_MATCH),
    }
}

/// The headers of an answer that a client may keep but must check before it uses it again.
pub fn validators(tag: &str) -> [(HeaderName, String); 3] {
    [(header::ETAG, format!("\"{tag}\"")), (header::CACHE_CONTROL, "no-cache".into()), (header::VARY, "Accept".into())]
}

async fn write(app: &App, id: String, change: Change, headers: &HeaderMap) -> Result<Response> {
    let write = SeriesWrite { id, change, precondition: precondition(headers) };
    let written =
        app.store.write_series(vec![write]).await?.pop().ok_or_else(|| Problem::internal("nothing was written"))?;
    let tag = [(header::ETAG, format!("\"{}\"", written.head.tag()))];
    let location = written.created.then(|| [(header::LOCATION, format!("/v1/series/{}", written.head.id))]);
    let status = if written.created { StatusCode::CREATED } else { StatusCode::OK };
    Ok((
        status,
        tag,
        location,
        Json(WrittenSeries {
            summary: written.head.into(),
            tally: written.tally,
            warnings: written.warning.into_iter().collect(),
        }),
    )
        .into_response())
}

/// Create or replace a series
///
/// Everything is replaced, so a field left out returns to its default. Earlier versions stay readable.
#[utoipa::path(put, path = "/v1/series/{id}", tag = "series", params(SeriesPath, Conditional), request_body = SeriesBody,
    responses(
        (status = 200, description = "Replaced, or unchanged", body = WrittenSeries),
        (status = 201, description = "Created", body = WrittenSeries),
        (status = 412),
    ))]
async fn put_series(
    app: State,
    Id(id): Id,
    _: Query<Nothing>,
    headers: HeaderMap,
    JsonBody { value: body, memory, .. }: JsonBody<SeriesBody>,
) -> Result<Response> {
    check_id(&id)?;
    let (metadata, series) = memory.work(|| body.into_parts())?;
    write(&app, id, Change::Replace(metadata, series), &headers).await
}

/// Change what a series is, and not its values
///
/// A field left out stays, and null clears it. A new `kind` or `location` makes the series' forecasts stale.
#[utoipa::path(patch, path = "/v1/series/{id}", tag = "series", params(SeriesPath, Conditional), request_body = MetadataBody,
    responses((status = 200, description = "The series after the write", body = WrittenSeries), (status = 412)))]
async fn patch_series(
    app: State,
    Id(id): Id,
    _: Query<Nothing>,
    headers: HeaderMap,
    JsonBody { value: body, .. }: JsonBody<MetadataBody>,
) -> Result<Response> {
    write(&app, id, Change::Describe(body.into_change()?), &headers).await
}

/// Add, correct or clear some periods
///
/// All or nothing. Other periods keep their values.
#[utoipa::path(post, path = "/v1/series/{id}/observations", tag = "series", params(SeriesPath, Conditional),
    request_body = ObservationsBody,
    responses((status = 200, description = "The series after the write", body = WrittenSeries), (status = 412)))]
async fn add_observations(
    app: State,
    Id(id): Id,
    _: Query<Nothing>,
    headers: HeaderMap,
    JsonBody { value: body, memory, .. }: JsonBody<ObservationsBody>,
) -> Result<Response> {
    let values = memory.work(|| body.into_values())?;
    write(&app, id, Change::Observe(values), &headers).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ReadQuery {
    /// The first period to return.
    #[param(value_type = Option<String>)]
    from: Option<Period>,
    /// The last period to return.
    #[param(value_type = Option<String>)]
    to: Option<Period>,
    /// The series as it was at this version.
    #[param(minimum = 1)]
    version: Option<i64>,
    /// A coarser grid to resample to.
    #[param(inline)]
    frequency: Option<Frequency>,
    /// How to resample; by default `sum` for arrivals, else `mean`. A sum over an incomplete period is missing.
    #[param(inline)]
    aggregate: Option<Aggregate>,
    #[param(inline)]
    format: Option<Format>,
}

/// Refuses a range that ends before it begins.
pub fn check_order(from: Option<Period>, to: Option<Period>) -> Result<()> {
    if let Some((from, to)) = from.zip(to).filter(|(from, to)| from.first_day() > to.last_day()) {
        return Err(Problem::unusable("invalid_query", format!("from ({from}) is after to ({to}); swap them")));
    }
    Ok(())
}

impl ReadQuery {
    /// The values asked for; `None` when there are none.
    fn select(&self, series: &Series, kind: Kind) -> Result<Option<Series>> {
        check_order(self.from, self.to)?;
        if self.aggregate.is_some() && self.frequency.is_none() {
            return Err(Problem::unusable("invalid_query", "aggregate needs a frequency to resample to; give one"));
        }
        match series.resample(self.frequency.unwrap_or(series.frequency()), self.aggregate.unwrap_or(kind.aggregate()))
        {
            Err(SeriesError::Empty) => Ok(None),
            resampled => Ok(resampled?.between(self.from, self.to)),
        }
    }
}

/// Read a series
///
/// `frequency`, `start`, `end` and `count` describe the observations returned.
#[utoipa::path(get, path = "/v1/series/{id}", tag = "series", params(SeriesPath, ReadQuery),
    responses(
        (status = 200, description = "The series", content(
            (SeriesView = "application/json"),
            (String = "text/csv", example = "series,period,value\nngurah-rai,2015-01,288755\n"),
        )),
        (status = 304, description = "If-None-Match names the current ETag"),
    ))]
async fn get_series(
    app: State,
    Id(id): Id,
    Query(query): Query<ReadQuery>,
    headers: HeaderMap,
    mut memory: Share,
) -> Result<Response> {
    let charge = Charge { memory: &mut memory, bytes_a_period: BYTES_A_PERIOD };
    let StoredSeries { head, series } = app.store.series(&id, query.version, charge).await?;
    let tag = head.tag();
    let selected = memory.work(|| query.select(&series, head.metadata.kind))?;
    if csv::is_wanted(query.format, &headers) {
        return stream::answer(memory, csv::MEDIA_TYPE, move |out| {
            let mut table = Table::new(out);
            table.header(["series", "period", "value"])?;
            for (period, value) in selected.iter().flat_map(Series::observations) {
                table.row_start(&id, period);
                table.number(Some(value));
                table.end_row()?;
            }
            Ok(())
        })
        .await;
    }
    if is_cached(&headers, &tag) {
        return Ok((StatusCode::NOT_MODIFIED, validators(&tag)).into_response());
    }
    let observations = selected.iter().flat_map(Series::observations);
    let observations: Vec<_> = observations.map(|(period, value)| Observation { period, value: Some(value) }).collect();
    let summary = SeriesSummary {
        frequency: query.frequency.unwrap_or(series.frequency()),
        start: observations.first().map(|row| row.period),
        end: observations.last().map(|row| row.period),
        count: observations.len(),
        ..head.into()
    };
    Ok((validators(&tag), stream::json(memory, SeriesView { summary, observations }).await?).into_response())
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ListQuery {
    /// Only ids that start with this.
    prefix: Option<String>,
    #[param(inline)]
    kind: Option<Kind>,
    tag: Option<String>,
    /// Words to find in the id or the name, in any case and order.
    search: Option<String>,
    /// `true` for the series whose latest forecast is stale or absent, `false` for the others.
    stale: Option<bool>,
    #[param(minimum = 1, maximum = 1000, default = 100)]
    limit: Option<i64>,
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
}

/// List series
///
/// In byte order of id, without their values.
#[utoipa::path(get, path = "/v1/series", tag = "series", params(ListQuery),
    responses((status = 200, description = "One page", body = Page<SeriesSummary>)))]
async fn list_series(app: State, Query(query): Query<ListQuery>, mut memory: Share) -> Result<Response> {
    let ListQuery { prefix, kind, tag, search, stale, limit, cursor } = query;
    let filter = SeriesFilter { prefix, kind, tag, search, stale, ids: None };
    let limit = Limit::new(limit)?;
    if limit.rows() > FREE_SUMMARIES {
        memory.add(limit.rows() as usize * BYTES_A_SUMMARY).await?;
    }
    let heads = app.store.list_series(&filter, cursor.as_deref(), limit.rows()).await?;
    let page: Page<SeriesSummary> = limit.page(heads, |head| head.id.clone());
    stream::json(memory, page).await
}

/// Delete a series
///
/// Its id is free again at once. Fits made from it keep the data they read.
#[utoipa::path(delete, path = "/v1/series/{id}", tag = "series", params(SeriesPath, Conditional),
    responses((status = 204, description = "Deleted"), (status = 412)))]
async fn delete_series(app: State, Id(id): Id, _: Query<Nothing>, headers: HeaderMap) -> Result<StatusCode> {
    app.store.delete_series(id, precondition(&headers)).await?;
    Ok(StatusCode::NO_CONTENT)
}
