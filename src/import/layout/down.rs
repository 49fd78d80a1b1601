//! Tables whose periods run down a column.

use std::{collections::HashMap, ops::Range};

use super::{
    Area, Axis, Block, Census, Sheet, dates, header_rows,
    headings::Headings,
    labels::{self, Column, Role},
    row_groups::numbered,
    time_columns::{self, TimeColumns},
    titles::{Titles, lone_text},
    years,
};
use crate::import::{
    cells::{
        Content,
        time::{Stamp, Written},
        words,
    },
    error::{ImportError, Result},
    grid::Grid,
    limits,
    report::quote,
};

pub fn blocks(sheet: &mut Sheet, time: &TimeColumns) -> Result<Vec<Block>> {
    let grid = sheet.grid;
    let mut blocks = Vec::new();
    limits::TABLES.check(time.neighbours.len())?;
    for columns in side_by_side(grid, time) {
        let whole = Area { rows: 0..grid.height(), columns };
        let Some(time) = time_columns::find(grid, &whole) else { continue };
        // One reading for all the stacked tables, so that they share their order of day and month.
        let mut stamps = dates::stamps(sheet, &time.tracks, grid.height(), |column, row| (row, column))?;
        for rows in stacked(grid, &whole, &time, &stamps) {
            limits::TABLES.check(blocks.len())?;
            let area = Area { rows: rows.clone(), columns: whole.columns.clone() };
            blocks.extend(block(sheet, &area, &time, &mut stamps[rows])?);
        }
    }
    Ok(blocks)
}

fn side_by_side(grid: &Grid, time: &TimeColumns) -> Vec<Range<usize>> {
    let (first, heading_row) = (time.tracks[0].index, time.first_row.min(grid.height()).saturating_sub(1));
    let mut starts = vec![0];
    for (&column, before) in time.neighbours.iter().zip([first].iter().chain(&time.neighbours)) {
        // Columns before the periods come along when the first table has them too.
        let has_same_lead =
            column - first > *before && grid.cell(heading_row, column - first) == grid.cell(heading_row, 0);
        starts.push(if has_same_lead { column - first } else { column });
    }
    starts.iter().zip(starts[1..].iter().chain([&grid.width()])).map(|(start, end)| *start..*end).collect()
}

fn other_columns<'a>(area: &Area, time: &'a TimeColumns) -> impl Iterator<Item = usize> + 'a {
    area.columns.clone().filter(|column| !time.holds(*column))
}

/// Splits where a new row of headings follows values. Each part begins right after the values of the one before.
fn stacked(grid: &Grid, area: &Area, time: &TimeColumns, stamps: &[Stamp]) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut last_data) = (Vec::new(), 0, None);
    for row in area.rows.clone() {
        let census = Census::of_row(grid, row, other_columns(area, time));
        if census.all_numbers() > 0 && (last_data.is_some() || !stamps[row].is_none()) {
            last_data = Some(row);
        } else if let Some(data) = last_data.filter(|_| census.values() == 0 && !stamps[row].divides_year()) {
            let numeric = other_columns(area, time).filter(|&column| grid.content(data, column).is_number());
            let headings = Census::of_row(grid, row, numeric);
            let is_heading = headings.texts * 2 > Census::of_row(grid, data, other_columns(area, time)).all_numbers();
            let is_note = lone_text(grid, row, area.columns.clone()).is_some()
                || words::is_metadata(&grid.text(row, time.tracks[0].index));
            if is_heading && !is_note && (stamps[row].is_none() || headings.texts > 1) {
                parts.push(std::mem::replace(&mut start, data + 1)..data + 1);
                last_data = None;
            }
        }
    }
    parts.push(start..area.rows.end);
    parts
}

fn block(sheet: &mut Sheet, area: &Area, time: &TimeColumns, stamps: &mut [Stamp]) -> Result<Option<Block>> {
    let (grid, top) = (sheet.grid, area.rows.start);
    let others: Vec<usize> = other_columns(area, time).collect();
    let is_data =
        |row: usize| !stamps[row - top].is_none() && Census::of_row(grid, row, others.iter().copied()).values() > 0;
    let Some(first_value) = area.rows.clone().find(|&row| is_data(row)) else { return Ok(None) };
    // Dated rows just above the first value belong to the data, whatever they hold.
    let is_dated = |&row: &usize| {
        stamps[row - top].divides_year()
            && lone_text(grid, row, area.columns.clone()).is_none_or(|_| !grid.follows_blank_row(row + 1))
    };
    let first = (top..first_value).rev().take_while(is_dated).last().unwrap_or(first_value);
    // A date above the data is a title, unless the rows are days that need its month.
    if !time.counts_days() {
        stamps[..first - top].iter_mut().filter(|stamp| stamp.divides_year()).for_each(|stamp| *stamp = Stamp::NONE);
    }
    let titles = Titles::above(grid, first, &area.columns);
    complete(sheet, area, time, stamps, &titles)?;
    let (rows, stamps) = dated_rows(sheet, first..area.rows.end, time, &others, &stamps[first - top..])?;

    let numeric: Vec<usize> = others
        .iter()
        .copied()
        .filter(|&column| rows.iter().any(|&row| grid.content(row, column).is_number()))
        .collect();
    if numeric.is_empty() {
        return Ok(None);
    }
    let headings = Headings::find(grid, top..first, time.tracks[0].index, &numeric, &area.columns);
    let mut columns = roles(grid, &others, &headings, &rows, time);
    refuse_overflow(sheet, &headings, &columns, &rows)?;
    let row_axis = labels::label_dated_rows(sheet, &mut columns, &rows, &stamps, top)?;
    let values: Vec<usize> =
        columns.iter().filter(|column| column.role == Role::Value).map(|column| column.index).collect();
    let mut names = headings.names(grid, &values);
    let first_label = columns.iter().find(|column| column.role == Role::Label).map(|column| column.index);
    if let [name] = names.as_mut_slice()
        && row_axis.labels.iter().all(|label| !label.is_empty())
        && (words::is_plain_value(name)
            || words::is_sole_measure(name)
            || first_label.is_none_or(|label| label < values[0])
            || row_axis.labels.len() > 1)
    {
        name.clear();
    }
    let (mut column_axis, mut seen) = (Axis::default(), HashMap::new());
    for (name, &column) in names.into_iter().zip(&values) {
        let name =
            if name.is_empty() && values.len() > 1 { format!("column {}", grid.column_name(column)) } else { name };
        column_axis.push(column, Stamp::NONE, &numbered(name, &mut seen))?;
    }
    let description = format!(
        "periods down {}, rows {} to {}{}; values in {}",
        name_columns(grid, time.tracks.iter().map(|track| track.index)),
        grid.row_number(rows[0]),
        grid.row_number(rows[rows.len() - 1]),
        describe_labels(grid, &columns),
        name_columns(grid, values.iter().copied()),
    );
    let title = Titles::above(grid, headings.rows.first().copied().unwrap_or(first), &area.columns).subject();
    Ok(Some(Block { rows: row_axis, columns: column_axis, title, periods_run_down: true, description }))
}

/// Fills in what is written once for several rows: a date, a month, a year.
fn complete(sheet: &mut Sheet, area: &Area, time: &TimeColumns, stamps: &mut [Stamp], titles: &Titles) -> Result<()> {
    let (grid, top) = (sheet.grid, area.rows.start);
    let is_open = |line: usize| {
        let census = Census::of_row(grid, top + line, area.columns.clone());
        grid.content(top + line, time.tracks[0].index) == Content::Empty && census.values() > 0 && census.texts > 0
    };
    let open: Vec<usize> = (1..stamps.len()).filter(|&line| stamps[line].is_none() && is_open(line)).collect();
    if open.len()
        >= stamps.iter().filter(|stamp| stamp.divides_year() || !time.divides_year && !stamp.is_none()).count().max(2)
    {
        open.into_iter().for_each(|line| stamps[line] = stamps[line - 1]);
    }
    years::carry_months(stamps);
    if stamps.iter().any(|stamp| years::lacks_year(*stamp)) {
        let subjects =
            years::subjects(grid, stamps.len(), |line| area.columns.clone().map(move |column| (top + line, column)));
        years::complete(sheet, stamps, &subjects, titles)?;
    }
    Ok(())
}

/// The rows that are observations, with their stamps. Any other row that holds numbers is accounted for.
pub fn dated_rows(
    sheet: &mut Sheet,
    body: Range<usize>,
    time: &TimeColumns,
    values: &[usize],
    stamps: &[Stamp],
) -> Result<(Vec<usize>, Vec<Stamp>)> {
    let grid = sheet.grid;
    let main = time.tracks[0];
    // Where months are named without their year, a row with only a year is a heading or a total.
    let has_bare_months = body.clone().take(100).any(|row| {
        dates::written(grid, (row, main.index), main.reading).is_some_and(|written| !Written::has_year(written))
    });
    let has_days = time.counts_days();
    let (mut rows, mut kept) = (Vec::new(), Vec::new());
    for (row, &stamp) in body.zip(stamps) {
        let census = Census::of_row(grid, row, values.iter().copied());
        let is_coarse = has_days && stamp.day.is_none() || has_bare_months && !has_days && !stamp.divides_year();
        let is_broken = |column: usize| {
            let track = time.tracks.iter().find(|track| track.index == column);
            let is_unread = track.is_some_and(|track| dates::written(grid, (row, column), track.reading).is_none());
            is_unread && !matches!(grid.content(row, column), Content::Empty | Content::Missing)
        };
        let broken = time.tracks.iter().map(|track| track.index).find(|&column| {
            (stamp.is_none() || is_coarse || time.tracks.len() > 1)
                && is_broken(column)
                && (column == main.index || grid.content(row, column) == Content::Number)
        });
        if !stamp.is_none() && !is_coarse && broken.is_none() {
            if census.filled() > 0 && lone_text(grid, row, 0..grid.width()).is_none_or(|_| census.values() > 0) {
                rows.push(row);
                kept.push(stamp);
            }
        } else if census.all_numbers() > 0 && !header_rows::numbers_columns(grid, row) {
            account_for(sheet, row, broken.unwrap_or(main.index), broken.is_none() && !stamp.is_none())?;
        }
    }
    Ok((rows, kept))
}

fn account_for(sheet: &mut Sheet, row: usize, column: usize, is_total: bool) -> Result<()> {
    let grid = sheet.grid;
    let text = grid.text(row, column);
    let mut words_in_row = (0..grid.width()).filter(|&column| grid.content(row, column) == Content::Text);
    if is_total || words_in_row.any(|column| words::is_summary(&grid.text(row, column))) {
        sheet.report.skip(|| format!("row {} {}: a total", grid.row_number(row), quote(&text)));
    } else if looks_like_period(&text) {
        return Err(unreadable_period(grid, row, column));
    } else {
        sheet.report.warn("row_left_out", || {
            format!("{} is not a period, so its row was left out", grid.describe(row, column))
        });
    }
    Ok(())
}

/// Digits with at most one word: a mistyped date rather than a note.
pub fn looks_like_period(text: &str) -> bool {
    let words = text.split(|letter: char| !letter.is_alphabetic()).filter(|word| word.len() > 1).count();
    text.contains(|letter: char| letter.is_ascii_digit()) && words <= 1 && !words::is_metadata(text)
}

pub fn unreadable_period(grid: &Grid, row: usize, column: usize) -> ImportError {
    ImportError::UnreadableCell(format!(
        "{} is not a period; write it like its neighbours or as 2016, 2016-Q1, 2016-01 or 2016-01-29, or remove it",
        grid.describe(row, column)
    ))
}

fn roles(grid: &Grid, others: &[usize], headings: &Headings, rows: &[usize], time: &TimeColumns) -> Vec<Column> {
    let describe = |&index: &usize| {
        let heading = headings.of(grid, index);
        Column { index, role: labels::role(grid, index, &heading, rows), heading }
    };
    let mut columns: Vec<Column> = others.iter().map(describe).collect();
    let values = columns.iter().filter(|column| column.role == Role::Value).count();
    if let Some(first) = columns.first_mut().filter(|first| first.index < time.tracks[0].index)
        && values > usize::from(first.role == Role::Value)
        && labels::counts_rows(grid, first.index, rows)
        && (first.role == Role::Value || rows.len() > 2 && first.heading.eq_ignore_ascii_case("id"))
    {
        first.role = Role::RowNumber;
    }
    // The "1" of "1 USD" in a table of rates is no series.
    let is_unit = |column: &Column| {
        let is_round = |&row: &usize| matches!(grid.integer(row, column.index), Some(1 | 100));
        words::may_be_unit(&column.heading) && rows.len() > 1 && rows.iter().all(is_round)
    };
    if let Some(unit) = columns.iter_mut().find(|column| values > 1 && column.role == Role::Value && is_unit(column)) {
        unit.role = Role::Remark;
    }
    if let Some(measure) =
        columns.iter().find(|column| words::is_sole_measure(&column.heading)).map(|column| column.index)
    {
        for column in columns.iter_mut().filter(|column| column.index != measure) {
            if column.role == Role::Value || column.role == Role::Label && column.index > measure {
                column.role = Role::Remark;
            }
        }
    }
    columns
}

/// In a comma-separated file, a number past the last heading is most likely the second half of `1,5` or `1,234`.
fn refuse_overflow(sheet: &Sheet, headings: &Headings, columns: &[Column], rows: &[usize]) -> Result<()> {
    let grid = sheet.grid;
    let last_headed = columns.iter().rposition(|column| !column.heading.is_empty());
    let Some(last) = last_headed.filter(|_| sheet.report.interpretation.delimiter.as_deref() == Some(",")) else {
        return Ok(());
    };
    let Some(extra) = columns.get(last + 1).filter(|_| !headings.rows.is_empty()) else { return Ok(()) };
    let is_split = |&&row: &&usize| {
        grid.content(row, extra.index).is_number()
            && grid.adjoins(extra.index)
            && grid.content(row, extra.index - 1) != Content::Empty
    };
    match rows.iter().find(is_split) {
        Some(&row) => Err(ImportError::UnreadableCell(format!(
            "{} stands past the last heading, so a comma inside a number may have split it; put such numbers in quotes, or give the column a heading",
            grid.describe(row, extra.index)
        ))),
        None => Ok(()),
    }
}

pub fn describe_labels(grid: &Grid, columns: &[Column]) -> String {
    let mut labels = columns.iter().filter(|column| column.role == Role::Label).map(|column| column.index).peekable();
    if labels.peek().is_some() { format!("; labels in {}", name_columns(grid, labels)) } else { String::new() }
}

pub fn name_columns(grid: &Grid, columns: impl Iterator<Item = usize>) -> String {
    let mut columns: Vec<usize> = columns.collect();
    columns.sort_unstable();
    match columns.as_slice() {
        [one] => format!("column {}", grid.column_name(*one)),
        [first, _, _, _, .., last] => format!("columns {} to {}", grid.column_name(*first), grid.column_name(*last)),
        _ => {
            format!("columns {}", columns.iter().map(|column| grid.column_name(*column)).collect::<Vec<_>>().join(", "))
        }
    }
}
