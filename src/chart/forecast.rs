//! The history and the forecast's fan.

use super::{
    axis::with_commas,
    figure::{ACCENT, Arrangement, Figure, INK, Key, Mark, Panel, tint},
    track::{Track, title},
};
use crate::forecast::{ForecastRow, ModelSummary};

/// By default a long history is cut to this many horizons, so that the fan stays wide enough to read.
const HORIZONS_SHOWN: usize = 12;
/// A history up to this long is drawn whole.
const WHOLE_HISTORY: usize = 360;

pub fn figure(tracks: &[Track], model: &ModelSummary, history: Option<usize>) -> Figure {
    let (first, length) = (&tracks[0], tracks[0].rows.len());
    let shown = history.unwrap_or(WHOLE_HISTORY.max(HORIZONS_SHOWN * first.forecast.len()));
    let levels: Vec<f64> = first.forecast.iter().take(1).flat_map(|row| &row.intervals).map(|i| i.level).collect();
    let mut legend = vec![Key::Line(INK, "Actual".into()), Key::Line(ACCENT, "Forecast".into())];
    // With many levels, the two ends stand for the rest.
    let named = levels.iter().enumerate().filter(|(index, _)| levels.len() <= 4 || index % (levels.len() - 1) == 0);
    legend.extend(named.map(|(index, level)| Key::Area(shade(index, levels.len()), format!("{level}% interval"))));
    legend.extend(first.last(Some(shown)).shade_keys());

    let mut subtitle = model.label.clone();
    if shown < length {
        let count = |periods: usize| with_commas(&periods.to_string());
        subtitle += &format!(" · last {} of {} periods", count(shown), count(length));
    }
    let heading = |track: &Track| if tracks.len() > 1 { track.heading() } else { String::new() };
    let panels = tracks.iter().map(|track| fan(&track.last(Some(shown)), heading(track), levels.len())).collect();
    Figure { title: title(tracks), subtitle, legend, arrangement: Arrangement::Grid, panels }
}

/// Darkest for the narrowest interval.
fn shade(index: usize, count: usize) -> plotters::style::RGBColor {
    tint(0.16 + 0.5 * (count - 1 - index) as f64 / (count as f64 + 0.5))
}

fn fan(track: &Track, heading: String, levels: usize) -> Panel {
    let actual = track.column(|row| row.actual);
    // The fan opens from the last actual, so that even one step has a width.
    let (first, last) = (actual.len() - 1, actual[actual.len() - 1]);
    let path = |value: &dyn Fn(&ForecastRow) -> f64| -> Vec<f64> {
        std::iter::once(last).chain(track.forecast.iter().map(|row| value(row))).collect()
    };
    let band = |index: usize| {
        let (lower, upper) = (path(&|row| row.intervals[index].lower), path(&|row| row.intervals[index].upper));
        Mark::Band { first, bounds: lower.into_iter().zip(upper).collect(), color: shade(index, levels) }
    };
    let lines = [Mark::line(&actual, INK), Mark::Line { first, values: path(&|row| row.point), color: ACCENT }];
    track.panel(heading, track.forecast.len(), (0..levels).rev().map(band).chain(lines).collect())
}
