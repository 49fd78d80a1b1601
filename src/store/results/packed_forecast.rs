//! Forecasts as they are stored: as numbers, which become rows only as they are asked for.
//!
//! The first byte names the format. Stored formats must stay readable; add a new byte to change one.

use bytes::Bytes;
use serde::{Serialize, Serializer};

use crate::{
    forecast::{ForecastRow, internal},
    series::Period,
    store::{Error, Result, db::sql::from_name, series::cells::take},
};

/// Runs of forecast rows; see [`pack`].
const RUNS: u8 = 1;
/// The same, with probabilities listed after each run's levels in the same way, and their quantiles after each row's
/// bounds. A forecast has the same probabilities in every row.
const RUNS_WITH_QUANTILES: u8 = 2;
/// The flags of a run: which of these numbers its rows have.
const VOLATILITY: u8 = 1;
const BASE: u8 = 2;
const BASELINE: u8 = 4;
const NUMBER: usize = size_of::<f64>();

/// Each run is consecutive periods of one series: its id and frequency (a length byte, then text), weekday (u8), first
/// index (i32), rows (u32), flags (u8) and its levels (a count byte, then f64s). Then come each row's point, mean,
/// volatility, base and baseline if it has them, and bounds. Numbers are little-endian.
pub(in crate::store) fn pack(rows: &[ForecastRow]) -> Vec<u8> {
    let levels = |row: &ForecastRow| row.intervals.iter().map(|interval| interval.level).collect::<Vec<_>>();
    let continues = |a: &ForecastRow, b: &ForecastRow| {
        (&a.series, a.period + 1, flags(a), levels(a)) == (&b.series, b.period, flags(b), levels(b))
    };
    let numbers: usize =
        rows.iter().map(|row| numbers_a_row(flags(row), row.intervals.len()) + row.quantiles.len()).sum();
    // With room for the runs' headings, so that a large forecast is not moved as it grows.
    let mut bytes = Vec::with_capacity(numbers * NUMBER * 9 / 8 + 256);
    let has_quantiles = rows.iter().any(|row| !row.quantiles.is_empty());
    bytes.push(if has_quantiles { RUNS_WITH_QUANTILES } else { RUNS });
    for run in rows.chunk_by(continues) {
        let first = &run[0];
        for text in [&*first.series, first.period.frequency().name()] {
            bytes.push(text.len() as u8);
            bytes.extend(text.as_bytes());
        }
        bytes.push(first.period.weekday());
        bytes.extend((first.period.index() as i32).to_le_bytes());
        bytes.extend((run.len() as u32).to_le_bytes());
        bytes.extend([flags(first), first.intervals.len() as u8]);
        bytes.extend(levels(first).into_iter().flat_map(f64::to_le_bytes));
        if has_quantiles {
            bytes.push(first.quantiles.len() as u8);
            bytes.extend(first.quantiles.iter().flat_map(|quantile| quantile.probability.to_le_bytes()));
        }
        let values = run.iter().flat_map(|row| {
            let bounds = row.intervals.iter().flat_map(|interval| [interval.lower, interval.upper]);
            [row.point, row.mean]
                .into_iter()
                .chain(row.volatility)
                .chain(row.base)
                .chain(row.baseline)
                .chain(bounds)
                .chain(row.quantiles.iter().map(|quantile| quantile.value))
        });
        bytes.extend(values.flat_map(f64::to_le_bytes));
    }
    bytes
}

fn flags(row: &ForecastRow) -> u8 {
    row.volatility.map_or(0, |_| VOLATILITY) | row.base.map_or(0, |_| BASE) | row.baseline.map_or(0, |_| BASELINE)
}

/// The point, the mean, a number for each flag, and two bounds a level.
fn numbers_a_row(flags: u8, levels: usize) -> usize {
    2 + flags.count_ones() as usize + 2 * levels
}

/// A stored forecast. It serialises as its list of rows.
#[derive(Clone, Default)]
pub struct PackedForecast {
    runs: Vec<Run>,
}

#[derive(Clone)]
struct Run {
    series: String,
    start: Period,
    flags: u8,
    levels: Vec<f64>,
    probabilities: Vec<f64>,
    numbers: Bytes,
}

impl PackedForecast {
    /// Reads the runs' headings, and steps over their numbers.
    pub fn read(packed: Bytes) -> Result<Self> {
        let damaged = || Error::damaged("forecast");
        let Some((&format @ (RUNS | RUNS_WITH_QUANTILES), mut bytes)) = packed.split_first() else {
            return Err(damaged());
        };
        let mut runs = Vec::new();
        while !bytes.is_empty() {
            let series = take_text(&mut bytes)?.to_owned();
            let frequency = from_name(take_text(&mut bytes)?)?;
            let [weekday] = take(&mut bytes)?;
            let start = Period::from_parts(frequency, i32::from_le_bytes(take(&mut bytes)?).into(), weekday);
            let rows = u32::from_le_bytes(take(&mut bytes)?) as usize;
            let [flags] = take(&mut bytes)?;
            let levels = take_numbers(&mut bytes)?;
            let probabilities = if format == RUNS_WITH_QUANTILES { take_numbers(&mut bytes)? } else { Vec::new() };
            let length = rows * (numbers_a_row(flags, levels.len()) + probabilities.len()) * NUMBER;
            let numbers = packed.slice_ref(bytes.split_off(..length).ok_or_else(damaged)?);
            runs.push(Run { series, start, flags, levels, probabilities, numbers });
        }
        Ok(Self { runs })
    }

    pub fn of(rows: &[ForecastRow]) -> Result<Self> {
        Self::read(pack(rows).into())
    }

    /// Without the periods up to `origin`.
    pub fn after(&self, origin: Period) -> Self {
        let cut = |run: &Run| {
            let skipped = (origin - run.start + 1).max(0);
            let bytes =
                skipped as usize * (numbers_a_row(run.flags, run.levels.len()) + run.probabilities.len()) * NUMBER;
            Run {
                start: run.start + skipped,
                numbers: run.numbers.slice(bytes.min(run.numbers.len())..),
                ..run.clone()
            }
        };
        Self { runs: self.runs.iter().map(cut).collect() }
    }

    /// Whether it was made under a scenario.
    pub fn has_baseline(&self) -> bool {
        self.runs.iter().any(|run| run.flags & BASELINE != 0)
    }

    /// One series' part of a panel's forecast. It is a copy, so that the rest can be freed.
    pub fn only(&self, series: &str) -> Self {
        let copy = |run: &Run| Run { numbers: Bytes::copy_from_slice(&run.numbers), ..run.clone() };
        Self { runs: self.runs.iter().filter(|run| run.series == series).map(copy).collect() }
    }

    /// The bytes that its numbers take.
    pub fn size(&self) -> usize {
        self.runs.iter().map(|run| run.numbers.len()).sum()
    }

    pub fn rows(&self) -> impl Iterator<Item = ForecastRow> {
        self.runs.iter().flat_map(Run::rows)
    }
}

impl Run {
    fn rows(&self) -> impl Iterator<Item = ForecastRow> {
        let before_quantiles = numbers_a_row(self.flags, self.levels.len());
        let rows = self.numbers.as_chunks::<NUMBER>().0.chunks(before_quantiles + self.probabilities.len());
        rows.zip(0..).map(move |(row, step)| {
            let number = |index: usize| f64::from_le_bytes(row[index]);
            let interval = |(index, &level): (usize, &f64)| {
                let lower = numbers_a_row(self.flags, index);
                internal::interval(level, number(lower), number(lower + 1))
            };
            let quantile = |(&probability, index)| internal::quantile(probability, number(index));
            let mut row = internal::row(self.series.clone(), self.start + step, number(0), number(1));
            row.intervals = self.levels.iter().enumerate().map(interval).collect();
            row.quantiles = self.probabilities.iter().zip(before_quantiles..).map(quantile).collect();
            // Each stands after the numbers of the lower flags.
            let flagged =
                |flag: u8| (self.flags & flag != 0).then(|| number(numbers_a_row(self.flags & (flag - 1), 0)));
            row.volatility = flagged(VOLATILITY);
            row.base = flagged(BASE);
            row.baseline = flagged(BASELINE);
            row
        })
    }
}

impl FromIterator<Self> for PackedForecast {
    fn from_iter<I: IntoIterator<Item = Self>>(all: I) -> Self {
        Self { runs: all.into_iter().flat_map(|own| own.runs).collect() }
    }
}

impl Serialize for PackedForecast {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.rows())
    }
}

fn take_numbers(bytes: &mut &[u8]) -> Result<Vec<f64>> {
    let [count] = take(bytes)?;
    (0..count).map(|_| take(bytes).map(f64::from_le_bytes)).collect()
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Result<&'a str> {
    let [length] = take(bytes)?;
    let text = bytes.split_off(..usize::from(length));
    text.and_then(|text| str::from_utf8(text).ok()).ok_or_else(|| Error::damaged("forecast"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::Frequency;

    #[test]
    fn forecast_rows_come_back_exactly() {
        let friday = Period::parse("2016-01-29").unwrap().on_grid(Frequency::Weekly).unwrap();
        let row = |series: &str, step: i64, volatility| {
            let mut row = internal::row(series.into(), friday + step, 0.1 + step as f64, 1e-7);
            row.intervals = vec![internal::interval(97.5, -1.0 / 3.0, 1e12)];
            row.volatility = volatility;
            row.base = (step > 0).then_some(3.5);
            row.baseline = (step != 1).then_some(-4.5);
            row
        };
        let mut rows = [row("a", 0, None), row("a", 1, None), row("a", 5, None), row("b", 0, Some(0.5))];
        let bytes = Bytes::from(pack(&rows));
        let packed = PackedForecast::read(bytes.clone()).unwrap();
        let unpacked: Vec<_> = packed.rows().collect();
        assert_eq!(serde_json::to_value(&unpacked).unwrap(), serde_json::to_value(&rows).unwrap());
        assert_eq!(unpacked[1].period.frequency(), Frequency::Weekly);
        assert_eq!(packed.only("b").rows().collect::<Vec<_>>(), rows[3..]);
        assert!(PackedForecast::read(bytes.slice(..bytes.len() - 1)).is_err());

        let quantiles = vec![internal::quantile(0.1, -2.5), internal::quantile(0.6, 7.0)];
        rows.iter_mut().for_each(|row| row.quantiles = quantiles.clone());
        assert_eq!(PackedForecast::read(pack(&rows).into()).unwrap().rows().collect::<Vec<_>>(), rows);
    }
}
