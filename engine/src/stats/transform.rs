//! Power transforms, and the way back for quantiles and means.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::moments::{self, average};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Power {
    #[default]
    None,
    Log,
    Sqrt,
    CubeRoot,
    /// (y^λ - 1)/λ
    BoxCox(f64),
}

impl Power {
    pub fn box_cox(lambda: f64) -> Self {
        if lambda == 0.0 { Self::Log } else { Self::BoxCox(lambda) }
    }

    /// Guerrero's λ in [0, 1]: the one that makes spread least dependent on level, over whole seasons.
    pub fn guerrero(values: &[f64], season: usize) -> Self {
        let groups = values.rchunks_exact(season.max(2)).filter(|group| moments::count(group) == group.len());
        let groups = groups.map(|group| (moments::mean(group), moments::variance(group).sqrt()));
        let groups: Vec<(f64, f64)> = groups.filter(|(level, _)| *level > 0.0).collect();
        // A zero has no logarithm, and is far out of scale for any λ near zero.
        let least = if moments::is_positive(values) { 0 } else { 20 };
        let lambda = |hundredths: i32| f64::from(hundredths) / 100.0;
        // ratio = spread · level^(λ - 1), so each further hundredth multiplies it by level^0.01.
        let mut ratios: Vec<f64> =
            groups.iter().map(|(level, spread)| spread * level.powf(lambda(least) - 1.0)).collect();
        let factors: Vec<f64> = groups.iter().map(|(level, _)| level.powf(lambda(1))).collect();
        let scored = (least..=100).map(|hundredths| {
            let variation = moments::variance(&ratios).sqrt() / moments::mean(&ratios);
            ratios.iter_mut().zip(&factors).for_each(|(ratio, factor)| *ratio *= factor);
            (variation, lambda(hundredths))
        });
        let best = scored.filter(|(variation, _)| variation.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        Self::box_cox(best.map_or(1.0, |(_, lambda)| lambda))
    }

    /// A missing value is allowed.
    pub fn allows(self, value: f64) -> bool {
        value.is_nan() || self.apply(value).is_finite() && (value >= 0.0 || matches!(self, Self::None | Self::CubeRoot))
    }

    /// Whether zero on this scale is zero on the original one, so that ratios of values mean something.
    pub fn keeps_zero(self) -> bool {
        !matches!(self, Self::Log | Self::BoxCox(_))
    }

    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::None => value,
            Self::Log => value.ln(),
            Self::Sqrt => value.sqrt(),
            Self::CubeRoot => value.cbrt(),
            Self::BoxCox(lambda) => (lambda * value.ln()).exp_m1() / lambda,
        }
    }

    /// Never decreasing, so quantiles map directly: what lies below the transform's range becomes zero.
    pub fn invert(self, value: f64) -> f64 {
        match self {
            _ if value.is_nan() => value,
            Self::None => value,
            Self::Log => value.exp(),
            Self::Sqrt => value.max(0.0).powi(2),
            Self::CubeRoot => value.powi(3),
            Self::BoxCox(lambda) => ((lambda * value).max(-1.0).ln_1p() / lambda).exp(),
        }
    }

    /// `value` moved by `effect` on this scale. A value that the scale cannot take stays as it is.
    pub fn shift(self, value: f64, effect: f64) -> f64 {
        match self {
            _ if effect == 0.0 => value,
            Self::Log => value * effect.exp(),
            _ if self.allows(value) => self.invert(self.apply(value) + effect),
            _ => value,
        }
    }

    /// d ln y / dz: how large a relative change of the original value one unit of this scale is.
    pub fn relative_slope(self, transformed: f64) -> f64 {
        match self {
            Self::None => 1.0 / transformed,
            Self::Log => 1.0,
            Self::Sqrt => 2.0 / transformed,
            Self::CubeRoot => 3.0 / transformed,
            Self::BoxCox(lambda) => 1.0 / (1.0 + lambda * transformed),
        }
    }

    /// The mean and standard deviation on the original scale of a normal variable on this one.
    pub fn invert_moments(self, mean: f64, deviation: f64) -> (f64, f64) {
        match self {
            Self::None => (mean, deviation),
            Self::Log => {
                let inverted = (mean + 0.5 * deviation * deviation).exp();
                (inverted, inverted * (deviation * deviation).exp_m1().sqrt())
            }
            _ => {
                // Five-point Gauss-Hermite, exact for the square and the cube.
                const NODES: [(f64, f64); 3] = [
                    (0.0, 8.0 / 15.0),
                    (1.355626179974266, 0.4441518440112253),
                    (2.856970013872806, 0.022514822655441385),
                ];
                let expect = |function: &dyn Fn(f64) -> f64| -> f64 {
                    let both_sides =
                        |node: f64| average([-node, node].map(|z| function(self.invert(mean + z * deviation))));
                    NODES.iter().map(|(node, weight)| weight * both_sides(*node)).sum()
                };
                let inverted = expect(&|value| value);
                (inverted, expect(&|value| (value - inverted).powi(2)).sqrt())
            }
        }
    }
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::CubeRoot => "cube_root",
            Self::BoxCox(_) => "box_cox",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{arrivals, assert_near};

    #[test]
    fn every_transform_inverts() {
        for power in [Power::None, Power::Log, Power::Sqrt, Power::CubeRoot, Power::BoxCox(0.3), Power::BoxCox(-0.5)] {
            for value in [1e-6, 1.0, 1e12] {
                assert_near(power.invert(power.apply(value)) / value, 1.0, 1e-8);
            }
        }
        assert!(!Power::Log.allows(0.0) && Power::BoxCox(0.5).allows(0.0) && !Power::BoxCox(1.0).allows(-1.0));
    }

    #[test]
    fn the_mean_is_corrected_on_the_way_back() {
        assert_near(Power::Sqrt.invert_moments(10.0, 2.0).0, 104.0, 1e-9);
        assert_near(Power::CubeRoot.invert_moments(2.0, 1.0).0, 14.0, 1e-9);
        assert_near(Power::Log.invert_moments(0.0, 1.0).0, 0.5_f64.exp(), 1e-12);
    }

    #[test]
    fn the_chosen_lambda_is_near_zero_for_proportional_spread_and_never_below_it() {
        assert!(matches!(Power::guerrero(&arrivals(1, 360), 12), Power::Log | Power::BoxCox(0.0..0.15)));
        let explosive: Vec<f64> = (0..60).map(|t| f64::from(100 + t) + f64::from(t % 2 * t * t) / 100.0).collect();
        assert_eq!(Power::guerrero(&explosive, 4), Power::Log);
    }
}
