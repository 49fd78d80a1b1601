//! A panel's marks as plotters' elements, with no more points than its pixels can show.

use plotters::{coord::cartesian::Cartesian2d, prelude::*};

use super::{
    axis::Axis,
    figure::{FAINT, MUTED, Mark},
};

pub type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
type Point = (f64, f64);
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// plotters has whole coordinates only, which makes lines jagged, so it draws this much finer than a pixel.
pub const FINENESS: f64 = 10.0;

pub fn fine(pixels: f64) -> i32 {
    (pixels * FINENESS).round() as i32
}

/// How positions along a panel turn into pixels.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub pixels_per_step: f64,
    pub is_daily: bool,
}

impl Spacing {
    /// The longest distance that a line is drawn across: a gap too narrow to see, or a market's few closed days.
    fn longest_step(self) -> f64 {
        let closed_days = if self.is_daily { (24.0 / self.pixels_per_step).min(5.0) } else { 1.0 };
        (4.0 / self.pixels_per_step).max(closed_days).max(1.0)
    }
}

fn stroke(color: RGBColor, pixels: f64) -> ShapeStyle {
    color.stroke_width(fine(pixels) as u32)
}

pub fn draw(plot: &mut Plot, mark: &Mark, spacing: Spacing) -> Drawn {
    let across = plot.x_range();
    let up = plot.y_range();
    let pixels_per_step = spacing.pixels_per_step;
    match mark {
        Mark::Stretch { steps, color } => {
            let half = (steps.len() as f64).max(1.0 / pixels_per_step) / 2.0;
            let middle = (steps.start + steps.end - 1) as f64 / 2.0;
            plot.draw_series([Rectangle::new([(middle - half, up.end), (middle + half, up.start)], color.filled())])?;
        }
        Mark::Band { first, bounds, color } => {
            let edge = |side: fn(&Point) -> f64| {
                let values = bounds.iter().map(|pair| if pair.0 <= pair.1 { side(pair) } else { f64::NAN });
                runs(*first, values, spacing)
            };
            for (lower, upper) in edge(|pair| pair.0).into_iter().zip(edge(|pair| pair.1)) {
                let outline: Vec<Point> = match (&lower[..], &upper[..]) {
                    ([(x, low)], [(_, high)]) => {
                        vec![(x - 0.3, *low), (x + 0.3, *low), (x + 0.3, *high), (x - 0.3, *high)]
                    }
                    _ => lower.into_iter().chain(upper.into_iter().rev()).collect(),
                };
                plot.draw_series([Polygon::new(outline, color.filled())])?;
            }
        }
        Mark::Line { first, values, color } => {
            let runs = runs(*first, values.iter().copied(), spacing);
            let width = if pixels_per_step < 1.5 { 1.1 } else { 1.6 };
            let (alone, joined): (Vec<_>, Vec<_>) = runs.into_iter().partition(|run| run.len() == 1);
            plot.draw_series(joined.into_iter().map(|run| PathElement::new(run, stroke(*color, width))))?;
            plot.draw_series(alone.iter().map(|run| Circle::new(run[0], fine(2.0), color.filled())))?;
        }
        Mark::Rings { points, color } => {
            plot.draw_series(points.iter().map(|point| Circle::new(*point, fine(6.0), stroke(*color, 2.0))))?;
        }
        Mark::Bars { bars, color } => {
            let bar = |&(left, right, height): &(f64, f64, f64)| {
                Rectangle::new([(left, height.max(0.0)), (right, height.min(0.0))], color.filled())
            };
            plot.draw_series(bars.iter().map(bar))?;
        }
        Mark::Curve { points, color } => drop(plot.draw_series(LineSeries::new(points.clone(), stroke(*color, 1.4)))?),
        Mark::Rule { value, dashed } => {
            let ends = [(across.start, *value), (across.end, *value)];
            match dashed {
                true => plot.draw_series(DashedLineSeries::new(ends, fine(4.0), fine(4.0), stroke(MUTED, 1.0)))?,
                false => plot.draw_series(LineSeries::new(ends, stroke(FAINT, 1.0)))?,
            };
        }
        Mark::Note(_) => {}
    }
    Ok(())
}

/// The unbroken runs of values. Where several fall in one pixel, the lowest and the highest stand for them.
fn runs(first: usize, values: impl Iterator<Item = f64>, spacing: Spacing) -> Vec<Vec<Point>> {
    let points: Vec<Point> = (first..).zip(values).map(|(x, y)| (x as f64, y)).filter(|(_, y)| y.is_finite()).collect();
    let joined = |a: &Point, b: &Point| b.0 - a.0 <= spacing.longest_step();
    let column = |point: &Point| (point.0 * spacing.pixels_per_step) as i64;
    let extremes = |crowd: &[Point]| {
        let by_value = |a: &&Point, b: &&Point| a.1.total_cmp(&b.1);
        let mut kept: Vec<Point> =
            crowd.iter().min_by(by_value).into_iter().chain(crowd.iter().max_by(by_value)).copied().collect();
        kept.sort_by(|a, b| a.0.total_cmp(&b.0));
        kept.dedup();
        kept
    };
    points
        .chunk_by(joined)
        .map(|run| run.chunk_by(|a, b| column(a) == column(b)).flat_map(extremes).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn monthly(pixels_per_step: f64) -> Spacing {
        Spacing { pixels_per_step, is_daily: false }
    }

    #[test]
    fn a_gap_breaks_the_line_unless_it_is_too_narrow_to_see() {
        let values = [1.0, 2.0, f64::NAN, 4.0];
        assert_eq!(runs(5, values.into_iter(), monthly(10.0)), [vec![(5.0, 1.0), (6.0, 2.0)], vec![(8.0, 4.0)]]);
        assert_eq!(runs(5, values.into_iter(), monthly(1.0)).len(), 1);
        assert_eq!(runs(5, values.into_iter(), Spacing { is_daily: true, ..monthly(10.0) }).len(), 1);
    }

    #[test]
    fn thinning_keeps_the_spikes() {
        let values = (0..100_000).map(|t| if t == 54_321 { 9.0 } else { f64::from(t % 7) });
        let kept = runs(0, values, monthly(0.008)).concat();
        assert!(kept.len() <= 1600 && kept.contains(&(54_321.0, 9.0)));
    }
}
