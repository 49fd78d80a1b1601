//! `ramal` processes, which are killed when the test ends.

use std::{
    ops::Deref,
    process::{Child, Command, ExitStatus, Stdio},
    sync::Arc,
};

use tempfile::NamedTempFile;

use super::{Client, Database, eventually};

/// The binary, with none of the developer's `RAMAL_*` variables.
pub fn ramal() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ramal"));
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("RAMAL_")) {
        command.env_remove(name);
    }
    command.stdin(Stdio::null());
    command
}

pub struct Process {
    child: Child,
    output: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let output = tempfile::Builder::new().append(true).tempfile().unwrap();
        let log = || output.as_file().try_clone().unwrap();
        Self { child: command.stdout(log()).stderr(log()).spawn().unwrap(), output }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Standard output and error so far.
    pub fn output(&self) -> String {
        std::fs::read_to_string(self.output.path()).unwrap()
    }

    /// Waits for a line that has `marker` in it, and returns what follows the marker.
    pub fn until_it_says(&mut self, marker: &str) -> String {
        eventually(marker, || {
            let (exited, output) = (self.child.try_wait().unwrap(), self.output());
            let rest = output.split_once(marker).and_then(|(_, rest)| Some(rest.split_once('\n')?.0.to_owned()));
            assert!(rest.is_some() || exited.is_none(), "ramal stopped: {output}");
            rest
        })
    }

    /// Sends a signal, such as `TERM` or `STOP`.
    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        self.child.wait().unwrap();
    }

    pub fn until_it_exits(&mut self) -> ExitStatus {
        eventually("the process exits", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- ramal's output ---\n{}", self.output());
        }
    }
}

/// `ramal serve` on a free port. It derefs to a [`Client`].
pub struct Server {
    pub process: Process,
    pub database: Arc<Database>,
    client: Client,
}

impl Server {
    /// On a new database.
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// On a new database, with more flags.
    pub fn with(flags: &[&str]) -> Self {
        Self::on(Arc::new(Database::new()), flags)
    }

    pub fn on(database: Arc<Database>, flags: &[&str]) -> Self {
        Self::from_command(ramal().arg("serve").args(flags), database)
    }

    /// Runs a `ramal serve` command. The address, database, two workers and a short lease are set unless it has flags.
    pub fn from_command(command: &mut Command, database: Arc<Database>) -> Self {
        let defaults = [("LISTEN", "127.0.0.1:0"), ("DATABASE_URL", &database.url), ("WORKERS", "2"), ("LEASE", "3")];
        let mut process = Process::spawn(command.envs(defaults.map(|(name, value)| (format!("RAMAL_{name}"), value))));
        let client = Client::new(process.until_it_says("listening on "));
        Self { process, database, client }
    }

    /// Kills the server with `kill -9`, if it still runs, and starts another on its database.
    pub fn restart(&mut self, flags: &[&str]) {
        self.process.kill();
        *self = Self::on(self.database.clone(), flags);
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
