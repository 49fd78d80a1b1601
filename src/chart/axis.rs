//! An axis with its ticks chosen and labelled, as a coordinate for plotters; and the ticks of numbers.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::text;

/// The size of tick labels.
pub const LABEL: f64 = 11.0;

#[derive(Clone)]
pub struct Axis {
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// A vertical axis of `pixels` that holds `low` and `high` with a little room.
    pub fn values((low, high): (f64, f64), pixels: f64) -> Self {
        if !(high - low).is_finite() {
            return Self { range: 0.0..1.0, ticks: Vec::new() };
        }
        let size = low.abs().max(high.abs());
        let room = match high - low {
            _ if size < 1e-200 => 1.2,
            span if span <= 1e-9 * size => 0.12 * size,
            span => 0.06 * span,
        };
        // Positive values that come near zero stand on it.
        let bottom = if (0.0..0.15 * high).contains(&low) { 0.0 } else { low - room };
        let range = bottom..high + room;
        Self::numbers(range, 0.0, |ticks| ticks.len() as f64 <= (pixels / 24.0).clamp(3.0, 8.0))
    }

    /// A horizontal axis of `pixels`, whose ticks are at least `least_step` apart.
    pub fn across(range: Range<f64>, least_step: f64, pixels: f64) -> Self {
        Self::numbers(range, least_step, |ticks| ticks.len() as f64 * (widest(ticks) + 18.0) <= pixels)
    }

    /// With the finest round step whose ticks fit, but never fewer than two of them.
    fn numbers(range: Range<f64>, least_step: f64, fit: impl Fn(&[(f64, String)]) -> bool) -> Self {
        let finest = ((range.end - range.start) / 12.0).log10().floor() as i32;
        let steps =
            (finest..finest + 3).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powi(power), power)));
        let mut ticks = Vec::new();
        for (step, power) in steps.filter(|(step, _)| *step >= least_step) {
            let multiples = (range.start / step).ceil() as i64..=(range.end / step).floor() as i64;
            let values: Vec<f64> = multiples.map(|multiple| multiple as f64 * step).collect();
            if values.len() < 2 {
                break;
            }
            let largest = values[0].abs().max(values[values.len() - 1].abs());
            ticks = values.into_iter().map(|value| (value, label(value, power, largest))).collect();
            if ticks.len() <= 12 && fit(&ticks) {
                break;
            }
        }
        Self { range, ticks }
    }
}

pub fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text::width(label, LABEL)).fold(0.0, f64::max)
}

/// `value` to the digit of 10^`power`, in the form that suits an axis reaching `largest`.
fn label(value: f64, power: i32, largest: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let magnitude = (largest * (1.0 + 1e-12)).log10().floor() as i32;
    let (unit, suffix) = match magnitude {
        ..-7 | 15.. => (magnitude, format!("e{magnitude}")),
        6.. if magnitude - power < 5 => (magnitude / 3 * 3, ["M", "B", "T"][magnitude as usize / 3 - 2].into()),
        _ => (0, String::new()),
    };
    let digits = format!("{:.*}", (unit - power).max(0) as usize, value.abs() / 10f64.powi(unit));
    format!("{}{}{suffix}", if value < 0.0 { "−" } else { "" }, with_commas(&digits))
}

/// Groups the digits before the point.
pub fn with_commas(number: &str) -> String {
    let mut grouped = number.to_owned();
    let whole = number.find('.').unwrap_or(number.len());
    (1..=whole.saturating_sub(1) / 3).for_each(|group| grouped.insert(whole - 3 * group, ','));
    grouped
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = ((value - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(low: f64, high: f64) -> Vec<String> {
        Axis::values((low, high), 100.0).ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn labels_read_well_at_every_size() {
        assert_eq!(labels(0.000_059, 0.000_071), ["0.000060", "0.000065", "0.000070"]);
        assert_eq!(labels(14_100.0, 16_800.0), ["14,000", "15,000", "16,000"]);
        assert_eq!(labels(0.0, 1_600_000.0), ["0", "0.5M", "1.0M", "1.5M"]);
        assert_eq!(labels(-2.2e12, 2.2e12), ["−2T", "0", "2T"]);
        assert_eq!(labels(1e-20, 3e-20), ["1e-20", "2e-20", "3e-20"]);
        assert_eq!(labels(5_000_001.0, 5_000_003.0), ["5,000,001", "5,000,002", "5,000,003"]);
        assert_eq!(labels(100.0, 100.0), ["90", "100", "110"]);
        assert_eq!(labels(0.0, 0.0), ["−1", "0", "1"]);
    }

    #[test]
    fn any_range_gets_distinct_labels() {
        for power in -50..=50 {
            for (low, high) in [(0.0, 1.0), (-3.3, -0.7), (0.999_999, 1.000_001), (7.0, 7.0), (-0.04, 9.9)] {
                let mut labels = labels(low * 10f64.powi(power), high * 10f64.powi(power));
                let count = labels.len();
                labels.dedup();
                assert!((2..=8).contains(&count) && labels.len() == count, "{low}..{high} e{power}: {labels:?}");
            }
        }
    }
}
