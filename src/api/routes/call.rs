//! One call from data to forecasts, which stores nothing.

use std::io::Write;

use axum::{
    body::Bytes,
    extract::Request,
    http::{HeaderMap, Uri},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};

use super::{
    call_body::{self, CallBody},
    chart,
    forecasts::ForecastTableRow,
    imports::{
        memory_for,
        request::{ImportFile, ImportForm, ImportQuery, receive},
    },
    report,
};
use crate::{
    api::{
        App, Routes, State,
        answer::{
            csv,
            problem::{Problem, Result},
            stream,
            workbook::Workbook,
        },
        request::{extract::parse_query, json_body::JsonBody},
        routing::routes,
    },
    budget::Share,
    export::report::Language,
    forecast::{Code, Control, Warning, future::TotalRow},
    import,
    series::MAX_SPAN,
    standalone::{self, Asked, Format, Threads},
};

/// What one call may ask for, which `auto` does in some seconds.
const MOST_SERIES: usize = 1_000;
const MOST_VALUES: usize = 500_000;
const MOST_ROWS: usize = 100_000;
/// A call of more values or rows than this waits with other slow work.
const QUICK_VALUES: usize = 20_000;
/// In a model's copies and states; and as a row, a total and their text.
const BYTES_A_VALUE: usize = 512;
const BYTES_A_ROW: usize = 2 << 10;

pub fn routes() -> Routes {
    routes![forecast_data]
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct CallQuery {
    /// By default `json`, or `csv` if the Accept header asks for that.
    #[param(inline)]
    format: Option<Format>,
    /// How many of each series' last actuals to show.
    #[param(maximum = 100000)]
    history: Option<usize>,
    /// By default a year.
    #[param(minimum = 1, maximum = 2000)]
    horizon: Option<usize>,
    /// A model's name, or its JSON.
    model: Option<String>,
    /// In percent, separated by commas.
    #[param(example = "80,95")]
    levels: Option<String>,
    /// For a file: make its own sums add up, or else a total of all its arrivals.
    add_up: Option<bool>,
    /// Of an `html` report.
    #[param(inline)]
    lang: Option<Language>,
}

impl CallQuery {
    const NAMES: [&str; 7] = ["lang", "format", "history", "horizon", "model", "levels", "add_up"];

    /// Takes its parameters out of the request, which keeps the import's.
    fn take_from(request: &mut Request) -> Result<Self> {
        let pairs = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
        let (own, others): (Vec<_>, Vec<_>) = pairs.partition(|(name, _)| Self::NAMES.contains(&&**name));
        let [own, others] =
            [own, others].map(|pairs| form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish());
        *request.uri_mut() = format!("/?{others}").parse::<Uri>().map_err(Problem::internal)?;
        let query: Self = parse_query(&own)?;
        match query.history.filter(|history| *history > MAX_SPAN) {
            Some(history) => {
                Err(Problem::unusable("invalid_query", format!("history is {history}; give 0 to {MAX_SPAN}")))
            }
            None => Ok(query),
        }
    }

    fn fields(&self) -> Result<Map<String, Value>> {
        Ok(call_body::fields(self.horizon, self.model.as_deref(), self.levels.as_deref())?)
    }
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it is written piece by piece; this documents its shape")]
struct CallAnswer {
    items: Vec<ForecastTableRow>,
    /// By year.
    totals: Vec<TotalRow>,
    /// `forecast_failed` names a series that has no rows.
    warnings: Vec<Warning>,
}

/// Forecast data in one call
///
/// The body is JSON with `data`, or a file with an import's parameters, of which `kind` is `auto` by default. Nothing is
/// stored, so a read key will do. It takes up to 1,000 series and 500,000 values; store more, and post a batch.
#[utoipa::path(post, path = "/v1/forecasts", tag = "fits", params(CallQuery, ImportQuery),
    request_body(content(
        (CallBody = "application/json"),
        (ImportFile = "application/octet-stream", example = "period,Bali\n2015,4001835\n2016,4927937\n2017,5697739\n"),
        (ImportForm = "multipart/form-data"),
    )),
    responses((status = 200, description = "The forecasts, as `ramal forecast` writes them", content(
        (CallAnswer = "application/json"),
        (String = "text/csv"),
        (String = "text/plain"),
        (String = "text/html"),
        (String = "image/svg+xml"),
        (Workbook = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ))))]
async fn forecast_data(app: State, headers: HeaderMap, mut request: Request) -> Result<Response> {
    let query = CallQuery::take_from(&mut request)?;
    let has_import_options = request.uri().query().is_some_and(|others| !others.is_empty());
    let (body, options) = receive(request).await?;
    let (mut asked, of_file, mut memory) = Box::pin(read(&app, body, options, has_import_options, &query)).await?;
    asked.fields.extend(query.fields()?);

    let values: usize = asked.data.iter().map(|(.., source)| source.series.values().len()).sum();
    let call = memory.work(|| asked.check())?;
    let rows = call.count() * call.horizon();
    if call.count() > MOST_SERIES || values > MOST_VALUES || rows > MOST_ROWS {
        let limits =
            format!("one call takes {MOST_SERIES} series, {MOST_VALUES} values and {MOST_ROWS} rows of forecasts");
        let advice = "store the series with POST /v1/imports, and forecast them with POST /v1/batches";
        return Err(Problem::unusable("limit_exceeded", format!("{limits}; {advice}")));
    }
    let format = query.format.unwrap_or(if csv::is_wanted(None, &headers) { Format::Csv } else { Format::Json });
    format.check_size(call.count())?;
    memory.add(values * BYTES_A_VALUE + rows * BYTES_A_ROW + call.bytes_to_draw()).await?;

    let work = move |control: &Control| {
        let mut forecasts = standalone::forecast(&call, format, &Threads::new(1), control)?;
        let failures = forecasts.failures.clone();
        if let Some((id, error)) = failures.first().filter(|_| forecasts.outcomes.is_empty()) {
            return Err(error.clone().within(id).into());
        }
        let failed = failures
            .iter()
            .map(|(id, error)| Warning::new(Code::ForecastFailed, format!("{id} has no forecast: {error}.")).about(id));
        forecasts.warnings.splice(0..0, failed.chain(of_file.into_iter().filter(standalone::is_shown)));
        Ok((
            standalone::write(forecasts, format, query.history, query.lang.unwrap_or_default())
                .map_err(|error| error.to_string()),
            memory,
        ))
    };
    let (bytes, mut memory) = app.offload.lane(values.max(rows) > QUICK_VALUES).run(work).await?;
    let bytes = bytes.map_err(|detail| Problem::unusable("limit_exceeded", detail))?;
    memory.keep(bytes.len());
    let answer = stream::answer(memory, format.media_type(), move |out| Ok(out.write_all(&bytes)?)).await?;
    Ok((if format == Format::Html { report::HEADERS } else { chart::HEADERS }, answer).into_response())
}

/// The call, with the warnings of reading its file.
async fn read(
    app: &App,
    body: Bytes,
    options: ImportQuery,
    has_options: bool,
    query: &CallQuery,
) -> Result<(Asked, Vec<Warning>, Share)> {
    let mut memory = app.budget.share();
    memory.add(body.len()).await?;
    if memory.work(|| call_body::is_call(&body)) {
        if has_options || query.add_up.is_some() {
            return Err(Problem::unusable(
                "invalid_query",
                "the query has parameters for a file; with data, give them in the JSON",
            ));
        }
        let JsonBody::<CallBody> { value, memory, .. } = JsonBody::read(body, None, memory).await?;
        return Ok((memory.work(|| value.asked())?, Vec::new(), memory));
    }
    if options.dry_run.is_some() || options.mode.is_some() {
        return Err(Problem::unusable("invalid_query", "this call stores nothing; leave dry_run and mode out"));
    }
    let mut options = options.read_options();
    options.kind.get_or_insert(import::KindChoice::Auto);
    let permit = app.imports.clone().acquire_owned().await;
    memory.add(memory_for(&body)).await?;
    // The permit and the share go with the work, which carries on if the client hangs up.
    let reading =
        tokio::task::spawn_blocking(move || Ok::<_, Problem>((import::read(&body, &options)?, permit, memory)));
    let (mut table, _, memory) = reading.await.map_err(Problem::internal)??;
    let warnings = std::mem::take(&mut table.warnings);
    Ok((Asked::of_table(table, query.add_up == Some(true))?, warnings, memory))
}
