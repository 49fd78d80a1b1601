//! A table of one month or quarter, which only its title names: nationalities by gate for January 2016.

use super::{
    block::{Axis, Block},
    census::Census,
    describe, header_rows,
    headings::Headings,
    roles::{self, Column, Role},
    row_groups,
    titles::{REACH, Titles, lone_text},
};
use crate::cells::calendar;
use crate::report::Code;
use crate::{
    cells::{
        time::{self, Stamp, Written},
        words,
    },
    error::Result,
    report::quote,
    sheet::Sheet,
};

pub fn block(sheet: &mut Sheet) -> Result<Option<Block>> {
    let grid = sheet.grid;
    let all = 0..sheet.grid.width();
    let is_data =
        |&row: &usize| Census::of_row(grid, row, all.clone()).values() > 0 && !header_rows::numbers_columns(grid, row);
    let rows: Vec<usize> = (0..grid.height()).filter(is_data).collect();
    let Some(&first) = rows.first() else { return Ok(None) };
    let titles =
        (first.saturating_sub(REACH)..first).filter_map(|row| Some(grid.text(row, lone_text(grid, row, all.clone())?)));
    let Some((stamp, title)) = titles.rev().find_map(|title| Some((period_in(&title)?, title))) else {
        return Ok(None);
    };

    let numeric: Vec<usize> = all.clone().filter(|&column| roles::of(grid, column, "", &rows) == Role::Value).collect();
    let Some(stub) = all.clone().find(|&column| roles::of(grid, column, "", &rows) == Role::Label) else {
        return Ok(None);
    };
    let (numbering, values): (Vec<usize>, Vec<usize>) = numeric.into_iter().partition(|column| *column < stub);
    let Some(&first_value) = values.first() else { return Ok(None) };
    let headings = Headings::find(grid, 0..first, stub, &values, &all);
    let column = |index, role| Column { index, heading: headings.of(grid, index), role };
    let mut stub_columns: Vec<Column> = numbering.into_iter().map(|index| column(index, Role::RowNumber)).collect();
    stub_columns.extend((stub..first_value).take(10).map(|index| column(index, Role::Label)));
    roles::skip_unused(sheet, &stub_columns, &rows);
    let mut columns = Axis::default();
    columns.keys.extend(roles::keys(&stub_columns));
    let names = headings.names(grid, &values);
    for (&column, name) in values.iter().zip(names) {
        columns.push(column, stamp, if values.len() > 1 { &name } else { "" })?;
    }
    sheet.report.warn(Code::PeriodAssumed, || {
        format!("the table has no periods, so all of it was dated by the title {}", quote(&title))
    });
    Ok(Some(Block {
        rows: row_groups::label(grid, first..grid.height(), &stub_columns, &values)?,
        description: format!("one period, in the title; values in {}", describe::columns(grid, values.into_iter())),
        columns,
        title: String::new(),
        above: Titles::default(),
        periods_run_down: false,
    }))
}

/// The one month or quarter that a title begins or ends with.
fn period_in(title: &str) -> Option<Stamp> {
    let (stamp, rest) = match time::read(title) {
        Some(Written::Clear(stamp)) => (stamp, ""),
        _ => time::split_heading(title)?,
    };
    let names_more = calendar::months_in(rest).next().is_some();
    (stamp.year.is_some() && stamp.divides_year() && stamp.day.is_none() && !names_more && !words::is_metadata(rest))
        .then_some(stamp)
}
