//! How much memory the work behind a request takes at its peak, in bytes. These are estimates, meant to err upwards.

pub use crate::forecast::memory::{of_a_fitted_period, of_a_period_to_forecast, of_forecast_rows, of_model};

const NUMBER: usize = size_of::<f64>();

/// Checking a request holds each value up to five times: as stored, selected, prepared, transformed and differenced.
pub const OF_A_PERIOD_TO_CHECK: usize = 6 * NUMBER;

/// As stored, on the table's grid, and as an actual.
pub const OF_A_PERIOD_TO_RECONCILE: usize = 3 * NUMBER;

/// A row of totals with some intervals, and that of the year before.
pub const OF_A_TOTAL: usize = 512;

/// Enough for the totals or a thousand paths of some years of months.
pub const OF_USUAL_PATHS: usize = 8 << 20;

/// Parsing takes many times a request's text. Beyond the size of the largest that makes sense, the text is padding.
pub fn of_stored_request(size: usize) -> usize {
    const LARGEST: usize = 1 << 20;
    40 * size.min(LARGEST)
}

/// A plan's request is mostly short ids, each of which becomes a few strings.
pub fn of_plan(request_size: usize) -> usize {
    16 * request_size
}

/// A hierarchy's member or group, with its name and its parts.
pub const OF_A_NODE: usize = 256;

/// A scenario's text, and its adjustments.
pub fn of_scenario(size: usize) -> usize {
    8 * size
}
