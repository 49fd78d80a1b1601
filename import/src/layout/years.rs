//! Gives months and quarters the year that is written once for all of them.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
    ops::Range,
};

use super::titles::Titles;
use crate::report::Code;
use crate::{
    cells::{Content, time::Stamp, words},
    error::{ImportError, Result},
    grid::{Grid, Place},
    sheet::Sheet,
};

/// A fingerprint of the words on each line. A line without words continues the subject of the one before it.
pub fn subjects<P: Iterator<Item = Place>>(grid: &Grid, lines: usize, cells: impl Fn(usize) -> P) -> Vec<u64> {
    let mut current = 0;
    let subject = |line| {
        let texts = cells(line).filter(|&(row, column)| grid.content(row, column) == Content::Text);
        let mut texts =
            texts.map(|(row, column)| grid.text(row, column)).filter(|text| !words::is_summary(text)).peekable();
        if texts.peek().is_some() {
            let mut hasher = DefaultHasher::new();
            texts.for_each(|text| text.hash(&mut hasher));
            current = hasher.finish();
        }
        current
    };
    (0..lines).map(subject).collect()
}

pub fn lacks_year(stamp: Stamp) -> bool {
    stamp.divides_year() && stamp.year.is_none()
}

/// Completes the stamps of one axis from their neighbours, else from the option `year`, else from the titles.
pub fn complete(sheet: &mut Sheet, stamps: &mut [Stamp], subjects: &[u64], titles: &Titles) -> Result<()> {
    let runs = runs(stamps);
    let alone = |lines: Range<usize>| -> Vec<i16> {
        stamps[lines].iter().filter(|stamp| !stamp.divides_year()).filter_map(|stamp| stamp.year).collect()
    };
    let inside = |run: &Range<usize>| stamps[run.clone()].iter().find_map(|stamp| stamp.year);
    let (Some(first), Some(last)) = (runs.first(), runs.last()) else { return Ok(()) };
    // A year may close its months instead of opening them, as the label of their total.
    let years_follow =
        inside(first).is_none() && alone(0..first.start).is_empty() && !alone(last.end..stamps.len()).is_empty();
    let beside = |number: usize| {
        if years_follow {
            alone(runs[number].end..runs.get(number + 1).map_or(stamps.len(), |next| next.start)).first().copied()
        } else {
            alone(number.checked_sub(1).map_or(0, |before| runs[before].end)..runs[number].start).last().copied()
        }
    };
    let written: Vec<Option<i16>> =
        (0..runs.len()).map(|number| inside(&runs[number]).or_else(|| beside(number))).collect();
    let step = if is_newest_first(stamps) { -1 } else { 1 };
    let mut year = 0_i16;
    let mut last_given = year;
    let mut is_from_title = false;
    for (number, run) in runs.iter().enumerate() {
        if let Some(written) = written[number] {
            year = written;
            last_given = year;
            is_from_title = false;
        } else if number == 0 {
            year = assume(sheet, titles)?;
            last_given = year;
            is_from_title = sheet.options.year.is_none();
        } else if subjects[run.start] == subjects[runs[number - 1].start] {
            if is_from_title {
                return Err(missing("the months run past the end of a year, so the title's year fits only some"));
            }
            year = year.saturating_add(step);
        } else {
            // The next series starts over, however many years the one before it ran through.
            year = last_given;
        }
        for stamp in stamps[run.clone()].iter_mut().filter(|stamp| stamp.divides_year()) {
            last_given = stamp.year.unwrap_or(last_given);
            year = *stamp.year.get_or_insert(year);
        }
    }
    Ok(())
}

/// Crossed with years, months from July to June lie in two years, and the table does not say in which two.
pub fn refuse_straddling(stamps: &[Stamp]) -> Result<()> {
    let positions =
        |run: &Range<usize>| stamps[run.clone()].iter().filter_map(|stamp| position(*stamp)).collect::<HashSet<_>>();
    match runs(stamps).as_slice() {
        [first, second]
            if stamps.iter().all(|stamp| stamp.year.is_none()) && positions(first).is_disjoint(&positions(second)) =>
        {
            Err(ImportError::AmbiguousDate(
                "the months run past the end of a year, so each year may name the first of two years or the second; \
                 write the years like 2015/16, or rearrange the table by calendar year"
                    .into(),
            ))
        }
        _ => Ok(()),
    }
}

/// Repeats a month that is written once for its days.
pub fn carry_months(stamps: &mut [Stamp]) {
    let mut current = Stamp::NONE;
    for stamp in stamps {
        if stamp.month.is_some() {
            current = *stamp;
        } else if stamp.day.is_some() {
            *stamp = stamp.or(current);
        }
    }
}

/// The place in the year. Quarters and months are compared only with their own kind.
fn position(stamp: Stamp) -> Option<(usize, i8)> {
    stamp.month.map(|month| (0, month)).or(stamp.quarter.map(|quarter| (1, quarter)))
}

pub fn is_newest_first(stamps: &[Stamp]) -> bool {
    let (mut previous, mut balance) = ([None; 2], 0_i64);
    for (kind, place) in stamps.iter().filter_map(|stamp| position(*stamp)) {
        if let Some(step) = previous[kind].replace(place).map(|before| place - before) {
            // A long step is a short one over the turn of the year.
            let is_long = step.abs() > [6, 2][kind];
            balance += i64::from(if is_long { -step.signum() } else { step.signum() });
        }
    }
    balance < 0
}

/// The stretches of lines whose months lie in one year.
fn runs(stamps: &[Stamp]) -> Vec<Range<usize>> {
    let direction = if is_newest_first(stamps) { -1 } else { 1 };
    let (mut runs, mut previous) = (Vec::<Range<usize>>::new(), [None; 2]);
    for (line, stamp) in stamps.iter().enumerate() {
        let Some((kind, place)) = position(*stamp) else {
            if stamp.year.is_some() {
                previous = [None; 2];
            }
            continue;
        };
        match runs.last_mut() {
            Some(run)
                if previous != [None; 2]
                    && previous[kind].is_none_or(|before: i8| (place - before) * direction >= 0) =>
            {
                run.end = line + 1;
            }
            _ => {
                runs.push(line..line + 1);
                previous = [None; 2];
            }
        }
        previous[kind] = Some(place);
    }
    runs
}

fn assume(sheet: &mut Sheet, titles: &Titles) -> Result<i16> {
    let year = match (sheet.options.year, titles.years(sheet.name)) {
        (Some(year), _) => year,
        (None, Some((years, source))) if years.len() == 1 => {
            let year = years[0];
            if !titles.has_line(&year.to_string()) {
                sheet.report.warn(Code::YearAssumed, || {
                    format!("the year {year} was taken from {source}; set year if it is another")
                });
            }
            year
        }
        (None, Some((_, source))) => return Err(missing(&format!("{source} names several years"))),
        (None, None) => return Err(missing("no title names one")),
    };
    sheet.report.interpretation.year = Some(year);
    Ok(year)
}

fn missing(cause: &str) -> ImportError {
    ImportError::MissingYear(format!(
        "the table names months or quarters without their year, and {cause}; set year to the first period's, such as year=2016"
    ))
}
