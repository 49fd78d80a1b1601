//! Stored results as compressed JSON. They are served as they were made, and never held unpacked.
//!
//! The first byte names the format. Stored formats must stay readable; add a new byte to change one.

use std::io::{self, BufRead, BufReader, Write};

use bytes::Bytes;
use flate2::{Decompress, bufread::ZlibDecoder};
use serde::de::DeserializeOwned;

use crate::store::{Error, PackedForecast, Result};

/// Raw deflate.
pub(in crate::store) const DEFLATED: u8 = 1;
/// Raw deflate, with the batch's dictionary preset.
pub(in crate::store) const DEFLATED_WITH_DICTIONARY: u8 = 2;

/// A fit's document is `[result, saved model]`, and its result has this field as an empty list.
const FORECAST: &[u8] = b"forecast";

pub struct Document {
    packed: Bytes,
    dictionary: Option<Vec<u8>>,
}

impl Document {
    pub fn new(packed: Bytes, dictionary: Option<Vec<u8>>) -> Self {
        Self { packed, dictionary }
    }

    /// Fields that `T` lacks take no memory.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_reader(self.text()?)?)
    }

    pub fn write_to(&self, out: &mut impl Write) -> Result<()> {
        io::copy(&mut self.text()?, out)?;
        Ok(())
    }

    /// Writes the result in a fit's document, with its forecast put back.
    pub fn write_fit_result(&self, forecast: &PackedForecast, out: &mut impl Write) -> Result<()> {
        let mut text = self.text()?;
        let mut place = Place::default();
        copy_until(&mut text, &mut io::sink(), |byte| byte == b'[')?;
        copy_until(&mut text, out, |byte| {
            place.pass(byte);
            byte == b':' && place.is_after_field(FORECAST)
        })?;
        copy_until(&mut text, &mut io::sink(), |byte| byte == b']')?;
        serde_json::to_writer(&mut *out, forecast)?;
        copy_until(&mut text, out, |byte| {
            place.pass(byte);
            place.depth == 0
        })
    }

    fn text(&self) -> Result<BufReader<ZlibDecoder<&[u8]>>> {
        let damaged = || Error::damaged("result");
        let mut inflate = Decompress::new(false);
        let (format, deflated) = self.packed.split_first().ok_or_else(damaged)?;
        match (*format, &self.dictionary) {
            (DEFLATED, _) => {}
            (DEFLATED_WITH_DICTIONARY, Some(dictionary)) => {
                inflate.set_dictionary(dictionary).map_err(|_| damaged())?;
            }
            _ => return Err(damaged()),
        }
        Ok(BufReader::new(ZlibDecoder::new_with_decompress(deflated, inflate)))
    }
}

/// Copies up to and including the byte for which `is_last` holds.
fn copy_until(text: &mut impl BufRead, out: &mut impl Write, mut is_last: impl FnMut(u8) -> bool) -> Result<()> {
    loop {
        let bytes = text.fill_buf()?;
        if bytes.is_empty() {
            return Err(Error::damaged("result"));
        }
        let last = bytes.iter().position(|byte| is_last(*byte));
        let length = last.map_or(bytes.len(), |last| last + 1);
        out.write_all(&bytes[..length])?;
        text.consume(length);
        if last.is_some() {
            return Ok(());
        }
    }
}

/// Where a reader is in the text of a JSON object.
#[derive(Default)]
struct Place {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The last string directly in the object.
    name: Vec<u8>,
}

impl Place {
    fn pass(&mut self, byte: u8) {
        if self.in_string {
            self.in_string = self.is_escaped || byte != b'"';
            self.is_escaped = !self.is_escaped && byte == b'\\';
            if self.in_string && self.depth == 1 {
                self.name.push(byte);
            }
            return;
        }
        match byte {
            b'"' => {
                self.in_string = true;
                self.name.clear();
            }
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }

    fn is_after_field(&self, name: &[u8]) -> bool {
        !self.in_string && self.depth == 1 && self.name == name
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{
        forecast::ForecastRow,
        store::{Packer, results::packed_forecast::pack},
    };

    #[test]
    fn the_forecast_goes_back_in_its_own_place_whatever_the_text_around_it() {
        let rows = json!([{"series": "a", "period": "2016", "point": 1.5, "mean": 2.5, "intervals": []}]);
        let decoys = json!({"forecast": [], "text": "\"forecast\":[]}\\".repeat(2000)});
        let result =
            |rows: &Value| json!({"a": "forecast", "forecast:": [], "b": decoys, "forecast": rows, "c": [decoys]});
        let stored = Packer::new(None).document(&(result(&json!([])), &decoys)).unwrap().document.unwrap();
        let forecast = pack(&serde_json::from_value::<Vec<ForecastRow>>(rows.clone()).unwrap());

        let mut written = Vec::new();
        let document = Document::new(stored.into(), None);
        document.write_fit_result(&PackedForecast::read(forecast.into()).unwrap(), &mut written).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), result(&rows).to_string());
    }
}
