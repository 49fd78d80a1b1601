//! Reading series, at their newest version or an earlier one.

use std::collections::{BTreeMap, HashMap, btree_map::Entry};

use super::cells::{self, Rebuilding};
use crate::{
    budget::Share,
    series::Period,
    store::{
        Error, Head, Result, SeriesFilter, Store, StoredSeries, Timestamp,
        db::sql::{Conditions, Db, Value, args, from_name, list, record},
    },
};

const VERSIONS_A_PAGE: usize = 1024;

const HEAD: &str = "s.pk, s.id, s.created_at, s.data_version, v.version, v.base, v.stored_at, v.metadata, \
                    v.frequency, v.weekday, v.first_period, v.last_period, v.observed";

record! {
    struct HeadRow {
        pk: i64,
        id: String,
        created_at: i64,
        data_version: i64,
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
}

impl HeadRow {
    fn read(&self) -> Result<Head> {
        let start = Period::from_parts(from_name(&self.frequency)?, self.first_period, self.weekday as u8);
        Ok(Head {
            pk: self.pk,
            id: self.id.clone(),
            version: self.version,
            data_version: self.data_version,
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

record! {
    struct LayerRow {
        task: i64,
        head: HeadRow = flatten,
        layer: i64,
        cells: Vec<u8>,
    }
}

/// How much data some series hold.
#[derive(Clone, Copy, Default)]
pub struct Volume {
    pub series: usize,
    /// From first to last, of all together and of the longest.
    pub periods: usize,
    pub longest: usize,
}

/// Loaded series, each with the `task` that it was wanted for.
type Loaded = Vec<(i64, StoredSeries)>;

/// Loads whole series in one statement. `wanted` selects `task`, `series` and `version`; `task` is passed through.
pub(in crate::store) async fn load(db: &mut Db, wanted: &str, args: Vec<Value>) -> Result<Loaded> {
    Ok(load_up_to(db, wanted, args, usize::MAX).await?.0)
}

/// Also measures them. The series are complete only if their periods are at most `most_periods`.
pub(in crate::store) async fn load_up_to(
    db: &mut Db,
    wanted: &str,
    args: Vec<Value>,
    most_periods: usize,
) -> Result<(Loaded, Volume)> {
    // CROSS JOIN fixes the order of the loops in SQLite, which has no statistics to go by.
    let sql = format!(
        "SELECT w.task, {HEAD}, layer.version - v.base AS layer, layer.cells \
         FROM ({wanted}) w CROSS JOIN series s CROSS JOIN series_versions v CROSS JOIN series_versions layer \
         WHERE s.pk = w.series AND v.series = w.series AND v.version = w.version \
         AND layer.series = w.series AND layer.version BETWEEN v.base AND v.version"
    );
    let mut found = BTreeMap::new();
    let mut volume = Volume::default();
    let take = |row: LayerRow| {
        let slot = match found.entry((row.task, row.head.pk)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let head = row.head.read()?;
                let periods = (head.end - head.start + 1) as usize;
                volume.series += 1;
                volume.periods += periods;
                volume.longest = volume.longest.max(periods);
                entry.insert((volume.periods <= most_periods).then(|| (Rebuilding::new(head.start, head.end), head)))
            }
        };
        slot.as_mut().map_or(Ok(()), |(values, _)| values.apply(row.layer as u32, &row.cells))
    };
    db.each(&sql, args, take).await?;
    let mut loaded = Vec::new();
    for ((task, _), slot) in found {
        if let Some((values, head)) = slot {
            loaded.push((task, StoredSeries { head, series: values.finish()? }));
        }
    }
    Ok((loaded, volume))
}

/// Selects the newest version of each series in the list `$1` that exists.
fn newest_of_listed(listed: &str) -> String {
    format!("SELECT version AS task, pk AS series, version FROM series WHERE deleted = 0 AND id {listed}")
}

fn by_id(loaded: Loaded) -> BTreeMap<String, StoredSeries> {
    loaded.into_iter().map(|(_, stored)| (stored.head.id.clone(), stored)).collect()
}

/// The newest version of each of these series that exists.
pub(in crate::store) async fn load_current(db: &mut Db, ids: &[&str]) -> Result<BTreeMap<String, StoredSeries>> {
    let wanted = newest_of_listed(db.dialect().listed);
    Ok(by_id(load(db, &wanted, args![list(ids)]).await?))
}

/// A request's share of memory, and what each period of the series that it loads will add to it, in all their copies.
pub struct Charge<'a> {
    pub memory: &'a mut Share,
    pub bytes_a_period: usize,
}

impl Store {
    /// Like [`load`], for a request. Short series cost one statement; long ones are read again once there is room.
    pub(in crate::store) async fn load_series(
        &self,
        wanted: &str,
        args: Vec<Value>,
        charge: Charge<'_>,
    ) -> Result<Loaded> {
        let Charge { memory, bytes_a_period } = charge;
        let free_periods = memory.free_bytes() / bytes_a_period;
        let (loaded, Volume { periods, .. }) =
            load_up_to(&mut self.read().await?, wanted, args.clone(), free_periods).await?;
        memory.add(periods * bytes_a_period).await?;
        if periods <= free_periods { Ok(loaded) } else { load(&mut self.read().await?, wanted, args).await }
    }

    /// Measures the versions that `wanted` selects, without reading their values.
    pub(in crate::store) async fn volume(&self, wanted: &str, args: Vec<Value>) -> Result<Volume> {
        let periods = "v.last_period - v.first_period + 1";
        let sql = format!(
            "SELECT count(*), CAST(coalesce(sum({periods}), 0) AS BIGINT), coalesce(max({periods}), 0) \
             FROM ({wanted}) w CROSS JOIN series_versions v WHERE v.series = w.series AND v.version = w.version"
        );
        let (series, periods, longest): (i64, i64, i64) =
            self.read().await?.optional(&sql, args).await?.unwrap_or_default();
        Ok(Volume { series: series as usize, periods: periods as usize, longest: longest as usize })
    }

    /// Of those of these series that exist.
    pub async fn volume_of(&self, ids: &[String]) -> Result<Volume> {
        self.volume(&newest_of_listed(self.dialect().listed), args![list(ids)]).await
    }

    /// The newest version of each of these series that exists, once each and in order of id.
    pub async fn found_series(&self, ids: &[String], charge: Charge<'_>) -> Result<Vec<StoredSeries>> {
        let wanted = newest_of_listed(self.dialect().listed);
        Ok(by_id(self.load_series(&wanted, args![list(ids)], charge).await?).into_values().collect())
    }

    /// The same, when all must exist.
    pub async fn current_series(&self, ids: &[String], charge: Charge<'_>) -> Result<Vec<StoredSeries>> {
        let found = self.found_series(ids, charge).await?;
        match ids.iter().find(|id| found.binary_search_by(|stored| stored.head.id.cmp(id)).is_err()) {
            Some(id) => Err(Error::NoSeries(id.clone())),
            None => Ok(found),
        }
    }

    /// One series at `version`, or at its newest.
    pub async fn series(&self, id: &str, version: Option<i64>, charge: Charge<'_>) -> Result<StoredSeries> {
        let wanted = "SELECT version AS task, pk AS series, CASE WHEN $2 BETWEEN 1 AND version THEN $2 \
                      ELSE version END AS version FROM series WHERE deleted = 0 AND id = $1";
        match (self.load_series(wanted, args![id, version], charge).await?.pop(), version) {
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
        let sql = format!("SELECT {HEAD} FROM {}", filter.page(self.dialect(), &mut conditions, after, limit));
        self.read().await?.all::<HeadRow>(&sql, conditions.args).await?.iter().map(HeadRow::read).collect()
    }

    /// When each period of this series' grid first had a value, by the period's index.
    ///
    /// A value stored earlier on another grid counts for every period that it touches.
    pub async fn first_stored(&self, head: &Head) -> Result<HashMap<i64, Timestamp>> {
        let later = "series_versions WHERE series = $1 AND version > $2 ORDER BY version";
        let grid = head.start.frequency();
        let mut times = HashMap::new();
        let mut last_read = 0;
        while last_read < head.version {
            let mut db = self.read().await?;
            let count = db.rows_that_fit(&["cells"], later, args![head.pk, last_read], VERSIONS_A_PAGE).await?;
            let sql = format!("SELECT version, stored_at, frequency, cells FROM {later} LIMIT $3");
            let layers: Vec<(i64, i64, String, Vec<u8>)> = db.all(&sql, args![head.pk, last_read, count]).await?;
            drop(db);
            last_read = layers.last().map_or(head.version, |(version, ..)| *version);
            for (_, stored_at, frequency, bytes) in layers {
                let frequency = from_name(&frequency)?;
                cells::decode(&bytes, |(index, value)| {
                    let period = Period::from_parts(frequency, index, 0);
                    let first = period.first_on(grid).max(head.start);
                    let last = period.last_on(grid).min(head.end);
                    for index in (first.index()..=last.index()).filter(|_| !value.is_nan()) {
                        times.entry(index).or_insert(Timestamp(stored_at));
                    }
                })?;
            }
        }
        Ok(times)
    }
}
