//! A report to print: one HTML file with no script and nothing from outside.
//!
//! All text goes through [`page::Page`], which escapes it, so users' names and notes stay text.

mod details;
mod first_page;
mod page;
mod words;

use std::collections::HashMap;

pub use words::Language;

use self::page::Page;
use super::{Entry, top_down};
use crate::{
    chart,
    forecast::{
        Warning,
        future::{ChangeRow, TotalRow},
        scenario::Adjustment,
    },
    series::Period,
};

pub const MEDIA_TYPE: &str = "text/html; charset=utf-8";
/// The last year before the pandemic.
pub const USUAL_BASE: i16 = 2019;
/// Eight years of months, so that the base year is seen.
pub const HISTORY: usize = 96;

#[derive(Default)]
pub struct Report {
    pub title: Option<String>,
    /// The day on which the forecast was made, as YYYY-MM-DD.
    pub issued: String,
    pub base: i16,
    pub entries: Vec<Entry>,
    /// Since the run before; empty if there was none.
    pub changes: Vec<ChangeRow>,
    pub scenarios: Vec<Alternative>,
    pub accuracy: Vec<Accuracy>,
    pub warnings: Vec<Warning>,
    /// The ids of the series that have no forecast.
    pub missing: Vec<String>,
    /// Whether any series has changed since.
    pub is_stale: bool,
}

/// The totals under one scenario.
pub struct Alternative {
    pub name: Option<String>,
    pub adjustments: Vec<Adjustment>,
    pub totals: Vec<TotalRow>,
    /// Whether the report's other figures are under it.
    pub is_published: bool,
}

/// How a series' published forecasts have fared, over all horizons.
pub struct Accuracy {
    pub series: String,
    pub count: usize,
    pub mape: f64,
    pub baseline_mape: f64,
    /// The narrowest interval's level, and how many actuals it held.
    pub held: Option<(f64, usize)>,
}

/// A report being written.
struct Writer<'a> {
    report: &'a Report,
    language: Language,
    page: Page,
    /// Groups before their parts, with their depths.
    order: Vec<(usize, &'a Entry)>,
    by_id: HashMap<&'a str, &'a Entry>,
}

impl Report {
    /// Of today.
    pub fn new(base: i16) -> Self {
        Self { issued: jiff::Timestamp::now().strftime("%F").to_string(), base, ..Self::default() }
    }

    pub fn html(&self, language: Language) -> Result<String, chart::Error> {
        let usual = language.of("Forecast report", "Laporan prakiraan");
        let title = self.title.as_ref().map_or(usual.into(), |title| format!("{usual}: {title}"));
        let mut writer = Writer {
            report: self,
            language,
            page: Page::new(language.of("en", "id"), &title),
            order: top_down(&self.entries),
            by_id: self.entries.iter().map(|entry| (&*entry.id, entry)).collect(),
        };
        writer.first_page()?;
        writer.details();
        Ok(writer.page.end())
    }
}

impl<'a> Writer<'a> {
    fn name(&self, id: &str) -> String {
        let Some(entry) = self.by_id.get(id) else { return id.into() };
        let mut groups = self.report.entries.iter().filter(|group| entry.is_rest && group.parts.contains(&entry.id));
        match groups.next() {
            Some(group) => format!("{}, {}", group.name, self.language.of("all others", "lainnya")),
            None => entry.name.clone(),
        }
    }

    /// What the first page is about: the outermost groups, or else the largest series.
    fn tops(&self) -> Vec<&'a Entry> {
        const MOST_TOPS: usize = 3;
        let mut tops: Vec<&Entry> =
            self.order.iter().filter(|(depth, _)| *depth == 0).map(|(_, entry)| *entry).collect();
        if tops.iter().any(|entry| !entry.parts.is_empty()) {
            tops.retain(|entry| !entry.parts.is_empty());
        }
        let size = |entry: &Entry| entry.totals.first().and_then(|total| total.point).unwrap_or(0.0);
        tops.sort_by(|one, other| size(other).total_cmp(&size(one)));
        tops.truncate(MOST_TOPS);
        tops
    }

    fn amount(&self, id: &str, value: Option<f64>) -> String {
        let decimals = self.by_id.get(id).map_or(0, |entry| super::text::decimals(entry));
        self.language.number(value, decimals)
    }

    fn signed_amount(&self, id: &str, value: f64) -> String {
        words::signed(self.amount(id, Some(value)))
    }
}

fn year(period: Period) -> i16 {
    period.date().year()
}
