//! What a hierarchy stores besides its fits: its layout, its base forecasts, and the reconciled ones.

use super::{
    part::{Column, WITH_A_ROW},
    saved_forecast::unpack_base,
};
use crate::{
    forecast::hierarchy::{BaseForecasts, Layout, Recipe},
    store::{
        Charge, Document, Error, Failure, JobKind, JobState, Output, Part, Result, Status, Store, StoredSeries,
        db::sql::{Db, args, name_of},
        jobs::{STATE, StateRow},
        series,
    },
};

/// A task that was stopped, by its deadline or a fault, leaves only the reason.
pub type StoredBase = std::result::Result<BaseForecasts, Failure>;

/// Saves the forecasts among the outputs. A summary's reconciled forecasts replace the tasks' own.
pub(in crate::store) async fn save(db: &mut Db, job: i64, first_task: i64, outputs: &[Output]) -> Result<()> {
    let bases =
        (first_task..).zip(outputs).filter_map(|(task, output)| Some(args![job, task, output.base.as_deref()?]));
    db.insert("bases (job, task, packed)", bases.collect()).await?;
    for output in outputs {
        for (task, forecast) in (0_i64..).zip(&output.reconciled) {
            let sql = "UPDATE outputs SET made_at = $3, reaches_end = $4, forecast = $5 WHERE job = $1 AND task = $2";
            db.execute(sql, args![job, task, db.now, output.reaches_end, forecast.as_slice()]).await?;
        }
    }
    Ok(())
}

impl Store {
    /// The hierarchy with this job's id, which must have succeeded. The id of a plan, or of a run that found nothing
    /// changed, names the last run that fitted anything.
    pub async fn hierarchy(&self, id: &str) -> Result<JobState> {
        let (plan, before) = match self.job_state(id).await {
            Ok(job) if job.kind != JobKind::Hierarchy => return Err(Error::NoHierarchy(id.to_owned())),
            Ok(job) if !job.status.is_finished() => return Err(Error::Unfinished(job.id)),
            Ok(job) if job.status != Status::Succeeded => {
                let reason = job.error.map_or("it was cancelled".into(), |failure| failure.detail);
                return Err(Error::FitFailed { id: job.id, reason });
            }
            Ok(job) if job.total > 0 => return Ok(job),
            Ok(job) => (job.plan.unwrap_or_default(), job.pk),
            Err(Error::NoJob(_)) => (id.to_owned(), i64::MAX),
            Err(error) => return Err(error),
        };
        let sql = format!(
            "SELECT {STATE} FROM jobs j WHERE j.plan = $1 AND j.pk < $2 AND j.kind = $3 AND j.total > 0 \
             AND j.status = 'succeeded' ORDER BY j.pk DESC LIMIT 1"
        );
        let values = args![plan, before, name_of(JobKind::Hierarchy)];
        let row: Option<StateRow> = self.read().await?.optional(&sql, values).await?;
        row.ok_or_else(|| Error::NoHierarchy(id.to_owned()))?.read()
    }

    /// The forecast, and the rest of the result.
    pub async fn hierarchy_result(&self, job: &JobState) -> Result<(Part, Part)> {
        let parts = [Column::Forecast, Column::Document].map(|part| part.select(WITH_A_ROW)).join(", ");
        let sql = format!("SELECT {parts} FROM outputs o WHERE job = $1 AND task = $2");
        let row = self.read().await?.optional(&sql, args![job.pk, job.total]).await?;
        let (forecast_size, forecast, document_size, document): (i64, Option<Vec<u8>>, i64, Option<Vec<u8>>) =
            row.ok_or(Error::Deleted)?;
        Ok((
            Column::Forecast.part(job.pk, job.total, forecast_size, forecast),
            Column::Document.part(job.pk, job.total, document_size, document),
        ))
    }

    pub async fn hierarchy_recipe(&self, job: i64) -> Result<Recipe> {
        let text = self.read().await?.bytes("SELECT plan FROM requests WHERE job = $1", args![job]).await?;
        Ok(serde_json::from_slice(&text.ok_or(Error::Deleted)?)?)
    }

    pub async fn hierarchy_layout(&self, job: i64) -> Result<Layout> {
        let text = self.read().await?.bytes("SELECT layout FROM requests WHERE job = $1", args![job]).await?;
        Ok(serde_json::from_slice(&text.ok_or(Error::Deleted)?)?)
    }

    /// Every series that the job read, derived ones too. A worker loads them without a `charge`.
    pub async fn job_inputs(&self, job: i64, charge: Option<Charge<'_>>) -> Result<Vec<StoredSeries>> {
        let wanted = "SELECT task, series, version FROM inputs WHERE job = $1";
        let loaded = match charge {
            Some(charge) => self.load_series(wanted, args![job], charge).await?,
            None => series::load(&mut self.read().await?, wanted, args![job]).await?,
        };
        Ok(loaded.into_iter().map(|(_, series)| series).collect())
    }

    /// One for each of the `count` tasks, in order.
    pub async fn bases(&self, job: i64, count: usize) -> Result<Vec<StoredBase>> {
        let sql = "SELECT b.packed, o.error FROM outputs o LEFT JOIN bases b ON b.job = $1 AND b.task = o.task \
                   WHERE o.job = $1 AND o.task < $2 ORDER BY o.task";
        let mut bases = Vec::with_capacity(count);
        let take = |row: (Option<Vec<u8>>, Option<String>)| {
            bases.push(match row {
                (Some(packed), _) => Ok(unpack_base(&packed)?),
                (None, error) => Err(serde_json::from_str(&error.unwrap_or_default())?),
            });
            Ok(())
        };
        self.read().await?.each(sql, args![job, count as i64], take).await?;
        if bases.len() == count { Ok(bases) } else { Err(Error::Deleted) }
    }

    /// The tasks that have a base fit, in order: all, or that of the series or group with this name.
    pub async fn fitted_tasks(&self, job: i64, name: Option<&str>) -> Result<Vec<i64>> {
        let sql = "SELECT i.task FROM inputs i CROSS JOIN series s CROSS JOIN outputs o \
                   WHERE i.job = $1 AND i.target = 1 AND s.pk = i.series AND s.id = coalesce($2, s.id) \
                   AND o.job = $1 AND o.task = i.task AND o.error IS NULL ORDER BY i.task";
        let rows: Vec<(i64,)> = self.read().await?.all(sql, args![job, name]).await?;
        Ok(rows.into_iter().map(|(task,)| task).collect())
    }

    /// The request and the document of a task's base fit, if it has one.
    pub async fn base_fit(&self, job: i64, task: i64) -> Result<Option<(String, Document)>> {
        let sql = "SELECT o.request, o.document, r.dictionary FROM outputs o CROSS JOIN requests r \
                   WHERE o.job = $1 AND o.task = $2 AND o.error IS NULL AND r.job = $1";
        let row: Option<(String, Vec<u8>, Option<Vec<u8>>)> =
            self.read().await?.optional(sql, args![job, task]).await?;
        Ok(row.map(|(request, document, dictionary)| (request, Document::new(document.into(), dictionary))))
    }
}
