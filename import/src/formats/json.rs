//! JSON rows: a list of objects or of lists, one object a line, or such a list inside a wrapper.
//!
//! Values stay unparsed slices of the text until they become cells, so no tree of the document is built.

use std::{collections::HashMap, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{
    cells::words,
    error::{ImportError, Result},
    grid::{Budget, Cell, Grid, GridBuilder},
    limits,
};

/// How deep the rows may lie in a wrapper, and fields in a row.
const DEEPEST: usize = 4;
/// The most bytes in an object of facts about the rows, and in a ticker.
const LONGEST_FACTS: usize = 2000;
const LONGEST_TICKER: usize = 40;
const TOO_MANY: &str = "too many members";

/// The members of a list or an object, in order. A list has no keys.
#[derive(Default)]
struct Members<'a> {
    keys: Vec<String>,
    values: Vec<&'a RawValue>,
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Members::default())
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(value) = list.next_element()? {
            self.values.push(value);
            limits::CELLS.check(self.values.len()).map_err(|_| Error::custom(TOO_MANY))?;
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = object.next_entry()? {
            self.keys.push(key);
            self.values.push(value);
            limits::COLUMNS.check(self.keys.len()).map_err(|_| Error::custom(TOO_MANY))?;
        }
        Ok(self)
    }
}

fn refuse(error: serde_json::Error) -> ImportError {
    if error.to_string().starts_with(TOO_MANY) { limits::CELLS.exceeded() } else { ImportError::damaged("JSON", error) }
}

fn members(value: &RawValue) -> Result<Members<'_>> {
    serde_json::from_str(value.get()).map_err(refuse)
}

fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

fn is_nested(value: &RawValue) -> bool {
    value.get().starts_with(['[', '{'])
}

/// Tells JSON from a CSV whose first heading is in brackets.
pub fn looks_like(text: &str) -> bool {
    text.strip_prefix(['[', '{']).is_some_and(|rest| rest.trim_start().starts_with(['[', '{', '"', ']', '}']))
}

/// The rows, and the ticker that their wrapper names.
pub fn read(text: &str, budget: &mut Budget) -> Result<(Grid, Option<String>)> {
    let mut documents = Vec::new();
    for document in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        documents.push(document.map_err(refuse)?);
        limits::CELLS.check(documents.len())?;
    }
    let mut table = Table { builder: GridBuilder::default(), columns: HashMap::new(), ticker: None, budget };
    match documents.as_slice() {
        [document] if is_nested(document) => table.document(document, 0)?,
        rows => table.rows(rows)?,
    }
    Ok((table.builder.finish(table.budget)?, table.ticker))
}

/// The text under a key such as "symbol" in a wrapper, or in a small object of facts inside it.
fn ticker_among(keys: &[String], values: &[&RawValue]) -> Option<String> {
    let named = |(key, value): (&String, &&RawValue)| {
        words::is_ticker(key.trim_start_matches(|first: char| !first.is_alphabetic()))
            .then(|| serde_json::from_str::<String>(value.get()).ok())?
    };
    let mut facts =
        values.iter().filter(|value| value.get().len() <= LONGEST_FACTS).filter_map(|value| members(value).ok());
    let ticker = keys.iter().zip(values).find_map(named);
    let ticker = ticker.or_else(|| facts.find_map(|facts| facts.keys.iter().zip(&facts.values).find_map(named)));
    ticker.filter(|ticker| ticker.len() <= LONGEST_TICKER && !ticker.contains(char::is_control))
}

struct Table<'a> {
    builder: GridBuilder,
    columns: HashMap<String, u32>,
    ticker: Option<String>,
    budget: &'a mut Budget,
}

impl Table<'_> {
    fn document(&mut self, value: &RawValue, depth: usize) -> Result<()> {
        let Members { keys, values } = members(value)?;
        let largest = values.iter().copied().filter(|value| is_nested(value)).max_by_key(|value| value.get().len());
        let Some(largest) = largest else { return self.keyed_rows(&keys, &values) };
        let holds_rows = largest.get()[1..].trim_start().starts_with(['[', '{']);
        if is_list(value) && !(holds_rows && depth < DEEPEST) {
            return self.rows(&values);
        }
        if keys.len() > 1 && !holds_rows && values.iter().all(|value| is_list(value)) {
            for (key, list) in keys.iter().zip(values) {
                (1..).zip(members(list)?.values).try_for_each(|(row, value)| self.field(row, key, value, DEEPEST))?;
            }
            return Ok(());
        }
        if !holds_rows && values.iter().all(|value| is_nested(value)) && largest.get().len() * 2 <= value.get().len() {
            return self.keyed_rows(&keys, &values);
        }
        if depth == DEEPEST {
            return self.keyed_rows(&keys, &values);
        }
        // Rows written as lists have their headings beside them.
        let headings = keys.iter().position(|key| ["columns", "column_names", "fields"].contains(&key.as_str()));
        let data = keys.iter().position(|key| key == "data").map(|place| values[place]).filter(|data| is_nested(data));
        if let Some(headings) = headings.map(|place| values[place]).filter(|headings| is_list(headings)) {
            self.list_row(0, headings)?;
        }
        self.ticker = self.ticker.take().or_else(|| ticker_among(&keys, &values));
        self.document(data.unwrap_or(largest), depth + 1)
    }

    fn rows(&mut self, rows: &[&RawValue]) -> Result<()> {
        for (row, value) in (1..).zip(rows) {
            if is_list(value) { self.list_row(row, value)? } else { self.field(row, "", value, 0)? }
        }
        Ok(())
    }

    /// An object whose keys are periods or labels: `{"2016-01": 5}`.
    fn keyed_rows(&mut self, keys: &[String], values: &[&RawValue]) -> Result<()> {
        self.columns.insert("\0key".into(), 0);
        for (row, (key, value)) in (1..).zip(keys.iter().zip(values)) {
            self.builder.put(row, 0, Cell::Text(key), self.budget)?;
            self.field(row, "", value, 0)?;
        }
        Ok(())
    }

    fn list_row(&mut self, row: u32, list: &RawValue) -> Result<()> {
        (0..).zip(members(list)?.values).try_for_each(|(column, value)| self.put(row, column, value))
    }

    /// Writes a value under its key, or an object's fields under their paths.
    fn field(&mut self, row: u32, key: &str, value: &RawValue, depth: usize) -> Result<()> {
        let key = &key[..key.floor_char_boundary(200)];
        if value.get().starts_with('{') && depth < DEEPEST {
            let Members { keys, values } = members(value)?;
            for (inner, value) in keys.iter().zip(values) {
                let path = if key.is_empty() { inner } else { &format!("{key} {inner}") };
                self.field(row, path, value, depth + 1)?;
            }
            return Ok(());
        }
        let column = match self.columns.get(key) {
            Some(column) => *column,
            None => {
                let column = self.columns.len() as u32;
                limits::COLUMNS.check(self.columns.len())?;
                self.columns.insert(key.into(), column);
                self.builder.put(0, column, Cell::Text(key), self.budget)?;
                column
            }
        };
        self.put(row, column, value)
    }

    fn put(&mut self, row: u32, column: u32, value: &RawValue) -> Result<()> {
        put(&mut self.builder, row, column, value, self.budget)
    }
}

/// Writes a JSON value as a cell.
pub fn put(builder: &mut GridBuilder, row: u32, column: u32, value: &RawValue, budget: &mut Budget) -> Result<()> {
    let text: String;
    let cell = match value.get() {
        "null" => Cell::Text("null"),
        _ if is_nested(value) => Cell::Empty,
        raw if raw.starts_with('"') => {
            text = serde_json::from_str(raw).map_err(refuse)?;
            Cell::Text(&text)
        }
        raw => raw.parse().ok().filter(|number: &f64| number.is_finite()).map_or(Cell::Text(raw), Cell::Number),
    };
    builder.put(row, column, cell, budget).map(drop)
}
