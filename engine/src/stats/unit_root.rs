//! Tests of stationarity, and the differencing that they call for. Gaps are closed up.

use super::{
    diagnostic::{Diagnostic, SIGNIFICANCE, Verdict},
    distribution::normal_cdf,
    moments::{self, differences, mapped},
    season,
};
use crate::numeric::{
    polynomial::LagPolynomial,
    regression::{Basis, dot, least_squares, pick},
};

fn centred(values: &[f64]) -> Vec<f64> {
    let centre = moments::mean(values);
    moments::observed(values).map(|value| value - centre).collect()
}

/// Augmented Dickey-Fuller with a constant; lags by AIC on one common sample.
pub fn adf(values: &[f64]) -> Diagnostic {
    let levels = centred(values);
    let (statistic, lag) =
        if levels.len() < 10 || moments::is_constant(values) { (f64::NAN, 0) } else { adf_statistic(&levels) };
    // MacKinnon's (1994) response surface for one series with a constant.
    let p_value = match statistic {
        ..-18.83 => 0.0,
        ..=-1.61 => normal_cdf(2.1659 + statistic * (1.4412 + statistic * 0.038269)),
        2.74.. => 1.0,
        _ => normal_cdf(1.7339 + statistic * (0.93202 + statistic * (-0.12745 - statistic * 0.010368))),
    };
    let (verdict, explanation) = match p_value < SIGNIFICANCE {
        true => (Verdict::Pass, "The series returns to its mean: it needs no further differencing."),
        false => (Verdict::Fail, "The series may wander without returning to a mean; consider differencing it."),
    };
    Diagnostic { lag: Some(lag), ..Diagnostic::new("adf", statistic, p_value, verdict, explanation) }
}

fn adf_statistic(levels: &[f64]) -> (f64, usize) {
    let changes = differences(levels, 1);
    let most = ((12.0 * (levels.len() as f64 / 100.0).powf(0.25)).ceil() as usize).min(levels.len() / 2 - 2);
    let rows: Vec<usize> = (most..changes.len()).collect();
    let mut basis = Basis::default();
    let mut residual = pick(&changes, &rows, 0);
    basis.push(vec![1.0; rows.len()]);
    basis.remove_from(&mut residual);
    let mut best = (f64::INFINITY, 0);
    for lag in 0..=most {
        if basis.push(if lag == 0 { pick(levels, &rows, 0) } else { pick(&changes, &rows, lag) }) {
            basis.remove_newest_from(&mut residual);
        }
        let aic = rows.len() as f64 * dot(&residual, &residual).ln() + 2.0 * lag as f64;
        if aic < best.0 {
            best = (aic, lag);
        }
    }
    let rows: Vec<usize> = (best.1..changes.len()).collect();
    let lagged = (1..=best.1).map(|lag| pick(&changes, &rows, lag));
    let fit = least_squares(
        [pick(levels, &rows, 0), vec![1.0; rows.len()]].into_iter().chain(lagged),
        pick(&changes, &rows, 0),
    );
    (fit.coefficients[0] / fit.std_errors[0], best.1)
}

fn kpss_statistic(values: &[f64], lags: usize) -> f64 {
    let deviations = centred(values);
    if deviations.len() < 5 || moments::is_constant(values) {
        return f64::NAN;
    }
    let weighted = |lag: usize| 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) * dot(&deviations[lag..], &deviations);
    let long_run = dot(&deviations, &deviations) + (1..=lags.min(deviations.len())).map(weighted).sum::<f64>();
    let (_, squares) =
        deviations.iter().fold((0.0, 0.0), |(sum, squares), value| (sum + value, squares + (sum + value).powi(2)));
    squares / (deviations.len() as f64 * long_run)
}

/// Critical values and their levels (Kwiatkowski, Phillips, Schmidt and Shin, 1992).
const KPSS_TABLE: [(f64, f64); 4] = [(0.347, 0.10), (0.463, 0.05), (0.574, 0.025), (0.739, 0.01)];

/// KPSS on the level. The table ends at 0.01 and 0.10, and so does the p-value.
pub fn kpss(values: &[f64]) -> Diagnostic {
    let lag = (4.0 * (moments::count(values) as f64 / 100.0).powf(0.25)) as usize;
    let statistic = kpss_statistic(values, lag);
    let inside = statistic.clamp(KPSS_TABLE[0].0, KPSS_TABLE[3].0);
    let p_value = KPSS_TABLE
        .windows(2)
        .find(|pair| inside <= pair[1].0)
        .map_or(f64::NAN, |pair| pair[0].1 + (pair[1].1 - pair[0].1) * (inside - pair[0].0) / (pair[1].0 - pair[0].0));
    let explanations =
        ["The level is stable over time.", "The level drifts over time; consider differencing the series."];
    Diagnostic { lag: Some(lag), ..Diagnostic::from_p_value("kpss", statistic, p_value, explanations) }
}

/// Hyndman and Khandakar's rule: one seasonal difference when the season is strong, then ordinary ones (at most two)
/// while KPSS rejects. Returns (ordinary, seasonal).
pub fn differencing_needed(values: &[f64], season_length: usize) -> (usize, usize) {
    let seasonal = usize::from(season::strength(values, season_length) > 0.64);
    let size = moments::unit(values);
    // Rounding left by differencing an exact pattern is no drift.
    let tidy = |values: Vec<f64>| mapped(&values, |value| (value / size * 1e11).round());
    let drifts = |ordinary: usize| {
        let differenced = tidy(LagPolynomial::differencing(ordinary, seasonal, season_length).apply(values));
        let lags = (3.0 * (moments::count(&differenced) as f64).sqrt() / 13.0) as usize;
        kpss_statistic(&differenced, lags) > KPSS_TABLE[1].0
    };
    ((0..2).take_while(|ordinary| drifts(*ordinary)).count(), seasonal)
}

/// The differencing that most of a panel's series need, with at most one ordinary difference.
pub fn usual_differencing<'a>(series: impl Iterator<Item = &'a [f64]>, season_length: usize) -> (usize, usize) {
    let needed: Vec<(usize, usize)> = series.map(|values| differencing_needed(values, season_length)).collect();
    let by_most = |count: usize| usize::from(2 * count >= needed.len());
    (by_most(needed.iter().filter(|pair| pair.0 > 0).count()), by_most(needed.iter().filter(|pair| pair.1 > 0).count()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{arrivals, assert_near, irregular, noise, walk};

    #[test]
    fn noise_is_stationary_and_a_walk_is_not() {
        let (noise, walk) = (noise(3, 300), walk(3, 300));
        assert_eq!([adf(&noise).verdict, kpss(&noise).verdict], [Verdict::Pass; 2]);
        assert_eq!([adf(&walk).verdict, kpss(&walk).verdict], [Verdict::Fail; 2]);
        assert_eq!([differencing_needed(&noise, 12), differencing_needed(&walk, 12)], [(0, 0), (1, 0)]);
        assert_eq!(differencing_needed(&arrivals(1, 120), 12).1, 1);
    }

    #[test]
    fn statistics_match_statsmodels() {
        let values = irregular();
        let row = adf(&values);
        assert_eq!(row.lag, Some(5));
        assert_near(row.statistic.unwrap(), -4.051313396, 1e-8);
        assert_near(row.p_value.unwrap(), 0.0011644, 1e-6);
        assert_near(kpss(&values).statistic.unwrap(), 0.832086936, 1e-8);
    }
}
