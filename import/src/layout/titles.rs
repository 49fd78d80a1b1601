//! The lines of text above a table.

use std::ops::Range;

use super::census::Census;
use crate::cells::calendar;
use crate::{
    cells::{Content, time, words},
    grid::Grid,
    report::quote,
};

/// How far above a table its titles and headings may stand.
pub const REACH: usize = 40;

/// Nearest first.
#[derive(Default)]
pub struct Titles {
    /// Each line's text, and whether it is a single cell.
    lines: Vec<(String, bool)>,
}

impl Titles {
    /// Collects upwards from `row`, as far as the values of an earlier table.
    pub fn above(grid: &Grid, row: usize, columns: &Range<usize>) -> Self {
        let rows = (row.saturating_sub(REACH)..row).rev();
        let lines = rows.take_while(|&row| Census::of_row(grid, row, columns.clone()).numbers == 0).map(|row| {
            let mut texts: Vec<_> =
                columns.clone().map(|column| grid.text(row, column)).filter(|text| !text.is_empty()).collect();
            texts.dedup();
            texts.truncate(8);
            (texts.join(" "), texts.len() == 1)
        });
        Self { lines: lines.filter(|(text, _)| !is_about_file(text)).collect() }
    }

    /// The years in the nearest line that names any, else in the sheet's name, and where they stand.
    pub fn years(&self, sheet: &str) -> Option<(Vec<i16>, String)> {
        let named = |text: &str, kind| {
            Some(time::years_in(text))
                .filter(|years| !years.is_empty())
                .map(|years| (years, format!("the {kind} {}", quote(text))))
        };
        let in_title = self.lines.iter().find_map(|(text, _)| named(text, "title"));
        let in_name = named(sheet, "sheet's name");
        match in_title {
            Some((ref years, _)) if years.len() > 1 && in_name.is_some() => in_name,
            _ => in_title.or(in_name),
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().map(|(line, _)| line.as_str())
    }

    pub fn has_line(&self, text: &str) -> bool {
        self.lines.iter().any(|(line, _)| line == text)
    }

    /// The nearest title without its periods, so that each year's file of a table gives the same words.
    pub fn subject(&self) -> String {
        let is_period = |word: &&str| {
            let bare = word.trim_matches(|letter: char| !letter.is_alphanumeric());
            !time::years_in(word).is_empty()
                || bare.is_empty()
                || bare.split('-').all(|part| calendar::month(part).is_some())
                || ["tahun", "year", "periode"].iter().any(|filler| filler.eq_ignore_ascii_case(bare))
        };
        let titles = self
            .lines
            .iter()
            .filter(|(text, single)| *single && !text.starts_with(['(', '*']) && words::time_role(text).is_none());
        let mut subjects =
            titles.map(|(text, _)| text.split(' ').filter(|word| !is_period(word)).collect::<Vec<_>>().join(" "));
        subjects.find(|subject| !subject.is_empty()).unwrap_or_default().trim_matches([',', ':', '#', ' ']).into()
    }
}

/// A source line or a download date, whose year is not the table's.
fn is_about_file(text: &str) -> bool {
    text.starts_with('©') || words::is_metadata(&text.split(' ').take(2).collect::<Vec<_>>().join(" "))
}

/// The column of a row's one text, when it holds nothing else. A merged cell counts once.
pub fn lone_text(grid: &Grid, row: usize, columns: Range<usize>) -> Option<usize> {
    let mut filled = columns.filter(|&column| grid.content(row, column) != Content::Empty);
    let first = filled.next()?;
    filled.all(|column| grid.cell(row, column) == grid.cell(row, first)).then_some(first)
}
