//! Forecasting from frozen ARIMA parameters.

use std::iter::repeat_n;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{Orders, likelihood::diffuse_start};
use crate::{
    models::{
        Data, Distribution, Effect, Marginal, Model, Regressor, Result, Run, RunSpec,
        coefficient_error::CoefficientError, distribution::random_walk,
    },
    numeric::{
        Control,
        kalman::{Filter, Prediction},
        polynomial::LagPolynomial,
        state_space::Design,
    },
    stats::moments,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Arima {
    /// [p, q, P, Q], which is also the order of `coefficients`.
    pub(super) orders: [usize; 4],
    pub(super) differences: (usize, usize),
    pub(super) season: usize,
    pub(super) coefficients: Vec<f64>,
    /// The mean, or with differencing the drift per period.
    pub(super) constant: f64,
    pub(super) regression: Vec<f64>,
    #[serde(default, skip_serializing_if = "CoefficientError::is_empty")]
    pub(super) regression_error: CoefficientError,
    pub(super) variance: f64,
    /// The first periods, whose predictions are not reported.
    pub(super) warm_up: usize,
}

impl Arima {
    pub fn autoregression(coefficients: Vec<f64>, mean: f64, variance: f64) -> Self {
        let order = coefficients.len();
        Self {
            orders: [order, 0, 0, 0],
            differences: (0, 0),
            season: 1,
            coefficients,
            constant: mean,
            regression: Vec::new(),
            regression_error: CoefficientError::default(),
            variance,
            warm_up: order,
        }
    }
}

impl Model for Arima {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let values = data.values();
        let length = data.length() + run_spec.horizon;
        let differencing = LagPolynomial::differencing(self.differences.0, self.differences.1, self.season);
        let system = Orders(self.orders).arma(&self.coefficients, self.season).system(&differencing, 0.0);
        let design = Design::first_state();
        let start = diffuse_start(&differencing, system.transition.len(), values, length);
        let mut filter = Filter::new(&system, &design, &start);
        let terms = || data.regressors.iter().zip(&self.regression);
        let regression: Vec<f64> =
            (0..length).map(|t| terms().map(|(regressor, beta)| beta * regressor.values[t]).sum()).collect();
        let explained =
            |t: usize| regression[t] + self.constant * if self.differences == (0, 0) { 1.0 } else { t as f64 + 1.0 };
        let mean = |t: usize, prediction: Prediction<f64>| match prediction.is_diffuse {
            true => f64::NAN,
            false => explained(t) + prediction.mean,
        };

        let mut run = Run::default();
        for (t, value) in values.iter().enumerate() {
            control.check_at(t)?;
            let prediction = filter.step(t, (!value.is_nan()).then_some(value - explained(t)));
            let mean = if t < self.warm_up { f64::NAN } else { mean(t, prediction) };
            run.one_step.push(mean);
            run.innovations.push((value - mean) / prediction.variance.sqrt());
        }

        let at_origin = filter.clone();
        // What the regressors that are themselves forecasts add.
        let unsure: Vec<f64> = (values.len()..length)
            .map(|t| terms().map(|(regressor, beta)| beta * beta * regressor.variance_at(t)).sum())
            .collect();
        // Each regressor's future, less what the errors' model would forecast from its past.
        let departure = |regressor: &Regressor| -> Result<Vec<f64>> {
            let mut filter = Filter::new(&system, &design, &start);
            // Without differences the estimated mean makes up for a wrong coefficient, at the regressor's own mean.
            let has_mean = self.differences == (0, 0) && self.constant != 0.0;
            let centre = if has_mean { moments::mean(&regressor.values[..values.len()]) } else { 0.0 };
            let mut departures = Vec::new();
            for (t, value) in regressor.values[..length].iter().enumerate() {
                control.check_at(t)?;
                let is_observed = values.get(t).is_some_and(|value| !value.is_nan());
                let value = value - centre;
                departures.push(value - filter.step(t, is_observed.then_some(value)).mean);
            }
            Ok(departures.split_off(values.len()))
        };
        let estimated = data.regressors.iter().filter(|_| !self.regression_error.is_empty());
        let departures = estimated.map(departure).collect::<Result<Vec<_>>>()?;
        let mut steps = Vec::new();
        for (t, unsure) in (values.len()..).zip(&unsure) {
            let unsure = unsure + self.regression_error.variance(&departures, t - values.len());
            control.check_at(t)?;
            let prediction = filter.step(t, None);
            steps.push(Marginal::normal(mean(t, prediction), self.variance * prediction.variance + unsure));
        }
        let covariance = || {
            let horizon = run_spec.horizon;
            let estimated = DMatrix::from_fn(horizon, horizon, |h, k| self.regression_error.between(&departures, h, k));
            at_origin.forecast_covariance(values.len(), horizon) * self.variance + random_walk(&unsure) + estimated
        };
        run.forecast = Distribution::new(steps, run_spec, covariance);
        run.effects = terms()
            .map(|(regressor, beta)| Effect::of_regressor(regressor, values.len(), repeat_n(*beta, run_spec.horizon)))
            .collect();
        run.season = if self.orders[2] + self.orders[3] + self.differences.1 > 0 { self.season } else { 1 };
        let state = (!self.regression.is_empty()).then(|| ("regression", regression[..values.len()].to_vec()));
        Ok(vec![run.with_states(state)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        models::{Probability, Spread},
        stats::testing::assert_near,
    };

    fn forecast(model: &Arima, values: &[f64]) -> Run {
        let data = Data::monthly(values.to_vec());
        model.run(&data, &RunSpec::new(3, Spread::Margins), &Control::default()).unwrap().remove(0)
    }

    #[test]
    fn the_rupiah_study_half_widths_and_update() {
        let (mean, phi) = (9279.68, 0.836);
        let variance = 804.25_f64.powi(2) * (1.0 - phi * phi);
        // The printed deviation is rounded to 0.01, which is worth 2.4 in the variance.
        assert_near(variance, 194_761.0, 2.4);
        let model = Arima::autoregression(vec![phi], mean, variance);
        let last = mean + (9249.16 - mean) / (phi * phi);
        let before = forecast(&model, &[9000.0, last]).forecast.steps;
        for (step, half_width) in before.iter().zip([864.98, 1127.43, 1279.28]) {
            assert_near(step.quantile(Probability::new(0.975)) - step.point, half_width, 0.03);
        }
        assert_near(before[2].point, 9254.16, 0.01);
        let after = forecast(&model, &[9000.0, last, before[0].point + 161.84]).forecast.steps;
        assert_near(after[0].point, 9384.45, 0.01);
        assert_near(after[1].point, 9367.27, 0.01);
    }
}
