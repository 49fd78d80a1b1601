//! From series in hand to their forecasts, in memory alone: what `ramal forecast` and `POST /v1/forecasts` both do.

mod call;
mod output;
mod threads;

use std::collections::HashSet;

pub use call::{Asked, Call, Groups};
pub use output::{Format, write};
pub use threads::Threads;

use crate::{
    export::Entry,
    forecast::{
        self, Code, Control, Error, FitRequest, FittedSeries, FrozenFit, HierarchyRequest, Inputs, ModelSummary,
        Warning,
        future::Totals,
        hierarchy::{Hierarchy, LaidOut},
        internal::FitFields,
        joint::Baseline,
        outlook::Outlook,
        publish::fit_under,
        scenario::{Adjustment, Scenario, is_refusal},
    },
    models::{Result, attempt},
};

/// These say nothing about the numbers that are shown.
const UNSHOWN: [Code; 3] = [Code::PercentageErrorsUndefined, Code::CandidateSkipped, Code::GenericId];

#[derive(Default)]
pub struct Forecasts {
    pub outcomes: Vec<Outcome>,
    pub warnings: Vec<Warning>,
    /// The series that could not be forecast, each with the reason.
    pub failures: Vec<(String, Error)>,
    /// What they were made under.
    pub adjustments: Vec<Adjustment>,
}

/// One series' forecast.
pub struct Outcome {
    pub entry: Entry,
    pub model: ModelSummary,
    /// Only for a chart.
    pub fitted: Option<FittedSeries>,
}

pub fn is_shown(warning: &Warning) -> bool {
    !UNSHOWN.iter().any(|code| warning.is(*code))
}

/// A series outside the groups fails alone. A fault in the groups or the scenario fails the whole call.
pub fn forecast(call: &Call, format: Format, threads: &Threads, control: &Control) -> Result<Forecasts> {
    let work = Work { call, format, scenario: call.scenario.as_ref(), control };
    let mut all = match &call.hierarchy {
        Some(request) => work.hierarchy(request.clone(), threads)?,
        None => Forecasts::default(),
    };
    for (request, made) in call.fits.iter().zip(threads.map(&call.fits, |request| work.fit(request))?) {
        match attempt(made)? {
            Ok(own) => {
                all.outcomes.extend(own.outcomes);
                all.warnings.extend(own.warnings);
            }
            Err(error) if is_refusal(&error) => return Err(error),
            Err(error) => all.failures.push((request.targets().join(", "), error)),
        }
    }
    let read: HashSet<&str> = all.outcomes.iter().map(|outcome| &*outcome.entry.id).collect();
    let absent = work.scenario.iter().flat_map(|scenario| scenario.absent(|name| read.contains(name)));
    all.warnings.extend(absent.collect::<Vec<_>>());
    all.warnings.retain(is_shown);
    all.adjustments = work.scenario.map(|scenario| scenario.adjustments.clone()).unwrap_or_default();
    Ok(all)
}

struct Work<'a> {
    call: &'a Call,
    format: Format,
    scenario: Option<&'a Scenario>,
    control: &'a Control,
}

impl Work<'_> {
    fn entry(&self, id: &str, totals: &mut Totals) -> Entry {
        let totals = totals.items.extract_if(.., |row| row.series == id).collect();
        Entry { totals, ..Entry::named(id.into(), self.call.names.get(id).cloned()) }
    }

    /// They are drawn only for a format that shows them. `warnings` has those of the rows already.
    fn totals(&self, outlook: &mut Outlook, warnings: &mut Vec<Warning>) -> Result<Totals> {
        if !self.format.shows_totals() {
            return Ok(Totals::default());
        }
        let totals = attempt(outlook.totals(&self.format.years()))?.unwrap_or_else(|error| Totals {
            items: Vec::new(),
            warnings: vec![Warning::new(Code::TotalUnavailable, format!("There are no yearly totals, for {error}."))],
        });
        let new: Vec<Warning> = totals.warnings.iter().filter(|warning| !warnings.contains(warning)).cloned().collect();
        warnings.extend(new);
        Ok(totals)
    }

    fn fitted(&self, request: &FitRequest, saved: &forecast::SavedFit, inputs: &Inputs) -> Result<Vec<FittedSeries>> {
        if self.format != Format::Svg {
            return Ok(Vec::new());
        }
        let own = request.series_ids().into_iter().filter_map(|id| Some((id.clone(), inputs.get(&id)?.clone())));
        forecast::fitted_series(request, saved, own.collect(), self.control)
    }

    fn fit(&self, request: &FitRequest) -> Result<Forecasts> {
        let inputs = &self.call.inputs;
        for source in request.targets().iter().filter_map(|id| inputs.get(id)) {
            source.kind.check(&source.series)?;
        }
        let (fit, saved) = fit_under(request, inputs, self.scenario, self.control)?;
        let outliers = &fit.result.model.outliers;
        let frozen = FrozenFit { request, saved: &fit.saved, inputs, outliers, forecast: saved.own.as_ref() };
        let mut warnings = fit.result.warnings.clone();
        let mut outlook =
            Outlook { baseline: &frozen, scenario: self.scenario, refits: saved.refits.clone(), control: self.control };
        let mut totals = self.totals(&mut outlook, &mut warnings)?;
        if let [only] = request.targets() {
            warnings.iter_mut().for_each(|warning| _ = warning.series.get_or_insert_with(|| only.clone()));
        }

        let mut fitted = self.fitted(request, &fit.saved, inputs)?.into_iter();
        let (from, to) = request.range();
        let outcome = |id: &String| {
            let forecast = fit.result.forecast.iter().filter(|row| row.series == *id).cloned().collect();
            let entry = Entry { forecast, ..self.entry(id, &mut totals) };
            let source = inputs.get(id)?;
            let entry = entry
                .with_actuals(source.series.between(from, to)?, request.aggregate().unwrap_or(source.kind.aggregate()));
            Some(Outcome { entry, model: fit.result.model.clone(), fitted: fitted.next() })
        };
        Ok(Forecasts {
            outcomes: request.targets().iter().filter_map(outcome).collect(),
            warnings,
            ..Forecasts::default()
        })
    }

    fn hierarchy(&self, request: HierarchyRequest, threads: &Threads) -> Result<Forecasts> {
        let LaidOut { recipe, layout, histories } = request.lay_out(&self.call.inputs)?;
        let mut inputs = self.call.inputs.clone();
        inputs.extend(histories.into_iter().filter_map(|(name, history)| Some((name, history?))));
        let names: Vec<&str> = (0..layout.count()).map(|node| layout.name(node)).collect();
        let bases = threads.map(&names, |name| recipe.fit(name, &inputs, self.control))?;
        let (fits, forecasts): (Vec<_>, Vec<_>) =
            bases.into_iter().map(|base| base.map(|base| (base.fit.ok(), base.forecasts))).collect::<Result<_>>()?;

        let mut hierarchy = Hierarchy { recipe, layout, forecasts, inputs };
        if let Some(scenario) = self.scenario {
            let reach = scenario.reach(&hierarchy.outline(), hierarchy.recipe.reach())?;
            let saved = |node: usize| {
                Ok::<_, Error>(fits[node].as_ref().map(|(request, fit)| (request.clone(), fit.saved.clone())))
            };
            hierarchy.lengthen(reach, saved, self.control)?;
        }
        let report = hierarchy.report(self.scenario, |_| String::new(), self.control)?;
        let mut warnings = report.result.warnings;
        // The call has other series too, and names what none of them has.
        let structure = hierarchy.outline().structure;
        let is_member =
            |warning: &Warning| warning.series.as_ref().is_some_and(|name| structure.place_of(name).is_some());
        warnings.retain(|warning| !warning.is(Code::AdjustmentUnused) || is_member(warning));
        let mut outlook =
            Outlook { baseline: &hierarchy, scenario: self.scenario, refits: report.refits, control: self.control };
        let mut totals = self.totals(&mut outlook, &mut warnings)?;

        let mut outcomes = Vec::new();
        for (node, ((forecast, actuals), fit)) in
            report.rows.into_iter().zip(hierarchy.actuals()?).zip(fits).enumerate()
        {
            let fitted =
                fit.as_ref().map(|(request, fit)| self.fitted(request, &fit.saved, &hierarchy.inputs)).transpose()?;
            let mut model = fit.map(|(_, fit)| fit.result.model).unwrap_or_default();
            model.label = format!("{}, made to add up", report.result.series[node].model);
            let entry = Entry {
                forecast,
                actuals,
                parts: structure.part_names(node),
                is_rest: structure.is_rest(node),
                ..self.entry(hierarchy.layout.name(node), &mut totals)
            };
            outcomes.push(Outcome { entry, model, fitted: fitted.and_then(|mut all| all.pop()) });
        }
        Ok(Forecasts { outcomes, warnings, ..Forecasts::default() })
    }
}
