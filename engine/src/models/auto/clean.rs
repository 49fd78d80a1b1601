//! From the series to what the members see, and from their run back to the series.
//!
//! ```text
//! adjusted = the open values, in one unit, with the effects taken out and the doubtful values replaced
//! members' = adjusted, with the collapses spliced out
//! ```

use super::{
    layer::Layer,
    rules::Rules,
    screened::{Screened, with_closed_filled},
};
use crate::{
    models::{Data, Marginal, Outlier, Probability, Run, splice::Splice},
    stats::{moments, screen::Collapse},
};

pub struct Clean<'a> {
    pub data: &'a Data,
    pub screened: &'a Screened,
    pub rules: &'a Rules,
    layers: &'a [Layer],
    pub adjusted: Vec<f64>,
    pub splice: Splice,
    /// The last open value, when it was set aside, and what was expected of it. Both are adjusted.
    doubtful_end: Option<(f64, f64)>,
}

impl<'a> Clean<'a> {
    pub fn new(data: &'a Data, screened: &'a Screened, layers: &'a [Layer], rules: &'a Rules) -> Self {
        let mut adjusted = screened.without(layers, data);
        let last = adjusted.iter().rposition(|value| !value.is_nan());
        let undecided = screened.findings.undecided;
        let mut doubtful_end = None;
        for doubt in &screened.findings.doubts {
            if doubt.is_outlier() && Some(doubt.step) == last {
                doubtful_end = Some((adjusted[doubt.step], doubt.expected));
            }
            // The members forecast across the end, which tells more than its neighbours on one side do.
            let is_at_end = Some(doubt.step) == last || undecided.is_some_and(|undecided| doubt.step >= undecided.step);
            let stand_in = if is_at_end { f64::NAN } else { doubt.expected };
            adjusted[doubt.step] = doubt.bounded.or(doubt.restored).unwrap_or(stand_in);
        }
        let adjusted = with_closed_filled(adjusted, &screened.findings, data);
        Self { data, screened, rules, layers, adjusted, splice: screened.splice(data), doubtful_end }
    }

    /// The series for the statistical members, which would take a collapse for season and trend.
    pub fn for_members(&self) -> Data {
        Data { is_member: true, ..self.data.with_values(self.splice.cut(&self.adjusted)) }
    }

    /// Whether the members have too little history for their trends to be trusted.
    pub fn is_short(&self) -> bool {
        self.rules.youth.is_some_and(|youth| youth.is_short(&self.for_members()))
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
        if let Some(undecided) = self.screened.findings.undecided {
            return self.span_both_readings(step, undecided.factor);
        }
        let Some((value, expected)) = self.doubtful_end else { return step };
        let has_ratios = expected > 0.0 && moments::is_non_negative(self.data.values());
        let ratio = value / expected;
        let is_rate = self.data.kind == crate::series::Kind::ExchangeRate;
        let Rules { if_true_from, leaning_from, most_credible, .. } = *self.rules;
        if has_ratios && (ratio > most_credible || (is_rate && ratio < most_credible.recip())) {
            return step;
        }
        let side = (value - expected).signum();
        let [full, none] = [if_true_from, leaning_from].map(|probability| -Probability::new(probability).score);
        let point = step.point;
        let if_true = if has_ratios { point * ratio } else { point + value - expected };
        step.reshaped(move |probability, quantile| {
            let leaning = ((side * probability.score - none) / (full - none)).clamp(0.0, 1.0);
            let reach = (quantile - point).hypot(leaning * (if_true - point));
            let moved = point + reach.copysign(probability.score);
            if has_ratios { moved.max(0.0) } else { moved }
        })
    }

    /// Stretches one side, so that its outer bounds are those of a forecast at `factor` times the level.
    fn span_both_readings(&self, step: Marginal, factor: f64) -> Marginal {
        let full = -Probability::new(self.rules.other_reading_from).score;
        let side = factor.ln().signum();
        step.reshaped(move |probability, quantile| {
            quantile * factor.powf((side * probability.score / full).clamp(0.0, 1.0))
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
