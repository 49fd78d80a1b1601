//! A fit as the baseline of a joint forecast. This is the one place where a model's run becomes an [`OwnForecast`]:
//! in the job that saves it, and at a read that needs more than was saved.

use std::sync::Arc;

use crate::{
    Control, Fit, FitRequest, Inputs, Outlier, SavedFit, Warning,
    fit::fit_and_run,
    future::components::{self, Part},
    joint::{
        Baseline, Dependence, Doubt, Joint, Outline, OwnForecast, PastEffects, Refits, Step, Track, Treatment,
        Unlinked, packed_factor,
    },
    models::{Code, Detail, Probability, Result, Run, RunSpec, Spread, Target, attempt, distribution::Persistence},
    prepare::Prepared,
    regressor_values::FutureValues,
    rows::{Wanted, as_published},
    series::Period,
    source,
    structure::Structure,
};

/// A fit saves its forecast if that has at most this many steps: ten years of months, or some 60 kB.
const MOST_SAVED_STEPS: usize = 132;

/// A saved fit with the series as it read them.
#[derive(Clone, Copy)]
pub struct FrozenFit<'a> {
    pub request: &'a FitRequest,
    pub saved: &'a SavedFit,
    pub inputs: &'a Inputs,
    /// The values that its model set aside.
    pub outliers: &'a [Outlier],
    /// What its job saved. Earlier releases saved none, and nor does a panel or a very long horizon.
    pub forecast: Option<&'a OwnForecast>,
}

/// A run of a saved fit that can give paths.
pub(crate) struct JointRun {
    pub prepared: Prepared,
    /// They may go further than `reach`.
    pub runs: Vec<Run>,
    pub reach: usize,
}

/// Fits as [`crate::fit`] does, and gives the forecast to save beside the model.
pub fn fit_to_save(request: &FitRequest, inputs: &Inputs, control: &Control) -> Result<(Fit, Option<OwnForecast>)> {
    let origin = request.history(inputs)?.end();
    let horizon = request.horizon_on(origin.frequency());
    let reaches = [Outline::to_end_of_year(origin, horizon), horizon];
    let reach = reaches.into_iter().find(|reach| *reach <= MOST_SAVED_STEPS && request.series.ids().len() == 1);
    let Some(reach) = reach else { return Ok((crate::fit(request, inputs, control)?, None)) };
    let (fit, made) = fit_reaching(request, inputs, reach, &request.wanted(horizon), control)?;
    let with_factor = |(own, run): (OwnForecast, JointRun)| Ok(OwnForecast { factor: run.factor()?, ..own });
    Ok((fit, made.and_then(with_factor).ok()))
}

/// Fits one series, and forecasts it `reach` periods ahead if that can be done, or else over its horizon.
pub(crate) fn fit_reaching(
    request: &FitRequest,
    inputs: &Inputs,
    reach: usize,
    stated: &Wanted,
    control: &Control,
) -> Result<(Fit, Result<(OwnForecast, JointRun)>)> {
    let (fit, runs) = fit_and_run(request, inputs, Some(reach), control)?;
    let frozen = FrozenFit { request, saved: &fit.saved, inputs, outliers: &fit.result.model.outliers, forecast: None };
    let forecast = || {
        let run = match runs {
            Some(runs) => JointRun { prepared: frozen.prepare(reach, control)?, runs, reach },
            // A regressor's future may be listed for the horizon alone.
            None => attempt(frozen.run(reach, control))?.or_else(|_| frozen.run(frozen.horizon(), control))?,
        };
        let mut own = frozen.own_forecasts(&run, stated)?.swap_remove(0);
        own.parts = match components::parts_of(&run.runs[0], &run.prepared, 0, frozen.horizon()) {
            Some(parts) => parts,
            None => attempt(frozen.parts(control))?.map(|mut all| all.swap_remove(0)).unwrap_or_default(),
        };
        let is_own = |warning: &&Warning| warning.series.as_ref() == request.series.ids().first();
        let suspects = fit.result.warnings.iter().filter(|warning| warning.is(Code::SuspectValue)).filter(is_own);
        let kept = suspects.flat_map(|warning| &warning.values).filter(|value| !frozen.outliers.contains(value));
        own.doubts.extend(kept.map(|value| frozen.doubt(value, Treatment::Kept)));
        own.doubts.sort_by_key(|doubt| std::cmp::Reverse(doubt.back));
        Ok((own, run))
    };
    let made = attempt(forecast())?;
    Ok((fit, made))
}

impl JointRun {
    /// Of the first series' errors over the reach.
    pub fn covariance(&self) -> Option<nalgebra::DMatrix<f64>> {
        let covariance = self.runs[0].forecast.persistence.covariance()?;
        Some(covariance.view((0, 0), (self.reach, self.reach)).into())
    }

    fn factor(&self) -> Result<Vec<f32>> {
        self.covariance().as_ref().map_or(Ok(Vec::new()), packed_factor)
    }
}

impl FrozenFit<'_> {
    /// The last period that was fitted. A week is named by the day that names the first series' weeks.
    pub fn origin(&self) -> Period {
        let own = self.inputs.get(&self.request.series.ids()[0]).map(|source| source.series.start());
        let origin = self.saved.origin();
        own.filter(|start| start.frequency() == origin.frequency()).map_or(origin, |start| start + (origin - start))
    }

    fn horizon(&self) -> usize {
        self.request.horizon_on(self.saved.frequency)
    }

    fn wanted(&self) -> Wanted {
        self.request.wanted(self.horizon())
    }

    fn prepare(&self, horizon: usize, control: &Control) -> Result<Prepared> {
        let history = self.saved.history(self.request, self.inputs, self.request.to)?;
        let future_values = FutureValues::Requested { listed_after: self.saved.origin(), what_if: &Default::default() };
        self.saved.prepare(self.request.preparation(self.inputs, horizon, future_values, Some(control)), &history)
    }

    pub(crate) fn run(&self, reach: usize, control: &Control) -> Result<JointRun> {
        let prepared = self.prepare(reach, control)?;
        let detail = if prepared.kinds.len() > 1 { Detail::Forecast } else { Detail::Diagnostics };
        let runs = self.saved.run_on(&prepared, &RunSpec { detail, ..RunSpec::new(reach, Spread::Joint) }, control)?;
        Ok(JointRun { prepared, runs, reach })
    }

    fn doubt(&self, outlier: &Outlier, treatment: Treatment) -> Doubt {
        let back = (self.origin() - outlier.period + 1) as usize;
        Doubt { back, value: outlier.value, expected: outlier.expected, treatment }
    }

    /// Each series' steps and doubts. The steps keep the `stated` quantiles exactly.
    pub(crate) fn own_forecasts(
        &self,
        JointRun { prepared, runs, reach }: &JointRun,
        stated: &Wanted,
    ) -> Result<Vec<OwnForecast>> {
        let history = self.saved.history(self.request, self.inputs, self.request.to)?;
        let stated: Vec<Probability> = stated.probabilities().collect();
        let own = |((run, kind), target): ((&Run, _), &Target)| {
            let excluded = (0..history.length()).filter(|t| history.excluded[*t] && !target.values[*t].is_nan());
            let excluded = excluded.map(|t| Doubt {
                back: history.length() - t,
                value: target.values[t],
                expected: run.one_step[t],
                treatment: Treatment::Excluded,
            });
            let set_aside = self.outliers.iter().map(|outlier| self.doubt(outlier, Treatment::SetAside));
            let steps = run.forecast.steps[..*reach].iter().map(|step| Step::new(&as_published(step, kind), &stated));
            OwnForecast {
                steps: steps.collect(),
                doubts: excluded.chain(set_aside).collect(),
                ..OwnForecast::default()
            }
        };
        Ok(runs.iter().zip(prepared.kinds.iter().copied()).zip(&history.targets).map(own).collect())
    }

    /// For each series, what each point is made of.
    pub fn parts(&self, control: &Control) -> Result<Vec<Vec<Part>>> {
        if let Some(saved) = self.forecast.filter(|saved| !saved.parts.is_empty()) {
            return Ok(vec![saved.parts.clone()]);
        }
        let horizon = self.horizon();
        let mut prepared = self.prepare(horizon, control)?;
        let reach = components::reach(horizon, prepared.data.season);
        let length = prepared.data.length();
        // Past the horizon only trend and season are read, so any value of a regressor will do.
        for regressor in &mut prepared.data.regressors {
            regressor.values.resize(length + reach, regressor.values[length + horizon - 1]);
        }
        let runs = self.saved.run_on(&prepared, &RunSpec::new(reach, Spread::None), control)?;
        let parts = |(place, run)| components::parts_of(run, &prepared, place, horizon).unwrap_or_default();
        Ok(runs.iter().enumerate().map(parts).collect())
    }

    /// What was saved, lengthened by a run of the model if that falls short.
    fn unlinked(&self, reach: usize, control: &Control) -> Result<Unlinked> {
        if let Some(saved) = self.forecast.filter(|saved| saved.reach() >= reach) {
            return Ok(Unlinked { forecasts: vec![saved.clone()], panel: None });
        }
        let run = self.run(reach, control)?;
        let mut forecasts = self.own_forecasts(&run, &self.wanted())?;
        forecasts[0].factor = run.factor()?;
        if let Some(saved) = self.forecast {
            let longer = std::mem::replace(&mut forecasts[0], saved.clone());
            forecasts[0].lengthen(longer);
        }
        let panel = match &run.runs[0].forecast.persistence {
            Persistence::Panel(panel) => Some(panel.clone()),
            Persistence::NotAsked | Persistence::Covariance(_) => None,
        };
        Ok(Unlinked { forecasts, panel })
    }

    fn structure(&self) -> Arc<Structure> {
        let kind = |id: &String| self.inputs.get(id).map(|source| source.kind).unwrap_or_default();
        Arc::new(Structure::flat(self.request.series.ids().iter().map(|id| (id.clone(), kind(id)))))
    }

    fn joined(&self, own: Unlinked, reach: usize) -> Result<Joint> {
        let track = |(id, own): (&String, &OwnForecast)| {
            let actuals = self.saved.selection(self.request, None).target(self.inputs, id, &mut Vec::new())?;
            let aggregate = self.request.aggregate.unwrap_or(source(self.inputs, id)?.kind.aggregate());
            Ok(Track::new(Some(actuals), aggregate.into(), own, self.origin()))
        };
        let tracks = self.request.series.ids().iter().zip(&own.forecasts).map(track).collect::<Result<_>>()?;
        Ok(Joint::of_fit(self.origin(), self.structure(), tracks, own, reach))
    }
}

impl Baseline for FrozenFit<'_> {
    fn outline(&self) -> Outline {
        let dependence = if self.request.series.ids().len() > 1 { Dependence::Panel } else { Dependence::OverTime };
        Outline {
            origin: self.origin(),
            wanted: self.wanted(),
            structure: self.structure(),
            dependence,
            shares_draws: self.saved.format < 3,
        }
    }

    fn joint(&self, reach: usize, control: &Control) -> Result<Joint> {
        self.joined(self.unlinked(reach, control)?, reach)
    }

    fn joint_less(&self, effects: &PastEffects, refits: &mut Refits, reach: usize, control: &Control) -> Result<Joint> {
        if let Some(own) = refits.get(&0).filter(|own| own.reach() >= reach) {
            return self.joined(Unlinked { forecasts: vec![own.clone()], panel: None }, reach);
        }
        let (request, inputs) = effects.taken_out_of(self.request, 0, self.inputs)?;
        let (fit, own) = fit_to_save(&request, &inputs, control)?;
        if let Some(own) = own {
            refits.entry(0).or_insert(own);
        }
        let refit = FrozenFit {
            request: &request,
            saved: &fit.saved,
            inputs: &inputs,
            outliers: &[],
            forecast: refits.get(&0),
        };
        self.joined(refit.unlinked(reach, control)?, reach)
    }
}
