//! `ramal serve` and `ramal worker`: start-up, and shutdown in bounded time.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use tokio::{sync::watch, time::timeout};

use super::{
    Result,
    flags::{ServeFlags, WorkerProcessFlags},
    health_check::reachable,
    open, samples, say,
};
use crate::{
    api,
    jobs::{self, Workers},
    store::Store,
};

/// How long requests in progress get beyond the workers' grace, and how long closing the database may take.
const LAST_MOMENT: Duration = Duration::from_secs(1);
const MONITORING: api::ConnectionLimits = api::ConnectionLimits { most: 64, patience: Duration::from_secs(30) };

pub async fn serve(flags: ServeFlags) -> Result {
    let stop = stop_signal()?;
    let webhook = flags.webhook()?;
    let (listener, access) = flags.access.listen(&flags.listen, "--listen").await?;
    let has_keys = !access.keys.is_empty();
    let store = open(&flags.work.database.database_url).await?;
    if let Some(webhook) = webhook {
        webhook.start(store.clone()).await?;
    }
    if flags.sample_data {
        samples::load(&store).await?;
    }
    let workers = Arc::new(Workers::start(store.clone(), flags.work.budget(), flags.work.count(), flags.work.lease)?);
    if let Some(age) = flags.retention_days {
        tokio::spawn(jobs::delete_old_jobs(store.clone(), age));
    }
    let settings = api::Settings {
        job_timeout: flags.job_timeout,
        max_queue: flags.max_queue,
        max_waiting: flags.clients.max_waiting,
        client_timeout: flags.clients.client_timeout,
    };
    let (stopping, stopped) = watch::channel(false);
    let app = api::App::new(store.clone(), workers.clone(), settings, stopped.clone());
    tokio::spawn(jobs::run_plans_on_change(store.clone(), workers.budget()));
    let router = api::router(app, access, flags.path_prefix.unwrap_or_default());
    let limits = flags.clients.connection_limits();
    greet(listener.local_addr()?, flags.sample_data, has_keys);
    let server = tokio::spawn(api::serve(listener, router, limits, stopped));

    stop.await;
    stopping.send_replace(true);
    let grace = flags.work.shutdown_grace;
    let _ = tokio::join!(timeout(grace + LAST_MOMENT, server), workers.stop(grace));
    close(&store).await;
    Ok(())
}

pub async fn work(WorkerProcessFlags { work: flags, metrics_listen, access }: WorkerProcessFlags) -> Result {
    if flags.count() == 0 {
        return Err("a worker process with --workers 0 would do nothing; give 1 or more".into());
    }
    let stop = stop_signal()?;
    let monitoring = match metrics_listen {
        Some(address) => Some(access.listen(&address, "--metrics-listen").await?),
        None => None,
    };
    let store = open(&flags.database.database_url).await?;
    let workers = Arc::new(Workers::start(store.clone(), flags.budget(), flags.count(), flags.lease)?);
    let (stopping, stopped) = watch::channel(false);
    if let Some((listener, access)) = monitoring {
        let settings = api::Settings { client_timeout: MONITORING.patience, ..Default::default() };
        let app = api::App::new(store.clone(), workers.clone(), settings, stopped.clone());
        say(format_args!("The metrics are at http://{}/metrics", reachable(listener.local_addr()?)));
        tokio::spawn(api::serve(listener, api::monitoring_router(app, access), MONITORING, stopped));
    }
    say(format_args!("ramal is running jobs; workers: {}", flags.count()));
    stop.await;
    stopping.send_replace(true);
    workers.stop(flags.shutdown_grace).await;
    close(&store).await;
    Ok(())
}

fn greet(address: SocketAddr, samples: bool, has_keys: bool) {
    say(format_args!("ramal is listening on http://{address}"));
    let address = reachable(address);
    say(format_args!("The console is at http://{address}/"));
    say(format_args!("The API is described at http://{address}/docs"));
    if samples {
        let fit = samples::FIRST_FIT;
        let key = if has_keys { r#" -H "X-API-Key: $RAMAL_API_KEY""# } else { "" };
        say(format_args!("For a forecast:\n  curl 'http://{address}/v1/fits?wait=60' -d '{fit}'{key}"));
    }
}

async fn close(store: &Store) {
    let _ = timeout(LAST_MOMENT, store.close()).await;
    tracing::info!("stopped");
}

/// Completes on SIGTERM or Ctrl-C. The handlers are in place from the call on, so an early signal is not lost.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("shutting down");
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
