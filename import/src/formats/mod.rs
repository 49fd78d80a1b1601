//! Bytes to sheets of cells. The format is told by content, never by a file name.

mod archive;
mod biff;
mod bps;
mod delimited;
mod encoding;
mod excel;
mod html;
mod json;
mod markup;
mod percent;
mod xml_sheets;

pub use encoding::is_guesswork;

use crate::{
    error::{ImportError, Result},
    grid::{Budget, Grid},
    options::ReadOptions,
    report::Interpretation,
};

pub struct Sheet {
    /// Empty for a format that has no sheets.
    pub name: String,
    pub hidden: bool,
    pub grid: Grid,
    /// What split its cells, if each held a whole line.
    pub delimiter: Option<String>,
    /// One that the file names outside its cells.
    pub ticker: Option<String>,
}

impl Sheet {
    fn new(name: String, grid: Grid) -> Self {
        Self { name, hidden: false, grid, delimiter: None, ticker: None }
    }

    fn unnamed(grid: Grid) -> Vec<Self> {
        vec![Self::new(String::new(), grid)]
    }
}

pub fn read(bytes: &[u8], options: &ReadOptions, found: &mut Interpretation) -> Result<Vec<Sheet>> {
    let budget = &mut Budget::default();
    let mut sheets = if bytes.starts_with(b"PK\x03\x04") {
        archive::read(bytes, options, found, budget)?
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        found.format = "xls";
        excel::read_xls(bytes, &biff::inspect(bytes)?, budget)?
    } else {
        read_text(bytes, options, found, budget)?
    };
    // A spreadsheet that opened a CSV with the wrong delimiter saves each line as one cell.
    for sheet in sheets.iter_mut().filter(|sheet| sheet.grid.width() == 1 && options.delimiter.is_none()) {
        let mut guesses = Interpretation::default();
        if let Some(grid) = delimited::split_again(&sheet.grid, &mut guesses, budget)? {
            (sheet.grid, sheet.delimiter) = (grid, guesses.delimiter);
        }
    }
    Ok(sheets)
}

fn read_text(
    bytes: &[u8],
    options: &ReadOptions,
    found: &mut Interpretation,
    budget: &mut Budget,
) -> Result<Vec<Sheet>> {
    for (magic, kind) in [(&b"%PDF"[..], "a PDF"), (b"\x1f\x8b", "a gzip archive"), (b"\x89PNG", "a picture")] {
        if bytes.starts_with(magic) {
            return Err(unsupported(kind));
        }
    }
    let (text, encoding) = encoding::decode(bytes, options.encoding.as_deref())?;
    found.encoding = Some(encoding.to_ascii_lowercase());
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    let start = text.trim_start();
    if start.is_empty() {
        return Err(ImportError::NoTable("the file is empty; send its bytes, as with curl --data-binary @FILE".into()));
    }
    if start.bytes().take(4096).filter(|byte| *byte < 9).count() * 100 > start.len().min(4096) {
        return Err(unsupported("not text in a known encoding"));
    }
    let opening = start[..start.floor_char_boundary(4096)].to_ascii_lowercase();
    let is_markup = opening.starts_with('<');
    if is_markup
        && (opening.contains("<workbook") || opening.contains(":workbook ") || opening.contains("<office:document"))
        && !opening.contains("<html")
    {
        found.format = "xml";
        xml_sheets::read(start, budget)
    } else if is_markup && html::has_table(start) {
        found.format = "html";
        html::read(start, budget)
    } else if ["<?xml", "<!doctype", "<html"].iter().any(|tag| opening.starts_with(tag)) {
        Err(unsupported("a web page or XML document without a table"))
    } else if bps::looks_like(start) {
        found.format = "json";
        bps::read(start, budget).map(Sheet::unnamed)
    } else if json::looks_like(start) {
        found.format = "json";
        let (grid, ticker) = json::read(start, budget)?;
        Ok(vec![Sheet { ticker, ..Sheet::new(String::new(), grid) }])
    } else {
        found.format = "csv";
        delimited::read(text, options.delimiter.as_deref(), found, budget).map(Sheet::unnamed)
    }
}

fn unsupported(kind: &str) -> ImportError {
    ImportError::Unreadable(format!("the file is {kind}; send CSV, TSV, JSON rows, xlsx, xls, ods or an HTML table"))
}
