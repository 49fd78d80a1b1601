//! Tables whose periods run across, alone or crossed with years, months or days that run down.

use std::{collections::HashSet, ops::Range};

use super::{
    block::{Area, Axis, Block},
    census::Census,
    comparisons, dated_rows,
    dates::{self, Reading, Track},
    describe, fiscal, footnotes,
    header_rows::Header,
    headings,
    labels::{self, join},
    roles::{self, Column, Role},
    row_groups,
    time_columns::{self, ON_NO_ROW, TimeColumns},
    titles::Titles,
    years,
};
use crate::{
    cells::{
        Content,
        calendar::TimeRole,
        comparison, status,
        time::{self, Stamp, Written},
        words,
    },
    error::Result,
    grid::Grid,
    report::Strip,
    sheet::Sheet,
};

pub fn blocks(sheet: &mut Sheet, headers: &[Header]) -> Result<Vec<Block>> {
    let ends = headers.iter().skip(1).map(|next| next.rows.start).chain([sheet.grid.height()]);
    let mut blocks = Vec::new();
    for (header, end) in headers.iter().zip(ends) {
        blocks.extend(block(sheet, header, header.rows.end..end)?);
    }
    Ok(blocks)
}

fn block(sheet: &mut Sheet, header: &Header, body: Range<usize>) -> Result<Option<Block>> {
    let grid = sheet.grid;
    let compared = comparisons::columns(grid, header);
    let mut stamps = column_stamps(sheet, header, &compared)?;
    let has_bare_months = header.has_bare_parts(grid) || stamps.iter().any(|stamp| years::lacks_year(*stamp));
    let has_days = header.tracks[0].reading == Reading::Day;
    // Beside months named without their year, a column with only a year is a total.
    let is_period = |stamp: Stamp| match (has_days, has_bare_months) {
        (true, _) => stamp.day.is_some(),
        (_, true) => stamp.divides_year(),
        _ => !stamp.is_none(),
    };
    let values: Vec<usize> = (0..grid.width()).filter(|&column| is_period(stamps[column])).collect();
    let Some(&first) = values.first() else {
        sheet.report.leave_out((header.rows.start..body.end).map(Strip::Row), || {
            let cell = grid.describe(header.tracks[0].index, header.first_column);
            format!(
                "{cell} is not a period, so the rows under it, to row {}, were left out",
                grid.row_number(body.end - 1)
            )
        });
        return Ok(None);
    };
    let body = footnotes::table_rows(sheet, body, &(0..first).collect::<Vec<_>>(), &values);
    let body = before_yearly_table(grid, header, body);
    let has_numbers = |column| body.clone().any(|row| grid.content(row, column).is_number());
    if !values.iter().any(|&column| has_numbers(column)) {
        return Ok(None);
    }

    let beside = |columns| completing_columns(grid, header, &stamps, &Area { rows: body.clone(), columns });
    let are_years = |time: &TimeColumns| {
        let is_headed = |column| words::time_role(&heading(grid, header, column)) == Some(TimeRole::Year);
        stamps.iter().all(|stamp| stamp.year.is_none())
            && time.tracks.iter().all(|track| is_headed(track.index) && !sums_up(grid, track.index, &values, &body))
    };
    let are_months = |time: &TimeColumns| header.dates_months_beneath(grid, &time.tracks);
    let on_the_right =
        || beside(values[values.len() - 1] + 1..grid.width()).filter(|time| are_years(time) || are_months(time));
    let time = beside(0..first).or_else(on_the_right);
    let titles =
        Titles::above(grid, header.tracks.iter().map(|track| track.index).max().unwrap_or(0) + 1, &(0..grid.width()));
    if !time.as_ref().is_some_and(|time| time.has_year) && stamps.iter().any(|stamp| years::lacks_year(*stamp)) {
        let subjects =
            years::subjects(grid, grid.width(), |column| header.label_rows.iter().map(move |&row| (row, column)));
        years::complete(sheet, &mut stamps, &subjects, &titles)?;
    }

    let data: Vec<usize> =
        body.clone().filter(|&row| Census::of_row(grid, row, values.iter().copied()).values() > 0).collect();
    let mut stub = stub_columns(grid, header, &stamps, &values, &data, time.as_ref());
    let is_spare = |&column: &usize| {
        (column >= first || !stamps[column].is_none())
            && !is_period(stamps[column])
            && time.as_ref().is_none_or(|time| !time.holds(column))
            && has_numbers(column)
    };
    for column in (0..grid.width()).filter(is_spare) {
        let heading = heading(grid, header, column);
        if compared[column] || comparison::is_heading(&heading) {
            sheet.skip_column(column, &heading, "a comparison");
        } else {
            account_for(sheet, header, column, !stamps[column].is_none())?;
        }
    }
    let mut rows = match &time {
        Some(time) => {
            let down = row_stamps(sheet, time, &body, &mut stamps, &titles)?;
            let (rows, down) = if time.first_row == ON_NO_ROW {
                data.iter().map(|&row| (row, down[row - body.start])).unzip()
            } else {
                dated_rows::select(sheet, body.clone(), time, &values, &down)?
            };
            labels::label_dated_rows(sheet, &mut stub, &rows, &down, header.rows.end)?
        }
        None => {
            roles::skip_unused(sheet, &stub, &data);
            row_groups::label(grid, body.clone(), &stub, &values)?
        }
    };

    let mut column_labels = column_labels(grid, header, &values, &stamps);
    // "Arrivals" only set the values off from the changes, and a file without changes would not have it in its names.
    let is_set_off = |&row: &usize| {
        (first..grid.width()).any(|column| compared[column] && grid.content(row, column) == Content::Text)
    };
    if header.label_rows.iter().any(is_set_off) && column_labels.iter().all(|label| *label == column_labels[0]) {
        column_labels.fill(String::new());
    }
    let mut columns = Axis::default();
    for (&column, label) in values.iter().zip(column_labels) {
        columns.push(column, stamps[column], &label)?;
    }
    rows.keys.extend(header.tracks.iter().map(|track| track.index).chain(header.label_rows.iter().copied()));
    columns.keys.extend(roles::keys(&stub).chain(time.iter().flat_map(|time| &time.tracks).map(|track| track.index)));
    let crossed =
        time.map(|time| format!(" and down {}", describe::columns(grid, time.tracks.iter().map(|track| track.index))));
    let description = format!(
        "periods across row {}{}{}; values in {}, rows {} to {}",
        grid.row_number(header.tracks[0].index),
        crossed.unwrap_or_default(),
        describe::labels(grid, &stub),
        describe::columns(grid, values.iter().copied()),
        grid.row_number(data[0]),
        grid.row_number(data[data.len() - 1]),
    );
    let title = Titles::above(grid, header.tracks[0].index, &(0..grid.width())).subject();
    let above = Titles::above(grid, data[0], &(0..grid.width()));
    Ok(Some(Block { rows, columns, title, above, periods_run_down: false, description }))
}

/// Months under a header of years end where their column goes on with years: those rows are another table.
fn before_yearly_table(grid: &Grid, header: &Header, body: Range<usize>) -> Range<usize> {
    let mut tracks =
        (0..header.first_column).chain([grid.width() - 1]).map(|index| Track { index, reading: Reading::Spelt });
    let Some(months) = tracks.find(|track| header.dates_months_beneath(grid, &[*track])) else { return body };
    let has_year =
        |&row: &usize| dates::written(grid, (row, months.index), months.reading).is_some_and(Written::has_year);
    body.start..body.clone().find(has_year).unwrap_or(body.end)
}

/// The columns in the stub that hold the part of each period that the header lacks.
fn completing_columns(grid: &Grid, header: &Header, stamps: &[Stamp], stub: &Area) -> Option<TimeColumns> {
    let has_days = header.tracks[0].reading == Reading::Day;
    let has_year = stamps.iter().any(|stamp| stamp.year.is_some());
    let has_month = stamps.iter().any(|stamp| stamp.divides_year());
    let is_whole = stamps.iter().any(|stamp| stamp.day.is_some()) && !has_days;
    let completes = |time: &TimeColumns| match time.tracks[0].reading {
        _ if is_whole => false,
        Reading::Day => has_month,
        _ if has_month => {
            !time.divides_year
                && (!has_year || time.distinct > 1 && header.tracks.len() > 1 && time.first_row == ON_NO_ROW)
        }
        _ => time.divides_year && (has_days || !time.has_year),
    };
    time_columns::find_beside(grid, stub).filter(completes)
}

/// Whether each number in a column could be its row's total or mean. "Year" heads those too.
fn sums_up(grid: &Grid, column: usize, values: &[usize], body: &Range<usize>) -> bool {
    body.clone().all(|row| {
        let number = |column| grid.text(row, column).parse::<f64>().ok();
        let numbers: Vec<f64> = values.iter().copied().filter_map(number).collect();
        let sum: f64 = numbers.iter().sum();
        number(column).is_none_or(|cell| [sum, sum / numbers.len() as f64].iter().any(|all| (all - cell).abs() <= 1.0))
    })
}

/// Dates the rows of a crossed table. Years that run down replace any in the stamps of the columns.
fn row_stamps(
    sheet: &mut Sheet,
    time: &TimeColumns,
    body: &Range<usize>,
    columns: &mut [Stamp],
    titles: &Titles,
) -> Result<Vec<Stamp>> {
    let mut down = dates::stamps(sheet, &time.tracks, body.len(), |column, line| (body.start + line, column))?;
    if time.divides_year {
        fiscal::cross(&mut down, columns)?
    } else {
        fiscal::cross(columns, &down)?
    }
    if !time.divides_year && time.has_year {
        let year_above = columns.iter().find_map(|stamp| stamp.year);
        carry_years(sheet.grid, &mut down, body.start, time, year_above);
        columns.iter_mut().for_each(|stamp| stamp.year = None);
    } else if columns.iter().all(|stamp| stamp.year.is_none()) && down.iter().any(|stamp| years::lacks_year(*stamp)) {
        years::complete(sheet, &mut down, &vec![0; body.len()], titles)?;
    }
    Ok(down)
}

/// The columns that are `compared` get none.
fn column_stamps(sheet: &mut Sheet, header: &Header, compared: &[bool]) -> Result<Vec<Stamp>> {
    let grid = sheet.grid;
    let mut stamps = dates::stamps(sheet, &header.tracks, grid.width(), |row, column| (row, column))?;
    for (stamp, _) in stamps.iter_mut().zip(compared).filter(|(_, compares)| **compares) {
        *stamp = Stamp::NONE;
    }
    years::carry_months(&mut stamps);
    // A period written once covers the headings beneath it: "2019" over "Jual" and "Beli".
    let lowest = header.tracks[0].index;
    for column in (1..grid.width()).filter(|&column| !compared[column]) {
        let has_heading =
            header.label_rows.iter().any(|&row| row > lowest && grid.content(row, column) != Content::Empty);
        if has_heading
            && stamps[column].is_none()
            && header.tracks.iter().all(|track| grid.content(track.index, column) == Content::Empty)
        {
            stamps[column] = stamps[column - 1];
        }
        // So does a month written once over several years.
        let is_open_above = header.tracks[1..].iter().all(|track| grid.content(track.index, column) == Content::Empty);
        let is_year = |column| dates::written(grid, (lowest, column), Reading::Spelt).is_some_and(Written::is_year);
        let before = (0..column).rfind(|&before| !compared[before]).unwrap_or(0);
        if is_open_above && is_year(column) && is_year(before) {
            stamps[column] = stamps[column].or(stamps[before]);
        }
    }
    Ok(stamps)
}

fn column_labels(grid: &Grid, header: &Header, values: &[usize], stamps: &[Stamp]) -> Vec<String> {
    // A row of "Final" and "Preliminary" tells series apart only where a period has both.
    let periods: HashSet<Stamp> = values.iter().map(|&column| stamps[column]).collect();
    let gives_statuses = |row: usize| {
        let texts = values.iter().map(|&column| grid.text(row, column));
        periods.len() == values.len() && texts.filter(|text| !text.is_empty()).all(|text| status::is_status(&text))
    };
    let label_rows: Vec<usize> = header.label_rows.iter().copied().filter(|&row| !gives_statuses(row)).collect();
    let mut labels = headings::stacked(grid, &label_rows, values, true);
    for track in &header.tracks {
        let split = match track.reading {
            Reading::Embedded => time::split_heading,
            Reading::EmbeddedMonth => time::split_month,
            _ => continue,
        };
        for (label, &column) in labels.iter_mut().zip(values) {
            let heading = grid.text(track.index, column);
            *label = join([label.as_str(), split(&heading).map_or("", |(_, label)| label)]);
        }
    }
    labels
}

/// The columns that label rows: those left of the values or, failing any, those right of them.
fn stub_columns(
    grid: &Grid,
    header: &Header,
    stamps: &[Stamp],
    values: &[usize],
    data: &[usize],
    time: Option<&TimeColumns>,
) -> Vec<Column> {
    let column = |index: usize| {
        let heading = heading(grid, header, index);
        let is_short = |&row: &usize| grid.content(row, index).is_number() || is_list_mark(&grid.text(row, index));
        let role = match roles::of(grid, index, &heading, data) {
            Role::Label if data.iter().all(is_short) && !words::is_identifier(&heading) => Role::RowNumber,
            Role::Label if words::is_bare_id(&heading) && roles::counts_rows(grid, index, data) => Role::RowNumber,
            Role::Value if !stamps[index].is_none() => Role::Unused,
            Role::Value => Role::RowNumber,
            Role::Remark if Census::of_column(grid, index, data.iter().copied()).times == 0 => Role::Label,
            Role::Unused if index == 0 => Role::RowNumber,
            role => role,
        };
        Column { index, heading, role }
    };
    let is_free = |column: &usize| time.is_none_or(|time| !time.holds(*column));
    let mut columns: Vec<Column> = (0..values[0]).filter(is_free).take(40).map(column).collect();
    // Remarks in the stub name the rows only where nothing else does: "Keterangan" is often that heading.
    let is_remark = |column: &Column| column.role == Role::Label && words::is_remark(&column.heading);
    if let Some(first) = columns.iter().position(|column| column.role == Role::Label) {
        let main = columns[first].heading.clone();
        columns[first + 1..]
            .iter_mut()
            .filter(|column| is_remark(column) && column.heading != main)
            .for_each(|column| column.role = Role::Remark);
    } else if time.is_none() {
        columns.extend(
            (values[values.len() - 1] + 1..grid.width())
                .take(5)
                .map(column)
                .filter(|column| column.role == Role::Label),
        );
        if let Some(codes) = columns.last_mut().filter(|last| last.role == Role::RowNumber) {
            codes.role = Role::Label;
        }
    }
    columns
}

/// `A`, `b.`, `IV` or a dash: the numbering of a list.
fn is_list_mark(text: &str) -> bool {
    let mark = text.trim_end_matches(['.', ')']);
    text.is_empty() || text == "-" || mark.len() < text.len() && (mark.len() == 1 || words::roman(mark).is_some())
}

fn heading(grid: &Grid, header: &Header, column: usize) -> String {
    let rows = (header.rows.start.saturating_sub(1)..header.rows.end).rev();
    let cells = rows.filter(|&row| grid.content(row, column) == Content::Text || header.tracks[0].index == row);
    cells.map(|row| grid.text(row, column)).find(|text| !text.is_empty()).unwrap_or_default().into()
}

fn account_for(sheet: &mut Sheet, header: &Header, column: usize, is_total: bool) -> Result<()> {
    let grid = sheet.grid;
    let row = header.tracks[0].index;
    let heading = heading(grid, header, column);
    let is_between =
        (column + 1..grid.width()).take(2).any(|next| matches!(grid.content(row, next), Content::Time | Content::Year));
    let is_unread = matches!(grid.content(row, column), Content::Text | Content::Number);
    if words::is_summary(&heading) || is_total && !(is_unread && is_between) {
        sheet.skip_column(column, &heading, "a total");
    } else if is_between && is_unread && dated_rows::looks_like_period(&heading) {
        return Err(dated_rows::unreadable_period(grid, row, column));
    } else {
        sheet.report.leave_out([Strip::Column(column)], || {
            format!("{} is not a period, so its column was left out", grid.describe(row, column))
        });
    }
    Ok(())
}

/// Repeats a year that is written once for the rows beneath it.
fn carry_years(grid: &Grid, stamps: &mut [Stamp], top: usize, time: &TimeColumns, mut year: Option<i16>) {
    for (row, stamp) in (top..).zip(stamps) {
        let has_label = || Census::of_row(grid, row, 0..grid.width()).texts > 0;
        let is_open =
            time.first_row == ON_NO_ROW || grid.content(row, time.tracks[0].index) == Content::Empty && has_label();
        if stamp.year.is_none() && is_open {
            stamp.year = year;
        }
        year = stamp.year.or(year);
    }
}
