//! Importing a file as users have it.

mod overwrites;

use std::{
    collections::{BTreeMap, HashMap},
    mem,
};

use axum::{
    body::Bytes,
    extract::{FromRequest, Multipart, Request, multipart::MultipartError},
    http::{StatusCode, header},
    response::Response,
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::series_body::{MAX_NAME, Observation, check_id};
use crate::{
    api::{
        Routes, State,
        answer::{
            problem::{Problem, Result},
            stream,
        },
        request::extract::{Body, parse_query_with_list, text, unreadable_body},
        routing::routes,
    },
    forecast::Warning,
    import::{
        self, DateOrder, Decimal, ImportError, ImportWarning, ImportedSeries, Interpretation, KindChoice, ReadOptions,
        Sum, Table,
    },
    series::{Frequency, Kind, Period},
    store::{Change, Precondition, SeriesWrite, Store, Tally},
};

/// Imports in progress at once. Each can take hundreds of megabytes.
pub const AT_ONCE: usize = 2;

/// The most warnings about single series in a dry run.
const LISTED_REFUSALS: usize = 20;

pub fn routes() -> Routes {
    routes![import_file]
}

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Mode {
    Merge,
    Replace,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ImportQuery {
    /// Store nothing, and show each series' observations.
    dry_run: Option<bool>,
    /// `merge` (the default) keeps stored periods that the file lacks; `replace` drops them.
    #[param(inline)]
    mode: Option<Mode>,
    /// The id of the file's only series.
    id: Option<String>,
    /// Put before every id.
    prefix: Option<String>,
    /// By default a stored series keeps its kind, and a new one is `other`. `auto` gives each its `suggested_kind`,
    /// except that `other` does not replace a stored kind. Changes and volumes beside the values are `other`.
    #[param(inline)]
    kind: Option<KindChoice>,
    #[param(inline)]
    frequency: Option<Frequency>,
    /// The labels or ids to take: repeat it, or separate them with commas.
    #[serde(default)]
    #[param(required = false)]
    only: Vec<String>,
    /// A sheet's name, or its position from 1.
    sheet: Option<String>,
    /// Such as `utf-8`, `utf-16le` or `windows-1252`.
    encoding: Option<String>,
    /// One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
    delimiter: Option<String>,
    #[param(inline)]
    decimal: Option<Decimal>,
    #[param(inline)]
    date_order: Option<DateOrder>,
    /// The year of the first period, for a table that names only months or quarters.
    year: Option<i16>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only documents the form")]
struct ImportForm {
    #[schema(format = Binary)]
    file: String,
}

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only documents the body")]
struct ImportFile(Vec<u8>);

#[derive(Serialize, ToSchema)]
struct Import {
    series: Vec<ImportSummary>,
    /// Each series that is the sum of others in the file, with their ids: a hierarchy's `groups`.
    #[schema(example = json!({"total": ["air", "sea"], "air": ["ngurah-rai", "juanda"]}))]
    sums: BTreeMap<String, Vec<String>>,
    /// Totals over all series.
    #[serde(flatten)]
    #[schema(inline)]
    tally: Tally,
    dry_run: bool,
    interpretation: Interpretation,
    warnings: Vec<ImportWarning>,
}

/// One series as the file has it, and what it changed in the store (in a dry run: would change).
#[derive(Serialize, ToSchema)]
struct ImportSummary {
    id: String,
    /// The file's own label.
    name: String,
    /// What the file's words and values suggest, and `kind=auto` applies.
    suggested_kind: Kind,
    frequency: Frequency,
    start: Period,
    end: Period,
    count: usize,
    #[serde(flatten)]
    #[schema(inline)]
    tally: Tally,
    /// The stored series' version afterwards; null in a dry run.
    #[schema(required)]
    version: Option<i64>,
    /// Only in a dry run.
    #[serde(skip_serializing_if = "Option::is_none")]
    observations: Option<Vec<Observation>>,
}

impl From<ImportError> for Problem {
    fn from(error: ImportError) -> Self {
        let status = match () {
            () if error.is_too_large() => StatusCode::PAYLOAD_TOO_LARGE,
            () if error.is_unreadable() => StatusCode::BAD_REQUEST,
            () => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Self::new(status, error.code(), error)
    }
}

/// Import a file
///
/// CSV, TSV, Excel, ODS or JSON rows, in most layouts and locales, as a raw body of any Content-Type or as a form's
/// file. A form's other fields count as query parameters.
/// All series are stored or none, and importing again changes nothing.
#[utoipa::path(post, path = "/v1/imports", tag = "series", params(ImportQuery),
    request_body(content(
        (ImportFile = "application/octet-stream", example = "period,Bali\n2015-01,288755\n2015-02,333072\n"),
        (ImportForm = "multipart/form-data"),
    )),
    responses((status = 200, description = "The series, and how the file was read", body = Import)))]
async fn import_file(app: State, request: Request) -> Result<Response> {
    let (file, query) = receive(request).await?;
    let labels_make_ids = query.id.is_none() && query.prefix.as_deref().is_none_or(str::is_empty);
    let permit = app.imports.clone().acquire_owned().await;
    let mut memory = app.budget.share();
    memory.add(memory_for(&file)).await?;
    // The permit and the share go with the work, which carries on if the client hangs up.
    let reading = tokio::task::spawn_blocking(move || Ok::<_, Problem>((read(&file, query)?, permit, memory)));
    let ((mut answer, mut writes), _permit, memory) = reading.await.map_err(Problem::internal)??;
    if labels_make_ids {
        keep_stored_ids(&app.store, &mut answer, &mut writes).await?;
    }
    answer.warnings.extend(overwrites::warnings(&app.store, &writes, &answer.series, answer.dry_run).await?);
    if answer.dry_run {
        let mut refusals = Vec::new();
        for (summary, outcome) in answer.series.iter_mut().zip(app.store.rehearse(&writes).await?) {
            match outcome {
                Ok((tally, warning)) => {
                    summary.tally = tally;
                    answer.warnings.extend(warning.map(suspect));
                }
                Err(error) => refusals.push(format!("the import would be refused: {error}")),
            }
        }
        let listed = refusals.into_iter().take(LISTED_REFUSALS);
        answer.warnings.extend(listed.map(|message| ImportWarning { code: "would_be_refused", message }));
    } else {
        for (summary, written) in answer.series.iter_mut().zip(app.store.write_series(writes).await?) {
            (summary.tally, summary.version) = (written.tally, Some(written.head.version));
            answer.warnings.extend(written.warning.map(suspect));
        }
    }
    let total = |part: fn(&Tally) -> usize| answer.series.iter().map(|summary| part(&summary.tally)).sum();
    answer.tally = Tally { added: total(|t| t.added), revised: total(|t| t.revised), cleared: total(|t| t.cleared) };
    stream::json(memory, answer).await
}

fn suspect(warning: Warning) -> ImportWarning {
    ImportWarning { code: "suspect_value", message: warning.message }
}

/// A label that is the very id of a stored series names that series, so that an export of `USD_IDR` comes back to it.
async fn keep_stored_ids(store: &Store, answer: &mut Import, writes: &mut [SeriesWrite]) -> Result<()> {
    let changed = answer.series.iter().filter(|summary| summary.name != summary.id);
    let labels: Vec<&str> =
        changed.map(|summary| summary.name.as_str()).filter(|label| check_id(label).is_ok()).collect();
    let stored = store.existing_ids(&labels).await?;
    let mut renamed = HashMap::new();
    for (summary, write) in answer.series.iter_mut().zip(writes).filter(|(summary, _)| stored.contains(&summary.name)) {
        renamed.insert(mem::replace(&mut summary.id, summary.name.clone()), summary.name.clone());
        write.id = summary.name.clone();
    }
    let rename = |id: String| renamed.get(&id).cloned().unwrap_or(id);
    let sums = mem::take(&mut answer.sums).into_iter();
    answer.sums = sums.map(|(total, parts)| (rename(total), parts.into_iter().map(rename).collect())).collect();
    Ok(())
}

/// An estimate of an import's peak. Text takes 14 times its size, and a zip holds about ten times its own in text.
fn memory_for(file: &[u8]) -> usize {
    const AT_THE_LIMITS: usize = 640 << 20;
    let times = if file.starts_with(b"PK") { 160 } else { 16 };
    (times * file.len()).min(AT_THE_LIMITS)
}

/// The file, and the options from the query and the form.
async fn receive(request: Request) -> Result<(Bytes, ImportQuery)> {
    let query = request.uri().query().unwrap_or_default().as_bytes();
    let mut options: Vec<(String, String)> = form_urlencoded::parse(query).into_owned().collect();
    let is_form = text(request.headers(), header::CONTENT_TYPE)
        .is_some_and(|kind| kind.trim_start().to_ascii_lowercase().starts_with("multipart/form-data"));
    let file =
        if is_form { read_form(request, &mut options).await? } else { Body::from_request(request, &()).await?.0 };
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(options).finish();
    let (query, only) = parse_query_with_list(&query, "only")?;
    Ok((file, ImportQuery { only, ..query }))
}

async fn read_form(request: Request, options: &mut Vec<(String, String)>) -> Result<Bytes> {
    let unreadable = |error: MultipartError| unreadable_body(error.status(), error.body_text());
    let form = Multipart::from_request(request, &()).await;
    let mut form = form.map_err(|error| unreadable_body(error.status(), error.body_text()))?;
    let mut files = Vec::new();
    while let Some(field) = form.next_field().await.map_err(unreadable)? {
        match field.name().filter(|name| *name != "file" && field.file_name().is_none()).map(str::to_owned) {
            Some(name) => options.push((name, field.text().await.map_err(unreadable)?)),
            None => files.push(field.bytes().await.map_err(unreadable)?),
        }
    }
    let count = files.len();
    files.pop().filter(|_| count == 1).ok_or_else(|| {
        Problem::unusable(
            "invalid_request",
            format!("the form has {count} files; send exactly one, as in `curl -F file=@data.csv`"),
        )
    })
}

fn read(file: &[u8], query: ImportQuery) -> Result<(Import, Vec<SeriesWrite>)> {
    let ImportQuery {
        dry_run,
        mode,
        id,
        prefix,
        kind,
        frequency,
        only,
        sheet,
        encoding,
        delimiter,
        decimal,
        date_order,
        year,
    } = query;
    let options =
        ReadOptions { id, prefix, kind, frequency, only, sheet, encoding, delimiter, decimal, date_order, year };
    let table = import::read(file, &options)?;
    let dry_run = dry_run.unwrap_or(false);
    let mut summaries = Vec::new();
    let mut writes = Vec::new();
    for ImportedSeries { id, name, series, suggested_kind, kind } in table.series {
        check_id(&id)?;
        let shown =
            || series.observations().map(|(period, value)| Observation { period, value: Some(value) }).collect();
        summaries.push(ImportSummary {
            id: id.clone(),
            name: name.clone(),
            suggested_kind,
            frequency: series.frequency(),
            start: series.start(),
            end: series.end(),
            count: series.count(),
            tally: Tally::default(),
            version: None,
            observations: dry_run.then(shown),
        });
        let name = name.chars().filter(|character| *character != '\0').take(MAX_NAME).collect();
        let change = Change::Import { name, kind, series, merge: mode != Some(Mode::Replace) };
        writes.push(SeriesWrite { id, change, precondition: Precondition::default() });
    }
    let id = |place: usize| summaries[place].id.clone();
    let sums =
        table.sums.into_iter().map(|Sum { total, parts }| (id(total), parts.into_iter().map(id).collect())).collect();
    let Table { interpretation, warnings, .. } = table;
    Ok((Import { series: summaries, sums, tally: Tally::default(), dry_run, interpretation, warnings }, writes))
}
