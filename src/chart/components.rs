//! Why the forecast is what it is: its trend, and what each other part adds.

use super::figure::{ACCENT, Across, Arrangement, CONTRAST, Figure, INK, Key, Mark, Panel};
use crate::forecast::{ModelSummary, future::SeriesComponents};

/// A bar reaches this far to each side of its period.
const HALF_BAR: f64 = 0.35;

fn panel(series: &SeriesComponents, title: String, marks: Vec<Mark>) -> Panel {
    Panel { title, across: Across::Time { start: series.start, length: series.points.len() }, marks }
}

fn against_trend(series: &SeriesComponents, title: String) -> Panel {
    panel(series, title, vec![Mark::line(&series.parts[0].1, INK), Mark::line(&series.points, ACCENT)])
}

/// Bars up from zero for what a part adds, and down for what it takes.
fn part(series: &SeriesComponents, name: &str, values: &[f64]) -> Panel {
    let bars = |is_shown: fn(f64) -> bool, color| {
        let shown = (0..).map(f64::from).zip(values).filter(|(_, value)| is_shown(**value));
        Mark::Bars { bars: shown.map(|(step, value)| (step - HALF_BAR, step + HALF_BAR, *value)).collect(), color }
    };
    let marks = vec![
        bars(|value| value > 0.0, ACCENT),
        bars(|value| value < 0.0, CONTRAST),
        Mark::Rule { value: 0.0, dashed: false },
    ];
    panel(series, format!("Effect of {name}"), marks)
}

/// `headed` holds each series with its heading. Several get the first panel each.
pub fn figure(headed: &[(String, &SeriesComponents)], model: &ModelSummary) -> Figure {
    let mut legend = vec![Key::Line(ACCENT, "Forecast".into()), Key::Line(INK, "Trend".into())];
    let subtitle = format!("{} · the trend and the effects sum to the forecast", model.label);
    let [(title, series)] = headed else {
        let panels = headed.iter().map(|(heading, series)| against_trend(series, heading.clone())).collect();
        return Figure {
            title: format!("{} locations", headed.len()),
            subtitle,
            legend,
            arrangement: Arrangement::Grid,
            panels,
        };
    };
    let mut panels = vec![against_trend(series, "Forecast and trend".into())];
    let effects = series.parts[1..].iter().filter(|(_, values)| values.iter().any(|value| *value != 0.0));
    panels.extend(effects.map(|(name, values)| part(series, name, values)));
    if panels.len() > 1 {
        legend.extend([Key::Area(ACCENT, "Adds".into()), Key::Area(CONTRAST, "Takes away".into())]);
    }
    Figure { title: title.clone(), subtitle, legend, arrangement: Arrangement::Stack, panels }
}
