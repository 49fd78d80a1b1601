//! Building a fit request in Rust. What is rarer, such as regressors, is read from the request's JSON.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Error, FitRequest,
    request::{Stretch, Targets},
};
use crate::{
    models::ModelSpec,
    series::{Frequency, Period},
};

impl FitRequest {
    /// A year's forecast of one series by `auto`, with 80% and 95% intervals.
    pub fn new(series: impl Into<String>) -> Self {
        Self {
            series: Targets::One(series.into()),
            holdout: None,
            model: None,
            from: None,
            to: None,
            exclude: Vec::new(),
            transform: None,
            frequency: None,
            aggregate: None,
            horizon: None,
            levels: None,
            quantiles: Vec::new(),
            regressors: Vec::new(),
            related: Vec::new(),
            like: None,
            publish: None,
        }
    }

    /// Takes a model's name, such as `ets`, or its JSON object with options.
    ///
    /// # Errors
    ///
    /// If there is no such model, or it has no such option.
    pub fn with_model(self, model: &str) -> Result<Self, Error> {
        let fields =
            if model.trim_start().starts_with('{') { model.parse::<Value>() } else { Ok(json!({"type": model})) };
        let model =
            fields.and_then(ModelSpec::deserialize).map_err(|error| Error::invalid(format!("model: {error}")))?;
        Ok(Self { model: Some(model), ..self })
    }

    /// How many periods to forecast.
    pub fn with_horizon(self, periods: usize) -> Self {
        Self { horizon: Some(periods), ..self }
    }

    /// The intervals' levels, in percent.
    pub fn with_levels(self, levels: &[f64]) -> Self {
        Self { levels: Some(levels.into()), ..self }
    }

    /// Fits only the periods from `from` to `to`. An absent end is open.
    pub fn with_range(self, from: Option<Period>, to: Option<Period>) -> Self {
        Self { from, to, ..self }
    }

    /// Treats the periods from `from` to `to` as unobserved, besides any that were excluded before.
    pub fn with_exclusion(mut self, from: Period, to: Period) -> Self {
        self.exclude.push(Stretch { from: Some(from), to: Some(to) });
        self
    }

    /// Fits on a coarser grid.
    pub fn with_frequency(self, frequency: Frequency) -> Self {
        Self { frequency: Some(frequency), ..self }
    }

    /// Also fits without the last `periods`, and scores on them.
    pub fn with_holdout(self, periods: usize) -> Self {
        Self { holdout: Some(periods), ..self }
    }
}
