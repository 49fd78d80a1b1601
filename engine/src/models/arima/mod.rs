//! Multiplicative seasonal ARIMA, and regression with such errors, by exact likelihood.

mod likelihood;
mod model;
mod orders;
mod search;

pub use likelihood::Differenced;
pub use model::Arima;
pub use orders::Orders;

use self::likelihood::{Column, Found};
use super::{
    Capabilities, Code, Data, Error, Estimate, Estimator, Fixed, ModelSummary, Parameter, Result, Warning, attempt,
    check_range, coefficient_error::CoefficientError,
};
use crate::{
    numeric::{Control, regression::least_squares_on_complete_rows},
    stats::{moments, unit_root},
};

options! {
    /// Seasonal ARIMA. With neither order given, both are searched.
    ArimaOptions {
        /// [p, d, q]
        #[schema(min_items = 3, max_items = 3)]
        order: [usize; 3],
        /// [P, D, Q]
        #[schema(min_items = 3, max_items = 3)]
        seasonal_order: [usize; 3],
        /// A mean, or after one difference a drift. With given orders, true by default only when nothing is differenced.
        constant: bool,
    }
}

/// The filter's work grows with the square of the longest lag.
const MAX_LAG: usize = 400;

/// Orders are chosen on this many of the latest periods. More data would justify ever larger models, for gains that
/// no forecast shows, and the search's time would grow faster than the length.
const SEARCHED_LENGTH: usize = 800;

impl ArimaOptions {
    pub fn given(order: [usize; 3], seasonal_order: [usize; 3], constant: bool) -> Self {
        Self { order: Some(order), seasonal_order: Some(seasonal_order), constant: Some(constant), ..Self::default() }
    }

    /// The ARMA orders and the ordinary and seasonal differences, unless they are to be searched.
    fn structure(&self) -> Option<(Orders, (usize, usize))> {
        let ([p, d, q], [sp, sd, sq]) = (self.order.unwrap_or_default(), self.seasonal_order.unwrap_or_default());
        self.order.or(self.seasonal_order).map(|_| (Orders([p, q, sp, sq]), (d, sd)))
    }

    /// Whether there is a constant; `None` leaves it to the search.
    fn has_constant(&self, differences: usize) -> Option<bool> {
        let is_held = self.fixed.get(constant_name(differences)).is_some();
        let given = self.structure().map(|_| differences == 0);
        self.constant.or(is_held.then_some(true)).or(given).or((differences > 1).then_some(false))
    }

    /// Differencing by tests, on what the regressors leave unexplained.
    fn tested_differences(&self, data: &Data) -> (usize, usize) {
        let mut rest = data.values().to_vec();
        if !data.regressors.is_empty() {
            let mut columns: Vec<Vec<f64>> = data.regressors.iter().map(|regressor| regressor.values.clone()).collect();
            columns.push(vec![1.0; rest.len()]);
            for (column, coefficient) in
                columns.iter().zip(least_squares_on_complete_rows(&columns, &rest).coefficients)
            {
                rest = moments::paired(&rest, column, |value, regressor| value - coefficient * regressor);
            }
        }
        let (ordinary, seasonal) = unit_root::differencing_needed(&rest, data.season);
        let most = if self.constant == Some(true) { 1 } else { 2 };
        (ordinary.min(most - seasonal), seasonal)
    }
}

fn constant_name(differences: usize) -> &'static str {
    if differences == 0 { "mean" } else { "drift" }
}

/// The regression's columns: the constant first, if there is one.
fn columns(data: &Data, differences: usize, constant: bool, fixed: &Fixed) -> Vec<Column> {
    let column = |name: &str, values: Vec<f64>| Column { name: name.into(), values, held: fixed.get(name) };
    let time = (0..data.length()).map(|t| if differences == 0 { 1.0 } else { t as f64 + 1.0 });
    let regressors =
        data.regressors.iter().map(|regressor| column(&regressor.name, regressor.values[..data.length()].to_vec()));
    constant.then(|| column(constant_name(differences), time.collect())).into_iter().chain(regressors).collect()
}

impl Estimator for ArimaOptions {
    type Model = Arima;

    fn capabilities(&self) -> Capabilities {
        Capabilities { takes_regressors: true, ..Capabilities::PLAIN }
    }

    fn check_options(&self) -> Result<()> {
        let Some((Orders([p, q, sp, sq]), (d, sd))) = self.structure() else { return Ok(()) };
        let limits = [("order p", p, 24), ("order d", d, 2), ("order q", q, 24)];
        let limits = limits.into_iter().chain([
            ("seasonal_order P", sp, 4),
            ("seasonal_order D", sd, 2),
            ("seasonal_order Q", sq, 4),
        ]);
        limits
            .into_iter()
            .try_for_each(|(field, value, most)| check_range(&format!("model.{field}"), value, 0, most))?;
        if self.constant == Some(true) && d + sd > 1 {
            return Err(Error::invalid("model.constant cannot be estimated after two differences; set it to false"));
        }
        Ok(())
    }

    fn check(&self, data: &Data) -> Result<()> {
        let (orders, (d, sd)) = self.structure().unwrap_or((Orders([0; 4]), (0, 0)));
        let Orders([p, q, sp, sq]) = orders;
        if data.season == 1 && sp + sd + sq > 0 {
            return Err(Error::invalid(
                "model.seasonal_order needs a season, and the season length is 1; leave it out",
            ));
        }
        check_range(
            "the model's longest lag",
            (p + d + data.season * (sp + sd)).max(q + data.season * sq),
            0,
            MAX_LAG,
        )?;
        let constant = self.structure().is_some() && self.has_constant(d + sd) == Some(true) && d + sd < 2;
        let mut names = orders.names();
        names.extend(constant.then(|| constant_name(d + sd).to_owned()));
        names.extend(data.regressors.iter().map(|regressor| regressor.name.clone()));
        names.push("variance".into());
        let hint = |error: Error| {
            if self.structure().is_none() { error.within("while the orders are searched") } else { error }
        };
        self.fixed.allow(&names).map_err(hint)?;
        self.fixed.require(&["variance"], f64::MIN_POSITIVE.., "above zero")?;
        data.require(
            (d + sd * data.season + names.len() + 1).max(if self.structure().is_none() { 4 + names.len() } else { 0 }),
            "arima",
        )
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Arima>> {
        let differences =
            self.structure().map_or_else(|| self.tested_differences(data), |(_, differences)| differences);
        let total = differences.0 + differences.1;
        let prepare = |data: &Data, constant: bool, largest: Orders| {
            let columns = columns(data, total, constant, &self.fixed);
            Differenced::new(data.values(), columns, differences, data.season, largest, &self.fixed, control)
        };
        let (problem, found) = match self.structure() {
            Some((orders, _)) => {
                let problem = prepare(data, self.has_constant(total) == Some(true), orders)?;
                let found = if data.is_member {
                    problem.estimate_roughly(orders)?
                } else {
                    problem.estimate_from_several_starts(orders)?
                };
                (problem, found)
            }
            None => {
                let search = |data: &Data| {
                    search::stepwise(
                        |constant, largest| prepare(data, constant, largest),
                        self.has_constant(total),
                        data,
                    )
                };
                // The recent stretch alone may not do, as when a step regressor is constant in it.
                let recent = attempt(search(&data.last(SEARCHED_LENGTH.max(10 * data.season))))?;
                let (rough, constant) = recent.or_else(|_| search(data))?;
                let problem = prepare(data, constant, rough.orders)?;
                let found = problem.estimate(rough.orders, &rough.point[..rough.orders.total()], 1e-6)?;
                (problem, found)
            }
        };
        Ok(describe(&problem, &found, differences, data))
    }
}

fn describe(problem: &Differenced, found: &Found, (d, sd): (usize, usize), data: &Data) -> Estimate<Arima> {
    let solution = problem.solution(found, !data.is_member);
    let Orders([p, q, sp, sq]) = found.orders;
    let has_constant = solution.regression.len() > data.regressors.len();
    let seasonal = if sp + sd + sq > 0 { format!("({sp},{sd},{sq})[{}]", data.season) } else { String::new() };
    let constant = if has_constant { format!(" with {}", constant_name(d + sd)) } else { String::new() };
    let label = format!("ARIMA({p},{d},{q}){seasonal}{constant}");
    let label = if data.regressors.is_empty() { label } else { format!("Regression with {label} errors") };
    let values = |parameters: &[Parameter]| parameters.iter().map(|parameter| parameter.value).collect::<Vec<f64>>();
    let mut regression = values(&solution.regression);
    let regressors: Vec<usize> = (usize::from(has_constant)..regression.len()).collect();
    let model = Arima {
        orders: found.orders.0,
        differences: (d, sd),
        season: data.season,
        coefficients: values(&solution.arma),
        constant: if has_constant { regression.remove(0) } else { 0.0 },
        regression,
        regression_error: CoefficientError::new(&solution.covariance, &regressors),
        variance: solution.variance,
        warm_up: 0,
    };
    let arma_terms = solution.arma.iter().filter(|parameter| problem.fixed.get(&parameter.name).is_none()).count();
    let untested = solution.arma.iter().filter(|parameter| parameter.std_error.is_none()).count();
    let warnings = (untested > solution.arma.len() - arma_terms).then(|| {
        let message = "The likelihood is flat or at a boundary, so some standard errors are undefined; a smaller model may do as well.";
        Warning::new(Code::StandardErrorsUndefined, message)
    });
    let parameters = [solution.arma, solution.regression, vec![Parameter::new("variance", solution.variance)]].concat();
    let summary = ModelSummary::new("arima", label, parameters)
        .with_likelihood(found.likelihood, found.converged)
        .with_option("order", [p, d, q])
        .with_option("seasonal_order", [sp, sd, sq])
        .with_option("constant", has_constant);
    Estimate { model, summary, warnings: warnings.into_iter().collect(), arma_terms }
}
