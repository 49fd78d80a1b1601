//! One distribution from the members' forecasts. On square roots, or on the values if any is negative:
//!
//! ```text
//! point       = s·(the network's median) + (1 - s)·Σ w·(a member's point)
//! quantile(p) = point ± exp(k·(|z| - z₉₀)) · √((a·N(p))² + z²·((b·σ)² + (c·D)² + (e·U)²))
//! ```
//!
//! z is the normal quantile of p, N(p) the network's own distance from its median to that quantile, σ the members' mean
//! deviation, and D the deviation of all their points, which allows for each being the wrong model. U counts for upper
//! bounds alone: how far the path of [`super::compounding`] lies above the point. The letters s, a, b, c, e and k are a
//! [`Blend`]. `training/calibrate.py` fits them to the same equation.

use nalgebra::DMatrix;

use super::{
    calibration::Blend,
    opinions::{Opinions, UPPER_DECILE},
    rules::Rules,
};
use crate::{
    models::{
        Distribution, Marginal, Probability, Run, RunSpec,
        distribution::{KNOTS, correlation, random_walk},
        neural::MEDIAN,
    },
    stats::transform::Power,
};

/// `value` on the scale, where anything below zero is zero to a square root.
fn on_scale(scale: Power, value: f64) -> f64 {
    if scale.allows(value) { scale.apply(value) } else { 0.0 }
}

/// A member's deviation on the scale, from its 80% interval, which measures it even where it is skewed.
pub fn deviation_on(scale: Power, step: &Marginal) -> f64 {
    let upper: Probability = KNOTS[UPPER_DECILE];
    let width = on_scale(scale, step.quantile(upper)) - on_scale(scale, step.quantile(upper.mirrored()));
    width / (2.0 * upper.score)
}

/// (1 - κ)·(the members' mean correlation) + κ·(a random walk's). Real errors persist more than any one model says,
/// because the model's own error does not pass.
pub fn blended_correlation<'a>(
    members: impl Iterator<Item = &'a Distribution>,
    horizon: usize,
    persistence: f64,
) -> DMatrix<f64> {
    let walk = correlation(&random_walk(&(1..=horizon).map(|ahead| ahead as f64).collect::<Vec<_>>()));
    let mut sum = DMatrix::zeros(horizon, horizon);
    let mut count = 0.0;
    for covariance in members.filter_map(|member| member.persistence.covariance()) {
        sum += correlation(covariance);
        count += 1.0;
    }
    sum * ((1.0 - persistence) / count) + walk * persistence
}

fn combined_step(opinions: &Opinions, ahead: usize, blend: &Blend, scale: Power, rules: &Rules) -> Marginal {
    let network = opinions.network.as_ref().map_or([0.0; 9], |network| network[ahead]);
    let share = if opinions.network.is_some() { blend.network } else { 0.0 };
    let network_point = network[MEDIAN].max(0.0);
    let member_point = |run: &Run| on_scale(scale, run.forecast.steps[ahead].point);

    let point = share * network_point + (1.0 - share) * opinions.weighted(member_point);
    let own = opinions.weighted(|run| deviation_on(scale, &run.forecast.steps[ahead]));
    let disagreement = share * (network_point - point).powi(2)
        + (1.0 - share) * opinions.weighted(|run| (member_point(run) - point).powi(2));
    let deviation = (blend.member_spread * own).hypot(blend.disagreement * disagreement.sqrt());
    let compounded = opinions.compounded.as_ref().map_or(point, |path| on_scale(scale, path[ahead]));
    let upper_deviation = deviation.hypot(blend.compounding * (compounded - point).max(0.0));
    let steps = (ahead + 1).min(rules.extrapolation_steps);
    let widening = (1.0 + blend.extrapolation * steps as f64 / opinions.observations as f64).sqrt();

    let distances = std::array::from_fn(|knot| {
        let z = KNOTS[knot].score;
        let deviation = if z > 0.0 { upper_deviation } else { deviation };
        let reach = (blend.network_spread * (network[knot] - network[MEDIAN])).hypot(z * deviation);
        let tail = (blend.tail * (z.abs() - KNOTS[UPPER_DECILE].score)).exp();
        (tail * widening * reach).copysign(z)
    });
    // Members that all say the same, as of a constant, are not put through a square root's rounding.
    let first = opinions.statistical[0].2.forecast.steps[ahead].point;
    let are_agreed = opinions.statistical.iter().all(|(.., run)| run.forecast.steps[ahead].point == first);
    let is_exact = share == 0.0 && are_agreed && scale.allows(first);
    Marginal::from_knots(if is_exact { first } else { scale.invert(point) }, distances, scale)
}

pub fn combine(opinions: &Opinions, blend: &Blend, scale: Power, rules: &Rules, run_spec: &RunSpec) -> Distribution {
    let steps = (0..run_spec.horizon).map(|ahead| combined_step(opinions, ahead, blend, scale, rules));
    let members = opinions.statistical.iter().map(|(.., run)| &run.forecast);
    Distribution::new(steps, run_spec, || blended_correlation(members, run_spec.horizon, blend.persistence))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        models::{Spread, auto::calibration::Situation},
        stats::testing::assert_near,
    };

    /// A blend as it was saved before it had e or g.
    fn plain_blend() -> Blend {
        let saved = r#"{"network": 0, "network_spread": 0, "member_spread": 1, "disagreement": 1, "tail": 0,
            "persistence": 1}"#;
        serde_json::from_str(saved).unwrap()
    }

    /// Combines one member that says 100 ± 3 of a series of eight values, which compounding would take to `compounded`.
    fn combined(blend: Blend, compounded: f64) -> Vec<Marginal> {
        let run_spec = RunSpec::new(10, Spread::Margins);
        let forecast = Distribution::new((0..10).map(|_| Marginal::normal(100.0, 9.0)), &run_spec, || unreachable!());
        let opinions = Opinions {
            situation: Situation::Yearly,
            observations: 8,
            statistical: vec![("naive".into(), 1.0, Run::new(&[], Vec::new(), forecast))],
            network: None,
            network_input: None,
            compounded: Some(vec![compounded; 10]),
            normal: None,
        };
        combine(&opinions, &blend, Power::None, &Rules::CURRENT, &run_spec).steps
    }

    #[test]
    fn growth_that_compounds_raises_the_upper_bound_alone() {
        let upper = KNOTS[UPPER_DECILE];
        let blend = Blend { compounding: 0.5, ..plain_blend() };

        // √(3² + (0.5·8)²) = 5
        let booming = &combined(blend, 108.0)[0];
        assert_near(booming.point, 100.0, 1e-9);
        assert_near(booming.quantile(upper), 100.0 + 5.0 * upper.score, 1e-9);
        assert_near(booming.quantile(upper.mirrored()), 100.0 - 3.0 * upper.score, 1e-9);
        assert_near(deviation_on(Power::None, &combined(blend, 92.0)[0]), 3.0, 1e-9);
    }

    #[test]
    fn saved_blends_keep_their_spreads() {
        let deviation = |blend: Blend, step: usize| deviation_on(Power::None, &combined(blend, 108.0)[step]);
        assert_near(deviation(plain_blend(), 3), 3.0, 1e-9);

        // √(1 + 6·1/8) and √(1 + 6·4/8)
        let widened = Blend { extrapolation: 6.0, ..plain_blend() };
        assert_near(deviation(widened, 0), 3.0 * 1.75_f64.sqrt(), 1e-9);
        assert_near(deviation(widened, 3), 6.0, 1e-9);
        assert_near(deviation(widened, 9), 6.0, 1e-9);
    }
}
