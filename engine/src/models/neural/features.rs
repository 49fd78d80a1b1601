//! The network's inputs, and the linear terms whose weights it gives. Training calls this same code.
//!
//! Changes are measured in units of v, the size of the series' usual surprises, and pass through asinh, which leaves
//! small ones alone and takes the logarithm of large ones. What lies before the series' start is 0, with a mask.
//!
//! Released weights were trained on exactly these numbers, so a change here needs weights under a new name.

use super::window::Window;
use crate::stats::moments::{self, average, differences, mapped, median, robust_size};

/// The sizes of one network's view, in periods.
pub struct NetworkLayout {
    pub season: usize,
    /// How much of the history is read.
    pub window: usize,
    /// The longest horizon that was trained.
    pub horizon: usize,
    /// How many of the last values are read one by one.
    recent: usize,
    /// Today's level, from which the forecast starts, is the mean over this many periods.
    base_span: usize,
    /// The other spans over which today's level can be measured.
    spans: [usize; 4],
    /// The length of the blocks in which the shape of a fall and a rebound is read.
    block: usize,
    /// The half-life of the surprises that make v.
    memory: f64,
}

pub const MONTHLY: NetworkLayout = NetworkLayout {
    season: 12,
    window: 96,
    horizon: 24,
    recent: 24,
    base_span: 2,
    spans: [1, 3, 6, 12],
    block: 3,
    memory: 24.0,
};
pub const QUARTERLY: NetworkLayout = NetworkLayout {
    season: 4,
    window: 40,
    horizon: 12,
    recent: 16,
    base_span: 1,
    spans: [2, 3, 4, 8],
    block: 1,
    memory: 10.0,
};
pub const YEARLY: NetworkLayout = NetworkLayout {
    season: 1,
    window: 20,
    horizon: 8,
    recent: 12,
    base_span: 1,
    spans: [2, 3, 4, 6],
    block: 1,
    memory: 6.0,
};

/// Sixteen quarters reach back past the start of the longest shocks simulated.
const BLOCKS: usize = 16;
/// Each of this many years gives its mean level.
const YEARS: usize = 8;
/// The least v, which keeps the inputs of a noiseless series finite: a surprise of 0.02% of the level.
const LEAST_SURPRISE: f64 = 1e-4;
/// A level below this share of the best z, which is 81% of the best year, counts as down.
const DOWN: f64 = 0.9;
/// The yearly change of z that goes with growth of 4%: a unit for the term that carries the usual growth.
const GROWTH_UNIT: f64 = 0.02;

/// What the network reads of the series as a whole.
pub struct Features<'a> {
    layout: &'a NetworkLayout,
    pub window: Window,
    /// v: the geometric mean of the size of recent changes from a year before, and of those changes' own noise.
    pub surprise: f64,
    pub inputs: Vec<f64>,
    /// Today's adjusted level.
    level: f64,
    /// The highest level that lasted a year.
    peak: f64,
    /// Changes of the level over a year, measured in several ways.
    growths: [f64; 4],
}

/// What it reads of one period to forecast. The median of z is `base` plus a weighted sum of `terms`.
pub struct StepFeatures {
    pub base: f64,
    pub terms: Vec<f64>,
    pub inputs: Vec<f64>,
}

fn or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// asinh(change / v), by the formula, which is quicker than the library's and exact enough away from zero.
fn squashed(change: f64, surprise: f64) -> f64 {
    let ratio = or_zero(change / surprise);
    (ratio.abs() + (ratio * ratio + 1.0).sqrt()).ln().copysign(ratio)
}

/// The logarithm of a size, kept finite at zero and brought near the range -2 to 2.
fn log_size(size: f64) -> f64 {
    or_zero(0.5 * (size / 0.03 + 0.003).ln())
}

impl<'a> Features<'a> {
    /// `values` are never negative, and the last is observed. `kind` is 1 for arrivals, -1 for a rate, and else 0.
    pub fn new(layout: &'a NetworkLayout, values: &[f64], kind: f64) -> Self {
        let window = Window::new(values, layout.season, layout.window);
        let season = layout.season;
        let yearly_changes = differences(&window.observed, season);
        let changes = match moments::count(&yearly_changes) {
            3.. => yearly_changes,
            _ => differences(&window.roots, 1),
        };
        let noises = differences(&changes, 1);
        let size = or_zero(moments::fading_mean(&mapped(&changes, f64::abs), layout.memory));
        let noise = moments::fading_mean(&mapped(&noises, f64::abs), layout.memory);
        let noise = if noise.is_nan() { size } else { noise };

        let year_ends = (0..=window.length().saturating_sub(season)).step_by(layout.block);
        let yearly_levels: Vec<f64> =
            (0..layout.window / season).map(|year| window.level(year * season, season)).collect();
        let yearly_growths = mapped(&differences(&yearly_levels, 1), |change| -change);
        let growths = [
            window.level(0, layout.block) - window.level(season, layout.block),
            average(yearly_growths[..if season == 1 { 3 } else { 1 }].iter().copied()),
            median(yearly_growths.iter().copied()),
            moments::mean(&yearly_growths),
        ];
        let mut features = Self {
            layout,
            surprise: (size * noise).sqrt().max(LEAST_SURPRISE),
            inputs: vec![kind, log_size(size), log_size(noise), log_size(robust_size(noises))],
            level: window.level(0, layout.base_span),
            peak: year_ends.map(|back| window.level(back, season)).fold(LEAST_SURPRISE, f64::max),
            growths: growths.map(or_zero),
            window,
        };
        features.inputs.extend(features.recent_inputs());
        features.inputs.extend(features.yearly_inputs(&yearly_levels[..YEARS]));
        features.inputs.extend(features.texture_inputs());
        features.inputs.extend(features.shock_inputs());
        features
    }

    /// `values` at `back` steps before the last; NaN before the first.
    fn before(values: &[f64], back: usize) -> f64 {
        values.len().checked_sub(back + 1).map_or(f64::NAN, |t| values[t])
    }

    /// The last adjusted values against today's level, and the last changes from a year before.
    fn recent_inputs(&self) -> Vec<f64> {
        let Window { adjusted, roots, season, .. } = &self.window;
        let levels = (0..self.layout.recent).map(|back| Self::before(adjusted, back) - self.level);
        let changes =
            (0..self.layout.recent / 2).map(|back| Self::before(roots, back) - Self::before(roots, back + season));
        levels.chain(changes).map(|change| squashed(change, self.surprise)).collect()
    }

    /// Each year's level against today's, and how much of that year there is.
    fn yearly_inputs(&self, levels: &[f64]) -> Vec<f64> {
        let years = self.window.length() as f64 / self.layout.season as f64;
        let masks = (0..YEARS).map(|year| (year as f64 + 1.0 - years).clamp(0.0, 1.0));
        let levels = levels.iter().map(|level| squashed(level - self.level, self.surprise));
        levels.chain(masks).chain([years.ln() - 2.0]).collect()
    }

    /// How much of a step of the adjusted series stays, and how deep the season is.
    fn texture_inputs(&self) -> Vec<f64> {
        let window = &self.window;
        let size_over = |lag: usize, count: usize| {
            let changes = differences(&window.adjusted, lag);
            log_size(average(changes.iter().rev().take(count).map(|change| change.abs())))
        };
        let depth = average((0..window.season).map(|t| (window.factor(t) - 1.0).abs()));
        vec![
            size_over(1, self.layout.recent / 3),
            size_over(1, self.layout.window),
            size_over(2, self.layout.window),
            size_over(4, self.layout.window),
            log_size(depth),
            window.factor(window.length() - 1) - 1.0,
        ]
    }

    /// The way down and up as shares of the peak: block by block, then how deep and how long.
    fn shock_inputs(&self) -> Vec<f64> {
        let block = self.layout.block;
        let shares: Vec<f64> = (0..BLOCKS).map(|back| self.window.level(back * block, block) / self.peak).collect();
        let log_share = |share: f64| or_zero(0.5 * (share + 0.01).ln());
        let in_years = |blocks: usize| (blocks * block) as f64 / self.layout.season as f64;
        let down = shares.iter().take_while(|share| **share < DOWN).count();
        let mut inputs = mapped(&shares, |share| or_zero(2.0 * (share - 1.0)));
        inputs.extend((0..4).map(|back| log_share(Self::before(&self.window.adjusted, back) / self.peak)));
        inputs.push(log_share(shares.iter().copied().fold(1.0, f64::min)));
        inputs.push(in_years(down).ln_1p());
        inputs.push(in_years(shares.iter().filter(|share| **share < 0.5).count()).ln_1p());
        inputs
    }

    /// How far the adjusted series stood out around step `t`: over `inner` steps either side, against `outer`.
    fn bump(&self, t: Option<usize>, inner: usize, outer: usize) -> f64 {
        let adjusted = &self.window.adjusted;
        let around = |t: usize, reach: usize| {
            moments::mean(&adjusted[t.saturating_sub(reach)..(t + reach + 1).min(adjusted.len())])
        };
        t.map_or(0.0, |t| around(t, inner) - around(t, outer))
    }

    /// For the period `ahead` steps after the last, from 1.
    pub fn step(&self, ahead: usize) -> StepFeatures {
        let window = &self.window;
        let season = window.season;
        let target = window.length() - 1 + ahead;
        let factor = window.factor(target);
        let base = factor * self.level;
        let years = ahead as f64 / season as f64;
        // The same period in the latest year that has it, and in the years before.
        let earlier = |year: usize| target.checked_sub((ahead.div_ceil(season) + year) * season);
        let as_it_was = |year: usize| earlier(year).map_or(f64::NAN, |t| window.roots[t]) - base;
        let block = self.layout.block;
        let gap = (self.peak - self.level).max(0.0);

        let mut terms = vec![as_it_was(0), as_it_was(1), (1.0 - factor) * self.surprise];
        let mut level_terms = self.layout.spans.map(|span| window.level(0, span) - self.level).to_vec();
        level_terms.extend((0..3).map(|year| self.bump(earlier(year), 0, 2)));
        level_terms.extend((0..2).map(|year| self.bump(earlier(year), season / 12, season / 2 + 1)));
        level_terms.extend(self.growths.map(|growth| growth * years));
        level_terms.extend([
            window.level(0, block) - window.level(block, block),
            self.surprise,
            self.level * GROWTH_UNIT.min(2.0 * self.surprise) * years,
            gap,
            self.level * gap / self.peak,
        ]);
        terms.extend(level_terms.iter().map(|term| factor * term));
        let terms = mapped(&terms, or_zero);

        let mut inputs = mapped(&terms, |term| squashed(term, self.surprise));
        inputs.extend([factor - 1.0, years.ln(), f64::from(earlier(0).is_none())]);
        StepFeatures { base, terms, inputs }
    }
}
