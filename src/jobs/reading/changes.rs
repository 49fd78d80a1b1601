//! Comparing published forecasts.

use std::collections::HashMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::{Read, Readable, Reader};
use crate::{
    budget::Share,
    forecast::{
        future::{ChangeRow, Days, Reading, TotalsRequest, Vintage},
        joint::Outline,
    },
    jobs::{Error, Result, needs},
};

#[derive(Default, Serialize, ToSchema)]
pub struct Changes {
    /// The fit or the run that `before` is of; null if there is no earlier one.
    #[schema(required)]
    pub since: Option<String>,
    pub items: Vec<ChangeRow>,
}

impl Reader {
    /// Each of `later` against the one of `earlier` that is of the same series, or else the one that there is.
    /// `memory` must hold nothing yet.
    pub async fn changes(
        &self,
        later: &[Readable],
        earlier: &[Readable],
        request: &TotalsRequest,
        memory: &mut Share,
    ) -> Result<Vec<ChangeRow>> {
        let by_series: HashMap<_, _> = earlier.iter().map(|forecast| (&forecast.only, forecast)).collect();
        let mut rows = Vec::new();
        for forecast in later {
            let new = self.vintage(forecast, request.clone()).await?;
            let old = match by_series.get(&forecast.only).or(by_series.get(&None)) {
                Some(old) => self.readings(old, new.stretches.clone()).await?,
                None => Vec::new(),
            };
            let changes = memory.work(|| new.changes_since(&old));
            rows.extend(
                changes.into_iter().filter(|row| forecast.only.as_ref().is_none_or(|only| row.series == *only)),
            );
        }
        memory.add(rows.len() * needs::OF_A_TOTAL).await?;
        Ok(rows)
    }

    async fn vintage(&self, forecast: &Readable, request: TotalsRequest) -> Result<Vintage> {
        let asked = request.clone();
        let demand = move |outline: &Outline, _| {
            Vintage::demand(&asked.stretches(outline.origin, outline.wanted.horizon)?, outline)
        };
        let work = move |mut read: Read| {
            Ok(read.outlook.vintage(&TotalsRequest { only: read.only.clone(), ..request.clone() })?)
        };
        Ok(Box::pin(self.read(forecast, None, self.budget.share(), demand, work)).await?.0)
    }

    /// There are none if the earlier forecast lacks the series, or cannot reach so far.
    async fn readings(&self, forecast: &Readable, stretches: Vec<Days>) -> Result<Vec<Reading>> {
        let asked = stretches.clone();
        let demand = move |outline: &Outline, _| Vintage::demand(&asked, outline);
        let work = move |mut read: Read| Ok(read.outlook.vintage_before(&stretches, read.only.as_deref())?);
        match Box::pin(self.read(forecast, None, self.budget.share(), demand, work)).await {
            Ok((vintage, _)) => Ok(vintage.readings),
            Err(Error::Forecast(error)) if !error.is_interruption() => Ok(Vec::new()),
            Err(error) => Err(error),
        }
    }

    /// A plan's last run against the one before, or against the run `since`.
    pub async fn changes_of_plan(
        &self,
        plan: &str,
        since: Option<&str>,
        request: &TotalsRequest,
        memory: &mut Share,
    ) -> Result<Changes> {
        let only = request.only.as_deref();
        let latest = self.latest_publication(plan, only).await?;
        let until = match since {
            Some(id) => self.store.run_of(plan, id).await?.pk,
            None => latest.run.pk - 1,
        };
        let (since, earlier) =
            self.publication(plan, until, only).await?.map(|own| (own.run.id, own.forecasts)).unzip();
        let items = self.changes(&latest.forecasts, &earlier.unwrap_or_default(), request, memory).await?;
        Ok(Changes { since, items })
    }

    /// A series' latest forecast against the one before, or against the fit `since`.
    pub async fn changes_of_series(
        &self,
        series: &str,
        since: Option<&str>,
        request: &TotalsRequest,
        memory: &mut Share,
    ) -> Result<Changes> {
        let latest = self.store.latest_forecast(series).await?;
        let earlier = match since {
            Some(id) => Some(self.fit(id).await?),
            None => {
                self.store.published_forecasts(series, latest.job, 1).await?.pop().map(|own| Readable::fit(own.fit_id))
            }
        };
        let of_series = |forecast: Readable| forecast.or_only(Some(series.into()));
        let earlier = earlier.map(of_series);
        let items =
            self.changes(&[of_series(Readable::fit(latest.fit_id))], earlier.as_slice(), request, memory).await?;
        Ok(Changes { since: earlier.map(|forecast| forecast.id()), items })
    }
}
