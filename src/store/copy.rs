//! Copying a whole database, between SQLite and PostgreSQL in any direction, and backups.

use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
};

use sqlx::{Column, FromRow, Row, TypeInfo, postgres::PgRow, sqlite::SqliteRow};
use tokio::sync::Mutex;

use super::{
    Error, Result, Store, Vendor, postgres,
    sql::{Conditions, Db, Value},
    sqlite,
};

/// Every table with its primary key, in an order that satisfies the foreign keys.
const TABLES: [(&str, &[&str]); 8] = [
    ("series", &["pk"]),
    ("series_tags", &["tag", "id"]),
    ("series_versions", &["series", "version"]),
    ("jobs", &["pk"]),
    ("requests", &["job"]),
    ("inputs", &["job", "task", "series"]),
    ("queue", &["job", "first_task"]),
    ("outputs", &["job", "task"]),
];

const ROWS_A_PAGE: usize = 256;

/// The number of rows of each table.
pub type Copied = Vec<(&'static str, usize)>;

/// Copies one moment of `from`, which may be in use, into the empty database `to`.
///
/// The copy is read back and compared before its single transaction commits, so `to` ends complete or empty.
pub async fn copy(from: &str, to: &str) -> Result<Copied> {
    let source = match Vendor::of(from)? {
        Vendor::Sqlite => sqlite::snapshot(from).await,
        Vendor::Postgres => postgres::snapshot(from).await,
    };
    let source = source.map_err(|error| Error::Unusable(format!("the source cannot be read: {error}")))?;
    let target =
        Store::open(to).await.map_err(|error| Error::Unusable(format!("the target cannot be opened: {error}")))?;
    let copied = target
        .write(Mutex::new(source), |db, source| Box::pin(async { fill(db, &mut *source.lock().await).await }))
        .await;
    target.close().await;
    copied
}

/// Writes the database, which may be in use, as an SQLite file. The file appears only once it is whole.
pub async fn backup(url: &str, file: &Path, overwrite: bool) -> Result<()> {
    if file.exists() && !overwrite {
        return Err(Error::Unusable("the file exists; choose another name, or add --overwrite".into()));
    }
    if sqlite::beside(file, "-lock").exists() || sqlite::is_database_at(url, file) {
        return Err(Error::Unusable("a server uses that file as its database; choose another name".into()));
    }
    let folder = sqlite::beside(file, &format!(".partial-{}", uuid::Uuid::new_v4().simple()));
    fs::create_dir(&folder)?;
    let outcome = async {
        let partial = folder.join("backup.db");
        match Vendor::of(url)? {
            Vendor::Sqlite => sqlite::write_copy(url, &partial).await?,
            Vendor::Postgres => drop(copy(url, &sqlite::url_of(&partial)).await?),
        }
        fs::File::options().append(true).open(&partial)?.sync_all()?;
        fs::rename(&partial, file)?;
        // The new name is durable only once its folder is. Not every system can open a folder.
        let _ = fs::File::open(folder.join("..")).and_then(|parent| parent.sync_all());
        Ok(())
    }
    .await;
    let _ = fs::remove_dir_all(&folder);
    outcome
}

async fn fill(target: &mut Db, source: &mut Db) -> Result<Copied> {
    let dialect = target.dialect();
    for statement in dialect.before_copy {
        target.execute(statement, vec![]).await?;
    }
    if target.number("SELECT (SELECT count(*) FROM series) + (SELECT count(*) FROM jobs)", vec![]).await? > 0 {
        return Err(Error::Unusable("the target holds series or jobs already; copy into an empty database".into()));
    }
    let mut copied = Vec::new();
    for (table, key) in TABLES {
        let (mut sent, mut arrived) = (Scan::new(table, key), Scan::new(table, key));
        while let Some(rows) = sent.next_page(source).await? {
            let into = format!("{table} ({})", rows[0].names.join(", "));
            target.insert(&into, rows.into_iter().map(|row| row.values).collect()).await?;
        }
        while arrived.next_page(target).await?.is_some() {}
        if (sent.rows, sent.digest.finish()) != (arrived.rows, arrived.digest.finish()) {
            return Err(Error::Internal(format!("table {table} reads back differently, so nothing was kept")));
        }
        copied.push((table, sent.rows));
    }
    for statement in dialect.after_copy {
        target.execute(statement, vec![]).await?;
    }
    Ok(copied)
}

/// Reads a table in order of key, keeping a digest of every value.
struct Scan {
    table: &'static str,
    key: &'static [&'static str],
    after: Vec<Value>,
    rows: usize,
    digest: DefaultHasher,
}

impl Scan {
    fn new(table: &'static str, key: &'static [&'static str]) -> Self {
        Self { table, key, after: Vec::new(), rows: 0, digest: DefaultHasher::new() }
    }

    async fn next_page(&mut self, db: &mut Db) -> Result<Option<Vec<AnyRow>>> {
        let (key, mut conditions) = (self.key.join(", "), Conditions::default());
        let after: Vec<String> = self.after.drain(..).map(|value| conditions.bind(value)).collect();
        if !after.is_empty() {
            conditions.require(format!("({key}) > ({})", after.join(", ")));
        }
        let sql = format!("SELECT * FROM {} {} ORDER BY {key} LIMIT {ROWS_A_PAGE}", self.table, conditions.clause());
        let rows: Vec<AnyRow> = db.all(&sql, conditions.args).await?;
        let Some(last) = rows.last() else { return Ok(None) };
        let value_of = |column: &&str| Some(last.values[last.names.iter().position(|name| name == column)?].clone());
        self.after = self.key.iter().filter_map(value_of).collect();
        self.rows += rows.len();
        rows.iter().for_each(|row| row.values.hash(&mut self.digest));
        Ok(Some(rows))
    }
}

struct AnyRow {
    names: Vec<String>,
    values: Vec<Value>,
}

macro_rules! any_row_from {
    ($($row:ty),*) => {$(
        impl FromRow<'_, $row> for AnyRow {
            fn from_row(row: &$row) -> sqlx::Result<Self> {
                let values = row.columns().iter().map(|column| match column.type_info().name() {
                    "INTEGER" | "INT8" => row.try_get(column.ordinal()).map(Value::Int),
                    "TEXT" => row.try_get(column.ordinal()).map(Value::Text),
                    _ => row.try_get(column.ordinal()).map(Value::Blob),
                });
                let names = row.columns().iter().map(|column| column.name().to_owned()).collect();
                Ok(Self { names, values: values.collect::<sqlx::Result<_>>()? })
            }
        }
    )*};
}
any_row_from!(SqliteRow, PgRow);
