//! `ramal backup` and `ramal copy`.

use super::{
    Result, describe,
    flags::{BackupFlags, CopyFlags},
    say,
};
use crate::store;

pub async fn backup(flags: BackupFlags) -> Result {
    let url = &flags.database.database_url;
    let file = flags.file.display();
    let outcome = store::backup(url, &flags.file, flags.overwrite).await;
    outcome.map_err(|error| format!("cannot back up {} to {file}: {error}", describe(url)))?;
    say(format_args!("wrote {file}"));
    Ok(())
}

pub async fn copy(flags: CopyFlags) -> Result {
    for (table, rows) in store::copy(&flags.from, &flags.to).await? {
        say(format_args!("{rows:>10} rows of {table}"));
    }
    say("copied and verified");
    Ok(())
}
