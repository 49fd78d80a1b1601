//! The members: statistical models fitted to the clean series, and the network.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    calibration::{Blend, CALIBRATION, Situation},
    clean::Clean,
    combine::combine,
    compounding,
    opinions::Opinions,
    recipe::{Candidate, Recipe, is_thin},
    shock,
    young::{self, Youth},
};
use crate::{
    models::{
        Code, Data, Effect, Error, Estimate, Member, Model, ModelSpec, ModelSummary, Result, Run, RunSpec, Scaled,
        Spread, Warning, attempt,
        neural::{self, Weights, features::NetworkLayout},
    },
    numeric::Control,
    series::{Frequency, Kind},
    stats::{defined, moments, transform::Power},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Statistical {
    pub name: String,
    weight: f64,
    model: Scaled,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Members {
    statistical: Vec<Statistical>,
    network: Weights,
    usual: Situation,
    /// For every situation that an update may bring.
    blends: BTreeMap<Situation, Blend>,
}

/// The network's layout for this data, if one was trained on its frequency and season.
fn layout_for(data: &Data) -> Option<&'static NetworkLayout> {
    neural::layout(data.season).filter(|_| data.season == data.start.frequency().periods_per_year())
}

/// The situation of the members' series while no shock has hit it lately. The network learnt from volumes, and would
/// take a small count's noise for a fall, or give a price index the surprises of a tourist market.
fn usual_situation(data: &Data, recipe: Recipe) -> Situation {
    let is_index = recipe == Recipe::Smooth && data.kind != Kind::Arrivals;
    match layout_for(data).map(|layout| layout.season) {
        _ if is_thin(data.values()) || is_index => Situation::WithoutNetwork,
        Some(12) => Situation::Monthly,
        Some(4) => Situation::Quarterly,
        Some(_) => Situation::Yearly,
        None => Situation::WithoutNetwork,
    }
}

/// The size of the errors that fade with `half_life`, against their size overall. A member's variance is that of all
/// its history, but a year of days or weeks is enough to tell how large the errors are now.
fn recent_size(errors: &[f64], half_life: f64) -> f64 {
    let recent = moments::fading_mean(&moments::mapped(errors, |error| error * error), half_life);
    defined((recent / moments::mean_square(errors)).sqrt()).unwrap_or(1.0)
}

/// The rule that takes the members' place in the first year of arrivals, unless they are small counts or in a shock.
fn in_first_year(clean: &Clean) -> Option<Youth> {
    let is_calm = clean.screened.findings.collapses.is_empty();
    let applies = |data: Data| Youth::is_in_first_year(&data) && !is_thin(data.values());
    clean.rules.youth.filter(|_| is_calm && applies(clean.for_members()))
}

impl Members {
    pub fn estimate(
        clean: &Clean,
        has_yearly_pattern: bool,
        given: Power,
        control: &Control,
    ) -> Result<Estimate<Self>> {
        let data = clean.for_members();
        let recipe = Recipe::choose(&data, has_yearly_pattern);
        let fit = |Candidate { name, spec, transform, season, weight }: Candidate| -> Result<(Statistical, Member)> {
            let estimate = Scaled::estimate(&spec, &Data { season, ..data.clone() }, transform, control)?;
            let ModelSummary { family, label, .. } = estimate.summary;
            let row = Member { family, label, transform: transform.to_string(), weight };
            Ok((Statistical { name: name.into(), weight, model: estimate.model }, row))
        };
        let mut fitted = Vec::new();
        let mut skipped = Vec::new();
        let candidates = recipe.candidates(&data, given);
        let is_seasonal = has_yearly_pattern || (recipe != Recipe::Plain && candidates[0].season > 1);
        for candidate in candidates {
            let family = candidate.spec.name();
            match attempt(fit(candidate))? {
                Ok(member) => fitted.push(member),
                Err(error) => skipped.push(format!("{family} ({})", error.code().replace('_', " "))),
            }
        }
        if fitted.is_empty() {
            let spec = ModelSpec::Naive(Default::default());
            fitted.push(fit(Candidate { name: "naive", spec, transform: Power::None, season: 1, weight: 1.0 })?);
        }

        let (statistical, rows): (Vec<Statistical>, Vec<Member>) = fitted.into_iter().unzip();
        let usual = usual_situation(&data, recipe);
        let possible = [usual, Situation::InShock, Situation::AfterShock, Situation::WithoutNetwork];
        let blends = possible.into_iter().map(|situation| (situation, CALIBRATION.blends[&situation])).collect();
        let members = Self { statistical, network: Weights::current(), usual, blends };
        let summary = members
            .summary(rows, members.blend(clean)?.network)
            .with_option("recipe", recipe)
            .with_option("seasonal", is_seasonal);

        if in_first_year(clean).is_some() {
            let label = "Last year's values, drawn towards their level".to_owned();
            let transform = Power::None.to_string();
            let only = Member { family: "seasonal_naive".into(), label: label.clone(), transform, weight: 1.0 };
            let summary = ModelSummary { members: vec![only], ..ModelSummary::new("auto", label, Vec::new()) };
            return Ok(Estimate::new(members, summary.with_option("recipe", "young").with_option("seasonal", false)));
        }

        let mut warnings = Vec::new();
        if !skipped.is_empty() {
            warnings.push(format!("These members could not be fitted: {}.", skipped.join(", ")));
        }
        if !moments::is_positive(data.values()) && given == Power::None {
            warnings.push(
                "Multiplicative and logarithmic members were not tried, because some values are zero or negative."
                    .into(),
            );
        }
        let warnings = warnings.into_iter().map(|message| Warning::new(Code::CandidateSkipped, message)).collect();
        Ok(Estimate { warnings, ..Estimate::new(members, summary) })
    }

    fn summary(&self, mut rows: Vec<Member>, network_share: f64) -> ModelSummary {
        let total: f64 = rows.iter().map(|row| row.weight).sum();
        rows.iter_mut().for_each(|row| row.weight *= (1.0 - network_share) / total);
        let mut summary = ModelSummary::new("auto", "", Vec::new());
        if network_share > 0.0 {
            let transform = Power::Sqrt.to_string();
            rows.push(Member {
                family: "neural".into(),
                label: "Pooled network".into(),
                transform,
                weight: network_share,
            });
            summary = summary.with_option("weights", self.network.name());
        }
        summary.label = match &rows[..] {
            [only] => only.label.clone(),
            rows => format!("Combination of {} models", rows.len()),
        };
        ModelSummary { members: rows, ..summary }
    }

    fn situation(&self, clean: &Clean) -> Situation {
        let Clean { data, adjusted, rules, .. } = clean;
        let suits_network = moments::is_non_negative(adjusted)
            && !moments::is_constant(adjusted)
            && moments::count(adjusted) > rules.too_few_for_network;
        let recovering = rules.years_after_shock * data.start.frequency().periods_per_year();
        match clean.screened.findings.shocks().last().map(|shock| shock.end) {
            _ if !suits_network => Situation::WithoutNetwork,
            Some(None) => Situation::InShock,
            Some(Some(end)) if data.length() <= end + recovering && layout_for(data).is_some() => Situation::AfterShock,
            _ => self.usual,
        }
    }

    fn blend(&self, clean: &Clean) -> Result<Blend> {
        let situation = self.situation(clean);
        let unknown = || Error::new("cannot_update", "the series has changed its kind; fit again");
        let blend = *self.blends.get(&situation).ok_or_else(unknown)?;
        Ok(if situation == Situation::InShock { shock::hedged(blend, clean) } else { blend })
    }

    /// A member that cannot take the data or the horizon leaves its weight to the others.
    fn run_statistical(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<(String, f64, Run)>> {
        let mut runs = Vec::new();
        let mut failure = None;
        for Statistical { name, weight, model } in &self.statistical {
            match attempt(model.run(data, run_spec, control))? {
                Ok(mut run) => runs.push((name.clone(), *weight, run.remove(0))),
                Err(error) => failure = Some(error),
            }
        }
        let total: f64 = runs.iter().map(|(_, weight, _)| weight).sum();
        runs.iter_mut().for_each(|(_, weight, _)| *weight /= total);
        match failure {
            Some(error) if runs.is_empty() => Err(error),
            _ => Ok(runs),
        }
    }

    pub fn opinions(&self, clean: &Clean, run_spec: &RunSpec, control: &Control) -> Result<Opinions> {
        let data = clean.data;
        let situation = self.situation(clean);
        let collapsed = &clean.adjusted[clean.splice.origin..];
        let year = data.start.frequency().periods_per_year();
        // From before an ongoing shock the members forecast one year, which stands for normal.
        let wanted = match collapsed {
            [] => RunSpec::new(run_spec.horizon, run_spec.spread),
            _ => RunSpec::new(year, run_spec.spread.min(Spread::Margins)),
        };
        let for_members = clean.for_members();
        let mut statistical = self.run_statistical(&for_members, &wanted, control)?;
        if clean.is_short() {
            statistical.iter_mut().for_each(|(.., run)| young::damp(run, &for_members));
        }
        let compounded = match situation {
            Situation::Yearly => compounding::path(for_members.values(), run_spec.horizon, clean.rules),
            _ => None,
        };

        let layout = layout_for(data);
        let mut opinions = Opinions {
            situation,
            observations: moments::count(&clean.adjusted),
            statistical,
            network: None,
            network_input: None,
            compounded,
            normal: None,
        };
        if let Some(layout) = layout.filter(|_| situation != Situation::WithoutNetwork) {
            let values = clean.for_network();
            opinions.network = Some(self.network.forecast(layout, &values, data.kind, run_spec.horizon)?);
            opinions.network_input = Some(values);
        }
        if !collapsed.is_empty() {
            shock::continue_from(&mut opinions, clean, &self.network, run_spec)?;
        }
        if let (Some(closure), Some(network)) = (clean.rules.closure, &mut opinions.network) {
            closure.hold_down(network, &clean.adjusted, year);
        }
        let is_arrivals = data.kind == Kind::Arrivals && moments::is_non_negative(&clean.adjusted);
        if let Some(ceiling) = clean.rules.ceiling.filter(|_| is_arrivals) {
            ceiling.apply(&mut opinions, &[&clean.adjusted, for_members.values()].concat(), data);
        }
        Ok(opinions)
    }

    pub fn run(&self, clean: &Clean, run_spec: &RunSpec, control: &Control) -> Result<Run> {
        let opinions = self.opinions(clean, run_spec, control)?;
        let values = clean.splice.cut(&clean.adjusted);
        let scale = if moments::is_non_negative(&clean.adjusted) { Power::Sqrt } else { Power::None };
        let forecast = match in_first_year(clean) {
            Some(youth) => youth.first_year_forecast(&clean.for_members(), run_spec),
            None => combine(&opinions, &self.blend(clean)?, scale, clean.rules, run_spec),
        };

        // The network would need a whole pass for each fitted value, so those are the statistical members' alone.
        let one_step = (0..values.len()).map(|t| opinions.weighted(|run| run.one_step[t])).collect();
        let mut run = Run::new(&values, one_step, forecast);
        if moments::is_positive(&values) && moments::is_positive(&run.one_step) {
            run.innovations = moments::paired(&values, &run.one_step, |value, fit| (value / fit).ln());
        }
        if opinions.situation == Situation::WithoutNetwork
            && !clean.data.start.frequency().is_coarser_than(Frequency::Weekly)
        {
            let year = clean.data.start.frequency().periods_per_year() as f64;
            let factor = recent_size(&run.innovations, clean.rules.error_half_life * year);
            run.forecast = run.forecast.map(|_, step| step.stretched(factor));
        }
        let own_seasons = opinions.statistical.iter().map(|(.., run)| run.season);
        run.season = own_seasons.chain(opinions.network_input.as_ref().map(|_| clean.data.season)).max().unwrap_or(1);
        if let Some(normal) = &opinions.normal {
            let lost = moments::paired(&run.forecast.points(), normal, |point, normal| point - normal);
            run.effects.push(Effect::new(Effect::SHOCK, lost));
        }
        Ok(run)
    }
}
