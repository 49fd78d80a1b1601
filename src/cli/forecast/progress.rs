//! A count of the series done, on standard error, once the work has taken long enough to wonder.

use std::{
    io::{IsTerminal, stderr},
    sync::atomic::{AtomicUsize, Ordering},
    time::{Duration, Instant},
};

const SILENCE: Duration = Duration::from_secs(1);
const GLANCE: Duration = Duration::from_millis(5);
/// A terminal's line is redrawn; a log gets a new line each time.
const BETWEEN_REDRAWS: Duration = Duration::from_millis(200);
const BETWEEN_LINES: Duration = Duration::from_secs(5);

pub struct Progress {
    total: usize,
    done: AtomicUsize,
}

impl Progress {
    pub fn new(total: usize) -> Self {
        Self { total, done: AtomicUsize::new(0) }
    }

    pub fn advance(&self) {
        self.done.fetch_add(1, Ordering::Relaxed);
    }

    pub fn show_until(&self, is_finished: impl Fn() -> bool) {
        let is_terminal = stderr().is_terminal();
        let mut due = Instant::now() + SILENCE;
        let mut line = String::new();
        while !is_finished() {
            std::thread::sleep(GLANCE);
            if Instant::now() < due {
                continue;
            }
            line = format!("forecasting: {} of {} series done", self.done.load(Ordering::Relaxed), self.total);
            eprint!("{line}{}", if is_terminal { '\r' } else { '\n' });
            due += if is_terminal { BETWEEN_REDRAWS } else { BETWEEN_LINES };
        }
        if is_terminal {
            eprint!("{}\r", " ".repeat(line.len()));
        }
    }
}
