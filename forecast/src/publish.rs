//! A fit as a job makes it: its rows under the plan's scenario, and the forecast that is saved for later reads.

use serde::{Deserialize, Serialize};

use crate::{
    Code, Control, Fit, FitRequest, FrozenFit, Inputs, fit_to_save,
    joint::{OwnForecast, Refits},
    models::Result,
    outlook::Outlook,
    scenario::Scenario,
};

/// It is stored without field names, so it never changes.
#[derive(Default, Serialize, Deserialize)]
pub struct SavedForecast {
    /// A hierarchy's are with its tasks.
    pub own: Option<OwnForecast>,
    pub refits: Refits,
}

pub fn fit_under(
    request: &FitRequest,
    inputs: &Inputs,
    scenario: Option<&Scenario>,
    control: &Control,
) -> Result<(Fit, SavedForecast)> {
    let (mut fit, own) = fit_to_save(request, inputs, control)?;
    let mut refits = Refits::new();
    match scenario {
        Some(scenario) if request.series.ids().iter().any(|id| scenario.names(id)) => {
            let outliers = &fit.result.model.outliers;
            let frozen = FrozenFit { request, saved: &fit.saved, inputs, outliers, forecast: own.as_ref() };
            let mut outlook = Outlook::new(&frozen, Some(scenario), control);
            let (rows, warnings) = outlook.rows()?;
            refits = outlook.refits;
            fit.result.forecast = rows.concat();
            fit.result.warnings.extend(warnings);
        }
        Some(_) => fit.result.forecast.iter_mut().for_each(|row| row.baseline = Some(row.point)),
        None => {}
    }
    Ok((fit, SavedForecast { own, refits }))
}

/// Saving a forecast doubles a fit's time and triples its size, and most of a batch's are read only as rows. So it is left
/// to the first read that needs it, unless it holds more than the saved model can give again: a scenario's refits, or
/// doubtful values that the model kept.
pub fn fit_in_batch(
    request: &FitRequest,
    inputs: &Inputs,
    scenario: Option<&Scenario>,
    control: &Control,
) -> Result<(Fit, SavedForecast)> {
    if scenario.is_none() {
        let fit = crate::fit(request, inputs, control)?;
        let suspects = fit.result.warnings.iter().filter(|warning| warning.is(Code::SuspectValue));
        if suspects.flat_map(|warning| &warning.values).all(|value| fit.result.model.outliers.contains(value)) {
            return Ok((fit, SavedForecast::default()));
        }
    }
    fit_under(request, inputs, scenario, control)
}
