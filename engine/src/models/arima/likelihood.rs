//! The exact ARIMA likelihood as a sum of squares, and its maximisation for given orders.
//!
//! With the variance concentrated out, the likelihood is greatest where (∏F)^(1/n)·Σv²/F is least.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::orders::{Orders, SIGNS};
use crate::{
    models::{Error, Fixed, Parameter, Result, fixed::infeasible, summary::Likelihood},
    numeric::{
        Bounds, Control, UNBOUNDED,
        arma::{Arma, companion, unknown_directions},
        diffuse::DiffuseStart,
        kalman::Filter,
        lanes::{Kernel, LANES, LogSum, Real, run_wide},
        marquardt::{self, Residuals, SumOfSquares},
        polynomial::{LagPolynomial, from_partials, roots_exceed},
        quasi_newton::hessian,
        regression::{Basis, dot, least_squares},
        state_space::Design,
    },
    stats::moments::{self, mapped, paired},
};

/// The unknown start evolves by the differencing alone, so one schedule serves every ARMA part up to this size.
pub fn diffuse_start(differencing: &LagPolynomial<f64>, size: usize, values: &[f64], length: usize) -> DiffuseStart {
    let transition = companion(differencing, size);
    DiffuseStart::new(unknown_directions(differencing, size), None, &transition, &Design::first_state(), values, length)
}

pub struct Column {
    pub name: String,
    pub values: Vec<f64>,
    pub held: Option<f64>,
}

/// A series and its regressors under one differencing, scaled to order one.
pub struct Differenced<'a> {
    /// What a first least-squares regression leaves. Differenced when gapless; with gaps the filter differences.
    target: Vec<f64>,
    free_columns: Vec<Vec<f64>>,
    /// Each column's name, held or first coefficient, and the size of a unit step from it (zero when held).
    coefficients: Vec<(String, f64, f64)>,
    differencing: LagPolynomial<f64>,
    gaps: Option<DiffuseStart>,
    observations: usize,
    unit: f64,
    season: usize,
    pub fixed: &'a Fixed,
    control: &'a Control,
}

/// A maximum, in the optimiser's coordinates.
#[derive(Clone)]
pub struct Found {
    pub orders: Orders,
    pub point: Vec<f64>,
    pub likelihood: Likelihood,
    pub converged: bool,
}

pub struct Solution {
    pub arma: Vec<Parameter>,
    pub regression: Vec<Parameter>,
    /// Of the regression's coefficients: zero for one that is held, and NaN where it is undefined.
    pub covariance: DMatrix<f64>,
    pub variance: f64,
}

impl<'a> Differenced<'a> {
    pub fn new(
        values: &[f64],
        columns: Vec<Column>,
        (ordinary, seasonal): (usize, usize),
        season: usize,
        largest: Orders,
        fixed: &'a Fixed,
        control: &'a Control,
    ) -> Result<Self> {
        let differencing = LagPolynomial::differencing(ordinary, seasonal, season);
        let gaps = (moments::count(values) < values.len()).then(|| {
            let size = largest.arma(&vec![0.0; largest.total()], season).state_size(&differencing);
            diffuse_start(&differencing, size, values, values.len())
        });
        let observations = match &gaps {
            Some(start) => (0..values.len()).filter(|t| !values[*t].is_nan() && start.step(*t).is_none()).count(),
            None => values.len().saturating_sub(differencing.degree()),
        };
        let mut problem = Self {
            target: Vec::new(),
            free_columns: Vec::new(),
            coefficients: Vec::new(),
            differencing,
            gaps,
            observations,
            unit: 1.0,
            season,
            fixed,
            control,
        };
        if observations <= columns.len() {
            return Err(Error::new(
                "too_few_values",
                "differencing leaves too few values to estimate from; lower d or D",
            ));
        }
        let mut target = values.to_vec();
        for column in &columns {
            target = paired(&target, &column.values, |value, regressor| value - regressor * column.held.unwrap_or(0.0));
        }
        let free = || columns.iter().filter(|column| column.held.is_none());
        problem.target = problem.prepared(&target);
        problem.free_columns = free().map(|column| problem.prepared(&column.values)).collect();

        let mut white = problem.whitened(Orders([0; 4]), &[], problem.free_columns.iter().chain([&problem.target]));
        let white_target = white.pop().unwrap_or_default();
        let mut basis = Basis::default();
        for (column, white) in free().zip(&white) {
            if moments::mean_square(white).sqrt() < 1e-11 * moments::unit(&column.values) || !basis.push(white.clone())
            {
                let cause = "is constant after differencing, or a combination of the other terms; leave it out";
                return Err(Error::new("collinear_regressor", format!("regressor {} {cause}", column.name)));
            }
        }
        let sizes: Vec<f64> = white.iter().map(|column| moments::mean_square(column).sqrt()).collect();
        let first = least_squares(white, white_target);
        problem.unit =
            moments::mean_square(&first.residuals).sqrt().max(1e-4 * moments::unit(&moments::differences(values, 1)));
        for ((column, coefficient), size) in problem.free_columns.iter_mut().zip(&first.coefficients).zip(&sizes) {
            problem.target = paired(&problem.target, column, |value, regressor| value - coefficient * regressor);
            *column = mapped(column, |value| value / size);
        }
        problem.target = mapped(&problem.target, |value| value / problem.unit);
        let mut estimates =
            first.coefficients.iter().zip(&sizes).map(|(coefficient, size)| (*coefficient, problem.unit / size));
        for column in columns {
            let (value, step) = column.held.map(|value| (value, 0.0)).or_else(|| estimates.next()).unwrap_or_default();
            problem.coefficients.push((column.name, value, step));
        }
        Ok(problem)
    }

    pub fn observations(&self) -> usize {
        self.observations
    }

    fn prepared(&self, values: &[f64]) -> Vec<f64> {
        if self.gaps.is_some() {
            values.to_vec()
        } else {
            self.differencing.apply(values).split_off(self.differencing.degree())
        }
    }

    /// Replaces prepared values by standardised prediction errors (zero where there is none) and returns Σ ln F.
    #[inline(always)]
    fn whiten<R: Real>(&self, arma: &Arma<R>, values: &mut [R], zero: R) -> R {
        let Some(start) = &self.gaps else {
            return if self.control.check().is_ok() { arma.whiten(values, zero) } else { zero + f64::NAN };
        };
        let system = arma.system(&self.differencing, zero);
        let design = Design::first_state();
        let mut log_variances = LogSum::new(zero);
        let mut filter = Filter::new(&system, &design, start);
        for (t, value) in values.iter_mut().enumerate() {
            if self.control.check_at(t).is_err() {
                return zero + f64::NAN;
            }
            let is_observed = !self.target[t].is_nan();
            let prediction = filter.step(t, is_observed.then_some(*value));
            if is_observed && !prediction.is_diffuse {
                *value = (*value - prediction.mean) / prediction.variance.sqrt();
                log_variances.add(prediction.variance);
            } else {
                *value = zero;
            }
        }
        log_variances.total()
    }

    /// Prepared columns through the same filter, eight at a time.
    fn whitened<'c>(
        &self,
        orders: Orders,
        coefficients: &[f64],
        columns: impl Iterator<Item = &'c Vec<f64>>,
    ) -> Vec<Vec<f64>> {
        let columns: Vec<&Vec<f64>> = columns.collect();
        columns
            .chunks(LANES)
            .flat_map(|columns| run_wide(Whiten { problem: self, orders, coefficients, columns }))
            .collect()
    }

    /// Any columns of levels, differenced and whitened by a fitted model: least squares on them is GLS.
    pub fn whitened_by(&self, found: &Found, columns: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let coefficients = self.candidate(found.orders, true).coefficients(&found.point, 0.0);
        let prepared: Vec<Vec<f64>> = columns.iter().map(|column| self.prepared(column)).collect();
        self.whitened(found.orders, &coefficients, prepared.iter())
    }

    fn candidate(&self, orders: Orders, as_partials: bool) -> Candidate<'_> {
        let held: Vec<Option<f64>> = match self.fixed.is_empty() {
            true => vec![None; orders.total()],
            false => orders.names().iter().map(|name| self.fixed.get(name)).collect(),
        };
        let partials =
            std::array::from_fn(|polynomial| as_partials && held[orders.span(polynomial)].iter().all(Option::is_none));
        let free = held.iter().filter(|value| value.is_none()).count();
        let variance = self.fixed.get("variance").map(|variance| variance / self.unit.powi(2));
        Candidate { problem: self, orders, held, partials, free, variance }
    }

    /// Climbs from `start`, whose missing last entries are zero.
    pub fn estimate(&self, orders: Orders, start: &[f64], tolerance: f64) -> Result<Found> {
        let candidate = self.candidate(orders, true);
        let bounds = candidate.bounds();
        let start: Vec<f64> = start.iter().copied().chain(std::iter::repeat(0.0)).take(bounds.len()).collect();
        let minimum = marquardt::minimise(&candidate, &start, &bounds, tolerance, self.control)?;
        let parameters = bounds.len() + usize::from(candidate.variance.is_none());
        let mut likelihood = Likelihood::concentrated(minimum.value, self.unit, parameters, self.observations);
        if let Some(variance) = self.fixed.get("variance") {
            likelihood.log = -0.5 * (self.observations as f64 * (TAU * variance).ln() + minimum.value - 1.0);
        }
        Ok(Found { orders, point: minimum.point, likelihood, converged: minimum.converged })
    }

    /// One climb, from the persistent AR and smoothing MA terms that most economic series have.
    pub fn estimate_roughly(&self, orders: Orders) -> Result<Found> {
        let usual = [0.8, 0.4, 0.2, 0.5]
            .into_iter()
            .zip(orders.0)
            .flat_map(|(partial, order)| std::iter::repeat_n(partial, order));
        let held = self.candidate(orders, true).held;
        self.estimate(
            orders,
            &usual.zip(held).filter(|(_, held)| held.is_none()).map(|(partial, _)| partial).collect::<Vec<_>>(),
            0.01,
        )
    }

    /// Mixed models have several maxima, most of them where AR and MA roots nearly cancel.
    pub fn estimate_from_several_starts(&self, orders: Orders) -> Result<Found> {
        let Orders([p, q, sp, sq]) = orders;
        let candidate = self.candidate(orders, true);
        let mut best = self.estimate(orders, &[], 1e-3)?;
        let is_mixed = p * q + sp * sq > 0;
        for partials in [[0.7, 0.0], [-0.7, 0.0], [0.7, -0.8], [-0.5, -0.8]].iter().take(if is_mixed { 4 } else { 0 }) {
            let lags = orders.0.into_iter().flat_map(|order| 0..order).zip(&candidate.held);
            let start: Vec<f64> =
                lags.filter(|(_, held)| held.is_none()).map(|(lag, _)| *partials.get(lag).unwrap_or(&0.0)).collect();
            let found = self.estimate(orders, &start, 1e-3)?;
            if found.likelihood.log > best.likelihood.log + 0.01 {
                best = found;
            }
        }
        if !best.likelihood.log.is_finite() {
            return Err(infeasible("these AR coefficients are not stationary; use a difference instead"));
        }
        self.estimate(orders, &best.point, 1e-8)
    }

    /// Whether every root is far enough from the unit circle for the model to be told from one with a unit root.
    pub fn has_clear_roots(&self, found: &Found, radius: f64) -> bool {
        let coefficients = self.candidate(found.orders, true).coefficients(&found.point, 0.0);
        (0..4).all(|polynomial| {
            roots_exceed(
                &mapped(&coefficients[found.orders.span(polynomial)], |value| value * SIGNS[polynomial]),
                radius,
            )
        })
    }

    /// The parameters in the caller's units, with standard errors from the likelihood's curvature.
    pub fn solution(&self, found: &Found, with_errors: bool) -> Solution {
        let raw = self.candidate(found.orders, false);
        let coefficients = self.candidate(found.orders, true).coefficients(&found.point, 0.0);
        let offsets = &found.point[raw.free..];
        let free = coefficients.iter().zip(&raw.held).filter(|(_, held)| held.is_none()).map(|(value, _)| value);
        let point: Vec<f64> = free.chain(offsets).copied().collect();
        let half_deviance = |squares: f64| {
            if raw.variance.is_some() { 0.5 * squares } else { 0.5 * self.observations as f64 * squares.ln() }
        };
        let cov = with_errors
            .then(|| hessian(&SumOfSquares(&raw), &point, &vec![1e-4; point.len()], half_deviance).try_inverse())
            .flatten();
        let mut errors = (0..point.len()).map(|index| cov.as_ref().map_or(f64::NAN, |cov| cov[(index, index)].sqrt()));
        let mut error_if = |is_free: bool| is_free.then(|| errors.next()).flatten().unwrap_or(f64::NAN);

        let named = found.orders.names().into_iter().zip(&coefficients).zip(&raw.held);
        let arma =
            named.map(|((name, value), held)| Parameter::tested(name, *value, error_if(held.is_none()))).collect();
        let mut offsets = offsets.iter();
        let regression = self.coefficients.iter().map(|(name, first, step)| {
            let offset = (*step != 0.0).then(|| offsets.next()).flatten().unwrap_or(&0.0);
            Parameter::tested(name, first + step * offset, step * error_if(*step != 0.0))
        });
        let regression = regression.collect();
        let mut residuals = vec![0.0; raw.count()];
        raw.evaluate(&point, &mut residuals, 0.0);
        let variance = self
            .fixed
            .get("variance")
            .unwrap_or(dot(&residuals, &residuals) / self.observations as f64 * self.unit.powi(2));
        let steps: Vec<f64> = self.coefficients.iter().map(|(.., step)| *step).collect();
        let place = |index: usize| raw.free + steps[..index].iter().filter(|step| **step != 0.0).count();
        let covariance = DMatrix::from_fn(steps.len(), steps.len(), |row, column| match steps[row] * steps[column] {
            0.0 => 0.0,
            units => cov.as_ref().map_or(f64::NAN, |cov| units * cov[(place(row), place(column))]),
        });
        Solution { arma, regression, covariance, variance }
    }
}

struct Whiten<'a> {
    problem: &'a Differenced<'a>,
    orders: Orders,
    coefficients: &'a [f64],
    columns: &'a [&'a Vec<f64>],
}

impl Kernel for Whiten<'_> {
    type Output = Vec<Vec<f64>>;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Vec<Vec<f64>> {
        let mut values = vec![zero; self.problem.target.len()];
        for (t, value) in values.iter_mut().enumerate() {
            *value = zero.load(&std::array::from_fn(|lane| self.columns.get(lane).map_or(0.0, |column| column[t])));
        }
        self.problem.whiten(
            &self.orders.arma(&zero.constants(self.coefficients), self.problem.season),
            &mut values,
            zero,
        );
        (0..self.columns.len()).map(|lane| values.iter().map(|value| value.pack()[lane]).collect()).collect()
    }
}

/// One choice of orders. A point is the free ARMA coordinates, then the regression coefficients' offsets.
struct Candidate<'a> {
    problem: &'a Differenced<'a>,
    orders: Orders,
    held: Vec<Option<f64>>,
    /// Which polynomials move in partial autocorrelations, where a box keeps them stationary and invertible.
    partials: [bool; 4],
    free: usize,
    variance: Option<f64>,
}

impl Candidate<'_> {
    fn bounds(&self) -> Vec<Bounds> {
        let arma = (0..4).flat_map(|polynomial| {
            let free = self.held[self.orders.span(polynomial)].iter().filter(|value| value.is_none());
            free.map(move |_| if self.partials[polynomial] { (-0.9995, 0.9995) } else { UNBOUNDED })
        });
        arma.chain(self.problem.free_columns.iter().map(|_| UNBOUNDED)).collect()
    }

    #[inline(always)]
    fn coefficients<R: Real>(&self, point: &[R], zero: R) -> Vec<R> {
        let mut coefficients = zero.filled(&self.held, point);
        for (polynomial, sign) in SIGNS.into_iter().enumerate() {
            if self.partials[polynomial] {
                let part = &mut coefficients[self.orders.span(polynomial)];
                from_partials(part);
                for coefficient in part {
                    *coefficient = *coefficient * sign;
                }
            }
        }
        coefficients
    }
}

impl Residuals for Candidate<'_> {
    fn count(&self) -> usize {
        self.problem.target.len() + 1
    }

    #[inline(always)]
    fn evaluate<R: Real>(&self, point: &[R], residuals: &mut [R], zero: R) -> R {
        let (values, last) = residuals.split_at_mut(self.problem.target.len());
        for (value, target) in values.iter_mut().zip(&self.problem.target) {
            *value = zero.constant(*target);
        }
        for (column, offset) in self.problem.free_columns.iter().zip(&point[self.free..]) {
            for (value, regressor) in values.iter_mut().zip(column) {
                *value = *value - *offset * *regressor;
            }
        }
        let log_determinant =
            self.problem.whiten(&self.orders.arma(&self.coefficients(point, zero), self.problem.season), values, zero);
        // With the variance held, the deviance is Σv²/(σ²F) + Σ ln F: the determinant becomes one more square.
        match self.variance {
            Some(variance) => {
                last[0] = ((log_determinant + 1.0) * variance).sqrt();
                zero + variance.sqrt().recip()
            }
            None => {
                last[0] = zero;
                (log_determinant * (0.5 / self.problem.observations as f64)).exponential()
            }
        }
    }
}
