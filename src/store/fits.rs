//! Finished fits, whether made alone or in a batch.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Charge, Error, Failure, Head, JobKind, JobState, PackedForecast, Part, Result, Status, Store, StoredSeries,
    Timestamp,
    part::{Column, WITH_A_LIST, WITH_A_ROW},
    queue,
    sql::{Record, args},
};

/// A single fit has its job's id. A batch's fit has `{job}.{number}`.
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

    fn of(job: String, kind: &str, task: i64) -> Self {
        Self { job, item: (kind == "batch").then_some(task) }
    }
}

impl fmt::Display for FitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.job)?;
        self.item.map_or(Ok(()), |item| write!(f, ".{item}"))
    }
}

pub struct StoredFit {
    job: i64,
    task: i64,
    pub made_at: Timestamp,
    /// The fit's request, or its batch's without the list of series.
    pub plan: Part,
    /// The id of the series, for a batch's fit.
    pub batch_target: Option<String>,
    pub forecast: Part,
    /// The rest of the result, and the saved model.
    pub document: Part,
    pub dictionary: Option<Vec<u8>>,
}

#[derive(sqlx::FromRow)]
struct FitRow {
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

/// A stored forecast of a series.
pub struct IssuedForecast {
    pub fit_id: FitId,
    pub made_at: Timestamp,
    /// The version of the series that the fit read.
    pub version: i64,
    pub stale: bool,
    /// A panel's holds its other series too.
    pub forecast: Part,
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

/// The successful fits of series `s`; the index on `inputs` yields them in order of job.
const ISSUED: &str = "j.id, j.kind, o.task, o.made_at, i.version, s.data_version, o.job \
    FROM series s CROSS JOIN inputs i CROSS JOIN outputs o CROSS JOIN jobs j \
    WHERE i.series = s.pk AND i.target = 1 AND o.job = i.job AND o.task = i.task AND o.error IS NULL AND j.pk = i.job";

#[derive(sqlx::FromRow)]
struct IssuedRow {
    id: String,
    kind: String,
    task: i64,
    made_at: i64,
    version: i64,
    data_version: i64,
    job: i64,
    forecast_size: i64,
    forecast: Option<Vec<u8>>,
}

impl IssuedRow {
    fn read(self) -> IssuedForecast {
        IssuedForecast {
            fit_id: FitId::of(self.id, &self.kind, self.task),
            made_at: Timestamp(self.made_at),
            version: self.version,
            stale: self.data_version > self.version,
            forecast: Column::Forecast.part(self.job, self.task, self.forecast_size, self.forecast),
        }
    }
}

#[derive(sqlx::FromRow)]
struct IssuedRowWithPlan {
    #[sqlx(flatten)]
    issued: IssuedRow,
    request_size: i64,
    request: Option<String>,
}

impl Store {
    pub async fn fit_forecast(&self, id: &FitId) -> Result<Part> {
        let columns = format!("o.job, o.task, {}", Column::Forecast.select(WITH_A_ROW));
        let (job, task, size, forecast): (i64, i64, i64, Option<Vec<u8>>) = self.find_fit(id, &columns).await?;
        Ok(Column::Forecast.part(job, task, size, forecast))
    }

    pub async fn fit(&self, id: &FitId) -> Result<StoredFit> {
        let parts = [Column::Plan, Column::Forecast, Column::Document].map(|part| part.select(WITH_A_ROW)).join(", ");
        let columns = format!(
            "o.job, o.task, o.made_at, {parts}, (SELECT dictionary FROM requests WHERE job = j.pk) AS dictionary, \
             (SELECT s.id FROM inputs i CROSS JOIN series s \
              WHERE j.kind = 'batch' AND i.job = o.job AND i.task = o.task AND s.pk = i.series) AS batch_target"
        );
        let row: FitRow = self.find_fit(id, &columns).await?;
        let FitRow { job, task, .. } = row;
        Ok(StoredFit {
            job,
            task,
            made_at: Timestamp(row.made_at),
            plan: Column::Plan.part(job, task, row.request_size, row.request),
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

    async fn find_fit<T: Record>(&self, id: &FitId, columns: &str) -> Result<T> {
        let sql = format!(
            "SELECT {columns} FROM jobs j CROSS JOIN outputs o \
             WHERE j.id = $1 AND j.kind = $2 AND o.job = j.pk AND o.task = $3 AND o.error IS NULL"
        );
        let kind = if id.item.is_some() { "batch" } else { "fit" };
        let row = self.read().await?.optional(&sql, args![&id.job, kind, id.item.unwrap_or(0)]).await?;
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
        let failure = match (job.kind, id.item) {
            (JobKind::Fit, None) => job.error,
            (JobKind::Batch, Some(task)) if task < job.total => {
                self.batch_items(&job, None, task, 1).await?.pop().and_then(|item| item.error)
            }
            _ => return Ok(Error::NoFit(id.to_string())),
        };
        Ok(match (failure, job.status) {
            (Some(failure), _) => Error::FitFailed { id: id.to_string(), reason: failure.detail },
            (None, Status::Cancelled) => Error::FitFailed { id: id.to_string(), reason: "it was cancelled".into() },
            (None, _) => Error::Unfinished(job.id),
        })
    }

    /// The newest forecast of the series whose fit ran to the end of its data.
    pub async fn latest_forecast(&self, series: &str) -> Result<IssuedForecast> {
        let sql = format!(
            "SELECT {}, {ISSUED} AND s.pk = (SELECT pk FROM series WHERE id = $1 AND deleted = 0) \
             AND o.reaches_end = 1 ORDER BY i.job DESC LIMIT 1",
            Column::Forecast.select(WITH_A_ROW)
        );
        let row: Option<IssuedRow> = self.read().await?.optional(&sql, args![series]).await?;
        match row {
            Some(row) => Ok(row.read()),
            None if self.existing_ids(&[series]).await?.is_empty() => Err(Error::NoSeries(series.to_owned())),
            None => Err(Error::NoForecast(series.to_owned())),
        }
    }

    /// Up to `limit` forecasts of the series that were made before its last change, newest first, with their requests.
    pub async fn issued_forecasts(&self, series: &Head, limit: i64) -> Result<Vec<(IssuedForecast, Part)>> {
        let parts = [Column::Plan, Column::Forecast].map(|part| part.select(WITH_A_LIST)).join(", ");
        let sql = format!(
            "SELECT {parts}, {ISSUED} AND s.pk = $1 AND i.version < s.data_version ORDER BY i.job DESC LIMIT $2"
        );
        let rows: Vec<IssuedRowWithPlan> = self.read().await?.all(&sql, args![series.pk, limit]).await?;
        let read = |IssuedRowWithPlan { issued, request_size, request }| {
            let plan = Column::Plan.part(issued.job, issued.task, request_size, request);
            (issued.read(), plan)
        };
        Ok(rows.into_iter().map(read).collect())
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
                (status == ItemStatus::Succeeded).then(|| FitId::of(batch.id.clone(), "batch", task).to_string());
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
