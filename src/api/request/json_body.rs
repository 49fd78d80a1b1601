//! Reading a JSON body in bounded memory.
//!
//! Parsed JSON can take a hundred times its text. So a body is first measured, in one pass that keeps nothing.

use std::sync::Arc;

use axum::{
    body::Bytes,
    extract::{FromRequest, Request},
    http::StatusCode,
};
use encoding_rs::{Encoding, UTF_8};
use serde::de::{DeserializeOwned, IgnoredAny};

use super::extract::{Body, SMALL_BODY};
use crate::{
    api::{
        App,
        answer::problem::{Problem, Result},
    },
    budget::Share,
    series::MAX_SPAN,
};

const MAX_DEPTH: usize = 32;
/// Above what any request within the other limits holds: the most is a backtest with a matrix of weights for each model.
const MAX_VALUES: usize = 1_250_000;
/// Lists and objects. The most in a valid request is an object for each observation of a series.
const MAX_CONTAINERS: usize = 250_000;

/// The bytes that a value or a container can take while it is parsed, and that one takes once it has been.
const WHILE_PARSED: usize = 400;
const ONCE_PARSED: usize = 80;

/// A JSON object, read whatever the Content-Type says.
pub struct JsonBody<T> {
    pub value: T,
    pub text: String,
    /// Covers the two above. The handler goes on with it.
    pub memory: Share,
}

impl<T: DeserializeOwned> FromRequest<Arc<App>> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Result<Self> {
        let Body(bytes) = Body::from_request(request, app).await?;
        Self::read(bytes, None, app.budget.share()).await
    }
}

impl<T: DeserializeOwned> JsonBody<T> {
    /// `id_list` names a field that may be as long as the body, since it is parsed straight into a list of texts.
    pub async fn read(bytes: Bytes, id_list: Option<&'static str>, mut memory: Share) -> Result<Self> {
        if bytes.len() <= SMALL_BODY {
            let text = decode(&bytes)?;
            measure(&text, id_list)?;
            return Ok(Self { value: parse(&text)?, text, memory });
        }
        // The bytes as they came are counted by `intake`, and the text takes their place.
        let measuring = tokio::task::spawn_blocking(move || {
            let text = decode(&bytes)?;
            measure(&text, id_list).map(|shape| (text, shape))
        });
        let (text, shape) = measuring.await.map_err(Problem::internal)??;
        // The text is copied into what is parsed from it, and on its way to the database.
        let lasting = (3 * text.len() + ONCE_PARSED * (shape.values + shape.listed_ids)).max(Share::LARGE);
        memory.add(lasting + WHILE_PARSED * (shape.values + shape.containers)).await?;
        let value = memory.work(|| parse(&text))?;
        memory.keep(lasting);
        Ok(Self { value, text, memory })
    }
}

fn unreadable(detail: impl ToString) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, "invalid_json", detail)
}

/// UTF-8, or UTF-16 after a byte-order mark, as PowerShell writes files.
fn decode(bytes: &[u8]) -> Result<String> {
    let text = match Encoding::for_bom(bytes).filter(|(encoding, _)| *encoding != UTF_8) {
        Some((encoding, mark)) => {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or_else(|| {
                unreadable(format!("the body is marked as {}, but is not valid as that", encoding.name()))
            })?
        }
        None => str::from_utf8(bytes).map_err(|error| unreadable(format!("the body is not UTF-8: {error}")))?.into(),
    };
    if text.bytes().take(2).any(|byte| byte == 0) {
        return Err(unreadable("the body looks like UTF-16 without a byte-order mark; add one, or send UTF-8"));
    }
    Ok(text.trim_start_matches('\u{feff}').trim().to_owned())
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(text))
        .map_err(|error| Problem::unusable("invalid_request", error))
}

/// Refuses what is not a JSON object within the limits.
fn measure(text: &str, id_list: Option<&str>) -> Result<Shape> {
    if text.is_empty() {
        return Err(unreadable("the body is empty; send a JSON object"));
    }
    // Syntax first, so that a broken body is a 400 wherever the break is.
    serde_json::from_str::<IgnoredAny>(text)
        .map_err(|error| unreadable(format!("the body is not valid JSON: {error}")))?;
    if !text.starts_with('{') {
        return Err(Problem::unusable("invalid_request", "the body must be a JSON object, in { }"));
    }
    let shape = Shape::of(text, id_list);
    let too_many = |count: usize, things: &str, limit: usize| {
        format!(
            "the JSON holds {count} {things}, most of all in `{}`, and the limit is {limit}; no request takes so many, \
             and a series holds at most {MAX_SPAN} values",
            shape.fullest_field
        )
    };
    let detail = if shape.depth > MAX_DEPTH {
        format!("the JSON nests {} deep and the limit is {MAX_DEPTH}; /docs shows its form", shape.depth)
    } else if shape.values > MAX_VALUES {
        too_many(shape.values, "values", MAX_VALUES)
    } else if shape.containers > MAX_CONTAINERS {
        too_many(shape.containers, "lists and objects", MAX_CONTAINERS)
    } else {
        return Ok(shape);
    };
    Err(Problem::unusable("limit_exceeded", detail))
}

#[derive(Debug, Default, PartialEq)]
struct Shape {
    depth: usize,
    /// Of every kind, apart from the listed ids. An empty list or object counts as holding one.
    values: usize,
    containers: usize,
    listed_ids: usize,
    /// The outermost field with the most values.
    fullest_field: String,
}

impl Shape {
    /// `json` must be a valid object.
    fn of(json: &str, id_list: Option<&str>) -> Self {
        let mut shape = Self::default();
        let mut depth = 0;
        let mut last_string = "";
        let mut field = "";
        let mut in_field = 0;
        let mut fullest = ("", 0);
        let mut bytes = json.bytes().enumerate();
        while let Some((position, byte)) = bytes.next() {
            match byte {
                b'"' => last_string = &json[position + 1..end_of_string(&mut bytes).unwrap_or(json.len())],
                b':' if depth == 1 => {
                    field = last_string;
                    in_field = 0;
                }
                b',' if depth == 2 && Some(field) == id_list => shape.listed_ids += 1,
                b',' | b'[' | b'{' => {
                    if byte != b',' {
                        depth += 1;
                        shape.depth = shape.depth.max(depth);
                        shape.containers += 1;
                    }
                    shape.values += 1;
                    in_field += 1;
                    if in_field > fullest.1 {
                        fullest = (field, in_field);
                    }
                }
                b']' | b'}' => depth -= 1,
                _ => {}
            }
        }
        Self { fullest_field: fullest.0.to_owned(), ..shape }
    }
}

/// The position of the quote that closes a string.
fn end_of_string(bytes: &mut impl Iterator<Item = (usize, u8)>) -> Option<usize> {
    loop {
        match bytes.next()? {
            (_, b'\\') => drop(bytes.next()),
            (position, b'"') => return Some(position),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_counts_values_and_not_what_strings_hold() {
        let json = r#"{"ids": ["a", "b", "[[,\"{"], "model": {"order": [1, 2, 3], "ids": [4]}}"#;
        let expected = Shape { depth: 3, values: 9, containers: 5, listed_ids: 2, fullest_field: "model".into() };
        assert_eq!(Shape::of(json, Some("ids")), expected);
        assert_eq!(Shape::of(json, None), Shape { values: 11, listed_ids: 0, ..expected });
    }
}
