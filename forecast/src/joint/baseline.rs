//! What a job left, from which its joint forecast is made again.

use std::{collections::BTreeMap, sync::Arc};

use super::{Dependence, Joint, OwnForecast, Size};
use crate::{
    Control, FitRequest, Inputs,
    models::Result,
    request::Stretch,
    rows::Wanted,
    series::{Frequency, Period, Series},
    source,
    stats::moments,
    structure::Structure,
};

/// A fit or a hierarchy, with no scenario.
pub trait Baseline {
    fn outline(&self) -> Outline;

    /// To `reach` periods after the origin.
    fn joint(&self, reach: usize, control: &Control) -> Result<Joint>;

    /// The same from models that were fitted to the actuals less `effects`. It keeps their forecasts in `refits`, and
    /// fits only those that are not there yet.
    fn joint_less(&self, effects: &PastEffects, refits: &mut Refits, reach: usize, control: &Control) -> Result<Joint>;
}

/// What is known of a forecast before it is made.
#[derive(Clone)]
pub struct Outline {
    pub origin: Period,
    /// What its rows show.
    pub wanted: Wanted,
    pub structure: Arc<Structure>,
    pub dependence: Dependence,
    /// Earlier releases drew every forecast's paths from the same numbers. Theirs keep those, unless a seed is given.
    pub shares_draws: bool,
}

impl Outline {
    pub fn size(&self, reach: usize) -> Size {
        Size { series: self.structure.nodes.len(), reach, dependence: self.dependence }
    }

    /// How many periods after `origin` the year ends in which the horizon does. Jobs save so many, for yearly totals.
    pub fn to_end_of_year(origin: Period, horizon: usize) -> usize {
        let last_year = Period::containing(Frequency::Yearly, (origin + horizon as i64).date());
        (last_year.last_on(origin.frequency()) - origin) as usize
    }
}

/// By node.
pub type Refits = BTreeMap<usize, OwnForecast>;

/// By node: amounts that the actuals hold, such as what a scenario has added to them so far. NaN says that an actual tells
/// nothing of what it would have been without.
#[derive(Default)]
pub struct PastEffects(pub BTreeMap<usize, Vec<(Period, f64)>>);

impl PastEffects {
    pub fn add(&mut self, node: usize, period: Period, effect: f64) {
        self.0.entry(node).or_default().push((period, effect));
    }

    fn of(&self, node: usize) -> &[(Period, f64)] {
        self.0.get(&node).map_or(&[], Vec::as_slice)
    }

    pub fn taken_from(&self, node: usize, series: &Series) -> Result<Series> {
        let mut values = series.values().to_vec();
        // A count that an estimated part or rounding would take below zero stays there.
        let least = if moments::is_non_negative(&values) { 0.0 } else { f64::NEG_INFINITY };
        for (period, effect) in self.of(node).iter().filter(|(_, effect)| !effect.is_nan()) {
            let value = usize::try_from(*period - series.start()).ok().and_then(|step| values.get_mut(step));
            if let Some(value) = value.filter(|value| !value.is_nan()) {
                *value = (*value - effect).max(least);
            }
        }
        Ok(Series::new(series.start(), values)?)
    }

    /// `request` and what it reads, with the effects taken out of its targets. The first of those is node `first`.
    pub fn taken_out_of(&self, request: &FitRequest, first: usize, inputs: &Inputs) -> Result<(FitRequest, Inputs)> {
        let mut net = FitRequest { holdout: None, ..request.clone() };
        let mut own = Inputs::new();
        for id in request.series_ids() {
            let mut source = source(inputs, &id)?.clone();
            if let Some(place) = request.series.ids().iter().position(|target| *target == id) {
                let on_grid = request.selection().target(inputs, &id, &mut Vec::new())?;
                source.series = self.taken_from(first + place, &on_grid)?;
                let unknown = self.of(first + place).iter().filter(|(_, effect)| effect.is_nan());
                let unknown: Vec<Period> = unknown.map(|(period, _)| *period).collect();
                let runs = unknown.chunk_by(|earlier, later| *earlier + 1 == *later);
                net.exclude.extend(runs.map(|run| Stretch { from: run.first().copied(), to: run.last().copied() }));
            }
            own.insert(id, source);
        }
        Ok((net, own))
    }
}
