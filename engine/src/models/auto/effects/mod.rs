//! Effects, taken out before the members see the series and put back on their forecast. There are up to two layers,
//! each adding on a scale of its own:
//!
//! | Layer | Holds | File |
//! |---|---|---|
//! | regression | the caller's regressors, and for monthly arrivals the holidays that the data clearly shows | `terms`, `regression` |
//! | yearly pattern | for daily and weekly data: the season of the year and of the week, and holidays | `yearly`, `holidays` |

mod holidays;
mod regression;
mod terms;
mod yearly;

pub use regression::Regression;
use serde::{Deserialize, Serialize};

use self::{terms::Terms, yearly::YearlyPattern};
use super::{layer::Layer, screened::Screened};
use crate::{
    models::{Data, ModelSummary, Parameter, Result, Warning},
    numeric::Control,
    stats::transform::Power,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Effects {
    regression: Option<Terms>,
    yearly: Option<YearlyPattern>,
}

pub struct FoundEffects {
    pub effects: Effects,
    pub parameters: Vec<Parameter>,
    pub warnings: Vec<Warning>,
}

impl Effects {
    /// `transform` is the scale that the caller asked for, if any.
    pub fn find(data: &Data, screened: &Screened, transform: Power, control: &Control) -> Result<FoundEffects> {
        let mut values = screened.open(data);
        screened.findings.outliers().for_each(|doubt| values[doubt.step] = f64::NAN);
        let (regression, parameters) = Terms::find(data, screened, &values, transform, control)?;
        let warnings = terms::dropped(regression.as_ref(), data);
        if let Some(terms) = &regression {
            values = terms.layer(data, data.length()).remove(&values);
        }
        let yearly = YearlyPattern::find(data, &values, &screened.findings.collapses, control)?;
        Ok(FoundEffects { effects: Self { regression, yearly }, parameters, warnings })
    }

    pub fn has_yearly_pattern(&self) -> bool {
        self.yearly.is_some()
    }

    /// In the order in which they are taken out, for `length` steps from the data's start.
    pub fn layers(&self, data: &Data, length: usize) -> Vec<Layer> {
        let regression = self.regression.iter().map(|terms| terms.layer(data, length));
        regression.chain(self.yearly.iter().map(|pattern| pattern.layer(data.start, length))).collect()
    }

    pub fn described(&self, mut summary: ModelSummary) -> ModelSummary {
        if let Some(terms) = &self.regression {
            summary = summary.with_option("effects_transform", terms.scale);
        }
        if let Some(pattern) = &self.yearly {
            summary = summary.with_option("calendar", pattern.names());
        }
        summary
    }
}
