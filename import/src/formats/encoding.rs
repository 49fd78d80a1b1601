//! Bytes to text.

use std::borrow::Cow;

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{
    error::{ImportError, Result},
    report::quote,
};

/// The code pages of spreadsheets in Japan, China, Taiwan and Korea, with the signs for "year" and "month" in each.
const EAST_ASIAN: [(&Encoding, [char; 2]); 5] = [
    (SHIFT_JIS, ['年', '月']),
    (EUC_JP, ['年', '月']),
    (GBK, ['年', '月']),
    (BIG5, ['年', '月']),
    (EUC_KR, ['년', '월']),
];

/// Whether an encoding is one that has no mark of its own, so that a file may only seem to be in it.
pub fn is_guesswork(name: &str) -> bool {
    let mut guessed = EAST_ASIAN.iter().map(|(encoding, _)| *encoding).chain([WINDOWS_1252]);
    guessed.any(|encoding| encoding.name().eq_ignore_ascii_case(name))
}

/// Decodes by the byte-order mark, else the user's choice, else the content. Also gives the encoding's name.
pub fn decode<'a>(bytes: &'a [u8], chosen: Option<&str>) -> Result<(Cow<'a, str>, &'static str)> {
    let chosen = chosen.map(by_name).transpose()?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (chosen.unwrap_or_else(|| guess(bytes)), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let line = text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
        return Err(ImportError::Unreadable(format!(
            "line {line} is not valid {}; save the file again as UTF-8, or name its encoding with the option encoding",
            encoding.name()
        )));
    }
    Ok((text, encoding.name()))
}

fn by_name(name: &str) -> Result<&'static Encoding> {
    let label = name.to_ascii_lowercase().replace('_', "-").replace("latin-1", "latin1").replace("utf16", "utf-16");
    let known = Encoding::for_label_no_replacement(label.trim_end_matches("-sig").as_bytes());
    known.or(Encoding::for_label_no_replacement(name.as_bytes())).ok_or_else(|| {
        let name = quote(name);
        ImportError::InvalidOption(format!("encoding {name} is unknown; use utf-8, utf-16le, utf-16be or windows-1252"))
    })
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Digits and delimiters in UTF-16 have a zero in every other byte.
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |offset| sample.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0) * 4 > sample.len(), zeros(1) * 4 > sample.len()) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => declared(sample).or_else(|| east_asian(sample)).unwrap_or(WINDOWS_1252),
    }
}

/// The code page in which digits are followed by the sign for "year" or "month" more than once.
fn east_asian(sample: &[u8]) -> Option<&'static Encoding> {
    let shows_periods = |(encoding, units): &(&'static Encoding, [char; 2])| {
        let (text, _) = encoding.decode_without_bom_handling(sample);
        let follows_digit = |&(place, _): &(usize, &str)| text[..place].ends_with(char::is_numeric);
        text.match_indices(*units).filter(follows_digit).count() > 1
    };
    EAST_ASIAN.into_iter().find(shows_periods).map(|(encoding, _)| encoding)
}

/// Other encodings seldom form a UTF-8 letter by chance, so a stray byte among many such letters is damage.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut letters = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().bytes().filter(|byte| *byte >= 0xc0).count();
        strays += chunk.invalid().len();
    }
    letters >= strays * 2
}

/// The legacy encoding that an HTML or XML file names for itself.
fn declared(sample: &[u8]) -> Option<&'static Encoding> {
    let opening = String::from_utf8_lossy(sample).to_ascii_lowercase();
    let (_, rest) = opening.split_once("charset=").or(opening.split_once("encoding="))?;
    let label = rest.trim_start_matches(['"', '\'']).split(['"', '\'', '>', ' ', ';']).next()?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}
