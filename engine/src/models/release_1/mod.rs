//! `auto` as release 1 ran it. Only fits saved in format 1 come here, and they must keep their numbers: change nothing
//! that alters one. Its constants were set by hand and saved nowhere, which is why they stay in the code.

mod blend;
mod collapse;
mod effects;
mod estimate;
mod rebound;
mod recipe;

use serde::{Deserialize, Serialize};

use self::effects::Effects;
use super::{Data, Effect, Model, Result, Run, RunSpec, Scaled, Spread, attempt, splice::Splice};
use crate::{numeric::Control, stats::screen::Collapse};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Auto {
    collapses: Vec<Collapse>,
    effects: Effects,
    /// 1 when the series shows no season.
    season: usize,
    members: Vec<(f64, Scaled)>,
}

impl Auto {
    /// A member that cannot take the data or the horizon leaves its weight to the others.
    fn run_members(&self, clean: &Data, run_spec: &RunSpec, control: &Control) -> Result<Run> {
        if let [(_, only)] = &self.members[..] {
            return Ok(only.run(clean, run_spec, control)?.remove(0));
        }
        let wanted = RunSpec::new(run_spec.horizon, run_spec.spread.max(Spread::Margins));
        let mut runs = Vec::new();
        let mut failure = None;
        for (weight, member) in &self.members {
            match attempt(member.run(clean, &wanted, control))? {
                Ok(mut run) => runs.push((*weight, run.remove(0))),
                Err(error) => failure = Some(error),
            }
        }
        match failure {
            Some(error) if runs.is_empty() => Err(error),
            _ => Ok(blend::blend(&runs, clean, self.season, run_spec)),
        }
    }

    fn shock_state(&self, length: usize) -> Option<Vec<f64>> {
        let shocks: Vec<&Collapse> = self.collapses.iter().filter(|collapse| !collapse.is_gap).collect();
        let is_inside = |t: usize| shocks.iter().any(|collapse| collapse.steps(length).contains(&t));
        (!shocks.is_empty()).then(|| (0..length).map(|t| f64::from(is_inside(t))).collect())
    }
}

impl Model for Auto {
    fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
        let length = data.length();
        let year = data.start.frequency().periods_per_year();
        let splice = Splice::new(&self.collapses, data.season, length);
        let effects = self.effects.path(data, length + run_spec.horizon);
        let adjusted = self.effects.remove(data.values(), &effects);
        let clean = Data { is_member: true, ..data.with_values(splice.cut(&adjusted)) };

        let reach = RunSpec { horizon: length - splice.origin + run_spec.horizon, ..*run_spec };
        let mut run = self.run_members(&clean, &reach, control)?;
        if splice.origin < length {
            let baseline = std::mem::take(&mut run.forecast).steps;
            run.forecast = rebound::forecast(&adjusted[splice.origin..], &baseline, year, run_spec);
            let normal = (length - splice.origin..).map(|t| baseline[t % year].point.max(0.0));
            let lost = run.forecast.steps.iter().zip(normal).map(|(step, normal)| step.point - normal);
            run.effects.push(Effect::new(Effect::SHOCK, lost.collect()));
        }
        run.one_step = splice.restore(&run.one_step, length);
        run.innovations = splice.restore(&run.innovations, length);
        let mut run = self.effects.restore(run, &effects, data);

        let shock = self.shock_state(length).map(|path| ("shock", path));
        let regression = (!self.effects.is_empty()).then(|| ("regression", effects[..length].to_vec()));
        let own = std::mem::take(&mut run.states).into_iter().filter(|_| clean.length() == length);
        let mut run = run.with_states(shock.into_iter().chain(regression));
        run.states.extend(own);
        Ok(vec![run])
    }
}
