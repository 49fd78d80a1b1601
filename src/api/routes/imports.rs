//! Importing a file as users have it.

mod continuing;
mod overwrites;
pub(super) mod request;

use std::collections::{BTreeMap, HashMap};

use axum::{extract::Request, http::StatusCode, response::Response};
use serde::Serialize;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{RefOr, schema::Schema},
};

use self::request::{ImportFile, ImportForm, ImportQuery, Mode, receive};
use super::series_body::{MAX_NAME, Observation, check_id};
use crate::{
    api::{
        Routes, State,
        answer::{
            problem::{Problem, Result},
            stream,
        },
        routing::routes,
    },
    forecast::{Code, Warning},
    import::{self, Basis, ImportError, ImportedSeries, Interpretation, Table, Warnings},
    series::{Frequency, Kind, Period},
    store::{Change, Precondition, SeriesWrite, Store, Tally},
};

/// Imports in progress at once. Each can take hundreds of megabytes.
pub const AT_ONCE: usize = 2;

/// Stored series held in memory at once.
const SERIES_AT_ONCE: usize = 256;

pub fn routes() -> Routes {
    routes![import_file]
}

#[derive(Serialize, ToSchema)]
struct Import {
    series: Vec<ImportSummary>,
    /// Each series that is the sum of others, and each region that the file names, with their parts: a hierarchy's
    /// `groups`.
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

/// A warning, under the name that generated clients know.
#[derive(Serialize)]
struct ImportWarning(Warning);

impl PartialSchema for ImportWarning {
    fn schema() -> RefOr<Schema> {
        Warning::schema()
    }
}

impl ToSchema for ImportWarning {}

/// One series as the file has it, and what it changed in the store (in a dry run: would change).
#[derive(Serialize, ToSchema)]
struct ImportSummary {
    id: String,
    /// The file's own label.
    name: String,
    /// What the file's words and values suggest, and `kind=auto` applies.
    suggested_kind: Kind,
    /// The stored series' kind afterwards. A year's figure is a sum for `arrivals`, and otherwise an average.
    kind: Kind,
    /// For a new series, the id of a stored one that it may continue under another label.
    #[serde(skip_serializing_if = "Option::is_none")]
    similar_to: Option<String>,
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
    let (dry_run, merge) = (query.dry_run.unwrap_or(false), query.mode != Some(Mode::Replace));
    let options = query.read_options();
    let has_id = options.id.is_some();
    let prefix = options.prefix.clone().unwrap_or_default();
    let permit = app.imports.clone().acquire_owned().await;
    let mut memory = app.budget.share();
    memory.add(memory_for(&file)).await?;
    // The permit and the share go with the work, which carries on if the client hangs up.
    let reading =
        tokio::task::spawn_blocking(move || Ok::<_, Problem>((import::read(&file, &options)?, permit, memory)));
    let (mut table, _permit, memory) = reading.await.map_err(Problem::internal)??;

    let store = &app.store;
    let mut warnings = Warnings::default();
    if !has_id {
        continuing::redirect(store, &mut table, &prefix, &mut warnings).await?;
    }
    let stored_kinds = compare(store, &mut table.series, dry_run, &mut warnings).await?;
    let new: Vec<&ImportedSeries> = table.series.iter().filter(|each| !stored_kinds.contains_key(&each.id)).collect();
    warn_of_unused_suggestions(&new, &mut warnings);
    let similar = if has_id { HashMap::new() } else { continuing::similar(store, &table, &new, &prefix).await? };
    for (each, stored) in new.iter().filter_map(|each| Some((each, similar.get(&each.id)?))) {
        warnings.add(Code::SimilarSeries, || continuing::similar_warning(each, stored));
    }
    let is_new = !new.is_empty();
    let pointed = table
        .series
        .first()
        .filter(|_| has_id && !dry_run)
        .and_then(|only| Some((only.label_key.clone()?, only.id.clone())));

    let Table { series, sums, interpretation, warnings: of_file } = table;
    let prepare = move |each: ImportedSeries| {
        let kind = each.kind.or(stored_kinds.get(&each.id).copied()).unwrap_or_default();
        let similar_to = similar.get(&each.id).map(|stored| stored.id.clone());
        (ImportSummary { kind, similar_to, ..ImportSummary::of(&each, dry_run) }, write_of(each, merge))
    };
    series.iter().try_for_each(|each| check_id(&each.id))?;
    let preparing = tokio::task::spawn_blocking(move || series.into_iter().map(prepare).unzip());
    let (mut summaries, writes): (Vec<_>, Vec<_>) = preparing.await.map_err(Problem::internal)?;
    write(store, writes, &mut summaries, dry_run, &mut warnings).await?;
    if let Some((label, id)) = pointed
        && continuing::is_worth_remembering(store, &label, &id, !is_new).await?
    {
        store.point_label(label, id).await?;
    }

    let total = |part: fn(&Tally) -> usize| summaries.iter().map(|summary| part(&summary.tally)).sum();
    let answer = Import {
        tally: Tally { added: total(|t| t.added), revised: total(|t| t.revised), cleared: total(|t| t.cleared) },
        series: summaries,
        sums: sums.into_iter().map(|group| (group.id, group.parts)).collect(),
        dry_run,
        interpretation,
        warnings: of_file.into_iter().chain(warnings.finish()).map(ImportWarning).collect(),
    };
    stream::json(memory, answer).await
}

/// Warns of overwritten values, and gives the kinds of the series that are stored. Values alone change no stored kind.
async fn compare(
    store: &Store,
    series: &mut [ImportedSeries],
    dry_run: bool,
    warnings: &mut Warnings,
) -> Result<HashMap<String, Kind>> {
    let mut kinds = HashMap::new();
    for some in series.chunks_mut(SERIES_AT_ONCE) {
        let existing = store.existing_series(&some.iter().map(|each| each.id.as_str()).collect::<Vec<_>>()).await?;
        for each in some {
            let Some(stored) = existing.get(&each.id) else { continue };
            overwrites::warn(stored, each, dry_run, warnings);
            each.kind = each.kind.filter(|_| each.basis != Basis::Values);
            kinds.insert(each.id.clone(), stored.head.metadata.kind);
        }
    }
    Ok(kinds)
}

/// Without the option `kind` a new series is `other`, which misleads most where it holds arrivals.
fn warn_of_unused_suggestions(new: &[&ImportedSeries], warnings: &mut Warnings) {
    let mut arrivals = new.iter().filter(|each| each.kind.is_none() && each.suggested_kind == Kind::Arrivals);
    let Some(first) = arrivals.next() else { return };
    let message = format!(
        "{} of the new series, such as {:?}, look like arrivals but get the kind other, so a year's figure will be an \
         average and not a total; set kind=auto or kind=arrivals",
        arrivals.count() + 1,
        first.id
    );
    warnings.add(Code::KindNotApplied, || Warning::new(Code::KindNotApplied, message));
}

/// Stores the series, or rehearses that, and notes in `summaries` what each write changed.
async fn write(
    store: &Store,
    writes: Vec<SeriesWrite>,
    summaries: &mut [ImportSummary],
    dry_run: bool,
    warnings: &mut Warnings,
) -> Result<()> {
    if !dry_run {
        for (summary, written) in summaries.iter_mut().zip(store.write_series(writes).await?) {
            (summary.tally, summary.version) = (written.tally, Some(written.head.version));
            written.warning.into_iter().for_each(|warning| warnings.add(Code::SuspectValue, || warning));
        }
        return Ok(());
    }
    for (summary, outcome) in summaries.iter_mut().zip(store.rehearse(&writes).await?) {
        match outcome {
            Ok((tally, warning)) => {
                summary.tally = tally;
                warning.into_iter().for_each(|warning| warnings.add(Code::SuspectValue, || warning));
            }
            Err(error) => warnings.add(Code::WouldBeRefused, || {
                Warning::new(Code::WouldBeRefused, format!("the import would be refused: {error}")).about(&summary.id)
            }),
        }
    }
    Ok(())
}

/// An estimate of an import's peak. Text takes 14 times its size, and a zip holds about ten times its own in text.
pub(super) fn memory_for(file: &[u8]) -> usize {
    const AT_THE_LIMITS: usize = 640 << 20;
    let times = if file.starts_with(b"PK") { 160 } else { 16 };
    (times * file.len()).min(AT_THE_LIMITS)
}

impl ImportSummary {
    /// As far as the file alone tells.
    fn of(imported: &ImportedSeries, dry_run: bool) -> Self {
        let ImportedSeries { id, name, series, suggested_kind, kind, .. } = imported;
        let shown =
            || series.observations().map(|(period, value)| Observation { period, value: Some(value) }).collect();
        Self {
            id: id.clone(),
            name: name.clone(),
            suggested_kind: *suggested_kind,
            kind: kind.unwrap_or_default(),
            similar_to: None,
            frequency: series.frequency(),
            start: series.start(),
            end: series.end(),
            count: series.count(),
            tally: Tally::default(),
            version: None,
            observations: dry_run.then(shown),
        }
    }
}

fn write_of(ImportedSeries { id, name, series, kind, .. }: ImportedSeries, merge: bool) -> SeriesWrite {
    let name = name.chars().filter(|character| *character != '\0').take(MAX_NAME).collect();
    SeriesWrite { id, change: Change::Import { name, kind, series, merge }, precondition: Precondition::default() }
}
