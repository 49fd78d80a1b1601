//! Cutting collapses out of a series, so that `auto`'s members see one unbroken history. Saved fits of every format
//! run through this, so what it gives must not change.

use crate::stats::screen::Collapse;

/// For each step of the spliced series: where it came from, and the factor that brings it to today's level.
/// Whole seasons of a collapse are dropped; the rest is left as a gap, with factor NaN, to keep the season in place.
pub struct Splice {
    steps: Vec<(usize, f64)>,
    /// The first original step that the members forecast: the start of a collapse still under way, or the end.
    pub origin: usize,
}

impl Splice {
    pub fn new(collapses: &[Collapse], season: usize, length: usize) -> Self {
        let open = collapses.last().filter(|last| last.end.is_none());
        let origin = open.map_or(length, |open| open.start.min(length));
        let mut steps: Vec<(usize, f64)> = (0..origin).map(|t| (t, 1.0)).collect();
        for collapse in collapses.iter().rev().filter(|collapse| collapse.end.is_some_and(|end| end <= origin)) {
            let stretch = collapse.steps(length);
            let kept = if stretch.start == 0 { 0 } else { stretch.len() % season };
            steps[..stretch.start].iter_mut().for_each(|step| step.1 *= collapse.resumed_at);
            steps[stretch.clone()].iter_mut().for_each(|step| step.1 = f64::NAN);
            steps.drain(stretch.start + kept..stretch.end);
        }
        Self { steps, origin }
    }

    /// Without the original steps before `first`.
    pub fn starting_at(mut self, first: usize) -> Self {
        self.steps.retain(|(t, _)| *t >= first);
        self
    }

    pub fn cut(&self, values: &[f64]) -> Vec<f64> {
        self.steps.iter().map(|(t, factor)| values[*t] * factor).collect()
    }

    /// A regressor on the spliced steps.
    pub fn follow(&self, values: &[f64]) -> Vec<f64> {
        self.steps.iter().map(|(t, _)| values[*t]).collect()
    }

    /// A spliced path back in its place and at its own level; NaN inside the collapses.
    pub fn restore(&self, path: &[f64], length: usize) -> Vec<f64> {
        let mut restored = vec![f64::NAN; length];
        self.steps.iter().zip(path).for_each(|((t, factor), value)| restored[*t] = value / factor);
        restored
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_season_stays_in_place_and_the_past_meets_the_new_level() {
        let collapse = Collapse { start: 3, end: Some(8), depth: 0.0, resumed_at: 0.5, is_gap: false };
        let values = [2.0, 4.0, 6.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0];
        let splice = Splice::new(&[collapse], 4, 10);
        assert_eq!(format!("{:?}", splice.cut(&values)), "[1.0, 2.0, 3.0, NaN, 1.0, 2.0]");
        assert_eq!(
            format!("{:?}", splice.restore(&splice.cut(&values), 10)),
            "[2.0, 4.0, 6.0, NaN, NaN, NaN, NaN, NaN, 1.0, 2.0]"
        );
    }
}
