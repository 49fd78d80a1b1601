//! A hierarchy's base forecasts as the baseline of a joint forecast.

use std::sync::Arc;

use super::{BaseForecasts, Layout, Recipe, errors::Errors, linked::Linked, reconcile::reconcile, table::Table};
use crate::{
    Control, Error, FitRequest, Inputs, SavedFit,
    joint::{Baseline, Joint, Outline, OwnForecast, PastEffects, Refits, Track},
    models::{Result, attempt},
    series::Series,
};

pub struct Hierarchy {
    pub recipe: Recipe,
    pub layout: Layout,
    /// In the order of the layout.
    pub forecasts: Vec<BaseForecasts>,
    pub inputs: Inputs,
}

impl Hierarchy {
    /// For each member and group.
    pub fn actuals(&self) -> Result<Vec<Option<Series>>> {
        let structure = &self.layout.structure;
        Ok(Table::load(structure, &self.recipe.request.fit_request(""), &self.inputs)?.into_actuals(structure))
    }

    /// Runs the saved models again, for periods past those that were stored. `saved_fit` gives a node's, if it has one.
    /// It stops at a forecast that cannot go further, which a joint forecast then reports.
    pub fn lengthen<E: From<Error>>(
        &mut self,
        reach: usize,
        mut saved_fit: impl FnMut(usize) -> std::result::Result<Option<(FitRequest, SavedFit)>, E>,
        control: &Control,
    ) -> std::result::Result<(), E> {
        for (node, own) in self.forecasts.iter_mut().enumerate().filter(|(_, own)| own.base.reach() < reach) {
            let base = Arc::make_mut(&mut own.base);
            let Some((request, saved)) = saved_fit(node)? else {
                base.repeat_to(reach);
                continue;
            };
            match attempt(self.recipe.extend(&request, &saved, &self.inputs, reach, control))? {
                Ok(longer) => base.lengthen(longer),
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// The errors of `bases` whose origin lies `back` periods before the hierarchy's.
    pub(super) fn errors(&self, bases: &[Arc<OwnForecast>], back: usize) -> Arc<Errors> {
        let shocks = self.layout.shocks.iter().filter(|shock| *shock.end() >= back);
        let shocks: Vec<_> = shocks.map(|shock| shock.start().saturating_sub(back)..=shock.end() - back).collect();
        let residuals: Vec<&[f64]> = bases.iter().map(|base| &base.residuals[..]).collect();
        Arc::new(Errors::new(&residuals, &shocks, self.recipe.request.method))
    }

    pub(super) fn bases(&self) -> Vec<Arc<OwnForecast>> {
        self.forecasts.iter().map(|own| own.base.clone()).collect()
    }

    /// Joins and reconciles `bases` whose origin lies `back` periods before the hierarchy's.
    pub(super) fn reconciled(
        &self,
        bases: Vec<Arc<OwnForecast>>,
        actuals: Vec<Option<Series>>,
        back: usize,
        reach: usize,
        control: &Control,
    ) -> Result<Joint> {
        let Self { recipe, layout, .. } = self;
        let origin = recipe.origin() + -(back as i64);
        let furthest = bases.iter().map(|base| base.reach()).min().unwrap_or(0);
        if furthest < reach {
            let last = origin + furthest as i64;
            let cause = format!("some member cannot be forecast past {last}, as when a regressor's future ends there");
            return Err(Error::new("missing_future_values", format!("{cause}; ask for no later period")));
        }
        let statistic = recipe.request.aggregate.unwrap_or(layout.structure.kind().aggregate()).into();
        let mut tracks: Vec<Track> = actuals
            .into_iter()
            .zip(&bases)
            .map(|(actuals, base)| Track::new(actuals, statistic, base, origin))
            .collect();
        for ((track, own), node) in tracks.iter_mut().zip(&self.forecasts).zip(&layout.structure.nodes) {
            track.doubts.extend(track.actuals.iter().flat_map(|actuals| own.unsaved_doubts(actuals, node.kind)));
        }
        let errors = self.errors(&bases, back);
        let base = Linked::joint(origin, layout.structure.clone(), tracks, bases, errors.clone(), reach);
        reconcile(base, errors, recipe.request.method, control)
    }
}

impl Baseline for Hierarchy {
    fn outline(&self) -> Outline {
        Outline {
            shares_draws: self.forecasts.iter().any(|own| own.is_of_format_1),
            ..self.recipe.outline(&self.layout)
        }
    }

    fn joint(&self, reach: usize, control: &Control) -> Result<Joint> {
        self.reconciled(self.bases(), self.actuals()?, 0, reach, control)
    }

    fn joint_less(&self, effects: &PastEffects, refits: &mut Refits, reach: usize, control: &Control) -> Result<Joint> {
        let mut bases = self.bases();
        let mut actuals = self.actuals()?;
        for &node in effects.0.keys() {
            let mut own = refits.get(&node).cloned();
            if own.as_ref().is_none_or(|own| own.reach() < reach) {
                let (request, inputs) = effects.taken_out_of(
                    &self.recipe.request.fit_request(self.layout.name(node)),
                    node,
                    &self.inputs,
                )?;
                let longer = self.recipe.refit(request, &inputs, reach, control)?;
                match &mut own {
                    Some(own) => own.lengthen(longer),
                    None => own = Some(refits.entry(node).or_insert(longer).clone()),
                }
            }
            bases[node] = Arc::new(own.unwrap_or_default());
            actuals[node] = actuals[node].as_ref().map(|own| effects.taken_from(node, own)).transpose()?;
        }
        self.reconciled(bases, actuals, 0, reach, control)
    }
}
