//! Using a finished hierarchy again, from its stored base forecasts and its data as it was.

use tokio::runtime::Handle;

use super::{Offload, Result, kinds::base_forecasts, needs, saved::saved_fit};
use crate::{
    budget::Share,
    forecast::{
        Control, Inputs,
        future::{PathsRequest, SeriesPaths, Totals, TotalsRequest},
        hierarchy::{BaseForecasts, Hierarchy, Recipe},
    },
    models::attempt,
    store::{Charge, Head, JobState, Store, inputs_of},
};

/// A hierarchy whose recipe has been read, and nothing else yet.
pub struct SavedHierarchy {
    store: Store,
    job: JobState,
    recipe: Recipe,
    memory: Share,
}

impl SavedHierarchy {
    /// The job must have succeeded.
    pub async fn open(store: &Store, job: JobState, memory: Share) -> Result<Self> {
        Ok(Self { store: store.clone(), recipe: store.hierarchy_recipe(job.pk).await?, job, memory })
    }

    /// Of the member or group at the place `node`, or of all.
    pub async fn totals(
        self,
        offload: &Offload,
        node: Option<usize>,
        request: TotalsRequest,
    ) -> Result<(Totals, Share)> {
        self.totals_with(offload, node, request, |totals, _, _| totals).await
    }

    /// Gives `answer` the totals, the hierarchy, and what its series are called.
    pub(super) async fn totals_with<T: Send + 'static>(
        mut self,
        offload: &Offload,
        node: Option<usize>,
        request: TotalsRequest,
        answer: impl FnOnce(Result<Totals>, &Hierarchy, Vec<Head>) -> Result<T> + Send + 'static,
    ) -> Result<(T, Share)> {
        let kept = node.map_or(self.job.total as usize, |_| 1);
        let (reach, stretches) = self.recipe.extent_of(&request, self.job.total as usize)?;
        self.memory.add(self.recipe.bytes_to_draw(self.job.total as usize, kept, reach)).await?;
        self.memory.add(kept * stretches * needs::OF_A_TOTAL).await?;
        let work = move |hierarchy: &Hierarchy, heads| {
            let only = node.map(|node| hierarchy.layout.name(node).to_owned());
            answer(hierarchy.totals(&TotalsRequest { only, ..request }).map_err(Into::into), hierarchy, heads)
        };
        self.calculate(offload, reach, work).await
    }

    pub async fn paths(
        mut self,
        offload: &Offload,
        node: usize,
        request: PathsRequest,
    ) -> Result<(Vec<SeriesPaths>, Share)> {
        let (count, horizon) = request.size(1, self.recipe.horizon())?;
        Recipe::check_reach(self.job.total as usize, horizon)?;
        let bytes = self.recipe.bytes_to_draw(self.job.total as usize, 1, horizon);
        self.memory.add(bytes + count * (horizon + self.recipe.residuals) * size_of::<f64>()).await?;
        self.calculate(offload, horizon, move |hierarchy, _| Ok(hierarchy.paths(node, &request)?)).await
    }

    async fn calculate<T: Send + 'static>(
        self,
        offload: &Offload,
        reach: usize,
        work: impl FnOnce(&Hierarchy, Vec<Head>) -> Result<T> + Send + 'static,
    ) -> Result<(T, Share)> {
        let Self { store, job, recipe, mut memory } = self;
        let charge = Charge { memory: &mut memory, bytes_a_period: needs::OF_A_PERIOD_TO_RECONCILE };
        let series = store.job_inputs(job.pk, Some(charge)).await?;
        offload
            .run(move |control| {
                let runtime = Handle::current();
                let heads = series.iter().map(|stored| stored.head.clone()).collect();
                let inputs = inputs_of(series);
                let layout = runtime.block_on(store.hierarchy_layout(job.pk))?;
                let bases = runtime.block_on(store.bases(job.pk, layout.count()))?;
                let mut forecasts = base_forecasts(bases, &recipe, &layout, &inputs);
                Extension { store: &store, job: job.pk, recipe: &recipe, inputs: &inputs, control }
                    .to(reach, &mut forecasts)?;
                let hierarchy =
                    Hierarchy { recipe: &recipe, layout: &layout, forecasts: &forecasts, inputs: &inputs, control };
                Ok((work(&hierarchy, heads)?, memory))
            })
            .await
    }
}

/// Runs the saved models again, for periods past those that were stored.
struct Extension<'a> {
    store: &'a Store,
    job: i64,
    recipe: &'a Recipe,
    inputs: &'a Inputs,
    control: &'a Control,
}

impl Extension<'_> {
    /// It stops at a forecast that cannot go further, which the hierarchy then reports.
    fn to(&self, reach: usize, forecasts: &mut [BaseForecasts]) -> Result<()> {
        for (task, BaseForecasts { base, .. }) in (0..).zip(forecasts).filter(|(_, own)| own.base.reach() < reach) {
            let Some((request, document)) = Handle::current().block_on(self.store.base_fit(self.job, task))? else {
                base.repeat_to(reach);
                continue;
            };
            let request = serde_json::from_str(&request)?;
            match attempt(self.recipe.extend(&request, &saved_fit(&document)?, self.inputs, reach, self.control))? {
                Ok(longer) => base.lengthen(longer),
                Err(_) => break,
            }
        }
        Ok(())
    }
}
