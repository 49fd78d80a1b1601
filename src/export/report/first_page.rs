//! The page for a director: the years' totals, the chart, and what has changed.

use std::collections::BTreeSet;

use super::{HISTORY, Writer, page::Row, words::signed, year};
use crate::{
    chart::{self, Labels},
    export::Entry,
    forecast::future::{ChangeRow, TotalRow},
    series::{Frequency, Period, Statistic},
};

/// More do not fit side by side; the table of markets has the rest.
const MOST_YEARS: usize = 3;
const MOST_MOVERS: usize = 5;

impl<'a> Writer<'a> {
    pub fn first_page(&mut self) -> Result<(), chart::Error> {
        self.preface();
        let tops = self.tops();
        for top in &tops {
            self.page.heading(&top.name);
            self.page.markup("<div class=\"years\">\n");
            top.totals.iter().take(MOST_YEARS).for_each(|total| self.year_card(total));
            self.page.markup("</div>\n");
        }
        let Some(top) = tops.first() else { return Ok(()) };
        self.chart(top)?;
        self.changes(top);
        Ok(())
    }

    fn preface(&mut self) {
        let Self { language, report, .. } = *self;
        let issued = report
            .issued
            .parse()
            .map_or(report.issued.clone(), |day| language.period(Period::containing(Frequency::Daily, day)));
        let mut text = language.of(format!("Made on {issued}."), format!("Dibuat pada {issued}."));
        if let Some(last) = report
            .entries
            .iter()
            .filter_map(|entry| entry.forecast.first())
            .map(|row| row.period + -1)
            .max_by_key(|period| period.date())
        {
            let last = language.period(last);
            text += &language.of(format!(" The data run to {last}."), format!(" Data sampai {last}."));
        }
        self.page.element("p", "aside", &text);

        let mut cautions = Vec::new();
        if report.scenarios.iter().any(|scenario| scenario.is_published) {
            cautions.push(language.of(
                "These figures include the forecaster's adjustments, which are listed under Scenarios.",
                "Angka ini mencakup penyesuaian analis, yang dirinci pada bagian Skenario.",
            ));
        }
        if report.is_stale {
            cautions.push(language.of(
                "Some data have changed since this forecast was made.",
                "Sebagian data berubah setelah prakiraan ini dibuat.",
            ));
        }
        if !self.doubts().is_empty() {
            cautions.push(language.of(
                "Some figures call for caution; see the last section.",
                "Sebagian angka perlu dicermati; lihat bagian terakhir.",
            ));
        }
        if !cautions.is_empty() {
            self.page.element("p", "caution", &cautions.join(" "));
        }
    }

    fn year_card(&mut self, total: &TotalRow) {
        let language = self.language;
        let amount = |value| self.amount(&total.series, value);
        let this_year = year(total.to);
        let measure = match total.aggregate {
            Statistic::Sum => "",
            Statistic::Mean => language.of(", average", ", rata-rata"),
            Statistic::Max => language.of(", highest", ", tertinggi"),
            Statistic::Min => language.of(", lowest", ", terendah"),
            _ => language.of(", at its end", ", akhir tahun"),
        };
        let figure = amount(total.point);
        let mut lines = Vec::new();
        if total.point.is_none() {
            lines.push(
                language
                    .of("A value is missing, so there is no figure.", "Ada data yang kosong, sehingga tidak ada angka.")
                    .into(),
            );
        }
        for interval in &total.intervals {
            let [lower, upper] = [interval.lower, interval.upper].map(|bound| amount(Some(bound)));
            lines.push(format!("{}: {lower} – {upper}", language.range(interval.level)));
        }
        if total.change_percent.is_some() {
            let change = signed(language.percent(total.change_percent, 1));
            lines.push(format!(
                "{change} {} {} ({})",
                language.of("on", "dari"),
                this_year - 1,
                amount(total.year_before)
            ));
        }
        if total.percent_of_base.is_some() {
            let share = language.percent(total.percent_of_base, 0);
            lines.push(format!(
                "{share} {} {} ({})",
                language.of("of", "dari tingkat"),
                self.report.base,
                amount(total.base_value)
            ));
        }
        if total.observed_periods > 0 {
            let (so_far, last) =
                (amount(total.observed), language.period(total.from + (total.observed_periods as i64 - 1)));
            // Days without a quote are not counted, so the count does not tell the last day.
            lines.push(match total.from.frequency().is_daily() {
                true => language.of(format!("So far: {so_far}"), format!("Sejauh ini: {so_far}")),
                false => language.of(format!("Known to {last}: {so_far}"), format!("Realisasi s.d. {last}: {so_far}")),
            });
        }
        self.page.markup("<div>\n");
        self.page.element("p", "aside", &format!("{this_year}{measure}"));
        self.page.element("p", "figure", &figure);
        lines.iter().for_each(|line| self.page.paragraph(line));
        self.page.markup("</div>\n");
    }

    fn chart(&mut self, top: &Entry) -> Result<(), chart::Error> {
        let language = self.language;
        let Some(actuals) = &top.actuals else { return Ok(()) };
        let labels = Labels {
            title: &top.name,
            actual: language.of("Actual", "Realisasi"),
            forecast: language.of("Forecast", "Prakiraan"),
            baseline: language.of("Without adjustments", "Tanpa penyesuaian"),
            interval: &|level| language.range(level),
            number: &|english| language.marks(english),
        };
        self.page.chart(&chart::render_outlook(actuals, &top.forecast, HISTORY, &labels)?);
        Ok(())
    }

    fn changes(&mut self, top: &'a Entry) {
        let Self { language, report, .. } = *self;
        let explained = report.changes.iter().filter(|row| row.parts.is_some());
        let own: Vec<&ChangeRow> = explained.clone().filter(|row| row.series == top.id).take(MOST_YEARS).collect();
        let Some(first) = own.first() else { return };
        self.page
            .heading(language.of("What has changed since the last forecast", "Perubahan sejak prakiraan sebelumnya"));
        let headings = [
            "",
            language.of("Before", "Sebelumnya"),
            language.of("New actuals", "Realisasi baru"),
            language.of("Revised data", "Revisi data"),
            language.of("Adjustments", "Penyesuaian"),
            language.of("Outlook", "Prospek"),
            language.of("Now", "Sekarang"),
        ];
        let row = |change: &ChangeRow, depth: usize| {
            let parts = change.parts.unwrap_or_default();
            let parts = [parts.actuals, parts.revisions, parts.adjustments, parts.outlook]
                .map(|part| self.signed_amount(&change.series, part));
            let [before, after] = [change.before, change.after].map(|total| self.amount(&change.series, total));
            let name = format!("{}, {}", self.name(&change.series), year(change.to));
            Row { name, depth, is_sum: depth == 0, cells: [before].into_iter().chain(parts).chain([after]).collect() }
        };
        let members = self.members_of(top);
        let size = |change: &ChangeRow| change.parts.map_or(0.0, |parts| parts.sum().abs());
        let mut movers: Vec<_> =
            explained.filter(|row| row.to == first.to && members.contains(&*row.series) && size(row) > 0.0).collect();
        movers.sort_by(|one, other| size(other).total_cmp(&size(one)));
        movers.truncate(MOST_MOVERS);

        let mut rows: Vec<Row> = own.iter().map(|change| row(change, 0)).collect();
        rows.splice(1..1, movers.iter().map(|change| row(change, 1)));
        self.page.table(&headings.map(str::to_owned), &rows);
        let meaning = language.of(
            "New actuals are measured against what had been forecast for them; the outlook is the change in the periods to come.",
            "Realisasi baru diukur terhadap prakiraannya; prospek adalah perubahan pada periode mendatang.",
        );
        let indented = language.of(
            " Indented are the markets that moved most.",
            " Baris menjorok adalah pasar dengan perubahan terbesar.",
        );
        self.page.element("p", "aside", &format!("{meaning}{}", if movers.is_empty() { "" } else { indented }));
    }

    /// The ids at the bottom of a group.
    fn members_of(&self, group: &'a Entry) -> BTreeSet<&'a str> {
        let mut members = BTreeSet::new();
        for part in group.parts.iter().filter_map(|id| self.by_id.get(&**id)) {
            match part.parts.is_empty() {
                true => _ = members.insert(&*part.id),
                false => members.extend(self.members_of(part)),
            }
        }
        members
    }
}
