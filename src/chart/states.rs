//! The model's states over time, under the data that they explain.

use super::{
    figure::{ACCENT, Arrangement, CONTRAST, Figure, INK, Key, Mark, Panel, tint},
    track::{Track, title},
};
use crate::{
    forecast::ModelSummary,
    stats::{distribution::normal_quantile, moments, season},
};

/// The states that get a panel, and its title.
const STATES: [(&str, &str); 5] = [
    ("level", "Level"),
    ("trend", "Trend"),
    ("season", "Season"),
    ("adjusted", "Seasonally adjusted"),
    ("volatility", "Volatility"),
];

pub fn figure(tracks: Vec<Track>, model: &ModelSummary, history: Option<usize>) -> Figure {
    let title = title(&tracks);
    let first = tracks[0].last(history);
    let mut legend = vec![Key::Line(INK, "Actual".into()), Key::Line(CONTRAST, "One-step forecast".into())];
    let mut subtitle = model.label.clone();
    let (arrangement, panels) = if let [only] = &tracks[..] {
        let coefficients = coefficients(&first);
        if !coefficients.is_empty() {
            legend.extend([Key::Line(ACCENT, "Smoothed estimate".into()), Key::Area(tint(0.2), "95% band".into())]);
        }
        let mut own: Vec<Panel> = named_states(&first).chain(coefficients).collect();
        if let Some(scale) = scale(model, "transform").filter(|_| !own.is_empty()) {
            subtitle += &format!(" · states on the {scale}");
        }
        if own.is_empty() {
            own = decomposition(only, &first);
        }
        own.extend(effects(&first, model));
        own.insert(0, one_step(&first, "Actual and one-step forecast".into()));
        (Arrangement::Stack, own)
    } else {
        (Arrangement::Grid, tracks.into_iter().map(|track| one_step(&track.last(history), track.heading())).collect())
    };
    legend.extend(first.shade_keys());
    Figure { title, subtitle, legend, arrangement, panels }
}

/// The scale of the transform that the model reports under `option`, unless it is the data's own.
fn scale(model: &ModelSummary, option: &str) -> Option<String> {
    let name = model.options.get(option)?.as_str().unwrap_or("Box-Cox");
    (name != "none").then(|| format!("{} scale", name.replace('_', " ")))
}

fn effects(track: &Track, model: &ModelSummary) -> Option<Panel> {
    let scale = scale(model, "effects_transform").or_else(|| scale(model, "transform"));
    let title =
        "Effect of holidays and regressors".to_owned() + &scale.map(|scale| format!(" ({scale})")).unwrap_or_default();
    Some(track.panel(title, 0, vec![Mark::line(&track.state("regression")?, ACCENT)]))
}

fn one_step(track: &Track, heading: String) -> Panel {
    track.panel(heading, 0, vec![Mark::line(&track.one_step(), CONTRAST), Mark::line(&track.actual(), INK)])
}

fn named_states(track: &Track) -> impl Iterator<Item = Panel> {
    STATES
        .iter()
        .filter_map(|(name, title)| Some(track.panel(*title, 0, vec![Mark::line(&track.state(name)?, ACCENT)])))
}

/// TVP's smoothed coefficients with their bands.
fn coefficients(track: &Track) -> Vec<Panel> {
    let z = normal_quantile(0.975);
    let panel = |state: &str| {
        let name = state.strip_prefix("smoothed.")?;
        let values = track.state(state)?;
        let errors = track.state(&format!("smoothed_std_error.{name}"))?;
        let bounds: Vec<_> =
            values.iter().zip(errors).map(|(value, error)| (value - z * error, value + z * error)).collect();
        let title = match name {
            "intercept" => "Intercept".into(),
            "season" => "Season".into(),
            _ => format!("Coefficient of {name}"),
        };
        let may_be_zero = bounds.iter().any(|(lower, upper)| lower * upper < 0.0);
        let mut marks = vec![Mark::Band { first: 0, bounds, color: tint(0.2) }];
        marks.extend(may_be_zero.then_some(Mark::Rule { value: 0.0, dashed: true }));
        marks.push(Mark::line(&values, ACCENT));
        Some(track.panel(title, 0, marks))
    };
    track.state_names().filter_map(panel).collect()
}

/// For a model with no states of its own: the trend and season of the data, where it has a season.
fn decomposition(whole: &Track, shown: &Track) -> Vec<Panel> {
    let values = whole.included();
    let length = whole.start().frequency().season_length();
    let parts = season::is_present(&values, length).then(|| season::decompose(&values, length, false)).flatten();
    let panel = |(title, part): (&str, Vec<f64>)| {
        let observed = moments::paired(&part, &values, |part, value| moments::where_observed(value, part));
        shown.panel(title, 0, vec![Mark::line(&observed[values.len() - shown.length()..], ACCENT)])
    };
    let named = |parts: season::Decomposition| {
        [("Trend of the data (STL)", parts.trend), ("Season of the data (STL)", parts.season)]
    };
    parts.into_iter().flat_map(named).map(panel).collect()
}
