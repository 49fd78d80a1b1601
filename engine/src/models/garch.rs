//! GARCH by Gaussian quasi-maximum likelihood, with sandwich standard errors.
//!
//! A return across missing periods is the sum of that many one-period returns: its mean and variance add up, and
//! the variance recursion advances on expected shocks until a value arrives.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Capabilities, Code, Data, Distribution, Error, Estimate, Estimator, Marginal, Model, ModelSummary, Parameter,
    Result, Run, RunSpec, Warning, check_range, distribution::random_walk, fixed::infeasible, summary::Likelihood,
};
use crate::{
    numeric::{
        Bounds, Control, Minimum, UNBOUNDED,
        lanes::{LogSum, Objective, Real},
        quasi_newton::{self, hessian},
        regression::dot,
    },
    stats::{moments, transform::Power},
};

options! {
    /// GARCH volatility.
    GarchOptions {
        /// The numbers of alpha and beta terms; by default [1, 1].
        #[schema(min_items = 2, max_items = 2)]
        order: [usize; 2],
        /// By default `log`.
        returns: Returns,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Returns {
    /// Model the log returns of the series, and forecast its level.
    Log,
    /// The series is returns already.
    None,
}

/// The largest Σα + Σβ; at 1 the variance has no long-run level.
const MOST_PERSISTENT: f64 = 0.9999;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Garch {
    returns: Returns,
    alphas: usize,
    /// The mean, ω, the alphas, the betas.
    parameters: Vec<f64>,
    /// Stands in for every variance and squared shock before the first period.
    presample: f64,
}

/// Each period's return and the number of periods that it spans; NaN where none ends.
fn returns_of(values: &[f64], returns: Returns) -> Vec<(f64, f64)> {
    let mut previous = (f64::NAN, 0);
    let log_return = |(t, value): (usize, &f64)| {
        let found = ((value / previous.0).ln(), (t - previous.1) as f64);
        previous = if value.is_nan() { previous } else { (*value, t) };
        found
    };
    match returns {
        Returns::Log => values.iter().enumerate().map(log_return).skip(1).collect(),
        Returns::None => values.iter().map(|value| (*value, 1.0)).collect(),
    }
}

/// The variance recursion. Its vectors hold the latest value first.
struct Volatility<'a, R> {
    parameters: &'a [R],
    squares: Vec<R>,
    variances: Vec<R>,
    /// The summed variance of the periods since the last value.
    accrued: R,
}

impl<'a, R: Real> Volatility<'a, R> {
    #[inline(always)]
    fn new(parameters: &'a [R], alphas: usize, presample: R) -> Self {
        let (squares, variances) = (vec![presample; alphas], vec![presample; parameters.len() - 2 - alphas]);
        Self { parameters, squares, variances, accrued: presample.constant(0.0) }
    }

    /// Takes in one period. Returns its variance, and the shock and variance of the return that ends in it.
    #[inline(always)]
    fn step(&mut self, (value, span): (f64, f64)) -> (R, R, R) {
        let mut variance = self.parameters[1];
        for (past, weight) in self.squares.iter().chain(&self.variances).zip(&self.parameters[2..]) {
            variance = variance + *past * *weight;
        }
        let shock = -self.parameters[0] * span + value;
        let whole = if span > 1.0 { self.accrued + variance } else { variance };
        let square = match value.is_nan() {
            true => variance,
            false if span > 1.0 => shock * shock * variance / whole,
            false => shock * shock,
        };
        self.accrued = if value.is_nan() { self.accrued + variance } else { variance.constant(0.0) };
        for (mut newest, history) in [(square, &mut self.squares), (variance, &mut self.variances)] {
            for slot in history {
                newest = std::mem::replace(slot, newest);
            }
        }
        (variance, shock, whole)
    }
}

/// The returns in units of their deviation, and minus the log likelihood (less its constant) of plain parameters.
struct Sample {
    returns: Vec<(f64, f64)>,
    alphas: usize,
    /// The means of r²/k, r and k over returns r of span k: enough for the mean squared residual at any mean.
    moments: [f64; 3],
}

impl Sample {
    #[inline(always)]
    fn presample<R: Real>(&self, mean: R) -> R {
        mean * mean * self.moments[2] - mean * (2.0 * self.moments[1]) + self.moments[0]
    }

    fn contributions(&self, parameters: &[f64]) -> Vec<f64> {
        let mut volatility = Volatility::new(parameters, self.alphas, self.presample(parameters[0]));
        let terms = self.returns.iter().map(|value| volatility.step(*value));
        terms
            .filter(|(_, shock, _)| !shock.is_nan())
            .map(|(_, shock, variance)| 0.5 * (variance.ln() + shock * shock / variance))
            .collect()
    }

    /// Bollerslev-Wooldridge: H⁻¹·S'S·H⁻¹ over the free parameters, which holds without normality.
    fn std_errors(&self, parameters: &[f64], free: &[usize]) -> Vec<f64> {
        let steps: Vec<f64> =
            (0..parameters.len()).map(|index| 1e-4 * if index == 1 { parameters[1] } else { 0.1 }).collect();
        let scores = free.iter().map(|&index| {
            let moved = |sign: f64| {
                let mut moved = parameters.to_vec();
                moved[index] += sign * steps[index];
                self.contributions(&moved)
            };
            moments::paired(&moved(1.0), &moved(-1.0), |up, down| (up - down) / (2.0 * steps[index]))
        });
        let scores: Vec<Vec<f64>> = scores.collect();
        let outer = DMatrix::from_fn(free.len(), free.len(), |row, column| dot(&scores[row], &scores[column]));
        let inverse =
            hessian(self, parameters, &steps, |value| value).select_rows(free).select_columns(free).try_inverse();
        let cov = inverse.map(|inverse| &inverse * outer * &inverse);
        let error = |index| Some(cov.as_ref()?.diagonal()[free.binary_search(&index).ok()?].sqrt());
        (0..parameters.len()).map(|index| error(index).unwrap_or(f64::NAN)).collect()
    }
}

impl Objective for Sample {
    #[inline(always)]
    fn value<R: Real>(&self, parameters: &[R], zero: R) -> R {
        let mut volatility = Volatility::new(parameters, self.alphas, self.presample(parameters[0]));
        let mut squares = zero;
        let mut log_variances = LogSum::new(zero);
        for value in &self.returns {
            let (_, shock, variance) = volatility.step(*value);
            if !value.0.is_nan() {
                squares = squares + shock * shock / variance;
                log_variances.add(variance);
            }
        }
        (squares + log_variances.total()) * 0.5
    }
}

/// The optimiser's view: the mean, ln ω, and each alpha and beta as its share of the persistence still unspent.
struct Search<'a> {
    sample: &'a Sample,
    held: &'a [Option<f64>],
}

impl Search<'_> {
    #[inline(always)]
    fn parameters<R: Real>(&self, point: &[R], zero: R) -> Vec<R> {
        let mut parameters = zero.filled(self.held, point);
        if self.held[1].is_none() {
            parameters[1] = parameters[1].exponential();
        }
        let mut unspent = zero + (MOST_PERSISTENT - self.held[2..].iter().flatten().sum::<f64>()).max(0.0);
        for (parameter, held) in parameters.iter_mut().zip(self.held).skip(2) {
            if held.is_none() {
                *parameter = *parameter * unspent;
                unspent = unspent - *parameter;
            }
        }
        parameters
    }
}

impl Objective for Search<'_> {
    #[inline(always)]
    fn value<R: Real>(&self, point: &[R], zero: R) -> R {
        self.sample.value(&self.parameters(point, zero), zero)
    }
}

impl GarchOptions {
    fn orders(&self) -> [usize; 2] {
        self.order.unwrap_or([1, 1])
    }

    fn names(&self) -> Vec<String> {
        let terms = ["alpha", "beta"]
            .into_iter()
            .zip(self.orders())
            .flat_map(|(name, count)| (1..=count).map(move |lag| format!("{name}{lag}")));
        ["mean".to_owned(), "omega".to_owned()].into_iter().chain(terms).collect()
    }

    fn maximise(&self, search: &Search, free: &[usize], control: &Control) -> Result<Minimum> {
        let [alphas, betas] = self.orders();
        let bounds: Vec<Bounds> =
            free.iter().map(|index| *[UNBOUNDED, (-25.0, 3.0)].get(*index).unwrap_or(&(0.0, 1.0))).collect();
        let mut best = Minimum { point: Vec::new(), value: f64::INFINITY, converged: false };
        for (alpha, beta) in [(0.1, 0.85), (0.03, 0.96), (0.3, 0.3)] {
            let start = |index: &usize| match *index {
                0 => search.sample.moments[1],
                1 => f64::ln(1.0 - alpha - if betas > 0 { beta } else { 0.0 }),
                term if term < 2 + alphas => alpha / alphas as f64,
                term => beta / (1.0 - alpha) / (2 + alphas + betas - term) as f64,
            };
            best = best.lower(quasi_newton::minimise(
                search,
                &free.iter().map(start).collect::<Vec<_>>(),
                &bounds,
                1e-9,
                control,
            )?);
        }
        match best.value.is_finite() {
            true => Ok(best),
            false => Err(Error::failed("the GARCH likelihood is not finite on this data; try model drift or auto")),
        }
    }
}

impl Estimator for GarchOptions {
    type Model = Garch;

    fn capabilities(&self) -> Capabilities {
        Capabilities { assumes_normal_errors: false, ..Capabilities::PLAIN }
    }

    fn check_options(&self) -> Result<()> {
        check_range("model.order's number of alpha terms", self.orders()[0], 1, 5)?;
        check_range("model.order's number of beta terms", self.orders()[1], 0, 5)?;
        let names = self.names();
        self.fixed.allow(&names)?;
        self.fixed.require(&["omega"], f64::MIN_POSITIVE.., "above zero")?;
        self.fixed.require(&names[2..], 0.0..=1.0, "from 0 to 1")?;
        match names[2..].iter().filter_map(|name| self.fixed.get(name)).sum::<f64>() > 1.0 + 1e-12 {
            true => Err(infeasible("the alphas and betas sum to more than 1, so the variance explodes")),
            false => Ok(()),
        }
    }

    fn check(&self, data: &Data) -> Result<()> {
        if self.returns != Some(Returns::None) {
            if !data.transform.keeps_zero() {
                return Err(Error::invalid("garch takes log returns itself; leave out the transform"));
            }
            data.require_values(|value| value > 0.0, "log returns", "set model.returns to none if these are returns")?;
        }
        data.require(30, "garch")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Garch>> {
        let (kind, [alphas, betas], names) = (self.returns.unwrap_or(Returns::Log), self.orders(), self.names());
        let raw: Vec<(f64, f64)> = returns_of(data.values(), kind);
        let plain: Vec<f64> = raw.iter().map(|(value, span)| value / span.sqrt()).collect();
        let unit = moments::variance(&plain).sqrt().max(1e-6 * moments::unit(&plain));
        let returns: Vec<(f64, f64)> = raw.iter().map(|(value, span)| (value / unit, *span)).collect();
        let mean_of = |term: fn(f64, f64) -> f64| {
            moments::average(returns.iter().map(|(value, span)| moments::where_observed(*value, term(*value, *span))))
        };
        let moments = [mean_of(|value, span| value * value / span), mean_of(|value, _| value), mean_of(|_, span| span)];
        let sample = Sample { returns, alphas, moments };
        let size = |index: usize| *[unit, unit * unit].get(index).unwrap_or(&1.0);
        let held: Vec<Option<f64>> =
            names.iter().enumerate().map(|(index, name)| Some(self.fixed.get(name)? / size(index))).collect();
        let free: Vec<usize> = (0..held.len()).filter(|index| held[*index].is_none()).collect();
        let search = Search { sample: &sample, held: &held };
        let best = self.maximise(&search, &free, control)?;

        let scaled = search.parameters(&best.point, 0.0);
        let rows = names.iter().zip(&scaled).zip(sample.std_errors(&scaled, &free)).enumerate();
        let rows: Vec<Parameter> = rows
            .map(|(index, ((name, value), error))| {
                Parameter::tested(name, self.fixed.get(name).unwrap_or(value * size(index)), error * size(index))
            })
            .collect();
        let observations = moments::count(&plain);
        let log = -best.value - observations as f64 * (0.5 * TAU.ln() + unit.ln());
        let parameters = rows.iter().map(|row| row.value).collect();
        let model =
            Garch { returns: kind, alphas, parameters, presample: sample.presample(scaled[0]).max(0.0) * unit * unit };
        let summary = ModelSummary::new("garch", format!("GARCH({alphas},{betas})"), rows)
            .with_likelihood(Likelihood { log, parameters: free.len(), observations }, best.converged);
        let message = "The alphas and betas sum to almost 1: shocks to volatility hardly fade, so distant intervals are uncertain.";
        let warning =
            (scaled[2..].iter().sum::<f64>() > 0.999).then(|| Warning::new(Code::PersistentVolatility, message));
        Ok(Estimate { warnings: warning.into_iter().collect(), ..Estimate::new(model, summary) })
    }
}

impl Model for Garch {
    fn run(&self, data: &Data, run_spec: &RunSpec, _: &Control) -> Result<Vec<Run>> {
        let values = data.values();
        let mean = self.parameters[0];
        let is_level = self.returns == Returns::Log;
        if is_level {
            data.require_values(|value| value > 0.0, "log returns", "correct them")?;
        }
        let mut volatility = Volatility::new(&self.parameters, self.alphas, self.presample);
        let opening = || vec![f64::NAN; usize::from(is_level)];
        let mut one_step = opening();
        let mut innovations = opening();
        let mut path = opening();
        let mut expected = values[0];
        for (value, actual) in returns_of(values, self.returns).into_iter().zip(&values[usize::from(is_level)..]) {
            let (variance, shock, whole) = volatility.step(value);
            expected *= mean.exp();
            one_step.push(if is_level { expected } else { mean });
            innovations.push(shock / whole.sqrt());
            path.push(variance.sqrt());
            expected = if actual.is_nan() { expected } else { *actual };
        }
        volatility.accrued = 0.0;
        let mut steps = Vec::new();
        let mut accrued = Vec::new();
        for ahead in 1..=run_spec.horizon {
            let (variance, ..) = volatility.step((f64::NAN, 1.0));
            let mut step = match is_level {
                true => Marginal::normal(mean * ahead as f64, volatility.accrued).inverted(Power::Log).scaled(expected),
                false => Marginal::normal(mean, variance),
            };
            step.volatility = Some(variance.sqrt());
            steps.push(step);
            accrued.push(volatility.accrued);
        }
        let covariance =
            || if is_level { random_walk(&accrued) } else { DMatrix::identity(accrued.len(), accrued.len()) };
        let forecast = Distribution::new(steps, run_spec, covariance);
        Ok(vec![Run { one_step, innovations, forecast, ..Run::default() }.with_states([("volatility", path)])])
    }
}
