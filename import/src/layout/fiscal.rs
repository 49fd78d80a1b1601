//! Puts the months of years such as 2015/16 into their calendar years.

use super::{block::Block, years};
use crate::report::Code;
use crate::{
    cells::time::Stamp,
    error::{ImportError, Result},
    sheet::Sheet,
};

/// Settles the months that share an axis with their fiscal years.
pub fn settle(stamps: &mut [Stamp]) -> Result<()> {
    if !stamps.iter().any(|stamp| stamp.fiscal) {
        return Ok(());
    }
    let mut year = Stamp::NONE;
    for stamp in stamps.iter_mut() {
        if years::lacks_year(*stamp) {
            *stamp = stamp.or(year);
        }
        if stamp.year.is_some() {
            year = Stamp { year: stamp.year, fiscal: stamp.fiscal, ..Stamp::NONE };
        }
    }
    mark_late(stamps, |stamp| stamp.fiscal)
}

/// Settles the months that cross fiscal years, or refuses those that need them.
pub fn cross(months: &mut [Stamp], years: &[Stamp]) -> Result<()> {
    if years.iter().any(|stamp| stamp.fiscal && !stamp.divides_year()) {
        mark_late(months, |stamp| stamp.year.is_none())
    } else {
        years::refuse_straddling(months)
    }
}

/// Only the order of the months shows where a fiscal year passes December.
fn mark_late(stamps: &mut [Stamp], is_open: impl Fn(&Stamp) -> bool) -> Result<()> {
    let is_newest_first = years::is_newest_first(stamps);
    let mut open: Vec<&mut Stamp> = stamps.iter_mut().filter(|stamp| stamp.divides_year() && is_open(stamp)).collect();
    if is_newest_first {
        open.reverse();
    }
    let mut first_early = i8::MAX;
    let mut last_late = 0;
    for year in open.chunk_by(|one, next| one.year == next.year) {
        let mut months = Vec::new();
        for month in year.iter().filter_map(|stamp| stamp.month) {
            if !months.contains(&month) {
                months.push(month);
            }
        }
        if let Some(turn) = months.windows(2).position(|pair| pair[1] < pair[0]) {
            first_early = months[..=turn].iter().copied().fold(first_early, i8::min);
            last_late = months[turn + 1..].iter().copied().fold(last_late, i8::max);
        }
    }
    for stamp in open {
        stamp.late = match stamp.month {
            Some(month) if (month >= first_early) != (month <= last_late) => month <= last_late,
            _ => {
                return Err(ImportError::AmbiguousDate(
                    "the table has years such as 2015/16, and does not show in which of the two each month or quarter \
                     lies; list the months in the fiscal year's order, or give each value its calendar year"
                        .into(),
                ));
            }
        };
    }
    Ok(())
}

pub fn warn_of_whole_years(sheet: &mut Sheet, blocks: &[Block]) {
    let has_whole_years = |block: &Block| {
        let mut stamps = block.rows.lines.iter().chain(&block.columns.lines).map(|line| line.stamp);
        stamps.clone().any(|stamp| stamp.fiscal) && !stamps.any(Stamp::divides_year)
    };
    if blocks.iter().any(has_whole_years) {
        sheet
            .report
            .warn(Code::FiscalYears, || "years such as 2018/19 were stored under the year in which they begin".into());
    }
}
