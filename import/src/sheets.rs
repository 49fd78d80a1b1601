//! Chooses the sheet to read, or reads them all and joins their series.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
};

use ramal_engine::series::{Frequency, Series};

use crate::{
    collect::{self, Collected, Found},
    error::{ImportError, Result},
    formats, layout, limits, no_table,
    options::ReadOptions,
    report::{Code, Report, quote, quote_some},
    sheet::Sheet,
};

/// The value of the option `sheet` that takes them all. No sheet can have this name.
const ALL: &str = "*";

pub fn read(sheets: &[formats::Sheet], options: &ReadOptions, report: &mut Report) -> Result<Collected> {
    let takes_all = options.sheet.as_deref() == Some(ALL);
    let candidates = candidates(sheets, options.sheet.as_deref().filter(|_| !takes_all))?;
    let collected = if takes_all && sheets.len() > 1 {
        report.interpretation.sheet = Some(ALL.into());
        read_all(sheets, options, report)?
    } else {
        read_first(&candidates, sheets.len(), options, report)?
    };
    collected.ok_or_else(|| no_table::refusal(candidates.first().map(|sheet| &sheet.grid), &report.interpretation))
}

/// `None` if it has no series. `sheets` is how many the file has.
fn read_one(
    source: &formats::Sheet,
    sheets: usize,
    options: &ReadOptions,
    report: &mut Report,
) -> Result<Option<Collected>> {
    let mut attempt = report.clone();
    attempt.interpretation.delimiter = source.delimiter.clone().or(attempt.interpretation.delimiter.take());
    let ticker = source.ticker.as_deref();
    let mut sheet = Sheet { grid: &source.grid, name: &source.name, ticker, options, report: &mut attempt };
    let collected = layout::find(&mut sheet).and_then(|blocks| collect::series(&mut sheet, &blocks));
    let collected = collected.map_err(|error| error.on_sheet(&source.name, sheets))?;
    if collected.found.is_empty() {
        return Ok(None);
    }
    *report = attempt;
    Ok(Some(collected))
}

fn read_first(
    candidates: &[&formats::Sheet],
    sheets: usize,
    options: &ReadOptions,
    report: &mut Report,
) -> Result<Option<Collected>> {
    for (place, candidate) in candidates.iter().enumerate() {
        if let Some(collected) = read_one(candidate, sheets, options, report)? {
            report.interpretation.sheet = Some(candidate.name.clone()).filter(|name| !name.is_empty());
            warn_of_other_tables(&candidates[place + 1..], options, report);
            return Ok(Some(collected));
        }
    }
    Ok(None)
}

/// Series with one id on several sheets become one.
fn read_all(sheets: &[formats::Sheet], options: &ReadOptions, report: &mut Report) -> Result<Option<Collected>> {
    let mut all: Option<Collected> = None;
    let mut places = HashMap::new();
    let mut unread = Vec::new();
    for source in sheets.iter().filter(|sheet| !sheet.hidden) {
        report.context = format!("on sheet {}, ", quote(&source.name));
        let Some(Collected { found, names, unknown }) = read_one(source, sheets.len(), options, report)? else {
            unread.extend((source.grid.count_numbers() > 0).then_some(source.name.as_str()));
            continue;
        };
        let all = all.get_or_insert_with(|| Collected { found: Vec::new(), names, unknown: unknown.clone() });
        all.unknown.retain(|label| unknown.contains(label));
        for each in found {
            let place = *places.entry(each.identity.id.clone()).or_insert(all.found.len());
            match all.found.get_mut(place) {
                Some(known) if known.is_taken => known.series = join(known, &each.series, report)?,
                Some(known) => {
                    _ = join(known, &each.series, &mut Report::default()).map(|series| known.series = series)
                }
                None => all.found.push(each),
            }
        }
        limits::SERIES.check(all.found.len())?;
        limits::PERIODS.check(all.found.iter().map(|each| each.series.values().len()).sum())?;
    }
    report.context.clear();
    if !unread.is_empty() {
        report.warn(Code::OtherSheets, || {
            format!("these sheets have numbers but no table with periods: {}", quote_some(unread))
        });
    }
    Ok(all)
}

/// Where two sheets give one period, that which reaches further has the revised value.
fn join(known: &Found, more: &Series, report: &mut Report) -> Result<Series> {
    let name = quote(&known.identity.name);
    let (older, newer) =
        if known.series.end().date() <= more.end().date() { (&known.series, more) } else { (more, &known.series) };
    let refusal = |cause: String| {
        ImportError::DuplicatePeriod(format!(
            "{}{name} {cause} on an earlier sheet; import the sheets one by one, each with a prefix, or take the other \
             series with only=",
            report.context
        ))
    };
    if older.frequency() != newer.frequency() && !(older.frequency().is_daily() && newer.frequency().is_daily()) {
        return Err(refusal(format!("is {}, and was {}", more.frequency(), known.series.frequency())));
    }
    let frequency = if older.frequency() == newer.frequency() { older.frequency() } else { Frequency::Daily };
    let mut values: BTreeMap<_, _> =
        older.observations().map(|(period, value)| (period.last_on(frequency), value)).collect();
    let mut revised = None;
    for (period, value) in newer.observations() {
        if values.insert(period.last_on(frequency), value).is_some_and(|old| old != value) {
            revised.get_or_insert(period);
        }
    }
    match revised {
        Some(period) if older.end() == newer.end() => return Err(refusal(format!("has another value for {period} than"))),
        Some(period) => report.warn(Code::SheetsDiffer, || {
            format!("{name} has another value for {period} than on an earlier sheet; the sheet that reaches further was believed")
        }),
        None => {}
    }
    Series::from_observations(frequency, &values.into_iter().collect::<Vec<_>>())
        .map_err(|source| ImportError::Series { name: known.identity.name.clone(), source })
}

/// The sheet asked for, or all with the likeliest first: visible, and richest in numbers.
fn candidates<'a>(sheets: &'a [formats::Sheet], asked: Option<&str>) -> Result<Vec<&'a formats::Sheet>> {
    let Some(asked) = asked else {
        let mut all: Vec<_> = sheets.iter().collect();
        all.sort_by_cached_key(|sheet| (sheet.hidden, Reverse(sheet.grid.count_numbers())));
        return Ok(all);
    };
    let by_name = sheets.iter().find(|sheet| sheet.name.trim().to_lowercase() == asked.trim().to_lowercase());
    let by_position = || sheets.get(asked.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_position).map(|sheet| vec![sheet]).ok_or_else(|| {
        let offered = match sheets {
            [only] if only.name.is_empty() => "it has no sheets, so leave the option out".into(),
            _ => format!("choose from {}", quote_some(sheets.iter().map(|sheet| sheet.name.as_str()))),
        };
        ImportError::InvalidOption(format!("sheet {} is not in this file; {offered}", quote(asked)))
    })
}

fn warn_of_other_tables(others: &[&formats::Sheet], options: &ReadOptions, report: &mut Report) {
    let has_table = |other: &&&formats::Sheet| {
        let mut sheet =
            Sheet { grid: &other.grid, name: &other.name, ticker: None, options, report: &mut Report::default() };
        !other.hidden && !layout::find(&mut sheet).is_ok_and(|blocks| blocks.is_empty())
    };
    let names: Vec<&str> = others.iter().filter(has_table).map(|other| other.name.as_str()).collect();
    if !names.is_empty() {
        report.warn(Code::OtherSheets, || {
            format!(
                "these sheets may hold data too and were not read: {}; name one with sheet, or take all with sheet=*",
                quote_some(names)
            )
        });
    }
}
