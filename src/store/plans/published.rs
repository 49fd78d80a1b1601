//! Which forecast is a series' latest: the newest that was published, or while a plan owns the series, that plan's.

use std::{collections::BTreeMap, sync::LazyLock};

use serde::Deserialize;

use super::{
    dependencies::{is_outdated, staleness},
    ownership::{latest, owner_or},
};
use crate::{
    series::Aggregate,
    store::{
        Error, FitId, Head, JobKind, Part, Result, SeriesFilter, Store, Timestamp,
        db::sql::{Conditions, Db, args, from_name, list, record},
        results::part::{Column, WITH_A_LIST, WITH_A_ROW},
    },
};

/// A stored forecast of a series.
pub struct IssuedForecast {
    pub fit_id: FitId,
    /// The key and the kind of the job that made it.
    pub job: i64,
    pub kind: JobKind,
    pub made_at: Timestamp,
    /// The version of the series that the fit read.
    pub version: i64,
    pub stale: bool,
    /// A panel's holds its other series too.
    pub forecast: Part,
    /// The request behind it, which is not loaded.
    pub instructions: Part,
}

record! {
    /// What a series and its latest forecast are now. Any change to either makes another edition.
    #[derive(Clone, Hash)]
    pub struct Edition {
        pub id: String,
        pk: i64,
        version: i64,
        /// The periods from its first value to its last.
        pub periods: i64,
        /// The key of the job that made its latest forecast.
        pub job: Option<i64>,
        /// Whether that forecast's plan has changed since.
        outdated: i64,
    }
}

record! {
    struct IssuedRow {
        series: String,
        id: String,
        kind: String,
        job: i64,
        task: i64,
        made_at: i64,
        version: i64,
        stale: i64,
        forecast_size: i64,
        forecast: Option<Vec<u8>>,
        request_size: Option<i64> = default,
    }
}

impl IssuedRow {
    fn read(self) -> Result<(String, IssuedForecast)> {
        let kind = from_name(&self.kind)?;
        let issued = IssuedForecast {
            fit_id: FitId::of(self.id, kind, self.task),
            job: self.job,
            kind,
            made_at: Timestamp(self.made_at),
            version: self.version,
            stale: self.stale == 1,
            forecast: Column::Forecast.part(self.job, self.task, self.forecast_size, self.forecast),
            instructions: Column::Instructions.part(
                self.job,
                self.task,
                self.request_size.unwrap_or(0),
                None::<Vec<u8>>,
            ),
        };
        Ok((self.series, issued))
    }
}

/// Selects an [`IssuedRow`] with these `parts` for each row `p` of `published`, of series `s`, that meets `condition`.
fn issued(parts: &str, condition: &str) -> String {
    let stale = staleness("p");
    format!(
        "SELECT s.id AS series, j.id, j.kind, p.job, p.task, o.made_at, p.version, {stale} AS stale, {parts} \
         FROM series s CROSS JOIN published p CROSS JOIN outputs o CROSS JOIN jobs j \
         WHERE p.series = s.pk AND o.job = p.job AND o.task = p.task AND j.pk = p.job AND {condition}"
    )
}

fn latest_of(ids: &str) -> String {
    issued(
        &Column::Forecast.select(WITH_A_ROW),
        &format!("s.deleted = 0 AND s.id {ids} AND p.job = {}", latest("l.job")),
    )
}

/// The latest forecast of each of these series that has one.
pub(in crate::store) async fn latest_forecasts(db: &mut Db, ids: &[&str]) -> Result<BTreeMap<String, IssuedForecast>> {
    let rows: Vec<IssuedRow> = db.all(&latest_of(db.dialect().listed), args![list(ids)]).await?;
    rows.into_iter().map(IssuedRow::read).collect()
}

/// How a forecast's request took its series to a coarser grid, if it said.
pub(in crate::store) async fn aggregate(db: &mut Db, issued: &IssuedForecast) -> Result<Option<Aggregate>> {
    #[derive(Deserialize)]
    struct Request {
        aggregate: Option<Aggregate>,
    }
    Ok(serde_json::from_slice::<Request>(&issued.instructions.load(db).await?)?.aggregate)
}

impl Store {
    pub async fn latest_forecast(&self, series: &str) -> Result<IssuedForecast> {
        static SQL: LazyLock<String> = LazyLock::new(|| latest_of("= $1"));
        let row: Option<IssuedRow> = self.read().await?.optional(&SQL, args![series]).await?;
        if let Some(row) = row {
            return Ok(row.read()?.1);
        }
        let sql = format!("SELECT {} FROM series s WHERE s.id = $1 AND s.deleted = 0", owner_or("NULL"));
        let series = series.to_owned();
        Err(match self.read().await?.optional::<(Option<String>,)>(&sql, args![&series]).await? {
            None => Error::NoSeries(series),
            Some((None,)) => Error::NoForecast(series),
            Some((Some(plan),)) => Error::NoPlannedForecast { series, plan },
        })
    }

    /// The forecasts that these editions name, whatever has been published since.
    pub async fn forecasts_of(&self, editions: &[Edition]) -> Result<BTreeMap<String, IssuedForecast>> {
        let mut db = self.read().await?;
        let ids: Vec<&str> =
            editions.iter().filter(|edition| edition.job.is_some()).map(|edition| &*edition.id).collect();
        let mut forecasts = latest_forecasts(&mut db, &ids).await?;
        let mut replaced = BTreeMap::<i64, Vec<&str>>::new();
        for (id, job) in editions.iter().filter_map(|edition| Some((&edition.id, edition.job?))) {
            if forecasts.get(id).is_none_or(|latest| latest.job != job) {
                forecasts.remove(id);
                replaced.entry(job).or_default().push(id);
            }
        }
        for (job, ids) in replaced {
            let condition = format!("s.deleted = 0 AND s.id {} AND p.job = $2", db.dialect().listed);
            let sql = issued(&Column::Forecast.select(WITH_A_ROW), &condition);
            let rows: Vec<IssuedRow> = db.all(&sql, args![list(&ids), job]).await?;
            forecasts.extend(rows.into_iter().map(IssuedRow::read).collect::<Result<Vec<_>>>()?);
        }
        Ok(forecasts)
    }

    pub async fn aggregate_of(&self, issued: &IssuedForecast) -> Result<Option<Aggregate>> {
        aggregate(&mut self.read().await?, issued).await
    }

    /// Up to `limit` forecasts that were the series' latest and were made before its last change, newest first.
    pub async fn issued_forecasts(&self, series: &Head, limit: i64) -> Result<Vec<IssuedForecast>> {
        let parts = format!("{}, {}", Column::Forecast.select(WITH_A_LIST), Column::Instructions.select(0));
        let sql =
            issued(&parts, "s.pk = $1 AND p.shown = 1 AND p.version < s.data_version ORDER BY p.job DESC LIMIT $2");
        let rows: Vec<IssuedRow> = self.read().await?.all(&sql, args![series.pk, limit]).await?;
        rows.into_iter().map(|row| Ok(row.read()?.1)).collect()
    }

    /// Up to `limit` forecasts that are or were the series' latest, newest first, of the jobs before the key `before`.
    pub async fn published_forecasts(&self, series: &str, before: i64, limit: i64) -> Result<Vec<IssuedForecast>> {
        let condition = format!(
            "s.deleted = 0 AND s.id = $1 AND p.job < $2 AND (p.shown = 1 OR p.job = {}) ORDER BY p.job DESC LIMIT $3",
            latest("l.job")
        );
        let sql = issued(&Column::Forecast.select(WITH_A_LIST), &condition);
        let rows: Vec<IssuedRow> = self.read().await?.all(&sql, args![series, before, limit]).await?;
        rows.into_iter().map(|row| Ok(row.read()?.1)).collect()
    }

    /// Up to `limit` series in byte order, all as of one moment.
    pub async fn editions(&self, filter: &SeriesFilter, limit: i64) -> Result<Vec<Edition>> {
        let mut conditions = Conditions::default();
        let page = filter.page(self.dialect(), &mut conditions, None, limit);
        let columns = "s.id, s.pk, s.version, v.last_period - v.first_period + 1 AS periods";
        let editions = format!("SELECT {columns}, {} AS job FROM {page}", latest("l.job"));
        let outdated = format!(
            "SELECT count(*) FROM published p WHERE p.series = e.pk AND p.job = e.job AND {}",
            is_outdated("p")
        );
        let sql = format!("SELECT e.*, ({outdated}) AS outdated FROM ({editions}) e ORDER BY e.id");
        self.read().await?.all(&sql, conditions.args).await
    }
}
