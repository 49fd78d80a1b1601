//! How much memory a claim's tasks take at their peak, in bytes. These are estimates, meant to err upwards.

use crate::{
    forecast::{FitRequest, ForecastRequest, internal::FitFields, memory},
    store::Volume,
};

const NUMBER: usize = size_of::<f64>();

/// A row with the most levels: as it is made, as it is scored or packed, and on its way to the database.
const A_ROW: usize = 2 << 10;

/// A claim's series, and one fit at a time on them.
pub fn of_fit(request: &FitRequest, volume: Volume) -> usize {
    let fitted = volume.longest * request.targets().len();
    let a_period = memory::of_a_period_to_forecast(request) + memory::of_a_fitted_period(request);
    let results = memory::of_model(request) + memory::of_forecast_rows(request, &ForecastRequest::default());
    volume.periods * 5 * NUMBER + fitted * a_period + results
}

/// Each value is prepared in several copies, and has a row of the decomposition.
pub fn of_analysis(volume: Volume) -> usize {
    const A_PERIOD: usize = 36 * NUMBER;
    const A_CORRELOGRAM_ROW: usize = 256;
    const MOST_LAGS: usize = 400;
    const MOST_CORRELOGRAM_ROWS: usize = 250_000;
    let correlogram = (volume.series.pow(2) * MOST_LAGS).min(MOST_CORRELOGRAM_ROWS);
    volume.series * volume.longest * A_PERIOD + correlogram * A_CORRELOGRAM_ROW
}

/// Scoring this many rows of forecasts.
pub fn of_scoring(rows: usize, volume: Volume) -> usize {
    rows * (A_ROW + A_ROW / 4) + volume.periods * 6 * NUMBER
}

/// The histories on one grid, each series' base forecast and rows, and the paths of one step.
pub fn of_reconciling(horizon: usize, volume: Volume) -> usize {
    const MOST_PATHS: usize = 10_000;
    const LARGEST_SAMPLE: usize = 90 << 20;
    /// Base forecasts run on to the end of a year of months.
    const FURTHER_STEPS: usize = 12;
    let histories = volume.series * volume.longest * 4 * NUMBER;
    let sample = (volume.series * MOST_PATHS * NUMBER).min(LARGEST_SAMPLE);
    histories + volume.series * (horizon + FURTHER_STEPS) * A_ROW + 2 * sample
}
