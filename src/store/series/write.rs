//! Creating, changing and deleting series. A change stores only the cells that differ.

use std::collections::BTreeMap;

use super::{cells, load_current};
use crate::{
    forecast::{Outlier, Source, Warning, doubtful_new_values, suspect_value_warning},
    series::{Kind, Series},
    store::{
        Change, Error, Head, Metadata, Result, Store, StoredSeries, Tally, Timestamp,
        alerts::{
            raise::{self, NewAlert},
            values::{self, Revision},
        },
        db::{
            sql::{Db, Value, args, list, name_of},
            turn::Turn,
        },
        plans::dependencies,
    },
};

/// Stored series that are held in memory at once.
const SERIES_AT_ONCE: usize = 128;

const VERSIONS: &str = "series_versions (series, version, base, stored_at, metadata, frequency, weekday, first_period, \
                        last_period, observed, cells)";

/// `If-Match` and `If-None-Match`: entity tags without their quotes, or `*`.
#[derive(Clone, Debug, Default)]
pub struct Precondition {
    pub matches: Option<Vec<String>>,
    pub matches_none: Option<Vec<String>>,
}

impl Head {
    /// The entity tag. It has the key in it because a series made again starts at version 1 again.
    pub fn tag(&self) -> String {
        format!("{}.{}", self.version, self.pk)
    }
}

impl Precondition {
    fn check(&self, id: &str, head: Option<&Head>) -> Result<()> {
        let names = |tags: &Vec<String>| {
            head.is_some_and(|head| {
                tags.iter().any(|tag| ["*", &head.tag(), &head.version.to_string()].contains(&&**tag))
            })
        };
        let state = || head.map_or("does not exist".into(), |head| format!("is at version {}", head.version));
        if self.matches.as_ref().is_some_and(|tags| !names(tags)) {
            let detail = format!("series {id:?} {}, which If-Match does not name; read it again and retry", state());
            return Err(Error::Precondition(detail));
        }
        if self.matches_none.as_ref().is_some_and(names) {
            let detail = format!("series {id:?} {}, which If-None-Match rules out; use another id", state());
            return Err(Error::Precondition(detail));
        }
        Ok(())
    }
}

pub struct SeriesWrite {
    pub id: String,
    pub change: Change,
    pub precondition: Precondition,
}

pub struct Written {
    pub head: Head,
    pub created: bool,
    pub tally: Tally,
    /// `suspect_value`, for new values that are far from the series' past.
    pub warning: Option<Warning>,
}

/// Screens the series of one write.
#[derive(Default)]
struct Suspects {
    warned: usize,
    created: usize,
}

impl Suspects {
    /// Once this many series of one write are doubtful, only those that existed raise alerts.
    const MOST_ALERTED: usize = 20;
    /// The screen takes several times as long as storing. So of the series that one write creates, those beyond this many
    /// are screened only for a jump in their last periods, and the rest is left to their first fit.
    const SCREENED_WHOLE: usize = 100;
    const LAST_PERIODS: usize = 12;

    fn among(
        &mut self,
        id: &str,
        old: Option<&StoredSeries>,
        new: &Series,
        kind: Kind,
    ) -> (Vec<Outlier>, Option<Warning>) {
        let raises_alerts = old.is_some() || self.warned < Self::MOST_ALERTED;
        self.created += usize::from(old.is_none());
        let is_whole = old.is_some() || self.created <= Self::SCREENED_WHOLE;
        let last = if is_whole { usize::MAX } else { Self::LAST_PERIODS };
        let doubtful = doubtful_new_values(old.map(|old| &old.series), new, kind, last);
        let warning = suspect_value_warning(id, &doubtful);
        self.warned += usize::from(warning.is_some());
        (if raises_alerts { doubtful } else { Vec::new() }, warning)
    }
}

/// What follows from one write, once all of its series are stored.
#[derive(Default)]
struct Effects<'a> {
    suspects: Suspects,
    /// The series that changed in any way, and those of them in which something that a fit reads did.
    written: Vec<&'a str>,
    new_data: Vec<&'a str>,
    alerts: Vec<NewAlert>,
}

impl Store {
    /// Makes every change or none. The ids must differ.
    pub async fn write_series(&self, writes: Vec<SeriesWrite>) -> Result<Vec<Written>> {
        let _turn = match &writes[..] {
            [only] => self.turn_to_write(&only.id).await,
            _ => None,
        };
        self.write(writes, |db, writes| {
            Box::pin(async move {
                if writes.len() > SERIES_AT_ONCE {
                    for statement in db.dialect().before_long_write {
                        db.execute(statement, vec![]).await?;
                    }
                }
                let mut written = Vec::with_capacity(writes.len());
                let mut effects = Effects::default();
                for some in writes.chunks(SERIES_AT_ONCE) {
                    written.extend(write_some(db, some, &mut effects).await?);
                }
                dependencies::series_written(db, &effects.written, &effects.new_data).await?;
                for alert in effects.alerts {
                    raise::raise(db, alert).await?;
                }
                Ok(written)
            })
        })
        .await
    }

    /// What each write would change and warn of, or why it would be refused.
    pub async fn rehearse(&self, writes: &[SeriesWrite]) -> Result<Vec<Result<(Tally, Option<Warning>)>>> {
        let mut db = self.read().await?;
        let mut tallies = Vec::new();
        let mut suspects = Suspects::default();
        for some in writes.chunks(SERIES_AT_ONCE) {
            let stored = load_current(&mut db, &ids_of(some)).await?;
            let mut turn = Turn::begin();
            for write in some {
                turn.pass_if_over().await;
                let old = stored.get(&write.id);
                let applied = write.change.apply(&write.id, old);
                tallies.push(applied.map(|(metadata, series, tally)| {
                    (tally, suspects.among(&write.id, old, &series, metadata.kind).1)
                }));
            }
        }
        Ok(tallies)
    }

    /// Frees the id at once. The values stay until no job refers to them.
    pub async fn delete_series(&self, id: String, precondition: Precondition) -> Result<()> {
        let _turn = self.turn_to_write(&id).await;
        self.write((id, precondition), |db, (id, precondition)| {
            Box::pin(async move {
                let stored = lock(db, &[id]).await?.remove(id).ok_or_else(|| Error::NoSeries(id.clone()))?;
                precondition.check(id, Some(&stored.head))?;
                db.execute("UPDATE series SET deleted = 1 WHERE pk = $1", args![stored.head.pk]).await?;
                db.execute("DELETE FROM series_tags WHERE id = $1", args![id]).await?;
                dependencies::series_written(db, &[id], &[id]).await?;
                raise::series_deleted(db, id).await?;
                purge(db, stored.head.pk).await
            })
        })
        .await
    }
}

/// Removes a deleted series for good, unless a job refers to it.
pub(in crate::store) async fn purge(db: &mut Db, series: i64) -> Result<()> {
    let sql = "DELETE FROM series WHERE pk = $1 AND NOT EXISTS (SELECT 1 FROM inputs WHERE series = $1)";
    if db.execute(sql, args![series]).await? > 0 {
        db.execute("DELETE FROM series_versions WHERE series = $1", args![series]).await?;
    }
    Ok(())
}

fn ids_of(writes: &[SeriesWrite]) -> Vec<&str> {
    writes.iter().map(|write| write.id.as_str()).collect()
}

/// Loads the series that exist, and keeps other writers off them until the transaction ends.
async fn lock(db: &mut Db, ids: &[&str]) -> Result<BTreeMap<String, StoredSeries>> {
    let listed = db.dialect().listed;
    let for_update = db.dialect().for_update;
    let sql = format!("SELECT id FROM series WHERE deleted = 0 AND id {listed} ORDER BY id {for_update}");
    let locked: Vec<(String,)> = db.all(&sql, args![list(ids)]).await?;
    if locked.is_empty() {
        return Ok(BTreeMap::new());
    }
    load_current(db, &locked.iter().map(|(id,)| id.as_str()).collect::<Vec<_>>()).await
}

async fn write_some<'a>(db: &mut Db, writes: &'a [SeriesWrite], effects: &mut Effects<'a>) -> Result<Vec<Written>> {
    let stored = lock(db, &ids_of(writes)).await?;
    let mut written = Vec::new();
    let mut versions = Vec::new();
    let mut tags = Vec::new();
    let mut revised = Vec::new();
    let mut turn = Turn::begin();
    for SeriesWrite { id, change, precondition } in writes {
        turn.pass_if_over().await;
        let old = stored.get(id);
        precondition.check(id, old.map(|old| &old.head))?;
        let (metadata, series, tally) = change.apply(id, old)?;
        let same_grid = old.filter(|old| grid(&old.series) == grid(&series));
        let same_values = same_grid.is_some() && tally == Tally::default();
        if let Some(old) = old.filter(|old| same_values && old.head.metadata == metadata) {
            written.push(Written { head: old.head.clone(), created: false, tally, warning: None });
            continue;
        }
        if old.is_none_or(|old| old.head.metadata.tags != metadata.tags) {
            if old.is_some() {
                db.execute("DELETE FROM series_tags WHERE id = $1", args![id]).await?;
            }
            tags.extend(metadata.tags.iter().map(|tag| args![tag, id]));
        }
        let mut head = match old {
            Some(old) => advance(db, &old.head, metadata, &series, same_values).await?,
            None => create(db, id, metadata, &series, false).await?,
        };
        let cells;
        (head.base, cells) = layer(same_grid, &series, head.version);
        versions.push(version_row(&head, &cells)?);

        effects.written.push(id);
        if head.data_version == head.version {
            effects.new_data.push(id);
        }
        let (doubtful, warning) = effects.suspects.among(id, old, &series, head.metadata.kind);
        effects.alerts.extend(doubtful.into_iter().map(|outlier| values::suspect(&head, outlier)));
        match same_grid {
            Some(old) if !same_values => revised.push(Revision { old, head: head.clone(), new: series }),
            None if old.is_some() => values::end_all(db, id).await?,
            _ => {}
        }
        written.push(Written { head, created: old.is_none(), tally, warning });
    }
    db.insert(VERSIONS, versions).await?;
    db.insert("series_tags (tag, id)", tags).await?;
    values::end_corrected(db, &revised).await?;
    effects.alerts.extend(values::surprises(db, &revised).await?);
    Ok(written)
}

fn version_row(head: &Head, cells: &[cells::Cell]) -> Result<Vec<Value>> {
    Ok(args![
        head.pk,
        head.version,
        head.base,
        head.updated_at.0,
        serde_json::to_string(&head.metadata)?,
        head.start.frequency().name(),
        i64::from(head.start.weekday()),
        head.start.index(),
        head.end.index(),
        head.count as i64,
        cells::encode(cells),
    ])
}

/// Stores a series that a job derived from others, and returns its key. It counts as deleted from the start, so it has
/// no id to be found by, and goes when its job does.
pub(in crate::store) async fn store_derived(db: &mut Db, name: &str, source: &Source) -> Result<i64> {
    let metadata = Metadata { kind: source.kind, ..Metadata::default() };
    let head = create(db, name, metadata, &source.series, true).await?;
    db.insert(VERSIONS, vec![version_row(&head, &cells::of(&source.series).collect::<Vec<_>>())?]).await?;
    Ok(head.pk)
}

fn grid(series: &Series) -> impl PartialEq {
    (series.frequency(), series.start().weekday())
}

fn words(id: &str, metadata: &Metadata) -> String {
    format!("{id}\n{}", metadata.name.as_deref().unwrap_or_default()).to_lowercase()
}

async fn create(db: &mut Db, id: &str, metadata: Metadata, series: &Series, deleted: bool) -> Result<Head> {
    let sql = "INSERT INTO series (id, deleted, version, data_version, kind, words, created_at) \
               VALUES ($1, $2, 1, 1, $3, $4, $5) RETURNING pk";
    let pk = db.number(sql, args![id, deleted, name_of(metadata.kind), words(id, &metadata), db.now]).await?;
    Ok(Head {
        pk,
        id: id.into(),
        version: 1,
        data_version: 1,
        base: 1,
        metadata,
        start: series.start(),
        end: series.end(),
        count: series.count(),
        created_at: Timestamp(db.now),
        updated_at: Timestamp(db.now),
    })
}

async fn advance(db: &mut Db, old: &Head, metadata: Metadata, series: &Series, same_values: bool) -> Result<Head> {
    let same_data = same_values && (old.metadata.kind, old.metadata.location) == (metadata.kind, metadata.location);
    let version = old.version + 1;
    let data_version = if same_data { old.data_version } else { version };
    let sql = "UPDATE series SET version = $2, data_version = $3, kind = $4, words = $5 WHERE pk = $1";
    db.execute(sql, args![old.pk, version, data_version, name_of(metadata.kind), words(&old.id, &metadata)]).await?;
    Ok(Head {
        id: old.id.clone(),
        version,
        data_version,
        metadata,
        start: series.start(),
        end: series.end(),
        count: series.count(),
        updated_at: Timestamp(db.now),
        ..*old
    })
}

/// The base and the cells of a new version.
///
/// A full copy is made only after `count / 8` differences. That bounds the layers a read must apply, and spread over
/// those versions it costs 64 bytes each.
fn layer(old: Option<&StoredSeries>, new: &Series, version: i64) -> (i64, Vec<cells::Cell>) {
    let count = new.count();
    old.filter(|old| version - old.head.base <= (count as i64 / 8).max(32))
        .map(|old| (old.head.base, cells::difference(&old.series, new)))
        .filter(|(_, difference)| difference.len() * 2 <= count)
        .unwrap_or_else(|| (version, cells::of(new).collect()))
}
