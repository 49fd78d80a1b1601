//! An exchange rate: a random walk in logarithms, whose drift is shrunk by its evidence.
//!
//! ```text
//! ln y[T + h] = ln y[T] + h·μ + √(V[h]·(1 + 2ρ(h - 1)/h) + h²·se²) · T
//! μ = m · max(0, 1 - 4/t²),   t = m / se
//! ```
//!
//! m is the mean log change with a half-life of three years, and se its standard error. V is the variance that GARCH,
//! or with little data a constant volatility, accrues over h steps. ρ is the correlation of one change with the next,
//! which is about 1/4 for a rate that is averaged over each period (Working, 1960). T is Student's t with a variance of 1.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::{clean::Clean, young};
use crate::{
    models::{
        Distribution, Estimate, Fixed, Marginal, Member, Model, ModelSpec, ModelSummary, Parameter, Probability,
        Result, Run, RunSpec, Scaled, Spread, attempt,
        distribution::{KNOTS, random_walk},
        garch::GarchOptions,
        naive::DriftOptions,
    },
    numeric::Control,
    stats::{correlation::autocorrelations, distribution::student_quantile, moments, transform::Power},
};

/// Inflation differences, which make a rate drift, last for some years but not for ever.
const HALF_LIFE_YEARS: f64 = 3.0;
/// The t statistic below which there is no drift: the usual bar of significance.
const SIGNIFICANT: f64 = 2.0;
/// With fewer values GARCH's four parameters are mostly noise.
const FEWEST_FOR_GARCH: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rate {
    walk: Box<Scaled>,
    /// se²
    drift_variance: f64,
    /// ρ
    echo: f64,
    /// μ, which the walk holds too.
    #[serde(default)]
    drift: f64,
}

/// T at the knots.
fn tails(degrees: f64) -> [f64; 9] {
    let deviation = (degrees / (degrees - 2.0)).sqrt();
    KNOTS.map(|knot| if knot.score == 0.0 { 0.0 } else { student_quantile(knot.value, degrees) / deviation })
}

/// m and se². A change across a gap counts for as many periods as it spans.
fn mean_change(rates: &[f64], half_life: f64) -> (f64, f64) {
    let steps: Vec<usize> = (0..rates.len()).filter(|t| !rates[*t].is_nan()).collect();
    let changes = || {
        steps.windows(2).map(|pair| {
            let weight = 0.5_f64.powf((rates.len() - 1 - pair[1]) as f64 / half_life);
            (weight, (rates[pair[1]] / rates[pair[0]]).ln(), (pair[1] - pair[0]) as f64)
        })
    };
    let periods: f64 = changes().map(|(weight, _, span)| weight * span).sum();
    let mean = changes().map(|(weight, change, _)| weight * change).sum::<f64>() / periods;
    let squares: f64 = changes().map(|(weight, change, span)| (weight * (change - mean * span)).powi(2)).sum();
    // One change has no scatter to judge it by, so it is as uncertain as it is large.
    let count = steps.len() as f64 - 1.0;
    (mean, if count > 1.0 { squares / periods.powi(2) * count / (count - 1.0) } else { mean * mean })
}

/// ρ, from the changes' ranks, which one large swing does not decide. A rate is not taken to undo its changes.
fn echo(rates: &[f64]) -> f64 {
    let changes = moments::differences(&moments::mapped(rates, f64::ln), 1);
    autocorrelations(&moments::ranks(&changes), 1).get(1).map_or(0.0, |first| first.max(0.0))
}

impl Rate {
    pub fn estimate(clean: &Clean, given: Power, control: &Control) -> Result<Estimate<Self>> {
        let data = clean.for_members();
        let half_life = HALF_LIFE_YEARS * data.start.frequency().periods_per_year() as f64;
        let (mean, drift_variance) = mean_change(data.values(), half_life);
        let drift = mean * (1.0 - SIGNIFICANT.powi(2) * drift_variance / (mean * mean)).max(0.0);

        let mut candidates = vec![
            (ModelSpec::Garch(GarchOptions { fixed: Fixed::one("mean", drift), ..Default::default() }), Power::None),
            (ModelSpec::Drift(DriftOptions { fixed: Fixed::one("drift", drift), ..Default::default() }), Power::Log),
        ];
        candidates.retain(|(spec, _)| match spec {
            ModelSpec::Garch(_) => moments::count(data.values()) >= FEWEST_FOR_GARCH,
            _ => drift != 0.0,
        });
        let mut chosen = None;
        for (spec, transform) in candidates {
            if let Ok(estimate) = attempt(Scaled::estimate(&spec, &data, transform, control))? {
                chosen = Some((estimate, transform));
                break;
            }
        }
        let (estimate, transform) = match chosen {
            Some(chosen) => chosen,
            None => (Scaled::estimate(&ModelSpec::Naive(Default::default()), &data, Power::Log, control)?, Power::Log),
        };

        let ModelSummary { family, label, .. } = estimate.summary;
        let parameters =
            vec![Parameter::new("drift", drift), Parameter::tested("mean_change", mean, drift_variance.sqrt())];
        let mut summary = ModelSummary::new("auto", &label, parameters).with_option("seasonal", false);
        summary.members = vec![Member { family, label, transform: transform.to_string(), weight: 1.0 }];
        let estimate = Estimate::new(
            Self { walk: Box::new(estimate.model), drift_variance, drift, echo: echo(data.values()) },
            summary,
        );
        Ok(match given {
            Power::None | Power::Log => estimate,
            _ => estimate.ignoring(given, Power::Log, "auto takes an exchange rate as a random walk in logarithms"),
        })
    }

    pub fn drifts(&self) -> bool {
        self.drift != 0.0
    }

    pub fn run(&self, clean: &Clean, run_spec: &RunSpec, control: &Control) -> Result<Run> {
        let wanted = RunSpec { spread: Spread::Margins, ..*run_spec };
        let data = clean.for_members();
        let run = self.walk.run(&data, &wanted, control)?.remove(0);
        let one_deviation = Probability::of_score(1.0);
        let accrued = run.forecast.steps.iter().zip(1..).map(|(step, ahead)| {
            let echoes = 2.0 * self.echo * f64::from(ahead - 1) / f64::from(ahead);
            (step.quantile(one_deviation) / step.point).ln().powi(2) * (1.0 + echoes)
        });
        let accrued: Vec<f64> = accrued.collect();
        // The steps for which the drift runs, which are fewer where it rests on little history.
        let seen = if clean.is_short() && self.drifts() { Some(moments::count(data.values()) as f64) } else { None };
        let drifting = |ahead: f64| seen.map_or(ahead, |seen| young::damped(ahead, seen));
        let ahead = DVector::from_fn(run_spec.horizon, |step, _| drifting(step as f64 + 1.0));

        let tails = tails(clean.rules.rate_degrees);
        let steps =
            run.forecast.steps.iter().zip(&accrued).zip(&ahead).zip(1..).map(|(((walk, accrued), ahead), steps)| {
                let deviation = (accrued + ahead * ahead * self.drift_variance).sqrt();
                let point = walk.point * (self.drift * (ahead - f64::from(steps))).exp();
                let mut step = Marginal::from_knots(point, tails.map(|tail| deviation * tail), Power::Log);
                step.volatility = walk.volatility;
                step
            });
        let covariance = || random_walk(&accrued) + &ahead * ahead.transpose() * self.drift_variance;
        Ok(Run { forecast: Distribution::new(steps, run_spec, covariance), ..run })
    }
}
