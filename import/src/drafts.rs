//! Gathers each series' cells from the tables of a sheet.

use std::collections::{HashMap, HashSet};

use ramal_engine::series::{Frequency, Period};

use crate::report::Code;
use crate::{
    cells::{Content, time::Stamp, words},
    error::Result,
    grid::{Cell, Grid},
    layout::{Block, join},
    limits,
    report::quote,
    sheet::Sheet,
};

/// The name of a series that its file does not name.
pub const UNNAMED: &str = "value";

/// A cell that should hold an observation.
#[derive(Clone, Copy)]
pub struct Entry {
    pub stamp: Stamp,
    row: u32,
    column: u32,
}

impl Entry {
    pub fn place(self) -> (usize, usize) {
        (self.row as usize, self.column as usize)
    }

    fn content(self, grid: &Grid) -> Content {
        grid.content(self.row as usize, self.column as usize)
    }

    pub fn describe(self, grid: &Grid) -> String {
        grid.describe(self.row as usize, self.column as usize)
    }
}

/// A series whose cells are not read yet.
pub struct Draft {
    pub name: String,
    pub entries: Vec<Entry>,
    /// The periods in which it has a dash, which may mean "none" as well as "not known".
    pub dashes: Vec<Stamp>,
    /// The first table that has it.
    pub block: usize,
    /// Its places among that table's labels of rows and of columns.
    pub labels: (usize, usize),
}

impl Draft {
    fn stamps(&self) -> impl Iterator<Item = Stamp> {
        self.entries.iter().map(|entry| entry.stamp)
    }

    /// The frequency in which its first period is written.
    fn frequency(&self) -> Option<Frequency> {
        self.stamps().next()?.period().map(Period::frequency)
    }

    fn absorb(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.dashes.extend(other.dashes);
    }
}

pub fn gather(sheet: &mut Sheet, blocks: &[Block]) -> Result<Vec<Draft>> {
    let grid = sheet.grid;
    let mut drafts: Vec<Draft> = Vec::new();
    for (number, block) in blocks.iter().enumerate() {
        let mut places = HashMap::new();
        for row in &block.rows.lines {
            let mut latest = None;
            for column in &block.columns.lines {
                let place = match latest {
                    Some((label, place)) if label == column.label => place,
                    _ => *places.entry((row.label, column.label)).or_insert_with(|| {
                        let name = join([&*block.rows.labels[row.label], &block.columns.labels[column.label]]);
                        drafts.push(Draft {
                            name,
                            entries: Vec::new(),
                            dashes: Vec::new(),
                            block: number,
                            labels: (row.label, column.label),
                        });
                        drafts.len() - 1
                    }),
                };
                latest = Some((column.label, place));
                let draft = &mut drafts[place];
                let stamp = row.stamp.or(column.stamp);
                match grid.content(row.index, column.index) {
                    Content::Missing if words::is_dash(&grid.text(row.index, column.index)) => draft.dashes.push(stamp),
                    Content::Empty | Content::Missing => {}
                    _ => draft.entries.push(Entry { stamp, row: row.index as u32, column: column.index as u32 }),
                }
            }
            limits::SERIES.check(drafts.len())?;
        }
    }
    let mut drafts = merge_spellings(sheet, merge(drafts, blocks));
    drop_own_marks(sheet, &mut drafts);
    Ok(drafts)
}

/// A word that stands again and again in place of a number is the file's own mark for "no value".
fn drop_own_marks(sheet: &mut Sheet, drafts: &mut [Draft]) {
    let grid = sheet.grid;
    let word = |entry: &Entry| match grid.cell(entry.place().0, entry.place().1) {
        Cell::Text(text) if entry.content(grid) == Content::Text && !text.contains(char::is_numeric) => Some(text),
        _ => None,
    };
    for draft in drafts {
        let mut counts = HashMap::<&str, usize>::new();
        draft.entries.iter().filter_map(word).for_each(|text| *counts.entry(text).or_default() += 1);
        let is_mark = |entry: &Entry| word(entry).is_some_and(|text| counts[text] > 1);
        let Some(first) = draft.entries.iter().copied().find(is_mark) else { continue };
        if draft.entries.iter().filter(|entry| entry.content(grid).is_number()).count() < 2 {
            continue;
        }
        let before = draft.entries.len();
        draft.entries.retain(|entry| !is_mark(entry));
        sheet.report.warn(Code::UnreadableCell, || {
            format!(
                "{} has words in place of {} numbers, such as {}; they were taken as marks for no value",
                quote(&draft.name),
                before - draft.entries.len(),
                first.describe(grid)
            )
        });
    }
}

/// Joins namesakes from several tables. Where tables cover the same periods, their titles tell them apart instead.
fn merge(mut drafts: Vec<Draft>, blocks: &[Block]) -> Vec<Draft> {
    let mut titles: Vec<&str> = Vec::new();
    for block in blocks {
        titles.push(if block.title.is_empty() { titles.last().copied().unwrap_or_default() } else { &block.title });
    }
    let mut seen = HashMap::new();
    let overlaps = blocks.len() > 1
        && drafts.iter().any(|draft| {
            let title = titles[draft.block];
            draft.entries.iter().any(|entry| *seen.entry((&draft.name, entry.stamp)).or_insert(title) != title)
        });
    for draft in &mut drafts {
        if overlaps {
            draft.name = join([titles[draft.block], &draft.name]);
        } else if draft.name.is_empty() {
            draft.name = titles[0].into();
        }
        if draft.name.is_empty() {
            draft.name = UNNAMED.into();
        }
    }
    let (mut merged, mut places) = (Vec::<Draft>::new(), HashMap::<String, usize>::new());
    for draft in drafts {
        match places.get(&draft.name) {
            Some(&place) => merged[place].absorb(draft),
            None => {
                places.insert(draft.name.clone(), merged.len());
                merged.push(draft);
            }
        }
    }
    merged
}

/// Joins labels that differ only in case, spacing or a full stop, unless they have a period in common.
fn merge_spellings(sheet: &mut Sheet, drafts: Vec<Draft>) -> Vec<Draft> {
    let mut merged: Vec<Draft> = Vec::new();
    let mut first_spellings = HashMap::<String, usize>::new();
    // Only of the drafts that have a second spelling.
    let mut periods = HashMap::<usize, HashSet<Stamp>>::new();
    for draft in drafts {
        let key = draft.name.trim_end_matches('.').to_lowercase().replace(' ', "");
        let place = *first_spellings.entry(key).or_insert(merged.len());
        let Some(first) = merged.get_mut(place) else {
            merged.push(draft);
            continue;
        };
        let known = periods.entry(place).or_insert_with(|| first.stamps().collect());
        let frequencies = first.frequency().zip(draft.frequency());
        if draft.stamps().any(|stamp| known.contains(&stamp)) || frequencies.is_some_and(|(one, other)| one != other) {
            merged.push(draft);
            continue;
        }
        sheet.report.warn(Code::LabelsMerged, || {
            format!(
                "{} was taken for {}: they are spelt almost alike, and have no period in common",
                quote(&draft.name),
                quote(&first.name)
            )
        });
        known.extend(draft.stamps());
        first.absorb(draft);
    }
    merged
}
