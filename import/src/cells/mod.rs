//! What one cell can mean, before its neighbours are known.

pub mod buddhist;
pub mod calendar;
pub mod comparison;
mod east_asian;
pub mod number;
pub mod senses;
mod stamp;
pub mod status;
pub mod time;
mod tokens;
pub mod words;

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    /// A mark for "no value", such as `-` or `n/a`.
    Missing,
    Number,
    /// A number that may also be a year.
    Year,
    /// A period, or a part of one such as a month's name.
    Time,
    Text,
}

impl Content {
    pub fn of(text: &str) -> Self {
        if let Some(readings) = number::read(text) {
            // "<15" heads an age group as often as it stands for a count.
            if readings.is_bound && readings.point.is_some_and(|half| half > 0.5) {
                return Self::Text;
            }
            let starts_with_year = text.as_bytes().get(..4).is_some_and(|start| start.iter().all(u8::is_ascii_digit));
            let may_be_year = starts_with_year && matches!(text.as_bytes()[0], b'1' | b'2');
            let is_year = may_be_year && time::read(text).is_some_and(time::Written::is_year);
            if is_year { Self::Year } else { Self::Number }
        } else if words::is_missing(text) {
            Self::Missing
        } else if time::read(text).is_some() {
            Self::Time
        } else {
            Self::Text
        }
    }

    pub fn of_number(number: f64) -> Self {
        if number.fract() == 0.0 && time::YEARS.contains(&(number as i64)) { Self::Year } else { Self::Number }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number | Self::Year)
    }

    /// Whether the cell belongs among a table's values.
    pub fn is_value(self) -> bool {
        self.is_number() || self == Self::Missing
    }
}

/// Appends `raw` with single plain spaces, no invisible characters, and none of the guards that keep a cell text.
pub fn tidy(raw: &str, out: &mut String) {
    let mut text = raw.trim();
    if let Some(inner) = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')) {
        text = inner;
    } else if let Some(rest) = text.strip_prefix('\'')
        && rest.starts_with(|first: char| "=+-@\t\r".contains(first) || first.is_ascii_digit())
    {
        text = rest;
    }
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return out.push_str(text);
    }
    let start = out.len();
    let mut space = false;
    for letter in text.nfc() {
        match letter {
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{ad}' => {}
            _ if letter.is_whitespace() || letter.is_control() => space = out.len() > start,
            _ => {
                if std::mem::take(&mut space) {
                    out.push(' ');
                }
                out.push(in_ascii(letter));
            }
        }
    }
}

/// Full-width forms, and Thai and Arabic digits, are ASCII moved up by a constant.
fn in_ascii(letter: char) -> char {
    let (first, ascii) = match letter {
        '！'..='～' => ('！', b'!'),
        '๐'..='๙' => ('๐', b'0'),
        '\u{660}'..='\u{669}' => ('\u{660}', b'0'),
        _ => return letter,
    };
    char::from(ascii + (letter as u32 - first as u32) as u8)
}
