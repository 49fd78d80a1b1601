//! An analysis of one series: its correlograms, and its trend, season and remainder.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    figure::{ACCENT, Across, Arrangement, CONTRAST, FAINT, Figure, INK, Key, Mark, Panel},
    residuals::lag_bars,
};
use crate::forecast::{CorrelogramRow, DecompositionRow};

/// The analysis marks a correlation beyond this many standard errors.
const STANDARD_ERRORS: f64 = 2.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AnalysisView {
    /// The ACF above the PACF.
    #[default]
    Correlogram,
    Acf,
    Pacf,
    Decomposition,
}

/// `values` holds each lag's correlation and its standard error, from lag 1.
fn correlations(title: &str, values: Vec<(Option<f64>, Option<f64>)>) -> Panel {
    let known: Vec<(f64, f64)> =
        values.iter().map_while(|(value, error)| Some(((*value)?, STANDARD_ERRORS * (*error)?))).collect();
    if known.is_empty() {
        return Panel {
            title: title.into(),
            across: Across::Numbers(0.0..1.0),
            marks: vec![Mark::Note("No variation")],
        };
    }
    let limit = |sign: f64| {
        let points = (1..).map(f64::from).zip(&known).map(|(lag, (_, limit))| (lag, sign * limit));
        Mark::Curve { points: points.collect(), color: FAINT }
    };
    let mut marks = lag_bars(&known);
    marks.extend([limit(1.0), limit(-1.0)]);
    Panel { title: title.into(), across: Across::Counting(0.3..values.len() as f64 + 0.7), marks }
}

/// `rows` are one series' against itself.
pub fn correlogram(title: String, rows: &[CorrelogramRow], view: AnalysisView) -> Figure {
    let mut panels = Vec::new();
    if view != AnalysisView::Pacf {
        let values = rows.iter().map(|row| (row.acf, row.acf_std_error)).collect();
        panels.push(correlations("Autocorrelation by lag (ACF)", values));
    }
    if view != AnalysisView::Acf {
        let values = rows.iter().map(|row| (row.pacf, row.pacf_std_error)).collect();
        panels.push(correlations("Partial autocorrelation by lag (PACF)", values));
    }
    let legend = vec![Key::Line(FAINT, "Two standard errors".into()), Key::Area(CONTRAST, "Beyond them".into())];
    let subtitle = "After any transform and differencing".into();
    Figure { title, subtitle, legend, arrangement: Arrangement::Stack, panels }
}

/// `rows` are one series'.
pub fn decomposition(title: String, rows: &[DecompositionRow]) -> Figure {
    let column = |cell: fn(&DecompositionRow) -> Option<f64>| -> Vec<f64> {
        rows.iter().map(|row| cell(row).unwrap_or(f64::NAN)).collect()
    };
    let zero = || Mark::Rule { value: 0.0, dashed: false };
    let panels = match rows.first() {
        Some(first) => {
            let across = || Across::Time { start: first.period, length: rows.len() };
            let panel = |title: &str, marks| Panel { title: title.into(), across: across(), marks };
            let level =
                vec![Mark::line(&column(|row| row.value), INK), Mark::line(&column(|row| Some(row.trend)), ACCENT)];
            vec![
                panel("Values and trend", level),
                panel("Season", vec![zero(), Mark::line(&column(|row| Some(row.season)), ACCENT)]),
                panel("Remainder", vec![zero(), Mark::line(&column(|row| row.remainder), ACCENT)]),
            ]
        }
        None => {
            let marks = vec![Mark::Note("It takes two whole seasons")];
            vec![Panel { title: String::new(), across: Across::Numbers(0.0..1.0), marks }]
        }
    };
    let legend = vec![Key::Line(INK, "Values".into()), Key::Line(ACCENT, "Parts".into())];
    let subtitle = "Robust STL, after any transform".into();
    Figure { title, subtitle, legend, arrangement: Arrangement::Stack, panels }
}
