//! Loading a fit or a hierarchy within the memory budget, and calculating on it off the async threads.

use std::{collections::HashSet, ops::ControlFlow, sync::Arc};

use tokio::runtime::Handle;

use super::{Applied, Found, Readable, Reader};
use crate::{
    budget::Share,
    forecast::{
        Control, Inputs, Warning,
        hierarchy::{Hierarchy, Recipe},
        joint::{Baseline, Demand, Outline, Refits},
        outlook::{Outlook, demand_under},
    },
    jobs::{
        Result, SavedModel, needs,
        saved::{Loaded, Versions, saved_fit},
    },
    models,
    store::{Charge, FitId, Head, JobKind, JobState, Store, StoredSeries, inputs_of},
};

/// All that a calculation is given.
pub struct Read<'a> {
    pub outlook: Outlook<'a>,
    pub only: Option<String>,
    /// What the series are called.
    pub heads: &'a [Head],
    /// Whether the request named the scenario. A plan's is for all its series, and most fits have only some.
    is_asked_for: bool,
}

impl Read<'_> {
    /// For the adjustments of the request's scenario whose series this forecast does not have.
    pub fn unused(&self) -> Vec<Warning> {
        let Some(scenario) = self.outlook.scenario.filter(|_| self.is_asked_for) else { return Vec::new() };
        let structure = self.outlook.baseline.outline().structure;
        let names: HashSet<&str> = structure.nodes.iter().map(|node| &*node.name).collect();
        scenario.absent(|name| names.contains(name))
    }
}

type DemandOf = dyn Fn(&Outline, Option<String>) -> models::Result<Demand> + Send + Sync;
type Work<T> = dyn Fn(Read) -> Result<T> + Send + Sync;

/// What is to be calculated.
struct Order<T> {
    scenario: Option<Applied>,
    is_asked_for: bool,
    /// Whether that is the scenario under which the job saved its refits.
    is_as_published: bool,
    only: Option<String>,
    node: Option<usize>,
    demand: Box<DemandOf>,
    work: Box<Work<T>>,
}

impl<T> Order<T> {
    fn only(&self, outline: &Outline) -> Result<Option<String>> {
        if let Some(only) = self.only.as_ref().filter(|only| outline.structure.place_of(only).is_none()) {
            return Err(models::Error::new("series_not_found", format!("the forecast has no series {only:?}")).into());
        }
        Ok(self.node.map(|node| outline.structure.nodes[node].name.clone()).or(self.only.clone()))
    }

    fn demand(&self, outline: &Outline) -> Result<Demand> {
        let scenario = self.scenario.as_ref().map(|applied| &*applied.scenario);
        Ok(demand_under(scenario, outline, (self.demand)(outline, self.only(outline)?)?)?)
    }

    fn carry_out(&self, baseline: &dyn Baseline, refits: Refits, heads: &[Head], control: &Control) -> Result<T> {
        let scenario = self.scenario.as_ref().map(|applied| &*applied.scenario);
        let refits = if self.is_as_published { refits } else { Refits::new() };
        let outlook = Outlook { baseline, scenario, refits, control };
        (self.work)(Read { outlook, only: self.only(&baseline.outline())?, heads, is_asked_for: self.is_asked_for })
    }
}

impl Reader {
    /// Gives `work` the forecast under `scenario`, or else as it was published. `demand` says what that will take.
    pub async fn read<T: Send + 'static>(
        &self,
        readable: &Readable,
        scenario: Option<&Applied>,
        memory: Share,
        demand: impl Fn(&Outline, Option<String>) -> models::Result<Demand> + Send + Sync + 'static,
        work: impl Fn(Read) -> Result<T> + Send + Sync + 'static,
    ) -> Result<(T, Share)> {
        let Found { job, fit, node } = self.find(readable).await?;
        let published = self.published_scenario(&job).await?;
        let order = Order {
            is_asked_for: scenario.is_some(),
            is_as_published: published
                .as_ref()
                .is_some_and(|own| scenario.is_none_or(|asked| asked.digest == own.digest)),
            scenario: scenario.cloned().or(published),
            only: readable.only.clone(),
            node,
            demand: Box::new(demand),
            work: Box::new(work),
        };
        match fit {
            Some(fit) => Box::pin(self.read_fit(&fit, order.into(), memory)).await,
            None => Box::pin(self.read_hierarchy(job, order, memory)).await,
        }
    }

    /// Only the loaded fit can tell what a read takes, so one that takes more than is usual is loaded again once there
    /// is room for it.
    async fn read_fit<T: Send + 'static>(
        &self,
        fit: &FitId,
        order: Arc<Order<T>>,
        mut memory: Share,
    ) -> Result<(T, Share)> {
        let mut allowed = Demand { bytes: needs::OF_USUAL_PATHS, ..Demand::default() };
        loop {
            let mut model = SavedModel::open(&self.store, fit, memory).await?;
            model.memory.add(allowed.bytes).await?;
            // The base of an unfinished hierarchy is saved in the form that reconciling needs.
            let saved = match model.stored.kind {
                JobKind::Hierarchy => Default::default(),
                _ => self.store.saved_forecast(model.stored.job, model.stored.task).await?,
            };
            let order = order.clone();
            let work = move |loaded: Loaded, control: &Control| {
                let frozen = loaded.frozen(saved.own.as_ref());
                let demand = order.demand(&frozen.outline())?;
                if demand.bytes > allowed.bytes || (demand.is_slow && !allowed.is_slow) {
                    return Ok(ControlFlow::Continue(demand));
                }
                order.carry_out(&frozen, saved.refits, &loaded.targets, control).map(ControlFlow::Break)
            };
            let bytes_a_period = needs::of_a_period_to_forecast(&model.request);
            let offload = self.offload.lane(allowed.is_slow);
            let outcome;
            (outcome, memory) =
                model.calculate(&self.store, &offload, Versions::AsFitted, bytes_a_period, work).await?;
            match outcome {
                ControlFlow::Break(answer) => return Ok((answer, memory)),
                ControlFlow::Continue(demand) => allowed = demand,
            }
            memory.keep(0);
        }
    }

    async fn read_hierarchy<T: Send + 'static>(
        &self,
        job: JobState,
        order: Order<T>,
        mut memory: Share,
    ) -> Result<(T, Share)> {
        let recipe = self.store.hierarchy_recipe(job.pk).await?;
        memory.add(job.total as usize * needs::OF_A_NODE).await?;
        let outline = recipe.outline(&self.store.hierarchy_layout(job.pk).await?);
        let demand = memory.work(|| order.demand(&outline))?;
        drop(outline);
        // All that was saved is loaded, however little of it is read.
        let saved = recipe.size(job.total as usize, recipe.reach().saturating_sub(demand.reach));
        memory.add(demand.bytes + saved.bytes_of_steps()).await?;
        let charge = Charge { memory: &mut memory, bytes_a_period: needs::OF_A_PERIOD_TO_RECONCILE };
        let series = self.store.job_inputs(job.pk, Some(charge)).await?;
        let store = self.store.clone();
        let work = move |control: &Control| {
            let heads: Vec<Head> = series.iter().map(|stored: &StoredSeries| stored.head.clone()).collect();
            let hierarchy =
                assemble(&store, &Handle::current(), job.pk, recipe, inputs_of(series), |_| Ok(demand.reach), control)?;
            let saved = Handle::current().block_on(store.saved_forecast(job.pk, job.total))?;
            Ok((order.carry_out(&hierarchy, saved.refits, &heads, control)?, memory))
        };
        self.offload.lane(demand.is_slow).run(work).await
    }
}

/// A hierarchy from its tasks' base forecasts, lengthened as far as `reach` says. It blocks on the store.
pub fn assemble(
    store: &Store,
    runtime: &Handle,
    job: i64,
    recipe: Recipe,
    inputs: Inputs,
    reach: impl FnOnce(&Outline) -> models::Result<usize>,
    control: &Control,
) -> Result<Hierarchy> {
    let layout = runtime.block_on(store.hierarchy_layout(job))?;
    let reach = reach(&recipe.outline(&layout))?;
    recipe.size(layout.count(), reach).check_steps()?;
    // A task that ran out of time or met a fault does not sink the job: its series goes without a model.
    let stand_in = |node: usize, reason: &str| recipe.without_model(layout.name(node), &inputs, reason);
    let bases = runtime.block_on(store.bases(job, layout.count()))?.into_iter().enumerate();
    let forecasts = bases.map(|(node, base)| base.unwrap_or_else(|failure| stand_in(node, &failure.detail))).collect();

    let mut hierarchy = Hierarchy { recipe, layout, forecasts, inputs };
    let base_fit = |node: usize| -> Result<_> {
        let Some((request, document)) = runtime.block_on(store.base_fit(job, node as i64))? else { return Ok(None) };
        Ok(Some((serde_json::from_str(&request)?, saved_fit(&document)?)))
    };
    hierarchy.lengthen(reach, base_fit, control)?;
    Ok(hierarchy)
}
