//! Finished fits, whether made alone, in a batch or in a hierarchy.

use std::{fmt, sync::LazyLock};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::part::{Column, WITH_A_ROW};
use crate::store::{
    Charge, Error, Failure, JobKind, JobState, PackedForecast, Part, Result, Status, Store, StoredSeries, Tasks,
    Timestamp,
    db::sql::{Record, args, from_name, record},
    jobs::queue,
};

/// A single fit has its job's id. A fit in a batch or a hierarchy has `{job}.{number}`.
#[derive(Clone, Debug, PartialEq)]
pub struct FitId {
    pub job: String,
    pub item: Option<i64>,
}

impl FitId {
    pub fn parse(text: &str) -> Self {
        let item = text.split_once('.').and_then(|(job, item)| Some((job, item.parse::<u32>().ok()?)));
        Self { job: item.map_or(text, |(job, _)| job).to_owned(), item: item.map(|(_, item)| item.into()) }
    }

    pub fn of(job: String, kind: JobKind, task: i64) -> Self {
        Self { job, item: (kind.shape().tasks == Tasks::BySeries).then_some(task) }
    }
}

impl fmt::Display for FitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.job)?;
        self.item.map_or(Ok(()), |item| write!(f, ".{item}"))
    }
}

pub struct StoredFit {
    /// Of the job that made it.
    pub kind: JobKind,
    pub job: i64,
    pub task: i64,
    pub made_at: Timestamp,
    /// The fit's request, or its batch's without the list of series.
    pub instructions: Part,
    /// The id of the series, for a batch's fit.
    pub batch_target: Option<String>,
    pub forecast: Part,
    /// The rest of the result, and the saved model.
    pub document: Part,
    pub dictionary: Option<Vec<u8>>,
}

record! {
    struct FitRow {
        kind: String,
        job: i64,
        task: i64,
        made_at: i64,
        request_size: i64,
        request: Option<String>,
        batch_target: Option<String>,
        forecast_size: i64,
        forecast: Option<Vec<u8>>,
        document_size: i64,
        document: Option<Vec<u8>>,
        dictionary: Option<Vec<u8>>,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ItemStatus {
    Pending,
    Succeeded,
    Failed,
    Cancelled,
}

/// One series of a batch.
#[derive(Serialize, ToSchema)]
pub struct BatchItem {
    #[serde(skip)]
    pub task: i64,
    pub series: String,
    pub status: ItemStatus,
    /// Works with every `/v1/fits/{id}` route.
    #[schema(required)]
    pub fit_id: Option<String>,
    #[schema(required)]
    pub error: Option<Failure>,
}

/// Selects `columns` for task `$2` of the job with id `$1`. `$3` says whether the fit's id has a number.
fn of_one_fit(columns: &str) -> String {
    let single = JobKind::those(|shape| shape.makes_fits && shape.tasks == Tasks::One);
    let numbered = JobKind::those(|shape| shape.makes_fits && shape.tasks == Tasks::BySeries);
    format!(
        "SELECT {columns} FROM jobs j CROSS JOIN outputs o \
         WHERE j.id = $1 AND (($3 = 0 AND j.kind IN {single}) OR ($3 = 1 AND j.kind IN {numbered})) \
         AND $2 < j.total AND o.job = j.pk AND o.task = $2 AND o.error IS NULL"
    )
}

impl Store {
    pub async fn fit_forecast(&self, id: &FitId) -> Result<Part> {
        static SQL: LazyLock<String> =
            LazyLock::new(|| of_one_fit(&format!("o.job, o.task, {}", Column::Forecast.select(WITH_A_ROW))));
        let (job, task, size, forecast): (i64, i64, i64, Option<Vec<u8>>) = self.find_fit(id, &SQL).await?;
        Ok(Column::Forecast.part(job, task, size, forecast))
    }

    pub async fn fit(&self, id: &FitId) -> Result<StoredFit> {
        static SQL: LazyLock<String> = LazyLock::new(|| {
            let parts = [Column::Instructions, Column::Forecast, Column::Document].map(|part| part.select(WITH_A_ROW));
            of_one_fit(&format!(
                "j.kind, o.job, o.task, o.made_at, {}, (SELECT dictionary FROM requests WHERE job = j.pk) AS dictionary, \
                 (SELECT s.id FROM inputs i CROSS JOIN series s \
                  WHERE j.kind = 'batch' AND i.job = o.job AND i.task = o.task AND s.pk = i.series) AS batch_target",
                parts.join(", ")
            ))
        });
        let row: FitRow = self.find_fit(id, &SQL).await?;
        let FitRow { job, task, .. } = row;
        Ok(StoredFit {
            kind: from_name(&row.kind)?,
            job,
            task,
            made_at: Timestamp(row.made_at),
            instructions: Column::Instructions.part(job, task, row.request_size, row.request),
            batch_target: row.batch_target,
            forecast: Column::Forecast.part(job, task, row.forecast_size, row.forecast),
            document: Column::Document.part(job, task, row.document_size, row.document),
            dictionary: row.dictionary,
        })
    }

    /// The series that the fit read, at the versions that it read.
    pub async fn fit_inputs(&self, fit: &StoredFit, charge: Charge<'_>) -> Result<Vec<StoredSeries>> {
        let loaded =
            self.load_series(&queue::inputs_of_tasks(), args![fit.job, fit.task, fit.task + 1], charge).await?;
        if loaded.is_empty() {
            return Err(Error::Deleted);
        }
        Ok(loaded.into_iter().map(|(_, series)| series).collect())
    }

    async fn find_fit<T: Record>(&self, id: &FitId, sql: &str) -> Result<T> {
        let row = self.read().await?.optional(sql, args![&id.job, id.item.unwrap_or(0), id.item.is_some()]).await?;
        match row {
            Some(row) => Ok(row),
            None => Err(self.why_no_fit(id).await?),
        }
    }

    async fn why_no_fit(&self, id: &FitId) -> Result<Error> {
        let job = match self.job_state(&id.job).await {
            Err(Error::NoJob(_)) => return Ok(Error::NoFit(id.to_string())),
            job => job?,
        };
        let shape = job.kind.shape();
        let failure = match (shape.tasks, id.item) {
            (Tasks::One, None) if shape.makes_fits && job.total > 0 => job.error,
            (Tasks::BySeries, Some(task)) if task < job.total => {
                self.batch_items(&job, None, task, 1).await?.pop().and_then(|item| item.error)
            }
            _ => return Ok(Error::NoFit(id.to_string())),
        };
        Ok(match (failure, job.status) {
            (Some(failure), _) => Error::FitFailed { id: id.to_string(), reason: failure.detail },
            (None, Status::Cancelled) => Error::FitFailed { id: id.to_string(), reason: "it was cancelled".into() },
            (None, Status::Failed) => Error::FitFailed { id: id.to_string(), reason: "its job failed".into() },
            (None, _) => Error::Unfinished(job.id),
        })
    }

    /// Up to `limit` of a batch's series from task number `from` on, in order of id.
    pub async fn batch_items(
        &self,
        batch: &JobState,
        status: Option<ItemStatus>,
        from: i64,
        limit: i64,
    ) -> Result<Vec<BatchItem>> {
        let undone = if batch.status == Status::Cancelled { ItemStatus::Cancelled } else { ItemStatus::Pending };
        let wanted = match status {
            None => "",
            Some(ItemStatus::Succeeded) => "AND o.task IS NOT NULL AND o.error IS NULL",
            Some(ItemStatus::Failed) => "AND o.error IS NOT NULL",
            Some(status) if status == undone => "AND o.task IS NULL",
            Some(_) => return Ok(Vec::new()),
        };
        let sql = format!(
            "SELECT i.task, (SELECT id FROM series WHERE pk = i.series), o.task, o.error FROM inputs i \
             LEFT JOIN outputs o ON o.job = $1 AND o.task = i.task AND o.task >= $2 \
             WHERE i.job = $1 AND i.task >= $2 {wanted} ORDER BY i.task LIMIT $3"
        );
        let rows = self.read().await?.all(&sql, args![batch.pk, from.max(0), limit]).await?;
        let read = |(task, series, finished, error): (i64, String, Option<i64>, Option<String>)| {
            let error: Option<Failure> = error.as_deref().map(serde_json::from_str).transpose()?;
            let status =
                finished.map_or(undone, |_| if error.is_some() { ItemStatus::Failed } else { ItemStatus::Succeeded });
            let fit_id =
                (status == ItemStatus::Succeeded).then(|| FitId::of(batch.id.clone(), batch.kind, task).to_string());
            Ok(BatchItem { task, series, status, fit_id, error })
        };
        rows.into_iter().map(read).collect()
    }

    /// The forecasts of up to `limit` of a batch's successful series from task number `from` on, with their numbers.
    pub async fn batch_forecasts(&self, batch: &JobState, from: i64, limit: i64) -> Result<Vec<(i64, PackedForecast)>> {
        let sql =
            "SELECT task, forecast FROM outputs WHERE job = $1 AND task >= $2 AND error IS NULL ORDER BY task LIMIT $3";
        let rows: Vec<(i64, Vec<u8>)> = self.read().await?.all(sql, args![batch.pk, from, limit]).await?;
        rows.into_iter().map(|(task, forecast)| Ok((task, PackedForecast::read(forecast.into())?))).collect()
    }
}
