//! A count of the series done, on standard error, once the work has taken long enough to wonder.

use std::{
    io::{IsTerminal, stderr},
    time::{Duration, Instant},
};

use crate::standalone::Threads;

const SILENCE: Duration = Duration::from_secs(1);
const GLANCE: Duration = Duration::from_millis(5);
/// A terminal's line is redrawn; a log gets a new line each time.
const BETWEEN_REDRAWS: Duration = Duration::from_millis(200);
const BETWEEN_LINES: Duration = Duration::from_secs(5);

pub fn show_until(threads: &Threads, is_finished: &dyn Fn() -> bool) {
    let is_terminal = stderr().is_terminal();
    let mut due = Instant::now() + SILENCE;
    let mut line = String::new();
    while !is_finished() {
        std::thread::sleep(GLANCE);
        if Instant::now() < due {
            continue;
        }
        let (done, total) = threads.progress();
        line = format!("forecasting: {done} of {total} series done");
        eprint!("{line}{}", if is_terminal { '\r' } else { '\n' });
        due += if is_terminal { BETWEEN_REDRAWS } else { BETWEEN_LINES };
    }
    if is_terminal {
        eprint!("{}\r", " ".repeat(line.len()));
    }
}
