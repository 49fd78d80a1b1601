//! What a plan had published as of one of its runs.

use super::{Applied, Readable, Reader};
use crate::{
    budget::Share,
    forecast::{
        Code, Error,
        future::{Totals, TotalsRequest},
    },
    jobs::{Result, needs},
    store::{FitId, JobKind, JobState},
};

/// Each of a batch's series takes a read of its own, of some hundredths of a second.
const MOST_FITS: usize = 2_000;

pub struct Publication {
    pub run: JobState,
    /// One for a fit or a hierarchy; for a batch, one for each series.
    pub forecasts: Vec<Readable>,
}

impl Reader {
    /// As of the job with the key `until`; `None` if the plan had fitted nothing by then.
    pub async fn publication(&self, plan: &str, until: i64, only: Option<&str>) -> Result<Option<Publication>> {
        let Some(run) = self.store.fitting_run(plan, until).await? else { return Ok(None) };
        let whole = match run.kind {
            JobKind::Hierarchy => Readable::hierarchy(run.clone()),
            JobKind::Batch => {
                let most = if only.is_some() { i64::MAX } else { MOST_FITS as i64 + 1 };
                let mut fits = self.store.fits_as_of(plan, run.pk, most).await?;
                fits.retain(|(series, _)| only.is_none_or(|only| series == only));
                if fits.len() > MOST_FITS {
                    let detail =
                        format!("the plan has more than {MOST_FITS} series; name one as series, or read /v1/forecasts");
                    return Err(Error::new("limit_exceeded", detail).into());
                }
                let forecasts =
                    fits.into_iter().map(|(series, fit)| Readable::fit(fit).or_only(Some(series))).collect();
                return Ok(Some(Publication { run, forecasts }));
            }
            kind => Readable::fit(FitId::of(run.id.clone(), kind, 0)),
        };
        Ok(Some(Publication { run, forecasts: vec![whole.or_only(only.map(str::to_owned))] }))
    }

    pub async fn latest_publication(&self, plan: &str, only: Option<&str>) -> Result<Publication> {
        self.store.plan(plan).await?;
        let Some(publication) = self.publication(plan, i64::MAX, only).await? else {
            return Err(crate::store::Error::NoRun(plan.into()).into());
        };
        match only.filter(|_| publication.forecasts.is_empty()) {
            Some(only) => Err(Error::new("series_not_found", format!("the plan has no forecast of {only:?}")).into()),
            None => Ok(publication),
        }
    }

    /// Of several forecasts, each under several scenarios. `memory` must hold nothing yet.
    pub async fn totals_of_all(
        &self,
        forecasts: &[Readable],
        scenarios: &[Option<Applied>],
        request: &TotalsRequest,
        memory: &mut Share,
    ) -> Result<Totals> {
        let mut all = Totals::default();
        for scenario in scenarios {
            for forecast in forecasts {
                let (own, _) = self.totals(forecast, scenario.as_ref(), request.clone(), self.budget.share()).await?;
                all.items.extend(own.items.iter().cloned());
                // One of a batch's fits cannot know that another has the adjustment's series.
                let applies =
                    |warning: &&crate::forecast::Warning| forecasts.len() == 1 || !warning.is(Code::AdjustmentUnused);
                let new: Vec<_> = own
                    .warnings
                    .iter()
                    .filter(applies)
                    .filter(|warning| !all.warnings.contains(warning))
                    .cloned()
                    .collect();
                all.warnings.extend(new);
            }
        }
        memory.add(all.items.len() * needs::OF_A_TOTAL).await?;
        Ok(all)
    }
}
