//! Using a finished fit again, with its parameters frozen and its data as it was.

use super::{Offload, Result, accept::named_in_body};
use crate::{
    forecast::{self, BatchRequest, FitRequest, FittedRow, ForecastRequest, Inputs, Reforecast, SavedFit},
    store::{FitId, Head, Store, StoredFit, Timestamp, inputs_of},
};

pub struct SavedModel {
    pub request: FitRequest,
    pub saved: SavedFit,
    /// The series at the versions that the fit read.
    pub inputs: Inputs,
    /// What the forecast series were called, at those versions.
    pub targets: Vec<Head>,
    /// The fit's result, as the API serves it.
    pub result: serde_json::Value,
    pub made_at: Timestamp,
}

impl SavedModel {
    pub async fn load(store: &Store, id: &FitId) -> Result<Self> {
        let StoredFit { made_at, plan, result, saved, targets, regressors } = store.fit(id).await?;
        let request = match targets.first().filter(|_| id.item.is_some()) {
            Some(target) => serde_json::from_str::<BatchRequest>(&plan)?.fit_request(&target.head.id),
            None => serde_json::from_str(&plan)?,
        };
        let heads = targets.iter().map(|target| target.head.clone()).collect();
        let inputs = inputs_of(targets.into_iter().chain(regressors));
        Ok(Self { request, saved: serde_json::from_value(saved)?, inputs, targets: heads, result, made_at })
    }

    pub async fn forecast(self, store: &Store, offload: &Offload, request: ForecastRequest) -> Result<Reforecast> {
        let current = if request.update {
            let ids: Vec<String> = self.inputs.keys().cloned().collect();
            Some(inputs_of(store.current_series(&ids).await.map_err(named_in_body)?))
        } else {
            None
        };
        offload
            .run(move |control| {
                let current = current.as_ref().unwrap_or(&self.inputs);
                Ok(forecast::reforecast(&self.request, &self.saved, &request, &self.inputs, current, control)?)
            })
            .await
    }

    pub async fn fitted(self, offload: &Offload) -> Result<Vec<FittedRow>> {
        offload.run(move |control| Ok(forecast::fitted(&self.request, &self.saved, &self.inputs, control)?)).await
    }
}
