//! SVG charts of a fit. A view describes a figure in the data's own units, and `draw` lays it out with plotters.
//!
//! Labels are SVG text and their widths are estimated, so the server needs no fonts.

mod analysis;
mod axis;
mod components;
mod draw;
mod figure;
mod forecast;
mod layout;
mod marks;
mod outlook;
mod residuals;
mod states;
mod text;
mod time_axis;
mod track;

use std::collections::BTreeMap;

pub use analysis::AnalysisView;
pub use axis::with_commas;
pub use outlook::{Labels, render_outlook};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::forecast::{
    CorrelogramRow, DecompositionRow, FittedSeries, ForecastRow, ModelSummary, future::SeriesComponents,
};
use track::Track;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum View {
    #[default]
    Forecast,
    Residuals,
    States,
    Components,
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

impl Caption {
    fn name_or<'a>(&'a self, id: &'a str) -> &'a str {
        self.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(id)
    }

    /// The name, with the unit if there is one.
    fn heading(&self, id: &str) -> String {
        let name = self.name_or(id);
        let unit = self.unit.as_deref().filter(|unit| !unit.trim().is_empty());
        unit.map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})"))
    }
}

/// Gives one series' forecast.
type Forecasts = Box<dyn Fn(&str) -> Vec<ForecastRow>>;

/// A panel's data can be hundreds of megabytes, so each series is dropped as its marks are made.
pub struct FitChart<'a> {
    pub model: &'a ModelSummary,
    pub fitted: Vec<FittedSeries>,
    pub forecast: Forecasts,
    /// The series to draw, by id.
    pub captions: &'a BTreeMap<String, Caption>,
}

#[derive(Debug, thiserror::Error)]
#[error("the chart could not be drawn: {0}")]
pub struct Error(String);

/// An analysis of the series `id`. Only the rows that the view draws need be given.
pub fn render_analysis(
    id: &str,
    mut correlogram: Vec<CorrelogramRow>,
    mut decomposition: Vec<DecompositionRow>,
    view: AnalysisView,
    (width, height): (u32, Option<u32>),
) -> Result<String, Error> {
    correlogram.retain(|row| row.series == id && row.other == id);
    decomposition.retain(|row| row.series == id);
    let figure = match view {
        AnalysisView::Decomposition => analysis::decomposition(id.into(), &decomposition),
        view => analysis::correlogram(id.into(), &correlogram, view),
    };
    draw::svg(&figure, width, height).map_err(|error| Error(error.to_string()))
}

/// The view of the forecast's parts, for the series that have a caption.
pub fn render_components(
    all: &[SeriesComponents],
    model: &ModelSummary,
    captions: &BTreeMap<String, Caption>,
    options: &Options,
) -> Result<String, Error> {
    let headed = all.iter().filter_map(|own| Some((captions.get(&own.series)?.heading(&own.series), own)));
    let figure = components::figure(&headed.collect::<Vec<_>>(), model);
    draw::svg(&figure, options.width, options.height).map_err(|error| Error(error.to_string()))
}

/// Any other view.
pub fn render(subject: FitChart, options: &Options) -> Result<String, Error> {
    let FitChart { model, fitted, forecast, captions } = subject;
    let tracks = Track::all(fitted, captions, &model.shocks);
    if tracks.is_empty() {
        return Err(Error("the fit has none of these series".into()));
    }
    let figure = match options.view {
        View::Forecast => forecast::figure(tracks, forecast, model, options.history),
        View::Residuals => residuals::figure(tracks, model, options.history),
        View::States => states::figure(tracks, model, options.history),
        View::Components => return Err(Error("components are not drawn from fitted values".into())),
    };
    draw::svg(&figure, options.width, options.height).map_err(|error| Error(error.to_string()))
}
