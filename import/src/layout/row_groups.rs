//! Labels rows that are series of their own, and tells namesakes apart by the group that each stands in.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::roles::{Column, Role};
use super::{
    block::Axis,
    census::Census,
    labels::{self, join},
};
use crate::{
    cells::{Content, time::Stamp, words},
    error::Result,
    grid::Grid,
    limits,
};

#[derive(Clone)]
struct Row {
    index: usize,
    label: String,
    /// Its text in each column of labels.
    parts: Vec<String>,
    has_values: bool,
    /// Smaller for a row that heads others.
    depth: (usize, u8, u8),
}

/// The most levels of headings that go into a name.
const DEEPEST: usize = 4;

/// `stub` are the columns beside the values.
pub fn label(grid: &Grid, body: Range<usize>, stub: &[Column], values: &[usize]) -> Result<Axis> {
    let of_role = |role| stub.iter().filter(move |column| column.role == role);
    // A column that is empty beside the values may hold the headings between them.
    let is_label = |column: &&Column| {
        column.role == Role::Label
            || column.role == Role::Unused && holds_headings(grid, column.index, body.clone(), values)
    };
    let label_columns: Vec<&Column> = stub.iter().filter(is_label).collect();
    let labels: Vec<usize> = label_columns.iter().map(|column| column.index).collect();
    let numbering: Vec<usize> = of_role(Role::RowNumber).map(|column| column.index).collect();
    // Each row is a series or the heading of some.
    limits::SERIES.check(body.len() / 2)?;
    let all: Vec<usize> = body.collect();
    let is_empty = |row, columns: &[usize]| columns.iter().all(|&column| grid.content(row, column) == Content::Empty);
    let sources: Vec<Vec<usize>> = (0..labels.len())
        .map(|place| {
            let inherits = |row| {
                label_columns[place].role == Role::Label
                    && is_empty(row, &labels[..place])
                    && !is_empty(row, &labels[place + 1..])
            };
            labels::sources(grid, labels[place], &all, inherits)
        })
        .collect();
    let rows: Vec<Row> = (0..all.len())
        .map(|place| {
            let index = all[place];
            let parts: Vec<String> = labels
                .iter()
                .zip(&sources)
                .map(|(&column, sources)| grid.text(sources[place], column).into())
                .collect();
            let mut label = join(parts.iter().map(|part| &**part));
            // A heading or a total may begin in the column of row numbers.
            let beside = numbering.iter().find(|&&column| grid.content(index, column) == Content::Text);
            if let Some(&column) = beside.filter(|_| label.is_empty()) {
                label = grid.text(index, column).into();
            }
            let first = labels.iter().position(|&column| grid.content(index, column) != Content::Empty);
            let number = numbering.first().map(|&column| grid.text(index, column)).unwrap_or_default();
            let rank = rank(&format!("{}.", number.trim_end_matches('.'))).min(rank(&label));
            let depth = (first.unwrap_or(0), first.map_or(0, |first| grid.indent(index, labels[first])), rank);
            Row { index, label, parts, has_values: has_values(grid, index, values), depth }
        })
        .collect();
    let headings: Vec<String> = label_columns.iter().map(|column| column.heading.clone()).collect();
    let names = names_without_codes(&rows, &headings).unwrap_or_else(|| names(&rows));
    let mut axis = Axis::default();
    axis.headings = headings;
    let mut seen = HashMap::new();
    let has_several = rows.iter().filter(|row| row.has_values).count() > 1;
    for (row, name) in rows.iter().zip(names).filter(|(row, _)| row.has_values) {
        let name = if name.is_empty() && has_several { format!("row {}", grid.row_number(row.index)) } else { name };
        axis.push(row.index, Stamp::NONE, &numbered(name, &mut seen))?;
        axis.note_parts(|| row.parts.clone());
    }
    Ok(axis)
}

fn holds_headings(grid: &Grid, column: usize, body: Range<usize>, values: &[usize]) -> bool {
    let mut filled = body.filter(|&row| grid.content(row, column) != Content::Empty).peekable();
    filled.peek().is_some() && filled.all(|row| !has_values(grid, row, values))
}

/// Each row's label, with as many of the headings above it as tell it from its namesakes.
fn names(rows: &[Row]) -> Vec<String> {
    let mut names: Vec<String> = rows.iter().map(|row| row.label.clone()).collect();
    let parents = parents(rows);
    let mut ancestors = parents.clone();
    for _ in 0..DEEPEST {
        let counts = count(rows, &names);
        let is_repeated =
            |place: usize| rows[place].has_values && counts.get(&names[place]).is_some_and(|count| *count > 1);
        for place in (0..rows.len()).filter(|place| is_repeated(*place)).collect::<Vec<_>>() {
            if let Some(ancestor) = ancestors[place] {
                names[place] = join([&*rows[ancestor].label, &names[place]]);
                ancestors[place] = parents[ancestor];
            }
        }
    }
    names
}

/// Codes tell rows apart for a machine only. Where nothing else does, every row takes the headings above it.
fn names_without_codes(rows: &[Row], headings: &[String]) -> Option<Vec<String>> {
    let filled = || rows.iter().filter(|row| row.has_values);
    let are_distinct =
        |text: &dyn Fn(&Row) -> String| filled().map(text).collect::<HashSet<_>>().len() == filled().count();
    let holds_codes = |place: usize| {
        let is_code = |text: &str| text.contains(char::is_numeric) || text == text.to_uppercase();
        let looks_so = filled().all(|row| is_code(&row.parts[place]) && !row.parts[place].contains(' '));
        (looks_so || words::is_identifier(&headings[place])) && are_distinct(&|row| row.parts[place].clone())
    };
    let worded: Vec<usize> = (0..headings.len()).filter(|place| !holds_codes(*place)).collect();
    let words = |row: &Row| join(worded.iter().map(|place| row.parts[*place].as_str()));
    if worded.is_empty() || worded.len() == headings.len() || are_distinct(&words) {
        return None;
    }
    let by_words = |row: &Row| {
        let first = worded.iter().position(|place| !row.parts[*place].is_empty());
        Row { depth: (first.unwrap_or(0), row.depth.1, rank(&words(row))), ..row.clone() }
    };
    let parents = parents(&rows.iter().map(by_words).collect::<Vec<_>>());
    let name = |place: usize| {
        let ancestors = std::iter::successors(parents[place], |parent| parents[*parent]).take(DEEPEST);
        let headings = ancestors.map(|ancestor| &rows[ancestor]).filter(|row| !row.has_values);
        let worded =
            |row: &Row| Some(words(row)).filter(|words| !words.is_empty()).unwrap_or_else(|| row.label.clone());
        headings.fold(rows[place].label.clone(), |name, heading| join([worded(heading).as_str(), &name]))
    };
    Some((0..rows.len()).map(name).collect())
}

/// Whether a row belongs to the table's data, even if none of its cells can be read.
fn has_values(grid: &Grid, row: usize, values: &[usize]) -> bool {
    let census = Census::of_row(grid, row, values.iter().copied());
    let has_digit = |&column: &usize| grid.text(row, column).starts_with(|first: char| first.is_ascii_digit());
    census.values() > 0
        || census.texts > 1
            && values.iter().filter(|column| has_digit(column)).count() == census.texts
            && super::titles::lone_text(grid, row, 0..grid.width()).is_none()
}

/// Adds "(2)" to the second of two things with one name, and so on.
pub fn numbered(name: String, seen: &mut HashMap<String, usize>) -> String {
    let count = seen.entry(name.clone()).or_default();
    *count += 1;
    if *count == 1 { name } else { format!("{name} ({count})") }
}

fn count(rows: &[Row], names: &[String]) -> HashMap<String, usize> {
    let mut counts = HashMap::new();
    for (_, name) in rows.iter().zip(names).filter(|(row, _)| row.has_values) {
        *counts.entry(name.clone()).or_default() += 1;
    }
    counts
}

/// The level of a label's numbering: `II.` heads `B.`, which heads `3.`, which heads a plain label, `a.` or a dash.
fn rank(label: &str) -> u8 {
    match label.split_once(['.', ')']).map(|(mark, _)| mark) {
        Some(mark) if mark.len() > 1 && words::roman(mark).is_some() && mark == mark.to_ascii_uppercase() => 1,
        Some(mark) if mark.len() == 1 && mark.as_bytes()[0].is_ascii_uppercase() => 1,
        Some(mark) if mark.parse::<u8>().is_ok() => 2,
        Some(mark) if mark.len() == 1 => 4,
        _ if label.starts_with(['-', '•']) => 4,
        _ => 3,
    }
}

/// The row that heads each row: one without values, or one less deep.
fn parents(rows: &[Row]) -> Vec<Option<usize>> {
    let labels: Vec<String> = rows.iter().map(|row| row.label.clone()).collect();
    let counts = count(rows, &labels);
    let is_repeated = |place: usize| rows.get(place).is_some_and(|row| row.has_values && counts[&row.label] > 1);
    let mut open = Vec::<usize>::new();
    let mut before_repeats = None;
    let parent = |place: usize| {
        let row = &rows[place];
        if row.label.is_empty() {
            return None;
        }
        let heads = |above: &Row| above.depth < row.depth || !above.has_values && row.has_values;
        while open.last().is_some_and(|&above| !heads(&rows[above])) {
            open.pop();
        }
        let parent = open.last().copied();
        open.push(place);
        // With no other sign, the same few labels again and again belong to the row before them.
        if !is_repeated(place) {
            before_repeats = Some(place);
        }
        let is_in_run = is_repeated(place) && (is_repeated(place + 1) || is_repeated(place.wrapping_sub(1)));
        let is_marked = parent.is_some_and(|parent| rows[parent].depth < row.depth);
        if is_in_run && !is_marked && parent.is_none() { before_repeats } else { parent }
    };
    (0..rows.len()).map(parent).collect()
}
