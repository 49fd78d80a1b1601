//! The default: cut out shocks, take out regression effects, and combine unlike models on what is left.

mod blend;
mod effects;
mod rebound;
mod recipe;
mod splice;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::{effects::Effects, recipe::Ingredient, splice::Splice};
use super::{
    Data, Estimate, Estimator, Member, Model, ModelSpec, ModelSummary, Outlook, Result, Run, Scaled, Shock, Warning,
    attempt,
};
use crate::{
    numeric::Control,
    series::Kind,
    stats::{
        collapse::{self, Collapse},
        moments, season,
        transform::Power,
    },
};

options! {
    /// A combination of models, chosen for the series.
    AutoOptions {
        /// By default `detect`: collapses are found and kept out of season and trend.
        shocks: Shocks,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Shocks {
    Detect,
    Ignore,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Auto {
    collapses: Vec<Collapse>,
    effects: Effects,
    /// 1 when the series shows no season.
    season: usize,
    members: Vec<(f64, Scaled)>,
}

impl Estimator for AutoOptions {
    type Model = Auto;

    fn check_options(&self) -> Result<()> {
        self.fixed.allow::<&str>(&[])
    }

    fn check(&self, data: &Data) -> Result<()> {
        data.require(2, "auto")
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Auto>> {
        self.combine(data, Power::None, control)
    }
}

impl AutoOptions {
    fn collapses(&self, data: &Data) -> Vec<Collapse> {
        if self.shocks == Some(Shocks::Ignore) || data.kind == Kind::ExchangeRate {
            return Vec::new();
        }
        let found = collapse::find_with_gaps(data.values(), data.start.frequency().periods_per_year());
        let left = Splice::new(&found, data.season, data.length()).cut(data.values());
        if moments::count(&left) < 2 { Vec::new() } else { found }
    }

    /// `data` is on the original scale, and `transform` is the one that the caller asked for.
    pub fn combine(&self, data: &Data, transform: Power, control: &Control) -> Result<Estimate<Auto>> {
        let collapses = self.collapses(data);
        let splice = Splice::new(&collapses, data.season, data.length());
        let is_rate = data.kind == Kind::ExchangeRate;
        let season =
            if !is_rate && season::is_present(&splice.cut(data.values()), data.season) { data.season } else { 1 };
        let found = Effects::find(data, &splice, season, transform, control)?;
        let mut model = Auto { collapses, effects: found.effects, season, members: Vec::new() };
        let mut clean = model.clean(data, &splice, &model.effects.path(data, data.length()));

        let mut summary = ModelSummary::new("auto", "", found.parameters);
        let mut warnings = found.warnings;
        let wanted =
            if is_rate { recipe::for_exchange_rates(&clean) } else { recipe::for_volumes(&clean, season, transform) };
        let mut fit_member = |Ingredient { spec, transform, season, weight }: Ingredient| -> Result<()> {
            clean.season = season;
            let estimate = Scaled::estimate(&spec, &clean, transform, control)?;
            let ModelSummary { family, label, .. } = estimate.summary;
            summary.members.push(Member { family, label, transform: transform.to_string(), weight });
            model.members.push((weight, estimate.model));
            Ok(())
        };
        let (tried, mut skipped) = (wanted.len(), Vec::new());
        for ingredient in wanted {
            let name = ingredient.spec.name();
            if let Err(error) = attempt(fit_member(ingredient))? {
                skipped.push(format!("{name} ({})", error.code().replace('_', " ")));
            }
        }
        if skipped.len() == tried {
            fit_member(Ingredient { spec: ModelSpec::Naive(Default::default()), transform, season: 1, weight: 1.0 })?;
        }
        let total: f64 = model.members.iter().map(|member| member.0).sum();
        summary.members.iter_mut().for_each(|member| member.weight /= total);
        summary.label = match &summary.members[..] {
            [only] => only.label.clone(),
            members => format!("Combination of {} models", members.len()),
        };
        if !skipped.is_empty() {
            warnings.push(Warning::new(
                "candidate_skipped",
                format!("These members could not be fitted: {}.", skipped.join(", ")),
            ));
        }
        if !moments::is_positive(clean.values()) && transform == Power::None {
            let message =
                "Multiplicative and logarithmic members were not tried, because some values are zero or negative.";
            warnings.push(Warning::new("candidate_skipped", message));
        }
        summary.shocks = model.shocks().map(|collapse| Shock::new(collapse, data)).collect();
        warnings.extend(summary.shocks.iter().map(shock_warning));
        summary = summary.with_option("seasonal", season > 1);
        if let Some(scale) = model.effects.scale() {
            summary = summary.with_option("effects_transform", scale);
        }
        Ok(Estimate { warnings, ..Estimate::new(model, summary) })
    }
}

fn shock_warning(shock: &Shock) -> Warning {
    let Shock { from, to, lowest_percent: lowest, .. } = shock;
    let share = if *lowest < 1.0 { "under 1%".to_owned() } else { format!("{lowest:.0}%") };
    let fall = format!("From {from} to {to} the series fell to {share} of its usual level");
    match shock.ongoing {
        true => Warning::new(
            "shock_ongoing",
            format!(
                "{fall}, and it has not settled. The forecast carries on from the latest level and pace; the intervals allow for relapse and recovery."
            ),
        ),
        false => Warning::new(
            "shock_detected",
            format!("{fall}. That stretch was kept out of season and trend; set model.shocks to ignore to keep it in."),
        ),
    }
}

impl Auto {
    fn shocks(&self) -> impl Iterator<Item = &Collapse> {
        self.collapses.iter().filter(|collapse| !collapse.is_gap)
    }

    /// The series as the members see it.
    fn clean(&self, data: &Data, splice: &Splice, effects: &[f64]) -> Data {
        Data { is_member: true, ..data.with_values(splice.cut(&self.effects.remove(data.values(), effects))) }
    }

    /// A member that cannot take the data or the horizon leaves its weight to the others.
    fn run_members(&self, clean: &Data, outlook: &Outlook, control: &Control) -> Result<Run> {
        if let [(_, only)] = &self.members[..] {
            return Ok(only.run(clean, outlook, control)?.remove(0));
        }
        let (mut runs, mut failure, wanted) = (Vec::new(), None, blend::member_outlook(outlook.horizon));
        for (weight, member) in &self.members {
            match attempt(member.run(clean, &wanted, control))? {
                Ok(mut run) => runs.push((*weight, run.remove(0))),
                Err(error) => failure = Some(error),
            }
        }
        match failure {
            Some(error) if runs.is_empty() => Err(error),
            _ => Ok(blend::blend(&runs, clean, self.season, outlook)),
        }
    }
}

impl Model for Auto {
    fn run(&self, data: &Data, outlook: &Outlook, control: &Control) -> Result<Vec<Run>> {
        let (length, year) = (data.length(), data.start.frequency().periods_per_year());
        let splice = Splice::new(&self.collapses, data.season, length);
        let effects = self.effects.path(data, length + outlook.horizon);
        let clean = self.clean(data, &splice, &effects);
        let reach = Outlook { horizon: length - splice.origin + outlook.horizon, ..outlook.clone() };
        let mut run = self.run_members(&clean, &reach, control)?;
        if splice.origin < length {
            let collapsed = self.effects.remove(&data.values()[splice.origin..], &effects[splice.origin..]);
            run.forecast = rebound::forecast(&collapsed, &run.forecast, year, outlook);
        }
        run.one_step = splice.restore(&run.one_step, length);
        run.innovations = splice.restore(&run.innovations, length);
        self.effects.restore(&mut run, &effects, data, &outlook.quantiles);
        let in_shock =
            (0..length).map(|t| f64::from(self.shocks().any(|collapse| collapse.steps(length).contains(&t))));
        let shock = self.shocks().next().map(|_| ("shock", in_shock.collect()));
        let effect = self.effects.scale().map(|_| ("regression", effects[..length].to_vec()));
        let own = std::mem::take(&mut run.states).into_iter().filter(|_| clean.length() == length);
        let mut run = run.with_states(shock.into_iter().chain(effect));
        run.states.extend(own);
        Ok(vec![run])
    }
}
