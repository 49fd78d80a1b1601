//! Generalised space-time autoregression: each location follows its own past and a weighted mean of its neighbours'.

mod model;
mod weights;

use nalgebra::DMatrix;

use self::{model::Gstar, weights::Weights};
use super::{
    Capabilities, Code, Data, Error, Estimate, Estimator, Model, ModelSummary, Parameter, Result, RunSpec,
    SpatialWeight, Spread, Warning, attempt, check_range,
};
use crate::{
    numeric::{
        Control,
        polynomial::LagPolynomial,
        regression::{dot, least_squares_on_complete_rows},
    },
    stats::{
        distribution::student_two_sided,
        moments::{self, average, mapped, paired},
        panel, unit_root,
    },
};

options! {
    /// GSTAR, for a list of series. With no lags and no differencing given, both are chosen from the data.
    GstarOptions {
        /// Such as [1] or [1, 12]; by default 1 to the order with the least AIC.
        lags: Vec<usize>,
        #[schema(maximum = 2)]
        differences: usize,
        #[schema(maximum = 1)]
        seasonal_differences: usize,
        /// True by default.
        standardize: bool,
        /// By default `best`.
        weights: Weights,
    }
}

const TERMS: [&str; 2] = ["own", "neighbours"];

/// Each location's differenced and standardised series.
struct Panel {
    z: Vec<Vec<f64>>,
    centres: Vec<f64>,
    scales: Vec<f64>,
}

fn lagged(values: &[f64], lag: usize) -> Vec<f64> {
    std::iter::repeat_n(f64::NAN, lag).chain(values.iter().copied()).take(values.len()).collect()
}

impl Panel {
    fn new(data: &Data, (ordinary, seasonal): (usize, usize), standardize: bool) -> Self {
        let differencing = LagPolynomial::differencing(ordinary, seasonal, data.season);
        let mut panel = Self { z: Vec::new(), centres: Vec::new(), scales: Vec::new() };
        for target in &data.targets {
            let differenced = differencing.apply(&target.values);
            let deviation = moments::variance(&differenced).sqrt();
            // A location that never varies is all centre, whatever `standardize` says.
            let is_flat = deviation <= 1e-12 * moments::unit(&target.values);
            let centre = if standardize || is_flat { moments::mean(&differenced) } else { 0.0 };
            let scale = if is_flat {
                moments::unit(&target.values)
            } else if standardize {
                deviation
            } else {
                1.0
            };
            panel.z.push(mapped(&differenced, |value| {
                if is_flat { moments::where_observed(value, 0.0) } else { (value - centre) / scale }
            }));
            panel.centres.push(centre);
            panel.scales.push(scale);
        }
        panel
    }

    /// Σ w[j]·z[j], with the weights of the neighbours that are present scaled up to the whole.
    fn neighbours(&self, weights: &DMatrix<f64>, place: usize) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.z[place].len()];
        for (weight, values) in weights.row(place).iter().zip(&self.z) {
            let present = sums.iter_mut().zip(values).filter(|(_, value)| !value.is_nan());
            present.for_each(|(sum, value)| *sum = (sum.0 + weight * value, sum.1 + weight.abs()));
        }
        let is_alone = weights.row(place).amax() == 0.0;
        sums.into_iter().map(|(sum, share)| if is_alone { 0.0 } else { sum / share }).collect()
    }
}

/// What is settled before the weights are.
struct Structure {
    lags: Vec<usize>,
    differences: (usize, usize),
}

impl GstarOptions {
    fn given_differences(&self) -> (usize, usize) {
        (self.differences.unwrap_or(0), self.seasonal_differences.unwrap_or(0))
    }

    fn structure(&self, data: &Data, control: &Control) -> Result<Structure> {
        let mut differences = self.given_differences();
        if self.lags.is_none() && self.differences.or(self.seasonal_differences).is_none() {
            differences =
                unit_root::usual_differencing(data.targets.iter().map(|target| &target.values[..]), data.season);
        }
        let mut lags = match &self.lags {
            Some(lags) => lags.clone(),
            None => {
                // Each lag costs two coefficients, and each coefficient should have five periods behind it.
                let z = Panel::new(data, differences, true).z;
                let most = data.season.clamp(4, 12).min(moments::count(&z[0]) / 10).max(1);
                let criteria = panel::order_criteria(&z, most, control)?;
                (1..=panel::least_order(&criteria, 1).unwrap_or(1)).collect()
            }
        };
        lags.sort_unstable();
        lags.dedup();
        Ok(Structure { lags, differences })
    }

    /// Least squares, one location at a time.
    fn fit(&self, data: &Data, structure: &Structure, weights: &Weights, control: &Control) -> Result<Estimate<Gstar>> {
        let Structure { lags, differences } = structure;
        let panel = Panel::new(data, *differences, self.standardize.unwrap_or(true));
        let size = data.targets.len();
        let matrices =
            lags.iter().map(|lag| weights.matrix(&data.targets, &panel.z, *lag)).collect::<Result<Vec<_>>>()?;
        let mut transitions = vec![DMatrix::zeros(size, size); lags.len()];
        let mut parameters = Vec::new();
        let mut residuals = Vec::new();
        for (place, target) in data.targets.iter().enumerate() {
            control.check()?;
            let names: Vec<String> = parameter_names(&target.id, lags).collect();
            let columns = lags.iter().zip(&matrices).flat_map(|(lag, matrix)| {
                [lagged(&panel.z[place], *lag), lagged(&panel.neighbours(matrix, place), *lag)]
            });
            let mut columns: Vec<Vec<f64>> = columns.collect();
            let mut rest = panel.z[place].clone();
            // A held term moves to the left-hand side, and its emptied column drops out of the regression.
            for (column, held) in
                columns.iter_mut().zip(&names).filter_map(|(column, name)| Some((column, self.fixed.get(name)?)))
            {
                rest = paired(&rest, column, |value, term| value - held * term);
                column.fill(0.0);
            }
            let fit = least_squares_on_complete_rows(&columns, &rest);
            if fit.degrees_of_freedom < 2 {
                let needed = columns.len() + 2;
                let given = fit.residuals.len();
                let detail = format!(
                    "gstar needs {needed} periods with all their lags observed and {} has {given}; use fewer lags",
                    target.id
                );
                return Err(Error::new("too_few_values", detail));
            }
            for (index, name) in names.into_iter().enumerate() {
                let value = self.fixed.get(&name).unwrap_or(fit.coefficients[index]);
                let row = Parameter::tested(name, value, fit.std_errors[index]);
                parameters.push(Parameter {
                    p_value: row.statistic.map(|t| student_two_sided(t, fit.degrees_of_freedom as f64)),
                    ..row
                });
                rest = paired(&rest, &columns[index], |value, term| value - fit.coefficients[index] * term);
                let reach = if index % 2 == 0 {
                    DMatrix::from_fn(1, size, |_, other| f64::from(other == place))
                } else {
                    matrices[index / 2].rows(place, 1).into()
                };
                let mut row = transitions[index / 2].row_mut(place);
                row += reach * value;
            }
            residuals.push(mapped(&rest, |value| {
                if value.is_nan() { 0.0 } else { value / (fit.degrees_of_freedom as f64).sqrt() }
            }));
        }
        let model = Gstar {
            differences: *differences,
            season: data.season,
            centres: panel.centres,
            scales: panel.scales,
            transitions: lags.iter().zip(transitions).map(|(lag, matrix)| (*lag, matrix.data.into())).collect(),
            cov: DMatrix::from_fn(size, size, |i, j| dot(&residuals[i], &residuals[j])).data.into(),
        };
        let mut summary = ModelSummary::new(
            "gstar",
            format!("GSTAR with lags {lags:?} and {} weights", weights.name().replace('_', "-")),
            parameters,
        )
        .with_option("lags", lags)
        .with_option("differences", differences.0)
        .with_option("seasonal_differences", differences.1)
        .with_option("weights", weights);
        summary.weights = weight_rows(data, lags, &matrices, *weights == Weights::CrossCorrelation {});
        Ok(Estimate { arma_terms: lags.len(), ..Estimate::new(model, summary) })
    }

    /// Each type's mean RMSE over the locations on the last periods, when fitted without them; best first.
    fn rank_weights(&self, data: &Data, structure: &Structure, control: &Control) -> Result<Vec<(Weights, f64)>> {
        let holdout = data.holdout.unwrap_or(data.season.max(4)).min(data.length() / 3).max(1);
        let training = data.first(data.length() - holdout);
        let run_spec = RunSpec::new(holdout, Spread::None);
        let mut ranking = Vec::new();
        for weights in [
            Weights::Uniform {},
            Weights::InverseDistance { metric: None, offset: None, power: None },
            Weights::CrossCorrelation {},
        ] {
            let Ok(estimate) = attempt(self.fit(&training, structure, &weights, control))? else { continue };
            let rmse = average(estimate.model.run(&training, &run_spec, control)?.iter().zip(&data.targets).map(
                |(run, target)| {
                    let outcomes = run.forecast.steps.iter().zip(&target.values[training.length()..]);
                    average(outcomes.map(|(step, actual)| {
                        (data.transform.invert(step.point) - data.transform.invert(*actual)).powi(2)
                    }))
                    .sqrt()
                },
            ));
            ranking.extend(rmse.is_finite().then_some((weights, rmse)));
        }
        // Rounded, so that types that tie keep their order whatever the order of the locations.
        ranking.sort_by(|a, b| (a.1.ln() * 1e9).round().total_cmp(&(b.1.ln() * 1e9).round()));
        Ok(ranking)
    }
}

fn parameter_names<'a>(id: &'a str, lags: &'a [usize]) -> impl Iterator<Item = String> + 'a {
    lags.iter().flat_map(move |lag| TERMS.map(|term| format!("{id}.{term}.{lag}")))
}

fn weight_rows(data: &Data, lags: &[usize], matrices: &[DMatrix<f64>], by_lag: bool) -> Vec<SpatialWeight> {
    let ids = || data.targets.iter().map(|target| &target.id).enumerate();
    let mut rows = Vec::new();
    for (lag, matrix) in lags.iter().zip(matrices).take(if by_lag { lags.len() } else { 1 }) {
        for ((i, series), (j, other)) in ids().flat_map(|series| ids().map(move |other| (series, other))) {
            rows.push(SpatialWeight {
                series: series.clone(),
                other: other.clone(),
                value: matrix[(i, j)],
                lag: by_lag.then_some(*lag),
            });
        }
    }
    rows
}

impl Estimator for GstarOptions {
    type Model = Gstar;

    fn capabilities(&self) -> Capabilities {
        Capabilities { takes_panel: true, ..Capabilities::PLAIN }
    }

    fn check_options(&self) -> Result<()> {
        check_range("model.differences", self.given_differences().0, 0, 2)?;
        check_range("model.seasonal_differences", self.given_differences().1, 0, 1)?;
        let Some(lags) = &self.lags else { return Ok(()) };
        check_range("the number of model.lags", lags.len(), 1, 24)?;
        lags.iter().try_for_each(|lag| check_range("a lag in model.lags", *lag, 1, 366))
    }

    fn check(&self, data: &Data) -> Result<()> {
        if data.targets.len() < 2 {
            return Err(Error::invalid("gstar needs a list of at least 2 series; for one series use ar or arima"));
        }
        let (lags, (ordinary, seasonal)) = (self.lags.as_deref().unwrap_or(&[1]), self.given_differences());
        if !self.fixed.is_empty() {
            self.fixed
                .allow(&data.targets.iter().flat_map(|target| parameter_names(&target.id, lags)).collect::<Vec<_>>())?;
        }
        if let Some(weights @ (Weights::InverseDistance { .. } | Weights::Matrix { .. })) = &self.weights {
            weights.matrix(&data.targets, &[], 1)?;
        }
        data.require(ordinary + seasonal * data.season + lags.iter().max().unwrap_or(&1) + 2 * lags.len() + 2, "gstar")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Gstar>> {
        let structure = self.structure(data, control)?;
        let mut estimate = match &self.weights {
            None | Some(Weights::Best {}) => {
                let ranking = self.rank_weights(data, &structure, control)?;
                let mut estimate =
                    self.fit(data, &structure, ranking.first().map_or(&Weights::Uniform {}, |best| &best.0), control)?;
                if ranking.is_empty() {
                    estimate.warnings.push(Warning::new(
                        Code::Fallback,
                        "There is too little data to compare weights on a holdout, so they are uniform.",
                    ));
                }
                let scores: serde_json::Map<_, _> =
                    ranking.iter().map(|(weights, rmse)| (weights.name().to_owned(), (*rmse).into())).collect();
                Estimate { summary: estimate.summary.with_option("holdout_rmse_by_weights", scores), ..estimate }
            }
            Some(weights) => self.fit(data, &structure, weights, control)?,
        };
        if !estimate.model.is_stationary(control)? {
            let message = "The fitted model is not stationary, so its forecasts can run away; difference the series.";
            estimate.warnings.push(Warning::new(Code::NotStationary, message));
        }
        for target in data.targets.iter().filter(|target| moments::is_constant(&target.values)) {
            estimate.warnings.push(
                Warning::new(Code::ConstantSeries, format!("{} never changes, so its value is repeated.", target.id))
                    .about(&target.id),
            );
        }
        Ok(estimate)
    }
}
