//! What other series add to a model's forecast. `docs/other-series.md` has the equations.
//!
//! | Step | Does | Where |
//! |---|---|---|
//! | like | gives a young series another's season and growth | `like` |
//! | related | moves the forecast by what series that are published sooner already show | `related` |
//!
//! Each takes a run and gives one, so they work for every model.

mod companion;
mod like;
mod related;
#[cfg(test)]
mod tests;

pub use companion::{Companions, RelatedSpec};
use serde::{Deserialize, Serialize};

use self::{like::Like, related::Related};
use crate::{
    Control, Warning,
    models::{Data, Detail, Model, RelatedSeries, Result, Run, RunSpec, Scaled, Spread},
};

/// What a fit has learnt of its other series. It is stored, so a field may be added but never changed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Others {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    like: Option<Like>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    related: Option<Related>,
}

#[derive(Default)]
pub struct Learnt {
    pub others: Others,
    pub related: Vec<RelatedSeries>,
    pub warnings: Vec<Warning>,
}

impl Others {
    pub fn learn(model: &Scaled, data: &Data, companions: &Companions, control: &Control) -> Result<Learnt> {
        let mut learnt = Learnt::default();
        if let Some(donor) = &companions.like {
            learnt.others.like = Like::learn(data, donor, &mut learnt.warnings, control)?;
        }
        if !companions.related.is_empty() {
            let run_spec = RunSpec { detail: Detail::Diagnostics, ..RunSpec::new(0, Spread::None) };
            let run = model.run(data, &run_spec, control)?.swap_remove(0);
            let (related, described) = Related::learn(data, &run, &companions.related, &mut learnt.warnings, control)?;
            learnt.others.related = Some(related);
            learnt.related = described;
        }
        Ok(learnt)
    }

    pub fn is_empty(&self) -> bool {
        self.like.is_none() && self.related.is_none()
    }

    /// A run of the target's `model`, with what the other series add.
    pub fn run(
        &self,
        model: &Scaled,
        data: &Data,
        companions: &Companions,
        run_spec: &RunSpec,
        control: &Control,
    ) -> Result<Vec<Run>> {
        let mut runs = model.run(data, run_spec, control)?;
        if run_spec.horizon == 0 {
            return Ok(runs);
        }
        if let Some((like, donor)) = self.like.as_ref().zip(companions.like.as_ref()) {
            like.apply(&mut runs[0], data, donor, control)?;
        }
        if let Some(related) = &self.related {
            related.apply(&mut runs[0], &companions.related, control)?;
        }
        Ok(runs)
    }
}
