//! When to try a message again, and when to leave the receiver alone.

use std::time::{Duration, Instant};

use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};

/// The pause before a message's next try doubles from the first of these to the second.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// A pause is longer by up to this share of it, so that messages which failed together do not come back together.
const JITTER: f64 = 0.25;
/// While the receiver is away or overloaded, the rest between tries of any message doubles up to this.
const LONGEST_REST: Duration = Duration::from_secs(10);
/// A receiver that asks for a longer wait gets this one, so that a message has a few tries in its three days.
const LONGEST_ASKED: Duration = Duration::from_secs(86_400);

/// Why a message was not taken.
pub struct Refusal {
    pub reason: String,
    /// `None` if there was no answer.
    pub status: Option<u16>,
    pub retry_after: Option<Duration>,
}

impl Refusal {
    pub fn unanswered(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), status: None, retry_after: None }
    }

    /// The time until the message's next try. `chance` is from 0 to 1.
    pub fn pause(&self, earlier_failures: i64, chance: f64) -> Duration {
        let doubled = SHORTEST_PAUSE.saturating_mul(2_u32.saturating_pow(earlier_failures as u32)).min(LONGEST_PAUSE);
        doubled.mul_f64(1.0 + JITTER * chance).max(self.retry_after.unwrap_or_default())
    }
}

/// Reads a `Retry-After` of seconds or of a date.
pub fn retry_after(header: &str, now: Timestamp) -> Option<Duration> {
    let until_date =
        || Duration::try_from(DateTimeParser::new().parse_timestamp(header).ok()?.duration_since(now)).ok();
    Some(header.trim().parse().ok().map(Duration::from_secs).or_else(until_date)?.min(LONGEST_ASKED))
}

/// How the receiver as a whole is doing. Any other refusal is about its message alone, and holds up no other.
#[derive(Default)]
pub struct Pace {
    rest: Duration,
    rests_until: Option<Instant>,
    is_gone: bool,
}

impl Pace {
    pub fn may_send(&self, now: Instant) -> bool {
        !self.is_gone && self.rests_until.is_none_or(|until| until <= now)
    }

    pub fn record(&mut self, refusal: Option<&Refusal>, now: Instant) {
        match refusal {
            Some(Refusal { status: Some(410), .. }) => {
                if !std::mem::replace(&mut self.is_gone, true) {
                    tracing::error!(
                        "the webhook answered 410 Gone; nothing more is sent to it until ramal is restarted"
                    );
                }
            }
            Some(Refusal { status: None | Some(429 | 502..=504), retry_after, .. }) => {
                // Messages that were sent together count as one sign.
                if self.may_send(now) {
                    self.rest = (2 * self.rest).clamp(SHORTEST_PAUSE / 2, LONGEST_REST);
                }
                let rest = self.rest.max(retry_after.unwrap_or_default());
                self.rests_until = self.rests_until.max(Some(now + rest));
            }
            _ => self.rest = Duration::ZERO,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answered(status: u16, retry_after: Option<u64>) -> Refusal {
        Refusal { reason: String::new(), status: Some(status), retry_after: retry_after.map(Duration::from_secs) }
    }

    #[test]
    fn pauses_double_up_to_an_hour_with_jitter_and_are_no_shorter_than_asked() {
        let refusal = answered(500, None);
        assert_eq!([0, 1, 5, 12, 400].map(|failures| refusal.pause(failures, 0.0).as_secs()), [1, 2, 32, 3600, 3600]);
        assert_eq!(refusal.pause(5, 1.0).as_secs(), 40);
        assert_eq!([0, 7].map(|failures| answered(500, Some(60)).pause(failures, 0.0).as_secs()), [60, 128]);
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        let now = "2015-10-21T07:26:00Z".parse().unwrap();
        let read = |header| retry_after(header, now).map(|wait| wait.as_secs());
        let headers = ["60", "Wed, 21 Oct 2015 07:28:00 GMT", "Wed, 21 Oct 2015 07:00:00 GMT", "soon", "99999999999"];
        assert_eq!(headers.map(read), [Some(60), Some(120), None, None, Some(86_400)]);
    }

    #[test]
    fn only_a_receiver_that_is_away_overloaded_or_gone_is_left_alone() {
        let now = Instant::now();
        let first_send = |refusal: Refusal| {
            let mut pace = Pace::default();
            pace.record(Some(&refusal), now);
            (0..100).find(|seconds| pace.may_send(now + Duration::from_secs(*seconds)))
        };
        let refusals = [
            answered(400, None),
            answered(500, Some(60)),
            Refusal::unanswered(""),
            answered(429, Some(60)),
            answered(410, None),
        ];
        assert_eq!(refusals.map(first_send), [Some(0), Some(0), Some(1), Some(60), None]);
    }
}
