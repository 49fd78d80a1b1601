//! Saving a scenario, once it has been held against the series and the forecasts that it names.

use std::collections::{BTreeMap, HashMap};

use super::{Applied, Error, Read, Readable, Reader, Result, needs, plans::digest};
use crate::{
    budget::Share,
    forecast::{
        joint::Outline,
        scenario::{Adjustment, Scenario, check_adjustments, is_refusal},
    },
    series::Period,
    store::{self, Charge, FitId, NewScenario, NewestFit, PackedForecast, ScenarioText, Store, StoredSeries},
};

/// The most forecasts that it is tried on. A conflict on any other is refused when that is read.
const MOST_TRIALS: usize = 100;

/// Returns whether it is new.
pub async fn save_scenario(
    reader: &Reader,
    id: String,
    name: Option<String>,
    adjustments: Vec<Adjustment>,
    mut memory: Share,
) -> Result<bool> {
    let store = &reader.store;
    memory.work(|| check_adjustments(&adjustments))?;
    let earlier = match reader.scenario(Some(&id)).await {
        Err(Error::Store(store::Error::NoScenario(_))) => None,
        earlier => earlier?,
    };
    let mut names: Vec<String> = adjustments.iter().map(|adjustment| adjustment.series.clone()).collect();
    names.sort_unstable();
    names.dedup();
    let charge = Charge { memory: &mut memory, bytes_a_period: needs::OF_A_PERIOD_TO_CHECK };
    let series = store.found_series(&names, charge).await?;
    let known = Known { store, series, newest: store.newest_fits(&names).await? };

    let kept = earlier.iter().flat_map(|applied| applied.scenario.adjustments.iter().zip(&applied.scenario.began));
    let kept: HashMap<String, Option<Period>> = kept.map(|(adjustment, began)| (adjustment.place(), *began)).collect();
    let mut began = Vec::new();
    for (index, adjustment) in adjustments.iter().enumerate() {
        began.push(match kept.get(&adjustment.place()) {
            // It may have come to lie in the past, where its effect is still taken out of the actuals.
            Some(began) if adjustment.total.is_none() => *began,
            Some(began) => known.check(index, adjustment, false).await.map(|_| *began)?,
            None => Some(known.check(index, adjustment, true).await? + 1),
        });
    }

    let Known { newest, .. } = known;
    let scenario = Scenario { id, adjustments, began };
    let body = memory.work(|| serde_json::to_string(&scenario))?;
    let digest = memory.work(|| digest(body.as_bytes()));
    let applied = Applied { digest, scenario: scenario.into() };
    // A trial takes a share of its own.
    drop(memory);
    for forecast in trials(reader, &applied.scenario, &newest).await? {
        try_on(reader, &forecast, &applied).await?;
    }
    let id = applied.scenario.id.clone();
    Ok(store.save_scenario(NewScenario { id, name, text: ScenarioText { digest, body } }).await?)
}

/// What the store has of the series and groups that a scenario names.
struct Known<'a> {
    store: &'a Store,
    /// In order of id.
    series: Vec<StoredSeries>,
    newest: HashMap<String, NewestFit>,
}

impl Known<'_> {
    /// Returns the last period that has an actual. One that `is_new` must not lie in the past.
    async fn check(&self, index: usize, adjustment: &Adjustment, is_new: bool) -> Result<Period> {
        let name = &adjustment.series;
        let stored = self.series.binary_search_by(|stored| stored.head.id.cmp(name)).map(|place| &self.series[place]);
        let check = |origin: Period| {
            if is_new {
                adjustment.check_is_ahead(index, origin)?;
            }
            stored.map_or(Ok(()), |own| adjustment.check_against(index, &own.series, own.head.metadata.kind, origin))
        };
        if let Some(end) = stored.ok().map(|stored| stored.series.end()).filter(|end| check(*end).is_ok()) {
            return Ok(end);
        }
        // A group has no actuals of its own, and a forecast may start before its series' end.
        let origin = self.origin_of(name).await?;
        let end = match stored {
            Ok(stored) => Some(stored.series.end()),
            Err(_) => origin.or(self.store.end_of_planned_group(name).await?),
        };
        let unknown = || adjustment.unknown(index);
        check(origin.or(end).ok_or_else(unknown)?)?;
        Ok(end.ok_or_else(unknown)?)
    }

    async fn origin_of(&self, name: &str) -> Result<Option<Period>> {
        let Some(newest) = self.newest.get(name) else { return Ok(None) };
        let Some(stored) = self.store.task_forecast(newest.job, newest.task).await? else { return Ok(None) };
        Ok(PackedForecast::read(stored)?.only(name).rows().next().map(|row| row.period + -1))
    }
}

/// The forecasts on which adjustments can conflict in ways that only the numbers show: hierarchies, and the fits of series
/// that are given a total. Those that plans publish under the scenario come first.
async fn trials(reader: &Reader, scenario: &Scenario, newest: &HashMap<String, NewestFit>) -> Result<Vec<Readable>> {
    let mut trials = Vec::new();
    for plan in reader.store.plans_under(&scenario.id).await? {
        match reader.store.hierarchy(&plan).await {
            Err(store::Error::NoHierarchy(_)) => {}
            job => trials.push(Readable::hierarchy(job?)),
        }
    }
    let mut fits = BTreeMap::<String, FitId>::new();
    for adjustment in &scenario.adjustments {
        match newest.get(&adjustment.series) {
            Some(own) if own.is_in_hierarchy => _ = fits.insert(own.fit.job.clone(), own.fit.clone()),
            Some(own) if adjustment.total.is_some() => _ = fits.insert(own.fit.to_string(), own.fit.clone()),
            _ => {}
        }
    }
    trials.extend(fits.into_values().map(Readable::fit));
    trials.truncate(MOST_TRIALS);
    Ok(trials)
}

async fn try_on(reader: &Reader, forecast: &Readable, scenario: &Applied) -> Result<()> {
    let demand = |outline: &Outline, _| outline.size(outline.wanted.horizon).demand(0, 0);
    let work = |mut read: Read| {
        let horizon = read.outlook.baseline.outline().wanted.horizon;
        Ok(read.outlook.joint(horizon).map(drop)?)
    };
    match reader.read(forecast, Some(scenario), reader.budget.share(), demand, work).await {
        Err(Error::Forecast(error)) if is_refusal(&error) => Err(error.into()),
        // That forecast has a fault of its own, or has gone.
        Err(
            Error::Forecast(_)
            | Error::Store(store::Error::Deleted | store::Error::NoFit(_) | store::Error::FitFailed { .. }),
        ) => Ok(()),
        outcome => outcome.map(drop),
    }
}
