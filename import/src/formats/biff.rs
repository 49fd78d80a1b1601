//! Measures an xls file before it is parsed. The parser copies a shared text or formula into every cell that uses it,
//! so a small file could otherwise fill the memory. Also finds the percentages, since the parser hides number formats.

use std::{
    collections::{HashMap, HashSet},
    io::{Cursor, Read},
};

use super::percent;
use crate::{
    error::{ImportError, Result},
    limits,
};

// Record types from the [MS-XLS] specification.
const FORMULA: usize = 0x0006;
const END: usize = 0x000a;
const CONTINUE: usize = 0x003c;
const SHEET: usize = 0x0085;
const SEVERAL_SHORT_NUMBERS: usize = 0x00bd;
const STYLE: usize = 0x00e0;
const SHARED_TEXTS: usize = 0x00fc;
const TEXT_CELL: usize = 0x00fd;
const NUMBER: usize = 0x0203;
const ARRAY_FORMULA: usize = 0x0221;
const SHORT_NUMBER: usize = 0x027e;
const FORMAT: usize = 0x041e;
const SHARED_FORMULA: usize = 0x04bc;

/// The sheet, row and column of each cell shown as a percentage, sorted.
pub type Percentages = Vec<(u16, u16, u16)>;

/// Leaves damage for the parser to report: only sizes are judged here.
pub fn inspect(bytes: &[u8]) -> Result<Percentages> {
    let Ok(mut file) = cfb::CompoundFile::open(Cursor::new(bytes)) else { return Ok(Vec::new()) };
    let mut found = None;
    for name in ["Workbook", "Book"] {
        let mut stream = Vec::new();
        if file.open_stream(name).and_then(|found| found.take(bytes.len() as u64).read_to_end(&mut stream)).is_ok() {
            check_records(&stream)?;
            found.get_or_insert_with(|| percentages(&stream));
        }
    }
    Ok(found.unwrap_or_default())
}

fn percentages(stream: &[u8]) -> Percentages {
    let mut formats = HashMap::from([(9, true), (10, true)]);
    let mut styles = Vec::new();
    let mut starts = Vec::new();
    for (kind, body) in records(stream).take_while(|(kind, _)| *kind != END) {
        match kind {
            FORMAT => {
                let width = 1 + number(body, 4, 1).map_or(0, |flags| flags & 1);
                let letters = body.get(5..).unwrap_or_default().chunks_exact(width);
                let code: String =
                    letters.filter_map(|bytes| char::from_u32(number(bytes, 0, width)? as u32)).collect();
                formats.extend(number(body, 0, 2).map(|id| (id, percent::is_format(&code))));
            }
            STYLE => styles.push(number(body, 2, 2)),
            SHEET => starts.push(number(body, 0, 4).unwrap_or(usize::MAX)),
            _ => {}
        }
    }
    let is_percent =
        |style: usize| styles.get(style).is_some_and(|id| id.and_then(|id| formats.get(&id)) == Some(&true));
    let mut cells = Vec::new();
    for (sheet, &start) in (0..=u16::MAX).zip(&starts) {
        let end = starts.iter().copied().filter(|other| *other > start).fold(stream.len(), usize::min);
        for (kind, body) in records(stream.get(start..end).unwrap_or_default()) {
            let count = match kind {
                NUMBER | SHORT_NUMBER | FORMULA => 1,
                SEVERAL_SHORT_NUMBERS => body.len().saturating_sub(6) / 6,
                _ => continue,
            };
            let Some((row, left)) = number(body, 0, 2).zip(number(body, 2, 2)) else { continue };
            let shown = (0..count).filter(|step| number(body, 4 + step * 6, 2).is_some_and(is_percent));
            cells.extend(shown.map(|step| (sheet, row as u16, (left + step) as u16)));
        }
    }
    cells.sort_unstable();
    cells
}

/// A little-endian number.
fn number(bytes: &[u8], at: usize, size: usize) -> Option<usize> {
    Some(bytes.get(at..at + size)?.iter().rev().fold(0, |number, byte| number << 8 | usize::from(*byte)))
}

fn records(mut stream: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    std::iter::from_fn(move || {
        let (kind, (body, rest)) = (number(stream, 0, 2)?, stream.get(4..)?.split_at_checked(number(stream, 2, 2)?)?);
        stream = rest;
        Some((kind, body))
    })
}

fn check_records(stream: &[u8]) -> Result<()> {
    let mut lengths = Vec::new();
    let mut sheets = HashSet::new();
    let mut text = 0;
    let mut formulas = 0;
    let mut longest_formula = 0;
    let mut records = records(stream);
    while let Some((kind, body)) = records.next() {
        match kind {
            SHARED_TEXTS if lengths.is_empty() => {
                let rest = records.clone().take_while(|(kind, _)| *kind == CONTINUE).map(|(_, body)| body);
                let mut texts = Texts { current: body.get(8..).unwrap_or_default(), rest };
                lengths = std::iter::from_fn(|| texts.next_length()).take(limits::CELLS.most + 1).collect();
                limits::CELLS.check(lengths.len())?;
            }
            TEXT_CELL => text += number(body, 6, 4).and_then(|index| lengths.get(index)).unwrap_or(&0),
            FORMULA => formulas += 1,
            SHARED_FORMULA | ARRAY_FORMULA => longest_formula = body.len().max(longest_formula),
            SHEET if !sheets.insert(number(body, 0, 4)) => {
                return Err(ImportError::damaged("xls", "two sheets share their cells"));
            }
            _ => {}
        }
    }
    limits::SHEETS.check(sheets.len())?;
    limits::TEXT_BYTES.check(text)?;
    limits::UNPACKED_BYTES.check(formulas * longest_formula)
}

/// The table of shared texts, which runs on over several records.
struct Texts<'a, I> {
    current: &'a [u8],
    rest: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Texts<'a, I> {
    fn take(&mut self, size: usize) -> Option<usize> {
        if self.current.is_empty() && size > 0 {
            self.current = self.rest.next()?;
        }
        let value = number(self.current, 0, size)?;
        self.current = &self.current[size..];
        Some(value)
    }

    fn next_length(&mut self) -> Option<usize> {
        let length = self.take(2)?;
        let mut flags = self.take(1)?;
        let runs = if flags & 8 != 0 { self.take(2)? } else { 0 };
        let phonetics = if flags & 4 != 0 { self.take(4)? } else { 0 };
        let mut left = length;
        loop {
            let width = 1 + (flags & 1);
            let here = left.min(self.current.len() / width);
            (left, self.current) = (left - here, &self.current[here * width..]);
            if left == 0 {
                break;
            }
            // A text that is cut by the end of a record states its character width again.
            self.current = &[];
            flags = self.take(1)?;
        }
        (0..runs * 4 + phonetics).try_for_each(|_| self.take(1).map(drop))?;
        Some(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(kind: usize, body: &[u8]) -> Vec<u8> {
        [&(kind as u16).to_le_bytes()[..], &(body.len() as u16).to_le_bytes(), body].concat()
    }

    #[test]
    fn one_long_text_in_many_cells_is_too_large() {
        let stream = |cells| {
            let start = [&[0; 8][..], &16_000_u16.to_le_bytes(), &[0], &[b'x'; 8000]].concat();
            let end = [&[0][..], &[b'x'; 8000]].concat();
            [record(SHARED_TEXTS, &start), record(CONTINUE, &end), record(TEXT_CELL, &[0; 10]).repeat(cells)].concat()
        };
        assert_eq!(check_records(&stream(4000)), Ok(()));
        assert!(check_records(&stream(5000)).unwrap_err().is_too_large());
    }
}
