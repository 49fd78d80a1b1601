//! Reading the flags that are lengths of time.

use std::time::Duration;

pub fn days(text: &str) -> Result<Duration, &'static str> {
    let days = text.parse::<f64>().ok().filter(|days| *days > 0.0 && *days <= 36_500.0);
    days.map(|days| Duration::from_secs_f64(days * 86_400.0)).ok_or("give a number of days above 0 and up to 36500")
}

pub fn seconds<const LEAST: u32>(text: &str) -> Result<Duration, String> {
    const YEAR: f64 = 365.0 * 86_400.0;
    let seconds = text.parse().ok().filter(|seconds| (f64::from(LEAST)..=YEAR).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| format!("give a number of seconds from {LEAST} to {YEAR}"))
}
