//! Exponential smoothing in state-space form, chosen by AICc.

mod likelihood;
mod recursion;

pub use recursion::Component;
use serde::{Deserialize, Serialize};

use self::{
    likelihood::{Candidate, Sample},
    recursion::{Form, Recursion},
};
use super::{
    Code, Data, Distribution, Error, Estimate, Estimator, Fixed, Model, ModelSummary, Parameter, Result, Run, RunSpec,
    Warning,
    distribution::moving_average,
    fixed::infeasible,
    simulation::{Futures, linear_steps, simulated_steps},
};
use crate::{
    numeric::{Control, lanes::Real},
    stats::{moments, transform::Power},
};

options! {
    /// Exponential smoothing. What is left out is chosen by AICc.
    EtsOptions {
        /// `additive` or `multiplicative`.
        error: Component,
        /// A multiplicative trend is fitted only when named.
        trend: Component,
        seasonal: Component,
        damped: bool,
    }
}

const SMOOTHING: [&str; 4] = ["alpha", "beta", "gamma", "phi"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ets {
    initial: Recursion<f64>,
    /// Of the one-step error; relative to the forecast when errors are multiplicative.
    deviation: f64,
}

impl EtsOptions {
    fn held(&self) -> [Option<f64>; 4] {
        SMOOTHING.map(|name| self.fixed.get(name))
    }

    fn names_a_product(&self) -> bool {
        [self.error, self.trend, self.seasonal].contains(&Some(Component::Multiplicative))
    }

    /// Every form that the options allow, whatever the data.
    fn forms(&self) -> Vec<Form> {
        use Component::{Additive, Multiplicative, None};
        let choices = |given: Option<Component>, all: &[Component]| given.map_or(all.to_vec(), |given| vec![given]);
        let mut forms = Vec::new();
        for error in choices(self.error, &[Additive, Multiplicative]) {
            for trend in choices(self.trend, &[None, Additive]) {
                for seasonal in choices(self.seasonal, &[None, Additive, Multiplicative]) {
                    forms.extend([false, true].map(|damped| Form { error, trend, damped, seasonal }));
                }
            }
        }
        forms.retain(|form| {
            // Additive errors under a multiplicative season have infinite variance, so both must be asked for.
            let is_unstable =
                (form.error, form.seasonal) == (Additive, Multiplicative) && self.error.and(self.seasonal).is_none();
            let has_held = self.held().iter().zip(form.smoothing()).all(|(held, present)| present || held.is_none());
            let damping_fits =
                self.damped.is_none_or(|damped| damped == form.damped) && !(form.damped && form.trend == None);
            form.error != None && !is_unstable && has_held && damping_fits
        });
        forms
    }

    /// Those of the forms that suit the data, and the fewest values that any of them needs.
    fn suitable_forms(&self, data: &Data) -> (Vec<Form>, usize) {
        let allows_products =
            self.names_a_product() || (data.transform == Power::None && moments::is_positive(data.values()));
        let needs = |form: &Form| {
            let [_, trend, seasonal, damped] = form.smoothing().map(usize::from);
            (5 + 2 * trend + damped + seasonal * data.season).max(2 * seasonal * data.season)
        };
        let mut forms = self.forms();
        forms.retain(|form| {
            (allows_products || form.is_linear()) && (data.season > 1 || form.seasonal == Component::None)
        });
        let fewest = forms.iter().map(needs).min().unwrap_or(0);
        let count = moments::count(data.values());
        forms.retain(|form| needs(form) <= count);
        (forms, fewest)
    }
}

impl Estimator for EtsOptions {
    type Model = Ets;

    fn check_options(&self) -> Result<()> {
        self.fixed.allow(&SMOOTHING)?;
        self.fixed.require(&SMOOTHING, 0.0..=1.0, "from 0 to 1")?;
        let [alpha, beta, gamma, _] = self.held();
        if beta.unwrap_or(0.0) > alpha.unwrap_or(1.0)
            || alpha.or(beta).unwrap_or(0.0) + gamma.unwrap_or(0.0) > 1.0 + 1e-12
        {
            return Err(infeasible("ETS needs beta ≤ alpha and alpha + gamma ≤ 1"));
        }
        if self.forms().is_empty() {
            return Err(Error::invalid(
                "no ETS model has these options: error cannot be none, damped and phi need a trend, and so does beta, \
                 and gamma needs a season",
            ));
        }
        Ok(())
    }

    fn check(&self, data: &Data) -> Result<()> {
        if self.names_a_product() {
            data.require_values(|value| value > 0.0, "multiplicative ETS", "use additive components")?;
        }
        match self.suitable_forms(data).1 {
            0 => Err(Error::invalid(
                "these ETS options need a season, and the season length is 1; leave out seasonal and gamma",
            )),
            fewest => data.require(fewest, "ets"),
        }
    }

    fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Ets>> {
        let (forms, _) = self.suitable_forms(data);
        let sample = Sample::new(data.values(), data.season, self.held(), &forms);
        let best = race(forms.iter().map(|form| Candidate::new(&sample, *form)).collect(), data.season, control)?;
        let mut model = Ets { initial: best.initial(), deviation: 0.0 };
        let innovations = model.smooth(data.values()).1.innovations;
        let count = best.likelihood.observations as f64;
        model.deviation =
            (moments::mean_square(&innovations) * count / (count + 1.0 - best.likelihood.parameters as f64)).sqrt();

        let Recursion { form, smoothing, level, trend, .. } = model.initial;
        let named = SMOOTHING.into_iter().zip(smoothing).zip(form.smoothing());
        let named = named.chain([(("initial_level", level), true), (("initial_trend", trend), form.smoothing()[1])]);
        let named = named.chain([(("variance", model.deviation.powi(2)), true)]).filter(|(_, present)| *present);
        let summary = ModelSummary::new(
            "ets",
            form.to_string(),
            named.map(|((name, value), _)| Parameter::new(name, value)).collect(),
        )
        .with_likelihood(best.likelihood, best.converged)
        .with_option("error", form.error)
        .with_option("trend", form.trend)
        .with_option("seasonal", form.seasonal)
        .with_option("damped", form.damped);
        let skipped = self.error.is_none() && data.transform == Power::None && !moments::is_positive(data.values());
        let message = "Multiplicative forms were not tried, because some values are zero or negative.";
        Ok(Estimate {
            warnings: skipped.then(|| Warning::new(Code::CandidateSkipped, message)).into_iter().collect(),
            ..Estimate::new(model, summary)
        })
    }
}

/// Sketches every form, and refines only those that could still win.
fn race<'a>(mut candidates: Vec<Candidate<'a>>, season: usize, control: &Control) -> Result<Candidate<'a>> {
    let by_aicc = |a: &Candidate, b: &Candidate| a.likelihood.aicc().total_cmp(&b.likelihood.aicc());
    candidates.iter_mut().try_for_each(|candidate| candidate.sketch(control))?;
    candidates.retain(|candidate| candidate.likelihood.log.is_finite());
    candidates.sort_by(by_aicc);
    let leader = candidates.first().map_or(f64::INFINITY, |leader| leader.likelihood.aicc());
    // Freeing the seasonal terms gains about as much for every seasonal form, so they race among themselves.
    let seasonal = candidates.iter_mut().filter(|candidate| candidate.form.seasonal != Component::None);
    let mut front = f64::INFINITY;
    for candidate in seasonal.take(4) {
        let aicc = candidate.likelihood.aicc();
        front = front.min(aicc);
        if aicc < front + 10.0 && aicc < leader + 10.0 + 2.0 * season as f64 {
            candidate.refine(0.05, control)?;
        }
    }
    let explodes =
        || Error::failed("every ETS form allowed explodes or turns negative on this data; use additive components");
    let mut best = candidates.into_iter().min_by(by_aicc).ok_or_else(explodes)?;
    best.refine(2e-3, control)?;
    Ok(best)
}

impl Ets {
    /// Simple exponential smoothing, fitted: its α and first level.
    pub fn simple(values: &[f64], fixed: &Fixed, control: &Control) -> Result<(f64, f64)> {
        let form =
            Form { error: Component::Additive, trend: Component::None, damped: false, seasonal: Component::None };
        let sample = Sample::new(values, 1, [fixed.get("alpha"), None, None, None], &[form]);
        let initial = race(vec![Candidate::new(&sample, form)], 1, control)?.initial();
        Ok((initial.smoothing[0], initial.level))
    }

    fn smooth(&self, values: &[f64]) -> (Recursion<f64>, Run) {
        let mut recursion = self.initial.clone();
        let mut run = Run::default();
        let mut states = [vec![], vec![], vec![]];
        for value in values {
            let expected = recursion.expect();
            let position = recursion.position;
            let error = value - expected.value;
            recursion.advance(&expected, if value.is_nan() { 0.0 } else { error });
            run.one_step.push(expected.value);
            run.innovations.push(if recursion.form.error == Component::Multiplicative {
                error / expected.value
            } else {
                error
            });
            states
                .iter_mut()
                .zip([recursion.level, recursion.trend, recursion.season[position]])
                .for_each(|(path, state)| path.push(state));
        }
        let states = ["level", "trend", "season"].into_iter().zip(states).zip(recursion.form.smoothing());
        (recursion, run.with_states(states.filter(|(_, present)| *present).map(|(state, _)| state)))
    }

    /// ψ[j] = α + β(φ + … + φ^j) + γ·[j is whole seasons]: what an error adds to the forecast j steps on. Where the
    /// form multiplies, it holds to first order for relative errors.
    fn psi(&self, horizon: usize) -> Vec<f64> {
        let [alpha, beta, gamma, phi] = self.initial.smoothing;
        let mut growth = 0.0;
        let later = (1..).map(|lag| {
            growth = phi * (1.0 + growth);
            alpha + beta * growth + if lag % self.initial.season.len() == 0 { gamma } else { 0.0 }
        });
        std::iter::once(1.0).chain(later).take(horizon).collect()
    }
}

struct EtsFutures<'a>(&'a Recursion<f64>, f64);

impl Futures for EtsFutures<'_> {
    #[inline(always)]
    fn simulate<R: Real>(&self, steps: &mut [R], zero: R) {
        let mut recursion = self.0.widen(zero);
        for step in steps {
            let expected = recursion.expect();
            let error = *step
                * self.1
                * if self.0.form.error == Component::Multiplicative { expected.value } else { zero + 1.0 };
            *step = expected.value + error;
            recursion.advance(&expected, error);
        }
    }
}

impl Model for Ets {
    fn run(&self, data: &Data, run_spec: &RunSpec, _: &Control) -> Result<Vec<Run>> {
        let is_linear = self.initial.form.is_linear();
        if !is_linear {
            data.require_values(|value| value > 0.0, "multiplicative ETS", "fit again")?;
        }
        let (recursion, run) = self.smooth(data.values());
        let (futures, mut points) = (EtsFutures(&recursion, self.deviation), vec![0.0; run_spec.horizon]);
        futures.simulate(&mut points, 0.0);
        let psi = self.psi(run_spec.horizon);
        let steps = match is_linear {
            true => linear_steps(&points, self.deviation, &psi),
            false => simulated_steps(&futures, &points, run_spec),
        };
        let forecast = Distribution::new(steps, run_spec, || moving_average(&psi));
        Ok(vec![Run { forecast, season: self.initial.season.len(), ..run }])
    }
}
