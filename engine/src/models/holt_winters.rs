//! Holt-Winters smoothing as the airport study runs it, with a global search in place of its spreadsheet solver.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Code, Data, Distribution, Error, Estimate, Estimator, Model, ModelSummary, Parameter, Result, Run, RunSpec,
    Warning,
    distribution::moving_average,
    simulation::{Futures, linear_steps, simulated_steps},
};
use crate::{
    numeric::{
        Control, global,
        lanes::{Objective, Real},
    },
    stats::{
        moments::{self, mapped, paired},
        season,
    },
};

options! {
    /// Holt-Winters seasonal smoothing.
    HoltWintersOptions {
        /// By default `best`: the form with the lower objective.
        seasonal: SeasonalForm,
        /// What the smoothing parameters minimise over one-step errors; by default `mape`.
        objective: Loss,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SeasonalForm {
    Additive,
    Multiplicative,
    Best,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    Mape,
    Mse,
}

const SMOOTHING: [&str; 3] = ["alpha", "beta", "gamma"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoltWinters {
    multiplicative: bool,
    smoothing: [f64; 3],
    /// The state at the end of the first season.
    initial: State<f64>,
    /// Of the one-step error; relative to the forecast when multiplicative.
    deviation: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct State<R> {
    level: R,
    trend: R,
    season: Vec<R>,
}

/// A state in motion.
#[derive(Clone)]
struct Smoother<R> {
    state: State<R>,
    position: usize,
    smoothing: [R; 3],
    multiplicative: bool,
}

impl<R: Real> Smoother<R> {
    #[inline(always)]
    fn new(state: &State<f64>, position: usize, smoothing: [R; 3], multiplicative: bool) -> Self {
        let like = smoothing[0];
        let state = State {
            level: like.constant(state.level),
            trend: like.constant(state.trend),
            season: like.constants(&state.season),
        };
        Self { state, position, smoothing, multiplicative }
    }

    #[inline(always)]
    fn predict(&self) -> R {
        let base = self.state.level + self.state.trend;
        let season = self.state.season[self.position];
        if self.multiplicative { base * season } else { base + season }
    }

    /// The textbook recursions in error-correction form; a missing value moves the level along the trend.
    #[inline(always)]
    fn advance(&mut self, value: Option<R>) {
        let State { level, trend, season } = &mut self.state;
        let ([alpha, beta, gamma], length) = (self.smoothing, season.len());
        let season = &mut season[self.position];
        *level = *level + *trend;
        if let Some(value) = value {
            let surprise = if self.multiplicative { value / *season } else { value - *season } - *level;
            (*level, *trend) = (*level + alpha * surprise, *trend + alpha * beta * surprise);
            *season = *season + gamma * (if self.multiplicative { value / *level } else { value - *level } - *season);
        }
        self.position = if self.position + 1 == length { 0 } else { self.position + 1 };
    }
}

struct Search<'a> {
    initial: &'a State<f64>,
    multiplicative: bool,
    fixed: [Option<f64>; 3],
    /// The values after the first season, and for MAPE what turns each one's error into a relative one.
    values: &'a [f64],
    weights: Option<&'a [f64]>,
}

impl Search<'_> {
    #[inline(always)]
    fn smoothing<R: Real>(&self, point: &[R], zero: R) -> [R; 3] {
        let all = zero.filled(&self.fixed, point);
        [all[0], all[1], all[2]]
    }
}

impl Objective for Search<'_> {
    #[inline(always)]
    fn value<R: Real>(&self, point: &[R], zero: R) -> R {
        let mut smoother = Smoother::new(self.initial, 0, self.smoothing(point, zero), self.multiplicative);
        let mut loss = zero;
        let mut lowest = smoother.state.level;
        for (t, &value) in self.values.iter().enumerate() {
            if value.is_nan() {
                smoother.advance(None);
                continue;
            }
            let error = smoother.predict() - value;
            loss = match self.weights {
                Some(weights) => loss + error.abs() * weights[t],
                None => loss + error * error,
            };
            smoother.advance(Some(zero.constant(value)));
            lowest = lowest.min(smoother.state.level);
        }
        // A ratio to a level that has crossed zero means nothing.
        if self.multiplicative && !point.is_empty() { loss.if_positive(lowest) } else { loss }
    }
}

impl HoltWintersOptions {
    fn initial_state(&self, data: &Data, multiplicative: bool) -> State<f64> {
        let length = data.season;
        let mut first = data.values()[..2 * data.season].to_vec();
        if moments::count(&first) < first.len() {
            first.copy_from_slice(&season::fill_gaps(data.values(), length)[..2 * length]);
        }
        let mean = moments::mean(&first[..length]);
        State {
            level: self.fixed.get("initial_level").unwrap_or(mean),
            trend: self.fixed.get("initial_trend").unwrap_or((moments::mean(&first[length..]) - mean) / length as f64),
            season: mapped(&first[..length], |value| if multiplicative { value / mean } else { value - mean }),
        }
    }

    fn forms(&self, data: &Data, warnings: &mut Vec<Warning>) -> &'static [bool] {
        match self.seasonal {
            Some(SeasonalForm::Multiplicative) => &[true],
            Some(SeasonalForm::Additive) => &[false],
            _ if data.season == 1 || !data.transform.keeps_zero() => &[false],
            _ if moments::is_positive(data.values()) => &[false, true],
            _ => {
                let message = "The multiplicative form was not tried, because some values are zero or negative.";
                warnings.push(Warning::new(Code::CandidateSkipped, message));
                &[false]
            }
        }
    }
}

impl Estimator for HoltWintersOptions {
    type Model = HoltWinters;

    fn check_options(&self) -> Result<()> {
        self.fixed.allow(&["alpha", "beta", "gamma", "initial_level", "initial_trend"])?;
        self.fixed.require(&SMOOTHING, 0.0..=1.0, "from 0 to 1")
    }

    fn check(&self, data: &Data) -> Result<()> {
        if self.seasonal == Some(SeasonalForm::Multiplicative) {
            data.require_values(|value| value > 0.0, "multiplicative Holt-Winters", "use the additive form")?;
        }
        data.require((2 * data.season).max(4), "holt_winters")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<HoltWinters>> {
        let values = &data.values()[data.season..];
        let mut warnings = Vec::new();
        // Under a transform the weights still give the relative error on the original scale, to first order.
        let weights = mapped(values, |value| data.transform.relative_slope(value).abs());
        let mut loss = self.objective.unwrap_or(Loss::Mape);
        if loss == Loss::Mape && moments::observed(&weights).any(f64::is_infinite) {
            loss = Loss::Mse;
            warnings.push(Warning::new(
                Code::ObjectiveChanged,
                "MAPE is undefined when a value is zero, so squared error was minimised.",
            ));
        }
        let mut fixed = SMOOTHING.map(|name| self.fixed.get(name));
        if data.season == 1 {
            fixed[2] = Some(0.0);
            warnings.push(Warning::new(
                Code::NoSeason,
                "The season length is 1, so this is Holt's linear trend with no season.",
            ));
        }
        let mut best: Option<(f64, bool, HoltWinters)> = None;
        for &multiplicative in self.forms(data, &mut warnings) {
            let initial = self.initial_state(data, multiplicative);
            let search = Search {
                initial: &initial,
                multiplicative,
                fixed,
                values,
                weights: (loss == Loss::Mape).then_some(&weights),
            };
            // Short series have the roughest surfaces and are the cheapest to search.
            let effort = (200 / values.len()).clamp(1, 4);
            let found =
                global::minimise(&search, fixed.iter().filter(|value| value.is_none()).count(), effort, control)?;
            if found.value < best.as_ref().map_or(f64::INFINITY, |best| best.0) {
                let smoothing = search.smoothing(&found.point, 0.0);
                best = Some((
                    found.value,
                    found.converged,
                    HoltWinters { multiplicative, smoothing, initial, deviation: 0.0 },
                ));
            }
        }
        let explodes = || {
            Error::failed("Holt-Winters' level or season explodes on this data; try the additive form or model auto")
        };
        let (_, converged, mut model) = best.ok_or_else(explodes)?;
        model.deviation = model.error_deviation(data.values(), fixed.iter().filter(|value| value.is_none()).count());

        let form = if model.multiplicative { "multiplicative" } else { "additive" };
        let label = if data.season == 1 { "Holt linear trend".to_owned() } else { format!("Holt-Winters {form}") };
        let named = SMOOTHING.into_iter().zip(model.smoothing);
        let named = named.chain([("initial_level", model.initial.level), ("initial_trend", model.initial.trend)]);
        let summary =
            ModelSummary::new("holt_winters", label, named.map(|(name, value)| Parameter::new(name, value)).collect());
        let summary =
            ModelSummary { converged, ..summary.with_option("seasonal", form).with_option("objective", loss) };
        Ok(Estimate { warnings, ..Estimate::new(model, summary) })
    }
}

impl HoltWinters {
    /// The smoother after the last value, and the paths of the one-step forecast, level, trend and season.
    fn smooth(&self, values: &[f64]) -> (Smoother<f64>, [Vec<f64>; 4]) {
        let length = self.initial.season.len();
        let mut smoother = Smoother::new(&self.initial, 0, self.smoothing, self.multiplicative);
        let mut paths = [(); 4].map(|()| vec![f64::NAN; values.len().max(length)]);
        (paths[1][length - 1], paths[2][length - 1]) = (self.initial.level, self.initial.trend);
        paths[3][..length].copy_from_slice(&self.initial.season);
        for (t, value) in values.iter().enumerate().skip(length) {
            paths[0][t] = smoother.predict();
            smoother.advance((!value.is_nan()).then_some(*value));
            (paths[1][t], paths[2][t], paths[3][t]) =
                (smoother.state.level, smoother.state.trend, smoother.state.season[t % length]);
        }
        (smoother, paths)
    }

    fn error_deviation(&self, values: &[f64], estimated: usize) -> f64 {
        let (_, [one_step, ..]) = self.smooth(values);
        let errors = paired(values, &one_step, |value, fit| value - fit);
        let count = moments::count(&errors);
        // A ratio of sums, because single ratios explode where the forecast is near zero.
        let scale = if self.multiplicative {
            moments::mean_square(&paired(&one_step, &errors, |fit, error| moments::where_observed(error, fit)))
        } else {
            1.0
        };
        (moments::mean_square(&errors) / scale * count as f64 / count.saturating_sub(estimated).max(1) as f64).sqrt()
    }

    /// ψ[j] = α(1 + jβ) + γ(1 - α)·[j is whole seasons]: what an error adds to the forecast j steps on. For the
    /// multiplicative form it holds to first order for relative errors.
    fn psi(&self, horizon: usize) -> Vec<f64> {
        let [alpha, beta, gamma] = self.smoothing;
        let seasonal =
            |lag: usize| if lag.is_multiple_of(self.initial.season.len()) { gamma * (1.0 - alpha) } else { 0.0 };
        (0..horizon).map(|lag| if lag == 0 { 1.0 } else { alpha * (1.0 + lag as f64 * beta) + seasonal(lag) }).collect()
    }
}

struct MultiplicativeFutures<'a>(&'a Smoother<f64>, f64);

impl Futures for MultiplicativeFutures<'_> {
    #[inline(always)]
    fn simulate<R: Real>(&self, steps: &mut [R], zero: R) {
        let [alpha, beta, gamma] = self.0.smoothing;
        let mut smoother =
            Smoother::new(&self.0.state, self.0.position, [zero + alpha, zero + beta, zero + gamma], true);
        for step in steps {
            *step = smoother.predict() * (*step * self.1 + 1.0);
            smoother.advance(Some(*step));
        }
    }
}

impl Model for HoltWinters {
    fn run(&self, data: &Data, run_spec: &RunSpec, _: &Control) -> Result<Vec<Run>> {
        if self.multiplicative {
            data.require_values(|value| value > 0.0, "multiplicative Holt-Winters", "fit again")?;
        }
        let (smoother, [one_step, level, trend, season]) = self.smooth(data.values());
        let mut ahead = smoother.clone();
        let points = (0..run_spec.horizon).map(|_| {
            let point = ahead.predict();
            ahead.advance(None);
            point
        });
        let points: Vec<f64> = points.collect();
        let psi = self.psi(run_spec.horizon);
        let steps = match self.multiplicative {
            true => simulated_steps(&MultiplicativeFutures(&smoother, self.deviation), &points, run_spec),
            false => linear_steps(&points, self.deviation, &psi),
        };
        let forecast = Distribution::new(steps, run_spec, || moving_average(&psi));
        let run = Run { season: self.initial.season.len(), ..Run::new(data.values(), one_step, forecast) };
        Ok(vec![run.with_states([("level", level), ("trend", trend), ("season", season)])])
    }
}
