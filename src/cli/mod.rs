//! The command line: flags, start-up and shutdown.

mod access;
mod data;
mod durations;
mod flags;
mod forecast;
mod health_check;
mod limits;
mod samples;
mod serve;

use std::{
    io::{IsTerminal, Write},
    process::ExitCode,
    time::Duration,
};

use clap::Parser;
use flags::{Cli, Command, LogFlags, LogFormat};
use tracing_subscriber::EnvFilter;

use crate::{api, store::Store};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs the `ramal` command with this process's arguments.
pub fn run_cli() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn execute(cli: Cli) -> Result {
    start_logging(&cli.log)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let outcome = runtime.block_on(async {
        #[cfg(unix)]
        survive_file_size_limit()?;
        match cli.command {
            Command::Forecast(flags) => forecast::run(&flags),
            Command::Serve(flags) => serve::serve(*flags).await,
            Command::Worker(flags) => serve::work(*flags).await,
            Command::Backup(flags) => data::backup(flags).await,
            Command::Copy(flags) => data::copy(flags).await,
            Command::HealthCheck(flags) => health_check::check(flags).await,
            Command::Openapi => {
                Ok(std::io::stdout().write_all(api::openapi_json(&api::PathPrefix::default()).as_bytes())?)
            }
        }
    });
    // A calculation whose client has gone must not hold up the exit.
    runtime.shutdown_timeout(Duration::from_millis(500));
    outcome
}

/// With a handler for SIGXFSZ, a file size limit fails the write as a full disk does, and does not kill us.
#[cfg(unix)]
fn survive_file_size_limit() -> Result {
    use tokio::signal::unix::{SignalKind, signal};
    const SIGXFSZ: i32 = 25;
    drop(signal(SignalKind::from_raw(SIGXFSZ))?);
    Ok(())
}

fn start_logging(flags: &LogFlags) -> Result {
    let filter = EnvFilter::try_new(&flags.log).map_err(|error| format!("--log {:?}: {error}", flags.log))?;
    // A log on a full disk must not bring the process down with it.
    let logger =
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).log_internal_errors(false);
    match flags.log_format {
        LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
    }
    Ok(())
}

/// A line for the person at the terminal. Nobody may be listening, which is no reason to stop.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// Names a database in a message. A PostgreSQL URL can hold a password, so it is not repeated.
fn describe(url: &str) -> &str {
    if url.starts_with("sqlite:") { url } else { "the database" }
}

async fn open(url: &str) -> Result<Store> {
    Ok(Store::open(url).await.map_err(|error| format!("cannot open {}: {error}", describe(url)))?)
}
