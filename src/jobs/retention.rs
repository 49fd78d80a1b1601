//! Deleting old jobs and alerts from time to time.

use std::time::Duration;

use crate::store::Store;

/// Runs for ever. Any number of processes may do this at once.
pub async fn delete_old_jobs(store: Store, age: Duration) {
    loop {
        match store.delete_old_jobs(age).await {
            Ok(0) => {}
            Ok(jobs) => tracing::info!(jobs, "old jobs were deleted"),
            Err(error) => tracing::warn!(%error, "old jobs could not be deleted this time"),
        }
        if let Err(error) = store.delete_old_alerts(age).await {
            tracing::warn!(%error, "old alerts could not be deleted this time");
        }
        tokio::time::sleep((age / 10).clamp(Duration::from_secs(1), Duration::from_secs(3600))).await;
    }
}
