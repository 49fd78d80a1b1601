//! One forecast from the members' forecasts.
//!
//! A member's own interval leaves out that the member may be the wrong model. So the variance has three parts: the
//! members' own, their disagreement, and the size of recent changes from a season before. The weights were chosen for
//! the interval score on the tourism competition's validation stretches and on M1 and M3.

use crate::{
    models::{Data, Distribution, Marginal, Probability, Run, RunSpec, auto::blended_correlation},
    series::Kind,
    stats::{
        distribution::student_quantile,
        moments::{self, differences, mapped},
        transform::Power,
    },
};

const DISAGREEMENT: f64 = 1.2;
/// The weights of the members' own deviation and of recent changes: with a season, for yearly data, and else.
const SEASONAL: (f64, f64) = (0.72, 0.6);
const YEARLY: (f64, f64) = (1.0, 0.7);
const PLAIN: (f64, f64) = (1.0, 0.0);
/// Even smooth arrivals can change course: a random walk of this share of the level a year is added.
const CHANGE_OF_COURSE: f64 = 0.03;
/// Real errors have heavier tails than normal ones: about those of Student's t with this many degrees of freedom.
const TAIL_DEGREES: f64 = 6.0;

/// The share of the errors' correlation that is a random walk's; the rest is the members'.
const PERSISTENCE: f64 = 0.5;

/// The weighted mean of the values that are present.
fn weighted(members: &[(f64, Run)], value: impl Fn(&Run) -> f64) -> f64 {
    let present = members.iter().map(|(weight, run)| (*weight, value(run))).filter(|(_, value)| !value.is_nan());
    let (sum, total) = present.fold((0.0, 0.0), |sums, (weight, value)| (sums.0 + weight * value, sums.1 + weight));
    sum / total
}

/// The deviation of the change over a season, on a scale where it depends little on the level: half from a mean whose
/// memory halves every three seasons, half from the median of the last six, which one bad year does not move.
fn recent_change(values: &[f64], season: usize, scale: Power) -> f64 {
    let changes = mapped(&differences(&mapped(values, |value| scale.apply(value)), season), f64::abs);
    let fading = moments::fading_mean(&changes, 3.0 * season as f64) * std::f64::consts::FRAC_PI_2.sqrt();
    let robust = moments::robust_size(moments::observed(&changes).rev().take(6 * season));
    Some(fading.hypot(robust) * std::f64::consts::FRAC_1_SQRT_2).filter(|size| size.is_finite()).unwrap_or(0.0)
}

pub fn blend(members: &[(f64, Run)], data: &Data, season: usize, run_spec: &RunSpec) -> Run {
    let (values, year, is_arrivals) =
        (data.values(), data.start.frequency().periods_per_year(), data.kind == Kind::Arrivals);
    let is_volume = moments::observed(values).all(|value| value >= 0.0);
    let (own_weight, recent_weight) = if season > 1 {
        SEASONAL
    } else if year == 1 {
        YEARLY
    } else {
        PLAIN
    };
    let recent = recent_weight * recent_change(values, season, if is_volume { Power::CubeRoot } else { Power::None });
    let few_values = 1.0 + 0.5 * season as f64 / moments::count(values) as f64;
    // The members' 80% bounds measure their spread even where it is skewed.
    let [lower, upper] = Probability::interval(80.0);
    let z80 = upper.score;
    let tail_scale = z80 / student_quantile(0.9, TAIL_DEGREES);
    let floor = if is_volume { 0.0 } else { f64::NEG_INFINITY };

    let forecast = (0..run_spec.horizon).map(|ahead| {
        let point = weighted(members, |run| run.forecast.steps[ahead].point);
        let width = |step: &Marginal| step.quantile(upper) - step.quantile(lower).max(floor);
        let own = weighted(members, |run| width(&run.forecast.steps[ahead])) / (2.0 * z80);
        let disagreement = weighted(members, |run| (run.forecast.steps[ahead].point - point).powi(2));
        // The slope of the cube brings the recent changes to this step's level.
        let recent = recent * if is_volume { 3.0 * point.max(0.0).cbrt().powi(2) } else { 1.0 };
        let growth = 0.2 + 0.8 * (ahead + 1) as f64 / season as f64;
        let variance =
            (own_weight * own.max(0.0)).powi(2) + DISAGREEMENT.powi(2) * disagreement + recent * recent * growth;
        let course =
            if is_arrivals && season > 1 && variance > 1e-12 * point * point { CHANGE_OF_COURSE * point } else { 0.0 };
        let deviation = few_values * (variance + course * course * (ahead + 1) as f64 / year as f64).sqrt();
        // A volume's error is symmetric on the square-root scale, which moves both bounds up by reach²/(4·level).
        let level = if is_volume && deviation > 0.0 { point.max(deviation) } else { f64::INFINITY };
        let mean = point + deviation * deviation / (4.0 * level);
        Marginal::with_moments(point, mean, deviation, move |Probability { value, score }| {
            let reach = tail_scale * student_quantile(value.max(1.0 - value), TAIL_DEGREES) * deviation;
            let curved = reach.min(level);
            match score < 0.0 {
                true => point - reach + curved * (2.0 * reach - curved) / (4.0 * level),
                false => point + reach + reach * reach / (4.0 * level),
            }
        })
    });
    let correlation =
        || blended_correlation(members.iter().map(|(_, run)| &run.forecast), run_spec.horizon, PERSISTENCE);
    let forecast = Distribution::new(forecast, run_spec, correlation);
    let one_step = (0..values.len()).map(|t| weighted(members, |run| run.one_step[t])).collect();
    let mut run = Run { season, ..Run::new(values, one_step, forecast) };
    if moments::is_positive(values) && moments::is_positive(&run.one_step) {
        run.innovations = moments::paired(values, &run.one_step, |value, fit| (value / fit).ln());
    }
    run
}
