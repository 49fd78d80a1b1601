//! `ramal forecast`: from a file to its forecasts, in memory alone.

mod flags;
mod kinds;
mod output;
mod progress;

use std::{
    io::Read,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering},
};

pub use flags::ForecastFlags;

use self::progress::Progress;
use super::Result;
use crate::{
    export::{Entry, text::printable},
    forecast::{
        self, Code, Control, FitRequest, FittedSeries, FrozenFit, Inputs, ModelSummary, Source, Warning,
        future::TotalsRequest, outlook::Outlook,
    },
    import::{self, ImportedSeries},
    series::{Frequency, Kind},
};

/// As for an import over HTTP.
const LARGEST_FILE: u64 = 32 << 20;
/// As for a server's workers.
const STACK_SIZE: usize = 8 << 20;
/// These say nothing about the numbers that this command prints.
const UNSHOWN_WARNINGS: [&str; 3] = ["percentage_errors_undefined", "candidate_skipped", "generic_id"];

/// One series' forecast.
struct Outcome {
    entry: Entry,
    model: ModelSummary,
    warnings: Vec<Warning>,
    /// Only for a chart.
    fitted: Vec<FittedSeries>,
}

pub fn run(flags: &ForecastFlags) -> Result {
    let format = flags.format()?;
    forecast::internal::check_for_many(&request(flags, "", None)?, "this command")?;
    let table =
        import::read(&read(&flags.file)?, &flags.read_options()?).map_err(|error| printable(&error.to_string()))?;
    table.warnings.iter().filter(|warning| is_shown(&warning.code)).for_each(|warning| warn(&warning.message));
    format.check_size(table.series.len())?;
    kinds::notes(&table.series).iter().for_each(|note| eprintln!("note: {}", printable(note)));

    let mut outcomes = Vec::new();
    for (series, outcome) in table.series.iter().zip(forecast_all(flags, &table.series, format.is_chart())?) {
        match outcome {
            Ok(outcome) => outcomes.push(outcome),
            Err(error) => eprintln!("error: {}: {}", series.id, printable(&error)),
        }
    }
    for Outcome { entry, warnings, .. } in &outcomes {
        let named = |message: &str| {
            if message.contains(&entry.id) { message.to_owned() } else { format!("{}: {message}", entry.id) }
        };
        warnings.iter().for_each(|warning| warn(&named(&warning.message)));
    }

    let failed = table.series.len() - outcomes.len();
    if !outcomes.is_empty() {
        output::write(outcomes, format, flags.history, flags.output.as_deref())?;
    }
    match failed {
        0 => Ok(()),
        _ => Err(format!("{failed} of {} series could not be forecast", table.series.len()).into()),
    }
}

fn is_shown(code: &str) -> bool {
    !UNSHOWN_WARNINGS.contains(&code)
}

fn warn(message: &str) {
    eprintln!("warning: {}", printable(message));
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

fn request(
    flags: &ForecastFlags,
    id: &str,
    frequency: Option<Frequency>,
) -> std::result::Result<FitRequest, forecast::Error> {
    let request = FitRequest::new(id).with_model(&flags.model)?;
    let request = flags.horizon.into_iter().fold(request, FitRequest::with_horizon);
    Ok(frequency.into_iter().fold(request, FitRequest::with_frequency))
}

/// In the series' order, on every core.
fn forecast_all(
    flags: &ForecastFlags,
    all: &[ImportedSeries],
    for_chart: bool,
) -> Result<Vec<std::result::Result<Outcome, String>>> {
    let next = AtomicUsize::new(0);
    let progress = Progress::new(all.len());
    let work = || {
        let mut done = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(series) = all.get(index) else { return done };
            done.push((index, forecast_one(flags, series, for_chart).map_err(|error| error.to_string())));
            progress.advance();
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(all.len());
    let mut outcomes = Vec::new();
    std::thread::scope(|scope| -> Result {
        let spawn = |_| std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        let threads = (0..cores).map(spawn).collect::<std::io::Result<Vec<_>>>()?;
        progress.show_until(|| threads.iter().all(|thread| thread.is_finished()));
        for thread in threads {
            outcomes.extend(
                thread.join().map_err(|_| "a fit stopped on a fault in ramal; please report it with the file")?,
            );
        }
        Ok(())
    })?;
    outcomes.sort_unstable_by_key(|(index, _)| *index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}

fn forecast_one(flags: &ForecastFlags, imported: &ImportedSeries, for_chart: bool) -> Result<Outcome> {
    let ImportedSeries { id, name, series, kind, .. } = imported;
    let kind = kind.unwrap_or_default();
    kind.check(series)?;
    let is_quoted_on_weekdays = kind == Kind::ExchangeRate && series.lacks_most_weekends();
    let request = request(flags, id, is_quoted_on_weekdays.then_some(Frequency::BusinessDaily))?;
    let inputs = Inputs::from([(id.clone(), Source::new(series.clone(), kind))]);
    let control = Control::default();
    let (fit, own) = forecast::fit_to_save(&request, &inputs, &control)?;

    let mut warnings = fit.result.warnings;
    warnings.retain(|warning| is_shown(&warning.code));
    let mut entry = Entry { forecast: fit.result.forecast, ..Entry::named(id.clone(), Some(name.clone())) };
    let outliers = &fit.result.model.outliers;
    let frozen = FrozenFit { request: &request, saved: &fit.saved, inputs: &inputs, outliers, forecast: own.as_ref() };
    match Outlook::new(&frozen, None, &control).totals(&TotalsRequest::default()) {
        Ok(totals) => {
            entry.totals = totals.items;
            warnings.extend(totals.warnings);
        }
        Err(error) => {
            warnings.push(Warning::new(Code::TotalUnavailable, format!("It has no yearly totals, for {error}.")))
        }
    }
    let fitted = if for_chart { forecast::fitted_series(&request, &fit.saved, inputs, &control)? } else { Vec::new() };
    Ok(Outcome {
        entry: entry.with_actuals(series.clone(), kind.aggregate()),
        model: fit.result.model,
        warnings,
        fitted,
    })
}
