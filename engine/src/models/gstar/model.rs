//! Forecasting from a fitted GSTAR, which is a VAR with few free coefficients.

use std::{collections::VecDeque, sync::Arc};

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::{
    models::{
        Data, Distribution, Marginal, Model, Result, Run, RunSpec, Spread,
        distribution::{PanelErrors, Persistence},
    },
    numeric::{Control, polynomial::LagPolynomial},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gstar {
    pub differences: (usize, usize),
    pub season: usize,
    /// For each location, z = (differenced value - centre) / scale.
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    /// Each lag and its VAR matrix on z, column by column.
    pub transitions: Vec<(usize, Vec<f64>)>,
    /// Of the residuals of z.
    pub cov: Vec<f64>,
}

impl Gstar {
    fn matrix(&self, entries: &[f64]) -> DMatrix<f64> {
        DMatrix::from_column_slice(self.centres.len(), self.centres.len(), entries)
    }

    fn lagged(&self) -> Vec<(usize, DMatrix<f64>)> {
        self.transitions.iter().map(|(lag, entries)| (*lag, self.matrix(entries))).collect()
    }

    fn longest_lag(&self) -> usize {
        self.transitions.iter().map(|transition| transition.0).max().unwrap_or(1)
    }

    /// Whether a disturbance dies away: the growth rate of a long run, which tends to the largest root's size.
    pub fn is_stationary(&self, control: &Control) -> Result<bool> {
        let lagged = self.lagged();
        let longest = self.longest_lag();
        let size = self.centres.len();
        let arbitrary = |lag: usize| DVector::from_fn(size, |row, _| ((row * longest + lag + 1) as f64).powi(2).sin());
        let mut recent: VecDeque<DVector<f64>> = (0..longest).map(arbitrary).collect();
        let mut growth = 0.0;
        for round in 0..300 {
            control.check()?;
            for _ in 0..longest {
                let next =
                    lagged.iter().fold(DVector::zeros(size), |sum, (lag, matrix)| sum + matrix * &recent[lag - 1]);
                recent.pop_back();
                recent.push_front(next);
            }
            let norm = recent.iter().map(DVector::norm_squared).sum::<f64>().sqrt().max(1e-100);
            recent.iter_mut().for_each(|state| *state /= norm);
            growth += if round < 100 { 0.0 } else { norm.ln() };
            if round == 130 && growth < -10.0 {
                break;
            }
        }
        Ok(growth < -1e-6)
    }

    /// Each location's forecast variance by step, in units of z, from the ψ matrices of the undifferenced VAR.
    fn variances(
        &self,
        differencing: &LagPolynomial<f64>,
        horizon: usize,
        control: &Control,
    ) -> Result<Vec<DVector<f64>>> {
        let lagged = self.lagged();
        let cov = self.matrix(&self.cov);
        let size = self.centres.len();
        let mut responses = VecDeque::<DMatrix<f64>>::new();
        let mut integrated = VecDeque::<DMatrix<f64>>::new();
        let mut total = DVector::zeros(size);
        let mut variances = Vec::with_capacity(horizon);
        for step in 0..horizon {
            control.check()?;
            let first = if step == 0 { DMatrix::identity(size, size) } else { DMatrix::zeros(size, size) };
            let response = lagged
                .iter()
                .filter(|(lag, _)| *lag <= step)
                .fold(first, |sum, (lag, matrix)| sum + matrix * &responses[lag - 1]);
            let past = differencing.0.iter().filter(|(lag, _)| *lag <= step);
            let level =
                past.fold(response.clone(), |sum, (lag, coefficient)| sum - &integrated[lag - 1] * *coefficient);
            total += (&level * &cov).component_mul(&level).column_sum();
            variances.push(total.clone());
            responses.push_front(response);
            integrated.push_front(level);
            responses.truncate(self.longest_lag());
            integrated.truncate(differencing.degree());
        }
        Ok(variances)
    }
}

/// The VAR run forward on shocks alone, which gives its forecast errors.
struct VarErrors {
    lagged: Vec<(usize, DMatrix<f64>)>,
    /// A square root of the residuals' covariance. It is found from eigenvalues, because with more places than
    /// periods the covariance is singular.
    root: DMatrix<f64>,
    differencing: LagPolynomial<f64>,
    /// Of each place's error at each step.
    deviations: DMatrix<f64>,
}

impl VarErrors {
    fn new(model: &Gstar, differencing: &LagPolynomial<f64>, variances: &[DVector<f64>]) -> Self {
        let eigen = model.matrix(&model.cov).symmetric_eigen();
        let sizes = DMatrix::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt()));
        Self {
            lagged: model.lagged(),
            root: eigen.eigenvectors * sizes,
            differencing: differencing.clone(),
            deviations: DMatrix::from_fn(model.centres.len(), variances.len(), |place, step| {
                variances[step][place].sqrt()
            }),
        }
    }
}

impl PanelErrors for VarErrors {
    fn horizon(&self) -> usize {
        self.deviations.ncols()
    }

    fn errors(&self, shocks: &DMatrix<f64>) -> DMatrix<f64> {
        let mut errors = &self.root * shocks;
        for step in 0..errors.ncols() {
            for (lag, matrix) in self.lagged.iter().filter(|(lag, _)| *lag <= step) {
                let (earlier, mut now) = errors.columns_range_pair_mut(step - lag, step);
                now.gemv(1.0, matrix, &earlier, 1.0);
            }
        }
        let mut by_place = errors.transpose();
        by_place.as_mut_slice().chunks_mut(errors.ncols().max(1)).for_each(|place| self.differencing.divide(place));
        by_place
            .transpose()
            .zip_map(&self.deviations, |error, deviation| if deviation > 0.0 { error / deviation } else { 0.0 })
    }
}

/// What the errors in filled gaps add to each step's variance as they pass through the differencing, per unit of
/// residual variance.
fn gap_variances(
    values: &[f64],
    differencing: &LagPolynomial<f64>,
    horizon: usize,
    control: &Control,
) -> Result<Vec<f64>> {
    let (degree, mut added) = (differencing.degree(), vec![0.0; horizon]);
    for gap in (degree..values.len()).filter(|t| degree > 0 && values[*t].is_nan()) {
        control.check_at(gap)?;
        let mut errors = vec![0.0; degree];
        errors.push(1.0);
        let mut last_felt = gap;
        for t in gap + 1..values.len() + horizon {
            let is_observed = values.get(t).is_some_and(|value| !value.is_nan());
            let error = if is_observed { 0.0 } else { -differencing.past_part(&errors, errors.len()) };
            errors.push(error);
            last_felt = if error == 0.0 { last_felt } else { t };
            if t - last_felt > degree {
                break;
            } else if t >= values.len() {
                added[t - values.len()] += error * error;
            }
        }
    }
    Ok(added)
}

impl Gstar {
    /// Replaces each location's values by their one-step predictions. Only the recent past is kept beside them, since
    /// one copy of a panel can take 160 MB.
    pub fn predict_in_place(&self, locations: &mut [Vec<f64>], control: &Control) -> Result<()> {
        let differencing = LagPolynomial::differencing(self.differences.0, self.differences.1, self.season);
        let degree = differencing.degree();
        let first = degree + self.longest_lag();
        let lagged = self.lagged();
        let size = self.centres.len();
        let ring = self.longest_lag() + 1;
        let mut z = DMatrix::zeros(size, ring);
        let mut recent_levels = vec![Vec::new(); size];
        let mut expected = DVector::zeros(size);
        for t in 0..locations.first().map_or(0, Vec::len) {
            control.check_at(t)?;
            expected.fill(0.0);
            lagged
                .iter()
                .filter(|(lag, _)| *lag <= t)
                .for_each(|(lag, matrix)| expected.gemv(1.0, matrix, &z.column((t - lag) % ring), 1.0));
            for (place, (values, recent)) in locations.iter_mut().zip(&mut recent_levels).enumerate() {
                let base = self.centres[place] - differencing.past_part(recent, recent.len());
                let prediction = base + expected[place] * self.scales[place];
                // A gap takes its own prediction, so the state advances without an update.
                let level = if values[t].is_nan() { prediction } else { values[t] };
                values[t] = if t < first { f64::NAN } else { prediction };
                z[(place, t % ring)] =
                    if base.is_nan() { expected[place] } else { (level - base) / self.scales[place] };
                recent.push(level);
                if recent.len() > 2 * degree {
                    recent.drain(..recent.len() - degree);
                }
            }
        }
        Ok(())
    }
}

impl Model for Gstar {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let differencing = LagPolynomial::differencing(self.differences.0, self.differences.1, self.season);
        let size = self.centres.len();
        let future = vec![f64::NAN; run_spec.horizon];
        let mut predictions: Vec<Vec<f64>> =
            data.targets.iter().map(|target| [&target.values[..], &future].concat()).collect();
        self.predict_in_place(&mut predictions, control)?;
        let variances =
            self.variances(&differencing, if run_spec.spread == Spread::None { 0 } else { run_spec.horizon }, control)?;
        let persistence = match run_spec.spread {
            Spread::Joint => Persistence::Panel(Arc::new(VarErrors::new(self, &differencing, &variances))),
            Spread::None | Spread::Margins => Persistence::NotAsked,
        };
        let is_seasonal = self.differences.1 > 0 || self.longest_lag() >= self.season;
        let runs = data.targets.iter().zip(predictions).enumerate().map(|(place, (target, mut one_step))| {
            let gaps = gap_variances(&target.values, &differencing, run_spec.horizon, control)?;
            let forecast = one_step.split_off(data.length()).into_iter().enumerate().map(|(step, point)| {
                let variance = variances.get(step).map_or(0.0, |variances| variances[place])
                    + gaps[step] * self.cov[place * (size + 1)];
                Marginal::normal(point, variance * self.scales[place].powi(2))
            });
            let forecast = Distribution { steps: forecast.collect(), persistence: persistence.clone() };
            Ok(Run {
                season: if is_seasonal { self.season } else { 1 },
                ..Run::new(&target.values, one_step, forecast)
            })
        });
        runs.collect()
    }
}
