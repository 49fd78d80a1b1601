//! Results as they are stored: forecasts as numbers, which are quick to read, and the rest as compressed JSON.
//!
//! The first byte of each value names its format. Stored formats must stay readable; add a new byte to change one.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{Error, Failure, Result, cells::take, sql::from_name};
use crate::{
    forecast::{Fit, ForecastRow, Interval},
    series::Period,
};

/// Raw deflate.
const DEFLATED: u8 = 1;
/// Raw deflate, with the batch's dictionary preset.
const DEFLATED_WITH_DICTIONARY: u8 = 2;
/// Runs of forecast rows; see [`pack_forecast`].
const RUNS: u8 = 1;

/// Deflate cannot look further back.
const WINDOW: usize = 32 << 10;

/// What one task leaves in the store.
#[derive(Default)]
pub struct Output {
    pub(super) reaches_end: bool,
    pub(super) error: Option<Failure>,
    pub(super) forecast: Option<Vec<u8>>,
    pub(super) document: Option<Vec<u8>>,
}

impl Output {
    pub fn failed(failure: Failure) -> Self {
        Self { error: Some(failure), ..Self::default() }
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.error.as_ref()
    }
}

/// Packs results. A batch's results repeat their keys and explanations, so one of them is the dictionary for the rest.
pub struct Packer {
    deflate: Compress,
    dictionary: Option<Vec<u8>>,
    first_fit: Option<Vec<u8>>,
}

impl Packer {
    pub fn new(dictionary: Option<Vec<u8>>) -> Self {
        Self { deflate: Compress::new(Compression::new(3), false), dictionary, first_fit: None }
    }

    /// A dictionary for later fits like those packed, unless there was one already.
    pub fn into_new_dictionary(self) -> Option<Vec<u8>> {
        self.first_fit
    }

    pub fn document(&mut self, value: &impl Serialize) -> Result<Output> {
        Ok(Output { document: Some(self.compress(&serde_json::to_vec(value)?)?), ..Output::default() })
    }

    pub fn fit(&mut self, mut fit: Fit) -> Result<Output> {
        let forecast = pack_forecast(&std::mem::take(&mut fit.result.forecast));
        let json = serde_json::to_vec(&(&fit.result, &fit.saved))?;
        if self.dictionary.is_none() && self.first_fit.is_none() {
            self.first_fit = Some(json[..json.len().min(WINDOW)].to_vec());
        }
        let document = Some(self.compress(&json)?);
        Ok(Output { reaches_end: fit.reaches_end, error: None, forecast: Some(forecast), document })
    }

    fn compress(&mut self, json: &[u8]) -> Result<Vec<u8>> {
        let failed = |error| Error::Internal(format!("a result cannot be compressed: {error}"));
        self.deflate.reset();
        let mut packed = vec![if self.dictionary.is_some() { DEFLATED_WITH_DICTIONARY } else { DEFLATED }];
        if let Some(dictionary) = &self.dictionary {
            self.deflate.set_dictionary(dictionary).map_err(failed)?;
        }
        loop {
            packed.reserve(json.len() / 2 + 64);
            let rest = &json[self.deflate.total_in() as usize..];
            if self.deflate.compress_vec(rest, &mut packed, FlushCompress::Finish).map_err(failed)?
                == flate2::Status::StreamEnd
            {
                return Ok(packed);
            }
        }
    }
}

pub fn unpack<T: DeserializeOwned>(packed: &[u8], dictionary: Option<&[u8]>) -> Result<T> {
    let damaged = || Error::damaged("result");
    let mut inflate = Decompress::new(false);
    match (packed.first(), dictionary) {
        (Some(&DEFLATED), _) => {}
        (Some(&DEFLATED_WITH_DICTIONARY), Some(dictionary)) => {
            inflate.set_dictionary(dictionary).map_err(|_| damaged())?;
        }
        _ => return Err(damaged()),
    }
    let mut json = Vec::new();
    loop {
        json.reserve(WINDOW);
        let rest = &packed[1 + inflate.total_in() as usize..];
        match inflate.decompress_vec(rest, &mut json, FlushDecompress::None).map_err(|_| damaged())? {
            flate2::Status::StreamEnd => return Ok(serde_json::from_slice(&json)?),
            flate2::Status::BufError => return Err(damaged()),
            flate2::Status::Ok => {}
        }
    }
}

/// A fit's result and its saved model. They stay JSON, so an old result is served as it was made.
pub fn unpack_fit(document: &[u8], dictionary: Option<&[u8]>, forecast: &[u8]) -> Result<(Value, Value)> {
    let (mut result, saved): (serde_json::Map<String, Value>, Value) = unpack(document, dictionary)?;
    result.insert("forecast".into(), serde_json::to_value(unpack_forecast(forecast)?)?);
    Ok((result.into(), saved))
}

/// Each run is consecutive periods of one series: its id and frequency (a length byte, then text), weekday (u8), first
/// index (i32), rows (u32), whether it has volatility (u8) and its levels (a count byte, then f64s). Then come each
/// row's point, mean, volatility if any, and bounds. Numbers are little-endian.
fn pack_forecast(rows: &[ForecastRow]) -> Vec<u8> {
    let levels = |row: &ForecastRow| row.intervals.iter().map(|interval| interval.level).collect::<Vec<_>>();
    let continues = |a: &ForecastRow, b: &ForecastRow| {
        (&a.series, a.period + 1, a.volatility.is_some(), levels(a))
            == (&b.series, b.period, b.volatility.is_some(), levels(b))
    };
    let mut bytes = vec![RUNS];
    for run in rows.chunk_by(continues) {
        let first = &run[0];
        for text in [&*first.series, first.period.frequency().name()] {
            bytes.push(text.len() as u8);
            bytes.extend(text.as_bytes());
        }
        bytes.push(first.period.weekday());
        bytes.extend((first.period.index() as i32).to_le_bytes());
        bytes.extend((run.len() as u32).to_le_bytes());
        bytes.extend([u8::from(first.volatility.is_some()), first.intervals.len() as u8]);
        let values = run.iter().flat_map(|row| {
            let bounds = row.intervals.iter().flat_map(|interval| [interval.lower, interval.upper]);
            [row.point, row.mean].into_iter().chain(row.volatility).chain(bounds)
        });
        bytes.extend(levels(first).into_iter().chain(values).flat_map(f64::to_le_bytes));
    }
    bytes
}

pub fn unpack_forecast(packed: &[u8]) -> Result<Vec<ForecastRow>> {
    let Some((&RUNS, mut bytes)) = packed.split_first() else { return Err(Error::damaged("forecast")) };
    let mut rows = Vec::new();
    while !bytes.is_empty() {
        let (series, frequency) = (take_text(&mut bytes)?, from_name(take_text(&mut bytes)?)?);
        let [weekday] = take(&mut bytes)?;
        let start = Period::from_parts(frequency, i32::from_le_bytes(take(&mut bytes)?).into(), weekday);
        let count = u32::from_le_bytes(take(&mut bytes)?);
        let [has_volatility, levels] = take(&mut bytes)?;
        let mut number = || take(&mut bytes).map(f64::from_le_bytes);
        let levels = (0..levels).map(|_| number()).collect::<Result<Vec<_>>>()?;
        for step in 0..count {
            let (point, mean) = (number()?, number()?);
            let volatility = (has_volatility == 1).then(&mut number).transpose()?;
            let intervals = levels.iter().map(|&level| Ok(Interval { level, lower: number()?, upper: number()? }));
            let (period, intervals) = (start + i64::from(step), intervals.collect::<Result<_>>()?);
            rows.push(ForecastRow { series: series.into(), period, point, mean, intervals, volatility });
        }
    }
    Ok(rows)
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
        let row = |series: &str, step: i64, volatility| ForecastRow {
            series: series.into(),
            period: friday + step,
            point: 0.1 + step as f64,
            mean: 1e-7,
            intervals: vec![Interval { level: 97.5, lower: -1.0 / 3.0, upper: 1e12 }],
            volatility,
        };
        let rows = [row("a", 0, None), row("a", 1, None), row("a", 5, None), row("b", 0, Some(0.5))];
        let unpacked = unpack_forecast(&pack_forecast(&rows)).unwrap();
        assert_eq!(serde_json::to_value(&unpacked).unwrap(), serde_json::to_value(&rows).unwrap());
        assert_eq!(unpacked[1].period.frequency(), Frequency::Weekly);
    }

    #[test]
    fn a_dictionary_shrinks_a_like_document_and_is_needed_to_read_it() {
        let document: Vec<String> = (0..400).map(|number| format!("{}", number * 7919 % 1009)).collect();
        let dictionary = serde_json::to_vec(&document).unwrap();
        let alone = Packer::new(None).document(&document).unwrap().document.unwrap();
        let helped = Packer::new(Some(dictionary.clone())).document(&document).unwrap().document.unwrap();
        assert!(helped.len() * 10 < alone.len());
        assert_eq!(unpack::<Vec<String>>(&alone, Some(&dictionary)).unwrap(), document);
        assert_eq!(unpack::<Vec<String>>(&helped, Some(&dictionary)).unwrap(), document);
        assert!(unpack::<Vec<String>>(&helped, None).is_err());
        assert!(unpack::<Vec<String>>(&alone[..alone.len() / 2], None).is_err());
    }
}
