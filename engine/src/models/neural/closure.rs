//! A series that has been shut for years. The network learnt from collapses that all ended, so it expects this one to.

use serde::{Deserialize, Serialize};

use super::network::{Knots, MEDIAN};
use crate::stats::moments::{self, median};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closure {
    /// A series is shut while it stays under this share of its best year.
    shut: f64,
    /// The network's recovery fades out between these many years of that.
    fading_years: (f64, f64),
}

impl Closure {
    /// Nearly all borders that shut in 2020 were open within two years, and the last within three.
    pub const CURRENT: Self = Self { shut: 0.05, fading_years: (2.0, 3.0) };

    /// Lowers the quantiles of √y until their median is no higher than the last year's highest value.
    pub fn hold_down(&self, forecast: &mut [Knots], values: &[f64], year: usize) {
        let years: Vec<f64> = values.rchunks(year.max(3)).map(|year| median(year.iter().copied())).collect();
        let least_open = self.shut * moments::range(&years).1;
        let Some(last_open) = values.iter().rposition(|value| *value > least_open) else { return };
        let shut = &values[last_open + 1..];
        let (from, to) = self.fading_years;
        let faded = ((moments::count(shut) as f64 / year as f64 - from) / (to - from)).min(1.0);
        let lately: Vec<f64> = moments::observed(shut).rev().take(year).collect();
        let ceiling = moments::range(&lately).1.sqrt();
        for knots in forecast.iter_mut().filter(|_| faded > 0.0) {
            let recovery = faded * (knots[MEDIAN] - ceiling).max(0.0);
            *knots = knots.map(|knot| knot - recovery);
        }
    }
}
