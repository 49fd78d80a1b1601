//! Forecasts for tourist arrivals and exchange rates.

pub mod import;
pub mod series;
