//! `ramal serve` and `ramal worker`: start-up, and shutdown in bounded time.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use axum::serve::ListenerExt;
use tokio::{net::TcpListener, sync::watch, time::timeout};

use super::{
    Result,
    flags::{ServeFlags, WorkerFlags},
    open, samples, say,
};
use crate::{
    api,
    jobs::{self, Workers},
    store::Store,
};

/// How long requests in progress get beyond the workers' grace, and how long closing the database may take.
const LAST_MOMENT: Duration = Duration::from_secs(1);

pub async fn serve(flags: ServeFlags) -> Result {
    let stop = stop_signal()?;
    let listener = TcpListener::bind(&flags.listen)
        .await
        .map_err(|error| format!("cannot listen on {}: {error}; give another HOST:PORT with --listen", flags.listen))?;
    let store = open(&flags.work.database.database_url).await?;
    if flags.sample_data {
        samples::load(&store).await?;
    }
    let workers = Arc::new(Workers::start(store.clone(), flags.work.count(), flags.work.lease)?);
    if let Some(age) = flags.retention_days {
        tokio::spawn(jobs::delete_old_jobs(store.clone(), age));
    }
    let settings = api::Settings { job_timeout: flags.job_timeout, max_queue: flags.max_queue };
    let (stopping, mut stopped) = watch::channel(false);
    let router = api::router(store.clone(), workers.clone(), settings, stopped.clone());
    greet(listener.local_addr()?, flags.sample_data);

    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let until_stopped = async move { drop(stopped.wait_for(|stopping| *stopping).await) };
    let server = tokio::spawn(axum::serve(listener, router).with_graceful_shutdown(until_stopped).into_future());

    stop.await;
    stopping.send_replace(true);
    let grace = flags.work.shutdown_grace;
    let _ = tokio::join!(timeout(grace + LAST_MOMENT, server), workers.stop(grace));
    close(&store).await;
    Ok(())
}

pub async fn work(flags: WorkerFlags) -> Result {
    if flags.count() == 0 {
        return Err("a worker process with --workers 0 would do nothing; give 1 or more".into());
    }
    let stop = stop_signal()?;
    let store = open(&flags.database.database_url).await?;
    let workers = Workers::start(store.clone(), flags.count(), flags.lease)?;
    say(format_args!("ramal is running jobs; workers: {}", flags.count()));
    stop.await;
    workers.stop(flags.shutdown_grace).await;
    close(&store).await;
    Ok(())
}

fn greet(mut address: SocketAddr, samples: bool) {
    say(format_args!("ramal is listening on http://{address}"));
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    say(format_args!("The API is described at http://{address}/docs"));
    if samples {
        say(format_args!("For a forecast:\n  curl 'http://{address}/v1/fits?wait=60' -d '{}'", samples::FIRST_FIT));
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
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // With a handler for SIGXFSZ, a file size limit fails the write as a full disk does, and does not kill us.
    const SIGXFSZ: i32 = 25;
    drop(signal(SignalKind::from_raw(SIGXFSZ))?);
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
