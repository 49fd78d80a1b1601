//! SVG charts of a fit. A view describes a figure in the data's own units, and `draw` lays it out with plotters.
//!
//! Labels are SVG text and their widths are estimated, so the server needs no fonts.

mod axis;
mod draw;
mod figure;
mod forecast;
mod layout;
mod marks;
mod residuals;
mod states;
mod text;
mod time_axis;
mod track;

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::forecast::{FittedSeries, ForecastRow, ModelSummary};
use track::Track;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum View {
    #[default]
    Forecast,
    Residuals,
    States,
}

pub struct Options {
    pub view: View,
    pub width: u32,
    /// By default, what the panels need.
    pub height: Option<u32>,
    /// How many of the last periods to draw.
    pub history: Option<usize>,
}

/// What people call a series.
pub struct Caption {
    pub name: Option<String>,
    pub unit: Option<String>,
}

/// Gives one series' forecast.
type Forecasts = Box<dyn Fn(&str) -> Vec<ForecastRow>>;

/// A panel's data can be hundreds of megabytes, so each series is dropped as its marks are made.
pub struct Subject<'a> {
    pub model: &'a ModelSummary,
    pub fitted: Vec<FittedSeries>,
    pub forecast: Forecasts,
    /// The series to draw, by id.
    pub captions: &'a BTreeMap<String, Caption>,
}

#[derive(Debug, thiserror::Error)]
#[error("the chart could not be drawn: {0}")]
pub struct Error(String);

pub fn render(subject: Subject, options: &Options) -> Result<String, Error> {
    let Subject { model, fitted, forecast, captions } = subject;
    let tracks = Track::all(fitted, captions, &model.shocks);
    if tracks.is_empty() {
        return Err(Error("the fit has none of these series".into()));
    }
    let figure = match options.view {
        View::Forecast => forecast::figure(tracks, forecast, model, options.history),
        View::Residuals => residuals::figure(tracks, model, options.history),
        View::States => states::figure(tracks, model, options.history),
    };
    draw::svg(&figure, options.width, options.height).map_err(|error| Error(error.to_string()))
}
