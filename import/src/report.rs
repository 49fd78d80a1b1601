//! What the answer says about how a file was read.

use ramal_engine::series::Frequency;
use serde::Serialize;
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

/// Something left out or assumed that the user should check.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct ImportWarning {
    pub code: &'static str,
    pub message: String,
}

/// The most messages of one kind in an answer.
const LISTED: usize = 20;

#[derive(Clone, Default)]
pub struct Report {
    pub interpretation: Interpretation,
    warnings: Vec<ImportWarning>,
    counts: Vec<(&'static str, usize)>,
    skipped: usize,
}

impl Report {
    pub fn warn(&mut self, code: &'static str, message: impl FnOnce() -> String) {
        let index = self.counts.iter().position(|(known, _)| *known == code).unwrap_or_else(|| {
            self.counts.push((code, 0));
            self.counts.len() - 1
        });
        self.counts[index].1 += 1;
        if self.counts[index].1 <= LISTED {
            self.warnings.push(ImportWarning { code, message: message() });
        }
    }

    pub fn skip(&mut self, what: impl FnOnce() -> String) {
        self.skipped += 1;
        if self.skipped <= LISTED {
            self.interpretation.skipped.push(what());
        }
    }

    pub fn finish(mut self) -> (Interpretation, Vec<ImportWarning>) {
        for (code, count) in self.counts.into_iter().filter(|(_, count)| *count > LISTED) {
            let message = format!("{} more warnings of this kind are not listed", count - LISTED);
            self.warnings.push(ImportWarning { code, message });
        }
        if self.skipped > LISTED {
            self.interpretation.skipped.push(format!("{} more", self.skipped - LISTED));
        }
        (self.interpretation, self.warnings)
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
