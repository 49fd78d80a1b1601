//! Forecasts for tourist arrivals and exchange rates.

pub mod forecast;
pub mod import;
mod models;
mod numeric;
pub mod series;
mod stats;
