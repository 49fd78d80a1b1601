//! The one-step errors over time, their autocorrelation and their histogram.

use std::f64::consts::TAU;

use super::{
    figure::{ACCENT, Across, Arrangement, CONTRAST, Figure, INK, Key, Mark, Panel, tint},
    track::{Track, title},
};
use crate::{
    forecast::ModelSummary,
    stats::{correlation::autocorrelations, distribution::normal_quantile, moments},
};

pub fn figure(tracks: Vec<Track>, model: &ModelSummary, history: Option<usize>) -> Figure {
    let mut legend = vec![
        Key::Line(ACCENT, "Actual minus one-step forecast".into()),
        Key::Area(CONTRAST, "ACF beyond its 95% limits".into()),
    ];
    legend.extend(tracks[0].last(history).shade_keys());
    let title = title(&tracks);
    let is_panel = tracks.len() > 1;
    let panels = tracks.into_iter().flat_map(|track| {
        let heading = if is_panel { track.name() } else { "Residuals" };
        let track = track.last(history);
        let residuals = residuals(&track);
        let mut marks = vec![Mark::Rule { value: 0.0, dashed: false }, Mark::line(&residuals, ACCENT)];
        marks.extend((moments::count(&residuals) == 0).then_some(Mark::Note("No residuals")));
        let season = track.start().frequency().season_length();
        [track.panel(heading, 0, marks), correlogram(&residuals, season), histogram(&residuals)]
    });
    let subtitle = model.label.clone();
    Figure { title, subtitle, legend, arrangement: Arrangement::Triples, panels: panels.collect() }
}

/// The errors of an exact fit are rounding, and are drawn as zero.
fn residuals(track: &Track) -> Vec<f64> {
    let rounding = 1e-11 * moments::unit(&track.actual());
    moments::mapped(&track.residuals(), |error| if error.abs() <= rounding { 0.0 } else { error })
}

/// Why the residuals have no shape to draw, if so.
fn shapeless(title: &str, residuals: &[f64]) -> Option<Panel> {
    let note = match moments::count(residuals) {
        ..4 => "Too few residuals",
        _ if moments::is_constant(residuals) => "No variation",
        _ => return None,
    };
    Some(Panel { title: title.into(), across: Across::Numbers(0.0..1.0), marks: vec![Mark::Note(note)] })
}

/// From lag 1, each correlation with its limit. Those beyond it stand out.
pub fn lag_bars(correlations: &[(f64, f64)]) -> Vec<Mark> {
    const HALF_BAR: f64 = 0.3;
    let bars = |beyond: bool| {
        let lags = (1..).map(f64::from).zip(correlations);
        let chosen = lags.filter(|(_, (value, limit))| value.is_finite() && (value.abs() > *limit) == beyond);
        chosen.map(|(lag, (value, _))| (lag - HALF_BAR, lag + HALF_BAR, *value)).collect()
    };
    vec![
        Mark::Bars { bars: bars(false), color: ACCENT },
        Mark::Bars { bars: bars(true), color: CONTRAST },
        Mark::Rule { value: 0.0, dashed: false },
    ]
}

fn correlogram(residuals: &[f64], season: usize) -> Panel {
    const TITLE: &str = "Autocorrelation by lag (ACF)";
    shapeless(TITLE, residuals).unwrap_or_else(|| {
        let count = moments::count(residuals);
        let lags = (2 * season).clamp(20, 60).min(count / 2);
        let limit = normal_quantile(0.975) / (count as f64).sqrt();
        let acf = autocorrelations(residuals, lags);
        let mut marks = lag_bars(&acf[1..].iter().map(|correlation| (*correlation, limit)).collect::<Vec<_>>());
        marks.extend([limit, -limit].map(|value| Mark::Rule { value, dashed: true }));
        Panel { title: TITLE.into(), across: Across::Counting(0.3..lags as f64 + 0.7), marks }
    })
}

fn histogram(residuals: &[f64]) -> Panel {
    const TITLE: &str = "Histogram and normal curve";
    shapeless(TITLE, residuals).unwrap_or_else(|| {
        let ((low, high), count) = (moments::range(residuals), moments::count(residuals) as f64);
        // The Rice rule.
        let bins = (2.0 * count.cbrt()).ceil().min(40.0) as usize;
        let (width, mut counts) = ((high - low) / bins as f64, vec![0.0; bins]);
        moments::observed(residuals).for_each(|value| counts[(((value - low) / width) as usize).min(bins - 1)] += 1.0);
        let edge = |bin: f64| low + bin * width;
        let bars = counts.iter().enumerate().map(|(bin, n)| (edge(bin as f64 + 0.04), edge(bin as f64 + 0.96), *n));

        let mean = moments::mean(residuals);
        let variance = moments::variance(residuals);
        let expected = |x: f64| count * width * (-0.5 * (x - mean).powi(2) / variance).exp() / (TAU * variance).sqrt();
        let points = (0..=120).map(|step| edge(f64::from(step) / 120.0 * (bins + 2) as f64 - 1.0));
        let marks = vec![
            Mark::Bars { bars: bars.filter(|bar| bar.2 > 0.0).collect(), color: tint(0.45) },
            Mark::Curve { points: points.map(|x| (x, expected(x))).collect(), color: INK },
        ];
        Panel { title: TITLE.into(), across: Across::Numbers(low - width..high + width), marks }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::noise;

    fn bars(panel: &Panel, index: usize) -> &[(f64, f64, f64)] {
        let Mark::Bars { bars, .. } = &panel.marks[index] else { panic!("not bars") };
        bars
    }

    #[test]
    fn the_histogram_counts_every_residual_once() {
        let residuals = [noise(1, 200), vec![f64::NAN; 9]].concat();
        assert_eq!(bars(&histogram(&residuals), 0).iter().map(|bar| bar.2).sum::<f64>(), 200.0);
    }

    #[test]
    fn a_season_left_in_the_residuals_stands_out() {
        let residuals: Vec<f64> = (0..120).map(|t| f64::from(t % 12 == 0)).collect();
        let lags: Vec<f64> = bars(&correlogram(&residuals, 12), 1).iter().map(|bar| bar.0.round()).collect();
        assert_eq!(lags, [12.0, 24.0]);
    }
}
