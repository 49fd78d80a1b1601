//! An import's file and options, from a raw body or a form.

use axum::{
    body::Bytes,
    extract::{FromRequest, Multipart, Request, multipart::MultipartError},
    http::header,
};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        answer::problem::{Problem, Result},
        request::extract::{Body, parse_query_with_list, text, unreadable_body},
    },
    import::{DateOrder, Decimal, KindChoice, ReadOptions},
    series::Frequency,
};

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Merge,
    Replace,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ImportQuery {
    /// Store nothing, and show each series' observations.
    pub dry_run: Option<bool>,
    /// `merge` (the default) keeps stored periods that the file lacks; `replace` drops them.
    #[param(inline)]
    pub mode: Option<Mode>,
    /// The id of the file's only series. If that series is stored, its label goes there in later files too.
    id: Option<String>,
    /// Put before every id.
    prefix: Option<String>,
    /// By default a stored series keeps its kind, and a new one is `other`. `auto` gives each its `suggested_kind`,
    /// but only the file's words replace a stored kind, and never with `other`. Changes and volumes beside the values
    /// are `other`.
    #[param(inline)]
    kind: Option<KindChoice>,
    #[param(inline)]
    frequency: Option<Frequency>,
    /// The labels or ids to take: repeat it, or separate them with commas.
    #[serde(default)]
    #[param(required = false)]
    only: Vec<String>,
    /// A sheet's name, its position from 1, or `*` to join them all.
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
    /// For the currencies in a name such as `USD_IDR Historical Data.csv`. A form gives it by itself.
    filename: Option<String>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only documents the form")]
pub struct ImportForm {
    #[schema(format = Binary)]
    file: String,
}

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only documents the body")]
pub struct ImportFile(Vec<u8>);

impl ImportQuery {
    pub fn read_options(self) -> ReadOptions {
        ReadOptions {
            id: self.id,
            prefix: self.prefix,
            kind: self.kind,
            frequency: self.frequency,
            only: self.only,
            sheet: self.sheet,
            encoding: self.encoding,
            delimiter: self.delimiter,
            decimal: self.decimal,
            date_order: self.date_order,
            year: self.year,
            filename: self.filename,
        }
    }
}

/// The file, and the options from the query and the form.
pub async fn receive(request: Request) -> Result<(Bytes, ImportQuery)> {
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
    let mut filename = None;
    while let Some(field) = form.next_field().await.map_err(unreadable)? {
        match field.name().filter(|name| *name != "file" && field.file_name().is_none()).map(str::to_owned) {
            Some(name) => options.push((name, field.text().await.map_err(unreadable)?)),
            None => {
                filename = field.file_name().map(str::to_owned);
                files.push(field.bytes().await.map_err(unreadable)?);
            }
        }
    }
    if options.iter().all(|(name, _)| name != "filename") {
        options.extend(filename.map(|filename| ("filename".to_owned(), filename)));
    }
    let count = files.len();
    files.pop().filter(|_| count == 1).ok_or_else(|| {
        Problem::unusable(
            "invalid_request",
            format!("the form has {count} files; send exactly one, as in `curl -F file=@data.csv`"),
        )
    })
}
