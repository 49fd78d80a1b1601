//! Reading a finished job's joint forecast, as it was published or under a scenario. A fit in a hierarchy reads as
//! that hierarchy's member.

mod adjusted;
mod answers;
mod changes;
mod load;
mod of_plan;
mod recent;

use std::sync::Arc;

pub use adjusted::Adjusted;
pub use answers::Components;
pub use changes::Changes;
pub use load::{Read, assemble};
pub use of_plan::Publication;

use self::recent::Recent;
use super::{Offload, Result};
use crate::{
    budget::Budget,
    forecast::scenario::Scenario,
    store::{self, FitId, JobKind, JobState, Status, Store},
};

/// The id that stands for no adjustments, unless a scenario has it.
const NO_SCENARIO: &str = "none";

#[derive(Clone)]
pub struct Reader {
    pub store: Store,
    pub offload: Offload,
    pub budget: Budget,
    recent: Arc<Recent>,
}

/// Whose forecast is read.
#[derive(Clone)]
pub struct Readable {
    pub maker: Maker,
    /// The one series of a panel or a hierarchy that is wanted.
    pub only: Option<String>,
}

#[derive(Clone)]
pub enum Maker {
    Fit(FitId),
    /// It must have succeeded.
    Hierarchy(JobState),
}

impl Readable {
    pub fn fit(fit: FitId) -> Self {
        Self { maker: Maker::Fit(fit), only: None }
    }

    pub fn hierarchy(job: JobState) -> Self {
        Self { maker: Maker::Hierarchy(job), only: None }
    }

    /// Narrows it to one series, unless it is of one already.
    pub fn or_only(self, series: Option<String>) -> Self {
        Self { only: self.only.or(series), ..self }
    }

    /// No other forecast ever has it.
    fn id(&self) -> String {
        match &self.maker {
            Maker::Fit(fit) => fit.to_string(),
            Maker::Hierarchy(job) => job.id.clone(),
        }
    }
}

/// The job behind a [`Readable`].
struct Found {
    job: JobState,
    /// `None` where the job is a hierarchy that has been reconciled.
    fit: Option<FitId>,
    /// The place of a hierarchy's member or group.
    node: Option<usize>,
}

/// One version of a scenario.
#[derive(Clone)]
pub struct Applied {
    pub digest: i64,
    pub scenario: Arc<Scenario>,
}

impl Reader {
    pub fn new(store: Store, offload: Offload, budget: Budget) -> Self {
        Self { store, offload, budget, recent: Arc::default() }
    }

    /// A series' latest forecast.
    pub async fn latest(&self, series: String) -> Result<Readable> {
        Ok(Readable::fit(self.store.latest_forecast(&series).await?.fit_id).or_only(Some(series)))
    }

    /// The fit with this id, whose job must still exist.
    pub async fn fit(&self, id: &str) -> Result<Readable> {
        let fit = Readable::fit(FitId::parse(id));
        self.find(&fit).await.map(|_| fit)
    }

    async fn find(&self, readable: &Readable) -> Result<Found> {
        let fit = match &readable.maker {
            Maker::Hierarchy(job) => return Ok(Found { job: job.clone(), fit: None, node: None }),
            Maker::Fit(fit) => fit,
        };
        let job = match self.store.job_state(&fit.job).await {
            Err(store::Error::NoJob(_)) => Err(store::Error::NoFit(fit.to_string())),
            job => job,
        }?;
        let is_reconciled = job.kind == JobKind::Hierarchy && job.status == Status::Succeeded;
        Ok(match fit.item.filter(|item| is_reconciled && *item < job.total) {
            Some(node) => Found { job, fit: None, node: Some(node as usize) },
            None => Found { job, fit: Some(fit.clone()), node: None },
        })
    }

    /// The present version of the scenario that a request names, if it names one.
    pub async fn scenario(&self, id: Option<&str>) -> Result<Option<Applied>> {
        let Some(id) = id else { return Ok(None) };
        let digest = match self.store.scenario_head(id).await {
            Err(store::Error::NoScenario(_)) if id == NO_SCENARIO => {
                let scenario = Scenario { id: id.into(), ..Scenario::default() };
                return Ok(Some(Applied { digest: 0, scenario: scenario.into() }));
            }
            head => head?.digest,
        };
        match self.recent.scenario(digest) {
            Some(scenario) => Ok(Some(Applied { digest, scenario })),
            None => self.parse(self.store.scenario_text(id).await?).await.map(Some),
        }
    }

    /// The version that a plan's run published under.
    pub async fn published_scenario(&self, job: &JobState) -> Result<Option<Applied>> {
        if job.plan.is_none() {
            return Ok(None);
        }
        let Some(digest) = self.store.scenario_of_run(job.pk).await? else { return Ok(None) };
        match self.recent.scenario(digest) {
            Some(scenario) => Ok(Some(Applied { digest, scenario })),
            None => self.parse(self.store.scenario_text_of_run(job.pk).await?).await.map(Some),
        }
    }

    async fn parse(&self, store::ScenarioText { digest, body }: store::ScenarioText) -> Result<Applied> {
        let mut memory = self.budget.share();
        memory.add(super::needs::of_scenario(body.len())).await?;
        let scenario: Arc<Scenario> = memory.work(|| serde_json::from_str(&body))?;
        self.recent.keep_scenario(digest, scenario.clone(), super::needs::of_scenario(body.len()));
        Ok(Applied { digest, scenario })
    }
}
