//! Reading series, at their newest version or an earlier one.

use std::collections::{BTreeMap, HashMap};

use super::{
    Error, Metadata, Result, Store, Timestamp, cells,
    sql::{Conditions, Db, Value, args, from_name, list, name_of},
};
use crate::{
    forecast::{Inputs, Source},
    series::{Kind, Period, Series},
};

/// One version of a series, without its values.
#[derive(Clone, Debug)]
pub struct Head {
    /// Names this series for ever, while an id can be deleted and used again.
    pub pk: i64,
    pub id: String,
    pub version: i64,
    pub metadata: Metadata,
    pub start: Period,
    pub end: Period,
    pub count: usize,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// The last version to hold every value.
    pub(super) base: i64,
}

#[derive(Clone, Debug)]
pub struct StoredSeries {
    pub head: Head,
    pub series: Series,
}

/// The series in the form that the forecasting code reads.
pub fn inputs_of(series: impl IntoIterator<Item = StoredSeries>) -> Inputs {
    let source = |StoredSeries { head, series }| {
        let Metadata { kind, location, .. } = head.metadata;
        (head.id, Source { version: head.version, kind, location, series })
    };
    series.into_iter().map(source).collect()
}

#[derive(Clone, Debug, Default)]
pub struct SeriesFilter {
    pub prefix: Option<String>,
    pub kind: Option<Kind>,
    pub tag: Option<String>,
    /// Text to find in the id or the name, in any case.
    pub search: Option<String>,
}

impl SeriesFilter {
    /// Adds the conditions on `series s`. Returns the tables to read, and the indexed column that orders them by id.
    pub(super) fn restrict(&self, conditions: &mut Conditions) -> (&'static str, &'static str) {
        let (tables, id) = match self.tag {
            Some(_) => ("series_tags t JOIN series s ON s.id = t.id", "t.id"),
            None => ("series s", "s.id"),
        };
        conditions.require("s.deleted = 0");
        conditions.filter("t.tag = ?", self.tag.as_ref());
        conditions.filter("s.kind = ?", self.kind.map(name_of));
        conditions.filter(&format!("{id} >= ?"), self.prefix.as_ref());
        // `~` sorts after every character that an id can have.
        conditions.filter(&format!("{id} < ?"), self.prefix.as_ref().map(|prefix| format!("{prefix}~")));
        let literal = |text: &String| text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");
        conditions.filter("s.words LIKE ? ESCAPE '!'", self.search.as_ref().map(|text| format!("%{}%", literal(text))));
        (tables, id)
    }
}

const HEAD: &str = "s.pk, s.id, s.created_at, v.version, v.base, v.stored_at, v.metadata, v.frequency, v.weekday, \
                    v.first_period, v.last_period, v.observed";

#[derive(sqlx::FromRow)]
struct HeadRow {
    pk: i64,
    id: String,
    created_at: i64,
    version: i64,
    base: i64,
    stored_at: i64,
    metadata: String,
    frequency: String,
    weekday: i64,
    first_period: i64,
    last_period: i64,
    observed: i64,
}

impl HeadRow {
    fn read(&self) -> Result<Head> {
        let start = Period::from_parts(from_name(&self.frequency)?, self.first_period, self.weekday as u8);
        Ok(Head {
            pk: self.pk,
            id: self.id.clone(),
            version: self.version,
            metadata: serde_json::from_str(&self.metadata)?,
            start,
            end: start + (self.last_period - self.first_period),
            count: self.observed as usize,
            created_at: Timestamp(self.created_at),
            updated_at: Timestamp(self.stored_at),
            base: self.base,
        })
    }
}

#[derive(sqlx::FromRow)]
struct LayerRow {
    task: i64,
    #[sqlx(flatten)]
    head: HeadRow,
    cells: Vec<u8>,
}

/// Loads whole series in one statement. `wanted` selects `task`, `series` and `version`; `task` is passed through.
pub(super) async fn load(db: &mut Db, wanted: &str, args: Vec<Value>) -> Result<Vec<(i64, StoredSeries)>> {
    // CROSS JOIN fixes the order of the loops in SQLite, which has no statistics to go by.
    let sql = format!(
        "SELECT w.task, {HEAD}, v.cells FROM ({wanted}) w CROSS JOIN series s CROSS JOIN series_versions top \
         CROSS JOIN series_versions v WHERE s.pk = w.series AND top.series = w.series AND top.version = w.version \
         AND v.series = w.series AND v.version BETWEEN top.base AND top.version"
    );
    let mut rows: Vec<LayerRow> = db.all(&sql, args).await?;
    rows.sort_by_key(|row| (row.task, row.head.pk, row.head.version));
    let assemble = |layers: &[LayerRow]| {
        let top = &layers[layers.len() - 1];
        let head = top.head.read()?;
        let series = cells::rebuild(head.start, head.end, layers.iter().map(|layer| layer.cells.as_slice()))?;
        Ok((top.task, StoredSeries { head, series }))
    };
    rows.chunk_by(|a, b| (a.task, a.head.pk) == (b.task, b.head.pk)).map(assemble).collect()
}

/// The newest version of each of these series that exists.
pub(super) async fn load_current(db: &mut Db, ids: &[&str]) -> Result<BTreeMap<String, StoredSeries>> {
    let listed = db.dialect().listed;
    let wanted = format!("SELECT version AS task, pk AS series, version FROM series WHERE deleted = 0 AND id {listed}");
    let found = load(db, &wanted, args![list(ids)]).await?;
    Ok(found.into_iter().map(|(_, stored)| (stored.head.id.clone(), stored)).collect())
}

impl Store {
    /// The newest version of each series, once each and in order of id. All must exist.
    pub async fn current_series(&self, ids: &[String]) -> Result<Vec<StoredSeries>> {
        let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
        let found = load_current(&mut self.read().await?, &ids).await?;
        match ids.iter().find(|id| !found.contains_key(**id)) {
            Some(id) => Err(Error::NoSeries((*id).to_owned())),
            None => Ok(found.into_values().collect()),
        }
    }

    /// One series at `version`, or at its newest.
    pub async fn series(&self, id: &str, version: Option<i64>) -> Result<StoredSeries> {
        let mut db = self.read().await?;
        let wanted = "SELECT version AS task, pk AS series, CASE WHEN $2 BETWEEN 1 AND version THEN $2 \
                      ELSE version END AS version FROM series WHERE deleted = 0 AND id = $1";
        match (load(&mut db, wanted, args![id, version]).await?.pop(), version) {
            (None, _) => Err(Error::NoSeries(id.to_owned())),
            (Some((newest, stored)), Some(version)) if stored.head.version != version => {
                Err(Error::NoVersion { id: id.to_owned(), version, newest })
            }
            (Some((_, stored)), _) => Ok(stored),
        }
    }

    /// Up to `limit` series with ids after `after`, in byte order.
    pub async fn list_series(&self, filter: &SeriesFilter, after: Option<&str>, limit: i64) -> Result<Vec<Head>> {
        let mut conditions = Conditions::default();
        let mut filter = filter.clone();
        // One lower bound, so that the index scan starts at the cursor and not at the prefix.
        let prefix = filter.prefix.take_if(|prefix| after.is_some_and(|after| after >= prefix.as_str()));
        let (tables, id) = filter.restrict(&mut conditions);
        conditions.filter(&format!("{id} < ?"), prefix.map(|prefix| format!("{prefix}~")));
        conditions.filter(&format!("{id} > ?"), after);
        conditions.require("v.series = s.pk AND v.version = s.version");
        let (limit, clause) = (conditions.bind(limit), conditions.clause());
        let sql =
            format!("SELECT {HEAD} FROM {tables} CROSS JOIN series_versions v {clause} ORDER BY {id} LIMIT {limit}");
        self.read().await?.all::<HeadRow>(&sql, conditions.args).await?.iter().map(HeadRow::read).collect()
    }

    /// When each period of this series' grid first had a value, by the period's index.
    ///
    /// A value stored earlier on another grid counts for every period that it touches.
    pub async fn first_stored(&self, head: &Head) -> Result<HashMap<i64, Timestamp>> {
        let sql = "SELECT stored_at, frequency, cells FROM series_versions WHERE series = $1 ORDER BY version";
        let layers: Vec<(i64, String, Vec<u8>)> = self.read().await?.all(sql, args![head.pk]).await?;
        let (grid, mut times) = (head.start.frequency(), HashMap::new());
        for (stored_at, frequency, bytes) in layers {
            let frequency = from_name(&frequency)?;
            cells::decode(&bytes, |(index, value)| {
                let period = Period::from_parts(frequency, index, 0);
                let (first, last) = (period.first_on(grid).max(head.start), period.last_on(grid).min(head.end));
                for index in (first.index()..=last.index()).filter(|_| !value.is_nan()) {
                    times.entry(index).or_insert(Timestamp(stored_at));
                }
            })?;
        }
        Ok(times)
    }
}
