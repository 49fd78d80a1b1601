//! Where the heading, the legend and each panel go, in pixels.

use super::{
    figure::{Arrangement, Figure, Key},
    text,
};

pub const MARGIN: f64 = 14.0;
pub const TITLE: f64 = 15.0;
pub const BODY: f64 = 12.0;
pub const LINE: f64 = 18.0;
/// A legend entry's sample and the space after it.
pub const SWATCH: f64 = 22.0;

const GUTTER: f64 = 16.0;
/// Below this a panel has no room for its plot.
const LEAST_ROW: f64 = 92.0;

#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

pub struct Placement {
    pub width: f64,
    pub height: f64,
    /// Each line of the subtitle and its middle.
    pub subtitle: Vec<(String, f64)>,
    /// The left and the middle of each of the legend's entries.
    pub keys: Vec<(f64, f64)>,
    pub frames: Vec<Frame>,
}

impl Placement {
    /// If the panels cannot fit the size asked for, the layout is a larger one of the same shape, to be scaled down.
    pub fn new(figure: &Figure, width: f64, height: Option<f64>) -> Self {
        let mut zoom = (300.0 / width).max(1.0);
        loop {
            let layout = Self::exact(figure, width * zoom, height.map(|height| height * zoom));
            if layout.frames.iter().all(|frame| frame.height >= LEAST_ROW) {
                return layout;
            }
            zoom *= 1.1;
        }
    }

    fn exact(figure: &Figure, width: f64, height: Option<f64>) -> Self {
        let room = width - 2.0 * MARGIN;
        let mut middle = MARGIN + TITLE / 2.0 + 2.0;
        let mut subtitle = Vec::new();
        for line in text::wrapped(&figure.subtitle, BODY, room) {
            middle += LINE;
            subtitle.push((line, middle));
        }
        let mut keys = Vec::new();
        let mut used = room;
        middle += 6.0;
        for Key::Line(_, label) | Key::Area(_, label) in &figure.legend {
            let needed = SWATCH + text::width(label, BODY);
            if used + needed > room {
                (used, middle) = (0.0, middle + LINE);
            }
            keys.push((MARGIN + used, middle));
            used += needed + 12.0;
        }

        let top = middle + LINE;
        let rows = rows(figure, room);
        let usual = match (rows.len(), figure.arrangement) {
            (1, _) => (0.42 * room).clamp(230.0, 560.0),
            (_, Arrangement::Stack) => (0.18 * room).clamp(150.0, 260.0),
            _ => (0.24 * room).clamp(170.0, 280.0),
        };
        let height = height.unwrap_or((top + usual * rows.len() as f64 + MARGIN / 2.0).round());
        let row_height = (height - top - MARGIN / 2.0) / rows.len() as f64;
        let mut frames = Vec::new();
        for (row, shares) in rows.iter().enumerate() {
            let mut left = MARGIN;
            let top = top + row as f64 * row_height;
            for share in shares {
                frames.push(Frame { left, top, width: share * (room + GUTTER) - GUTTER, height: row_height });
                left += share * (room + GUTTER);
            }
        }
        Self { width, height, subtitle, keys, frames }
    }
}

/// Each row's panels, as shares of its width.
fn rows(figure: &Figure, room: f64) -> Vec<Vec<f64>> {
    let count = figure.panels.len();
    let columns = match figure.arrangement {
        Arrangement::Triples => {
            let three = match room {
                ..500.0 => vec![vec![1.0]; 3],
                840.0.. if count > 3 => vec![vec![0.44, 0.28, 0.28]],
                _ => vec![vec![1.0], vec![0.5, 0.5]],
            };
            return std::iter::repeat_n(three, count / 3).flatten().collect();
        }
        Arrangement::Stack => 1,
        Arrangement::Grid => ((room / 400.0) as usize).clamp(1, count.isqrt()),
    };
    vec![vec![1.0 / columns as f64; columns]; count.div_ceil(columns)]
}
