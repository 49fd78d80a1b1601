//! What a model is asked for.

/// How much of a run is wanted beyond the forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Forecast,
    Diagnostics,
    States,
}

/// How much of the forecast's distribution is wanted. A model may skip the work for the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spread {
    /// The points alone.
    None,
    /// Each step's quantiles.
    Margins,
    /// Paths too.
    Joint,
}

#[derive(Clone, Copy, Debug)]
pub struct RunSpec {
    pub horizon: usize,
    pub spread: Spread,
    pub detail: Detail,
}

impl RunSpec {
    pub fn new(horizon: usize, spread: Spread) -> Self {
        Self { horizon, spread, detail: Detail::Forecast }
    }
}
