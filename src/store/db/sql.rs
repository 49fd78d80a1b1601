//! One connection type over both databases, so that a statement is written once.

use bytes::Bytes;
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, FromRow, Row, Sqlite, migrate::Migrator, pool::PoolConnection, postgres::PgRow, sqlite::SqliteRow,
};

use super::{
    dialect::{self, Dialect},
    pg_pool::Pooled,
    turn::Turn,
};
use crate::store::{Error, Result, signals::Signal};

/// How much of a table is read at once when all of it is wanted.
const BYTES_A_PAGE: i64 = 4 << 20;

/// A bound value. Nulls carry their type, which PostgreSQL needs.
#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Value {
    Int(Option<i64>),
    Text(Option<String>),
    Blob(Option<Vec<u8>>),
}

macro_rules! value_from {
    ($($variant:ident: $source:ty),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(Some(value.into()))
            }
        }
        impl From<Option<$source>> for Value {
            fn from(value: Option<$source>) -> Self {
                Self::$variant(value.map(Into::into))
            }
        }
    )*};
}
value_from!(Int: i64, Int: bool, Text: String, Text: &String, Text: &str, Blob: Vec<u8>, Blob: &[u8]);

/// The values of `$1`, `$2` and so on.
macro_rules! args {
    ($($value:expr),* $(,)?) => { vec![$($crate::store::db::sql::Value::from($value)),*] };
}
pub(in crate::store) use args;

/// Declares a struct whose fields are read from the columns of their names. A field that is `= flatten` is a record of the
/// same row, and one that is `= default` may lack its column. sqlx's own derive would have both drivers compiled twice.
macro_rules! record {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty $(= $how:ident)?,)*
        }
    ) => {
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[$field_attribute])* $field_visibility $field: $type,)*
        }
        record!(@read sqlx::sqlite::SqliteRow, $name { $($field $(= $how)?,)* });
        record!(@read sqlx::postgres::PgRow, $name { $($field $(= $how)?,)* });
    };
    (@read $row:ty, $name:ident { $($field:ident $(= $how:ident)?,)* }) => {
        impl sqlx::FromRow<'_, $row> for $name {
            fn from_row(row: &$row) -> sqlx::Result<Self> {
                Ok(Self { $($field: record!(@field row, $field $(= $how)?)?,)* })
            }
        }
    };
    (@field $row:ident, $field:ident) => { sqlx::Row::try_get($row, stringify!($field)) };
    (@field $row:ident, $field:ident = flatten) => { sqlx::FromRow::from_row($row) };
    (@field $row:ident, $field:ident = default) => {
        match sqlx::Row::try_get($row, stringify!($field)) {
            Err(sqlx::Error::ColumnNotFound(_)) => Ok(None),
            read => read,
        }
    };
}
pub(in crate::store) use record;

pub trait Record: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin {}
impl<T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, PgRow> + Send + Unpin> Record for T {}

pub enum Connection {
    Sqlite(PoolConnection<Sqlite>),
    Postgres(Box<Pooled>),
}

pub struct Db {
    pub connection: Connection,
    /// The database's clock when the transaction began, in microseconds.
    pub now: i64,
    /// What to announce once the transaction has committed.
    pub signals: Vec<Signal>,
}

/// Runs the same code on either connection. The SQL is ours alone: users' text is always bound.
macro_rules! run {
    ($db:expr, $make:expr, $sql:expr, $args:expr, |$query:ident, $connection:ident| $body:expr) => {
        match &mut $db.connection {
            Connection::Sqlite(pooled) => {
                let $connection = &mut **pooled;
                let $query = run!(@bind $make, $sql, $args);
                $body
            }
            Connection::Postgres(pooled) => {
                let ($connection, watch) = pooled.begin_statement()?;
                let $query = run!(@bind $make, $sql, $args);
                watch.over(async { $body }).await
            }
        }
    };
    (@bind $make:expr, $sql:expr, $args:expr) => {
        $args.into_iter().fold($make(AssertSqlSafe($sql)), |query, value| match value {
            Value::Int(value) => query.bind(value),
            Value::Text(value) => query.bind(value.map(without_nul)),
            Value::Blob(value) => query.bind(value),
        })
    };
}

impl Db {
    pub fn new(connection: Connection) -> Self {
        Self { connection, now: 0, signals: Vec::new() }
    }

    pub fn dialect(&self) -> &'static Dialect {
        match self.connection {
            Connection::Sqlite(_) => &dialect::SQLITE,
            Connection::Postgres(_) => &dialect::POSTGRES,
        }
    }

    /// Returns the number of rows changed.
    pub async fn execute(&mut self, sql: &str, args: Vec<Value>) -> Result<i64> {
        run!(self, sqlx::query, sql, args, |query, connection| Ok(
            query.execute(connection).await?.rows_affected() as i64
        ))
    }

    pub async fn all<T: Record>(&mut self, sql: &str, args: Vec<Value>) -> Result<Vec<T>> {
        run!(self, sqlx::query_as::<_, T>, sql, args, |query, connection| Ok(query.fetch_all(connection).await?))
    }

    /// Gives the rows to `take` as they arrive, so that they are never all in memory.
    pub async fn each<T: Record>(
        &mut self,
        sql: &str,
        args: Vec<Value>,
        mut take: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        run!(self, sqlx::query_as::<_, T>, sql, args, |query, connection| {
            let mut rows = query.fetch(connection);
            let mut turn = Turn::begin();
            while let Some(row) = rows.try_next().await? {
                take(row)?;
                turn.pass_if_over().await;
            }
            Ok(())
        })
    }

    /// One text or blob, left where the driver put it.
    pub async fn bytes(&mut self, sql: &str, args: Vec<Value>) -> Result<Option<Bytes>> {
        run!(self, sqlx::query, sql, args, |query, connection| {
            Ok(query.fetch_all(connection).await?.pop().map(|row| Bytes::from_owner(FirstColumn(row))))
        })
    }

    pub async fn optional<T: Record>(&mut self, sql: &str, args: Vec<Value>) -> Result<Option<T>> {
        Ok(self.all(sql, args).await?.pop())
    }

    pub async fn number(&mut self, sql: &str, args: Vec<Value>) -> Result<i64> {
        let row: Option<(i64,)> = self.optional(sql, args).await?;
        row.map(|(number,)| number).ok_or_else(|| Error::Internal(format!("no row from {sql}")))
    }

    /// How many of the next `rows`, written `table WHERE ... ORDER BY ...`, make a page: at most `most`, and fewer if
    /// their `large` columns are. Never none.
    pub async fn rows_that_fit(&mut self, large: &[&str], rows: &str, args: Vec<Value>, most: usize) -> Result<i64> {
        if large.is_empty() {
            return Ok(most as i64);
        }
        let lengths: Vec<String> = large.iter().map(|column| format!("coalesce(octet_length({column}), 0)")).collect();
        let sql = format!("SELECT CAST({} AS BIGINT) FROM {rows} LIMIT {most}", lengths.join(" + "));
        let sizes: Vec<(i64,)> = self.all(&sql, args).await?;
        let mut total = 0;
        let fitting = sizes.into_iter().take_while(|(size,)| {
            total += size;
            total <= BYTES_A_PAGE
        });
        Ok(fitting.count().max(1) as i64)
    }

    /// Inserts rows into `table (columns)`, many to a statement.
    pub async fn insert(&mut self, into: &str, rows: Vec<Vec<Value>>) -> Result<()> {
        let placeholder = self.dialect().placeholder;
        let mut rows = rows.into_iter();
        while let Some(width) = rows.as_slice().first().map(Vec::len) {
            // Powers of two keep the number of prepared statements small.
            let count = 1 << rows.len().min(64).ilog2();
            let tuple = |row: usize| (1..=width).map(|column| placeholder(row * width + column)).collect::<Vec<_>>();
            let tuples: Vec<_> = (0..count).map(|row| tuple(row).join(",")).collect();
            let sql = format!("INSERT INTO {into} VALUES ({})", tuples.join("),("));
            self.execute(&sql, rows.by_ref().take(count).flatten().collect()).await?;
        }
        Ok(())
    }

    /// Refuses a database that a later release has migrated. Returns whether it is up to date.
    /// The migrations table must exist.
    pub async fn check_format(&mut self, migrator: &Migrator) -> Result<bool> {
        let found = self.number("SELECT coalesce(max(version), 0) FROM _sqlx_migrations", vec![]).await?;
        let known = migrator.iter().map(|migration| migration.version).max().unwrap_or(0);
        if found > known { Err(Error::Newer { found, known }) } else { Ok(found == known) }
    }

    /// Refuses a database whose tables are not exactly this release's.
    pub async fn require_format(&mut self, migrator: &Migrator) -> Result<()> {
        let older = || Error::Unusable("it has an earlier release's format; start `ramal serve` on it once".into());
        self.check_format(migrator).await?.then_some(()).ok_or_else(older)
    }
}

struct FirstColumn<R>(R);

impl AsRef<[u8]> for FirstColumn<SqliteRow> {
    fn as_ref(&self) -> &[u8] {
        self.0.try_get_unchecked(0).unwrap_or_default()
    }
}

impl AsRef<[u8]> for FirstColumn<PgRow> {
    fn as_ref(&self) -> &[u8] {
        self.0.try_get_unchecked(0).unwrap_or_default()
    }
}

/// PostgreSQL's text cannot hold NUL. Stored text never has one, so this only makes a search for it find nothing.
fn without_nul(text: String) -> String {
    if text.contains('\0') { text.replace('\0', "\u{fffd}") } else { text }
}

/// The value for [`Dialect::listed`].
pub fn list(texts: &[impl AsRef<str>]) -> String {
    let mut list = String::from("[");
    for text in texts {
        if list.len() > 1 {
            list.push(',');
        }
        list += &serde_json::Value::from(without_nul(text.as_ref().to_owned())).to_string();
    }
    list + "]"
}

/// A `WHERE` clause built from optional filters, with its values.
#[derive(Default)]
pub struct Conditions {
    clauses: Vec<String>,
    pub args: Vec<Value>,
}

impl Conditions {
    /// Binds a value and returns its placeholder.
    pub fn bind(&mut self, value: impl Into<Value>) -> String {
        self.args.push(value.into());
        format!("${}", self.args.len())
    }

    pub fn require(&mut self, clause: impl Into<String>) {
        self.clauses.push(clause.into());
    }

    /// Requires `clause`, with `value` in place of its `?`, when there is a value.
    pub fn filter(&mut self, clause: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            let clause = clause.replace('?', &self.bind(value));
            self.require(clause);
        }
    }

    pub fn clause(&self) -> String {
        if self.clauses.is_empty() { String::new() } else { format!("WHERE {}", self.clauses.join(" AND ")) }
    }
}

/// The name that JSON gives a plain enum, which is also how the database holds it.
pub fn name_of(value: impl serde::Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
}

pub fn from_name<T: serde::de::DeserializeOwned>(name: &str) -> Result<T> {
    T::deserialize(serde::de::value::StrDeserializer::<serde_json::Error>::new(name)).map_err(Error::from)
}
