//! The commands and their flags. Every flag has a `RAMAL_*` variable.

use std::{path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum, builder::BoolishValueParser, value_parser};

use super::{
    access::AccessFlags,
    durations::{days, seconds},
    forecast::ForecastFlags,
    limits::ClientFlags,
};
use crate::{
    api::PathPrefix,
    budget::Budget,
    jobs::{Secrets, Webhook},
};

const LISTEN: &str = "127.0.0.1:8080";

#[derive(Parser)]
#[command(name = "ramal", version, about)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub log: LogFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Read a file, forecast its series and print them, with no server and no database
    Forecast(Box<ForecastFlags>),
    /// Serve the HTTP API and run jobs
    Serve(Box<ServeFlags>),
    /// Run jobs from a database that a server shares, without serving
    Worker(Box<WorkerProcessFlags>),
    /// Write the database to an SQLite file, while it is in use
    Backup(BackupFlags),
    /// Copy everything into an empty database, and verify the copy
    Copy(CopyFlags),
    /// Exit with 0 if a running server is ready, else with 1
    HealthCheck(HealthCheckFlags),
    /// Print the OpenAPI document
    Openapi,
}

#[derive(Args)]
#[command(next_help_heading = "Logging")]
pub struct LogFlags {
    /// What to log, as a level or a filter such as `info,ramal=debug`
    #[arg(long, env = "RAMAL_LOG", global = true, default_value = "info", value_name = "FILTER")]
    pub log: String,
    /// How to write the log, which goes to standard error
    #[arg(long, env = "RAMAL_LOG_FORMAT", global = true, default_value = "text", value_name = "FORMAT")]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct DatabaseFlag {
    /// sqlite://FILE, which is created when absent, or postgres://USER:PASSWORD@HOST/NAME
    #[arg(
        long,
        env = "RAMAL_DATABASE_URL",
        hide_env_values = true,
        default_value = "sqlite://ramal.db",
        value_name = "URL"
    )]
    pub database_url: String,
}

#[derive(Args)]
pub struct WorkerFlags {
    #[command(flatten)]
    pub database: DatabaseFlag,
    /// Threads that run jobs; with 0, jobs wait for a `ramal worker` [default: the number of cores]
    #[arg(long, env = "RAMAL_WORKERS", value_name = "N", value_parser = value_parser!(u16).range(..=1024))]
    workers: Option<u16>,
    /// How long a silent worker keeps its tasks before another takes them
    #[arg(long, env = "RAMAL_LEASE", default_value = "10", value_name = "SECONDS", value_parser = seconds::<1>)]
    pub lease: Duration,
    /// How long running jobs get to finish at shutdown before they go back in the queue
    #[arg(long, env = "RAMAL_SHUTDOWN_GRACE", default_value = "4", value_name = "SECONDS", value_parser = seconds::<0>)]
    pub shutdown_grace: Duration,
    /// The memory that large requests and running jobs share; more wait their turn
    #[arg(long, env = "RAMAL_REQUEST_MEMORY", default_value = "1024", value_name = "MIB", value_parser = value_parser!(u32).range(16..=1_000_000))]
    request_memory: u32,
}

impl WorkerFlags {
    pub fn budget(&self) -> Budget {
        Budget::new((self.request_memory as usize).saturating_mul(1 << 20))
    }

    pub fn count(&self) -> usize {
        self.workers.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

#[derive(Args)]
pub struct ServeFlags {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, env = "RAMAL_LISTEN", default_value = LISTEN, value_name = "HOST:PORT")]
    pub listen: String,
    /// The path under which a proxy shows this server, such as /forecasts [default: none]
    #[arg(long, env = "RAMAL_PATH_PREFIX", value_name = "PATH", value_parser = PathPrefix::parse)]
    pub path_prefix: Option<PathPrefix>,
    #[command(flatten)]
    pub work: WorkerFlags,
    /// Load a few series to try, leaving any of the same id as they are
    #[arg(long, env = "RAMAL_SAMPLE_DATA", value_parser = BoolishValueParser::new())]
    pub sample_data: bool,
    /// The working time after which a job fails; in a batch, each series
    #[arg(long, env = "RAMAL_JOB_TIMEOUT", default_value = "600", value_name = "SECONDS", value_parser = seconds::<1>)]
    pub job_timeout: Duration,
    /// The most unfinished jobs; more are refused with 429
    #[arg(long, env = "RAMAL_MAX_QUEUE", default_value = "10000", value_name = "JOBS", value_parser = value_parser!(i64).range(1..))]
    pub max_queue: i64,
    /// Delete jobs and alerts this old, but never a series' latest forecast [default: keep all]
    #[arg(long, env = "RAMAL_RETENTION_DAYS", value_name = "DAYS", value_parser = days)]
    pub retention_days: Option<Duration>,
    /// Where to POST each alert and each finished run of a plan [default: nowhere]
    #[arg(long, env = "RAMAL_WEBHOOK_URL", hide_env_values = true, value_name = "URL")]
    webhook_url: Option<String>,
    /// The key that signs those messages: whsec_ and 24 or more bytes in base64. Give two, with a comma, to change it
    #[arg(long, env = "RAMAL_WEBHOOK_SECRET", hide_env_values = true, value_name = "SECRET")]
    webhook_secret: Option<String>,
    #[command(flatten)]
    pub access: AccessFlags,
    #[command(flatten)]
    pub clients: ClientFlags,
}

impl ServeFlags {
    /// Checked here and not by the parser, whose errors repeat the value. An empty URL, as compose passes one, is none.
    pub fn webhook(&self) -> Result<Option<Webhook>, String> {
        let Some(url) = self.webhook_url.as_deref().filter(|url| !url.is_empty()) else { return Ok(None) };
        let secret = Secrets::parse(self.webhook_secret.as_deref().unwrap_or_default());
        let secret =
            secret.map_err(|rule| format!("--webhook-url needs a --webhook-secret to sign with, and {rule}"))?;
        Webhook::new(url, secret).map(Some).map_err(|rule| format!("--webhook-url cannot be used: {rule}"))
    }
}

#[derive(Args)]
pub struct WorkerProcessFlags {
    #[command(flatten)]
    pub work: WorkerFlags,
    /// An address at which to serve /metrics, /healthz and /readyz [default: none]
    #[arg(long, env = "RAMAL_METRICS_LISTEN", value_name = "HOST:PORT")]
    pub metrics_listen: Option<String>,
    #[command(flatten)]
    pub access: AccessFlags,
}

#[derive(Args)]
pub struct HealthCheckFlags {
    /// The address that the server listens on
    #[arg(long, env = "RAMAL_LISTEN", default_value = LISTEN, value_name = "HOST:PORT")]
    pub listen: String,
}

#[derive(Args)]
pub struct BackupFlags {
    /// The file to write
    pub file: PathBuf,
    #[command(flatten)]
    pub database: DatabaseFlag,
    /// Replace the file if it exists, once the new backup is whole
    #[arg(long, env = "RAMAL_OVERWRITE", value_parser = BoolishValueParser::new())]
    pub overwrite: bool,
}

#[derive(Args)]
pub struct CopyFlags {
    /// The database to read, which is not changed
    #[arg(long, env = "RAMAL_FROM", hide_env_values = true, value_name = "URL")]
    pub from: String,
    /// The database to fill, which must hold no series or jobs
    #[arg(long, env = "RAMAL_TO", hide_env_values = true, value_name = "URL")]
    pub to: String,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    const MANUAL: &str = include_str!("../../docs/operations.md");

    #[test]
    fn every_flag_is_in_the_manual_and_has_a_variable_of_its_own_name() {
        let cli = Cli::command();
        for flag in cli.get_subcommands().chain([&cli]).flat_map(clap::Command::get_arguments) {
            if let Some(name) = flag.get_long() {
                let expected = format!("RAMAL_{}", name.to_uppercase().replace('-', "_"));
                assert!(MANUAL.contains(&format!("`--{name}`")), "docs/operations.md lacks --{name}");
                assert_eq!(flag.get_env().and_then(|variable| variable.to_str()), Some(&*expected));
            }
        }
    }
}
