//! Autoregression by the Yule-Walker equations, as the rupiah study fits it.

use nalgebra::{DMatrix, DVector};

use super::{
    Data, Error, Estimate, Estimator, ModelSummary, Parameter, Result, arima::Arima, check_range, fixed::infeasible,
};
use crate::{
    numeric::{Control, polynomial::roots_exceed},
    stats::{
        correlation::{autocorrelations, partial_autocorrelations},
        moments,
    },
};

options! {
    /// Autoregression by the Yule-Walker equations.
    ArOptions {
        /// By default chosen by AIC.
        #[schema(maximum = 60)]
        order: usize,
    }
}

fn coefficient_name(index: usize) -> String {
    format!("ar{}", index + 1)
}

/// The order with the least n·ln σ²(p) + 2p.
fn order_by_aic(values: &[f64]) -> usize {
    let count = moments::count(values);
    let most = ((10.0 * (count as f64).log10()) as usize).min((count - 1) / 2);
    let mut aic = 0.0;
    let mut best = (0.0, 0);
    for (partial, order) in partial_autocorrelations(&autocorrelations(values, most)).into_iter().zip(1..) {
        aic += count as f64 * (1.0 - partial * partial).ln() + 2.0;
        if aic < best.0 {
            best = (aic, order);
        }
    }
    best.1
}

impl ArOptions {
    /// A held `ar3` implies an order of at least 3.
    fn least_order(&self) -> usize {
        let held = self.fixed.names().filter_map(|name| name.strip_prefix("ar")?.parse().ok());
        self.order.or(held.max()).unwrap_or(0)
    }
}

impl Estimator for ArOptions {
    type Model = Arima;

    fn check_options(&self) -> Result<()> {
        check_range("model.order", self.least_order(), 0, 60)?;
        let names: Vec<String> =
            (0..self.least_order()).map(coefficient_name).chain(["mean".into(), "variance".into()]).collect();
        self.fixed.allow(&names)?;
        self.fixed.require(&["variance"], 0.0.., "zero or more")
    }

    fn check(&self, data: &Data) -> Result<()> {
        data.require(self.least_order().max(1) + 2, "ar")
    }

    fn estimate(&self, data: &Data, _: &Control) -> Result<Estimate<Arima>> {
        let values = data.values();
        let count = moments::count(data.values()) as f64;
        let order = self.order.unwrap_or_else(|| order_by_aic(values).max(self.least_order()));
        let acf = autocorrelations(values, order);
        let toeplitz = DMatrix::from_fn(order, order, |row, column| acf[row.abs_diff(column)]);
        let held: Vec<Option<f64>> = (0..order).map(|index| self.fixed.get(&coefficient_name(index))).collect();
        let free: Vec<usize> = (0..order).filter(|index| held[*index].is_none()).collect();
        let mut phi = DVector::from_iterator(order, held.iter().map(|value| value.unwrap_or(0.0)));
        let targets = DVector::from_column_slice(&acf[1..]);
        let singular =
            || Error::failed(format!("the Yule-Walker equations of order {order} have no solution; lower the order"));
        let inverse = toeplitz.select_rows(&free).select_columns(&free).cholesky().ok_or_else(singular)?.inverse();
        let solved = &inverse * (&targets - &toeplitz * &phi).select_rows(&free);
        free.iter().zip(&solved).for_each(|(index, value)| phi[*index] = *value);
        if !roots_exceed(phi.as_slice(), 1.0) {
            return Err(infeasible("these AR coefficients are not stationary; use arima with a difference instead"));
        }
        // With nothing held this is 1 - Σφr.
        let unexplained = 1.0 - 2.0 * phi.dot(&targets) + phi.dot(&(&toeplitz * &phi));
        let variance = self.fixed.get("variance").unwrap_or(moments::variance(values) * unexplained);
        let mean = self.fixed.get("mean").unwrap_or(moments::mean(values));

        let mean_error = self.fixed.get("mean").map_or((variance / count).sqrt() / (1.0 - phi.sum()), |_| f64::NAN);
        let std_error = |index| {
            free.binary_search(&index).map_or(f64::NAN, |slot| (unexplained * inverse[(slot, slot)] / count).sqrt())
        };
        let mut parameters = vec![Parameter::tested("mean", mean, mean_error)];
        parameters
            .extend((0..order).map(|index| Parameter::tested(coefficient_name(index), phi[index], std_error(index))));
        parameters.push(Parameter::new("variance", variance));
        let summary =
            ModelSummary::new("ar", format!("AR({order}) by Yule-Walker"), parameters).with_option("order", order);
        Ok(Estimate {
            arma_terms: free.len(),
            ..Estimate::new(Arima::autoregression(phi.data.into(), mean, variance), summary)
        })
    }
}
