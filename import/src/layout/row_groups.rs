//! Labels rows that are series of their own, and tells namesakes apart by the group that each stands in.

use std::{collections::HashMap, ops::Range};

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

struct Row {
    index: usize,
    label: String,
    has_values: bool,
    /// Smaller for a row that heads others.
    depth: (usize, u8, u8),
}

/// `labels` are the label columns and `numbering` those that number the rows.
pub fn label(grid: &Grid, body: Range<usize>, labels: &[usize], numbering: &[usize], values: &[usize]) -> Result<Axis> {
    // Each row is a series or the heading of some.
    limits::SERIES.check(body.len() / 2)?;
    let all: Vec<usize> = body.collect();
    let is_empty = |row, columns: &[usize]| columns.iter().all(|&column| grid.content(row, column) == Content::Empty);
    let sources: Vec<Vec<usize>> = (0..labels.len())
        .map(|place| {
            let inherits = |row| is_empty(row, &labels[..place]) && !is_empty(row, &labels[place + 1..]);
            labels::sources(grid, labels[place], &all, inherits)
        })
        .collect();
    let rows: Vec<Row> = (0..all.len())
        .map(|place| {
            let index = all[place];
            let parts: Vec<_> =
                labels.iter().zip(&sources).map(|(&column, sources)| grid.text(sources[place], column)).collect();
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
            Row { index, label, has_values: has_values(grid, index, values), depth }
        })
        .collect();
    let mut names: Vec<String> = rows.iter().map(|row| row.label.clone()).collect();
    let parents = parents(&rows);
    let mut ancestors = parents.clone();
    for _ in 0..4 {
        let counts = count(&rows, &names);
        let is_repeated =
            |place: usize| rows[place].has_values && counts.get(&names[place]).is_some_and(|count| *count > 1);
        for place in (0..rows.len()).filter(|place| is_repeated(*place)).collect::<Vec<_>>() {
            if let Some(ancestor) = ancestors[place] {
                names[place] = join([&*rows[ancestor].label, &names[place]]);
                ancestors[place] = parents[ancestor];
            }
        }
    }
    let mut axis = Axis::default();
    let mut seen = HashMap::new();
    let has_several = rows.iter().filter(|row| row.has_values).count() > 1;
    for (row, name) in rows.iter().zip(names).filter(|(row, _)| row.has_values) {
        let name = if name.is_empty() && has_several { format!("row {}", grid.row_number(row.index)) } else { name };
        axis.push(row.index, Stamp::NONE, &numbered(name, &mut seen))?;
    }
    Ok(axis)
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
