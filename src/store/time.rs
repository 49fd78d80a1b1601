//! Moments as the store keeps them.

use std::fmt;

/// Microseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub(super) i64);

impl From<jiff::Timestamp> for Timestamp {
    fn from(moment: jiff::Timestamp) -> Self {
        Self(moment.as_microsecond())
    }
}

/// RFC 3339 in UTC, always with six decimals, so that the texts sort as the moments do.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6}", jiff::Timestamp::from_microsecond(self.0).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn trailing_zeros_are_kept() {
        assert_eq!(super::Timestamp(1_500_000).to_string(), "1970-01-01T00:00:01.500000Z");
    }
}
