//! A table of one month or quarter, which only its title names: nationalities by gate for January 2016.

use super::{
    block::{Axis, Block},
    census::Census,
    describe, header_rows,
    headings::Headings,
    labels::{self, Role},
    row_groups,
    titles::{REACH, lone_text},
};
use crate::cells::calendar;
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

    let numeric: Vec<usize> =
        all.clone().filter(|&column| labels::role(grid, column, "", &rows) == Role::Value).collect();
    let Some(stub) = all.clone().find(|&column| labels::role(grid, column, "", &rows) == Role::Label) else {
        return Ok(None);
    };
    let (numbering, values): (Vec<usize>, Vec<usize>) = numeric.into_iter().partition(|column| *column < stub);
    let Some(&first_value) = values.first() else { return Ok(None) };
    let label_columns: Vec<usize> = (stub..first_value).take(10).collect();
    let mut columns = Axis::default();
    let names = Headings::find(grid, 0..first, stub, &values, &all).names(grid, &values);
    for (&column, name) in values.iter().zip(names) {
        columns.push(column, stamp, if values.len() > 1 { &name } else { "" })?;
    }
    sheet.report.warn("period_assumed", || {
        format!("the table has no periods, so all of it was dated by the title {}", quote(&title))
    });
    Ok(Some(Block {
        rows: row_groups::label(grid, first..grid.height(), &label_columns, &numbering, &values)?,
        description: format!("one period, in the title; values in {}", describe::columns(grid, values.into_iter())),
        columns,
        title: String::new(),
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
