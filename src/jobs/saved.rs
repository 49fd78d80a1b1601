//! Using a finished fit again, with its parameters frozen and its data as it was.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Map, Value};

use super::{Offload, Result, accept::named_in_body, needs};
use crate::{
    budget::Share,
    forecast::{
        self, BatchRequest, Code, Control, FitRequest, FittedSeries, ForecastRequest, FrozenFit, Inputs, ModelSummary,
        Outlier, Reforecast, SavedFit, Shock, Warning,
        internal::{self, FitFields},
        joint::OwnForecast,
    },
    store::{Charge, Document, FitId, Head, JobKind, Store, StoredFit, inputs_of},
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
    /// Only its label, options, shocks and outliers.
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
    #[serde(default)]
    outliers: Vec<Outlier>,
}

impl From<ModelOutline> for ModelSummary {
    fn from(outline: ModelOutline) -> Self {
        let mut summary = Self::default();
        summary.label = outline.label;
        summary.options = outline.options;
        summary.shocks = outline.shocks;
        summary.outliers = outline.outliers;
        summary
    }
}

pub(super) fn saved_fit(document: &Document) -> Result<SavedFit> {
    Ok(read_model(document)?.1)
}

/// A newer release's model may not parse at all, so its format is asked before the document is called damaged.
fn read_model(document: &Document) -> Result<(ResultOutline, SavedFit)> {
    #[derive(Deserialize)]
    struct Format {
        format: u32,
    }
    document.read().or_else(|error| {
        let (_, Format { format }): (IgnoredAny, Format) = document.read()?;
        internal::check_format(format)?;
        Err(error.into())
    })
}

pub struct FittedValues {
    pub series: Vec<FittedSeries>,
    pub summary: ModelSummary,
    pub targets: Vec<Head>,
}

impl Loaded {
    /// `forecast` is what its job saved.
    pub fn frozen<'a>(&'a self, forecast: Option<&'a OwnForecast>) -> FrozenFit<'a> {
        let Self { request, saved, inputs, summary, .. } = self;
        FrozenFit { request, saved, inputs, outliers: &summary.outliers, forecast }
    }
}

impl SavedModel {
    pub async fn open(store: &Store, id: &FitId, mut memory: Share) -> Result<Self> {
        let stored = store.fit(id).await?;
        memory.add(stored.instructions.memory() + needs::of_stored_request(stored.instructions.size())).await?;
        let text = store.load(&stored.instructions).await?;
        let request = memory.work(|| match &stored.batch_target {
            Some(target) => serde_json::from_slice(&text).map(|batch: BatchRequest| batch.fit_request(target)),
            None => serde_json::from_slice(&text),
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
                let summary = ModelSummary::from(outline.model);
                let heads = series.iter().map(|stored| &stored.head);
                let targets = heads.filter(|head| request.targets().contains(&head.id)).cloned().collect();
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
        let versions = if internal::is_update(&changes) { Versions::Newest } else { Versions::AsFitted };
        let bytes_a_period = needs::of_a_period_to_forecast(&self.request);
        let work = move |Loaded { request, saved, inputs, .. }, control: &Control| {
            Ok(forecast::reforecast(&request, &saved, &changes, &inputs, &inputs, control)?)
        };
        let has_scenario = store.scenario_of_run(self.stored.job).await?.is_some();
        let is_base = self.stored.kind == JobKind::Hierarchy;
        let (mut forecast, mut memory) = self.calculate(store, offload, versions, bytes_a_period, work).await?;
        if is_base {
            let message = "This is the base forecast of one series; post the hierarchy again for one that adds up.";
            forecast.warnings.push(Warning::new(Code::NotReconciled, message));
        }
        if has_scenario {
            let message = "This is the model's own forecast, without the scenario that the fit was published under.";
            forecast.warnings.push(Warning::new(Code::ScenarioNotApplied, message));
        }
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
