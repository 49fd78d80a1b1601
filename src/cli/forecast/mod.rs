//! `ramal forecast`: from a file to its forecasts, with no server.

mod flags;
mod kinds;
mod progress;

use std::{
    io::{self, Read, Write},
    path::Path,
};

pub use flags::ForecastFlags;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::Result;
use crate::{
    api::call_body::{self, CallBody},
    export::text::printable,
    forecast::{Control, Warning, scenario::Adjustment},
    import,
    standalone::{self, Asked, Threads},
};

/// As for an import over HTTP.
const LARGEST_FILE: u64 = 32 << 20;

/// As it is saved on a server, or read back from one.
#[derive(Deserialize)]
struct ScenarioFile {
    adjustments: Vec<Adjustment>,
}

pub fn run(flags: &ForecastFlags) -> Result {
    forecast(flags).map_err(|error| printable(&error.to_string()).into())
}

fn forecast(flags: &ForecastFlags) -> Result {
    let format = flags.format()?;
    let call = asked(flags)?.check()?;
    format.check_size(call.count())?;

    let threads = Threads::new(std::thread::available_parallelism().map_or(1, usize::from));
    let work = || standalone::forecast(&call, format, &threads, &Control::default());
    let forecasts = Threads::watched(work, |is_finished| progress::show_until(&threads, is_finished))??;
    for (id, error) in &forecasts.failures {
        eprintln!("error: {}", printable(&format!("{id}: {error}")));
    }
    forecasts.warnings.iter().for_each(warn);

    let failed = forecasts.failures.len();
    let all = failed + forecasts.outcomes.len();
    if failed < all {
        // A file is written only once all of it has been made.
        write(&standalone::write(forecasts, format, flags.history, flags.lang)?, flags.output.as_deref())?;
    }
    match failed {
        0 => Ok(()),
        _ => Err(format!("{failed} of {all} series could not be forecast").into()),
    }
}

/// The file, with what the flags add to it.
fn asked(flags: &ForecastFlags) -> Result<Asked> {
    let mut fields: Map<String, Value> = match &flags.request {
        Some(request) => parse(request.as_bytes(), "--request")?,
        None => Map::new(),
    };
    fields.extend(call_body::fields(flags.horizon, flags.model.as_deref(), flags.levels.as_deref())?);
    let scenario =
        flags.scenario.as_deref().map(|path| parse::<ScenarioFile>(&read(path)?, "--scenario")).transpose()?;

    let bytes = read(&flags.file)?;
    let mut asked = if call_body::is_call(&bytes) {
        if flags.add_up {
            return Err("--add-up is for a table; give the JSON its groups".into());
        }
        parse::<CallBody>(&bytes, "the call")?.asked().map_err(|problem| problem.detail)?
    } else {
        let table = import::read(&bytes, &flags.read_options()?)?;
        table.warnings.iter().filter(|warning| standalone::is_shown(warning)).for_each(warn);
        kinds::notes(&table.series).iter().for_each(|note| eprintln!("note: {}", printable(note)));
        Asked::of_table(table, flags.add_up)?
    };
    asked.fields.extend(fields);
    asked.adjustments = scenario.map(|scenario| scenario.adjustments).or(asked.adjustments);
    Ok(asked)
}

fn parse<T: serde::de::DeserializeOwned>(json: &[u8], what: &str) -> Result<T> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    let parsed = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(json));
    Ok(parsed.map_err(|error| format!("{what}: {error}"))?)
}

fn warn(warning: &Warning) {
    let series = warning.series.as_ref().map(|series| format!("[{series}] ")).unwrap_or_default();
    eprintln!("warning: {}", printable(&format!("{series}{}", warning.message)));
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let cannot_read = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path).map_err(cannot_read)?),
    };
    let mut bytes = Vec::new();
    if source.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(cannot_read)? as u64 > LARGEST_FILE {
        return Err(format!("the file is larger than the limit of {} MiB; split it", LARGEST_FILE >> 20).into());
    }
    Ok(bytes)
}

fn write(bytes: &[u8], file: Option<&Path>) -> Result {
    match file {
        Some(file) => {
            Ok(std::fs::write(file, bytes).map_err(|error| format!("cannot write {}: {error}", file.display()))?)
        }
        None => match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
            // A reader such as `head` has all that it wants.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written?),
        },
    }
}
