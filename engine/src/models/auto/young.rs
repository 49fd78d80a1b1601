//! Series with little history, whose growth so far says little of the growth to come.
//!
//! Arrivals that have not yet seen a season twice get no trend at all. Their rise or fall may be the season, and then
//! last year's values come round again; or it may be the start of a market, which then stays where it has got to:
//!
//! ```text
//! level[h]  = fade^h·(the last value) + (1 - fade^h)·(the mean)
//! season[h] = w·(the value a year before) + (1 - w)·level[h],  or level[h] where there is none
//! point[h]  = u·(the last value) + (1 - u)·season[h],          u = (ln(last / an early low) / ln launch)², up to 1
//! ```
//!
//! In any other short series each member's trend is damped, so that it runs for as long again as it has been seen.

use serde::{Deserialize, Serialize};

use crate::{
    models::{
        Data, Distribution, Marginal, Run, RunSpec,
        distribution::{KNOTS, random_walk},
    },
    series::Kind,
    stats::{moments, transform::Power},
};

/// The constants of the equations above. The deviations are shares of the point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Youth {
    /// A history is short under this many years...
    pub years: usize,
    /// ...or under this many values.
    pub values: usize,
    /// What is left after a month of the last value's distance from the mean.
    pub fade: f64,
    /// w
    pub last_year: f64,
    /// A rise by this factor is no season.
    pub launch: f64,
    /// How far a part of the year that was never seen may lie from the rest, besides the scatter so far.
    pub season_deviation: f64,
    /// How far the level moves in a year.
    pub yearly_deviation: f64,
}

/// `values` from the first observed one on.
fn history(values: &[f64]) -> &[f64] {
    &values[values.iter().position(|value| !value.is_nan()).unwrap_or(0)..]
}

impl Youth {
    /// Chosen on real markets cut to their last 3 to 12 months, as round figures.
    pub const CURRENT: Self = Self {
        years: 2,
        values: 5,
        fade: 0.7,
        last_year: 0.8,
        launch: 8.0,
        season_deviation: 0.25,
        yearly_deviation: 0.2,
    };

    pub fn is_short(&self, data: &Data) -> bool {
        let values = history(data.values());
        values.len() < self.years * data.start.frequency().periods_per_year() || moments::count(values) < self.values
    }

    /// Whether the data is arrivals that have shown a part of their season, and none of it twice.
    pub fn is_in_first_year(data: &Data) -> bool {
        let values = history(data.values());
        let has_yearly_season = data.season > 1 && data.season == data.start.frequency().periods_per_year();
        let is_begun = moments::count(values) > 2 && moments::is_non_negative(values) && !moments::is_constant(values);
        data.kind == Kind::Arrivals && has_yearly_season && values.len() <= data.season && is_begun
    }

    pub fn first_year_forecast(&self, data: &Data, run_spec: &RunSpec) -> Distribution {
        let values = history(data.values());
        let season = data.season;
        let mean = moments::mean(values);
        let last = moments::observed(values).next_back().unwrap_or(mean);
        let early_low = moments::range(&values[..values.len() / 2]).0;
        let rise = if last > early_low { (last / early_low).ln() } else { 0.0 };
        let launched = (rise / self.launch.ln()).min(1.0).powi(2);
        let scatter = moments::variance(values).sqrt() / mean;

        let mut steps = Vec::new();
        let mut lasting = Vec::new();
        let mut passing = Vec::new();
        for ahead in 1..=run_spec.horizon {
            let years = ahead as f64 / season as f64;
            let kept = self.fade.powf(12.0 * years);
            let level = kept * last + (1.0 - kept) * mean;
            let year_before = values.get((values.len() - 1 + ahead) % season).filter(|value| !value.is_nan());
            let seasonal = year_before.map_or(level, |value| self.last_year * value + (1.0 - self.last_year) * level);
            let point = launched * last + (1.0 - launched) * seasonal;

            // On square roots, where a share s of the point is s·√point / 2.
            let unseen = if year_before.is_some() { 1.0 - self.last_year } else { 1.0 - kept * kept };
            let disagreement = (last.sqrt() - seasonal.sqrt()).powi(2) * launched.max(1.0 - self.last_year).min(0.5);
            let size = 0.25 * point.max(mean);
            passing.push(size * unseen * (scatter.powi(2) + self.season_deviation.powi(2)));
            lasting.push(size * years * self.yearly_deviation.powi(2) + disagreement * (1.0 - kept * kept));
            let deviation = (passing[ahead - 1] + lasting[ahead - 1]).sqrt();
            steps.push(Marginal::from_knots(point, KNOTS.map(|knot| knot.score * deviation), Power::Sqrt));
        }
        Distribution::new(steps, run_spec, || {
            let mut covariance = random_walk(&lasting);
            covariance.set_diagonal(&moments::paired(&lasting, &passing, |lasting, passing| lasting + passing).into());
            covariance
        })
    }
}

/// How far a trend that has been `seen` for so long runs in the time `ahead`: seen·(1 - exp(-ahead / seen)).
pub fn damped(ahead: f64, seen: f64) -> f64 {
    -seen * (-ahead / seen).exp_m1()
}

/// Slows a member's trend from its second season on. The spread grows on as a random walk's does.
pub fn damp(run: &mut Run, data: &Data) {
    let season = run.season.max(1);
    let seen = moments::count(data.values()) as f64 / season as f64;
    let undamped = run.forecast.steps.clone();
    for (ahead, step) in run.forecast.steps.iter_mut().enumerate().skip(season) {
        let seasons = (ahead / season) as f64;
        let damped = damped(seasons, seen);
        let earlier = &undamped[damped as usize * season + ahead % season];
        let later = &undamped[damped.ceil() as usize * season + ahead % season];
        let widening = ((seasons + 1.0) / (damped.floor() + 1.0)).sqrt();
        *step = earlier.clone().stretched(widening).shifted(damped.fract() * (later.point - earlier.point));
    }
}
