//! Auto-, cross- and partial correlations as rows.

use nalgebra::DMatrix;

use super::result::{CorrelationRow, CorrelogramRow};
use crate::{
    models::Result,
    numeric::Control,
    stats::{
        correlation::{Correlation, autocorrelations, unit_deviations},
        defined, moments, panel,
    },
};

fn symbol(value: f64, std_error: f64) -> String {
    String::from(match value / std_error {
        z if z > 2.0 => "+",
        z if z < -2.0 => "-",
        _ => ".",
    })
}

pub fn correlogram(
    ids: &[String],
    series: &[Vec<f64>],
    max_lag: usize,
    control: &Control,
) -> Result<Vec<CorrelogramRow>> {
    let correlations: Vec<DMatrix<f64>> = match series {
        [only] => autocorrelations(only, max_lag).into_iter().map(|r| DMatrix::from_element(1, 1, r)).collect(),
        _ => {
            let deviations: Vec<Vec<f64>> = series.iter().map(|values| unit_deviations(values)).collect();
            (0..=max_lag)
                .map(|lag| control.check().map(|()| panel::cross_correlations(&deviations, lag)))
                .collect::<std::result::Result<_, _>>()?
        }
    };
    let partials = panel::partial_matrices(&correlations, control)?;
    let mut rows = Vec::new();
    for (i, j) in (0..ids.len()).flat_map(|i| (0..ids.len()).map(move |j| (i, j))) {
        let count = moments::count(&series[i]).min(moments::count(&series[j])) as f64;
        let mut squares = 0.0;
        for (lag, correlation) in correlations.iter().enumerate().skip(1) {
            let acf = correlation[(i, j)];
            let pacf = partials.get(lag - 1).map_or(f64::NAN, |partial| partial[(i, j)]);
            // Bartlett's formula for the ACF; 1/√T for the PACF.
            let acf_error = f64::sqrt((1.0 + 2.0 * squares) / count);
            let pacf_error = count.sqrt().recip();
            squares += acf * acf;
            rows.push(CorrelogramRow {
                series: ids[i].clone(),
                other: ids[j].clone(),
                lag,
                acf: defined(acf),
                acf_std_error: defined(acf).map(|_| acf_error),
                acf_symbol: symbol(acf, acf_error),
                pacf: defined(pacf),
                pacf_std_error: defined(pacf).map(|_| pacf_error),
                pacf_symbol: symbol(pacf, pacf_error),
            });
        }
    }
    Ok(rows)
}

pub fn correlations(ids: &[String], series: &[Vec<f64>], control: &Control) -> Result<Vec<CorrelationRow>> {
    let mut rows = Vec::new();
    for (i, j) in (0..ids.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        control.check()?;
        let pearson = Correlation::pearson(&series[i], &series[j]);
        let spearman = Correlation::spearman(&series[i], &series[j]);
        rows.extend([(j, i), (i, j)].map(|(series, other)| CorrelationRow {
            series: ids[series].clone(),
            other: ids[other].clone(),
            pearson: defined(pearson.r),
            pearson_p_value: defined(pearson.p_value),
            spearman: defined(spearman.r),
            spearman_p_value: defined(spearman.p_value),
        }));
    }
    Ok(rows)
}
