//! The effect of the holidays that move from month to month.
//!
//! ```text
//! irregular(value) = Σ β·irregular(share of the holiday's window in the period) + noise
//! ```
//!
//! Both sides go through the same X-11 filters, so only what the season cannot explain counts as evidence. The
//! clearest holiday is added, again and again, while it is significant.

use super::{filters::minus, x11};
use crate::{
    numeric::regression::{LinearFit, least_squares_on_complete_rows},
    series::{
        Period,
        events::{self, Event},
    },
    stats::{moments, season::at_position},
};

/// The least |t|. It is high because several windows are tried, and filtered noise is not independent.
const SIGNIFICANT: f64 = 4.0;
/// A window must have moved by this much in all (the sum of its squared irregulars): about one whole move to another
/// month. With less, its effect would be a guess from a day or two.
const LEAST_MOVEMENT: f64 = 0.25;
/// Residuals are drawn in to this many standard deviations, so that one odd month neither makes nor hides a holiday.
const BOUND: f64 = 2.5;
/// Days before and after, tried beside each event's usual window: travel may come ahead of a holiday or follow it.
const OTHER_WINDOWS: [(Event, (u16, u16)); 3] =
    [(Event::IdulFitri, (0, 14)), (Event::ChineseNewYear, (14, 0)), (Event::Easter, (8, 0))];

struct Candidate {
    /// Less the usual share of that month, which belongs to the season.
    shares: Vec<f64>,
    irregular: Vec<f64>,
}

impl Candidate {
    fn new(event: Event, window: (u16, u16), values: &[f64], start: Period) -> Self {
        let year = start.frequency().periods_per_year();
        let mut shares = events::shares(event.days(), window, start, values.len());
        for (period, share) in (0..).map(|step| start + step).zip(&mut shares) {
            if !events::covers(period..=period) {
                *share = f64::NAN;
            }
        }
        let usual: Vec<f64> = (0..year).map(|month| moments::average(at_position(&shares, year, month))).collect();
        let shares: Vec<f64> = shares.iter().zip(usual.iter().cycle()).map(|(share, usual)| share - usual).collect();
        let irregular = x11::irregular(&moments::paired(values, &shares, moments::where_observed), year);
        Self { shares, irregular }
    }

    fn has_moved(&self) -> bool {
        moments::observed(&self.irregular).map(|share| share * share).sum::<f64>() >= LEAST_MOVEMENT
    }
}

/// Least squares, and once more with the large residuals drawn in.
fn regress(candidates: &[&Candidate], target: &[f64]) -> LinearFit {
    let columns: Vec<Vec<f64>> = candidates.iter().map(|candidate| candidate.irregular.clone()).collect();
    let first = least_squares_on_complete_rows(&columns, target);
    let limit = BOUND * moments::robust_size(first.residuals.iter().copied());
    let excess_at = |step: usize| {
        let explained: f64 = columns.iter().zip(&first.coefficients).map(|(column, beta)| beta * column[step]).sum();
        let residual = target[step] - explained;
        residual - residual.max(-limit).min(limit)
    };
    let excess: Vec<f64> = (0..target.len()).map(excess_at).collect();
    least_squares_on_complete_rows(&columns, &minus(target, &excess))
}

/// What the significant holidays add at each step, against an average year. Zero outside the calendar's years.
pub fn effect(values: &[f64], start: Period) -> Vec<f64> {
    let target = x11::irregular(values, start.frequency().periods_per_year());
    let windows = Event::ALL.into_iter().map(|event| (event, event.usual_window())).chain(OTHER_WINDOWS);
    let candidates = windows.map(|(event, window)| Candidate::new(event, window, values, start));
    let candidates: Vec<Candidate> = candidates.filter(Candidate::has_moved).collect();

    let mut chosen: Vec<&Candidate> = Vec::new();
    let mut coefficients = Vec::new();
    loop {
        // One that is already chosen has no standard error, and so is not significant.
        let tried = candidates.iter().map(|candidate| {
            let fit = regress(&[&chosen[..], &[candidate]].concat(), &target);
            let t = fit.coefficients[chosen.len()] / fit.std_errors[chosen.len()];
            (t.abs(), candidate, fit.coefficients)
        });
        let clearest = tried.filter(|(t, ..)| *t > SIGNIFICANT).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, candidate, fitted)) = clearest else { break };
        chosen.push(candidate);
        coefficients = fitted;
    }
    let effect_at = |step: usize| {
        let parts = chosen.iter().zip(&coefficients).map(|(candidate, beta)| beta * candidate.shares[step]);
        parts.filter(|part| !part.is_nan()).sum()
    };
    (0..values.len()).map(effect_at).collect()
}
