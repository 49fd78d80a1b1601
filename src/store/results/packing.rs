//! Packing results for the store: forecasts as numbers, which are quick to read, and the rest as compressed JSON.

use std::io::{self, BufWriter, Write};

use flate2::{Compress, Compression, FlushCompress, Status};
use serde::Serialize;

use super::{
    document::{DEFLATED, DEFLATED_WITH_DICTIONARY},
    packed_forecast,
    saved_forecast::{pack_base, pack_forecast},
};
use crate::{
    forecast::{
        Fit, Warning,
        hierarchy::{BaseFit, Report},
        publish::SavedForecast,
    },
    store::{Failure, Result},
};

/// Deflate cannot look further back.
const WINDOW: usize = 32 << 10;

/// What one task leaves in the store.
#[derive(Default)]
pub struct Output {
    pub(in crate::store) reaches_end: bool,
    pub(in crate::store) error: Option<Failure>,
    pub(in crate::store) forecast: Option<Vec<u8>>,
    pub(in crate::store) document: Option<Vec<u8>>,
    /// The warnings `implausible_forecast`, which a plan's run raises an alert for.
    pub(in crate::store) implausible: Vec<Warning>,
    /// For a hierarchy's base fit: its own request.
    pub(in crate::store) request: Option<String>,
    /// The forecast that later reads start from.
    pub(in crate::store) base: Option<Vec<u8>>,
    /// For a hierarchy's summary: the forecast of each task before it.
    pub(in crate::store) reconciled: Vec<Vec<u8>>,
}

impl Output {
    pub fn failed(failure: Failure) -> Self {
        Self { error: Some(failure), ..Self::default() }
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.error.as_ref()
    }
}

fn implausible(warnings: &[Warning]) -> Vec<Warning> {
    warnings.iter().filter(|warning| warning.code == "implausible_forecast").cloned().collect()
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
        Ok(Output { document: Some(self.compress(value)?.packed), ..Output::default() })
    }

    pub fn fit(&mut self, (fit, saved): (Fit, SavedForecast)) -> Result<Output> {
        Ok(Output { base: pack_forecast(&saved)?, ..self.result_and_model(fit)? })
    }

    fn result_and_model(&mut self, mut fit: Fit) -> Result<Output> {
        let forecast = packed_forecast::pack(&std::mem::take(&mut fit.result.forecast));
        let Deflater { packed, opening, .. } = self.compress(&(&fit.result, &fit.saved))?;
        if self.dictionary.is_none() && self.first_fit.is_none() {
            self.first_fit = Some(opening);
        }
        Ok(Output {
            reaches_end: fit.reaches_end,
            implausible: implausible(&fit.result.warnings),
            forecast: Some(forecast),
            document: Some(packed),
            ..Output::default()
        })
    }

    pub fn base_fit(&mut self, BaseFit { fit, forecasts }: BaseFit) -> Result<Output> {
        let output = match fit {
            Ok((request, fit)) => {
                Output { request: Some(serde_json::to_string(&request)?), ..self.result_and_model(fit)? }
            }
            Err(error) => Output::failed(Failure::new(error.code(), error)),
        };
        Ok(Output { base: Some(pack_base(&forecasts)?), ..output })
    }

    /// The document has the form of a fit's, with nothing for a model.
    pub fn hierarchy(&mut self, Report { result, rows, reaches_end, refits }: Report) -> Result<Output> {
        // A job's result is read without the dictionary.
        self.dictionary = None;
        let reconciled = rows.iter().map(|own| packed_forecast::pack(own)).collect();
        let table: Vec<_> = rows.into_iter().flatten().filter(|row| row.period > result.origin).collect();
        let forecast = Some(packed_forecast::pack(&table));
        let implausible = implausible(&result.warnings);
        let base = pack_forecast(&SavedForecast { own: None, refits })?;
        Ok(Output { reaches_end, forecast, implausible, base, reconciled, ..self.document(&(&result, ()))? })
    }

    /// Compresses the JSON as it is written, since all of it can be hundreds of megabytes.
    fn compress(&mut self, value: &impl Serialize) -> io::Result<Deflater<'_>> {
        self.deflate.reset();
        let format = if self.dictionary.is_some() { DEFLATED_WITH_DICTIONARY } else { DEFLATED };
        if let Some(dictionary) = &self.dictionary {
            self.deflate.set_dictionary(dictionary)?;
        }
        let deflater = Deflater { deflate: &mut self.deflate, packed: vec![format], opening: Vec::new() };
        let mut buffered = BufWriter::with_capacity(WINDOW, deflater);
        serde_json::to_writer(&mut buffered, value)?;
        let mut deflater = buffered.into_inner().map_err(io::IntoInnerError::into_error)?;
        while deflater.compress(&[], FlushCompress::Finish)? != Status::StreamEnd {}
        Ok(deflater)
    }
}

/// flate2's own writers cannot borrow a compressor, and a new one for each of a batch's results is slow.
struct Deflater<'a> {
    deflate: &'a mut Compress,
    packed: Vec<u8>,
    /// The start of the text, as much as a dictionary can use.
    opening: Vec<u8>,
}

impl Deflater<'_> {
    fn compress(&mut self, text: &[u8], flush: FlushCompress) -> io::Result<Status> {
        const LEAST_ROOM: usize = 2 << 10;
        self.packed.reserve(LEAST_ROOM);
        Ok(self.deflate.compress_vec(text, &mut self.packed, flush)?)
    }
}

impl Write for Deflater<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.opening.extend_from_slice(&text[..text.len().min(WINDOW - self.opening.len())]);
        let before = self.deflate.total_in();
        let mut taken = 0;
        while taken < text.len() {
            self.compress(&text[taken..], FlushCompress::None)?;
            taken = (self.deflate.total_in() - before) as usize;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Document;

    fn unpack(packed: &[u8], dictionary: Option<&[u8]>) -> Result<Vec<String>> {
        Document::new(packed.to_vec().into(), dictionary.map(<[u8]>::to_vec)).read()
    }

    #[test]
    fn a_dictionary_shrinks_a_like_document_and_is_needed_to_read_it() {
        let document: Vec<String> = (0..400).map(|number| format!("{}", number * 7919 % 1009)).collect();
        let dictionary = serde_json::to_vec(&document).unwrap();
        let alone = Packer::new(None).document(&document).unwrap().document.unwrap();
        let helped = Packer::new(Some(dictionary.clone())).document(&document).unwrap().document.unwrap();
        assert!(helped.len() * 10 < alone.len());
        assert_eq!(unpack(&alone, Some(&dictionary)).unwrap(), document);
        assert_eq!(unpack(&helped, Some(&dictionary)).unwrap(), document);
        assert!(unpack(&helped, None).is_err());
        assert!(unpack(&alone[..alone.len() / 2], None).is_err());
    }
}
