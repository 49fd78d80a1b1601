//! Tables whose periods run down a column.

use std::{collections::HashMap, ops::Range};

use super::{
    block::{Area, Axis, Block},
    census::Census,
    dated_rows, dates, describe, footnotes,
    headings::Headings,
    labels, repeated_dates,
    roles::{self, Column, Role},
    row_groups::numbered,
    time_columns::{self, TimeColumns},
    titles::{Titles, lone_text},
    years,
};
use crate::report::Code;
use crate::{
    cells::{Content, calendar::TimeRole, time::Stamp, words},
    error::{ImportError, Result},
    grid::Grid,
    limits,
    sheet::Sheet,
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
    let first = time.tracks[0].index;
    let heading_row = time.first_row.min(grid.height()).saturating_sub(1);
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
    let mut parts = Vec::new();
    let mut start = 0;
    let mut last_data = None;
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
    let grid = sheet.grid;
    let top = area.rows.start;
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
    let stub: Vec<usize> = time.tracks.iter().map(|track| track.index).collect();
    let body = footnotes::dated_table_rows(sheet, first..area.rows.end, &stub, &others);
    let stamps = &mut stamps[..body.end - top];
    let titles = Titles::above(grid, first, &area.columns);
    complete(sheet, area, time, stamps, &titles)?;
    let (rows, stamps) = dated_rows::select(sheet, body, time, &others, &stamps[first - top..])?;

    let numeric: Vec<usize> = others
        .iter()
        .copied()
        .filter(|&column| rows.iter().any(|&row| grid.content(row, column).is_number()))
        .collect();
    if numeric.is_empty() {
        return Ok(None);
    }
    let headings = Headings::find(grid, top..first, time.tracks[0].index, &numeric, &area.columns);
    let mut columns = column_roles(grid, &others, &headings, &rows, time);
    set_repeated_dates_aside(grid, &mut columns, &rows, &stamps);
    refuse_overflow(sheet, &headings, &columns, &rows)?;
    let mut row_axis = labels::label_dated_rows(sheet, &mut columns, &rows, &stamps, top)?;
    warn_of_unread_years(sheet, &columns, time, rows[0]);
    let values: Vec<usize> =
        columns.iter().filter(|column| column.role == Role::Value).map(|column| column.index).collect();
    let mut column_axis = name_values(grid, &headings, &columns, &values, &row_axis)?;
    row_axis.keys.extend(&headings.rows);
    column_axis.keys.extend(roles::keys(&columns).chain(stub));
    let description = format!(
        "periods down {}, rows {} to {}{}; values in {}",
        describe::columns(grid, time.tracks.iter().map(|track| track.index)),
        grid.row_number(rows[0]),
        grid.row_number(rows[rows.len() - 1]),
        describe::labels(grid, &columns),
        describe::columns(grid, values.iter().copied()),
    );
    let title = Titles::above(grid, headings.rows.first().copied().unwrap_or(first), &area.columns).subject();
    Ok(Some(Block { rows: row_axis, columns: column_axis, title, above: titles, periods_run_down: true, description }))
}

/// A column of years in a form that is not read, such as `FY17`, may contradict the years that were assumed.
fn warn_of_unread_years(sheet: &mut Sheet, columns: &[Column], time: &TimeColumns, first_row: usize) {
    let grid = sheet.grid;
    let is_headed_year =
        |column: &&Column| column.role == Role::Remark && words::time_role(&column.heading) == Some(TimeRole::Year);
    if let Some(column) = columns.iter().find(is_headed_year).filter(|_| !time.has_year) {
        sheet.report.warn(Code::YearAssumed, || {
            format!(
                "{} was not read as a year, so the years were counted from the order of the rows; \
                 write them with four digits if that is wrong",
                grid.describe(first_row, column.index)
            )
        });
    }
}

fn name_values(
    grid: &Grid,
    headings: &Headings,
    columns: &[Column],
    values: &[usize],
    row_axis: &Axis,
) -> Result<Axis> {
    // An empty column may hold the heading of its group.
    let headed: Vec<&Column> =
        columns.iter().filter(|column| matches!(column.role, Role::Value | Role::Unused)).collect();
    let names = headings.names(grid, &headed.iter().map(|column| column.index).collect::<Vec<_>>());
    let mut names: Vec<String> =
        names.into_iter().zip(headed).filter(|(_, column)| column.role == Role::Value).map(|(name, _)| name).collect();
    let first_label = columns.iter().find(|column| column.role == Role::Label).map(|column| column.index);
    // Beside labels, the heading of the only values adds nothing: "Bali", not "Bali / visitors".
    if let [name] = names.as_mut_slice()
        && row_axis.labels.iter().all(|label| !label.is_empty())
        && (words::is_plain_value(name)
            || words::is_sole_measure(name)
            || first_label.is_none_or(|label| label < values[0])
            || row_axis.labels.len() > 1)
    {
        name.clear();
    }
    let mut column_axis = Axis::default();
    let mut seen = HashMap::new();
    for (name, &column) in names.into_iter().zip(values) {
        let name =
            if name.is_empty() && values.len() > 1 { format!("column {}", grid.column_name(column)) } else { name };
        column_axis.push(column, Stamp::NONE, &numbered(name, &mut seen))?;
    }
    Ok(column_axis)
}

/// Fills in what is written once for several rows: a date, a month, a year.
fn complete(sheet: &mut Sheet, area: &Area, time: &TimeColumns, stamps: &mut [Stamp], titles: &Titles) -> Result<()> {
    let grid = sheet.grid;
    let top = area.rows.start;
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

fn column_roles(grid: &Grid, others: &[usize], headings: &Headings, rows: &[usize], time: &TimeColumns) -> Vec<Column> {
    let column = |&index: &usize| {
        let heading = headings.of(grid, index);
        Column { index, role: roles::of(grid, index, &heading, rows), heading }
    };
    let mut columns: Vec<Column> = others.iter().map(column).collect();
    let values = columns.iter().filter(|column| column.role == Role::Value).count();
    if let Some(first) = columns.first_mut().filter(|first| first.index < time.tracks[0].index)
        && values > usize::from(first.role == Role::Value)
        && roles::counts_rows(grid, first.index, rows)
        && (first.role == Role::Value || rows.len() > 2 && words::is_bare_id(&first.heading))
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

/// The last column of values stays, whatever it resembles.
fn set_repeated_dates_aside(grid: &Grid, columns: &mut [Column], rows: &[usize], stamps: &[Stamp]) {
    let mut values = columns.iter().filter(|column| column.role == Role::Value).count();
    for column in columns {
        let is_spare = column.role == Role::Remark || column.role == Role::Value && values > 1;
        let is_headed_as_time = words::time_role(&column.heading).is_some();
        if is_spare && repeated_dates::fills(grid, column.index, rows, stamps, is_headed_as_time) {
            values -= usize::from(column.role == Role::Value);
            column.role = Role::Period;
        }
    }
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
