//! Copying a whole database, between SQLite and PostgreSQL in any direction, and backups.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
};

use sqlx::{Column, FromRow, Row, TypeInfo, postgres::PgRow, sqlite::SqliteRow};
use tokio::sync::Mutex;

use super::{
    draft::Draft,
    postgres,
    sql::{Conditions, Db, Value},
    sqlite,
};
use crate::store::{Error, Result, Store, Vendor};

struct Table {
    name: &'static str,
    key: &'static [&'static str],
    /// The columns that can hold megabytes.
    large: &'static [&'static str],
}

/// Every table, in an order that satisfies the foreign keys.
const TABLES: &[Table] = &[
    Table { name: "series", key: &["pk"], large: &[] },
    Table { name: "series_tags", key: &["tag", "id"], large: &[] },
    Table { name: "series_labels", key: &["series", "label"], large: &[] },
    Table { name: "series_versions", key: &["series", "version"], large: &["cells"] },
    Table { name: "jobs", key: &["pk"], large: &[] },
    Table { name: "plan_requests", key: &["digest"], large: &["body"] },
    Table { name: "requests", key: &["job"], large: &["plan", "layout", "body"] },
    Table { name: "inputs", key: &["job", "task", "series"], large: &[] },
    Table { name: "absent", key: &["job", "task"], large: &[] },
    Table { name: "queue", key: &["job", "first_task"], large: &[] },
    Table { name: "outputs", key: &["job", "task"], large: &["forecast", "document"] },
    Table { name: "bases", key: &["job", "task"], large: &["packed"] },
    Table { name: "published", key: &["series", "job"], large: &[] },
    Table { name: "scenarios", key: &["id"], large: &["body"] },
    Table { name: "plans", key: &["id"], large: &["request"] },
    Table { name: "plan_series", key: &["plan", "series"], large: &[] },
    Table { name: "plan_state", key: &["plan"], large: &[] },
    Table { name: "plan_changes", key: &["plan"], large: &[] },
    Table { name: "alerts", key: &["pk"], large: &[] },
    Table { name: "webhook", key: &["pk"], large: &[] },
    Table { name: "outbox", key: &["id"], large: &[] },
];

const ROWS_A_PAGE: usize = 256;

/// The number of rows of each table.
pub type Copied = Vec<(&'static str, usize)>;

/// Copies one moment of `from`, which may be in use, into the empty database `to`.
///
/// The copy is read back and compared before its single transaction commits, so `to` ends complete or empty. A new
/// SQLite file appears only once it is whole.
pub async fn copy(from: &str, to: &str) -> Result<Copied> {
    let mut source = snapshot(from).await?;
    let cannot_open = |error| Error::Unusable(format!("the target cannot be opened: {error}"));
    if let Some(file) = new_file(to).map_err(cannot_open)? {
        let draft = Draft::begin(&file).map_err(cannot_open)?;
        let copied = fill_file(&draft.path(), &mut source).await?;
        draft.publish(false).await?;
        return Ok(copied);
    }
    let target = Store::open(to).await.map_err(cannot_open)?;
    let copied = fill_store(&target, source).await;
    target.close().await;
    copied
}

/// Writes the database, which may be in use, as an SQLite file. The file appears only once it is whole.
pub async fn backup(url: &str, file: &Path, overwrite: bool) -> Result<()> {
    if file.exists() && !overwrite {
        return Err(Error::Unusable("the file exists; choose another name, or add --overwrite".into()));
    }
    if sqlite::is_database_at(url, file) {
        return Err(Error::Unusable("that file is the database itself; choose another name".into()));
    }
    let draft = Draft::begin(file)?;
    match Vendor::of(url)? {
        Vendor::Sqlite => sqlite::write_copy(url, &draft.path()).await?,
        Vendor::Postgres => drop(fill_file(&draft.path(), &mut snapshot(url).await?).await?),
    }
    draft.publish(overwrite).await
}

async fn snapshot(url: &str) -> Result<Db> {
    let source = match Vendor::of(url)? {
        Vendor::Sqlite => sqlite::snapshot(url).await,
        Vendor::Postgres => postgres::snapshot(url).await,
    };
    source.map_err(|error| Error::Unusable(format!("the source cannot be read: {error}")))
}

/// The file that `url` names, if that is an SQLite database which does not exist yet.
fn new_file(url: &str) -> Result<Option<PathBuf>> {
    match Vendor::of(url)? {
        Vendor::Sqlite => Ok(Some(sqlite::file_of(url)?).filter(|file| file.symlink_metadata().is_err())),
        Vendor::Postgres => Ok(None),
    }
}

async fn fill_file(file: &Path, source: &mut Db) -> Result<Copied> {
    let target = sqlite::NewFile::create(file).await?;
    let copied = async {
        let mut db = target.connection().await?;
        db.execute("BEGIN", vec![]).await?;
        let copied = fill(&mut db, source).await?;
        db.execute("COMMIT", vec![]).await?;
        Ok(copied)
    }
    .await;
    target.close().await;
    copied
}

async fn fill_store(target: &Store, source: Db) -> Result<Copied> {
    let copied = target
        .write(Mutex::new(source), |db, source| Box::pin(async { fill(db, &mut *source.lock().await).await }))
        .await?;
    target.checkpoint().await.map_err(|error| {
        Error::Unusable(format!(
            "the copy is in the target's -wal file and could not be moved into the database itself ({error}); keep the \
             two files together, free some space, and start and stop `ramal serve` on it"
        ))
    })?;
    Ok(copied)
}

async fn fill(target: &mut Db, source: &mut Db) -> Result<Copied> {
    let dialect = target.dialect();
    for statement in dialect.before_copy {
        target.execute(statement, vec![]).await?;
    }
    // A server with a webhook leaves this row even in a database that is otherwise empty.
    target.execute("DELETE FROM webhook", vec![]).await?;
    for Table { name, .. } in TABLES {
        if target.number(&format!("SELECT count(*) FROM (SELECT 1 FROM {name} LIMIT 1) AS one"), vec![]).await? > 0 {
            return Err(Error::Unusable(format!("the target holds {name} already; copy into an empty database")));
        }
    }
    let mut copied = Vec::new();
    for table in TABLES {
        let name = table.name;
        let mut sent = Scan::new(table);
        let mut arrived = Scan::new(table);
        while let Some(rows) = sent.next_page(source).await? {
            let into = format!("{name} ({})", rows[0].names.join(", "));
            target.insert(&into, rows.into_iter().map(|row| row.values).collect()).await?;
        }
        while arrived.next_page(target).await?.is_some() {}
        if (sent.rows, sent.digest.finish()) != (arrived.rows, arrived.digest.finish()) {
            return Err(Error::Internal(format!("table {name} reads back differently, so nothing was kept")));
        }
        copied.push((name, sent.rows));
    }
    for statement in dialect.after_copy {
        target.execute(statement, vec![]).await?;
    }
    Ok(copied)
}

/// Reads a table in order of key, keeping a digest of every value.
struct Scan {
    table: &'static Table,
    after: Vec<Value>,
    rows: usize,
    digest: DefaultHasher,
}

impl Scan {
    fn new(table: &'static Table) -> Self {
        Self { table, after: Vec::new(), rows: 0, digest: DefaultHasher::new() }
    }

    async fn next_page(&mut self, db: &mut Db) -> Result<Option<Vec<AnyRow>>> {
        let key = self.table.key.join(", ");
        let mut conditions = Conditions::default();
        let after: Vec<String> = self.after.drain(..).map(|value| conditions.bind(value)).collect();
        if !after.is_empty() {
            conditions.require(format!("({key}) > ({})", after.join(", ")));
        }
        let rest = format!("{} {} ORDER BY {key}", self.table.name, conditions.clause());
        let count = db.rows_that_fit(self.table.large, &rest, conditions.args.clone(), ROWS_A_PAGE).await?;
        let sql = format!("SELECT * FROM {rest} LIMIT {}", conditions.bind(count));
        let rows: Vec<AnyRow> = db.all(&sql, conditions.args).await?;
        let Some(last) = rows.last() else { return Ok(None) };
        let value_of = |column: &&str| Some(last.values[last.names.iter().position(|name| name == column)?].clone());
        self.after = self.table.key.iter().filter_map(value_of).collect();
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
