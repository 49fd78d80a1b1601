//! What the text around a table says about all its series.

use std::ops::Range;

use crate::{
    cells::{
        Content,
        senses::{self, Sense, Senses},
        words,
    },
    grid::Grid,
    layout::{Block, REACH},
    sheet::Sheet,
};

/// A unit may be given in this many lines at the foot of a sheet.
const FOOT_LINES: usize = 5;

#[derive(Default)]
pub struct Caption {
    /// Of the titles, the units, the headings that all series share, and the sheet's name.
    pub senses: Senses,
    /// From a row headed "Ticker" that has one for all columns.
    pub ticker: Option<String>,
    /// A currency, a pair or a ticker that the other text names.
    pub instrument: Option<String>,
    /// The pair of currencies in the file's name, when its text names none.
    pub pair_in_filename: Option<String>,
}

/// The caption of each table.
pub fn of_blocks(sheet: &Sheet, blocks: &[Block]) -> Vec<Caption> {
    let is_scaled = foot_gives_scale(sheet.grid);
    let caption = |(number, block): (usize, &Block)| {
        let before = number.checked_sub(1).map(|before| &blocks[before]);
        let mut caption = read(sheet, block, before).unwrap_or_default();
        if is_scaled {
            caption.senses.insert(Sense::Scale);
        }
        caption
    };
    blocks.iter().enumerate().map(caption).collect()
}

fn read(sheet: &Sheet, block: &Block, before: Option<&Block>) -> Option<Caption> {
    let grid = sheet.grid;
    let top = block.rows.lines.first()?.index;
    let values: Vec<usize> = block.columns.lines.iter().map(|line| line.index).collect();
    let left = *values.first()?;
    // The table before this one stands above it or to its left.
    let below_before = before.and_then(|before| before.rows.lines.last()).map_or(0, |line| line.index + 1);
    let beside_before = before.and_then(|before| before.columns.lines.last()).map_or(0, |line| line.index + 1);
    let (first_row, first_column) = if below_before <= top { (below_before, 0) } else { (0, beside_before) };
    let rows = first_row.max(top.saturating_sub(REACH))..top;

    let mut texts = vec![sheet.name.to_owned()];
    for row in rows.clone() {
        let stub = (first_column..left).filter(|&column| grid.content(row, column) == Content::Text);
        texts.extend(stub.map(|column| grid.text(row, column).into_owned()));
        texts.extend(shared_text(grid, row, &values));
    }
    // The dates, and the word "Ticker" above them, may stand right of the values.
    let end = if left == 0 { grid.width() } else { values[values.len() - 1] + 1 };
    let ticker = rows.rev().find_map(|row| ticker_in_row(grid, row, first_column..end));
    let labelled = texts.iter().find_map(|text| text.split_once(':').filter(|(key, _)| words::is_ticker(key)));
    let stated = labelled.map(|(_, ticker)| ticker.trim()).or(sheet.ticker);
    let instrument = stated.map(str::to_owned).or_else(|| currencies_in(&texts));
    let mut senses = Senses::of(&texts.join("\n"));
    let is_unnamed = ticker.is_none() && instrument.is_none();
    let pair_in_filename = sheet.options.filename.as_deref().filter(|_| is_unnamed).and_then(pair_in);
    match ticker.as_deref().or(instrument.as_deref()).or(pair_in_filename.as_deref()).map(count_currencies) {
        Some(None) => senses.insert(Sense::Asset),
        Some(Some(2..)) => senses.insert(Sense::Exchange),
        _ => {}
    }
    Some(Caption { senses, ticker, instrument, pair_in_filename })
}

/// The one text that a row has over the values. Beside periods, a text heads only its own column.
fn shared_text(grid: &Grid, row: usize, values: &[usize]) -> Option<String> {
    let mut filled = values.iter().copied().filter(|&column| grid.content(row, column) != Content::Empty);
    let first = filled.next()?;
    let is_shared = filled.all(|column| grid.cell(row, column) == grid.cell(row, first));
    is_shared.then(|| grid.text(row, first).into_owned())
}

fn ticker_in_row(grid: &Grid, row: usize, columns: Range<usize>) -> Option<String> {
    let texts = columns.map(|column| grid.text(row, column)).filter(|text| !text.is_empty());
    let mut texts: Vec<_> = texts.collect();
    texts.dedup();
    match texts.as_slice() {
        [heading, ticker] | [ticker, heading] if words::is_ticker(heading) => Some(ticker.to_string()),
        _ => None,
    }
}

/// The one or two currencies that are named by their codes: `USD`, `USD/IDR`, `IDR=X`.
fn currencies_in(texts: &[String]) -> Option<String> {
    let tokens = texts.iter().flat_map(|text| text.split([' ', ',', '(', ')', ':']));
    let mut found: Vec<&str> = Vec::new();
    for token in tokens.filter(|token| !token.contains(char::is_lowercase) && count_currencies(token).is_some()) {
        if !found.iter().any(|known| known.contains(token)) {
            found.push(token);
        }
        if found.len() > 2 {
            return None;
        }
    }
    (!found.is_empty()).then(|| found.join("/"))
}

/// `USD/IDR` in "USD_IDR Historical Data.csv" or "usdidr.csv".
fn pair_in(filename: &str) -> Option<String> {
    let name = filename.rsplit(['/', '\\']).next()?.to_ascii_uppercase();
    let words: Vec<&str> = name.split(|letter: char| !letter.is_ascii_alphabetic()).collect();
    let joined = words.iter().filter(|word| word.len() == 6).map(|word| word.split_at(3));
    let apart = words.windows(2).map(|pair| (pair[0], pair[1]));
    let is_code = |word: &str| word.len() == 3 && senses::is_currency(word);
    let (base, quote) = apart.chain(joined).find(|(base, quote)| is_code(base) && is_code(quote))?;
    Some(format!("{base}/{quote}"))
}

/// How many currency codes a ticker has; `None` if it has anything else.
fn count_currencies(ticker: &str) -> Option<usize> {
    let count = |part: &str| match part.len() {
        3 if senses::is_currency(part) => Some(1),
        _ => senses::is_currency_pair(part).then_some(2),
    };
    ticker.trim_end_matches("=X").split(['/', '-', '_']).map(count).sum()
}

/// Whether a note below the tables says that the numbers are in thousands or millions.
fn foot_gives_scale(grid: &Grid) -> bool {
    let is_note = |&row: &usize| (0..grid.width()).all(|column| !grid.content(row, column).is_number());
    let mut notes = (0..grid.height()).rev().take(FOOT_LINES).take_while(is_note);
    notes.any(|row| (0..grid.width()).any(|column| Senses::of(&grid.text(row, column)).has(Sense::Scale)))
}
