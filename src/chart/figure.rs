//! What a chart shows, in the data's units and before it has a size. NaN is a gap.

use std::ops::Range;

use plotters::style::RGBColor;

use crate::{series::Period, stats::moments};

pub const INK: RGBColor = RGBColor(0x1f, 0x2d, 0x3a);
pub const MUTED: RGBColor = RGBColor(0x5a, 0x68, 0x75);
pub const FAINT: RGBColor = RGBColor(0xa9, 0xb4, 0xbe);
pub const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xee);
pub const ACCENT: RGBColor = RGBColor(0x0b, 0x6e, 0x8a);
pub const CONTRAST: RGBColor = RGBColor(0xd0, 0x6b, 0x16);
pub const BASELINE: RGBColor = RGBColor(0x8a, 0x3f, 0x9e);
pub const EXCLUDED: RGBColor = RGBColor(0xe9, 0xeb, 0xee);
pub const SHOCK: RGBColor = RGBColor(0xfc, 0xec, 0xd4);

/// The accent thinned with white: 0 is white and 1 is the accent.
pub fn tint(strength: f64) -> RGBColor {
    let mix = |full: f64| (255.0 + strength * (full - 255.0)).round() as u8;
    RGBColor(mix(10.0), mix(135.0), mix(175.0))
}

pub struct Figure {
    pub title: String,
    pub subtitle: String,
    pub legend: Vec<Key>,
    pub arrangement: Arrangement,
    pub panels: Vec<Panel>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Arrangement {
    /// Equals, in columns where there is room.
    Grid,
    /// One above the other, so that their periods line up.
    Stack,
    /// In threes: a wide panel and two small ones.
    Triples,
}

/// An entry of the legend.
pub enum Key {
    Line(RGBColor, String),
    Area(RGBColor, String),
}

pub struct Panel {
    pub title: String,
    pub across: Across,
    /// In drawing order.
    pub marks: Vec<Mark>,
}

/// The horizontal axis.
pub enum Across {
    /// Position 0 is `start`.
    Time {
        start: Period,
        length: usize,
    },
    Numbers(Range<f64>),
    Counting(Range<f64>),
}

pub enum Mark {
    /// Shades these positions from top to bottom.
    Stretch {
        steps: Range<usize>,
        color: RGBColor,
    },
    /// Lower and upper bounds from position `first` on.
    Band {
        first: usize,
        bounds: Vec<(f64, f64)>,
        color: RGBColor,
    },
    Line {
        first: usize,
        values: Vec<f64>,
        color: RGBColor,
    },
    /// Around single values: their positions and heights.
    Rings {
        points: Vec<(f64, f64)>,
        color: RGBColor,
    },
    /// Rising from zero: left, right and height.
    Bars {
        bars: Vec<(f64, f64, f64)>,
        color: RGBColor,
    },
    Curve {
        points: Vec<(f64, f64)>,
        color: RGBColor,
    },
    /// A level across the panel.
    Rule {
        value: f64,
        dashed: bool,
    },
    /// Stands in the middle of a panel that has nothing to show.
    Note(&'static str),
}

impl Mark {
    pub fn line(values: &[f64], color: RGBColor) -> Self {
        Self::Line { first: 0, values: values.to_vec(), color }
    }
}

impl Panel {
    /// The lowest and highest value to show; NaN when there is none.
    pub fn extent(&self) -> (f64, f64) {
        let mut solid = Vec::new();
        let mut bands = Vec::new();
        for mark in &self.marks {
            match mark {
                Mark::Line { values, .. } => solid.extend(values),
                Mark::Bars { bars, .. } => solid.extend(bars.iter().flat_map(|bar| [0.0, bar.2])),
                Mark::Curve { points, .. } => solid.extend(points.iter().map(|point| point.1)),
                Mark::Rule { value, .. } => solid.push(*value),
                Mark::Band { bounds, .. } => bands.push(bounds),
                Mark::Stretch { .. } | Mark::Rings { .. } | Mark::Note(_) => {}
            }
        }
        let (low, high) = moments::range(&solid);
        // A band that explodes runs off the panel, so that it cannot flatten the lines.
        let narrowest = |band: &[(f64, f64)]| {
            band.iter().map(|(lower, upper)| upper - lower).filter(|width| *width > 0.0).fold(f64::NAN, f64::min)
        };
        let reach = 3.0 * bands.iter().map(|band| narrowest(band)).fold(high - low, f64::max);
        bands.into_iter().flatten().filter(|(lower, upper)| lower <= upper).fold((low, high), |extent, bounds| {
            (extent.0.min(bounds.0.max(low - reach)), extent.1.max(bounds.1.min(high + reach)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn extent(bounds: &[(f64, f64)]) -> (f64, f64) {
        let marks = vec![Mark::Band { first: 0, bounds: bounds.into(), color: INK }, Mark::line(&[10.0, 12.0], INK)];
        Panel { title: String::new(), across: Across::Numbers(0.0..1.0), marks }.extent()
    }

    #[test]
    fn a_band_is_shown_whole_unless_it_explodes() {
        assert_eq!(extent(&[(9.0, 13.0), (f64::NAN, f64::NAN), (7.0, 15.0)]), (7.0, 15.0));
        assert_eq!(extent(&[(9.0, 13.0), (7.0, 1e9)]), (7.0, 24.0));
    }
}
