//! Using a finished fit again, with its parameters frozen and its data as it was.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Map, Value};

use super::{Offload, Result, accept::named_in_body, needs};
use crate::{
    budget::Share,
    forecast::{
        self, BatchRequest, Control, FitRequest, FittedSeries, ForecastRequest, Inputs, ModelSummary, Reforecast,
        SavedFit, Shock,
    },
    store::{Charge, Document, FitId, Head, Store, StoredFit, inputs_of},
};

/// A fit whose request has been read, and nothing else yet.
pub struct SavedModel {
    pub request: FitRequest,
    pub stored: StoredFit,
    pub memory: Share,
}

/// Which versions of a fit's series to load.
#[derive(Clone, Copy)]
pub enum Versions {
    AsFitted,
    Newest,
}

/// All that a calculation on a saved fit starts from.
pub struct Loaded {
    pub request: FitRequest,
    pub saved: SavedFit,
    /// Only its label, options and shocks.
    pub summary: ModelSummary,
    pub inputs: Inputs,
    /// What the forecast series are called.
    pub targets: Vec<Head>,
}

/// The little of a result that calculations use. The rest can be hundreds of megabytes.
#[derive(Deserialize)]
struct ResultOutline {
    model: ModelOutline,
}

#[derive(Deserialize)]
struct ModelOutline {
    label: String,
    #[serde(default)]
    options: Map<String, Value>,
    #[serde(default)]
    shocks: Vec<Shock>,
}

/// A newer release's model may not parse at all, so its format is asked before the document is called damaged.
fn read_model(document: &Document) -> Result<(ResultOutline, SavedFit)> {
    #[derive(Deserialize)]
    struct Format {
        format: u32,
    }
    document.read().or_else(|error| {
        let (_, Format { format }): (IgnoredAny, Format) = document.read()?;
        SavedFit::check_format(format)?;
        Err(error.into())
    })
}

pub struct FittedValues {
    pub series: Vec<FittedSeries>,
    pub summary: ModelSummary,
    pub targets: Vec<Head>,
}

impl SavedModel {
    pub async fn open(store: &Store, id: &FitId, mut memory: Share) -> Result<Self> {
        let stored = store.fit(id).await?;
        memory.add(stored.plan.memory() + needs::of_stored_request(stored.plan.size())).await?;
        let plan = store.load(&stored.plan).await?;
        let request = memory.work(|| match &stored.batch_target {
            Some(target) => serde_json::from_slice(&plan).map(|batch: BatchRequest| batch.fit_request(target)),
            None => serde_json::from_slice(&plan),
        })?;
        Ok(Self { request, stored, memory })
    }

    /// Waits for memory, loads the model and its series, and calculates off the async threads.
    ///
    /// What does not grow with the series must have been added to `memory` before. The share comes back with the
    /// outcome, to be held for as long as that is.
    pub async fn calculate<T: Send + 'static>(
        self,
        store: &Store,
        offload: &Offload,
        versions: Versions,
        bytes_a_period: usize,
        work: impl FnOnce(Loaded, &Control) -> Result<T> + Send + 'static,
    ) -> Result<(T, Share)> {
        let Self { request, stored, mut memory } = self;
        memory.add(stored.document.memory() + needs::of_model(&request)).await?;
        let charge = Charge { memory: &mut memory, bytes_a_period };
        let series = match versions {
            Versions::AsFitted => store.fit_inputs(&stored, charge).await?,
            Versions::Newest => store.current_series(&request.series_ids(), charge).await.map_err(named_in_body)?,
        };
        let document = Document::new(store.load(&stored.document).await?, stored.dictionary);
        offload
            .run(move |control| {
                let (outline, saved) = read_model(&document)?;
                drop(document);
                let ModelOutline { label, options, shocks } = outline.model;
                let summary = ModelSummary { label, options, shocks, ..ModelSummary::default() };
                let heads = series.iter().map(|stored| &stored.head);
                let targets = heads.filter(|head| request.series.ids().contains(&head.id)).cloned().collect();
                let loaded = Loaded { request, saved, summary, inputs: inputs_of(series), targets };
                Ok((work(loaded, control)?, memory))
            })
            .await
    }

    pub async fn forecast(
        mut self,
        store: &Store,
        offload: &Offload,
        changes: ForecastRequest,
    ) -> Result<(Reforecast, Share)> {
        let rows = needs::of_forecast_rows(&self.request, &changes);
        self.memory.add(rows).await?;
        let versions = if changes.update { Versions::Newest } else { Versions::AsFitted };
        let bytes_a_period = needs::of_a_period_to_forecast(&self.request);
        let work = move |Loaded { request, saved, inputs, .. }, control: &Control| {
            Ok(forecast::reforecast(&request, &saved, &changes, &inputs, &inputs, control)?)
        };
        let (forecast, mut memory) = self.calculate(store, offload, versions, bytes_a_period, work).await?;
        memory.keep(rows);
        Ok((forecast, memory))
    }

    pub async fn fitted(self, store: &Store, offload: &Offload) -> Result<(FittedValues, Share)> {
        let bytes_a_period = needs::of_a_fitted_period(&self.request);
        let work = |Loaded { request, saved, summary, inputs, targets }, control: &Control| {
            Ok(FittedValues { series: forecast::fitted_series(&request, &saved, inputs, control)?, summary, targets })
        };
        self.calculate(store, offload, Versions::AsFitted, bytes_a_period, work).await
    }
}
