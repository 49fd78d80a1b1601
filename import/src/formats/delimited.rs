//! CSV and its relatives.

use std::borrow::Cow;

use crate::{
    cells::{self, Content},
    error::{ImportError, Result},
    grid::{Budget, Cell, Grid, GridBuilder},
    limits,
    report::{Interpretation, quote},
};

const DELIMITERS: [(&str, u8); 5] =
    [("comma", b','), ("semicolon", b';'), ("tab", b'\t'), ("pipe", b'|'), ("space", b' ')];
const SAMPLE_BYTES: usize = 64 << 10;

pub fn read(text: &str, chosen: Option<&str>, found: &mut Interpretation, budget: &mut Budget) -> Result<Grid> {
    let text: Cow<str> = if text.contains('\r') { unify_line_ends(text).into() } else { text.into() };
    let first_line = text.lines().next().unwrap_or_default();
    let declared = match first_line.trim_start_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => Some(*delimiter),
        _ => None,
    };
    // The declaration's line end stays, so that rows keep their numbers.
    let text = if declared.is_some() { &text[first_line.len()..] } else { &text };
    let delimiter = chosen.map(by_name).transpose()?.or(declared).unwrap_or_else(|| guess(text));
    found.delimiter = Some(if delimiter == b'\t' { "tab".into() } else { char::from(delimiter).into() });
    split(&without_padding(text, delimiter), delimiter, budget)
}

/// Splits a sheet of one column whose cells are lines of delimited text.
pub fn split_again(grid: &Grid, found: &mut Interpretation, budget: &mut Budget) -> Result<Option<Grid>> {
    let mut text = String::new();
    for row in 0..grid.height() {
        let previous = if row == 0 { 1 } else { grid.row_number(row - 1) };
        text.extend(std::iter::repeat_n('\n', (grid.row_number(row) - previous).min(100) as usize));
        text.push_str(&grid.text(row, 0));
    }
    if score(&text, guess(&text)) == 0 { Ok(None) } else { read(&text, None, found, budget).map(Some) }
}

fn unify_line_ends(text: &str) -> String {
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Removes the spaces that align columns or stand between a delimiter and an opening quote.
fn without_padding(text: &str, delimiter: u8) -> Cow<'_, str> {
    let delimiter = char::from(delimiter);
    if delimiter != ' ' && !text.contains(&format!("{delimiter} \"")) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    let mut quoted = false;
    let mut at_start = true;
    for letter in text.chars() {
        if !(letter == ' ' && at_start) {
            quoted ^= letter == '"';
            at_start = !quoted && (letter == delimiter || letter == '\n');
            out.push(letter);
        }
    }
    out.into()
}

fn by_name(name: &str) -> Result<u8> {
    let named = DELIMITERS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, byte)| *byte);
    match (named, name.as_bytes()) {
        (Some(byte), _) => Ok(byte),
        (_, b"\\t") => Ok(b'\t'),
        (_, &[byte]) if !b"\"\n\r".contains(&byte) => Ok(byte),
        _ => Err(ImportError::InvalidOption(format!(
            "delimiter {} is unknown; give one character, or comma, semicolon, tab, pipe or space",
            quote(name)
        ))),
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The delimiter that turns most of the text into numbers and periods. Spaces are the last resort.
fn guess(text: &str) -> u8 {
    let best = DELIMITERS[..4].iter().rev().map(|&(_, byte)| (score(text, byte), byte)).max_by_key(|(score, _)| *score);
    let (best_score, delimiter) = best.unwrap_or((0, b','));
    // Decimal commas give a table aligned with spaces some score for the comma, but then every row has spaces.
    let is_aligned = delimiter == b',' && text.lines().take(50).all(|line| !line.contains(',') || line.contains("  "));
    if (best_score == 0 || is_aligned) && score(text, b' ') > best_score * 2 { b' ' } else { delimiter }
}

fn score(text: &str, delimiter: u8) -> usize {
    // A very wide table has few values near its start, so the end is sampled too.
    let head = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let tail = &text[text.floor_char_boundary(text.len().saturating_sub(SAMPLE_BYTES)).max(head.len())..];
    let mut tidied = String::new();
    let mut understood = |field: &str| {
        tidied.clear();
        cells::tidy(field, &mut tidied);
        if field.trim().contains('\t') || Content::of(&tidied) == Content::Text { 0 } else { tidied.len() }
    };
    let mut total = 0;
    for sample in [head, tail] {
        let sample = without_padding(sample, delimiter);
        let records = reader(&sample, delimiter).into_records().flatten().filter(|record| record.len() > 1);
        total += records.map(|record| record.iter().map(&mut understood).sum::<usize>()).sum::<usize>();
    }
    total
}

fn split(text: &str, delimiter: u8, budget: &mut Budget) -> Result<Grid> {
    // Checked first, because the reader holds an offset for each field of a line.
    for line in text.lines().filter(|line| line.len() > limits::COLUMNS.most) {
        limits::COLUMNS.check(line.bytes().filter(|byte| *byte == delimiter).count())?;
    }
    let mut reader = reader(text, delimiter);
    let mut record = csv::StringRecord::new();
    let mut builder = GridBuilder::default();
    while reader.read_record(&mut record).map_err(|error| ImportError::damaged("CSV", error))? {
        let Some(position) = record.position() else { continue };
        let source =
            text.as_bytes().get(position.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        let row = position.line() as usize - 1 + source.iter().take_while(|byte| **byte == b'\n').count();
        if record.iter().any(|field| swallows_rows(field, delimiter, source)) {
            return Err(ImportError::UnreadableCell(format!(
                "a quotation mark at row {} is never closed, so the rows after it run together; close or remove it",
                row + 1
            )));
        }
        for (column, field) in (0..).zip(&record).filter(|(_, field)| !field.is_empty()) {
            builder.put(row as u32, column, Cell::Text(field), budget)?;
        }
    }
    builder.finish(budget)
}

/// Whether a field runs over several lines because its quote was left open.
fn swallows_rows(field: &str, delimiter: u8, record: &[u8]) -> bool {
    let Some((_, rest)) = field.trim_end().split_once('\n') else { return false };
    let is_data =
        |line: &str| line.split(char::from(delimiter)).take(50).any(|part| Content::of(part) == Content::Time);
    let is_open = record.iter().filter(|byte| **byte == b'"').count() % 2 == 1;
    rest.as_bytes().contains(&delimiter) && (is_open || delimiter != b' ' && rest.lines().take(3).all(is_data))
}
