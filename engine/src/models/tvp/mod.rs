//! Regression whose coefficients move over time, by the Kalman filter.

mod likelihood;
mod system;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::{
    likelihood::Search,
    system::{Observed, StateLayout},
};
use super::{
    Capabilities, Code, Data, Detail, Distribution, Effect, Error, Estimate, Estimator, Marginal, Model, ModelSummary,
    Parameter, Result, Run, RunSpec, StateCovariance, Warning, check_range, distribution::random_walk, listing,
};
use crate::{
    numeric::{
        Control,
        kalman::Filter,
        smoother::{Paths, Smoother},
    },
    stats::{
        defined,
        moments::{self, mapped},
        season,
    },
};

options! {
    /// Regression with time-varying parameters.
    TvpOptions {
        /// A moving intercept; true by default.
        intercept: bool,
        /// A stochastic season; by default when the data shows one.
        seasonal: bool,
        /// By default `random_walk`.
        transition: Transition,
        /// The variance of each coefficient's first value, about zero. Absent: the exact diffuse start.
        initial_variance: f64,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Transition {
    RandomWalk,
    MeanReverting,
}

/// Each seasonal term is a state, and the filter's work grows with the square of their number.
const LONGEST_SEASON: usize = 60;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tvp {
    layout: StateLayout,
    parameters: Vec<f64>,
    /// Whether the regressors' coefficients stay as they are where a regressor has only a stand-in.
    #[serde(default)]
    holds_at_stand_ins: bool,
}

fn prefixed(prefix: &str, names: &[&str]) -> Vec<String> {
    names.iter().map(|name| format!("{prefix}.{name}")).collect()
}

/// The coefficients' block of `covariance`, which is of all states, in the caller's units.
fn state_covariance(layout: &StateLayout, names: &[&str], covariance: &[f64]) -> Vec<StateCovariance> {
    let states = covariance.len().isqrt();
    let entry = |row: usize, column: usize| StateCovariance {
        state: names[row].into(),
        other: names[column].into(),
        value: defined(covariance[row * states + column] * layout.state_unit(row) * layout.state_unit(column)),
    };
    let coefficients = || 0..layout.coefficients();
    coefficients().flat_map(|row| coefficients().map(move |column| entry(row, column))).collect()
}

impl TvpOptions {
    fn layout(&self, data: &Data) -> StateLayout {
        let values = data.values();
        let intercept = self.intercept.unwrap_or(true);
        let shows_season = || {
            let is_long = moments::count(values) >= 2 * data.season + 2 * data.regressors.len();
            self.fixed.get("variance.season").is_some()
                || (is_long && data.season <= LONGEST_SEASON && season::is_present(values, data.season))
        };
        let sizes =
            data.regressors.iter().map(|regressor| moments::mean_square(&regressor.values[..values.len()]).sqrt());
        let mut layout = StateLayout {
            intercept,
            season: if self.seasonal.unwrap_or_else(shows_season) { data.season } else { 1 },
            mean_reverting: self.transition == Some(Transition::MeanReverting),
            initial_variance: self.initial_variance,
            unit: moments::unit(&moments::differences(&moments::observed(values).collect::<Vec<_>>(), 1)),
            sizes: intercept.then_some(1.0).into_iter().chain(sizes).collect(),
            known: Vec::new(),
        };
        let known =
            |name: &&str| self.fixed.get(&format!("coefficient.{name}")).or(self.fixed.get(&format!("mean.{name}")));
        layout.known = layout.names(data)[..layout.coefficients()].iter().map(known).collect();
        layout
    }

    /// The name and unit of each parameter of [`StateLayout::system`].
    fn parameters(layout: &StateLayout, names: &[&str]) -> Vec<(String, f64)> {
        let variances = prefixed("variance", names)
            .into_iter()
            .enumerate()
            .map(|(state, name)| (name, layout.state_unit(state).powi(2)));
        let reverting = &names[..if layout.mean_reverting { layout.coefficients() } else { 0 }];
        let persistences = prefixed("persistence", reverting).into_iter().map(|name| (name, 1.0));
        [("variance.observation".to_owned(), layout.unit.powi(2))]
            .into_iter()
            .chain(variances)
            .chain(persistences)
            .collect()
    }

    /// A held coefficient does not move.
    fn held(&self, parameter: &str) -> Option<f64> {
        let still = parameter.split_once('.').and_then(|(_, name)| self.fixed.get(&format!("coefficient.{name}")));
        still.map(|_| 0.0).or(self.fixed.get(parameter))
    }
}

impl Estimator for TvpOptions {
    type Model = Tvp;

    fn capabilities(&self) -> Capabilities {
        Capabilities { takes_regressors: true, ..Capabilities::PLAIN }
    }

    fn check_options(&self) -> Result<()> {
        match self.initial_variance {
            Some(variance) if !(1e-50..=1e50).contains(&variance) => {
                Err(Error::invalid(format!("model.initial_variance is {variance}; it must be from 1e-50 to 1e50")))
            }
            _ => Ok(()),
        }
    }

    fn check(&self, data: &Data) -> Result<()> {
        let layout = self.layout(data);
        if layout.coefficients() == 0 {
            return Err(Error::invalid("tvp has nothing to fit: give regressors, or leave model.intercept true"));
        }
        if self.seasonal == Some(true) {
            check_range("the season length of a seasonal tvp", data.season, 2, LONGEST_SEASON)?;
        }
        let names = layout.names(data);
        let mut allowed: Vec<String> =
            Self::parameters(&layout, &names).into_iter().map(|parameter| parameter.0).collect();
        let (variances, persistences) = allowed.split_at(1 + layout.moving());
        self.fixed.require(variances, 0.0.., "zero or more")?;
        self.fixed.require(persistences, -0.9999..=0.9999, "between -1 and 1")?;
        let needed = layout.mean_state(0) + allowed.len() + 1;
        for prefix in ["coefficient", "mean"].iter().take(1 + usize::from(layout.mean_reverting)) {
            allowed.extend(prefixed(prefix, &names[..layout.coefficients()]));
        }
        self.fixed.allow(&allowed)?;
        data.require(needed, "tvp")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Tvp>> {
        let layout = self.layout(data);
        let observed = layout.observe(data, 0)?;
        let names = layout.names(data);
        let named = Self::parameters(&layout, &names);
        let held = named.iter().map(|(name, unit)| Some(self.held(name)? / unit)).collect();
        let (parameters, likelihood, converged) =
            Search { layout: &layout, observed: &observed, held, typical: 1.0, control }.maximise()?;

        let mut rows: Vec<Parameter> = named
            .iter()
            .zip(&parameters)
            .map(|((name, unit), value)| Parameter::new(name, self.held(name).unwrap_or(value * unit)))
            .collect();
        let system = layout.system(&parameters, 0.0);
        let mut filter = Filter::new(&system, &observed.design, &observed.start);
        for (t, value) in observed.values.iter().enumerate() {
            control.check_at(t)?;
            filter.step(t, (!value.is_nan()).then_some(*value));
        }
        for (coefficient, name) in names.iter().enumerate().take(layout.coefficients()) {
            let states = [("coefficient", coefficient), ("mean", layout.mean_state(coefficient))];
            rows.extend(states.iter().take(1 + usize::from(layout.mean_reverting)).map(|(prefix, state)| {
                let unit = layout.state_unit(coefficient);
                let variance = filter.cov[state * (filter.state.len() + 1)];
                Parameter::tested(format!("{prefix}.{name}"), filter.state[*state] * unit, variance.sqrt() * unit)
            }));
        }
        let still =
            rows.iter().take(1 + layout.moving()).filter(|row| row.value == 0.0 && self.held(&row.name).is_none());
        let warning = Some(listing(still.map(|row| &row.name))).filter(|names| !names.is_empty()).map(|names| {
            Warning::new(
                Code::VarianceAtZero,
                format!("The likelihood is highest with {names} at zero: the data shows no such movement."),
            )
        });
        let transition = if layout.mean_reverting { "mean-reverting" } else { "random-walk" };
        let label = format!(
            "TVP regression, {transition} coefficients{}",
            if layout.season > 1 { ", stochastic season" } else { "" }
        );
        let summary = ModelSummary {
            state_covariance: state_covariance(&layout, &names, &filter.cov),
            ..ModelSummary::new("tvp", label, rows)
        }
        .with_likelihood(likelihood, converged)
        .with_option("seasonal", layout.season > 1);
        Ok(Estimate {
            warnings: warning.into_iter().collect(),
            ..Estimate::new(Tvp { layout, parameters, holds_at_stand_ins: true }, summary)
        })
    }
}

impl Tvp {
    /// u[t] = y[t] - x[t]'β[t] and e[t] = β[t] - Φβ[t-1] - (1-Φ)μ, from the smoothed states.
    fn disturbances(&self, observed: &Observed, paths: &Paths, names: &[&str]) -> Vec<(String, Vec<f64>)> {
        let layout = &self.layout;
        let smoothed = &paths.smoothed.mean;
        // Where a variance is zero the disturbance is zero, not the rounding that the subtraction leaves.
        let series = |variance: f64, unit: f64, at: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..observed.values.len()).map(|t| at(t) * if variance > 0.0 { unit } else { 0.0 }).collect()
        };
        let fit = |t: usize| {
            observed.design.at(t).iter().zip(smoothed.column(t).iter()).map(|(x, beta)| x * beta).sum::<f64>()
        };
        let mut all =
            vec![("measurement".to_owned(), series(self.parameters[0], layout.unit, &|t| observed.values[t] - fit(t)))];
        for (state, name) in prefixed("transition", &names[..layout.coefficients()]).into_iter().enumerate() {
            let phi = self.parameters.get(1 + layout.moving() + state).copied().unwrap_or(1.0);
            let mean = paths.last_state.get(layout.mean_state(state)).copied().unwrap_or(0.0);
            let change = |t: usize| {
                if t == 0 {
                    f64::NAN
                } else {
                    smoothed[(state, t)] - phi * smoothed[(state, t - 1)] - (1.0 - phi) * mean
                }
            };
            all.push((name, series(self.parameters[1 + state], layout.state_unit(state), &change)));
        }
        all
    }

    fn states(&self, paths: &Paths, names: &[&str]) -> Vec<(String, Vec<f64>)> {
        let mut states = Vec::new();
        for (state, name) in names.iter().enumerate() {
            let unit = self.layout.state_unit(state);
            for (basis, path) in
                [("predicted", &paths.predicted), ("filtered", &paths.filtered), ("smoothed", &paths.smoothed)]
            {
                states.push((format!("{basis}.{name}"), path.mean.row(state).iter().map(|mean| mean * unit).collect()));
                let errors = path.variance.row(state).iter().map(|variance| variance.sqrt() * unit).collect();
                states.push((format!("{basis}_std_error.{name}"), errors));
            }
        }
        states
    }
}

impl Model for Tvp {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let layout = &self.layout;
        let unit = self.layout.unit;
        let observed = layout.observe(data, run_spec.horizon)?;
        let system = layout.system(&self.parameters, 0.0);
        let Observed { values, design, start } = &observed;
        let mut filter = Filter::new(&system, design, start);
        let mut run = Run::default();
        let known = if self.holds_at_stand_ins { data.known_length() } else { values.len() };
        for (t, value) in values.iter().enumerate() {
            control.check_at(t)?;
            let value_if_any = (!value.is_nan()).then_some(*value);
            let prediction = match t < known {
                true => filter.step(t, value_if_any),
                false => filter.step_holding(t, value_if_any, &layout.regressor_states()),
            };
            let mean = if prediction.is_diffuse { f64::NAN } else { prediction.mean };
            run.one_step.push(mean * unit);
            run.innovations.push((value - mean) / prediction.variance.sqrt());
        }
        let at_origin = filter.clone();
        let regressor_states = || data.regressors.iter().zip(usize::from(layout.intercept)..);
        let mut steps = Vec::new();
        // What the regressors that are themselves forecasts add, and the expected state at each step.
        let mut unsure = Vec::new();
        let mut states = Vec::new();
        for t in values.len()..values.len() + run_spec.horizon {
            let variances = regressor_states().map(|(regressor, state)| {
                let square = filter.state[state].powi(2) + filter.cov[state * (filter.state.len() + 1)];
                square * regressor.variance_at(t) / layout.sizes[state].powi(2)
            });
            let variance: f64 = variances.sum();
            states.push(filter.state[..layout.sizes.len()].to_vec());
            let prediction = filter.step(t, None);
            steps.push(Marginal::normal(prediction.mean * unit, (prediction.variance + variance) * unit * unit));
            unsure.push(variance);
        }
        let covariance = || at_origin.forecast_covariance(values.len(), run_spec.horizon) + random_walk(&unsure);
        run.forecast = Distribution::new(steps, run_spec, covariance);
        run.effects = regressor_states()
            .map(|(regressor, state)| {
                let coefficients = states.iter().map(|expected| expected[state] * unit / layout.sizes[state]);
                Effect::of_regressor(regressor, values.len(), coefficients)
            })
            .collect();
        run.season = layout.season;
        if run_spec.detail > Detail::Forecast {
            let paths = Smoother { system: &system, design, start, values }
                .paths(run_spec.detail == Detail::States, control)?;
            // A diffuse step fits its own value exactly, so it is left out here too.
            run.filtered =
                Some(moments::paired(&mapped(&paths.filtered_fit, |fit| fit * unit), &run.one_step, |fit, seen| {
                    moments::where_observed(seen, fit)
                }));
            run.disturbances = self.disturbances(&observed, &paths, &layout.names(data));
            if run_spec.detail == Detail::States {
                run.states = [self.states(&paths, &layout.names(data)), run.disturbances.clone()].concat();
            }
        }
        Ok(vec![run])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_near;

    #[test]
    fn the_bali_study_final_states_give_its_z_tests_and_forecast() {
        let (states, variances) = ([201.8253, 8.903399], [1_216_468.0_f64, 1.856278]);
        for (index, z) in [0.18299, 6.5348].into_iter().enumerate() {
            assert_near(Parameter::tested("", states[index], variances[index].sqrt()).statistic.unwrap(), z, 5e-5);
        }
        let layout = StateLayout {
            intercept: false,
            season: 1,
            mean_reverting: false,
            initial_variance: None,
            unit: 1e4,
            sizes: vec![5.0, 9e3],
            known: states.map(Some).into(),
        };
        let mut data = Data::monthly(vec![90_000.0]);
        let regressor = |value: f64| crate::models::Regressor::new(String::new(), vec![value; 2], false);
        data.regressors = vec![regressor(4.14), regressor(9737.67)];
        let run_spec = RunSpec::new(1, crate::models::Spread::None);
        let runs = Tvp { layout, parameters: vec![1.0, 0.0, 0.0], holds_at_stand_ins: true }
            .run(&data, &run_spec, &Control::default())
            .unwrap();
        assert_near(runs[0].forecast.steps[0].point, 87_534.0, 0.5);
    }
}
