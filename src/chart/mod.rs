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

use crate::forecast::{FitResult, FittedRow};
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

pub struct Subject<'a> {
    pub result: &'a FitResult,
    pub fitted: &'a [FittedRow],
    /// The series to draw, by id.
    pub captions: &'a BTreeMap<String, Caption>,
}

#[derive(Debug, thiserror::Error)]
#[error("the chart could not be drawn: {0}")]
pub struct Error(String);

pub fn render(subject: &Subject, options: &Options) -> Result<String, Error> {
    let tracks = Track::all(subject);
    if tracks.is_empty() {
        return Err(Error("the fit has none of these series".into()));
    }
    let model = &subject.result.model;
    let figure = match options.view {
        View::Forecast => forecast::figure(&tracks, model, options.history),
        View::Residuals => residuals::figure(&tracks, model, options.history),
        View::States => states::figure(&tracks, model, options.history),
    };
    draw::svg(&figure, options.width, options.height).map_err(|error| Error(error.to_string()))
}
