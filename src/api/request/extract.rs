//! Extractors whose refusals are problem documents.

use std::{convert::Infallible, sync::Arc};

use axum::{
    body::Bytes,
    extract::{FromRequest, FromRequestParts, Request},
    http::{HeaderMap, HeaderName, StatusCode, header, request::Parts},
};
use serde::de::DeserializeOwned;

use crate::{
    api::{
        App, MAX_BODY,
        answer::problem::{Problem, Result},
    },
    budget::Share,
};

/// Larger bodies are parsed off the async threads.
pub const SMALL_BODY: usize = 64 << 10;

/// The request's share of the memory budget, empty so far.
impl FromRequestParts<Arc<App>> for Share {
    type Rejection = Infallible;

    async fn from_request_parts(_: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        Ok(app.budget.share())
    }
}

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

/// Takes out the values of `name`, which may repeat, as the query reader allows no parameter to.
pub fn parse_query_with_list<T: DeserializeOwned>(query: &str, name: &str) -> Result<(T, Vec<String>)> {
    let (listed, others): (Vec<_>, Vec<_>) = form_urlencoded::parse(query.as_bytes()).partition(|(key, _)| key == name);
    let others = form_urlencoded::Serializer::new(String::new()).extend_pairs(others).finish();
    Ok((parse_query(&others)?, listed.into_iter().map(|(_, value)| value.into_owned()).collect()))
}

/// A query with a parameter that is a list: it may repeat, or hold its items between commas.
pub trait Listed {
    const NAME: &str;

    fn list(&mut self) -> &mut Vec<String>;
}

pub struct ListedQuery<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Listed> FromRequestParts<S> for ListedQuery<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let (mut query, lists): (T, _) = parse_query_with_list(parts.uri.query().unwrap_or_default(), T::NAME)?;
        let items = lists.iter().flat_map(|list| list.split(',')).map(str::trim).filter(|item| !item.is_empty());
        *query.list() = items.map(|item| item.replace('\0', "\u{fffd}")).collect();
        Ok(Self(query))
    }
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
