//! Forecasts for tourist arrivals and exchange rates.

#[cfg(feature = "server")]
mod api;
#[cfg(feature = "server")]
mod chart;
#[cfg(feature = "server")]
mod cli;
pub mod forecast;
pub mod import;
#[cfg(feature = "server")]
mod jobs;
mod models;
mod numeric;
pub mod series;
mod stats;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "server")]
mod web;

#[cfg(feature = "server")]
pub use cli::run_cli;
