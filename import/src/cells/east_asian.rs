//! Periods in Japanese, Chinese and Korean, where each number is followed by its unit: `2018年1月`, `2018년 1분기`.

use super::calendar;

/// The parts of a period that a cell gives.
#[derive(Default)]
pub struct Parts {
    pub year: Option<i16>,
    /// The year is a `年度`, which in Japan runs from April.
    pub is_fiscal: bool,
    pub quarter: Option<i16>,
    pub month: Option<i16>,
    pub day: Option<i16>,
}

/// Taiwan counts its years from 1912.
const BEFORE_REPUBLIC: i16 = 1911;
/// Each era, and the year before its first.
const ERAS: [(&str, i16); 8] = [
    ("令和", 2018),
    ("R", 2018),
    ("平成", 1988),
    ("H", 1988),
    ("昭和", 1925),
    ("S", 1925),
    ("民國", BEFORE_REPUBLIC),
    ("民国", BEFORE_REPUBLIC),
];
const QUARTER_UNITS: [&str; 6] = ["四半期", "季度", "季", "/4분기", "분기", "Q"];
const MONTH_UNITS: [&str; 2] = ["月", "월"];
const RANGE_MARKS: [&str; 4] = ["-", "~", "〜", "–"];
/// "End of", "period of" and the like, which leave the period as it is.
const ENDINGS: [&str; 6] = ["末", "底", "份", "分", "期", "말"];

pub fn read(text: &str) -> Option<Parts> {
    if text.is_ascii() || !text.contains(['年', '月', '季', '期', '년', '월', '분']) {
        return None;
    }
    let plain = without_asides(text);
    let mut cursor = Cursor(&plain);
    let mut parts = Parts { year: cursor.attempt(Cursor::year), ..Parts::default() };
    parts.is_fiscal = parts.year.is_some() && cursor.skip(&["度"]).is_some();
    parts.quarter = cursor.attempt(Cursor::quarter).or_else(|| cursor.attempt(Cursor::three_months));
    if parts.quarter.is_none() {
        parts.month = cursor.attempt(|cursor| cursor.number_before(&MONTH_UNITS));
    }
    if parts.month.is_some() {
        parts.day = cursor.attempt(|cursor| cursor.number_before(&["日", "일"]));
    }
    cursor.skip(&ENDINGS);
    // Bilingual tables name the month again: "1月 Jan."
    let rest = cursor.0.trim_matches(['.', '/']);
    let repeats_month = parts.month.is_some() && calendar::month(rest).map(i16::from) == parts.month;
    let names_period = parts.year.or(parts.quarter).or(parts.month).is_some();
    (names_period && (rest.is_empty() || repeats_month)).then_some(parts)
}

/// The years that a title gives by their era: `平成30年`.
pub fn era_years_in(title: &str) -> impl Iterator<Item = i16> {
    let starts = ERAS.iter().flat_map(|(era, _)| title.match_indices(era));
    starts.filter_map(|(start, _)| Cursor(&title[start..]).year())
}

/// Drops spaces, footnote marks and what stands in brackets: a weekday, or the year in another calendar.
fn without_asides(text: &str) -> String {
    let mut plain = String::new();
    for (place, piece) in text.split(['(', ')']).enumerate() {
        let is_bracketed = place % 2 == 1;
        // Months in brackets change the meaning, as in "2018年(1-5月)", so they stay to be read.
        let names_months = piece.contains(['月', '월']) && piece.contains(|letter: char| letter.is_ascii_digit());
        if !is_bracketed || names_months && !plain.contains(['期', '季', '분']) {
            plain.extend(piece.chars().filter(|letter| !" *※".contains(*letter)));
        }
    }
    plain
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    /// Moves on only if `read` succeeds.
    fn attempt(&mut self, read: impl FnOnce(&mut Self) -> Option<i16>) -> Option<i16> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }

    fn skip(&mut self, any_of: &[&str]) -> Option<()> {
        self.0 = any_of.iter().find_map(|word| self.0.strip_prefix(word))?;
        Some(())
    }

    fn year(&mut self) -> Option<i16> {
        if let Some((_, before_first)) = ERAS.iter().find(|(era, _)| self.skip(&[era]).is_some()) {
            let count = if self.skip(&["元年"]).is_some() { 1 } else { self.number_before(&["年"])? };
            return Some(before_first + count);
        }
        let number = self.number()?;
        match number {
            1000.. => self.skip(&["年", "년도", "년", ".", "/", "-"]).map(|()| number),
            100..200 => self.skip(&["年"]).map(|()| BEFORE_REPUBLIC + number),
            // Two digits before 年 may belong to any era. Korea has none.
            0..100 => self.skip(&["년"]).map(|()| number),
            _ => None,
        }
    }

    fn quarter(&mut self) -> Option<i16> {
        if self.skip(&["Q"]).is_some() {
            return self.number();
        }
        self.skip(&["第", "제"]);
        // One digit only, because the 四 of 四半期 is a numeral too.
        let first = self.0.chars().next()?;
        self.0 = &self.0[first.len_utf8()..];
        self.skip(&QUARTER_UNITS)?;
        digit(first)
    }

    /// `1-3月`, as the quarter that it spans.
    fn three_months(&mut self) -> Option<i16> {
        let first = self.number()?;
        self.skip(&MONTH_UNITS);
        self.skip(&RANGE_MARKS)?;
        let last = self.number_before(&MONTH_UNITS)?;
        (last % 3 == 0 && first + 2 == last).then_some(last / 3)
    }

    fn number_before(&mut self, units: &[&str]) -> Option<i16> {
        let number = self.number()?;
        self.skip(units).map(|()| number)
    }

    /// Up to four digits, Western or Chinese, or a Chinese number with tens such as 十二.
    fn number(&mut self) -> Option<i16> {
        let end = self.0.find(|letter| digit(letter).is_none() && letter != '十').unwrap_or(self.0.len());
        let (numeral, rest) = self.0.split_at(end);
        self.0 = rest;
        if !(1..=4).contains(&numeral.chars().count()) {
            return None;
        }
        let value = |digits: &str| digits.chars().try_fold(0, |value, letter| Some(value * 10 + digit(letter)?));
        match numeral.split_once('十') {
            Some((tens, units)) => Some(value(tens)?.max(1) * 10 + value(units)?),
            None => value(numeral),
        }
    }
}

fn digit(letter: char) -> Option<i16> {
    let chinese = || "〇一二三四五六七八九".chars().position(|known| known == letter).map(|value| value as i16);
    letter.to_digit(10).map(|value| value as i16).or_else(chinese)
}
