//! The fan of a report, in the report's words.

use super::{
    Error, draw,
    figure::{ACCENT, Across, Arrangement, BASELINE, Figure, INK, Key, Panel},
    forecast::{fan_marks, shade},
};
use crate::{
    forecast::{ForecastRow, scenario::is_adjusted},
    series::Series,
};

/// As wide as A4 within its margins.
const SIZE: (u32, u32) = (700, 310);

pub struct Labels<'a> {
    pub title: &'a str,
    pub actual: &'a str,
    pub forecast: &'a str,
    pub baseline: &'a str,
    pub interval: &'a dyn Fn(f64) -> String,
    /// From English's form.
    pub number: &'a dyn Fn(&str) -> String,
}

/// Of the last `history` actuals before the forecast; empty if there is none.
pub fn render_outlook(
    actuals: &Series,
    forecast: &[ForecastRow],
    history: usize,
    labels: &Labels,
) -> Result<String, Error> {
    let Some(first) = forecast.first() else { return Ok(String::new()) };
    let Some(past) = actuals.between(Some(first.period + -(history as i64)), Some(first.period + -1)) else {
        return Ok(String::new());
    };
    let actual: Vec<f64> = (0..first.period - past.start()).map(|step| past.at(past.start() + step)).collect();
    let levels = first.intervals.len();
    let mut legend = vec![Key::Line(INK, labels.actual.into()), Key::Line(ACCENT, labels.forecast.into())];
    legend.extend(is_adjusted(forecast).then(|| Key::Line(BASELINE, labels.baseline.into())));
    let areas = first.intervals.iter().enumerate();
    legend.extend(areas.map(|(index, interval)| Key::Area(shade(index, levels), (labels.interval)(interval.level))));
    let across = Across::Time { start: past.start(), length: actual.len() + forecast.len() };
    let panels = vec![Panel { title: String::new(), across, marks: fan_marks(&actual, forecast, levels) }];
    let figure =
        Figure { title: labels.title.into(), subtitle: String::new(), legend, arrangement: Arrangement::Grid, panels };
    draw::svg_with_numbers(&figure, SIZE.0, Some(SIZE.1), labels.number).map_err(|error| Error(error.to_string()))
}
