//! A database of the test's own, removed afterwards.

use std::path::{Path, PathBuf};

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection};
use tempfile::TempDir;

pub struct Database {
    pub url: String,
    folder: TempDir,
    /// The PostgreSQL server's URL and this database's name.
    postgres: Option<(String, String)>,
}

impl Database {
    /// On PostgreSQL when `RAMAL_TEST_POSTGRES` is a server's URL (with no database name), else on SQLite.
    pub fn new() -> Self {
        std::env::var("RAMAL_TEST_POSTGRES").map_or_else(|_| Self::sqlite(), |server| Self::postgres(&server))
    }

    pub fn sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { url: format!("sqlite://{}", folder.path().join("ramal.db").display()), folder, postgres: None }
    }

    pub fn postgres(server: &str) -> Self {
        let name = format!("ramal_{}", uuid::Uuid::new_v4().simple());
        query(&format!("{server}/postgres"), &format!("CREATE DATABASE {name}")).unwrap();
        Self {
            url: format!("{server}/{name}"),
            folder: tempfile::tempdir().unwrap(),
            postgres: Some((server.into(), name)),
        }
    }

    /// A scratch folder, which also holds an SQLite database's file.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn file(&self) -> PathBuf {
        self.folder().join("ramal.db")
    }

    /// Runs SQL behind the server's back and returns the first column, which must be text.
    #[track_caller]
    pub fn query(&self, sql: &str) -> Vec<String> {
        query(&self.url, sql).unwrap()
    }

    /// The value of an aggregate, such as `count(*)`, over `rows`, such as `jobs WHERE total > 1`.
    #[track_caller]
    pub fn number(&self, aggregate: &str, rows: &str) -> i64 {
        self.query(&format!("SELECT CAST(coalesce({aggregate}, 0) AS TEXT) FROM {rows}"))[0].parse().unwrap()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((server, name)) = &self.postgres {
            let _ = query(&format!("{server}/postgres"), &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}

fn query(url: &str, sql: &str) -> sqlx::Result<Vec<String>> {
    macro_rules! first_column {
        ($connection:ty) => {{
            let mut connection = <$connection>::connect(url).await?;
            let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&mut connection).await?;
            connection.close().await?;
            rows.iter().map(|row| row.try_get(0)).collect()
        }};
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        if url.starts_with("sqlite") { first_column!(SqliteConnection) } else { first_column!(PgConnection) }
    })
}
