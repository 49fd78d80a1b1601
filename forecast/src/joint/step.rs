//! One period's distribution as a table of quantiles, which is quick to read many times and can be stored.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::models::{Marginal, Probability};

/// Quantiles are tabulated at normal scores this far apart, and read between them along straight lines.
const SCORE_STEP: f64 = 0.25;
/// The table reaches this many steps either side of the median. A score beyond it, 1 in 16,000, takes the last value.
const SCORE_STEPS: usize = 16;
const FURTHEST_SCORE: f64 = SCORE_STEP * SCORE_STEPS as f64;

static SCORES: LazyLock<[Probability; 2 * SCORE_STEPS + 1]> =
    LazyLock::new(|| std::array::from_fn(|index| Probability::of_score(index as f64 * SCORE_STEP - FURTHEST_SCORE)));

/// It is stored without field names, so it never changes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub point: f64,
    pub mean: f64,
    pub deviation: f64,
    pub volatility: Option<f64>,
    /// The table's first quantile, and how far above that its last lies.
    lowest: f64,
    range: f64,
    /// Each quantile's share of the range. A normal distribution, floored or not, needs none.
    shares: Vec<f32>,
    /// The scores and quantiles that the fit's rows show, where the table would not give them exactly.
    stated: Vec<(f64, f64)>,
}

impl Step {
    pub fn new(marginal: &Marginal, stated: &[Probability]) -> Self {
        let Marginal { point, mean, deviation, volatility, .. } = *marginal;
        let table = SCORES.map(|probability| marginal.quantile(probability));
        let mut step = Self { volatility, ..Self::of_table(point, mean, deviation, &table) };
        let exact = stated.iter().map(|probability| (*probability, marginal.quantile(*probability)));
        let differing = exact.filter(|(probability, quantile)| step.quantile(*probability) != *quantile);
        step.stated = differing.map(|(probability, quantile)| (probability.score, quantile)).collect();
        step
    }

    /// From its quantiles at the table's scores.
    pub fn of_table(point: f64, mean: f64, deviation: f64, table: &[f64; 2 * SCORE_STEPS + 1]) -> Self {
        let lowest = table[0];
        let range = table[2 * SCORE_STEPS] - lowest;
        let normal =
            Self { point, mean, deviation, volatility: None, lowest, range, shares: Vec::new(), stated: Vec::new() };
        if SCORES.iter().zip(table).all(|(probability, quantile)| normal.at(probability.score) == *quantile) {
            return normal;
        }
        let share = |quantile: &f64| if range > 0.0 { ((quantile - lowest) / range) as f32 } else { 0.0 };
        Self { shares: table.iter().map(share).collect(), ..normal }
    }

    /// The quantile at a normal score.
    pub fn at(&self, score: f64) -> f64 {
        let score = score.clamp(-FURTHEST_SCORE, FURTHEST_SCORE);
        if self.shares.is_empty() {
            return (self.point + score * self.deviation).max(self.lowest);
        }
        let place = (score + FURTHEST_SCORE) / SCORE_STEP;
        let left = (place as usize).min(2 * SCORE_STEPS - 1);
        let below = f64::from(self.shares[left]);
        let above = f64::from(self.shares[left + 1]);
        self.lowest + self.range * (below + (place - left as f64) * (above - below))
    }

    /// It stays on its own side of the point.
    pub fn quantile(&self, Probability { score, .. }: Probability) -> f64 {
        if let Some((_, quantile)) = self.stated.iter().find(|(stated, _)| *stated == score) {
            return *quantile;
        }
        let quantile = self.at(score);
        if (quantile - self.point) * score > 0.0 { quantile } else { self.point }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{testing::assert_near, transform::Power};

    #[test]
    fn what_a_row_shows_comes_back_exactly_and_the_rest_nearly() {
        let marginal = Marginal::normal(10.0, 0.04).inverted(Power::Log);
        let stated = Probability::interval(99.999);
        let step = Step::new(&marginal, &stated);
        assert_eq!(stated.map(|at| step.quantile(at)), stated.map(|at| marginal.quantile(at)));
        for at in [0.001, 0.3, 0.5, 0.9].map(Probability::new) {
            assert_near(step.quantile(at) / marginal.quantile(at), 1.0, 4e-4);
        }
    }

    #[test]
    fn a_floored_normal_needs_no_table_and_keeps_its_zeros() {
        let step = Step::new(&Marginal::normal(1.0, 4.0).floored(), &Probability::interval(80.0));
        assert!(step.shares.is_empty() && step.stated.is_empty());
        assert_eq!([step.at(-3.0), step.at(1.0)], [0.0, 3.0]);
    }
}
