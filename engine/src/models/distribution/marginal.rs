//! The distribution of one period, held as its quantile function.

use std::sync::{Arc, LazyLock};

use crate::stats::{
    distribution::{normal_cdf, normal_quantile},
    transform::Power,
};

/// A probability with its standard normal quantile, so that neither is calculated again for each period.
#[derive(Clone, Copy, Debug)]
pub struct Probability {
    pub value: f64,
    pub score: f64,
}

impl Probability {
    pub fn new(value: f64) -> Self {
        Self { value, score: normal_quantile(value) }
    }

    pub fn of_score(score: f64) -> Self {
        Self { value: normal_cdf(score), score }
    }

    /// The two ends of the central interval at `level` percent.
    pub fn interval(level: f64) -> [Self; 2] {
        let upper = Self::new(0.5 + level / 200.0);
        [Self { value: 0.5 - level / 200.0, score: -upper.score }, upper]
    }

    /// The probability as far on the other side of the median.
    pub fn mirrored(self) -> Self {
        Self { value: 1.0 - self.value, score: -self.score }
    }
}

/// The probabilities at which the network and `auto` state their quantiles.
pub static KNOTS: LazyLock<[Probability; 9]> =
    LazyLock::new(|| [0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995].map(Probability::new));

/// Normal scores half a unit apart, with weights that sum to 1. They stop at ±3, because the mean of a logarithm with
/// heavy tails has no limit.
static QUADRATURE: LazyLock<Vec<(Probability, f64)>> = LazyLock::new(|| {
    let scores = (-6..=6).map(|half_units| 0.5 * f64::from(half_units));
    let density = |score: f64| (-0.5 * score * score).exp();
    let total: f64 = scores.clone().map(density).sum();
    scores.map(|score| (Probability::of_score(score), density(score) / total)).collect()
});

/// The mean of a function of the probability, such as a quantile function.
pub fn expectation(function: impl Fn(Probability) -> f64) -> f64 {
    QUADRATURE.iter().map(|(probability, weight)| weight * function(*probability)).sum()
}

#[derive(Clone)]
pub struct Marginal {
    /// The median.
    pub point: f64,
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
    /// From GARCH: the standard deviation of the period's return.
    pub volatility: Option<f64>,
    quantile: Arc<dyn Fn(Probability) -> f64 + Send + Sync>,
}

impl Marginal {
    /// With moments that are known. `quantile` never decreases, and passes through `point` at one half.
    pub fn with_moments(
        point: f64,
        mean: f64,
        deviation: f64,
        quantile: impl Fn(Probability) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { point, mean, deviation, volatility: None, quantile: Arc::new(quantile) }
    }

    /// With the moments that follow from the quantiles.
    pub fn from_quantiles(quantile: impl Fn(Probability) -> f64 + Send + Sync + 'static) -> Self {
        let point = quantile(Probability { value: 0.5, score: 0.0 });
        let mut shift = 0.0;
        let mut square = 0.0;
        for (probability, weight) in QUADRATURE.iter() {
            let error = quantile(*probability) - point;
            shift += weight * error;
            square += weight * error * error;
        }
        Self::with_moments(point, point + shift, (square - shift * shift).abs().sqrt(), quantile)
    }

    pub fn normal(point: f64, variance: f64) -> Self {
        // NaN must stay NaN, so that a broken variance is caught and not passed off as certainty.
        let deviation = if variance < 0.0 { 0.0 } else { variance.sqrt() };
        Self::with_moments(point, point, deviation, move |probability| point + probability.score * deviation)
    }

    /// From each of the [`KNOTS`]' distance from `point` on the scale `power`. Between and beyond them, the distance is
    /// linear in the normal score.
    pub fn from_knots(point: f64, distances: [f64; 9], power: Power) -> Self {
        Self::from_quantiles(move |Probability { score, .. }| {
            let right = KNOTS.partition_point(|knot| knot.score <= score).clamp(1, KNOTS.len() - 1);
            let along = (score - KNOTS[right - 1].score) / (KNOTS[right].score - KNOTS[right - 1].score);
            let quantile = power.shift(point, distances[right - 1] + along * (distances[right] - distances[right - 1]));
            // The way to the scale and back may round across the point.
            if (quantile - point) * score < 0.0 { point } else { quantile }
        })
    }

    pub fn quantile(&self, probability: Probability) -> f64 {
        (self.quantile)(probability)
    }

    /// Each quantile through `change`, which keeps them in order. The moments are found again.
    pub fn reshaped(self, change: impl Fn(Probability, f64) -> f64 + Send + Sync + 'static) -> Self {
        let volatility = self.volatility;
        Self { volatility, ..Self::from_quantiles(move |probability| change(probability, self.quantile(probability))) }
    }

    /// The point and the quantiles through `function`, which never decreases, with the moments that this gives.
    fn mapped(self, mean: f64, deviation: f64, function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let Self { point, volatility, quantile, .. } = self;
        let point = function(point);
        Self { point, mean, deviation, volatility, quantile: Arc::new(move |at| function(quantile(at))) }
    }

    /// Back on the original scale: quantiles map directly and the mean is corrected.
    pub fn inverted(self, power: Power) -> Self {
        if power == Power::None {
            return self;
        }
        let (mean, deviation) = power.invert_moments(self.mean, self.deviation);
        self.mapped(mean, deviation, move |value| power.invert(value))
    }

    pub fn scaled(self, factor: f64) -> Self {
        let mean = self.mean * factor;
        let deviation = self.deviation * factor;
        self.mapped(mean, deviation, move |value| value * factor)
    }

    pub fn shifted(self, offset: f64) -> Self {
        let mean = self.mean + offset;
        let deviation = self.deviation;
        self.mapped(mean, deviation, move |value| value + offset)
    }

    /// Every distance from the point grows by `factor`.
    pub fn stretched(self, factor: f64) -> Self {
        let point = self.point;
        let stretch = move |value: f64| point + factor * (value - point);
        let mean = stretch(self.mean);
        let deviation = self.deviation * factor;
        self.mapped(mean, deviation, stretch)
    }

    /// Nothing, the mean included, lies below zero.
    pub fn floored(self) -> Self {
        let mean = self.mean.max(0.0);
        let deviation = self.deviation;
        self.mapped(mean, deviation, |value| value.max(0.0))
    }

    /// Whether the point, the mean and the interval between these probabilities are finite and in order.
    pub fn is_sound(&self, [lower, upper]: [Probability; 2]) -> bool {
        let width = self.quantile(upper) - self.quantile(lower);
        (self.point + self.mean + width).is_finite() && width >= 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_near;

    #[test]
    fn knots_of_a_normal_give_that_normal_everywhere() {
        let marginal = Marginal::from_knots(10.0, KNOTS.map(|knot| 2.0 * knot.score), Power::None);
        for probability in [0.0001, 0.05, 0.5, 0.6, 0.9999].map(Probability::new) {
            assert_near(marginal.quantile(probability), 10.0 + 2.0 * probability.score, 1e-9);
        }
        assert_near(marginal.mean, 10.0, 1e-9);
        assert_near(marginal.deviation, 2.0, 0.02);
    }

    #[test]
    fn reshaping_finds_the_mean_again() {
        let lognormal = Marginal::normal(0.0, 0.04).reshaped(|_, value| value.exp());
        assert_near(lognormal.point, 1.0, 1e-12);
        assert_near(lognormal.mean, 0.02_f64.exp(), 5e-4);
    }
}
