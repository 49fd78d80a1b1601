//! Numbers as people write them.

use crate::options::Decimal;

/// A cell's value under each decimal mark that can explain it. At least one is present.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Readings {
    pub point: Option<f64>,
    pub comma: Option<f64>,
    /// The mark that the cell's unit suggests: rupiah have no thousandths, and percentages no thousands.
    pub likely: Option<Decimal>,
    /// The cell gives only an upper bound, as in `<1`, and the value is half of that.
    pub is_bound: bool,
}

impl Readings {
    pub fn exactly(value: f64) -> Self {
        Self { point: Some(value), comma: Some(value), likely: None, is_bound: false }
    }

    pub fn with(self, decimal: Decimal) -> Option<f64> {
        if decimal == Decimal::Point { self.point } else { self.comma }
    }

    /// The value, when the decimal mark makes no difference.
    pub fn plain(self) -> Option<f64> {
        self.point.filter(|_| self.point == self.comma)
    }

    /// The decimal mark, when only one can explain the cell.
    pub fn proof(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

const RUPIAH: [&str; 3] = ["rp.", "rp", "idr"];
const CURRENCIES: [&str; 17] =
    ["us$", "a$", "s$", "au$", "$", "€", "£", "¥", "usd", "aud", "eur", "sgd", "gbp", "jpy", "myr", "cny", "rm"];
const MINUS: [char; 4] = ['-', '−', '–', '‐'];

pub fn read(text: &str) -> Option<Readings> {
    if !text.is_empty() && text.len() < 16 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return text.parse().ok().map(Readings::exactly);
    }
    if text.len() > 100 || !text.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let mut marks = Marks::default();
    let bound = text.strip_prefix('<');
    let digits = marks.strip(without_flags(bound.unwrap_or(text)))?;
    let factor = match (bound, marks.negative) {
        (None, false) => 1.0,
        (None, true) => -1.0,
        (Some(_), false) => 0.5,
        (Some(_), true) => return None,
    };
    // Adding zero makes 0 of -0.
    let value = |decimal, group| parse(digits, decimal, group).map(|size| size * factor + 0.0);
    let (point, comma) = (value('.', ','), value(',', '.'));
    let (as_fraction, as_thousands) =
        if digits.contains('.') { (Decimal::Point, Decimal::Comma) } else { (Decimal::Comma, Decimal::Point) };
    let likely = if marks.percent { Some(as_fraction) } else { marks.rupiah.then_some(as_thousands) };
    point.or(comma).map(|_| Readings { point, comma, likely, is_bound: bound.is_some() })
}

/// Drops status flags and footnote marks after a number: `12*`, `12 p`, `12 (e)`, `12 1)`.
fn without_flags(text: &str) -> &str {
    if text.ends_with(|last: char| last.is_ascii_digit()) {
        return text;
    }
    let text = text.strip_suffix("*)").unwrap_or(text).trim_end_matches(|last| " *†‡#¹²³⁴⁵⁶⁷⁸⁹⁰⁾⁽ʳᵖᵉ".contains(last));
    for (open, close) in [('(', ')'), ('[', ']'), (' ', ')')] {
        if let Some((number, flag)) = text.strip_suffix(close).and_then(|rest| rest.rsplit_once(open))
            && number.ends_with(|last: char| last.is_ascii_digit() || last == ' ' || last == '%')
            && (open != ' ' || !number.contains('('))
            && (flag.len() == 1 && flag.as_bytes()[0].is_ascii_alphanumeric() && !"kKmM".contains(flag)
                || is_flag(flag))
        {
            return number.trim_end();
        }
    }
    let number = text.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    let flag = &text[number.len()..];
    let is_single = flag.len() == 1 && "prefPREF".contains(flag);
    if is_single || number.ends_with(' ') && is_flag(flag) { number.trim_end() } else { text }
}

/// Statistical status letters. Letters that scale a number (k, m, rb, bn) are no flags: dropping them would misread it.
fn is_flag(letters: &str) -> bool {
    (1..=3).contains(&letters.len())
        && letters.chars().all(|letter| "abcdefinprsuxz".contains(letter))
        && !["rb", "bn", "db", "dr", "cr"].contains(&letters)
}

#[derive(Default)]
struct Marks {
    negative: bool,
    percent: bool,
    rupiah: bool,
}

impl Marks {
    /// Peels signs, brackets and units from both ends, in any order. `None` for a second minus.
    fn strip<'a>(&mut self, mut text: &'a str) -> Option<&'a str> {
        loop {
            text = text.trim_matches(' ');
            let is_digit = |letter: char| letter.is_ascii_digit();
            if text.starts_with(is_digit) && text.ends_with(is_digit) {
                return Some(text);
            }
            let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            if let Some(rest) = text.strip_suffix(",-").or(text.strip_suffix(".-")).or(text.strip_prefix('+')) {
                text = rest;
            } else if let Some(rest) = bracketed.or(text.strip_prefix(MINUS)).or(text.strip_suffix(MINUS)) {
                if std::mem::replace(&mut self.negative, true) {
                    return None;
                }
                text = rest;
            } else if let Some(rest) = text.strip_suffix('%') {
                (self.percent, text) = (true, rest);
            } else if let Some(rest) = without_unit(text, &RUPIAH) {
                (self.rupiah, text) = (true, rest);
            } else if let Some(rest) = without_unit(text, &CURRENCIES) {
                text = rest;
            } else {
                return Some(text);
            }
        }
    }
}

fn without_unit<'a>(text: &'a str, units: &[&str]) -> Option<&'a str> {
    units.iter().find_map(|unit| {
        let front = text.split_at_checked(unit.len()).filter(|(start, _)| start.eq_ignore_ascii_case(unit));
        let back = text.split_at_checked(text.len().checked_sub(unit.len())?);
        front.map(|(_, rest)| rest).or(back.filter(|(_, end)| end.eq_ignore_ascii_case(unit)).map(|(rest, _)| rest))
    })
}

fn parse(text: &str, decimal: char, group: char) -> Option<f64> {
    let all_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    if !all_digits(fraction) {
        return None;
    }
    let value: f64 = if !all_digits(whole) {
        let mark = whole.chars().find(|mark| [group, ' ', '\'', '’'].contains(mark))?;
        let groups: Vec<&str> = whole.split(mark).collect();
        let [first, middle @ .., last] = groups.as_slice() else { return None };
        // The Indian system puts pairs before the last three digits.
        let even = |size| middle.iter().all(|part| part.len() == size) && (1..=size).contains(&first.len());
        let is_grouped = last.len() == 3 && (even(3) || mark == ',' && even(2)) && !first.starts_with('0');
        if !is_grouped || !exponent.is_empty() || !groups.iter().all(|part| all_digits(part)) {
            return None;
        }
        format!("{}.{fraction}", groups.concat()).parse().ok()?
    } else if decimal == '.' {
        text.parse().ok()?
    } else {
        text.replacen(decimal, ".", 1).parse().ok()?
    };
    value.is_finite().then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_units_and_flags_leave_the_value() {
        for (text, value) in [
            ("1.234.567,89", 1_234_567.89),
            ("1,234,567.89", 1_234_567.89),
            ("1 234 567,89", 1_234_567.89),
            ("1'234.5", 1234.5),
            ("12,34,567", 1_234_567.0),
            ("0.125", 0.125),
            ("8876.000", 8876.0),
            ("3.47 %", 3.47),
            ("Rp 14.500,50", 14_500.5),
            ("-Rp1.000.000,-", -1e6),
            ("(1,234.5)", -1234.5),
            ("(1 234)", -1234.0),
            ("(2.5%)", -2.5),
            ("−7", -7.0),
            ("7-", -7.0),
            ("12.5 ep", 12.5),
            ("12.5r", 12.5),
            ("12 (p)", 12.0),
            ("12**)", 12.0),
            ("12 1)", 12.0),
            ("1,5E-05", 1.5e-5),
            (".5", 0.5),
            ("<1", 0.5),
            ("< 0,1%", 0.05),
        ] {
            let readings = read(text).unwrap_or_else(|| panic!("{text}"));
            assert_eq!(
                readings.plain().or(readings.proof().and_then(|mark| readings.with(mark))),
                Some(value),
                "{text}"
            );
        }
    }

    #[test]
    fn three_digits_after_one_mark_have_two_readings() {
        assert_eq!(read("87.534"), Some(Readings { comma: Some(87_534.0), ..Readings::exactly(87.534) }));
    }

    #[test]
    fn scaled_and_malformed_numbers_are_not_read() {
        for text in ["0.22K", "5 m", "5 rb", "1.2B", "1.2.3", "12 34", "--5", "1e999", "inf", "<-5", "2016-01", "e5"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
