//! The pages after the first: markets, scenarios, past accuracy and doubtful data.

use std::collections::BTreeSet;

use super::{Alternative, Writer, page::Row, words::signed, year};
use crate::{
    export::Entry,
    forecast::{Code, Warning, future::TotalRow},
};

/// With more years than this, a table has no room for each one's share and change.
const MOST_YEARS_IN_FULL: usize = 2;
const MOST_YEARS: usize = 6;

impl Writer<'_> {
    pub fn details(&mut self) {
        self.page.markup("<div class=\"details\">\n");
        self.markets();
        self.scenarios();
        self.accuracy();
        let doubts = self.doubts();
        if !doubts.is_empty() {
            self.page.heading(self.language.of("Where to be careful", "Hal yang perlu dicermati"));
            self.page.list(&doubts);
        }
        self.page.markup("</div>\n");
    }

    fn years(&self) -> Vec<i16> {
        let all: BTreeSet<i16> =
            self.report.entries.iter().flat_map(|entry| &entry.totals).map(|total| year(total.to)).collect();
        all.into_iter().take(MOST_YEARS).collect()
    }

    fn markets(&mut self) {
        let language = self.language;
        let years = self.years();
        let Some(first) = years.first() else { return };
        let has_shares = self.order.iter().any(|(depth, _)| *depth > 0);
        let is_in_full = |this_year: &i16| years.len() <= MOST_YEARS_IN_FULL || this_year == first;
        let mut headings = vec![String::new(), (first - 1).to_string()];
        for this_year in &years {
            headings.push(this_year.to_string());
            headings.extend(is_in_full(this_year).then(|| language.of("Change", "Perubahan").into()));
            headings.extend((is_in_full(this_year) && has_shares).then(|| language.of("Share", "Pangsa").into()));
        }

        let mut rows = Vec::new();
        let mut top = None;
        for (depth, entry) in &self.order {
            top = if *depth == 0 { Some(*entry).filter(|entry| !entry.parts.is_empty()) } else { top };
            let mut cells = vec![self.amount(&entry.id, total_of(entry, *first).and_then(|total| total.year_before))];
            for this_year in &years {
                let total = total_of(entry, *this_year);
                let point = total.and_then(|total| total.point);
                let whole = top.and_then(|top| total_of(top, *this_year)?.point);
                cells.push(self.amount(&entry.id, point));
                let change = signed(language.percent(total.and_then(|total| total.change_percent), 1));
                let share = point.zip(whole.filter(|whole| *whole > 0.0)).map(|(point, whole)| 100.0 * point / whole);
                cells.extend(is_in_full(this_year).then_some(change));
                cells.extend((is_in_full(this_year) && has_shares).then(|| language.percent(share, 1)));
            }
            rows.push(Row { name: self.name(&entry.id), depth: *depth, is_sum: !entry.parts.is_empty(), cells });
        }
        self.page.heading(language.of("By market", "Menurut pasar"));
        self.page.table(&headings, &rows);
        if rows.iter().any(|row| row.cells.iter().any(|cell| cell == "–")) {
            let note = language.of(
                "A dash stands where a value is missing, so the rows above and below it may not add up.",
                "Tanda pisah berarti ada data yang kosong, sehingga baris di sekitarnya mungkin tidak berjumlah sama.",
            );
            self.page.element("p", "aside", note);
        }
    }

    fn scenarios(&mut self) {
        let Self { language, report, .. } = *self;
        let Some(any) = report.scenarios.first() else { return };
        let name = |scenario: &Alternative| {
            scenario.name.clone().unwrap_or(language.of("With adjustments", "Dengan penyesuaian").into())
        };
        let without = language.of("Without adjustments", "Tanpa penyesuaian");
        let headings: Vec<String> =
            [String::new(), without.into()].into_iter().chain(report.scenarios.iter().map(name)).collect();
        let mut rows = Vec::new();
        for total in self.tops().into_iter().flat_map(|top| &top.totals) {
            let same = |own: &&TotalRow| own.series == total.series && own.to == total.to;
            let baseline = any.totals.iter().find(same).and_then(|own| own.baseline.or(own.point));
            let points =
                report.scenarios.iter().map(|scenario| scenario.totals.iter().find(same).and_then(|own| own.point));
            let cells = [baseline].into_iter().chain(points).map(|point| self.amount(&total.series, point)).collect();
            rows.push(Row::plain(format!("{}, {}", self.name(&total.series), year(total.to)), cells));
        }
        self.page.heading(language.of("Scenarios", "Skenario"));
        self.page.table(&headings, &rows);
        for scenario in &report.scenarios {
            let mark = if scenario.is_published {
                language.of(" (used in this report)", " (dipakai dalam laporan ini)")
            } else {
                ""
            };
            self.page.element("h3", "", &format!("{}{mark}", name(scenario)));
            let own = scenario.adjustments.iter().filter(|adjustment| self.by_id.contains_key(&*adjustment.series));
            let lines: Vec<_> = own
                .map(|adjustment| format!("{}: {}", self.name(&adjustment.series), language.adjustment(adjustment)))
                .collect();
            self.page.list(&lines);
        }
    }

    fn accuracy(&mut self) {
        let Self { language, report, .. } = *self;
        self.page.heading(language.of("How good earlier forecasts were", "Ketepatan prakiraan terdahulu"));
        if report.accuracy.is_empty() {
            return self.page.paragraph(language.of(
                "No earlier forecast can be compared with an actual yet.",
                "Belum ada prakiraan terdahulu yang dapat dibandingkan dengan realisasi.",
            ));
        }
        let headings = [
            "",
            language.of("Forecasts compared", "Prakiraan yang dibandingkan"),
            language.of("Average miss", "Rata-rata selisih"),
            language.of("Without adjustments", "Tanpa penyesuaian"),
            language.of("Actuals within the range", "Realisasi di dalam rentang"),
        ];
        let rows = report.accuracy.iter().map(|own| {
            let held = own
                .held
                .map_or("–".into(), |(level, held)| format!("{held} / {} ({})", own.count, language.range(level)));
            let [mape, baseline] = [own.mape, own.baseline_mape].map(|error| language.percent(Some(error), 1));
            Row::plain(self.name(&own.series), vec![own.count.to_string(), mape, baseline, held])
        });
        let rows: Vec<Row> = rows.collect();
        self.page.table(&headings.map(str::to_owned), &rows);
    }

    /// A sentence for each warning that a reader of the totals needs, from its fields.
    pub fn doubts(&self) -> Vec<String> {
        let language = self.language;
        let unforecast = language.of(
            "no forecast could be made, and it is in no total",
            "tidak dapat diprakirakan, dan tidak masuk dalam total",
        );
        let mut lines: Vec<String> = self.report.missing.iter().map(|id| format!("{id}: {unforecast}.")).collect();
        let mut seen = BTreeSet::new();
        for warning in &self.report.warnings {
            let Some(series) = &warning.series else { continue };
            lines.extend(
                self.sentences(series, warning)
                    .into_iter()
                    .map(|text| format!("{}: {text}.", self.name(series)))
                    .filter(|line| seen.insert(line.clone())),
            );
        }
        lines
    }

    fn sentences(&self, series: &str, warning: &Warning) -> Vec<String> {
        let language = self.language;
        let when = warning.period.map(|period| language.period(period)).unwrap_or_default();
        let is_doubt = warning.is(Code::SuspectValue) || warning.is(Code::ExcludedValue);
        if is_doubt && !warning.values.is_empty() {
            let first_shown = self.years().first().map_or(i16::MIN, |first| first - 1);
            let counted = warning
                .values
                .iter()
                .filter(|own| year(own.period) >= first_shown || year(own.period) == self.report.base);
            let sentence = |own: &crate::forecast::Outlier| {
                let when = language.period(own.period);
                let [value, expected] = [own.value, own.expected].map(|number| self.amount(series, Some(number)));
                language.of(
                    format!("{when} is {value}, where about {expected} was expected. The totals count it as it stands"),
                    format!("{when} tercatat {value}, padahal diperkirakan sekitar {expected}. Total menghitungnya apa adanya"),
                )
            };
            return counted.map(sentence).collect();
        }
        if warning.is(Code::ValueReplaced) {
            return vec![language.of(
                format!("the totals count doubtful values, the last in {when}, at what was expected"),
                format!("total menghitung nilai yang meragukan, terakhir pada {when}, sebesar nilai perkiraannya"),
            )];
        }
        let plain = [
            (
                Code::ExcludedValue,
                "the totals count values that were left out of the forecast",
                "total menghitung nilai yang tidak dipakai dalam prakiraan",
            ),
            (
                Code::TotalIncomplete,
                "a value is missing, so a year has no total",
                "ada data yang kosong, sehingga satu tahun tidak memiliki total",
            ),
            (
                Code::ShockOngoing,
                "it has not recovered from a sharp fall, so the forecast is unusually uncertain",
                "belum pulih dari penurunan tajam, sehingga prakiraannya sangat tidak pasti",
            ),
            (
                Code::ShortHistory,
                "its history is short, so the forecast is rough",
                "riwayat datanya pendek, sehingga prakiraannya masih kasar",
            ),
            (
                Code::ImplausibleForecast,
                "the forecast is far from anything in its past",
                "prakiraannya jauh dari pola masa lalunya",
            ),
        ];
        plain
            .into_iter()
            .filter(|(code, ..)| warning.is(*code))
            .map(|(_, english, indonesian)| language.of(english, indonesian).into())
            .collect()
    }
}

fn total_of(entry: &Entry, wanted: i16) -> Option<&TotalRow> {
    entry.totals.iter().find(|total| year(total.to) == wanted)
}
