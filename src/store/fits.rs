//! Finished fits, whether made alone or in a batch.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{
    Error, Failure, Head, JobKind, JobState, Result, Status, Store, StoredSeries, Timestamp, packing, queue, sql::args,
};
use crate::forecast::ForecastRow;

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

    fn lookup(&self, columns: &str) -> (String, Vec<super::sql::Value>) {
        let sql = format!(
            "SELECT {columns} FROM jobs j CROSS JOIN outputs o \
             WHERE j.id = $1 AND j.kind = $2 AND o.job = j.pk AND o.task = $3 AND o.error IS NULL"
        );
        (sql, args![&self.job, if self.item.is_some() { "batch" } else { "fit" }, self.item.unwrap_or(0)])
    }
}

impl fmt::Display for FitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.job)?;
        self.item.map_or(Ok(()), |item| write!(f, ".{item}"))
    }
}

pub struct StoredFit {
    pub made_at: Timestamp,
    /// The fit's request, or its batch's without the list of series.
    pub plan: String,
    pub result: Value,
    pub saved: Value,
    /// The series it forecasts, as it read them.
    pub targets: Vec<StoredSeries>,
    pub regressors: Vec<StoredSeries>,
}

/// One series' part of a stored forecast.
pub struct IssuedForecast {
    pub fit_id: FitId,
    pub made_at: Timestamp,
    /// The version of the series that the fit read.
    pub version: i64,
    pub stale: bool,
    /// The fit's request; empty for the latest forecast, which has no use for it.
    pub plan: String,
    pub rows: Vec<ForecastRow>,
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
const ISSUED: &str = "j.id, j.kind, o.task, o.made_at, i.version, s.data_version, o.forecast \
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
    forecast: Vec<u8>,
    #[sqlx(default)]
    plan: String,
}

impl IssuedRow {
    fn read(self, series: &str) -> Result<IssuedForecast> {
        let Self { id, kind, task, made_at, version, data_version, forecast, plan } = self;
        let mut rows = packing::unpack_forecast(&forecast)?;
        // A panel's fit forecasts other series too.
        rows.retain(|row| &*row.series == series);
        let (fit_id, made_at) = (FitId::of(id, &kind, task), Timestamp(made_at));
        Ok(IssuedForecast { fit_id, made_at, version, stale: data_version > version, plan, rows })
    }
}

impl Store {
    pub async fn fit_forecast(&self, id: &FitId) -> Result<Vec<ForecastRow>> {
        let (sql, args) = id.lookup("o.forecast");
        let row: Option<(Vec<u8>,)> = self.read().await?.optional(&sql, args).await?;
        match row {
            Some((forecast,)) => packing::unpack_forecast(&forecast),
            None => Err(self.why_no_fit(id).await?),
        }
    }

    pub async fn fit(&self, id: &FitId) -> Result<StoredFit> {
        let (sql, args) = id.lookup("o.job, o.task, o.made_at, o.forecast, o.document");
        type Row = (i64, i64, i64, Vec<u8>, Vec<u8>);
        let row: Option<Row> = self.read().await?.optional(&sql, args).await?;
        let Some((job, task, made_at, forecast, document)) = row else { return Err(self.why_no_fit(id).await?) };
        let materials = queue::materials(&mut self.read().await?, job, task..task + 1).await?;
        let materials = materials.ok_or_else(|| Error::NoFit(id.to_string()))?;
        let (result, saved) = packing::unpack_fit(&document, materials.dictionary.as_deref(), &forecast)?;
        let targets = materials.targets.into_iter().map(|(_, series)| series).collect();
        let (made_at, plan) = (Timestamp(made_at), materials.plan);
        Ok(StoredFit { made_at, plan, result, saved, targets, regressors: materials.shared })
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
            "SELECT {ISSUED} AND s.pk = (SELECT pk FROM series WHERE id = $1 AND deleted = 0) AND o.reaches_end = 1 \
             ORDER BY i.job DESC LIMIT 1"
        );
        let row: Option<IssuedRow> = self.read().await?.optional(&sql, args![series]).await?;
        match row {
            Some(row) => row.read(series),
            None => self.series(series, None).await.and(Err(Error::NoForecast(series.to_owned()))),
        }
    }

    /// Up to `limit` forecasts of the series that were made before its last change, newest first.
    pub async fn issued_forecasts(&self, series: &Head, limit: i64) -> Result<Vec<IssuedForecast>> {
        let sql = format!(
            "SELECT (SELECT coalesce(plan, body) FROM requests WHERE job = j.pk) AS plan, {ISSUED} \
             AND s.pk = $1 AND i.version < s.data_version ORDER BY i.job DESC LIMIT $2"
        );
        let rows: Vec<IssuedRow> = self.read().await?.all(&sql, args![series.pk, limit]).await?;
        rows.into_iter().map(|row| row.read(&series.id)).collect()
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
    pub async fn batch_forecasts(
        &self,
        batch: &JobState,
        from: i64,
        limit: i64,
    ) -> Result<Vec<(i64, Vec<ForecastRow>)>> {
        let sql =
            "SELECT task, forecast FROM outputs WHERE job = $1 AND task >= $2 AND error IS NULL ORDER BY task LIMIT $3";
        let rows: Vec<(i64, Vec<u8>)> = self.read().await?.all(sql, args![batch.pk, from, limit]).await?;
        rows.into_iter().map(|(task, forecast)| Ok((task, packing::unpack_forecast(&forecast)?))).collect()
    }
}
