//! What the answer says about how a file was read.

pub use ramal_engine::models::{Code, Warning};
use ramal_engine::series::Frequency;
use serde::Serialize;
use std::collections::HashMap;
use utoipa::ToSchema;

use crate::options::{DateOrder, Decimal};

/// How the file was read. A guess stands under the name of the option that overrides it; `null` means not needed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Interpretation {
    /// `csv`, `json`, `html`, `xml`, `xlsx`, `xls` or `ods`.
    pub format: &'static str,
    pub encoding: Option<String>,
    pub delimiter: Option<String>,
    pub sheet: Option<String>,
    /// Every sheet that `sheet` may name.
    pub sheets: Vec<String>,
    /// Where the periods, labels and values were found.
    pub layout: String,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// The year given to months or quarters that had none beside them.
    pub year: Option<i16>,
    /// The frequency, when all series share one.
    pub frequency: Option<Frequency>,
    /// Totals, row numbers and notes that were recognised and not imported.
    pub skipped: Vec<String>,
}

/// The most messages of one kind in an answer.
const LISTED: usize = 20;

/// Things left out or assumed that the user should check. Those beyond a few of each kind are only counted.
#[derive(Clone, Default)]
pub struct Warnings {
    listed: Vec<Warning>,
    counts: Vec<(Code, usize)>,
}

impl Warnings {
    pub fn add(&mut self, code: Code, warning: impl FnOnce() -> Warning) {
        let index = self.counts.iter().position(|(known, _)| *known == code).unwrap_or_else(|| {
            self.counts.push((code, 0));
            self.counts.len() - 1
        });
        self.counts[index].1 += 1;
        if self.counts[index].1 <= LISTED {
            self.listed.push(warning());
        }
    }

    pub fn finish(mut self) -> Vec<Warning> {
        for (code, count) in self.counts.into_iter().filter(|(_, count)| *count > LISTED) {
            let more = count - LISTED;
            let message = match code {
                Code::SuspectValue => format!("{more} more series have doubtful values, which are not listed"),
                _ => format!("{more} more warnings of the kind {} are not listed", code.name()),
            };
            let mut warning = Warning::new(code, message);
            warning.more = Some(more);
            self.listed.push(warning);
        }
        self.listed
    }
}

/// A row or a column of a sheet's grid.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Strip {
    Row(usize),
    Column(usize),
}

/// What the answer says of a strip that is not imported.
#[derive(Clone, Copy)]
pub enum Mention {
    /// It has a warning of its own.
    Warned,
    /// It was recognised. This is its place in `skipped`, which may be past the end of those listed.
    Skipped(usize),
}

#[derive(Clone, Default)]
pub struct Report {
    pub interpretation: Interpretation,
    pub warnings: Warnings,
    /// Of the sheet that is being read.
    pub mentions: HashMap<Strip, Mention>,
    /// Goes before each message while one of several sheets is read.
    pub context: String,
    skipped: usize,
}

impl Report {
    pub fn warn(&mut self, code: Code, message: impl FnOnce() -> String) {
        self.warnings.add(code, || Warning::new(code, format!("{}{}", self.context, message())));
    }

    /// Warns of rows or columns that are not imported. The message must name them.
    pub fn leave_out(&mut self, strips: impl IntoIterator<Item = Strip>, message: impl FnOnce() -> String) {
        let mut code = Code::RowLeftOut;
        for strip in strips {
            if let Strip::Column(_) = strip {
                code = Code::ColumnLeftOut;
            }
            self.mentions.insert(strip, Mention::Warned);
        }
        self.warn(code, message);
    }

    /// Notes a row or column that was recognised as no series.
    pub fn skip(&mut self, strip: Strip, what: impl FnOnce() -> String) {
        self.mentions.insert(strip, Mention::Skipped(self.skipped));
        self.skipped += 1;
        if self.skipped <= LISTED {
            self.interpretation.skipped.push(format!("{}{}", self.context, what()));
        }
    }

    pub fn finish(mut self) -> (Interpretation, Vec<Warning>) {
        if self.skipped > LISTED {
            self.interpretation.skipped.push(format!("{} more", self.skipped - LISTED));
        }
        (self.interpretation, self.warnings.finish())
    }
}

/// A user's text inside a message: quoted, escaped and short.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}", format!("{}…", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// The first few of some texts, quoted.
pub fn quote_some<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut texts = texts.into_iter();
    let listed = texts.by_ref().take(10).map(quote).collect::<Vec<_>>().join(", ");
    match texts.count() {
        0 => listed,
        more => format!("{listed} and {more} more"),
    }
}
