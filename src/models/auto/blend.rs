//! One forecast from the members' forecasts.

use crate::{
    models::{Outlook, Run, Step},
    stats::moments::median,
};

/// The weighted mean of the values that are present.
fn weighted(members: &[(f64, Run)], value: impl Fn(&Run) -> f64) -> f64 {
    let present = members.iter().map(|(weight, run)| (*weight, value(run))).filter(|(_, value)| !value.is_nan());
    let (sum, total) = present.fold((0.0, 0.0), |sums, (weight, value)| (sums.0 + weight * value, sums.1 + weight));
    sum / total
}

pub fn blend(members: &[(f64, Run)], values: &[f64], outlook: &Outlook) -> Run {
    let one_step: Vec<f64> = (0..values.len()).map(|t| weighted(members, |run| run.one_step[t])).collect();
    let forecast = (0..outlook.horizon).map(|h| {
        let bounds = (0..outlook.levels.len()).map(|l| {
            (
                median(members.iter().map(|m| m.1.forecast[h].bounds[l].0)),
                median(members.iter().map(|m| m.1.forecast[h].bounds[l].1)),
            )
        });
        Step { bounds: bounds.collect(), ..outlook.normal_step(weighted(members, |run| run.forecast[h].point), 0.0) }
    });
    Run::new(values, one_step, forecast.collect())
}
