//! How much memory a calculation takes at its peak, in bytes. These are estimates, meant to err upwards.

use crate::{FitRequest, ForecastRequest, models::ModelSpec};

const NUMBER: usize = size_of::<f64>();

/// GSTAR has a matrix for each lag, and one for each step that its intervals look back.
pub fn of_model(request: &FitRequest) -> usize {
    let Some(ModelSpec::Gstar(options)) = &request.model else { return 0 };
    const MOST_CHOSEN_LAGS: usize = 12;
    const LONGEST_USUAL_SEASON: usize = 52;
    let lags = options.lags.as_deref().unwrap_or_default();
    let longest_lag = lags.iter().copied().max().unwrap_or(MOST_CHOSEN_LAGS);
    let matrices =
        3 * lags.len().max(MOST_CHOSEN_LAGS) + longest_lag + options.season_length.unwrap_or(LONGEST_USUAL_SEASON);
    matrices * request.series.ids().len().pow(2) * NUMBER
}

/// The rows of a new forecast, and the steps that they are made from.
pub fn of_forecast_rows(request: &FitRequest, changes: &ForecastRequest) -> usize {
    // A request beyond the limits is refused before any row is made.
    const HORIZONS: std::ops::RangeInclusive<usize> = 52..=2000;
    const LEVELS: std::ops::RangeInclusive<usize> = 2..=20;
    const MOST_QUANTILES: usize = 99;
    const A_ROW: usize = 480;
    const A_LEVEL: usize = 6 * NUMBER;
    let horizon = changes.horizon.or(request.horizon).unwrap_or(0).clamp(*HORIZONS.start(), *HORIZONS.end());
    let levels = changes.levels.as_ref().or(request.levels.as_ref()).map_or(0, Vec::len);
    let levels = levels.clamp(*LEVELS.start(), *LEVELS.end());
    let quantiles = changes.quantiles.as_ref().unwrap_or(&request.quantiles).len().min(MOST_QUANTILES);
    request.series.ids().len() * horizon * (A_ROW + levels * A_LEVEL + quantiles * 2 * NUMBER)
        + of_simulation(request, horizon)
}

/// A simulated model of one series keeps 2,048 values for each step, in up to three copies.
fn of_simulation(request: &FitRequest, horizon: usize) -> usize {
    if is_panel(request) { 0 } else { horizon * 3 * 2048 * NUMBER }
}

/// A single series may go through several models, each with its states, and have a column for each regressor.
pub fn of_a_period_to_forecast(request: &FitRequest) -> usize {
    let copies = if is_panel(request) { 5 } else { 50 + 5 * (request.regressors.len() + request.related.len()) };
    copies * NUMBER
}

pub fn of_a_fitted_period(request: &FitRequest) -> usize {
    match &request.model {
        // The actual and the prediction, two flags, and slack.
        _ if is_panel(request) => 2 * NUMBER + 4,
        // The smoother keeps a block of the covariance for each period, and reports seven paths for each coefficient.
        Some(ModelSpec::Tvp(options)) => {
            const LONGEST_SEASON: usize = 60;
            let coefficients = request.regressors.len() + 2;
            let season = options.season_length.unwrap_or(LONGEST_SEASON);
            let states = 2 * coefficients + if options.seasonal == Some(true) { season } else { 0 };
            of_a_period_to_forecast(request) + coefficients * (states + 20) * NUMBER
        }
        _ => of_a_period_to_forecast(request),
    }
}

fn is_panel(request: &FitRequest) -> bool {
    request.series.ids().len() > 1
}
