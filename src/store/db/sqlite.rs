//! SQLite: a pool of readers, and one writer that commits waiting writes together.

use std::{
    ffi::c_int,
    fs::File,
    path::{Path, PathBuf},
    ptr::null_mut,
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use libsqlite3_sys::{SQLITE_DBCONFIG_ENABLE_QPSG, SQLITE_OK, sqlite3_db_config};
use sqlx::{
    SqliteConnection, SqlitePool,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
use tokio::sync::mpsc;

use super::{
    sql::{Connection, Db, args},
    transaction::{Durability, Write},
};
use crate::store::db::migrations::SQLITE as MIGRATOR;
use crate::store::{Error, Lane, Result, Signals};

const READERS: u32 = 8;
const LARGEST_GROUP: usize = 128;

pub struct Database {
    readers: SqlitePool,
    reserved_reader: SqlitePool,
    writer: SqlitePool,
    writes: mpsc::UnboundedSender<Box<dyn Write>>,
    /// Shows other processes that this one is alive.
    _presence: Option<File>,
}

impl Database {
    pub async fn open(url: &str, signals: Arc<Signals>) -> Result<Self> {
        let options = options(url)?;
        let path = options.get_filename().to_owned();
        if path.exists() {
            // A crash can leave a journal that only a writer can undo. The migrator then has the last word.
            probe(options.clone()).await.or_else(|error| if error.is_transient() { Ok(()) } else { Err(error) })?;
        } else {
            require_folder(&path)?;
        }
        let writing = options
            .clone()
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .pragma("journal_size_limit", (64 << 20).to_string());
        let presence = File::options().create(true).append(true).read(true).open(beside(&path, "-lock"))?;
        let alone = presence.try_lock().is_ok();
        // Whoever came first holds the lock while it migrates. A file system without locks leaves us with leases.
        let present = alone || presence.lock_shared().is_ok();
        let writer = connect(writing, 1).await?;
        MIGRATOR.run(&writer).await?;
        if alone {
            // Nobody can still hold a lease, so work cut short by a crash resumes at once.
            let expired = sqlx::query("UPDATE queue SET due_at = 0 WHERE token IS NOT NULL").execute(&writer).await;
            if let Err(error) = expired {
                tracing::warn!(%error, "interrupted jobs will resume when their leases end");
            }
            presence.unlock()?;
            presence.lock_shared()?;
        }
        let reading = options.read_only(true);
        let readers = connect(reading.clone(), READERS).await?;
        let reserved_reader = connect(reading, 1).await?;
        let (writes, waiting) = mpsc::unbounded_channel();
        tokio::spawn(write_in_groups(writer.clone(), waiting, signals));
        Ok(Self { readers, reserved_reader, writer, writes, _presence: present.then_some(presence) })
    }

    pub async fn reader(&self, lane: Lane) -> Result<Db> {
        match lane {
            Lane::Common => acquire(&self.readers).await,
            Lane::Reserved => acquire(&self.reserved_reader).await,
        }
    }

    pub fn submit(&self, write: Box<dyn Write>) {
        // If the writer has gone, dropping the write tells its caller.
        let _ = self.writes.send(write);
    }

    /// Moves the log into the database's own file. Closing does that too, but does not say if it fails.
    pub async fn checkpoint(&self) -> Result<()> {
        acquire(&self.writer).await?.execute("PRAGMA wal_checkpoint(TRUNCATE)", vec![]).await.map(drop)
    }

    pub async fn close(&self) {
        // The last connection folds the log into the database, which only the writer can do.
        self.readers.close().await;
        self.reserved_reader.close().await;
        self.writer.close().await;
    }
}

fn options(url: &str) -> Result<SqliteConnectOptions> {
    let options = SqliteConnectOptions::from_str(url)?.busy_timeout(Duration::from_secs(10));
    if url.contains(":memory:") || url.contains("mode=memory") || options.get_filename() == Path::new("") {
        return Err(Error::Unusable("the database must be a file, such as sqlite://ramal.db".into()));
    }
    Ok(options)
}

/// Refuses a file that could not be made.
pub fn require_folder(file: &Path) -> Result<()> {
    match file.parent().filter(|folder| *folder != Path::new("") && !folder.is_dir()) {
        Some(folder) => {
            Err(Error::Unusable(format!("the folder {} does not exist; create it first", folder.display())))
        }
        None => Ok(()),
    }
}

pub fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

async fn connect(options: SqliteConnectOptions, connections: u32) -> Result<SqlitePool> {
    let pool = SqlitePoolOptions::new().max_connections(connections).min_connections(1);
    let pool = pool.after_connect(|connection, _| Box::pin(keep_query_plans(connection)));
    Ok(pool.test_before_acquire(false).max_lifetime(None).connect_with(options).await?)
}

/// Turns on SQLite's "query planner stability guarantee". Without it the planner may look at bound values, and then
/// parses and plans the statement again at every run, which costs several times what a lookup does.
#[expect(unsafe_code, reason = "no pragma sets this, and sqlx has no option for it")]
async fn keep_query_plans(connection: &mut SqliteConnection) -> sqlx::Result<()> {
    let mut handle = connection.lock_handle().await?;
    let database = handle.as_raw_handle().as_ptr();
    let on: c_int = 1;
    // SAFETY: the handle is open and locked. This option takes an int, and a pointer for the outcome that may be null.
    let code = unsafe { sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_QPSG, on, null_mut::<c_int>()) };
    if code != SQLITE_OK {
        tracing::warn!(code, "SQLite will plan statements again at every run");
    }
    Ok(())
}

async fn acquire(pool: &SqlitePool) -> Result<Db> {
    Ok(Db::new(Connection::Sqlite(pool.acquire().await?)))
}

/// Looks at an existing file without changing it.
async fn probe(options: SqliteConnectOptions) -> Result<()> {
    let pool = connect(options.read_only(true), 1).await?;
    let checked = check_tables(acquire(&pool).await?).await;
    pool.close().await;
    checked
}

async fn check_tables(mut db: Db) -> Result<()> {
    let tables: Vec<(String,)> = db.all("SELECT name FROM sqlite_schema WHERE type = 'table'", vec![]).await?;
    if tables.iter().any(|(name,)| name == "_sqlx_migrations") {
        db.check_format(&MIGRATOR).await.map(drop)
    } else if tables.is_empty() {
        Ok(())
    } else {
        Err(Error::Unusable("it holds another program's tables; give ramal a file of its own".into()))
    }
}

async fn read_only(url: &str) -> Result<Db> {
    let options = options(url)?;
    if !options.get_filename().exists() {
        return Err(Error::Unusable(format!("there is no file {}", options.get_filename().display())));
    }
    acquire(&connect(options.read_only(true), 1).await?).await
}

/// A connection that sees one moment of the database, and changes nothing.
pub async fn snapshot(url: &str) -> Result<Db> {
    let mut db = read_only(url).await?;
    db.execute("BEGIN", vec![]).await?;
    db.require_format(&MIGRATOR).await?;
    Ok(db)
}

/// Writes one moment of the database to a new file, whatever its format.
pub async fn write_copy(url: &str, file: &Path) -> Result<()> {
    read_only(url).await?.execute("VACUUM INTO $1", args![&*file.to_string_lossy()]).await.map(drop)
}

/// A database with empty tables that nothing else has open.
///
/// It has no write-ahead log: a commit then puts everything in the file itself or fails, and the data takes its room
/// on the disk once.
pub struct NewFile(SqlitePool);

impl NewFile {
    pub async fn create(file: &Path) -> Result<Self> {
        let options = SqliteConnectOptions::new().filename(file).create_if_missing(true);
        let pool = connect(options.journal_mode(SqliteJournalMode::Memory), 1).await?;
        MIGRATOR.run(&pool).await?;
        Ok(Self(pool))
    }

    pub async fn connection(&self) -> Result<Db> {
        acquire(&self.0).await
    }

    pub async fn close(self) {
        self.0.close().await;
    }
}

/// Reads every page of a closed file.
pub async fn check_file(file: &Path) -> Result<()> {
    let copy = connect(SqliteConnectOptions::new().filename(file).read_only(true), 1).await?;
    let verdict: Result<String, _> = sqlx::query_scalar("PRAGMA quick_check").fetch_one(&copy).await;
    copy.close().await;
    match verdict? {
        verdict if verdict == "ok" => Ok(()),
        verdict => Err(Error::Internal(format!("the copy is damaged: {verdict}"))),
    }
}

pub fn file_of(url: &str) -> Result<PathBuf> {
    Ok(options(url)?.get_filename().to_owned())
}

#[cfg(test)]
pub fn url_of(file: &Path) -> String {
    format!("sqlite://{}", file.to_string_lossy().replace('%', "%25").replace('?', "%3F"))
}

pub fn is_database_at(url: &str, file: &Path) -> bool {
    let database = options(url).ok().and_then(|options| options.get_filename().canonicalize().ok());
    database.is_some() && database == file.canonicalize().ok()
}

/// Writes that arrive during one commit share the next, so a busy server pays for one flush and not one each.
async fn write_in_groups(
    pool: SqlitePool,
    mut waiting: mpsc::UnboundedReceiver<Box<dyn Write>>,
    signals: Arc<Signals>,
) {
    let mut group = Vec::new();
    while waiting.recv_many(&mut group, LARGEST_GROUP).await > 0 {
        if group.len() > 1 && commit(&pool, &mut group, &signals).await.is_ok() {
            group.drain(..).for_each(|write| write.answer(Ok(())));
        }
        // Alone, or one of the group was refused: each now stands or falls by itself.
        for mut write in group.drain(..) {
            let outcome = commit(&pool, std::slice::from_mut(&mut write), &signals).await;
            write.answer(outcome);
        }
    }
}

async fn commit(pool: &SqlitePool, writes: &mut [Box<dyn Write>], signals: &Signals) -> Result<()> {
    let mut connection = pool.acquire().await?;
    let flush = writes.iter().any(|write| write.durability() == Durability::Flushed);
    // Not a cached statement, since this pragma acts when it is prepared.
    let begin = if flush {
        "PRAGMA synchronous = FULL; BEGIN IMMEDIATE"
    } else {
        "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE"
    };
    sqlx::raw_sql(begin).execute(&mut *connection).await?;
    let mut db = Db::new(Connection::Sqlite(connection));
    let outcome = async {
        for write in writes {
            db.now = jiff::Timestamp::now().as_microsecond();
            write.apply(&mut db).await?;
        }
        db.execute("COMMIT", vec![]).await.map(drop)
    }
    .await;
    if outcome.is_ok() {
        db.signals.drain(..).for_each(|signal| signals.send(signal));
    } else {
        // After some errors, a full disk among them, SQLite has rolled back already and this one fails.
        let _ = db.execute("ROLLBACK", vec![]).await;
    }
    outcome
}
