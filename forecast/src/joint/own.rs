//! What one model says of one series. A job saves it, so reads run no model and a later release cannot move them.

use serde::{Deserialize, Serialize};

use super::Step;

/// It is stored without field names, so it never changes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct OwnForecast {
    /// From the series' own end on.
    pub steps: Vec<Step>,
    /// How many of the steps lie before the joint forecast's origin or on it.
    pub late: usize,
    /// Trend, season, shock, holidays and regressors, over the fit's horizon.
    pub parts: Vec<(String, Vec<f64>)>,
    pub doubts: Vec<Doubt>,
    /// In a fit: the Cholesky factor of the steps' correlation, as the rows of its lower triangle.
    pub factor: Vec<f32>,
    /// In a hierarchy: the one-step errors, from the origin backwards. NaN is missing.
    pub residuals: Vec<f64>,
    /// In a hierarchy: α in error[h] ∝ e[h] + α·Σ e[k] over k < h, which is how much of one period's shock lasts.
    pub persistence: f64,
}

/// An actual that a total should not count without a word.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Doubt {
    /// How many periods before the first step it lies.
    pub back: usize,
    pub value: f64,
    /// NaN where the model expected nothing.
    pub expected: f64,
    pub treatment: Treatment,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Treatment {
    /// The model would not believe it.
    SetAside,
    /// The request left it out.
    Excluded,
    /// It looks doubtful, and the model took it as given.
    Kept,
}

impl OwnForecast {
    /// How many periods after the origin it has.
    pub fn reach(&self) -> usize {
        self.steps.len() - self.late
    }

    /// Adds the later steps of a longer run. The earlier ones stay as they were published.
    pub fn lengthen(&mut self, longer: Self) {
        self.steps.extend(longer.steps.into_iter().skip(self.steps.len()));
        self.factor.extend(longer.factor.into_iter().skip(self.factor.len()));
    }

    /// Lengthens the forecast of a series that has no model.
    pub fn repeat_to(&mut self, reach: usize) {
        if let Some(last) = self.steps.last().cloned() {
            self.steps.resize(self.late + reach.max(self.reach()), last);
        }
    }
}
