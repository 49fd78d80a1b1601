//! Reads a row or column of periods as a whole, which settles what single cells leave open.

use jiff::civil::Date;
use ramal_engine::series::{Frequency, Period, infer_frequency};

use super::{decimal_years::DecimalYear, fiscal, short_years};
use crate::cells::buddhist;
use crate::report::Code;
use crate::{
    cells::{
        Content,
        calendar::TimeRole,
        number,
        time::{self, Stamp, Written},
        words,
    },
    error::{ImportError, Result},
    grid::{Cell, Grid, Place},
    options::DateOrder,
    sheet::Sheet,
};

/// How to take cells that do not spell out a period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Spelt,
    /// Digits or Roman numerals that count quarters.
    Quarter,
    Month,
    Day,
    /// The last two digits of a year.
    ShortYear,
    /// `201601`, `2016.01`, a spreadsheet's day number or Unix time.
    Coded,
    /// `29012016` or `01292016`.
    YearLast,
    /// A period inside a heading: `Wisman 2019`.
    Embedded,
    /// A month inside a heading: `jumlah_januari`.
    EmbeddedMonth,
    Decimal(DecimalYear),
}

/// A row or column that holds periods or one part of them.
#[derive(Clone, Copy, Debug)]
pub struct Track {
    pub index: usize,
    pub reading: Reading,
}

pub fn ordinal(grid: &Grid, (row, column): Place) -> Option<i8> {
    match grid.cell(row, column) {
        Cell::Text(text) if let Some(number) = words::roman(text.trim_end_matches(['*', ' '])) => Some(number),
        Cell::Text(text) if let Some(day) = text.strip_suffix(['日', '일']) => day.parse().ok(),
        _ => grid.integer(row, column)?.try_into().ok(),
    }
}

pub fn written(grid: &Grid, place: Place, reading: Reading) -> Option<Written> {
    let (row, column) = place;
    if let Reading::Decimal(kind) = reading {
        return kind.stamp(number::read(&grid.text(row, column))?.point?).map(Written::Clear);
    }
    if matches!(grid.content(row, column), Content::Time | Content::Year) {
        return match (grid.cell(row, column), grid.integer(row, column)) {
            (Cell::Date(date), _) => {
                Some(Written::Clear(Stamp { year: Some(buddhist::to_common(date.year())), ..Stamp::of_date(date) }))
            }
            (_, Some(year)) => Some(Written::Clear(Stamp::of_year(buddhist::to_common(year as i16)))),
            _ => time::read(&grid.text(row, column)),
        };
    }
    let up_to = |last| ordinal(grid, place).filter(|number| (1..=last).contains(number));
    let stamp = match (reading, grid.cell(row, column)) {
        (Reading::Quarter, _) => Stamp { quarter: Some(up_to(4)?), ..Stamp::NONE },
        (Reading::Month, _) => Stamp { month: Some(up_to(12)?), ..Stamp::NONE },
        (Reading::Day, _) => Stamp { day: Some(up_to(31)?), ..Stamp::NONE },
        (Reading::ShortYear, _) => Stamp::of_year(short_years::year(grid, place)?),
        (Reading::Embedded, Cell::Text(text)) => time::split_heading(text)?.0,
        (Reading::EmbeddedMonth, Cell::Text(text)) => time::split_month(text)?.0,
        (Reading::Coded, Cell::Text(text)) if text.len() == 7 && text.as_bytes()[4] == b'.' => return time::read(text),
        (Reading::YearLast, _) => return time::packed_year_last(grid.integer(row, column)?),
        (Reading::Coded, _) => {
            let number = grid.text(row, column).parse::<f64>().ok().filter(|number| number.abs() < 1e15)? as i64;
            time::packed(number).or(time::counted(number))?
        }
        _ => return None,
    };
    Some(Written::Clear(stamp))
}

/// The stamp of each line, joined over the tracks. `place` gives the cell of a track on a line.
pub fn stamps(
    sheet: &mut Sheet,
    tracks: &[Track],
    lines: usize,
    place: impl Fn(usize, usize) -> Place,
) -> Result<Vec<Stamp>> {
    let mut joined = vec![Stamp::NONE; lines];
    for track in tracks {
        let mut read = read_track(sheet, track.reading, lines, &|line| place(track.index, line))?;
        if track.reading == Reading::ShortYear {
            // Beside whole dates they add nothing.
            let is_needed = read.iter().zip(&joined).any(|(year, rest)| !year.is_none() && rest.year.is_none());
            if let Some(first) = read.iter().position(|year| !year.is_none()).filter(|_| is_needed) {
                short_years::settle(sheet, &mut read, place(track.index, first))?;
            }
        }
        joined.iter_mut().zip(read).for_each(|(stamp, part)| *stamp = stamp.or(part));
    }
    fiscal::settle(&mut joined)?;
    Ok(joined)
}

fn read_track(sheet: &mut Sheet, reading: Reading, lines: usize, place: &dyn Fn(usize) -> Place) -> Result<Vec<Stamp>> {
    let grid = sheet.grid;
    let cells: Vec<_> = (0..lines).map(|line| written(grid, place(line), reading)).collect();
    let digits: Vec<_> = (0..lines)
        .filter_map(|line| if let Some(Written::Digits(parts)) = cells[line] { Some((parts, line)) } else { None })
        .collect();
    let order = if digits.is_empty() { DateOrder::Dmy } else { choose_order(sheet, &digits, place)? };
    let numbers_are_days = numbers_are_days(&cells);
    let lists_months =
        cells.iter().flatten().all(|cell| !matches!(cell, Written::MonthAnd { .. }) || cell.numbers_its_month());
    let are_fiscal = are_fiscal_years(cells.iter().flatten().copied());
    let stamp = |cell: &Option<Written>| match *cell {
        Some(Written::Straddle { year, .. }) if are_fiscal => Stamp { fiscal: true, ..Stamp::of_year(year) },
        Some(Written::Straddle { year, month }) => {
            month.map_or(Stamp::NONE, |_| Stamp { month, ..Stamp::of_year(year) })
        }
        None => Stamp::NONE,
        Some(Written::Clear(stamp)) => stamp,
        Some(Written::Digits(parts)) => date(parts, order).map_or(Stamp::NONE, Stamp::of_date),
        Some(Written::MonthAnd { month, .. }) if lists_months => Stamp { month: Some(month), ..Stamp::NONE },
        Some(Written::MonthAnd { month, number, .. }) if numbers_are_days => {
            Stamp { month: Some(month), day: Some(number), ..Stamp::NONE }
        }
        Some(Written::MonthAnd { month, number, .. }) => {
            Stamp { month: Some(month), ..Stamp::of_year(time::full_year(number.into())) }
        }
    };
    let mut stamps: Vec<Stamp> = cells.iter().map(stamp).collect();
    // Among single months, "Jan-Mar" is their total.
    if stamps.iter().any(|stamp| stamp.month.is_some()) {
        for (line, stamp) in stamps.iter_mut().enumerate().filter(|(_, stamp)| stamp.quarter.is_some()) {
            if stamp.year.is_none() && words::is_summary(&grid.text(place(line).0, place(line).1)) {
                *stamp = Stamp::NONE;
            }
        }
    }
    if !digits.is_empty() {
        undo_swaps(sheet, &mut stamps, place);
    }
    let first = cells.iter().position(Option::is_some);
    if first.is_some_and(|line| role_above(grid, place(line)) == Some(TimeRole::Quarter)) {
        name_quarters(&mut stamps);
    }
    Ok(stamps)
}

fn role_above(grid: &Grid, (row, column): Place) -> Option<TimeRole> {
    words::time_role(&grid.text(row.checked_sub(1)?, column))
}

/// Under the heading "Quarter", `Mar-16` is the first of 2016.
fn name_quarters(stamps: &mut [Stamp]) {
    if stamps.iter().all(|stamp| stamp.day.is_none() && stamp.month.is_none_or(|month| month % 3 == 0)) {
        for stamp in stamps {
            stamp.quarter = stamp.month.take().map(|month| month / 3).or(stamp.quarter);
        }
    }
}

/// `2010-11` alone is a month; beside `2011-12` and no other month of a year it is a year.
pub fn are_fiscal_years(cells: impl Iterator<Item = Written> + Clone) -> bool {
    let dated = cells.filter(|cell| cell.has_year());
    let first = dated.clone().next();
    dated.clone().all(|cell| matches!(cell, Written::Straddle { .. }))
        && dated.clone().any(|cell| Some(cell) != first || cell.is_year())
}

/// In `16 Jan, 17 Jan` the number moves while the month stays, as a day does and a year does not.
fn numbers_are_days(cells: &[Option<Written>]) -> bool {
    let pairs = cells.iter().filter_map(|cell| match *cell {
        Some(Written::MonthAnd { month, number, like_year }) => Some((month, number, like_year)),
        _ => None,
    });
    let mut pairs: Vec<_> = pairs.collect();
    pairs.dedup();
    let within_month = pairs.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
    let several_months = pairs.iter().any(|pair| pair.0 != pairs[0].0);
    let moves_like_days = within_month * 2 >= pairs.len() && (several_months || !pairs.iter().all(|pair| pair.2));
    // Twelve months under each number are years, however the rows are sorted.
    let months_of =
        |number| (1..=12).filter(|month| pairs.iter().any(|pair| (pair.0, pair.1) == (*month, number))).count();
    let spans_month = pairs.iter().any(|pair| pair.1 >= 28) || !pairs.iter().all(|pair| pair.2);
    pairs.iter().all(|pair| (1..=31).contains(&pair.1))
        && (moves_like_days && (spans_month || pairs.first().is_some_and(|first| months_of(first.1) < 4))
            || pairs.iter().all(|pair| pair.1 == 1 && !pair.2))
}

fn date([first, second, last]: [i16; 3], order: DateOrder) -> Option<Date> {
    let (year, month, day) = match order {
        DateOrder::Dmy => (last, second, first),
        DateOrder::Mdy => (last, first, second),
        DateOrder::Ymd => (first, second, last),
    };
    Date::new(time::full_year(year), month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn choose_order(sheet: &mut Sheet, digits: &[([i16; 3], usize)], place: &dyn Fn(usize) -> Place) -> Result<DateOrder> {
    let order = match sheet.options.date_order.or_else(|| order_in_heading(sheet.grid, place(digits[0].1))) {
        Some(order) => order,
        None => infer_order(sheet, digits, place)?,
    };
    if let Some(&(_, line)) = digits.iter().find(|(parts, _)| date(*parts, order).is_none()) {
        let (row, column) = place(line);
        return Err(ImportError::UnreadableCell(format!(
            "{} is not a date in the order {} that its column uses; correct the cell, or set date_order",
            sheet.grid.describe(row, column),
            order.name()
        )));
    }
    sheet.report.interpretation.date_order = Some(order);
    Ok(order)
}

fn order_in_heading(grid: &Grid, (row, column): Place) -> Option<DateOrder> {
    let heading = grid.text(row.checked_sub(1)?, column).to_ascii_lowercase().replace(['-', '.'], "/");
    let patterns = [("yy/mm/dd", DateOrder::Ymd), ("dd/mm", DateOrder::Dmy), ("mm/dd", DateOrder::Mdy)];
    patterns.into_iter().find(|(pattern, _)| heading.contains(pattern)).map(|(_, order)| order)
}

fn infer_order(sheet: &Sheet, digits: &[([i16; 3], usize)], place: &dyn Fn(usize) -> Place) -> Result<DateOrder> {
    use DateOrder::{Dmy, Mdy, Ymd};
    let mut distinct: Vec<[i16; 3]> = digits.iter().map(|(parts, _)| *parts).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let [day_first, month_first, year_first] = [Dmy, Mdy, Ymd].map(|order| Candidate::new(&distinct, order));
    let (best, other) = if month_first.dates.len() > day_first.dates.len() {
        (month_first, day_first)
    } else {
        (day_first, month_first)
    };
    // A two-digit year comes first so rarely that it needs the plainest evidence.
    if year_first.dates.len() == distinct.len()
        && (best.dates.len() * 10 < distinct.len() * 8 || year_first.outdoes(&best) && year_first.outdoes(&other))
    {
        return Ok(Ymd);
    }
    if best.dates.len() > other.dates.len() || best.dates == other.dates || best.dates.len() < distinct.len() {
        return Ok(best.order);
    }
    let is_headed_month = role_above(sheet.grid, place(digits[0].1)) == Some(TimeRole::Month);
    let frequency = sheet.options.frequency.or(is_headed_month.then_some(Frequency::Monthly));
    let wanted = |candidate: &Candidate| {
        frequency
            .is_some_and(|wanted| wanted == candidate.frequency || wanted.is_daily() && candidate.frequency.is_daily())
    };
    for (one, rival) in [(&best, &other), (&other, &best)] {
        if one.outdoes(rival) || wanted(one) && !wanted(rival) {
            return Ok(one.order);
        }
    }
    let &(parts, line) = digits.iter().find(|(parts, _)| parts[0] != parts[1]).unwrap_or(&digits[0]);
    let spelt =
        |order| date(parts, order).map(|date| format!("{date} ({})", date.strftime("%-d %B %Y"))).unwrap_or_default();
    let (row, column) = place(line);
    Err(ImportError::AmbiguousDate(format!(
        "{} may be {} or {}, and no other date settles it; set date_order=dmy for the first or date_order=mdy for the second",
        sheet.grid.describe(row, column),
        spelt(Dmy),
        spelt(Mdy)
    )))
}

/// A column's dates under one order.
struct Candidate {
    order: DateOrder,
    dates: Vec<Period>,
    frequency: Frequency,
}

impl Candidate {
    fn new(distinct: &[[i16; 3]], order: DateOrder) -> Self {
        let days = distinct.iter().filter_map(|parts| date(*parts, order));
        let dates: Vec<Period> = days.map(|day| Period::containing(Frequency::Daily, day)).collect();
        Self { order, frequency: infer_frequency(&dates).unwrap_or(Frequency::Daily), dates }
    }

    /// Whether this order gives a steady series where the other gives bursts with long gaps, as the firsts of the
    /// months of several years do when taken for the first days of each January.
    fn outdoes(&self, rival: &Self) -> bool {
        self.dates.len() >= 4 && fill(&self.dates, self.frequency) >= 0.8 && fill(&rival.dates, rival.frequency) <= 0.3
    }
}

/// The share of periods between the first and the last that have a date.
pub fn fill(dates: &[Period], frequency: Frequency) -> f64 {
    let ends = dates.iter().min().zip(dates.iter().max());
    ends.map_or(0.0, |(first, last)| {
        dates.len() as f64 / (last.last_on(frequency) - first.last_on(frequency) + 1) as f64
    })
}

/// A spreadsheet set to the other date order turns the dates up to the 12th into date cells with day and month
/// exchanged, and leaves the rest as text. They are changed back when that, and only that, puts the column in order.
fn undo_swaps(sheet: &mut Sheet, stamps: &mut [Stamp], place: &dyn Fn(usize) -> Place) {
    // Saved again as text, the date cells are the ones that begin with their year.
    let is_date_cell = |line| match sheet.grid.cell(place(line).0, place(line).1) {
        Cell::Text(text) => {
            text.split_once('-').is_some_and(|(year, _)| year.len() == 4 && year.parse::<u16>().is_ok())
        }
        cell => matches!(cell, Cell::Date(_)),
    };
    let swap = |(line, stamp): (usize, &Stamp)| {
        if stamp.day.is_some() && is_date_cell(line) {
            Stamp { month: stamp.day, day: stamp.month, ..*stamp }
        } else {
            *stamp
        }
    };
    let swapped: Vec<Stamp> = stamps.iter().enumerate().map(swap).collect();
    let turns = |stamps: &[Stamp]| {
        let dated: Vec<_> = stamps.iter().filter(|stamp| stamp.day.is_some()).collect();
        let count = |order| dated.windows(2).filter(|pair| pair[0].cmp(pair[1]) == order).count();
        count(std::cmp::Ordering::Less).min(count(std::cmp::Ordering::Greater))
    };
    if swapped.iter().all(|stamp| stamp.month.is_none_or(|month| month <= 12)) && turns(&swapped) * 2 < turns(stamps) {
        stamps.copy_from_slice(&swapped);
        sheet.report.warn(Code::DatesSwapped, || {
            "a spreadsheet had exchanged day and month in the dates up to the 12th; they were changed back".into()
        });
    }
}
