//! Passing on other processes' signals, with LISTEN. While its connection is down, polling covers for it.

use std::{convert::Infallible, sync::Arc, time::Duration};

use sqlx::{
    Executor,
    postgres::{PgConnectOptions, PgListener, PgPoolOptions},
};
use tokio::time::{sleep, timeout};

use crate::store::{Result, Signals, db::pg_pool::no_answer, signals::Signal};

pub const CHANNEL: &str = "ramal";

/// After this long without a notification the connection is tested, and it has as long to answer.
const QUIET: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Runs for ever.
pub async fn listen(options: PgConnectOptions, signals: Arc<Signals>) {
    loop {
        let Err(error) = listen_once(options.clone(), &signals).await;
        tracing::debug!(%error, "not listening for notifications");
        sleep(RETRY_PAUSE).await;
    }
}

async fn listen_once(options: PgConnectOptions, signals: &Signals) -> Result<Infallible> {
    // A pool of its own each time, since a silent connection never gives its place back.
    let pool = PgPoolOptions::new().max_connections(1).acquire_timeout(QUIET).connect_lazy_with(options);
    let mut listener = PgListener::connect_with(&pool).await?;
    timeout(QUIET, listener.listen(CHANNEL)).await.map_err(|_| no_answer())??;
    loop {
        match timeout(QUIET, listener.recv()).await {
            Ok(notification) => signals.send(notification?.payload().parse().map_or(Signal::Work, Signal::Ended)),
            Err(_) => {
                timeout(QUIET, listener.execute("SELECT 1")).await.map_err(|_| no_answer())??;
            }
        }
    }
}
