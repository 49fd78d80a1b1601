//! A limit to any one member's say on how far arrivals grow. On logarithms, a rough or steep history gives points and
//! bounds that multiply without end, and a small weight does not tame those.

use serde::{Deserialize, Serialize};

use super::opinions::{Opinions, UPPER_DECILE};
use crate::{
    models::{Data, Marginal, distribution::KNOTS},
    stats::moments,
};

/// ceiling = (`at_once` + `a_year`·the years ahead) · the highest value so far
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ceiling {
    at_once: f64,
    a_year: f64,
}

fn capped(step: Marginal, ceiling: f64) -> Marginal {
    // Combining reads a member no further out than this.
    match step.quantile(KNOTS[UPPER_DECILE]) > ceiling {
        true => step.reshaped(move |_, quantile| quantile.min(ceiling)),
        false => step,
    }
}

impl Ceiling {
    /// It lets through growth of 40% a year for five years, and of 10% for forty.
    pub const CURRENT: Self = Self { at_once: 2.0, a_year: 1.0 };

    pub fn apply(&self, opinions: &mut Opinions, values: &[f64], data: &Data) {
        let record = moments::range(values).1;
        let year = data.start.frequency().periods_per_year() as f64;
        let ceiling = |ahead: usize| record * (self.at_once + self.a_year * (ahead + 1) as f64 / year);
        for (.., run) in &mut opinions.statistical {
            run.forecast = std::mem::take(&mut run.forecast).map(|ahead, step| capped(step, ceiling(ahead)));
        }
        for (ahead, knots) in opinions.network.iter_mut().flatten().enumerate() {
            let shrinking = (ceiling(ahead).sqrt() / knots[UPPER_DECILE]).abs().min(1.0);
            *knots = knots.map(|knot| knot * shrinking);
        }
    }
}
