//! Waiting for a job to finish, whichever process runs it.

use std::time::Duration;

use tokio::sync::broadcast::error::RecvError;

use crate::store::{Result, Store};

/// How often to look when no signal comes, as none does from another process on SQLite.
const POLL: Duration = Duration::from_millis(500);

/// Returns once the job has finished. The caller bounds the time.
pub async fn wait(store: &Store, id: &str) -> Result<()> {
    let mut ended = store.signals().ended();
    loop {
        let pk = match store.job_state(id).await {
            Ok(job) if job.status.is_finished() => return Ok(()),
            Ok(job) => Some(job.pk),
            // The job outlives a restart of the database, and so does the wait.
            Err(error) if error.is_transient() => None,
            Err(error) => return Err(error),
        };
        let signal = async {
            loop {
                match ended.recv().await {
                    Ok(job) if Some(job) != pk => {}
                    Ok(_) | Err(RecvError::Lagged(_) | RecvError::Closed) => break,
                }
            }
        };
        let _ = tokio::time::timeout(POLL, signal).await;
    }
}
