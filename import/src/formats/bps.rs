//! Answers of the web API of BPS, Indonesia's statistics office, laid out as the table that its site offers.
//!
//! An answer lists the members of five dimensions. The key of a value is its five members' codes written together.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{
    json,
    markup::{self, Piece},
};
use crate::{
    error::{ImportError, Result},
    grid::{Budget, Cell, Grid, GridBuilder},
    limits,
    report::quote,
};

const FORMAT: &str = "BPS web API";
/// Codes have up to ten digits. The cap bounds the work of writing every key.
const LONGEST_CODE: usize = 20;
const YEAR_ROW: u32 = 1;
const PART_ROW: u32 = 2;
const FIRST_ROW: u32 = 3;
/// The three columns before it label the rows.
const FIRST_COLUMN: u32 = 3;

#[derive(Deserialize)]
struct Answer<'a> {
    #[serde(borrow, rename = "var")]
    variables: Vec<Member<'a>>,
    #[serde(borrow, rename = "vervar")]
    rows: Vec<Member<'a>>,
    #[serde(borrow, rename = "turvar", default)]
    categories: Vec<Member<'a>>,
    #[serde(borrow, rename = "tahun")]
    years: Vec<Member<'a>>,
    /// Months, quarters or the whole year.
    #[serde(borrow, rename = "turtahun", default)]
    parts: Vec<Member<'a>>,
    #[serde(borrow, rename = "datacontent")]
    values: &'a RawValue,
}

#[derive(Deserialize)]
struct Member<'a> {
    /// A whole number, in quotes or not, and with `.0` if a script has saved it again.
    #[serde(borrow, rename = "val")]
    code: &'a RawValue,
    #[serde(borrow)]
    label: &'a RawValue,
    #[serde(default)]
    unit: Option<String>,
}

/// A member's code, and its label if it tells the member from others.
struct Choice<'a> {
    code: &'a str,
    label: String,
}

pub fn looks_like(text: &str) -> bool {
    #[derive(Deserialize)]
    #[expect(dead_code, reason = "only the presence of the fields matters")]
    struct Marks {
        vervar: serde::de::IgnoredAny,
        datacontent: serde::de::IgnoredAny,
    }
    text.starts_with('{') && text.contains("\"datacontent\"") && serde_json::from_str::<Marks>(text).is_ok()
}

pub fn read(text: &str, budget: &mut Budget) -> Result<Grid> {
    let answer: Answer = serde_json::from_str(text).map_err(|error| ImportError::damaged(FORMAT, error))?;
    let mut values = values_by_key(answer.values)?;
    let mut variables = choices(&answer.variables);
    if let [in_title] = variables.as_mut_slice() {
        in_title.label.clear();
    }
    let rows = choices(&answer.rows);
    let categories = choices(&answer.categories);
    let years = choices(&answer.years);
    let parts = choices(&answer.parts);
    let dimensions = [&variables, &rows, &categories, &years, &parts];
    limits::CELLS.check(dimensions.map(Vec::len).into_iter().fold(1, usize::saturating_mul))?;
    if let Some(choice) = dimensions.into_iter().flatten().find(|choice| choice.code.len() > LONGEST_CODE) {
        return Err(ImportError::damaged(FORMAT, format!("{} is too long for a code", quote(choice.code))));
    }

    let mut table = GridBuilder::default();
    if let [variable] = answer.variables.as_slice() {
        table.put(0, 0, Cell::Text(&variable.title()), budget)?;
    }
    let mut has_values = vec![false; years.len() * parts.len()];
    let series = variables.iter().flat_map(|variable| pairs(&rows, &categories).map(move |pair| (variable, pair)));
    for (row, (variable, (main, category))) in (FIRST_ROW..).zip(series) {
        for (column, choice) in (0..).zip([variable, main, category]) {
            table.put(row, column, Cell::Text(&choice.label), budget)?;
        }
        for (place, (year, part)) in pairs(&years, &parts).enumerate() {
            let key = [main, variable, category, year, part].map(|choice| choice.code).concat();
            let Some(unclaimed) = values.get_mut(&key) else { continue };
            let value = unclaimed.take().ok_or_else(|| bad_key(&key, "fits two places in the table"))?;
            json::put(&mut table, row, FIRST_COLUMN + place as u32, value, budget)?;
            has_values[place] = true;
        }
    }
    if let Some(key) = values.iter().filter(|(_, unclaimed)| unclaimed.is_some()).map(|(key, _)| key).min() {
        return Err(bad_key(key, "is not made of the codes that the answer lists"));
    }
    let periods = (FIRST_COLUMN..).zip(pairs(&years, &parts)).zip(has_values).filter(|(_, has_values)| *has_values);
    for ((column, (year, part)), _) in periods {
        table.put(YEAR_ROW, column, Cell::Text(&year.label), budget)?;
        table.put(PART_ROW, column, Cell::Text(&part.label), budget)?;
    }
    table.finish(budget)
}

/// Each value, to be taken out when its place is found.
fn values_by_key(values: &RawValue) -> Result<HashMap<String, Option<&RawValue>>> {
    // An answer without values has an empty list in place of the object.
    if !values.get().starts_with('{') {
        return Err(ImportError::NoTable(format!("the {FORMAT} answer has no values; ask it for other years")));
    }
    let values: HashMap<String, &RawValue> =
        serde_json::from_str(values.get()).map_err(|error| ImportError::damaged(FORMAT, error))?;
    Ok(values.into_iter().map(|(key, value)| (key, Some(value))).collect())
}

/// A dimension that does not apply is left out, or has one member with the code 0, labelled "Tidak ada" or "Tahun".
fn choices<'a>(members: &[Member<'a>]) -> Vec<Choice<'a>> {
    if members.iter().all(|member| member.code() == "0") {
        return vec![Choice { code: "0", label: String::new() }];
    }
    members.iter().map(|member| Choice { code: member.code(), label: member.label() }).collect()
}

/// Each of `firsts` with each of `seconds`.
fn pairs<'a, A, B>(firsts: &'a [A], seconds: &'a [B]) -> impl Iterator<Item = (&'a A, &'a B)> {
    firsts.iter().flat_map(move |first| seconds.iter().map(move |second| (first, second)))
}

fn bad_key(key: &str, fault: &str) -> ImportError {
    ImportError::damaged(FORMAT, format!("the key {} in datacontent {fault}", quote(key)))
}

impl<'a> Member<'a> {
    fn code(&self) -> &'a str {
        self.code.get().trim_matches('"').trim_end_matches(".0")
    }

    /// Without the HTML that sets some labels in bold.
    fn label(&self) -> String {
        let marked: String = serde_json::from_str(self.label.get()).unwrap_or_else(|_| self.label.get().to_owned());
        let mut plain = String::new();
        let walked = markup::walk(&marked, "HTML", |piece| {
            if let Piece::Text(text) = piece {
                plain.push_str(text);
            }
            Ok(())
        });
        if walked.is_ok() && marked.contains("</") { plain } else { marked }
    }

    fn title(&self) -> String {
        match self.unit.as_deref().filter(|unit| !unit.is_empty()) {
            Some(unit) => format!("{} ({unit})", self.label()),
            None => self.label(),
        }
    }
}
