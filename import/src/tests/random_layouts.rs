//! Random series, written in random layouts and locales, read back to the same values.

use std::collections::BTreeMap;

use ramal_engine::series::{Frequency, Period};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

const CASES: u64 = 3000;
const NAMES: [&str; 6] = ["Ngurah Rai", "Batam", "Korea, Rep.", "Côte d'Azur", "Terminal 3", "Lainnya; laut"];
const MONTHS: [&str; 4] = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "January February March April May June July August September October November December",
    "JAN PEB MAR APR MEI JUN JUL AGT SEP OKT NOP DES",
    "januari februari maret april mei juni juli agustus september oktober november desember",
];

type Rows = Vec<Vec<String>>;

struct Case {
    random: Random,
    periods: Vec<Period>,
    /// Each series' name and its values in hundredths.
    series: Vec<(&'static str, Vec<Option<i64>>)>,
    months: Vec<&'static str>,
    period_style: usize,
    marks: (&'static str, &'static str),
    missing: &'static str,
    has_fractions: bool,
    brackets: bool,
}

impl Case {
    fn new(seed: u64) -> Self {
        use Frequency::*;
        let mut random = Random::seed_from_u64(seed);
        let frequency =
            *[Yearly, Quarterly, Monthly, Monthly, Monthly, Weekly, BusinessDaily, Daily].choose(&mut random).unwrap();
        let start = Period::containing(frequency, jiff::civil::date(random.random_range(1985..2000), 1, 3))
            + random.random_range(0..12);
        let length = random.random_range(14..30);
        // Values near two thousand look like years.
        let sizes = [1..30, 1990..2030, -5000..5000, 100_000..90_000_000].choose(&mut random).unwrap().clone();
        let has_fractions = random.random_bool(0.5);
        let count = random.random_range(1..=4);
        let names: Vec<&str> = NAMES.sample(&mut random, count).copied().collect();
        let mut value = |step: i64| {
            let hundredths = if has_fractions { random.random_range(0..100) } else { 0 };
            (step < 2 || random.random_bool(0.93)).then_some(random.random_range(sizes.clone()) * 100 + hundredths)
        };
        let series = names.into_iter().map(|name| (name, (0..length).map(&mut value).collect())).collect();
        let groups_prove_nothing = !has_fractions && sizes.end < 1_000_000;
        let marks = [(".", ""), (",", ""), (",", "\u{a0}"), (".", ","), (",", ".")];
        Self {
            periods: (0..length).map(|step| start + step).collect(),
            series,
            months: MONTHS.choose(&mut random).unwrap().split(' ').collect(),
            period_style: random.random_range(0..6),
            marks: *marks[..if groups_prove_nothing { 3 } else { 5 }].choose(&mut random).unwrap(),
            missing: ["", "-", "...", ":", "NA", "n/a"].choose(&mut random).unwrap(),
            has_fractions,
            brackets: random.random_bool(0.3),
            random,
        }
    }

    fn number(&self, value: Option<i64>) -> String {
        let Some(value) = value else { return self.missing.into() };
        let digits = (value.abs() / 100).to_string();
        let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
        let fraction =
            if self.has_fractions { format!("{}{:02}", self.marks.0, value.abs() % 100) } else { String::new() };
        let size = groups.join(self.marks.1) + &fraction;
        match (value < 0, self.brackets) {
            (true, true) => format!("({size})"),
            (true, false) => format!("-{size}"),
            _ => size,
        }
    }

    /// The month or quarter, without its year.
    fn part(&self, period: Period) -> String {
        let month = period.date().month() as usize - 1;
        match (period.frequency(), self.period_style % 2) {
            (Frequency::Monthly, _) => self.months[month].into(),
            (_, 0) => format!("Q{}", month / 3 + 1),
            _ => format!("Triwulan {}", ["I", "II", "III", "IV"][month / 3]),
        }
    }

    fn period(&self, period: Period) -> String {
        let date = period.date();
        match (period.frequency(), self.period_style) {
            (Frequency::Yearly, _) | (_, 0) => period.to_string(),
            (Frequency::Monthly, 1) => date.strftime("%YM%m").to_string(),
            (Frequency::Monthly, 2) => format!("{}-{}", self.part(period), date.strftime("%y")),
            (Frequency::Monthly | Frequency::Quarterly, 3) => period.last_day().strftime("%m/%d/%Y").to_string(),
            (Frequency::Monthly | Frequency::Quarterly, 4) => date.strftime("%d/%m/%Y").to_string(),
            (Frequency::Monthly | Frequency::Quarterly, _) => format!("{} {}", self.part(period), date.year()),
            (_, 1) => date.strftime("%d.%m.%Y").to_string(),
            (_, 2) => date.strftime("%-m/%-d/%Y 12:00:00 AM").to_string(),
            (_, 3) => date.strftime("%d/%m/%y").to_string(),
            _ => format!("{} {} {}", date.day(), self.months[date.month() as usize - 1], date.year()),
        }
    }

    /// A heading row, then a row for each period: its time cells, then each series' value.
    fn wide(&self, headings: &[&str], steps: &[usize], time: impl Fn(usize, Period) -> Vec<String>) -> Rows {
        let header =
            headings.iter().copied().chain(self.series.iter().map(|(name, _)| *name)).map(String::from).collect();
        let row = |(place, &step): (usize, &usize)| {
            let values = self.series.iter().map(|(_, values)| self.number(values[step]));
            time(place, self.periods[step]).into_iter().chain(values).collect()
        };
        std::iter::once(header).chain(steps.iter().enumerate().map(row)).collect()
    }

    fn layout(&mut self) -> Rows {
        let mut steps: Vec<usize> = (0..self.periods.len()).collect();
        if self.random.random_bool(0.3) {
            steps.reverse();
        }
        let has_parts = matches!(self.periods[0].frequency(), Frequency::Monthly | Frequency::Quarterly);
        let (layout, coin) = (self.random.random_range(0..if has_parts { 9 } else { 4 }), self.random.random_bool(0.5));
        let year = |period: Period| period.date().year().to_string();
        let is_new_year =
            |place: usize| place == 0 || year(self.periods[steps[place - 1]]) != year(self.periods[steps[place]]);
        let whole = self.wide(&["Periode"], &steps, |_, period| vec![self.period(period)]);
        let split = self.wide(&["Tahun", "Bulan"], &steps, |place, period| {
            vec![if coin || is_new_year(place) { year(period) } else { String::new() }, self.part(period)]
        });
        match layout {
            0 => whole,
            1 => (0..)
                .zip(whole)
                .map(|(number, row)| {
                    [&[if number == 0 { "No".into() } else { number.to_string() }], &row[1..], &row[..1]].concat()
                })
                .collect(),
            2 => {
                let cells = (1..whole[0].len()).flat_map(|column| (1..whole.len()).map(move |row| (row, column)));
                let mut cells: Vec<_> = cells.collect();
                if coin {
                    cells.sort_unstable();
                }
                let rows = cells.into_iter().map(|(row, column)| {
                    vec![whole[0][column].clone(), whole[row][0].clone(), whole[row][column].clone()]
                });
                std::iter::once(["unique_id", "ds", "y"].map(String::from).to_vec()).chain(rows).collect()
            }
            3 => transpose(&whole),
            4 => split,
            5 => transpose(&split),
            6 => {
                let mut rows = vec![whole[0].clone()];
                for (place, row) in split[1..].iter().enumerate() {
                    if is_new_year(place) {
                        let totals = self.series.iter().map(|_| if coin { "77".into() } else { String::new() });
                        rows.push(std::iter::once(row[0].clone()).chain(totals).collect());
                    }
                    rows.push(row[1..].to_vec());
                }
                rows
            }
            _ => {
                self.series.truncate(1);
                self.series[0].0 = "";
                if layout == 7 { self.years_by_parts() } else { transpose(&self.years_by_parts()) }
            }
        }
    }

    fn years_by_parts(&self) -> Rows {
        let season = self.periods[0].frequency().season_length() as i64;
        let first = self.periods[0] + -self.periods[0].index().rem_euclid(season);
        let header = (0..season).map(|step| self.part(first + step));
        let mut rows = vec![std::iter::once("Tahun".into()).chain(header).chain(["Total".into()]).collect()];
        for start in (0..=(self.periods[self.periods.len() - 1] - first) / season).map(|year| first + year * season) {
            let value = |step| self.series[0].1.get((start + step - self.periods[0]) as usize).copied().flatten();
            let cells = (0..season).map(|step| self.number(value(step)));
            rows.push(std::iter::once(start.date().year().to_string()).chain(cells).chain(["77".into()]).collect());
        }
        rows
    }

    fn file(&mut self) -> (String, Vec<u8>) {
        let mut rows = self.layout();
        let random = &mut self.random;
        if random.random_bool(0.4) {
            rows.splice(
                0..0,
                [vec!["Tabel kunjungan, 1985-2030".into()], vec![]].into_iter().take(random.random_range(1..=2)),
            );
        }
        if random.random_bool(0.4) {
            rows.extend([vec![], vec!["Sumber: contoh (2020)".into()], vec!["*) Angka sementara".into()]]);
        }
        let delimiter = *[",", ";", "\t", "|"].choose(random).unwrap();
        let quotes_all = random.random_bool(0.2);
        let cell =
            |text: &String| if quotes_all || text.contains(delimiter) { format!("\"{text}\"") } else { text.clone() };
        let lines: Vec<String> =
            rows.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(delimiter)).collect();
        let text = lines.join(["\n", "\r\n", "\r"].choose(random).unwrap());
        let bytes = match random.random_range(0..5) {
            0 => format!("\u{feff}{text}").into_bytes(),
            1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            2 => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            _ => text.into_bytes(),
        };
        (lines.join("\n"), bytes)
    }
}

fn transpose(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column].clone()).collect()).collect()
}

#[test]
fn random_series_in_random_layouts_come_back_the_same() {
    let mut undecided = 0;
    for seed in 0..CASES {
        let mut case = Case::new(seed);
        let (text, bytes) = case.file();
        let table = match read(&bytes, &ReadOptions::default()) {
            Ok(table) => table,
            // A fortnight of working days may never pass the 12th.
            Err(ImportError::AmbiguousDate(_)) if case.periods[0].frequency().is_daily() => {
                undecided += 1;
                continue;
            }
            Err(error) => panic!("seed {seed}: {error}\n{text}"),
        };
        let is_unnamed = case.series[0].0.is_empty();
        let found = table
            .series
            .iter()
            .map(|each| (if is_unnamed { "" } else { &each.name }, each.series.observations().collect()));
        let expected = case.series.iter().map(|(name, values)| {
            let points =
                case.periods.iter().zip(values).filter_map(|(period, value)| Some((*period, (*value)? as f64 / 100.0)));
            (*name, points.collect())
        });
        let [found, expected]: [BTreeMap<&str, Vec<(Period, f64)>>; 2] = [found.collect(), expected.collect()];
        assert!(
            found == expected && table.series.len() == expected.len(),
            "seed {seed}:\n{text}\n{:#?}",
            lines(&table)
        );
    }
    assert!(undecided < CASES / 100);
}
