//! The flags that bound what clients can hold.

use std::time::Duration;

use clap::{Args, value_parser};

use super::durations::seconds;
use crate::api::{ConnectionLimits, REFUSALS_AT_ONCE};

/// Open files kept back from connections: for the database, the log and refusals.
const OTHER_FILES: u64 = 192 + REFUSALS_AT_ONCE as u64;

#[derive(Args)]
#[command(next_help_heading = "Clients")]
pub struct ClientFlags {
    /// The most open connections; more are refused with 503
    #[arg(long, env = "RAMAL_MAX_CONNECTIONS", default_value = "4096", value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_connections: u32,
    /// The most requests that wait for a job; more are refused with 429
    #[arg(long, env = "RAMAL_MAX_WAITING", default_value = "1000", value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub max_waiting: u32,
    /// How long a client may take over its headers, pause while it sends or reads, or stay idle
    #[arg(long, env = "RAMAL_CLIENT_TIMEOUT", default_value = "30", value_name = "SECONDS", value_parser = seconds::<1>)]
    pub client_timeout: Duration,
}

impl ClientFlags {
    /// Takes fewer connections than asked for if they would leave the database without files to open.
    pub fn connection_limits(&self) -> ConnectionLimits {
        let asked = u64::from(self.max_connections);
        let files = allow_open_files(asked + OTHER_FILES);
        let most = asked.min(files.saturating_sub(OTHER_FILES).max(files / 2)) as u32;
        if most < self.max_connections {
            tracing::warn!("taking {most} connections at most, as only {files} files may be open; raise `ulimit -n`");
        }
        ConnectionLimits { most, patience: self.client_timeout }
    }
}

/// Raises the limit on open files towards `wanted`, and returns it.
#[cfg(unix)]
fn allow_open_files(wanted: u64) -> u64 {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let current = current.unwrap_or(u64::MAX);
    let raised = wanted.min(maximum.unwrap_or(u64::MAX));
    let is_raised = current < raised && setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum }).is_ok();
    if is_raised { raised } else { current }
}

#[cfg(not(unix))]
fn allow_open_files(wanted: u64) -> u64 {
    wanted
}
