//! The history and forecast of many series as one flat table, in CSV or as JSON rows. Every row has every column.

use std::{
    collections::HashMap,
    io::{self, Write},
};

use super::{
    Entry, bounds,
    csv::{Table, bound_names},
};
use crate::series::{Frequency, Period};

/// The periods whose text is remembered: most series share theirs, and writing one costs more than all its numbers.
const REMEMBERED: usize = 10_000;

pub struct Flat {
    levels: Vec<f64>,
    /// How many periods of history each series shows.
    history: usize,
    /// What stands before each bound in a JSON row.
    bound_keys: Vec<String>,
    /// Each period's own text and its first day's, by its frequency, index and weekday.
    texts: HashMap<(Frequency, i64, u8), [String; 2]>,
    has_baseline: bool,
    has_rows: bool,
}

impl Flat {
    pub fn new(levels: Vec<f64>, history: usize) -> Self {
        let bound_keys = bound_names(&levels).iter().map(|name| format!(",\"{name}\":")).collect();
        Self { levels, history, bound_keys, texts: HashMap::new(), has_baseline: false, has_rows: false }
    }

    /// Whether to add the column `baseline`, for forecasts under a scenario.
    pub fn with_baseline(self, has_baseline: bool) -> Self {
        Self { has_baseline, ..self }
    }

    pub fn write_csv_header(&self, out: impl Write) -> io::Result<()> {
        let bounds = bound_names(&self.levels);
        let before = ["series", "name", "period", "date", "actual", "point"];
        let after = ["stale"].into_iter().chain(self.has_baseline.then_some("baseline"));
        Table::new(out).header(before.into_iter().chain(bounds.iter().map(String::as_str)).chain(after))
    }

    pub fn write_csv(&mut self, out: impl Write, entry: &Entry) -> io::Result<()> {
        let mut table = Table::new(out);
        for line in entry.lines(self.history) {
            table.text(&entry.id);
            table.text(&entry.name);
            texts_of(&mut self.texts, line.period).iter().for_each(|text| table.text(text));
            table.number(line.actual);
            table.number(line.forecast.map(|row| row.point));
            table.bounds(&self.levels, line.intervals());
            table.text(if entry.stale { "true" } else { "false" });
            if self.has_baseline {
                table.number(line.baseline());
            }
            table.end_row()?;
        }
        Ok(())
    }

    /// Writes the entry's rows as further items of a list that the caller opens and closes.
    pub fn write_json(&mut self, out: &mut impl Write, entry: &Entry) -> io::Result<()> {
        let [id, name] = [&entry.id, &entry.name].map(|text| serde_json::Value::from(text.as_str()));
        let opening = format!(r#"{{"series":{id},"name":{name},"period":""#);
        let closing = format!(r#","stale":{}}}"#, entry.stale);
        for line in entry.lines(self.history) {
            let comma = if std::mem::replace(&mut self.has_rows, true) { "," } else { "" };
            let [period, date] = texts_of(&mut self.texts, line.period);
            for piece in [comma, &opening, period, r#"","date":""#, date, "\""] {
                out.write_all(piece.as_bytes())?;
            }
            let numbers = [(r#","actual":"#, line.actual), (r#","point":"#, line.forecast.map(|row| row.point))];
            let bounds = self.bound_keys.iter().map(String::as_str).zip(bounds(&self.levels, line.intervals()));
            let baseline = self.has_baseline.then(|| (r#","baseline":"#, line.baseline()));
            for (key, number) in numbers.into_iter().chain(bounds).chain(baseline) {
                out.write_all(key.as_bytes())?;
                serde_json::to_writer(&mut *out, &number)?;
            }
            out.write_all(closing.as_bytes())?;
        }
        Ok(())
    }
}

fn texts_of(known: &mut HashMap<(Frequency, i64, u8), [String; 2]>, period: Period) -> &[String; 2] {
    if known.len() >= REMEMBERED {
        known.clear();
    }
    let key = (period.frequency(), period.index(), period.weekday());
    known.entry(key).or_insert_with(|| [period.to_string(), period.first_day().to_string()])
}
