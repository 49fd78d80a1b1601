//! Maximum likelihood for one ETS form.
//!
//! With relative errors e the deviance is n·ln Σe² + 2Σ ln μ: the log of a sum of squares, once each error is
//! multiplied by the geometric mean of the forecasts μ.

use super::recursion::{Component, Form, Recursion};
use crate::{
    models::{Result, summary::Likelihood},
    numeric::{
        Bounds, Control, UNBOUNDED,
        lanes::{LogSum, Real, values_at},
        marquardt::{self, Residuals, SumOfSquares},
    },
    stats::{
        moments::{self, mapped},
        season,
    },
};

/// Longer seasons keep their first estimates: searching that many states costs more than it gains.
const LONGEST_SEARCHED_SEASON: usize = 24;
const LEVEL: usize = 4;
const SEASON: usize = 6;

/// A series in units of its mean size, with first estimates of the states for each kind of season.
pub struct Sample {
    values: Vec<f64>,
    pub unit: f64,
    count: usize,
    /// α, β, γ, φ where the caller holds them.
    held: [Option<f64>; 4],
    openings: [Opening; 3],
}

#[derive(Default)]
struct Opening {
    level: f64,
    line: (f64, f64),
    season: Vec<f64>,
}

impl Opening {
    fn new(values: &[f64], length: usize, seasonal: Component) -> Self {
        let as_ratio = seasonal == Component::Multiplicative;
        let mut seen = 0;
        let early = values.iter().position(|value| {
            seen += usize::from(!value.is_nan());
            seen > (4 * length).max(12)
        });
        let early = &values[..early.unwrap_or(values.len())];
        let season = if seasonal == Component::None { vec![0.0] } else { season::indices(early, length, as_ratio) };
        let adjusted = early
            .iter()
            .zip(season.iter().cycle())
            .map(|(value, index)| if as_ratio { value / index } else { value - index });
        let first: Vec<f64> = adjusted.take((2 * season.len()).max(10)).collect();
        Self { level: moments::mean(&first[..first.len().div_ceil(2)]), line: moments::line(&first), season }
    }
}

impl Sample {
    pub fn new(values: &[f64], season: usize, held: [Option<f64>; 4], forms: &[Form]) -> Self {
        let unit = moments::unit(values);
        let values = mapped(values, |value| value / unit);
        let openings = [Component::None, Component::Additive, Component::Multiplicative].map(|seasonal| {
            if forms.iter().any(|form| form.seasonal == seasonal) {
                Opening::new(&values, season, seasonal)
            } else {
                Opening::default()
            }
        });
        Self { count: moments::count(&values), values, unit, held, openings }
    }
}

/// One form on its way to a maximum. Its coordinates are α, β/α, γ/(1-α), φ, the level, the trend and all but the
/// last seasonal term; the ratios turn the usual region 0 < β < α, 0 < γ < 1 - α into a box.
pub struct Candidate<'a> {
    sample: &'a Sample,
    pub form: Form,
    coordinates: Vec<f64>,
    /// The coordinates that the current search leaves alone.
    resting: Vec<Option<f64>>,
    pub likelihood: Likelihood,
    pub converged: bool,
}

impl<'a> Candidate<'a> {
    pub fn new(sample: &'a Sample, form: Form) -> Self {
        let Opening { level, line: (intercept, slope), season } = &sample.openings[form.seasonal as usize];
        let (level, trend) = match form.trend {
            Component::None => (*level, 0.0),
            Component::Additive if form.is_linear() || intercept - slope > 0.0 => (intercept - slope, *slope),
            Component::Additive => (*level, 0.0),
            Component::Multiplicative => ((intercept - slope).max(0.5 * level), 1.0 + (slope / level).clamp(-0.2, 0.2)),
        };
        let present = form.smoothing();
        let smoothing =
            (0..4).map(|index| if present[index] { sample.held[index].unwrap_or(0.97) } else { f64::from(index == 3) });
        let coordinates: Vec<f64> =
            smoothing.chain([level, trend]).chain(season[..season.len() - 1].iter().copied()).collect();
        let mut candidate = Self {
            sample,
            form,
            coordinates,
            resting: Vec::new(),
            likelihood: Likelihood::concentrated(f64::INFINITY, 1.0, 0, 1),
            converged: false,
        };
        candidate.likelihood.parameters =
            1 + (0..candidate.coordinates.len()).filter(|index| candidate.is_free(*index)).count();
        candidate
    }

    fn is_free(&self, index: usize) -> bool {
        match index {
            ..LEVEL => self.form.smoothing()[index] && self.sample.held[index].is_none(),
            _ => index != LEVEL + 1 || self.form.trend != Component::None,
        }
    }

    fn bounds(&self, index: usize) -> Bounds {
        let [_, beta, gamma, _] = self.sample.held;
        let least_alpha = beta.unwrap_or(0.0).max(1e-4);
        match index {
            0 => (least_alpha, (1.0 - gamma.unwrap_or(0.0).max(1e-4)).max(least_alpha)),
            1 | 2 => (1e-4, 1.0 - 1e-4),
            3 => (0.8, 0.98),
            _ => UNBOUNDED,
        }
    }

    /// Frees the first `count` coordinates, and returns the indices of those that move.
    fn release(&mut self, count: usize) -> Vec<usize> {
        let moves = |index: usize| index < count && self.is_free(index);
        self.resting =
            self.coordinates.iter().enumerate().map(|(index, value)| (!moves(index)).then_some(*value)).collect();
        (0..self.resting.len()).filter(|index| self.resting[*index].is_none()).collect()
    }

    fn climb(&mut self, free: &[usize], start: &[f64], tolerance: f64, control: &Control) -> Result<()> {
        let bounds: Vec<Bounds> = free.iter().map(|index| self.bounds(*index)).collect();
        let found = marquardt::minimise(self, start, &bounds, tolerance, control)?;
        free.iter().zip(&found.point).for_each(|(index, value)| self.coordinates[*index] = *value);
        self.likelihood =
            Likelihood::concentrated(found.value, self.sample.unit, self.likelihood.parameters, self.sample.count);
        self.converged = found.converged;
        Ok(())
    }

    /// A rough maximum from the best of several starts, with the seasonal terms left at their first estimates.
    pub fn sketch(&mut self, control: &Control) -> Result<()> {
        const STARTS: [[f64; 3]; 8] = [
            [0.05, 0.05, 0.05],
            [0.15, 0.02, 0.3],
            [0.25, 0.05, 0.1],
            [0.35, 0.3, 0.3],
            [0.5, 0.02, 0.4],
            [0.7, 0.03, 0.1],
            [0.8, 0.4, 0.5],
            [0.98, 0.01, 0.1],
        ];
        let free = self.release(SEASON);
        let at = |start: [f64; 3], index: usize| {
            start.get(index).unwrap_or(&self.coordinates[index]).clamp(self.bounds(index).0, self.bounds(index).1)
        };
        let starts: Vec<f64> =
            STARTS.iter().flat_map(|start| free.iter().map(move |index| at(*start, *index))).collect();
        let values = values_at(&SumOfSquares(self), &starts, free.len());
        let best = (0..STARTS.len()).min_by(|a, b| values[*a].total_cmp(&values[*b])).unwrap_or(0);
        self.climb(&free, &starts[best * free.len()..][..free.len()], 0.05, control)
    }

    /// The maximum over every parameter and first state.
    pub fn refine(&mut self, tolerance: f64, control: &Control) -> Result<()> {
        let is_short = self.coordinates.len() < SEASON + LONGEST_SEARCHED_SEASON;
        let free = self.release(if is_short { usize::MAX } else { SEASON });
        let start: Vec<f64> = free.iter().map(|index| self.coordinates[*index]).collect();
        self.climb(&free, &start, tolerance, control)
    }

    #[inline(always)]
    fn recursion<R: Real>(&self, coordinates: &[R], zero: R) -> Recursion<R> {
        let alpha = coordinates[0];
        let held = self.sample.held;
        let beta = if held[1].is_some() { coordinates[1] } else { coordinates[1] * alpha };
        let gamma = if held[2].is_some() { coordinates[2] } else { coordinates[2] * (-alpha + 1.0) };
        let mut season = coordinates[SEASON..].to_vec();
        // The terms average 1, or sum to 0.
        let mut last =
            zero + if self.form.seasonal == Component::Multiplicative { season.len() as f64 + 1.0 } else { 0.0 };
        for term in &season {
            last = last - *term;
        }
        season.push(last);
        let level = coordinates[LEVEL];
        let trend = coordinates[LEVEL + 1];
        Recursion {
            form: self.form,
            smoothing: [alpha, beta, gamma, coordinates[3]],
            level,
            trend,
            season,
            position: 0,
        }
    }

    /// The parameters and first state in the data's own units.
    pub fn initial(&self) -> Recursion<f64> {
        let mut initial = self.recursion(&self.coordinates, 0.0);
        let unit = |component| if component == Component::Multiplicative { 1.0 } else { self.sample.unit };
        initial.level *= self.sample.unit;
        initial.trend *= unit(self.form.trend);
        initial.season = mapped(&initial.season, |term| term * unit(self.form.seasonal));
        initial
    }
}

impl Residuals for Candidate<'_> {
    fn count(&self) -> usize {
        self.sample.values.len()
    }

    #[inline(always)]
    fn evaluate<R: Real>(&self, point: &[R], residuals: &mut [R], zero: R) -> R {
        let mut recursion = self.recursion(&zero.filled(&self.resting, point), zero);
        let mut log_forecasts = LogSum::new(zero);
        let mut lowest = zero + 1.0;
        let is_relative = self.form.error == Component::Multiplicative;
        for (residual, &value) in residuals.iter_mut().zip(&self.sample.values) {
            let expected = recursion.expect();
            *residual = if value.is_nan() { zero } else { -expected.value + value };
            recursion.advance(&expected, *residual);
            lowest = lowest.min(expected.value);
            if is_relative && !value.is_nan() {
                *residual = *residual / expected.value;
                log_forecasts.add(expected.value);
            }
        }
        let factor = (log_forecasts.total() * (1.0 / self.sample.count as f64)).exponential();
        if self.form.is_linear() { factor } else { factor.if_positive(lowest) }
    }
}
