//! Forecasts from inside a collapse. No history says when such a thing ends, so the statistical members stay where
//! the series is, and all expectation of a recovery is the network's:
//!
//! ```text
//! share[t] = y[t] / normal[t]        member[h] = normal[h] · the latest share
//! ```
//!
//! `normal` is the year that the members forecast from just before the collapse, repeated.

use super::{
    calibration::{Blend, Situation},
    clean::Clean,
    opinions::Opinions,
};
use crate::{
    models::{
        Distribution, Result, RunSpec,
        distribution::random_walk,
        neural::{Knots, Weights, features::MONTHLY},
    },
    stats::season,
};

/// When a shut border opens is a decision that no simulation knows, and the network's share was calibrated on the
/// simulation that it learnt from. So while the series is shut, staying so gets an equal say.
pub fn hedged(blend: Blend, clean: &Clean) -> Blend {
    let values = &clean.adjusted;
    let start = clean.splice.origin;
    let year = clean.data.start.frequency().periods_per_year();
    let year_before = |t: usize| season::last_before(values, year, start, t);
    let known = (start..values.len()).rev().filter(|t| !(values[*t] + year_before(*t)).is_nan());
    let last_month = known.take(year.div_ceil(12));
    let is_shut = last_month.clone().map(|t| values[t]).sum::<f64>()
        < clean.rules.shut * last_month.map(year_before).sum::<f64>();
    Blend { network: if is_shut { blend.network.min(clean.rules.network_while_shut) } else { blend.network }, ..blend }
}

/// A collapse so far, against the normal year.
struct Shares<'a> {
    values: &'a [f64],
    /// By step from the collapse's start, for one year.
    normal: Vec<f64>,
    /// A share is measured over this many values: one, or for daily data a week.
    width: usize,
}

impl Shares<'_> {
    fn normal_at(&self, step: usize) -> f64 {
        self.normal[step % self.normal.len()]
    }

    /// The share of the last values before step `end`; 1 when there are none.
    fn before(&self, end: usize) -> f64 {
        let seen = (0..end).rev().filter(|t| !self.values[*t].is_nan()).take(self.width);
        let normal: f64 = seen.clone().map(|t| self.normal_at(t)).sum();
        if normal > 0.0 { seen.map(|t| self.values[t].max(0.0)).sum::<f64>() / normal } else { 1.0 }
    }

    /// For data finer than months: the network forecasts the share, sampled a month apart, and each step lies on the
    /// line between two months.
    fn forecast_by_months(&self, clean: &Clean, network: &Weights, horizon: usize) -> Result<Vec<Knots>> {
        let length = self.values.len();
        let month = self.normal.len().div_ceil(12);
        let mut monthly: Vec<f64> = (1..=length).rev().step_by(month).map(|end| self.before(end)).collect();
        monthly.extend(vec![1.0; clean.rules.normal_months]);
        monthly.reverse();
        let mut roots = network.forecast(&MONTHLY, &monthly, clean.data.kind, horizon / month + 1)?;
        roots.insert(0, [self.before(length).sqrt(); 9]);
        let steps = (1..=horizon).map(|ahead| {
            let [earlier, later] = [roots[ahead / month], roots[ahead / month + 1]];
            let along = (ahead % month) as f64 / month as f64;
            let normal = self.normal_at(length + ahead - 1).sqrt();
            std::array::from_fn(|knot| normal * (earlier[knot] + along * (later[knot] - earlier[knot])))
        });
        Ok(steps.collect())
    }
}

/// Turns the members' forecasts of the normal year into forecasts from the end of the collapse so far.
pub fn continue_from(opinions: &mut Opinions, clean: &Clean, network: &Weights, run_spec: &RunSpec) -> Result<()> {
    let collapsed = &clean.adjusted[clean.splice.origin..];
    let frequency = clean.data.start.frequency();
    let year = frequency.periods_per_year();
    let shares = Shares {
        values: collapsed,
        normal: (0..year).map(|step| opinions.weighted(|run| run.forecast.steps[step].point).max(0.0)).collect(),
        width: if frequency.is_daily() { frequency.season_length() } else { 1 },
    };
    let share = shares.before(collapsed.len());
    let future = || collapsed.len()..collapsed.len() + run_spec.horizon;
    let walk: Vec<f64> = (1..=run_spec.horizon).map(|ahead| ahead as f64).collect();
    for (.., run) in &mut opinions.statistical {
        let steps = future().map(|t| run.forecast.steps[t % year].clone().scaled(share));
        run.forecast = Distribution::new(steps, run_spec, || random_walk(&walk));
    }
    if opinions.situation == Situation::InShock && opinions.network.is_none() {
        opinions.network = Some(shares.forecast_by_months(clean, network, run_spec.horizon)?);
    }
    opinions.normal = Some(future().map(|t| shares.normal_at(t)).collect());
    Ok(())
}
