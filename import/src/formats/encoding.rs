//! Bytes to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    error::{ImportError, Result},
    report::quote,
};

/// Text enough to tell its encoding.
const SAMPLE_BYTES: usize = 256 << 10;

/// Whether an encoding is one that has no mark of its own, so that a file may only seem to be in it.
pub fn is_guesswork(name: &str) -> bool {
    !name.starts_with("utf-")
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
        _ => declared(sample).unwrap_or_else(|| detected(bytes)),
    }
}

/// The legacy encoding in which the text looks most like a language.
fn detected(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut fed = 0;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii()) {
        detector.feed(&line[..line.len().min(SAMPLE_BYTES)], false);
        fed += line.len();
        if fed >= SAMPLE_BYTES {
            break;
        }
    }
    detector.guess(None, Utf8Detection::Deny)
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
