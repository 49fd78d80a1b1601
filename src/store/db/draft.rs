//! An SQLite file that gets its name only once it is closed, flushed and checked.

use std::{
    fs::{self, File, TryLockError},
    io::ErrorKind,
    path::{Path, PathBuf},
};

use super::sqlite::{self, beside};
use crate::store::{Error, Result};

/// What SQLite keeps beside a database. It would apply an old file's log or journal to a new file of the same name.
const COMPANIONS: [&str; 3] = ["-wal", "-shm", "-journal"];

/// A folder beside the file to come, which is removed on drop with whatever is still in it.
pub struct Draft {
    folder: PathBuf,
    file: PathBuf,
}

impl Draft {
    pub fn begin(file: &Path) -> Result<Self> {
        sqlite::require_folder(file)?;
        // Asked again at the end; this saves doing the work in vain.
        keep_servers_out(file)?;
        let folder = beside(file, &format!(".partial-{}", uuid::Uuid::new_v4().simple()));
        fs::create_dir(&folder)?;
        Ok(Self { folder, file: file.to_owned() })
    }

    /// Where to write.
    pub fn path(&self) -> PathBuf {
        self.folder.join("draft.db")
    }

    /// Gives the file its name. Every connection to it must have been closed.
    pub async fn publish(self, overwrite: bool) -> Result<()> {
        let draft = self.path();
        File::options().append(true).open(&draft)?.sync_all()?;
        sqlite::check_file(&draft).await?;
        let _lock = keep_servers_out(&self.file)?;
        if !overwrite && self.file.exists() {
            return Err(Error::Unusable("something else has made the file meanwhile; choose another name".into()));
        }
        for suffix in COMPANIONS {
            match fs::remove_file(beside(&self.file, suffix)) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        fs::rename(&draft, &self.file)?;
        // The new name is durable only once its folder is. Not every system can open a folder.
        if let Ok(parent) = File::open(self.folder.join("..")) {
            match parent.sync_all() {
                Err(error) if !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
                    return Err(error.into());
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// Refuses a file that a running process has as its database. None can start on it while the answer is held.
///
/// The `-lock` file outlives its server, so only a lock on it counts.
fn keep_servers_out(file: &Path) -> Result<Option<File>> {
    let in_use = || Error::Unusable("a server uses that file as its database; choose another name".into());
    let lock = match File::open(beside(file, "-lock")) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => opened?,
    };
    match lock.try_lock() {
        Ok(()) => Ok(Some(lock)),
        Err(TryLockError::WouldBlock) => Err(in_use()),
        // On a file system without locks, the log is the only sign of a server.
        Err(TryLockError::Error(_)) if beside(file, "-wal").exists() => Err(in_use()),
        Err(TryLockError::Error(_)) => Ok(None),
    }
}
