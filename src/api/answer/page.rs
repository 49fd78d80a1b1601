//! Paging by cursor.

use serde::Serialize;
use utoipa::ToSchema;

use super::problem::{Problem, Result};

const DEFAULT_LIMIT: i64 = 100;
const MAX_LIMIT: i64 = 1000;

#[derive(Serialize, ToSchema)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Pass it as `cursor` for the next page; null on the last.
    #[schema(required)]
    pub next_cursor: Option<String>,
}

/// A page's size.
#[derive(Clone, Copy)]
pub struct Limit(i64);

impl Limit {
    pub fn new(limit: Option<i64>) -> Result<Self> {
        match limit.unwrap_or(DEFAULT_LIMIT) {
            limit @ 1..=MAX_LIMIT => Ok(Self(limit)),
            limit => Err(Problem::unusable("invalid_query", format!("limit is {limit}; give 1 to {MAX_LIMIT}"))),
        }
    }

    /// How many rows to fetch: one more than the page shows whether there is another page.
    pub fn rows(self) -> i64 {
        self.0 + 1
    }

    pub fn page<R, T: From<R>>(self, mut rows: Vec<R>, cursor: impl Fn(&R) -> String) -> Page<T> {
        let more = rows.len() as i64 > self.0;
        rows.truncate(self.0 as usize);
        let next_cursor = rows.last().filter(|_| more).map(cursor);
        Page { items: rows.into_iter().map(T::from).collect(), next_cursor }
    }
}

pub fn numeric_cursor(cursor: Option<&str>) -> Result<Option<i64>> {
    let refusal =
        || Problem::unusable("invalid_query", "cursor is not one of this list's; pass a page's next_cursor as it is");
    cursor
        .map(|cursor| cursor.parse().ok().filter(|number| (0..i64::MAX).contains(number)).ok_or_else(refusal))
        .transpose()
}
