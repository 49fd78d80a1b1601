//! Periods, and parts of periods, as people write them.

use std::ops::RangeInclusive;

use jiff::{
    ToSpan,
    civil::{Date, ISOWeekDate, Weekday},
};

pub use super::stamp::Stamp;
use super::{
    buddhist,
    calendar::{self, Month},
    east_asian, status,
    tokens::{Token, tokens},
};

/// The bare numbers that may be years.
pub const YEARS: RangeInclusive<i64> = 1600..=2199;

/// What one cell says about time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Written {
    Clear(Stamp),
    /// `01/02/2016` or `01/02/16`: the column decides the order.
    Digits([i16; 3]),
    /// `Jan-16` or `16 Jan`: the column decides whether the number is a year or a day.
    MonthAnd {
        month: i8,
        number: i8,
        like_year: bool,
    },
    /// `2018/19`: a year that straddles two, or for `2011-12` perhaps a month.
    Straddle {
        year: i16,
        month: Option<i8>,
    },
}

impl Written {
    pub fn is_year(self) -> bool {
        matches!(self, Self::Clear(stamp) if stamp.year.is_some() && !stamp.divides_year())
            || matches!(self, Self::Straddle { month: None, .. })
    }

    /// Whether it needs no year from elsewhere.
    pub fn has_year(self) -> bool {
        !matches!(self, Self::Clear(Stamp { year: None, .. })) && !self.numbers_its_month()
    }

    /// `02 Februari`, as in a numbered list of the months.
    pub fn numbers_its_month(self) -> bool {
        matches!(self, Self::MonthAnd { month, number, like_year: false } if month == number)
    }
}

/// Two-digit years run from 1940 to 2039.
pub fn full_year(year: i16) -> i16 {
    match year {
        0..40 => year + 2000,
        40..100 => year + 1900,
        _ => year,
    }
}

pub fn read(text: &str) -> Option<Written> {
    read_bare(text).or_else(|| read_bare(status::without(text)?))
}

/// The month of a cell that has little else, such as `Out` or `Set 1`, and so may be no period at all.
pub fn bare_month(text: &str) -> Option<Month> {
    let name = text.trim_matches(|letter| !calendar::is_letter(letter));
    let month = calendar::possible_month(name)?;
    let has_year =
        matches!(read(text)?, Written::Clear(Stamp { year: Some(_), .. }) | Written::MonthAnd { like_year: true, .. });
    (!has_year).then_some(month)
}

/// Reads a period that has no status beside it.
fn read_bare(text: &str) -> Option<Written> {
    use Token::{Month, MonthMark, Number, QuarterMark, Roman, WeekMark};
    if text.chars().count() > 60 {
        return None;
    }
    let text = without_clock(text);
    if let Some(parts) = east_asian::read(text) {
        return from_parts(&parts);
    }
    let text = without_note(text);
    if let Some(stamp) = quarter_in_fourths(text) {
        return Some(Written::Clear(stamp));
    }
    if let Some(month) = spaced_month(text) {
        return Some(Written::Clear(Stamp { month: Some(month), ..Stamp::NONE }));
    }
    let clear = |year: Option<i16>, quarter: Option<i16>, month: Option<i16>| {
        let sound = year.is_none_or(|year| year >= 1)
            && quarter.is_none_or(|quarter| (1..=4).contains(&quarter))
            && month.is_none_or(|month| (1..=12).contains(&month));
        let quarter = quarter.map(|part| part as i8);
        let month = month.map(|part| part as i8);
        sound.then_some(Written::Clear(Stamp { year, quarter, month, ..Stamp::NONE }))
    };
    let date = |year, month: i16, day: i16| {
        Some(Written::Clear(Stamp::of_date(Date::new(year, month as i8, day as i8).ok()?)))
    };
    let likely = |year: i16| YEARS.contains(&year.into());
    let year_of = |year, digits| Some(if digits == 2 { full_year(year) } else { year });
    match *tokens(text)?.as_slice() {
        [Number(year, 4)] if likely(year) && !text.starts_with(['-', '(', '+', '.', ',']) && !text.ends_with('-') => {
            clear(Some(year), None, None)
        }
        [Number(year, 4), Number(0, 1)] if likely(year) && text.ends_with(".0") => clear(Some(year), None, None),
        [Month(month)] => clear(None, None, Some(month.into())),
        // "M1" is a measure of money.
        [MonthMark, Number(month, 1..=2)] if text.len() > 2 => clear(None, None, Some(month)),

        [QuarterMark, Number(quarter, 1..=2)] | [Number(quarter, 1), QuarterMark] => clear(None, Some(quarter), None),
        [QuarterMark, Roman(quarter)] | [Roman(quarter), QuarterMark] => clear(None, Some(quarter.into()), None),
        [Number(year, digits @ (2 | 4)), QuarterMark, Number(quarter, 1..=2)]
        | [QuarterMark, Number(quarter, 1), Number(year, digits @ (2 | 4))]
        | [Number(quarter, 1), QuarterMark, Number(year, digits @ (2 | 4))]
        | [Number(year, digits @ 4), Number(quarter, 1), QuarterMark] => {
            clear(year_of(year, digits), Some(quarter), None)
        }
        [Number(year, 4), QuarterMark, Roman(quarter)]
        | [QuarterMark, Roman(quarter), Number(year, 2 | 4)]
        | [Roman(quarter), QuarterMark, Number(year, 2 | 4)]
        | [Number(year, 4), Roman(quarter), QuarterMark]
        | [Number(year, 4), Roman(quarter)]
        | [Roman(quarter), Number(year, 4)] => clear(Some(full_year(year)), Some(quarter.into()), None),
        [Month(month), QuarterMark, Number(year, 4)] if month % 3 == 0 => {
            clear(Some(year), Some((month / 3).into()), None)
        }
        [Month(first), Month(last)] if last % 3 == 0 && first + 2 == last => clear(None, Some((last / 3).into()), None),
        [Month(first), Month(last), Number(year, 4)] | [Number(year, 4), Month(first), Month(last)]
            if last % 3 == 0 && first + 2 == last =>
        {
            clear(Some(year), Some((last / 3).into()), None)
        }
        [Number(year, 4), MonthMark, Number(month, 1..=2)] | [MonthMark, Number(month, 1..=2), Number(year, 4)] => {
            clear(Some(year), None, Some(month))
        }
        [Number(year, 4), Number(next, digits @ (2 | 4))]
            if likely(year) && next == (year + 1) % 10_i16.pow(digits as u32) && text.contains(['-', '–', '/']) =>
        {
            Some(Written::Straddle { year, month: (1..=12).contains(&next).then_some(next as i8) })
        }
        [Number(year, 4), Number(month, 1..=2)] | [Number(month, 1..=2), Number(year, 4)]
            if likely(year) || text.len() == 7 && text.as_bytes()[4] == b'-' =>
        {
            clear(Some(year), None, Some(month))
        }
        [Month(month), Number(year, 4)] | [Number(year, 4), Month(month)] => {
            clear(Some(year), None, Some(month.into()))
        }
        [Month(month), Number(number, digits @ 1..=2)] => {
            Some(Written::MonthAnd { month, number: number as i8, like_year: digits == 2 && !text.contains(' ') })
        }
        [Number(number, 1..=2), Month(month)] => {
            Some(Written::MonthAnd { month, number: number as i8, like_year: false })
        }
        [Number(year, 4), WeekMark, Number(week, 1..=2)] => {
            let monday = ISOWeekDate::new(year, week as i8, Weekday::Monday).ok()?.date();
            Some(Written::Clear(Stamp { week: true, ..Stamp::of_date(monday) }))
        }
        [Number(year, 4), Number(month, 1..=2), Number(day, 1..=2)] if year >= 1 => date(year, month, day),
        [Number(year, 4), Month(month), Number(day, 1..=2)] if year >= 1 => date(year, month.into(), day),
        [Number(day, 1..=2), Month(month), Number(year, 2 | 4)]
        | [Month(month), Number(day, 1..=2), Number(year, 2 | 4)] => date(full_year(year), month.into(), day),
        [Number(first, 1..=2), Number(second, 1..=2), Number(last, 2 | 4)] => {
            Some(Written::Digits([first, second, last]))
        }
        _ => None,
    }
}

fn from_parts(parts: &east_asian::Parts) -> Option<Written> {
    let is_up_to = |part: Option<i16>, last| part.is_none_or(|part| (1..=last).contains(&part));
    if !(is_up_to(parts.quarter, 4) && is_up_to(parts.month, 12) && is_up_to(parts.day, 31)) {
        return None;
    }
    let stamp = Stamp {
        year: parts.year.map(full_year),
        quarter: parts.quarter.map(|quarter| quarter as i8),
        month: parts.month.map(|month| month as i8),
        day: parts.day.map(|day| day as i8),
        fiscal: parts.is_fiscal,
        ..Stamp::NONE
    };
    match stamp.year {
        Some(year) if !YEARS.contains(&year.into()) || stamp.period().is_none() => None,
        Some(year) if stamp.fiscal && !stamp.divides_year() => Some(Written::Straddle { year, month: None }),
        _ => Some(Written::Clear(stamp)),
    }
}

/// Korea writes the first quarter `2018.1/4` or `2018 1/4`. A date would have the same mark in both places.
fn quarter_in_fourths(text: &str) -> Option<Stamp> {
    let (year, quarter) = text.trim_end().strip_suffix("/4")?.split_once(['.', ' '])?;
    let year = year.parse().ok().filter(|year: &i16| YEARS.contains(&(*year).into()))?;
    let quarter = quarter.trim_start().parse().ok().filter(|quarter| (1..=4).contains(quarter))?;
    Some(Stamp { quarter: Some(quarter), ..Stamp::of_year(year) })
}

/// Printed tables stretch short names to the width of their column: `M e i`.
fn spaced_month(text: &str) -> Option<i8> {
    let is_spaced = text.len() >= 5 && text.split(' ').all(|letter| letter.len() == 1);
    is_spaced.then(|| calendar::month(&text.replace(' ', "")))?
}

/// Drops a time of day and all that follows it.
fn without_clock(text: &str) -> &str {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_in_clock = |letter: char| letter.is_ascii_alphanumeric() || " :.+-()".contains(letter);
    let day = match text.split_once(':') {
        Some((before, after)) if after.starts_with(is_digit) && after.chars().all(is_in_clock) => {
            before.trim_end_matches(is_digit).strip_suffix(['T', ' '])
        }
        // Indonesian clocks are written 10.30.
        _ => text.rsplit_once(' ').and_then(|(day, clock)| {
            let is_pair = |part: &str| part.len() == 2 && part.chars().all(is_digit) && part < "60";
            (day.len() >= 8 && clock.contains('.') && clock.split('.').all(is_pair)).then_some(day)
        }),
    };
    day.filter(|day| day.len() >= 6).unwrap_or(text)
}

/// Drops a footnote mark or a bracketed remark: `2016*)`, `2016 1)`, `2016 [YR2016]`.
fn without_note(text: &str) -> &str {
    // SDMX writes a code and then its label; printed tables mark a footnote with "1/".
    let coded = text.split_once(": ").filter(|(code, label)| code == label);
    let marked = text.rsplit_once(' ').filter(|(_, mark)| mark.len() == 2 && mark.ends_with('/'));
    if let Some((period, _)) = coded.or(marked) {
        return period;
    }
    if !text.ends_with([')', ']']) {
        return text;
    }
    match text.find(['(', '[']) {
        // A remark that names a part of the year changes the meaning: "2016 (Jan-Jun)".
        Some(start) if calendar::months_in(&text[start..]).next().is_some() => {
            if text[..start].contains(char::is_alphabetic) { &text[..start] } else { text }
        }
        Some(start) if text[start + 1..].starts_with(['Q', 'q']) => text,
        Some(start) => &text[..start],
        None => match text[..text.len() - 1].rsplit_once(' ') {
            Some((period, mark)) if mark.len() == 1 => period,
            _ => text,
        },
    }
}

/// Splits a heading such as `Wisman 2019` or `2019_total` into its period and its label.
pub fn split_heading(text: &str) -> Option<(Stamp, &str)> {
    let dated = |part: &str| match read_bare(part.trim_matches(['(', ')'])) {
        Some(Written::Clear(stamp)) if stamp.year.is_some() => Some(stamp),
        _ => None,
    };
    let gaps = || text.match_indices([' ', '_']).map(|(place, _)| (&text[..place], &text[place + 1..]));
    let at_end = gaps().find_map(|(label, period)| Some((dated(period)?, label)));
    let (stamp, label) = at_end.or_else(|| gaps().rev().find_map(|(period, label)| Some((dated(period)?, label))))?;
    years_in(label).is_empty().then_some((stamp, label.trim_matches([' ', ',', '-'])))
}

/// Splits a heading such as `jumlah_januari` or `Jan arrivals` into its month and its label.
pub fn split_month(text: &str) -> Option<(Stamp, &str)> {
    let at_end = text.rsplit_once([' ', '_']).and_then(|(label, word)| Some((calendar::month(word)?, label)));
    let at_start = || text.split_once([' ', '_']).and_then(|(word, label)| Some((calendar::month(word)?, label)));
    let (month, label) = at_end.or_else(at_start)?;
    let names_more = calendar::months_in(label).next().is_some();
    (!names_more).then_some((Stamp { month: Some(month), ..Stamp::NONE }, label))
}

/// The years that a title names. The base of an index, `2018=100`, is none.
pub fn years_in(text: &str) -> Vec<i16> {
    let joined = text.replace(" =", "=");
    let numbers = joined.split(|letter: char| !letter.is_ascii_digit() && letter != '=');
    let mut years: Vec<i16> = numbers.filter_map(|word| word.parse().ok()).collect();
    if !text.is_ascii() {
        years.extend(east_asian::era_years_in(text));
    }
    if text.contains(calendar::is_thai) {
        years.iter_mut().for_each(|year| *year = buddhist::to_common(*year));
    }
    years.retain(|year| (1900..2100).contains(year));
    years.dedup();
    years
}

/// Reads `201601` or `20160129`.
pub fn packed(number: i64) -> Option<Stamp> {
    let (year, month, day) = match number {
        100_000..1_000_000 => (number / 100, number % 100, None),
        _ => (number / 10_000, number / 100 % 100, Some((number % 100) as i8)),
    };
    let stamp = Stamp { year: Some(year as i16), month: Some(month as i8), day, ..Stamp::NONE };
    (YEARS.contains(&year) && stamp.period().is_some()).then_some(stamp)
}

/// Splits `29012016` or `01292016`, which may have lost its first zero, for its column to decide the order.
pub fn packed_year_last(number: i64) -> Option<Written> {
    let (first, second, year) = (number / 1_000_000, number / 10_000 % 100, number % 10_000);
    let is_date = (1..=12).contains(&first.min(second)) && first.max(second) <= 31 && (1900..2100).contains(&year);
    is_date.then_some(Written::Digits([first as i16, second as i16, year as i16]))
}

/// Reads a spreadsheet's day number, or Unix time in seconds or milliseconds, between about 1930 and 2100.
pub fn counted(number: i64) -> Option<Stamp> {
    let seconds = match number.unsigned_abs() {
        10_000..75_000 if number > 0 => return Some(Stamp::of_date(Date::constant(1899, 12, 30) + number.days())),
        100_000_000..4_200_000_000 => number,
        4_200_000_000..4_200_000_000_000 => number / 1000,
        _ => return None,
    };
    Some(Stamp::of_date(Date::constant(1970, 1, 1) + seconds.div_euclid(86_400).days()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_period() {
        for (period, spellings) in [
            ("2016", "2016|2016*)|Tahun 2016|2016 [YR2016]|2016 1)|2016p|X2016"),
            (
                "2016-Q1",
                "2016-Q1|2016Q1|Triwulan ke-1 2016|Q1 2016|1Q16|Triwulan I 2016|2016 Tw.I|TW I-2016|2016:Q1|Jan-Mar 2016",
            ),
            ("2016-08", "2016-08|2016M08|2016-M8|08/2016|Agt 2016|AGS-2016|2016 agustus|Agustus/August 2016"),
            ("2016-02", "Peb 2016|Febuary 2016|Pebruari 2016|February, 2016"),
            ("2016-01-29", "2016-01-29T23:00:00+07:00|2016/1/29 9:30|29-Jan-16|Jan 29th, 2016|Jumat, 29 Januari 2016"),
            ("2016-01-04", "2016-W01|2016-01-04 10.30.00"),
            ("2024-09", "2024-09 Preliminary|2024-09 Final as Available|Prelim. Sep 2024|Sep 2024 - angka sementara"),
            ("2024-09", "2024年9月速報値|2024년 9월 잠정|2024M09: revised|September 2024, very provisional"),
            ("2019-01", "enero de 2019|Ene. 2019|JANVIER 2019|январь 2019 г.|Tháng 1/2019|Ocak 2019"),
            ("2019-01", "มกราคม 2562|ม.ค. 62|ม.ค.-62|มกราคม พ.ศ. 2562|2562-01|Ιανουάριος 2019|يناير 2019"),
            ("2019-03-05", "5 de março de 2019|5. März 2019|5 มี.ค. 2562|5 марта 2019|05-mrt-19"),
            ("2019-Q3", "3.er trimestre 2019|3º trimestre de 2019|3T19|T3 2019|III квартал 2019|3. Quartal 2019"),
            ("2019-Q3", "Third quarter 2019|Tercer trimestre de 2019|ไตรมาส 3/2562|Quý III 2019|2019 3. çeyrek"),
            ("2019-Q2", "2019.2/4|2019 2/4|2019. 2/4 p)"),
            ("2019", "2019年|令和元年|平成31年(2019年)|民國108年|108年|二〇一九年|2019년|2019년도|2019年末"),
            (
                "2019-Q4",
                "2019年第4四半期|2019年10~12月期|2019年第四季度|2019年4季度|2019년 4분기|2019년 4/4분기|2019年Q4",
            ),
            (
                "2019-11",
                "2019年11月|令和元年11月|R1年11月|2019年十一月份|2019년 11월|19년 11월|2019.11월|2019年11月 Nov.",
            ),
            (
                "2019-11-25",
                "2019年11月25日|2019年11月25日(月)|2019년 11월 25일|2019年十一月二十五日|2019年11月25日 9:30",
            ),
        ] {
            for text in spellings.split('|') {
                let Some(Written::Clear(stamp)) = read(text) else { panic!("{text}") };
                assert_eq!(stamp.period().unwrap().to_string(), period, "{text}");
            }
        }
    }

    #[test]
    fn near_misses_are_no_periods() {
        for text in ["2016-13", "2015-02-29", "Q5 2016", "2008 - 2017", "Jan-Des", "2016 (Jan-Jun)", "Marina", "12:30"]
        {
            assert_eq!(read(text), None, "{text}");
        }
        for text in ["2019年13月", "2019年2月30日", "2019年1-5月", "2019年(1~5月)", "30年", "3日", "年月", "2019年計"]
        {
            assert_eq!(read(text), None, "{text}");
        }
        for text in ["Final", "2025 Forecast", "2025 Target", "* 2019 provisional", "2019 data", "Final exam 2019"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
