//! Accepting connections and bounding them: how many there are, and how long a slow client may hold one.

use std::{
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use axum::{Router, http::StatusCode, serve::Listener};
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{Semaphore, watch},
    time::timeout,
};

use super::{
    intake::too_slow,
    pace::{Pace, SLOWEST},
};
use crate::api::{answer::problem::Problem, metrics::METRICS};

/// The most bytes in a request's line and headers.
const MAX_HEAD: usize = 64 << 10;
/// Connections beyond the limit that are being told so. Any more are closed without a word.
pub const REFUSALS_AT_ONCE: usize = 64;
/// How long a connection that is being closed may be silent.
const LAST_WORD: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct ConnectionLimits {
    pub most: u32,
    /// How long a client may take over its headers, pause in a transfer, or stay idle.
    pub patience: Duration,
}

/// Serves until `stopping` turns true and the requests then in progress have been answered.
pub async fn serve(
    mut listener: TcpListener,
    router: Router,
    limits: ConnectionLimits,
    mut stopping: watch::Receiver<bool>,
) {
    let places = Arc::new(Semaphore::new(limits.most as usize));
    let refusals = Arc::new(Semaphore::new(REFUSALS_AT_ONCE));
    loop {
        let (stream, _) = tokio::select! {
            accepted = Listener::accept(&mut listener) => accepted,
            _ = stopping.wait_for(|stopping| *stopping) => break,
        };
        if let Ok(place) = places.clone().try_acquire_owned() {
            let router = router.clone();
            let stopping = stopping.clone();
            METRICS.connections.inc();
            tokio::spawn(async move {
                converse(stream, router, limits.patience, stopping).await;
                drop(place);
                METRICS.connections.dec();
            });
            continue;
        }
        METRICS.dropped.with_label_values(&["too_many_connections"]).inc();
        if let Ok(turn) = refusals.clone().try_acquire_owned() {
            tokio::spawn(async move {
                turn_away(stream, limits.most).await;
                drop(turn);
            });
        }
    }
    drop(listener);
    drop(places.acquire_many(limits.most).await);
}

async fn converse(mut stream: TcpStream, router: Router, patience: Duration, mut stopping: watch::Receiver<bool>) {
    let _ = stream.set_nodelay(true);
    let socket = TokioIo::new(Paced { stream: &mut stream, pace: Pace::new(patience) });
    let mut connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(patience)
        .max_header_size(MAX_HEAD)
        .serve_connection(socket, TowerToHyperService::new(router));
    let outcome = tokio::select! {
        outcome = &mut connection => Some(outcome),
        _ = stopping.wait_for(|stopping| *stopping) => None,
    };
    let Some(outcome) = outcome else {
        Pin::new(&mut connection).graceful_shutdown();
        return drop(connection.await);
    };
    let began_a_request = !connection.into_parts().read_buf.trim_ascii().is_empty();
    if let Err(error) = &outcome {
        tracing::debug!(%error, "a connection ended");
    }
    let last_words = match outcome {
        Err(error) if error.is_timeout() && began_a_request => {
            METRICS.dropped.with_label_values(&["slow_headers"]).inc();
            too_slow("headers", patience, SLOWEST).into_http()
        }
        Err(error) if !error.is_parse() => return,
        _ => String::new(),
    };
    tokio::select! {
        _ = timeout(patience, part(stream, &last_words)) => {}
        _ = stopping.wait_for(|stopping| *stopping) => {}
    }
}

async fn turn_away(stream: TcpStream, most: u32) {
    // Some clients take an answer that comes before their request for a broken connection.
    let _ = timeout(LAST_WORD, stream.readable()).await;
    let detail = format!("the server has its limit of {most} connections; try again, or raise --max-connections");
    let problem = Problem::new(StatusCode::SERVICE_UNAVAILABLE, "too_many_connections", detail);
    let _ = timeout(LAST_WORD, part(stream, &problem.into_http())).await;
}

/// Reads what the client is still sending before it closes. Closing on unread bytes resets the connection, and a
/// client that was refused in the middle of an upload would never see why.
async fn part(mut stream: TcpStream, last_words: &str) -> io::Result<()> {
    if !last_words.is_empty() {
        stream.write_all(last_words.as_bytes()).await?;
    }
    let _ = stream.shutdown().await;
    let mut discarded = Vec::with_capacity(16 << 10);
    while timeout(LAST_WORD, stream.read_buf(&mut discarded)).await?? > 0 {
        discarded.clear();
    }
    Ok(())
}

/// A socket whose writes fail when the client is too slow to read them.
struct Paced<'a> {
    stream: &'a mut TcpStream,
    pace: Pace,
}

impl AsyncRead for Paced<'_> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Paced<'_> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let poll = Pin::new(&mut *self.stream).poll_write_vectored(cx, parts);
        self.pace.check(cx, poll, |written| *written.as_ref().unwrap_or(&0)).map(|written| {
            written.unwrap_or_else(|| {
                METRICS.dropped.with_label_values(&["slow_reader"]).inc();
                Err(io::ErrorKind::TimedOut.into())
            })
        })
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(cx)
    }
}
