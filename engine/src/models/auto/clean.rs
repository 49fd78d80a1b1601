//! From the series to what the members see, and from their run back to the series.
//!
//! ```text
//! adjusted = the open values, in one unit, with the effects taken out and the doubtful values replaced
//! members' = adjusted, with the collapses spliced out
//! ```

use serde::{Deserialize, Serialize};

use super::effects::Layer;
use crate::{
    models::{Data, Marginal, Outlier, Probability, Run, findings::screen_target, splice::Splice},
    stats::{
        moments::{self, mapped},
        screen::{Collapse, Findings, Search, Subject},
    },
};

/// A doubtful last value may be true, and the start of a new level. The bounds reach that level from this probability
/// outwards, which is to give it about one chance in twenty, and begin to lean towards it at the quartile.
const IF_TRUE_FROM: f64 = 0.025;
const LEANING_FROM: f64 = 0.25;
/// A rise by more than this factor, or a rate's fall by more, is a slip of the pen and never a new level.
const MOST_CREDIBLE: f64 = 2.0;

/// The screen's findings, with what is needed to screen later data for the same frozen members.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Screened {
    search: Search,
    /// Of the values that were screened.
    fingerprint: u64,
    /// The doubts are in the units of the adjusted series.
    pub findings: Findings,
    /// The step at which the members' series starts.
    first: usize,
    /// Brings today's units to those that the members were fitted in. It is 1 unless an update meets a new level.
    unit: f64,
}

/// FNV-1a, a value at a time.
fn fingerprint(values: &[f64]) -> u64 {
    let bits = values.iter().map(|value| if value.is_nan() { u64::MAX } else { value.to_bits() });
    bits.fold(0xcbf2_9ce4_8422_2325, |hash, bits| (hash ^ bits).wrapping_mul(0x0100_0000_01b3).rotate_left(29))
}

/// Straight lines across the closed periods that lie between open ones, so that the members see a whole season.
pub fn with_closed_filled(mut values: Vec<f64>, findings: &Findings, data: &Data) -> Vec<f64> {
    if findings.closed.is_empty() {
        return values;
    }
    let filled = moments::interpolated(&values);
    let first = values.iter().position(|value| !value.is_nan()).unwrap_or(0);
    let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
    for step in (first..last).filter(|step| findings.closed.contains(data.start + *step as i64)) {
        values[step] = filled[step];
    }
    values
}

impl Screened {
    pub fn new(data: &Data, search: Search) -> Self {
        let findings = screen_target(data, &data.targets[0], search);
        let mut usable = findings.open(data.values(), data.start);
        findings.collapses.iter().for_each(|collapse| usable[collapse.steps(data.length())].fill(f64::NAN));
        let first = usable.iter().position(|value| !value.is_nan()).unwrap_or(0);
        Self { search, fingerprint: fingerprint(data.values()), findings, first, unit: 1.0 }
    }

    /// The open values in the members' units.
    pub fn open(&self, data: &Data) -> Vec<f64> {
        mapped(&self.findings.open(data.values(), data.start), |value| value * self.unit)
    }

    fn without(&self, layers: &[Layer], data: &Data) -> Vec<f64> {
        layers.iter().fold(self.open(data), |values, layer| layer.remove(&values))
    }

    /// A holiday or a regressor may explain a value that looked doubtful, so they are all judged again without those.
    pub fn judged_without(mut self, layers: &[Layer], data: &Data) -> Self {
        if self.search.outliers && (!layers.is_empty() || self.unit != 1.0) {
            let adjusted = self.without(layers, data);
            self.findings.doubts =
                self.findings.doubts_in(&Subject::new(&adjusted, data.start, data.season, data.kind));
        }
        self
    }

    fn splice_of<'a>(&self, collapses: impl Iterator<Item = &'a Collapse>, data: &Data) -> Splice {
        let collapses: Vec<Collapse> = collapses.cloned().collect();
        Splice::new(&collapses, data.season, data.length()).starting_at(self.first)
    }

    pub fn splice(&self, data: &Data) -> Splice {
        self.splice_of(self.findings.collapses.iter(), data)
    }

    /// What the first value is multiplied by on its way to the members.
    fn first_factor(&self) -> f64 {
        let later = self.findings.collapses.iter().filter(|collapse| collapse.start > self.first);
        self.findings.unit_at(self.first) * later.map(|collapse| collapse.resumed_at).product::<f64>()
    }

    /// The findings for data that has grown or been revised since the fit. The members are frozen, so their series
    /// still starts at the same step and in the same units.
    pub fn again_if_changed(&self, data: &Data, layers: &[Layer]) -> Option<Self> {
        if fingerprint(data.values()) == self.fingerprint {
            return None;
        }
        let mut again = Self { first: self.first, ..Self::new(data, self.search) };
        let spans_first =
            |collapse: &Collapse| collapse.start <= self.first && collapse.end.is_none_or(|end| end > self.first);
        again.findings.collapses.retain(|collapse| !spans_first(collapse));
        again.unit = self.first_factor() / again.first_factor();
        Some(again.judged_without(layers, data))
    }
}

pub struct Clean<'a> {
    pub data: &'a Data,
    pub screened: &'a Screened,
    layers: &'a [Layer],
    pub adjusted: Vec<f64>,
    pub splice: Splice,
    /// The last open value, when it was set aside, and what was expected of it. Both are adjusted.
    doubtful_end: Option<(f64, f64)>,
}

impl<'a> Clean<'a> {
    pub fn new(data: &'a Data, screened: &'a Screened, layers: &'a [Layer]) -> Self {
        let mut adjusted = screened.without(layers, data);
        let last = adjusted.iter().rposition(|value| !value.is_nan());
        let mut doubtful_end = None;
        for doubt in &screened.findings.doubts {
            adjusted[doubt.step] = match doubt.bounded {
                Some(bounded) => bounded,
                // The members forecast across it, which tells more than its neighbours on one side do.
                None if Some(doubt.step) == last => {
                    doubtful_end = Some((adjusted[doubt.step], doubt.expected));
                    f64::NAN
                }
                None => doubt.expected,
            };
        }
        let adjusted = with_closed_filled(adjusted, &screened.findings, data);
        Self { data, screened, layers, adjusted, splice: screened.splice(data), doubtful_end }
    }

    /// The series for the statistical members, which would take a collapse for season and trend.
    pub fn for_members(&self) -> Data {
        Data { is_member: true, ..self.data.with_values(self.splice.cut(&self.adjusted)) }
    }

    /// The series for the network, which knows collapses. Only long gaps are bridged.
    pub fn for_network(&self) -> Vec<f64> {
        let gaps = self.screened.findings.collapses.iter().filter(|collapse| collapse.is_gap && collapse.end.is_some());
        self.screened.splice_of(gaps, self.data).cut(&self.adjusted)
    }

    /// An adjusted value at a step of the history, as the series itself would have it.
    fn as_given(&self, step: usize, adjusted: f64) -> f64 {
        let value = self.layers.iter().rev().fold(adjusted, |value, layer| layer.add(step, value));
        value / (self.screened.unit * self.screened.findings.unit_at(step))
    }

    pub fn outliers(&self) -> Vec<Outlier> {
        let outliers = self.screened.findings.outliers().map(|doubt| Outlier {
            period: self.data.start + doubt.step as i64,
            value: self.data.values()[doubt.step],
            expected: self.as_given(doubt.step, doubt.expected),
        });
        outliers.collect()
    }

    fn is_closed(&self, step: usize) -> bool {
        self.screened.findings.closed.contains(self.data.start + step as i64)
    }

    /// Moves the bounds on one side towards where the series would go if its doubtful last value were true.
    fn allow_for_doubt(&self, step: Marginal) -> Marginal {
        let Some((value, expected)) = self.doubtful_end else { return step };
        let has_ratios = expected > 0.0 && moments::is_non_negative(self.data.values());
        let ratio = value / expected;
        let is_rate = self.data.kind == crate::series::Kind::ExchangeRate;
        if has_ratios && (ratio > MOST_CREDIBLE || (is_rate && ratio < MOST_CREDIBLE.recip())) {
            return step;
        }
        let side = (value - expected).signum();
        let [full, none] = [IF_TRUE_FROM, LEANING_FROM].map(|probability| -Probability::new(probability).score);
        let point = step.point;
        let if_true = if has_ratios { point * ratio } else { point + value - expected };
        step.reshaped(move |probability, quantile| {
            let leaning = ((side * probability.score - none) / (full - none)).clamp(0.0, 1.0);
            let reach = (quantile - point).hypot(leaning * (if_true - point));
            let moved = point + reach.copysign(probability.score);
            if has_ratios { moved.max(0.0) } else { moved }
        })
    }

    fn states(&self) -> Vec<(&'static str, Vec<f64>)> {
        let length = self.data.length();
        let shocks: Vec<&Collapse> = self.screened.findings.shocks().collect();
        let in_shock = (0..length).map(|t| f64::from(shocks.iter().any(|shock| shock.steps(length).contains(&t))));
        let shock = (!shocks.is_empty()).then(|| ("shock", in_shock.collect()));
        shock.into_iter().chain(self.layers.iter().map(|layer| layer.state(length))).collect()
    }

    /// A run on the members' series, as a run on the series itself.
    pub fn restore(&self, mut run: Run) -> Run {
        let length = self.data.length();
        let findings = &self.screened.findings;
        run.set_aside = findings.outliers().map(|doubt| doubt.step).collect();
        run.one_step = self.splice.restore(&run.one_step, length);
        run.innovations = run.believed(&self.splice.restore(&run.innovations, length));
        for (step, fit) in run.one_step.iter_mut().enumerate() {
            if self.is_closed(step) {
                *fit = 0.0;
                run.innovations[step] = f64::NAN;
            } else {
                *fit = self.as_given(step, *fit);
            }
        }

        run.forecast = run.forecast.map(|_, step| self.allow_for_doubt(step));
        let mut run = self.layers.iter().rev().fold(run, |run, layer| layer.restore(run, length));
        let factor = |ahead: usize| if self.is_closed(length + ahead) { 0.0 } else { self.screened.unit.recip() };
        run.forecast = run.forecast.map(|ahead, step| step.scaled(factor(ahead)));
        for effect in &mut run.effects {
            effect.values.iter_mut().enumerate().for_each(|(ahead, value)| *value *= factor(ahead));
        }
        if !findings.closed.is_empty() {
            run.season = self.data.season;
        }

        // A member's own states make sense only if none of its steps was spliced out.
        let own = std::mem::take(&mut run.states).into_iter().filter(|(_, path)| path.len() == length);
        let mut run = run.with_states(self.states());
        run.states.extend(own);
        run
    }
}
