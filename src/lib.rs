//! Forecasts for tourist arrivals and exchange rates.

pub mod series;
