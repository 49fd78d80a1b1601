//! The history and the forecast's fan.

use super::{
    Forecasts,
    axis::with_commas,
    figure::{ACCENT, Arrangement, BASELINE, CONTRAST, Figure, INK, Key, Mark, Panel, tint},
    track::{Track, title},
};
use crate::forecast::{ForecastRow, ModelSummary, scenario::is_adjusted};

/// By default a long history is cut to this many horizons, so that the fan stays wide enough to read.
const HORIZONS_SHOWN: usize = 12;
/// A history up to this long is drawn whole.
const WHOLE_HISTORY: usize = 360;

pub fn figure(tracks: Vec<Track>, forecast_of: Forecasts, model: &ModelSummary, history: Option<usize>) -> Figure {
    let first = &tracks[0];
    let length = first.length();
    let first_forecast = forecast_of(first.id);
    let shown = history.unwrap_or(WHOLE_HISTORY.max(HORIZONS_SHOWN * first_forecast.len()));
    let levels: Vec<f64> = first_forecast.iter().take(1).flat_map(|row| &row.intervals).map(|i| i.level).collect();
    let mut legend = vec![Key::Line(INK, "Actual".into()), Key::Line(ACCENT, "Forecast".into())];
    if is_adjusted(&first_forecast) {
        legend.push(Key::Line(BASELINE, "Baseline, without the scenario".into()));
    }
    // With many levels, the two ends stand for the rest.
    let named = levels.iter().enumerate().filter(|(index, _)| levels.len() <= 4 || index % (levels.len() - 1) == 0);
    legend.extend(named.map(|(index, level)| Key::Area(shade(index, levels.len()), format!("{level}% interval"))));
    legend.extend(first.last(Some(shown)).shade_keys());
    if !doubtful(&first.last(Some(shown)), model).is_empty() {
        legend.push(Key::Line(CONTRAST, "Doubtful value (ringed)".into()));
    }

    let mut subtitle = model.label.clone();
    if shown < length {
        let count = |periods: usize| with_commas(&periods.to_string());
        subtitle += &format!(" · last {} of {} periods", count(shown), count(length));
    }
    let title = title(&tracks);
    let is_panel = tracks.len() > 1;
    let panel = |track: Track| {
        let heading = if is_panel { track.heading() } else { String::new() };
        let track = track.last(Some(shown));
        let mut panel = fan(&track, &forecast_of(track.id), heading, levels.len());
        panel.marks.push(Mark::Rings { points: doubtful(&track, model), color: CONTRAST });
        panel
    };
    Figure { title, subtitle, legend, arrangement: Arrangement::Grid, panels: tracks.into_iter().map(panel).collect() }
}

/// The position and height of each value that the model set aside.
fn doubtful(track: &Track, model: &ModelSummary) -> Vec<(f64, f64)> {
    let steps = model
        .outliers
        .iter()
        .map(|outlier| (outlier.period.first_on(track.start().frequency()) - track.start(), outlier.value));
    steps
        .filter(|(step, _)| (0..track.length() as i64).contains(step))
        .map(|(step, value)| (step as f64, value))
        .collect()
}

/// Darkest for the narrowest interval.
pub fn shade(index: usize, count: usize) -> plotters::style::RGBColor {
    tint(0.16 + 0.5 * (count - 1 - index) as f64 / (count as f64 + 0.5))
}

fn fan(track: &Track, forecast: &[ForecastRow], heading: String, levels: usize) -> Panel {
    track.panel(heading, forecast.len(), fan_marks(&track.actual(), forecast, levels))
}

/// The forecast must follow the last of `actual`.
pub fn fan_marks(actual: &[f64], forecast: &[ForecastRow], levels: usize) -> Vec<Mark> {
    // The fan opens from the last actual, so that even one step has a width.
    let first = actual.len() - 1;
    let last = actual[actual.len() - 1];
    let path = |value: &dyn Fn(&ForecastRow) -> f64| -> Vec<f64> {
        std::iter::once(last).chain(forecast.iter().map(value)).collect()
    };
    let band = |index: usize| {
        let lower = path(&|row| row.intervals[index].lower);
        let upper = path(&|row| row.intervals[index].upper);
        Mark::Band { first, bounds: lower.into_iter().zip(upper).collect(), color: shade(index, levels) }
    };
    let baseline = Mark::Line { first, values: path(&|row| row.baseline.unwrap_or(row.point)), color: BASELINE };
    let lines = [Mark::line(actual, INK), Mark::Line { first, values: path(&|row| row.point), color: ACCENT }];
    let lines = is_adjusted(forecast).then_some(baseline).into_iter().chain(lines);
    (0..levels).rev().map(band).chain(lines).collect()
}
