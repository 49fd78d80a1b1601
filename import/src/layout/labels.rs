//! Labels a table's rows from those of its columns that tell series apart.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use super::roles::{self, Column, Role};
use super::{block::Axis, titles::lone_text};
use crate::{
    cells::{
        Content,
        time::{self, Stamp},
        words,
    },
    error::Result,
    grid::{Cell, Grid},
    ids,
    report::{Code, quote},
    sheet::Sheet,
};

pub const SEPARATOR: &str = " / ";
const LONGEST_LABEL: usize = 500;
/// The most columns tried as labels.
const MOST_LABELS: usize = 40;
/// The most of them, from the right, that are tried as remarks. Each try reads every row.
const MOST_DOUBTFUL: usize = 3;
/// In fewer rows, different series may lack a common period by chance.
const FEWEST_ROWS_TO_JOIN: usize = 6;

/// Joins the parts of a label, without empty parts or a part twice in a row.
pub fn join<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut label = String::new();
    let mut previous = "";
    for part in parts.into_iter().filter(|part| !part.is_empty()) {
        if part != std::mem::replace(&mut previous, part) {
            label.push_str(if label.is_empty() { "" } else { SEPARATOR });
            label.push_str(part);
        }
    }
    if label.len() > LONGEST_LABEL {
        label = format!("{}… {}", &label[..label.floor_char_boundary(LONGEST_LABEL - 20)], ids::fingerprint(&label));
    }
    label
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn distinct(keys: impl Iterator<Item = u64>) -> usize {
    keys.collect::<HashSet<_>>().len()
}

/// For each of `rows`, the row whose cell labels it in this column: its own, or one above that is written once for many.
pub fn sources(grid: &Grid, column: usize, rows: &[usize], inherits: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut last = None;
    let source = |&row: &usize| {
        if grid.content(row, column) != Content::Empty || !inherits(row) {
            last = Some(row);
        }
        last.unwrap_or(row)
    };
    rows.iter().map(source).collect()
}

/// A column of labels, and for each row the row whose cell labels it.
type Chosen = (usize, Vec<usize>);

/// Labels rows that carry periods of their own. Columns that turn out to be labels or remarks change their role.
pub fn label_dated_rows(
    sheet: &mut Sheet,
    columns: &mut [Column],
    rows: &[usize],
    stamps: &[Stamp],
    top: usize,
) -> Result<Axis> {
    let grid = sheet.grid;
    let mut keys: Vec<u64> = stamps.iter().map(hash).collect();
    let periods = distinct(keys.iter().copied());
    let mut chosen: Vec<Chosen> = Vec::new();
    for column in columns.iter_mut().filter(|column| column.role == Role::Label).take(MOST_LABELS) {
        if !names_series(grid, column, rows, periods) {
            column.role = Role::Remark;
            continue;
        }
        let is_leading = |row| chosen.iter().all(|(left, _)| grid.content(row, *left) == Content::Empty);
        let sources = sources(grid, column.index, rows, is_leading);
        keys = with_labels(grid, &keys, column.index, &sources);
        chosen.push((column.index, sources));
    }
    while let Some(place) = cuts_series(grid, columns, &chosen, stamps) {
        let (index, _) = chosen.remove(place);
        demote(sheet, columns, index);
        keys = keys_of(grid, stamps.iter().map(hash).collect(), chosen.iter());
    }
    let repeats = rows.len() - distinct(keys.iter().copied());
    let mut groups = None;
    if repeats > 0 {
        let headings = group_headings(grid, top, rows);
        let longer: Vec<u64> = keys.iter().zip(&headings).map(hash).collect();
        let left = rows.len() - distinct(longer.iter().copied());
        if left * 2 <= repeats {
            (keys, groups) = (longer, Some(headings));
        }
    }
    chosen.extend(promote(grid, columns, rows, keys, periods).into_iter().map(|column| (column, rows.to_vec())));
    roles::skip_unused(sheet, columns, rows);
    chosen.sort_by_key(|(column, _)| *column);
    let mut axis = Axis::default();
    axis.headings = columns
        .iter()
        .filter(|column| column.role == Role::Label)
        .take(chosen.len())
        .map(|column| column.heading.clone())
        .collect();
    for (place, (&row, &stamp)) in rows.iter().zip(stamps).enumerate() {
        let group = groups.as_ref().and_then(|groups| groups[place]).map(|(row, column)| grid.text(row, column));
        let parts: Vec<_> = group
            .into_iter()
            .chain(chosen.iter().map(|(column, sources)| grid.text(sources[place], *column)))
            .collect();
        axis.push(row, stamp, &join(parts.iter().map(|part| &**part)))?;
        axis.note_parts(|| parts[parts.len() - chosen.len()..].iter().map(|part| part.to_string()).collect());
    }
    Ok(axis)
}

/// Each row's key, extended by its label in `column`.
fn with_labels(grid: &Grid, keys: &[u64], column: usize, sources: &[usize]) -> Vec<u64> {
    keys.iter().zip(sources).map(|(key, &row)| hash((key, grid.text(row, column)))).collect()
}

fn keys_of<'a>(grid: &Grid, keys: Vec<u64>, chosen: impl Iterator<Item = &'a Chosen>) -> Vec<u64> {
    chosen.fold(keys, |keys, (column, sources)| with_labels(grid, &keys, *column, sources))
}

/// The place in `chosen` of a column that changes as time passes, yet never tells two rows of one period apart.
///
/// It says where the figures came from, and as a label it would cut one series into pieces. Names and ids are trusted,
/// and so is a first column that is the only label, since its series may really follow each other.
fn cuts_series(grid: &Grid, columns: &[Column], chosen: &[Chosen], stamps: &[Stamp]) -> Option<usize> {
    let may_be_remark = |index: usize| {
        let heading = &columns.iter().find(|column| column.index == index)?.heading;
        let is_trusted =
            index == 0 && chosen.len() == 1 || words::is_identifier(heading) || stamps.len() < FEWEST_ROWS_TO_JOIN;
        (words::names_source(heading) || !is_trusted).then_some(())
    };
    // The numbers of series, and of observations, without one of the columns.
    let counts = |without: Option<usize>| {
        let others = chosen.iter().filter(|(index, _)| Some(*index) != without);
        let series = keys_of(grid, vec![0; stamps.len()], others);
        (distinct(series.iter().copied()), distinct(series.iter().zip(stamps).map(hash)))
    };
    let mut doubtful = (0..chosen.len()).rev().filter(|&place| may_be_remark(chosen[place].0).is_some()).peekable();
    doubtful.peek()?;
    let (series, observations) = counts(None);
    doubtful.take(MOST_DOUBTFUL).find(|&place| {
        let (fewer_series, same_observations) = counts(Some(chosen[place].0));
        fewer_series < series && same_observations == observations
    })
}

fn demote(sheet: &mut Sheet, columns: &mut [Column], index: usize) {
    let grid = sheet.grid;
    let Some(column) = columns.iter_mut().find(|column| column.index == index) else { return };
    column.role = Role::Remark;
    if !words::names_source(&column.heading) {
        sheet.report.warn(Code::LabelsMerged, || {
            format!(
                "column {} {} changes over time and never tells two rows of a period apart, so it was taken for \
                 remarks; head it \"series\" if it names different series",
                grid.column_name(index),
                quote(&column.heading)
            )
        });
    }
}

/// Makes labels of the remarks or whole numbers that tell apart rows with the same key, and returns their columns.
fn promote(grid: &Grid, columns: &mut [Column], rows: &[usize], mut keys: Vec<u64>, periods: usize) -> Vec<usize> {
    let mut promoted = Vec::new();
    let mut repeats = rows.len() - distinct(keys.iter().copied());
    let last_value = columns.iter().rposition(|column| column.role == Role::Value).unwrap_or(0);
    let is_code = |place, column: &Column| {
        column.role == Role::Value
            && place < last_value
            && rows.iter().all(|&row| grid.integer(row, column.index).is_some())
    };
    for pass in [Role::Remark, Role::Value] {
        let spare = columns.iter_mut().enumerate().filter(|(_, column)| column.role == pass).take(MOST_LABELS);
        for (place, column) in spare {
            // A few repeated periods are mistakes to report; only many are a sign of more series.
            if repeats == 0 || repeats * 4 < rows.len() || pass == Role::Value && !is_code(place, column) {
                continue;
            }
            let longer = with_labels(grid, &keys, column.index, rows);
            let left = rows.len() - distinct(longer.iter().copied());
            let labels = distinct(rows.iter().map(|&row| hash(grid.text(row, column.index))));
            if left * 2 <= repeats && labels * 2 <= rows.len() && labels * periods <= rows.len() * 2 {
                (keys, repeats, column.role) = (longer, left, Role::Label);
                promoted.push(column.index);
            }
        }
    }
    promoted
}

/// Tells a column of series names from one of remarks, such as weekdays or the text of transactions.
fn names_series(grid: &Grid, column: &Column, rows: &[usize], periods: usize) -> bool {
    let cell = |row| grid.cell(row, column.index);
    let labels = distinct(rows.iter().map(|&row| hash(grid.text(row, column.index))));
    // "Yearbook 2019" is another next year, and the series is the same.
    let is_dated = |&row: &usize| !time::years_in(&grid.text(row, column.index)).is_empty();
    if words::names_source(&column.heading) && rows.iter().any(is_dated) {
        return false;
    }
    if words::is_identifier(&column.heading) {
        let is_serial = || periods > 1 && rows.iter().all(|&row| grid.integer(row, column.index).is_some());
        let is_running = labels == rows.len() && labels > 2 && (periods == rows.len() || is_serial());
        return !is_running || column.heading.eq_ignore_ascii_case("series");
    }
    if rows.iter().all(|&row| matches!(cell(row), Cell::Text(text) if words::is_weekday(text))) {
        return false;
    }
    if periods == rows.len() {
        let changes = rows.windows(2).filter(|pair| cell(pair[0]) != cell(pair[1])).count();
        let is_first = (0..column.index).all(|left| grid.content(rows[0], left) == Content::Number);
        let is_repeated = labels * 2 <= rows.len().max(2) || is_first && (labels < rows.len() || labels <= 3);
        return rows.iter().all(|&row| cell(row) != Cell::Empty) && changes < labels && is_repeated;
    }
    // Status letters stand right of their numbers.
    let follows_number = |row| column.index > 0 && grid.content(row, column.index - 1) == Content::Number;
    let is_flag = rows.iter().all(|&row| grid.text(row, column.index).len() <= 2)
        && rows.iter().any(|&row| cell(row) == Cell::Empty && follows_number(row));
    let is_free_text = labels * 2 > rows.len() && periods * 2 > rows.len() && rows.len() > 4;
    !is_flag && !is_free_text
}

/// For each of `rows`, the cell of the nearest heading above it that has a row to itself.
fn group_headings(grid: &Grid, top: usize, rows: &[usize]) -> Vec<Option<(usize, usize)>> {
    let mut next = top;
    let mut current = None;
    let heading = |&row: &usize| {
        for above in std::mem::replace(&mut next, row + 1)..row {
            let column =
                lone_text(grid, above, 0..grid.width()).filter(|&column| grid.content(above, column) == Content::Text);
            current = column.map(|column| (above, column)).or(current);
        }
        current
    };
    rows.iter().map(heading).collect()
}
