//! The flags of `ramal forecast`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde::de::{DeserializeOwned, IntoDeserializer, value};

use crate::{import::ReadOptions, standalone::Format};

#[derive(Args)]
pub struct ForecastFlags {
    /// A CSV, Excel, ODS or JSON file, the JSON of POST /v1/forecasts, or - for standard input
    pub file: PathBuf,
    /// How many periods to forecast [default: a year]
    #[arg(long, env = "RAMAL_HORIZON", value_name = "PERIODS")]
    pub horizon: Option<usize>,
    /// A model's name, or its JSON such as '{"type": "arima", "order": [1, 1, 1]}' [default: auto]
    #[arg(long, env = "RAMAL_MODEL")]
    pub model: Option<String>,
    /// The intervals' levels in percent, separated by commas [default: 80,95]
    #[arg(long, env = "RAMAL_LEVELS")]
    pub levels: Option<String>,
    /// More fields of a fit request as JSON, such as '{"regressors": [{"series": "aud-idr"}]}'
    #[arg(long, env = "RAMAL_REQUEST", value_name = "JSON")]
    pub request: Option<String>,
    /// Make the file's own sums add up, or else a total of all its arrivals
    #[arg(long, env = "RAMAL_ADD_UP")]
    pub add_up: bool,
    /// A scenario's JSON, whose adjustments to apply
    #[arg(long, env = "RAMAL_SCENARIO", value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// The labels or ids to take: repeat it, or separate them with commas [default: all]
    #[arg(long, env = "RAMAL_ONLY", value_name = "LABELS")]
    only: Vec<String>,
    /// What to write [default: by the ending of --output, or else table]
    #[arg(long, env = "RAMAL_FORMAT")]
    format: Option<Format>,
    /// The file to write [default: standard output]
    #[arg(long, short, env = "RAMAL_OUTPUT", value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// How many of the last actuals to show [default: 3 in a table, none in csv and json, 60 in xlsx]
    #[arg(long, env = "RAMAL_HISTORY", value_name = "PERIODS")]
    pub history: Option<usize>,
    /// The language of an html report
    #[arg(long, env = "RAMAL_LANG", default_value = "en")]
    pub lang: crate::export::report::Language,
    #[command(flatten)]
    reading: ReadingFlags,
}

#[derive(Args)]
#[command(next_help_heading = "For a file that is guessed wrongly")]
struct ReadingFlags {
    /// arrivals, exchange_rate or other
    #[arg(long, env = "RAMAL_KIND", default_value = "auto")]
    kind: String,
    /// yearly, quarterly, monthly, weekly, business_daily or daily
    #[arg(long, env = "RAMAL_FREQUENCY")]
    frequency: Option<String>,
    /// A sheet's name, its position from 1, or '*' to join them all
    #[arg(long, env = "RAMAL_SHEET")]
    sheet: Option<String>,
    /// Such as utf-8, utf-16le or windows-1252
    #[arg(long, env = "RAMAL_ENCODING")]
    encoding: Option<String>,
    /// One character, or comma, semicolon, tab, pipe or space
    #[arg(long, env = "RAMAL_DELIMITER")]
    delimiter: Option<String>,
    /// point or comma
    #[arg(long, env = "RAMAL_DECIMAL", value_name = "MARK")]
    decimal: Option<String>,
    /// dmy, mdy or ymd
    #[arg(long, env = "RAMAL_DATE_ORDER", value_name = "ORDER")]
    date_order: Option<String>,
    /// The year of the first period, for a table that names only months or quarters
    #[arg(long, env = "RAMAL_YEAR")]
    year: Option<i16>,
}

/// Reads a flag's value as the import's query parameter of the same name is read.
fn named<T: DeserializeOwned>(flag: &str, name: Option<&str>) -> Result<Option<T>, String> {
    let read = |name: &str| T::deserialize(name.into_deserializer());
    name.map(read).transpose().map_err(|error: value::Error| format!("--{flag}: {error}"))
}

impl ForecastFlags {
    pub fn read_options(&self) -> Result<ReadOptions, String> {
        let reading = &self.reading;
        Ok(ReadOptions {
            only: self.only.clone(),
            kind: named("kind", Some(&reading.kind))?,
            frequency: named("frequency", reading.frequency.as_deref())?,
            sheet: reading.sheet.clone(),
            encoding: reading.encoding.clone(),
            delimiter: reading.delimiter.clone(),
            decimal: named("decimal", reading.decimal.as_deref())?,
            date_order: named("date-order", reading.date_order.as_deref())?,
            year: reading.year,
            filename: self.file.file_name().map(|name| name.to_string_lossy().into()),
            ..ReadOptions::default()
        })
    }

    pub fn format(&self) -> Result<Format, String> {
        let Some(output) = &self.output else {
            return match self.format.unwrap_or(Format::Table) {
                Format::Xlsx => Err("a workbook needs a file; add --output forecast.xlsx".into()),
                format => Ok(format),
            };
        };
        if output.canonicalize().is_ok_and(|output| self.file.canonicalize().is_ok_and(|file| file == output)) {
            return Err("--output is the file that is to be read; choose another name".into());
        }
        let by_ending = || match output.extension()?.to_str()? {
            "txt" => Some(Format::Table),
            ending => Format::from_str(ending, true).ok(),
        };
        let advice = "end it in .csv, .json, .xlsx, .html, .svg or .txt, or add --format";
        self.format.or_else(by_ending).ok_or_else(|| format!("--output {} names no format; {advice}", output.display()))
    }
}
