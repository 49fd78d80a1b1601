//! Extractors whose refusals are problem documents.

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Request},
    http::{HeaderMap, HeaderName, StatusCode, header, request::Parts},
};
use serde::de::{DeserializeOwned, IgnoredAny};

use super::{
    MAX_BODY,
    problem::{Problem, Result},
};

/// Larger bodies are parsed off the async threads.
pub const SMALL_BODY: usize = 64 << 10;
/// How deep JSON may nest.
const MAX_DEPTH: usize = 32;

/// The `{id}` in the path.
pub struct Id(pub String);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        match axum::extract::Path::<String>::from_request_parts(parts, state).await {
            Ok(id) if !id.contains('\0') => Ok(Self(id.0)),
            _ => Err(Problem::new(
                StatusCode::BAD_REQUEST,
                "invalid_id",
                "the id in the path is not text; check its % escapes",
            )),
        }
    }
}

pub struct Query<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parse_query(parts.uri.query().unwrap_or_default()).map(Self)
    }
}

pub fn parse_query<T: DeserializeOwned>(query: &str) -> Result<T> {
    if query.contains("%00") {
        return Err(Problem::unusable("invalid_query", "the query holds a NUL character (%00); remove it"));
    }
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes())))
        .map_err(|error| Problem::unusable("invalid_query", format!("query parameter {error}")))
}

/// For routes that take no query parameters, so that a misplaced one is refused and not ignored.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

/// The request's body as bytes.
pub struct Body(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        Bytes::from_request(request, state)
            .await
            .map(Self)
            .map_err(|error| unreadable_body(error.status(), error.body_text()))
    }
}

pub fn unreadable_body(status: StatusCode, cause: impl std::fmt::Display) -> Problem {
    if status == StatusCode::PAYLOAD_TOO_LARGE {
        let detail = format!("the body is larger than the limit of {} MiB; send the data in parts", MAX_BODY >> 20);
        return Problem::new(status, "body_too_large", detail);
    }
    Problem::new(StatusCode::BAD_REQUEST, "unreadable_body", format!("the body cannot be read: {cause}; send it again"))
}

/// A JSON object, read whatever the Content-Type says, and its text.
pub struct JsonBody<T>(pub T, pub String);

impl<S: Send + Sync, T: DeserializeOwned + Send + 'static> FromRequest<S> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        Self::read(Body::from_request(request, state).await?.0).await
    }
}

impl<T: DeserializeOwned + Send + 'static> JsonBody<T> {
    pub async fn read(bytes: Bytes) -> Result<Self> {
        if bytes.len() <= SMALL_BODY {
            return Self::parse(&bytes);
        }
        tokio::task::spawn_blocking(move || Self::parse(&bytes)).await.map_err(Problem::internal)?
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let unreadable = |detail: String| Problem::new(StatusCode::BAD_REQUEST, "invalid_json", detail);
        let text = str::from_utf8(bytes).map_err(|error| unreadable(format!("the body is not UTF-8: {error}")))?;
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.is_empty() {
            return Err(unreadable("the body is empty; send a JSON object".into()));
        }
        // Syntax first, so that a broken body is a 400 wherever the break is.
        let not_json = |error: &dyn std::fmt::Display| unreadable(format!("the body is not valid JSON: {error}"));
        serde_json::from_str::<IgnoredAny>(text).map_err(|error| not_json(&error))?;
        if !text.starts_with('{') {
            return Err(Problem::unusable("invalid_request", "the body must be a JSON object, in { }"));
        }
        let depth = depth(text);
        if depth > MAX_DEPTH {
            let detail = format!("the JSON nests {depth} deep and the limit is {MAX_DEPTH}; /docs shows its form");
            return Err(Problem::unusable("limit_exceeded", detail));
        }
        match serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(text)) {
            Ok(value) => Ok(Self(value, text.to_owned())),
            Err(error) => Err(Problem::unusable("invalid_request", shorten(error.to_string()))),
        }
    }
}

/// The deepest nesting of arrays and objects in valid JSON.
fn depth(json: &str) -> usize {
    let (mut bytes, mut in_string, mut depth, mut deepest) = (json.bytes(), false, 0, 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => (depth, deepest) = (depth + 1, deepest.max(depth + 1)),
            b']' | b'}' if !in_string => depth -= 1,
            _ => {}
        }
    }
    deepest
}

/// An error quotes the offending value, which can be as long as the body.
fn shorten(detail: String) -> String {
    const KEPT: usize = 600;
    if detail.len() <= 3 * KEPT {
        return detail;
    }
    format!(
        "{}…{}",
        &detail[..detail.floor_char_boundary(KEPT)],
        &detail[detail.floor_char_boundary(detail.len() - KEPT)..]
    )
}

pub fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// The entity tags that a header lists, without quotes or weakness marks; `None` when it is absent.
pub fn entity_tags(headers: &HeaderMap, name: HeaderName) -> Option<Vec<String>> {
    let lines = headers.get_all(&name).iter().map(|line| line.to_str().unwrap_or_default());
    let tags = lines
        .flat_map(|line| line.split(','))
        .map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"').to_owned());
    headers.contains_key(&name).then(|| tags.collect())
}

/// Whether `If-None-Match` says that the client has this tag already.
pub fn is_cached(headers: &HeaderMap, tag: &str) -> bool {
    entity_tags(headers, header::IF_NONE_MATCH)
        .is_some_and(|tags| tags.iter().any(|known| known == tag || known == "*"))
}
