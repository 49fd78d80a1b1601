//! A young series as a share of an older one, whose season and growth it so takes:
//!
//! ```text
//! point[h] = share · older[h],   share = Σ y / Σ older, over the last half year
//! var(ln)[h] = s²·(1 + 1/m) + var(ln older)[h] + drift² · years ahead
//! ```
//!
//! s² is the variance of the log shares so far, and m the number of values in the share. Quantiles are a weighted mean of
//! those and the series' own model's, which takes over as the history grows.

use serde::{Deserialize, Serialize};

use super::companion::{Companion, OwnModel};
use crate::{
    Code, Control, Error, Warning,
    models::{Data, Effect, Marginal, Probability, Result, Run},
    stats::{defined, moments},
};

/// Yearly values count as quarters here: each tells as little of growth.
const FEWEST_A_YEAR: usize = 4;

/// A season shows from the second year on, and is well known after the third.
const FADING: (f64, f64) = (1.25, 3.0);
/// A market's share of its destination scatters by about a fifth from month to month, and wanders by a seventh a year.
const USUAL_SCATTER: (f64, f64) = (0.2, 4.0);
const DRIFT: f64 = 0.15;

/// It is stored with the constants that it runs by, so a field may be added but never changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Like {
    older: OwnModel,
    /// The history's age in years at which its own model begins to count, and at which it alone does.
    fading: (f64, f64),
    /// The deviation of a log share that is assumed before any is seen, and how many values that assumption is worth.
    usual_scatter: (f64, f64),
    /// Of the log share, in a year.
    drift: f64,
}

impl Like {
    pub fn learn(
        data: &Data,
        older: &Companion,
        warnings: &mut Vec<Warning>,
        control: &Control,
    ) -> Result<Option<Self>> {
        let id = &data.targets[0].id;
        if !moments::is_non_negative(data.values())
            || older.past.as_ref().is_some_and(|past| !moments::is_non_negative(past.values()))
        {
            return Err(Error::invalid(format!(
                "like takes {id} as a share of {}, so neither may be negative",
                older.id
            )));
        }
        let fitted = older.past.as_ref().map(|past| OwnModel::fit(past, control)).transpose()?.flatten();
        let like = fitted.map(|fitted| Self {
            older: fitted.own.clone(),
            fading: FADING,
            usual_scatter: USUAL_SCATTER,
            drift: DRIFT,
        });
        let is_usable = |like: &Self| {
            like.weight(data) == 0.0 || older.past.as_ref().is_some_and(|past| !pairs(data, past, &[]).is_empty())
        };
        let like = like.filter(is_usable);
        if like.is_none() {
            let message = format!("{} has no values beside those of {id}, so nothing was borrowed from it.", older.id);
            warnings.push(Warning::new(Code::RelatedUnused, message).about(&older.id));
        }
        Ok(like)
    }

    /// From 1 for a series too young to have a season, to 0.
    fn weight(&self, data: &Data) -> f64 {
        let a_year = data.start.frequency().periods_per_year().max(FEWEST_A_YEAR);
        let age = moments::count(data.values()) as f64 / a_year as f64;
        ((self.fading.1 - age) / (self.fading.1 - self.fading.0)).clamp(0.0, 1.0)
    }

    pub fn apply(&self, run: &mut Run, data: &Data, older: &Companion, control: &Control) -> Result<()> {
        let weight = self.weight(data);
        let Some(past) = older.past.as_ref().filter(|_| weight > 0.0) else { return Ok(()) };
        let Some(theirs) = self.older.forecast(past, run.forecast.steps.len(), control)? else { return Ok(()) };
        let pairs = pairs(data, past, &theirs.set_aside);
        let a_year = data.start.frequency().periods_per_year();
        let recent = &pairs[pairs.len().saturating_sub(a_year.div_ceil(2))..];
        if recent.is_empty() {
            return Ok(());
        }
        let share = recent.iter().map(|pair| pair.0).sum::<f64>() / recent.iter().map(|pair| pair.1).sum::<f64>();

        let logs: Vec<f64> = pairs.iter().filter(|pair| pair.0 > 0.0).map(|(own, older)| (own / older).ln()).collect();
        let centre = moments::mean(&logs);
        let squares: f64 = logs.iter().map(|log| (log - centre).powi(2)).sum();
        let (usual, worth) = self.usual_scatter;
        let scatter = (squares + worth * usual * usual) / (logs.len().saturating_sub(1) as f64 + worth);
        let of_share = scatter * (1.0 + 1.0 / recent.len() as f64);

        let before = run.forecast.points();
        run.forecast = std::mem::take(&mut run.forecast).map(|ahead, own| {
            let step = &theirs.forecast.steps[ahead];
            let point = share * step.point.max(0.0);
            let years = (ahead + 1) as f64 / a_year as f64;
            let deviation = (of_share + log_deviation(step).powi(2) + self.drift.powi(2) * years).sqrt();
            own.reshaped(move |at, own| weight * point * (at.score * deviation).exp() + (1.0 - weight) * own)
        });
        let added = moments::paired(&run.forecast.points(), &before, |after, before| after - before);
        run.effects.push(Effect::new(&older.id, added));
        Ok(())
    }
}

/// The periods in which the target has a value and the older series a positive one, but for its steps that are `set_aside`.
fn pairs(data: &Data, older: &Data, set_aside: &[usize]) -> Vec<(f64, f64)> {
    let mut believed = older.values().to_vec();
    set_aside.iter().for_each(|step| believed[*step] = f64::NAN);
    let all =
        data.values().iter().zip(0..).map(|(own, step)| (*own, Companion::at(older, &believed, data.start + step)));
    all.filter(|(own, older)| !own.is_nan() && *older > 0.0).collect()
}

/// By the upper bound, since the lower may be zero.
fn log_deviation(step: &Marginal) -> f64 {
    /// An older series that may well reopen says no more than this of a share of it.
    const LARGEST: f64 = 1.0;
    let upper = Probability::interval(80.0)[1];
    defined((step.quantile(upper) / step.point).ln() / upper.score).map_or(LARGEST, |own| own.clamp(0.0, LARGEST))
}
